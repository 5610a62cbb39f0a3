"""The engine that runs a generated kernel, compiled or as plain Python."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core import graph
from lakeproc.core.aliases import Number
from lakeproc.core.errors import LakeprocError
from lakeproc.core.graph import Node
from lakeproc.core.structure import Ref, input_name
from lakeproc.core.transfers import Cell
from lakeproc.engine.codegen import compiler
from lakeproc.engine.codegen.kernel import Kernel
from lakeproc.engine.codegen.program import FIRST_MEMBER, SITE, TIME, Program
from lakeproc.engine.codegen.runner import Members, Runner
from lakeproc.engine.codegen.statements import passes, state_symbol
from lakeproc.engine.codegen.tracer import Trace, blamed
from lakeproc.engine.execution.plan import Plan
from lakeproc.engine.setup.problem import ROW_LENGTH, STEPS, Block, Problem, shape_of
from lakeproc.engine.solvers import Solver, stability
from lakeproc.engine.solvers.column import ColumnEuler
from lakeproc.engine.solvers.explicit import Euler
from lakeproc.engine.system.site import FAULT, MASS, MEMBER, Key
from lakeproc.engine.system.system import IS_LAKE
from lakeproc.engine.xsimlab.direct import Direct

# Members that go through the vector registers together. More of them hide the time that each operation takes.
FEW_LANES, MANY_LANES = 8, 32
# Operations in a block: enough to be worth a thread, and few enough for Ctrl-C to be prompt
LEAST_WORK, MOST_WORK = 2e7, 1e9


class Generated:
    """An engine for the driver. It keeps the parts of the `state` that are named, and any such `tallies`."""

    def __init__(self, plan: Plan, engine: str, state: Sequence[Key], tallies: Sequence[Key]) -> None:
        self.plan, problem, solver = plan, plan.problem, plan.solver
        self.kept = (*state, *(key for key in tallies if state_symbol(key) in self._trace.written))
        # Settled here for all blocks, so that the numbers do not depend on how the members are shared out
        is_straight = problem.members > 1 and not problem.network and not self._trace.has_inner_loops
        self.lanes = (MANY_LANES if problem.members > 2 * MANY_LANES else FEW_LANES) if is_straight else 1
        kernel, cycles = self._kernel(self.lanes), 1 + (30 if isinstance(plan.spin_up, str) else plan.spin_up)
        self.sites = problem.site_count
        repeats = int(problem.clock.substeps.sum()) * solver.effort * self.sites * cycles
        self.frees_the_gil = not solver.routine and (
            engine == "compiled"
            or compiler.is_worth_it(kernel.source, kernel.program.size, repeats * problem.members)
        )
        self.name = "scipy" if solver.routine else "compiled" if self.frees_the_gil else "interpreted"
        self.lanes = self.lanes if self.frees_the_gil else 1
        work, rows = repeats * max(kernel.program.size, 1), len(problem.clock.times)
        members = min(
            max(LEAST_WORK / work, problem.members / 8),
            MOST_WORK / work,
            2e6 / (rows * len(kernel.program.tables) + 1),
        )
        # One block holds all the members of a network, so that they share what they can.
        self.block_size = problem.members if problem.network else self.lanes * math.ceil(members / self.lanes)

    def __getstate__(self) -> dict[str, Any]:
        """A worker of a cluster sets up afresh whatever was worked out here."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @functools.cached_property
    def _trace(self) -> Trace:
        model, solver, problem = self.plan.model, self.plan.solver, self.plan.problem
        # Rows of one day and of one step are so common that they get code of their own, which does less.
        length = 1.0 if (problem.clock.lengths == 1).all() else ROW_LENGTH
        steps = 1 if problem.clock.substeps.max() == 1 else STEPS
        key = ("trace", solver.name, solver.is_checked, length, steps, *sorted(problem.shapes.items()))
        return model.derived(key, lambda: Trace(model.system, solver, problem.shapes, length, steps))

    @functools.cached_property
    def _kinds(self) -> dict[Node, int]:
        problem = self.plan.problem
        bits = {"time": TIME} | dict.fromkeys(problem.along, SITE)
        bits |= {dim: FIRST_MEMBER << i for i, dim in enumerate(problem.sizes)}
        return {node: sum(map(bits.__getitem__, problem.leaf(node).dims)) for node in self._trace.inputs}

    def _kernel(self, lanes: int) -> Kernel:
        plan, trace, structure = self.plan, self._trace, self.plan.model.structure

        def program() -> Program:
            cells = {
                (ref, box) for each in plan.outputs.values() for ref in each.refs for box in structure.boxes
            } | {IS_LAKE}
            cells |= stability.cells(
                plan.outputs, (cell for each in passes(trace.row) for cell in each.results)
            )
            kept = list(map(state_symbol, self.kept))
            return Program(trace.start, trace.row, self._kinds, cells, kept, structure.topology)

        key = (trace, plan.names, self.kept, *self._kinds.values())
        return plan.model.derived((key, lanes), lambda: Kernel(plan.model.derived(key, program), lanes))

    @property
    def kernel(self) -> Kernel:
        return self._kernel(self.lanes)

    @functools.cached_property
    def _runners(self) -> tuple[Runner, Runner | None]:
        """For the run, and for the sums from upstream that can be computed before it."""
        plan, problem, kernel = self.plan, self.plan.problem, self.kernel
        values = {
            node: problem.leaf(node).data[()] for node, kind in self._kinds.items() if kind in (0, TIME)
        }
        following = problem.sites.following_in_order if problem.sites else np.full(1, -1)
        keep = np.full(len(problem.clock.times), -1)
        keep[plan.rows] = np.arange(len(plan.rows))

        def runner(kernel: Kernel, keep: np.ndarray, effort: float) -> Runner:
            function = compiler.kernel(kernel.source, kernel.signature, self.frees_the_gil)
            work = kernel.program.size * effort * self.sites * kernel.lanes
            if self._trace.has_open_loops and not self.frees_the_gil:
                function = compiler.impatient(kernel.source, kernel.signature, kernel.program.size)
                work *= 1000  # so that it is called for a few rows at a time
            return Runner(kernel, function, values, keep, following, work, plan.solver.routine)

        sums = kernel.program.sums
        before = (
            runner(plan.model.derived(sums, lambda: Kernel(sums, 1)), np.zeros(1, int), 1) if sums else None
        )
        return runner(kernel, keep, plan.solver.effort * problem.clock.substeps.max()), before

    @functools.cached_property
    def _own(self) -> list[Node]:
        return [node for node, kind in self._kinds.items() if kind not in (0, TIME)]

    def begin(self, problem: Problem, block: Block) -> _Batch:
        (runner, before), threads = self._runners, self.plan.threads if problem.network else 1
        own, order = {}, problem.sites.sorter()[0] if problem.sites else None
        for node in self._own:
            data = problem.arranged(problem.leaf(node), block)
            own[node] = data[..., order] if self._kinds[node] & SITE else data
        if before:
            varying = before.kernel.program.members
            shape = tuple(
                size if varying & FIRST_MEMBER << i else 1 for i, size in enumerate(shape_of(block))
            )
            sums = Members(before, own, shape, threads).advance(0, 1, records=True)
            own |= {graph.symbol(key): data[0] for key, data in sums.items()}
        return _Batch(self, problem, Members(runner, own, shape_of(block), threads), own)


class _Batch:
    def __init__(
        self, engine: Generated, problem: Problem, members: Members, own: Mapping[Node, np.ndarray]
    ) -> None:
        self.engine, self.problem, self.members, self.own = engine, problem, members, own
        self.unsort = problem.network.sorter()[1] if problem.network else None

    def _in_order(self, data: np.ndarray) -> np.ndarray:
        """A network's sites as the user listed them."""
        return data[..., self.unsort] if self.unsort is not None and np.shape(data)[-1:] > (1,) else data

    def cycle(self, resting: np.ndarray | None = None, records: bool = False) -> dict[Cell, np.ndarray]:
        before = self.members.scratch.copy() if resting is not None and resting.any() else None
        cells = self.members.advance(0, len(self.problem.clock.times), records)
        if before is not None and resting is not None:
            self.members.restore(before, resting)
        return {cell: self._in_order(data) for cell, data in cells.items()}

    def state(self, key: Key) -> np.ndarray:
        if key not in self.engine.kept:  # a tally of what can never happen
            return np.zeros((*self.members.shape[:-1], 1))
        return self._in_order(self.members.state(state_symbol(key)))

    def clear(self, key: Key) -> None:
        if key in self.engine.kept:
            self.members.clear(state_symbol(key))

    def end(self) -> None:
        """Do nothing, since this engine has nothing to close after a run."""

    def cause(self, member: int) -> Exception:
        """Run the member alone up to the row in which it fails, and repeat that row on numbers.

        There each rate law can be caught giving NaN.
        """
        problem, solver, system = self.problem, self.engine.plan.solver, self.engine.plan.model.system
        at = np.unravel_index(member, tuple(problem.sizes.values()))
        alone = self.engine.begin(
            problem, {dim: slice(i, i + 1) for dim, i in zip(problem.sizes, at, strict=True)}
        )
        members, program = alone.members, alone.members.runner.kernel.program
        masses = [state_symbol(key) for key in self.engine.kept if key[0] == MASS]
        rows = len(problem.clock.times)
        for step in range(rows * 2001):
            before = members.scratch.copy()
            members.advance(step % rows, step % rows + 1)
            if (fault := members.state(state_symbol(FAULT)).item()) or not np.isfinite(
                sum(map(members.state, masses))
            ).all():
                break
        (position, pool), row = blamed(fault, system), step % rows
        index = int(problem.network.order[position]) if problem.network else 0
        ids = problem.network.ids[index : index + 1] if problem.network else [0]
        when, sites = problem.where(member, row if solver.has_rows else None), problem.sites
        plain: Solver
        if system.structure.is_column:  # whose cells can only be repeated together
            assert sites is not None
            plain, position, following, ids = ColumnEuler(), 0, list(sites.following), sites.ids
        else:
            plain, following = Euler(), [-1]
        is_explicit = isinstance(solver, type(plain))
        replayed = solver if is_explicit else plain
        run = Direct(system, replayed, _Numbers(problem, member, row, index), following, ids, {})
        run.given = {name: np.ravel(problem.at(name, member, 0))[index:] for name in problem.state}
        run.inherited |= {
            n.key[2]: data.flat[position]
            for n, data in alone.own.items()
            if n.key[0] == "upstream" and problem.network
        }
        if step:
            members.scratch[...], run.is_fresh = before, False
            for node in [*program.of_site, *program.of_member]:
                if node.key[1][0] != MEMBER:
                    for site, value in zip(run.all, members.state(node).flat[position:], strict=False):
                        site[node.key[1]] = value
        try:
            run.advance(problem.clock.lengths[row], problem.clock.substeps[row] if is_explicit else 1, when)
        except LakeprocError as error:
            return error
        return solver.failure(pool, when if system.structure.is_column else run.all[0].when)


class _Numbers:
    """Reads the inputs of one member at one site in one row."""

    def __init__(self, problem: Problem, member: int, row: int, site: int) -> None:
        self.problem, self.member, self.row, self.site = problem, member, row, site

    def number(self, ref: Ref, box: int) -> Number:
        data = self.problem.at(input_name(ref), self.member, self.row)
        return data[box + self.site] if np.ndim(data) else data

    def table(self, ref: Ref) -> tuple[np.ndarray, np.ndarray]:
        value = self.problem.values[input_name(ref)]
        return value.coords[value.dims[-1]].values, self.problem.of_member(value, self.member)
