"""Sliders and drop-downs that redraw a simulation against its baseline, in a notebook."""

from __future__ import annotations

import contextlib
import html
import io
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.ranges import Range
from lakeproc.core.errors import InputError, LakeprocError, SolverError
from lakeproc.engine.codegen import compiler
from lakeproc.io.extras import require
from lakeproc.simulation import Simulation, inputs_of
from lakeproc.views.pages import against_baseline, controls

POSITIONS = 200


def explore(
    sim: Simulation,
    parameters: str | Iterable[str] | Mapping[str, Any] | None = None,
    processes: str | Iterable[str] | Mapping[str, Any] | None = None,
    outputs: str | Iterable[str] | None = None,
    *,
    steady: bool = False,
    step: Any = None,
) -> Explorer:
    """Sliders for `parameters` and drop-downs for `processes`, with `outputs` drawn against the baseline.

    `parameters` are names, or a mapping from name to (low, high). `processes` maps keys to lists of
    alternatives; a key alone offers the library's. Each has a short default, and `[]` means none.
    It shows the steady state if `steady`, or if the simulation has no times. `step` goes to `run`.
    """
    if not isinstance(sim, Simulation):
        raise InputError(
            f"lp.explore takes a simulation, such as a preset's example(), not a {type(sim).__name__}."
        )
    return Explorer(sim, parameters, processes, outputs, steady, step)


class Explorer:
    """Displays in a notebook. `simulation`, `result` and `figure` are those on show; `baseline` is a result.

    `sliders` (by parameter), `menus` (by key), `reset` and `message` are its widgets.
    """

    def __init__(
        self, sim: Simulation, parameters: Any, processes: Any, outputs: Any, steady: bool, step: Any
    ) -> None:
        from matplotlib.figure import Figure

        self._widgets = widgets = require("ipywidgets", "notebook")
        self._base = self.simulation = sim
        self._step, self._steady = step, steady or (inputs_of(sim).times is None and not sim.duration)
        if self._steady and step is not None:
            raise InputError("A steady state takes no steps. Leave out `step`.")
        outputs = controls.default_outputs(sim) if outputs is None else outputs
        self._outputs = [outputs] if isinstance(outputs, str) else list(outputs)
        if not self._outputs:
            raise InputError("Name at least one output to draw, as in outputs='doc'.")
        self._offered = controls.alternatives(sim, processes)
        self._is_default = parameters is None
        self._wanted = {} if parameters is None else self._checked(parameters)
        with warnings.catch_warnings(action="ignore"):  # the first drawing shows them
            engine = self._settled_engine(sim)
            self.baseline = self._run(sim, engine)
            if self._is_default:
                effect = None if engine == "xsimlab" else lambda other: self._effect(other, engine)
                self._wanted = dict.fromkeys(controls.default_parameters(sim, effect))
        self._variants: dict[tuple[Any, ...], tuple[Simulation, str]] = {(): (sim, engine)}
        self.result: xr.Dataset | None = None
        self.figure = Figure(figsize=(6.4, 1 + 2.1 * len(self._outputs)), dpi=130, layout="constrained")

        self.sliders: dict[str, Any] = {}
        self._spans: dict[str, Range] = {}
        self._made: dict[tuple[str, Range], tuple[Any, Any]] = {}
        self._is_resetting = False
        self.menus = {key: widgets.Dropdown(options=list(menu)) for key, menu in self._offered.items()}
        for menu in self.menus.values():
            menu.observe(self._update, "value")
        self.reset, self.message = widgets.Button(description="Reset"), widgets.HTML()
        self.reset.on_click(self._reset)
        self._rows = widgets.VBox()
        self._picture = widgets.Image(format="png", layout={"width": "640px", "object_fit": "contain"})
        menus = [self._labelled(key, menu) for key, menu in self.menus.items()]
        panel = widgets.VBox([self._rows, *menus, self.reset, self.message], layout={"width": "340px"})
        layout = {"flex_flow": "row wrap", "align_items": "flex-start"}
        self._widget = widgets.HBox([panel, self._picture], layout=layout)
        self._update()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self._widget._repr_mimebundle_(**options) | {"text/plain": repr(self)}

    def __repr__(self) -> str:
        return f"<lakeproc explorer of {', '.join([*self.sliders, *self.menus])}: it needs a live notebook>"

    def _checked(self, parameters: Any) -> dict[str, Any]:
        """A parameter may belong to an alternative only. Its slider then appears with that process."""
        names = [parameters] if isinstance(parameters, str) else parameters
        wanted = dict(names) if isinstance(names, Mapping) else dict.fromkeys(names)
        for name, ends in wanted.items():
            owner, key = self._base, str(name).partition("__")[0]
            for entry in filter(None, self._offered.get(key, {}).values()):
                if name not in owner.model.structure.inputs:
                    owner = controls.swapped(self._base, {key: entry})
            controls.slider_range(owner if name in owner.model.structure.inputs else self._base, name, ends)
        return wanted

    def _run(self, sim: Simulation, engine: str) -> xr.Dataset:
        if self._steady:
            return sim.steady_state(self._outputs, engine)
        return sim.run(step=self._step, engine=engine, outputs=self._outputs)

    def _settled_engine(self, sim: Simulation) -> str:
        """One that will not stop to compile later: "auto" stays only for a run so small that it never does."""
        if sim.model.check.untraceable:
            return "xsimlab"
        counted = dict(compiler.interpreted_so_far)
        with contextlib.suppress(SolverError):  # other values may yet succeed
            self._run(sim, "auto")
        return "auto" if counted == compiler.interpreted_so_far else "compiled"

    def _effect(self, sim: Simulation, engine: str) -> float:
        result, total = self._run(sim, engine), 0.0
        for name in self._outputs:
            old, new = self.baseline[name].values, result[name].values
            total += np.nansum(np.abs(new - old)) / (np.nansum(np.abs(old)) or 1)
        return total

    def _labelled(self, text: str, control: Any) -> Any:
        control.layout.width = "320px"
        label = self._widgets.HTML(html.escape(text), layout={"margin": "4px 2px -6px"})
        return self._widgets.VBox([label, control], layout={"overflow": "hidden"})

    def _slider(self, name: str, span: Range) -> tuple[Any, Any]:
        if (name, span) not in self._made:
            is_log = span.spans_decades
            low, high = (math.log10(end) if is_log else end for end in (span.low, span.high))
            slider = (self._widgets.FloatLogSlider if is_log else self._widgets.FloatSlider)(
                value=span.value,
                min=low,
                max=high,
                step=(high - low) / POSITIONS,
                readout_format=".4g",
                continuous_update=False,
            )
            slider.observe(self._update, "value")
            mean = ", mean" * bool(np.ndim(self.simulation.parameters[name]))
            text = name + mean + ("" if span.unit == "1" else f" [{span.unit}]")
            self._made[name, span] = slider, self._labelled(text, slider)
        return self._made[name, span]

    def _variant(self) -> tuple[Simulation, str]:
        """The simulation with the chosen processes, and its engine. It puts their sliders on show."""
        chosen = tuple((key, menu.value) for key, menu in self.menus.items() if menu.index)
        if chosen not in self._variants:
            self.message.value = "Preparing the model…"
            sim = controls.swapped(self._base, {key: self._offered[key][label] for key, label in chosen})
            self._variants[chosen] = sim, self._settled_engine(sim)
        self.simulation, engine = self._variants[chosen]
        known = self.simulation.model.structure.inputs
        spans = controls.adjustable(self.simulation) if self._is_default else {}
        wanted = self._wanted | {
            name: None for name in spans if name not in self._base.model.structure.inputs
        }
        self._spans = {
            name: spans.get(name) or controls.slider_range(self.simulation, name, ends)
            for name, ends in wanted.items()
            if name in (spans if self._is_default else known)
        }
        made = {name: self._slider(name, span) for name, span in self._spans.items()}
        self.sliders = {name: slider for name, (slider, _) in made.items()}
        self._rows.children = [row for _, row in made.values()]
        return self.simulation, engine

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        notes = []
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                yield
            except Exception as error:  # a law can raise anything, and a callback has no cell to fail in
                kind = "Error" if isinstance(error, LakeprocError) else type(error).__name__
                notes.append(f"{kind}: {error}")
        notes += [f"Warning: {each.message}" for each in caught or [] if each.category is not ResourceWarning]
        style = "line-height: 1.4; border-left: 3px solid #D55E00; padding-left: 6px"
        self.message.value = "".join(
            f'<p style="{style}">{html.escape(note)}</p>' for note in dict.fromkeys(notes)
        )

    def _update(self, change: Any = None) -> None:
        if self._is_resetting:
            return
        self.result = None
        with self._reporting():
            sim, engine = self._variant()
            moved = {
                # A logarithmic slider can overshoot its end by a rounding error.
                name: min(max(self.sliders[name].value, span.low), span.high)
                for name, span in self._spans.items()
                if self.sliders[name].value != span.value
            }
            self.simulation = controls.with_values(sim, moved)
            self.result = self._run(self.simulation, engine)
        against_baseline.draw(self.figure, self._outputs, self.baseline, self.result)
        self.figure.savefig(picture := io.BytesIO(), format="png")
        self._picture.value = picture.getvalue()

    def _reset(self, button: Any) -> None:
        self._is_resetting = True
        for menu in self.menus.values():
            menu.index = 0
        for (_, span), (slider, _) in self._made.items():
            slider.value = span.value
        self._is_resetting = False
        self._update()
