"""Algae die."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import parameter


@process
class AlgalDeath(Flux):
    """Living particles turn into dead ones. Give the rate over `layer` to make it faster in the dark.

        F = m L    [g/m3/day]

    Reference: Hanson et al. (2004), Tables 1 and 2.
    """

    rate = parameter("1/day", default=0.03, description="Death rate", symbol="m")

    def flux(self) -> Any:
        return self.rate * self.source
