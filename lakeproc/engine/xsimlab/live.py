"""A run in progress inside xarray-simlab: reads the inputs from the model's state, and writes the results there."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core.errors import InputError, nearest
from lakeproc.core.outputs import Output
from lakeproc.core.scene import Scene
from lakeproc.core.structure import Ref, Structure, input_name
from lakeproc.engine import steppers
from lakeproc.engine.network.numeric import NetworkStepper
from lakeproc.engine.numeric import Stepper
from lakeproc.engine.setup import clock, values

SOLVER = "solver"


def points_name(table: str) -> str:
    return f"{table}_points"


class Live:
    def __init__(self, model: Any, state: dict[Ref, Any]) -> None:
        self.structure: Structure = model.structure
        self.outputs: Mapping[str, Output] = model.outputs
        self.used, self.state = model.check.used, state
        self.scenes: Sequence[Scene] = ()
        self._step = -1
        # For error messages: the member, and the ids of the reaches
        self.where, self.ids = "", None

    @functools.cached_property
    def stepper(self) -> Stepper | NetworkStepper:
        if not self.structure.is_network:
            return Stepper(self.structure, self.used, self)
        following = self.state[SOLVER, "following"]
        return NetworkStepper(
            self.structure,
            self.used,
            self,
            following,
            range(len(following)) if self.ids is None else self.ids,
        )

    def number(self, ref: Ref, box: int) -> Any:
        value = self.state[ref]
        if isinstance(value, str):
            raise InputError(
                f"{input_name(ref)} is {str(value)!r}, but xarray-simlab takes bare numbers, in the declared "
                "unit. Give a number, or use lp.Simulation, which converts units."
            )
        return np.float64(value[box] if np.ndim(value) else value)

    def table(self, ref: Ref) -> tuple[Any, Any]:
        return np.asarray(self.state[ref[0], points_name(ref[1])], float), np.asarray(self.state[ref], float)

    def _open(self, step: int) -> None:
        if step != self._step:
            self.scenes, self._step = self.stepper.scenes(), step

    def _publish(self, output: Output, numbers: Any) -> None:
        is_array = output.layered or self.structure.is_network
        self.state[output.ref] = np.array(numbers, float) if is_array else float(numbers[0])

    def _publish_each(
        self, output: Output, value: Callable[[Scene, Output, int], Any] = steppers.observe
    ) -> None:
        boxes = self.structure.boxes if output.layered else [0]
        self._publish(output, [value(scene, output, box) for scene in self.scenes for box in boxes])

    @np.errstate(all="ignore")
    def evaluate(self, key: str, step: int) -> None:
        self._open(step)
        for output in self.outputs.values():
            if output.ref[0] != key or input_name(output.ref) in self.structure.inputs:
                continue
            if output.kind in ("value", "stock"):
                self._publish_each(output)
            elif output.ref[1] == "flux":  # as its law asks; the solver replaces it with what moved
                self._publish_each(
                    output, lambda scene, _, box: scene.rate(key, box) / scene.geometry("area")
                )

    def _check_inputs(self) -> None:
        dimension = "reach" if self.structure.is_network else "layer"
        for name, spec in self.structure.inputs.items():
            if spec.ref in self.used and spec.ref in self.state and not spec.over:
                data = np.asarray(self.state[spec.ref], float)
                if not ((data >= spec.bounds[0]) & (data <= spec.bounds[1]) & np.isfinite(data)).all():
                    values.check_range(name, values.Value(data, (dimension,) * data.ndim), spec)

    def advance(self, step: int, start: Any, delta: Any, method: str, substeps: int) -> None:
        methods = ("implicit", steppers.STEADY) if self.structure.is_network else steppers.STAGES
        if method not in methods:
            raise InputError(
                f"xarray-simlab cannot step this model with {method!r}. {nearest(method, methods)}"
            )
        self._check_inputs()
        self._open(step)
        delta = np.asarray(delta)
        length = float(delta / np.timedelta64(1, "D") if delta.dtype.kind == "m" else delta)
        outputs = {each.ref: each for each in self.outputs.values() if each.kind == "mean"}
        when = f" on {clock.label(np.asarray(start)[()])}" * (method != steppers.STEADY) + self.where
        for ref, means in self.stepper.means(self.scenes, length, method, substeps, outputs, when).items():
            self._publish(outputs[ref], means)

    @np.errstate(all="ignore")
    def close(self) -> None:
        """Show the pools as the step left them."""
        self.scenes, self._step = self.stepper.closed(self.scenes), -1
        held = self.structure.substances.keys() - self.structure.transfers
        for output in self.outputs.values():
            if output.kind != "mean" and output.ref[0] in held:
                self._publish_each(output)
