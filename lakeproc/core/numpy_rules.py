"""What NumPy would make of an operation in a law: its synonyms, and the type and value of its result."""

from __future__ import annotations

import dis
from collections.abc import Callable, Mapping, Sequence
from types import FrameType
from typing import TYPE_CHECKING, Any

import numpy as np

from lakeproc.core import formulas, graph
from lakeproc.core.graph import Node, Scalar

if TYPE_CHECKING:
    from lakeproc.core.measure import Measure

BITWISE = {"bitwise_and": "logical_and", "bitwise_or": "logical_or", "invert": "logical_not"}
# These give a function's unit and its printed equation. `formulas.EXACT` has a better value for some.
SYNONYMS: dict[str, Callable[..., Any]] = {
    "fabs": np.absolute,
    "float_power": np.power,
    "positive": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: np.sign(x) * abs(x) ** (1 / 3),
    "exp2": lambda x: 2**x,
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "floor_divide": lambda x, y: np.floor(x / y),
    "sign": lambda x: 1.0 * (x > 0) - (x < 0),
    "isnan": lambda x: x != x,
    "deg2rad": lambda x: x * (np.pi / 180),
    "radians": lambda x: x * (np.pi / 180),
}
# The operations that give a boolean for booleans, and those that give an integer for integers
_KEEP_BOOLEANS = ("add", "multiply", "minimum", "maximum", "absolute", "where", "floor", "ceil")
_KEEP_INTEGERS = (*_KEEP_BOOLEANS, "subtract", "negative", "power", "remainder")
_PLAIN_OPTIONS = {"out", "where", "dtype", "casting", "order", "subok"}


def kind_of(op: str, args: Sequence[Measure]) -> type:
    if op in graph.COMPARISONS or op in graph.LOGIC:
        return bool
    kinds = {x.kind for x in (args[1:] if op == "where" else args)}
    if float in kinds or op not in _KEEP_INTEGERS:
        return float
    return bool if kinds == {bool} and op in _KEEP_BOOLEANS else int


def value_of(op: str, args: Sequence[Measure]) -> Scalar:
    values = [x.value for x in args]
    if not any(isinstance(value, Node) for value in values):
        return graph.apply(op, *values)
    # The graph drops a term with a factor of 0, but a law's own 0 does not hide a NaN.
    if op == "multiply" and any(x.is_zero for x in args):
        return formulas.if_finite(values[args[0].is_zero], 0.0)
    if op == "divide" and args[0].is_zero:
        return formulas.divide(*values)
    if op in ("floor", "ceil", "remainder"):
        values = [formulas.with_exact_powers(value) for value in values]
    elif op in graph.COMPARISONS:
        values = [
            graph.apply("float_power", *x.args) if getattr(x, "op", "") == "power" else x for x in values
        ]
    value = graph.apply(op, *values)
    return graph.where(value, 1.0, 0.0) if isinstance(value, Node) and value.is_boolean else value


def can_follow(options: Mapping[str, Any], first: Any, caller: FrameType) -> bool:
    """Whether a ufunc's keywords can be traced."""
    (out,) = options.get("out", (None,))
    if isinstance(out, np.ndarray):
        # An array cannot hold a symbol, so the law must use the result, and not read the array later.
        is_named = any(out is each for each in (*caller.f_locals.values(), *caller.f_globals.values()))
        is_augmented = out is first and _is_operator(caller)
        if out.ndim or out.dtype != float or out.base is not None or (is_named and not is_augmented):
            return False
    is_double = np.dtype(options.get("dtype")) == float
    return is_double and options.keys() <= _PLAIN_OPTIONS


def _is_operator(caller: FrameType) -> bool:
    """Whether the caller is in the middle of an operator such as `+=`, rather than of a call."""
    return dis.opname[caller.f_code.co_code[caller.f_lasti]] == "BINARY_OP"
