"""The object that users hold: a model with its forcing, parameters and observations."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError, ModelError, nearest, warn
from lakeproc.core.outputs import Output
from lakeproc.core.variables import Need
from lakeproc.engine.execution import ensemble as run
from lakeproc.engine.execution import parallel, results
from lakeproc.engine.execution.evaluator import Evaluator
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.runner import Plan
from lakeproc.engine.setup import cascade, clock
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.setup.problem import Problem
from lakeproc.engine.setup.values import Value
from lakeproc.engine.steppers import STEADY
from lakeproc.engine.xsimlab import stepwise


class Simulation:
    """A model with everything it needs to run. Each change returns a new simulation.

    `forcing` is a Dataset over `time` with `units` on each variable. Each row's values hold until the
    next row. `parameters` takes what `set` takes. `spin_up` repeats the forcing before the run proper:
    so many times, or with "auto" until each cycle ends where it began. `attrs` are copied to each result.

    With a `duration` such as "90 day", and no times, `run` holds all conditions constant for that long and
    returns the state and fluxes at the end.
    """

    def __init__(
        self,
        model: RunnableModel,
        forcing: xr.Dataset | None = None,
        parameters: Mapping[str, Any] | None = None,
        observations: Any = None,
        *,
        spin_up: int | str = 0,
        duration: Any = None,
        attrs: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(model, RunnableModel):
            raise ModelError(
                f"A simulation needs an lp.Model, not a {type(model).__name__}. Write lp.Model({{...}})."
            )
        if spin_up != "auto" and not (isinstance(spin_up, int) and spin_up >= 0):
            raise InputError(f"spin_up is a whole number of cycles or 'auto', not {spin_up!r}.")
        self._inputs = (
            Inputs(model).with_forcing(forcing, {}).with_values({} if parameters is None else parameters)
        )
        self.observations = observations
        self.spin_up = spin_up
        self.duration = None if duration is None else clock.days_in(duration, "duration")
        self.attrs = dict(attrs or {})

    @property
    def model(self) -> Any:
        """The `lp.Model` that it runs."""
        return self._inputs.model

    @property
    def forcing(self) -> xr.Dataset:
        """Everything that was given over time, in the units it was given in."""
        inputs = self._inputs
        series = {name: value.to_xarray() for name, value in inputs.given.items() if "time" in value.dims}
        return xr.Dataset(series, {} if inputs.times is None else {"time": inputs.times}).copy(deep=True)

    @property
    def parameters(self) -> dict[str, Any]:
        """Each parameter and constant driver in its declared unit: a number, or a DataArray."""
        specs = self.model.structure.inputs
        # A bare number would not say which is meant, of the units that its readers declare.
        unclear = {name for name, spec in specs.items() if len(set(spec.needed_by.values())) > 1}
        values = {
            name: value for name, value in self._inputs.with_defaults().items() if "time" not in value.dims
        }
        return {
            name: v.to_xarray().copy() if v.dims or name in unclear else v.data.item()
            for name, v in values.items()
        }

    def _with(self, inputs: Inputs) -> Simulation:
        other = copy.copy(self)
        other._inputs = inputs
        return other

    def set(self, **values: Any) -> Simulation:
        """Change parameters (`<key>__<name>`) or hold drivers constant.

        A value is text with a unit, a pint quantity, a DataArray with `units`, or a bare number in the
        declared unit. A list, or a DataArray with new dimensions, makes an ensemble over them.
        """
        return self._with(self._inputs.with_values(values))

    def with_forcing(self, forcing: xr.Dataset | None = None, /, **drivers: Any) -> Simulation:
        """Replace or add forcing. A Dataset brings its own times; named drivers must cover the present."""
        return self._with(self._inputs.with_forcing(forcing, drivers))

    def swap(self, **processes: Any) -> Simulation:
        """Put other processes in the place of some. They keep the wiring and the parameters they share."""
        for key in processes:
            if key not in self.model:
                raise ModelError(f"There is no process {key!r} to swap. {nearest(key, self.model)}")
        return self._with(self._inputs.with_model(self.model.update_processes(processes)))

    def add(self, **processes: Any) -> Simulation:
        """Add processes under new keys."""
        for key in processes:
            if key in self.model:
                raise ModelError(
                    f"There is a process {key!r} already. Use another key, or .swap to replace it."
                )
        return self._with(self._inputs.with_model(self.model.update_processes(processes)))

    def drop(self, *keys: str) -> Simulation:
        """Remove processes, and their parameters."""
        if not all(isinstance(key, str) for key in keys):
            raise ModelError(f"Name the processes to drop one by one, as in .drop('a', 'b'), not {keys}.")
        return self._with(self._inputs.with_model(self.model.drop_processes(keys)))

    def fed_by(self, upstream: Simulation, **options: Any) -> Simulation:
        """Run another lake, and take its outflow as this one's surface inflow. `options` go to its `run`.

        Each pool that the other lake exports arrives through this model's stream load into the pool of
        the same key. This lake's own outflow is left as it is.
        """
        return self.set(**cascade.inflow(self._inputs, upstream._inputs, upstream.run, options))

    def _problem(self, step: Any) -> Problem:
        values, times = self._inputs.complete(), self._inputs.times
        if (times is None) == (self.duration is None):
            raise InputError(
                "A simulation runs over the forcing's times or for a `duration`. Leave out one of them."
                if self.duration
                else "The simulation has no times to run over. Give it forcing over `time`, if only "
                "xr.Dataset(coords={'time': pd.date_range(...)}), or ask for .steady_state()."
            )
        rows = clock.Clock.snapshot(self.duration, step) if self.duration else clock.Clock.of(times, step)
        return Problem(self.model.structure, values, rows, self._inputs.network)

    def _steady_problem(self) -> Problem:
        structure, values = self.model.structure, self._inputs.complete()
        for key, declared in structure.declared.items():
            names = {each.name for each in declared.values() if isinstance(each, Need)}
            if names.intersection(clock.SUPPLIED) or structure.roles[key] == "event":
                raise ModelError(
                    f"{structure.label(key)} follows the clock, so there is no steady state. Use spin_up."
                )
        series = {name: value for name, value in values.items() if "time" in value.dims}
        if varying := [name for name, v in series.items() if np.ptp(v.data, axis=v.dims.index("time")).any()]:
            warn(
                f"This is the steady state under the mean of {', '.join(varying)}, "
                "not the mean state under their changes."
            )
        values |= {name: self._mean(value) for name, value in series.items()}
        return Problem(structure, values, None, self._inputs.network)

    def _plan(
        self, method: str | None, step: Any, outputs: Any, times: Any, scheduler: Any
    ) -> tuple[Problem, Plan, dict[str, Output]]:
        if method == STEADY:
            problem, rows = self._steady_problem(), np.array([], int)
        else:
            problem, method = self._problem(step), run.chosen_method(self.model.structure, method)
            assert problem.clock is not None
            rows = np.arange(len(problem.clock.times)) if times is None else problem.clock.rows_at(times)
            rows = rows[-1:] if self.duration else rows
        chosen = run.chosen_outputs(self.model, outputs, method)
        return (
            problem,
            Plan(method, tuple(chosen), rows, self.spin_up, threads=parallel.threads(scheduler)),
            chosen,
        )

    def run(
        self,
        method: str | None = None,
        step: Any = None,
        engine: str = "auto",
        outputs: str | Iterable[str] | None = None,
        times: Any = None,
        scheduler: Any = None,
        store: str | os.PathLike[str] | None = None,
        *,
        hooks: Sequence[Any] = (),
    ) -> xr.Dataset:
        """Run over the forcing's times. Row t holds the state at its start and the mean fluxes over it.

        `method` is "euler" (the default), "ssprk3" (third order) or "solve_ivp" (SciPy, as a check); a
        network has only "implicit". `step` is the longest step, such as "15 min"; by default a day, or the
        forcing's interval if shorter. `engine` is "auto", "compiled" or "xsimlab", the one that takes
        xarray-simlab's `hooks`. `outputs` (names) and `times` (a list or slice) restrict what is kept.

        An ensemble uses all local cores, unless `scheduler` is a number of threads or a Dask client.
        `store` streams it to a Zarr folder and returns it lazily; the same call resumes one that was killed.
        """
        if not isinstance(hooks, Sequence):
            raise InputError(f"`hooks` is a list of xarray-simlab's runtime hooks, not {hooks!r}.")
        problem, plan, chosen = self._plan(method, step, outputs, times, scheduler)
        result = run.result(self.model, problem, plan, chosen, self.attrs, engine, hooks, scheduler, store)
        return results.snapshot(result) if self.duration and method != STEADY else result

    def steady_state(
        self,
        outputs: str | Iterable[str] | None = None,
        engine: str = "auto",
        scheduler: Any = None,
        store: str | os.PathLike[str] | None = None,
    ) -> xr.Dataset:
        """Solve directly for the state at which no pool changes, under the mean of the forcing."""
        return self.run(STEADY, engine=engine, outputs=outputs, scheduler=scheduler, store=store)

    def _evaluator(
        self,
        parameters: Iterable[str] | Mapping[str, tuple[str, ...]],
        outputs: Iterable[str],
        *,
        method: str | None = None,
        step: Any = None,
        engine: str | None = None,
        times: Any = None,
        scheduler: Any = None,
    ) -> Evaluator:
        """For the analyses, which run it thousands of times. A mapping gives each parameter's own dimensions."""
        own = dict(parameters) if isinstance(parameters, Mapping) else dict.fromkeys(parameters, ())
        problem, plan, chosen = self._plan(method, step, outputs, times, scheduler)
        for name in own:
            if name not in problem.values:
                raise InputError(
                    f"The model has no parameter or driver {name!r}. {nearest(name, problem.values)}"
                )
            if "time" in problem.values[name].dims:
                raise InputError(
                    f"{name} varies in time, so one number cannot stand for it. Choose a constant."
                )
        engine = engine or ("auto" if self.model.check.untraceable else "compiled")
        return Evaluator(self.model, problem, plan, chosen, own, engine, scheduler)

    def _mean(self, value: Value) -> Value:
        assert self._inputs.times is not None
        lengths = clock.Clock.of(self._inputs.times).lengths
        return replace(
            value.take("time", 0), data=np.asarray(np.average(value.data, value.dims.index("time"), lengths))
        )

    def to_xsimlab(
        self, method: str | None = None, step: Any = None, outputs: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        """The input Dataset for `ds.xsimlab.run(model=sim.model)`, as `xs.create_setup` makes it."""
        if self.spin_up:
            raise InputError("xarray-simlab's driver has no spin-up. Use run(engine='xsimlab').")
        method = run.chosen_method(self.model.structure, method)
        return stepwise.input_dataset(
            self.model, self._problem(step), method, run.chosen_outputs(self.model, outputs)
        )

    def __repr__(self) -> str:
        inputs, times = self._inputs, self._inputs.times
        span = (
            "no times"
            if times is None
            else f"{len(times)} rows, {clock.label(times[0])} to {clock.label(times[-1])}"
        )
        span += f", {len(inputs.network.ids)} reaches" if inputs.network else ""
        lines = [
            f"<lakeproc.Simulation: {span}>",
            *repr(self.model).partition("\ndrivers")[0].splitlines()[1:],
        ]
        values, specs = inputs.with_defaults(), self.model.structure.inputs
        shown = {
            name: spec
            for name, spec in specs.items()
            if spec.ref in self.model.check.used and name not in clock.SUPPLIED
        }
        width = max(map(len, shown), default=0)
        for heading, is_driver in (("parameters", False), ("drivers", True)):
            rows = [
                (name, values.get(name), spec.unit)
                for name, spec in shown.items()
                if spec.is_driver == is_driver
            ]
            lines += [heading] * bool(rows)
            for name, value, unit in rows:
                text = (
                    "not given"
                    if value is None
                    else f"over {', '.join(value.dims)}"
                    if value.dims
                    else f"{value.data:g}"
                )
                lines.append(f"    {name:{width}}  {text}" + ("" if unit == "1" else f" [{unit}]"))
        return "\n".join(lines)
