"""Flows of water, where they are not measured."""

from typing import Any

import numpy as np

from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter


@process
class GroundwaterShare(Process):
    """Groundwater as a fixed share of all inflow.

        Q_g = Q γ / (1 − γ)    [m3/day]

    Reference: the program of McCullough et al. (2018), for the flow in their Eq. 1.12.
    """

    share = parameter(
        "1", default=0, bounds=(0, 0.999), description="Groundwater's share of inflow", symbol=r"\gamma"
    )
    discharge = needs("discharge", "m3/day", symbol="Q")

    @diagnostic("m3/day", symbol="Q_g")
    def groundwater_discharge(self) -> Any:
        """Groundwater inflow"""
        return self.discharge * self.share / (1 - self.share)


@process
class ResidenceTimeFlows(Process):
    """Steady flows from a residence time. Evaporation takes water, but no carbon.

        q = H / RT,  split among stream, groundwater and rain;  q_out = q − E    [m/year]

    An outflow that would be negative is missing, which stops the run.

    Reference: Hanson et al. (2014), Table 1, whose flows these relations give to within 0.03 m/year.
    """

    residence_time = parameter("year", bounds=(1e-9, None), description="Volume over inflow", symbol="RT")
    evaporation = parameter("m/year", default=0, description="Evaporation", symbol="E")
    stream_share = parameter(
        "1", default=1, bounds=(0, 1), description="Streams' share of inflow", symbol="SWP"
    )
    groundwater_share = parameter(
        "1", default=0, bounds=(0, 1), description="Groundwater's share", symbol="GWP"
    )
    rain_share = parameter("1", default=0, bounds=(0, 1), description="Rain's share of inflow", symbol="PP")
    area = needs("area", "m2", symbol="A")
    mean_depth = needs("mean_depth", "m", symbol="H")

    @diagnostic("m/year", symbol="q", per_layer=False)
    def water_load(self) -> Any:
        """All inflow per area of lake"""
        return self.mean_depth / self.residence_time

    @diagnostic("m3/day", symbol="Q", per_layer=False)
    def discharge(self) -> Any:
        """Surface inflow"""
        return self.stream_share * self.water_load * self.area

    @diagnostic("m3/day", symbol="Q_g", per_layer=False)
    def groundwater_discharge(self) -> Any:
        """Groundwater inflow"""
        return self.groundwater_share * self.water_load * self.area

    @diagnostic("m/day", symbol="r", per_layer=False)
    def precipitation(self) -> Any:
        """Rain and snow"""
        return self.rain_share * self.water_load

    @diagnostic("m3/day", symbol="Q_{out}", per_layer=False)
    def outflow_discharge(self) -> Any:
        """Outflow"""
        surplus = self.water_load - self.evaporation
        return surplus * self.area * np.where(surplus >= 0, 1, np.nan)
