"""Chooses how to compute a problem, and sees all its members through."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc._version import __version__
from lakeproc.core.errors import InputError, ModelError, nearest, warn
from lakeproc.core.outputs import Output, budget_attrs
from lakeproc.core.provenance import described
from lakeproc.core.structure import Structure
from lakeproc.engine import jobs
from lakeproc.engine.execution import parallel, results
from lakeproc.engine.execution.results import Layout, Part
from lakeproc.engine.execution.store import Store
from lakeproc.engine.jobs import Job
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.runner import Plan
from lakeproc.engine.setup.clock import Clock
from lakeproc.engine.setup.problem import Block, Problem
from lakeproc.engine.steppers import STAGES, STEADY
from lakeproc.engine.xsimlab import stepwise

ENGINES = ("auto", "compiled", "xsimlab")
BLOCK_BYTES = 32e6
USABLE_MEMORY = 0.8  # of what is free


def chosen_outputs(
    model: RunnableModel, names: str | Iterable[str] | None, method: str = ""
) -> dict[str, Output]:
    known = model.outputs | stepwise.plain_outputs(model)
    is_steady = method == STEADY  # which has no end, and needs no stock for its storage
    if names is None:
        names = [
            name for name, each in known.items() if each.default and not (is_steady and each.kind == "stock")
        ]
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in names:
        if name not in known:
            raise InputError(f"The model has no output {name!r}. {nearest(name, known)}")
    return {name: known[name] for name in names if not (is_steady and known[name].kind == "final")}


def chosen_method(structure: Structure, method: str | None) -> str:
    methods = ("implicit",) if structure.is_network else (*STAGES, "solve_ivp")
    if method not in (None, *methods):
        raise InputError(f"This model has no method {method!r}. {nearest(method, methods)}")
    return method or methods[0]


def job_for(
    model: RunnableModel, problem: Problem, plan: Plan, engine: str, hooks: Sequence[Any] = ()
) -> Job:
    if engine not in ENGINES:
        raise InputError(f"There is no engine {engine!r}. {nearest(engine, ENGINES)}")
    reasons = [
        f"{key!r} cannot be traced because {reason}" for key, reason in model.check.untraceable.items()
    ]
    obstacle = "; ".join(reasons) or ("hooks are given" if hooks else "")
    if obstacle and engine == "compiled":
        raise ModelError(f"The compiled engine cannot run this: {obstacle}. Use engine='xsimlab'.")
    obstacle = obstacle or ("the engine is xsimlab" if engine == "xsimlab" else "")
    if obstacle and plan.method == "solve_ivp":
        raise InputError(f"solve_ivp needs a traced model, but {obstacle}. Use 'ssprk3'.")
    if obstacle and plan.method == STEADY and not problem.network:
        raise ModelError(
            f"A lake's steady state needs a traced model, but {obstacle}. Use run() over a long time."
        )
    if reasons and engine == "auto":
        warn(f"Falling back to the slower xsimlab engine: {obstacle}. Pass engine='xsimlab' to accept that.")

    if obstacle:
        if plan.method == STEADY:  # it takes one endless step, and reports the row after that
            problem = Problem(
                model.structure, problem.values, Clock.of(pd.Index([0.0, 1.0])), problem.network
            )
            plan = Plan(STEADY, plan.names, np.array([1]))
        return jobs.Stepwise(model, problem, plan, hooks)
    if problem.network:
        return jobs.OnNetwork(model, problem, plan, engine)
    if plan.method in STAGES:
        return jobs.Generated(model, problem, plan, engine)
    return (jobs.SteadyLake if plan.method == STEADY else jobs.Adaptive)(model, problem, plan)


def refuse_if_too_large(layout: Layout) -> None:
    if layout.bytes > 10 * BLOCK_BYTES:
        import psutil
        from distributed.system import MEMORY_LIMIT  # which knows a container's limit

        if layout.bytes > (free := USABLE_MEMORY * min(psutil.virtual_memory().available, MEMORY_LIMIT)):
            raise InputError(
                f"The result would take {layout.bytes / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB of memory is free. "
                "Keep less with `outputs` and `times`, or stream it to disk with `store`."
            )


def _block_shape(job: Job, layout: Layout, leaves_memory: bool) -> tuple[int, ...]:
    most = job.block_size
    if leaves_memory or not job.problem.network:
        fitting = int(BLOCK_BYTES * job.problem.members / max(layout.bytes, 1))
        most = min(most, fitting - fitting % job.lanes or job.lanes)
    shape: list[int] = []
    for size in reversed(job.problem.sizes.values()):
        shape.insert(0, min(size, max(1, most // math.prod(shape))))
    return tuple(shape)


def _count(job: Job, shape: tuple[int, ...]) -> int:
    return math.prod(-(-size // each) for size, each in zip(job.problem.sizes.values(), shape, strict=True))


def _sharing(job: Job, scheduler: Any) -> Any:
    return scheduler if job.frees_the_gil or parallel.is_cluster(scheduler) else 1


def in_memory(job: Job, layout: Layout, scheduler: Any = None) -> Part:
    problem, is_remote = job.problem, parallel.is_cluster(scheduler)
    shape = _block_shape(job, layout, is_remote)
    if (count := _count(job, shape)) == 1 and not is_remote:
        return job(next(problem.blocks(shape)))
    arrays = {name: np.empty(tuple(sizes.values())) for name, sizes in layout.sizes.items()}
    whole = Part(arrays, np.zeros(tuple(problem.sizes.values()), bool), "")

    def keep(block: Block, part: Part) -> Part:
        for name, array in arrays.items():
            array[layout.index(name, block)] = part.arrays.pop(name)
        whole.failed[tuple(block.values())] = part.failed
        return part

    # Threads copy their own blocks into place, since that takes about as long as computing them.
    work = job if is_remote else lambda block: keep(block, job(block))
    finished = parallel.each(work, problem.blocks(shape), _sharing(job, scheduler))
    parts = [
        (block, keep(block, part) if is_remote else part)
        for block, part in parallel.with_progress(finished, count, "Running")
    ]
    for _, part in sorted(parts, key=lambda pair: [each.start for each in pair[0].values()]):
        whole.absorb(part)
    return whole


def result(
    model: RunnableModel,
    problem: Problem,
    plan: Plan,
    outputs: Mapping[str, Output],
    attrs: Mapping[str, Any],
    engine: str,
    hooks: Sequence[Any],
    scheduler: Any,
    store: Any,
) -> xr.Dataset:
    has_time = plan.method != STEADY
    layout = Layout(problem, outputs, plan.rows if has_time else None)
    if store is None:
        refuse_if_too_large(layout)
    job = job_for(model, problem, plan, engine, hooks)
    attrs = {
        **attrs,
        "method": plan.method,
        **({"spin_up": plan.spin_up} if plan.spin_up and has_time else {}),
        "lakeproc_version": __version__,
        "model": model.derived("described", lambda: json.dumps(described(model.structure))),
        **results.parameter_attrs(problem),
        **model.derived(("budget", has_time), lambda: budget_attrs(model.outputs, has_time)),
    }
    if store is None:
        whole = in_memory(job, layout, scheduler)
        results.report(whole, layout)
        return layout.dataset(whole, attrs)

    target, whole = Store(store, job, layout, _block_shape(job, layout, True)), Part({}, np.zeros(()), "")
    numbers = {tuple(each.start for each in block.values()): (i, block) for i, block in target.unfinished()}
    finished = parallel.each(job, [block for _, block in numbers.values()], _sharing(job, scheduler))
    for block, part in parallel.with_progress(finished, len(numbers), "Running"):
        target.write(*numbers[tuple(each.start for each in block.values())], part)
        whole.absorb(part)
    dataset = target.finish(whole, attrs)
    results.report(whole, layout)
    return dataset
