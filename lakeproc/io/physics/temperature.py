"""Temperature profiles and ice for a lake of which only the weather and the shape are known."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError, warn
from lakeproc.engine.setup import zones
from lakeproc.engine.setup.values import as_value
from lakeproc.io.physics.factors import BOUNDS, checked_factors, fit_factors, misfits, samples_of
from lakeproc.io.physics.glm import Lake, run_glm
from lakeproc.io.physics.weather import DAY, weather_table
from lakeproc.io.prepare.hypsography import Basin, by_depth, in_unit, numbers_over

_DENSEST = 4.0  # degC
_WARM_SEASON = 8.0  # degC above the coldest month, or above the densest water


def temperature_from_weather(
    weather: xr.Dataset,
    hypsography: xr.DataArray,
    *,
    latitude: float,
    light_extinction: Given,
    observed: xr.DataArray | None = None,
    factors: Mapping[str, float] | None = None,
    initial_temperature: Given = None,
) -> xr.Dataset:
    """Compute daily temperature profiles and ice from the weather, with the General Lake Model (GLM).

    GLM runs as a separate program, from the extra `physics` or else from the path. The lake has no
    inflows, and keeps its level.

    Parameters
    ----------
    weather : xarray.Dataset
        Daily or hourly `shortwave`, `air_temperature`, `relative_humidity`, `wind_speed`, and `longwave`
        or `cloud_cover`, with units, as `lp.read` gives them. `precipitation` puts snow on the ice.
    hypsography : xarray.DataArray
        The area over `depth`, from 0 at the surface.
    latitude : float
        In degrees, negative in the south.
    light_extinction : float or str
        In 1/m, unless it has a unit. It is about 1.7 over the Secchi depth.
    observed : xarray.DataArray, optional
        Temperatures over `time` and `depth`, to which the factors are fitted in up to 30 runs.
    factors : dict, optional
        Multipliers of `wind`, `shortwave`, `longwave`, `light_extinction` and `deep_mixing`. Those
        that you give are not fitted. The others are 1 without `observed`.
    initial_temperature : float, str or xarray.DataArray, optional
        One value, or a profile over `depth`. By default the lake starts mixed, at the mean air
        temperature of the first 30 days, or at 4 degC if that is more.

    Returns
    -------
    xarray.Dataset
        `temperature` over `time` and `depth`, `ice` (0 or 1) and `ice_thickness`, at noon of each day.
        The attributes hold each factor, as in `wind_factor`, and the `rmse` against `observed`.

    Examples
    --------
    >>> import pandas as pd, xarray as xr, lakeproc as lp
    >>> frost = {"shortwave": (40, "W/m2"), "longwave": (200, "W/m2"), "air_temperature": (-15, "degC"),
    ...          "relative_humidity": (80, "%"), "wind_speed": (4, "m/s"), "precipitation": (1, "mm/day")}
    >>> weather = xr.Dataset(
    ...     {name: ("time", [value] * 40, {"units": unit}) for name, (value, unit) in frost.items()},
    ...     {"time": pd.date_range("2021-01-01", periods=40)},
    ... )
    >>> hypsography = xr.DataArray([60, 0], {"depth": [0, 10]}, attrs={"units": "ha"})
    >>> lake = lp.temperature_from_weather(weather, hypsography, latitude=46, light_extinction=0.5)
    >>> lake["ice"][[0, -1]].values
    array([0., 1.])
    """
    table, zone = weather_table(weather)
    basin = Basin.of(hypsography)
    lake = Lake(
        basin,
        _number("latitude", latitude, "1", -90, 90),
        _number("light_extinction", light_extinction, "1/m", 0.01, 50),
        *_initial_profile(initial_temperature, table, basin.bottom),
    )
    chosen = checked_factors(factors, table)
    samples = None if observed is None else samples_of(observed, table, zone)
    if samples is not None:
        chosen = fit_factors(lake, table, samples, chosen)
    chosen = dict.fromkeys(BOUNDS, 1.0) | chosen

    result = run_glm(lake, table, chosen).drop_attrs(deep=False)
    for array in result.data_vars.values():
        array.attrs = {"units": array.attrs["units"]}
    result["time"].attrs = zones.noted(zone)
    result.attrs = {"source": "General Lake Model"} | {f"{name}_factor": chosen[name] for name in BOUNDS}
    if samples is not None:
        result.attrs["rmse"] = float(np.sqrt(np.mean(misfits(result, samples) ** 2)))
    return result


def _number(name: str, given: Given, unit: str, low: float, high: float) -> float:
    value = as_value(name, given, name)
    if value.dims or value.data.dtype.kind not in "iuf":
        raise InputError(f"{name} must be one number, not {given!r}.")
    if not low <= (number := float(in_unit(name, value, unit))) <= high:
        raise InputError(f"{name} must lie between {low:g} and {high:g}, but is {number:g}.")
    return number


def _initial_profile(given: Given, weather: pd.DataFrame, bottom: float) -> tuple[np.ndarray, np.ndarray]:
    """Depths from the surface to the bottom, and the temperature at each."""
    name, ends = "initial_temperature", np.array([0, bottom])
    if isinstance(given, xr.DataArray) and given.dims:
        depths, value = by_depth(name, numbers_over(name, given, "depth"))
        celsius = in_unit(name, value, "degC")
        depths, celsius = depths[~np.isnan(celsius)], celsius[~np.isnan(celsius)]
        if not celsius.size or celsius.min() < 0 or celsius.max() > 45:
            raise InputError(f"{name} needs values between 0 and 45 degC. Check its `units`.")
        at = np.union1d(ends, depths[depths < bottom])
        return at, np.interp(at, depths, celsius)
    if given is None:
        air = weather["AirTemp"].resample(30 * DAY).mean().clip(lower=_DENSEST)
        given = air.iloc[0]
        if given > air.min() + _WARM_SEASON:
            warn(
                f"The weather starts in a warm season, so the lake starts at {given:.0f} degC from top to "
                "bottom. Its deep water may be far too warm until it next mixes. Start in winter or early "
                "spring, or give initial_temperature."
            )
    return ends, np.full(2, _number(name, given, "degC", 0, 45))
