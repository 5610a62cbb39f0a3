"""Judges, before a run, whether the flows of a lake can keep the volume that it is given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from lakeproc.core import graph, water
from lakeproc.core.aliases import Number
from lakeproc.core.errors import ModelError, warn
from lakeproc.core.graph import Node
from lakeproc.core.scene import Scene
from lakeproc.core.structure import Ref, input_name
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup.clock import SUPPLIED, Clock
from lakeproc.engine.setup.completeness import complete
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.setup.problem import Problem

# A gap matters if the lesser side of the balance is under 90 % of the other, and the gap over 5 % of the volume.
MOST_TILT, OF_VOLUME = -np.log(0.9), 0.05
UNBALANCED = "The flows cannot keep the lake's volume"
MOST_NUMBERS = 500_000  # A larger ensemble is judged by evenly spaced members.


class Terms(NamedTuple):
    """Expressions in the inputs: flows in m3 a day, and the volume."""

    gains: Number
    losses: Number
    outlet: Number
    volume: Number


class _Symbols:
    """Reads each input as the symbol that `Problem.leaf` has the numbers for."""

    def __init__(self, problem: Problem) -> None:
        self.shapes = problem.shapes

    def number(self, ref: Ref, box: int) -> Number:
        shape = self.shapes.get(input_name(ref))
        return np.nan if shape == "absent" else graph.symbol(("input", input_name(ref), shape and box))

    def table(self, ref: Ref) -> tuple[list[Node], list[Node]]:
        name, rows = input_name(ref), range(int(self.shapes[input_name(ref)]))
        points, values = (
            [graph.symbol(("input", name, (kind, i))) for i in rows] for kind in ("point", "value")
        )
        return points, values


def _terms(model: RunnableModel, problem: Problem) -> Terms | None:
    """None if only a run could tell, or if no inflow is known, as when loads are given in grams."""
    structure, flows = model.structure, model.structure.water
    assert flows is not None
    for ref in model.check.behind_water(carried=True):
        need = structure.declared.get(ref[0], {}).get(ref[1])
        if ref[0] in (*model.check.untraceable, *structure.pools) or getattr(need, "is_carried", False):
            return None
        if ref[1] in ("source", "target"):
            return None
    scene = Scene(structure, _Symbols(problem), None, {})
    inflows = [ref for ref, name in flows.flows.items() if name in ("discharge", "groundwater_discharge")]
    if all(map(scene.lacks, inflows)) and not scene.lacks(flows.outlet):
        return None
    outlet = water.flow(scene, flows.outlet, water.OUTLET)
    return Terms(water.total(scene, 1), water.total(scene, -1), outlet, water.volume(scene))


def volume_varies(problem: Problem) -> bool:
    structure = problem.structure
    own = (name for name, spec in structure.inputs.items() if spec.ref[0] == structure.geometry)
    return any("time" in problem.values[name].dims for name in own)


class Balance:
    """The m3 that some members of a problem gain and lose over its rows, or over those that are `counted`.

    `tilt` is the logarithm of all sources of water over all sinks.
    """

    def __init__(self, problem: Problem, terms: Terms, counted: np.ndarray | bool = True) -> None:
        self.problem, self.terms, days = problem, terms, problem.clock.lengths
        count = min(problem.members, max(MOST_NUMBERS // len(days), 2))
        self.members = np.linspace(0, problem.members - 1, count).round().astype(int)
        self.is_given = problem.shapes.get(water.OUTLET) != "absent"
        gains, losses, outlet = (flow * days for flow in self.evaluated(*terms[:3]))
        rise = np.zeros(len(days))
        if volume_varies(problem):
            volume = self.evaluated(terms.volume)[0] + rise
            rise = np.diff(volume, prepend=volume[..., :1])
        if not self.is_given:
            outlet = np.maximum(gains - losses - rise, 0)
        self.gained, self.lost, self.risen = (
            (each * counted).sum(axis=-1) + np.zeros(count) for each in (gains, losses + outlet, rise)
        )
        self.gap = self.gained - self.lost - self.risen
        sources, sinks = self.gained + np.maximum(-self.risen, 0), self.lost + np.maximum(self.risen, 0)
        self.tilt = np.log(np.maximum(sources, 1e-100) / np.maximum(sinks, 1e-100))

    def evaluated(self, *roots: Number) -> list[np.ndarray]:
        """Expressions as arrays that broadcast to (members, rows)."""
        problem, values = self.problem, {}
        at = np.unravel_index(self.members, tuple(problem.sizes.values())) if problem.sizes else ()
        position = dict(zip(problem.sizes, (each[:, None] for each in at), strict=True))
        position["time"] = np.arange(len(problem.clock.lengths))
        for node in graph.ordered(roots):
            if not node.args:
                value = problem.leaf(node)
                is_own = set(value.dims) <= {"time"}
                values[node] = value.data[() if is_own else tuple(position[dim] for dim in value.dims)]
        return graph.substitute(roots, values)


def check(inputs: Inputs, problem: Problem, cycles: float | None) -> None:
    """Warn if the flows cannot keep the volume. `cycles` counts the passes over the rows; a steady state has None."""
    model, structure = inputs.model, inputs.model.structure
    if structure.stores_water and cycles is None:
        raise ModelError(
            f"The volume of {structure.label(structure.geometry)} follows its flows, so steady_state() cannot "
            f"solve it. Run it with spin_up='auto', or for a full lake .swap({structure.geometry}=p.MixedLake)."
        )
    if structure.water is None or structure.stores_water or _is_as_published(inputs):
        return
    if (terms := terms_of(model, problem)) is None:
        return
    balance = Balance(problem, terms)
    is_wrong = np.abs(balance.tilt) > MOST_TILT
    if is_wrong.any() and cycles is not None:
        volume = np.atleast_2d(balance.evaluated(terms.volume)[0]).mean(axis=-1)
        is_wrong &= np.abs(balance.gap) * cycles > OF_VOLUME * volume
    if is_wrong.any() and inputs.published and balance.is_given:
        is_wrong &= np.abs(balance.tilt - published_tilt(inputs.published, inputs.times)) > MOST_TILT
    if is_wrong.any():
        warn(_message(balance, int(np.argmax(is_wrong))))


def terms_of(model: RunnableModel, problem: Problem) -> Terms | None:
    return model.derived(("water", *sorted(problem.shapes.items())), lambda: _terms(model, problem))


def _is_as_published(inputs: Inputs) -> bool:
    paper, model = inputs.published, inputs.model
    if paper is None or paper.model is not model:
        return False
    names = model.derived("water inputs", lambda: {input_name(ref) for ref in model.check.behind_water(True)})
    return all(inputs.given.get(name) is paper.given.get(name) for name in names - {*SUPPLIED}) and (
        inputs.times is paper.times
    )


def published_tilt(paper: Inputs, times: pd.Index | None) -> float:
    """The tilt of the published flows, over the times that they share with this run, or else over all."""
    assert paper.times is not None
    problem = Problem(paper.model.check, complete(paper), Clock.of(paper.times))
    if (terms := terms_of(paper.model, problem)) is None:
        return 0.0
    shared = paper.times.isin([] if times is None else times)
    return float(Balance(problem, terms, shared if shared.any() else True).tilt[0])


def _message(balance: Balance, index: int) -> str:
    days = balance.problem.clock.lengths.sum()
    gained, lost, risen = (each[index] / days for each in (balance.gained, balance.lost, balance.risen))
    facts = (
        f"{UNBALANCED}{balance.problem.where(int(balance.members[index]))}: on "
        f"average it gains {gained:,.4g} m3 of water a day and loses {lost:,.4g}"
        + (f", while its given volume changes by {risen:+,.4g}" if risen else "")
    )
    if not balance.is_given:
        return (
            f"{facts}. The outflow is 0 whenever evaporation and the other losses exceed the inflows, and the "
            "level cannot fall, so concentrations come out too low. Use p.Reservoir, whose volume follows its flows."
        )
    return (
        f"{facts}. The difference acts as pure water that {'evaporates' if balance.gap[index] > 0 else 'flows in'}. "
        "Leave out outflow_discharge, so that it follows the inflows; or give the flow that is missing, such as "
        "evaporation or groundwater_discharge; or use p.Reservoir, whose volume follows its flows."
    )
