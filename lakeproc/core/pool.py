"""Pools: the state of a model."""

from typing import ClassVar

from lakeproc.core.boundaries import Boundary
from lakeproc.core.errors import ModelError, nearest
from lakeproc.core.process import Process, Wired, process
from lakeproc.core.substances import substance_named
from lakeproc.core.variables import LAYERS, parameter


@process
class Pool(Process):
    """A well-mixed mass of one substance in the water. Fluxes and results see its concentration."""

    role = "pool"
    in_water: ClassVar[bool] = True

    initial = parameter("g/m3", default=0, description="Concentration at the start")

    @classmethod
    def of(cls, substance: str, *, layer: str | None = None, instead_of: Boundary | None = None) -> Wired:
        """A pool of "carbon", "oxygen" or any other substance, in every layer or in the one named.

        With `instead_of`, the model tracks what a boundary stood for: each flux of this substance that
        is wired to that boundary goes to this pool.
        """
        if not isinstance(instead_of, Boundary | None):
            raise ModelError(f"`instead_of` takes a boundary, such as lp.INORGANIC, not {instead_of!r}.")
        substance = substance_named(substance)
        if layer not in (None, *LAYERS) or (layer and not cls.in_water):
            raise ModelError(
                f"{cls.__name__} cannot live in {layer!r}. {nearest(layer, LAYERS * cls.in_water)}"
            )
        return Wired(cls, substance=substance, place=layer, instead_of=instead_of)


@process
class SedimentPool(Pool):
    """A mass of one substance on the lake bed, per area of lake. It exchanges with the water above it."""

    in_water = False

    initial = parameter("g/m2", default=0, description="Mass per area of lake at the start")


@process
class Total(Process):
    """The sum of several pools, or of several fluxes. A flux from pools draws on each in proportion."""

    role = "total"

    @classmethod
    def of(cls, *keys: str) -> Wired:
        if not keys or not all(isinstance(key, str) for key in keys) or len(set(keys)) < len(keys):
            raise ModelError(
                f"A total needs the keys of its parts, each once, as in .of('a', 'b'), not {keys}."
            )
        return Wired(cls, members=keys)
