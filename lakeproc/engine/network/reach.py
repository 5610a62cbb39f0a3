"""The implicit step of one reach. Written once, for numbers and for symbols alike.

It is the second-order backward difference formula in terms of fluxes: what moves in a step is a third of
what moved in the one before, and two thirds of what the rate laws give at its end. A reach passes on just
what it lost, so mass is conserved even if one reach falls back to backward Euler to keep its pools positive.
A steady state is a backward Euler step of endless length.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lakeproc.core.graph import where
from lakeproc.core.scene import Scene
from lakeproc.core.structure import Ref
from lakeproc.engine import steppers
from lakeproc.engine.steady import NEGLIGIBLE
from lakeproc.engine.steppers import INSTANT, Masses, RangeOf

BLEND = 1 / 3
MOST_ROUNDS = 200


@dataclass
class Step:
    """`arriving` is in g/day from upstream. `history` holds the last step's `rates`, and `blend` their share."""

    old: Masses
    arriving: Masses
    history: Mapping[Hashable, Any]
    per_day: Any
    blend: Any


@dataclass
class Balance:
    """`rates` are the step's, in g/day: ("net" | "routed", slot), and each flux by its ref."""

    residual: list[Any]
    gross: list[Any]
    rates: dict[Hashable, Any]
    reports: dict[Ref, Any]


def balance(scene: Scene, step: Step, refs: Iterable[Ref], ranges: RangeOf) -> Balance:
    """How far the scene's masses are from ending the step, and the results that `refs` name if they do."""
    assert scene.masses is not None
    structure, wet = scene.structure, scene.present(0)
    moved = steppers.move(scene, "flux", INSTANT, ranges)
    retained, area = where(wet, scene.geometry("retained"), 0.0), scene.geometry("area")
    supply = {slot: step.old[slot] * step.per_day + retained * step.arriving[slot] for slot in scene.masses}
    fluxes = [ref for ref in refs if structure.roles[ref[0]] == "flux"]
    now: dict[Hashable, Any] = {
        ref: where(wet, moved.reports.get((ref, 0), 0.0) * area, 0.0) for ref in fluxes
    }
    blend = where(wet, step.blend, 0.0)
    for slot in scene.masses:
        now["net", slot], now["routed", slot] = sum(moved.changes[slot]), moved.routed[slot]
        blend = where(supply[slot] + step.blend * step.history["net", slot] >= 0, blend, 0.0)
    rates = {key: blend * step.history[key] + (1 - blend) * rate for key, rate in now.items()}

    reports = {ref: where(wet, rates[ref] / area, np.nan) for ref in fluxes}
    for slot in scene.masses:
        reports[slot[0], "scaling"] = where(wet, moved.reports[(slot[0], "scaling"), 0], np.nan)
        reports[slot[0], "inflow"] = step.arriving[slot]
        reports[slot[0], "withdrawn"] = (1 - retained) * step.arriving[slot]
    return Balance(
        [supply[slot] - mass * step.per_day + rates["net", slot] for slot, mass in scene.masses.items()],
        [supply[slot] + sum(abs(change) for change in moved.changes[slot]) for slot in scene.masses],
        rates,
        reports,
    )


def is_settled(
    found: Balance, slopes: Sequence[Sequence[Any]], masses: Sequence[Any], area: Any, attempt: Any
) -> Any:
    """Whether each residual is down to rounding. Laws with much rounding of their own get more room after a while."""
    # A root far from the start takes many rounds too, so the room comes in two stages.
    tolerance, settled = where(attempt < 8, 2e-15, where(attempt < MOST_ROUNDS - 20, 5e-14, 1e-12)), 1.0
    for residual, gross, row in zip(found.residual, found.gross, slopes, strict=True):
        size = gross + sum(abs(slope) * mass for slope, mass in zip(row, masses, strict=True))
        settled = np.logical_and(settled, abs(residual) <= tolerance * size + NEGLIGIBLE * area)
    return settled


def improved(
    found: Balance, slopes: Sequence[Sequence[Any]], masses: Sequence[Any], damping: Any
) -> list[Any]:
    """One round of Newton's method, safeguarded.

    A pool that feeds its own growth has a slope that points away from the root, so each pivot is taken by
    its size. No pool falls below a hundredth of what it was.
    """
    rows = [
        [*(-slope for slope in row), residual] for row, residual in zip(slopes, found.residual, strict=True)
    ]
    for i, row in enumerate(rows):
        row[i] = abs(row[i]) + damping
        for below in rows[i + 1 :]:
            multiple = below[i] / row[i]
            below[i + 1 :] = [a - multiple * b for a, b in zip(below[i + 1 :], row[i + 1 :], strict=True)]
    changes: list[Any] = [0.0] * len(rows)
    for i, row in reversed(list(enumerate(rows))):
        changes[i] = (row[-1] - sum(row[j] * changes[j] for j in range(i + 1, len(rows)))) / row[i]
    return [np.maximum(mass + change, 0.01 * mass) for mass, change in zip(masses, changes, strict=True)]


# Per day, by round: next to none at first; then, in case Newton's method circles, as in ever longer steps of time.
DAMPING = np.where(np.arange(MOST_ROUNDS) < 60, 1e-18, 10.0 ** (3 - (np.arange(MOST_ROUNDS) - 60) / 6))
