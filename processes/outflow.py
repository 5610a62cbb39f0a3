"""Water leaves, with what it holds."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import needs


@process
class Outflow(Flux):
    """The outflow carries the concentration of the surface water.

        E = Q_out C    [g/day]

    If a lake's `outflow_discharge` is not given, it is the inflows and the rain, less the evaporation.

    Reference: McCullough et al. (2018), Eq. 1.5.
    """

    discharge = needs("outflow_discharge", "m3/day", symbol="Q_{out}")

    def flux(self) -> Any:
        return self.discharge * self.source


@process
class Flushing(Outflow):
    """The outflow draws on the whole water column, each layer by its volume.

        E = Q_out C / (A H)    [g/m3/day]

    Reference: our reading of Hanson et al. (2004), Table 1; their text drains only the epilimnion.
    """

    area = needs("area", "m2", symbol="A")
    mean_depth = needs("mean_depth", "m", symbol="H")

    def flux(self) -> Any:
        return super().flux() / (self.area * self.mean_depth)
