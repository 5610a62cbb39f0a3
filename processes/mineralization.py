"""Organic carbon is respired."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import needs, parameter


@process
class Mineralization(Flux):
    """First-order decay. A temperature response, such as `ThetaResponse`, supplies f.

        R = k f D    [g/m3/day]

    Reference: McCullough et al. (2018), Eq. 1.4; Hanson et al. (2014), Eq. 2 and 5.
    """

    rate = parameter("1/day", default=0.001, description="Rate at the reference temperature", symbol="k")
    temperature_factor = needs("temperature_factor", "1", symbol="f_T")

    def flux(self) -> Any:
        return self.rate * self.temperature_factor * self.source
