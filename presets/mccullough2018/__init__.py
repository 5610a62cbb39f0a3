"""McCullough et al. (2018): the daily organic carbon budget of a mixed lake, with oxygen."""

from lakeproc.presets.mccullough2018.build import example, model, simulation
from lakeproc.presets.mccullough2018.fitting import bootstrap, calibrate, sensitivity
from lakeproc.presets.mccullough2018.lakes import parameters
from lakeproc.presets.mccullough2018.paper import report, reproduce

__all__ = [
    "bootstrap",
    "calibrate",
    "example",
    "model",
    "parameters",
    "report",
    "reproduce",
    "sensitivity",
    "simulation",
]
