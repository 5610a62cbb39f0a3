"""Ice, stratification and temperature, where they are not measured."""

from typing import Any

import numpy as np

from lakeproc.core.measure import magnitude
from lakeproc.core.process import Process, process
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.core.variables import LAYERS, diagnostic, needs, parameter

_YEAR = (0, DAYS_PER_YEAR)


@process
class Calendar(Process):
    """A year of four seasons from 1 January: ice, spring mixing, summer stratification and autumn mixing.

        ice = 365 − c,  spring = ⌊(c − h) / 2⌋,  summer = h,  with c and h rounded    [day]

    Reference: Hanson et al. (2004), Methods and Table 2. The order and the equal split are our assumption.
    """

    ice_free = parameter(
        "day", default=224, bounds=_YEAR, description="Length of the ice-free season", symbol="c"
    )
    summer = parameter("day", default=120, bounds=_YEAR, description="Length of stratification", symbol="h")
    under_ice = parameter("degC", default=4, description="Temperature under ice", symbol="T_{ice}")
    mixed = parameter("degC", default=12, description="Temperature in spring and autumn", symbol="T_{mix}")
    epilimnion = parameter(
        "degC", default=20, description="Summer temperature of the epilimnion", symbol="T_e"
    )
    hypolimnion = parameter(
        "degC", default=12, description="Summer temperature of the hypolimnion", symbol="T_h"
    )
    day_of_year = needs("day_of_year", "1", symbol="d")
    top_depth = needs("top_depth", "m", symbol="z_0")

    @diagnostic("degC", symbol="T")
    def temperature(self) -> Any:
        """Water temperature"""
        summer = np.where(self.top_depth > 0, self.hypolimnion, self.epilimnion)
        return np.where(self.ice, self.under_ice, np.where(self.stratified, summer, self.mixed))

    @diagnostic("1", symbol="ice", per_layer=False)
    def ice(self) -> Any:
        """1 under ice"""
        return self.days_since_thaw() < 0

    @diagnostic("1", symbol="strat", per_layer=False)
    def stratified(self) -> Any:
        """1 while the lake is stratified"""
        days = self.days_since_thaw() - np.floor((_whole(self.ice_free) - _whole(self.summer)) / 2)
        return ~self.ice & (days >= 0) & (days < _whole(self.summer))

    def days_since_thaw(self) -> Any:
        return self.day_of_year - 1 - (DAYS_PER_YEAR - _whole(self.ice_free))


def _whole(duration: Any) -> Any:
    return np.floor(magnitude(duration, "day") + 0.5)


@process
class ColourThermocline(Process):
    """Darker water stratifies nearer the surface. The depth is set at onset, and held until the next.

        Z = min(s H, Z_0 (DOC / DOC_0)^−0.74)    [m]

    The regression that the paper cites is not printed. The exponent gives the ratio that the paper states, and
    Z_0 is tuned to its default lake.

    Reference: Hanson et al. (2004), after Snucins and Gunn (2000).
    """

    depth = parameter("m", default=7.5, description="Depth at the reference DOC; tuned", symbol="Z_0")
    reference_doc = parameter("g C/m3", default=3, description="Reference DOC", symbol="DOC_0")
    deepest = parameter(
        "1", default=0.9, bounds=(0, 1), description="Greatest share of the mean depth", symbol="s"
    )
    doc = needs("doc", "g C/m3", symbol="DOC", layer=LAYERS[0])
    mean_depth = needs("mean_depth", "m", symbol="H")
    stratified = needs("stratified", "1", symbol="strat")
    was_stratified = needs("stratified", "1", symbol="strat^{-}", layer=LAYERS[0], previous=True)
    held = needs("mixing_depth", "m", symbol="Z^{-}", layer=LAYERS[0], previous=True)

    @diagnostic("m", symbol="z_t", per_layer=False)
    def thermocline_depth(self) -> Any:
        """Depth of the thermocline; 0 while the lake is mixed"""
        return self.stratified * self.mixing_depth

    @diagnostic("m", symbol="Z", per_layer=False)
    def mixing_depth(self) -> Any:
        """Depth of the latest summer's thermocline"""
        new = np.minimum(
            self.deepest * self.mean_depth, self.depth * (self.doc / self.reference_doc) ** -0.74
        )
        return np.where((self.stratified > self.was_stratified) | (self.held == 0), new, self.held)
