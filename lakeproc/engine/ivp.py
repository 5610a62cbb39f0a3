"""Integrates a traced model with SciPy's `solve_ivp`, row by row, as a check on the fixed-step methods."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lakeproc.core import graph
from lakeproc.core.errors import SolverError
from lakeproc.engine.codegen.interpreter import ScalarFunction
from lakeproc.engine.runner import Batch, Plan, spin
from lakeproc.engine.setup.problem import Problem
from lakeproc.engine.steppers import INSTANT
from lakeproc.engine.trace import STEP_LENGTH, Row

RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-9, 1e-13  # the latter in g/m3 for pools, g/m2 for fluxes


class NotFinite(Exception):
    """A rate turned NaN or infinite in a row, which began in a state."""


class Integrator:
    """The totals of the fluxes are integrated with the pools, so that the budget closes."""

    def __init__(self, row: Row, plan: Plan) -> None:
        self.row, self.plan = row, plan
        self.values = {cell: value for cell, value in row.values.items() if cell[0] in plan.names}
        self.means = {cell: value for cell, value in row.means.items() if cell[0] in plan.names}
        gaps = sum(value for (kind, _), value in row.checks.items() if kind == "missing")
        volume = sum(row.scene.geometry("volume", box) for box in row.structure.boxes)
        opening = [gaps, volume, *row.opening.values(), *self.values.values(), *row.remembered.values()]
        rates = [*(sum(row.changes[slot]) for slot in row.stage), *self.means.values()]
        self.open = ScalarFunction(opening)
        self.rates = ScalarFunction(graph.substitute(rates, {STEP_LENGTH: INSTANT}))
        self.initial = ScalarFunction(list(row.state.values()))
        self.final = ScalarFunction(list(row.finals.values()))

    def __call__(self, problem: Problem, member: int) -> Batch:
        row, clock = self.row, problem.clock
        assert clock is not None
        functions = (self.open, self.rates, self.initial, self.final)
        leaves = {
            s: problem.leaf(s) for each in functions for s in each.symbols if s.key[0] in ("input", "clock")
        }
        series = {s: problem.of_members(value, member) for s, value in leaves.items() if "time" in value.dims}
        known = {
            s: problem.of_members(value, member)[0 if s in series else ()] for s, value in leaves.items()
        }
        known |= zip(row.state, map(np.float64, self.initial(known)), strict=True)
        table = np.empty((len(self.values) + len(self.means), len(clock.times)))

        def cycle() -> np.ndarray:
            for t, length in enumerate(clock.lengths):
                known.update({symbol: data[t] for symbol, data in series.items()})
                table[:, t] = self._step(known, length, t, functools.partial(problem.where, member, t))
            return np.array([known[node] for node in row.masses.values()])

        spin(cycle, self.plan.spin_up)
        cycle()
        cells = dict(zip([*self.values, *self.means], table[:, self.plan.rows, None], strict=True))
        finals = zip(row.finals, self.final(known), strict=True)
        return Batch(1, cells, {name: value for name, value in finals if name in self.plan.names})

    def _step(
        self, known: dict[graph.Node, Any], length: float, t: int, when: Callable[[], str]
    ) -> np.ndarray:
        from scipy.integrate import solve_ivp

        row, pools = self.row, len(self.row.stage)
        gaps, volume, *opening = self.open(known)

        def rates(_: float, y: np.ndarray) -> np.ndarray:
            known.update(zip(row.stage.values(), np.maximum(y[:pools], 0), strict=True))
            return np.array(self.rates(known))

        def slopes(time: float, y: np.ndarray) -> np.ndarray:
            slope = rates(time, y)
            if gaps or not np.isfinite(slope[:pools]).all():
                raise NotFinite(t, {node: known[node] for node in row.state})
            slope[absent] = 0.0
            return slope

        start = np.array([*opening[:pools], *[0.0] * len(self.means)])
        absent = np.isnan(rates(0, start))
        tolerance = ABSOLUTE_TOLERANCE * np.where(np.arange(len(start)) < pools, volume, 1.0)
        solution = solve_ivp(slopes, (0, length), start, "LSODA", rtol=RELATIVE_TOLERANCE, atol=tolerance)
        if not solution.success:
            raise SolverError(f"solve_ivp gave up{when()}: {solution.message} Try 'ssprk3'.")
        end = np.where(absent, np.nan, solution.y[:, -1])
        known.update(zip(row.masses.values(), np.maximum(end[:pools], 0), strict=True))
        known.update(zip(row.remembered, map(np.float64, opening[pools + len(self.values) :]), strict=True))
        return np.concatenate([opening[pools : pools + len(self.values)], end[pools:] / length])
