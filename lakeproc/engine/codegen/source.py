"""Writes expression graphs as Python. Only operations and numbers get in: never a name that a user chose."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core import graph
from lakeproc.core.graph import Node

_INFIX = graph.SIGNS | {"logical_and": "&", "logical_or": "|"}
CALLS = sorted(graph.OPERATIONS - {*_INFIX, "negative", "logical_not"})
IN_LANES = ("exp", "log", "log10", "power")  # which have a form that vectorises
_ON_ARRAYS = {"inf": math.inf, "nan": math.nan, **{name: getattr(np, name) for name in CALLS}}


class Writer:
    """Collects indented lines, and names each node once."""

    def __init__(self, in_lanes: bool = False) -> None:
        self.prefix = dict.fromkeys(IN_LANES, "lane_" * in_lanes)
        self.lines: list[str] = []
        self.depth = 0
        self.names: dict[Node, str] = {}

    def line(self, text: str) -> None:
        self.lines.append("    " * self.depth + text)

    def open(self, text: str) -> None:
        self.line(f"{text}:")
        self.depth += 1

    def close(self) -> None:
        if self.lines[-1].endswith(":"):
            self.line("pass")
        self.depth -= 1

    def __call__(self, value: Any) -> str:
        return self.names[value] if isinstance(value, Node) else repr(float(value))

    def number(self, value: Any) -> str:
        return (
            f"where({self(value)}, 1.0, 0.0)" if isinstance(value, Node) and value.is_boolean else self(value)
        )

    def define(self, node: Node, text: str) -> None:
        self.line(f"{self.names.setdefault(node, f'v{len(self.lines)}')} = {text}")

    def load(self, node: Node, place: str) -> None:
        """Read a node from an array of floats."""
        self.define(node, f"{place} != 0.0" if node.is_boolean else place)

    def compute(self, roots: Iterable[Any], only: Callable[[Node], bool] | None = None) -> None:
        """Write whatever the roots still lack."""
        for node in graph.ordered(roots, stop=self.names.__contains__):
            if node not in self.names and (only is None or only(node)):
                self.define(node, self._expression(node))

    def _expression(self, node: Node) -> str:
        args = [self(arg) for arg in node.args]
        if node.op in _INFIX:
            return f" {_INFIX[node.op]} ".join(args)
        if node.op == "negative":
            return f"-{args[0]}"
        if node.op == "logical_not":
            return f"{args[0]} ^ True"
        if node.op not in CALLS:
            raise KeyError(f"nothing supplies {node!r}")
        return f"{self.prefix.get(node.op, '')}{node.op}({', '.join(args)})"

    def release(self, kept: Iterable[Any]) -> None:
        """In a function of one statement per node, free each array after its last use."""
        last = {arg: node for node in self.names for arg in node.args if isinstance(arg, Node) and arg.args}
        for node in kept:
            last.pop(node, None)
        line_of = {line.split()[0]: i for i, line in enumerate(self.lines)}
        for node, user in last.items():
            self.lines[line_of[self.names[user]]] += f"; del {self.names[node]}"

    @property
    def source(self) -> str:
        while self.depth:
            self.close()
        return "\n".join(self.lines) + "\n"


def function_source(roots: Sequence[Any], releases: bool = False) -> tuple[list[Node], str]:
    """The symbols that some expressions depend on, and a function `evaluate` of them."""
    symbols = [node for node in graph.ordered(roots) if node.op == "symbol"]
    writer = Writer()
    writer.names = {node: f"a{i}" for i, node in enumerate(symbols)}
    writer.open(f"def evaluate({', '.join(writer.names.values())})")
    writer.compute(roots)
    writer.line(f"return [{', '.join(map(writer, roots))}]")
    if releases:
        writer.release(roots)
    return symbols, writer.source


class Function:
    """Evaluates some expressions with NumPy, given the values of their `symbols`."""

    def __init__(self, roots: Sequence[Any]) -> None:
        self.roots = roots
        self.symbols, source = function_source(roots, releases=True)
        namespace = dict(_ON_ARRAYS)
        exec(compile(source, "<lakeproc>", "exec"), namespace)
        self._evaluate: Any = namespace["evaluate"]

    def __call__(self, values: Mapping[Node, Any]) -> list[Any]:
        with np.errstate(all="ignore"):
            return self._evaluate(*[values[symbol] for symbol in self.symbols])
