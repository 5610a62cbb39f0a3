"""What can be read off an expression graph: derivatives, and the range of its values."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lakeproc.core.graph import Node, is_number, ordered, where

# The derivative of y = f(x), for each function of one argument
_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "negative": lambda x, y: -1.0,
    "absolute": lambda x, y: where(x < 0, -1.0, 1.0),
    "sqrt": lambda x, y: 0.5 / y,
    "exp": lambda x, y: y,
    "expm1": lambda x, y: y + 1,
    "log": lambda x, y: 1 / x,
    "log1p": lambda x, y: 1 / (1 + x),
    "log10": lambda x, y: 1 / (x * math.log(10)),
    "log2": lambda x, y: 1 / (x * math.log(2)),
    "floor": lambda x, y: 0.0,
    "ceil": lambda x, y: 0.0,
    "sin": lambda x, y: np.cos(x),
    "cos": lambda x, y: -np.sin(x),
    "tan": lambda x, y: 1 + y * y,
    "sinh": lambda x, y: np.cosh(x),
    "cosh": lambda x, y: np.sinh(x),
    "tanh": lambda x, y: 1 - y * y,
    "arcsin": lambda x, y: 1 / np.sqrt(1 - x * x),
    "arccos": lambda x, y: -1 / np.sqrt(1 - x * x),
    "arctan": lambda x, y: 1 / (1 + x * x),
}


def _chain(y: Node, da: Any, db: Any = 0.0, dc: Any = 0.0) -> Any:
    a, b = y.args[0], y.args[min(1, len(y.args) - 1)]
    match y.op:
        case "add":
            return da + db
        case "subtract":
            return da - db
        case "multiply":
            return da * b + a * db
        case "divide":
            return (da - y * db) / b
        case "power" | "float_power":
            by_base = 0.0 if is_number(da, 0) else da * b * where(np.equal(a, 0), np.equal(b, 1), y / a)
            return by_base + (0.0 if is_number(db, 0) else db * y * np.log(a))
        case "minimum":
            return where(a <= b, da, db)
        case "maximum":
            return where(a >= b, da, db)
        case "remainder":
            return da - np.floor(a / b) * db
        case "where":
            return where(a, db, dc)
    return da * _SLOPES[y.op](a, y)


def derivatives(roots: Sequence[Any], variable: Node) -> list[Any]:
    """The derivative of each root. That of a power is taken as 0 where it is infinite, at a base of 0."""
    slope: dict[Node, Any] = {variable: 1.0}
    for node in ordered(roots, stop=lambda node: node is variable):
        inner = [slope.get(a, 0.0) if isinstance(a, Node) else 0.0 for a in node.args]
        if node is not variable and not node.is_boolean and not all(is_number(d, 0) for d in inner):
            slope[node] = _chain(node, *inner)
    return [slope.get(root, 0.0) if isinstance(root, Node) else 0.0 for root in roots]


def is_linear(roots: Sequence[Any], variable: Node) -> bool:
    """Whether the variable is only ever added, or scaled by what does not depend on it."""
    dependent = {variable}
    for node in ordered(roots):
        depends = [isinstance(each, Node) and each in dependent for each in node.args]
        if any(depends):
            scaled = sum(depends) == 1 and (node.op == "multiply" or (node.op == "divide" and depends[0]))
            if not (scaled or node.op in ("add", "subtract", "negative", "where")):
                return False
            dependent.add(node)
    return True


Range = tuple[float, float]
ANY: Range = (-math.inf, math.inf)


class Ranges:
    """Bounds on the value of any expression, from the bounds on its symbols."""

    def __init__(self) -> None:
        self._known: dict[Node, Range] = {}

    def declare(self, symbol: Node, bounds: Range) -> Node:
        self._known[symbol] = bounds
        return symbol

    def __call__(self, value: Any) -> Range:
        if not isinstance(value, Node):
            return (float(value), float(value)) if np.ndim(value) == 0 else ANY
        for node in ordered([value], stop=self._known.__contains__):
            if node not in self._known:
                self._known[node] = self._range(node)
        return self._known[value]

    def _range(self, node: Node) -> Range:
        spans = [self._known[a] if isinstance(a, Node) else (a, a) for a in node.args]
        (low, high), (other_low, other_high) = (*spans, ANY, ANY)[:2]
        match "boolean" if node.is_boolean else node.op:
            case "boolean":
                return 0.0, 1.0
            case "add":
                return low + other_low, high + other_high
            case "subtract":
                return low - other_high, high - other_low
            case "negative":
                return -high, -low
            case "multiply":
                corners = [x * y if x and y else 0.0 for x in spans[0] for y in spans[1]]
                return min(corners), max(corners)
            case "divide" if low >= 0 and other_low >= 0:
                return 0.0, math.inf
            case "power" | "float_power" if low >= 0:
                return 0.0, math.inf
            case "exp":
                return 0.0, 1.0 if high <= 0 else math.inf
            case "absolute" | "sqrt":
                return 0.0, math.inf
            case "minimum":
                return min(low, other_low), min(high, other_high)
            case "maximum":
                return max(low, other_low), max(high, other_high)
            case "where":  # a branch that is NaN must not hide the range of the other
                return float(np.fmin(other_low, spans[2][0])), float(np.fmax(other_high, spans[2][1]))
        return ANY
