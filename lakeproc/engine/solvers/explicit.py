"""Limited Euler steps, and convex combinations of them, which inherit conservation and positivity."""

from typing import ClassVar

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.engine.solvers.base import Solver
from lakeproc.engine.system.limiter import Masses, Moved
from lakeproc.engine.system.site import STAGE, Run, Site
from lakeproc.engine.system.system import System

OLD = "old"  # a mass at the start of the step


def _pick(index: Number, values: tuple[float, ...]) -> Number:
    """`values[index]`, for an index that may be a symbol."""
    chosen: Number = values[0]
    for i, value in enumerate(values[1:], 1):
        chosen = where(np.equal(index, i), value, chosen)
    return chosen


class Euler(Solver):
    name = "euler"
    # By stage: the share of the step's first state that is mixed back in, and the weight of the fluxes
    back: ClassVar[tuple[float, ...]] = (0.0,)
    weights: ClassVar[tuple[float, ...]] = (1.0,)

    def step(self, system: System, run: Run) -> None:
        days = run.length / run.steps
        for site in run.sites():
            for slot in system.slots:
                site[OLD, slot] = site[STAGE, slot]
        for _ in run.repeat(run.steps):
            for stage in run.repeat(len(self.weights)):
                back, weight = _pick(stage, self.back), _pick(stage, self.weights)
                for site in run.sites():
                    masses = system.masses(site)
                    scene = system.scene(site, masses)
                    moved = system.move(site, scene, days)
                    system.report_step(site, scene, moved, weight / run.steps)
                    system.tally(site, masses, moved, weight * days)
                    for slot, new in moved.after(masses, days).items():
                        site[STAGE, slot] = new = new + back * (site[OLD, slot] - new)
                        site[OLD, slot] = where(np.equal(stage, len(self.weights) - 1), new, site[OLD, slot])
                    self.after_step(system, site, masses, moved, days)
            system.carry(run, is_euler=len(self.weights) == 1)

    def after_step(self, system: System, site: Site, before: Masses, moved: Moved, days: Number) -> None:
        """A subclass may look at each step here."""


class Ssprk3(Euler):
    """The third-order method of Shu and Osher (1988)."""

    name, effort = "ssprk3", 3
    back, weights = (0.0, 3 / 4, 1 / 3), (1 / 6, 1 / 6, 2 / 3)
