"""Steps one member through its rows on plain numbers, calling each rate law every time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lakeproc.core.errors import InputError, SolverError
from lakeproc.core.scene import Memory, Reader, Scene
from lakeproc.core.structure import Ref, Structure, input_name
from lakeproc.engine import steppers
from lakeproc.engine.steppers import STAGES, Cell, Masses, Moved


class Stepper:
    """Holds a member's state. For each row, call `open`, then `advance`."""

    def __init__(self, structure: Structure, used: set[Ref]) -> None:
        self.structure = structure
        self.kept = steppers.memories(structure, used)
        inputs = structure.inputs.values()
        self._complete = [
            each.ref for each in inputs if each.ref in used and not (each.may_be_missing or each.over)
        ]
        self.masses: Masses | None = None
        self.memory: dict[Memory, Any] = {}
        self.tallies: dict[tuple[str, str], float] = defaultdict(float)

    @np.errstate(all="ignore")
    def open(self, reader: Reader) -> Scene:
        if self.masses is None:
            self.masses, self.memory = steppers.start(self.structure, reader, self.kept)
        return steppers.begin(self.structure, reader, self.masses, self.memory)

    @np.errstate(all="ignore")
    def advance(
        self, scene: Scene, length: float, method: str, substeps: int, cells: Iterable[Cell], when: str
    ) -> Mapping[Cell, Any]:
        """Finish the row that `scene` opens, and return the means of the cells over it."""
        means: dict[Cell, Any] = dict.fromkeys(cells, 0.0)
        events = self._move(scene, "event", 1.0, when)
        masses, stage = events.masses, scene if not events.asked else scene.with_masses(events.masses)
        for _ in range(substeps):
            old = masses
            for back, weight in STAGES[method]:
                fluxes = self._move(stage, "flux", length / substeps, when)
                for cell in means:
                    means[cell] += weight / substeps * steppers.report(scene, cell, fluxes, events, length)
                for key in fluxes.asked:
                    self.tallies["asked", key] += weight / substeps * length * fluxes.asked[key]
                    self.tallies["withheld", key] += weight / substeps * length * fluxes.withheld[key]
                masses = {slot: new + back * (old[slot] - new) for slot, new in fluxes.masses.items()}
                stage = scene.with_masses(masses)
        for (pool, _), mass in masses.items():
            if not np.isfinite(mass):
                raise SolverError(
                    f"The pool {pool!r} turned {mass}{when}. Check its volume and what flows into it."
                )
        self.memory = {
            (ref, box): scene.supplied(ref, box, unit).value for (ref, box), unit in self.kept.items()
        }
        self.masses = masses
        return means

    def _move(self, scene: Scene, role: str, duration: float, when: str) -> Moved:
        moved = steppers.move(scene, role, duration, steppers.range_of_number)
        if scene.structure.layers and scene.present(1):
            self._refuse_gaps(scene, when)
        for key, asked in moved.asked.items():
            if not np.isfinite(asked):
                raise SolverError(
                    f"The {role} {self.structure.label(key)} turned {'NaN' if np.isnan(asked) else 'infinite'}{when}. "
                    f"{self._cause(scene, key)}Look for a division by zero, "
                    "or a root or logarithm of a negative number."
                )
        return moved

    def _cause(self, scene: Scene, key: str) -> str:
        box = next(box for box in self.structure.boxes if not np.isfinite(scene.rate(key, box)))
        cause = scene.first_not_finite(box)
        return f"The first such value is {input_name(cause)}. " if cause else ""

    def _refuse_gaps(self, scene: Scene, when: str) -> None:
        for ref in self._complete:
            if np.isnan(scene.reader.number(ref, 1)):
                raise InputError(
                    f"{input_name(ref)} is missing (NaN) in the hypolimnion{when}, which exists then. Fill the gap."
                )
