"""The "xsimlab" engine: runs a model's processes on numbers, through xarray-simlab's own `Model.execute`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import xsimlab as xs
from xsimlab.drivers import RuntimeContext
from xsimlab.hook import flatten_hooks, group_hooks

from lakeproc.core.errors import InputError
from lakeproc.core.outputs import Output
from lakeproc.core.structure import Ref
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.runner import Batch, Plan, spin
from lakeproc.engine.setup.problem import Problem
from lakeproc.engine.xsimlab.live import SOLVER, points_name


def plain_outputs(model: RunnableModel) -> dict[str, Output]:
    """The single numbers that plain processes compute."""
    return {
        f"{key}__{name}": Output((key, name), "value", False, dict(variable.metadata["attrs"]))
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
    assert problem.clock is not None
    fixed: dict[Ref, Any] = {(SOLVER, "method"): method, (SOLVER, "substeps"): problem.clock.substeps}
    for name, spec in model.structure.inputs.items():
        if spec.over and name in problem.values:
            fixed[spec.ref[0], points_name(spec.ref[1])] = problem.values[name].coords[spec.over[0]].values
    if problem.network:
        fixed[SOLVER, "following"] = problem.network.following
    return fixed


def _edges(problem: Problem) -> np.ndarray:
    """When each row starts, and when the last ends."""
    assert problem.clock is not None
    times, last = problem.clock.times, problem.clock.lengths[-1]
    end = times[-1] + (
        pd.Timedelta(seconds=round(last * 86400, 6)) if isinstance(times, pd.DatetimeIndex) else last
    )
    return times.append(pd.Index([end])).to_numpy()


def run_member(
    model: RunnableModel, problem: Problem, plan: Plan, member: int, hooks: Iterable[Any]
) -> Batch:
    model, edges, clock = model.clone(), _edges(problem), problem.clock
    assert clock is not None
    state, length = model.state, len(edges) - 1
    grouped = group_hooks(flatten_hooks([*hooks, *xs.RuntimeHook.active]))
    context = RuntimeContext(
        batch_size=problem.members, batch=member, sim_start=edges[0], sim_end=edges[-1], nsteps=length
    )
    refs = _refs(model, problem)
    series = {name: ref for name, ref in refs.items() if "time" in problem.values[name].dims}
    outputs = {
        name: output for name, output in (model.outputs | plain_outputs(model)).items() if name in plan.names
    }
    width = len(problem.network.ids if problem.network else model.structure.boxes)
    tables = {
        name: np.full((length, width), np.nan) for name, each in outputs.items() if each.kind != "final"
    }

    given = {ref: problem.at(name, member, 0) for name, ref in refs.items()}
    unused = {spec.ref: np.nan for spec in model.structure.inputs.values()}
    model.update_state(unused | given | _fixed(model, problem, plan.method), ignore_static=True)
    model.execute("initialize", context, hooks=grouped)
    live = state[SOLVER, "live"]
    live.where, live.ids = problem.where(member), problem.network and problem.network.ids

    def cycle() -> np.ndarray:
        live.stepper.tallies.clear()
        for t in range(length):
            context.update(
                step=t, step_start=edges[t], step_end=edges[t + 1], step_delta=edges[t + 1] - edges[t]
            )
            model.update_state(
                {ref: problem.at(name, member, t) for name, ref in series.items()}, validate=False
            )
            state[SOLVER, "substeps"] = clock.steps_in(t) if problem.network else clock.substeps
            signal = model.execute("run_step", context, hooks=grouped)
            if signal is xs.RuntimeSignal.NONE:
                for name, table in tables.items():
                    table[t] = state.get(outputs[name].ref, np.nan)
                signal = model.execute("finalize_step", context, hooks=grouped)
            if signal is xs.RuntimeSignal.BREAK:
                break
        return live.stepper.state()

    try:
        spin(cycle, plan.spin_up)
        cycle()
    finally:
        model.execute("finalize", context, hooks=grouped)
    cells = {
        (name, box): table[plan.rows] if problem.network else table[plan.rows, box, None]
        for name, table in tables.items()
        for box in model.structure.boxes
    }
    finals = {name: state.get(each.ref, np.nan) for name, each in outputs.items() if each.kind == "final"}
    if problem.network:
        finals["is_lake"] = [scene.geometry("is_lake") for scene in live.scenes]
    return Batch(1, cells, finals, dict(live.stepper.tallies))


def input_dataset(model: RunnableModel, problem: Problem, method: str, names: Iterable[str]) -> xr.Dataset:
    """The problem as `xs.create_setup` would describe it. Its clock has one more time: the end of the last row."""
    if len(problem.sizes) > 1:
        raise InputError(
            f"xarray-simlab runs batches over one dimension, not over {' and '.join(problem.sizes)}."
        )
    inputs = _fixed(model, problem, method)
    for name, ref in _refs(model, problem).items():
        value = problem.values[name]
        padding = [(0, dim == "time") for dim in value.dims]
        inputs[ref] = (
            value.dims,
            np.pad(value.data, np.array(padding, int), "edge") if padding else value.data,
        )
    outputs = [(model.outputs | plain_outputs(model))[name] for name in names]
    wanted = {
        each.ref: None if each.kind == "final" else "time" for each in outputs if each.ref not in inputs
    }
    setup = xs.create_setup(
        model=model, clocks={"time": _edges(problem)}, input_vars=inputs, output_vars=wanted
    )
    return setup.assign_coords(problem.coords | ({"reach": problem.network.ids} if problem.network else {}))
