"""What turns the recipes of one row into those of a steady state."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.core.scene import Slot
from lakeproc.engine.system.site import STAGE, Site
from lakeproc.engine.tracing import steps
from lakeproc.engine.tracing.links import INITIAL, Outside
from lakeproc.engine.tracing.mixtures import TINY, Old, Recipes, Step
from lakeproc.engine.tracing.results import AGE
from lakeproc.engine.tracing.steps import HELD, MIXED

if TYPE_CHECKING:
    from lakeproc.engine.tracing.tracer import Tracer


def closed(tracer: Tracer, site: Site, kind: str, step: Step, recipes: Recipes) -> Recipes:
    """The `recipes` of a step, with those that lead from its end back to its start."""
    for slot in tracer.slots if kind == AGE else ():
        recipes[slot][Outside(INITIAL)] += _unreplaced(tracer, site, step, slot)
    return _closing(tracer, site) | recipes


def _closing(tracer: Tracer, site: Site) -> Recipes:
    """In a steady state, a row begins with the mixtures with which it ends, once its layers have mixed."""
    recipes: Recipes = {}
    for slot in tracer.slots:
        own = recipes[Old(slot)] = defaultdict(float, {slot: site[STAGE, slot], Outside(INITIAL): TINY})
        if tracer.structure.layers and tracer.structure.is_mixed(slot[0]):
            other = (slot[0], 1 - slot[1])
            own[slot], own[other] = np.maximum(own[slot] - site[MIXED, slot], 0.0), site[MIXED, other]
    return recipes


def _unreplaced(tracer: Tracer, site: Site, step: Step, slot: Slot) -> Number:
    """The grams that a slot loses beyond what it gets, in what should be a steady state.

    The search leaves a trace in a pool that nothing feeds. If that counted as staying for ever, it would make
    all that it flows into infinitely old.
    """
    lost = step.leaving[slot] + (site[STAGE, slot] - site[HELD, slot])
    lost -= sum(flow.grams for flow in step.flows if flow.receiver == slot)
    if slot in tracer.onward:
        lost -= tracer.taken(site, slot) * steps.arriving(tracer, site, AGE, slot)
    if slot in tracer.exchanged:
        lost += site[MIXED, ("down", slot)] + site[MIXED, ("risen", slot)]
    return where(np.logical_and(step.leaving[slot] > 0, lost > 1e-6 * step.leaving[slot]), lost, 0.0)
