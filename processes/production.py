"""Primary production. A variant supplies `net_production` and `dissolved_fraction` to two fluxes."""

from typing import Any

import numpy as np

from lakeproc.core.flux import Flux
from lakeproc.core.measure import magnitude, quantity
from lakeproc.core.process import Process, process
from lakeproc.core.variables import LAYERS, diagnostic, needs, parameter


@process
class ChlorophyllProduction(Process):
    """Production from the chlorophyll in the photic zone, X = chl z (mg/m2), spread evenly over that zone.

        G = 10^(1.18 + 0.92 log10 X + 0.014 T) if T ≥ T_min, else 0    [mg C/m2/day]
        N = (1 − r_a) G,  of which f = min(1, 0.714 X^−0.22) is dissolved

    Reference: McCullough et al. (2018), Eq. 3.1 and 3.2, after Morin et al. (1999) and Pace and
    Prairie (2005). As in the authors' program, z is the photic depth and 1 − r_a applies once.
    """

    respired_fraction = parameter(
        "1", default=0.8, bounds=(0, 1), description="Share that algae respire", symbol="r_a"
    )
    coldest = parameter("degC", default=4, description="No production below this", symbol="T_{min}")
    chlorophyll = needs("chlorophyll", "mg/m3", symbol="chl")
    photic_depth = needs("photic_depth", "m", symbol="z")
    temperature = needs("temperature", "degC", symbol="T", layer=LAYERS[0])
    top_depth = needs("top_depth", "m", symbol="z_0")
    thickness = needs("thickness", "m", symbol="h")
    area = needs("area", "m2", symbol="A")
    volume = needs("volume", "m3", symbol="V")

    @diagnostic("g C/m3/day", symbol="N")
    def net_production(self) -> Any:
        """Net primary production"""
        lit = np.clip(self.photic_depth - self.top_depth, 0, self.thickness)
        share = np.where(lit > 0, lit / self.photic_depth, 0)
        return (1 - self.respired_fraction) * self.gross_production * share * self.area / self.volume

    @diagnostic("g C/m2/day", symbol="G", per_layer=False)
    def gross_production(self) -> Any:
        """Gross primary production"""
        exponent = (
            1.18 + 0.92 * np.log10(self.areal_chlorophyll()) + 0.014 * magnitude(self.temperature, "degC")
        )
        return np.where(self.temperature >= self.coldest, quantity(10**exponent, "mg C/m2/day"), 0)

    @diagnostic("1", symbol="f", per_layer=False)
    def dissolved_fraction(self) -> Any:
        """Share of net production that is dissolved"""
        return np.minimum(0.714 * self.areal_chlorophyll() ** -0.22, 1)

    def areal_chlorophyll(self) -> Any:
        return magnitude(self.chlorophyll * self.photic_depth, "mg/m2")


@process
class Exudation(Flux):
    """The dissolved part of net production.

        N_D = f N    [g C/m3/day]

    Reference: McCullough et al. (2018), Eq. 3.2.
    """

    substance = "carbon"
    production = needs("net_production", "g C/m3/day", symbol="N")
    dissolved_fraction = needs("dissolved_fraction", "1", symbol="f")

    def flux(self) -> Any:
        return self.dissolved_fraction * self.production


@process
class AlgalGrowth(Exudation):
    """The particulate part of net production.

        N_P = (1 − f) N    [g C/m3/day]

    Reference: McCullough et al. (2018), Eq. 4.1.
    """

    def flux(self) -> Any:
        return (1 - self.dissolved_fraction) * self.production
