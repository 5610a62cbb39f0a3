"""Steps a network on plain numbers, with slopes from finite differences."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lakeproc.core.errors import SolverError
from lakeproc.core.scene import Memory, Reader, Scene
from lakeproc.core.structure import Ref, Structure
from lakeproc.engine import steppers
from lakeproc.engine.network import reach
from lakeproc.engine.numeric import check_rates
from lakeproc.engine.setup.reaches import sweep_order
from lakeproc.engine.steppers import STEADY, Masses, range_of_number


def unsolved(when: str, is_steady: bool) -> SolverError:
    if is_steady:
        return SolverError(
            f"There is no steady state{when}. Check that each pool's losses can match its gains."
        )
    return SolverError(f"The implicit step found no solution{when}. Try a shorter step.")


@dataclass
class _Reach:
    """One reach's state, and its view of the inputs."""

    reader: Reader
    index: int
    masses: Masses | None = None
    memory: dict[Memory, Any] = field(default_factory=dict)
    history: dict[Hashable, Any] = field(default_factory=lambda: defaultdict(float))

    def number(self, ref: Ref, box: int) -> Any:
        return self.reader.number(ref, self.index)

    def table(self, ref: Ref) -> tuple[Any, Any]:
        return self.reader.table(ref)


class NetworkStepper:
    """Holds a member's state. For each row, call `scenes`, then `means`."""

    def __init__(
        self, structure: Structure, used: set[Ref], reader: Reader, following: Sequence[int], ids: Any
    ) -> None:
        self.structure, self.following, self.ids = structure, following, ids
        self.kept, self.needs = steppers.memories(structure, used), steppers.upstream_needs(structure, used)
        self.order = sweep_order(np.asarray(following), ids, "The network")
        self.reaches = [_Reach(reader, index) for index in range(len(following))]
        self.inputs = [spec.ref for spec in structure.inputs.values() if spec.ref in used and not spec.over]
        self.tallies: dict[tuple[str, str], float] = {}
        self._last_row: Any = None

    def state(self) -> np.ndarray:
        return np.array([mass for each in self.reaches for mass in (each.masses or {}).values()])

    def _sums(self) -> list[dict[Any, Any]]:
        """One for each reach, and a last one, at -1, for all that leaves the outlets."""
        places = [*self.needs, *steppers.slots(self.structure)]
        return [dict.fromkeys(places, np.float64(0)) for _ in range(len(self.reaches) + 1)]

    def _scene(self, index: int, sums: list[dict[Any, Any]]) -> Scene:
        own, upstream = self.reaches[index], {place: sums[index][place] for place in self.needs}
        if own.masses is None:
            own.masses, own.memory = steppers.start(self.structure, own, self.kept, upstream)
        return steppers.begin(self.structure, own, own.masses, own.memory | upstream)

    def _pass_on(self, index: int, scene: Scene, sums: list[dict[Any, Any]]) -> None:
        for place, unit in self.needs.items() if scene.present(0) else ():
            sums[self.following[index]][place] += scene.supplied(place[0], 0, unit).value

    @np.errstate(all="ignore")
    def scenes(self) -> list[Scene]:
        sums, scenes = self._sums(), {}
        for index in self.order:
            scenes[index] = self._scene(index, sums)
            self._pass_on(index, scenes[index], sums)
        return [scenes[index] for index in range(len(scenes))]

    def closed(self, scenes: Sequence[Scene]) -> list[Scene]:
        return [
            scene.with_masses(each.masses or {}) for scene, each in zip(scenes, self.reaches, strict=True)
        ]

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
        means = {ref: np.zeros(len(scenes)) for ref in refs}
        row = [length, *(each.number(ref, 0) for each in self.reaches for ref in self.inputs)]
        goes_on, self._last_row = row == self._last_row and method != STEADY, row
        for own, scene in zip(self.reaches, scenes, strict=True):
            events = steppers.move(scene, "event", 1.0, range_of_number)
            own.masses = events.masses
            for ref in means:
                if self.structure.roles[ref[0]] == "event":
                    means[ref][own.index] = steppers.report(scene, (ref, 0), events, events, length)
        for substep in range(substeps):
            sums, per_day = self._sums(), 0.0 if method == STEADY else substeps / length
            for index in self.order:
                own = self.reaches[index]
                step = reach.Step(
                    own.masses or {},
                    sums[index],
                    own.history,
                    per_day,
                    reach.BLEND if substep or goes_on else 0.0,
                )
                scene, found = self._solve(
                    self._scene(index, sums), step, list(means), f" in reach {self.ids[index]}{when}"
                )
                own.masses = dict(scene.masses or {})
                own.history.update(found.rates)
                self._pass_on(index, scene, sums)
                for slot in own.masses:
                    sums[self.following[index]][slot] += found.rates["routed", slot]
                for ref in means.keys() & found.reports.keys():
                    means[ref][index] += found.reports[ref] / substeps
        for own, scene in zip(self.reaches, scenes, strict=True) if method != STEADY else ():
            own.memory = steppers.remember(scene, self.kept)
        return means

    def _solve(
        self, scene: Scene, step: reach.Step, refs: list[Ref], when: str
    ) -> tuple[Scene, reach.Balance]:
        def at(masses: np.ndarray) -> tuple[Scene, reach.Balance]:
            trial = scene.with_masses(dict(zip(step.old, masses, strict=True)))
            return trial, reach.balance(trial, step, refs, range_of_number)

        masses = np.array(list(step.old.values()), float)
        check_rates(scene, steppers.move(scene, "flux", 1.0, range_of_number), when)
        for attempt, damping in enumerate(reach.DAMPING):
            trial, found = at(masses)
            nudges = 1e-7 * np.where(masses > 0, masses, scene.geometry("volume") * 1e-3 or 1.0)
            slopes = np.array(
                [np.subtract(at(masses + nudge)[1].residual, found.residual) for nudge in np.diag(nudges)]
            )
            slopes = slopes.reshape(len(masses), len(masses)).T / nudges
            if reach.is_settled(found, slopes.tolist(), list(masses), scene.geometry("area"), attempt):
                return trial, found
            masses = np.array(reach.improved(found, list(slopes), list(masses), damping))
        raise unsolved(when, step.per_day == 0)
