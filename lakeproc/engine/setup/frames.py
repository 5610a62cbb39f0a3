"""Forcing that is given as a DataFrame or as a range of dates."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd
import xarray as xr

from lakeproc.core import units
from lakeproc.core.errors import InputError, UnitError
from lakeproc.core.structure import Input

Forcing: TypeAlias = xr.Dataset | pd.DataFrame | pd.DatetimeIndex


def as_dataset(forcing: Forcing, needed: Mapping[str, Input]) -> xr.Dataset:
    if isinstance(forcing, xr.Dataset):
        return forcing
    if isinstance(forcing, pd.DatetimeIndex):
        return xr.Dataset(coords={"time": forcing.rename("time")})
    if not isinstance(forcing, pd.DataFrame):
        raise InputError(
            "Forcing must be an xr.Dataset over `time` with `units` on each variable, a DataFrame or a "
            f"pd.date_range, not a {type(forcing).__name__}."
        )
    frame = forcing.set_index("time") if "time" in forcing.columns else forcing
    if not (isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex) or frame.index.name == "time"):
        raise InputError(
            "A DataFrame of forcing needs dates as its index, or a column called `time`, and one row for each "
            "time. For layers or reaches, give an xr.Dataset."
        )
    stated = forcing.attrs.get("units", {})
    if not isinstance(stated, Mapping):
        raise InputError(f"A DataFrame's attrs['units'] is a dictionary by column, not {stated!r}.")
    dataset = xr.Dataset(coords={"time": frame.index.rename("time")})
    for header, column in frame.items():
        match = re.fullmatch(r"\s*(\w+)\s*(?:\((.+)\)|\[(.+)\])\s*", str(header))
        name, unit = (match[1], match[2] or match[3]) if match else (str(header).strip(), None)
        if name in dataset.variables:
            raise InputError(f"The forcing has two columns for {name}. Keep one.")
        other = stated.get(header, stated.get(name))
        if unit and other and units.parse(unit) != units.parse(other):
            raise UnitError(
                f"The column {header!r} is in {other!r} according to attrs['units']. Keep one unit."
            )
        unit = unit or other
        if not unit and name in needed and units.parse(needed[name].unit) != units.parse("1"):
            raise UnitError(
                f"The column {name} has no units. Put them in its header, as in '{name} ({needed[name].unit})', "
                f"or set forcing.attrs['units'] = {{{name!r}: {needed[name].unit!r}}}."
            )
        is_number = pd.api.types.is_numeric_dtype(column)
        values = column.to_numpy(float, na_value=float("nan")) if is_number else column.to_numpy()
        dataset[name] = ("time", values, {"units": unit} if unit else {})
    return dataset
