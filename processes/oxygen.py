"""How much oxygen water holds, and how much goes with each gram of carbon."""

from typing import Any

import numpy as np

from lakeproc.core.measure import magnitude, quantity
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter

THINNING = 1.1855831e-4  # the share by which the air's pressure falls in each metre of height
_GARCIA_BENSON = (3.88767, -0.256847, 4.94457, 4.05010, 3.22014, 2.00907)  # highest power first


@process
class OxygenSaturation(Process):
    """Oxygen in fresh water at equilibrium with moist air, at the air pressure p of the lake's altitude.

        O_sat = 1.42905 exp(y(x)) (p − u) / (760 − u),  x = ln((298.15 − T) / (273.15 + T))    [g O2/m3]

    y is a polynomial, and u the vapour pressure in mmHg.

    Reference: the Garcia-Benson method of LakeMetabolizer, by Winslow et al. (2016), as in
    McCullough et al. (2018).
    """

    altitude = parameter(
        "m", default=0, bounds=(-500, 9000), description="Height above sea level", symbol="h"
    )
    temperature = needs("temperature", "degC", symbol="T")

    @diagnostic("g O2/m3", symbol="O_{sat}", per_layer=False)
    def oxygen_saturation(self) -> Any:
        """Oxygen at saturation"""
        return self.saturation_at(magnitude(self.altitude, "m"))

    @diagnostic("g O2/m3", symbol="O_{sat,0}", per_layer=False)
    def at_sea_level(self) -> Any:
        """Oxygen at saturation, were the lake at sea level"""
        return self.saturation_at(0)

    def saturation_at(self, metres: Any) -> Any:
        celsius = magnitude(self.temperature, "degC")
        solubility = 1.42905 * np.exp(
            np.polyval(_GARCIA_BENSON, np.log((298.15 - celsius) / (273.15 + celsius)))
        )
        vapour = 10 ** (8.10765 - 1750.286 / (235 + celsius))
        pressure = 759.91289 * np.exp(-THINNING * metres)
        return quantity(solubility * (pressure - vapour) / (760 - vapour), "g O2/m3")


@process
class PhoticOxygenRatio(Process):
    """The oxygen that goes with carbon, if all of a lake's metabolism shows in its photic zone.

        γ = (32 / 12) H / z    [g O2/g C]

    The oxygen pool then gives that zone's concentration, and its budget is not the lake's.

    Reference: the program of McCullough et al. (2018).
    """

    ratio = parameter(
        "g O2/g C", default=32 / 12, bounds=(0, None), description="Oxygen per carbon", symbol=r"\gamma_0"
    )
    mean_depth = needs("mean_depth", "m", symbol="H")
    photic_depth = needs("photic_depth", "m", symbol="z")

    @diagnostic("g O2/g C", symbol=r"\gamma", per_layer=False)
    def oxygen_per_carbon(self) -> Any:
        """Oxygen per carbon, concentrated in the photic zone"""
        return self.ratio * self.mean_depth / self.photic_depth
