"""Chooses an engine, runs every member of a problem on it, and explains what went wrong."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core import graph
from lakeproc.core.errors import InputError, LakeprocError, ModelError, SolverError, nearest, warn
from lakeproc.core.graph import Node
from lakeproc.core.outputs import Output, budget_attrs
from lakeproc.core.structure import Structure
from lakeproc.engine import compiler, ivp, results, stepwise
from lakeproc.engine.clock import Clock
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.network.results import Solution, network_dataset
from lakeproc.engine.network.solver import NetworkSolver
from lakeproc.engine.numeric import Stepper
from lakeproc.engine.problem import Numbers, Problem
from lakeproc.engine.program import MEMBER, TIME, Program
from lakeproc.engine.runner import SIGNATURE, Batch, Plan, Runner
from lakeproc.engine.steady import SteadySolver
from lakeproc.engine.steppers import STAGES, STEADY
from lakeproc.engine.trace import ROW_LENGTH, STEP_LENGTH, Row

ENGINES = ("auto", "compiled", "xsimlab")
LANES = 16
BATCH_SIZE = 256


def chosen_outputs(model: RunnableModel, names: str | Iterable[str] | None) -> dict[str, Output]:
    known = model.outputs | stepwise.plain_outputs(model)
    if names is None:
        return {name: output for name, output in known.items() if output.default}
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in names:
        if name not in known:
            raise InputError(f"The model has no output {name!r}. {nearest(name, known)}")
    return {name: known[name] for name in names}


def traced(model: RunnableModel, problem: Problem) -> Row:
    key = ("row", *sorted(problem.shapes.items()))
    return model.derived(key, lambda: Row(model.structure, model.check.used, model.outputs, problem.shapes))


def _why_untraceable(model: RunnableModel) -> str:
    return "; ".join(
        f"{key!r} cannot be traced because {reason}" for key, reason in model.check.untraceable.items()
    )


def methods_for(structure: Structure) -> tuple[str, ...]:
    """The default comes first."""
    return ("implicit",) if structure.is_network else (*STAGES, "solve_ivp")


def _settled(model: RunnableModel, engine: str, hooks: Sequence[Any]) -> str:
    """The engine that was asked for, or "xsimlab" where no other will do."""
    if engine not in ENGINES:
        raise InputError(f"There is no engine {engine!r}. {nearest(engine, ENGINES)}")
    obstacle = _why_untraceable(model) or ("hooks are given" if hooks else "")
    if obstacle and engine == "compiled":
        raise ModelError(f"The compiled engine cannot run this: {obstacle}. Use engine='xsimlab'.")
    if engine == "auto" and model.check.untraceable:
        warn(f"Falling back to the slower xsimlab engine: {obstacle}. Pass engine='xsimlab' to accept that.")
    return "xsimlab" if obstacle else engine


def _network(
    model: RunnableModel,
    problem: Problem,
    plan: Plan,
    outputs: Mapping[str, Output],
    engine: str,
    hooks: Sequence[Any],
) -> xr.Dataset:
    is_steady = plan.method == STEADY
    if engine == "xsimlab":
        batches, errors = _one_by_one(
            problem, plan, lambda member: stepwise.run_member(model, problem, plan, member, hooks)
        )
        solution = Solution.of_members(problem, plan.names, batches, is_steady)
    else:
        solver = NetworkSolver(model, problem, plan, force_compiler=engine == "compiled")
        solution = solver.steady() if is_steady else solver.transient()
        engine, errors = solver.engine, solver.errors
    _report_failures(problem, [Batch(problem.members, failed=solution.failed)], errors)
    attrs = {"method": plan.method, "engine": engine, **budget_attrs(model.outputs, has_time=not is_steady)}
    return network_dataset(problem, outputs, None if is_steady else plan.rows, solution, attrs)


def run(
    model: RunnableModel,
    problem: Problem,
    plan: Plan,
    outputs: Mapping[str, Output],
    engine: str,
    hooks: Sequence[Any],
) -> xr.Dataset:
    methods = methods_for(model.structure)
    if plan.method not in methods:
        raise InputError(f"This model has no method {plan.method!r}. {nearest(plan.method, methods)}")
    engine = _settled(model, engine, hooks)
    if plan.method == "solve_ivp" and engine == "xsimlab":
        raise InputError("solve_ivp needs a traced model, so the xsimlab engine cannot use it. Use 'ssprk3'.")
    if model.structure.is_network:
        return _network(model, problem, plan, outputs, engine, hooks)
    if engine == "xsimlab":
        batches, errors = _one_by_one(
            problem, plan, lambda member: stepwise.run_member(model, problem, plan, member, hooks)
        )
    elif plan.method == "solve_ivp":
        engine = "scipy"
        batches, errors = _integrate(model, problem, plan)
    else:
        engine, batches, errors = _generated(model, problem, plan, force_compiler=engine == "compiled")
    _report_failures(problem, batches, errors)
    attrs = {"method": plan.method, "engine": engine, **budget_attrs(model.outputs, has_time=True)}
    return results.dataset(problem, outputs, plan.rows, batches, attrs)


def _report_failures(problem: Problem, batches: list[Batch], errors: list[LakeprocError]) -> None:
    if errors:
        failed = sum(int(np.sum(batch.failed)) for batch in batches)
        if failed == problem.members:
            raise errors[0]
        warn(f"{failed} of {problem.members} members failed, and `failed` marks them. The first: {errors[0]}")


def _one_by_one(
    problem: Problem, plan: Plan, run_member: Callable[[int], Batch]
) -> tuple[list[Batch], list[LakeprocError]]:
    batches, errors = [], list[LakeprocError]()
    for member in range(problem.members):
        try:
            batches.append(run_member(member))
        except SolverError as error:
            errors.append(error)
            cells = {(name, box): np.nan for name in plan.names for box in problem.structure.boxes}
            batches.append(Batch(1, cells, dict.fromkeys(plan.names, np.nan), failed=True))
    return batches, errors


def _integrate(model: RunnableModel, problem: Problem, plan: Plan) -> tuple[list[Batch], list[LakeprocError]]:
    row = traced(model, problem)
    integrator = ivp.Integrator(row, problem, plan)

    def run_member(member: int) -> Batch:
        try:
            return integrator(member)
        except ivp.NotFinite as where:
            raise _explain(model, problem, "euler", member, *where.args) from None

    return _one_by_one(problem, plan, run_member)


def _explain(
    model: RunnableModel, problem: Problem, method: str, member: int, t: int, state: Mapping[Node, Any]
) -> LakeprocError:
    """Repeat the row that failed on plain numbers, where each rate law can be caught at it."""
    assert problem.clock is not None
    stepper, when = (
        Stepper(model.structure, model.check.used, Numbers(problem, member, t)),
        problem.where(member, t),
    )
    stepper.masses = {node.key[1]: value for node, value in state.items() if node.key[0] == "mass"}
    stepper.memory = dict.fromkeys(stepper.kept, np.float64(1))  # those left out of the state are never read
    stepper.memory |= {node.key[1]: value for node, value in state.items() if node.key[0] == "memory"}
    try:
        stepper.means(stepper.scenes(), problem.clock.lengths[t], method, problem.clock.substeps, (), when)
    except LakeprocError as error:
        return error
    return SolverError(
        f"The model turned NaN or infinite{when}. Run it with a shorter step to find the flux."
    )


def _input_symbols(row: Row) -> list[Node]:
    parts = (
        row.state,
        row.remembered,
        row.opening,
        row.stepped,
        row.values,
        row.means,
        row.finals,
        row.tallies,
    )
    nodes = graph.ordered([ROW_LENGTH, STEP_LENGTH, *(value for part in parts for value in part.values())])
    return [node for node in nodes if node.op == "symbol" and node.key[0] in ("input", "clock")]


def _generated(
    model: RunnableModel, problem: Problem, plan: Plan, force_compiler: bool
) -> tuple[str, list[Batch], list[LakeprocError]]:
    assert problem.clock is not None
    row, clock = traced(model, problem), problem.clock
    leaves = {
        symbol: problem.leaf(symbol)
        for symbol in model.derived(("symbols", row), lambda: _input_symbols(row))
    }
    kinds = {
        s: MEMBER * problem.varies(value) + TIME * ("time" in value.dims) if value.dims else 0
        for s, value in leaves.items()
    }
    steps = clock.substeps * len(STAGES[plan.method])

    def program_with(lanes: int) -> Program:
        key = ("program", row, *kinds.values(), plan.names, steps > 1, lanes)
        return model.derived(key, lambda: Program(row, kinds, plan.names, steps > 1, lanes))

    program = program_with(LANES if steps == 1 and problem.members >= LANES else 1)
    cycles = 1 + (30 if isinstance(plan.spin_up, str) else plan.spin_up)
    if force_compiler or compiler.is_worth_it(
        program.source, program.size, problem.members * len(clock.times) * steps * cycles
    ):
        engine, kernel = "compiled", compiler.compiled(program.source, SIGNATURE)
    else:
        program = program_with(1)
        engine, kernel = "interpreted", compiler.interpreted(program.source)

    shared = {symbol: value.data[()] for symbol, value in leaves.items() if not kinds[symbol] & MEMBER}
    runner = Runner(program, kernel, shared, plan, len(clock.times), clock.substeps)

    def own(members: np.ndarray) -> dict[Node, np.ndarray]:
        return {s: problem.of_members(value, members) for s, value in leaves.items() if kinds[s] & MEMBER}

    batches, errors = [], list[LakeprocError]()
    for first in range(0, problem.members, BATCH_SIZE):
        members = np.arange(first, min(first + BATCH_SIZE, problem.members))
        batches.append(runner(own(members), len(members)))
        if batches[-1].failed.any() and not errors:
            member = members[batches[-1].failed][:1]
            errors.append(_explain(model, problem, plan.method, member[0], *runner.find_failure(own(member))))
    return engine, batches, errors


def steady_state(
    model: RunnableModel, problem: Problem, outputs: Mapping[str, Output], engine: str
) -> xr.Dataset:
    structure = model.structure
    outputs = {name: output for name, output in outputs.items() if output.kind not in ("final", "stock")}
    if structure.is_network:
        engine = _settled(model, engine, ())
        if engine == "xsimlab":  # it takes one endless step, and reports the row after that
            problem = Problem(structure, problem.values, Clock.of(pd.Index([0.0, 1.0])), problem.network)
        return _network(model, problem, Plan(STEADY, tuple(outputs), np.array([1])), outputs, engine, ())
    if engine not in ("auto", "compiled"):
        raise InputError(
            f"A lake's steady state comes from the traced model, not from the engine {engine!r}."
        )
    if obstacle := _why_untraceable(model):
        raise ModelError(f"A steady state needs a traced model, but {obstacle}. Use run() over a long time.")
    row = traced(model, problem)
    solver = model.derived(("steady", row, *outputs), lambda: SteadySolver(row, list(outputs)))
    members = np.arange(problem.members)
    batch, unsettled = solver(
        {s: problem.of_members(problem.leaf(s), members)[()] for s in solver.symbols}, len(members)
    )
    errors: list[LakeprocError] = []
    if unsettled.any():
        member, slot = np.argwhere(unsettled.T)[0]
        when = problem.where(member)
        try:
            stepper = Stepper(structure, model.check.used, Numbers(problem, member, 0))
            stepper.means(stepper.scenes(), 1.0, "euler", 1, (), when)
        except SolverError as error:
            errors.append(error)
        pool = list(row.stage)[slot][0]
        errors.append(
            SolverError(
                f"The pool {pool!r} has no steady state{when}. Check that its losses can match its gains."
            )
        )
    _report_failures(problem, [batch], errors)
    attrs = {"method": STEADY, **budget_attrs(model.outputs, has_time=False)}
    return results.dataset(problem, outputs, None, [batch], attrs)
