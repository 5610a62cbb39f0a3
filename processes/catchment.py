"""Water and carbon from a catchment whose yields are known per area of land. Loads spread over all layers."""

from typing import Any

import numpy as np

from lakeproc.core.flux import Flux
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter


@process
class Catchment(Process):
    """A watershed of which the lake takes a share l. Precipitation less evaporation runs off all of it.

        r = (1 − l) / l,  Q_out = (p − v) A / l,  Q = s r (p − v) A    [m3/day]

    Reference: Hanson et al. (2004), Methods and Table 2. That the watershed includes the lake is our reading.
    """

    lake_share = parameter(
        "1", default=0.13, bounds=(1e-9, 1), description="Lake over watershed area", symbol="lw"
    )
    stream_share = parameter(
        "1", default=0.75, bounds=(0, 1), description="Streams' share of the runoff", symbol="s"
    )
    precipitation = needs("precipitation", "m/day", symbol="p")
    evaporation = needs("evaporation", "m/day", symbol="v")
    area = needs("area", "m2", symbol="A")

    @diagnostic("1", symbol="r", per_layer=False)
    def land_per_lake(self) -> Any:
        """Area of land over area of lake"""
        return (1 - self.lake_share) / self.lake_share

    @diagnostic("m3/day", symbol="Q", per_layer=False)
    def discharge(self) -> Any:
        """Surface inflow"""
        return self.stream_share * (1 - self.lake_share) * self.outflow_discharge

    @diagnostic("m3/day", symbol="Q_{out}", per_layer=False)
    def outflow_discharge(self) -> Any:
        """Outflow; none while evaporation exceeds precipitation"""
        return np.maximum(self.precipitation - self.evaporation, 0) * self.area / self.lake_share


@process
class CatchmentLoad(Flux):
    """The land's yield of dissolved organic carbon.

        F = r DOC_Q / H    [g C/m3/day]

    Reference: Hanson et al. (2004), Methods.
    """

    substance = "carbon"
    doc_yield = needs("doc_load", "g C/m2/year", symbol="DOC_Q")
    land_per_lake = needs("land_per_lake", "1", symbol="r")
    mean_depth = needs("mean_depth", "m", symbol="H")

    def flux(self) -> Any:
        return self.land_per_lake * self.land_yield() / self.mean_depth

    def land_yield(self) -> Any:
        return self.doc_yield


@process
class GroundwaterDICLoad(CatchmentLoad):
    """Inorganic carbon in groundwater, which rises with the yield of DOC above a floor.

        F = r max(Y_0, ρ DOC_Q) / H    [g C/m3/day]

    Reference: Hanson et al. (2004), Methods.
    """

    least = parameter("g C/m2/year", default=3, description="Least yield per area of land", symbol="Y_0")
    ratio = parameter(
        "1", default=0.3, bounds=(0, None), description="Yield over that of DOC", symbol=r"\rho"
    )

    def land_yield(self) -> Any:
        return np.maximum(self.least, self.ratio * self.doc_yield)


@process
class StreamDICLoad(Flux):
    """Streams that hold a multiple σ of the carbon dioxide at saturation.

        F = σ C_eq Q / (A H)    [g C/m3/day]

    Reference: Hanson et al. (2004), Methods.
    """

    substance = "carbon"
    supersaturation = parameter(
        "1", default=10, bounds=(0, None), description="CO2 over saturation", symbol=r"\sigma"
    )
    saturation = needs("co2_saturation", "g C/m3", symbol="C_{eq}")
    discharge = needs("discharge", "m3/day", symbol="Q")
    area = needs("area", "m2", symbol="A")
    mean_depth = needs("mean_depth", "m", symbol="H")

    def flux(self) -> Any:
        return self.supersaturation * self.saturation * self.discharge / (self.area * self.mean_depth)
