"""Sunlight oxidizes dissolved organic carbon."""

from typing import Any

import numpy as np

from lakeproc.core.flux import Flux
from lakeproc.core.measure import quantity
from lakeproc.core.process import process
from lakeproc.core.variables import LAYERS, diagnostic, needs, parameter
from lakeproc.processes.geometry import POSITIVE

REFERENCE_WAVELENGTH = 350  # nm; where the absorption of coloured matter is customarily given


@process
class Photomineralization(Flux):
    """First-order decay by sunlight, at a rate that falls with depth z and stops under ice.

        R = k D,  k = s (1 − i) (U(z_0 + h) − U(z_0)) A_0 / V    [g C/m3/day]
        U(z) = z (p1 z + p2) / (z² + h1 z + h2)    [m/day]

    U is what the water above z uses, so a layer gets only the light that reaches it. In one mixed box,
    k = s U(z) / z, which is the paper's form.

    The defaults are a stand-in, not the authors' coefficients: a fit to `SpectralPhotomineralization` for
    the year's mean cloudless, unshaded sky at 43.5° N and 3.3 mg/L of DOC.

    Reference: Maavara et al. (2023), Eq. 11 and 12. The extension to layers is ours.
    """

    substance = "carbon"
    p1 = parameter("m/day", default=0.004809, description="Numerator's slope; a stand-in", symbol="p_1")
    p2 = parameter("m2/day", default=0.001654, description="Numerator's constant; a stand-in", symbol="p_2")
    h1 = parameter("m", default=0.4044, description="Denominator's slope; a stand-in", symbol="h_1")
    h2 = parameter(
        "m2", default=0.05928, bounds=POSITIVE, description="Denominator's constant; a stand-in", symbol="h_2"
    )
    scale = parameter("1", default=1, bounds=(0, None), description="Factor on the rate", symbol="s")
    ice = needs("ice", "1", symbol="i", default=0, layer=LAYERS[0])
    top_depth = needs("top_depth", "m", symbol="z_0")
    thickness = needs("thickness", "m", symbol="h")
    layer_area = needs("layer_area", "m2", symbol="A_0")
    volume = needs("volume", "m3", symbol="V")

    @diagnostic("1/day", symbol=r"k_\psi")
    def rate_constant(self) -> Any:
        """Rate constant of photomineralization"""
        used = self.used_above(self.top_depth + self.thickness) - self.used_above(self.top_depth)
        # A fit with p2 > p1 h1 turns down at depth, which must not make carbon there.
        return self.scale * (1 - self.ice) * np.maximum(used, 0) * self.layer_area / self.volume

    def used_above(self, depth: Any) -> Any:
        return depth * (self.p1 * depth + self.p2) / (depth * depth + self.h1 * depth + self.h2)

    def flux(self) -> Any:
        return self.rate_constant * self.source


@process
class SpectralPhotomineralization(Flux):
    """Each photon that DOC absorbs oxidizes some of it, by a yield φ that falls with wavelength λ.

        R = k D,  k = (1 − i) (A_0 / V) ∫ E φ (a / K) exp(−K_e z_0) (1 − exp(−K h)) dλ / C    [g C/m3/day]
        a = a_350 C exp(−S (λ − 350 nm)),  K = a + K_b    [1/m]
        φ = φ_0 10^(−β λ)    [mol C/mol photons]

    C is the layer's `doc`, or `fixed_doc` if that is above 0, and K_e is K in the water above. The integral
    is the trapezoid rule over the wavelengths of `photons`; 5 nm apart is enough.

    The defaults are stand-ins, not the authors' values: the absorption is assumed, and the yield is that of
    the AED water-quality model.

    Reference: Maavara et al. (2023), Eq. 10, integrated over the depth of the layer.
    """

    substance = "carbon"
    photons = parameter(
        "mol photons/m2/day/nm",
        description="Daily light that enters the water",
        symbol="E",
        over=("wavelength", "nm"),
    )
    absorption = parameter(
        "m2/g C", default=2.0, bounds=POSITIVE, description="Absorption per DOC at 350 nm", symbol="a_{350}"
    )
    spectral_slope = parameter("1/nm", default=0.018, description="Fall of the absorption", symbol="S")
    background = parameter("1/m", default=0, description="Attenuation by all but DOC", symbol="K_b")
    quantum_yield = parameter(
        "mol C/mol photons", default=7.52, description="Yield, extrapolated to 0 nm", symbol=r"\phi_0"
    )
    yield_slope = parameter("1/nm", default=0.0122, description="Fall of log10 of the yield", symbol=r"\beta")
    fixed_doc = parameter(
        "g C/m3", default=0, description="DOC that absorbs; 0 follows the water's own", symbol="C_{fixed}"
    )
    doc = needs("doc", "g C/m3", symbol="DOC")
    surface_doc = needs("doc", "g C/m3", symbol="DOC_e", above="mean")
    ice = needs("ice", "1", symbol="i", default=0, layer=LAYERS[0])
    top_depth = needs("top_depth", "m", symbol="z_0")
    thickness = needs("thickness", "m", symbol="h")
    layer_area = needs("layer_area", "m2", symbol="A_0")
    volume = needs("volume", "m3", symbol="V")

    @diagnostic("1/day", symbol=r"k_\psi")
    def rate_constant(self) -> Any:
        """Rate constant of photomineralization"""
        here, above = self.absorbing(self.doc), self.absorbing(self.surface_doc)

        def reacting(wavelength: Any, photons: Any) -> Any:
            colour = self.absorption * np.exp(
                self.spectral_slope * (quantity(REFERENCE_WAVELENGTH, "nm") - wavelength)
            )
            attenuation = colour * here + self.background
            arriving = np.exp(-(colour * above + self.background) * self.top_depth)
            absorbed = -np.expm1(-attenuation * self.thickness) * colour / attenuation
            return photons * 10 ** (-self.yield_slope * wavelength) * arriving * absorbed

        return (
            (1 - self.ice)
            * self.quantum_yield
            * self.photons.trapezoid(reacting)
            * self.layer_area
            / self.volume
        )

    def absorbing(self, doc: Any) -> Any:
        """The floor keeps water without DOC from giving 0 / 0."""
        return np.where(self.fixed_doc > 0, self.fixed_doc, np.maximum(doc, quantity(1e-9, "g/m3")))

    def flux(self) -> Any:
        return self.rate_constant * self.source
