"""The ranges over which analyses vary parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lakeproc.core.errors import InputError
from lakeproc.simulation import Simulation

DEFAULT_FACTOR = 10.0


@dataclass(frozen=True)
class Range:
    """In the parameter's declared unit. `value` is the simulation's own (its mean, if an array), or None."""

    low: float
    high: float
    value: float | None
    unit: str

    @property
    def spans_decades(self) -> bool:
        return self.low > 0 and self.high >= 100 * self.low * (1 - 1e-9)


def ranges(sim: Simulation, parameters: str | Iterable[str] | Mapping[str, Any]) -> dict[str, Range]:
    """Each parameter's range: (low, high) where a mapping gives one, or else its declared bounds.

    A declared bound that is open becomes a factor of ten on either side of the present value.
    """
    names = [parameters] if isinstance(parameters, str) else parameters
    given = dict(names) if isinstance(names, Mapping) else dict.fromkeys(names)
    if not given:
        raise InputError("Name at least one parameter to vary.")
    return {name: _range(sim, name, ends) for name, ends in given.items()}


def _range(sim: Simulation, name: str, ends: Any) -> Range:
    specs = sim.model.structure.inputs
    if name not in specs or specs[name].over:
        sim.set(**{name: 0})  # which says best what is wrong with a name
        raise InputError(
            f"{name} is linked to another quantity, or has no declared range. Give it a value first."
        )
    if name in sim.forcing:
        raise InputError(f"{name} varies in time, so one number cannot stand for it. Choose a constant.")
    spec, present = specs[name], sim.parameters.get(name)
    value = None if present is None else float(np.mean(present))
    low, high = spec.bounds
    if ends is not None:
        if isinstance(ends, str) or np.shape(np.array(ends, object)) != (2,):
            raise InputError(f"The range of {name} is a pair (low, high), not {ends!r}.")
        low, high = (float(sim.set(**{name: end}).parameters[name]) for end in ends)
    elif not math.isfinite(high - low):
        if value is None or value <= 0 or spec.unit in ("degC", "degF", "K"):
            raise InputError(
                f"{name} has no upper and lower bound. Give its range: {{{name!r}: (low, high)}}."
            )
        low, high = max(low, value / DEFAULT_FACTOR), min(high, value * DEFAULT_FACTOR)
    if not low < high:
        raise InputError(f"The range of {name} must rise from low to high, but is ({low:g}, {high:g}).")
    return Range(low, high, value, spec.unit)
