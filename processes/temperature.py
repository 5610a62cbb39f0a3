"""How rates respond to temperature. Each variant supplies `temperature_factor`."""

from typing import Any

import numpy as np

from lakeproc.core.measure import magnitude
from lakeproc.core.process import Process, process
from lakeproc.core.variables import diagnostic, needs, parameter


def theta_factor(theta: Any, temperature: Any, reference: Any) -> Any:
    return theta ** magnitude(temperature - reference, "K")


@process
class ThetaResponse(Process):
    """Rates rise by a factor θ with each degree.

        f = θ^(T − T_ref)    [1]

    Reference: McCullough et al. (2018), Eq. 1.4; Hanson et al. (2014), Eq. 5.
    """

    theta = parameter(
        "1", default=1.08, bounds=(1e-3, None), description="Factor per degree", symbol=r"\theta"
    )
    reference = parameter("degC", default=20, description="Temperature at which f is 1", symbol="T_{ref}")
    temperature = needs("temperature", "degC", symbol="T")

    @diagnostic("1", symbol="f_T")
    def temperature_factor(self) -> Any:
        """Rate over that at the reference temperature"""
        return theta_factor(self.theta, self.temperature, self.reference)


@process
class Q10Response(ThetaResponse):
    """Rates rise by a factor Q10 with every ten degrees.

        f = Q10^((T − T_ref) / 10)    [1]

    Reference: Maavara et al. (2023), Section 2.3.3, where T_ref is 25 °C.
    """

    q10 = parameter(
        "1", default=2, bounds=(1e-3, None), description="Factor per ten degrees", symbol="Q_{10}"
    )

    @diagnostic("1", symbol=r"\theta", per_layer=False)
    def theta(self) -> Any:
        """Factor per degree"""
        return self.q10**0.1


@process
class ExponentialResponse(ThetaResponse):
    """Rates rise exponentially. The paper's b of 0.2 per degree amounts to a Q10 of 7.4.

        f = exp(b (T − T_ref))    [1]

    Reference: Hanson et al. (2004), Eq. 2.
    """

    slope = parameter(
        "1/K", default=0.2, bounds=(None, None), description="Rise of ln f per degree", symbol="b"
    )

    @diagnostic("1", symbol=r"\theta", per_layer=False)
    def theta(self) -> Any:
        """Factor per degree"""
        return np.exp(magnitude(self.slope, "1/K"))
