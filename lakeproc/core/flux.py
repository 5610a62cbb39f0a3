"""Fluxes and events: the only ways in which mass moves."""

from typing import Any, ClassVar

from lakeproc.core.boundaries import Boundary
from lakeproc.core.errors import ModelError, nearest
from lakeproc.core.process import End, Process, Wired
from lakeproc.core.substances import substance_named
from lakeproc.core.variables import LAYERS

PLACES = (*LAYERS, "bottom", "both")
WATERS = ("rivers", "lakes")


class _Transfer(Process):
    substance: ClassVar[str | None] = None  # set by a law that holds for one substance only
    source: Any
    target: Any

    @classmethod
    def between(
        cls,
        source: End,
        target: End,
        *,
        layer: str | None = None,
        only: str | None = None,
        substance: str | None = None,
    ) -> Wired:
        """Wire the process from one pool or boundary to another.

        Parameters
        ----------
        source, target : str or Boundary
            Where the mass comes from and where it goes: the key of a pool, or a boundary such as `lp.SEDIMENT`.
        layer : str, optional
            Confines it to "epilimnion", "hypolimnion" or "bottom" (the deepest layer there is), or extends it
            to "both".
        only : str, optional
            Confines it to the "rivers" or the "lakes" of a network.
        substance : str, optional
            What it moves. This matters only between two boundaries, where it defaults to carbon.

        Returns
        -------
        Wired
            An entry for `lp.Model`, `sim.add` or `sim.swap`.

        Examples
        --------
        >>> import lakeproc as lp
        >>> from lakeproc import processes as p
        >>> p.Mineralization.between("doc", lp.INORGANIC, layer="hypolimnion")
        Mineralization doc -> INORGANIC in hypolimnion
        """
        for end in (source, target):
            if not isinstance(end, str | Boundary):
                raise ModelError(f"{cls.__name__}.between takes a pool's key or a boundary, not {end!r}.")
        if source == target:
            raise ModelError(f"{cls.__name__} goes from {source} to itself. Name two different ends.")
        if layer not in (None, *PLACES):
            raise ModelError(f"{cls.__name__}: there is no layer {layer!r}. {nearest(layer, PLACES)}")
        if only not in (None, *WATERS):
            raise ModelError(f"{cls.__name__} cannot be confined to {only!r}. {nearest(only, WATERS)}")
        return Wired(cls, source, target, substance and substance_named(substance), layer, only=only)


class Flux(_Transfer):
    """A process that moves mass from its source to its target at the rate that `flux` returns.

    `self.source` and `self.target` are the concentrations of the pools at its ends. The rate may be a
    mass per time, per area and time, or per volume and time. A negative rate runs backwards.

    Examples
    --------
    >>> import lakeproc as lp
    >>> @lp.process
    ... class Flocculation(lp.Flux):
    ...     rate = lp.parameter("1/day", default=0.002)
    ...
    ...     def flux(self):
    ...         return self.rate * self.source
    >>> Flocculation.between("doc", "poc")
    Flocculation doc -> poc
    """

    role = "flux"

    def flux(self) -> Any:
        """The rate law, which each subclass writes. The model calls it; you do not.

        Returns
        -------
        quantity
            A mass per time, per area and time, or per volume and time.

        Examples
        --------
        >>> import lakeproc as lp
        >>> @lp.process
        ... class Sinking(lp.Flux):
        ...     velocity = lp.parameter("m/day", default=0.5)
        ...
        ...     def flux(self):
        ...         return self.velocity * self.source  # m/day times g/m3 is a rate per area
        >>> Sinking.between("poc", lp.SEDIMENT)
        Sinking poc -> SEDIMENT
        """
        raise ModelError(
            "it has no rate law. Give the class a method `def flux(self):` that returns the rate."
        )


class Event(_Transfer):
    """A process that moves mass at once, at the start of a row and before its fluxes.

    Its method `amount` says how much. An event that names its day, by `day_of_year` or `calendar_date`, is asked
    once for each day however the rows are cut.

    Examples
    --------
    >>> import lakeproc as lp
    >>> import numpy as np
    >>> @lp.process
    ... class Harvest(lp.Event):
    ...     day = lp.parameter("1", default=200)
    ...     today = lp.needs("day_of_year", "1")
    ...
    ...     def amount(self):
    ...         return np.where(self.today == self.day, 0.5, 0) * self.source
    >>> Harvest.between("plants", lp.Boundary("harvest"))
    Harvest plants -> HARVEST
    """

    role = "event"

    def amount(self) -> Any:
        """The law of the event, which each subclass writes. The model calls it; you do not.

        Returns
        -------
        quantity
            A mass, a mass per area or a concentration, and 0 when nothing happens.

        Examples
        --------
        >>> import lakeproc as lp
        >>> @lp.process
        ... class Dose(lp.Event):
        ...     mass = lp.parameter("kg", default=2)
        ...
        ...     def amount(self):
        ...         return self.mass  # in every row
        >>> Dose.between(lp.CATCHMENT, "dye")
        Dose CATCHMENT -> dye
        """
        raise ModelError(
            "it has no law. Give the class a method `def amount(self):` that returns what moves."
        )
