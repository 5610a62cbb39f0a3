"""Turns a rate law into the flux that results report, which is per area of lake and per day."""

from __future__ import annotations

from typing import Any

from lakeproc.core.structure import FORCING
from lakeproc.views.equations import cells
from lakeproc.views.equations.expressions import STEP, Expressions, Quantity


def as_reported(expressions: Expressions, key: str, law: Any) -> Any:
    """The law times the size on which it acts, over the lake's area. Sizes that cancel are left out."""
    structure = expressions.structure
    above, below = _factors(_acts_on(expressions, key))
    below.append(expressions.size("area"))
    if structure.roles[key] == "event":
        below.append(Quantity((FORCING, "time_step") if "time_step" in structure.inputs else STEP))
    for factor in list(below):
        if factor in above:
            above.remove(factor)
            below.remove(factor)
    for own, is_above in ((below, True), (above, False)):
        for factor in list(own):
            if (shorter := _without(law, factor, is_above)) is not None:
                law = shorter
                own.remove(factor)
    if not above:
        return ("divide", law, _product(below)) if below else law
    return ("scaled", ("divide", _product(above), _product(below)), law)


def _acts_on(expressions: Expressions, key: str) -> Any:
    """What turns the law's rate into a mass per time."""
    structure = expressions.structure
    if structure.is_column:
        return cells.acts_on(expressions, key)
    source = structure.processes[key].source
    area = "area" if isinstance(source, str) and not structure.in_water(source) else "layer_area"
    name = {"volume": "volume", "area": area}.get(expressions.bases[key])
    return expressions.size(name) if name else 1.0


def _factors(term: Any) -> tuple[list[Any], list[Any]]:
    """The factors of a term's numerator, and those of its denominator."""
    if not (isinstance(term, tuple) and term[0] in ("multiply", "divide")):
        return [term] * (term != 1.0), []
    first, second = _factors(term[1]), _factors(term[2])[:: 1 if term[0] == "multiply" else -1]
    return first[0] + second[0], first[1] + second[1]


def _product(factors: list[Any]) -> Any:
    return ("multiply", _product(factors[:-1]), factors[-1]) if factors else 1.0


def _without(term: Any, factor: Any, is_above: bool) -> Any:
    """A product with one factor taken from its numerator or denominator, or None if it has no such factor."""
    if not (isinstance(term, tuple) and term[0] in ("multiply", "divide")):
        return 1.0 if is_above and isinstance(term, Quantity) and term == factor else None
    op, first, second = term
    if (shorter := _without(second, factor, is_above == (op == "multiply"))) is not None:
        return first if isinstance(shorter, float) and shorter == 1 else (op, first, shorter)
    shorter = _without(first, factor, is_above)
    return None if shorter is None else (op, shorter, second)
