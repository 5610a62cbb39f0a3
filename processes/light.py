"""How far light reaches."""

from typing import Any

import numpy as np

from lakeproc.core.measure import quantity
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter


@process
class PhoticDepth(Process):
    """The depth that 1 % of the light reaches, from the Secchi depth s, and no more than the mean depth.

        z = min(s ln(100) / 1.7, H)    [m]

    Reference: the program of McCullough et al. (2018).
    """

    secchi_constant = parameter(
        "1", default=1.7, bounds=(0.1, None), description="Extinction × Secchi depth", symbol="c_s"
    )
    secchi_depth = needs("secchi_depth", "m", symbol="s")
    mean_depth = needs("mean_depth", "m", symbol="H")

    @diagnostic("m", symbol="z", per_layer=False)
    def photic_depth(self) -> Any:
        """Photic depth"""
        return np.minimum(
            self.secchi_depth * np.log(quantity(100, "1")) / self.secchi_constant, self.mean_depth
        )


@process
class LightExtinction(Process):
    """Water, particles and dissolved carbon each absorb light.

        K = K_w + κ_P POC + κ_D DOC    [1/m]

    Reference: Delany et al. (2023), Table 2.
    """

    water = parameter("1/m", default=0.125, description="Extinction by water", symbol="K_w")
    particulate = parameter("m2/g C", default=0.7, description="Extinction per POC", symbol=r"\kappa_P")
    dissolved = parameter("m2/g C", default=0.02, description="Extinction per DOC", symbol=r"\kappa_D")
    poc = needs("poc", "g C/m3", symbol="POC")
    doc = needs("doc", "g C/m3", symbol="DOC")

    @diagnostic("1/m", symbol="K")
    def light_extinction(self) -> Any:
        """Light extinction coefficient"""
        return self.water + self.particulate * self.poc + self.dissolved * self.doc


@process
class SecchiDepth(Process):
    """The depth at which a white disc vanishes, from the extinction in the surface water.

        s = 1.7 / K    [m]

    Reference: Delany et al. (2023), Table 2.
    """

    secchi_constant = parameter(
        "1", default=1.7, bounds=(0.1, None), description="Extinction × Secchi depth", symbol="c_s"
    )
    extinction = needs("light_extinction", "1/m", symbol="K")

    @diagnostic("m", symbol="s", per_layer=False)
    def secchi_depth(self) -> Any:
        """Secchi depth"""
        return self.secchi_constant / self.extinction


@process
class SecchiExtinction(Process):
    """The extinction at all depths, from a measured Secchi depth s. The model's own particles add no shade.

        K = 1.7 / s    [1/m]

    Reference: Delany et al. (2023), Table 2, solved for K.
    """

    secchi_constant = parameter(
        "1", default=1.7, bounds=(0.1, None), description="Extinction × Secchi depth", symbol="c_s"
    )
    secchi_depth = needs("secchi_depth", "m", symbol="s")

    @diagnostic("1/m", symbol="K")
    def light_extinction(self) -> Any:
        """Light extinction coefficient"""
        return self.secchi_constant / self.secchi_depth


@process
class MeanLight(Process):
    """The mean light in a layer whose area changes linearly from a1 at its top to a2 at its base.

        I = (1 − α) τ I_0 exp(−K_e z_0) (a1 m0 + (a2 − a1) m1) / ((a1 + a2) / 2)    [W/m2]
        m0 = (1 − e^−x) / x,  m1 = (m0 − e^−x) / x,  x = K h

    K_e is the mean extinction of the water above the layer or cell.

    Reference: Delany et al. (2023), Eq. 19, weighted by area as in the authors' program.
    """

    albedo = parameter(
        "1", default=0.3, bounds=(0, 1), description="Share of light reflected", symbol=r"\alpha"
    )
    shortwave = needs("shortwave", "W/m2", symbol="I_0")
    transmission = needs("light_transmission", "1", symbol=r"\tau", default=1)
    extinction = needs("light_extinction", "1/m", symbol="K")
    surface_extinction = needs("light_extinction", "1/m", symbol="K_e", above="mean")
    top_depth = needs("top_depth", "m", symbol="z_0")
    thickness = needs("thickness", "m", symbol="h")
    top_area = needs("layer_area", "m2", symbol="a_1")
    base_area = needs("base_area", "m2", symbol="a_2")

    @diagnostic("W/m2", symbol="I")
    def light(self) -> Any:
        """Mean light in the layer"""
        x = np.maximum(self.extinction * self.thickness, 1e-4)  # below this, m1 drowns in rounding
        m0 = (1 - np.exp(-x)) / x
        m1 = (m0 - np.exp(-x)) / x
        mean = (self.top_area * m0 + (self.base_area - self.top_area) * m1) / (
            (self.top_area + self.base_area) / 2
        )
        return (1 - self.albedo) * self.transmission * self.shortwave * np.exp(-self.shading()) * mean

    def shading(self) -> Any:
        return self.surface_extinction * self.top_depth


@process
class TwiceShadedLight(MeanLight):
    """As `MeanLight`, but the hypolimnion's own extinction is counted from the surface as well.

        I = I_MeanLight exp(−K z_0)    [W/m2]

    It shades that layer twice, and is here only to match the paper and its program.

    Reference: Delany et al. (2023), Eq. 19.
    """

    def shading(self) -> Any:
        return super().shading() + self.extinction * self.top_depth
