"""One choice from each menu, as the data from which a saved page runs it and shows it."""

from __future__ import annotations

import contextlib
import copy
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.ranges import Range
from lakeproc.core import graph
from lakeproc.core.aliases import Number
from lakeproc.core.errors import InputError, LakeprocWarning, warn
from lakeproc.core.graph import Node
from lakeproc.engine.execution.plan import Plan, chosen_outputs
from lakeproc.engine.execution.portable import Portable, Shelf
from lakeproc.engine.setup.water_balance import UNBALANCED
from lakeproc.engine.solvers import CHECKED, STEADY
from lakeproc.engine.solvers.adaptive import ADAPTIVE
from lakeproc.simulation import OPTIONS, Simulation, from_inputs, inputs_of, plan_of
from lakeproc.views.pages import controls, refusals
from lakeproc.views.pages.controls import whole_days
from lakeproc.views.pages.offer import Offer
from lakeproc.views.plot.style import spelled, unit_text


def without_origins(sim: Simulation) -> Simulation:
    """Origins and ages change no other result, so a page does without them."""
    inputs = copy.copy(inputs_of(sim))
    inputs.traced = None
    return from_inputs(inputs, {name: getattr(sim, name) for name in OPTIONS})


class Variant:
    """`sim` has the chosen processes, and `spans` are its sliders. `notes` are what Python warns of before a run."""

    def __init__(self, offer: Offer, labels: Mapping[str, str]) -> None:
        self.offer, self.sim = offer, without_origins(offer.swapped(labels))
        self.swapped = [key for key, label in labels.items() if offer.menus[key][label] is not None]
        refusals.check_model(self.sim.model)
        with warnings.catch_warnings(record=True, action="always", category=LakeprocWarning) as caught:
            self.plan = self._plan(self.sim)
        notes = [str(each.message) for each in caught or [] if each.category is LakeprocWarning]
        self.notes = [note for note in notes if not note.startswith(UNBALANCED)]  # which follows the sliders
        refusals.check_plan(self.plan, offer.outputs)
        self.spans = {
            name: span for name, span in offer.spans(self.sim).items() if self._can_slide(name, span)
        }

    def _plan(self, sim: Simulation, method: str | None = None) -> Plan:
        """With the results of a plain run, each pool's stock, and those that are drawn."""
        method = STEADY if self.offer.is_steady else method
        plan = plan_of(sim, method, self.offer.step)
        extra = [*self.offer.outputs, *(f"{pool}__stock" for pool in sim.model.structure.pools)]
        more = chosen_outputs(sim.model, [name for name in extra if name in sim.model.outputs], plan.method)
        return replace(plan, outputs=plan.outputs | more)

    def _follows(self, name: str, old: Any, new: Number) -> Number:
        """One of a parameter's values, when its slider is at `new`."""
        if not isinstance(present := self.sim.parameters[name], xr.DataArray):
            return new
        return controls.with_mean(old, float(present.mean()), new, self.sim.model.structure.inputs[name].unit)

    def _can_slide(self, name: str, span: Range) -> bool:
        """Python sets a run up again for each value. A page cannot, so nothing but the value itself may change."""
        changed: list[str] = []
        for value in np.linspace(span.low, span.high, 3):
            # The page itself refuses a value that is out of bounds in one layer.
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
                changed += self._changed_by(name, value)
        if not changed:
            return True
        text = f"A page cannot have a slider for {name}, since Python works out {changed[0]} from it before the run."
        if not self.offer.has_default_sliders:
            raise InputError(f"{text} Leave it out of `parameters`, or explore it in a notebook.")
        warn(f"{text} It is left out.")
        return False

    def _changed_by(self, name: str, value: float) -> list[str]:
        old, new = self.plan.problem, self._plan(controls.with_values(self.sim, {name: value})).problem
        if (old.shapes, old.values.keys()) != (new.shapes, new.values.keys()):
            return ["the state from which to start"]
        expected = {each: own.data for each, own in old.values.items() if each != name}
        expected[name] = self._follows(name, old.values[name].data, value)
        return [
            each
            for each, data in expected.items()
            if not np.allclose(new.values[each].data, data, rtol=1e-12, atol=0, equal_nan=True)
        ]

    def _given(self, node: Node, old: float) -> Number:
        """An input in terms of its slider. While that is not moved, it is just what it was."""
        if node.key[0] != "input" or (name := node.key[1]) not in self.spans:
            return old
        slider = graph.symbol(name)
        return graph.where(
            graph.apply("equal", slider, self.spans[name].value), old, self._follows(name, old, slider)
        )

    def runs(self, shelf: Shelf) -> list[dict[str, Any]]:
        """The run to try first, and then the adaptive one if Python would turn to that."""
        plans = [self.plan.checked() if type(self.plan.solver) in CHECKED else self.plan]
        if self.plan.is_default:
            with warnings.catch_warnings(action="ignore"):  # they are among the notes
                plans.append(self._plan(self.sim, ADAPTIVE))
        return [
            Portable(plan, shelf, self._given).described(inputs_of(self.sim), self.sim.attrs)
            for plan in plans
        ]

    def _meaning(self, name: str) -> str:
        """The parameter's description, with any flux that its process has been linked to."""
        structure = self.sim.model.structure
        spec = structure.inputs[name]
        links = [
            f"{spelled(need)}: {spelled(source)}"
            for (key, need), (source, own) in structure.sources.items()
            if key == spec.ref[0]
            and own in ("flux", "total")
            and structure.parts(source)[0] in structure.transfers
        ]
        return f"{spec.description} ({', '.join(links)})".strip() if links else spec.description

    def sliders(self, shelf: Shelf) -> list[dict[str, Any]]:
        """`values` is a function that gives the parameter in each layer, which must stay within its `bounds`."""
        found, structure, whole = [], self.sim.model.structure, whole_days(self.sim)
        for name, span in self.spans.items():
            spec, data = structure.inputs[name], self.plan.problem.values[name].data
            values = [self._follows(name, float(old), graph.symbol(name)) for old in data.flat]
            found.append(
                {
                    "name": name,
                    "title": ": ".join(map(spelled, name.split("__"))),
                    "low": span.low,
                    "high": span.high,
                    "value": span.value,
                    "unit": "" if span.unit == "1" else unit_text(span.unit),
                    "meaning": ", ".join(
                        filter(None, [self._meaning(name), "mean of the layers" * data.ndim])
                    ),
                    "isLog": bool(span.spans_decades),
                    "isWhole": name in whole,
                    "values": shelf.function(values),
                    "bounds": [end if np.isfinite(end) else None for end in spec.bounds],
                }
            )
        return found
