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
    """Find the parameters with the least sum of squared residuals.

    `parameters` are names, or a mapping of name to (low, high). `observations` default to the simulation's.
    Several lakes are given as {name: Simulation}, and share all parameters but those in `per_lake`.

    "least_squares" descends from the present values and from `starts` - 1 other points. "global" is
    differential evolution. Residuals pass through `transform[variable]`, and are then multiplied by
    `weights[variable]`. Only those in `period` are fitted; those in `validation` are only scored.
    `solver` and `step` are `run`'s `method` and `step`; solver="steady state" fits that.

    One solver serves the whole search. Without a `solver`, it takes fixed steps, and is made again with adaptive
    ones if those do not resolve the fitted model.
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
