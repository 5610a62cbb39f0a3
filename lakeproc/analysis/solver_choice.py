"""Chooses one solver for runs that will be compared with each other, as in a fit or an experiment."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from lakeproc.core.errors import LakeprocWarning
from lakeproc.engine.execution import accuracy
from lakeproc.engine.solvers.adaptive import ADAPTIVE
from lakeproc.simulation import Simulation, plan_of


def needs_adaptive(sims: Iterable[Simulation], options: Mapping[str, Any], warns: bool = False) -> bool:
    """Whether one of some simulations would go adaptive, if it were run with these options.

    If it `warns`, it also says what a run would say of Euler's steps.
    """
    for sim in sims:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LakeprocWarning)  # The caller's own runs say these.
            plan = plan_of(
                sim, options.get("method"), options.get("step"), tolerance=options.get("tolerance")
            )
        if plan.needs_check and (plan.is_default or warns):
            errors = accuracy.estimated_errors(plan, options.get("engine", "auto"))
            if plan.is_default and not accuracy.is_resolved(errors):
                return True
            if warns and accuracy.warn_if_inaccurate(plan, errors, sim.attrs):
                warns = False  # once is enough
    return False


def one_method(sims: Iterable[Simulation], options: Mapping[str, Any]) -> dict[str, Any]:
    """Options with which simulations that are to be compared all go adaptive, if one of them would.

    Otherwise the change of solver could be mistaken for an effect.
    """
    return {
        **options,
        **({"method": ADAPTIVE} if not options.get("hooks") and needs_adaptive(sims, options) else {}),
    }
