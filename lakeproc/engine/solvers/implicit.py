"""The second-order backward difference formula, in terms of fluxes.

What moves in a step is a third of what moved in the one before, and two thirds of what the rate laws give at
its end. A site passes on just what it lost, so mass is conserved even if one site falls back to backward Euler
to keep its pools positive.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.errors import LakeprocError, SolverError
from lakeproc.core.graph import where
from lakeproc.core.scene import Scene
from lakeproc.core.structure import input_name
from lakeproc.core.topology import Topology
from lakeproc.engine.solvers.base import Solver
from lakeproc.engine.solvers.newton import NEGLIGIBLE, Newton, Terms, exact_sum
from lakeproc.engine.system.limiter import INSTANT, Masses, Moved
from lakeproc.engine.system.site import MEMBER, STAGE, Run, Site
from lakeproc.engine.system.state import Carried
from lakeproc.engine.system.system import System

BLEND = 1 / 3
HISTORY, CONDITIONS, CHANGED = "history", ("conditions", None), (MEMBER, "changed")
Rates = Mapping[Hashable, Number]  # in g/day: ("net", slot), ("routed", slot), and each flux by its cell


class Stage(NamedTuple):
    """The end of an implicit step, and the mean `rates` that led there."""

    scene: Scene
    moved: Moved
    rates: Rates
    is_settled: Number = 1.0


def rate_keys(system: System) -> dict[str, Hashable]:
    """The keys of `Rates`, by the names under which results keep them."""
    keys: dict[str, Hashable] = {
        input_name(cell[0]) + f"__{cell[1]}" * bool(cell[1]): cell for cell in system.fluxes
    }
    for pool, box in system.slots:
        keys |= {
            f"{pool}__{kind}" + f"__{box}" * bool(box): (kind, (pool, box)) for kind in ("net", "routed")
        }
    return keys


def implicit_stage(
    system: System,
    site: Site,
    old: Masses,
    days: Number,
    history: Rates,
    blend: Number,
    guess: list[Number] | None = None,
    precision: Number | None = None,
) -> Stage:
    """Solve for a step whose rates are `blend` of the `history`, and for the rest those at its own end.

    The member fails if there is no solution, unless the caller asks only for some relative `precision`. It must then
    see to it that the stage `is_settled`, or near enough.
    """
    opening, per_day = system.row(site).scene, 1 / days
    arrivals = system.arrivals(site, opening)
    supply = {slot: old[slot] * per_day + arrivals[slot] for slot in system.slots}
    share, area = where(opening.present(0), blend, 0.0), opening.geometry("area")
    for slot in system.slots:
        share = where(supply[slot] + blend * history["net", slot] >= -0.5 * NEGLIGIBLE * area, share, 0.0)

    def balance(values: list[Number]) -> tuple[Terms, Stage]:
        masses = dict(zip(system.slots, values, strict=True))
        scene = opening.with_masses(masses)
        moved = system.move(site, scene, INSTANT)
        now: dict[Hashable, Number] = {cell: moved.reports[cell] for cell in system.fluxes}
        for slot in masses:
            now["net", slot], now["routed", slot] = exact_sum(moved.changes[slot]), moved.routed[slot]
        terms = [
            [supply[slot], -mass * per_day, share * history["net", slot]]
            + [(1 - share) * change for change in moved.changes[slot]]
            for slot, mass in masses.items()
        ]
        rates = {key: share * history[key] + (1 - share) * rate for key, rate in now.items()}
        return terms, Stage(scene, moved, rates)

    newton, start = Newton(site, balance, len(old), area), guess or list(old.values())
    if precision is None:
        stage = newton.solve(start)
    else:
        stage, is_settled = newton.attempt(start, precision * per_day)
        stage = stage._replace(is_settled=is_settled)
    system.pass_on(site, stage.scene)
    for slot in system.slots:
        site.send(slot, stage.rates["routed", slot])
    return stage


class Implicit(Solver):
    name, effort = "implicit", 3

    def suits(self, topology: Topology) -> bool:
        return topology.is_routed

    def carried(self, system: System) -> dict[str, Carried]:
        found = {
            f"{name}__rate__end": Carried((HISTORY, key), "g d-1", name)
            for name, key in rate_keys(system).items()
        }
        return found | {"solver__conditions__end": Carried(CONDITIONS, "1", "checksum of the inputs")}

    def step(self, system: System, run: Run) -> None:
        # The last step's fluxes say nothing of a row with other inputs, or with another step.
        for site in run.sites():
            inputs = [site.number(ref, 0) for ref in system.drivers]
            checksum = sum(
                i**0.5 * x / (1 + abs(x)) for i, x in enumerate([run.length, run.steps, *inputs], 1)
            )
            site[CHANGED] += where(abs(checksum - site[CONDITIONS]) <= 1e-14 * abs(checksum), 0.0, 1.0)
            site[CONDITIONS] = checksum
        keys = rate_keys(system).values()
        for step in run.repeat(run.steps):
            for site in run.sites():
                blend = where(np.logical_or(step > 0, np.equal(site[CHANGED], 0)), BLEND, 0.0)
                history = defaultdict(float, {key: site[HISTORY, key] for key in keys})
                stage = implicit_stage(
                    system, site, system.masses(site), run.length / run.steps, history, blend
                )
                system.report_step(site, stage.scene, stage.moved, 1 / run.steps, stage.rates)
                for key in keys:
                    site[HISTORY, key] = stage.rates[key]
                for slot, mass in (stage.scene.masses or {}).items():
                    site[STAGE, slot] = mass
            system.carry(run)
        for site in run.sites():
            site[CHANGED] = 0.0

    def failure(self, pool: str | None, when: str) -> LakeprocError:
        return SolverError(f"The implicit step found no solution{when}. Try a shorter step.")
