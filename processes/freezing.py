"""Cold water freezes."""

from typing import Any

import numpy as np

from lakeproc.core.measure import magnitude
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs


@process
class Freezing(Process):
    """Ice covers whatever is colder than 0 °C.

        i = 1 if T < 0 °C, else 0    [1]

    Reference: Maavara et al. (2023).
    """

    temperature = needs("temperature", "degC", symbol="T")

    @diagnostic("1", symbol="i", per_layer=False)
    def ice(self) -> Any:
        """Ice cover"""
        return np.where(magnitude(self.temperature, "degC") < 0, 1.0, 0.0)
