"""The variables of several sources, each as one clean series of samples."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core import units
from lakeproc.core.errors import InputError, UnitError, nearest, warn
from lakeproc.core.usual import warn_of_unusual
from lakeproc.engine.setup import zones
from lakeproc.engine.setup.clock import label

THERMOCLINE = "thermocline_depth"


def gather(
    sources: Sequence[Any], variables: Sequence[str] | None, by_days: bool
) -> tuple[dict[str, xr.DataArray], str | None]:
    """Each variable with `time` first, sorted, its replicates averaged and its empty times dropped.

    All are in the time zone of the first source that has one, which is returned with them.
    """
    zone = None
    found: dict[str, xr.DataArray] = {}
    origins: dict[str, str] = {}
    offered: list[str] = []
    for number, source in enumerate(sources, 1):
        is_file = isinstance(source, str | os.PathLike)
        origin = str(source) if is_file else f"source {number}"
        dataset = _dataset(source, origin)
        if "time" in dataset.dims:
            time = zones.stated(dataset["time"].variable, dataset.attrs)
            zone = zone or zones.zone_of(time)
            times = zones.on_clock(time, zone, by_days=by_days).to_index()
            dataset = dataset.assign_coords(time=pd.DatetimeIndex(times).as_unit("ns"))
        offered += map(str, dataset.data_vars)
        names = [str(name) for name in dataset.data_vars if variables is None or name in variables]
        if not is_file:  # a file's reader has warned already
            warn_of_unusual(dataset[names], origin)
        for name in names:
            array = dataset[name]
            if "time" in array.dims:
                is_empty = name != THERMOCLINE and array.isnull().all()
                if variables is None and (array.dtype.kind not in "biuf" or is_empty):
                    continue
                array = _series(name, dataset, origin)
            if name in found:
                array = _joined(name, found[name], array, f"{origins[name]} and {origin}")
            found[name], origins[name] = array, origin
    for name in variables or ():
        if name not in found:
            raise InputError(f"No source has the variable {name!r}. {nearest(name, offered)}")
    return found, zone


def _dataset(source: Any, origin: str) -> xr.Dataset:
    if isinstance(source, str | os.PathLike):
        from lakeproc.io.read import read

        source = read(source)
    if isinstance(source, xr.DataArray) and source.name is not None:
        source = source.to_dataset()
    if not isinstance(source, xr.Dataset):
        raise InputError(
            f"Give lp.prepare paths, Datasets or named DataArrays, one by one; {origin} is a "
            f"{type(source).__name__}."
        )
    if "time" not in source.dims:
        return source
    times = source.indexes.get("time")
    if not isinstance(times, pd.DatetimeIndex) or times.hasnans:
        raise InputError(f"The times of {origin} must all be dates. Convert them with pd.to_datetime.")
    return source


def _series(name: str, dataset: xr.Dataset, origin: str) -> xr.DataArray:
    array = dataset[name].reset_coords(drop=True).transpose("time", ...)
    if array.dtype.kind not in "biuf" or np.isinf(array).any():
        raise InputError(
            f"In {origin}, {name} must be finite numbers or missing. Correct it or leave it out."
        )
    array = array.astype(float)
    if name == THERMOCLINE:
        array = _mixed_as_zero(array, dataset, origin)
    table = pd.DataFrame(array.values.reshape(array.sizes["time"], -1), array.indexes["time"])
    table = table.dropna(how="all").groupby(level=0).mean()
    if table.empty:
        raise InputError(f"In {origin}, {name} has no values. Leave it out.")
    coords = {dim: array[dim] for dim in array.dims[1:] if dim in array.coords}
    data = table.to_numpy().reshape(-1, *array.shape[1:])
    return xr.DataArray(data, {"time": table.index.values, **coords}, array.dims, attrs=array.attrs)


def _mixed_as_zero(depth: xr.DataArray, dataset: xr.Dataset, origin: str) -> xr.DataArray:
    """A blank means mixed, unless it is in a row without a temperature or beside a replicate with a depth."""
    if (depth < 0).any():
        raise InputError(f"In {origin}, {THERMOCLINE} is negative. Give depths below the surface.")
    rows = pd.Series(depth.notnull().values.reshape(len(depth), -1).any(axis=1), depth.indexes["time"])
    visited = ~rows.groupby(level=0).transform("any").to_numpy()
    if "temperature" in dataset and "time" in dataset["temperature"].dims:
        measured = dataset["temperature"].notnull()
        visited &= measured.any([dim for dim in measured.dims if dim != "time"]).values
    counted = rows.to_numpy() | visited
    stratified = rows[counted].sort_index().to_numpy()
    if stratified.sum() > 3 and not (stratified[1:] & stratified[:-1]).any():
        warn(
            f"In {origin}, every {THERMOCLINE} stands between blanks, which count as a mixed lake. If they "
            "mean 'not measured', write 0 for mixed and give this variable apart, after .dropna('time')."
        )
    return depth.where(depth.notnull() | xr.DataArray(~counted, dims="time"), 0)


def _joined(name: str, first: xr.DataArray, second: xr.DataArray, origins: str) -> xr.DataArray:
    """Sources that follow one another, such as a file for each year, make one series."""
    if first.identical(second):
        return first
    remedy = "Keep one with .drop_vars, rename one, or add them up if they are two inflows."
    if "time" not in first.dims or set(first.dims) != set(second.dims):
        raise InputError(f"{name} is in both {origins}. {remedy}")
    ours, theirs = first.indexes["time"], second.indexes["time"]
    if len(shared := theirs[(theirs >= ours[0]) & (theirs <= ours[-1])]):
        # A later file may fall between two earlier ones, but not among their samples.
        around = ours[(ours >= theirs[0]) & (ours <= theirs[-1])]
        if len(around) or first.attrs.get("sources", 1) == 1:
            raise InputError(f"{name} is in both {origins} at {label(shared[0])}. {remedy}")
    elif theirs[0] < ours[0] < theirs[-1]:
        raise InputError(f"{name} is in both {origins} at {label(ours[0])}. {remedy}")
    if (unit := first.attrs.get("units")) != second.attrs.get("units"):
        try:
            second = second.copy(data=units.convert(second.values, second.attrs.get("units", ""), unit or ""))
        except UnitError as error:
            raise UnitError(f"{name} in {origins}: {error}") from None
    joined = xr.concat([first, second], "time", join="outer").sortby("time")
    return joined.assign_attrs(first.attrs, sources=first.attrs.get("sources", 1) + 1)
