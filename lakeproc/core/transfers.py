"""Turns each flux into entries that take from one place exactly what they give to another."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from lakeproc.core.boundaries import SEDIMENT
from lakeproc.core.graph import is_number, where
from lakeproc.core.scene import Scene, Slot
from lakeproc.core.structure import Ref, Structure

DEPOSITION = "deposition"


@dataclass
class Transfer:
    """One flux or event in one box. Pools change, and results report, in multiples of `rate`."""

    key: str
    rate: Any
    changes: dict[Slot, Any] = field(default_factory=dict)
    reports: dict[tuple[Ref, int], Any] = field(default_factory=dict)


def coupled_name(pool: str) -> str:
    return f"{pool}_flux"


def sinks(structure: Structure, key: str) -> bool:
    """Whether a flux heads for the bed through the layer below, which then receives it."""
    wired = structure.processes[key]
    to_bed = wired.target == SEDIMENT or (
        isinstance(wired.target, str) and not structure.in_water(wired.target)
    )
    return (
        to_bed
        and structure.roles[key] == "flux"
        and structure.in_water(wired.source)
        and all(len(structure.boxes_of(part)) > 1 for part in structure.parts(wired.source))
    )


def transfers(scene: Scene, role: str) -> list[Transfer]:
    """All the fluxes, or all the events, of a scene."""
    structure = scene.structure
    return [
        _transfer(scene, key, box)
        for key in structure.transfers
        for box in structure.boxes
        if structure.roles[key] == role and not is_number(scene.rate(key, box), 0)
    ]


def _transfer(scene: Scene, key: str, box: int) -> Transfer:
    structure, wired = scene.structure, scene.structure.processes[key]
    transfer = Transfer(key, scene.rate(key, box), reports={((key, "flux"), box): 1.0})

    def change(pool: str, box: int, amount: Any) -> None:
        slot = (pool, box if structure.in_water(pool) else 0)
        transfer.changes[slot] = transfer.changes.get(slot, 0.0) + amount

    passed_down: Any = 0.0
    if sinks(structure, key):
        passed_down = scene.present(1) * 1.0 if box == 0 else 0.0
        transfer.reports[(key, DEPOSITION), 0] = 1.0 - passed_down
    for pool, share in _shares(scene, wired.source, box).items():
        change(pool, box, -share)
        if not is_number(passed_down, 0):
            change(pool, box + 1, share * passed_down)
    if isinstance(wired.target, str):
        change(wired.target, box, 1.0 - passed_down)
    for coupling in wired.couplings:
        ratio = scene.measure((key, coupling.parameter), box).value
        ratio = where(scene.present(box), ratio, 0.0)
        change(coupling.pool, box, coupling.sign * ratio)
        transfer.reports[(key, coupled_name(coupling.pool)), box] = ratio
    return transfer


def _shares(scene: Scene, source: Any, box: int) -> dict[str, Any]:
    """How a withdrawal is spread over the pools of a total: by mass, or evenly if all are empty."""
    structure = scene.structure
    box = box if structure.in_water(source) else 0
    parts = [part for part in structure.parts(source) if box in structure.boxes_of(part)]
    if len(parts) < 2:
        return dict.fromkeys(parts, 1.0)
    assert scene.masses is not None
    total = sum(scene.masses[part, box] for part in parts)
    return {part: where(total > 0, scene.masses[part, box] / total, 1 / len(parts)) for part in parts}
