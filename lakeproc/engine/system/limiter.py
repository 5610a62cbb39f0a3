"""Carries out transfers, scaled down where they would overdraw a pool."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.calculus import Range
from lakeproc.core.graph import Node, is_number, substitute, where
from lakeproc.core.scene import INSTANT, Slot
from lakeproc.core.transfers import Cell, Transfer

Masses = Mapping[Slot, Number]
RangeOf = Callable[[Number], Range]


def _sums() -> dict[Any, Number]:
    return defaultdict(float)


@dataclass
class Moved:
    """What some transfers did, in the unit of their rates. `asked` and `withheld` are by flux."""

    changes: dict[Slot, list[Number]] = field(default_factory=lambda: defaultdict(list))
    routed: dict[Slot, Number] = field(default_factory=_sums)
    reports: dict[Cell, Number] = field(default_factory=_sums)
    asked: dict[str, Number] = field(default_factory=_sums)
    withheld: dict[str, Number] = field(default_factory=_sums)
    # For each pool that could be overdrawn: the grams wanted from it, and the share of them that is granted
    wanted: dict[Slot, Number] = field(default_factory=dict)
    granted: dict[Slot, Number] = field(default_factory=dict)

    def add(self, transfer: Transfer, rate: Number) -> None:
        for slot, multiple in transfer.changes.items():
            self.changes[slot].append(multiple * rate)
        for slot, multiple in transfer.routed.items():
            self.routed[slot] = self.routed[slot] + multiple * rate
        for cell, multiple in transfer.reports.items():
            self.reports[cell] = self.reports[cell] + multiple * rate

    def after(self, masses: Masses, duration: Number) -> dict[Slot, Number]:
        """The masses once these rates have acted for so long. Only rounding could make one negative."""
        new = {slot: mass + sum(self.changes[slot]) * duration for slot, mass in masses.items()}
        return {slot: where(mass < 0, 0.0, mass) for slot, mass in new.items()}  # NaN passes, to be reported


def limited(transfers: Sequence[Transfer], masses: Masses, duration: Number, ranges: RangeOf) -> Moved:
    """The transfers at rates that leave no pool negative after `duration`.

    All withdrawals from a pool that would be overdrawn are scaled by one factor, and a transfer that
    draws on several pools takes the smallest. What enters during the step cannot be spent in it.
    """
    draws = [{slot: _draw(each, slot, ranges) for slot in each.changes} for each in transfers]
    demand, moved = _sums(), Moved()
    for drawn in draws:
        for slot, (_, amount) in drawn.items():
            demand[slot] = demand[slot] + amount
    for slot, mass in masses.items():
        wanted = demand[slot] * duration
        # In continuous time, withdrawals that vanish with the pool never overdraw it.
        is_checked = duration is INSTANT and isinstance(mass, Node)
        if not is_number(substitute([wanted], {mass: 0.0})[0] if is_checked else wanted, 0):
            moved.wanted[slot], moved.granted[slot] = wanted, where(wanted > mass, mass / wanted, 1.0)

    for each, drawn in zip(transfers, draws, strict=True):
        factor: Number = 1.0
        for slot, (is_drawing, _) in drawn.items():
            if not is_number(own := where(is_drawing, moved.granted.get(slot, 1.0), 1.0), 1):
                factor = own if is_number(factor, 1) else where(own < factor, own, factor)
        moved.add(each, each.rate * factor)
        size = each.rate if ranges(each.rate)[0] >= 0 else abs(each.rate)
        moved.asked[each.key] = moved.asked[each.key] + size
        moved.withheld[each.key] = moved.withheld[each.key] + size * (1.0 - factor)
    return moved


def _draw(transfer: Transfer, slot: Slot, ranges: RangeOf) -> tuple[Number, Number]:
    """Whether a transfer takes from a slot, and how fast. Known signs keep this out of the generated code."""
    multiple = transfer.changes[slot]
    taken = -multiple * transfer.rate
    low, high = ranges(taken)
    if high <= 0:
        return 0.0, 0.0
    if low >= 0:
        return np.not_equal(multiple, 0), taken
    return taken > 0, where(taken > 0, taken, 0.0)
