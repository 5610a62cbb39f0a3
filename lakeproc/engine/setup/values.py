"""Checks what the user gives for a parameter or driver, and converts it to its declared unit."""

from __future__ import annotations

import datetime
import functools
import hashlib
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core import units
from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError, UnitError, nearest
from lakeproc.core.measure import Measure
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import Input
from lakeproc.core.topology import Topology
from lakeproc.core.usual import likely_cause
from lakeproc.engine.setup import clock

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Value:
    """Numbers over named dimensions. Once checked, these are the ensemble's, then `time`, then any of its own."""

    data: np.ndarray
    dims: tuple[str, ...] = ()
    coords: dict[str, xr.Variable] = field(default_factory=dict)
    unit: str | None = None
    assumed: str | None = None  # the substance that a list's unnamed masses were taken to be of
    is_on_cells: bool = False  # a profile that has been interpolated for a column

    @functools.cached_property
    def digest(self) -> str:
        """A digest of the value. It is cached, since a fit runs on the same forcing many times."""
        numbers = np.ascontiguousarray(self.data if self.data.dtype.kind in "biuf" else self.data.astype(str))
        return f"{self.dims} {self.data.shape} {self.unit} {hashlib.sha256(numbers.data).hexdigest()}"

    @functools.cached_property
    def derived(self) -> dict[Hashable, Value]:
        """A cache for anything else that is worked out from this value."""
        return {}

    def to_xarray(self) -> xr.DataArray:
        return xr.DataArray(
            self.data, self.coords, self.dims, attrs={"units": self.unit} if self.unit else {}
        )

    def take(self, dim: str, index: Any) -> Value:
        data = self.data[(slice(None),) * self.dims.index(dim) + (index,)]
        dims = self.dims if np.ndim(data) == len(self.dims) else tuple(d for d in self.dims if d != dim)
        return Value(data, dims, {k: v for k, v in self.coords.items() if k != dim}, self.unit)


def as_value(name: str, given: Given, list_dimension: str) -> Value:
    """Whatever the user gave, still in their unit. A plain list runs over `list_dimension`."""
    if isinstance(given, Value):
        return given
    if isinstance(given, datetime.date | np.datetime64) or (
        isinstance(given, str) and _DATE.fullmatch(given)
    ):
        raise InputError(f"{name} must be a number, not a date. Give a date as lp.date({str(given)[:10]!r}).")
    if isinstance(given, pd.Series):
        dimension = (
            "time" if isinstance(given.index, pd.DatetimeIndex) else given.index.name or list_dimension
        )
        given = xr.DataArray(given.rename_axis(dimension), attrs=given.attrs)
    try:
        if isinstance(given, Measure):
            value, _, number = given.reading
            if value is given.value:  # straight from lp.quantity, whose unit may name a substance
                return Value(np.asarray(number), unit=given.label[-1])
            return Value(np.asarray(given.value), unit=units.describe(given.dimension))
        if isinstance(given, xr.DataArray):
            data, unit = units.split(given.data if units.is_pint(given.data) else given.to_numpy())
            coords = {str(k): v.variable for k, v in given.coords.items() if v.ndim == 1 and v.dims == (k,)}
            return Value(np.array(data), tuple(map(str, given.dims)), coords, unit or _unit_in(given.attrs))
        data, unit = _in_one_unit(given) if isinstance(given, list | tuple) else units.split(given)
        data = np.array(np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else data)
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None
    except ValueError as error:
        raise InputError(f"{name} is no regular array of numbers: {error}") from None
    if data.ndim > 1:
        raise InputError(f"{name} has {data.ndim} unnamed dimensions. Give an xr.DataArray that names them.")
    if data.ndim == 0:
        return Value(data, unit=unit)
    labels = xr.Variable(list_dimension, data, {"units": unit} if unit else {})
    return Value(
        data,
        (list_dimension,),
        {} if list_dimension == "time" else {list_dimension: labels},
        unit,
        _assumed(given, unit),
    )


def _assumed(given: Given, unit: str | None) -> str | None:
    if not (unit and isinstance(given, list | tuple)):
        return None
    own = [str(units.split(item)[1]) for item in given]
    return (
        None if all(units.substance_in(each) or "mol" in each for each in own) else units.substance_in(unit)
    )


def _unit_in(attrs: Mapping[Any, Any]) -> str | None:
    if "units" not in attrs and (slips := [key for key in attrs if str(key).lower() in ("unit", "units")]):
        raise UnitError(f"its attribute {slips[0]!r} must be called 'units'.")
    return None if attrs.get("units") is None else units.as_text(attrs["units"]).strip() or None


def _in_one_unit(items: Sequence[Any]) -> tuple[Any, str | None]:
    pairs = [units.split(item) for item in items]
    given = [unit for _, unit in pairs if unit]
    if not given:
        return [number for number, _ in pairs], None
    if len(given) < len(pairs):
        raise UnitError("either all values in a list have a unit, or none.")
    # One that names a substance, so that the pool can still refuse it.
    unit = next(filter(units.substance_in, given), given[0])
    return [units.convert(number, str(own), unit) for number, own in pairs], unit


def checked(
    name: str,
    value: Value,
    spec: Input,
    times: pd.Index | None,
    topology: Topology,
    reaches: pd.Index | None,
) -> Value:
    if value.data.dtype.kind not in "biuf":
        shown = repr(value.data.item()) if value.data.ndim == 0 else f"values of type {value.data.dtype}"
        raise InputError(f"{name} must be numbers, or text such as '1 {spec.unit}', not {shown}.")
    if not value.data.size:
        raise InputError(f"{name} is empty. Give at least one value.")
    if value.unit is None and len({units.parse(unit) for unit in spec.needed_by.values()}) > 1:
        declared = " and ".join(sorted(set(spec.needed_by.values())))
        raise UnitError(f"{name} needs a unit: the processes that read it declare {declared}.")
    try:
        data = units.convert(value.data.astype(float), value.unit or spec.unit, spec.unit, spec.substance)
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None
    if value.assumed and (units.substance_in(spec.unit) or spec.substance) not in (None, value.assumed):
        raise UnitError(
            f"{name}: its list measures {value.assumed} only in part. Give all values in one unit."
        )
    value = replace(value, data=np.asarray(data), unit=spec.unit)
    if value.dims or spec.over:
        value = _arranged(name, value, spec, times, topology, reaches)
    check_range(name, value, spec)
    if spec.check and (problem := spec.check(value.coords[value.dims[-1]].values, value.data)):
        raise InputError(f"{name} {problem}.")
    return value


def checked_plain(name: str, value: Value, unit: str | None, times: pd.Index | None) -> Value:
    """An input of a plain xarray-simlab process, which may declare no unit and need not be a number."""
    if value.unit and not unit:
        raise UnitError(f"{name} declares no unit to convert {value.unit!r} to. Give a bare number.")
    if value.unit and unit:
        try:
            value = replace(value, data=np.asarray(units.convert(value.data, value.unit, unit)), unit=unit)
        except UnitError as error:
            raise UnitError(f"{name}: {error}") from None
    return _on_axis(name, value, times) if "time" in value.dims else value


def _arranged(
    name: str,
    value: Value,
    spec: Input,
    times: pd.Index | None,
    topology: Topology,
    reaches: pd.Index | None,
) -> Value:
    last, layers = spec.over[0] if spec.over else topology.dimension, topology.layers
    for dim in {"depth", "layer", "reach"} & set(value.dims) - {last}:
        remedy = "Give it over `depth`" if last == "depth" and dim == "layer" else "Select or average over it"
        raise InputError(f"{name} has a {dim!r} dimension, which this model lacks. {remedy}.")
    order = sorted(value.dims, key=lambda dim: (dim == last, dim == "time"))
    value = replace(
        value, data=value.data.transpose([value.dims.index(dim) for dim in order]), dims=tuple(order)
    )
    if "time" in value.dims:
        value = _on_axis(name, value, times)
    elif dates := [dim for dim, labels in value.coords.items() if labels.dtype.kind == "M"]:
        raise InputError(f"{name} runs over dates in {dates[0]!r}. Rename that dimension to 'time'.")
    if spec.over:
        return _as_table(name, value, *spec.over)
    if "depth" in value.dims:
        return _as_profile(name, value)
    if reaches is not None and "reach" in value.dims:
        return on_reaches(name, value, reaches)
    if "layer" in value.dims:
        labels = list(value.coords["layer"].values) if "layer" in value.coords else None
        if labels is None or sorted(labels) != sorted(layers):
            wrong = next((each for each in labels or [] if each not in layers), None)
            hint = nearest(wrong, layers) if wrong else ""
            raise InputError(f"The `layer` coordinate of {name} must hold {' and '.join(layers)}. {hint}")
        value = value.take("layer", [labels.index(layer) for layer in layers])
        value.coords["layer"] = xr.Variable("layer", list(layers))
    return value


def _on_axis(name: str, value: Value, times: pd.Index | None) -> Value:
    if times is None:
        raise InputError(f"{name} varies in time, but the simulation has no times. Give forcing over `time`.")
    if "time" not in value.coords:
        if (count := value.data.shape[value.dims.index("time")]) != len(times):
            raise InputError(
                f"{name} has {count} values for {len(times)} times. Give it a `time` coordinate."
            )
    elif not (own := clock.time_axis(value.coords["time"], name)).equals(times):
        rows = own.get_indexer(times)
        if (rows < 0).any():
            raise InputError(
                f"{name} has no value for {clock.label(times[rows < 0][0])}. Interpolate it onto the "
                "simulation's times with .interp(time=sim.forcing.time), or shorten the forcing."
            )
        if (np.diff(rows) > 1).any():
            raise InputError(f"{name} has finer times than the simulation. Average it first, with .resample.")
        value = value.take("time", slice(rows[0], rows[-1] + 1))
    return replace(value, coords={**value.coords, "time": xr.IndexVariable("time", times)})


def on_reaches(name: str, value: Value, reaches: pd.Index) -> Value:
    if "reach" not in value.coords:
        raise InputError(f"{name} runs over `reach` without ids. Give it the network's `reach` coordinate.")
    if (own := value.coords["reach"].to_index()).equals(reaches):
        return value
    if not own.is_unique:
        raise InputError(f"{name} has the reach {own[own.duplicated()][0]} twice. Give each reach one value.")
    if ((rows := own.get_indexer(reaches)) < 0).any():
        raise InputError(
            f"{name} has no value for the reach {reaches[rows < 0][0]}. Give one for each, by its id."
        )
    value = value.take("reach", rows)
    value.coords["reach"] = xr.IndexVariable("reach", reaches)
    return value


def _as_table(name: str, value: Value, dim: str, unit: str) -> Value:
    if dim not in value.coords or value.coords[dim].size < 2 or "time" in value.dims:
        raise InputError(
            f"{name} is a table: give a DataArray, constant in time, over two or more values of {dim!r}."
        )
    return _in_order(name, value, dim, unit)


def _as_profile(name: str, value: Value) -> Value:
    """On its own depths in metres, from the surface down. A depth that holds no value at all is left out."""
    if name in SHARED and SHARED[name].is_flow:
        raise InputError(
            f"{name} is a flow of the whole lake, so it cannot run over `depth`. Give its depth as a parameter of the "
            "column, such as lake__inflow_depth."
        )
    if "depth" not in value.coords:
        raise InputError(f"{name} runs over `depth` without depths. Add them with .assign_coords(depth=...).")
    value = _in_order(name, value, "depth", "m")
    if not (depths := value.coords["depth"])[0] >= 0:
        raise InputError(
            f"{name} has the depth {depths.values[0]:g} m. Give depths below the surface as positive."
        )
    if np.isinf(depths[-1]):
        raise InputError(
            f"{name} has an infinite depth. Leave it out: the last value holds for all the water below."
        )
    is_held = ~np.isnan(value.data).reshape(-1, depths.size).all(axis=0)
    if is_held.any() and not is_held.all():
        value = value.take("depth", is_held)
        value.coords["depth"] = depths[is_held]
    return value


def _in_order(name: str, value: Value, dim: str, unit: str) -> Value:
    own = value.coords[dim]
    try:
        points = units.convert(own.values.astype(float), own.attrs.get("units", unit), unit)
    except ValueError as error:
        raise UnitError(f"{name}, coordinate {dim!r}: {error}") from None
    order = np.argsort(points)
    if not (steps := np.diff(points[order]) > 0).all():
        raise InputError(
            f"{name} has a repeated or missing {dim}: {points[order][1:][~steps][0]:g}. Give each once."
        )
    value = value.take(dim, order)
    value.coords[dim] = xr.Variable(dim, points[order], {"units": unit})
    return value


def check_range(name: str, value: Value, spec: Input) -> None:
    def at(wrong: np.ndarray) -> str:
        position = zip(value.dims, np.argwhere(wrong)[0], strict=True)
        words = [
            clock.label(value.coords[dim].values[i])
            if dim == "time"
            else f"{dim}={value.coords[dim].values[i] if dim in value.coords else i}"
            for dim, i in position
        ]
        return f" at {', '.join(words)}" if words else ""

    data, (low, high) = value.data, spec.bounds
    missing = np.isinf(data) if spec.may_be_missing else ~np.isfinite(data)
    if "layer" in value.dims:  # the hypolimnion may be absent then, which only the run can tell
        missing[..., 1] = np.isinf(data[..., 1])
    if missing.any():
        remedy = (
            "Fill the gaps, with .interpolate_na('time') for one" if "time" in value.dims else "Give a number"
        )
        remedy = (
            "Fill the gaps of the profiles, as lp.prepare does"
            if "depth" in value.dims and not spec.over
            else remedy
        )
        raise InputError(f"{name} is missing (NaN) or infinite{at(missing)}. {remedy}.")
    if (outside := (data < low) | (data > high)).any():
        first, unit = data[outside][0], "" if spec.unit == "1" else f" {spec.unit}"
        rule = f"lie between {low:g} and {high:g}{unit}" if high < np.inf else f"be at least {low:g}{unit}"
        sign = "negative: " if first < 0 <= low else ""
        hint = likely_cause(name, data, spec.unit) or "Check the value and its unit."
        raise InputError(f"{name} is {sign}{first:g}{unit}{at(outside)}, but must {rule}. {hint}")
