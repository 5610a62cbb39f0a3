"""The paper's statistics, and its published values beside ours."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.analysis.origins import untraced
from lakeproc.analysis.score import pairs
from lakeproc.io.folders import lake_folder
from lakeproc.presets._common import NOT_RUN, Report, comparison
from lakeproc.presets._wired import organic, terms
from lakeproc.presets.mccullough2018.build import simulation

TERMS = ("load", "production", "mineralization", "burial", "export")
# Table 5 (means, then standard deviations, of TERMS) and Table 4 (RMSE, NSE) of the December 2017 draft
PUBLISHED = {
    "trout": ((13.35, 28.17, 37.45, 1.19, 3.95), (2.68, 4.59, 5.98, 0.18, 0.88), (0.80, 0.95)),
    "monona": ((64.74, 54.23, 16.76, 43.81, 59.95), (24.16, 18.05, 1.99, 12.85, 20.58), (1.46, 0.70)),
    "vanern": ((32.25, 26.08, 29.20, 19.85, 12.12), (5.81, 4.91, 2.35, 3.14, 1.84), (0.87, 0.96)),
    "toolik": ((76.19, 11.27, 23.68, 6.67, 55.59), (64.78, 3.36, 3.52, 5.55, 53.53), (1.19, 0.79)),
    "harp": ((39.88, 32.03, 47.46, 5.30, 17.60), (10.71, 7.99, 9.42, 0.95, 4.86), (1.22, 0.86)),
}
_NOTES = {
    ("vanern", "export"): "the paper's 12.12 looks like a misprint of 10.12",
    ("vanern", "production SD"): "the paper's 4.91 looks like a misprint of 4.61",
    "pooled NSE*": "the paper's NSE has modelled and observed swapped",
    "pooled NSE": "high mostly because DOC and oxygen have different means",
    "DOC NSE": "not in the paper",
}


def _years(result: xr.Dataset) -> list[str]:
    return [str(year) for year in np.unique(result["time"].dt.year)]


def annual_budget(result: xr.Dataset) -> pd.DataFrame:
    """The budget's mean and the standard deviation among years, without the first and last calendar year.

    A run with no year between those two gives the mean of all its days, and no deviation. The budget is of
    organic carbon, with a further row for any other gain or loss that a changed model has.
    """
    if ensemble := [str(dim) for dim in untraced(result).dims if dim not in ("time", "layer", "depth")]:
        raise lp.InputError(
            f"This table is of one run, not an ensemble over {', '.join(ensemble)}. Use lp.budget(sim.run())."
        )
    every = _years(result)
    inner = every[1:-1]
    years = inner or every

    result = organic(result)
    rows = [*terms(lp.budget(result), TERMS), "storage", "residual"]

    def between(first: str, last: str) -> pd.Series:
        return lp.budget(result, slice(first, last))[rows].to_pandas()

    deviation = pd.DataFrame([between(year, year) for year in inner]).std() if inner else np.nan
    return between(years[0], years[-1]).to_frame("mean").assign(sd=deviation)


def pooled_fit(result: xr.Dataset, observations: xr.Dataset) -> dict[str, float]:
    """The paper's statistics, which join DOC and oxygen into one unweighted vector."""
    samples = pairs(result, observations)
    error = ((samples["observed"] - samples["modelled"]) ** 2).mean()
    return {
        "pooled RMSE": error**0.5,
        "pooled NSE": 1 - error / samples["observed"].var(ddof=0),
        "pooled NSE*": 1 - error / samples["modelled"].var(ddof=0),
    }


def report(sim: lp.Simulation, engine: str = "auto") -> Report:
    """Run a simulation, and tabulate its carbon budget and its fit to any observations.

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
    >>> from lakeproc.presets import mccullough2018
    >>> (budget,) = mccullough2018.report(mccullough2018.example()).values()
    >>> budget.loc[["load", "production", "burial"], "mean"].round(1).to_dict()
    {'load': 20.2, 'production': 34.1, 'burial': 1.6}
    """
    result = sim.run(engine=engine)
    budget = annual_budget(result)
    if published := PUBLISHED.get(sim.attrs.get("lake", "")):
        budget["published mean"], budget["published sd"] = (pd.Series(row, TERMS) for row in published[:2])
    span = "without the first and last calendar year" if len(_years(result)) > 2 else "over the whole run"
    tables = {f"Carbon budget (g m-2 yr-1), {span}": budget}
    if sim.observations is not None:
        fit, pooled = lp.score(result, sim.observations), pooled_fit(result, sim.observations)
        row = ("pooled", "all") if "layer" in result.dims else "pooled"
        fit.loc[row, ["n", "rmse", "nse"]] = fit["n"].sum(), pooled["pooled RMSE"], pooled["pooled NSE"]
        tables["Fit to observations (g m-3)"] = fit.astype({"n": int})
    return Report(tables, result)


def reproduce(data: str | Path | None = None) -> pd.DataFrame:
    """Put Tables 4 and 5 beside this model, with the paper's fits, for each lake whose files are there.

    Parameters
    ----------
    data : str or path, optional
        The folder that holds the lakes' folders. By default it is `$LAKEPROC_DATA/mccullough2018`, and then
        the place to which `lakeproc fetch mccullough2018` downloads.

    Returns
    -------
    pandas.DataFrame
        A row for each case and quantity, with the columns `published`, `computed` and `note`.

    Examples
    --------
    >>> from lakeproc.presets import mccullough2018
    >>> table = mccullough2018.reproduce()  # needs the authors' data
    >>> table.loc["trout", ["published", "computed"]].head(3).round(1)
                    published  computed
    quantity
    load                 13.4      13.4
    production           28.2      28.2
    mineralization       37.4      37.5
    """
    rows: list[tuple[Any, ...]] = []
    absent = []
    for lake, (means, deviations, (rmse, nse)) in PUBLISHED.items():
        published = dict(zip([*TERMS, *(f"{term} SD" for term in TERMS)], means + deviations, strict=True))
        published |= {"pooled RMSE": rmse, "pooled NSE*": nse}
        try:
            lake_folder("mccullough2018", lake, data)
        except lp.InputError as error:
            absent.append(error)
            rows += [(lake, term, published[term], np.nan, NOT_RUN) for term in TERMS]
            continue
        sim = simulation(lake, data, fit="paper")
        result = sim.run()
        budget = annual_budget(result).loc[list(TERMS)]
        computed = {**budget["mean"], **budget["sd"].add_suffix(" SD")}
        if sim.observations is not None:
            computed |= pooled_fit(result, sim.observations)
            computed["DOC NSE"] = lp.score(result, sim.observations).loc["doc", "nse"]
        for name, value in computed.items():
            rows.append(
                (
                    lake,
                    name,
                    published.get(name, np.nan),
                    value,
                    _NOTES.get((lake, name)) or _NOTES.get(name, ""),
                )
            )
    if len(absent) == len(PUBLISHED):
        raise absent[0]
    return comparison(rows)
