"""Follows the origins and the age of one substance through the rows of a run.

The system tells it what the solver has moved. It keeps a mixture for each slot, and changes no mass.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.core.laws import Check
from lakeproc.core.outputs import Output
from lakeproc.core.scene import Scene, Slot
from lakeproc.core.transfers import Cell, coupled_name, mixing
from lakeproc.engine.system import column
from lakeproc.engine.system.site import STAGE, Run, Site
from lakeproc.engine.tracing import results, steady, steps
from lakeproc.engine.tracing.links import INITIAL, Onward, Outside, Tracing, flows, links
from lakeproc.engine.tracing.mixtures import TINY, Flow, Lag, Mixture, Old, Step, combined, solved
from lakeproc.engine.tracing.results import AGE, BY_ORIGIN, SHARE, Results
from lakeproc.engine.tracing.steps import ARRIVED, HELD, MIXED, NEW, Below

REACH_ORIGIN = results.given_name(
    "origin", "reach"
)  # given with the state: the number of each reach's origin
# In a site's state: since the last step, the share of the row that has passed and the mean rate times that share
_PASSED, _MOVED, _LENGTH = ("traced", "passed"), "traced rate", ("traced", "length")
_SUM, _PER_AREA, _HAS_ROOM = "traced sum", "traced per area", "traced room"
_RETAINED, _PASSED_DOWN, _STOCKS_PER, _RISING = (
    ("traced", name) for name in ("kept", "down", "stocks", "up")
)
Piece = tuple[Number, Number]  # a share of a step, and the share that comes after it
WHOLE_STEP = (1.0, 0.0)


class Tracer:
    def __init__(
        self, check: Check, outputs: Mapping[str, Output], tracing: Tracing, slots: list[Slot]
    ) -> None:
        structure = self.structure = check.structure
        self.tracing, self.count, self.kinds = tracing, len(tracing.origins) or 1, results.kinds(tracing)
        self.slots = [slot for slot in slots if structure.substances.get(slot[0]) == tracing.substance]
        self.results = Results(structure, outputs, tracing, self.slots)
        every = links(check, tracing.substance)
        self.links = {
            role: [k for k in every if structure.roles[k.key] == role] for role in ("flux", "event")
        }
        self.cells = {  # the results whose rates it has to be told
            role: list(dict.fromkeys(cell for link in own for cell in (link.cell, link.less) if cell))
            for role, own in self.links.items()
        }
        self.exchanged = [slot for slot in self.slots if structure.is_column and structure.in_water(slot[0])]
        self.cells["flux"] += map(self._mixing, self.exchanged)
        sent = [link.target.slot for link in every if isinstance(link.target, Onward)]
        sent += [link.target for link in every if link.falls]  # type: ignore[misc]
        self.onward = [slot for slot in self.slots if slot in (*sent, *self.exchanged)]
        self._summed = [
            cell for cell, own in self.results.derived.items() if next(iter(own.values())).kind == "mean"
        ]

    def _mixing(self, slot: Slot) -> Cell:
        return (str(self.structure.mixing), coupled_name(slot[0])), 0

    def keep(self, site: Site, kind: Hashable, place: Hashable, mixture: Mixture) -> None:
        for i, value in enumerate(mixture):
            site[kind, (place, i)] = value  # type: ignore[index]

    def kept(self, site: Site, kind: Hashable, place: Hashable, count: int | None = None) -> Mixture:
        return [site[kind, (place, i)] for i in range(self.count if count is None else count)]  # type: ignore[index]

    def known(self, site: Site, kind: str, source: Hashable) -> Mixture:
        """The mixture of what enters the model, or of a slot at the start of the step."""
        if kind not in self.kinds:
            return [1.0]
        if isinstance(source, Old):
            return self.kept(site, kind, source.place)
        if kind == AGE:
            return [0.0] * self.count
        assert isinstance(source, Outside)
        is_by_reach = self.tracing.is_by_reach and source.key != INITIAL
        origin: Number = site.given(REACH_ORIGIN) if is_by_reach else dict(self.tracing.entries)[source.key]
        return [where(np.equal(origin, i), 1.0, 0.0) for i in range(self.count)]

    def start(self, site: Site) -> None:
        for kind in self.kinds:
            for slot in self.slots:
                name = results.state_name(self.structure, kind, slot)
                given = [site.given(results.given_name(name, each)) for each in self.tracing.origins or [""]]
                self.keep(
                    site, kind, slot, self.known(site, kind, Outside(INITIAL)) if given[0] is None else given
                )

    def _hold(self, site: Site, scene: Scene, stocks_per: Number, length: Number) -> None:
        """Note all that is needed of a row's opening, so that the later passes need no scene."""
        topology, area = self.structure.topology, (scene.before or scene).geometry("area")
        for box in self.structure.boxes:
            site[_PER_AREA, box] = where(scene.present(box), np.divide(1, area), np.nan)
        site[_RETAINED], site[_STOCKS_PER], site[_LENGTH] = (
            topology.retained(scene.geometry),
            stocks_per,
            length,
        )
        if self.structure.is_column:
            site[_PASSED_DOWN] = topology.passed_down(scene.geometry, 0)
            site[_RISING] = column.crossing(site, scene).up / scene.geometry("volume")
        for slot in self.slots:
            site[HELD, slot] = (scene.masses or {})[slot]
            if self.structure.is_column:  # where a cell may have no bed
                site[_HAS_ROOM, slot] = where(scene.per_size(*slot) > 0, 1.0, 0.0)
        for cell in self._summed:
            for kind in (SHARE, AGE, BY_ORIGIN):
                self.keep(site, (_SUM, kind), cell, [0.0] * self.count)
            site[_SUM, cell] = 0.0
        self.begin_step(site)

    def begin_step(self, site: Site) -> None:
        for key in (_PASSED, *((_MOVED, cell) for cell in self.cells["flux"])):
            site[key] = 0.0

    def _entrained(self, scene: Scene) -> list[Flow]:
        """What changes layer with its water at the start of a row."""
        moving = mixing(scene.before) if self.structure.layers and scene.before else ()
        return [Flow(each.rate, *each.changes) for each in moving if next(iter(each.changes)) in self.slots]  # type: ignore[arg-type]

    def open(
        self,
        site: Site,
        scene: Scene,
        stocks_per: Number,
        events: Mapping[Cell, Number],
        after: Mapping,
        length: Number,
    ) -> None:
        """Follow a row's events, given the grams that they moved (`events`) and the masses that they left (`after`)."""
        self._hold(site, scene, stocks_per, length)
        held = self._masses(site, HELD)
        if entrained := self._entrained(scene):
            before = {slot: scene.before.masses[slot] for slot in self.slots}  # type: ignore[union-attr,index]
            self._at_once(site, Step(entrained, before, held, Lag.WHOLE))
        self._report_pools(site, [])
        if self.links["event"]:
            moved = self._flows(site, "event", lambda cell: events.get(cell, 0.0))
            self._at_once(site, Step(moved, held, after, Lag.MOST))
        for slot in self.slots:
            site[HELD, slot] = after[slot]

    def _masses(self, site: Site, kind: str) -> dict[Slot, Number]:
        return {slot: site[kind, slot] for slot in self.slots}

    def _flows(self, site: Site, role: str, grams: Callable[[Cell], Number]) -> list[Flow]:
        return [
            flow for link in self.links[role] for flow in flows(link, grams, self.tracing, site[_PASSED_DOWN])
        ]

    def _at_once(self, site: Site, step: Step) -> None:
        for kind in self.kinds:
            for slot, mixture in solved(
                step.recipes(), functools.partial(self.known, site, kind), {}
            ).items():
                self.keep(site, (NEW, kind), slot, combined([(1.0, mixture), (1.0, [0.0] * self.count)]))
        self._finish(site, step, self.slots)

    def note(self, site: Site, rates: Mapping[Cell, Number], weight: Number) -> None:
        """Record that the fluxes have had these rates for a share of the row."""
        site[_PASSED] += weight
        for cell in self.cells["flux"]:
            site[_MOVED, cell] += weight * rates.get(cell, 0.0)

    def carry(self, run: Run, lag: Lag, is_steady: bool = False) -> None:
        """Take the mixtures through all that was noted since the last step, up to the STAGE masses."""
        places: list[Hashable] = [*map(Old, self.slots * is_steady), *self.slots]
        self.mix(run, lag, places, lambda site: WHOLE_STEP)
        for site in run.sites():
            if is_steady:
                self._report_pools(site, places)
            self.accept(site, run.length, lag, places, WHOLE_STEP)
            self.begin_step(site)

    def mix(self, run: Run, lag: Lag, places: list, piece_at: Callable[[Site], Piece]) -> None:
        """Find the NEW mixtures after a piece of the step. In a steady state, the `places` include the Old ones."""
        for site in run.sites(upward=True) if self.exchanged else ():
            length, ends = piece_at(site)[0] * run.length, self._ends(site, piece_at(site))
            for slot in self.exchanged:  # Mixing exchanges origins even where it moves no mass.
                net = site[_MOVED, self._mixing(slot)] * length
                rising = np.maximum(site[_RISING] * ends[slot] * site[_PASSED] * length, -net)
                for way, grams in (("down", net + rising), ("up", rising)):
                    site[MIXED, (way, slot)] = site.upstream((way, slot))
                    site.send((way, slot), grams)
                site[MIXED, ("risen", slot)] = rising
        for kind in self.kinds:
            for site in run.sites():
                step = self._step(site, run.length, lag, piece := piece_at(site))
                recipes = step.recipes(map(Onward, self.onward))
                if places != self.slots:
                    recipes = steady.closed(self, site, kind, step, recipes)
                shares = functools.partial(self._mixture, site, SHARE, places)
                added = step.ageing(shares, site[_PASSED] * piece[0] * run.length) if kind == AGE else {}
                steps.downward(
                    self, site, kind, recipes, added, {slot: self.taken(site, slot) for slot in self.onward}
                )
            for site in run.sites(upward=True) if self.exchanged else ():
                steps.upward(self, site, kind, places)

    def accept(self, site: Site, length: Number, lag: Lag, places: list, piece: Piece) -> None:
        """Go on from the end of the piece that was mixed last."""
        step = self._step(site, length, lag, piece)
        self._finish(site, step, places)
        self._count_arrivals(site)
        for slot in self.slots:
            site[HELD, slot] = step.after[slot]

    def _ends(self, site: Site, piece: Piece) -> dict[Slot, Number]:
        """The masses after a piece. They change at a constant rate within a step."""
        later = piece[1] / (piece[0] + piece[1])
        return {slot: (1 - later) * site[STAGE, slot] + later * site[HELD, slot] for slot in self.slots}

    def _step(self, site: Site, length: Number, lag: Lag, piece: Piece) -> Step:
        moved = self._flows(site, "flux", lambda cell: site[_MOVED, cell] * (piece[0] * length))
        for slot in self.exchanged:
            moved.append(Flow(site[MIXED, ("down", slot)], slot, Onward(slot), is_exchange=True))
            moved.append(Flow(site[MIXED, ("up", slot)], Below(slot), slot, is_exchange=True))
        return Step(moved, self._masses(site, HELD), self._ends(site, piece), lag)

    def taken(self, site: Site, slot: Slot) -> Number:
        """The share of what arrives from the site above that enters a slot."""
        if self.structure.is_column:
            return 1.0 if slot in self.exchanged else 1.0 - site[_PASSED_DOWN]
        return site[_RETAINED]

    def hold_steady(self, site: Site, scene: Scene, stocks_per: Number, length: Number) -> None:
        """Record a steady state. Its rates are recorded afterwards."""
        self.start(site)
        self._hold(site, scene, stocks_per, length)
        for slot in self.slots:
            site[STAGE, slot] = (scene.before or scene).masses[slot]  # type: ignore[index]
        for flow in self._entrained(scene):
            site[MIXED, flow.donor] = flow.grams

    def _mixture(self, site: Site, kind: str, solved_for: list, source: Hashable) -> Mixture:
        is_new = source in solved_for and kind in self.kinds
        return self.kept(site, (NEW, kind), source) if is_new else self.known(site, kind, source)

    def _finish(self, site: Site, step: Step, solved_for: list) -> None:
        """Add up what each result has carried, and go on with the new mixtures."""
        for flow in (flow for flow in step.flows if flow.results):
            shares, ages = (
                combined(
                    (w, self._mixture(site, kind, solved_for, each)) for each, w in step.sources(flow).items()
                )
                if kind in (SHARE, *self.kinds)
                else []
                for kind in (SHARE, AGE)
            )
            gross = abs(flow.grams) + TINY * (
                flow.sign > 0
            )  # A flux that moves nothing shows what it would carry.
            for cell in flow.results:
                self._add(site, cell, gross, {SHARE: (gross, shares), AGE: (gross, ages)})
                self._add(site, cell, 0.0, {BY_ORIGIN: (flow.sign * flow.grams, shares)})
        for kind in self.kinds:
            for (
                slot
            ) in self.slots:  # Traces of an origin are dropped, since arithmetic on them would be slow.
                self.keep(
                    site, kind, slot, [where(x < TINY, 0.0, x) for x in self.kept(site, (NEW, kind), slot)]
                )

    def _add(
        self, site: Site, cell: Cell, grams: Number, terms: Mapping[str, tuple[Number, Mixture]]
    ) -> None:
        if cell in self._summed:
            site[_SUM, cell] += grams
            for kind, term in terms.items():
                self.keep(
                    site, (_SUM, kind), cell, combined([(1.0, self.kept(site, (_SUM, kind), cell)), term])
                )

    def _count_arrivals(self, site: Site) -> None:
        for slot in self.onward if self.structure.is_network else ():
            arrived = {kind: self.kept(site, (ARRIVED, kind), slot, self.count + 1) for kind in self.kinds}
            grams = next(iter(arrived.values()))[-1]
            shares, ages = arrived.get(SHARE, [grams])[: self.count], arrived.get(AGE, [])[: self.count]
            for name, part in (("inflow", 1.0), ("withdrawn", 1.0 - site[_RETAINED])):
                terms = {SHARE: (part, shares), BY_ORIGIN: (part, shares), AGE: (part, ages)}
                self._add(site, ((slot[0], name), 0), part * grams, terms)

    def _report_pools(self, site: Site, solved_for: list) -> None:
        def weighed(slots: Iterable[Slot], kind: str) -> Mixture:
            kind, least = (SHARE, 0.0) if kind == BY_ORIGIN else (kind, TINY)
            return combined(
                [
                    (0.0, [0.0] * self.count),
                    *((site[HELD, s] + least, self._mixture(site, kind, solved_for, Old(s))) for s in slots),
                ]
            )

        for cell in self.results.derived:
            ((_, name), box), parts = cell, self.structure.parts(cell[0][0])
            if name in ("concentration", "stock") or (name == "total" and parts[0] in self.structure.pools):
                slots = [
                    slot for slot in self.slots if slot[0] in parts and (name == "stock" or slot[1] == box)
                ]
                scale = np.divide(1, site[_STOCKS_PER]) if name == "stock" else site[_PER_AREA, box]
                if self.structure.is_column and name != "stock":
                    scale = where(site[_HAS_ROOM, slots[0]], scale, np.nan)
                grams = sum(site[HELD, slot] + TINY for slot in slots)
                self.results.report(
                    site, cell, grams, functools.partial(weighed, slots), scale if slots else np.nan
                )

    def close(self, site: Site) -> None:
        for cell in self._summed:
            is_total = cell[0][0] in self.structure.pools  # what passes between reaches is in grams
            scale = np.divide(1.0 if is_total else site[_PER_AREA, cell[1]], site[_LENGTH])
            sums = {kind: self.kept(site, (_SUM, kind), cell) for kind in (SHARE, AGE, BY_ORIGIN)}
            self.results.report(site, cell, site[_SUM, cell], sums.__getitem__, scale)
        for pool in dict.fromkeys(slot[0] for slot in self.slots) if self.tracing.origins else ():
            own = [
                (site[HELD, s] / site[_STOCKS_PER], self.kept(site, SHARE, s))
                for s in self.slots
                if s[0] == pool
            ]
            self.keep(site, BY_ORIGIN, pool, combined(own))

    def settle(self, run: Run) -> None:
        """Find and report the mixtures of a steady state."""
        self.carry(run, Lag.MOST, is_steady=True)
        for site in run.sites():
            self.close(site)
            for name, keys in self.results.finals.items():
                for ref, key in zip(self.results.outputs[name].refs, keys, strict=True):
                    site.report((ref, 0), site[key])
