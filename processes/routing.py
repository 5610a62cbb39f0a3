"""Particles that are never stored: each day's supply is exported, buried or leached on that same day."""

from typing import Any

import numpy as np

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import needs, parameter


@process
class SameDayExport(Flux):
    """The share of a supply J, named with `.using(supply=key)`, that one day's outflow takes.

        E = φ J,  φ = min(1, Q_out τ / V)    [g/m2/day]

    Reference: the program of McCullough et al. (2018).
    """

    caveat_in_column = (
        "It would take each cell for the whole lake, so its flux depends on the spacing. "
        "Keep the particles in a pool, with Outflow, Burial and Leaching."
    )

    exposure = parameter(
        "day", default=1, description="Time for which particles can be flushed", symbol=r"\tau"
    )
    supply = needs("particle_supply", "g/m2/day", symbol="J")
    outflow = needs("outflow_discharge", "m3/day", symbol="Q_{out}")
    volume = needs("volume", "m3", symbol="V")

    def flux(self) -> Any:
        return np.minimum(self.outflow * self.exposure / self.volume, 1) * self.supply


@process
class SameDayBurial(SameDayExport):
    """The buried share of what is not exported.

        B = b (1 − φ) J    [g/m2/day]

    Reference: the program of McCullough et al. (2018).
    """

    buried_fraction = parameter("1", default=1, bounds=(0, 1), description="Share that is buried", symbol="b")

    def retained(self) -> Any:
        return self.supply - super().flux()

    def flux(self) -> Any:
        return self.buried_fraction * self.retained()


@process
class SameDayLeaching(SameDayBurial):
    """What is neither exported nor buried.

        Λ = (1 − b) (1 − φ) J    [g/m2/day]

    Reference: the program of McCullough et al. (2018).
    """

    def flux(self) -> Any:
        return (1 - self.buried_fraction) * self.retained()
