"""The balance of a lake's water. Volumes are in m3, and flows in m3 a day.

A lake of fixed volume lets out whatever it gains, unless its outflow is given. A reservoir's volume is part of
the state, and what would raise it above the brim spills.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import Node, where
from lakeproc.core.shared import SHARED

if TYPE_CHECKING:
    from lakeproc.core.scene import Scene
    from lakeproc.core.structure import Ref

OUTLET = "outflow_discharge"
# The shared names of the flows, each with its sign in the balance
SIGNS = {"discharge": 1, "groundwater_discharge": 1, "precipitation": 1, "evaporation": -1, OUTLET: -1}
PER_AREA = ("precipitation", "evaporation")
OUTFLOW, SPILL = "outflow", "spill"  # results, under the geometry's key

DRY = 1e-9  # the share of its capacity at which a reservoir has dried out
FULL = 1 - 1e-12  # rounding must not leave room in a full reservoir
OVERFULL = 1 + 1e-6  # a solver's error may leave a reservoir this full


@dataclass(frozen=True)
class Water:
    """Where a model's flows come from. `flows` holds all but the `outlet`, each with its shared name."""

    outlet: Ref
    flows: dict[Ref, str]

    @property
    def refs(self) -> list[Ref]:
        return [self.outlet, *self.flows]


class Surplus(NamedTuple):
    """What a reservoir does with the water that it gains."""

    stored: Number
    spilled: Number


def is_absent(value: Number) -> bool:
    """Whether a value is the NaN that stands for a flow that was not given."""
    return not isinstance(value, Node) and bool(np.isnan(value))


def flow(scene: Scene, ref: Ref, name: str) -> Number:
    """One flow as it is given or computed, or 0 if it is neither."""
    if scene.lacks(ref):
        return 0.0
    value = scene.as_supplied(ref, scene.structure.topology.top, SHARED[name].unit).value
    return value * scene.geometry("area") if name in PER_AREA else value


def total(scene: Scene, sign: int) -> Number:
    """All the gains (+1), or all the losses (-1) but that through the outlet."""
    flows = _water(scene).flows
    return sum(flow(scene, ref, name) for ref, name in flows.items() if SIGNS[name] == sign)


def net(scene: Scene) -> Number:
    """What the lake gains, before any spill."""
    return total(scene, 1) - total(scene, -1) - flow(scene, _water(scene).outlet, OUTLET)


def volume(scene: Scene) -> Number:
    if scene.structure.is_column:
        return scene.geometry("area") * scene.geometry("mean_depth")
    return sum(scene.geometry("volume", box) for box in scene.structure.boxes)


def outflow(scene: Scene) -> Number:
    """All the water that leaves through the outlet."""
    structure, outlet = scene.structure, _water(scene).outlet
    if structure.stores_water:
        return flow(scene, outlet, OUTLET) + surplus(scene).spilled
    if not scene.lacks(outlet):
        return flow(scene, outlet, OUTLET)
    kept: Number = 0.0
    # If the volume is given as changing, its latest rise stays in the lake.
    if scene.masses is not None and not structure.is_column:
        before = sum(scene.memory[(structure.geometry, "volume"), box] for box in structure.boxes)
        kept = (volume(scene) - before) / scene.measure(structure.inputs["time_step"].ref, 0).value
    return np.maximum(net(scene) - kept, 0.0)


def surplus(scene: Scene) -> Surplus:
    """A reservoir stores no more than fills it by the end of the step."""
    held, capacity, gain = volume(scene), scene.geometry("capacity"), net(scene)
    room = where(held < FULL * capacity, capacity - held, 0.0)
    stored = np.minimum(gain, room / scene.duration)
    # A run that goes on from a larger lake starts above the brim, and loses that water within a few days.
    stored = stored - np.maximum(held - OVERFULL * capacity, 0.0) / np.maximum(scene.duration, 1.0)
    return Surplus(stored, gain - stored)


def _water(scene: Scene) -> Water:
    assert scene.structure.water is not None
    return scene.structure.water
