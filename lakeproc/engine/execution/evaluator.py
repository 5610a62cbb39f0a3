"""Runs one simulation again and again for other values of a few parameters, without xarray or pint in between."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lakeproc.core.errors import InputError, nearest
from lakeproc.engine.execution import ensemble
from lakeproc.engine.execution.driver import Job
from lakeproc.engine.execution.plan import Plan
from lakeproc.engine.execution.results import Layout
from lakeproc.engine.setup.values import Value, check_range

SAMPLE = "sample"


class Evaluator:
    """Call it with arrays by parameter, in the declared units: (samples,), or (samples, ...) over `own[name]`.

    It returns arrays by output, over `dims[output]`, which include "sample". The numbers of a sample that
    failed are NaN, and `error` then says why. Nothing is raised or warned of for such samples.
    """

    def __init__(self, plan: Plan, own: Mapping[str, tuple[str, ...]], scheduler: Any = None) -> None:
        for name in own:
            if name not in (values := plan.problem.values):
                raise InputError(f"The model has no parameter or driver {name!r}. {nearest(name, values)}")
            if "time" in values[name].dims:
                raise InputError(
                    f"{name} varies in time, so one number cannot stand for it. Choose a constant."
                )
        self.model, self.plan, self.own, self.scheduler = (
            plan.model,
            replace(plan, tallied=False),
            own,
            scheduler,
        )
        self.engine = "auto" if self.model.check.untraceable else "compiled"
        self._jobs: dict[int, tuple[Job, Layout]] = {}
        self.error: Exception | None = None
        layout = self._plan(2).layout
        self.dims = {name: tuple(sizes) for name, sizes in layout.sizes.items()}
        self.coords = layout.coords(None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_jobs": {}, "scheduler": 1}

    def _plan(self, count: int) -> Plan:
        """The plan with the sampled parameters at their present values, `count` times over."""
        base, values = self.plan.problem, {}
        for name, dims in self.own.items():
            sizes = base.sizes | {"layer": len(base.structure.layers), "reach": 0} | base.along
            shape = (count, *(sizes[dim] for dim in dims))
            values[name] = Value(np.broadcast_to(base.values[name].data.flat[0], shape), (SAMPLE, *dims))
        return replace(self.plan, problem=base.with_values(values))

    def __call__(self, samples: Mapping[str, Any]) -> dict[str, np.ndarray]:
        count = len(samples[next(iter(self.own))])
        if count not in self._jobs:
            if len(self._jobs) > 64:
                self._jobs.clear()
            plan = self._plan(count)
            ensemble.refuse_if_too_large(plan.layout.bytes)
            self._jobs[count] = Job(plan, self.engine), plan.layout
            self.engine = "xsimlab" if self.model.check.untraceable else self.engine  # said once is enough
        job, layout = self._jobs[count]
        job.problem = problem = copy.copy(job.problem)
        problem.values = dict(problem.values)
        for name in self.own:
            old, spec = problem.values[name], self.model.structure.inputs.get(name)
            problem.values[name] = new = replace(
                old, data=np.asarray(samples[name], float).reshape(old.data.shape)
            )
            if spec and not spec.bounds[0] <= new.data.min() <= new.data.max() <= spec.bounds[1]:
                check_range(name, new, spec)
        whole = ensemble.in_memory(job, layout, self.scheduler)
        self.error = whole.error
        return {name: layout.filled(name, array) for name, array in whole.arrays.items()}
