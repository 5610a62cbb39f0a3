"""Water changes layer as the thermocline moves, and takes along all that it holds."""

from typing import Any

import numpy as np

from lakeproc.core.geometry import Mixing
from lakeproc.core.process import process
from lakeproc.core.variables import diagnostic


@process
class Entrainment(Mixing):
    """Whatever volume one layer gains comes from the other. Onset and turnover are the extreme cases.

        up = max(V_h⁻ − V_h, 0),  down = max(V_h − V_h⁻, 0)    [m3]

    Reference: Delany et al. (2023), Section 2.3.
    """

    @diagnostic("m3", symbol=r"\Delta V_{up}", per_layer=False)
    def upward(self) -> Any:
        """Water that moves from the hypolimnion into the epilimnion"""
        return np.maximum(-self.growth(), 0)

    @diagnostic("m3", symbol=r"\Delta V_{down}", per_layer=False)
    def downward(self) -> Any:
        """Water that moves from the epilimnion into the hypolimnion"""
        return np.maximum(self.growth(), 0)

    def growth(self) -> Any:
        return self.lower_volume - self.previous_lower_volume


@process
class OnsetAndTurnover(Entrainment):
    """The layers part when stratification sets in and merge at turnover. In between, no mass crosses.

        as Entrainment if V_h⁻ = 0 or V_h = 0, else up = down = 0    [m3]

    If the thermocline still moves, each layer keeps its mass in a changing volume.

    Reference: Hanson et al. (2004), whose thermocline is fixed for the summer.
    """

    def growth(self) -> Any:
        return np.where((self.lower_volume > 0) & (self.previous_lower_volume > 0), 0, super().growth())
