"""A model at one moment: every quantity, worked out on demand from numbers or from symbols."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, Protocol

import numpy as np

from lakeproc.core import laws, placement, water
from lakeproc.core.aliases import Number
from lakeproc.core.boundaries import SEDIMENT
from lakeproc.core.graph import is_number, where
from lakeproc.core.measure import Measure
from lakeproc.core.structure import FORCING, Ref, Structure, input_name
from lakeproc.core.table import Table
from lakeproc.core.topology.column import ABOVE, MEAN_ABOVE, TOP
from lakeproc.core.variables import LAYERS, Diagnostic, Need

Slot = tuple[str, int]  # a pool's key and a box
Memory = tuple[Ref, int]  # a quantity and a box, for its previous value; or UPSTREAM, for its sum from there
UPSTREAM = -1
# In a column's memory, these take the place of the box for what the cell above has handed down.
HANDED = {TOP: -5, ABOVE: -6, MEAN_ABOVE: -7}
# Where time is continuous, a pool can be emptied, or a reservoir filled, no faster than in this many days.
INSTANT = 1e-8


class Reader(Protocol):
    """Gives a scene its inputs, in their declared units."""

    def number(self, ref: Ref, box: int) -> Number: ...

    def table(self, ref: Ref) -> tuple[Any, Any]: ...


def looks_at(structure: Structure, need: Need, box: int) -> int:
    """The box in which a need is met, for a law that runs in `box`."""
    if need.layer:
        return LAYERS.index(need.layer) or structure.topology.top
    if need.above and structure.is_column and box != TOP:
        return ABOVE if need.above == "cell" else MEAN_ABOVE
    return structure.topology.top if need.above else box


class Scene:
    """`masses` are in grams; without them, pools are at their initial values.

    `before` is the same row before its layers moved, and supplies whatever is held for the row. A scene
    without it is that earlier moment, in which each layer still has its previous volume.
    """

    def __init__(
        self,
        structure: Structure,
        reader: Reader,
        masses: Mapping[Slot, Number] | None,
        memory: Mapping[Memory, Number],
        before: Scene | None = None,
    ) -> None:
        self.structure, self.reader = structure, reader
        self.masses, self.memory, self.before = masses, memory, before
        self.duration: Number = INSTANT  # of the step for which its rates will hold
        self._known: dict[Any, Any] = {}

    def lasting(self, duration: Number) -> Scene:
        """The same moment as the start of a step. Only a reservoir's spill depends on how long that is."""
        if not self.structure.stores_water or duration is self.duration:
            return self
        scene = Scene(self.structure, self.reader, self.masses, self.memory, self.before)
        scene.duration = duration
        return scene

    def lacks(self, ref: Ref) -> bool:
        """Whether a flow of water is a driver that was not given."""
        return ref[0] == FORCING and water.is_absent(self.reader.number(ref, 0))

    def with_masses(self, masses: Mapping[Slot, Number]) -> Scene:
        return Scene(self.structure, self.reader, masses, self.memory, self.before or self)

    def _once(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def first_not_finite(self, box: int) -> Ref | None:
        """The earliest quantity worked out so far in a box that is NaN or infinite."""
        for known, value in self._known.items():
            if isinstance(value, Measure) and known[1] == box and not np.isfinite(value.value):
                return known[0]
        return None

    def geometry(self, name: str, box: int = 0) -> Number:
        return self.measure((self.structure.geometry, name), box).value

    def present(self, box: int) -> Number:
        return self.structure.topology.present(self.geometry, box)

    def measure(self, ref: Ref, box: int) -> Any:
        if self.before is not None and ref[0] in self.structure.held:
            return self.before.measure(ref, box)
        return self._once((ref, box), lambda: self._measure(ref, box))

    def _measure(self, ref: Ref, box: int) -> Measure | Table:
        structure, (key, name) = self.structure, ref
        declared = structure.declared.get(key, {}).get(name)
        is_whole = isinstance(declared, Diagnostic) and not declared.per_layer
        if is_whole and box != structure.topology.top:
            return self.measure(ref, structure.topology.top)
        if box in HANDED and (ref, HANDED[box]) in self.memory:
            return self._from_above(ref, box, self._call(ref, 0) if is_whole else self.measure(ref, 0))
        if ref in structure.sources:
            return self._linked(ref, box)
        if key == structure.geometry and name not in structure.declared[key]:
            return Measure.of(water.outflow(self), "m3/day", name)
        if structure.stores_water and ref == (structure.geometry, "volume") and self.masses is not None:
            least = water.DRY * self.geometry("capacity")
            return Measure.of(np.maximum(self.masses[key, 0], least), "m3", name)
        if spec := structure.inputs.get(input_name(ref)):
            if spec.over is None:
                return Measure.of(self.reader.number(ref, box), spec.unit, name)
            points, values = self.reader.table(ref)
            return Table(name, points, spec.over[1], values, spec.unit)
        if isinstance(declared, Diagnostic):
            if box and key != structure.geometry and is_number(self.present(box) * 1.0, 0):
                return Measure.of(np.nan, declared.unit, name)
            return self._call(ref, box)
        if structure.roles[key] == "total":
            value = sum(
                self.measure((part, str(structure.own_value(part))), box).value
                for part in structure.parts(key)
            )
        elif structure.roles[key] == "pool":
            value = self._concentration(key, box)
        else:
            value = self.rate(key, box) / self.geometry("layer_area", box)
        return Measure.of(value, structure.unit_of(ref), name)

    def _from_above(self, ref: Ref, box: int, own: Measure) -> Measure:
        """What a column's cell was handed. The top cell has its `own` value instead."""
        value, depth = self.memory[ref, HANDED[box]], self.geometry("top_depth")
        value = where(depth > 0, np.divide(value, depth) if box == MEAN_ABOVE else value, own.value)
        return Measure(value, own.dimension, own.label, own.thermometer).made_of(own.matter)

    def _linked(self, ref: Ref, box: int) -> Measure | Table:
        declared, source = self.structure.declared[ref[0]][ref[1]], self.structure.sources[ref]
        if isinstance(declared, Need):
            box = looks_at(self.structure, declared, box)
        if isinstance(declared, Need) and declared.is_carried:
            value = Measure.of(0.0, declared.unit, ref[1])
            value.value = self.memory.get((source, UPSTREAM if declared.upstream else box), 0.0)
            if value.thermometer == "offset" and declared.previous:  # it starts from 0 degC, not from 0 K
                value.value = where(np.equal(value.value, 0), value.reading[0], value.value)
            return value
        value = self.supplied(source, box, declared.unit)
        return value if isinstance(value, Table) else value.read_as(declared.unit, ref[1])

    def supplied(self, source: Ref, box: int, unit: str) -> Any:
        """A quantity as its readers get it. For the outflow, that includes what the balance of water adds."""
        structure = self.structure
        is_outlet = structure.water is not None and source == structure.water.outlet
        if is_outlet and (structure.stores_water or self.lacks(source)):
            return Measure.of(self._once("outflow", lambda: water.outflow(self)), "m3/day", source[1])
        return self.as_supplied(source, box, unit)

    def as_supplied(self, source: Ref, box: int, unit: str) -> Any:
        """A quantity from any supplier. A plain process that names no unit is taken to use `unit`."""
        if source[0] == FORCING or source[0] not in self.structure.plain:
            return self.measure(source, box)
        own = next(own for ref, own in self.structure.external.values() if ref == source)
        return Measure.of(self.reader.number(source, box), own or unit, source[1])

    def _call(self, ref: Ref, box: int) -> Measure:
        key = ref[0]

        def look_up(name: str) -> Any:
            if name not in ("source", "target"):
                return self.measure((key, name), box)
            end = getattr(self.structure.processes[key], name)
            value = self.measure((end, str(self.structure.own_value(end))), box)
            return Measure(value.value, value.dimension, name)

        return laws.call(self.structure, ref, box, look_up)

    def _concentration(self, pool: str, box: int) -> Number:
        if not self.structure.in_water(pool) or box < 0:
            box = 0
        if box not in self.structure.boxes_of(pool):
            return 0.0
        if self.masses is None:
            return self.measure((pool, "initial"), box).value
        return self.masses[pool, box] * self.per_size(pool, box)

    def per_size(self, pool: str, box: int) -> Number:
        """What turns a pool's mass into its concentration."""
        if not self.structure.in_water(pool):
            size = self.structure.topology.bed(self.geometry)
        elif self.before is None and not (self.structure.stores_water or self.structure.is_column):
            size = self.memory[(self.structure.geometry, "volume"), box]
        else:
            size = self.geometry("volume", box)
        can_vanish = self.structure.topology.can_vanish(box) or self.structure.is_column
        return where(np.equal(size, 0), 0.0, np.divide(1, size)) if can_vanish else np.divide(1, size)

    def rate(self, key: str, box: int) -> Number:
        """What a flux (g/day) or event (g) asks to move in a box, before any scaling."""
        return self._once(("rate", key, box), lambda: self._rate(key, box))

    def place(self, key: str) -> placement.Place:
        """Where in a column a flux or event acts."""
        self.rate(key, 0)
        return placement.place(self.structure, key, self._known.get(("basis", key), "volume"))

    def _rate(self, key: str, box: int) -> Number:
        structure, wired, topology = self.structure, self.structure.processes[key], self.structure.topology
        active = (
            topology.on_bed(self.geometry, box) if structure.acts_on_bed(key) else self.present(box) * 1.0
        )
        if wired.only:
            active = where(np.equal(topology.is_lake(self.geometry), wired.only == "lakes"), active, 0.0)
        if is_number(active, 0) or box not in structure.boxes_of_flux(key):
            return 0.0
        value = self._call((key, "flux"), box)
        basis = laws.basis(structure, key, value)
        if structure.is_column:
            self._known["basis", key] = basis
            size = placement.size(self, key, basis)
            return where(size, value.value * size, 0.0)
        if box not in structure.boxes_of_flux(key, basis):
            return 0.0
        if basis == "area":
            # A sediment pool is counted per area of lake, whichever layer lies on it.
            from_pool_on_bed = structure.on_bed(wired.source) and wired.source != SEDIMENT
            size = self.geometry("area") if from_pool_on_bed else self.geometry("layer_area", box)
        else:
            size = self.geometry("volume", box) if basis == "volume" else 1.0
        return where(active, value.value * size, 0.0)
