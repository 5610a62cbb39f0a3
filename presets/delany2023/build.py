"""Simulations of the published lakes, and of a synthetic one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.variables import LAYERS
from lakeproc.io.folders import lake_folder
from lakeproc.io.prepare.profiles import smooth_thermocline
from lakeproc.presets._common import daily_euler, one_of, seasons
from lakeproc.presets._own_lake import OwnLake, amended
from lakeproc.presets.delany2023 import files, lakes
from lakeproc.presets.delany2023.samples import read_samples
from lakeproc.presets.delany2023.wiring import model
from lakeproc.simulation import with_published_flows

_LIGHT = {"once_shaded": p.MeanLight, "twice_shaded": p.TwiceShadedLight}
_SMOOTHING_DAYS = 14
_FERTILE = 30  # µg/L of phosphorus: our line between lakes like Trout and lakes like Mendota
_POC_PER_DOC = 0.1  # in streams, as in McCullough et al. (2018)

_STEP_ERRORS = {"doc_labile": 0.2, "poc_labile": 0.12, "poc_recalcitrant": 0.58, "oxygen": 0.13}


def simulation(
    lake: str | None = None,
    data: str | Path | None = None,
    *,
    forcing: xr.Dataset | None = None,
    parameters: Mapping[str, Any] | None = None,
    observations: Any = None,
    light: str = "once_shaded",
    smoothing_days: int | None = None,
) -> lp.Simulation:
    """Set up one of the paper's six lakes from 1995 to 2014, from the authors' files, or your own lake.

    Parameters
    ----------
    lake : str, optional
        "mendota", which is the default, "monona", "trout", "allequash", "sparkling" or "big_muskellunge".
        Monona runs Mendota for its inflow. With `forcing`, the lake only lends its rates. They are then by
        default Mendota's if your mean total phosphorus is 30 µg/L or more, and otherwise Trout's.
    data : str or path, optional
        The folder that holds the lakes' folders. By default it is `$LAKEPROC_DATA/delany2023`, and then the
        place to which `lakeproc fetch delany2023` downloads.
    forcing : xarray.Dataset, optional
        The drivers of your own lake, over dates, as `lp.prepare` returns them. An error lists what else the
        lake needs, and the simulation's `attrs["stand_ins"]` lists what was assumed.
    parameters : dict, optional
        Values by name, as for `sim.set`. They take the place of the preset's.
    observations : xarray.Dataset, pandas.DataFrame or path, optional
        Samples to compare the model with, or a file of them.
    light : {"once_shaded", "twice_shaded"}, default "once_shaded"
        "twice_shaded" dims the hypolimnion as the paper does.
    smoothing_days : int, optional
        The length of the thermocline's running mean in one of the paper's lakes, by default 14. With 1, the
        thermocline stays as it is in the file.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import lakeproc as lp
    >>> sim = lp.presets.delany2023.simulation("mendota")  # needs the authors' data
    >>> lp.score(sim.run(), sim.observations).loc["oxygen", ["n", "rmse"]].round(1)
                   n  rmse
    layer
    epilimnion   310   2.3
    hypolimnion  197   2.0
    """
    light = one_of("light", light, _LIGHT)
    if forcing is None:
        lake = one_of("lake", "mendota" if lake is None else lake, lakes.NAMES)
        days = _SMOOTHING_DAYS if smoothing_days is None else smoothing_days
        return amended(_from_folder(lake, data, light, days), parameters, observations)
    if smoothing_days is not None:
        raise lp.InputError(
            "`smoothing_days` is for the published lakes. Leave it out, and smooth your own thermocline_depth."
        )
    return _lit(_own(OwnLake("delany2023", forcing, parameters, observations, data), lake), light)


def _lit(sim: lp.Simulation, light: str) -> lp.Simulation:
    return sim if _LIGHT[light] is p.MeanLight else sim.swap(light=_LIGHT[light])


def _own(own: OwnLake, lake: str | None) -> lp.Simulation:
    has_profiles = bool(own.lacking)  # which wait for the hypsography, and then give the thermocline
    if not has_profiles:
        own.require(
            lake__hypsography="area over depth",
            temperature="degC, by layer or as profiles",
            thermocline_depth="m; 0 or missing while mixed",
        )
    own.require(shortwave="W/m2", wind_speed="m/s", total_phosphorus="ug/L", discharge="m3/day of inflow")
    own.starting_doc({"doc_recalcitrant": 1})
    own.outflow()
    own.default("ice", 0, "none")
    own.default("oxygen_saturation__altitude", 0, "sea level")
    if "secchi_depth" in own.forcing:
        own.remove("secchi_depth")
        own.stand_ins.append("secchi_depth: modelled, not forced. Give samples as observations of secchi")
    if "temperature" in own and not {"layer", "depth"} & set(own.value("temperature", "degC").dims):
        own.stand_ins.append("temperature: the same in both layers")

    load = "load_doc_recalcitrant__concentration"
    if "inflow_doc" in own:
        own.parameters.setdefault(load, own.value("inflow_doc", "g C/m3"))
        own.remove("inflow_doc")
    if load in own:
        poc = (_POC_PER_DOC * own.value(load, "g C/m3")).assign_attrs(units="g C/m3")
        own.default("load_poc_recalcitrant__concentration", poc, "a tenth of the inflow's DOC")
    else:
        own.require(inflow_doc="mg/L")
    own.borrows("load_doc_labile__concentration", "none, so all of the inflow's DOC is recalcitrant")
    own.borrows("load_poc_labile__concentration", "none, so all of the inflow's POC is recalcitrant")

    is_fertile = False
    if "total_phosphorus" in own:
        phosphorus = own.value("total_phosphorus", "mg P/m3")
        is_fertile = bool(phosphorus.mean() >= _FERTILE)
        least, most, note = float(phosphorus.min()), float(phosphorus.max()), "from the range of the forcing"
        if "time" not in phosphorus.dims or most - least < 1e-6 * most:
            least, most, note = 0, 2 * float(phosphorus.mean()), "such that phosphorus halves production"
        own.default("production__least_phosphorus", least, note)
        own.default("production__most_phosphorus", most, note)
    lake = one_of("lake", lake or ("mendota" if is_fertile else "trout"), lakes.NAMES)
    rates = {name: value for name, value in lakes.parameters(lake).items() if not name.endswith("__initial")}
    return own.simulation(model, rates, f"this preset's for {lake}, after Delany et al. (2023)")


def _from_folder(lake: str, data: str | Path | None, light: str, smoothing_days: int) -> lp.Simulation:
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
        **daily_euler({"preset": "delany2023", "lake": lake}, _STEP_ERRORS),
    )
    sim = _lit(sim, light)
    if upstream:
        sim = sim.fed_by(simulation(upstream, data, light=light, smoothing_days=smoothing_days))
    return with_published_flows(sim)


def example() -> lp.Simulation:
    """Set up Lake Mendota's shape and parameters under two years of synthetic seasons, with no data files.

    Returns
    -------
    Simulation

    Examples
    --------
    In August there is oxygen (g/m³) in the epilimnion, but hardly any in the hypolimnion.

    >>> from lakeproc.presets import delany2023
    >>> delany2023.example().run()["oxygen"].sel(time="2002-08-15").values.round(1)
    array([9.2, 0. ])
    """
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
    return lp.Simulation(
        model,
        forcing,
        parameters,
        **daily_euler({"preset": "delany2023", "forcing": "synthetic"}, _STEP_ERRORS),
    )
