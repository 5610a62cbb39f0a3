"""SciPy's `solve_ivp`, row by row, as a check on the other solvers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.errors import InputError, LakeprocError, SolverError
from lakeproc.engine.solvers.base import Solver
from lakeproc.engine.system import faults
from lakeproc.engine.system.limiter import INSTANT, Moved
from lakeproc.engine.system.site import STAGE, Run, Site
from lakeproc.engine.system.system import System

RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-9, 1e-13  # the latter in g/m3


def _integrate(
    slopes: Callable[[list], list], masses: list[float], days: float, volume: float
) -> list[float]:
    """The masses after so many days, and the means of the further values that `slopes` gives. NaN if it fails."""
    from scipy.integrate import solve_ivp

    def checked(_: float, values: np.ndarray) -> np.ndarray:
        if not np.isfinite(found := np.array(slopes(np.maximum(values[:count], 0).tolist()))).all():
            raise FloatingPointError
        return found

    count, start = len(masses), np.zeros(len(slopes(masses)))
    start[:count] = masses
    try:
        options = {"rtol": RELATIVE_TOLERANCE, "atol": ABSOLUTE_TOLERANCE * volume}
        solution = solve_ivp(checked, (0, days), start, "LSODA", **options)
    except (FloatingPointError, ValueError):
        solution = None
    end = solution.y[:, -1] if solution and solution.success else np.full(len(start), np.nan)
    return [*np.maximum(end[:count], 0).tolist(), *(end[count:] / days).tolist()]


class SolveIvp(Solver):
    """The totals of the fluxes are integrated with the pools, so that the budget closes."""

    name, effort, routine = "solve_ivp", 100, staticmethod(_integrate)

    def accept(self, system: System, obstacle: str) -> None:
        if obstacle:
            raise InputError(f"solve_ivp needs a traced model, but {obstacle}. Use 'ssprk3'.")

    def step(self, system: System, run: Run) -> None:
        steps = run.steps if system.tracer else 1  # SciPy chooses its own, but origins and ages need ours
        for _ in run.repeat(steps):
            for site in run.sites():
                self._step(system, site, run.length / steps, 1 / steps)
            system.carry(run, may_be_long=True)

    def _step(self, system: System, site: Site, days: Number, weight: Number) -> None:
        opening, slots, passing = (
            system.row(site).scene,
            system.slots,
            faults.passing(system.structure, "flux"),
        )
        volume = sum(opening.geometry("volume", box) for box in system.structure.boxes)

        def slopes(values: list[Number]) -> list[Number]:
            moved = system.move(site, opening.with_masses(dict(zip(slots, values, strict=True))), INSTANT)
            return [
                *(sum(moved.changes[slot]) for slot in slots),
                *(moved.reports[cell] for cell in system.fluxes),
                *(volume * (1 - moved.granted.get(slot, 1.0)) for slot in slots),
                *(moved.asked[key] for key in passing),
            ]

        found, means = iter(site.integrate(list(system.masses(site).values()), slopes, days, volume)), Moved()
        for slot in slots:
            site[STAGE, slot] = next(found)
        means.reports |= {cell: next(found) for cell in system.fluxes}
        means.granted |= {slot: 1 - next(found) / volume for slot in slots}
        means.asked |= {key: next(found) for key in passing}
        system.report_step(site, opening, means, weight)

    def failure(self, pool: str | None, when: str) -> LakeprocError:
        return SolverError(f"solve_ivp gave up{when}. Try 'ssprk3'.")
