"""The solvers of a column. Both are made of the steps in `sweep.py`."""

from __future__ import annotations

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.core.topology import Topology
from lakeproc.engine.solvers.adaptive import DAYS, ERROR, LEAST, MOST, NEXT_STEP, STEP, TRACE, Adaptive
from lakeproc.engine.solvers.base import Solver
from lakeproc.engine.solvers.sweep import GRANTED, RATE, Sweep
from lakeproc.engine.system.site import MEMBER, STAGE, Run, Site
from lakeproc.engine.system.state import Carried
from lakeproc.engine.system.system import System

# By slot or by result: the start of the step, what one whole step gives, and what two half steps give
OLD, WHOLE, HALVES = "old", "whole step", "half steps"
# By pool, over the whole column: the highest concentration of this try, its mass, and that without negative cells
PEAK, TOTAL, POSITIVE = "peak", "total", "positive"


class ColumnEuler(Solver):
    name, effort = "euler", 1

    def suits(self, topology: Topology) -> bool:
        return topology.is_column

    def step(self, system: System, run: Run) -> None:
        self.take_steps(Sweep(system), run)

    def take_steps(self, sweep: Sweep, run: Run) -> None:
        days = run.length / run.steps
        for _ in run.repeat(run.steps):
            sweep.down(run, days, is_tallied=True)
            for site in sweep.up(run, days):
                sweep.report(site, 1 / run.steps)
            sweep.system.carry(run)


class ColumnAdaptive(Adaptive):
    """Each step is taken whole and in two halves. Their difference is the error, and taking it off gives order two."""

    def suits(self, topology: Topology) -> bool:
        return topology.is_column

    def carried(self, system: System) -> dict[str, Carried]:
        return {NEXT_STEP: Carried(STEP, "d", "next step")} | {
            f"{pool}__{kind}__end": Carried(
                (MEMBER, (kind, pool)), system.structure.unit_of((pool, "")), f"{kind} {pool} in any cell"
            )
            for pool in system.structure.pools
            for kind in (LEAST, MOST)
        }

    def begin_row(self, system: System, run: Run) -> None:
        for site in run.sites():
            for pool in system.structure.pools:
                site[MEMBER, (LEAST, pool)] = where(site[STEP] > 0, site[MEMBER, (LEAST, pool)], np.inf)
        for site in run.sites():
            self.widen_ranges(system, site)

    def widen_ranges(self, system: System, site: Site) -> None:
        for slot, mass in system.masses(site).items():
            held, least, most = mass * _per_size(system, site, slot[0]), (LEAST, slot[0]), (MOST, slot[0])
            is_lower = np.logical_and(_per_size(system, site, slot[0]) > 0, held < site[MEMBER, least])
            site[MEMBER, least] = where(is_lower, held, site[MEMBER, least])
            site[MEMBER, most] = np.maximum(site[MEMBER, most], held)

    def try_step(self, system: System, run: Run) -> None:
        sweep = Sweep(system, explicit=0.0)
        for site in run.sites():
            for slot in system.slots:
                site[OLD, slot] = site[STAGE, slot]
                for kind in (PEAK, TOTAL, POSITIVE):
                    site[MEMBER, (kind, slot[0])] = 0.0
        for turn in run.repeat(3):
            is_whole = np.equal(turn, 0)
            days = where(is_whole, 1.0, 0.5) * run[DAYS]
            sweep.down(run, days)
            for site in sweep.up(run, days):
                for cell in system.fluxes:
                    site[WHOLE, cell] = where(is_whole, site[RATE, cell], site[WHOLE, cell])
                    site[HALVES, cell] = where(is_whole, 0.0, site[HALVES, cell] + 0.5 * site[RATE, cell])
                for slot, mass in system.masses(site).items():
                    site[WHOLE, slot], site[HALVES, slot] = where(is_whole, mass, site[WHOLE, slot]), mass
                    site[STAGE, slot] = where(np.equal(turn, 1), mass, site[OLD, slot])
        for site in run.sites():
            for slot in system.slots:
                pool, better = slot[0], 2 * site[HALVES, slot] - site[WHOLE, slot]
                held = site[HALVES, slot] * _per_size(system, site, pool)
                site[MEMBER, (PEAK, pool)] = np.maximum(site[MEMBER, (PEAK, pool)], held)
                site[MEMBER, (TOTAL, pool)] += better
                site[MEMBER, (POSITIVE, pool)] += np.maximum(better, 0.0)
        for site in run.sites():
            for slot in system.slots:
                pool = slot[0]
                most = np.maximum(site[MEMBER, (MOST, pool)], site[MEMBER, (PEAK, pool)])
                scale = np.minimum(most, 1.01 * most - site[MEMBER, (LEAST, pool)]) + TRACE
                gap = abs(site[HALVES, slot] - site[WHOLE, slot]) * _per_size(system, site, pool)
                site[ERROR] = np.maximum(site[ERROR], gap / (run.tolerance * scale))

    def take_step(self, system: System, site: Site, length: Number) -> None:
        """A cell that the correction would overdraw is left empty, and the others make up for that in proportion."""
        sweep, days = Sweep(system), site[DAYS]
        _, moved, _ = sweep.moving(site, 0.5 * days)
        system.tally(site, system.masses(site), moved, days)
        weight: Number = 1.0  # of the correction, which is left out if it would overdraw a whole pool
        for pool in system.structure.pools:
            weight = where(site[MEMBER, (TOTAL, pool)] < 0, 0.0, weight)
        for cell in system.fluxes:
            site[RATE, cell] = site[HALVES, cell] + weight * (site[HALVES, cell] - site[WHOLE, cell])
        for slot in system.slots:
            total, positive = (site[MEMBER, (kind, slot[0])] for kind in (TOTAL, POSITIVE))
            better = site[HALVES, slot] + weight * (site[HALVES, slot] - site[WHOLE, slot])
            share = where(np.logical_and(weight, total < positive), total / positive, 1.0)
            site[STAGE, slot] = mass = np.maximum(better, 0.0) * share
            site[GRANTED, slot] = moved.granted.get(slot, 1.0)
            if slot in sweep.water:  # What is made up in this way counts as mixed.
                site[RATE, sweep.mixing(slot)] += (made_up := site.upstream((TOTAL, slot))) / days
                site.send((TOTAL, slot), made_up + better - mass)
        sweep.report(site, days / length)
        self.widen_ranges(system, site)


def _per_size(system: System, site: Site, pool: str) -> Number:
    return system.row(site).scene.per_size(pool, 0)
