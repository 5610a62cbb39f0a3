"""The "xsimlab" engine: runs a model's processes on numbers, through xarray-simlab's own `Model.execute`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import xsimlab as xs
from xsimlab.drivers import RuntimeContext
from xsimlab.hook import flatten_hooks, group_hooks

from lakeproc.core.errors import InputError
from lakeproc.core.outputs import Output
from lakeproc.core.structure import Ref, input_name
from lakeproc.core.transfers import Cell
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup.problem import STEPS, Block, Problem
from lakeproc.engine.solvers import Solver
from lakeproc.engine.system.site import MEMBER, Key
from lakeproc.engine.xsimlab.live import SOLVER, points_name, table_dimension


def plain_outputs(model: RunnableModel) -> dict[str, Output]:
    """The single numbers that plain processes compute."""
    return {
        f"{key}__{name}": Output(
            (key, name), "value", False, dict(variable.metadata["attrs"]), of_whole_lake=True
        )
        for key, cls in model.structure.plain.items()
        for name, variable in xs.filter_variables(cls, var_type="variable").items()
        if variable.metadata["intent"].value != "in" and variable.metadata["dims"] == ((),)
    }


def _refs(model: RunnableModel, problem: Problem) -> dict[str, Ref]:
    inputs = model.structure.inputs
    refs = {
        name: inputs[name].ref if name in inputs else name.partition("__")[::2] for name in problem.values
    }
    return {name: ref for name, ref in refs.items() if ref in model.input_vars}


def _fixed(model: RunnableModel, problem: Problem, method: str) -> dict[Ref, Any]:
    fixed: dict[Ref, Any] = {
        (SOLVER, "method"): method,
    }
    if not np.isnan(problem.clock.tolerance):
        fixed[SOLVER, "tolerance"] = problem.clock.tolerance
    for name, spec in model.structure.inputs.items():
        if spec.over and name in problem.values:
            fixed[spec.ref[0], points_name(spec.ref[1])] = problem.values[name].coords[spec.over[0]].values
    if problem.sites:
        fixed[SOLVER, "following"] = problem.sites.following
    return fixed


def _edges(problem: Problem) -> np.ndarray:
    """When each row starts, and when the last ends."""
    times, last = problem.clock.times, problem.clock.lengths[-1]
    end = times[-1] + (
        pd.Timedelta(seconds=round(last * 86400, 6)) if isinstance(times, pd.DatetimeIndex) else last
    )
    return times.append(pd.Index([end])).to_numpy()


class Stepwise:
    """An engine for the driver. It takes one member at a time."""

    name, block_size, lanes, frees_the_gil = "xsimlab", 1, 1, False

    def __init__(self, model: RunnableModel, solver: Solver, rows: np.ndarray, hooks: Sequence[Any]) -> None:
        self.model, self.solver, self.rows, self.hooks = model, solver, rows, hooks

    def begin(self, problem: Problem, block: Block) -> _Member:
        return _Member(self, problem, int(problem.members_of(block)[0]))


class _Member:
    def __init__(self, engine: Stepwise, problem: Problem, member: int) -> None:
        self.model, self.problem, self.member, self.rows = engine.model.clone(), problem, member, engine.rows
        self.edges, self.refs, model = _edges(problem), _refs(engine.model, problem), self.model
        self.hooks = group_hooks(flatten_hooks([*engine.hooks, *xs.RuntimeHook.active]))
        times = {"sim_start": self.edges[0], "sim_end": self.edges[-1], "nsteps": len(self.edges) - 1}
        self.context = RuntimeContext(batch_size=problem.members, batch=member, **times)
        given = {ref: problem.at(name, member, 0) for name, ref in self.refs.items()}
        unused = {spec.ref: np.nan for spec in model.structure.inputs.values()}
        model.update_state(unused | given | _fixed(model, problem, engine.solver.name), ignore_static=True)
        self._execute("initialize")
        self.live = model.state[SOLVER, "live"]
        self.live.where, self.live.ids = problem.where(member), problem.sites and problem.sites.ids
        self.live.solver = engine.solver
        self.live.given = {name: problem.at(name, member, 0) for name in problem.state}
        self.shape = (*[1] * len(problem.sizes), problem.site_count)

    def _execute(self, stage: str) -> xs.RuntimeSignal:
        return self.model.execute(stage, self.context, hooks=self.hooks)

    def cycle(self, resting: np.ndarray | None = None, records: bool = False) -> dict[Cell, np.ndarray]:
        problem, edges, state = self.problem, self.edges, self.model.state
        series = {name: ref for name, ref in self.refs.items() if "time" in problem.values[name].dims}
        plain, places = plain_outputs(self.model).values(), {int(row): i for i, row in enumerate(self.rows)}
        tables: dict[Cell, np.ndarray] = defaultdict(lambda: np.full((len(places), *self.shape), np.nan))
        for t, steps in enumerate(problem.clock.substeps):
            self.context.update(
                step=t, step_start=edges[t], step_end=edges[t + 1], step_delta=edges[t + 1] - edges[t]
            )
            now = {ref: problem.at(name, self.member, t) for name, ref in series.items()}
            self.model.update_state(now | {(SOLVER, "substeps"): steps}, validate=False)
            if (signal := self._execute("run_step")) is xs.RuntimeSignal.NONE:
                found = self.live.run.results | {(each.ref, 0): state.get(each.ref, np.nan) for each in plain}
                for cell, value in found.items() if records and t in places else ():
                    tables[cell][places[t]] = value
                signal = self._execute("finalize_step")
            if signal is xs.RuntimeSignal.BREAK:
                break
        return tables

    def state(self, key: Key) -> np.ndarray:
        sites = self.live.run.all[:1] if key[0] == MEMBER else self.live.run.all
        return np.reshape([site[key] for site in sites], (*self.shape[:-1], -1))

    def clear(self, key: Key) -> None:
        for site in self.live.run.all:
            site[key] = 0.0

    def cause(self, member: int) -> Exception:
        raise AssertionError("On numbers, the cause of a failure is raised at once.")

    def end(self) -> None:
        self._execute("finalize")


def input_dataset(
    model: RunnableModel, problem: Problem, method: str, outputs: Iterable[Output]
) -> xr.Dataset:
    """The problem as `xs.create_setup` would describe it. Its clock has one more time: the end of the last row."""
    if len(problem.sizes) > 1:
        raise InputError(
            f"xarray-simlab runs batches over one dimension, not over {' and '.join(problem.sizes)}."
        )
    if problem.state:
        raise InputError("xarray-simlab's driver cannot go on from a result. Use run(engine='xsimlab').")
    inputs = _fixed(model, problem, method)
    given = {ref: problem.values[name] for name, ref in _refs(model, problem).items()}
    for ref, value in (given | {(SOLVER, "substeps"): problem.leaf(STEPS)}).items():
        padding = [(0, dim == "time") for dim in value.dims]
        spec = model.structure.inputs.get(input_name(ref))
        inputs[ref] = (
            (*value.dims[:-1], table_dimension(model.structure, spec)) if spec and spec.over else value.dims,
            np.pad(value.data, np.array(padding, int), "edge") if padding else value.data,
        )
    wanted = {
        each.ref: None if each.kind == "final" else "time"
        for each in outputs
        if each.ref not in inputs and each.kind not in ("state", "stability")
    }
    setup = xs.create_setup(
        model=model, clocks={"time": _edges(problem)}, input_vars=inputs, output_vars=wanted
    )
    return setup.assign_coords(
        problem.coords | ({problem.sites.dimension: problem.sites.ids} if problem.sites else {})
    )
