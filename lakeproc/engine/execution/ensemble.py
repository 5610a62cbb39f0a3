"""Cuts an ensemble into blocks, has each computed, and gathers them in memory or in a store."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lakeproc._version import __version__
from lakeproc.core.errors import InputError, warn
from lakeproc.core.outputs import budget_attrs
from lakeproc.core.provenance import described
from lakeproc.engine import parallel
from lakeproc.engine.execution import accuracy, mixture_errors, results
from lakeproc.engine.execution.driver import Job
from lakeproc.engine.execution.plan import Plan, carried
from lakeproc.engine.execution.results import Layout, Part
from lakeproc.engine.execution.store import Store
from lakeproc.engine.setup.problem import Block
from lakeproc.engine.solvers.base import Errors

BLOCK_BYTES = 32e6
USABLE_MEMORY = 0.8  # of what is free


def refuse_if_too_large(size: float) -> None:
    """Raise if a result of so many bytes would not fit in memory."""
    if size > 10 * BLOCK_BYTES:
        import psutil
        from distributed.system import MEMORY_LIMIT  # which knows a container's limit

        if size > (free := USABLE_MEMORY * min(psutil.virtual_memory().available, MEMORY_LIMIT)):
            raise InputError(
                f"The result would take {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB of memory is free. "
                "Keep less with `outputs` and `times`, or stream it to disk with `store`."
            )


def _block_shape(job: Job, layout: Layout, leaves_memory: bool) -> tuple[int, ...]:
    most, lanes = job.engine.block_size, job.engine.lanes
    if leaves_memory or not job.problem.network:
        fitting = int(BLOCK_BYTES * job.problem.members / max(layout.bytes, 1))
        most = min(most, fitting - fitting % lanes or lanes)
    return job.problem.block_shape(most)


def _count(job: Job, shape: tuple[int, ...]) -> int:
    return math.prod(-(-size // each) for size, each in zip(job.problem.sizes.values(), shape, strict=True))


def _sharing(job: Job, scheduler: Any) -> Any:
    return scheduler if job.engine.frees_the_gil or parallel.is_cluster(scheduler) else 1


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
    plan: Plan,
    adaptive: Callable[[], Plan],
    attrs: Mapping[str, Any],
    engine: str,
    hooks: Sequence[Any],
    scheduler: Any,
    store: Any,
) -> xr.Dataset:
    """Carry out a plan, or the `adaptive` one if the choice is open and fixed steps do not resolve the model."""
    layout, whole, errors = plan.layout, None, Errors()
    if store is None:
        refuse_if_too_large(layout.bytes)
    # A small run checks itself as it goes, which costs less than a second run.
    checks_itself = (
        plan.needs_check and store is None and (plan.problem.members <= accuracy.CHECKED_MEMBERS or hooks)
    )
    job = Job(plan.checked() if checks_itself else plan, engine, hooks)
    if checks_itself:
        errors = (whole := in_memory(job, layout, scheduler)).errors
    elif plan.needs_check:
        errors = accuracy.estimated_errors(plan, engine, hooks)

    # A run with hooks is not repeated with another solver, since the hooks would then see it twice.
    if plan.is_default and not accuracy.is_resolved(errors) and not hooks:
        better = adaptive()
        second = Job(better, engine, is_quiet=True)
        accuracy.warn_if_slow(second)
        found = None if store else in_memory(second, better.layout, scheduler)
        if (
            found
            and found.failed.all()
            and not (whole := whole or in_memory(job, layout, scheduler)).failed.all()
        ):
            warn(f"Fixed steps are too long for this model, so the result is inaccurate. {found.error}")
        else:
            plan, layout, job, whole = better, better.layout, second, found
        errors = {}

    def report(whole: Part) -> None:
        results.report(whole, layout)
        mixture_errors.warn_if_unsettled(whole.unsettled)
        if max(whole.withheld.values(), default=0) <= results.MATERIAL_SHARE:  # else it has warned already
            has_warned = accuracy.warn_if_inaccurate(plan, errors, attrs)
            if plan.is_default and not has_warned:
                mixture_errors.warn_if_steps_are_long(plan, whole.arrays)

    model, has_rows = plan.model, plan.solver.has_rows
    attrs = {
        **attrs,
        "method": plan.method,
        **({"spin_up": plan.spin_up} if plan.spin_up else {}),
        "lakeproc_version": __version__,
        "model": model.derived("described", lambda: json.dumps(described(model.structure))),
        **results.parameter_attrs(plan.problem),
        **model.derived(("budget", has_rows), lambda: budget_attrs(model.outputs, has_rows)),
        "final_state": " ".join(carried(model, plan.solver)),
    }
    if store is None:
        whole = whole or in_memory(job, layout, scheduler)
        report(whole)
        return layout.dataset(whole, attrs)

    target, whole = Store(store, job, layout, _block_shape(job, layout, True)), Part({}, np.zeros(()), "")
    numbers = {tuple(each.start for each in block.values()): (i, block) for i, block in target.unfinished()}
    finished = parallel.each(job, [block for _, block in numbers.values()], _sharing(job, scheduler))
    for block, part in parallel.with_progress(finished, len(numbers), "Running"):
        target.write(*numbers[tuple(each.start for each in block.values())], part)
        whole.absorb(part)
    dataset = target.finish(whole, attrs)
    report(whole)
    return dataset
