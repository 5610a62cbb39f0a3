"""Solves a traced model on a network: its steady state in one pass, or its course in one pass per step."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from lakeproc.core import graph
from lakeproc.core.errors import LakeprocError, SolverError
from lakeproc.core.graph import Node
from lakeproc.engine import steppers
from lakeproc.engine.codegen import compiler
from lakeproc.engine.codegen.source import Function
from lakeproc.engine.execution.results import Part
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.network import reach
from lakeproc.engine.network.numeric import unsolved
from lakeproc.engine.network.sweep import Bound, Sweep, Task, axes_of
from lakeproc.engine.network.trace import PER_DAY, Reach
from lakeproc.engine.numeric import check_rates
from lakeproc.engine.runner import Plan, spin
from lakeproc.engine.setup.problem import Numbers, Problem
from lakeproc.engine.trace import ROW_LENGTH


class NetworkSolver:
    def __init__(self, model: RunnableModel, problem: Problem, plan: Plan, force_compiler: bool) -> None:
        assert problem.network is not None
        self.model, self.problem, self.plan, self.network = model, problem, plan, problem.network
        self.force_compiler, self.engine = force_compiler, "interpreted"
        self.shape, self.errors = tuple(problem.sizes.values()), list[LakeprocError]()
        self.sort, self.unsort = self.network.sorter()
        outputs, steady = {name: model.outputs[name] for name in plan.names}, plan.method == steppers.STEADY
        self.reach = traced = model.derived(
            ("reach", plan.names, steady, *sorted(problem.shapes.items())),
            lambda: Reach(model.structure, model.check.used, outputs, problem.shapes, steady),
        )
        self.symbols, self.fixed_sums = model.derived(("symbols", traced), self._survey)
        self.values: dict[Node, Any] = {}

    def _survey(self) -> tuple[list[Node], dict[Node, Any]]:
        """The input symbols, and the sums from upstream in which no pool has a part, such as water and its age."""
        traced, fixed = self.reach, dict(self.reach.opening_sums)
        parts = (
            traced.sums,
            traced.initial,
            traced.remembered,
            traced.after_events,
            traced.values,
            traced.means,
        )
        nodes = graph.ordered(
            [traced.is_lake, traced.settled, *traced.improved, *(v for part in parts for v in part.values())]
        )

        def is_given(node: Node) -> bool:
            return bool(node.args) or node.key[0] == "input" or node in fixed

        while live := [
            node for node, value in fixed.items() if not all(map(is_given, graph.ordered([value])))
        ]:
            del fixed[live[0]]
        return [node for node in nodes if not node.args and node.key[0] == "input"], fixed

    def _read(self, row: int, only_series: bool = False) -> bool:
        """Take a row's inputs, and sum what can be summed before the pools are known. Says if anything changed."""
        changed = False
        for symbol in self.symbols:
            value = self.problem.leaf(symbol)
            if "time" in value.dims or not only_series:
                value = value.take("time", row) if "time" in value.dims else value
                dims = [*self.problem.sizes, "reach"]
                data = np.transpose(value.data, [value.dims.index(dim) for dim in dims if dim in value.dims])
                data = data[tuple(slice(None) if dim in value.dims else None for dim in dims)]
                data = data[..., self.sort] if "reach" in value.dims else data if value.dims else data.flat[0]
                changed = changed or not np.array_equal(self.values.get(symbol, np.nan), data)
                self.values[symbol] = data
        if changed and self.fixed_sums:
            for node in self.fixed_sums:
                self.values.pop(node, None)
            sweep = self._sweep("sums", lambda: Task(list(self.fixed_sums), self.fixed_sums))
            own = np.broadcast_shapes(
                (1,) * (len(self.shape) + 1), *(np.shape(self.values[s]) for s in sweep.symbols)
            )
            bound = sweep.bind(self.values, self.network.following_in_order, own[:-1])
            self.values |= zip(self.fixed_sums, self._run(bound), strict=True)
        return changed

    def _sweep(self, name: Hashable, task: Callable[[], Task], averaged: bool = False) -> Sweep:
        axes = {symbol: axes_of(value) for symbol, value in self.values.items()}
        return self.model.derived(
            (name, self.reach, frozenset(axes.items())), lambda: Sweep(task(), axes, averaged)
        )

    def _bind(self, name: str, task: Callable[[], Task], averaged: bool = False) -> Bound:
        return self._sweep(name, task, averaged).bind(
            self.values, self.network.following_in_order, self.shape
        )

    def _live(self, sums: Mapping[Node, Any]) -> dict[Node, Any]:
        return {node: value for node, value in sums.items() if node not in self.fixed_sums}

    def _run(
        self,
        bound: Bound,
        state: np.ndarray | None = None,
        steps: int = 1,
        blend: float = 0.0,
        row: int | None = None,
    ) -> list[Any]:
        sweep, clock = bound.sweep, self.problem.clock
        rows = 1 if clock is None or steps > 1 else len(clock.times)
        repeats = bound.members * len(bound.following) * steps
        is_compiled = self.force_compiler or compiler.is_worth_it(
            sweep.source, sweep.size, repeats, repeats * rows
        )
        self.engine = "compiled" if is_compiled else self.engine
        outputs = bound(is_compiled, self.plan.threads, state, steps, blend)
        if (bound.failed >= 0).any() and not self.errors:
            member = int(np.argmax(bound.failed >= 0))
            self.errors.append(self._explain(member, row, int(bound.failed[member])))
        return outputs

    def _explain(self, member: int, row: int | None, position: int) -> LakeprocError:
        """Try the reach that failed on plain numbers, where a rate law that gives NaN can be caught at it."""
        structure, index = self.model.structure, int(self.network.order[position])
        when = f" in reach {self.network.ids[index]}{self.problem.where(member, row)}"
        at: Any = (*np.unravel_index(member, self.shape), position)
        whole = (*self.shape, len(self.network.ids))
        upstream = {node.key[1]: np.broadcast_to(self.values[node], whole)[at] for node in self.fixed_sums}
        reader = Numbers(self.problem, member, row or 0, index)
        try:
            with np.errstate(all="ignore"):
                masses, memory = steppers.start(structure, reader, steppers.memories(structure, ()), upstream)
                scene = steppers.begin(structure, reader, masses, memory | upstream)
                check_rates(scene, steppers.move(scene, "flux", 1.0, steppers.range_of_number), when)
        except SolverError as error:
            return error
        return unsolved(when, row is None)

    def _solution(self, arrays: dict[str, Any], failed: np.ndarray) -> Part:
        function = self.model.derived(("is lake", self.reach), lambda: Function([self.reach.is_lake]))
        (is_lake,) = function(self.values)
        reaches, failed = len(self.network.ids), failed.reshape(self.shape)
        for name, array in arrays.items():
            array = array[..., self.unsort] if np.shape(array)[-1:] == (reaches,) else array
            arrays[name] = np.where(failed[..., None], np.nan, array) if self.errors else array
        is_lake = np.broadcast_to(is_lake, (*np.shape(is_lake)[:-1], reaches)).reshape(-1, reaches)[0]
        return Part(arrays, failed, self.engine, next(iter(self.errors), None), is_lake=is_lake[self.unsort])

    def steady(self) -> Part:
        traced = self.reach
        self._read(0)
        cells = traced.values | traced.means

        def task() -> Task:
            start = list(traced.initial.values())
            return Task(
                list(cells.values()),
                self._live(traced.sums),
                (),
                {},
                traced.guess,
                start,
                traced.improved,
                traced.settled,
            )

        bound = self._bind("steady", task)
        return self._solution(dict(zip(cells, self._run(bound), strict=True)), bound.failed >= 0)

    def transient(self) -> Part:
        traced, clock, plan = self.reach, self.problem.clock, self.plan
        assert clock is not None
        symbols = [*traced.masses, *traced.remembered, *traced.rates]
        whole, pools = (*self.shape, len(self.network.ids)), len(traced.masses)
        state = np.zeros((self.problem.members, whole[-1], len(symbols)))
        by_symbol = dict(zip(symbols, np.moveaxis(state.reshape(*whole, -1), -1, 0), strict=True))
        tables = {name: np.empty((len(plan.rows), *whole)) for name in traced.values | traced.means}
        keep, failed = {int(row): i for i, row in enumerate(plan.rows)}, np.zeros(len(state), bool)
        always_opens = traced.after_events or len(traced.remembered) > 1

        def opening() -> Task:
            outputs = [*traced.values.values(), *traced.remembered.values()]
            return Task(outputs, self._live(traced.opening_sums), symbols, traced.after_events)

        def stepping() -> Task:
            updates = dict(zip(traced.masses, traced.guess, strict=True)) | traced.rates
            return Task(
                list(traced.means.values()),
                self._live(traced.sums),
                symbols,
                updates,
                traced.guess,
                traced.masses,
                traced.improved,
                traced.settled,
            )

        def cycle() -> np.ndarray:
            for t, length in enumerate(clock.lengths):
                steps = clock.steps_in(t)
                # The last step's fluxes say nothing of a row with other forcing or another step.
                restart = self._read(t, only_series=True) or t == 0 or length != clock.lengths[t - 1]
                if restart:
                    self.values |= {ROW_LENGTH: length, PER_DAY: steps / length}
                    opener = self._bind("opening", opening)
                    stepper = self._bind("stepping", stepping, averaged=True)
                opened = self._run(opener, state) if t in keep or always_opens else []
                means = self._run(stepper, state, steps, 0.0 if restart else reach.BLEND, t)
                failed[stepper.failed >= 0] = True
                for node, value in zip(traced.remembered, opened[len(traced.values) :], strict=False):
                    by_symbol[node][...] = value
                if t in keep:
                    for table, value in zip(
                        tables.values(), [*opened[: len(traced.values)], *means], strict=True
                    ):
                        table[keep[t]] = value
            return state[..., :pools].reshape(len(state), -1).T.copy()

        self._read(0)
        initial = self._bind(
            "initial", lambda: Task(list(traced.initial.values()), self._live(traced.opening_sums))
        )
        for node, value in zip(traced.initial, self._run(initial), strict=True):
            by_symbol[node][...] = value
        spin(cycle, plan.spin_up)
        cycle()
        for name in plan.names:
            if (output := self.model.outputs[name]).kind == "final":
                tables[name] = by_symbol[graph.symbol(("mass", (output.ref[0], 0)))].copy()
        return self._solution(tables, failed)
