"""Finds origins and ages that are inaccurate because a choice was made by looking at the pools alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core.errors import warn
from lakeproc.engine.execution.plan import Plan
from lakeproc.engine.system.site import MASS, Key
from lakeproc.engine.tracing.results import AGE, SHARE
from lakeproc.engine.tracing.tracer import Tracer

MATERIAL = 0.02  # in a share, or as a share of an age
DWINDLED = 1e-6  # of the largest mass. What a smaller one is made of does not matter.
# Euler's error in exp(-k t) peaks at k dt / 2e, where k dt is the change in the first step.
EULER_ERROR = 0.5 / math.e
FLUSHED = 0.65  # In a chain of reaches, a share that changes by more in an implicit step is off by over 2 %.
STILL = 0.25  # A pool stands still if it changes by less than this part of the change in its shares.


def mixture_keys(tracer: Tracer) -> list[Key]:
    return [key for kind in tracer.kinds for slot in tracer.slots for key in _keys(tracer, kind, slot)]


def _keys(tracer: Tracer, kind: str, slot: object) -> list[Key]:
    return [(kind, (slot, i)) for i in range(tracer.count)]


def mixtures(tracer: Tracer, state: Callable[[Key], np.ndarray]) -> np.ndarray:
    """Each share and the logarithm of each age, over (which, *members, sites). They are NaN in an empty pool."""
    masses = np.stack(np.broadcast_arrays(*(state((MASS, slot)) for slot in tracer.slots)))
    found = []
    for slot, matters in zip(
        tracer.slots, masses > DWINDLED * masses.max((0, -1), keepdims=True), strict=True
    ):
        for kind in tracer.kinds:
            parts = [state(key) for key in _keys(tracer, kind, slot)]
            parts = parts if kind == SHARE else [np.log(sum(parts, np.array(1e-9)))]
            found += [np.where(matters, part, np.nan) for part in parts]
    return np.stack(np.broadcast_arrays(*found))


@np.errstate(all="ignore")
def still_to_change(ends: Sequence[np.ndarray], failed: np.ndarray) -> float:
    """How far the `mixtures` were from rest when the run began, given those at the ends of the last three cycles.

    Each cycle is taken to shrink the change by the same factor.
    """
    first, second = (np.fmax.reduce(abs(each), axis=(0, -1)) for each in np.diff(ends, axis=0))
    ahead = second / np.maximum(1 - second / first, 1e-3)
    return float(np.fmax.reduce(np.where(failed, 0.0, ahead), axis=None, initial=0.0))


def warn_if_unsettled(ahead: float) -> None:
    if ahead > MATERIAL:
        size = f"about {ahead:.0%}" if ahead < 0.5 else "half or more"
        warn(
            f"spin_up='auto' stopped when the pools had settled, but their origins or ages may still change by {size}. "
            "Give spin_up a number of cycles that lasts several times the age of the oldest pool."
        )


def warn_if_steps_are_long(plan: Plan, arrays: Mapping[str, Any]) -> None:
    """Warn if fixed steps are too long for the origins and ages.

    The steps were judged by the pools alone, and a pool can stay constant while its origins change fast.
    """
    structure = plan.model.structure
    if plan.method not in ("euler", "implicit") or structure.is_column:
        return
    if not (changes := _changes_in_still_pools(plan, arrays)):
        return
    change = changes[name := max(changes, key=changes.__getitem__)]
    if change > (FLUSHED if structure.is_network else MATERIAL / EULER_ERROR):
        size = "a tenth while it changes" if structure.is_network else f"about {EULER_ERROR * change:.0%}"
        warn(
            f"The steps are too long for the origins and ages, so {name} may be off by {size}. "
            "Pass method='adaptive', or a shorter `step`."
        )


@np.errstate(all="ignore")
def _changes_in_still_pools(plan: Plan, arrays: Mapping[str, Any]) -> dict[str, float]:
    """By result, the most that a share changes in a step, or an age as a share of its highest value."""
    if not (tracer := plan.model.system.tracer):
        return {}
    steps, sizes = np.diff(np.r_[0, np.cumsum(plan.problem.clock.substeps)][plan.rows]), plan.layout.sizes
    found = {}
    for pool, kind in {(slot[0], kind): None for slot in tracer.slots for kind in tracer.kinds}:
        if {pool, name := f"{pool}__{kind}"} <= arrays.keys():
            held, values = (np.broadcast_to(arrays[each], [*sizes[each].values()]) for each in (pool, name))
            change = abs(np.diff(values, axis=0))
            if kind == SHARE:
                change = change.max(list(sizes[name]).index("origin"))
            else:
                change = change / np.fmax.reduce(values, axis=0)
            is_still = abs(np.diff(held, axis=0)) < STILL * change * held[1:]
            # Only where mass is replaced does an age grow by less than the time that passes.
            if kind == AGE:
                days = np.diff(np.r_[0, np.cumsum(plan.problem.clock.lengths)][plan.rows])
                is_still &= (0.9 * days > np.diff(values, axis=0).T).T
            found[name] = float(np.max(change.T / steps, where=is_still.T, initial=0.0))
    return found
