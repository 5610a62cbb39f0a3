"""Daily temperature profiles and ice, from samples or from the weather."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.core.aliases import Given
from lakeproc.presets._own_lake import in_unit

_DENSEST = 4.0  # degC
_SPACING = 0.5  # m
_SECCHI_CONSTANT = 1.7


def daily_temperature(profiles: xr.DataArray, ice: xr.DataArray, max_gap: Given = "200 day") -> xr.DataArray:
    """Fill temperature profiles to every day and half metre, for a lake that overturns around its ice.

    A straight line from a winter's profile to a spring's would skip the overturn between them. The lake is
    therefore taken to be 4 °C at all depths on the day of each thaw. On the day that it freezes, it has the
    median temperature of the next profile at all depths, or 4 °C if that is less. A sample from either day is
    used as it is.

    Parameters
    ----------
    profiles : xarray.DataArray
        Temperatures over `time` and `depth`, with NaN where nothing was sampled.
    ice : xarray.DataArray
        1 on each day with ice, and 0 on the others.
    max_gap : str or float, default "200 day"
        The longest time between profiles that may be filled, as in `lp.prepare`.

    Returns
    -------
    xarray.DataArray
        Temperatures in °C over `time` and `depth`.

    Examples
    --------
    >>> import pandas as pd
    >>> import xarray as xr
    >>> from lakeproc.presets import column
    >>> casts = xr.DataArray(
    ...     [[0.0, 3.0], [14.0, 6.0]],
    ...     {"time": pd.to_datetime(["2021-03-01", "2021-05-20"]), "depth": [0, 10]},
    ...     attrs={"units": "degC"},
    ... )
    >>> days = pd.date_range("2021-03-01", "2021-05-20")
    >>> ice = xr.DataArray(days < "2021-04-10", {"time": days})
    >>> column.daily_temperature(casts, ice).sel(time="2021-04-30", depth=[0, 10]).values
    array([9., 5.])
    """
    if not isinstance(profiles, xr.DataArray) or set(profiles.dims) != {"time", "depth"}:
        raise lp.InputError("`profiles` must be a DataArray of temperatures over `time` and `depth`.")
    if (
        not isinstance(ice, xr.DataArray)
        or ice.dims != ("time",)
        or not ice.dropna("time").isin([0, 1]).all()
    ):
        raise lp.InputError("`ice` must be a DataArray over `time` that holds 0 or 1 for each day.")
    celsius = in_unit("temperature", profiles, "degC").transpose("time", "depth").sortby("time")
    celsius = celsius.dropna("time", how="all").dropna("depth", how="all")
    celsius = celsius.assign_coords(
        {dim: celsius[dim].assign_attrs(profiles[dim].attrs) for dim in celsius.dims}
    )
    sampled = pd.DatetimeIndex(celsius.indexes["time"]).normalize()
    changes = ice.to_series().dropna().sort_index().astype(float).diff().dropna()
    changes = changes[
        (changes != 0) & ~changes.index.normalize().isin(sampled) & (changes.index < sampled[-1])
    ]
    # Of the changes before the first profile, only those of the last winter bear on it.
    changes = changes[changes.index > sampled[0] - pd.Timedelta(days=200)]
    following = celsius.median("depth").values[sampled.searchsorted(changes.index)]
    mixed = np.where(changes > 0, np.minimum(following, _DENSEST), _DENSEST)
    overturns = celsius.isel(time=[0] * len(mixed)).copy(
        data=np.outer(mixed, np.ones(celsius.sizes["depth"]))
    )
    both = xr.concat([celsius, overturns.assign_coords(time=changes.index.values)], "time").sortby("time")
    deepest = float(in_unit("depth", both["depth"].drop_vars("depth"), "m").max())
    depths = np.arange(0, deepest + _SPACING, _SPACING)
    return lp.prepare(both.rename("temperature"), depths=depths, max_gap=max_gap)["temperature"]


def from_weather(
    weather: xr.Dataset,
    hypsography: xr.DataArray,
    latitude: Given,
    secchi_depth: float,
    factors: Mapping[str, float],
) -> xr.Dataset:
    """GLM's temperature and ice on the weather's own times."""
    physics = lp.temperature_from_weather(
        weather,
        hypsography,
        latitude=latitude,
        light_extinction=_SECCHI_CONSTANT / secchi_depth,
        factors=factors,
    )
    # GLM gives whole days, so a part of a day at either end takes its neighbour's values.
    days = physics[["temperature", "ice"]].sel(time=weather["time"].dt.floor("D").values, method="nearest")
    return days.assign_coords(time=weather["time"]).drop_attrs(deep=False)
