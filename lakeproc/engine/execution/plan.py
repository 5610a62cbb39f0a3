"""What to solve, with which solver, and what to keep of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError, nearest, warn
from lakeproc.core.outputs import Output
from lakeproc.engine.execution.results import Layout
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup import origins, water_balance
from lakeproc.engine.setup.clock import Clock
from lakeproc.engine.setup.completeness import complete
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.setup.problem import Problem
from lakeproc.engine.solvers import CHECKED, Solver, solver_for, stability
from lakeproc.engine.solvers.adaptive import ADAPTIVE, NEXT_STEP, TOLERANCE
from lakeproc.engine.system.state import Carried
from lakeproc.engine.xsimlab.stepwise import plain_outputs


@dataclass(frozen=True)
class Plan:
    model: RunnableModel
    problem: Problem
    solver: Solver
    outputs: dict[str, Output]
    rows: np.ndarray  # of the clock, that are kept
    spin_up: int | str = 0
    tallied: bool = True  # whether to add up what the limiter withheld
    threads: int = 1  # that one block may use
    is_default: bool = False  # whether the user left the choice of the solver open

    @property
    def needs_check(self) -> bool:
        """Whether to estimate the error of the fixed steps.

        That is done if the user left the choice of solver open, and also if they asked for Euler's method.
        """
        is_judged = type(self.solver) in CHECKED and (self.is_default or self.method == "euler")
        return is_judged and any(map(self._depends_on_steps, self.outputs.values()))

    def _depends_on_steps(self, output: Output) -> bool:
        system, is_value = self.model.system, output.kind == "value"
        if is_value and not self.rows.any() and not self.spin_up:  # Only the initial state is kept.
            return False
        follows_state = system.structure.stores_water or output.ref[0] in system.structure.substances
        return not is_value or follows_state or system.follows_pools(output.ref)

    def checked(self) -> Plan:
        return replace(self, solver=CHECKED[type(self.solver)])

    @property
    def method(self) -> str:
        return self.solver.name

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.outputs)

    @property
    def layout(self) -> Layout:
        return Layout(
            self.problem, self.outputs, self.rows if self.solver.has_rows else None, self.model.tracing
        )


def carried(model: RunnableModel, solver: Solver) -> dict[str, Carried]:
    """The whole state with which a run ends, by its names in the result."""
    return model.derived(
        ("carried", solver.name), lambda: model.system.carried | solver.carried(model.system)
    )


def chosen_outputs(
    model: RunnableModel, names: str | Iterable[str] | None, method: str | None
) -> dict[str, Output]:
    solver = solver_for(model.structure.topology, method)
    state = {name: each.output(name) for name, each in carried(model, solver).items()}
    known = model.outputs | plain_outputs(model) | state
    known |= model.system.tracer.results.outputs if model.system.tracer else {}
    known |= {} if solver.has_rows else stability.outputs(known)
    # A steady state has no end, and needs no stock for its storage.
    if names is None:
        names = [
            name for name, each in known.items() if each.default and (solver.has_rows or each.kind != "stock")
        ]
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in names:
        if name not in known:
            raise InputError(f"The model has no output {name!r}. {nearest(name, known)}")
    return {name: known[name] for name in names if solver.has_rows or known[name].kind != "final"}


def planned(
    inputs: Inputs,
    spin_up: int | str,
    duration: float | None,
    method: str | None,
    step: Given,
    outputs: str | Iterable[str] | None,
    times: Any,
    threads: int,
    tolerance: float | None = None,
) -> Plan:
    model = inputs.model
    model.refresh()
    if method is None and NEXT_STEP in inputs.state:  # A run goes on as it began.
        method = ADAPTIVE
    solver, values = solver_for(model.structure.topology, method), complete(inputs)
    if not solver.has_rows:
        clock = Clock.steady(inputs.times)
    elif (inputs.times is None) == (duration is None):
        raise InputError(
            "A simulation runs over the forcing's times or for a `duration`. Leave out one of them."
            if duration
            else "The simulation has no times to run over. Give it forcing over `time`, if only "
            "xr.Dataset(coords={'time': pd.date_range(...)}), or ask for .steady_state()."
        )
    else:
        clock = Clock.snapshot(duration, step) if duration else Clock.of(inputs.times, step)
    if not solver.has_rows:
        solver.accept(model.system, "")
    if solver.name == ADAPTIVE:  # Its steps may be as long as the rows, unless the user limits them.
        substeps = np.ones_like(clock.substeps) if step is None else clock.substeps
        clock = replace(clock, substeps=substeps, tolerance=float(tolerance or TOLERANCE))
    if inputs.zone and isinstance(clock.times, pd.DatetimeIndex):
        clock = replace(clock, zone=inputs.zone)
    tracing, state = origins.traced(inputs, values)
    model, problem = (
        model.traced(tracing),
        Problem(model.check, values | state, clock, inputs.network, tuple(state)),
    )
    rows = np.arange(len(clock.times)) if times is None or not solver.has_rows else clock.rows_at(times)
    cycles = np.inf if isinstance(spin_up, str) else 1 + spin_up
    water_balance.check(inputs, problem, cycles if solver.has_rows else None)
    if not solver.has_rows:
        series = {name: (v.data, v.dims.index("time")) for name, v in values.items() if "time" in v.dims}
        if varying := [
            name for name, (data, axis) in series.items() if np.ptp(np.nan_to_num(data), axis=axis).any()
        ]:
            warn(
                f"This is the steady state under the mean of {', '.join(varying)}, "
                "not the mean state under their changes."
            )
        problem, spin_up = problem.held(), 0
    chosen = chosen_outputs(model, outputs, method)
    return Plan(
        model,
        problem,
        solver,
        chosen,
        rows[-1:] if duration else rows,
        spin_up,
        threads=threads,
        is_default=method is None,
    )
