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
    """Refit the four free parameters within the paper's bounds. `options` go to `lp.calibrate`.

    The objective is the paper's: Φ = Σ e_DOC² + (n_DOC / n_DO)² Σ e_DO².
    """
    chosen: dict[str, Any] = {
        name: options.get(name) for name in ("observations", "period", "validation", "step")
    }
    counts = Objective(sim, _present(sim, BOUNDS), **chosen).table["variable"].value_counts()
    weights = {"oxygen": counts["doc"] / counts["oxygen"]} if {"doc", "oxygen"} <= set(counts.index) else {}
    defaults: dict[str, Any] = {"weights": weights, "starts": STARTS}
    return lp.calibrate(sim, _present(sim, BOUNDS), seed=seed, **defaults | options)


def bootstrap(sim: lp.Simulation, n: int = 100, seed: int | None = 0, scheduler: Any = None) -> pd.DataFrame:
    """The best fit and the spread of `n` bootstrap refits, beside Table 4 if the lake is in it.

    `low` and `high` hold the central 95 %. `sem` is the paper's measure, the standard error of the refits' mean.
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
    """Figure 3: the `low` and `high` of DOC on each day, as each `parameter` alone takes 100 values."""
    bands, ranges = [], _present(sim, FIGURE_3)
    for name, (low, high) in ranges.items():
        doc = sim.set(**{name: xr.DataArray(np.linspace(low, high, 100), dims="value")}).run(outputs="doc")[
            "doc"
        ]
        bands.append(
            xr.Dataset({"low": doc.min("value", keep_attrs=True), "high": doc.max("value", keep_attrs=True)})
        )
    return xr.concat(bands, "parameter", data_vars="all").assign_coords(parameter=list(ranges))
