"""What a water column adds to a balance: the size on which a flux acts in one cell, and the mixing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from lakeproc.core import placement
from lakeproc.core.placement import Place
from lakeproc.views.equations.expressions import DELTA, Expressions, Quantity


def _place(expressions: Expressions, key: str) -> Place:
    return placement.place(expressions.structure, key, expressions.bases.get(key, "absolute"))


def acts_on(expressions: Expressions, key: str) -> Any:
    """The factor that turns a law's rate into that of one cell: `placement.size`, in the fewest symbols."""
    structure, basis = expressions.structure, expressions.bases.get(key, "absolute")
    place = _place(expressions, key)
    volume, area, top, bed, depth = (
        expressions.size(name) for name in ("volume", "area", "layer_area", "bed_area", "mean_depth")
    )
    whole = top if placement.reads(structure, key, "layer_area") else area  # what an absolute rate is for
    sizes: dict[Place, dict[str, Any]] = {
        Place.EACH_CELL: {"volume": volume, "area": top},
        Place.BED: {"volume": ("multiply", depth, bed), "area": bed, "absolute": ("divide", bed, whole)},
        Place.SINKING: {"area": top},
        Place.ONE_CELL: {"area": ("multiply", Quantity(DELTA), area), "absolute": Quantity(DELTA)},
        Place.SHARED: {
            "area": ("divide", volume, depth),
            "absolute": ("divide", volume, ("multiply", whole, depth)),
        },
    }
    return sizes[place].get(basis, 1.0)


def landing(expressions: Expressions, key: str, term: Any) -> Any:
    """The part of a flux to the bed that lands in the cell from which it comes."""
    if placement.acts_on_bed(expressions.structure, key):
        return term
    top, bed = expressions.size("layer_area"), expressions.size("bed_area")
    return ("scaled", ("divide", bed, top), term)


def mixing(expressions: Expressions, pool: str) -> Iterator[tuple[int, Any]]:
    """What a cell gains by its exchange of water with the cells above and below, per area of lake."""
    own, exchange = (pool, "concentration"), (str(expressions.structure.mixing), "exchange")
    for side, where in (("above", ()), ("below", ("below",))):
        difference = ("subtract", Quantity(own, (side,)), Quantity(own))
        yield (
            1,
            (
                "scaled",
                ("divide", expressions.quantity(exchange, where), expressions.size("area")),
                difference,
            ),
        )


def remarks(expressions: Expressions, pool: str) -> Iterator[str]:
    """What passes between cells, besides the mixing."""
    structure = expressions.structure
    is_wet = structure.in_water(pool)
    yield "In each cell." if is_wet else "On each cell's share of the bed."
    for key in structure.transfers:
        wired, sinks = structure.processes[key], _place(expressions, key) is Place.SINKING
        if sinks and pool in structure.parts(wired.source):
            yield f"It also gains what {key} takes from the cell above, less what lands on that cell's bed."
        if wired.target == pool and not (is_wet or sinks or placement.acts_on_bed(structure, key)):
            yield f"The rest of {key} falls past, and lands on the bed of the cells below."
    if is_wet and structure.streams:
        yield "Water that flows between the depths of inflows and outlets also carries it from cell to cell."
