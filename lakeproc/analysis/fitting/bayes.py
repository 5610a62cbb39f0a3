"""Samples the posterior distribution of parameters, with emcee, and checks it with ArviZ."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.arguments import generator, whole_number
from lakeproc.analysis.fitting.likelihood import Likelihood
from lakeproc.analysis.fitting.walkers import walk
from lakeproc.analysis.priors import Unknowns
from lakeproc.core.errors import InputError, warn
from lakeproc.engine.solvers.adaptive import ADAPTIVE
from lakeproc.io.extras import require
from lakeproc.simulation import Simulation

GREATEST_R_HAT, LEAST_EFFECTIVE_SIZE = 1.05, 200
KEPT_STEPS = 50  # of each walker, since neighbouring steps are much alike


@dataclass(frozen=True, repr=False)
class Posterior:
    """The distribution of parameters that `lp.sample_posterior` found.

    Attributes
    ----------
    samples : xarray.Dataset
        Each unknown over `chain` and `draw`, as ArviZ, `lp.monte_carlo` and `lp.plot.posterior` read it.
    summary : pandas.DataFrame
        A row for each unknown, with its `mean`, `sd`, central 95 % and `units`. `r_hat` compares the chains
        and should be under 1.05. `ess` is the effective number of samples and should be over 200.
    priors : dict
        The `lp.Prior` of each unknown, by name.

    Examples
    --------
    >>> import xarray as xr
    >>> from scipy import stats
    >>> import lakeproc as lp
    >>> posterior = lp.sample_posterior(
    ...     lp.presets.hanson2014.example(),
    ...     {"mineralization__rate": stats.uniform(0, 0.005)},
    ...     xr.Dataset({"doc": ((), 2.9, {"units": "mg/L"})}),
    ...     error=0.2,
    ...     solver="steady state",
    ...     steps=150,
    ...     warmup=50,
    ... )
    >>> round(posterior.samples["mineralization__rate"].median().item(), 4)
    0.0008
    """

    samples: xr.Dataset
    summary: pd.DataFrame
    priors: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"<lakeproc.Posterior>\n{self.summary.to_string(float_format='{:.4g}'.format)}"


def sample_posterior(
    sim: Simulation,
    priors: Mapping[str, Any],
    observations: Any = None,
    *,
    error: Any,
    steps: int = 500,
    warmup: int = 500,
    chains: int = 4,
    walkers: int | None = None,
    start: Mapping[str, float] | None = None,
    seed: int | None = 0,
    solver: str | None = None,
    step: Any = None,
    scheduler: Any = None,
) -> Posterior:
    """Sample the posterior distribution of parameters, given priors and observations.

    The errors of observation are taken to be independent and normal. Each chain is an independent ensemble of
    walkers. A warning says so if the chains have not mixed. This needs the extra `bayes`.

    Parameters
    ----------
    sim : Simulation
        The simulation, which supplies all other values.
    priors : dict
        A frozen scipy.stats distribution or an `lp.Prior` for each unknown, by name. It is in the parameter's
        declared unit, and is cut to the declared bounds.
    observations : xarray.Dataset or pandas.DataFrame, optional
        Samples, as for `lp.score`. By default they are the simulation's own.
    error : float, distribution, str or dict
        The standard deviation of the errors, in the output's unit. Give a number, a distribution or the name
        of a prior, or a dictionary of these by variable.
    steps : int, default 500
        The steps that each walker takes after the warm-up.
    warmup : int, default 500
        The steps that each walker takes first, which are thrown away.
    chains : int, default 4
        The number of chains, at least 2.
    walkers : int, optional
        The walkers in each chain: an even number, at least 4 more than twice the number of unknowns. By
        default it is twice that least number, and at least 16.
    start : dict, optional
        The quantile of each prior (0 to 1), by name, near which the chains begin. By default they begin in
        different parts of the priors.
    seed : int or None, default 0
        The same seed gives the same random draws. None gives new ones each time.
    solver : str, optional
        The `method` of `sim.run`, or "steady state". Without one, the sampling takes fixed steps, and is
        repeated with adaptive steps if the fixed ones prove too long at the samples.
    step : str or float, optional
        The solver's longest step, such as "15 min", as in `sim.run`.
    scheduler : int or dask.distributed.Client, optional
        The number of threads, or a Dask cluster. By default all local cores are used.

    Returns
    -------
    Posterior
        Its `samples` are the draws, and its `summary` is a table of them.

    Examples
    --------
    Which rates of mineralization agree with 2.9 ± 0.2 mg/L of DOC in Trout Lake?

    >>> import xarray as xr
    >>> from scipy import stats
    >>> import lakeproc as lp
    >>> posterior = lp.sample_posterior(
    ...     lp.presets.hanson2014.example(),
    ...     {"mineralization__rate": stats.uniform(0, 0.005)},
    ...     xr.Dataset({"doc": ((), 2.9, {"units": "mg/L"})}),
    ...     error=0.2,
    ...     solver="steady state",
    ...     steps=150,
    ...     warmup=50,
    ... )
    >>> posterior.summary[["mean", "sd", "units"]].round(4)
                            mean      sd  units
    mineralization__rate  0.0008  0.0001  1/day
    """
    steps, warmup = whole_number("steps", steps, 4), whole_number("warmup", warmup, 0)
    chains, random = whole_number("chains", chains, 2), generator(seed)
    arviz = _arviz()
    observations = sim.observations if observations is None else observations
    likelihood = Likelihood(sim, Unknowns(sim, priors), observations, error, solver, step, scheduler)
    unknowns = likelihood.unknowns
    fewest = 2 * unknowns.size + 4
    walkers = max(16, 2 * fewest) if walkers is None else walkers
    if not isinstance(walkers, int | np.integer) or walkers < fewest or walkers % 2:
        raise InputError(f"`walkers` is an even number, here at least {fewest}, not {walkers!r}.")

    def log_density(scores: np.ndarray) -> np.ndarray:
        return likelihood(unknowns.at(scores)) - 0.5 * (scores**2).sum(axis=1)

    centres = _centres(unknowns, start or {})

    def first_positions() -> np.ndarray:
        apart = np.where(np.isnan(centres), random.normal(0, 0.7, (chains, 1, unknowns.size)), centres)
        return apart + random.normal(0, 0.7, (chains, walkers, unknowns.size))

    scores, density = walk(log_density, first_positions, steps, warmup, max(steps // KEPT_STEPS, 1), random)
    samples = unknowns.dataset(scores.reshape(chains, -1, unknowns.size), ("chain", "draw"))
    if likelihood.lake.needs_adaptive({name: samples[name] for name in unknowns.parameters}):
        options: dict[str, Any] = {
            "steps": steps,
            "warmup": warmup,
            "chains": chains,
            "walkers": walkers,
            "start": start,
        }
        return sample_posterior(
            sim,
            priors,
            observations,
            error=error,
            seed=seed,
            solver=ADAPTIVE,
            step=step,
            scheduler=scheduler,
            **options,
        )
    samples = samples.assign_coords(chain=np.arange(chains), draw=np.arange(samples.sizes["draw"]))
    samples.attrs = {"inference_library": "emcee", "walkers": walkers, "steps": steps, "warmup": warmup}
    summary = _summary(arviz, unknowns, samples, walkers)
    r_hat = summary["r_hat"].copy()
    r_hat["the log density"] = _r_hat(arviz, density)
    r_hat, size = r_hat.fillna(np.inf), summary["ess"].fillna(0)
    if r_hat.max() > GREATEST_R_HAT or size.min() < LEAST_EFFECTIVE_SIZE:
        warn(
            f"The chains have not mixed: R-hat is {r_hat.max():.3f} for {r_hat.idxmax()} (it should be under "
            f"{GREATEST_R_HAT}), and the least effective sample size is {size.min():.0f} (it should be over "
            f"{LEAST_EFFECTIVE_SIZE}). Raise `warmup` and `steps`, or narrow the priors."
        )
    return Posterior(samples, summary, {name: unknown.prior for name, unknown in unknowns.items()})


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces version 1 when it is imported
        return require("arviz", "bayes")


def _centres(unknowns: Unknowns, start: Mapping[str, float]) -> np.ndarray:
    from scipy.special import ndtri

    for name, share in start.items():
        if name not in unknowns or not (isinstance(share, float) and 0 < share < 1):
            raise InputError(
                f"`start` maps priors' names to quantiles between 0 and 1, not {name!r} to {share!r}."
            )
    return np.repeat(
        ndtri([start.get(name, np.nan) for name in unknowns]), [each.free.sum() for each in unknowns.values()]
    )


def _r_hat(arviz: Any, trace: np.ndarray) -> float:
    """R-hat among the early and late halves of the ensembles. Ensembles are independent, but their walkers are not."""
    return float(arviz.rhat(trace.swapaxes(1, 2).reshape(len(trace), -1)))


def _summary(arviz: Any, unknowns: Unknowns, samples: xr.Dataset, walkers: int) -> pd.DataFrame:
    rows = {}
    for name, unknown in unknowns.items():
        for index in np.argwhere(unknown.free):
            labels = [str(each[i]) for each, i in zip(unknown.labels.values(), index, strict=True)]
            draws = samples[name].values[:, :, *index]
            rows[f"{name}[{', '.join(labels)}]" if labels else name] = (
                draws.mean(),
                draws.std(ddof=1),
                *np.quantile(draws, (0.025, 0.975)),
                _r_hat(arviz, draws.reshape(len(draws), walkers, -1)),
                # Each walker's steps lie side by side, so their autocorrelation counts.
                float(arviz.ess(draws)),
                unknown.unit or "",
            )
    columns = ["mean", "sd", "2.5%", "97.5%", "r_hat", "ess", "units"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
