"""Implicit steps whose length follows their error, for stiff models and fast ones.

The method is the two-stage, L-stable, diagonally implicit Runge–Kutta method known as SDIRK2, of order two.
It is written in terms of fluxes, whose weights are positive. Pools change by just what the fluxes moved, so mass
is conserved and coupled substances keep their ratio. Where the second stage would overdraw a pool, the step is a
backward Euler step instead, which cannot.

All the sites of a member share one step. A step whose error is too large is tried again, shorter.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.errors import InputError, LakeprocError, SolverError
from lakeproc.core.graph import where
from lakeproc.core.topology import Topology
from lakeproc.engine.solvers.base import Solver
from lakeproc.engine.solvers.implicit import HISTORY, implicit_stage, rate_keys
from lakeproc.engine.system.limiter import INSTANT
from lakeproc.engine.system.site import FAULT, MEMBER, STAGE, Run, Site
from lakeproc.engine.system.state import Carried
from lakeproc.engine.system.system import System

ADAPTIVE, TOLERANCE = "adaptive", 1e-3
NEXT_STEP = "solver__step__end"
GAMMA = 1 - 0.5**0.5  # the share of a step at which the first stage ends
PRECISION = 1e-3  # of Newton's method, as a share of the tolerance
MOST_TRIES, SHORTEST = 3e6, 1e-14  # in one row; the latter as a share of the row
TRACE = 1e-10  # g/m2. No smaller pool needs to be followed closely.

# By slot: where the first stage points, where the step would end, and the least and the most so far
AIM, NEW, LEAST, MOST = "aim", "new", "least", "most"
# In days: the step that the error suggests, the one being tried, and what is left of the row before and after it
STEP, DAYS, LEFT, AFTER = ((MEMBER, name) for name in ("step", "days", "left", "after"))
# ERROR is in multiples of the tolerance. ROUGH says that Newton's method has met a jump in a law during this row.
ERROR, ACCEPTED, ROUGH, TRIES, TRIED = ((MEMBER, name) for name in ("error", "ok", "rough", "tries", "tried"))


def with_tolerance(method: str | None, tolerance: object) -> str | None:
    """The method that the user means. Giving a tolerance asks for the adaptive one."""
    if tolerance is None:
        return method
    if not (isinstance(tolerance, float | np.floating) and 1e-10 <= tolerance <= 0.1):
        raise InputError(f"`tolerance` is a number from 1e-10 to 0.1, such as 1e-4, not {tolerance!r}.")
    if method not in (None, ADAPTIVE):
        raise InputError(f"Only the method 'adaptive' has a `tolerance`. Leave it out for {method!r}.")
    return ADAPTIVE


class Adaptive(Solver):
    name, effort = ADAPTIVE, 20

    def suits(self, topology: Topology) -> bool:
        return not topology.is_column

    def carried(self, system: System) -> dict[str, Carried]:
        found = {NEXT_STEP: Carried(STEP, "d", "next step")}
        for name, (key, unit, title) in system.carried.items():
            for kind in (LEAST, MOST) if key[1] in system.slots else ():
                found[name.replace("__end", f"__{kind}__end")] = Carried(
                    (kind, key[1]), unit, f"{kind} {title}"
                )
        return found

    def step(self, system: System, run: Run) -> None:
        # Each of a member's numbers is set from others alone, so it does not matter how many sites set it.
        for site in run.sites():
            site[LEFT], site[TRIES], site[ROUGH] = where(np.equal(site[FAULT], 0), run.length, 0.0), 0.0, 0.0
        self.begin_row(system, run)
        for _ in run.repeat_while(LEFT):
            for site in run.sites():
                longest = run.length / run.steps
                step = where(site[STEP] > 0, np.minimum(site[STEP], longest), longest)
                site[DAYS] = site[LEFT] / np.maximum(np.ceil(site[LEFT] / step - 1e-6), 1.0)
                site[AFTER], site[TRIED], site[ERROR] = site[LEFT] - site[DAYS], site[TRIES] + 1, 0.0
            self.try_step(system, run)
            for site in run.sites():
                self._judge(site, run.length)
            for _ in run.repeat(run[ACCEPTED]):
                for site in run.sites():
                    self.take_step(system, site, run.length)
                system.carry(run, may_be_long=True)

    def begin_row(self, system: System, run: Run) -> None:
        for site in run.sites():
            self.widen_ranges(system, site)

    def try_step(self, system: System, run: Run) -> None:
        """Find where a step of DAYS would end, and its ERROR, but leave the masses as they are."""
        for stage in run.repeat(2):
            for site in run.sites():
                self._try_stage(system, site, np.equal(stage, 0), run.tolerance)

    def _try_stage(self, system: System, site: Site, is_first: Number, tolerance: Number) -> None:
        old, keys = system.masses(site), rate_keys(system).values()
        days = where(is_first, GAMMA, 1.0) * site[DAYS]
        history = defaultdict(float, {key: where(is_first, 0.0, site[HISTORY, key]) for key in keys})
        guess = [
            where(is_first, mass, np.maximum(site[AIM, slot], 0.1 * site[NEW, slot]))
            for slot, mass in old.items()
        ]
        stage = implicit_stage(
            system, site, old, days, history, where(is_first, 0.0, 1 - GAMMA), guess, PRECISION * tolerance
        )
        site[ROUGH] = where(stage.is_settled, site[ROUGH], 1.0)
        for key in keys:
            site[HISTORY, key] = stage.rates[key]
        arrivals, trace = system.arrivals(site, stage.scene), TRACE * stage.scene.geometry("area")
        for slot, found in (stage.scene.masses or {}).items():
            new = old[slot] + days * (stage.rates["net", slot] + arrivals[slot])
            size, extent = np.maximum(old[slot], found), site[MOST, slot] - site[LEAST, slot]
            # The error is measured against the pool's size, or against its range if that is smaller. Neither
            # means much for a pool that has run out, which holds only what passes through it in an instant.
            scale = where(site[ROUGH], size, np.minimum(size, extent + 0.01 * size))
            is_spent = stage.moved.granted.get(slot, 1.0) < 1
            scale = where(is_spent, extent + 1e5 * stage.moved.wanted.get(slot, 0.0), scale) + trace
            if slot[0] not in system.structure.pools:  # A reservoir's water should stop right at the brim.
                scale = 0.01 * scale
            # The end is compared with where the first stage pointed, and with what Newton's method found.
            error = where(is_first, 0.0, abs(new - site[AIM, slot])) + abs(new - found)
            is_overdrawn = new < -1e-13 * (size + days * stage.moved.wanted.get(slot, 0.0) / INSTANT + trace)
            error = np.maximum(error / (tolerance * scale + 1e-300), where(is_overdrawn, 4.0, 0.0))
            site[ERROR] = np.maximum(site[ERROR], error)
            site[AIM, slot], site[NEW, slot] = old[slot] + (new - old[slot]) / GAMMA, np.maximum(new, 0.0)

    def _judge(self, site: Site, length: Number) -> None:
        """Accept or reject the step, and choose the next. The error grows with the square of the step."""
        site[ACCEPTED] = is_good = where(site[ERROR] <= 1, 1.0, 0.0)
        factor = np.minimum(np.divide(0.85, np.sqrt(site[ERROR])), 5.0)
        site[STEP] = step = site[DAYS] * where(factor > 0.1, factor, 0.1)  # also if the error is NaN
        is_hopeless = np.logical_or(site[TRIED] > MOST_TRIES, step < SHORTEST * length)
        site.fail(is_hopeless)
        site[LEFT] = where(is_hopeless, 0.0, where(is_good, site[AFTER], site[LEFT]))
        site[TRIES] = site[TRIED]

    def take_step(self, system: System, site: Site, length: Number) -> None:
        masses, rates = (
            system.masses(site, NEW),
            {key: site[HISTORY, key] for key in rate_keys(system).values()},
        )
        scene = system.scene(site, masses)
        moved = system.move(site, scene, INSTANT)
        system.pass_on(site, scene)
        system.report_step(site, scene, moved, site[DAYS] / length, rates)
        system.tally(site, masses, moved, site[DAYS])
        for slot, mass in masses.items():
            site.send(slot, rates["routed", slot])
            site[STAGE, slot] = mass
        self.widen_ranges(system, site)

    def widen_ranges(self, system: System, site: Site) -> None:
        for slot, mass in system.masses(site).items():
            site[LEAST, slot] = where(site[STEP] > 0, np.minimum(site[LEAST, slot], mass), mass)
            site[MOST, slot] = np.maximum(site[MOST, slot], mass)

    def failure(self, pool: str | None, when: str) -> LakeprocError:
        return SolverError(
            f"The adaptive solver found no step short enough{when}. Look for a pool that grows without bound, or "
            "for a law that turns NaN or jumps between two values. Otherwise raise `tolerance`, or use "
            "method='euler' with a short step."
        )
