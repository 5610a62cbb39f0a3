"""Turns values into JSON and numbered arrays, and back. Only the kinds named here can come out of a file."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.engine.setup.values import Value

_IN_JSON = 16  # the most numbers of one array that are written out as text
_NULLABLE = r"(U?Int|Float)\d+|boolean"


class Writer:
    """A record is a plain JSON value, or a list of a kind's name and its parts."""

    def __init__(self) -> None:
        self.arrays: dict[str, xr.Variable] = {}

    def __call__(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return ["scalar", self(np.asarray(value))]
        if isinstance(value, str | int | float | None):
            return value
        if isinstance(value, np.ndarray):
            return self._array(value)
        kind, *parts = _taken_apart(value)
        return [kind, *map(self, parts)]

    def _array(self, array: np.ndarray) -> list[Any]:
        # The order in memory decides how sums are rounded, so it is kept.
        axes = sorted(range(array.ndim), key=lambda axis: -abs(array.strides[axis]))
        flat = array.transpose(axes).ravel()
        flat = flat.astype("int64") if array.dtype.kind in "Mm" else flat
        if flat.dtype.kind in "biuf" and flat.size > _IN_JSON:
            content = name = f"array{len(self.arrays)}"
            self.arrays[name] = xr.Variable(f"{name}_index", flat)
        else:
            content = self(flat.tolist())
        dtype = "|O" if array.dtype.kind == "T" else array.dtype.str
        return ["array", dtype, [array.shape[axis] for axis in axes], axes, content]


def _taken_apart(value: Any) -> tuple[Any, ...]:
    if isinstance(value, Value):
        return "value", value.data, value.dims, value.coords, value.unit, value.assumed
    if isinstance(value, xr.Variable):
        is_pandas = not isinstance(value.dtype, np.dtype)
        return "variable", value.dims, pd.array(value.data) if is_pandas else value.values, value.attrs
    if isinstance(value, xr.Dataset | xr.DataArray):
        coords = {name: each.variable for name, each in value.coords.items()}
        if isinstance(value, xr.DataArray):
            return "dataarray", value.variable, coords, value.name
        return "dataset", {name: each.variable for name, each in value.items()}, coords, value.attrs
    if isinstance(value, pd.DataFrame):
        return "frame", [_column(each) for _, each in value.items()], value.columns, value.index, value.attrs
    if isinstance(value, pd.MultiIndex):
        return "multiindex", *(value.get_level_values(level) for level in range(value.nlevels))
    if isinstance(value, pd.Index):
        return "index", _column(value), value.name
    if isinstance(value, pd.Categorical):
        return "categorical", value.codes, value.categories, value.ordered
    if isinstance(value, pd.api.extensions.ExtensionArray):
        if isinstance(value.dtype, pd.DatetimeTZDtype):
            return "zoned", np.asarray(value.tz_convert(None)), str(value.tz)
        return "column", np.asarray(value, object), str(value.dtype)
    if value is pd.NA or value is pd.NaT:
        return ("missing",)
    if isinstance(value, datetime.date):
        return "moment" if isinstance(value, datetime.datetime) else "date", value.isoformat()
    if isinstance(value, Mapping):
        return "dict", *value.items()
    if isinstance(value, list | tuple):
        return "list" if isinstance(value, list) else "tuple", *value
    raise InputError(
        f"The simulation holds {value!r}, a {type(value).__name__}, which cannot be saved. Look in its attrs "
        "and observations, and make it text, a number, a list or a dictionary."
    )


def _column(values: Any) -> Any:
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def _frame(columns: list[Any], names: pd.Index, index: pd.Index, attrs: dict[Any, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis=1)
    frame.attrs = attrs
    return frame


_MAKERS: dict[str, Any] = {
    "scalar": lambda array: array[()],
    "value": Value,
    "variable": xr.Variable,
    "dataarray": lambda data, coords, name: xr.DataArray(data, coords, name=name, attrs=data.attrs),
    "dataset": xr.Dataset,
    "frame": _frame,
    "multiindex": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "index": lambda data, name: pd.Index(data, name=name),
    "categorical": pd.Categorical.from_codes,
    "zoned": lambda moments, zone: pd.DatetimeIndex(moments, tz="UTC").tz_convert(zone).array,
    "column": lambda data, dtype: pd.array(data, dtype) if re.fullmatch(_NULLABLE, dtype) else data,
    "missing": lambda: None,
    "moment": pd.Timestamp,
    "date": datetime.date.fromisoformat,
    "dict": lambda *items: dict(items),
    "list": lambda *items: list(items),
    "tuple": lambda *items: items,
}


def restored(record: Any, arrays: xr.Dataset) -> Any:
    """Raises KeyError, TypeError or ValueError if the record is damaged."""
    if not isinstance(record, list):
        return record
    kind, *parts = record
    if kind != "array":
        return _MAKERS[kind](*(restored(part, arrays) for part in parts))
    dtype, shape, axes, content = parts
    flat = arrays[content].values if isinstance(content, str) else restored(content, arrays)
    if np.dtype(dtype).kind in "Mm":
        flat = np.array(flat, "int64")
    array = np.fromiter(flat, object) if dtype == "|O" else np.asarray(flat).astype(dtype)
    return array.reshape(shape).transpose([axes.index(axis) for axis in range(len(axes))])
