"""Profiles whose depths differ from date to date, put onto the same depths."""

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError, warn
from lakeproc.engine.setup.clock import DAY
from lakeproc.engine.setup.values import as_value
from lakeproc.io.prepare import part_days
from lakeproc.io.prepare.hypsography import by_depth, numbers_over
from lakeproc.io.prepare.resampling import Rows

# The share of the range of depths over which the value at one end of a profile may be held
_HELD = 1 / 3


def wanted(depths: Given) -> np.ndarray:
    """The depths that a user asked for, in metres from the surface down."""
    given = depths if isinstance(depths, xr.DataArray) else xr.DataArray(np.asarray(depths))
    if given.ndim != 1 or not given.size or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise InputError(f"depths must be a list of depths in metres, such as range(26), not {depths!r}.")
    labels = xr.Variable("depth", given.values, given.attrs)
    return by_depth("depths", as_value("depths", xr.DataArray(given.values, {"depth": labels}), "depth"))[0]


def on_depths(
    name: str, samples: xr.DataArray, depths: np.ndarray, start: pd.Timestamp, rows: Rows
) -> xr.DataArray:
    """One profile for each row that has samples. It is NaN only where a profile stops far short of the others."""
    own, value = by_depth(name, numbers_over(name, samples, "time", "depth"))
    times = pd.DatetimeIndex(samples.indexes["time"])
    days = np.asarray((times - start) / DAY)
    sampled, first, counts = np.unique(rows.containing(days), return_index=True, return_counts=True)
    means = np.column_stack([_row_means(days, column, rows, sampled) for column in value.data.T])

    top, base = own[np.isfinite(means).any(axis=0)][[0, -1]]
    if max(top - depths[0], depths[-1] - base) > _HELD * np.ptp(depths) > 0:
        warn(
            f"{name} was sampled only from {top:g} to {base:g} m, and its end values are held from "
            f"{depths[0]:g} to {depths[-1]:g} m. That is wrong in a stratified lake. Add samples, or ask for "
            "fewer depths."
        )
    at, reach = np.clip(depths, top, base), _HELD * (base - top)
    profiles = np.empty((len(sampled), len(depths)))
    for profile, found in zip(profiles, means, strict=True):
        z, values = own[np.isfinite(found)], found[np.isfinite(found)]
        profile[:] = np.interp(at, z, values)
        # A surface sample says nothing of the deep water, so other dates must fill that.
        profile[(at < z[0]) & (z[0] - at[0] > reach) | (at > z[-1]) & (at[-1] - z[-1] > reach)] = np.nan
    stamps = times[first].where(counts == 1, (start + sampled * rows.step * DAY))
    coords = {"time": stamps, "depth": ("depth", depths, {"units": "m", "positive": "down"})}
    return xr.DataArray(profiles, coords, ("time", "depth"), attrs=samples.attrs)


def _row_means(days: np.ndarray, values: np.ndarray, rows: Rows, sampled: np.ndarray) -> np.ndarray:
    """The mean of one depth's samples in each of the rows `sampled`."""
    valid = ~np.isnan(values)
    if not valid.any():
        return np.full(len(sampled), np.nan)
    at, values, *_ = part_days.completed(days[valid], values[valid], rows)
    return pd.Series(values).groupby(rows.containing(at)).mean().reindex(sampled).to_numpy()


def check_fillable(name: str, array: xr.DataArray, *, is_flow: bool) -> None:
    """Refuse a variable over `depth` if it has no times, or if it is a flow."""
    if "time" not in array.dims:
        raise InputError(
            f"{name} has depths of its own and no times, so it cannot share a Dataset with profiles at other "
            "depths. Leave it out, and give it to the simulation with .set(...)."
        )
    if is_flow:
        raise InputError(
            f"{name} is a flow, whose total would change between depths. Prepare it in a separate call."
        )
