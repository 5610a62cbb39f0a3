"""The paper's calibration, bootstrap and sensitivity analysis."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.analysis.fitting.fit import Fit
from lakeproc.analysis.fitting.objective import Objective
from lakeproc.presets.mccullough2018.lakes import FITS, FITTED

BOUNDS = dict(zip(FITTED, [(0.0003, 0.03), (0.003, 0.3), (0, 1), (0, 1)], strict=True))
FIGURE_3 = BOUNDS | {"respiration_allochthonous__rate": (0.0003, 0.003)}
# Table 4's standard errors of the mean of 100 refits
STANDARD_ERRORS = {
    "trout": (4.7e-5, 7.6e-3, 2.4e-2, 2.8e-2),
    "monona": (9.3e-5, 1.3e-2, 3.2e-2, 3.5e-2),
    "vanern": (5.1e-5, 8.0e-2, 1.8e-2, 4.7e-2),
    "toolik": (3.2e-5, 5.6e-3, 1.4e-5, 1.7e-2),
    "harp": (2.1e-5, 9.4e-5, 4.2e-5, 2.2e-2),
}
STARTS = 64  # only one start in eight finds the lower of Trout's two minima


def _present(sim: lp.Simulation, ranges: dict[str, Any]) -> dict[str, Any]:
    """Without the parameters that a changed model lacks."""
    values = sim.parameters
    return {name: ends for name, ends in ranges.items() if name in values}


def calibrate(sim: lp.Simulation, seed: int | None = 0, **options: Any) -> Fit:
    """Fit the paper's four free parameters again, within its bounds.

    They are the rates of respiration and the buried shares, of carbon from the land and from the lake. The
    objective is the paper's: Φ = Σ e_DOC² + (n_DOC / n_DO)² Σ e_DO², where e is a residual and n a number of
    samples.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset, changed or not.
    seed : int or None, default 0
        The same seed gives the same random draws. None gives new ones each time.
    **options
        Further arguments of `lp.calibrate`. By default there are 64 `starts`.

    Returns
    -------
    Fit

    Examples
    --------
    The fit finds the rate with which these samples were made.

    >>> from lakeproc.presets import mccullough2018
    >>> sim = mccullough2018.example()
    >>> truth = sim.set(respiration_allochthonous__rate=0.002).run()
    >>> samples = truth[["doc", "oxygen"]].isel(time=slice(None, None, 30))
    >>> fit = mccullough2018.calibrate(sim, observations=samples, starts=1)
    >>> round(fit.parameters["respiration_allochthonous__rate"], 4)
    0.002
    """
    chosen: dict[str, Any] = {
        name: options.get(name) for name in ("observations", "period", "validation", "step")
    }
    counts = Objective(sim, _present(sim, BOUNDS), **chosen).table["variable"].value_counts()
    weights = {"oxygen": counts["doc"] / counts["oxygen"]} if {"doc", "oxygen"} <= set(counts.index) else {}
    defaults: dict[str, Any] = {"weights": weights, "starts": STARTS}
    return lp.calibrate(sim, _present(sim, BOUNDS), seed=seed, **defaults | options)


def bootstrap(sim: lp.Simulation, n: int = 100, seed: int | None = 0, scheduler: Any = None) -> pd.DataFrame:
    """Fit the paper's four parameters, and give the spread of bootstrap refits.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset that has observations.
    n : int, default 100
        The number of refits.
    seed : int or None, default 0
        The same seed gives the same random draws. None gives new ones each time.
    scheduler : int or dask.distributed.Client, optional
        The number of threads, or a Dask cluster. By default all local cores are used.

    Returns
    -------
    pandas.DataFrame
        A row for each parameter. `fit` is the best fit, and `low` and `high` hold the central 95 % of the
        refits. `mean` is their mean, and `sem` is its standard error, which is the paper's measure. The
        values of Table 4 are beside them, if the lake is in it.

    Examples
    --------
    >>> from lakeproc.presets import mccullough2018
    >>> sim = mccullough2018.simulation("monona")  # needs the authors' data
    >>> table = mccullough2018.bootstrap(sim, n=2)  # only two refits, to save time
    >>> table.loc["respiration_allochthonous__rate", ["fit", "published mean"]].round(4).to_dict()
    {'fit': 0.0013, 'published mean': 0.0009}
    """
    fit = calibrate(sim, seed, scheduler=scheduler)
    refits = lp.bootstrap(fit, n, seed, scheduler).to_dataframe()
    table = pd.DataFrame(
        {
            "fit": pd.Series(fit.parameters),
            "low": refits.quantile(0.025),
            "high": refits.quantile(0.975),
            "mean": refits.mean(),
            "sem": refits.sem(),
        }
    )
    if (lake := sim.attrs.get("lake")) in STANDARD_ERRORS:
        table["published mean"] = pd.Series(FITS["table4"][lake], list(FITTED))
        table["published sem"] = pd.Series(STANDARD_ERRORS[lake], list(FITTED))
    return table


def sensitivity(sim: lp.Simulation) -> xr.Dataset:
    """Give the range of DOC on each day, as each free parameter alone takes 100 values, as in Fig. 3.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset, changed or not.

    Returns
    -------
    xarray.Dataset
        The `low` and `high` of DOC in g/m³, over `parameter` and `time`.

    Examples
    --------
    >>> from lakeproc.presets import mccullough2018
    >>> bands = mccullough2018.sensitivity(mccullough2018.example())
    >>> end = bands.sel(parameter="respiration_allochthonous__rate").isel(time=-1)
    >>> round(end["low"].item(), 1), round(end["high"].item(), 1)
    (2.1, 4.5)
    """
    bands, ranges = [], _present(sim, FIGURE_3)
    for name, (low, high) in ranges.items():
        doc = sim.set(**{name: xr.DataArray(np.linspace(low, high, 100), dims="value")}).run(outputs="doc")[
            "doc"
        ]
        bands.append(
            xr.Dataset({"low": doc.min("value", keep_attrs=True), "high": doc.max("value", keep_attrs=True)})
        )
    return xr.concat(bands, "parameter", data_vars="all").assign_coords(parameter=list(ranges))
