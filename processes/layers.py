"""Lakes of two layers. Each is mixed, with no hypolimnion, unless the thermocline lies between surface and bottom."""

from typing import Any

import numpy as np

from lakeproc.core.process import process
from lakeproc.core.variables import LAYERS, diagnostic, needs, parameter
from lakeproc.processes.entrainment import Entrainment
from lakeproc.processes.geometry import MixedLake


@process
class TwoLayerCylinder(MixedLake):
    """An epilimnion above the thermocline depth z_t and a hypolimnion below it, within upright walls.

        V_e = A z_t,  V_h = A (H − z_t)    [m3]

    Reference: Hanson et al. (2004), Methods.
    """

    layers = LAYERS
    usual_mixing = Entrainment

    thermocline_depth = needs("thermocline_depth", "m", symbol="z_t", layer=LAYERS[0])

    @diagnostic("m3", symbol="V")
    def volume(self) -> Any:
        """Volume"""
        return self.area * self.thickness

    @diagnostic("m", symbol="z_0")
    def top_depth(self) -> Any:
        """Depth of the top of the layer"""
        return 0 if self.layer == LAYERS[0] else self.interface

    @diagnostic("m", symbol="h")
    def thickness(self) -> Any:
        """Thickness of the layer"""
        return self.interface if self.layer == LAYERS[0] else self.max_depth - self.interface

    @diagnostic("m", symbol="z_i", per_layer=False)
    def interface(self) -> Any:
        """Depth of the base of the epilimnion"""
        return np.where(
            self.thermocline_depth > 0, np.minimum(self.thermocline_depth, self.max_depth), self.max_depth
        )

    @diagnostic("m", symbol="z_m", per_layer=False)
    def max_depth(self) -> Any:
        """Greatest depth"""
        return self.mean_depth


def check_hypsography(depths: np.ndarray, areas: np.ndarray) -> str | None:
    if depths[0] != 0:
        return f"must start at the surface, depth 0, not at {depths[0]:g}. Give depths below the surface"
    if (np.diff(areas) > 0).any() or not areas[..., 0].all():
        return "must not widen with depth, or be 0 at the surface. Give depths, not heights above the bottom"
    return None


@process
class TwoLayerLake(TwoLayerCylinder):
    """An epilimnion above the thermocline depth z_t and a hypolimnion below it, in a basin of area A(z).

        V_e = ∫ A dz from 0 to z_t,  V_h = ∫ A dz from z_t to z_m    [m3]

    A is linear between the depths of the hypsography. The bottom layer counts as tapering to a point.

    Reference: Delany et al. (2023), Section 2.3.
    """

    hypsography = parameter(
        "m2", description="Area by depth", symbol="a", over=("depth", "m"), check=check_hypsography
    )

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
        return self.hypsography.integral(0, self.max_depth) / self.area

    @diagnostic("m3", symbol="V")
    def volume(self) -> Any:
        """Volume"""
        top, base = (0, self.interface) if self.layer == LAYERS[0] else (self.interface, self.max_depth)
        return np.maximum(self.hypsography.integral(top, base), 0)

    @diagnostic("m2", symbol="A_0")
    def layer_area(self) -> Any:
        """Area at the top of the layer"""
        return self.area if self.layer == LAYERS[0] else self.interface_area

    @diagnostic("m2", symbol="A_b")
    def base_area(self) -> Any:
        """Area at the base of the layer"""
        return (
            np.where(self.interface < self.max_depth, self.interface_area, 0)
            if self.layer == LAYERS[0]
            else 0
        )

    @diagnostic("m2", symbol="A_t", per_layer=False)
    def interface_area(self) -> Any:
        """Area at the base of the epilimnion"""
        return np.maximum(self.hypsography.at(self.interface), 0)
