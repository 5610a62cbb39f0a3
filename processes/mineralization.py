"""Organic carbon is respired."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter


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


@process
class OxygenLimitation(Process):
    """Respiration slows as oxygen runs out.

        f_O = O / (K + O)    [1]

    Reference: Delany et al. (2023), Table 2.
    """

    half_saturation = parameter(
        "g O2/m3", default=0.5, bounds=(1e-9, None), description="Oxygen at half speed", symbol="K"
    )
    oxygen = needs("oxygen", "g O2/m3", symbol="O")

    @diagnostic("1", symbol="f_O")
    def oxygen_factor(self) -> Any:
        """Respiration over that with ample oxygen"""
        return self.oxygen / (self.half_saturation + self.oxygen)


@process
class OxicMineralization(Mineralization):
    """First-order decay that needs oxygen. Couple it to its oxygen pool with `.consuming`.

        R = k f f_O D    [g/m3/day]

    Reference: Delany et al. (2023), Table 2.
    """

    oxygen_factor = needs("oxygen_factor", "1", symbol="f_O")

    def flux(self) -> Any:
        return super().flux() * self.oxygen_factor


@process
class SedimentRespiration(Flux):
    """The bed respires carbon that the model does not track. Wired from `lp.SEDIMENT`, it acts in the bottom layer.

        R = r f f_O    [g C/m2/day]

    Reference: Delany et al. (2023), Table 2.
    """

    substance = "carbon"
    rate = parameter(
        "g C/m2/day", default=0.1, description="Rate at the reference temperature", symbol="r_{sed}"
    )
    temperature_factor = needs("temperature_factor", "1", symbol="f_T")
    oxygen_factor = needs("oxygen_factor", "1", symbol="f_O")

    def flux(self) -> Any:
        return self.rate * self.temperature_factor * self.oxygen_factor


@process
class FocusedSedimentRespiration(SedimentRespiration):
    """Fine sediment gathers in the deep, so the bed respires most there. z is the depth of a column's cell.

        R = r (z / z_m)^q f f_O    [g C/m2/day]

    Here r is the rate at the greatest depth z_m. With q = 0, this is `SedimentRespiration`.

    Reference: Delany et al. (2023), Table 2. The factor for depth is ours.
    """

    focusing = parameter("1", default=2, description="Power of the relative depth", symbol="q")
    depth = needs("centre_depth", "m", symbol="z")
    max_depth = needs("max_depth", "m", symbol="z_m")

    def flux(self) -> Any:
        return super().flux() * (self.depth / self.max_depth) ** self.focusing
