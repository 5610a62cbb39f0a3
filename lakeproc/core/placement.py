"""Where in a water column a flux or event acts.

The rules make two things hold: the sum over the cells does not depend on how thin they are, and a column that
is stirred hard is the mixed lake.
"""

from __future__ import annotations

import enum
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lakeproc.core import units, water
from lakeproc.core.aliases import Number
from lakeproc.core.boundaries import SEDIMENT, Boundary
from lakeproc.core.errors import ModelError, warn
from lakeproc.core.graph import where
from lakeproc.core.topology.column import TOP
from lakeproc.core.variables import LAYERS, Diagnostic, Parameter

if TYPE_CHECKING:
    from lakeproc.core.scene import Scene
    from lakeproc.core.structure import Ref, Structure

# The parameters that give the depths of the usual flows. Any other flow's is named after the flow.
_DEPTHS = {"discharge": "inflow", "groundwater_discharge": "groundwater", water.OUTLET: "outlet"}
DEPTH = Parameter("m", 0.0, (0.0, math.inf), "Depth at which a flow of water enters or leaves", "z_Q")


class Place(enum.Enum):
    EACH_CELL = "its law gives each cell's own rate"
    BED = "it acts on each cell's share of the bed"
    SINKING = "it leaves each cell downwards, onto the bed or into the next cell"
    ONE_CELL = "it acts in the top cell, or at the depth of its flow"
    SHARED = "its law gives the whole lake's rate, which the cells share by their volumes"


class Stream(NamedTuple):
    """A flow of water: into the lake (+1) or out of it (-1), at the depth that a parameter of the geometry gives."""

    flow: Ref
    sign: int
    depth: str


def streams(structure: Structure) -> dict[str, Stream]:
    """By key, the fluxes that carry a pool in or out with one flow of water."""
    found = {}
    for key in structure.transfers:
        wired, declared = structure.processes[key], structure.declared[key]
        flows = [(own, each.name) for own, each in declared.items() if getattr(each, "name", "") in _DEPTHS]  # type: ignore[union-attr]
        if len(flows) == 1:
            flow, sign = structure.sources[key, flows[0][0]], water.SIGNS[flows[0][1]]
            outside, inside = (wired.source, wired.target)[::sign]
            if isinstance(outside, Boundary) and structure.in_water(inside):
                name = flow[1] if flow[0] not in structure.processes or flow[1] in _DEPTHS else flow[0]
                # One flow that is both drawn off and put back has two depths.
                is_usual = water.SIGNS.get(name, 1) == sign
                stem = _DEPTHS.get(name, name) if is_usual else f"{name}_{'inflow' if sign > 0 else 'outlet'}"
                found[key] = Stream(flow, sign, f"{stem}_depth")
    return found


def place(structure: Structure, key: str, basis: str) -> Place:
    """Where a flux or event acts. `basis` says whether its rate is "absolute", per "area" or per "volume"."""
    wired = structure.processes[key]
    if basis != "volume" and key in structure.streams and not wired.place:
        return Place.ONE_CELL
    at_surface = any(isinstance(end, Boundary) and end.surface for end in (wired.source, wired.target))
    # A rate per area of bed or surface stays there, even if its law reads how thick the water is.
    is_bound = basis == "area" and (acts_on_bed(structure, key) or (at_surface and not wired.place))
    sizes = ("bed_area",) if is_bound else ("volume", "thickness", "bed_area")
    if basis != "volume" and _grows_with_cell(structure, key, sizes):
        return Place.EACH_CELL
    if acts_on_bed(structure, key):
        return Place.BED
    if basis == "volume":
        return Place.EACH_CELL
    is_areal = basis == "area" or reads(structure, key, "layer_area")
    if is_areal and structure.sinks(key):
        return Place.SINKING
    return Place.ONE_CELL if at_surface and not wired.place else Place.SHARED


def acts_on_bed(structure: Structure, key: str) -> bool:
    wired = structure.processes[key]
    return wired.place == "bottom" or structure.on_bed(wired.source)


def reads(structure: Structure, key: str, name: str) -> bool:
    return any(
        structure.sources.get((key, own)) == (structure.geometry, name) for own in structure.declared[key]
    )


def falls(structure: Structure, key: str, basis: str) -> bool:
    """Whether a flux fills a pool on the bed without settling, so that it drops at once onto the beds below."""
    is_dropped = structure.is_column and structure.sinks(key) and structure.processes[key].target != SEDIMENT
    return (
        is_dropped and not acts_on_bed(structure, key) and place(structure, key, basis) is not Place.SINKING
    )


def _grows_with_cell(
    structure: Structure, key: str, sizes: tuple[str, ...], seen: frozenset[str] = frozenset()
) -> bool:
    """Whether a process reads one of the `sizes` of its cell, another flux, or an amount made of those."""
    if any(reads(structure, key, name) for name in sizes):
        return True
    for (reader, _), (supplier, name) in structure.sources.items():
        if reader != key or supplier not in structure.processes or supplier in (*seen, structure.geometry):
            continue
        declared = structure.declared[supplier].get(name)
        if declared is None and structure.parts(supplier)[0] in structure.transfers:
            return True
        is_amount = isinstance(declared, Diagnostic) and declared.per_layer and _is_amount(declared.unit)
        if is_amount and _grows_with_cell(structure, supplier, sizes, seen | {key}):
            return True
    return False


def _is_amount(unit: str) -> bool:
    amounts = (f"{each} d^{time}" for each in ("g", "g m-2", "m", "m3") for time in (0, -1))
    return any(units.parse(unit).dimension == units.parse(each).dimension for each in amounts)


def size(scene: Scene, key: str, basis: str) -> Number:
    """The factor that turns a law's rate into that of one cell. It is 0 where the flux does not act.

    `views/equations/cells.py` prints the same factor in fewer symbols, so change the two together.
    """
    structure, sizes = scene.structure, scene.geometry
    where_it_acts = place(structure, key, basis)
    if where_it_acts is Place.EACH_CELL:
        return {"volume": sizes("volume"), "area": sizes("layer_area"), "absolute": 1.0}[basis]
    lake = sizes("area") * sizes("mean_depth")
    whole = {"volume": lake, "area": sizes("area"), "absolute": 1.0}[basis]
    if basis == "absolute" and reads(structure, key, "layer_area") and where_it_acts is not Place.ONE_CELL:
        whole = sizes("area") / sizes("layer_area")
    if where_it_acts is Place.ONE_CELL:
        depth = sizes(structure.streams[key].depth) if key in structure.streams else 0.0
        return where(_holds(scene, depth), whole, 0.0)
    own = {Place.BED: "bed_area", Place.SINKING: "layer_area", Place.SHARED: "volume"}[where_it_acts]
    return whole / (lake if own == "volume" else sizes("area")) * sizes(own)


def _holds(scene: Scene, depth: Number) -> Number:
    """Whether a depth lies in this cell. The edge between two cells belongs to the lower one."""
    top, base = scene.geometry("top_depth"), scene.geometry("cell_base")
    is_last = scene.geometry("bed_area") >= scene.geometry("layer_area")
    return np.logical_and(depth >= top, np.logical_or(depth < base, is_last))


def rising(scene: Scene) -> Number:
    """The m3 a day that flow up through the top of a cell, because more water enters below it than leaves."""
    top, total = scene.geometry("top_depth"), 0.0
    for flow, sign, depth in dict.fromkeys(scene.structure.streams.values()):
        is_below = np.logical_and(scene.geometry(depth) >= top, top > 0)
        total = total + where(is_below, sign * scene.supplied(flow, TOP, "m3/day").value, 0.0)
    return total


def check(structure: Structure) -> None:
    """Refuse what has no meaning in a column, and warn of laws that are not meant for one."""
    column = structure.label(structure.geometry)
    if "depth" in structure.entries:
        raise ModelError(
            f"The results of {column} run over `depth`, so no process can have that key. Rename it."
        )
    for key, wired in structure.processes.items():
        if wired.place in LAYERS:
            raise ModelError(
                f"{structure.label(key)} is confined to the {wired.place}, but {column} has cells and no layers. "
                "Leave out `layer`, and let a law read `top_depth` or `light` if it should fade with depth."
            )
        if caveat := wired.cls.caveat_in_column:
            warn(f"{structure.label(key)} is not meant for the cells of {column}. {caveat}")
        if key not in structure.transfers or acts_on_bed(structure, key):
            continue
        pools = [each.pool for each in wired.couplings] + [wired.target] * (structure.roles[key] == "event")
        if beds := [pool for pool in pools if structure.on_bed(pool) and pool != SEDIMENT]:
            raise ModelError(
                f"{structure.label(key)} changes {beds[0]!r} on the bed, but acts in the open water of {column}, "
                "where a cell may have no bed. Wire it with layer='bottom'."
            )
