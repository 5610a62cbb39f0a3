"""Hanson et al. (2004): carbon evasion and sedimentation in an idealized lake with seasons and two layers."""

from lakeproc.presets.hanson2004.analyses import annual, sensitivity, thresholds
from lakeproc.presets.hanson2004.build import example, grid, model, simulation
from lakeproc.presets.hanson2004.paper import report, reproduce

__all__ = [
    "annual",
    "example",
    "grid",
    "model",
    "report",
    "reproduce",
    "sensitivity",
    "simulation",
    "thresholds",
]
