"""Measures of how much of its DOC a reach takes up."""

from typing import Any

import numpy as np

from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs


@process
class UptakeMetrics(Process):
    """From the fluxes under the keys `biomineralization` (B), `photomineralization` (Ψ) and `load`.

        v_f = (B + Ψ) / C,  H = Q / A    [m/day]
        R = 1 − exp(−v_f / H),  R_lake = (in − out) / in,  ρ = Ψ / (B + Ψ)    [1]

    What comes in is the load from the land and the share of the DOC from upstream that stays in the channel.

    Reference: Maavara et al. (2023), Eq. 13 to 16, who use R for rivers and R_lake for lakes.
    """

    caveat_in_column = "It would count the top cell's uptake alone. Sum the fluxes over `depth` instead."

    biomineralization = needs("biomineralization", "g C/m2/day", symbol="B")
    photomineralization = needs("photomineralization", "g C/m2/day", symbol=r"\Psi")
    load = needs("load", "g C/m2/day", symbol="S")
    doc = needs("doc", "g C/m3", symbol="C")
    flow = needs("outflow_discharge", "m3/s", symbol="Q")
    area = needs("area", "m2", symbol="A")
    retained = needs("retained", "1", symbol=r"\theta", default=1)
    arriving = needs("doc_export", "g C/day", symbol=r"\Sigma E", upstream=True)

    @diagnostic("m/day", symbol="v_f", per_layer=False)
    def uptake_velocity(self) -> Any:
        """Uptake velocity"""
        return (self.biomineralization + self.photomineralization) / self.doc

    @diagnostic("m/day", symbol="H", per_layer=False)
    def hydraulic_load(self) -> Any:
        """Flow per area of water"""
        return self.flow / self.area

    @diagnostic("1", symbol="R", per_layer=False)
    def elimination(self) -> Any:
        """Share of the DOC that is taken up on the way through"""
        return 1 - np.exp(-self.uptake_velocity / self.hydraulic_load)

    @diagnostic("g C/day", symbol="E", per_layer=False)
    def doc_export(self) -> Any:
        """DOC that flows out"""
        return self.flow * self.doc

    @diagnostic("1", symbol="R_{lake}", per_layer=False)
    def retention(self) -> Any:
        """Share of the incoming DOC that does not flow out; negative where production wins"""
        return 1 - self.doc_export / (self.load * self.area + self.retained * self.arriving)

    @diagnostic("1", symbol=r"\rho", per_layer=False)
    def photo_share(self) -> Any:
        """Share of the uptake that is due to light; missing where there is no uptake"""
        return self.photomineralization / (self.biomineralization + self.photomineralization)
