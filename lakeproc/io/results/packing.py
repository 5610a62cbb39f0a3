"""Turns a Dataset into what a file can hold, and back. A manifest, in JSON, records each change."""

import json
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.engine.execution.store import FORMAT, FORMAT_VERSION
from lakeproc.io.results import cf
from lakeproc.io.results.study import SIMULATION, SIMULATION_FORMAT

MANIFEST = "lakeproc_manifest"
# Readers would act on these, and change the numbers or the layout.
_ACTIVE = {"add_offset", "bounds", "calendar", "coordinates", "dtype", "missing_value", "scale_factor"}


def packed(result: xr.Dataset, *, for_netcdf: bool) -> xr.Dataset:
    large = {
        name: xr.Variable(f"{name}_index", values, _parameter_attrs(name, result.attrs))
        for name, values in result.attrs.items()
        if str(name).startswith("parameter_") and np.ndim(values) == 1 and name not in result.variables
    }
    attrs = {name: value for name, value in result.attrs.items() if name not in large}
    source = {**result.variables, **large}
    variables = {
        name: xr.Variable(each.dims, _data(name, each), _native(each.attrs)) for name, each in source.items()
    }
    dataset = xr.Dataset(variables, attrs=_native(attrs)).set_coords(list(result.coords))
    names, dims = cf.renamings(dataset)
    if for_netcdf:
        dataset = cf.conforming(dataset, names, dims)
    else:  # Zarr takes any labels, but a variable's name is that of a folder
        names |= {name: dim for name, dim in dims.items() if name in names}
        dataset = dataset.rename({old: new for old, new in (names | dims).items() if old != new})

    entries = {}
    for name, each in source.items():
        entries[names[name]] = entry = {
            "name": name,
            "kind": "attribute" if name in large else "coordinate" if name in result.coords else "data",
            "dims": each.dims,
            "dtype": each.dtype.str if isinstance(each.dtype, np.dtype) else "|O",
            **_changes(each.attrs, dataset.variables[names[name]].attrs),
        }
        if entry["dtype"] == "|O" and not all(isinstance(label, str) for label in each.values.flat):
            entry["labels"] = each.values.ravel().tolist()
    manifest = {"dims": {new: old for old, new in dims.items() if old != new}, "variables": entries}
    own = {FORMAT: SIMULATION_FORMAT if SIMULATION in attrs else FORMAT_VERSION, MANIFEST: ""}
    manifest |= _changes(attrs, dataset.attrs | own)
    try:
        text = json.dumps(manifest, default=_as_json)
    except TypeError as error:
        raise InputError(
            f"An attribute or label cannot be saved: {error}. Make it text, a number, a list or a dictionary."
        ) from None
    return dataset.assign_attrs(own | {MANIFEST: text})


def unpacked(dataset: xr.Dataset) -> xr.Dataset:
    """Raises KeyError, TypeError or ValueError if the manifest does not fit."""
    manifest = json.loads(dataset.attrs[MANIFEST])
    kinds: dict[str, dict[Hashable, Any]] = {"attribute": {}, "coordinate": {}, "data": {}}
    for name, entry in manifest["variables"].items():
        each = dataset.variables[name]
        dims = [manifest["dims"].get(dim, dim) for dim in each.dims]
        variable = xr.Variable(dims, each.data).transpose(*entry["dims"])
        data = variable.data.astype(entry["dtype"], copy=False)
        if isinstance(data, np.ndarray):  # the order in memory decides how sums are rounded
            data = np.asarray(data, order="C")
        if "labels" in entry:
            data = np.fromiter(entry["labels"], object).reshape(variable.shape)
        kinds[entry["kind"]][entry["name"]] = xr.Variable(variable.dims, data, _undone(each.attrs, entry))
    large = {name: each.values for name, each in kinds["attribute"].items()}
    return xr.Dataset(kinds["data"], kinds["coordinate"], _undone(dataset.attrs, manifest) | large)


def _parameter_attrs(name: str, attrs: Mapping[Any, Any]) -> dict[str, str]:
    unit = json.loads(attrs.get("parameters", "{}")).get(name.removeprefix("parameter_"), {}).get("units")
    return {"units": unit} if unit else {}


def _data(name: Hashable, variable: xr.Variable) -> Any:
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        raise InputError(f"{name} has a time zone, which cannot be saved. Remove it with tz_localize(None).")
    if not isinstance(variable.dtype, np.dtype) or variable.dtype.kind in "OT":
        return np.array([str(label) for label in variable.values.flat], str).reshape(variable.shape)
    return variable.data


def _native(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes that either format gives back unchanged. The manifest takes the others."""
    return {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in attrs.items()
        if re.fullmatch(r"[A-Za-z]\w*", str(name), re.ASCII)
        and name not in _ACTIVE
        and isinstance(value, str | int | float | np.number)
        and not isinstance(value, bool)
        and (value and value.isprintable() if isinstance(value, str) else abs(float(value)) < 2**63)
    }


def _changes(given: Mapping[Any, Any], written: Mapping[Any, Any]) -> dict[str, Any]:
    kept = _native(given)
    changes = {
        "added": [name for name in written if name not in given],
        "original": {
            name: value for name, value in given.items() if name not in kept or written.get(name) != value
        },
    }
    return {key: value for key, value in changes.items() if value}


def _undone(attrs: Mapping[Any, Any], changes: Mapping[str, Any]) -> dict[Any, Any]:
    return {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in attrs.items()
        if name not in changes.get("added", ())
    } | changes.get("original", {})


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
        return value.tolist()
    raise TypeError(f"{value!r} is a {type(value).__name__}")
