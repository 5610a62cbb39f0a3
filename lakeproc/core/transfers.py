"""Turns fluxes, events and mixing into transfers, which take from one place exactly what they give to another."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from lakeproc.core import placement, water
from lakeproc.core.aliases import Number
from lakeproc.core.graph import is_number, where
from lakeproc.core.scene import Scene, Slot
from lakeproc.core.structure import Ref

DEPOSITION, SINKING = "deposition", "sinking"
Cell = tuple[Ref, int]  # a variable of the results, and a box


@dataclass
class Transfer:
    """One movement of mass. Pools change, and results report, in multiples of `rate`.

    `routed` holds the multiples that go on to the same pools in the next site. If a negative rate does not
    simply undo a positive one, `backwards` is the transfer that it makes.
    """

    key: str
    rate: Number
    changes: dict[Slot, Number] = field(default_factory=dict)
    reports: dict[Cell, Number] = field(default_factory=dict)
    routed: dict[Slot, Number] = field(default_factory=dict)
    backwards: Transfer | None = None


def coupled_name(pool: str) -> str:
    return f"{pool}_flux"


def part_name(name: str, part: str, parts: Collection[str]) -> str:
    """The report of what one of the `parts` of a total gives to a flux. It is in no result."""
    return f"{name}_from_{part}" if len(parts) > 1 else name


def transfers(scene: Scene, role: str) -> list[Transfer]:
    """All the fluxes of a scene in g/day, or all its events in g."""
    structure = scene.structure
    return [
        transfer
        for key in structure.transfers
        for box in structure.boxes
        if structure.roles[key] == role and not is_number(scene.rate(key, box), 0)
        for transfer in of_flux(scene, key, box)
    ] + (_of_water(scene) if structure.stores_water and role == "flux" else [])


def of_flux(scene: Scene, key: str, box: int) -> list[Transfer]:
    """A flux from a total is one transfer for each part, so that a part which runs out holds back no other."""
    make = _in_column if scene.structure.is_column else _in_box
    return [make(scene, key, box, pool, share) for pool, share in _shares(scene, key, box).items()]


def directed(transfer: Transfer, ranges: Callable[[Number], tuple[float, float]]) -> list[Transfer]:
    """A transfer, or its two directions if they differ and its rate may be negative."""
    if transfer.backwards is None or ranges(transfer.rate)[0] >= 0:
        return [transfer]
    return [
        replace(transfer, rate=np.maximum(transfer.rate, 0.0)),
        replace(transfer.backwards, rate=np.minimum(0.0, transfer.backwards.rate)),  # no slope at 0
    ]


def _of_water(scene: Scene) -> list[Transfer]:
    """A reservoir's net gain, in m3/day. As one transfer, it leaves a full lake exactly at the brim."""
    key, (stored, spilled) = scene.structure.geometry, water.surplus(scene)
    return [
        Transfer(key, stored, changes={(key, 0): 1.0}),
        Transfer(key, water.outflow(scene), reports={((key, water.OUTFLOW), 0): 1.0}),
        Transfer(key, spilled, reports={((key, water.SPILL), 0): 1.0}),
    ]


def _in_box(scene: Scene, key: str, box: int, source: str | None, share: Number) -> Transfer:
    structure = scene.structure
    passed_down = structure.topology.passed_down(scene.geometry, box) if structure.sinks(key) else 0.0
    return _transfer(scene, key, box, source, share, passed_down)


def _in_column(scene: Scene, key: str, box: int, source: str | None, share: Number) -> Transfer:
    """What heads for the bed lands on this cell's share of it. The rest sinks into the next cell, or falls past it.

    Backwards, nothing can come up from the cell below, so the flux acts on this cell's bed alone.
    """
    structure, target = scene.structure, scene.structure.processes[key].target
    passed_down = structure.topology.passed_down(scene.geometry, box)
    if scene.place(key) is placement.Place.SINKING:
        backwards = _transfer(scene, key, box, source, share * (1.0 - passed_down), 0.0)
        return replace(_transfer(scene, key, box, source, share, passed_down), backwards=backwards)
    transfer = _transfer(scene, key, box, source, share, 0.0)
    if isinstance(target, str) and structure.on_bed(target) and not placement.acts_on_bed(structure, key):
        changes = transfer.changes | {(target, 0): 1.0 - passed_down}
        return replace(transfer, changes=changes, routed={(target, 0): passed_down}, backwards=transfer)
    return transfer


def _transfer(
    scene: Scene, key: str, box: int, source: str | None, share: Number, passed_down: Number
) -> Transfer:
    structure, wired = scene.structure, scene.structure.processes[key]
    transfer = Transfer(key, scene.rate(key, box) * share, reports={((key, "flux"), box): 1.0})
    transfer.reports |= {((total, "total"), box): 1.0 for total in structure.totals_of.get(key, ())}

    def change(pool: str, box: int, amount: Number) -> None:
        slot = (pool, box if structure.in_water(pool) else 0)
        transfer.changes[slot] = transfer.changes.get(slot, 0.0) + amount

    if structure.sinks(key):
        transfer.reports[(key, DEPOSITION), 0] = 1.0 - passed_down
        transfer.reports[(key, SINKING), 0] = passed_down
    if source is not None:
        change(source, box, -1.0)
        parts = structure.parts(wired.source)
        transfer.reports[(key, part_name("flux", source, parts)), box] = 1.0
        if structure.sinks(key):
            transfer.reports[(key, part_name(SINKING, source, parts)), 0] = passed_down
        if structure.is_column and not is_number(passed_down, 0):
            transfer.routed[source, box] = passed_down
        elif not is_number(passed_down, 0):
            change(source, box + 1, passed_down)
        if structure.is_routed(key):
            transfer.routed[source, box] = 1.0
    if isinstance(wired.target, str):
        change(wired.target, box, 1.0 - passed_down)
    for coupling in wired.couplings:
        ratio = scene.measure((key, coupling.parameter), box).value
        ratio = where(scene.present(box), ratio, 0.0)
        change(coupling.pool, box, coupling.sign * ratio)
        transfer.reports[(key, coupled_name(coupling.pool)), box] = ratio
    return transfer


def _shares(scene: Scene, key: str, box: int) -> dict[str | None, Number]:
    """How a flux is spread over the pools at its source: by mass, or evenly if all are empty."""
    structure, source = scene.structure, scene.structure.processes[key].source
    box = box if structure.in_water(source) else 0
    parts = [part for part in structure.parts(source) if box in structure.boxes_of(part)]
    if len(parts) < 2:
        return {next(iter(parts), None): 1.0}
    assert scene.masses is not None
    total = sum(scene.masses[part, box] for part in parts)
    return {part: where(total > 0, scene.masses[part, box] / total, 1 / len(parts)) for part in parts}


def mixing(before: Scene) -> Iterator[Transfer]:
    """The grams that change box with their water at the start of a row. Results count them downwards."""
    structure, key = before.structure, str(before.structure.mixing)
    assert before.masses is not None
    crossings = structure.topology.crossings(
        before.geometry,
        lambda name, box: before.memory[(structure.geometry, name), box],
        lambda direction: before.measure((key, direction), 0).value,
    )
    for pool in filter(structure.is_mixed, structure.pools):
        for source, target, share in crossings:
            yield Transfer(
                key,
                share * before.masses[pool, source],
                {(pool, source): -1.0, (pool, target): 1.0},
                {((key, coupled_name(pool)), 0): float(target - source)},
            )
