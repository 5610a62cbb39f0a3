"""What a column adds to a system: the values that are handed down from cell to cell, and the water that moves."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from lakeproc.core import placement
from lakeproc.core.aliases import Number
from lakeproc.core.errors import SolverError
from lakeproc.core.graph import where
from lakeproc.core.laws import Check
from lakeproc.core.scene import HANDED, Memory, Scene, looks_at
from lakeproc.core.structure import Ref
from lakeproc.core.topology.column import ABOVE, MEAN_ABOVE, TOP
from lakeproc.core.variables import Diagnostic, Need
from lakeproc.engine.system.site import OfInputs, Site

DOWN, UP = ("water", "down"), ("water", "up")  # in a cell's state: the m3 a day that cross its top


class Crossing(NamedTuple):
    """The water that goes each way through the top of a cell, in m3 a day."""

    down: Number
    up: Number


class Handed(NamedTuple):
    key: Hashable  # under which it is sent
    unit: str


def handed(check: Check) -> dict[Memory, Handed]:
    """The quantities that a cell is told by the one above it.

    What depends on the inputs alone is not among them, unless it is a mean: any cell can work it out for another.
    """
    structure, looks = check.structure, dict[Memory, str]()
    flows = [each.flow for each in structure.streams.values()] + (
        structure.water.refs if structure.water else []
    )
    looks |= {(flow, TOP): "m3/day" for flow in flows}
    for key, name in sorted(check.used):
        declared = structure.declared.get(key, {}).get(name)
        if isinstance(declared, Need) and (box := looks_at(structure, declared, 0)):
            looks[structure.sources[key, name], box] = declared.unit
        elif isinstance(declared, Diagnostic) and not declared.per_layer:
            looks[(key, name), TOP] = declared.unit
    found = {}
    for (ref, box), unit in looks.items():
        place, is_of_inputs = (ref, HANDED[box]), _is_of_inputs(check, ref, box)
        if ref[0] not in structure.plain and (box == MEAN_ABOVE or not is_of_inputs):
            found[place] = Handed(OfInputs(place) if is_of_inputs else place, unit)
    return found


def _is_of_inputs(check: Check, ref: Ref, box: int) -> bool:
    structure = check.structure
    for key, name in check.behind(ref, carried=False):
        declared = structure.declared.get(key, {}).get(name)
        if key in structure.processes and declared is None:  # a pool, a flux or a total
            return False
        if isinstance(declared, Need) and (declared.previous or (declared.above and box == ABOVE)):
            return False
    return True


def handed_down(scene: Scene, places: dict[Memory, Handed]) -> dict[Hashable, Number]:
    """What a cell tells the one below it."""
    told = {}
    for place, (key, unit) in places.items():
        told[key] = scene.supplied(place[0], TOP if place[1] == HANDED[TOP] else 0, unit).value
        if place[1] == HANDED[MEAN_ABOVE]:
            told[key] = scene.memory[place] + told[key] * scene.geometry("thickness")
    return told


def crossing(site: Site, scene: Scene) -> Crossing:
    """Mixing goes both ways, and the flow from inflows to outlets one way."""
    structure = scene.structure
    key = str(structure.mixing)
    exchange, rising = scene.measure((key, "exchange"), 0).value, placement.rising(scene)
    is_valid = np.logical_and(exchange >= 0, exchange < np.inf)
    if site.when is not None and not is_valid:
        raise SolverError(
            f"The mixing of {structure.label(key)} turned {'negative' if exchange < 0 else exchange}{site.when}. "
            "Check the law or the values that give its diffusivity."
        )
    exchange = where(is_valid, exchange, np.nan)
    return Crossing(exchange + np.maximum(-rising, 0.0), exchange + np.maximum(rising, 0.0))
