"""Pools: the state of a model."""

from typing import ClassVar

from lakeproc.core.boundaries import Boundary
from lakeproc.core.errors import ModelError, nearest
from lakeproc.core.process import Process, Wired, process
from lakeproc.core.substances import substance_named
from lakeproc.core.variables import LAYERS, parameter


@process
class Pool(Process):
    """A well-mixed mass of one substance in the water. Fluxes and results see its concentration.

    Examples
    --------
    >>> import lakeproc as lp
    >>> lp.Pool.of("carbon")
    Pool of carbon
    """

    role = "pool"
    in_water: ClassVar[bool] = True

    initial = parameter("g/m3", default=0, description="Concentration at the start")

    @classmethod
    def of(cls, substance: str, *, layer: str | None = None, instead_of: Boundary | None = None) -> Wired:
        """Make a pool of one substance.

        Parameters
        ----------
        substance : str
            "carbon", "oxygen" or any other substance.
        layer : str, optional
            "epilimnion" or "hypolimnion". By default the pool lives in every layer.
        instead_of : Boundary, optional
            With this, the model tracks what a boundary stood for: each flux of this substance that is wired to that
            boundary goes to this pool.

        Returns
        -------
        Wired
            An entry for `lp.Model` or `sim.add`.

        Examples
        --------
        >>> import lakeproc as lp
        >>> lp.Pool.of("carbon", instead_of=lp.INORGANIC)
        Pool of carbon instead of INORGANIC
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
    """A mass of one substance on the lake bed, per area of lake. It exchanges with the water above it.

    Examples
    --------
    >>> import lakeproc as lp
    >>> lp.SedimentPool.of("carbon")
    SedimentPool of carbon
    """

    in_water = False

    initial = parameter("g/m2", default=0, description="Mass per area of lake at the start")


@process
class Total(Process):
    """The sum of several pools, or of several fluxes. A flux from pools draws on each in proportion.

    Examples
    --------
    >>> import lakeproc as lp
    >>> lp.Total.of("doc_labile", "doc_recalcitrant")
    Total of doc_labile + doc_recalcitrant
    """

    role = "total"

    @classmethod
    def of(cls, *keys: str) -> Wired:
        """Make the total of some pools, or of some fluxes.

        Parameters
        ----------
        *keys : str
            The keys of its parts, each once. All must hold or move the same substance.

        Returns
        -------
        Wired
            An entry for `lp.Model` or `sim.add`.

        Examples
        --------
        >>> import lakeproc as lp
        >>> lp.Total.of("stream_load", "rain_load")
        Total of stream_load + rain_load
        """
        if not keys or not all(isinstance(key, str) for key in keys) or len(set(keys)) < len(keys):
            raise ModelError(
                f"A total needs the keys of its parts, each once, as in .of('a', 'b'), not {keys}."
            )
        return Wired(cls, members=keys)
