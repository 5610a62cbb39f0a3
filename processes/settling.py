"""Particles sink. In a stratified lake, what leaves the epilimnion enters the hypolimnion."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.measure import magnitude, quantity
from lakeproc.core.process import process
from lakeproc.core.variables import diagnostic, parameter


@process
class Settling(Flux):
    """Particles sink at a fixed speed.

        F = w P    [g/m2/day]

    Reference: Delany et al. (2023), Eq. 15.
    """

    velocity = parameter("m/day", default=1, description="Sinking speed", symbol="w")

    def flux(self) -> Any:
        return self.velocity * self.source


@process
class StokesSettling(Settling):
    """Particles sink at a speed that grows with the square of their diameter d (µm).

        w = 0.0188 (d / 2)²    [m/day]

    Reference: Hanson et al. (2004), Table 1, which divides by the lake's depth where we use the layer's.
    """

    diameter = parameter("um", default=5, description="Diameter of the particles", symbol="d")

    @diagnostic("m/day", symbol="w", per_layer=False)
    def velocity(self) -> Any:
        """Sinking speed"""
        return quantity(0.0188 * (magnitude(self.diameter, "um") / 2) ** 2, "m/day")
