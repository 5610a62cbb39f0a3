"""Maavara et al. (2023), CUPS-OF-DOC: sources and uptake of DOC in a network of rivers and lakes."""

from lakeproc.presets.maavara2023.build import example, model, simulation
from lakeproc.presets.maavara2023.fits import fit_loads, fit_photomineralization
from lakeproc.presets.maavara2023.paper import report, reproduce
from lakeproc.presets.maavara2023.synthetic import synthetic_network

__all__ = [
    "example",
    "fit_loads",
    "fit_photomineralization",
    "model",
    "report",
    "reproduce",
    "simulation",
    "synthetic_network",
]
