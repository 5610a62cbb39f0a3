"""DOC from the land beside a reach, by its wetlands and the flow."""

from typing import Any

import numpy as np

from lakeproc.core.process import process
from lakeproc.core.variables import diagnostic, needs, parameter
from lakeproc.processes.loads import StreamLoad

_BINS = ("specific_discharge", "m3/s/km2")


@process
class TerrestrialLoad(StreamLoad):
    """The local inflow is richer with more wetland p_w, and at a higher ratio r of flow to mean flow.

        S = c Q,  c = (m p_w + u) (r / r_0)^b    [g C/day]

    The defaults are stand-ins, not the authors' coefficients: m and u are least squares on the ten
    calibration sites of their Table 1 (R² 0.33), and b is the median of seven Hubbard Brook streams.

    Reference: after Maavara et al. (2023), Eq. 5 and 6.
    """

    substance = "carbon"
    slope = parameter("g C/m3", default=20.5, description="Rise of DOC with wetland; a stand-in", symbol="m")
    intercept = parameter("g C/m3", default=2.58, description="DOC without wetland; a stand-in", symbol="u")
    exponent = parameter("1", default=0.07, description="Exponent of the flow; a stand-in", symbol="b")
    reference_ratio = parameter(
        "1", default=0.626, bounds=(1e-9, None), description="Median flow over the mean", symbol="r_0"
    )
    wetland_share = needs("wetland_share", "1", symbol="p_w")
    flow_ratio = needs("flow_ratio", "1", symbol="r")

    @diagnostic("g C/m3", symbol="c", per_layer=False)
    def concentration(self) -> Any:
        """DOC in the local inflow"""
        by_flow = (self.flow_ratio / self.reference_ratio) ** self.exponent
        return (self.slope * self.wetland_share + self.intercept) * by_flow


@process
class TabulatedTerrestrialLoad(StreamLoad):
    """As `TerrestrialLoad`, with m and u from tables over `specific_discharge`: flow per drained area.

        S = c Q,  c = max(0, m p_w + u)    [g C/day]

    The points of a table are the centres of its bins, which meet halfway on a logarithmic scale. The first
    and last bins have no outer edge. Tables that also run over `month` make an ensemble.

    Reference: Maavara et al. (2023), Eq. 6.
    """

    substance = "carbon"
    slopes = parameter("g C/m3", bounds=(None, None), description="Rise with wetland", symbol="m", over=_BINS)
    intercepts = parameter(
        "g C/m3", bounds=(None, None), description="DOC without wetland", symbol="u", over=_BINS
    )
    wetland_share = needs("wetland_share", "1", symbol="p_w")
    flow = needs("outflow_discharge", "m3/s", symbol="Q_{out}")
    drainage_area = needs("drainage_area", "km2", symbol="A_d")

    @diagnostic("g C/m3", symbol="c", per_layer=False)
    def concentration(self) -> Any:
        """DOC in the local inflow"""
        runoff = self.flow / self.drainage_area
        return np.maximum(self.slopes.in_bin(runoff) * self.wetland_share + self.intercepts.in_bin(runoff), 0)
