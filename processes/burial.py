"""Particles are lost to the sediment."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import parameter


@process
class Burial(Flux):
    """Particles turn over at a fixed rate, and a share of them is buried.

        B = b κ P    [g/m3/day]

    Reference: McCullough et al. (2018), Eq. 2.3 and 4.2, which leave κ = 1/day unwritten.
    """

    rate = parameter("1/day", default=1, description="Turnover of particles", symbol=r"\kappa")
    buried_fraction = parameter("1", default=1, bounds=(0, 1), description="Share that is buried", symbol="b")

    def flux(self) -> Any:
        return self.buried_fraction * self.rate * self.source
