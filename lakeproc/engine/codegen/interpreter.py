"""Runs generated code as plain Python, on Python's own floats, which are several times faster than NumPy's.

They raise where NumPy gives infinity or NaN, so each such operation falls back on NumPy's.
"""

from __future__ import annotations

import ast
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core.graph import Node
from lakeproc.engine.codegen.source import CALLS, IN_LANES, function_source


def _forgiving(name: str) -> Callable[..., float]:
    quick: Any = math.pow if "power" in name else abs if name == "absolute" else getattr(math, name, None)
    exact = getattr(np, name)

    def operation(*args: float) -> float:
        with np.errstate(all="ignore"):
            return float(exact(*args))

    def quick_operation(*args: float) -> float:
        try:
            return 1.0 * quick(*args)
        except (ValueError, OverflowError):
            return operation(*args)

    return operation if quick is None or name == "remainder" else quick_operation


_OPERATIONS = {
    "inf": math.inf,
    "nan": math.nan,
    "view": memoryview,
    **{name: _forgiving(name) for name in [*CALLS, "divide"]},
    **{f"lane_{name}": _forgiving(name) for name in IN_LANES},
}
_INLINE = {
    "where": "{1} if {0} else {2}",
    "minimum": "{0} if {0} < {1} or {0} != {0} else {1}",
    "maximum": "{0} if {0} > {1} or {0} != {0} else {1}",
    "divide": "{0} / {1} if {1} else divide({0}, {1})",
}


class _Inliner(ast.NodeTransformer):
    """The operands in generated code are names or numbers, so repeating them costs nothing."""

    def _inline(self, name: str, args: list[ast.expr]) -> ast.expr:
        return ast.parse(_INLINE[name].format(*(f"({ast.unparse(arg)})" for arg in args)), mode="eval").body

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = getattr(node.func, "id", "")
        return self._inline(name, node.args) if name in _INLINE else node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        is_division = isinstance(node.op, ast.Div)
        return self._inline("divide", [node.left, node.right]) if is_division else self.generic_visit(node)


@functools.lru_cache(maxsize=64)
def interpreted(source: str, name: str = "kernel") -> Callable[..., Any]:
    namespace: dict[str, Any] = dict(_OPERATIONS)
    exec(compile(_Inliner().visit(ast.parse(source)), "<lakeproc>", "exec"), namespace)
    return namespace[name]


class ScalarFunction:
    """Like `source.Function`, for single numbers."""

    def __init__(self, roots: Sequence[Any]) -> None:
        self.symbols, source = function_source(roots)
        self._evaluate = interpreted(source, "evaluate")

    def __call__(self, values: Mapping[Node, Any]) -> list[float]:
        return self._evaluate(*[float(values[symbol]) for symbol in self.symbols])
