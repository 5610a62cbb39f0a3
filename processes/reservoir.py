"""A lake whose level rises and falls."""

from typing import Any

from lakeproc.core.geometry import Storage
from lakeproc.core.process import process
from lakeproc.core.variables import diagnostic, parameter
from lakeproc.processes.layers import check_hypsography


@process
class Reservoir(Storage):
    """One well-mixed lake in a basin of area a(z), whose volume and area follow its flows.

        dV/dt = Q + Q_g + (r − v) A − Q_out − Q_spill    [m3/day]

    Any flow that is not given is 0. What would raise the lake above its brim spills, and leaves through
    `Outflow` together with the `outflow_discharge`. A lake that dries out stops the run.
    The area is linear between the depths that are given. The shoreline does not change with the level.

    Reference: the conservation of water, in a basin like that of Delany et al. (2023), Section 2.3.

    Examples
    --------
    >>> import xarray as xr
    >>> basin = xr.DataArray([1, 1], {"depth": [0, 2]}, attrs={"units": "ha"})
    >>> sim = lp.Simulation(lp.Model({"lake": p.Reservoir}), xr.Dataset(coords={"time": [0, 1, 2, 3]}))
    >>> sim = sim.set(lake__hypsography=basin, lake__initial_fill=0.5, discharge="4000 m3/day")
    >>> sim.run()["lake__volume"].values.round().tolist()
    [10000.0, 14000.0, 18000.0, 20000.0]
    """

    hypsography = parameter(
        "m2",
        description="Area by depth below the brim",
        symbol="a",
        over=("depth", "m"),
        check=check_hypsography,
    )
    initial_fill = parameter(
        "1", default=1, bounds=(1e-6, 1), description="Share of the capacity held at the start", symbol="f_0"
    )
    shoreline = parameter("m", description="Length of the shore; needed only by loads from it", symbol="L")

    @diagnostic("m3", symbol="V_{max}")
    def capacity(self) -> Any:
        """Volume at the brim"""
        return self.hypsography.integral(0, self.hypsography.points[-1])

    @diagnostic("m3", symbol="V")
    def volume(self) -> Any:
        """Volume"""
        return self.initial_fill * self.capacity  # at the start; from then on the flows set it

    @diagnostic("m", symbol="z_s")
    def drawdown(self) -> Any:
        """Depth of the surface below the brim"""
        return self.hypsography.start_of_integral(self.volume)

    @diagnostic("m2", symbol="A")
    def area(self) -> Any:
        """Surface area"""
        return self.hypsography.at(self.drawdown)

    @diagnostic("m", symbol="H")
    def mean_depth(self) -> Any:
        """Mean depth"""
        return self.volume / self.area
