"""Particles dissolve."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import parameter


@process
class Leaching(Flux):
    """Particles turn over at a fixed rate, and those that are not buried dissolve.

        Λ = (1 − b) κ P    [g/m3/day]

    Reference: McCullough et al. (2018), Eq. 1.3 and 3.3, which leave κ = 1/day unwritten.
    """

    rate = parameter("1/day", default=1, description="Turnover of particles", symbol=r"\kappa")
    buried_fraction = parameter("1", default=0, bounds=(0, 1), description="Share that is buried", symbol="b")

    def flux(self) -> Any:
        return (1 - self.buried_fraction) * self.rate * self.source
