"""Delany et al. (2023): organic carbon and oxygen depletion in stratified lakes."""

from lakeproc.presets.delany2023.analyses import bands, calibrate, refit, screen, trends
from lakeproc.presets.delany2023.build import example, simulation
from lakeproc.presets.delany2023.lakes import parameters
from lakeproc.presets.delany2023.paper import report, reproduce
from lakeproc.presets.delany2023.results import annual_budget, anoxia, hypolimnetic_respiration
from lakeproc.presets.delany2023.wiring import model

__all__ = [
    "annual_budget",
    "anoxia",
    "bands",
    "calibrate",
    "example",
    "hypolimnetic_respiration",
    "model",
    "parameters",
    "refit",
    "report",
    "reproduce",
    "screen",
    "simulation",
    "trends",
]
