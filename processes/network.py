"""Rivers and lakes in a network. Each reach is one well-mixed box, and `Outflow` feeds the next."""

from typing import Any

import numpy as np

from lakeproc.core.geometry import Box
from lakeproc.core.process import process
from lakeproc.core.variables import diagnostic, needs


@process
class RiverNetwork(Box):
    """A reach with flow Q, and U from the reaches directly upstream. Lakes have their mapped area.

        V = Q L / v in rivers, and fixed in lakes    [m3]
        local inflow = max(0, Q − U),  θ = min(1, Q / U)

    A reach without flow is dry. One that loses water loses the share 1 − θ of all that arrives.

    Reference: Maavara et al. (2023), Eq. 1 and 4. The losing reach is our repair.
    """

    is_network = True

    length = needs("length", "m", symbol="L")
    is_lake = needs("is_lake", "1", symbol="lake", default=0)
    lake_volume = needs("lake_volume", "m3", symbol="V_{lake}", default=0)
    lake_area = needs("lake_area", "m2", symbol="A_{lake}", default=0)
    flow = needs("outflow_discharge", "m3/s", symbol="Q")
    upstream_flow = needs("outflow_discharge", "m3/s", symbol="U", upstream=True)
    velocity = needs("velocity", "m/s", symbol="v")
    width = needs("width", "m", symbol="W")

    @diagnostic("m3", symbol="V")
    def volume(self) -> Any:
        """Volume"""
        return self.if_wet(np.where(self.is_lake, self.lake_volume, self.flow * self.length / self.velocity))

    @diagnostic("m2", symbol="A")
    def area(self) -> Any:
        """Surface area"""
        return self.if_wet(self.surface())

    @diagnostic("m", symbol="z")
    def mean_depth(self) -> Any:
        """Mean depth"""
        return self.volume / self.area

    @diagnostic("day", symbol=r"\tau")
    def residence_time(self) -> Any:
        """Residence time"""
        return self.volume / self.flow

    @diagnostic("m3/s", symbol="Q_{local}")
    def discharge(self) -> Any:
        """Inflow from the reach's own catchment"""
        return np.maximum(self.flow - self.upstream_flow, 0)

    @diagnostic("1", symbol=r"\theta")
    def retained(self) -> Any:
        """Share of the water from upstream that stays in the channel"""
        return np.where(self.upstream_flow > self.flow, self.flow / self.upstream_flow, 1)

    def surface(self) -> Any:
        return np.where(self.is_lake, self.lake_area, self.length * self.width)

    def if_wet(self, size: Any) -> Any:
        """Water that flows through no space is a fault in the network: NaN has it reported with its reach."""
        return np.where(self.flow > 0, np.where(size > 0, size, size * np.nan), 0)


@process
class ChannelNetwork(RiverNetwork):
    """As `RiverNetwork`, but a lake is only as wide as a river of its flow, which makes it far too deep.

        A = L W    [m2]

    Reference: our reading of Maavara et al. (2023), whose lakes are 5.5 % of the open water.
    """

    def surface(self) -> Any:
        return self.length * self.width
