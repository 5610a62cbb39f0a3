"""One row of a run. Written once, for numbers and for symbols alike.

A row moves the layers, applies the events, and then takes steps of limited Euler. Higher order comes
from convex combinations of such steps, which inherit conservation and positivity.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lakeproc.core.calculus import Range
from lakeproc.core.graph import Node, is_number, substitute, where
from lakeproc.core.outputs import Output
from lakeproc.core.scene import UPSTREAM, Memory, Reader, Scene, Slot
from lakeproc.core.structure import Ref, Structure
from lakeproc.core.transfers import Transfer, transfers
from lakeproc.core.variables import LAYERS, Need

# Per stage: the share of the step's first state that is mixed back in, and the weight of its fluxes.
# "ssprk3" is the third-order method of Shu and Osher (1988).
STAGES = {
    "euler": ((0.0, 1.0),),
    "ssprk3": ((0.0, 1 / 6), (3 / 4, 1 / 6), (1 / 3, 2 / 3)),
}

STEADY = "steady state"

# Where time is continuous, a pool can be drawn on no faster than would empty it in this many days.
INSTANT = 1e-8

Masses = dict[Slot, Any]
Cell = tuple[Ref, int]  # a result variable, and a box
RangeOf = Callable[[Any], Range]


def range_of_number(value: Any) -> Range:
    return value, value


def _sums() -> dict[Any, Any]:
    return defaultdict(float)


@dataclass
class Moved:
    """What a set of transfers did. `asked` and `withheld` are each flux's rate and its shortfall."""

    masses: Masses = field(default_factory=dict)
    wanted: Masses = field(default_factory=dict)  # from each pool that could be overdrawn
    changes: dict[Slot, list[Any]] = field(default_factory=lambda: defaultdict(list))
    routed: Masses = field(default_factory=_sums)  # what goes on to the next reach
    reports: dict[Cell, Any] = field(default_factory=_sums)
    asked: dict[str, Any] = field(default_factory=_sums)
    withheld: dict[str, Any] = field(default_factory=_sums)


def slots(structure: Structure) -> list[Slot]:
    return [(pool, box) for pool in structure.pools for box in structure.boxes_of(pool)]


def memories(structure: Structure, used: Iterable[Ref]) -> dict[Memory, str]:
    """The quantities whose previous value is read, with the unit in which it is."""
    kept = {((structure.geometry, "volume"), box): "m3" for box in structure.boxes}
    for key, name in sorted(used):
        need = structure.declared.get(key, {}).get(name)
        if isinstance(need, Need) and need.previous:
            for box in [LAYERS.index(need.layer)] if need.layer else structure.boxes:
                kept[structure.sources[key, name], box] = need.unit
    return kept


def upstream_needs(structure: Structure, used: Iterable[Ref]) -> dict[Memory, str]:
    """The quantities whose sum upstream is read, with the unit in which it is."""
    needs = {ref: structure.declared.get(ref[0], {}).get(ref[1]) for ref in sorted(used)}
    return {
        (structure.sources[ref], UPSTREAM): need.unit
        for ref, need in needs.items()
        if isinstance(need, Need) and need.upstream
    }


def start(
    structure: Structure, reader: Reader, kept: Iterable[Memory], upstream: Mapping[Memory, Any] | None = None
) -> tuple[Masses, dict[Memory, Any]]:
    """The masses and memory with which a run begins."""
    memory: dict[Memory, Any] = dict.fromkeys(kept, 0.0)
    scene = Scene(structure, reader, None, {**memory, **(upstream or {})})
    masses = {}
    for pool, box in slots(structure):
        size = scene.geometry("volume", box) if structure.in_water(pool) else scene.geometry("area")
        masses[pool, box] = where(scene.present(box), scene.measure((pool, "initial"), box).value * size, 0.0)
    for box in structure.boxes:
        memory[(structure.geometry, "volume"), box] = scene.geometry("volume", box)
    return masses, memory


def remember(scene: Scene, kept: Mapping[Memory, str]) -> dict[Memory, Any]:
    """The memory that a row leaves for the next."""
    return {(ref, box): scene.supplied(ref, box, unit).value for (ref, box), unit in kept.items()}


def begin(structure: Structure, reader: Reader, masses: Masses, memory: Mapping[Memory, Any]) -> Scene:
    """The scene at the start of a row, once the layers have moved."""
    before = Scene(structure, reader, masses, memory)
    if structure.mixing is None:
        return before.with_masses(masses)

    def share(direction: str, box: int) -> Any:
        water = before.measure((str(structure.mixing), direction), 0).value
        volume = memory[(structure.geometry, "volume"), box]
        return where(water <= 0, 0.0, where(water >= volume, 1.0, water / volume))

    layered = before.present(1)
    down, up = where(layered, share("downward", 0), 0.0), where(layered, share("upward", 1), 1.0)
    mixed = dict(masses)
    for pool in structure.pools:
        if len(structure.boxes_of(pool)) > 1:
            sinking, rising = down * masses[pool, 0], up * masses[pool, 1]
            mixed[pool, 0] = masses[pool, 0] - sinking + rising
            mixed[pool, 1] = masses[pool, 1] - rising + sinking
    return before.with_masses(mixed)


def observe(scene: Scene, output: Output, box: int) -> Any:
    """A pool or diagnostic in the unit of the results, missing where its layer is absent."""
    structure, key = scene.structure, output.ref[0]
    if output.kind in ("stock", "final"):
        assert scene.masses is not None
        mass = sum(scene.masses[key, each] for each in structure.boxes_of(key))
        return mass if structure.is_network else mass / scene.geometry("area")
    if key in structure.pools and box not in structure.boxes_of(key):
        return np.nan
    value = scene.measure(output.ref, box).to(output.attrs["units"])
    if structure.roles[key] == "total" and key not in structure.substances:
        value = value * scene.geometry("layer_area", box) / scene.geometry("area")
    return value if key == structure.geometry else where(scene.present(box), value, np.nan)


def move(scene: Scene, role: str, duration: Any, ranges: RangeOf) -> Moved:
    """One step of limited Euler for the fluxes, or the events (with a duration of 1).

    All withdrawals from a pool that would be overdrawn are scaled by one factor, and a transfer that
    draws on several pools takes the smallest. What enters during the step cannot be spent in it.
    """
    assert scene.masses is not None
    moving = transfers(scene, role)
    draws = [{slot: _draw(each, slot, ranges) for slot in each.changes} for each in moving]
    demand: Masses = defaultdict(float)
    for drawn in draws:
        for slot, (_, amount) in drawn.items():
            demand[slot] = demand[slot] + amount
    moved, granted = Moved(), dict.fromkeys(scene.masses, 1.0)
    for slot, mass in scene.masses.items():
        wanted = demand[slot] * duration
        # In continuous time, withdrawals that vanish with the pool never overdraw it.
        if (
            duration is INSTANT
            and isinstance(mass, Node)
            and is_number(substitute([wanted], {mass: 0.0})[0], 0)
        ):
            continue
        if not is_number(wanted, 0):
            moved.wanted[slot], granted[slot] = wanted, where(wanted > mass, mass / wanted, 1.0)

    per_area = 1 / scene.geometry("area")
    for each, drawn in zip(moving, draws, strict=True):
        factor: Any = 1.0
        for slot, (is_drawing, _) in drawn.items():
            own = where(is_drawing, granted[slot], 1.0)
            factor = (
                own
                if is_number(factor, 1)
                else factor
                if is_number(own, 1)
                else where(own < factor, own, factor)
            )
        rate = each.rate * factor
        for slot, multiple in each.changes.items():
            moved.changes[slot].append(multiple * rate)
            if scene.structure.is_routed(each.key) and slot[0] in scene.structure.parts(
                scene.structure.processes[each.key].source
            ):
                moved.routed[slot] = moved.routed[slot] - multiple * rate
        for cell, multiple in each.reports.items():
            moved.reports[cell] = moved.reports[cell] + rate * (multiple * per_area)
        size = each.rate if ranges(each.rate)[0] >= 0 else abs(each.rate)
        moved.asked[each.key] = moved.asked[each.key] + size
        moved.withheld[each.key] = moved.withheld[each.key] + size * (1.0 - factor)
    for slot, mass in scene.masses.items():
        mass = mass + sum(moved.changes[slot]) * duration
        moved.masses[slot] = where(mass < 0, 0.0, mass)  # rounding only; NaN passes, to be reported
        moved.reports[(slot[0], "scaling"), slot[1]] = granted[slot]
    return moved


def _draw(transfer: Transfer, slot: Slot, ranges: RangeOf) -> tuple[Any, Any]:
    """Whether a transfer takes from a slot, and how fast. Known signs keep this out of the generated code."""
    multiple = transfer.changes[slot]
    taken = -multiple * transfer.rate
    low, high = ranges(taken)
    if high <= 0:
        return 0.0, 0.0
    if low >= 0:
        return np.not_equal(multiple, 0), taken
    return taken > 0, where(taken > 0, taken, 0.0)


def report(scene: Scene, cell: Cell, fluxes: Moved, events: Moved, row_length: Any) -> Any:
    """A flux, event or scaling factor as the results give it."""
    (key, name), box = cell
    if name == "scaling":
        value = fluxes.reports.get(cell, np.nan)
    elif scene.structure.roles[key] == "event":
        value = events.reports.get(cell, 0.0) / row_length
    else:
        value = fluxes.reports.get(cell, 0.0)
    return where(scene.present(box), value, np.nan)
