"""Solvers with fixed steps that also estimate their own error, by running a more accurate twin alongside.

The twin has a state of its own and reports nothing, so the results are just those of the plain solver.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import Any, cast

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.core.scene import Scene, Slot
from lakeproc.engine.solvers.base import Errors, Solver
from lakeproc.engine.solvers.column import ColumnEuler
from lakeproc.engine.solvers.explicit import Euler, Ssprk3
from lakeproc.engine.solvers.implicit import Implicit
from lakeproc.engine.solvers.sweep import Sweep
from lakeproc.engine.system.limiter import Masses, Moved
from lakeproc.engine.system.site import STAGE, Key, OfInputs, Run, Site
from lakeproc.engine.system.system import System

TWIN = "twin"
MARKED = 0.02  # of a pool's highest value
# By slot: whether it has held water yet; and as concentrations, its largest error, the most that it held before
# a step emptied it, and its extremes so far
WATCHED = SEEN, GAP, EMPTIED, LOW, HIGH = "seen", "gap", "emptied", "low", "high"


class _TwinSite:
    """Has the inputs of a site, but its own state. Nothing that goes wrong in it stops the run."""

    when = None

    def __init__(self, site: Site) -> None:
        self._site, self.openings = site, site.openings.setdefault(TWIN, {})

    def __getattr__(self, name: str) -> Any:
        return getattr(self._site, name)

    def __getitem__(self, key: Key) -> Number:
        return self._site[key[0], (TWIN, key[1])]

    def __setitem__(self, key: Key, value: Number) -> None:
        self._site[key[0], (TWIN, key[1])] = value

    def upstream(self, key: Hashable) -> Number:
        return self._site.upstream(key if isinstance(key, OfInputs) else (TWIN, key))

    def send(self, key: Hashable, value: Number) -> None:
        self._site.send(key if isinstance(key, OfInputs) else (TWIN, key), value)

    def report(self, *_: object) -> None: ...

    def fail(self, *_: object) -> None: ...


def _twin(site: Site) -> Site:
    return cast(Site, _TwinSite(site))


class _TwinRun:
    """The same row for the twins, in steps half as long."""

    def __init__(self, run: Run) -> None:
        self._run, self.length, self.steps, self.repeat = run, run.length, 2 * run.steps, run.repeat

    def sites(self, upward: bool = False) -> Iterator[Site]:
        return map(_twin, self._run.sites(upward))


def _concentrations(scene: Scene, masses: Masses) -> dict[Slot, Number]:
    """Of the pools, but not of a reservoir's water, whose errors show in them."""
    scene, pools = scene.with_masses(masses), scene.structure.pools
    return {slot: mass * scene.per_size(*slot) for slot, mass in masses.items() if slot[0] in pools}


def _of_pools(system: System) -> list[Slot]:
    return [slot for slot in system.slots if slot[0] in system.structure.pools]


def _note(site: Site, key: Key, value: Number) -> None:
    site[key] = where(value > site[key], value, site[key])  # which passes over NaN


def error_shares(gap: Number, emptied: Number, low: Number, high: Number) -> list[Number]:
    """The two `Errors` of one slot, from what was watched of it."""
    extent = 1.000001 * high - low + 1e-15  # A pool that stays as it is has no range.
    return [np.maximum(gap, emptied) / extent, where(gap > MARKED * high, gap, 0.0) / extent]


class Checked(Solver):
    """A mixin that adds a twin to a solver. List it first among the bases, and have `step` move the twin too."""

    is_checked, gain = True, 1.0  # the error, in multiples of the distance from the twin

    def start(self, system: System, run: Run) -> None:
        super().start(system, run)
        super().start(system.untraced, cast(Run, _TwinRun(run)))

    def advance(self, system: System, run: Run) -> None:
        for site in run.sites():
            system.open(site, run.length)
            system.untraced.open(_twin(site), run.length)
        self.step(system, run)
        for site in run.sites():
            self._compare(system, site)
            system.close(site)
            system.untraced.close(_twin(site))

    def _compare(self, system: System, site: Site) -> None:
        scene = system.row(site).scene
        system.pass_on(site, scene)
        firsts, twins = (
            _concentrations(scene, each) for each in (scene.masses or {}, system.masses(_twin(site)))
        )
        for slot, last in _concentrations(scene, system.masses(site)).items():
            _note(site, (GAP, slot), self.gain * abs(last - twins[slot]))
            low, high = (where(site[SEEN, slot], site[kind, slot], firsts[slot]) for kind in (LOW, HIGH))
            site[LOW, slot] = where(np.logical_and(scene.present(slot[1]), last < low), last, low)
            site[HIGH, slot] = where(last > high, last, high)
            site[SEEN, slot] = where(scene.present(slot[1]), 1.0, site[SEEN, slot])

    def watched(self, system: System) -> list[Key]:
        return [(kind, slot) for slot in _of_pools(system) for kind in WATCHED]

    @np.errstate(all="ignore")
    def errors(self, system: System, state: Callable[[Key], np.ndarray]) -> Errors:
        found = {pool: np.zeros(2) for pool in system.structure.pools}
        for slot in _of_pools(system):
            gap, emptied, low, high = (state((kind, slot)) for kind in (GAP, EMPTIED, LOW, HIGH))
            if system.structure.is_column:  # whose pools have one range for all their cells
                low, high = low.min(axis=-1, keepdims=True), high.max(axis=-1, keepdims=True)
            both = [np.fmax.reduce(each, axis=None) for each in error_shares(gap, emptied, low, high)]
            found[slot[0]] = np.fmax(found[slot[0]], both)
        return found


class CheckedEuler(Checked, Euler):
    """The twin takes its fluxes from the middle of each step, which it finds by half of Euler's own change."""

    effort = 2

    def after_step(self, system: System, site: Site, before: Masses, moved: Moved, days: Number) -> None:
        twin, after, scene = _twin(site), system.masses(site), system.row(site).scene
        own = system.masses(twin)
        middle = {
            slot: np.maximum(mass + 0.5 * (after[slot] - before[slot]), 0.0) for slot, mass in own.items()
        }
        better = system.move(twin, system.scene(twin, middle), days, held=own)
        for slot, mass in better.after(own, days).items():
            twin[STAGE, slot] = mass
        # If a step empties a pool, no one knows how much of the old mass or of the new should still be there.
        for kind, masses in ((EMPTIED, before), (GAP, after)):
            for slot, held in _concentrations(scene, masses).items():
                _note(site, (kind, slot), where(moved.granted.get(slot, 1.0) < 1, held, 0.0))


class Halved(Checked):
    """The twin takes steps half as long, which at least halves the error."""

    gain = 2.0

    def step(self, system: System, run: Run) -> None:
        super().step(system, run)
        super().step(system.untraced, cast(Run, _TwinRun(run)))


class CheckedSsprk3(Halved, Ssprk3):
    """Only a saved page uses it, since whoever moves a slider there has not chosen the steps."""

    effort = 9


class CheckedImplicit(Halved, Implicit):
    effort = 9


class CheckedColumn(Checked, ColumnEuler):
    """The twin takes half steps. Where mixing takes about one step, they remove only 1 / 2.4 of the error."""

    effort, gain = 3, 2.5

    def step(self, system: System, run: Run) -> None:
        self.take_steps(Sweep(system), run)
        # If a half step could empty a cell just as the whole one does, the two would agree and both be wrong.
        self.take_steps(Sweep(system.untraced, explicit=0.5), cast(Run, _TwinRun(run)))
