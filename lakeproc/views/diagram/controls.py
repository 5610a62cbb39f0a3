"""What controls a flux: the pools and drivers that its rate law reads, directly or through other processes."""

from __future__ import annotations

from dataclasses import dataclass

from lakeproc.core.structure import FORCING, Ref
from lakeproc.engine.model import RunnableModel
from lakeproc.views.diagram.arrows import Arrow

_CLOCK = ("time_step", "year_length")  # They serve only to measure time.


@dataclass(frozen=True)
class Controls:
    """The pools and drivers on which a flux depends.

    `feedbacks` are those of the `pools` that its law reads by name, and not merely as its own source or
    target.
    """

    pools: tuple[str, ...] = ()
    feedbacks: tuple[str, ...] = ()
    drivers: tuple[str, ...] = ()


def controls_of(model: RunnableModel, arrow: Arrow) -> Controls:
    """What controls an arrow. The lake's size and layers are left out, since they bear on every flux."""
    structure = model.structure
    if arrow.kind in ("mixing", "routing"):
        return Controls()
    pools, feedbacks, seen = set[str](), set[str](), set[Ref]()
    waiting = [(key, "flux") for key in arrow.keys]
    while waiting:
        key, name = ref = waiting.pop()
        if ref in seen or key == structure.geometry:
            continue
        seen.add(ref)
        if key in structure.transfers and name in ("source", "target"):
            ends = structure.parts(getattr(structure.processes[key], name))
            (pools if key in arrow.keys else feedbacks).update(ends)
        elif key in structure.pools and name == "concentration":
            feedbacks.add(key)
        elif ref in structure.sources:
            waiting.append(structure.sources[ref])
        elif structure.roles.get(key) == "total":
            waiting += [(part, str(structure.own_value(part))) for part in structure.parts(key)]
        else:
            waiting += [(key, read) for read in model.check.reads.get(ref, ())]
    drivers = {name for key, name in seen if key == FORCING or key in structure.plain} - set(_CLOCK)
    return Controls(
        tuple(pool for pool in structure.pools if pool in pools | feedbacks),
        tuple(pool for pool in structure.pools if pool in feedbacks),
        tuple(sorted(drivers)),
    )
