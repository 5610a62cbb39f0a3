"""Which arrows join which pools in which layer, and which variables of a result each carries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from lakeproc.core.boundaries import INORGANIC, Boundary
from lakeproc.core.process import End
from lakeproc.core.structure import Structure
from lakeproc.core.transfers import DEPOSITION, coupled_name
from lakeproc.engine.model import RunnableModel
from lakeproc.views.equations.expressions import Expressions

UPSTREAM, DOWNSTREAM, LOST_WATER = Boundary("upstream"), Boundary("downstream"), Boundary("lost water")
Cell = tuple[str, int]  # a pool in one layer, which the diagram draws as a box


@dataclass(frozen=True)
class Arrow:
    """One or more parallel fluxes in a box. From a pool to itself, it leads to the layer below."""

    source: End
    target: End
    box: int
    substance: str
    keys: tuple[str, ...]
    kind: str = "flux"  # or "event", "coupled", "mixing", "routing"
    # The variables of a result that it carries, each in one box or (None) in all
    carries: tuple[tuple[str, int | None], ...] = ()
    total: str | None = None  # it carries only its source's share of what leaves this total
    amount: float | None = None

    def cells(self, structure: Structure) -> tuple[Cell | None, Cell | None]:
        """The box that it leaves and the box that it enters. A boundary is None."""
        source, target = (
            (end, box * structure.in_water(end)) if isinstance(end, str) else None
            for end, box in ((self.source, self.box), (self.target, self.box + (self.source == self.target)))
        )
        return source, target

    def sign(self, structure: Structure, cell: Cell) -> int:
        """1 if it fills a box, -1 if it drains it, and otherwise 0."""
        source, target = self.cells(structure)
        return (target == cell) - (source == cell)


def arrows(model: RunnableModel) -> list[Arrow]:
    """Every movement of mass, with parallel ones merged."""
    structure, merged = model.structure, dict[Arrow, Arrow]()
    bases = Expressions(model).bases if structure.layers else {}
    for key in structure.transfers:
        for arrow in _of_transfer(structure, key, bases.get(key)):
            old = merged.setdefault(way := replace(arrow, keys=(), carries=()), way)
            merged[way] = replace(old, keys=old.keys + arrow.keys, carries=old.carries + arrow.carries)
    found = list(merged.values())
    for pool in structure.pools:
        substance = structure.substances[pool]
        if len(structure.boxes_of(pool)) > 1:
            mixed = ((f"{structure.mixing}__{coupled_name(pool)}", None),)
            found.append(Arrow(pool, pool, 0, substance, (str(structure.mixing),), "mixing", mixed))
        if any(arrow.source == pool and arrow.target == DOWNSTREAM for arrow in found):
            lost = ((f"{pool}__withdrawn", None),)
            found.append(Arrow(UPSTREAM, pool, 0, substance, ("inflow",), "routing"))
            found.append(Arrow(pool, LOST_WATER, 0, substance, ("withdrawn",), "routing", lost))
    return found


def _of_transfer(structure: Structure, key: str, basis: str | None) -> Iterator[Arrow]:
    """A flux on the bed has an arrow in the epilimnion too, for the time in which the lake is mixed."""
    wired = structure.processes[key]
    assert wired.source is not None
    assert wired.target is not None
    target = DOWNSTREAM if structure.is_routed(key) else wired.target
    sources: Sequence[End] = structure.parts(wired.source) or [wired.source]
    total = str(wired.source) if len(sources) > 1 else None
    boxes = structure.boxes_of_flux(key, basis) or [0]
    whole = Arrow(wired.source, target, 0, structure.substances[key], (key,), structure.roles[key], (), total)
    for source in sources:
        if source != target:  # a total may feed one of its own pools
            yield from _from_one_source(structure, replace(whole, source=source), boxes)
    for box in boxes:
        for coupling in wired.couplings:
            start, end = (coupling.pool, INORGANIC) if coupling.sign < 0 else (INORGANIC, coupling.pool)
            carries = ((f"{key}__{coupled_name(coupling.pool)}", box),)
            yield Arrow(start, end, box, structure.substances[coupling.pool], (key,), "coupled", carries)


def _from_one_source(structure: Structure, arrow: Arrow, boxes: list[int]) -> Iterator[Arrow]:
    (key,), ends, bottom = arrow.keys, (arrow.source, arrow.target), structure.boxes[-1]
    if structure.sinks(key) and (structure.is_column or not structure.acts_on_bed(key)):
        # What settles out of a mixed lake passes through the empty box of the hypolimnion.
        if structure.layers and 0 in boxes:
            yield replace(arrow, target=arrow.source, carries=((key, 0),))
        yield replace(arrow, box=bottom, carries=((f"{key}__{DEPOSITION}", None),))
    elif any(map(structure.on_bed, ends)) and not any(map(structure.in_water, ends)):
        yield replace(arrow, box=bottom, carries=((key, None),))
    else:
        for box in boxes:
            if not structure.in_water(arrow.source) or box in structure.boxes_of(str(arrow.source)):
                yield replace(arrow, box=box, carries=((key, box),))
