"""Particles sink. In a stratified lake, what leaves the epilimnion enters the hypolimnion."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import parameter


@process
class Settling(Flux):
    """Particles sink at a fixed speed.

        F = w P    [g/m2/day]

    Reference: Delany et al. (2023), Eq. 15.
    """

    velocity = parameter("m/day", default=1, description="Sinking speed", symbol="w")

    def flux(self) -> Any:
        return self.velocity * self.source
