"""Dissolved organic carbon that algae release in rivers and lakes, from regressions."""

from typing import Any

import numpy as np

from lakeproc.core.flux import Flux
from lakeproc.core.measure import magnitude, quantity
from lakeproc.core.process import process
from lakeproc.core.variables import needs, parameter
from lakeproc.processes.temperature import theta_factor


@process
class RiverProduction(Flux):
    """The release of DOC follows gross primary production P (mg O2/m2/day).

        G = e^−0.52 P^0.66    [mg C/m2/day]

    Reference: Maavara et al. (2023), Eq. 7. The paper says grams, in which the release would exceed all the
    carbon fixed whenever P is below 3.9 g O2/m2/day.
    """

    substance = "carbon"
    gross_production = parameter("g O2/m2/day", description="Gross primary production", symbol="P")

    def flux(self) -> Any:
        return quantity(
            np.exp(quantity(-0.52, "1")) * magnitude(self.gross_production, "mg/m2/day") ** 0.66, "mg/m2/day"
        )


@process
class LakeProduction(Flux):
    """The release of DOC grows with the lake's own mass M of it (mg), and stops under ice.

        G = 0.5381 M^0.8875 Q10^((T − T_ref) / 10) (1 − i)    [mg C/day]

    The law feeds on itself: in a slowly flushed lake its steady state is absurd, up to 1e12 g/m3 and beyond.

    Reference: Maavara et al. (2023), Eq. 8.
    """

    substance = "carbon"
    caveat_in_column = (
        "It would take each cell for the whole lake, so its flux grows as the cells get thinner. "
        "Use a production per volume."
    )

    q10 = parameter(
        "1", default=2.23, bounds=(1e-3, None), description="Factor per ten degrees", symbol="Q_{10}"
    )
    reference = parameter("degC", default=25, description="Temperature of the regression", symbol="T_{ref}")
    temperature = needs("temperature", "degC", symbol="T")
    volume = needs("volume", "m3", symbol="V")
    ice = needs("ice", "1", symbol="i", default=0)

    def flux(self) -> Any:
        release = quantity(0.5381 * magnitude(self.target * self.volume, "mg") ** 0.8875, "mg/day")
        return release * theta_factor(self.q10**0.1, self.temperature, self.reference) * (1 - self.ice)
