"""What a saved page cannot run, each with its reason and a remedy."""

from __future__ import annotations

from collections.abc import Iterable

from lakeproc.core.errors import InputError, ModelError
from lakeproc.engine.execution.plan import Plan
from lakeproc.engine.model import RunnableModel

_ELSEWHERE = "or explore it in a notebook"


def check_model(model: RunnableModel) -> None:
    structure = model.structure
    if structure.is_column:
        raise ModelError(
            "A page runs a lake of one box or two layers, but this is a water column. "
            f"Use .swap({structure.geometry}=p.TwoLayerLake), {_ELSEWHERE}."
        )
    if structure.is_network:
        raise ModelError(
            "A page runs a lake of one box or two layers, but this is a river network. "
            f"Model one of its lakes alone, {_ELSEWHERE}."
        )
    for key, reason in model.check.untraceable.items():
        raise ModelError(
            f"A page needs laws that can be traced, but {key!r} cannot be traced because {reason}. "
            f"Write it as an lp.Process with NumPy's functions, {_ELSEWHERE}."
        )


def check_plan(plan: Plan, outputs: Iterable[str]) -> None:
    if sizes := plan.problem.sizes:
        raise InputError(
            f"A page runs one lake, but this is an ensemble over {' and '.join(sizes)}. "
            "Give each parameter one value with .set, and let a slider vary it."
        )
    if plan.solver.routine:
        raise InputError(
            f"The method {plan.method!r} needs SciPy, which a page lacks. Use method='adaptive'."
        )
    for name in outputs:
        if name not in plan.outputs or plan.outputs[name].kind == "stability":
            raise InputError(
                f"A page cannot draw {name!r}, since it works out no origins, ages or recovery times. "
                f"Leave it out of `outputs`, {_ELSEWHERE}."
            )
