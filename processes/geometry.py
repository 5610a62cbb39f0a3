"""Lakes of one well-mixed layer."""

from typing import Any

from lakeproc.core.geometry import Box
from lakeproc.core.process import process
from lakeproc.core.variables import diagnostic, parameter

POSITIVE = (1e-9, None)


@process
class MixedLake(Box):
    """One well-mixed box with upright walls.

        V = A H    [m3]

    Reference: Hanson et al. (2014), whose lakes are an area and a mean depth (Table 1).
    """

    area = parameter("m2", bounds=POSITIVE, description="Surface area", symbol="A")
    mean_depth = parameter("m", bounds=POSITIVE, description="Mean depth", symbol="H")
    shoreline = parameter("m", description="Length of the shore; needed only by loads from it", symbol="L")

    @diagnostic("m3", symbol="V")
    def volume(self) -> Any:
        """Volume"""
        return self.area * self.mean_depth


@process
class SurveyedLake(MixedLake):
    """One well-mixed box whose volume is given, and need not be its area times its mean depth.

        V = volume    [m3]

    Reference: the program of McCullough et al. (2018).
    """

    volume = parameter("m3", bounds=POSITIVE, description="Volume", symbol="V")
