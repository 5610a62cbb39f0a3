"""The expression graph. Code written for NumPy numbers builds one when it is handed `Node`s."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}
SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", **COMPARISONS}
LOGIC = ("logical_and", "logical_or", "logical_not")
FUNCTIONS = (
    *("exp", "expm1", "log", "log1p", "log10", "log2", "floor", "ceil"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan"),
)
ARITHMETIC = ("add", "subtract", "multiply", "divide", "power", "negative", "absolute", "sqrt")
# `float_power` is `power` for where the last digit matters: generated code never approximates it.
OPERATIONS = frozenset(
    (*ARITHMETIC, "float_power", "minimum", "maximum", "remainder", "where", *FUNCTIONS, *COMPARISONS, *LOGIC)
)
_OPERATORS = {"bitwise_and": "logical_and", "bitwise_or": "logical_or", "invert": "logical_not"}

Scalar: TypeAlias = Any  # a number, or a `Node` that stands for one


class Untraceable(TypeError):
    """A rate law asked for the number behind a symbol."""


class Node(NDArrayOperatorsMixin):
    """A NumPy operation on other nodes and floats, or a named symbol. Equal expressions are one object."""

    __slots__ = ("__weakref__", "args", "key", "op")
    _known: weakref.WeakValueDictionary[Hashable, Node] = weakref.WeakValueDictionary()

    _lock = threading.Lock()

    op: str
    args: tuple[Any, ...]
    key: Any

    @classmethod
    def of(cls, op: str, args: tuple[Any, ...] = (), key: Hashable = None) -> Node:
        identity = (op, key, *[id(a) if isinstance(a, Node) else repr(a) for a in args])
        node = cls()
        node.op, node.args, node.key = op, args, key
        with cls._lock:  # two threads must not each get their own node for one expression
            return cls._known.setdefault(identity, node)

    @property
    def is_boolean(self) -> bool:
        return self.op in COMPARISONS or self.op in LOGIC

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply(_OPERATORS.get(ufunc.__name__, ufunc.__name__), *inputs)

    # Nodes are dictionary keys, so == is identity; np.equal builds the comparison.
    __hash__ = object.__hash__
    __eq__ = object.__eq__
    __ne__ = object.__ne__

    def __bool__(self) -> bool:
        raise Untraceable("it branches on a value with `if`, `and`, `or`, `min` or `max` (use np.where)")

    def __repr__(self) -> str:
        return f"Node({self.op}, {self.key})" if self.op == "symbol" else f"Node({self.op})"


def symbol(key: Hashable) -> Node:
    return Node.of("symbol", key=key)


def is_number(value: Any, number: float) -> bool:
    return isinstance(value, float | int) and value == number


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return apply("where", condition, if_true, if_false)


def apply(op: str, *args: Any) -> Any:
    """The operation's value for numbers, or its simplified node. 0 * x and 0 / x are 0, whatever x is."""
    if not any(isinstance(a, Node) for a in args):
        value = getattr(np, op)(*args)
        return np.float64(value) if np.ndim(value) == 0 else value.astype(float, copy=False)
    conditions = len(args) if op in LOGIC else int(op == "where")
    args = tuple(_as_condition(a) if i < conditions else _as_number(a) for i, a in enumerate(args))
    simpler = _simplify(op, *args)
    return Node.of(op, args) if simpler is None else simpler


def _as_condition(value: Any) -> Any:
    if not isinstance(value, Node):
        return float(bool(value))
    if value.op == "where" and is_number(value.args[1], 1) and is_number(value.args[2], 0):
        return value.args[0]
    return value if value.is_boolean else Node.of("not_equal", (value, 0.0))


def _as_number(value: Any) -> Any:
    if not isinstance(value, Node):
        return float(value)
    return Node.of("where", (value, 1.0, 0.0)) if value.is_boolean else value


def _simplify(op: str, a: Any, b: Any = None, c: Any = None) -> Any:
    if op == "where":
        if not isinstance(a, Node):
            return b if a else c
        return b if b is c or (isinstance(b, float) and is_number(c, b)) else None
    if op == "negative" and a.op == "negative":
        return a.args[0]
    if op in ("add", "multiply", "logical_and", "logical_or") and not isinstance(a, Node):
        a, b = b, a
    if op == "subtract" and is_number(a, 0):
        return -b
    if op == "divide" and is_number(a, 0):
        return 0.0
    if op == "add" and isinstance(b, Node) and b.op == "negative":
        return a - b.args[0]
    if is_number(b, 0):
        return {
            "add": a,
            "subtract": a,
            "multiply": 0.0,
            "power": 1.0,
            "logical_and": 0.0,
            "logical_or": a,
        }.get(op)
    if is_number(b, 1):
        return {"multiply": a, "divide": a, "power": a, "logical_and": a, "logical_or": 1.0}.get(op)
    if op == "multiply" and is_number(b, -1):
        return -a
    if op == "power" and is_number(b, 2):
        return a * a
    return None


def ordered(roots: Iterable[Any], stop: Callable[[Node], bool] | None = None) -> list[Node]:
    """Every node that the roots depend on, each after its arguments, not looking behind `stop` nodes."""
    done: dict[Node, None] = {}
    stack = [root for root in roots if isinstance(root, Node)][::-1]
    while stack:
        node = stack[-1]
        waiting = [a for a in node.args if isinstance(a, Node) and a not in done]
        if waiting and not (stop and stop(node)):
            stack += waiting[::-1]
        else:
            done[stack.pop()] = None
    return list(done)


def substitute(roots: Iterable[Any], values: Mapping[Node, Any]) -> list[Any]:
    """The roots with some nodes replaced by numbers, arrays or other nodes."""
    roots = list(roots)
    known = dict(values)
    with np.errstate(all="ignore"):
        for node in ordered(roots, stop=values.__contains__):
            if node not in known:
                args = [known[a] if isinstance(a, Node) else a for a in node.args]
                known[node] = apply(node.op, *args) if args else node
    return [known[root] if isinstance(root, Node) else root for root in roots]
