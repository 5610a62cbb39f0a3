"""Ice shades and seals a lake."""

from typing import Any

from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter


@process
class Ice(Process):
    """The shares of gas exchange and of light that remain under an ice cover i, from 0 to 1.

        c = 1 − i (1 − c_ice),  τ = 1 − i (1 − τ_ice)    [1]

    Reference: Delany et al. (2023), Table 3.
    """

    gas = parameter("1", default=0.1, bounds=(0, 1), description="Gas exchange under ice", symbol="c_{ice}")
    light = parameter("1", default=0.05, bounds=(0, 1), description="Light under ice", symbol=r"\tau_{ice}")
    ice = needs("ice", "1", symbol="i")

    @diagnostic("1", symbol="c", per_layer=False)
    def open_water(self) -> Any:
        """Gas exchange over that without ice"""
        return 1 - self.ice * (1 - self.gas)

    @diagnostic("1", symbol=r"\tau", per_layer=False)
    def light_transmission(self) -> Any:
        """Light over that without ice"""
        return 1 - self.ice * (1 - self.light)
