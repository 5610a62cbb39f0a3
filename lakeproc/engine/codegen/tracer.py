"""Runs a solver once on symbols, and notes down its loops and its passes over the sites."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from lakeproc.core import graph
from lakeproc.core.aliases import Number
from lakeproc.core.calculus import ANY, Range, Ranges
from lakeproc.core.graph import Node, is_number, symbol, where
from lakeproc.core.structure import Ref, input_name
from lakeproc.core.transfers import Cell
from lakeproc.engine.codegen.statements import Inner, Loop, Pass, Statement, passes, roots, state_symbol, walk
from lakeproc.engine.setup.problem import TOLERANCE, Shapes
from lakeproc.engine.solvers import Solver
from lakeproc.engine.system.site import FAULT, MASS, STAGE, Found, Key, OfInputs
from lakeproc.engine.system.system import System

POSITIVE: Range = (0.0, math.inf)
POSITION = symbol(("local", "position"))  # of the site, in the order of the passes


class Trace:
    """A `Run` on symbols. It holds the statements that `start` a run and those of one `row`."""

    def __init__(self, system: System, solver: Solver, shapes: Shapes, length: Number, steps: Number) -> None:
        self.system, self.shapes, self.ranges, self.numbers = system, shapes, Ranges(), itertools.count()
        self.length, self.steps, self.tolerance = length, steps, TOLERANCE
        self.openings: dict[Hashable, Any] = {}
        self._body: list[Statement] = []
        solver.start(system, self)
        self.start, self._body = self._body, []
        solver.advance(system, self)
        self.row = self._body
        every, nodes = passes(self.start + self.row), graph.ordered(roots(self.start + self.row))
        self.inputs = [node for node in nodes if not node.args and node.key[0] in ("input", "clock")]
        self.written = {node for each in every for node in each.updates}
        self.has_open_loops = any(isinstance(each, Loop) and each.is_open for each in walk(self.row))
        self.has_inner_loops = self.has_open_loops or any(each.inner for each in every)

    def sites(self, upward: bool = False) -> Iterator[_Site]:
        site = _Site(self)
        site.done.is_upward = upward
        yield site
        self._body.append(site.done)

    def repeat(self, count: Number) -> Iterator[Number]:
        if is_number(count, 1):
            yield 0.0
            return
        yield from self._loop(count, is_open=False)

    def repeat_while(self, key: Key) -> Iterator[None]:
        return (None for _ in self._loop(self[key], is_open=True))

    def _loop(self, count: Number, is_open: bool) -> Iterator[Number]:
        outer, loop = self._body, Loop(count, symbol(("index", next(self.numbers))), [], is_open)
        self._body = loop.body
        yield loop.index
        self._body = outer
        outer.append(loop)

    def __getitem__(self, key: Key) -> Number:
        return state_symbol(key)


class _Site:
    """Stands for every site in one pass."""

    when: str | None = None

    def __init__(self, trace: Trace) -> None:
        self.trace, self.openings, self.done = trace, trace.openings, Pass()
        self._number = next(trace.numbers)

    def _new(self, key: Hashable, bounds: Range) -> Node:
        return self.trace.ranges.declare(symbol(key), bounds)

    def number(self, ref: Ref, box: int) -> Number:
        name = input_name(ref)
        if self.trace.shapes.get(name) == "absent":
            return np.nan
        bounds = self.trace.system.structure.inputs[name].bounds
        return self._new(("input", name, box if name in self.trace.shapes else None), bounds)

    def table(self, ref: Ref) -> tuple[list[Node], list[Node]]:
        name = input_name(ref)
        rows, bounds = range(int(self.trace.shapes[name])), self.trace.system.structure.inputs[name].bounds
        values = [self._new(("input", name, ("value", i)), bounds) for i in rows]
        return [symbol(("input", name, ("point", i))) for i in rows], values

    def given(self, name: str) -> Node | None:
        return symbol(("input", name, None)) if name in self.trace.shapes else None

    def may_lack(self, ref: Ref) -> bool:
        return self.trace.shapes.get(input_name(ref)) == "gaps"

    def range(self, value: Number) -> Range:
        return self.trace.ranges(value)

    def __getitem__(self, key: Key) -> Number:
        node = self.trace.ranges.declare(state_symbol(key), POSITIVE if key[0] in (MASS, STAGE) else ANY)
        return self.done.updates.get(node, node)

    def __setitem__(self, key: Key, value: Number) -> None:
        self.done.updates[state_symbol(key)] = value

    def upstream(self, key: Hashable) -> Number:
        number = None if isinstance(key, OfInputs) else self._number
        return symbol(("upstream", number, key)) if self.trace.system.topology.has_sites else 0.0

    def send(self, key: Hashable, value: Number) -> None:
        if self.trace.system.topology.has_sites:
            self.done.sent[self.upstream(key)] = value

    def report(self, cell: Cell, value: Number, weight: Number = 1.0) -> None:
        self.done.results[cell] = value, weight

    def fail(self, condition: Number, pool: int | None = None) -> None:
        """The first fault is kept as one number, which `blamed` takes apart."""
        count = len(self.trace.system.slots) + 1
        place = POSITION * count if self.trace.system.topology.is_routed else 0.0
        code = place + (count if pool is None else pool + 1)
        self[FAULT] = where(np.logical_and(condition, np.equal(self[FAULT], 0)), code, self[FAULT])

    def _locals(self, count: int, masses: int) -> list[Node]:
        return [
            self._new(("local", next(self.trace.numbers)), POSITIVE if i < masses else ANY)
            for i in range(count)
        ]

    def iterate(
        self, start: Sequence[Number], masses: int, improve: Callable[[list], tuple[Number, list, Found]]
    ) -> Found:
        variables = self._locals(len(start), masses)
        done, improved, found = improve(list(variables))
        self.done.inner.append(Inner(variables, list(start), [*improved, done]))
        return found

    def integrate(
        self, start: Sequence[Number], slopes: Callable[[list], list], *arguments: Number
    ) -> list[Number]:
        variables = self._locals(len(start), len(start))
        found = slopes(list(variables))
        results = self._locals(len(found), 0)
        self.done.inner.append(Inner(variables, [*start, *arguments], found, results))
        return list(results)


def blamed(fault: float, system: System) -> tuple[int, str | None]:
    """The position of the site, and the pool if there is one, that a member's FAULT names."""
    position, slot = divmod(max(int(fault), 1) - 1, len(system.slots) + 1)
    return position, system.slots[slot][0] if fault and slot < len(system.slots) else None
