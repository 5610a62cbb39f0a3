"""Simulations of the published lakes, and of a synthetic one."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.variables import LAYERS
from lakeproc.io.folders import lake_folder
from lakeproc.io.profiles import smooth_thermocline
from lakeproc.presets._common import one_of, seasons
from lakeproc.presets.delany2023 import files, lakes
from lakeproc.presets.delany2023.samples import read_samples
from lakeproc.presets.delany2023.wiring import model

_LIGHT = {"once_shaded": p.MeanLight, "twice_shaded": p.TwiceShadedLight}


def simulation(
    lake: str = "mendota",
    data: str | Path | None = None,
    *,
    light: str = "once_shaded",
    smoothing_days: int = 14,
) -> lp.Simulation:
    """One of the six lakes from 1995 to 2014, from its folder in `data`. Monona runs Mendota for its inflow.

    `light="twice_shaded"` dims the hypolimnion as the paper does. `smoothing_days` is the length of the
    thermocline's running mean; 1 leaves it as it is in the file.
    """
    lake, light = one_of("lake", lake, lakes.NAMES), one_of("light", light, _LIGHT)
    folder, upstream = lake_folder("delany2023", lake, data), lakes.UPSTREAM.get(lake)
    hypsography = files.read_hypsography(folder)
    forcing = files.read_layers(folder)
    forcing["thermocline_depth"] = smooth_thermocline(forcing["thermocline_depth"], smoothing_days)
    forcing.update(files.read_weather(folder))
    gauged = lake_folder("delany2023", upstream, data) if upstream else folder
    forcing.update(files.read_flows(gauged, lakes.FLOW_FACTORS[lake], southern=lake in lakes.SOUTHERN))
    observations, phosphorus = read_samples(folder, lake, hypsography, forcing["thermocline_depth"])
    parameters = {
        **lakes.parameters(lake),
        "lake__hypsography": hypsography,
        # As parameters, these keep the range of all twenty years in a shorter run.
        "production__least_phosphorus": phosphorus.min("time", keep_attrs=True),
        "production__most_phosphorus": phosphorus.max("time", keep_attrs=True),
    }
    sim = lp.Simulation(
        model,
        forcing.assign(total_phosphorus=phosphorus),
        parameters,
        observations if observations.data_vars else None,
        attrs={"preset": "delany2023", "lake": lake},
    )
    if _LIGHT[light] is not p.MeanLight:
        sim = sim.swap(light=_LIGHT[light])
    if upstream:
        sim = sim.fed_by(simulation(upstream, data, light=light, smoothing_days=smoothing_days))
    return sim


def example() -> lp.Simulation:
    """Lake Mendota's shape and parameters under two years of synthetic seasons."""
    time = pd.date_range("2001-01-01", "2002-12-31")
    forcing = seasons(
        time,
        {
            "temperature": (1, 24, 205, "degC"),
            "shortwave": (60, 270, 172, "W/m2"),
            "wind_speed": (3.5, 5, 20, "m/s"),
            "discharge": (2, 5, 120, "m3/s"),
            "outflow_discharge": (2, 5, 120, "m3/s"),
            "total_phosphorus": (45, 110, 20, "ug/L"),
        },
    )
    day = forcing["time"].dt.dayofyear
    stratified = (day >= 125) & (day <= 285)
    depth = day.copy(data=np.interp(day, [125, 170, 240, 285], [9, 8, 11, 20])).where(stratified)
    deep = (10 + (day - 125) / 80).where(stratified)
    temperature = xr.concat([forcing["temperature"], deep], "layer").assign_coords(layer=list(LAYERS))
    forcing = forcing.assign(
        temperature=temperature.T.assign_attrs(units="degC"),
        thermocline_depth=depth.assign_attrs(units="m"),
        ice=(day < 85).astype(float).assign_attrs(units="1"),
    )
    parameters = {
        **lakes.parameters("mendota"),
        "lake__hypsography": xr.DataArray([3961, 0], {"depth": [0, 25.3]}, attrs={"units": "ha"}),
        "production__least_phosphorus": "15 ug/L",
        "production__most_phosphorus": "250 ug/L",
    }
    return lp.Simulation(model, forcing, parameters, attrs={"preset": "delany2023", "forcing": "synthetic"})
