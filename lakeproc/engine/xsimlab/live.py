"""A run in progress inside xarray-simlab: reads the inputs from the model's state, and writes the results there."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.errors import InputError
from lakeproc.core.outputs import Output
from lakeproc.core.scene import Scene
from lakeproc.core.structure import Input, Ref, Structure, input_name
from lakeproc.core.water import OUTFLOW, OUTLET
from lakeproc.engine.setup import clock, values
from lakeproc.engine.solvers import Solver, solver_for
from lakeproc.engine.solvers.adaptive import TOLERANCE
from lakeproc.engine.system.site import MASS
from lakeproc.engine.xsimlab.direct import Direct

SOLVER = "solver"


def points_name(table: str) -> str:
    return f"{table}_points"


def table_dimension(structure: Structure, spec: Input) -> str:
    """A table's own depths must not be taken for the cells of a column."""
    assert spec.over is not None
    return points_name(spec.ref[1]) if spec.over[0] == structure.topology.dimension else spec.over[0]


class Live:
    def __init__(self, model: Any, state: dict[Ref, Any]) -> None:
        self.structure: Structure = model.structure
        self.outputs: Mapping[str, Output] = model.outputs
        self.system, self.state = model.system, state
        self.scenes: Sequence[Scene] = ()
        self._step = -1
        # What a simulation adds: the member and the reaches' ids for error messages, and an earlier run's state
        self.where, self.ids, self.given = "", None, dict[str, np.ndarray]()
        self.solver: Solver | None = None

    @functools.cached_property
    def run(self) -> Direct:
        solver = self.solver or solver_for(self.structure.topology, str(self.state[SOLVER, "method"]))
        solver.accept(self.system, "xarray-simlab runs it on numbers")
        following = self.state.get((SOLVER, "following"), [-1])
        ids = range(len(following)) if self.ids is None else self.ids
        return Direct(
            self.system,
            solver,
            self,
            following,
            ids,
            self.given,
            float(self.state.get((SOLVER, "tolerance"), TOLERANCE)),
        )

    def number(self, ref: Ref, box: int) -> Number:
        value = self.state[ref]
        if isinstance(value, str):
            raise InputError(
                f"{input_name(ref)} is {str(value)!r}, but xarray-simlab takes bare numbers, in the declared "
                "unit. Give a number, or use lp.Simulation, which converts units."
            )
        return np.float64(value[box] if np.ndim(value) else value)

    def table(self, ref: Ref) -> tuple[Any, Any]:
        return np.asarray(self.state[ref[0], points_name(ref[1])], float), np.asarray(self.state[ref], float)

    def _publish(self, output: Output, numbers: Sequence[Number]) -> None:
        structure = self.structure
        is_array = (
            output.layered or structure.is_network or (structure.is_column and not output.of_whole_lake)
        )
        self.state[output.ref] = np.array(numbers, float) if is_array else float(numbers[0])

    def _publish_each(self, output: Output, value: Callable[[Scene, Output, int], Number]) -> None:
        boxes = self.structure.boxes if output.layered else [0]
        self._publish(output, [value(scene, output, box) for scene in self.scenes for box in boxes])

    def _asked(self, scene: Scene, output: Output, box: int) -> Number:
        """A flux as its law asks for it. The solver replaces that with what moved."""
        return sum(scene.rate(key, box) for key in self.structure.parts(output.ref[0])) / scene.geometry(
            "area"
        )

    @np.errstate(all="ignore")
    def evaluate(self, key: str, step: int) -> None:
        if step != self._step:
            self.scenes, self._step = self.run.scenes(), step
        for output in self.outputs.values():
            if output.ref[0] != key or input_name(output.ref) in self.structure.inputs:
                continue
            if (
                output.ref == (self.structure.geometry, OUTFLOW)
                and OUTFLOW not in self.structure.declared[key]
            ):
                continue  # the solver publishes it, once every flow is known
            if output.kind in ("value", "stock"):
                self._publish_each(output, self.system.observe)
            elif output.ref[1] in ("flux", "total"):
                self._publish_each(output, self._asked)

    def _check_inputs(self) -> None:
        dimension = self.structure.topology.dimension or "layer"
        for name, spec in self.structure.inputs.items():
            if name == OUTLET and self.structure.water and np.isnan(self.state.get(spec.ref, 0)).all():
                continue  # it follows the other flows
            if spec.ref in self.system.check.used and spec.ref in self.state and not spec.over:
                data = np.asarray(self.state[spec.ref], float)
                if not ((data >= spec.bounds[0]) & (data <= spec.bounds[1]) & np.isfinite(data)).all():
                    values.check_range(name, values.Value(data, (dimension,) * data.ndim), spec)

    def advance(self, start: Any, delta: Any, substeps: int) -> None:
        self._check_inputs()
        delta, run = np.asarray(delta), self.run
        length = float(delta / np.timedelta64(1, "D") if delta.dtype.kind == "m" else delta)
        run.advance(
            length, substeps, f" on {clock.label(np.asarray(start)[()])}" * run.solver.has_rows + self.where
        )
        for output in self.outputs.values():
            if output.kind == "mean" or output.ref == (self.structure.geometry, OUTFLOW):
                boxes = self.structure.boxes if output.layered else [0]
                self._publish(output, np.ravel([run.results[output.ref, box] for box in boxes]).tolist())

    @np.errstate(all="ignore")
    def close(self) -> None:
        """Show the pools as the step left them."""
        if self.run.solver.has_rows:
            ended = zip(self.scenes, self.run.all, strict=True)
            self.scenes = [scene.with_masses(self.system.masses(site, MASS)) for scene, site in ended]
        self._step, held = -1, self.structure.substances.keys() - self.structure.transfers
        for output in self.outputs.values():
            if output.kind != "mean" and output.ref[0] in held:
                self._publish_each(output, self.system.observe)
