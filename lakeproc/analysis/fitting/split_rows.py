"""Splits long rows at the observations, so that a fit computes the state at each one's own time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from lakeproc.analysis.matching import ROUNDING
from lakeproc.engine.execution.plan import Plan
from lakeproc.engine.setup.clock import SUPPLIED
from lakeproc.engine.setup.problem import Problem


def split_at(
    plan: Plan, where: pd.DataFrame, elapsed: pd.Series, is_mean: pd.Series
) -> tuple[Plan, pd.DataFrame]:
    """The plan with only the rows that are needed, and `where` with `time` counting among those.

    An observation of a mean over its row, such as a flux, gets an entry for each part of that row, and
    `weight` is that part's share of the row.
    """
    rows, days = where["time"].to_numpy(), elapsed.where(~is_mean, 0).to_numpy().round(9)
    needed = rows
    if days.any():
        count = len(plan.problem.clock.times)
        starts = np.column_stack([np.append(np.arange(count), rows), np.append(np.zeros(count), days)])
        parts, positions = np.unique(starts, axis=0, return_inverse=True)
        parents, positions = parts[:, 0].astype(int), positions.ravel()
        problem = _split(plan.problem, parents, parts[:, 1])
        repeats = np.where(is_mean, np.bincount(parents)[rows], 1)
        entries = np.repeat(np.arange(len(rows)), repeats)
        within = np.arange(len(entries)) - (repeats.cumsum() - repeats)[entries]
        own = positions[count:][entries] + within
        shares = problem.clock.lengths / plan.problem.clock.lengths[parents]
        where = where.iloc[entries].assign(time=own, weight=np.where(repeats[entries] > 1, shares[own], 1))
        # The starts of these rows and of the next show whether the split has changed the run.
        needed = np.concatenate([own, positions[rows], positions[np.minimum(rows + 1, count - 1)]])
        plan = replace(plan, problem=problem)
    kept = np.unique(needed)
    return replace(plan, rows=kept), where.assign(time=np.searchsorted(kept, where["time"]))


def _split(problem: Problem, parents: np.ndarray, offsets: np.ndarray) -> Problem:
    """Each part starts `offsets` days into its parent row, and keeps that row's forcing and length of step."""
    clock = problem.clock
    is_last = np.append(parents[1:] != parents[:-1], True)
    lengths = np.where(is_last, clock.lengths[parents], np.roll(offsets, -1)) - offsets
    steps = np.ceil(lengths * (clock.substeps / clock.lengths)[parents] - ROUNDING).clip(1).astype(int)
    shifts = pd.to_timedelta(offsets, "D") if isinstance(clock.times, pd.DatetimeIndex) else offsets
    times = (clock.times[parents] + shifts).rename("time")
    finer = replace(clock, times=times, lengths=lengths, substeps=steps, forcing_lengths=lengths, span=1)
    # The day of the year holds through a row as forcing does, unless an event needs it to fire just once.
    renewed = SUPPLIED if "event" in problem.structure.roles.values() else ("time_step",)
    values = {
        name: replace(value, data=value.data.take(parents, value.dims.index("time")))
        if "time" in value.dims
        else value
        for name, value in problem.values.items()
        if name not in renewed
    }
    return Problem(problem.check, values, finer, problem.network, problem.state)
