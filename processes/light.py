"""How far light reaches."""

from typing import Any

import numpy as np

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
        return np.minimum(self.secchi_depth * np.log(100) / self.secchi_constant, self.mean_depth)
