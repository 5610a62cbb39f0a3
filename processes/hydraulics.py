"""The flow, speed and width of a channel, from its long-term means."""

from typing import Any

import numpy as np

from lakeproc.core.measure import magnitude
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter


@process
class ScaledFlow(Process):
    """Every reach carries the same multiple r of its mean flow.

        Q = r Q̄    [m3/s]

    Reference: our stand-in for the flow-duration curve that Maavara et al. (2023) have for each reach.
    """

    mean_discharge = needs("mean_discharge", "m3/s", symbol=r"\bar{Q}")
    flow_ratio = needs("flow_ratio", "1", symbol="r")

    @diagnostic("m3/s", symbol="Q", per_layer=False)
    def outflow_discharge(self) -> Any:
        """Flow"""
        return self.flow_ratio * self.mean_discharge


@process
class GivenFlow(Process):
    """In the place of `ScaledFlow`, where each reach has flows of its own. Without a mean flow, r is 1.

        r = Q / Q̄    [1]

    Reference: Maavara et al. (2023), who give each reach seven quantiles of flow.
    """

    mean_discharge = needs("mean_discharge", "m3/s", symbol=r"\bar{Q}")
    flow = needs("outflow_discharge", "m3/s", symbol="Q")

    @diagnostic("1", symbol="r", per_layer=False)
    def flow_ratio(self) -> Any:
        """Flow over the mean flow"""
        return np.where(self.mean_discharge > 0, self.flow / self.mean_discharge, 1)


@process
class FlowVelocity(Process):
    """Water runs faster at higher flow. An exponent of 0.4 is Manning's law at a fixed width.

        v = v̄ r^m    [m/s]

    Reference: our stand-in for the velocities in Eq. 1 of Maavara et al. (2023).
    """

    exponent = parameter("1", default=0.4, bounds=(0, 1), description="Exponent of the flow", symbol="m")
    mean_velocity = needs("mean_velocity", "m/s", symbol=r"\bar{v}")
    flow_ratio = needs("flow_ratio", "1", symbol="r")

    @diagnostic("m/s", symbol="v", per_layer=False)
    def velocity(self) -> Any:
        """Speed of the water"""
        return self.mean_velocity * self.flow_ratio**self.exponent


@process
class ChannelWidth(Process):
    """A channel widens with its flow Q (m3/s). The paper's a is e^1.86 m.

        W = a Q^b    [m]

    Reference: Maavara et al. (2023), Eq. 3.
    """

    coefficient = parameter("m", default=np.exp(1.86), description="Width at 1 m3/s", symbol="a")
    exponent = parameter("1", default=0.51, bounds=(0, 1), description="Exponent of the flow", symbol="b")
    flow = needs("outflow_discharge", "m3/s", symbol="Q")

    @diagnostic("m", symbol="W", per_layer=False)
    def width(self) -> Any:
        """Width of the channel"""
        return self.coefficient * magnitude(self.flow, "m3/s") ** self.exponent
