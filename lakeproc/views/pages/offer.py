"""What there is to explore of a simulation. The notebook's widgets and the saved page both show it."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.ranges import Range
from lakeproc.core.errors import InputError, SolverError
from lakeproc.engine.codegen import compiler
from lakeproc.simulation import Simulation, inputs_of
from lakeproc.views.pages import controls


class Offer:
    """The sliders, menus and outputs, from the arguments of `explore`. `baseline` is the result of `sim` itself."""

    def __init__(
        self,
        sim: Simulation,
        parameters: Any = None,
        processes: Any = None,
        outputs: Any = None,
        steady: bool = False,
        step: Any = None,
    ) -> None:
        self.sim, self.step = sim, step
        self.is_steady = steady or (inputs_of(sim).times is None and not sim.duration)
        if self.is_steady and step is not None:
            raise InputError("A steady state takes no steps. Leave out `step`.")
        outputs = controls.default_outputs(sim) if outputs is None else outputs
        self.outputs = [outputs] if isinstance(outputs, str) else list(outputs)
        if not self.outputs:
            raise InputError("Name at least one output to draw, as in outputs='doc'.")
        self.menus = controls.alternatives(sim, processes)
        self.has_default_sliders, self.has_default_menus = parameters is None, processes is None
        self._wanted = {} if parameters is None else self._checked(parameters)
        with warnings.catch_warnings(action="ignore"):  # the first drawing shows them
            self.engine = self.settled_engine(sim)
            self.baseline = self.run(sim, self.engine)
            if self.has_default_sliders:
                effect = None if self.engine == "xsimlab" else self._effect
                self._wanted = dict.fromkeys(controls.default_parameters(sim, effect))

    def _checked(self, parameters: Any) -> dict[str, Any]:
        """A parameter may belong to an alternative only. Its slider then appears with that process."""
        names = [parameters] if isinstance(parameters, str) else parameters
        wanted = dict(names) if isinstance(names, Mapping) else dict.fromkeys(names)
        for name, ends in wanted.items():
            owner, key = self.sim, str(name).partition("__")[0]
            for entry in filter(None, self.menus.get(key, {}).values()):
                if name not in owner.model.structure.inputs:
                    owner = controls.swapped(self.sim, {key: entry})
            controls.slider_range(owner if name in owner.model.structure.inputs else self.sim, name, ends)
        return wanted

    def run(self, sim: Simulation, engine: str) -> xr.Dataset:
        if self.is_steady:
            return sim.steady_state(self.outputs, engine)
        return sim.run(step=self.step, engine=engine, outputs=self.outputs)

    def settled_engine(self, sim: Simulation) -> str:
        """One that will not stop to compile later: "auto" stays only for a run so small that it never does."""
        if sim.model.check.untraceable:
            return "xsimlab"
        counted = dict(compiler.interpreted_so_far)
        with contextlib.suppress(SolverError):  # other values may yet succeed
            self.run(sim, "auto")
        return "auto" if counted == compiler.interpreted_so_far else "compiled"

    def _effect(self, sim: Simulation) -> float:
        result, total = self.run(sim, self.engine), 0.0
        for name in self.outputs:
            old, new = self.baseline[name].values, result[name].values
            total += np.nansum(np.abs(new - old)) / (np.nansum(np.abs(old)) or 1)
        return total

    def swapped(self, labels: Mapping[str, str]) -> Simulation:
        """The simulation with the processes that have these labels in their menus."""
        entries = {key: self.menus[key][label] for key, label in labels.items()}
        entries = {key: entry for key, entry in entries.items() if entry is not None}
        return controls.swapped(self.sim, entries) if entries else self.sim

    def spans(self, sim: Simulation) -> dict[str, Range]:
        """The sliders of a simulation that `swapped` gave. By default, a new process brings its own."""
        spans = controls.adjustable(sim) if self.has_default_sliders else {}
        wanted = self._wanted | {name: None for name in spans if name not in self.sim.model.structure.inputs}
        return {
            name: spans.get(name) or controls.slider_range(sim, name, ends)
            for name, ends in wanted.items()
            if name in (spans if self.has_default_sliders else sim.model.structure.inputs)
        }
