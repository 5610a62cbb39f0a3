"""Simulations of the published lakes, of a user's own, and of a synthetic one."""

from pathlib import Path

import pandas as pd

import lakeproc as lp
from lakeproc.core.errors import warn
from lakeproc.io.folders import lake_folder
from lakeproc.presets._common import lake_key, one_of, seasons
from lakeproc.presets.mccullough2018 import files, lakes, wiring

model = wiring.with_pools()


def _model(poc: str) -> lp.Model:
    return model if one_of("POC structure", poc, ("pools", "routed")) == "pools" else wiring.routed()


def simulation(
    lake: str = "trout", data: str | Path | None = None, *, poc: str = "pools", fit: str = "best"
) -> lp.Simulation:
    """A lake from its folder in `data`, laid out as the authors did.

    `poc` is "pools", the paper's structure, or "routed", their program's. `fit` is "best" (behind their
    saved runs), "paper" (behind the paper's results) or "table4". A lake that is not one of the five
    needs a configuration file, and starts from Trout's fitted parameters.
    """
    key = lake_key(lake)
    try:
        folder = lake_folder("mccullough2018", lake, data)
    except lp.InputError as error:
        if data is None or not Path(data).expanduser().is_dir():
            one_of("lake", lake, lakes.NAMES)
        raise error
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
    return lp.Simulation(
        _model(poc), forcing, parameters, observations, attrs={"preset": "mccullough2018", "lake": key}
    )


def example(*, poc: str = "pools") -> lp.Simulation:
    """Trout Lake's parameters under three years of synthetic seasons."""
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
    return lp.Simulation(_model(poc), forcing, lakes.parameters("trout"), attrs=attrs)
