"""Generates and runs one pass over a network, from the headwaters to the outlets.

Values are arrays over the ensemble's dimensions and the reaches, of length 1 along those that they do not
vary over. NumPy computes whatever lacks a dimension, once for all the members that share it; the generated
loop computes the rest.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lakeproc.core import graph
from lakeproc.core.graph import Node
from lakeproc.engine.codegen import compiler
from lakeproc.engine.codegen.source import Function, Writer
from lakeproc.engine.execution import parallel
from lakeproc.engine.network import reach
from lakeproc.engine.network.trace import ATTEMPT, BLEND, DAMPING

OPERATIONS_PER_CALL = 5e7
Axes = frozenset[int]  # of the arrays; the reaches' is -1


def axes_of(value: Any) -> Axes:
    return frozenset(axis for axis in range(-np.ndim(value), 0) if np.shape(value)[axis] > 1)


@dataclass
class Task:
    """What a sweep does in each reach.

    If there is a `guess`, it starts from `start` and becomes `improved` until `settled`. Then `sums` go to
    the next reach, the `state` symbols that are in `updates` change, and `outputs` are recorded.
    """

    outputs: Sequence[Any]
    sums: Mapping[Node, Any]
    state: Sequence[Node] = ()
    updates: Mapping[Node, Any] = field(default_factory=dict)
    guess: Sequence[Node] = ()
    start: Sequence[Any] = ()
    improved: Sequence[Any] = ()
    settled: Any = 1.0


class Sweep:
    """`axes` says how each given symbol varies. With `averaged`, outputs are means over several steps."""

    def __init__(self, task: Task, axes: Mapping[Node, Axes], averaged: bool = False) -> None:
        self.task, self.averaged = task, averaged
        roots = [*task.outputs, *task.updates.values(), *task.start, *task.improved, task.settled]
        self.sums: dict[Node, Any] = {}
        while found := [
            n for n in graph.ordered([*roots, *self.sums.values()]) if n in task.sums and n not in self.sums
        ]:
            self.sums |= {node: task.sums[node] for node in found}
        nodes = graph.ordered([*roots, *self.sums.values()])
        self.symbols = [node for node in nodes if node in axes]
        every = frozenset({-1}).union(*[axes[node] for node in self.symbols])
        self._axes, self._in_loop = dict(axes), set[Node]()
        for node in nodes:
            if node not in axes:
                args = [arg for arg in node.args if isinstance(arg, Node)]
                self._axes[node] = frozenset().union(*[self._axes[arg] for arg in args])
                if (
                    not args
                    or self._in_loop.intersection(args)
                    or (len(every) > 1 and self._axes[node] == every)
                ):
                    self._in_loop.add(node)

        self.recorded = [i for i, value in enumerate(task.outputs) if value in self._in_loop]
        self.direct = [i for i in range(len(task.outputs)) if i not in self.recorded]
        needed = [*(task.outputs[i] for i in self.recorded), *roots[len(task.outputs) :], *self.sums.values()]
        edge = [
            n for n in graph.ordered(needed, stop=lambda n: n not in self._in_loop) if n not in self._in_loop
        ]
        self.tables = [node for node in edge if -1 in self._axes[node]]
        self.constants = [node for node in edge if -1 not in self._axes[node]]
        self.hoisted = Function([*self.tables, *self.constants, *(task.outputs[i] for i in self.direct)])
        self.size = len(self._in_loop) * (3 if task.guess else 1)
        self.source = self._write()
        self.signature = (
            f"void(UniTuple(f8[:, ::1], {len(self.tables) + 1}), i8[:, ::1], f8[:, ::1], i8[::1], f8[:, ::1], "
            "f8[:, :, ::1], f8[:, :, ::1], i8[::1], f8[::1], i8, f8, i8, i8)"
        )

    def _write(self) -> str:
        code, task = Writer(), self.task
        arrays = "tables, rows, constants, following, sums, state, out, failed, damping"
        code.open(f"def kernel({arrays}, steps, blend, first, last)")
        code.view(*arrays.split(", ")[1:])
        code.open("for m in range(first, last)")
        for i, node in enumerate(self.constants):
            code.load(node, f"constants[m, {i}]")
        for i in range(len(self.tables)):
            code.line(f"t{i} = view(tables[{i}])")
            code.line(f"r{i} = rows[m, {i}]")
        code.open("for step in range(steps)")
        code.define(BLEND, f"where(step == 0, blend, {reach.BLEND!r})")
        code.open("for i in range(following.shape[0])")
        for i, node in enumerate(self.tables):
            code.load(node, f"t{i}[r{i}, i]")
        for i, node in enumerate(self.sums):
            code.load(node, f"sums[i, {i}]")
            code.line(f"sums[i, {i}] = 0.0")
        for i, node in enumerate(task.state):
            code.load(node, f"state[m, i, {i}]")
        if task.guess:
            self._write_solve(code)
        recorded = [task.outputs[i] for i in self.recorded]
        code.compute([*self.sums.values(), *task.updates.values(), *recorded])
        for i, node in enumerate(task.state):
            if node in task.updates:
                code.line(f"state[m, i, {i}] = {code.number(task.updates[node])}")
        for i, value in enumerate(recorded):
            code.line(f"out[{i}, m, i] {'+=' if self.averaged else '='} {code.number(value)}")
        if self.sums:
            code.line("d = following[i]")
            code.open("if d >= 0")
            for i, value in enumerate(self.sums.values()):
                code.line(f"sums[d, {i}] += {code.number(value)}")
        return code.source

    def _write_solve(self, code: Writer) -> None:
        task, changing = self.task, {*self.task.guess, ATTEMPT, DAMPING}
        for node in graph.ordered([*task.improved, task.settled]):
            if changing.intersection(arg for arg in node.args if isinstance(arg, Node)):
                changing.add(node)
        code.compute([*task.start, *task.improved, task.settled], only=lambda node: node not in changing)
        for node, value in zip(task.guess, task.start, strict=True):
            code.define(node, code(value))
        code.line("attempt = 0")
        code.open("while True")
        code.define(ATTEMPT, "1.0 * attempt")
        code.compute([task.settled])
        code.open(f"if {code(task.settled)}")
        code.line("break")
        code.close()
        code.open(
            f"if attempt == {reach.MOST_ROUNDS} or {' or '.join(f'{code(n)} != {code(n)}' for n in task.guess)}"
        )
        code.line("failed[m] = i if failed[m] < 0 else failed[m]")
        code.line("break")
        code.close()
        solved = dict(code.names)  # what follows is computed only when the loop goes on
        code.define(DAMPING, "damping[attempt]")
        code.compute(task.improved)
        code.line(f"{', '.join(map(code, task.guess))}, = {', '.join(map(code, task.improved))},")
        code.line("attempt += 1")
        code.close()
        code.forget(code.names.keys() - solved.keys())

    def bind(self, values: Mapping[Node, Any], following: np.ndarray, shape: tuple[int, ...]) -> Bound:
        return Bound(self, values, following, shape)


class Bound:
    """A sweep with its inputs worked out, for an ensemble of the given shape."""

    def __init__(
        self, sweep: Sweep, values: Mapping[Node, Any], following: np.ndarray, shape: tuple[int, ...]
    ) -> None:
        self.sweep, self.following, self.shape = sweep, following, shape
        self.members, hoisted = math.prod(shape), iter(sweep.hoisted(values))
        tables = [np.require(next(hoisted), float, ["C", "W"]) for _ in sweep.tables]
        # The spare table and column keep Numba's types the same when there are none.
        self.tables = (*(table.reshape(-1, len(following)) for table in tables), np.empty((0, 0)))
        self.rows = np.zeros((self.members, len(tables) + 1), np.int64)
        for i, table in enumerate(tables):
            self.rows[:, i] = np.broadcast_to(
                np.arange(table[..., 0].size).reshape(table.shape[:-1]), shape
            ).ravel()
        self.constants = np.empty((self.members, len(sweep.constants)))
        for i in range(len(sweep.constants)):
            self.constants[:, i] = np.broadcast_to(next(hoisted), (*shape, 1)).ravel()
        self.direct = dict(zip(sweep.direct, hoisted, strict=True))
        self.failed = np.full(self.members, -1, np.int64)

    def __call__(
        self,
        is_compiled: bool,
        threads: int,
        state: np.ndarray | None = None,
        steps: int = 1,
        blend: float = 0.0,
    ) -> list[Any]:
        """Sweep `steps` times, changing `state` in place. Returns the task's outputs."""
        sweep, reaches = self.sweep, len(self.following)
        out = (np.zeros if sweep.averaged else np.empty)((len(sweep.recorded), self.members, reaches))
        if sweep.recorded or sweep.task.updates or sweep.task.guess:
            kernel = compiler.kernel(sweep.source, sweep.signature, is_compiled)
            given = (self.tables, self.rows, self.constants, self.following)
            arrays = (np.empty((0, 0, 0)) if state is None else state, out, self.failed, reach.DAMPING)

            @np.errstate(all="ignore")
            def run(members: range) -> None:
                sums = np.zeros((reaches, len(sweep.sums)))
                kernel(*given, sums, *arrays, steps, blend, members.start, members.stop)

            share = max(1, int(OPERATIONS_PER_CALL / (reaches * steps * max(sweep.size, 1))))
            shares = [range(self.members)[first : first + share] for first in range(0, self.members, share)]
            finished = parallel.each(run, shares, threads if is_compiled and len(shares) > 1 else 1)
            for _ in parallel.with_progress(finished, len(shares), "Solving"):
                pass
        if steps > 1:
            out /= steps
        outputs = self.direct | dict(
            zip(sweep.recorded, out.reshape(len(out), *self.shape, reaches), strict=True)
        )
        return [outputs[i] for i in range(len(outputs))]
