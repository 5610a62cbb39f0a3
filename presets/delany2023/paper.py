"""The paper's tables for one run, and its published values beside ours."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.analysis.origins import untraced
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.io.folders import lake_folder
from lakeproc.presets._common import NOT_RUN, Report, comparison
from lakeproc.presets.delany2023 import lakes
from lakeproc.presets.delany2023.build import simulation
from lakeproc.presets.delany2023.results import OBSERVED, annual_budget, anoxia, hypolimnetic_respiration

_BURIAL, _SEDIMENT, _ONSET = (
    "burial, % of inputs",
    "sediment, % of respiration",
    "anoxia in 2005, day of year",
)
_NEP = "net ecosystem production"
_TUNED = "not independent: sediment respiration was tuned to it"
# The paper's text gives only the ends of each range over the lakes.
_PUBLISHED = {
    ("mendota", "surface oxygen RMSE"): (np.nan, "not reached: the paper has at most 2.11 in every lake"),
    ("mendota", "deep oxygen RMSE"): (
        1.22,
        "not reached over all years, which the paper's text says it covers",
    ),
    ("mendota", "deep oxygen RMSE, 2010-14"): (1.22, "the years that the paper's captions name"),
    ("mendota", "surface DOC RMSE"): (np.nan, "the paper: above 1"),
    ("mendota", _ONSET): (np.nan, "the paper: early July; not reached, ours is earlier"),
    ("monona", "surface oxygen RMSE"): (2.11, ""),
    ("monona", "surface DOC RMSE"): (np.nan, "the paper: above 1"),
    ("monona", _ONSET): (np.nan, "the paper: late June; not reached, ours is earlier"),
    ("trout", "surface oxygen RMSE"): (0.74, "against layer means that are not the authors'"),
    ("trout", "surface DOC RMSE"): (0.41, ""),
    ("trout", "surface DOC RMSE, 2010-14"): (0.41, "the years that the paper's captions name"),
    ("allequash", "deep oxygen RMSE"): (2.77, ""),
    ("allequash", "surface DOC RMSE"): (0.70, "not matched over all years"),
    ("allequash", "surface DOC RMSE, 2010-14"): (0.70, "the years that the paper's captions name"),
    ("allequash", _BURIAL): (34.1, _TUNED),
    ("sparkling", "deep oxygen RMSE"): (2.77, ""),
    ("sparkling", _BURIAL): (5.25, _TUNED),
}
_SEDIMENT_SHARES = {("mendota", "monona", "trout"): 14.1, ("sparkling", "big_muskellunge"): 18.7}


def report(sim: lp.Simulation, engine: str = "auto") -> Report:
    r"""Run a simulation, and tabulate its budgets, deep respiration, anoxia and fit to any observations.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset, changed or not.
    engine : {"auto", "compiled", "xsimlab"}, default "auto"
        What carries out the run, as in `sim.run`.

    Returns
    -------
    Report
        A dictionary of tables by title. Its `result` is the Dataset that they were made from.

    Examples
    --------
    >>> from lakeproc.presets import delany2023
    >>> print(*delany2023.report(delany2023.example()), sep="\n")
    Budgets (g m-2 yr-1)
    Organic carbon by year (g m-2)
    Sources of hypolimnetic respiration
    Hypolimnetic oxygen below 1 g m-3 (days)
    """
    result = sim.run(engine=engine)
    budgets = {
        substance: lp.budget(untraced(result), substance=substance).drop_dims("process").to_pandas()
        for substance in dict.fromkeys(
            each.attrs["substance"] for each in result.filter_by_attrs(role="pool").values()
        )
    }
    tables = {
        "Budgets (g m-2 yr-1)": pd.concat(budgets, axis=1),
        "Organic carbon by year (g m-2)": annual_budget(result),
    }
    if "layer" in result.dims:
        sources = hypolimnetic_respiration(result).sum() * DAYS_PER_YEAR / float(result["time_step"].sum())
        tables["Sources of hypolimnetic respiration"] = pd.DataFrame(
            {"g m-2 yr-1": sources, "%": 100 * sources / sources.sum()}
        )
        if "oxygen" in result:
            tables["Hypolimnetic oxygen below 1 g m-3 (days)"] = anoxia(result)
    if sim.observations is not None:
        tables["Fit to observations (g m-3; secchi in m)"] = lp.score(
            _as_observed(sim, result), sim.observations
        )
    return Report(tables, result)


def _as_observed(sim: lp.Simulation, result: xr.Dataset) -> xr.Dataset:
    """A column's means over the paper's layers, if the observations are such means."""
    observed, forcing = sim.observations, sim.forcing
    is_by_layer = "layer" in getattr(observed, "dims", ())
    if not (is_by_layer and "depth" in result.dims and "thermocline_depth" in forcing):
        return result
    hypsography = sim.parameters[f"{sim.model.structure.geometry}__hypsography"]
    shared = result[[name for name in observed if name in result]]
    return (
        lp.layer_means(shared, hypsography, forcing["thermocline_depth"])
        if "depth" in shared.dims
        else shared
    )


def _figures(result: xr.Dataset, observations: xr.Dataset | None) -> dict[str, float]:
    figures: dict[str, float] = {}
    if observations is not None:
        for suffix, years in (("", slice(None)), (", 2010-14", slice("2010", "2014"))):
            errors = lp.score(result, observations.sel(time=years))["rmse"]
            figures |= {
                f"{name} RMSE{suffix}": errors[row] for name, row in OBSERVED.items() if row in errors
            }
    mean, sources = annual_budget(result).mean(), hypolimnetic_respiration(result).sum()
    respiration = mean["water_respiration"] + mean["sediment_respiration"]
    return figures | {
        "production": mean["production"],
        _NEP: mean["net_ecosystem_production"],
        _BURIAL: 100 * mean["burial"] / (mean["production"] + mean["load"]),
        _SEDIMENT: 100 * mean["sediment_respiration"] / respiration,
        "POC, % of deep respiration": 100 * sources["poc"] / sources.sum(),
        "DOC, % of deep respiration": 100 * sources["doc"] / sources.sum(),
        _ONSET: anoxia(result)["onset"].dt.day_of_year[2005],
    }


def _note(lake: str, quantity: str) -> str:
    sign = "positive" if lake in (*lakes.SOUTHERN, "allequash") else "negative"
    return {
        _NEP: f"the paper: {sign}; sediment respiration bears on it",
        "DOC, % of deep respiration": "the paper: the smallest source",
    }.get(quantity, "")


def reproduce(data: str | Path | None = None) -> pd.DataFrame:
    """Put the paper's figures beside this model's, for each lake whose files are there.

    The table also lists the values that we inferred. Errors are in g/m³ (Secchi depth in m), and production
    is in g C/m² a year.

    Parameters
    ----------
    data : str or path, optional
        The folder that holds the lakes' folders. By default it is `$LAKEPROC_DATA/delany2023`, and then the
        place to which `lakeproc fetch delany2023` downloads.

    Returns
    -------
    pandas.DataFrame
        A row for each case and quantity, with the columns `published`, `computed` and `note`.

    Examples
    --------
    >>> from lakeproc.presets import delany2023
    >>> table = delany2023.reproduce()  # needs the authors' data
    >>> table.loc["trout", ["published", "computed"]].loc[["surface DOC RMSE"]].round(2)
                      published  computed
    quantity
    surface DOC RMSE       0.41      0.35
    """
    rows: list[tuple[Any, ...]] = []
    figures, absent = {}, []
    for lake in lakes.NAMES:
        try:
            for needed in (lake, lakes.UPSTREAM.get(lake, lake)):
                lake_folder("delany2023", needed, data)
        except lp.InputError as error:
            absent.append(error)
            known = {name: value for (each, name), (value, _) in _PUBLISHED.items() if each == lake}
            rows += [
                (lake, name, value, np.nan, NOT_RUN)
                for name, value in ({"production": np.nan} | known).items()
            ]
        else:
            sim = simulation(lake, data)
            figures[lake] = _figures(sim.run(), sim.observations)
            for name, value in figures[lake].items():
                published, note = _PUBLISHED.get((lake, name), (np.nan, _note(lake, name)))
                rows.append((lake, name, published, value, note))
        rows += [
            (lake, name, np.nan, lakes.parameters(lake)[name], origin)
            for name, (origin, where) in lakes.INFERRED.items()
            if lake in where
        ]
    if not figures:
        raise absent[0]
    for group, published in _SEDIMENT_SHARES.items():
        mean = np.mean([figures[lake][_SEDIMENT] if lake in figures else np.nan for lake in group])
        note = "not run: a lake's input files are absent" if np.isnan(mean) else _TUNED
        rows.append((f"mean of {', '.join(group)}", _SEDIMENT, published, mean, note))
    return comparison(rows)
