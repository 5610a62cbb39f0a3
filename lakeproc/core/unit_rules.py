"""The dimension and the substance that each operation in a law gives, and the errors of those that have none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lakeproc.core import graph, matter, units
from lakeproc.core.errors import UnitError
from lakeproc.core.matter import Matter
from lakeproc.core.units import DIMENSIONLESS, Dimension

if TYPE_CHECKING:
    from lakeproc.core.measure import Measure

SIGNS = graph.SIGNS | {"power": "**", "remainder": "%"}
LEAVE_UNITS = "Use lp.magnitude(x, unit) to get a plain number"
# The operations whose last two operands must be of one kind
JOINING = ("add", "subtract", "minimum", "maximum", "remainder", "where", *graph.COMPARISONS)


def spell(label: Any, depth: int = 4) -> str:
    if not isinstance(label, tuple):
        return f"{label:g}" if isinstance(label, float) else str(label)
    if depth == 0:
        return "..."
    op, *parts = label
    words = [spell(part, depth - 1) for part in parts]
    if op not in SIGNS:
        return f"{op}({', '.join(words)})"
    loose = ("add", "subtract") if op in ("multiply", "add") else SIGNS
    return f" {SIGNS[op]} ".join(
        f"({word})" if isinstance(part, tuple) and part[0] in loose and op != "add" else word
        for part, word in zip(parts, words, strict=True)
    )


def _alike(op: str, a: Measure, b: Measure) -> Measure:
    """Whichever of two operands sets their common dimension."""
    typical, other = (b, a) if a.is_zero else (a, b)
    if typical.dimension != other.dimension and not (other.is_zero and typical.thermometer != "offset"):
        advice = LEAVE_UNITS if isinstance(other.label, float) else "Both need the same dimension"
        raise UnitError(f"`{SIGNS.get(op, op)}` joins {a!r} and {b!r}, whose units do not match. {advice}.")
    return typical if typical.thermometer else other if other.thermometer else typical


def unit_of(op: str, args: Sequence[Measure]) -> tuple[Dimension, str | None]:
    """The dimension of an operation's result, and its scale if it is a temperature."""
    a, b = args[0], args[-1]
    dimension, thermometer = DIMENSIONLESS, None
    if op in JOINING:
        a = args[-2]
        common = _alike(op, a, b)
        if op not in graph.COMPARISONS:
            dimension = common.dimension
            thermometer = None if op == "subtract" and b.thermometer else common.thermometer
        if op not in ("add", "subtract") and {a.thermometer, b.thermometer} == {"offset", None}:
            raise UnitError(
                f"`{SIGNS.get(op, op)}` joins {a!r} and {b!r}, a temperature and a difference of "
                "temperatures. Declare a difference in 'delta_degC'."
            )
        if op == "add" and a.thermometer == b.thermometer == "offset":
            raise UnitError(f"The sum of two temperatures, {a!r} and {b!r}, has no meaning. {LEAVE_UNITS}.")
    elif offset := [x for x in args if x.thermometer == "offset"]:
        raise UnitError(
            f"`{SIGNS.get(op, op)}` on {offset[0]!r} depends on where the scale has its zero. "
            "Use lp.magnitude(x, 'degC') or lp.magnitude(x, 'K')."
        )
    elif op in ("multiply", "divide"):
        dimension = units.times(a.dimension, b.dimension, 1 if op == "multiply" else -1)
        thermometer = (a.thermometer or b.thermometer) if dimension == units.parse("K").dimension else None
    elif op in ("negative", "absolute"):
        dimension = a.dimension
    elif op == "sqrt" or (op == "power" and isinstance(b.label, float)):
        dimension = units.times(DIMENSIONLESS, a.dimension, 0.5 if op == "sqrt" else b.label)
    elif op not in graph.LOGIC and (wrong := [x for x in args if x.dimension != DIMENSIONLESS]):
        raise UnitError(
            f"`{SIGNS.get(op, op)}` needs a number without unit, but got {wrong[0]!r}. {LEAVE_UNITS}."
        )
    return dimension, thermometer


def matter_of(op: str, args: Sequence[Measure]) -> Matter:
    """What an operation's result is made of."""
    a, b = args[0], args[-1]
    if all(x.matter is matter.NONE for x in args) or op in ("negative", "absolute"):
        return a.matter
    if op in ("multiply", "divide"):
        return matter.times(a.matter, b.matter, 1 if op == "multiply" else -1)
    if a.matter.powers != () and (op == "sqrt" or (op == "power" and isinstance(b.label, float))):
        return matter.times(matter.NONE, a.matter, 0.5 if op == "sqrt" else b.label)
    result, doubts = matter.NONE, matter.doubts_of(*(x.matter for x in args))
    if op in JOINING:
        a = args[-2]
        one, other = a.matter, b.matter
        if matter.are_unlike(one, other) and not (
            matter.is_converted_by_hand(one, other) or matter.is_converted_by_hand(other, one)
        ):
            doubts += (f"`{SIGNS.get(op, op)}` joins {named(a)} and {named(b)}",)
        if op not in graph.COMPARISONS:
            result = other if a.is_zero else one if b.is_zero else matter.common(one, other)
    return result._replace(doubts=doubts) if doubts else result


def named(measure: Measure) -> str:
    return f"`{spell(measure.label)}` ({measure.matter})"
