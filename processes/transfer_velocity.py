"""How fast gases cross the surface. Each variant supplies the velocities of oxygen and of carbon dioxide."""

from typing import Any

import numpy as np

from lakeproc.core.measure import magnitude, quantity
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter

# Schmidt numbers in fresh water as cubics in °C, highest power first; fitted for 4 to 35 °C
SCHMIDT_OXYGEN = (-0.0216, 2.142, -86.04, 1568)
SCHMIDT_CO2 = (-0.0219, 2.208, -91.24, 1742)
SCHMIDT_METHANE = (-0.0241, 2.413, -98.12, 1824)


@process
class ConstantTransferVelocity(Process):
    """One velocity for all gases and all weather.

        k = constant    [m/day]

    Reference: McCullough et al. (2018), Table 2.
    """

    velocity = parameter("m/day", default=0.7, description="Transfer velocity", symbol="k")

    @diagnostic("m/day", symbol="k_{O_2}", per_layer=False)
    def oxygen_transfer_velocity(self) -> Any:
        """Transfer velocity of oxygen"""
        return self.velocity

    @diagnostic("m/day", symbol="k_{CO_2}", per_layer=False)
    def co2_transfer_velocity(self) -> Any:
        """Transfer velocity of carbon dioxide"""
        return self.velocity


@process
class ColeCaraco(Process):
    """Transfer driven by the wind U (m/s at 10 m), scaled to each gas by its Schmidt number Sc.

        k = (2.07 + 0.215 U^1.7) (Sc / 600)^−0.5    [cm/h]

    Reference: Cole and Caraco (1998), scaled as in LakeMetabolizer (Winslow et al. 2016).
    """

    wind_speed = needs("wind_speed", "m/s", symbol="U")
    temperature = needs("temperature", "degC", symbol="T")

    @diagnostic("m/day", symbol="k_{O_2}", per_layer=False)
    def oxygen_transfer_velocity(self) -> Any:
        """Transfer velocity of oxygen"""
        return self.scaled(SCHMIDT_OXYGEN)

    @diagnostic("m/day", symbol="k_{CO_2}", per_layer=False)
    def co2_transfer_velocity(self) -> Any:
        """Transfer velocity of carbon dioxide"""
        return self.scaled(SCHMIDT_CO2)

    @diagnostic("m/day", symbol="k_{600}", per_layer=False)
    def k600(self) -> Any:
        """Transfer velocity at a Schmidt number of 600"""
        return quantity(2.07 + 0.215 * magnitude(self.wind_speed, "m/s") ** 1.7, "cm/h")

    def scaled(self, schmidt: tuple[float, ...]) -> Any:
        return self.k600 / np.sqrt(np.polyval(schmidt, magnitude(self.temperature, "degC")) / 600)
