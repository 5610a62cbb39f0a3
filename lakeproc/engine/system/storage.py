"""A reservoir's water as a part of the state, which must not run out."""

import numpy as np

from lakeproc.core import water
from lakeproc.core.aliases import Number
from lakeproc.core.errors import SolverError
from lakeproc.core.graph import where
from lakeproc.core.scene import Scene
from lakeproc.engine.system.site import STAGE, Site


def _least(scene: Scene) -> Number:
    return water.DRY * scene.geometry("capacity")


def check_lasts(site: Site, scene: Scene, length: Number) -> None:
    """Fail at the start of a row in which the water is sure to run out, so that no solver has to try.

    Losses may ease as the lake shrinks. So it takes the present losses or those of an empty lake, whichever are
    less.
    """
    slot, least = (scene.structure.geometry, 0), _least(scene)
    empty = scene.with_masses({**(scene.masses or {}), slot: least})
    gain = np.maximum(water.net(scene), water.net(empty))
    _fail_if(site, scene, site[STAGE, slot] + gain * length <= least)


def check_left(site: Site, scene: Scene) -> None:
    """Fail if the row's steps have left no water."""
    _fail_if(site, scene, site[STAGE, (scene.structure.geometry, 0)] <= _least(scene))


def _fail_if(site: Site, scene: Scene, is_dry: Number) -> None:
    structure = scene.structure
    if site.when is not None and is_dry:
        raise SolverError(
            f"The lake {structure.label(structure.geometry)} dries out{site.when}, as it loses more water than "
            "it gains. Check its flows and their units, lower outflow_discharge, or end the run earlier."
        )
    site.fail(is_dry)
    slot = (structure.geometry, 0)
    site[STAGE, slot] = where(is_dry, np.nan, site[STAGE, slot])
