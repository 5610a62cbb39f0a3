"""The ways to compute a block of an ensemble's members. Each is set up once and called for block after block."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core import graph
from lakeproc.core.errors import LakeprocError, SolverError
from lakeproc.core.graph import Node
from lakeproc.engine import ivp
from lakeproc.engine.codegen import compiler
from lakeproc.engine.codegen.program import LANES, Program
from lakeproc.engine.codegen.regroup import MEMBER, TIME
from lakeproc.engine.execution.results import Part
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.network.solver import NetworkSolver
from lakeproc.engine.numeric import Stepper
from lakeproc.engine.runner import SIGNATURE, Batch, Plan, Runner
from lakeproc.engine.setup.problem import Block, Numbers, Problem, shape_of
from lakeproc.engine.steady import SteadySolver
from lakeproc.engine.steppers import STAGES, STEADY
from lakeproc.engine.trace import ROW_LENGTH, STEP_LENGTH, Row
from lakeproc.engine.xsimlab import stepwise

# Operations in a block: enough to be worth a thread, and few enough for Ctrl-C to be prompt
LEAST_WORK, MOST_WORK = 2e7, 1e9


def traced(model: RunnableModel, problem: Problem) -> Row:
    key = ("row", *sorted(problem.shapes.items()))
    return model.derived(key, lambda: Row(model.structure, model.check.used, model.outputs, problem.shapes))


class Job:
    """`problem` may later be replaced by one in which only the members' values and their number differ."""

    block_size = lanes = 1
    frees_the_gil = False

    def __init__(self, model: RunnableModel, problem: Problem, plan: Plan) -> None:
        self.model, self.problem, self.plan = model, problem, plan

    def __call__(self, block: Block) -> Part:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        """A worker of a cluster sets up afresh whatever was worked out here."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def _part(self, block: Block, batch: Batch, engine: str, error: LakeprocError | None = None) -> Part:
        """A batch of a lake's members, which come last in each array, shaped as the block."""
        shape, failed = shape_of(block), np.broadcast_to(batch.failed, batch.members)
        arrays: dict[str, Any] = {}
        for name in self.plan.names:
            output = self.model.outputs.get(name)
            if name in batch.finals:
                data = np.asarray(batch.finals[name])
            elif output and output.layered:
                rows = () if self.plan.method == STEADY else (len(self.plan.rows),)
                data = np.empty((*rows, len(self.model.structure.boxes), batch.members))
                for box in self.model.structure.boxes:
                    data[..., box, :] = batch.cells[name, box]
            else:
                data = np.asarray(batch.cells[name, 0])
            data = np.where(failed, np.nan, data) if error else data
            own = shape if data.shape[-1:] == (batch.members,) else (1,) * len(shape)
            arrays[name] = data.reshape(data.shape[:-1] + own)
        withheld = {}
        for (kind, key), cut in batch.tallies.items():
            if kind == "withheld" and (scaled := np.atleast_1d((cut > 0) & ~failed)).any():
                withheld[key] = float(
                    np.max(np.atleast_1d(cut)[scaled] / np.atleast_1d(batch.tallies["asked", key])[scaled])
                )
        return Part(arrays, failed.reshape(shape), engine, error, withheld)

    def _failure(self, block: Block, engine: str, error: LakeprocError) -> Part:
        return Part(dict.fromkeys(self.plan.names, np.nan), np.ones(shape_of(block), bool), engine, error)

    def _explain(self, method: str, member: int, t: int, state: Mapping[Node, Any]) -> LakeprocError:
        """Repeat the row that failed on plain numbers, where each rate law can be caught at it."""
        problem, clock = self.problem, self.problem.clock
        assert clock is not None
        stepper = Stepper(self.model.structure, self.model.check.used, Numbers(problem, member, t))
        stepper.masses = {node.key[1]: value for node, value in state.items() if node.key[0] == "mass"}
        # Memories left out of the state are never read.
        stepper.memory = dict.fromkeys(stepper.kept, np.float64(1))
        stepper.memory |= {node.key[1]: value for node, value in state.items() if node.key[0] == "memory"}
        when = problem.where(member, t)
        try:
            stepper.means(stepper.scenes(), clock.lengths[t], method, clock.substeps, (), when)
        except LakeprocError as error:
            return error
        return SolverError(
            f"The model turned NaN or infinite{when}. Run it with a shorter step to find the flux."
        )


class Stepwise(Job):
    def __init__(self, model: RunnableModel, problem: Problem, plan: Plan, hooks: Sequence[Any]) -> None:
        super().__init__(model, problem, plan)
        self.hooks = hooks

    def __call__(self, block: Block) -> Part:
        (member,) = self.problem.members_of(block)
        try:
            batch = stepwise.run_member(self.model, self.problem, self.plan, member, self.hooks)
        except SolverError as error:
            return self._failure(block, "xsimlab", error)
        if not self.problem.network:
            return self._part(block, batch, "xsimlab")
        arrays = {name: batch.finals[name] for name in self.plan.names if name in batch.finals}
        for (name, _), table in batch.cells.items():
            arrays[name] = (
                table[0] if self.plan.method == STEADY else table.reshape(len(table), *shape_of(block), -1)
            )
        return Part(
            arrays, np.zeros(shape_of(block), bool), "xsimlab", is_lake=np.array(batch.finals["is_lake"])
        )


class Adaptive(Job):
    @functools.cached_property
    def _integrator(self) -> ivp.Integrator:
        return ivp.Integrator(traced(self.model, self.problem), self.plan)

    def __call__(self, block: Block) -> Part:
        (member,) = self.problem.members_of(block)
        try:
            return self._part(block, self._integrator(self.problem, member), "scipy")
        except ivp.NotFinite as where:
            return self._failure(block, "scipy", self._explain("euler", member, *where.args))
        except SolverError as error:
            return self._failure(block, "scipy", error)


class Generated(Job):
    """The generated loop, compiled or as plain Python. `engine` may be "auto"."""

    def __init__(self, model: RunnableModel, problem: Problem, plan: Plan, engine: str) -> None:
        super().__init__(model, problem, plan)
        assert problem.clock is not None
        self.steps = problem.clock.substeps * len(STAGES[plan.method])
        # Settled here for all blocks, so that the numbers do not depend on how the members are shared out
        self.lanes = LANES if self.steps == 1 and problem.members > 1 else 1
        repeats = (
            len(problem.clock.times)
            * self.steps
            * (1 + (30 if isinstance(plan.spin_up, str) else plan.spin_up))
        )
        program = self._program()
        self.frees_the_gil = engine == "compiled" or compiler.is_worth_it(
            program.source, program.size, repeats * problem.members
        )
        self.lanes = self.lanes if self.frees_the_gil else 1
        work = repeats * max(program.size, 1)
        members = min(
            max(LEAST_WORK / work, problem.members / 8),
            MOST_WORK / work,
            2e6 / (len(problem.clock.times) * len(program.scenarios) + 1),
        )
        self.block_size = self.lanes * math.ceil(members / self.lanes)

    @functools.cached_property
    def _kinds(self) -> dict[Node, int]:
        row = traced(self.model, self.problem)

        def symbols() -> list[Node]:
            parts = (
                row.state,
                row.remembered,
                row.opening,
                row.stepped,
                row.values,
                row.means,
                row.finals,
                row.checks,
            )
            nodes = graph.ordered(
                [ROW_LENGTH, STEP_LENGTH, *(value for part in parts for value in part.values())]
            )
            return [node for node in nodes if node.op == "symbol" and node.key[0] in ("input", "clock")]

        leaves = {
            symbol: self.problem.leaf(symbol) for symbol in self.model.derived(("symbols", row), symbols)
        }
        return {
            s: MEMBER * self.problem.varies(v) + TIME * ("time" in v.dims) if v.dims else 0
            for s, v in leaves.items()
        }

    def _program(self) -> Program:
        row = traced(self.model, self.problem)
        options = (self.plan.names, self.steps > 1, self.lanes, self.plan.tallied)
        return self.model.derived(
            ("program", row, *self._kinds.values(), options), lambda: Program(row, self._kinds, *options)
        )

    @functools.cached_property
    def _runner(self) -> Runner:
        program, clock = self._program(), self.problem.clock
        assert clock is not None
        kernel = compiler.kernel(program.source, SIGNATURE, self.frees_the_gil)
        shared = {s: self.problem.leaf(s).data[()] for s, kind in self._kinds.items() if not kind & MEMBER}
        return Runner(program, kernel, shared, self.plan, len(clock.times), clock.substeps)

    @functools.cached_property
    def _varying(self) -> list[Node]:
        return [symbol for symbol, kind in self._kinds.items() if kind & MEMBER]

    def _own(self, members: np.ndarray) -> dict[Node, np.ndarray]:
        return {s: self.problem.of_members(self.problem.leaf(s), members) for s in self._varying}

    def __call__(self, block: Block) -> Part:
        members, error = self.problem.members_of(block), None
        batch = self._runner(self._own(members), len(members))
        if batch.failed.any():
            first = members[batch.failed][:1]
            error = self._explain(self.plan.method, first[0], *self._runner.find_failure(self._own(first)))
        return self._part(block, batch, "compiled" if self.frees_the_gil else "interpreted", error)


class SteadyLake(Job):
    block_size = 20_000

    def __call__(self, block: Block) -> Part:
        problem, row, names = self.problem, traced(self.model, self.problem), self.plan.names
        solver = self.model.derived(("steady", row, names), lambda: SteadySolver(row, names))
        members, error = problem.members_of(block), None
        batch, unsettled = solver(
            {s: problem.of_members(problem.leaf(s), members)[()] for s in solver.symbols}, len(members)
        )
        if unsettled.any():
            member, slot = np.argwhere(unsettled.T)[0]
            pool, when = list(row.stage)[slot][0], problem.where(members[member])
            error = SolverError(
                f"The pool {pool!r} has no steady state{when}. Check that its losses can match its gains."
            )
            try:
                stepper = Stepper(
                    self.model.structure, self.model.check.used, Numbers(problem, members[member], 0)
                )
                stepper.means(stepper.scenes(), 1.0, "euler", 1, (), when)
            except SolverError as cause:
                error = cause
        return self._part(block, batch, "numpy", error)


class OnNetwork(Job):
    """One block holds all members unless memory is short, so that they share what they can."""

    def __init__(self, model: RunnableModel, problem: Problem, plan: Plan, engine: str) -> None:
        super().__init__(model, problem, plan)
        self.engine, self.block_size = engine, problem.members

    def __call__(self, block: Block) -> Part:
        solver = NetworkSolver(self.model, self.problem.subset(block), self.plan, self.engine == "compiled")
        return solver.steady() if self.plan.method == STEADY else solver.transient()
