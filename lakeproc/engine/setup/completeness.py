"""Checks, before a run, that a simulation has every value that its model reads."""

from __future__ import annotations

import difflib
from collections.abc import Mapping

import numpy as np

from lakeproc.core.errors import InputError, warn
from lakeproc.core.structure import FORCING
from lakeproc.core.water import OUTLET, SIGNS
from lakeproc.engine.model import DIFFUSIVITY, RunnableModel
from lakeproc.engine.setup import clock
from lakeproc.engine.setup.inputs import NO_NETWORK, Inputs
from lakeproc.engine.setup.values import Value


def complete(inputs: Inputs) -> dict[str, Value]:
    """Every value that a run reads, or an error that lists those that are lacking."""
    model, values = inputs.model, inputs.with_defaults()
    structure = model.structure
    if structure.is_network and inputs.network is None:
        raise InputError(NO_NETWORK)
    lacking = [f"the parameter {name!r}" for name in inputs.plain_inputs().keys() - values.keys()]
    for name, spec in structure.inputs.items():
        if name in values or name in clock.SUPPLIED or (structure.plain and spec.ref not in model.input_vars):
            continue
        is_spare = spec.ref not in model.check.used or (name == OUTLET and _outflow_follows(model, values))
        if is_spare and not spec.needed_by.keys() & structure.plain.keys():
            values[name] = Value(np.array(np.nan))
        elif spec.is_driver:
            lacking.append(_lacking_driver(inputs, name))
        else:
            lacking.append(f"the parameter {name!r} ({spec.unit})")
    if lacking:
        raise InputError(
            f"The simulation lacks {'; and '.join(lacking)}. Give constants with .set(name=value) and "
            "series with .with_forcing(name=values), or .add a process that computes the driver."
        )
    if unused := sorted(inputs.named - structure.inputs.keys()):
        warn(f"No process needs the forcing {', '.join(map(repr, unused))}, so it has no effect.")
    return values


def _lacking_driver(inputs: Inputs, name: str) -> str:
    """The words for a driver in the error: its unit, who needs it, and any name that may have been meant for it."""
    structure = inputs.model.structure
    spec = structure.inputs[name]
    # A process that needs the driver, such as `temperature_response`, cannot have been meant to supply it.
    keys = [key for key in structure.entries if key not in spec.needed_by]
    spare = [*(inputs.given.keys() - structure.inputs.keys()), *keys]
    words = f"the driver {name!r} ({spec.unit}), needed by {' and '.join(map(repr, spec.needed_by))}"
    if close := difflib.get_close_matches(name.lower(), [each.lower() for each in spare], cutoff=0.7):
        words += f"; there is one named {next(each for each in spare if each.lower() == close[0])!r}"
    if inputs.model.has_stand_in and list(spec.needed_by) == [DIFFUSIVITY]:
        words += " (the SurfaceMixing that came with the column, which `diffusivity` in m2/day replaces)"
    return words


def _outflow_follows(model: RunnableModel, values: Mapping[str, Value]) -> bool:
    """Whether the outflow may be left out. A lake of fixed volume then needs an inflow to work it out from."""
    structure, check = model.structure, model.check
    if structure.water is None or not check.outflow_can_follow:
        return structure.stores_water
    return structure.stores_water or any(
        ref[0] != FORCING or ref in check.used or (ref[1] in values and values[ref[1]].unit)
        for ref, name in structure.water.flows.items()
        if SIGNS[name] > 0
    )
