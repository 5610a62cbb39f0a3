"""Named changes to a simulation, and their union in one ensemble."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.engine.model import DIFFUSIVITY
from lakeproc.engine.setup.values import Value
from lakeproc.simulation import Simulation, inputs_of

SCENARIO = "scenario"


def takes(sim: Simulation, name: str) -> bool:
    """Whether `sim.set` knows the name."""
    structure = sim.model.structure
    key, _, variable = name.partition("__")
    return (
        name in structure.inputs
        or name in inputs_of(sim).plain_inputs()
        or (key, variable) in structure.sources
        or (name == DIFFUSIVITY and sim.model.has_stand_in)
    )


def applied(sim: Simulation, label: Any, scenario: Any, elsewhere: Collection[str]) -> Simulation:
    """The simulation under one scenario. `elsewhere` holds names that other variants read, and this one may lack."""
    change = scenario(sim) if callable(scenario) else {} if scenario is None else scenario
    if isinstance(change, Simulation) and callable(scenario):
        return change
    if isinstance(change, xr.Dataset):
        return sim.with_forcing(change)
    if not isinstance(change, Mapping):
        raise InputError(
            f"The scenario {label!r} gives a {type(change).__name__}. Give a mapping such as "
            "{'temperature': lambda t: t + 2}, forcing, or a function that returns a changed simulation."
        )
    return sim.set(
        **{
            name: _changed(sim, name, value) if callable(value) else value
            for name, value in change.items()
            if takes(sim, name) or name not in elsewhere
        }
    )


def _changed(sim: Simulation, name: str, function: Any) -> Any:
    """The function sees the declared unit, so it means the same whatever unit the forcing came in."""
    values = inputs_of(sim).with_defaults()
    if name not in values:
        if not takes(sim, name):
            sim.set(**{name: 0})  # which says best what is wrong with a name
        raise InputError(f"{name} has no value of its own for a scenario to change. Give it one with .set.")
    new, unit = function(values[name].to_xarray().copy()), values[name].unit
    return new.assign_attrs({"units": unit} | new.attrs) if unit and isinstance(new, xr.DataArray) else new


def as_ensemble(sims: Mapping[Any, Simulation]) -> Simulation | None:
    """One simulation over `scenario`, or None if they differ in more than numbers, or not at all."""
    first = next(iter(sims.values()))
    values = [inputs_of(sim).with_defaults() for sim in sims.values()]
    if not all(_same_frame(first, sim) for sim in sims.values()) or any(
        each.keys() != values[0].keys() for each in values
    ):
        return None
    stacked = {}
    for name, value in values[0].items():
        if all(_same(value, each[name]) for each in values):
            continue
        arrays = [each[name].to_xarray() for each in values]
        if any(array.dtype.kind not in "biuf" for array in arrays):
            return None
        try:
            arrays = list(xr.broadcast(*xr.align(*arrays, join="exact")))
        except ValueError:  # such as tables over other depths
            return None
        stacked[name] = xr.concat(arrays, SCENARIO).assign_coords({SCENARIO: list(sims)})
    return first.set(**stacked) if stacked else None


def _same_frame(one: Simulation, other: Simulation) -> bool:
    times = inputs_of(one).times
    return (
        one.model is other.model
        and inputs_of(one).network is inputs_of(other).network
        and inputs_of(one).traced == inputs_of(other).traced
        and (one.spin_up, one.duration) == (other.spin_up, other.duration)
        and (inputs_of(other).times is None if times is None else times.equals(inputs_of(other).times))
    )


def _same(one: Value, other: Value) -> bool:
    if one.dims or other.dims:
        return one is other or one.to_xarray().equals(other.to_xarray())
    return np.array_equal(one.data, other.data)
