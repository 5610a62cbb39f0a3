"""From profiles over depth to the two layers of a stratified lake."""

from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.density import water_density
from lakeproc.core.errors import InputError, warn
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.core.variables import LAYERS
from lakeproc.engine.setup import clock, zones
from lakeproc.engine.setup.values import Value, as_value
from lakeproc.io.prepare.hypsography import Basin, by_depth, in_unit, numbers_over

Profiles = TypeVar("Profiles", xr.DataArray, xr.Dataset)

_SMOOTHING_DAYS = 14
# In days. It keeps a time that is on the edge of a row or window from falling just before it.
_ROUNDING = 1e-9
# In degC. Beyond these lie codes for missing values and readings in another unit.
_COLDEST, _WARMEST = -5.0, 50.0


def layers_from_profiles(
    temperature: xr.DataArray,
    hypsography: xr.DataArray,
    *,
    smooth: Any = _SMOOTHING_DAYS,
    one_season: bool = False,
    min_temperature: Any = "4 degC",
    min_density_difference: Any = "0.05 kg/m3",
) -> xr.Dataset:
    """Turn temperature profiles into the forcing of a lake with two layers.

    A profile is stratified if it passes the tests of `min_temperature` and `min_density_difference`. The
    thermocline is then the centre of buoyancy, and a layer's temperature is the plain mean of its sensors. A
    mixed lake is all epilimnion.

    Reference: Delany et al. (2023).

    Parameters
    ----------
    temperature : xarray.DataArray
        Temperatures over `time` and `depth`, with NaN for a missing sensor.
    hypsography : xarray.DataArray
        The lake's area over `depth`, from 0 at the surface.
    smooth : float or False, default 14
        The number of days over which the thermocline is averaged at the end. Smoothing moves the volumes, but
        not the temperatures.
    one_season : bool, default False
        Whether to keep the lake stratified from the first to the last stratified profile of each calendar
        year.
    min_temperature : str or float, default "4 degC"
        The coldest point of a stratified profile is warmer than this.
    min_density_difference : str or float, default "0.05 kg/m3"
        The bottom of a stratified profile is denser than its top by more than this.

    Returns
    -------
    xarray.Dataset
        `thermocline_depth` (m), which is NaN while the lake is mixed, and `temperature` (°C) and
        `layer_volume` (m³) over `time` and `layer`.

    Examples
    --------
    The lake is mixed in April and stratified in July.

    >>> import pandas as pd
    >>> import xarray as xr
    >>> import lakeproc as lp
    >>> places = {"time": pd.to_datetime(["2021-04-15", "2021-07-15"]), "depth": [0, 4, 6, 10]}
    >>> temperature = xr.DataArray([[6, 6, 6, 6], [22, 22, 8, 8]], places, attrs={"units": "degC"})
    >>> hypsography = xr.DataArray([60, 0], {"depth": [0, 10]}, attrs={"units": "ha"})
    >>> lp.layers_from_profiles(temperature, hypsography)["thermocline_depth"].values
    array([nan,  5.])
    """
    basin = Basin.of(hypsography)
    times, depths, celsius = _temperatures(temperature)
    coldest = _threshold("min_temperature", min_temperature, "degC")
    difference = _threshold("min_density_difference", min_density_difference, "kg/m3")
    if difference < 0:
        raise InputError(f"min_density_difference must be 0 or more, not {min_density_difference!r}.")

    thermocline = _thermocline(times, depths, celsius, coldest, difference)
    if (too_deep := thermocline >= basin.bottom).any():
        warn(
            f"The thermocline at {clock.label(times[too_deep][0])} is not above the bottom of the "
            f"hypsography, {basin.bottom:g} m, so the lake counts as mixed. Check the depths and their units."
        )
        thermocline[too_deep] = np.nan
    if one_season:
        _warn_if_southern(times, thermocline)
        thermocline = _one_season(times, thermocline)
    layer_temperatures = _sensor_means(depths, celsius, thermocline)
    if smooth is not None:
        thermocline = _smoothed(times, thermocline, _SMOOTHING_DAYS if smooth is True else smooth, "smooth")
    return xr.Dataset(
        {
            "thermocline_depth": ("time", thermocline, {"units": "m"}),
            "temperature": (("time", "layer"), layer_temperatures, {"units": "degC"}),
            "layer_volume": (
                ("time", "layer"),
                basin.layer_volumes(basin.interface(thermocline)),
                {"units": "m3"},
            ),
        },
        {
            "time": ("time", times, zones.noted(zones.zone_of(temperature["time"].variable))),
            "layer": list(LAYERS),
        },
    )


def layer_means(profiles: Profiles, hypsography: xr.DataArray, thermocline_depth: xr.DataArray) -> Profiles:
    """Average profiles over each of the two layers, so that `lp.score` can compare them with a layered model.

    Each mean is weighted by the lake's area at each depth. The profile is taken as linear between samples,
    and as constant beyond them.

    Parameters
    ----------
    profiles : xarray.DataArray or xarray.Dataset
        Samples over `time` and `depth`. A Dataset's variables without `depth` are kept as they are.
    hypsography : xarray.DataArray
        The lake's area over `depth`, from 0 at the surface.
    thermocline_depth : xarray.DataArray
        The depth over `time`, in metres unless it has `units`. The lake is mixed, and all epilimnion, where
        this is NaN, 0, or at or below the bottom. A profile takes the thermocline of the row that contains
        its time, and is left out if none does.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The means over `time` and `layer`. A layer with no sample in it gets NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> import xarray as xr
    >>> import lakeproc as lp
    >>> time = pd.to_datetime(["2021-07-15"])
    >>> oxygen = xr.DataArray([[9, 9, 0]], {"time": time, "depth": [0, 5, 10]}, attrs={"units": "mg/L"})
    >>> hypsography = xr.DataArray([60, 0], {"depth": [0, 10]}, attrs={"units": "ha"})
    >>> thermocline = xr.DataArray([5], {"time": time}, attrs={"units": "m"})
    >>> lp.layer_means(oxygen, hypsography, thermocline).values.round(1)
    array([[9., 6.]])
    """
    if not isinstance(profiles, xr.Dataset):
        return _layer_means(profiles, Basin.of(hypsography), thermocline_depth)[1]
    basin, means, kept = Basin.of(hypsography), {}, None
    for name, array in profiles.data_vars.items():
        if "depth" in array.dims:
            kept, means[name] = _layer_means(array, basin, thermocline_depth)
    if kept is None:
        raise InputError(f"No variable of the profiles runs over `depth`, only over {list(profiles.dims)}.")
    layered = xr.Dataset(means)
    return profiles.drop_dims("depth").isel(time=kept).assign_coords(time=layered["time"]).assign(layered)


def smooth_thermocline(thermocline_depth: xr.DataArray, days: Any = _SMOOTHING_DAYS) -> xr.DataArray:
    """Each depth becomes the mean of those from `days`/2 before it until just short of `days`/2 after.

    For daily values and 14 days, that is t−7 … t+6. Mixed times (NaN or 0) count in no mean, and give NaN.
    """
    times, value = _thermocline_series(thermocline_depth)
    smoothed = _smoothed(times, value.data, days, "days")
    return thermocline_depth.copy(data=smoothed).assign_attrs(units=value.unit or "m")


def _temperatures(temperature: xr.DataArray) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    name = "temperature"
    depths, value = by_depth(name, numbers_over(name, temperature, "time", "depth"))
    times, celsius = clock.time_axis(value.coords["time"], name), in_unit(name, value, "degC")
    if (wrong := np.argwhere((celsius < _COLDEST) | (celsius > _WARMEST))).size:
        row, column = wrong[0]
        raise InputError(
            f"{name} is {celsius[row, column]:g} degC at {clock.label(times[row])}, {depths[column]:g} m, "
            f"but must lie between {_COLDEST:g} and {_WARMEST:g}. Check its `units`, and use NaN for gaps."
        )
    if (sparse := times[np.isfinite(celsius).sum(axis=1) < 2]).size:
        raise InputError(
            f"{name} has fewer than two depths at {clock.label(sparse[0])} ({len(sparse)} of {len(times)} "
            "profiles), too few to tell whether the lake is stratified. Fill the gaps with "
            ".interpolate_na('time'), or leave them out with .dropna('time', thresh=2)."
        )
    return times, depths, celsius


def _threshold(name: str, given: Any, unit: str) -> float:
    value = as_value(name, given, name)
    if value.dims or value.data.dtype.kind not in "iuf" or np.isnan(value.data):
        raise InputError(f"{name} must be one number, or text such as '1 {unit}', not {given!r}.")
    return float(in_unit(name, value, unit))


def _thermocline(
    times: pd.Index, depths: np.ndarray, celsius: np.ndarray, coldest: float, difference: float
) -> np.ndarray:
    """The centre of buoyancy of each stratified profile, and NaN for the others."""
    # A missing sensor repeats its neighbour, depth and all, and so adds an interval of no weight.
    sensors = pd.DataFrame(np.where(np.isnan(celsius), np.nan, np.arange(len(depths))))
    working = sensors.ffill(axis=1).bfill(axis=1).to_numpy(int)
    depths, celsius = depths[working], np.take_along_axis(celsius, working, axis=1)
    density = water_density(celsius)
    stable, warm = density[:, -1] - density[:, 0] > difference, celsius.min(axis=1) > coldest
    if (doubtful := times[stable & ~warm & (celsius[:, 0] > np.maximum(coldest, celsius[:, -1]))]).size:
        warn(
            f"{len(doubtful)} of {len(times)} profiles, the first at {clock.label(doubtful[0])}, have warm "
            f"water over cold, but count as mixed because they reach down to {coldest:g} degC. "
            "Lower min_temperature if the hypolimnion is that cold."
        )
    weights = np.maximum(np.diff(density) / density[:, :-1], 0)
    moments = (weights * (depths[:, :-1] + depths[:, 1:]) / 2).sum(axis=1)
    return np.divide(moments, weights.sum(axis=1), out=np.full(len(times), np.nan), where=stable & warm)


def _warn_if_southern(times: pd.Index, thermocline: np.ndarray) -> None:
    if not isinstance(times, pd.DatetimeIndex):
        return
    stratified = ~np.isnan(thermocline)
    filled = ~stratified & ~np.isnan(_one_season(times, thermocline))
    if (
        stratified[times.month <= 2].any()
        and stratified[times.month >= 11].any()
        and filled[times.month == 7].any()
    ):
        warn(
            f"one_season=True fills {filled.sum()} mixed profiles, July's among them, in a lake that is stratified "
            "around the new year. It assumes a northern summer, so leave it out for a southern lake."
        )


def _one_season(times: pd.Index, thermocline: np.ndarray) -> np.ndarray:
    days, filled = _days_since(times[0], times), thermocline.copy()
    years = np.asarray(times.year if isinstance(times, pd.DatetimeIndex) else times // DAYS_PER_YEAR)
    stratified = ~np.isnan(thermocline)
    for year in np.unique(years[stratified]):
        rows = years == year
        known = rows & stratified
        filled[rows] = np.interp(days[rows], days[known], thermocline[known], left=np.nan, right=np.nan)
    return filled


def _sensor_means(depths: np.ndarray, celsius: np.ndarray, thermocline: np.ndarray) -> np.ndarray:
    working, deep = ~np.isnan(celsius), depths > thermocline[:, None]
    with np.errstate(invalid="ignore"):
        means = np.column_stack(
            [celsius.sum(axis=1, where=used) / used.sum(axis=1) for used in (working & ~deep, working & deep)]
        )
    # A thermocline that fills a gap may lie beyond the working sensors. The nearest then stands in.
    for row, layer in np.argwhere(np.isnan(means) & ~np.isnan(thermocline)[:, None]):
        means[row, layer] = celsius[row, working[row]][-1 if layer else 0]
    return means


def _smoothed(times: pd.Index, thermocline: np.ndarray, length: Any, name: str) -> np.ndarray:
    try:
        half = clock.days_in(length) / 2 if length else 0.0
    except InputError:
        raise InputError(f"{name} must be a number of days, 0 or more, not {length!r}.") from None
    stratified = thermocline > 0
    result = np.where(stratified, thermocline, np.nan)
    if half > _ROUNDING:
        days = _days_since(times[0], times)[stratified]
        first, end = (np.searchsorted(days, days + reach - _ROUNDING) for reach in (-half, half))
        sums = np.append(0, np.cumsum(thermocline[stratified]))
        result[stratified] = (sums[end] - sums[first]) / (end - first)
    return result


def _days_since(start: Any, times: pd.Index) -> np.ndarray:
    return np.asarray((times - start) / (clock.DAY if isinstance(times, pd.DatetimeIndex) else 1), float)


def _thermocline_series(thermocline_depth: xr.DataArray) -> tuple[pd.Index, Value]:
    name = "thermocline_depth"
    value = numbers_over(name, thermocline_depth, "time")
    times = clock.time_axis(value.coords["time"], name)
    if (negative := times[in_unit(name, value, "m") < 0]).size:
        raise InputError(
            f"{name} is negative at {clock.label(negative[0])}. Give depths below the surface, "
            "and NaN where the lake is mixed."
        )
    return times, value


def _rows_containing(times: pd.Index, rows: pd.Index, name: str) -> np.ndarray:
    """The row of the thermocline that contains each time, or -1. Rows last as long as a simulation's."""
    if isinstance(times, pd.DatetimeIndex) != isinstance(rows, pd.DatetimeIndex):
        raise InputError(f"The times of {name} and thermocline_depth must both be dates, or both numbers.")
    starts, moments = _days_since(rows[0], rows), _days_since(rows[0], times) + _ROUNDING
    end = starts[-1] + clock.Clock.of(rows).lengths[-1]
    found = np.where(moments < end, np.searchsorted(starts, moments, side="right") - 1, -1)
    if (found < 0).all():
        raise InputError(
            f"No time of {name} ({clock.label(times[0])} to {clock.label(times[-1])}) falls in a row of "
            f"thermocline_depth ({clock.label(rows[0])} to {clock.label(rows[-1])}). Check the dates."
        )
    return found


def _layer_means(
    profiles: xr.DataArray, basin: Basin, thermocline_depth: xr.DataArray
) -> tuple[np.ndarray, xr.DataArray]:
    """Which profiles are kept, and their means."""
    name = str(profiles.name) if isinstance(profiles, xr.DataArray) and profiles.name else "profiles"
    depths, value = by_depth(name, numbers_over(name, profiles, "time", "depth"))
    times = clock.time_axis(value.coords["time"], name)
    thermocline_times, thermocline = _thermocline_series(thermocline_depth)
    zone = zones.zone_of(thermocline_depth["time"].variable)
    time = zones.on_clock(value.coords["time"], zone, by_days=zones.are_dates(thermocline_times))
    times = clock.time_axis(time, name)
    rows = _rows_containing(times, thermocline_times, name)
    kept = rows >= 0
    interfaces = basin.interface(in_unit("thermocline_depth", thermocline, "m"))[rows[kept]]

    means = np.full((len(interfaces), len(LAYERS)), np.nan)
    for mean, profile, interface in zip(means, value.data[kept], interfaces, strict=True):
        sampled = ~np.isnan(profile)
        at, found, stratified = depths[sampled], profile[sampled], interface < basin.bottom
        if at.size and (at[0] <= interface or not stratified):
            mean[0] = basin.mean(at, found, 0, interface)
        if at.size and at[-1] > interface and stratified:
            mean[1] = basin.mean(at, found, interface, basin.bottom)
    attrs = profiles.attrs | ({"units": value.unit} if value.unit else {})
    coords = {"time": ("time", times[kept], zones.noted(zones.zone_of(time))), "layer": list(LAYERS)}
    return kept, xr.DataArray(means, coords, ("time", "layer"), profiles.name, attrs)
