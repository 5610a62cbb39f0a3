"""Primary production set by phosphorus. Like all production, it reaches the pools by `Exudation` and `AlgalGrowth`."""

from typing import Any

import numpy as np

from lakeproc.core.measure import magnitude, quantity
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter
from lakeproc.processes.temperature import theta_factor


@process
class LightPhosphorusProduction(Process):
    """Net production that saturates with light I, and scales with phosphorus and temperature.

        N = P_max (1 − exp(−IP I / P_max)) φ θ^(T − T_ref),  φ = max(0, (TP − TP_0) / (TP_1 − TP_0))    [g C/m3/day]

    Reference: Delany et al. (2023), Table 2, with φ as in the authors' program.
    """

    maximum = parameter(
        "g C/m3/day", default=1, bounds=(1e-9, None), description="Rate in ample light", symbol="P_{max}"
    )
    slope = parameter(
        "g C/m3/day/(W/m2)", default=0.015, description="Rise with light when it is dim", symbol="IP"
    )
    least_phosphorus = parameter(
        "mg P/m3", default=0, description="Phosphorus at which φ is 0", symbol="TP_0"
    )
    most_phosphorus = parameter(
        "mg P/m3", bounds=(1e-9, None), description="Phosphorus at which φ is 1", symbol="TP_1"
    )
    theta = parameter(
        "1", default=1.12, bounds=(1e-3, None), description="Factor per degree", symbol=r"\theta"
    )
    reference = parameter("degC", default=20, description="Temperature of the stated rates", symbol="T_{ref}")
    exuded = parameter("1", default=0.2, bounds=(0, 1), description="Share released dissolved", symbol="f")
    light = needs("light", "W/m2", symbol="I")
    phosphorus = needs("total_phosphorus", "mg P/m3", symbol="TP")
    temperature = needs("temperature", "degC", symbol="T")

    @diagnostic("g C/m3/day", symbol="N")
    def net_production(self) -> Any:
        """Net primary production"""
        lit = self.maximum * (1 - np.exp(-self.slope * self.light / self.maximum))
        return (
            np.maximum(lit, 0)
            * self.phosphorus_factor
            * theta_factor(self.theta, self.temperature, self.reference)
        )

    @diagnostic("1", symbol=r"\varphi")
    def phosphorus_factor(self) -> Any:
        """Phosphorus, scaled to its range"""
        return np.maximum(
            (self.phosphorus - self.least_phosphorus) / (self.most_phosphorus - self.least_phosphorus), 0
        )

    @diagnostic("1", symbol="f", per_layer=False)
    def dissolved_fraction(self) -> Any:
        """Share of net production that is dissolved"""
        return self.exuded


@process
class PhosphorusProduction(Process):
    """Production from total phosphorus (µg/L) alone, over the mixing depth Z, all in the surface layer.

        G = (1 − i) TP^0.883 Z    [mmol C/m2/day]
        N = (1 − r_a) G,  of which a G is dissolved

    Reference: Hanson et al. (2004), Eq. 1 and Table 2.
    """

    caveat_in_column = (
        "It would put all production into the top cell, however thin that is. Use LightPhosphorusProduction."
    )

    respired_fraction = parameter(
        "1", default=0.8, bounds=(0, 0.999), description="Share that algae respire", symbol="r_a"
    )
    exuded_fraction = parameter(
        "1", default=0.03, bounds=(0, 1), description="Share that algae exude", symbol="a"
    )
    phosphorus = needs("total_phosphorus", "mg P/m3", symbol="TP")
    mixing_depth = needs("mixing_depth", "m", symbol="Z")
    ice = needs("ice", "1", symbol="i")
    top_depth = needs("top_depth", "m", symbol="z_0")
    area = needs("area", "m2", symbol="A")
    volume = needs("volume", "m3", symbol="V")

    @diagnostic("g C/m3/day", symbol="N")
    def net_production(self) -> Any:
        """Net primary production"""
        net = (1 - self.respired_fraction) * self.gross_production * self.area / self.volume
        return np.where(self.top_depth > 0, 0, net)

    @diagnostic("g C/m2/day", symbol="G", per_layer=False)
    def gross_production(self) -> Any:
        """Gross primary production, if inorganic carbon does not run out"""
        volumetric = quantity(magnitude(self.phosphorus, "mg/m3") ** 0.883, "mmol C/m3/day")
        return (1 - self.ice) * volumetric * self.mixing_depth

    @diagnostic("1", symbol="f", per_layer=False)
    def dissolved_fraction(self) -> Any:
        """Share of net production that is dissolved"""
        return np.minimum(self.exuded_fraction / (1 - self.respired_fraction), 1)
