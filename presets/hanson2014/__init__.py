"""Hanson et al. (2014): the equilibrium budget of allochthonous organic carbon in seven Wisconsin lakes."""

from lakeproc.presets.hanson2014.build import example, model, simulation
from lakeproc.presets.hanson2014.paper import report, reproduce
from lakeproc.presets.hanson2014.table import lakes

__all__ = ["example", "lakes", "model", "report", "reproduce", "simulation"]
