"""Oxygen that is pumped into a lake."""

from lakeproc.core.aliases import Number
from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import needs, parameter


@process
class Oxygenation(Flux):
    """A pump supplies oxygen S, of which a share e stays in the water.

        F = e S    [g O2/m3/day]

    `oxygen_supply` is the pump's output over the volume that it feeds. Give it by depth or by layer, with 0 elsewhere.

    Reference: ours, for the pump in Falling Creek Reservoir that Carey et al. (2022) model as a scaled inflow.
    """

    substance = "oxygen"
    efficiency = parameter("1", default=1, description="Share of the supply that stays", symbol="e")
    supply = needs("oxygen_supply", "g O2/m3/day", symbol="S")

    def flux(self) -> Number:
        return self.efficiency * self.supply
