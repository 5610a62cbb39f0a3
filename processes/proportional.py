"""A flux that is known only as a multiple of another."""

from typing import Any

from lakeproc.core.flux import Flux
from lakeproc.core.process import process
from lakeproc.core.variables import needs, parameter


@process
class Proportional(Flux):
    """A fixed multiple of another flux, or of a total of fluxes, named with `.using(other=key)`.

        F = ρ F_other    [g/m2/day]

    It follows the other flux's law, not what is left of that flux after scaling.

    Reference: McCullough et al. (2018), Eq. 2.1 and 2.22, for particles that come with a dissolved load;
    Hanson et al. (2014), Eq. 3, for burial as half of mineralization.
    """

    ratio = parameter(
        "1", bounds=(0, None), description="Size of this flux as a multiple of the other", symbol=r"\rho"
    )
    other = needs("other_flux", "g/m2/day", symbol="F_{other}")

    def flux(self) -> Any:
        return self.ratio * self.other
