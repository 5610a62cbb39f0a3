"""Respells a Dataset's names, units and types as the CF conventions ask."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from lakeproc._version import __version__
from lakeproc.core import units
from lakeproc.core.errors import UnitError
from lakeproc.core.unit_text import factors

_SAME_IN_UDUNITS = r"[kcmun]?(?:m|g|mol|L|W|J|Pa)|s|min|h|hour|d|day|K|degC|degF|percent"
_BY_ANOTHER_NAME = dict.fromkeys(["year", "yr"], "common_year")  # UDUNITS' year is not 365 days


def conforming(dataset: xr.Dataset, names: dict[Hashable, str], dims: dict[Hashable, str]) -> xr.Dataset:
    """`names` and `dims` are what `renamings` gives."""
    variables = {}
    for name, variable in dataset.variables.items():
        variable = variable.transpose(..., "time", "depth", missing_dims="ignore")
        attrs = {"long_name": str(name).replace("_", " ").replace("  ", " "), **variable.attrs}
        if name == "time" and variable.dtype.kind == "M":
            attrs |= {"standard_name": "time", "units_metadata": "leap_seconds: none"}
            attrs |= {"axis": "T"} if variable.dims == ("time",) else {}
        elif name == "time" and variable.dtype.kind in "iuf":
            attrs |= {"units": "day", "long_name": "elapsed time"}
        elif name == "depth" and name in dataset.coords and attrs.get("positive") == "down":
            attrs |= {"standard_name": "depth"} | ({"axis": "Z"} if variable.dims == ("depth",) else {})
        elif "units" in attrs and (unit := udunits(str(attrs.pop("units")))):
            attrs["units"] = unit
        data = variable.data
        if variable.dtype.kind in "iu" and isinstance(data, np.ndarray):
            narrow = data.astype("int32")
            data = narrow if (narrow == data).all() else data
        variables[names[name]] = xr.Variable([dims[dim] for dim in variable.dims], data, attrs)
    attrs = {"title": "lakeproc result", "history": f"written by lakeproc {__version__}", **dataset.attrs}
    whole = xr.Dataset(variables, attrs=attrs | {"Conventions": "CF-1.11"})
    return whole.set_coords([names[name] for name in dataset.coords])


def renamings(dataset: xr.Dataset) -> tuple[dict[Hashable, str], dict[Hashable, str]]:
    """The name in the file of each variable, and of each dimension."""
    everything = dict.fromkeys([*dataset.sizes, *dataset.variables])
    taken = {str(name) for name in everything}

    def free(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    legal = {}
    for name in everything:
        plain = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "_", str(name)))
        if name == "time" and dataset["time"].dtype.kind != "M":  # CF's time is a date
            plain = "elapsed"
        legal[name] = plain if plain == name else free(plain)
    names = {
        name: legal[name] if name not in dataset.sizes or _is_axis(each) else free(f"{legal[name]}_label")
        for name, each in dataset.variables.items()
    }
    return names, {dim: legal[dim] for dim in dataset.sizes}


def _is_axis(labels: xr.Variable) -> bool:
    """CF lets only numbers in strict order share their dimension's name."""
    values = labels.values
    return labels.dtype.kind in "iufMm" and bool(
        (values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all()
    )


def udunits(text: str) -> str | None:
    """The unit as UDUNITS reads it, to which `g C` is a gram-coulomb. None if it has no spelling there."""
    try:
        unit, parts = units.parse(text), factors(text)
    except UnitError:
        return text
    if any(part.power % 1 for part in parts):
        return None
    if unit.is_temperature and unit.offset:
        return "degC" if unit.scale == 1 else "degF"
    words = []
    for part in parts:
        name = _BY_ANOTHER_NAME.get(part.name) or re.sub(r"^([mu]?)[Ee]q$", r"\1mol", part.name)
        if not re.fullmatch(f"{_SAME_IN_UDUNITS}|common_year", name):
            own = units.parse(part.name)
            name = f"({own.scale!r} {units.describe(own.dimension).replace('eq', 'mol')})"
        words.append(name if part.power == 1 else f"{name}{part.power:g}")
    return " ".join(words) or "1"


def encodings(dataset: xr.Dataset) -> dict[Hashable, dict[str, Any]]:
    """How xarray is to write each variable of a conforming Dataset."""
    found: dict[Hashable, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        found[name] = {"_FillValue": None} if name in dataset.coords else {}
        if variable.dtype.kind in "OU":
            found[name]["dtype"] = "S1"
        elif variable.dtype.kind in "Mm":
            found[name]["dtype"] = "float64"
        elif variable.size > 1000:
            found[name] |= {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
    return found
