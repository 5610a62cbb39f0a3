"""Particles are lost to the sediment."""

from typing import Any

import numpy as np

from lakeproc.core.flux import Event, Flux
from lakeproc.core.measure import magnitude
from lakeproc.core.process import process
from lakeproc.core.variables import needs, parameter


@process
class Burial(Flux):
    """Particles turn over at a fixed rate, and a share of them is buried.

        B = b κ P    [g/m3/day]

    Reference: McCullough et al. (2018), Eq. 2.3 and 4.2, which leave κ = 1/day unwritten.
    """

    rate = parameter("1/day", default=1, description="Turnover of particles", symbol=r"\kappa")
    buried_fraction = parameter("1", default=1, bounds=(0, 1), description="Share that is buried", symbol="b")

    def flux(self) -> Any:
        return self.buried_fraction * self.rate * self.source


@process
class AnnualBurial(Event):
    """Once a year, all that a pool holds is buried for good.

        B = S in the row that holds the start of day d, else 0    [g/m2]

    Reference: our reading of the yearly sedimentation in Hanson et al. (2004).
    """

    day = parameter("1", default=1, bounds=(1, 365), description="Day of the year", symbol="d")
    day_of_year = needs("day_of_year", "1", symbol="t")
    year_length = needs("year_length", "day", symbol="Y")
    time_step = needs("time_step", "day", symbol=r"\Delta t")

    def amount(self) -> Any:
        # A millisecond's grace keeps rounding from firing the event in two rows, or in none.
        wait = (self.day - self.day_of_year + 1e-8) % magnitude(self.year_length, "day")
        return np.where(wait < magnitude(self.time_step, "day"), self.source, 0)
