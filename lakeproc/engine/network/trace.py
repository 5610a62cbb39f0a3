"""One reach as an expression graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from lakeproc.core import graph
from lakeproc.core.calculus import derivatives
from lakeproc.core.errors import ModelError
from lakeproc.core.graph import Node, symbol, where
from lakeproc.core.outputs import Output
from lakeproc.core.structure import Ref, Structure
from lakeproc.engine import steppers
from lakeproc.engine.network import reach
from lakeproc.engine.trace import ROW_LENGTH, Shapes, Symbols

PER_DAY, BLEND = symbol(("solver", "per day")), symbol(("solver", "blend"))
ATTEMPT, DAMPING = symbol(("solver", "attempt")), symbol(("solver", "damping"))


class _Symbols(dict[Hashable, Node]):
    def __missing__(self, key: Hashable) -> Node:
        return self.setdefault(key, symbol(("history", key)))


class Reach:
    """`masses`, `history` and `memory` last from step to step; Newton's method improves `guess`.

    `sums` maps each symbol for something from upstream to what a reach adds to it for the next: at the start
    of a row in `opening_sums`, and at the end of a step in `sums`. `values` are at the start of a row, or
    at the solution if steady.
    """

    def __init__(
        self,
        structure: Structure,
        used: Iterable[Ref],
        outputs: Mapping[str, Output],
        shapes: Shapes,
        steady: bool,
    ) -> None:
        symbols = Symbols(structure, shapes)
        kept, needs = steppers.memories(structure, used), steppers.upstream_needs(structure, used)
        upstream = {place: symbol(("upstream", place)) for place in needs}
        masses = {slot: symbols.new(("mass", slot)) for slot in steppers.slots(structure)}
        guess = {slot: symbols.new(("stage", slot)) for slot in masses}
        arriving = {slot: symbols.new(("upstream", slot)) for slot in masses}
        first_masses, first_memory = steppers.start(structure, symbols, kept, upstream)
        memory = first_memory if steady else {place: symbol(("memory", place)) for place in kept}

        opening = steppers.begin(structure, symbols, masses, memory | upstream)
        scene = opening.with_masses(guess)
        if {*masses.values(), *guess.values()} & set(
            graph.ordered([scene.geometry("volume"), scene.geometry("area")])
        ):
            raise ModelError(
                f"The size of a reach, in {structure.label(structure.geometry)}, cannot depend on its pools."
            )
        self.history = _Symbols()
        step = reach.Step(
            masses, arriving, self.history, 0.0 if steady else PER_DAY, 0.0 if steady else BLEND
        )
        found = reach.balance(
            scene, step, [each.ref for each in outputs.values() if each.kind == "mean"], symbols.ranges
        )
        self.masses, self.guess = list(masses.values()), list(guess.values())
        slopes = list(zip(*[derivatives(found.residual, pool) for pool in self.guess], strict=True))
        self.settled = reach.is_settled(found, slopes, self.guess, scene.geometry("area"), ATTEMPT)
        self.improved = reach.improved(found, slopes, self.guess, DAMPING)
        self.rates = {self.history[key]: rate for key, rate in found.rates.items()}

        def sums(at: Any) -> dict[Node, Any]:
            return {
                upstream[p]: where(at.present(0), at.supplied(p[0], 0, unit).value, 0.0)
                for p, unit in needs.items()
            }

        self.opening_sums = sums(opening)
        self.sums = sums(scene) | {node: found.rates["routed", slot] for slot, node in arriving.items()}
        self.initial = {masses[slot]: value for slot, value in first_masses.items()}
        self.initial |= {} if steady else {memory[place]: value for place, value in first_memory.items()}
        remembered = {} if steady else steppers.remember(opening, kept)
        self.remembered = {memory[place]: value for place, value in remembered.items()}
        events = steppers.move(opening, "event", 1.0, symbols.ranges)
        self.after_events = (
            {masses[slot]: mass for slot, mass in events.masses.items()} if events.asked else {}
        )
        self.is_lake = scene.geometry("is_lake")

        self.values: dict[str, Any] = {}
        self.means: dict[str, Any] = {}
        for name, output in outputs.items():
            if output.kind in ("value", "stock"):
                self.values[name] = steppers.observe(scene if steady else opening, output, 0)
            elif structure.roles[output.ref[0]] == "event":
                self.values[name] = steppers.report(opening, (output.ref, 0), events, events, ROW_LENGTH)
            elif output.kind == "mean":
                self.means[name] = found.reports[output.ref]
