"""Pools: the state of a model."""

import difflib
from typing import ClassVar

from lakeproc.core.errors import ModelError, nearest
from lakeproc.core.process import Process, Wired, process
from lakeproc.core.substances import BY_SPELLING, MOLAR_MASS
from lakeproc.core.variables import LAYERS, parameter


@process
class Pool(Process):
    """A well-mixed mass of one substance in the water. Fluxes and results see its concentration."""

    role = "pool"
    in_water: ClassVar[bool] = True

    initial = parameter("g/m3", default=0, description="Concentration at the start")

    @classmethod
    def of(cls, substance: str, *, layer: str | None = None) -> Wired:
        """A pool of "carbon", "oxygen" or any other substance, in every layer or in the one named."""
        if not isinstance(substance, str) or not substance:
            raise ModelError(f"A pool holds a named substance, such as 'carbon', not {substance!r}.")
        substance = BY_SPELLING.get(substance, substance)
        if substance not in MOLAR_MASS and difflib.get_close_matches(
            substance.lower(), MOLAR_MASS, cutoff=0.8
        ):
            raise ModelError(f"Unknown substance {substance!r}. {nearest(substance, MOLAR_MASS)}")
        if layer not in (None, *LAYERS) or (layer and not cls.in_water):
            raise ModelError(
                f"{cls.__name__} cannot live in {layer!r}. {nearest(layer, LAYERS * cls.in_water)}"
            )
        return Wired(cls, substance=substance, place=layer)


@process
class SedimentPool(Pool):
    """A mass of one substance on the lake bed, per area of lake. It exchanges with the water above it."""

    in_water = False

    initial = parameter("g/m2", default=0, description="Mass per area of lake at the start")


@process
class Total(Process):
    """The sum of several pools, or of several fluxes. A flux from a total of pools draws on each in proportion."""

    role = "total"

    @classmethod
    def of(cls, *keys: str) -> Wired:
        if not keys or len(set(keys)) < len(keys):
            raise ModelError(f"A total needs the keys of its parts, each once, not {keys}.")
        return Wired(cls, members=keys)
