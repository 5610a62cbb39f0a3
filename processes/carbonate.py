"""Inorganic carbon in fresh water."""

from typing import Any

import numpy as np

from lakeproc.core.measure import iterate, magnitude, quantity
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter
from lakeproc.processes.oxygen import THINNING

# ln K = a + b / Θ + c ln Θ in pure water, with Θ in kelvin (Millero 1979)
_FIRST = (290.9097, -14554.21, -45.0575)
_SECOND = (207.6548, -11843.79, -33.6485)
_WATER = (148.9802, -13847.26, -23.6521)
# Enough for a pH within 1e-13, for ANC of −50 to 5000 µeq/L, DIC up to 100 g/m3 and 0 to 35 °C; 14 are not.
_ROUNDS = 20


@process
class CarbonateSystem(Process):
    """pH and dissolved CO2 from DIC and the acid neutralizing capacity, by Newton's method on ln x.

        DIC (α1 + 2 α2) + K_w / x − x = ANC,  x = [H+];  CO2 = α0 DIC    [g C/m3]

    There is no correction for activity, and no organic acid.

    Reference: Hanson et al. (2004), Methods, which give no constants. Ours are those of Millero (1979).
    """

    dic = needs("dic", "g C/m3", symbol="DIC")
    alkalinity = needs("alkalinity", "ueq/L", symbol="ANC")
    temperature = needs("temperature", "degC", symbol="T")

    @diagnostic("1", symbol="pH")
    def ph(self) -> Any:
        """pH"""
        carbon, alkalinity = magnitude(self.dic, "mol C/L"), magnitude(self.alkalinity, "eq/L")
        first, second, water = map(self.constant, (_FIRST, _SECOND, _WATER))

        def improved(x: Any) -> Any:
            a0, a1, a2 = _species(x, first, second)
            hydroxide = water / x
            excess = carbon * (a1 + 2 * a2) + hydroxide - x - alkalinity
            buffering = carbon * (a0 * a1 + (4 * a0 + a1) * a2) + hydroxide + x
            return x * np.exp(np.clip(excess / buffering, -1, 1))

        return -np.log10(iterate(improved, 1e-7, _ROUNDS))

    @diagnostic("g C/m3", symbol="CO_2")
    def co2(self) -> Any:
        """Dissolved carbon dioxide"""
        return _species(10**-self.ph, self.constant(_FIRST), self.constant(_SECOND))[0] * self.dic

    def constant(self, fit: tuple[float, float, float]) -> Any:
        kelvin = magnitude(self.temperature, "K")
        return np.exp(fit[0] + fit[1] / kelvin + fit[2] * np.log(kelvin))


def _species(x: Any, first: Any, second: Any) -> tuple[Any, Any, Any]:
    """The shares of CO2, bicarbonate and carbonate."""
    total = x * x + first * x + first * second
    return x * x / total, first * x / total, first * second / total


@process
class CO2Saturation(Process):
    """Carbon dioxide in fresh water at equilibrium with the air.

        C_eq = K_0 pCO2 exp(−h / 8435 m),  ln K_0 = −58.0931 + 9050.69 / Θ + 22.294 ln(Θ / 100)    [g C/m3]

    The air's pressure falls with the altitude h as it does in `OxygenSaturation`.

    Reference: Weiss (1974). The 370 µatm are our assumption for Hanson et al. (2004), who give no value.
    """

    partial_pressure = parameter(
        "uatm", default=370, description="Partial pressure of CO2 in air at sea level", symbol="pCO_2"
    )
    altitude = parameter(
        "m", default=0, bounds=(-500, 9000), description="Height above sea level", symbol="h"
    )
    temperature = needs("temperature", "degC", symbol="T")

    @diagnostic("g C/m3", symbol="C_{eq}", per_layer=False)
    def co2_saturation(self) -> Any:
        """Carbon dioxide at saturation"""
        kelvin = magnitude(self.temperature, "K")
        solubility = np.exp(-58.0931 + 9050.69 / kelvin + 22.294 * np.log(kelvin / 100))
        thinning = np.exp(-THINNING * magnitude(self.altitude, "m"))
        return quantity(solubility, "mol C/L/atm") * self.partial_pressure * thinning
