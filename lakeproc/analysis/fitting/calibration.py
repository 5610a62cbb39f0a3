"""Fits parameters to observations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lakeproc.analysis.arguments import generator, whole_number
from lakeproc.analysis.fitting.fit import Fit
from lakeproc.analysis.fitting.objective import Objective, Transform
from lakeproc.analysis.fitting.per_lake import search_for
from lakeproc.analysis.fitting.search import in_order
from lakeproc.core.errors import InputError, SolverError, nearest, warn
from lakeproc.engine.solvers.adaptive import ADAPTIVE
from lakeproc.simulation import Simulation

METHODS = ("least_squares", "global")


def calibrate(
    lakes: Simulation | Mapping[str, Simulation],
    parameters: str | Iterable[str] | Mapping[str, Any],
    observations: Any = None,
    *,
    method: str = "least_squares",
    starts: int = 8,
    weights: Mapping[Any, float] | None = None,
    transform: Mapping[Any, Transform] | None = None,
    period: Any = None,
    validation: Any = None,
    per_lake: str | Iterable[str] = (),
    seed: int | None = 0,
    scheduler: Any = None,
    solver: str | None = None,
    step: Any = None,
) -> Fit:
    """Find the values of parameters that bring a model closest to the observations.

    The best values are those with the least sum of squared residuals. A residual is an observed value less
    the modelled one.

    Parameters
    ----------
    lakes : Simulation or dict of Simulation
        One simulation, or several by the name of their lake. Several lakes share all fitted parameters but
        those in `per_lake`.
    parameters : str, list of str, or dict
        The parameters to fit, or a range (low, high) for each by name. Without a range, a parameter is sought
        between its declared bounds, and within a factor of ten of its present value if either bound is open.
    observations : xarray.Dataset, pandas.DataFrame or dict, optional
        Samples, as for `lp.score`. For several lakes, give them by name or with a `lake` column. By default
        they are each simulation's own.
    method : {"least_squares", "global"}, default "least_squares"
        "least_squares" descends to the nearest minimum from each start. "global" searches the whole ranges by
        differential evolution.
    starts : int, default 8
        The number of starts for "least_squares". The first is at the present values.
    weights : dict, optional
        A factor on the residuals of each variable, by name; otherwise 1. For several lakes, a key may also be
        a pair (lake, variable).
    transform : dict, optional
        A function for the residuals of each variable, such as `lp.moving_average(15)`. It has the same keys
        as `weights`, and acts before them.
    period : slice, optional
        The times whose observations are fitted, such as `slice("1995", "2009")`. By default they are all that
        are not in `validation`.
    validation : slice, optional
        The times whose observations are scored but not fitted.
    per_lake : str or list of str, optional
        The fitted parameters of which each lake has its own value.
    seed : int or None, default 0
        The same seed gives the same random draws. None gives new ones each time.
    scheduler : int or dask.distributed.Client, optional
        The number of threads, or a Dask cluster. By default all local cores are used.
    solver : str, optional
        The `method` of `sim.run`, or "steady state" to fit that. One solver serves the whole search. Without
        a `solver`, the search takes fixed steps, and is repeated with adaptive steps if the fixed ones prove
        too long for the fitted model.
    step : str or float, optional
        The solver's longest step, such as "15 min", as in `sim.run`.

    Returns
    -------
    Fit
        Print it for a summary. It holds the fitted `parameters`, a `simulation` with them set, and the
        `scores`.

    Examples
    --------
    >>> import pandas as pd
    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.simulation("trout", years=6)
    >>> dates = pd.date_range("2001-07-01", periods=6, freq="365D")
    >>> samples = pd.DataFrame({"time": dates, "doc": [2.8, 2.4, 2.4, 2.1, 2.2, 2.0]})
    >>> fit = lp.calibrate(sim, {"mineralization__rate": (0.0001, 0.01)}, samples)
    >>> round(fit.parameters["mineralization__rate"], 4)
    0.0014
    """
    if method not in METHODS:
        raise InputError(f"There is no method of calibration {method!r}. {nearest(method, METHODS)}")
    starts, random = whole_number("starts", starts), generator(seed)

    def fitted(solver: str | None) -> Fit:
        objective = Objective(
            lakes,
            parameters,
            observations,
            weights=weights,
            transform=transform,
            period=period,
            validation=validation,
            per_lake=per_lake,
            method=solver,
            step=step,
            scheduler=scheduler,
        )
        _warn_of_flattening(objective)
        return _searched(objective, method, starts, random, scheduler)

    fit = fitted(solver)
    if fit._objective.needs_adaptive(fit._values):
        fit = fitted(ADAPTIVE)
        for sim in fit.simulation.values() if fit._objective.several else [fit.simulation]:
            sim.method = ADAPTIVE  # so that its runs are the ones that were fitted
    if fit.without_effect:
        warn(
            f"No residual changes with {', '.join(fit.without_effect)}, so these observations cannot fit that. "
            "Leave it out, or observe a variable that it affects."
        )
    if not fit.converged:
        warn(
            "The search stopped before it converged. Calibrate fit.simulation again, or fit fewer parameters."
        )
    return fit


def _searched(
    objective: Objective, method: str, starts: int, random: np.random.Generator, scheduler: Any
) -> Fit:
    search = search_for(objective)
    if method == "global":
        minima = [search.evolve(random)]
    else:
        points = search.starts(starts, random)
        minima = in_order(
            lambda own, start: search_for(own).descend(start), objective, points, scheduler, "Fitting"
        )
    if not any(np.isfinite(each.value) for each in minima):
        search.costs(search.present())
        errors = [each.evaluator.error for each in objective.lakes.values() if each.evaluator.error]
        raise SolverError(
            "No values that were tried give finite residuals. Narrow the ranges, or add starts. "
            + (str(errors[0]) if errors else "The model ran, so check the transforms.")
        )
    return Fit(search, minima)


def _warn_of_flattening(objective: Objective) -> None:
    for sim in objective.simulations.values():
        for name, value in sim.parameters.items():
            if name in objective.names and np.ndim(value):
                kept = (
                    objective.lakes[None].dimension
                    if name in objective.per_lake and not objective.several
                    else None
                )
                if lost := [
                    dim for dim in value.dims if dim != kept and (value.max(dim) > value.min(dim)).any()
                ]:
                    warn(
                        f"{name} varies over {lost[0]!r}, but one value is fitted for all. Set it to one first."
                    )
