"""One step of a column: down through its cells, and up again.

Reactions take a limited Euler step, as in any lake. What crosses the top or the base of a cell grows faster as the
cell gets thinner, so it is taken implicitly: mixing, settling, and the exchange with the air and the outlets. Each
pool then has one tridiagonal system, which the way down eliminates and the way up solves. Its unknowns are the grams
that cross between cells, so mass is conserved however strong the mixing is. No pool can turn negative, and the
length of the step has no effect on a steady state.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lakeproc.core import placement
from lakeproc.core.aliases import Number
from lakeproc.core.calculus import derivatives, is_linear
from lakeproc.core.graph import Node, is_number, substitute, where
from lakeproc.core.placement import Place
from lakeproc.core.scene import Scene, Slot
from lakeproc.core.transfers import Cell, Transfer, coupled_name, directed, of_flux, transfers
from lakeproc.engine.system import faults
from lakeproc.engine.system.column import DOWN, UP
from lakeproc.engine.system.limiter import Moved, limited
from lakeproc.engine.system.site import STAGE, Run, Site
from lakeproc.engine.system.system import System

RATE = "rate"  # in a cell's state, after a step: the mean g/day of each result
GRANTED = "granted"  # and the share granted of the withdrawals from each slot
_SLOPE = "slope"  # how a result, or a pool on the bed, depends on the mass with which a slot ends
_SOLUTION = _MASS, _PER_GRAM, _GAIN, _PER_MASS = "mass if closed", "per gram lost", "gain", "gain per mass"
_TINY = 1e-100  # g


class Line(NamedTuple):
    """A transfer as a loss from one slot, in g/day, which rises by `slope` with each further gram there."""

    transfer: Transfer
    loss: Number
    slope: Number


class Sweep:
    """What crosses a cell stays explicit, which smears it less, up to the share `explicit` of what is safe."""

    def __init__(self, system: System, explicit: float = 1.0) -> None:
        self.system, self.explicit = system, explicit
        structure = self.structure = system.structure
        self.water = [slot for slot in system.slots if structure.in_water(slot[0])]
        self.fast = [key for key in structure.transfers if self._is_fast(key)]
        # For each slot, the results and the pools on the bed that its fast fluxes change
        self.changed: dict[Slot, dict[Cell | Slot, None]] = {slot: {} for slot in self.water}
        for key in self.fast:
            wired, owners = structure.processes[key], (key, *structure.totals_of.get(key, ()))
            results: list[Cell | Slot] = [cell for cell in system.fluxes if cell[0][0] in owners]
            results += [slot for slot in system.slots if slot[0] == wired.target and slot not in self.water]
            for pool in structure.parts(wired.source if structure.in_water(wired.source) else wired.target):
                self.changed[pool, 0] |= dict.fromkeys(results)

    def _is_fast(self, key: str) -> bool:
        structure, wired = self.structure, self.structure.processes[key]
        wet_ends = structure.in_water(wired.source) + structure.in_water(wired.target)
        place = placement.place(structure, key, self.system.check.bases[key])
        is_simple = structure.roles[key] == "flux" and wet_ends == 1 and not wired.couplings
        return is_simple and place in (Place.SINKING, Place.ONE_CELL)

    def down(self, run: Run, days: Number, is_tallied: bool = False) -> None:
        for site in run.sites():
            scene, moved, lines = self.moving(site, days)
            masses = self.system.masses(site)
            if is_tallied:
                self.system.tally(site, masses, moved, days)
            known: dict[Cell | Slot, Number] = {cell: moved.reports[cell] for cell in self.system.fluxes}
            after = moved.after(masses, days)
            for slot in self.system.slots:
                site[GRANTED, slot] = moved.granted.get(slot, 1.0)
                if slot not in self.water:
                    known[slot] = self.system.landing(site, scene, moved, slot)
            for slot in self.water:
                self._eliminate(site, scene, slot, lines[slot], after[slot], moved.routed[slot], known, days)
            for each, rate in known.items():
                site[RATE, each] = rate
            for slot in self.system.slots:
                site[STAGE, slot] = after[slot]

    def moving(self, site: Site, days: Number) -> tuple[Scene, Moved, dict[Slot, list[Line]]]:
        """A cell as it stands, its explicit transfers within their limits, and the others by slot."""
        system, lines, masses = self.system, defaultdict(list), self.system.masses(site)
        scene = system.scene(site, masses)
        system.pass_on(site, scene)
        slow = [each for each in transfers(scene, "flux") if each.key not in self.fast]
        slow = [part for each in slow for part in directed(each, site.range)]
        for key in self.fast:
            for slot, line, rest in self._lines(site, scene, key):
                lines[slot].append(line)
                slow += rest
        moved = limited(slow, masses, days, site.range)
        for line in (line for each in lines.values() for line in each):
            moved.asked[line.transfer.key] = moved.asked[line.transfer.key] + abs(line.loss)
        if site.when is not None:
            faults.refuse_unless_finite(scene, moved, site.when)
        faults.check_passing(site, self.structure, moved, "flux")
        return scene, moved, lines

    def _lines(self, site: Site, scene: Scene, key: str) -> Iterator[tuple[Slot, Line, list[Transfer]]]:
        """A fast flux as a line for each pool that it changes, and whatever of it must go through the limiter."""
        for index, whole in enumerate(of_flux(scene, key, 0)):
            transfer, *rest = directed(whole, site.range)
            slot = next(slot for slot in transfer.changes if slot in self.water)
            sign, mass = -transfer.changes[slot], site[STAGE, slot]
            loss = sign * transfer.rate
            if isinstance(mass, Node):
                slope = derivatives([loss], mass)[0]
            else:
                nudge = 1e-6 * max(mass, scene.geometry("volume"))  # A trace of mass would drown in rounding.
                nudged = scene.with_masses({**(scene.masses or {}), slot: mass + nudge})
                slope = (sign * directed(of_flux(nudged, key, 0)[index], site.range)[0].rate - loss) / nudge
            is_straight = isinstance(mass, Node) and is_linear([loss], mass) and site.range(slope)[0] >= 0
            if is_straight:
                if_empty = substitute([loss], {mass: 0.0})[0]
            else:
                slope = np.maximum(slope, 0.0)
                if_empty = loss - slope * mass
            if transfer.routed and not is_number(if_empty, 0):  # Nothing may be drawn up from the cell below.
                slope = where(if_empty < 0, loss / (mass + _TINY), slope)
            if site.range(if_empty)[1] > 0:  # This much would go on when the pool has run out.
                excess = np.maximum(if_empty, 0.0)
                rest.append(replace(transfer, rate=sign * excess))
                loss = loss - excess
            yield slot, Line(transfer, loss, slope), rest

    def _eliminate(
        self,
        site: Site,
        scene: Scene,
        slot: Slot,
        lines: list[Line],
        spare: Number,
        sunk: Number,
        known: dict[Cell | Slot, Number],
        days: Number,
    ) -> None:
        """Find the mass with which a slot ends, as a line in the grams that will mix out through its base."""
        mass, implicit = site[STAGE, slot], 1.0
        if lines and self.explicit:
            wanted, safe = (
                (mass + _TINY) * (days * sum(each.slope for each in lines)),
                self.explicit * (np.minimum(spare, mass) + _TINY),
            )
            implicit = where(wanted > safe, 1.0 - safe / wanted, 0.0)
        diagonal: Number = 1.0
        sunk_per_mass: Number = 0.0
        slopes = dict.fromkeys(self.changed[slot], 0.0)
        for transfer, loss, slope in lines:
            slope = implicit * slope
            fixed, sign, share = loss - slope * mass, -transfer.changes[slot], transfer.routed.get(slot, 0.0)
            spare, diagonal = spare - days * fixed, diagonal + days * slope
            sunk, sunk_per_mass = sunk + share * fixed, sunk_per_mass + share * slope
            for each, multiple in (*transfer.reports.items(), *transfer.changes.items()):
                if each in slopes:
                    known[each] = known[each] + sign * multiple * fixed
                    slopes[each] = slopes[each] + sign * multiple * slope
        for each, slope in slopes.items():
            site[_SLOPE, (each, slot)] = slope

        # The cell above has sent its concentration and its sinking, as lines in the grams that it will lose.
        above, above_per_gram = (site.upstream((kind, slot)) for kind in (_MASS, _PER_GRAM))
        per_volume, kept = np.divide(1, scene.geometry("volume")), 1.0
        if slot in self.system.sinking:
            spare, kept = spare + site.upstream(slot), 1.0 - site.upstream((_SLOPE, slot))
        damped = days / (1 + days * site[DOWN] * above_per_gram)
        gain, per_mass = site[DOWN] * damped * above, site[UP] * per_volume * damped
        per_gram = 1 / (diagonal + kept * per_mass)
        closed = per_gram * (spare + kept * gain)
        for kind, value in zip(_SOLUTION, (closed, per_gram, gain, per_mass), strict=True):
            site[kind, slot] = value
        site.send((_MASS, slot), closed * per_volume)
        site.send((_PER_GRAM, slot), per_gram * per_volume)
        if slot in self.system.sinking:
            site.send(slot, days * (sunk + sunk_per_mass * closed))
            site.send((_SLOPE, slot), days * sunk_per_mass * per_gram)

    def up(self, run: Run, days: Number) -> Iterator[Site]:
        """Each cell from the bottom up, once its masses and rates are known."""
        for site in run.sites(upward=True):
            for slot in self.water:
                mass = site[_MASS, slot] - site[_PER_GRAM, slot] * site.upstream(slot)
                site.send(slot, gained := site[_GAIN, slot] - site[_PER_MASS, slot] * mass)
                site[STAGE, slot] = where(mass < 0, 0.0, mass)  # Only rounding can make it negative.
                site[RATE, self.mixing(slot)] = gained / days
                for each in self.changed[slot]:
                    site[RATE, each] += site[_SLOPE, (each, slot)] * mass
            for slot in self.system.slots:
                if slot not in self.water:
                    mass = site[STAGE, slot] + days * site[RATE, slot]
                    site[STAGE, slot] = where(mass < 0, 0.0, mass)
            yield site

    def mixing(self, slot: Slot) -> Cell:
        """The result that holds what the water carries down through the top of a cell."""
        return (str(self.structure.mixing), coupled_name(slot[0])), 0

    def report(self, site: Site, weight: Number) -> None:
        """Report the last step as a share of the row."""
        moved = Moved(granted={slot: site[GRANTED, slot] for slot in self.system.slots})
        rates = {cell: site[RATE, cell] for cell in self.system.fluxes}
        self.system.report_step(site, self.system.row(site).scene, moved, weight, rates)
