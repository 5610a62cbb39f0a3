"""Runs one simulation again and again for other values of a few parameters, without xarray or pint in between."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lakeproc.core.errors import LakeprocError
from lakeproc.core.outputs import Output
from lakeproc.engine.execution import ensemble as run
from lakeproc.engine.execution.results import Layout
from lakeproc.engine.jobs import Job
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.runner import Plan
from lakeproc.engine.setup.problem import Problem
from lakeproc.engine.setup.values import Value, check_range
from lakeproc.engine.steppers import STEADY

SAMPLE = "sample"


class Evaluator:
    """Call it with arrays by parameter, in the declared units: (samples,), or (samples, ...) over `own[name]`.

    It returns arrays by output, over `dims[output]`, which include "sample". The numbers of a sample that
    failed are NaN, and `error` then says why. Nothing is raised or warned of for such samples.
    """

    def __init__(
        self,
        model: RunnableModel,
        problem: Problem,
        plan: Plan,
        outputs: Mapping[str, Output],
        own: Mapping[str, tuple[str, ...]],
        engine: str,
        scheduler: Any,
    ) -> None:
        self.model, self.plan, self.outputs, self.own = model, replace(plan, tallied=False), outputs, own
        self.engine, self.scheduler, self._base = engine, scheduler, problem
        self._jobs: dict[int, tuple[Job, Layout]] = {}
        self.error: LakeprocError | None = None
        layout = self._layout(self._problem(2))
        self.dims = {name: tuple(sizes) for name, sizes in layout.sizes.items()}
        self.coords = layout.coords(None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_jobs": {}, "scheduler": 1}

    def _problem(self, count: int) -> Problem:
        """The base with the sampled parameters at their present values, `count` times over."""
        base, values = self._base, {}
        for name, dims in self.own.items():
            sizes = base.sizes | {
                "layer": len(base.structure.layers),
                "reach": len(base.network.ids) if base.network else 0,
            }
            shape = (count, *(sizes[dim] for dim in dims))
            values[name] = Value(np.broadcast_to(base.values[name].data.flat[0], shape), (SAMPLE, *dims))
        return base.with_values(values)

    def _layout(self, problem: Problem) -> Layout:
        return Layout(problem, self.outputs, None if self.plan.method == STEADY else self.plan.rows)

    def __call__(self, samples: Mapping[str, Any]) -> dict[str, np.ndarray]:
        count = len(samples[next(iter(self.own))])
        if count not in self._jobs:
            if len(self._jobs) > 64:
                self._jobs.clear()
            job = run.job_for(self.model, self._problem(count), self.plan, self.engine)
            self._jobs[count] = job, self._layout(job.problem)
            run.refuse_if_too_large(self._jobs[count][1])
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
        whole = run.in_memory(job, layout, self.scheduler)
        self.error = whole.error
        return {name: layout.filled(name, array) for name, array in whole.arrays.items()}
