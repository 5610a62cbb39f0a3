"""Steps one member through its rows on plain numbers, calling each rate law every time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lakeproc.core.errors import InputError, SolverError
from lakeproc.core.scene import Memory, Reader, Scene
from lakeproc.core.structure import Ref, Structure, input_name
from lakeproc.engine import steppers
from lakeproc.engine.steppers import STAGES, Masses, Moved


class Stepper:
    """Holds a member's state. For each row, call `scenes`, then `means`."""

    def __init__(self, structure: Structure, used: set[Ref], reader: Reader) -> None:
        self.structure, self.reader = structure, reader
        self.kept = steppers.memories(structure, used)
        inputs = structure.inputs.values()
        self._complete = [
            each.ref for each in inputs if each.ref in used and not (each.may_be_missing or each.over)
        ]
        self.masses: Masses | None = None
        self.memory: dict[Memory, Any] = {}
        self.tallies: dict[tuple[str, str], float] = defaultdict(float)

    def state(self) -> np.ndarray:
        return np.array(list((self.masses or {}).values()))

    @np.errstate(all="ignore")
    def scenes(self) -> list[Scene]:
        if self.masses is None:
            self.masses, self.memory = steppers.start(self.structure, self.reader, self.kept)
        return [steppers.begin(self.structure, self.reader, self.masses, self.memory)]

    def closed(self, scenes: Sequence[Scene]) -> list[Scene]:
        return [scenes[0].with_masses(self.masses or {})]

    @np.errstate(all="ignore")
    def means(
        self,
        scenes: Sequence[Scene],
        length: float,
        method: str,
        substeps: int,
        refs: Iterable[Ref],
        when: str,
    ) -> dict[Ref, Any]:
        """Finish the row that `scenes` opened, and return the means over it, by box, of the results named."""
        (scene,), boxes = scenes, self.structure.boxes
        means = {ref: np.zeros(len(boxes)) for ref in refs}
        events = self._move(scene, "event", 1.0, when)
        masses, stage = events.masses, scene if not events.asked else scene.with_masses(events.masses)
        for _ in range(substeps):
            old = masses
            for back, weight in STAGES[method]:
                fluxes = self._move(stage, "flux", length / substeps, when)
                for ref, mean in means.items():
                    mean += [
                        weight / substeps * steppers.report(scene, (ref, box), fluxes, events, length)
                        for box in boxes
                    ]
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
        self.memory = steppers.remember(scene, self.kept)
        self.masses = masses
        return means

    def _move(self, scene: Scene, role: str, duration: float, when: str) -> Moved:
        moved = steppers.move(scene, role, duration, steppers.range_of_number)
        if scene.structure.layers and scene.present(1):
            self._refuse_gaps(scene, when)
        check_rates(scene, moved, when)
        return moved

    def _refuse_gaps(self, scene: Scene, when: str) -> None:
        for ref in self._complete:
            if np.isnan(scene.reader.number(ref, 1)):
                raise InputError(
                    f"{input_name(ref)} is missing (NaN) in the hypolimnion{when}, which exists then. Fill the gap."
                )


def check_rates(scene: Scene, moved: Moved, when: str) -> None:
    structure = scene.structure
    for key, asked in moved.asked.items():
        if not np.isfinite(asked):
            box = next(box for box in structure.boxes if not np.isfinite(scene.rate(key, box)))
            cause = scene.first_not_finite(box)
            state = "NaN" if np.isnan(asked) else "infinite"
            raise SolverError(
                f"The {structure.roles[key]} {structure.label(key)} turned {state}{when}. "
                + (f"The first such value is {input_name(cause)}. " if cause else "")
                + "Look for a division by zero, or a root or logarithm of a negative number."
            )
