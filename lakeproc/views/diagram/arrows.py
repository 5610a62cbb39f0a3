"""What a diagram shows: which arrows join which pools in which layer, and how much each carries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import xarray as xr

from lakeproc.analysis.budget import budget
from lakeproc.analysis.ledger import Ledger
from lakeproc.core.boundaries import INORGANIC, Boundary
from lakeproc.core.errors import InputError
from lakeproc.core.process import End
from lakeproc.core.structure import Structure
from lakeproc.core.transfers import DEPOSITION, coupled_name
from lakeproc.core.variables import LAYERS
from lakeproc.engine.model import RunnableModel
from lakeproc.views.equations.expressions import Expressions
from lakeproc.views.plot.selection import is_column

UPSTREAM, DOWNSTREAM, LOST_WATER = Boundary("upstream"), Boundary("downstream"), Boundary("lost water")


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
    total: str | None = None  # the amount is then that of all the total's pools
    amount: float | None = None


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


def _boxes(structure: Structure, key: str, basis: str | None) -> dict[int, int | None]:
    """Where a flux acts in a stratified lake, and the box of the result to read there."""
    boxes = structure.boxes_of_flux(key, basis) or [0]
    return {boxes[-1]: None} if structure.acts_on_bed(key) else {box: box for box in boxes}


def _of_transfer(structure: Structure, key: str, basis: str | None) -> Iterator[Arrow]:
    wired = structure.processes[key]
    assert wired.source is not None
    assert wired.target is not None
    target = DOWNSTREAM if structure.is_routed(key) else wired.target
    sources: Sequence[End] = structure.parts(wired.source) or [wired.source]
    total = str(wired.source) if len(sources) > 1 else None
    for box, read in _boxes(structure, key, basis).items():
        for source in sources:
            absent = structure.in_water(source) and box not in structure.boxes_of(str(source))
            if absent or source == target:  # a total may feed one of its own pools
                continue
            substance, role = structure.substances[key], structure.roles[key]
            arrow = Arrow(source, target, box, substance, (key,), role, ((key, read),), total)
            if structure.sinks(key):
                deposited = ((f"{key}__{DEPOSITION}", None),)
                lands = box or structure.is_column
                arrow = replace(arrow, carries=deposited) if lands else replace(arrow, target=source)
            yield arrow
        for coupling in wired.couplings:
            start, end = (coupling.pool, INORGANIC) if coupling.sign < 0 else (INORGANIC, coupling.pool)
            carries = ((f"{key}__{coupled_name(coupling.pool)}", read),)
            yield Arrow(start, end, box, structure.substances[coupling.pool], (key,), "coupled", carries)


def weighed(model: RunnableModel, drawn: list[Arrow], result: xr.Dataset) -> tuple[list[Arrow], list[str]]:
    """The arrows with their annual amounts, and the dimensions of the ensemble that were averaged."""
    if not isinstance(result, xr.Dataset):
        raise InputError(f"A diagram takes the result of a run, not a {type(result).__name__}.")
    members: list[str] = []
    for substance in dict.fromkeys(arrow.substance for arrow in drawn):
        members = list(map(str, budget(result, substance=substance)["storage"].dims))
    _check_belongs(model, result)
    ledger = Ledger(result, None, None)

    def annual(arrow: Arrow, name: str, box: int | None) -> float:
        flux = ledger.result[name]
        if box is not None and "layer" in flux.dims:
            flux = flux.where(flux["layer"] == LAYERS[box], 0)
        return float(ledger.annual(flux, result["outlet"] if arrow.target == DOWNSTREAM else None).mean())

    return [
        replace(arrow, amount=sum(annual(arrow, *each) for each in arrow.carries))
        if arrow.carries and arrow.carries[0][0] in result  # a saved result may not hold the mixing
        else arrow
        for arrow in drawn
    ], members


def _check_belongs(model: RunnableModel, result: xr.Dataset) -> None:
    ours, theirs = (
        {name: (attrs.get("source"), attrs.get("target")) for name, attrs in each if "process" in attrs}
        for each in (
            [(name, output.attrs) for name, output in model.outputs.items()],
            [(str(name), array.attrs) for name, array in result.items()],
        )
    )
    differing = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    if ("layer" in result.dims) != bool(model.structure.layers):
        differing.append("their layers")
    if is_column(result) != model.structure.is_column:
        differing.append("their cells")
    if ("outlet" in result.coords) != model.structure.is_network:
        differing.append("their reaches")
    if differing:
        raise InputError(
            f"The result is of another model: the two differ in {', '.join(differing)}. "
            "Use the model that made it, as in sim.model.diagram(sim.run())."
        )
