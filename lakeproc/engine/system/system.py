"""A model as every solver takes it. The same code works on numbers and on symbols.

A row opens with its discrete updates: the water changes box, the state is recorded, and events happen. A solver
then steps the fluxes, and the row closes by handing its masses and its memory to the next.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.errors import ModelError
from lakeproc.core.graph import is_number, where
from lakeproc.core.laws import Check
from lakeproc.core.outputs import Output
from lakeproc.core.scene import Memory, Scene, Slot
from lakeproc.core.structure import Ref
from lakeproc.core.transfers import Cell, directed, mixing, transfers
from lakeproc.engine.system import column, faults, state, storage
from lakeproc.engine.system.events import Events, dated
from lakeproc.engine.system.limiter import Masses, Moved, limited
from lakeproc.engine.system.site import MASS, MEMBER, MEMORY, STAGE, Run, Site
from lakeproc.engine.system.state import State
from lakeproc.engine.tracing import pieces
from lakeproc.engine.tracing.links import Tracing
from lakeproc.engine.tracing.mixtures import Lag
from lakeproc.engine.tracing.tracer import Tracer

IS_LAKE = (("solver", "is_lake"), 0)  # a result that labels the sites of a network
FINAL, _NEXT, _AREA = "final", "next memory", ("area", None)


class Opening(NamedTuple):
    """The start of a row, once the water has changed box, and the grams that went with it."""

    scene: Scene
    mixed: Moved


class System:
    """The state, transfers and results of a checked model. Each method acts on one site."""

    def __init__(self, check: Check, outputs: Mapping[str, Output], tracing: Tracing | None = None) -> None:
        self.check = check
        self.structure = structure = check.structure
        self.topology, self.slots = structure.topology, state.slots(structure)
        self.previous, self.upstream = state.carried_needs(check)
        self.handed = column.handed(check) if structure.is_column else {}
        self.carried = state.carried(check)
        # The slots whose mass can go from a cell to the one below without any water
        sunk = [structure.processes[key].source for key in filter(structure.sinks, structure.transfers)]
        sunk = [part for source in sunk for part in structure.parts(source)]
        self.sinking = [slot for slot in self.slots if slot[0] in sunk]
        specs = structure.inputs.values()
        read = check.used - {(pool, "initial") for pool in structure.pools}
        self.drivers = [spec.ref for spec in specs if spec.ref in read and not spec.over]  # and parameters
        cells = {
            (output.ref, box): output
            for output in outputs.values()
            for box in (structure.boxes if output.layered else [0])
            if output.is_over_time
        }
        self._values = {cell: output for cell, output in cells.items() if output.kind != "mean"}
        means = [cell for cell in cells if cell not in self._values]
        sudden = ("event",) if structure.is_column else ("event", "mixing")
        self._sudden = [cell for cell in means if structure.roles[cell[0][0]] in sudden]
        of_events = [cell for cell in self._sudden if structure.roles[cell[0][0]] == "event"]
        self._of_pools = [cell for cell in means if cell[0][0] in structure.pools]
        self.fluxes = [cell for cell in means if cell not in self._sudden + self._of_pools]
        self.tracer = Tracer(check, outputs, tracing, self.slots) if tracing else None
        self.untraced = System(check, outputs) if tracing else self
        for cells_of_role, role in ((self.fluxes, "flux"), (of_events, "event")) if self.tracer else ():
            cells_of_role += [cell for cell in self.tracer.cells[role] if cell not in cells_of_role]  # type: ignore[union-attr]
        self._by_day = Events(check, of_events) if dated(check) else None
        if self.topology.is_routed and not check.untraceable:
            sizes = [(structure.geometry, name) for name in ("volume", "area")]
            if any(self.follows_pools(ref, carried=False) for ref in sizes):
                label = structure.label(structure.geometry)
                raise ModelError(f"The size of a reach, in {label}, cannot depend on its pools.")

    def follows_pools(self, ref: Ref, carried: bool = True) -> bool:
        behind = self.check.behind(ref, carried)
        return any(name in ("source", "target") or key in self.structure.pools for key, name in behind)

    def initial(self, site: Site) -> State:
        """The state with which a run begins: the initial values, or what an earlier run ended with."""
        structure, memory = self.structure, dict.fromkeys(self.previous, 0.0)
        scene, masses = Scene(structure, site, None, memory | self._from_upstream(site)), {}
        given = {each.key: site.given(name) for name, each in self.carried.items()}
        pools = [slot for slot in self.slots if slot[0] in structure.pools]
        fresh = {(pool, "initial") for pool, box in pools if given[MASS, (pool, box)] is None}
        faults.check_gaps(site, scene, sorted(fresh - structure.sources.keys()))
        for pool, box in pools:
            size = (
                scene.geometry("volume", box)
                if structure.in_water(pool)
                else self.topology.bed(scene.geometry)
            )
            masses[pool, box] = where(
                scene.present(box), scene.measure((pool, "initial"), box).value * size, 0.0
            )
        memory |= {
            ((structure.geometry, "volume"), box): scene.geometry("volume", box) for box in structure.boxes
        }
        if structure.stores_water:  # After a lake of fixed volume, it starts with that lake's water.
            earlier = given[MEMORY, ((structure.geometry, "volume"), 0)]
            masses[structure.geometry, 0] = scene.geometry("volume") if earlier is None else earlier
        parts: dict[str, dict] = {MASS: masses, MEMORY: memory}
        for (kind, place), value in given.items():
            if value is not None:
                parts[kind][place] = value
        return State(masses, memory)

    def _from_upstream(self, site: Site) -> dict[Memory, Number]:
        handed = {place: site.upstream(each.key) for place, each in self.handed.items()}
        return {place: site.upstream(place) for place in self.upstream} | handed

    def opening(self, site: Site, at: State) -> Opening:
        before, mixed = Scene(self.structure, site, at.masses, at.memory | self._from_upstream(site)), Moved()
        for transfer in mixing(before) if self.structure.layers else ():
            mixed.add(transfer, transfer.rate)
        masses = {slot: sum(mixed.changes[slot], mass) for slot, mass in at.masses.items()}
        return Opening(before.with_masses(masses), mixed)

    def row(self, site: Site) -> Opening:
        """The opening of the row that a site is in."""
        known = tuple(self._from_upstream(site).values())
        if known not in site.openings:
            memory = {place: site[MEMORY, place] for place in self.previous}
            site.openings[known] = self.opening(site, State(self.masses(site, MASS), memory))
        return site.openings[known]

    def scene(self, site: Site, masses: Masses) -> Scene:
        """The row that a site is in, at other masses. On numbers, its first step may need no new scene."""
        scene = self.row(site).scene
        return scene if masses == scene.masses else scene.with_masses(masses)

    def masses(self, site: Site, kind: str = STAGE) -> dict[Slot, Number]:
        return {slot: site[kind, slot] for slot in self.slots}

    def remembered(self, scene: Scene) -> dict[Memory, Number]:
        """The memory that a row leaves for the next."""

        def value(ref: Ref, unit: str, box: int) -> Number:
            return scene.supplied(ref, box, unit).value

        return {
            (ref, box): value(ref, unit, box)
            if ref[0] == self.structure.geometry  # which knows what it is without water
            else self.topology.remembered(
                scene.geometry, box, functools.partial(value, ref, unit), scene.memory[ref, box]
            )
            for (ref, box), unit in self.previous.items()
        }

    def pass_on(self, site: Site, scene: Scene) -> None:
        """Send the next site what it needs to know of this one. Every pass that makes a scene must do so."""
        for place, unit in self.upstream.items() if self.topology.is_routed else ():
            site.send(place, where(scene.present(0), scene.supplied(place[0], 0, unit).value, 0.0))
        for key, value in column.handed_down(scene, self.handed).items():
            site.send(key, value)

    def landing(self, site: Site, scene: Scene, moved: Moved, slot: Slot) -> Number:
        """The grams a day that fall onto a cell's bed from the cells above it. The rest falls on."""
        falling, passed_down = site.upstream(slot), self.topology.passed_down(scene.geometry, 0)
        site.send(slot, passed_down * falling + moved.routed[slot])
        return (1.0 - passed_down) * falling

    def arrivals(self, site: Site, scene: Scene) -> dict[Slot, Number]:
        """The grams per day that enter each pool from upstream, or from the cell above."""
        if self.structure.is_column:
            lands = 1.0 - self.topology.passed_down(scene.geometry, 0)
            return {
                slot: (1.0 if self.structure.in_water(slot[0]) else lands) * site.upstream(slot)
                for slot in self.slots
            }
        return {slot: self.topology.retained(scene.geometry) * site.upstream(slot) for slot in self.slots}

    def move(
        self, site: Site, scene: Scene, duration: Number, role: str = "flux", held: Masses | None = None
    ) -> Moved:
        """The fluxes or events of a scene, limited so that they do not overdraw its masses, or those `held`."""
        moving = [
            part for each in transfers(scene.lasting(duration), role) for part in directed(each, site.range)
        ]
        moved = limited(moving, held or scene.masses or {}, duration, site.range)
        if site.when is not None:
            faults.refuse_unless_finite(scene, moved, site.when)
        return moved

    def start(self, site: Site) -> None:
        first = self.initial(site)
        self.keep(site, first)
        if self.tracer:
            self.tracer.start(site)
        if self.upstream or self.handed:
            self.pass_on(site, self.opening(site, first).scene)

    def keep(self, site: Site, new: State) -> None:
        for kind, values in ((MASS, new.masses), (MEMORY, new.memory)):
            for place, value in values.items():
                site[kind, place] = value

    def open(self, site: Site, length: Number) -> None:
        """Do all that happens at the start of a row, and set the masses from which the steps begin."""
        scene, _ = opening = self.row(site)
        self.pass_on(site, scene)
        faults.check_gaps(site, scene, self.drivers)
        masses: Masses = scene.masses or {}
        if self._by_day:
            events, masses = self._by_day.happen(site, scene, length)
        elif (events := self.move(site, scene, 1.0, "event")).asked:
            masses = events.after(masses, 1.0)
        faults.check_passing(site, self.structure, events, "event")
        self.report_opening(site, opening, events, length)
        for slot, mass in masses.items():
            site[STAGE, slot] = mass
        for place, value in self.remembered(scene).items():
            site[_NEXT, place] = value
        site[_AREA] = self.stocks_per(scene)
        if self.tracer:
            self.tracer.open(site, scene, site[_AREA], events.reports, masses, length)
        if self.structure.is_column:
            site[column.DOWN], site[column.UP] = column.crossing(site, scene)
        if self.structure.stores_water:
            storage.check_lasts(site, scene, length)

    def carry(self, run: Run, is_euler: bool = False, may_be_long: bool = False) -> None:
        """Take any origins and ages through the step that has just been reported. A solver calls it after each.

        A step that `may_be_long` was chosen for the pools alone, so the mixtures take it in pieces.
        """
        if self.tracer and may_be_long:
            pieces.carry(self.tracer, run, Lag.FITTED)
        elif self.tracer:
            self.tracer.carry(run, Lag.WHOLE if is_euler else Lag.FITTED)

    def close(self, site: Site) -> None:
        if self.tracer:
            self.tracer.close(site)
        if self.structure.stores_water:
            storage.check_left(site, self.row(site).scene)
        masses = self.masses(site)
        self.keep(site, State(masses, {place: site[_NEXT, place] for place in self.previous}))
        for pool in self.structure.pools:
            site[FINAL, pool] = self._stock(masses, pool) / site[_AREA]

    def stocks_per(self, scene: Scene) -> Number:
        """A lake's stocks are reported per area, and a reach's in grams, since a dry one has no area."""
        return 1.0 if self.topology.can_vanish(0) else scene.geometry("area")

    def _stock(self, masses: Masses | None, pool: str) -> Number:
        assert masses is not None
        return sum(masses[pool, box] for box in self.structure.boxes_of(pool))

    def observe(self, scene: Scene, output: Output, box: int) -> Number:
        """A pool or diagnostic in the unit of the results, missing where its box is absent."""
        structure, key = self.structure, output.ref[0]
        if output.kind in ("stock", "final"):
            return self._stock(scene.masses, key) / self.stocks_per(scene)
        if key in structure.pools and box not in structure.boxes_of(key):
            return np.nan
        value = scene.measure(output.ref, box).to(output.attrs["units"])
        if structure.is_column and key in structure.substances and structure.roles[key] in ("pool", "total"):
            value = where(scene.per_size(structure.parts(key)[0], 0) > 0, value, np.nan)  # it may have no bed
        # An absent box has a size of 0, but no top.
        is_size = key == structure.geometry and output.ref[1] != "top_depth"
        return value if is_size else where(scene.present(box), value, np.nan)

    def report_opening(self, site: Site, opening: Opening, events: Moved, length: Number) -> None:
        """Report the state at the start of a row, and what moved at once as a mean over the row."""
        scene, moved = opening.scene, events.reports | opening.mixed.reports
        for cell, output in self._values.items():
            site.report(cell, self.observe(scene, output, cell[1]))
        for cell in self._sudden:
            site.report(cell, self._per_area(scene, cell, moved.get(cell, 0.0) / length))
        if self.topology.is_routed:
            site.report(IS_LAKE, self.topology.is_lake(scene.geometry))

    def _per_area(self, scene: Scene, cell: Cell, rate: Number) -> Number:
        """Per area at the start of the row, so that a budget can recover the grams. Water stays in m3."""
        if cell[0][0] == self.structure.geometry:
            return rate
        area = (scene.before or scene).geometry("area")
        return where(scene.present(cell[1]), rate * np.divide(1, area), np.nan)

    def report_step(
        self,
        site: Site,
        scene: Scene,
        moved: Moved,
        weight: Number,
        rates: Mapping[Any, Number] | None = None,
    ) -> None:
        """Report a step's share of the row. Its fluxes are those that `moved`, unless it gives other `rates`."""
        for cell in self.fluxes:
            site.report(cell, self._per_area(scene, cell, (rates or moved.reports).get(cell, 0.0)), weight)
        for cell in self._of_pools:
            (pool, name), box = cell
            if name == "scaling":
                granted = moved.granted.get((pool, box), 1.0) if (pool, box) in self.slots else np.nan
                site.report(cell, where(scene.present(box), granted, np.nan), weight)
            else:
                share = 1.0 if name == "inflow" else 1 - self.topology.retained(scene.geometry)
                site.report(cell, share * site.upstream((pool, box)), weight)
        faults.check_passing(site, self.structure, moved, "flux")
        if self.tracer:
            self.tracer.note(site, rates or moved.reports, weight)

    def tally(self, site: Site, masses: Masses, moved: Moved, days: Number) -> None:
        """Add up what was asked for and what was withheld, by flux and by pool."""
        cuts = [(key, moved.asked[key], withheld) for key, withheld in moved.withheld.items()]
        for slot, wanted in moved.wanted.items():
            excess = wanted - masses[slot]
            cuts.append((slot[0], wanted, where(excess > 0, excess, 0.0)))
        for key, asked, withheld in cuts:
            if site.when is not None or not is_number(withheld, 0):  # a trace leaves out what is never cut
                site[MEMBER, ("asked", key)] += asked * days
                site[MEMBER, ("withheld", key)] += withheld * days
