"""Runs a model's processes once on symbols, which gives a whole row of a run as an expression graph."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from lakeproc.core.calculus import Range, Ranges
from lakeproc.core.graph import Node, is_number, symbol, where
from lakeproc.core.outputs import Output
from lakeproc.core.structure import Ref, Structure, input_name
from lakeproc.engine import steppers

# What the trace must know of an input: that it has layers (with gaps or not), or a table's length
Shapes = dict[str, str | int]
Tallies = dict[tuple[str, str], Any]
ROW_LENGTH, STEP_LENGTH = symbol(("clock", "row")), symbol(("clock", "step"))


class Symbols:
    """Reads each input as a symbol, keyed ("input", name, part)."""

    def __init__(self, structure: Structure, shapes: Shapes) -> None:
        self.structure, self.shapes = structure, shapes
        self.ranges = Ranges()

    def new(self, key: Hashable, bounds: Range = (0.0, math.inf)) -> Node:
        return self.ranges.declare(symbol(key), bounds)

    def number(self, ref: Ref, box: int) -> Node:
        name = input_name(ref)
        return self.new(
            ("input", name, box if name in self.shapes else None), self.structure.inputs[name].bounds
        )

    def table(self, ref: Ref) -> tuple[list[Node], list[Node]]:
        name = input_name(ref)
        rows = range(int(self.shapes[name]))
        values = [self.new(("input", name, ("value", i)), self.structure.inputs[name].bounds) for i in rows]
        return [symbol(("input", name, ("point", i))) for i in rows], values


class Row:
    """One row as expressions of the inputs and of `state`, the symbols that last from row to row.

    `stage` holds symbols for the masses within a step: they begin as `opening`, and one step of limited
    Euler takes them to `stepped`. `means` are to be averaged over those steps, and the tallies and `checks`
    summed over the run.
    """

    def __init__(
        self, structure: Structure, used: Iterable[Ref], outputs: Mapping[str, Output], shapes: Shapes
    ) -> None:
        self.structure = structure
        self.symbols = symbols = Symbols(structure, shapes)
        kept = steppers.memories(structure, used)
        self.masses = {slot: symbols.new(("mass", slot)) for slot in steppers.slots(structure)}
        self.stage = {slot: symbols.new(("stage", slot)) for slot in self.masses}
        memory = {place: symbol(("memory", place)) for place in kept}
        first_masses, first_memory = steppers.start(structure, symbols, kept)
        self.state: dict[Node, Any] = {self.masses[slot]: value for slot, value in first_masses.items()}
        self.state |= {memory[place]: value for place, value in first_memory.items()}

        self.scene = scene = steppers.begin(structure, symbols, self.masses, memory)
        self.remembered = {memory[place]: value for place, value in steppers.remember(scene, kept).items()}
        events = steppers.move(scene, "event", 1.0, symbols.ranges)
        has_events = "event" in structure.roles.values()
        self.opening = events.masses if has_events else dict(scene.masses or {})
        self.stage_scene = scene.with_masses(self.stage)
        fluxes = steppers.move(self.stage_scene, "flux", STEP_LENGTH, symbols.ranges)
        self.stepped, self.changes = fluxes.masses, fluxes.changes

        self.values: dict[tuple[str, int], Any] = {}
        self.means: dict[tuple[str, int], Any] = {}
        self.finals: dict[str, Any] = {}
        for name, output in outputs.items():
            for box in structure.boxes if output.layered else [0]:
                if output.kind == "mean":
                    self.means[name, box] = steppers.report(
                        scene, (output.ref, box), fluxes, events, ROW_LENGTH
                    )
                elif output.kind == "final":
                    self.finals[name] = steppers.observe(scene.with_masses(self.masses), output, box)
                else:
                    self.values[name, box] = steppers.observe(scene, output, box)

        self.flux_tallies: Tallies = {}
        self.pool_tallies: Tallies = {}
        self.checks: Tallies = {}
        for key, withheld in fluxes.withheld.items():
            wired = structure.processes[key]
            if not is_number(withheld, 0):
                self.flux_tallies["asked", key], self.flux_tallies["withheld", key] = (
                    fluxes.asked[key],
                    withheld,
                )
            elif not (isinstance(wired.source, str) or isinstance(wired.target, str)):
                self.checks["asked", key] = fluxes.asked[key]  # no pool would show that it turned NaN
        for (pool, box), wanted in fluxes.wanted.items():
            mass = self.stage[pool, box]
            for kind, amount in ("asked", wanted), ("withheld", where(wanted > mass, wanted - mass, 0.0)):
                self.pool_tallies[kind, pool] = self.pool_tallies.get((kind, pool), 0.0) + amount
        for name, shape in shapes.items():
            if shape == "gaps":
                lower: Any = symbols.number(structure.inputs[name].ref, 1)
                self.checks["missing", name] = where(scene.present(1), np.not_equal(lower, lower), 0.0)
