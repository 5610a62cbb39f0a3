"""Notices what must stop a member. On symbols that marks it as failed; on numbers it raises the cause."""

from collections.abc import Iterable

import numpy as np

from lakeproc.core.errors import InputError, SolverError
from lakeproc.core.scene import Scene
from lakeproc.core.structure import Ref, Structure, input_name
from lakeproc.engine.system.limiter import Moved
from lakeproc.engine.system.site import Site


def check_gaps(site: Site, scene: Scene, inputs: Iterable[Ref]) -> None:
    """An input may be missing in a layer only while that layer is absent."""
    structure = scene.structure
    for ref in inputs:
        if site.may_lack(ref) and not (structure.inputs[input_name(ref)].may_be_missing or scene.lacks(ref)):
            for box in structure.boxes[1:]:
                value = site.number(ref, box)
                is_gap = np.logical_and(scene.present(box), np.not_equal(value, value))
                if site.when is not None and is_gap:
                    raise InputError(
                        f"{input_name(ref)} is missing (NaN) in the {structure.layers[box]}{site.when}, "
                        "which exists then. Fill the gap."
                    )
                site.fail(is_gap)


def passing(structure: Structure, role: str) -> list[str]:
    """The fluxes or events between two boundaries. No pool would show that one of them has turned NaN."""
    ends = {key: (wired.source, wired.target) for key, wired in structure.processes.items()}
    return [key for key in ends if structure.roles[key] == role and not any(map(structure.parts, ends[key]))]


def check_passing(site: Site, structure: Structure, moved: Moved, role: str) -> None:
    for key in passing(structure, role):
        site.fail(np.logical_not(moved.asked.get(key, 0.0) < np.inf))


def refuse_unless_finite(scene: Scene, moved: Moved, when: str) -> None:
    structure = scene.structure
    for key, asked in moved.asked.items():
        if not np.isfinite(asked):
            boxes = structure.boxes if key in structure.transfers else []
            box = next((box for box in boxes if not np.isfinite(scene.rate(key, box))), 0)
            cause = scene.first_not_finite(box)
            state = "NaN" if np.isnan(asked) else "infinite"
            raise SolverError(
                f"The {structure.roles[key]} {structure.label(key)} turned {state}{when}. "
                + (f"The first such value is {input_name(cause)}. " if cause else "")
                + "Look for a division by zero, or a root or logarithm of a negative number."
            )
