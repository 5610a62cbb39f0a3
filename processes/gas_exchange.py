"""Gases cross the surface. Wire each from its pool to the atmosphere; invasion is a negative flux."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import needs, parameter


@process
class OxygenExchange(Flux):
    """Oxygen leaves in proportion to its excess over saturation. Ice lowers c from 1.

        F = c k (O − O_sat)    [g O2/m2/day]

    Reference: Delany et al. (2023), Eq. 9, with the factor for ice in Table 3.
    """

    substance = "oxygen"
    velocity = needs("oxygen_transfer_velocity", "m/day", symbol="k")
    saturation = needs("oxygen_saturation", "g O2/m3", symbol="O_{sat}")
    open_water = needs("open_water", "1", symbol="c", default=1)

    def flux(self) -> Any:
        return self.open_water * self.velocity * (self.dissolved() - self.saturation)

    def dissolved(self) -> Any:
        return self.source


@process
class MixedLayerOxygenExchange(OxygenExchange):
    """Exchange for an oxygen pool that stands for the mixed layer, taken as a share m of the photic depth z.

        F = c k (O − O_sat) V / (m z)    [g O2/day]

    Reference: McCullough et al. (2018), Eq. 5.2, with the sign that the authors' program has.
    """

    caveat_in_column = (
        "It would let every cell exchange with the air, down to the bottom. Use OxygenExchange."
    )

    mixed_share = parameter(
        "1", default=0.5, bounds=(0.01, None), description="Mixing over photic depth", symbol="m"
    )
    photic_depth = needs("photic_depth", "m", symbol="z")
    volume = needs("volume", "m3", symbol="V")

    def flux(self) -> Any:
        return super().flux() * self.volume / (self.mixed_share * self.photic_depth)


@process
class CO2Exchange(OxygenExchange):
    """Carbon dioxide leaves a pool of inorganic carbon by the same law. `CarbonateSystem` supplies CO2.

        F = c k (CO2 − C_eq)    [g C/m2/day]

    Reference: Hanson et al. (2004), Methods and Table 2.
    """

    substance = "carbon"
    velocity = needs("co2_transfer_velocity", "m/day", symbol="k")
    saturation = needs("co2_saturation", "g C/m3", symbol="C_{eq}")
    co2 = needs("co2", "g C/m3", symbol="CO_2")

    def dissolved(self) -> Any:
        return self.co2
