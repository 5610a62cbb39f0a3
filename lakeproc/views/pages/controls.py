"""What `lp.explore` offers: the sliders' ranges, the alternative processes and the outputs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.ranges import Range, ranges
from lakeproc.core import units
from lakeproc.core.errors import InputError, LakeprocError, nearest
from lakeproc.core.process import Wired, declarations
from lakeproc.core.variables import Diagnostic
from lakeproc.engine.setup.completeness import complete
from lakeproc.engine.system.whole_days import day_parameters
from lakeproc.simulation import Simulation, inputs_of, with_model

MOST_SLIDERS, MOST_MENUS, MOST_PANELS = 6, 4, 3
POSITIONS = 200  # of a slider
NUDGE = 0.05  # of a slider's travel
CRAMPED = 20  # a value this many times below the top of a linear slider cannot be set by hand
DEGREES = 15
NEAR_ONE = 1.25  # a plain number just above 1 is the base of a power, as theta is


def slider_range(sim: Simulation, name: str, ends: Any = None) -> Range:
    span = ranges(sim, {name: ends})[name]
    if span.value is None:
        raise InputError(f"{name} has no value for its slider to start from. Give it one with sim.set.")
    if ends is not None:
        return span
    # Bounds say what is possible. A slider over all of that can leave no room for what is likely.
    low, value, high = span.low, span.value, span.high
    if units.parse(span.unit).is_temperature:
        low, high = max(low, value - DEGREES), min(high, value + DEGREES)
    elif span.unit == "1" and 1 < value < NEAR_ONE and math.isinf(sim.model.structure.inputs[name].bounds[1]):
        low, high = max(low, 1.0), value**3
    elif low == 0 and 0 < CRAMPED * value < high:
        low = value / 10
    elif low > 0:
        low = max(low, value / 100)
    return replace(span, low=low, high=high)


def with_mean(old: Any, mean: float, new: Any, unit: str) -> Any:
    """Values with a new mean. They keep their proportions, but temperatures keep their differences."""
    return old + new - mean if mean == 0 or units.parse(unit).is_temperature else old * new / mean


def with_values(sim: Simulation, values: Mapping[str, float]) -> Simulation:
    """One that differs between layers, reaches or members keeps its pattern, and takes the value as its mean."""
    present, changes = sim.parameters, dict[str, Any](values)
    for name, value in values.items():
        if isinstance(old := present[name], xr.DataArray):
            unit = sim.model.structure.inputs[name].unit
            changes[name] = with_mean(old, float(old.mean()), value, unit).assign_attrs(old.attrs)
    return sim.set(**changes)


def adjustable(sim: Simulation) -> dict[str, Range]:
    """The parameters and constant drivers that the model reads and that have a range."""
    found = {}
    for name, spec in sim.model.structure.inputs.items():
        if spec.ref in sim.model.check.used:
            try:
                found[name] = slider_range(sim, name)
            except LakeprocError:
                continue
    return found


def default_parameters(sim: Simulation, effect: Callable[[Simulation], float] | None) -> list[str]:
    """The candidates are each process's first parameter and the constant drivers. Those with most `effect` win."""
    structure, spans = sim.model.structure, adjustable(sim)
    leading: dict[str, str] = {}
    for name in spans:
        spec = structure.inputs[name]
        key, own = spec.ref
        if spec.is_driver:
            if np.ndim(sim.parameters[name]) == 0:
                leading[f"{key}__{own}"] = name
        elif structure.roles[key] not in ("pool", "geometry") and own in declarations(
            structure.processes[key].cls
        ):
            leading.setdefault(key, name)

    def nudged(name: str) -> float:
        span = spans[name]
        assert effect is not None
        assert span.value is not None
        if span.spans_decades:
            up, down = (span.value * (span.high / span.low) ** share for share in (NUDGE, -NUDGE))
        else:
            up, down = (span.value + (span.high - span.low) * share for share in (NUDGE, -NUDGE))
        try:
            return effect(with_values(sim, {name: up if up <= span.high else down}))
        except LakeprocError:
            return -math.inf

    names = list(leading.values())
    if effect and len(names) > MOST_SLIDERS:
        names.sort(key=nudged, reverse=True)
    spare = [name for name in spans if structure.roles.get(structure.inputs[name].ref[0]) != "pool"]
    return list(dict.fromkeys(names + spare))[:MOST_SLIDERS]


def default_outputs(sim: Simulation) -> list[str]:
    structure = sim.model.structure
    measured = [key for key in ("doc", "oxygen", "dic", "poc") if key in sim.model.outputs]
    covered = {part for key in measured for part in structure.parts(key)}
    return (measured + [key for key in structure.pools if key not in covered])[:MOST_PANELS]


def _role(cls: type) -> Any:
    """What variants share: the quantity that a diagnostic supplies, or else the law that they descend from."""
    if cls.role == "diagnostic":  # type: ignore[attr-defined]
        return next((name for name, each in declarations(cls).items() if isinstance(each, Diagnostic)), cls)
    return [base for base in cls.__mro__ if "_declarations" in vars(base)][-1]


def _variants(sim: Simulation, key: str) -> list[type]:
    from lakeproc import processes

    wired = sim.model.structure.processes
    if key not in wired or wired[key].cls.role in ("pool", "total", "geometry"):
        return []
    # A relative that is at work elsewhere in the model, as growth is beside exudation, does another job.
    taken = {each.cls for each in wired.values()}
    library = [getattr(processes, name) for name in processes.__all__]
    found = []
    for cls in library:
        if cls not in taken and _role(cls) == _role(wired[key].cls):
            try:
                with warnings.catch_warnings(action="ignore"):
                    complete(inputs_of(sim.swap(**{key: cls})))
            except LakeprocError:
                continue
            found.append(cls)
    return found


def swapped(sim: Simulation, processes: Mapping[str, Any]) -> Simulation:
    """A swap that does not warn of the values that it keeps, since the sliders show them."""
    return with_model(sim, sim.model.update_processes(processes))


def _name(entry: Any) -> str:
    return (entry.cls if isinstance(entry, Wired) else entry).__name__


def alternatives(sim: Simulation, processes: Any) -> dict[str, dict[str, Any]]:
    """By key and label, each process on offer. The first is the simulation's own, as None."""
    structure = sim.model.structure
    if is_default := processes is None:
        # Changing the law of one outflow among four would show little.
        classes = [each.cls for each in structure.processes.values()]
        single = [key for key, each in structure.processes.items() if classes.count(each.cls) == 1]
        processes = sorted(single, key=lambda key: key in structure.transfers)
    keys = [processes] if isinstance(processes, str) else processes
    if not isinstance(keys, Iterable):
        raise InputError(
            f"`processes` maps keys to their alternatives, as in {{'key': [Other]}}, not {keys!r}."
        )
    menus: dict[str, dict[str, Any]] = {}
    for key, given in (keys if isinstance(keys, Mapping) else dict.fromkeys(keys)).items():
        if key not in sim.model:
            raise InputError(f"The model has no process {key!r}. {nearest(key, sim.model)}")
        if is_default and len(menus) == MOST_MENUS:
            break
        given = _variants(sim, key) if given is None else given
        given = given if isinstance(given, Mapping | list | tuple) else [given]
        own = structure.entries[key]
        menu = {_name(own): None}
        for label, entry in given.items() if isinstance(given, Mapping) else ((None, each) for each in given):
            if swapped(sim, {key: entry}).model != sim.model:
                label = _name(entry) if label is None else str(label)
                menu[label if label not in menu else f"{label} ({len(menu) + 1})"] = entry
        if len(menu) > 1:
            menus[key] = menu
        elif not is_default:
            raise InputError(
                f"{key!r} has no alternative that runs on what the simulation has. "
                f"Give your own, as in processes={{{key!r}: [Other]}}."
            )
    return menus


def whole_days(sim: Simulation) -> set[str]:
    """The inputs that name a day, whose sliders must stop at whole numbers.

    An input that is no whole number in the simulation itself is left out, since it must be meant in another way.
    """
    found, values = day_parameters(sim.model.check, sim.model.structure.entries), sim.parameters
    return {
        name
        for name, spec in sim.model.structure.inputs.items()
        if spec.ref in found and name in values and np.mean(values[name]) % 1 == 0
    }
