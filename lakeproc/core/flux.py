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
        """Wire the process from one pool (by its key) or boundary to another.

        `layer` confines it to "epilimnion", "hypolimnion" or "bottom" (the deepest layer there is), or
        extends it to "both". `only` confines it to the "rivers" or the "lakes" of a network.
        `substance` matters only between two boundaries, where it defaults to carbon.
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
    """

    role = "flux"

    def flux(self) -> Any:
        raise ModelError(
            "it has no rate law. Give the class a method `def flux(self):` that returns the rate."
        )


class Event(_Transfer):
    """A process that moves mass at once, at the start of a row and before its fluxes.

    `amount` returns a mass, a mass per area or a concentration, and 0 when nothing happens. An event that
    names its day, by `day_of_year` or `calendar_date`, is asked once for each day however the rows are cut.
    """

    role = "event"

    def amount(self) -> Any:
        raise ModelError(
            "it has no law. Give the class a method `def amount(self):` that returns what moves."
        )
