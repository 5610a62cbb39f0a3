"""Methane is made in the bed, oxidized in the water, and lost to the air.

All of these count methane by its carbon, so its pool is `lp.Pool.of("carbon")` and it is part of the carbon budget.
"""

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.flux import Flux
from lakeproc.core.measure import magnitude, quantity
from lakeproc.core.process import process
from lakeproc.core.variables import diagnostic, needs, parameter
from lakeproc.processes.oxygen import THINNING
from lakeproc.processes.transfer_velocity import SCHMIDT_METHANE, SCHMIDT_OXYGEN


@process
class Methanogenesis(Flux):
    """The bed makes methane, which reaches the water as far as oxygen is lacking above it.

        P = r θ^(T − 20) K / (K + O)    [g C/m2/day]

    Wire it from `lp.SEDIMENT`, or from a sediment pool, to the pool of methane.

    Reference: the law of the carbon module of AED (Hipsey 2022). The defaults are round values of ours.
    """

    substance = "carbon"
    rate = parameter("g C/m2/day", default=0.05, description="Release at 20 °C without oxygen", symbol="r")
    theta = parameter("1", default=1.1, bounds=(1, 2), description="Factor for each degree", symbol=r"\theta")
    inhibition = parameter(
        "g O2/m3", default=0.5, bounds=(1e-9, None), description="Oxygen that halves the release", symbol="K"
    )
    temperature = needs("temperature", "degC", symbol="T")
    oxygen = needs("oxygen", "g O2/m3", symbol="O")

    def flux(self) -> Number:
        warmth = self.theta ** (magnitude(self.temperature, "degC") - 20)
        return self.rate * warmth * self.inhibition / (self.inhibition + self.oxygen)


@process
class MethaneOxidation(Flux):
    """Bacteria turn methane M into carbon dioxide. CH4 + 2 O2 → CO2 + 2 H2O, so couple it to oxygen at 2 mol/mol.

        R = k θ^(T − 20) M O / (K + O)    [g C/m3/day]

    Reference: the law of the carbon module of AED (Hipsey 2022). The defaults are round values of ours.
    """

    substance = "carbon"
    rate = parameter("1/day", default=0.1, description="Rate at 20 °C with ample oxygen", symbol="k")
    theta = parameter(
        "1", default=1.08, bounds=(1, 2), description="Factor for each degree", symbol=r"\theta"
    )
    half_saturation = parameter(
        "g O2/m3", default=0.5, bounds=(1e-9, None), description="Oxygen at half speed", symbol="K"
    )
    temperature = needs("temperature", "degC", symbol="T")
    oxygen = needs("oxygen", "g O2/m3", symbol="O")

    def flux(self) -> Number:
        warmth = self.theta ** (magnitude(self.temperature, "degC") - 20)
        return self.rate * warmth * self.source * self.oxygen / (self.half_saturation + self.oxygen)


@process
class Ebullition(Flux):
    """Bubbles of methane rise from the bed to the air, whatever oxygen the water holds. None dissolve on the way.

        E = r θ^(T − 20)    [g C/m2/day]

    In a column, give `rate` as a profile to have most bubbles come from the shallows.

    Reference: the law of the carbon module of AED (Hipsey 2022), without its terms for the level of the lake and
    for dissolving. The defaults are round values of ours.
    """

    substance = "carbon"
    gas = "methane"
    rate = parameter("g C/m2/day", default=0.02, description="Bubbling at 20 °C", symbol="r")
    theta = parameter(
        "1", default=1.15, bounds=(1, 2), description="Factor for each degree", symbol=r"\theta"
    )
    temperature = needs("temperature", "degC", symbol="T")

    def flux(self) -> Number:
        return self.rate * self.theta ** (magnitude(self.temperature, "degC") - 20)


@process
class MethaneExchange(Flux):
    """Methane M leaves in proportion to its excess over saturation. Ice lowers c from 1.

        F = c k (M − M_sat)    [g C/m2/day]
        k = k_O2 (Sc_CH4 / Sc_O2)^−0.5    [m/day]
        M_sat = x p exp(−415.2807 + 596.8104 / τ + 379.2599 ln τ − 62.0757 τ)    [nmol/L]

    The velocity is scaled from that of oxygen by the Schmidt numbers Sc, so it follows whichever process supplies
    that one. x is the share of methane in dry air, p the air's pressure in atmospheres, and τ the temperature in
    hundreds of kelvins.

    Reference: Wiesenburg and Guinasso (1979) for the solubility in fresh water; Schmidt numbers as in
    LakeMetabolizer (Winslow et al. 2016).
    """

    substance = "carbon"
    gas = "methane"
    in_air = parameter("ppm", default=1.9, bounds=(0, None), description="Methane in dry air", symbol="x")
    altitude = parameter(
        "m", default=0, bounds=(-500, 9000), description="Height above sea level", symbol="h"
    )
    temperature = needs("temperature", "degC", symbol="T")
    oxygen_velocity = needs("oxygen_transfer_velocity", "m/day", symbol="k_{O_2}")
    open_water = needs("open_water", "1", symbol="c", default=1)

    @diagnostic("m/day", symbol="k_{CH_4}", per_layer=False)
    def methane_transfer_velocity(self) -> Number:
        """Transfer velocity of methane"""
        celsius = magnitude(self.temperature, "degC")
        ratio = np.polyval(SCHMIDT_OXYGEN, celsius) / np.polyval(SCHMIDT_METHANE, celsius)
        return self.oxygen_velocity * np.sqrt(ratio)

    @diagnostic("g C/m3", symbol="M_{sat}", per_layer=False)
    def methane_saturation(self) -> Number:
        """Methane in equilibrium with the air"""
        tau = magnitude(self.temperature, "K") / 100
        solubility = np.exp(-415.2807 + 596.8104 / tau + 379.2599 * np.log(tau) - 62.0757 * tau)
        pressure = np.exp(-THINNING * magnitude(self.altitude, "m"))
        return quantity(magnitude(self.in_air, "1") * pressure * solubility, "nmol C/L")

    def flux(self) -> Number:
        return self.open_water * self.methane_transfer_velocity * (self.source - self.methane_saturation)
