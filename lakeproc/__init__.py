"""Carbon and oxygen in lakes and river networks, composed from unit-checked processes."""

import importlib
from typing import TYPE_CHECKING, Any

from lakeproc import _imports
from lakeproc._version import __version__ as __version__

if TYPE_CHECKING:
    from lakeproc.analysis.budget import budget
    from lakeproc.analysis.comparison import compare
    from lakeproc.analysis.conversion import convert
    from lakeproc.analysis.emissions import co2_equivalents
    from lakeproc.analysis.experiments.monte_carlo import monte_carlo
    from lakeproc.analysis.experiments.sensitivity import sensitivity
    from lakeproc.analysis.experiments.sweep import sweep
    from lakeproc.analysis.fitting.bayes import sample_posterior
    from lakeproc.analysis.fitting.bootstrap import bootstrap
    from lakeproc.analysis.fitting.calibration import calibrate
    from lakeproc.analysis.fitting.objective import moving_average
    from lakeproc.analysis.priors import Prior
    from lakeproc.analysis.score import score
    from lakeproc.core.boundaries import ATMOSPHERE, CATCHMENT, INORGANIC, OUTFLOW, SEDIMENT, Boundary
    from lakeproc.core.dates import date
    from lakeproc.core.errors import (
        InputError,
        LakeprocError,
        LakeprocWarning,
        ModelError,
        SolverError,
        UnitError,
    )
    from lakeproc.core.flux import Event, Flux
    from lakeproc.core.geometry import Geometry, Mixing
    from lakeproc.core.measure import iterate, magnitude, quantity
    from lakeproc.core.pool import Pool, SedimentPool, Total
    from lakeproc.core.process import Process, process
    from lakeproc.core.variables import diagnostic, needs, parameter
    from lakeproc.io.networks.read import read_network
    from lakeproc.io.physics.temperature import temperature_from_weather
    from lakeproc.io.prepare.aligning import prepare
    from lakeproc.io.prepare.profiles import layer_means, layers_from_profiles
    from lakeproc.io.read import read
    from lakeproc.io.results.save import save
    from lakeproc.loading import load
    from lakeproc.model import Model
    from lakeproc.simulation import Simulation
    from lakeproc.views import plot
    from lakeproc.views.diff import diff
    from lakeproc.views.pages.explore import explore

# Names load on first use, so that the command line can print its help at once.
_PUBLIC = {
    "analysis.fitting.bayes": ["sample_posterior"],
    "analysis.fitting.bootstrap": ["bootstrap"],
    "analysis.budget": ["budget"],
    "analysis.fitting.calibration": ["calibrate"],
    "analysis.experiments.monte_carlo": ["monte_carlo"],
    "analysis.fitting.objective": ["moving_average"],
    "analysis.priors": ["Prior"],
    "analysis.comparison": ["compare"],
    "analysis.conversion": ["convert"],
    "analysis.emissions": ["co2_equivalents"],
    "analysis.experiments.sweep": ["sweep"],
    "analysis.score": ["score"],
    "analysis.experiments.sensitivity": ["sensitivity"],
    "core.boundaries": ["ATMOSPHERE", "CATCHMENT", "INORGANIC", "OUTFLOW", "SEDIMENT", "Boundary"],
    "core.dates": ["date"],
    "core.errors": [
        "InputError",
        "LakeprocError",
        "LakeprocWarning",
        "ModelError",
        "SolverError",
        "UnitError",
    ],
    "core.flux": ["Event", "Flux"],
    "core.geometry": ["Geometry", "Mixing"],
    "core.measure": ["iterate", "magnitude", "quantity"],
    "core.pool": ["Pool", "SedimentPool", "Total"],
    "core.process": ["Process", "process"],
    "core.variables": ["diagnostic", "needs", "parameter"],
    "loading": ["load"],
    "io.results.save": ["save"],
    "io.networks.read": ["read_network"],
    "io.physics.temperature": ["temperature_from_weather"],
    "io.prepare.aligning": ["prepare"],
    "io.prepare.profiles": ["layer_means", "layers_from_profiles"],
    "io.read": ["read"],
    "model": ["Model"],
    "simulation": ["Simulation"],
    "views.diff": ["diff"],
    "views.pages.explore": ["explore"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = [
    "ATMOSPHERE",
    "Boundary",
    "CATCHMENT",
    "Event",
    "Flux",
    "Geometry",
    "INORGANIC",
    "InputError",
    "LakeprocError",
    "LakeprocWarning",
    "Mixing",
    "Model",
    "ModelError",
    "OUTFLOW",
    "Pool",
    "Prior",
    "Process",
    "SEDIMENT",
    "SedimentPool",
    "Simulation",
    "SolverError",
    "Total",
    "UnitError",
    "bootstrap",
    "budget",
    "calibrate",
    "co2_equivalents",
    "compare",
    "convert",
    "datasets",
    "date",
    "diagnostic",
    "diff",
    "explore",
    "layer_means",
    "layers_from_profiles",
    "iterate",
    "load",
    "magnitude",
    "monte_carlo",
    "moving_average",
    "needs",
    "parameter",
    "plot",
    "prepare",
    "process",
    "quantity",
    "read",
    "read_network",
    "sample_posterior",
    "save",
    "score",
    "sensitivity",
    "sweep",
    "temperature_from_weather",
]


def __getattr__(name: str) -> Any:
    if name in ("datasets", "processes", "presets"):
        return importlib.import_module(f"lakeproc.{name}")
    if name == "plot":
        return importlib.import_module("lakeproc.views.plot")
    if name not in _HOME:
        raise AttributeError(f"module 'lakeproc' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"lakeproc.{_HOME[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "presets", "processes"]


_imports.install()
