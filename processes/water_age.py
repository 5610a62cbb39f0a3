"""Water ages on its way down a network, and its organic carbon grows harder to respire."""

from typing import Any

import numpy as np

from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter
from lakeproc.processes.mineralization import Mineralization


@process
class WaterAge(Process):
    """A reach's residence time τ, plus the mean age of the water from the wet reaches j directly upstream.

        τ_c = τ + Σ Q_j τ_c,j / Σ Q_j    [day]

    Reference: Maavara et al. (2023), Eq. 2.
    """

    residence_time = needs("residence_time", "day", symbol=r"\tau")
    flow = needs("outflow_discharge", "m3/s", symbol="Q")
    upstream_flow = needs("outflow_discharge", "m3/s", symbol="U", upstream=True)
    upstream_weighted_age = needs("weighted_age", "m3", symbol=r"\Sigma Q \tau_c", upstream=True)

    @diagnostic("day", symbol=r"\tau_c", per_layer=False)
    def water_age(self) -> Any:
        """Time that the water has spent in the network"""
        inherited = np.where(self.upstream_flow > 0, self.upstream_weighted_age / self.upstream_flow, 0)
        return self.residence_time + inherited

    @diagnostic("m3", symbol=r"\Theta", per_layer=False)
    def weighted_age(self) -> Any:
        """Age times flow"""
        return self.flow * self.water_age


@process
class AgeingMineralization(Mineralization):
    """First-order decay that slows as the water ages, and stops under ice.

        k = a (τ_c / τ_0)^b    [1/day]
        R = k f (1 − i) D    [g/m3/day]

    Reference: Maavara et al. (2023), Eq. 9, which prints a = 0.007 and no τ_0. Our 0.0007 and a year are
    those of a fit to its source, the bioassays of Catalán et al. (2016).
    """

    coefficient = parameter("1/day", default=0.0007, description="Rate at an age of one unit", symbol="a")
    time_unit = parameter(
        "day", default=365, bounds=(1e-9, None), description="Unit of the age", symbol=r"\tau_0"
    )
    exponent = parameter("1", default=-0.611, description="Exponent of the age", symbol="b")
    water_age = needs("water_age", "day", symbol=r"\tau_c")
    ice = needs("ice", "1", symbol="i", default=0)

    @diagnostic("1/day", symbol="k", per_layer=False)
    def rate(self) -> Any:
        """Rate at the reference temperature"""
        return self.coefficient * (self.water_age / self.time_unit) ** self.exponent

    def flux(self) -> Any:
        return super().flux() * (1 - self.ice)
