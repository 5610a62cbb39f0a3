"""Simulations of the NTL lakes, of a user's own lake, and of a synthetic one."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.core.aliases import Given
from lakeproc.presets._common import daily_euler, one_of, seasons
from lakeproc.presets._own_lake import HYPSOGRAPHY, OwnLake, amended, borrowed_rates
from lakeproc.presets.column import lakes
from lakeproc.presets.column.temperature import daily_temperature, from_weather
from lakeproc.presets.column.wiring import model

_YEARS = slice(lakes.TRAINING.start, lakes.TESTING.stop)
_SURFACE = slice(0, 4)  # m
_STEP_ERRORS = {"oxygen": 0.15, "poc": 0.5}
_SHARED = "those that we fitted to five Wisconsin lakes at once"


def simulation(
    lake: str | None = None,
    data: str | Path | None = None,
    *,
    forcing: xr.Dataset | None = None,
    parameters: Mapping[str, Given] | None = None,
    observations: Given = None,
    temperature: str | None = None,
) -> lp.Simulation:
    """Set up an NTL lake from 1995 to 2014, with the rates that we fitted to 1995–2009, or your own lake.

    Parameters
    ----------
    lake : str, optional
        A lake of `lp.datasets.ntl`, by default "mendota". With `forcing`, it only lends its rates, which are
        otherwise those of one fit to five lakes at once.
    data : str or path, optional
        The folder that holds the lakes' folders. By default it is `$LAKEPROC_DATA/ntl`, and then the place to
        which `lakeproc fetch ntl` downloads.
    forcing : xarray.Dataset, optional
        The drivers of your own lake, over dates, as `lp.prepare` returns them. An error lists what else the
        lake needs, and the simulation's `attrs["stand_ins"]` lists what was assumed.
    parameters : dict, optional
        Values by name, as for `sim.set`. They take the place of all others.
    observations : xarray.Dataset, pandas.DataFrame or path, optional
        Samples, or a file of them, in place of the lake's own oxygen.
    temperature : {"observed", "weather"}, optional
        "observed" takes profiles and ice as they were measured, and "weather" has GLM compute both. The
        default is "weather" only for a forcing that has `air_temperature` and no `temperature`.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import lakeproc as lp
    >>> sim = lp.presets.column.simulation("allequash")  # needs the authors' data
    >>> scores = lp.score(sim.run(), sim.observations, climatology=slice("1995", "2009"))
    >>> scores[["rmse", "climatology_rmse"]].round(1)
              rmse  climatology_rmse
    variable
    oxygen     1.3               1.7
    """
    if temperature is not None:
        temperature = one_of("source of temperature", temperature, ("observed", "weather"))
    if forcing is None:
        return amended(_ntl(lake or "mendota", data, temperature == "weather"), parameters, observations)
    return _own(_OwnColumn("column", forcing, parameters, observations, data), lake, temperature)


def _ntl(name: str, data: str | Path | None, is_from_weather: bool) -> lp.Simulation:
    lake = lp.datasets.ntl(name, data)
    weather = lake.weather.sel(time=_YEARS)
    secchi = float(lake.secchi_depth.sel(time=lakes.TRAINING).mean())
    phosphorus = float(lake.chemistry["total_phosphorus"].sel(time=lakes.TRAINING, depth=_SURFACE).median())
    if is_from_weather:
        physics = from_weather(weather, lake.hypsography, lake.latitude, secchi, lakes.glm_factors(lake.name))
    else:
        profiles = daily_temperature(lake.profiles["temperature"].sel(time=slice("1994", "2015")), lake.ice)
        # The southern lakes' record starts when they freeze, a few days into 1995.
        profiles = profiles.reindex(time=weather["time"], method="nearest", tolerance=pd.Timedelta(days=60))
        physics = xr.Dataset({"temperature": profiles, "ice": lake.ice.reindex(time=weather["time"])})
    attrs = {
        "preset": "column",
        "lake": lake.name,
        "temperature": "temperature from the weather" if is_from_weather else "observed temperature",
    }
    if lake.name in lakes.NAMES:
        rates, attrs["rates"] = lakes.fitted(lake.name), "rates fitted by us to 1995-2009"
    else:
        rates, attrs["stand_ins"] = lakes.SHARED, borrowed_rates(_SHARED)
    known = {
        HYPSOGRAPHY: lake.hypsography,
        "oxygen_saturation__altitude": lake.altitude,
        "secchi_depth": secchi,
        "total_phosphorus": phosphorus,
    }
    oxygen = lake.profiles[["oxygen"]].sel(time=_YEARS).dropna("time", how="all").dropna("depth", how="all")
    return lp.Simulation(
        model,
        weather[["shortwave", "wind_speed"]].drop_attrs(deep=False).assign(physics),
        lakes.FIXED | rates | known,
        oxygen,
        **daily_euler(attrs, _STEP_ERRORS),
    )


class _OwnColumn(OwnLake):
    def _layers_from_profiles(self) -> None:
        """Do nothing, because a column uses the profiles themselves and needs no layers."""


def _own(own: OwnLake, lake: str | None, temperature: str | None) -> lp.Simulation:
    own.require(
        lake__hypsography="area over depth",
        shortwave="W/m2",
        wind_speed="m/s",
        secchi_depth="m",
        total_phosphorus="ug/L, near the surface",
    )
    if temperature is None and "temperature" not in own and "air_temperature" in own:
        temperature = "weather"
    if temperature == "weather":
        _add_physics(own)
    else:
        own.require(temperature="degC, as profiles; or else air_temperature and the rest of the weather")
        own.remove("latitude")
        _fill_profiles(own)
    own.default("ice", 0, "none")
    own.default("oxygen_saturation__altitude", 0, "sea level")
    if "oxygen__initial" not in own:
        own.stand_ins.append("oxygen__initial: saturated at all depths")
    if lake is None:
        rates, source = lakes.SHARED, _SHARED
    else:
        lake = one_of("fitted lake", lake, lakes.NAMES)
        rates, source = lakes.fitted(lake), f"those that we fitted to {lake}"
    options = daily_euler({}, _STEP_ERRORS)
    sim = own.simulation(model, lakes.FIXED | rates, source, method=options["method"])
    sim.attrs.update(options["attrs"])
    return sim


def _add_physics(own: OwnLake) -> None:
    own.require(latitude="degrees north, to compute temperature from the weather")
    if not own.lacking:
        secchi, latitude = float(own.value("secchi_depth", "m").mean()), float(own.value("latitude", "1"))
        shape = own.parameters[HYPSOGRAPHY] if HYPSOGRAPHY in own.parameters else own.forcing[HYPSOGRAPHY]
        own.remove("temperature")
        weather = own.forcing.drop_dims("depth", errors="ignore")
        physics = from_weather(weather, shape, latitude, secchi, {})
        if "ice" in own:
            physics = physics.drop_vars("ice")
        # Other profiles keep their own depths, which one Dataset cannot hold beside GLM's.
        own.parameters |= {str(name): own.forcing[name] for name in own.forcing if name not in weather}
        own.forcing = weather.assign(physics)
        own.stand_ins.append(f"{' and '.join(map(str, physics))}: from the weather, by GLM, not fitted")
    own.remove("latitude")


def _fill_profiles(own: OwnLake) -> None:
    """Fill the gaps in each temperature profile from its other depths.

    Gaps arise when a sensor is out, and when a hypsography in the same Dataset brings depths of its own.
    """
    if "temperature" not in own:
        return
    if "depth" not in own.value("temperature", "degC").dims:
        own.stand_ins.append("temperature: the same at all depths, so the lake never stratifies")
    elif "temperature" in own.forcing:
        own.forcing = own.forcing.dropna("depth", how="all", subset=["temperature"])
        profiles = own.forcing["temperature"]
        if profiles.ndim == 2 and profiles.isnull().any() and profiles.notnull().any("depth").all():
            table = profiles.transpose("time", "depth").to_pandas().sort_index(axis=1)
            filled = xr.DataArray(table.interpolate("index", axis=1, limit_direction="both"))
            own.forcing["temperature"] = profiles.fillna(filled)
            own.stand_ins.append("temperature: missing depths are filled from their neighbours")


def example() -> lp.Simulation:
    """Set up a lake like Mendota, with its rates, under two years of synthetic seasons, with no data files.

    Returns
    -------
    Simulation

    Examples
    --------
    In August there is oxygen (g/m³) in the top cell, but none in the deepest.

    >>> from lakeproc.presets import column
    >>> august = column.example().run()["oxygen"].sel(time="2002-08-15")
    >>> august.isel(depth=[0, -1]).values.round()
    array([9., 0.])
    """
    time = pd.date_range("2001-01-01", "2002-12-31")
    forcing = seasons(
        time,
        {
            "temperature": (1, 24, 205, "degC"),
            "shortwave": (60, 270, 172, "W/m2"),
            "wind_speed": (3.5, 5, 20, "m/s"),
        },
    )
    day, surface = forcing["time"].dt.dayofyear, forcing["temperature"]
    depth = xr.DataArray(np.arange(26.0), dims="depth", attrs={"units": "m"})
    depth = depth.assign_coords(depth=depth)
    thermocline = day.copy(data=np.interp(day, [125, 170, 240, 305], [9, 8, 11, 22]))
    deep = surface.clip(max=11)
    profiles = deep + (surface - deep) / (1 + np.exp(depth - thermocline))
    ice = day < 75
    forcing = forcing.assign(
        temperature=profiles.where(~ice, surface + (4 - surface).clip(0) * depth / 25).assign_attrs(
            units="degC"
        ),
        ice=ice.astype(float).assign_attrs(units="1"),
    )
    known = {
        HYPSOGRAPHY: xr.DataArray([3900, 2400, 0], {"depth": [0, 11, 25]}, attrs={"units": "ha"}),
        "secchi_depth": "3.9 m",
        "total_phosphorus": "84 ug/L",
    }
    return lp.Simulation(
        model,
        forcing,
        lakes.FIXED | lakes.fitted("mendota") | known,
        **daily_euler({"preset": "column", "forcing": "synthetic"}, _STEP_ERRORS),
    )
