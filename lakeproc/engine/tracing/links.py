"""What is traced, and the paths along which a model's fluxes and events can carry it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lakeproc.core import placement
from lakeproc.core.aliases import Number
from lakeproc.core.laws import Check
from lakeproc.core.scene import Slot
from lakeproc.core.transfers import DEPOSITION, SINKING, Cell, coupled_name, part_name
from lakeproc.engine.tracing.mixtures import Flow

INITIAL = "initial"


@dataclass(frozen=True)
class Tracing:
    """What one run traces. `origins` is empty if only the age is traced.

    `entries` gives the number of the origin that each flux brings in. If the origins are groups of reaches, mass
    instead takes the origin of the reach that it enters.
    """

    substance: str
    origins: tuple[str | float, ...]
    entries: tuple[tuple[str, int], ...]
    reversible: frozenset[str]  # the fluxes and events that might run backwards
    has_age: bool
    is_by_reach: bool = False


@dataclass(frozen=True)
class Outside:
    """Where the mass that a flux brings into the model comes from."""

    key: str


@dataclass(frozen=True)
class Onward:
    """The target of mass that goes on to a slot of the next site."""

    slot: Slot


class Link(NamedTuple):
    """One path of a flux. Its rate is the result `cell`, minus the result `less` if there is one.

    If it `falls`, its mass may drop past the bed of a cell.
    """

    key: str
    cell: Cell
    source: Slot | Outside
    target: Slot | Onward | Outside
    results: tuple[Cell, ...]
    less: Cell | None = None
    falls: bool = False


def links(check: Check, substance: str) -> list[Link]:
    structure, found = check.structure, list[Link]()
    for key in structure.transfers:
        for box in structure.boxes_of_flux(key):
            if structure.substances[key] == substance:
                found += _of_flux(check, key, box)
            for coupling in structure.processes[key].couplings:
                if structure.substances[coupling.pool] == substance:
                    cell = ((key, coupled_name(coupling.pool)), box)
                    slot = (coupling.pool, box * structure.in_water(coupling.pool))
                    source, target = [Outside(key), slot][:: coupling.sign]
                    found.append(Link(key, cell, source, target, (cell,)))  # type: ignore[arg-type]
    return found


def _of_flux(check: Check, key: str, box: int) -> Iterator[Link]:
    structure, wired = check.structure, check.structure.processes[key]

    def slot(pool: str) -> Slot:
        return pool, box * structure.in_water(pool)

    results = [((key, "flux"), box), *(((total, "total"), box) for total in structure.totals_of.get(key, ()))]
    parts = [part for part in structure.parts(wired.source) if slot(part)[1] in structure.boxes_of(part)]
    target = slot(wired.target) if isinstance(wired.target, str) else Outside(key)
    falls = structure.is_column and isinstance(wired.target, str) and structure.on_bed(wired.target)
    if falls:
        is_sinking = placement.place(structure, key, check.bases[key]) is placement.Place.SINKING
        falls = not (is_sinking or placement.acts_on_bed(structure, key))
    if not parts:
        yield Link(key, results[0], Outside(key), target, tuple(results), falls=falls)
    for part in parts:
        cell, source = ((key, part_name("flux", part, structure.parts(wired.source))), box), slot(part)
        if not structure.sinks(key):
            end = Onward(source) if structure.is_routed(key) else target
            yield Link(key, cell, source, end, tuple(results), falls=falls)
            continue
        sunk = None if box else ((key, part_name(SINKING, part, structure.parts(wired.source))), 0)
        yield Link(key, cell, source, target, (*results, ((key, DEPOSITION), 0)), sunk, falls)
        if sunk:
            yield Link(
                key, sunk, source, Onward(source) if structure.is_column else (part, 1), tuple(results)
            )


def flows(
    link: Link, grams: Callable[[Cell], Number], tracing: Tracing, passed_down: Number
) -> Iterator[Flow]:
    """What went along a link, each way. Backwards, it carries the mixture of its target."""
    moved = grams(link.cell) - (grams(link.less) if link.less else 0.0)
    target_is_known = link.key in dict(tracing.entries) if isinstance(link.target, Outside) else True
    if link.key in tracing.reversible and target_is_known and not isinstance(link.target, Onward):
        yield Flow(np.maximum(-moved, 0.0), link.target, link.source, link.results, -1)
        moved = np.maximum(moved, 0.0)
    if link.falls:
        yield Flow(passed_down * moved, link.source, Onward(link.target), link.results)  # type: ignore[arg-type]
        moved = (1.0 - passed_down) * moved
    yield Flow(moved, link.source, link.target, link.results)
