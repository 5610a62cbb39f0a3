"""A lake of many cells, one above the other, and the mixing between them."""

from typing import Any

import numpy as np

from lakeproc.core.geometry import Geometry
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter
from lakeproc.processes.diffusivity import SurfaceMixing
from lakeproc.processes.geometry import POSITIVE
from lakeproc.processes.layers import check_hypsography


@process
class EddyDiffusion(Process):
    """Neighbouring cells exchange water, with all that it holds, across the area between them.

        E = K A_0 / (z − z_above)    [m3/day]

    The `diffusivity` K is that at the top of the cell. A constant, a profile or a process may supply it. The
    exchange is implicit, so it is stable for any K and any step.

    Reference: the diffusion equation of one-dimensional lake models, as in Hondzo and Stefan (1993).
    """

    role = "mixing"

    diffusivity = needs("diffusivity", "m2/day", symbol="K_z")
    top_area = needs("layer_area", "m2", symbol="A_0")
    centre = needs("centre_depth", "m", symbol="z")
    centre_above = needs("centre_depth", "m", symbol="z_{above}", above="cell")

    @diagnostic("m3/day", symbol="E")
    def exchange(self) -> Any:
        """Water that is exchanged with the cell above"""
        distance = self.centre - self.centre_above
        return np.where(distance > 0, self.diffusivity * (self.top_area / distance), 0)


@process
class WaterColumn(Geometry):
    """Cells of one thickness, the `spacing`, in a basin of area A(z). The last cell takes what depth is left.

        V = ∫ A dz from z_0 to z_1    [m3]
        A_bed = A(z_0) − A(z_1)    [m2]

    A is linear between the depths of the `hypsography`. The last cell's bed includes any flat bottom. Results run
    over `depth`, the centres of the cells.

    Reference: the usual finite volumes of one-dimensional lake models, as in Hondzo and Stefan (1993).

    Examples
    --------
    >>> import xarray as xr
    >>> model = lp.Model({"lake": p.WaterColumn, "mixing": p.EddyDiffusion, "oxygen": lp.Pool.of("oxygen")})
    >>> areas = xr.DataArray([10, 0], {"depth": [0, 3]}, attrs={"units": "ha"})
    >>> sim = lp.Simulation(model, duration="1 day").set(lake__hypsography=areas, diffusivity="1 m2/day")
    >>> sim.run()["depth"].values
    array([0.5, 1.5, 2.5])
    """

    is_column = True
    usual_mixing = EddyDiffusion
    usual_diffusivity = SurfaceMixing

    hypsography = parameter(
        "m2", description="Area by depth", symbol="a", over=("depth", "m"), check=check_hypsography
    )
    spacing = parameter(
        "m", default=1, bounds=POSITIVE, description="Thickness of the cells", symbol=r"\Delta z"
    )
    shoreline = parameter("m", description="Length of the shore; needed only by loads from it", symbol="L")
    cell_top = needs("cell_top", "m", "Depth of the top of the cell", symbol="z_{top}")
    cell_base = needs("cell_base", "m", "Depth of the base of the cell", symbol="z_1")

    @diagnostic("m3", symbol="V")
    def volume(self) -> Any:
        """Volume"""
        return np.maximum(self.hypsography.integral(self.cell_top, self.cell_base), 0)

    @diagnostic("m2", symbol="A", per_layer=False)
    def area(self) -> Any:
        """Surface area"""
        return self.hypsography.values[0]

    @diagnostic("m", symbol="z_m", per_layer=False)
    def max_depth(self) -> Any:
        """Greatest depth"""
        return self.hypsography.points[-1]

    @diagnostic("m", symbol="H", per_layer=False)
    def mean_depth(self) -> Any:
        """Mean depth"""
        return np.maximum(self.hypsography.integral(0, self.max_depth), 0) / self.area

    @diagnostic("m", symbol="z_0")
    def top_depth(self) -> Any:
        """Depth of the top of the cell"""
        return self.cell_top

    @diagnostic("m", symbol="z")
    def centre_depth(self) -> Any:
        """Depth of the centre of the cell"""
        return (self.cell_top + self.cell_base) / 2

    @diagnostic("m", symbol="h")
    def thickness(self) -> Any:
        """Thickness of the cell"""
        return np.maximum(self.cell_base - self.cell_top, 0)

    @diagnostic("m2", symbol="A_0")
    def layer_area(self) -> Any:
        """Area at the top of the cell"""
        return np.maximum(self.hypsography.at(self.cell_top), 0)

    @diagnostic("m2", symbol="A_b")
    def base_area(self) -> Any:
        """Area at the base of the cell"""
        return np.maximum(self.hypsography.at(self.cell_base), 0)

    @diagnostic("m2", symbol="A_{bed}")
    def bed_area(self) -> Any:
        """Area of the bed that lies in the cell, as seen from above"""
        return np.maximum(self.layer_area - np.where(self.cell_base < self.max_depth, self.base_area, 0), 0)
