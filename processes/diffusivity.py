"""How fast a water column mixes. Each variant supplies `diffusivity`, at the top of each cell."""

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.density import water_density
from lakeproc.core.measure import magnitude, quantity
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter

_GRAVITY = 9.81  # m/s2
_DRAG = 1.2 * 1.3e-3  # kg/m3: the density of air times the drag coefficient of a lake
_TINY = 1e-9  # m. The top cell has nothing above it, and this keeps its unused diffusivity finite.


@process
class ConstantDiffusivity(Process):
    """One diffusivity for all weather. Give it over `depth` or `time` to prescribe your own.

        K = constant    [m2/day]

    Reference: the default is what the law of Hondzo and Stefan (1993) gives in a lake of 1 km2 with an N² of 2e-3/s2.
    """

    value = parameter("m2/day", default=0.1, description="Eddy diffusivity", symbol="K_0")

    @diagnostic("m2/day", symbol="K")
    def diffusivity(self) -> Number:
        """Eddy diffusivity at the top of the cell"""
        return self.value


@process
class StabilityDiffusivity(Process):
    """Mixing is faster in a large lake (A in km2), and slower where the water is stable (N² in 1/s2).

        K = a 8.17e-4 A^0.56 max(N², N²_min)^−0.43    [cm2/s]
        N² = (g / ρ) dρ/dz    [1/s2]

    The law is for the water below the surface layer, and never stirs a lake. `SurfaceMixing` adds that.

    Reference: Hondzo and Stefan (1993), where a is 1.
    """

    factor = parameter("1", default=1, description="Multiple of the published diffusivity", symbol="a")
    least_stability = parameter(
        "1/s2", default=7.5e-5, bounds=(1e-12, None), description="Least N² that counts", symbol="N^2_{min}"
    )
    area = needs("area", "m2", symbol="A")
    temperature = needs("temperature", "degC", symbol="T")
    depth = needs("centre_depth", "m", symbol="z")
    depth_above = needs("centre_depth", "m", symbol="z_a", above="cell")
    density_above = needs("water_density", "kg/m3", symbol=r"\rho_a", above="cell")

    @diagnostic("m2/day", symbol="K")
    def diffusivity(self) -> Number:
        """Eddy diffusivity at the top of the cell"""
        return self.stratified()

    @diagnostic("kg/m3", symbol=r"\rho")
    def water_density(self) -> Number:
        """Density of the water"""
        return quantity(water_density(magnitude(self.temperature, "degC")), "kg/m3")

    @diagnostic("1/s2", symbol="N^2")
    def stability(self) -> Number:
        """Squared buoyancy frequency at the top of the cell"""
        distance = np.maximum(self.depth - self.depth_above, quantity(_TINY, "m"))
        return quantity(_GRAVITY, "m/s2") * (1 - self.density_above / self.water_density) / distance

    def stratified(self) -> Number:
        stability = magnitude(np.maximum(self.stability, self.least_stability), "1/s2")
        size = magnitude(self.area, "km2") ** 0.56
        return self.factor * quantity(8.17e-4 * size * stability**-0.43, "cm2/s")


@process
class SurfaceMixing(StabilityDiffusivity):
    """As `StabilityDiffusivity`, with convection and the wind U stirring the water that they can lift.

        K = K_Stability + K_m (1 − i (1 − f_ice)) / (1 + (Δρ / Δρ_c)²)    [m2/day]
        Δρ_c = Δρ_0 + (1 − i) Ri ρ_air C_D U² / (g z_0)    [kg/m3]

    Δρ is how much denser a cell is than the mean of the water above it, and 0 if it is lighter, so unstable water
    always overturns. The wind halves its mixing at the depth z_0 where the bulk Richardson number reaches Ri.
    Under ice, i = 1, only a weak convection is left.

    Reference: Hondzo and Stefan (1993) for the first term. The second is ours, and the defaults are round values
    near our fits to oxygen in five lakes. With this term, those fits take a far below the published 1.
    """

    factor = parameter("1", default=0.15, description="Multiple of the published diffusivity", symbol="a")
    stirred = parameter("m2/day", default=100, description="Diffusivity of stirred water", symbol="K_m")
    richardson = parameter("1", default=50, description="Richardson number at half mixing", symbol="Ri")
    convective = parameter(
        "kg/m3",
        default=0.003,
        bounds=(1e-9, None),
        description="Excess density at half mixing in a calm",
        symbol=r"\Delta\rho_0",
    )
    under_ice = parameter(
        "1", default=0.01, bounds=(0, 1), description="Share of stirring left under ice", symbol="f_{ice}"
    )
    wind_speed = needs("wind_speed", "m/s", symbol="U")
    ice = needs("ice", "1", symbol="i", default=0)
    top_depth = needs("top_depth", "m", symbol="z_0")
    mean_density_above = needs("water_density", "kg/m3", symbol=r"\bar{\rho}", above="mean")

    @diagnostic("kg/m3", symbol=r"\Delta\rho_c")
    def liftable(self) -> Number:
        """Excess density at which stirring is halved"""
        stress = (1 - self.ice) * quantity(_DRAG, "kg/m3") * self.wind_speed**2
        depth = np.maximum(self.top_depth, quantity(_TINY, "m"))
        return self.convective + self.richardson * stress / (quantity(_GRAVITY, "m/s2") * depth)

    @diagnostic("m2/day", symbol="K")
    def diffusivity(self) -> Number:
        """Eddy diffusivity at the top of the cell"""
        excess = np.maximum(self.water_density - self.mean_density_above, 0)
        stirring = self.stirred * (1 - self.ice * (1 - self.under_ice))
        return self.stratified() + stirring / (1 + (excess / self.liftable) ** 2)
