"""Hanson et al. (2014): the equilibrium budget of allochthonous organic carbon in seven Wisconsin lakes."""

from lakeproc.presets.hanson2014.bayesian import fit, groundwater_scan, priors
from lakeproc.presets.hanson2014.build import example, model, simulation
from lakeproc.presets.hanson2014.figures import annual_cycle, load_surface, temperature_curves
from lakeproc.presets.hanson2014.paper import report, reproduce
from lakeproc.presets.hanson2014.table import lakes

__all__ = [
    "annual_cycle",
    "example",
    "fit",
    "groundwater_scan",
    "lakes",
    "load_surface",
    "model",
    "priors",
    "report",
    "reproduce",
    "simulation",
    "temperature_curves",
]
