"""Simulations of the published lakes, of a user's own, and of a synthetic one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.errors import warn
from lakeproc.io.folders import lake_folder
from lakeproc.presets._common import daily_euler, lake_key, one_of, seasons
from lakeproc.presets._downloads import HARP, is_harp
from lakeproc.presets._own_lake import OwnLake, amended
from lakeproc.presets.mccullough2018 import files, lakes, wiring
from lakeproc.simulation import with_published_flows

model = wiring.with_pools()


def _model(poc: str) -> lp.Model:
    return model if one_of("POC structure", poc, ("pools", "routed")) == "pools" else wiring.routed()


# The paper empties its POC every day, so those pools hold just one day's supply.
_STEP_ERRORS = {"poc_allochthonous": 1.0, "poc_autochthonous": 1.0}

# What a user's lake takes from the paper besides its rates, and the input without which each has no effect
_BORROWED = {
    "stream_poc__ratio": ("g of POC per g of DOC in the inflow, on which burial rests", None),
    "buried_allochthonous": ("is the fraction of the catchment's POC that is buried", None),
    "buried_autochthonous": ("is the fraction of the algae's POC that is buried", None),
    "rain_load__concentration": ("mg/L of DOC in rain", "precipitation"),
    "groundwater_load__concentration": ("mg/L of DOC in groundwater", "groundwater__share"),
    "litter_load__rate": ("g of POC a day per metre of wooded shore", "litter_load__canopy"),
    "wetland_load__rate": ("g of DOC a day per metre of wetland shore", "wetland_load__share"),
    "wetland_poc__ratio": ("g of POC per g of DOC from wetland", "wetland_load__share"),
}


def simulation(
    lake: str = "trout",
    data: str | Path | None = None,
    *,
    forcing: xr.Dataset | None = None,
    parameters: Mapping[str, Any] | None = None,
    observations: Any = None,
    poc: str = "pools",
    fit: str = "best",
) -> lp.Simulation:
    """Set up one of the paper's lakes from the authors' files, or your own lake.

    Parameters
    ----------
    lake : str, default "trout"
        "trout", "monona", "vanern", "toolik" or "harp". Any other lake needs a folder in the authors' layout
        with a configuration file, and starts from Trout's fitted parameters. With `forcing`, the lake only
        lends its rates.
    data : str or path, optional
        The folder that holds the lakes' folders. By default it is `$LAKEPROC_DATA/mccullough2018`, and then
        the place to which `lakeproc fetch mccullough2018` downloads.
    forcing : xarray.Dataset, optional
        The drivers of your own lake, over dates, as `lp.prepare` returns them. An error lists what else the
        lake needs, and the simulation's `attrs["stand_ins"]` lists what was assumed.
    parameters : dict, optional
        Values by name, as for `sim.set`. They take the place of the preset's.
    observations : xarray.Dataset, pandas.DataFrame or path, optional
        Samples to compare the model with, or a file of them.
    poc : {"pools", "routed"}, default "pools"
        How particulate carbon is treated. "pools" is the paper's structure, and "routed" is that of the
        authors' program.
    fit : {"best", "paper", "table4"}, default "best"
        Which fitted parameters to use, as for `parameters`.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import lakeproc as lp
    >>> sim = lp.presets.mccullough2018.simulation("trout")  # needs the authors' data
    >>> lp.score(sim.run(), sim.observations)[["n", "rmse"]].round(2)
                n  rmse
    variable
    doc        96  0.45
    oxygen    348  0.87
    """
    if forcing is None:
        return amended(_from_folder(lake, data, poc, fit), parameters, observations)
    return _own(OwnLake("mccullough2018", forcing, parameters, observations, data), lake, poc, fit)


def _own(own: OwnLake, lake: str, poc: str, fit: str) -> lp.Simulation:
    own.box()
    own.surface_only()
    own.require(
        lake__shoreline="m",
        temperature="degC, at the surface",
        discharge="m3/day of surface inflow",
        inflow_doc="mg/L",
        chlorophyll="ug/L",
        secchi_depth="m",
    )
    own.starting_doc(
        {"doc_allochthonous": lakes.ALLOCHTHONOUS_START, "doc_autochthonous": 1 - lakes.ALLOCHTHONOUS_START}
    )
    own.outflow()
    rates = {
        name: value
        for name, value in lakes.parameters(lake, fit).items()
        if not name.startswith("lake__") and not name.endswith("__initial")
    }
    for name, (meaning, source) in _BORROWED.items():
        if source is None or source in own:
            own.borrows(name, f"{rates[name]:g} {meaning}")
    own.default("precipitation", 0, "none, so rain brings no carbon")
    own.default("groundwater__share", 0, "no groundwater")
    own.default("litter_load__canopy", 0, "no trees on the shore")
    own.default("wetland_load__share", 0, "no wetland on the shore")
    own.default("oxygen_saturation__altitude", 0, "sea level")
    chosen = _model(poc) if "lake__volume" in own else _model(poc).update_processes({"lake": p.MixedLake})
    return own.simulation(chosen, rates, f"those of {lake_key(lake)} in McCullough et al. (2018)")


def _from_folder(lake: str, data: str | Path | None, poc: str, fit: str) -> lp.Simulation:
    key = lake_key(lake)
    try:
        folder = lake_folder("mccullough2018", lake, data)
    except lp.InputError:
        if is_harp(lake):
            raise lp.InputError(f"{HARP} If you have them, give their place as `data` (--data).") from None
        if data is None or not Path(data).expanduser().is_dir():
            one_of("lake", lake, lakes.NAMES)
        raise
    name = folder.name
    parameters = lakes.parameters(key if key in lakes.NAMES else "trout", fit)
    if key not in lakes.NAMES or any(folder.glob("[Cc]onfiguration*")):
        parameters |= lakes.from_configuration(files.read_configuration(folder, name))
    if key not in lakes.NAMES:
        fitted = ", ".join(lakes.FITTED)
        warn(f"The paper has no fit for {name}, so {fitted} are Trout's. Set or calibrate them.")
    forcing = files.read_forcing(folder, name, flow_season=lakes.FLOW_SEASONS.get(key))
    has_samples = any(folder.glob("*[Vv]alidation*"))
    observations = files.read_observations(folder, name, forcing["time"]) if has_samples else None
    sim = lp.Simulation(
        _model(poc),
        forcing,
        parameters,
        observations,
        **daily_euler({"preset": "mccullough2018", "lake": key}, _STEP_ERRORS),
    )
    return with_published_flows(sim) if key in lakes.NAMES else sim


def example(*, poc: str = "pools") -> lp.Simulation:
    """Set up Trout Lake's parameters under three years of synthetic seasons, which needs no data files.

    Parameters
    ----------
    poc : {"pools", "routed"}, default "pools"
        How particulate carbon is treated, as for `simulation`.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> from lakeproc.presets import mccullough2018
    >>> round(mccullough2018.example().run()["doc"].mean().item(), 1)
    3.2
    """
    forcing = seasons(
        pd.date_range("2001-01-01", "2003-12-31"),
        {
            "temperature": (1, 22, 205, "degC"),
            "discharge": (0.7, 1.6, 120, "m3/s"),
            "outflow_discharge": (0.7, 1.6, 120, "m3/s"),
            "inflow_doc": (4, 6, 150, "mg/L"),
            "precipitation": (1, 3.5, 190, "mm/day"),
            "chlorophyll": (1, 3.5, 150, "ug/L"),
            "secchi_depth": (4.5, 6, 20, "m"),
        },
    )
    attrs = {"preset": "mccullough2018", "forcing": "synthetic"}
    return with_published_flows(
        lp.Simulation(_model(poc), forcing, lakes.parameters("trout"), **daily_euler(attrs, _STEP_ERRORS))
    )
