"""Guards against changes to a simulation that would not do what the user expects."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from lakeproc.core import units
from lakeproc.core.errors import InputError, nearest, warn
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import Input, Structure, input_name
from lakeproc.core.usual import likely_cause
from lakeproc.engine.setup.values import Value

_FAR = 3.0  # times the greatest usual value of a shared name
# No water holds half its own weight of anything, and no flux moves more than a tonne in a day.
_MOST = {"g/m3": 5e5, "g/m3/day": 1e6, "g/m2/day": 1e6}


def refuse_assignment(name: object) -> NoReturn:
    remedy = {
        "forcing": "sim.with_forcing(forcing), or sim.set(name=value) for a constant",
        "model": "sim.swap(key=process), or sim.set(name=value) for a value",
        "parameters": "sim.set(**values)",
    }.get(str(name), f"sim.set({name}=...)")
    raise InputError(f"A simulation does not change, so {name!r} cannot be assigned. Write sim = {remedy}.")


def refuse_if_computed(name: str, structure: Structure) -> None:
    """Raise if the model gets a value from elsewhere, so that the user cannot give it under this name."""
    if supplier := structure.supplier_of(name):
        if input_name(supplier) in structure.inputs:
            raise InputError(f"{name} belongs to the geometry. Did you mean {input_name(supplier)!r}?")
        raise InputError(
            f"{name} is computed by {supplier[0]!r}. To give it yourself, first .drop({supplier[0]!r})."
        )
    key, _, variable = name.partition("__")
    if source := structure.sources.get((key, variable)):
        raise InputError(f"{name} is read from {input_name(source)!r}. Set that instead.")


class Parameters(dict[str, Any]):
    """A simulation's values, which refuse assignment because it would have no effect. A copy is a plain dict."""

    def __setitem__(self, name: str, value: Any) -> None:
        refuse_assignment(name)

    def _refuse(self, *args: Any, **values: Any) -> Any:
        refuse_assignment("parameters")

    update = setdefault = __ior__ = _refuse

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


def warn_if_unnatural(name: str, value: Value, spec: Input, structure: Structure) -> None:
    """Warn of a value, in its declared unit, that is so large that its unit is probably wrong."""
    key, own = spec.ref
    meaning = key if own == "initial" else own if spec.is_driver or key == structure.geometry else ""
    limit, dimension = np.inf, units.parse(spec.unit).dimension
    if "density" not in own:
        for unit, most in _MOST.items():
            if units.parse(unit).dimension == dimension:
                limit = most / units.parse(spec.unit).scale
    shared = SHARED.get(meaning)
    if shared and shared.usual and units.parse(shared.unit).dimension == dimension:
        usual = shared.usual[1] * (1 if units.parse(shared.unit).is_temperature else _FAR)
        wanted, known = units.parse(spec.unit), units.parse(shared.unit)
        limit = (usual * known.scale + known.offset - wanted.offset) / wanted.scale
    if limit < np.inf and (most := np.fmax.reduce(value.data, axis=None)) > limit * (1 + 1e-9):
        hint = likely_cause(meaning, value.data, spec.unit) or "Check the value and its unit."
        warn(f"{name} is {most:g} {spec.unit}, which is far outside what is found in nature. {hint}")


def warn_if_no_whole_day(name: str, value: Value) -> None:
    """Warn where a parameter that names the day of an event is no whole number."""
    if (parts := value.data[value.data % 1 > 0]).size:
        warn(
            f"{name} is {parts[0]:g}, but the event is asked about whole days only, so it may never happen. "
            f"Give a whole number, such as {np.floor(parts[0]):g}."
        )


def warn_if_series(name: str, value: Value, times: pd.Index | None) -> None:
    """Warn of a list that makes an ensemble, but has one value for each time and so may be meant as a series."""
    if times is not None and value.data.size == len(times):
        warn(
            f"The list for {name} makes an ensemble of {value.data.size} runs. If it is a series in "
            "time, give it to .with_forcing; if not, give a DataArray with a dimension of its own."
        )


def warn_of_ignored(names: set[str], standing: set[str], structure: Structure) -> None:
    """Warn of unused forcing that a process supplies, or whose name is nearly that of a value left `standing`.

    Other unused variables pass in silence, since a Dataset may hold more than the model needs.
    """
    for name in sorted(names - structure.inputs.keys()):
        if supplier := structure.supplier_of(name):
            warn(f"The forcing {name!r} has no effect, because {supplier[0]!r} supplies it.")
        elif name not in SHARED and difflib.get_close_matches(name.lower(), standing, cutoff=0.85):
            warn(f"No process needs the forcing {name!r}, so it has no effect. {nearest(name, standing)}")


def warn_of_kept_values(
    old: Structure, new: Structure, values: dict[str, Value], keys: Iterable[str]
) -> None:
    """Warn where a value given to a process that was swapped out overrules a default that the new one brings."""
    for name, spec in new.inputs.items():
        key, before = spec.ref[0], old.inputs.get(name)
        if key not in keys or before is None or name not in values or spec.default is None:
            continue
        if old.processes[key].cls is new.processes[key].cls:
            continue
        scale = units.parse(before.unit).scale / units.parse(spec.unit).scale
        is_same = before.default is not None and np.isclose(before.default * scale, spec.default, atol=0)
        if not (is_same or np.allclose(kept := values[name].data, spec.default, atol=0)):
            unit = "" if spec.unit == "1" else f" {spec.unit}"
            shown = "values" if kept.ndim else f"value, {kept:g}{unit},"
            warn(
                f"{name} keeps its old {shown} although {new.processes[key].cls.__name__} has the default "
                f"{spec.default:g}{unit}. To use that, add .set({name}={spec.default:g})."
            )
