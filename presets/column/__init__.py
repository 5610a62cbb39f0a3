"""Our own model, not a paper's: oxygen and particles by depth, fitted to five Wisconsin lakes."""

from lakeproc.presets.column.build import example, simulation
from lakeproc.presets.column.skill import calibrate, report, reproduce
from lakeproc.presets.column.temperature import daily_temperature
from lakeproc.presets.column.wiring import model

__all__ = ["calibrate", "daily_temperature", "example", "model", "report", "reproduce", "simulation"]
