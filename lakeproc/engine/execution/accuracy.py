"""Judges whether a run's fixed steps resolve its model, from the error that a checked solver estimates."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lakeproc.core.errors import warn
from lakeproc.engine.execution.driver import Job
from lakeproc.engine.execution.plan import Plan
from lakeproc.engine.execution.results import Part
from lakeproc.engine.setup.problem import Problem
from lakeproc.engine.setup.values import Value
from lakeproc.engine.solvers.base import Errors

# Errors, as shares of a pool's range over the run. The first leaves a margin below the 2 % that is promised.
RESOLVED, INACCURATE = 0.0195, 0.1
SLOW_WORK = 60_000  # rows times slopes times processes, each of which takes about a millisecond on numbers
CHECKED_MEMBERS = 32  # a larger ensemble is judged by a sample
# An attribute of a simulation: as JSON, the errors by pool that are part of a published scheme, and need no warning
KNOWN_ERRORS = "known_step_errors"
_MEMBER = "checked member"


def estimated_errors(plan: Plan, engine: str, hooks: Sequence[Any] = ()) -> Errors:
    """The error by pool, from a run of its own that keeps no results."""
    problem = plan.problem if plan.problem.members <= CHECKED_MEMBERS else _sample(plan.problem)
    job = Job(
        replace(plan.checked(), problem=problem, outputs={}, tallied=False), engine, hooks, is_quiet=True
    )
    whole = Part({}, np.zeros(()), "")
    for block in problem.blocks(problem.block_shape(job.engine.block_size)):
        whole.absorb(job(block))
    return whole.errors


def _sample(problem: Problem) -> Problem:
    """The members with the least and the most of each value, the corners of a grid, and some in between."""
    sizes = problem.sizes
    extremes: dict[str, set[int]] = {dim: set() for dim in sizes}
    for value in problem.values.values():
        if dims := [dim for dim in value.dims if dim in sizes]:
            others = tuple(i for i, dim in enumerate(value.dims) if dim not in sizes)
            for reduce, find in ((np.fmin, np.argmin), (np.fmax, np.argmax)):
                peaks = np.nan_to_num(reduce.reduce(value.data, axis=others))
                for dim, index in zip(dims, np.unravel_index(find(peaks), peaks.shape), strict=True):
                    extremes[dim].add(int(index))
    corners = np.ravel_multi_index(
        np.ix_(*(sorted(each) for each in extremes.values())), tuple(sizes.values())
    )
    chosen = np.random.default_rng(0).permutation(corners.ravel())[: 4 * CHECKED_MEMBERS]
    between = np.linspace(0, problem.members - 1, max(0, CHECKED_MEMBERS // 2 - len(chosen)) + 2)[1:-1]
    members = np.union1d(chosen, between.astype(int))
    places = dict(zip(sizes, np.unravel_index(members, tuple(sizes.values())), strict=True))

    def sampled(value: Value) -> Value:
        own = [dim for dim in value.dims if dim not in sizes]
        data = value.data.transpose([value.dims.index(dim) for dim in [*sizes, *own] if dim in value.dims])
        coords = {dim: labels for dim, labels in value.coords.items() if dim in own}
        return Value(
            data[tuple(places[dim] for dim in sizes if dim in value.dims)],
            (_MEMBER, *own),
            coords,
            value.unit,
        )

    return problem.with_values(
        {name: sampled(v) for name, v in problem.values.items() if sizes.keys() & set(v.dims)}
    )


def is_resolved(errors: Errors) -> bool:
    return all(largest <= RESOLVED for largest, _ in errors.values())


def warn_if_slow(job: Job) -> None:
    """Warn if a run has switched to the adaptive solver on the xsimlab engine, and may take minutes there."""
    problem, system = job.problem, job.model.system
    rows = len(problem.clock.times) * problem.members * problem.site_count
    if job.engine.name == "xsimlab" and rows * (len(system.slots) + 1) * len(job.model) > SLOW_WORK:
        warn(
            "Fixed steps are too long for this model, so the run goes adaptive, which takes long on the xsimlab "
            "engine. To avoid that, use the engine 'auto' with laws that can be traced, or pass method='ssprk3' "
            "with a shorter `step`."
        )


def allowed_error(plan: Plan, pool: str, attrs: Mapping[str, Any]) -> tuple[int, float]:
    """Which of a pool's two `Errors` is judged, and how large it may be. `attrs` are those of the simulation."""
    if plan.is_default:
        return 0, RESOLVED
    return 1, max(INACCURATE, 1.5 * json.loads(attrs.get(KNOWN_ERRORS, "{}")).get(pool, 0))


def warn_if_inaccurate(plan: Plan, errors: Errors, attrs: Mapping[str, Any]) -> bool:
    """Warn if the estimated errors are too large, and return whether it did."""
    large = {}
    for pool, both in errors.items():
        which, most = allowed_error(plan, pool, attrs)
        if min(both[which], 1) > most:
            large[pool] = both[which]
    if large:
        pool = max(large, key=large.__getitem__)
        size = f"about {large[pool]:.0%} of its range" if large[pool] < 0.95 else "its whole range or more"
        warn(
            f"The steps are too long for this model, so {pool!r} may be off by {size}. "
            "Pass method='adaptive' (in a fit or an analysis, solver='adaptive'), or a shorter `step`."
        )
    return bool(large)
