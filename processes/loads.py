"""What the catchment, the shore and the sky bring."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import needs, parameter


@process
class StreamLoad(Flux):
    """What the surface inflow carries. For a measured series, write `.using(concentration="inflow_doc")`.

        S = c Q    [g/day]

    Reference: Hanson et al. (2014), Eq. 10d; McCullough et al. (2018), Eq. 1.11.
    """

    concentration = parameter("g/m3", description="Concentration in the inflow", symbol="c_{in}")
    discharge = needs("discharge", "m3/day", symbol="Q")

    def flux(self) -> Any:
        return self.concentration * self.discharge


@process
class GroundwaterLoad(StreamLoad):
    """What groundwater carries.

        W = c Q_g    [g/day]

    Reference: Hanson et al. (2014), Eq. 10c; McCullough et al. (2018), Eq. 1.12.
    """

    concentration = parameter("g/m3", default=10, description="Concentration in groundwater", symbol="c_g")
    discharge = needs("groundwater_discharge", "m3/day", symbol="Q_g")


@process
class RainLoad(Flux):
    """What falls with rain and snow.

        U = c r    [g/m2/day]

    Reference: Hanson et al. (2014), Eq. 10e; McCullough et al. (2018), Eq. 1.21.
    """

    concentration = parameter("g/m3", default=2, description="Concentration in precipitation", symbol="c_r")
    precipitation = needs("precipitation", "m/day", symbol="r")

    def flux(self) -> Any:
        return self.concentration * self.precipitation


@process
class WetlandLoad(Flux):
    """What seeps from wetlands along the shore.

        M = w p_wet L    [g/day]

    Reference: Hanson et al. (2014), Eq. 10b; McCullough et al. (2018), Eq. 1.22.
    """

    rate = parameter("g/m/day", default=1, description="Load per length of wetland shore", symbol="w")
    share = parameter("1", bounds=(0, 1), description="Share of the shore that is wetland", symbol="p_{wet}")
    shoreline = needs("shoreline", "m", symbol="L")

    def flux(self) -> Any:
        return self.rate * self.share * self.shoreline


@process
class LitterLoad(Flux):
    """Leaves and other matter blown in from the shore. Open shore gives a fraction ω of what forest does.

        C = a (p_can + ω (1 − p_can)) L    [g/day]

    Reference: Hanson et al. (2014), Eq. 10a, with ω = 0.2; McCullough et al. (2018), Eq. 2.21, with ω = 0.
    """

    rate = parameter("g/m/day", default=1, description="Load per length of forested shore", symbol="a")
    canopy = parameter("1", bounds=(0, 1), description="Share of the shore under forest", symbol="p_{can}")
    open_shore = parameter(
        "1", default=0, bounds=(0, 1), description="Load of open shore, relative", symbol=r"\omega"
    )
    shoreline = needs("shoreline", "m", symbol="L")

    def flux(self) -> Any:
        return self.rate * (self.canopy + self.open_shore * (1 - self.canopy)) * self.shoreline
