"""What lasts from one row to the next, and the names under which results keep it."""

from __future__ import annotations

from typing import NamedTuple

from lakeproc.core import units
from lakeproc.core.aliases import Number
from lakeproc.core.laws import Check
from lakeproc.core.outputs import Output
from lakeproc.core.scene import UPSTREAM, Memory, Slot, looks_at
from lakeproc.core.structure import Structure, input_name
from lakeproc.core.topology.column import TOP
from lakeproc.core.variables import Need
from lakeproc.engine.system import events
from lakeproc.engine.system.site import MASS, MEMBER, MEMORY, Key


class State(NamedTuple):
    masses: dict[Slot, Number]
    memory: dict[Memory, Number]


class Carried(NamedTuple):
    """A part of the state, with what a result says of it."""

    key: Key
    unit: str
    title: str

    def output(self, name: str) -> Output:
        attrs = {"units": self.unit, "long_name": f"{self.title}, at the end of the run", "role": "state"}
        return Output(("solver", name), "state", False, attrs, of_whole_lake=self.key[0] == MEMBER)


def slots(structure: Structure) -> list[Slot]:
    """The pools in their boxes, which hold grams, and then a reservoir's water, in m3."""
    pools = [(pool, box) for pool in structure.pools for box in structure.boxes_of(pool)]
    return pools + [(structure.geometry, 0)] * structure.stores_water


def carried_needs(check: Check) -> tuple[dict[Memory, str], dict[Memory, str]]:
    """The quantities that are read from the previous row, and from upstream, each with the unit asked for."""
    structure, upstream = check.structure, {}
    previous = {((structure.geometry, "volume"), box): "m3" for box in structure.boxes}
    for key, name in sorted(check.used):
        need = structure.declared.get(key, {}).get(name)
        if isinstance(need, Need) and need.upstream and not structure.is_column:
            upstream[structure.sources[key, name], UPSTREAM] = need.unit
        elif isinstance(need, Need) and need.previous:
            for box in structure.boxes:
                previous[structure.sources[key, name], looks_at(structure, need, box)] = need.unit
    return previous | events.memory(check), upstream


def carried(check: Check) -> dict[str, Carried]:
    """The masses and the memory, by their names in a result."""
    structure, found = check.structure, {}

    def name(stem: str, box: int, has_layers: bool = True) -> str:
        if box == TOP:
            return f"{stem}__end__top"
        return f"{stem}__end" + (f"__{structure.layers[box]}" if structure.layers and has_layers else "")

    for pool, box in slots(structure):
        if pool == structure.geometry:
            found[name(f"{pool}__water", box)] = Carried((MASS, (pool, box)), "m3", "volume of water")
            continue
        found[name(pool, box, structure.in_water(pool))] = Carried(
            (MASS, (pool, box)), "g", f"mass of {pool}"
        )
    for (ref, box), unit in carried_needs(check)[0].items():
        base, stem = units.describe(units.parse(unit).dimension), input_name(ref)
        found[name(stem, box)] = Carried((MEMORY, (ref, box)), base, f"memory of {stem}")
    return found
