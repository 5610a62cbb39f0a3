"""Finds every process of the library, and invents values for its inputs."""

import importlib
import inspect
import pkgutil
import zlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core import units
from lakeproc.engine.setup.clock import SUPPLIED

MODULES = [importlib.import_module(each.name) for each in pkgutil.walk_packages(p.__path__, f"{p.__name__}.")]
LIBRARY = [
    cls
    for module in MODULES
    for cls in vars(module).values()
    if inspect.isclass(cls) and issubclass(cls, lp.Process) and cls.__module__ == module.__name__
]
every_process = pytest.mark.parametrize("cls", LIBRARY, ids=lambda cls: cls.__name__)

DAYS = pd.date_range("2001-01-01", "2001-12-31")
# Least, greatest and unit, by an input's name. Any other lies between 0.3 and 0.9 above its lower bound,
# in its own unit. Add a line if a new law needs a realistic value to come alive.
TYPICAL = {
    "area": (1e4, 2e4, "m2"),
    "mean_depth": (8, 12, "m"),
    "volume": (1e5, 2e5, "m3"),
    "shoreline": (400, 600, "m"),
    "temperature": (0, 25, "degC"),
    "secchi_depth": (1, 6, "m"),
    "photic_depth": (2, 7, "m"),
    "thermocline_depth": (2, 6, "m"),
    "precipitation": (0.003, 0.009, "m/day"),
    "evaporation": (0.001, 0.002, "m/day"),
    "doc": (4, 9, "g/m3"),
    "doc_load": (2, 20, "g/m2/year"),
    "day": (50, 200, "1"),
    "length": (1e3, 2e3, "m"),
    "lake_volume": (1e5, 2e5, "m3"),
    "chlorophyll": (1, 9, "mg/m3"),
    "discharge": (100, 900, "m3/day"),
    "outflow_discharge": (100, 900, "m3/day"),
}


def invented(name, spec, layers, is_column=False):
    """A value within an input's bounds. Drivers sweep their range over the year, and differ between layers."""
    low, high = spec.bounds
    start = low if np.isfinite(low) else min(0, high - 1)
    least, greatest = (start + share * min(high - start, 1) for share in (0.3, 0.9))
    if spec.ref[1] in TYPICAL:
        *ends, unit = TYPICAL[spec.ref[1]]
        least, greatest = (float(units.convert(end, unit, spec.unit)) for end in ends)
    random = np.random.default_rng(zlib.crc32(name.encode()))
    if spec.over:
        return xr.DataArray(np.linspace(greatest, least, 4), {spec.over[0]: [0.0, 1, 5, 20]})
    if not spec.is_driver:
        return random.uniform(least, greatest)
    wave = xr.DataArray(np.sin(2 * np.pi * (np.arange(365) / 365 + random.random())), {"time": DAYS})
    if is_column and name == "temperature":
        wave = wave * xr.DataArray([1, 0.3], {"depth": [0, 20]})
    if layers and name == "temperature":
        wave = wave * xr.DataArray([1, 0.3], {"layer": list(layers)})
    return (least + (greatest - least) * (1 + wave) / 2).assign_attrs(units=spec.unit)


def simulation_of(model):
    """A year of any model, with invented inputs."""
    # A default of 0, or one on a bound, could switch another parameter off.
    values = {
        name: invented(name, spec, model.structure.layers, model.structure.is_column)
        for name, spec in model.structure.inputs.items()
        if (spec.is_driver or spec.default in (None, 0, *spec.bounds))
        and not spec.is_optional
        and name not in SUPPLIED
    }
    forcing = xr.Dataset(coords={"time": DAYS})
    if model.structure.is_network:
        forcing = forcing.assign(downstream=("reach", [2, 0])).assign_coords(reach=[1, 2])
        values["is_lake"] = xr.DataArray([0, 1], {"reach": [1, 2]})
    if model.structure.is_column:
        values[f"{model.structure.geometry}__spacing"] = 7
    return lp.Simulation(model, forcing, values, method="euler" if model.structure.is_column else None)
