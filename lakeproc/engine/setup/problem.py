"""A model with all its values and its clock: everything that an engine needs."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core import units
from lakeproc.core.errors import InputError
from lakeproc.core.graph import Node
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import Ref, Structure, input_name
from lakeproc.engine.setup.clock import Clock, label
from lakeproc.engine.setup.reaches import Network
from lakeproc.engine.setup.values import Value
from lakeproc.engine.trace import ROW_LENGTH, Shapes

Block = dict[str, slice]  # some members: a range along each of the ensemble's dimensions


def shape_of(block: Block) -> tuple[int, ...]:
    return tuple(each.stop - each.start for each in block.values())


class Problem:
    """Members are numbered in C order over the ensemble's dimensions. Without a clock, nothing varies in time."""

    def __init__(
        self,
        structure: Structure,
        values: Mapping[str, Value],
        clock: Clock | None,
        network: Network | None = None,
    ) -> None:
        self.structure, self.clock, self.network = structure, clock, network if structure.is_network else None
        self.values = dict(values)
        if clock is not None:
            self._add_clock(clock)
        self._survey()

    def _survey(self) -> None:
        self.shapes: Shapes = {}
        self.sizes: dict[str, int] = {}
        self.coords: dict[str, xr.Variable] = {}
        for name, value in self.values.items():
            if value.dims:
                self._add_dimensions(name, value)
        self.members = math.prod(self.sizes.values())

    def _add_clock(self, clock: Clock) -> None:
        if clock.span > 1:
            for name, value in self.values.items():
                if "time" in value.dims:
                    self.values[name] = replace(
                        value, data=clock.coarsen(value.data, value.dims.index("time"))
                    )
        is_even = clock.lengths.min() == clock.lengths.max()
        self._row_length = Value(clock.lengths[0]) if is_even else Value(clock.lengths, ("time",))
        supplied = {
            "time_step": lambda: self._row_length,
            "day_of_year": lambda: Value(clock.day_of_year(), ("time",)),
            "year_length": lambda: Value(clock.year_length(), ("time",)),
        }
        for name in supplied.keys() & self.structure.inputs.keys() - self.values.keys():
            value = supplied[name]()
            data = units.convert(value.data, SHARED[name].unit, self.structure.inputs[name].unit)
            self.values[name] = replace(value, data=data)

    def _add_dimensions(self, name: str, value: Value) -> None:
        spec, own = self.structure.inputs.get(name), ["time", "reach"]
        if spec is None:  # a plain process's input, whose own dimensions xarray-simlab knows
            key, _, variable = name.partition("__")
            own += self.structure.plain_dimensions(key, variable)
        elif spec.over:
            self.shapes[name] = value.data.shape[-1]
            own.append(spec.over[0])
        elif "layer" in value.dims:
            self.shapes[name] = "gaps" if np.isnan(value.data).any() and not spec.may_be_missing else "layers"
            own.append("layer")
        for dim, size in zip(value.dims, value.data.shape, strict=True):
            if dim in own:
                continue
            labels = value.coords.get(dim)
            known = self.coords.get(dim, labels)
            if self.sizes.setdefault(dim, size) != size or not (labels is None or labels.equals(known)):
                raise InputError(
                    f"{name} does not match the other values along {dim!r}. Give them the same labels, "
                    "or different dimensions to run every combination."
                )
            if known is not None:
                self.coords[dim] = known

    def with_values(self, values: Mapping[str, Value]) -> Problem:
        """A problem with some values replaced. Their dimensions come first, and the others keep their labels."""
        other = copy.copy(self)
        other.values = {**values, **self.values, **values}
        other._survey()
        other.coords |= {
            dim: labels for dim, labels in self.coords.items() if labels.size == other.sizes.get(dim)
        }
        return other

    def subset(self, block: Block) -> Problem:
        if shape_of(block) == tuple(self.sizes.values()):
            return self
        other = copy.copy(self)
        other.values = {
            name: replace(value, data=value.data[tuple(block.get(dim, slice(None)) for dim in value.dims)])
            for name, value in self.values.items()
        }
        other.sizes = dict(zip(block, shape_of(block), strict=True))
        other.members = math.prod(shape_of(block))
        other.coords = {
            dim: self.coords.get(dim, xr.Variable(dim, np.arange(self.sizes[dim])))[own]
            for dim, own in block.items()
        }
        return other

    def blocks(self, shape: tuple[int, ...]) -> Iterator[Block]:
        sizes = zip(self.sizes.values(), shape, strict=True)
        ranges = [[slice(i, min(i + step, size)) for i in range(0, size, step)] for size, step in sizes]
        return (dict(zip(self.sizes, each, strict=True)) for each in itertools.product(*ranges))

    def members_of(self, block: Block) -> np.ndarray:
        members = np.zeros(1, int)
        for size, own in zip(self.sizes.values(), block.values(), strict=True):
            members = (members[:, None] * size + np.arange(own.start, own.stop)).ravel()
        return members

    def leaf(self, symbol: Node) -> Value:
        """The numbers behind a symbol of the trace."""
        if symbol.key[0] == "clock":
            assert self.clock is not None
            row = self._row_length
            return row if symbol is ROW_LENGTH else replace(row, data=row.data / self.clock.substeps)
        _, name, part = symbol.key
        value = self.values[name]
        if part is None:
            return value
        if isinstance(part, int):
            return value.take("layer", part)
        kind, row = part
        return (
            value.take(value.dims[-1], row)
            if kind == "value"
            else Value(value.coords[value.dims[-1]].values[row])
        )

    def varies(self, value: Value) -> bool:
        return any(dim in self.sizes for dim in value.dims)

    def of_members(self, value: Value, members: Any) -> np.ndarray:
        """A value's numbers for one member, or with a first axis for an array of them."""
        if not self.varies(value):
            return value.data
        if len(self.sizes) == 1:
            return value.data[members]
        position = dict(zip(self.sizes, np.unravel_index(members, tuple(self.sizes.values())), strict=True))
        return value.data[tuple(position.get(dim, slice(None)) for dim in value.dims)]

    def at(self, name: str, member: int, row: int) -> np.ndarray:
        value = self.values[name]
        data = self.of_members(value, member)
        return data[row] if "time" in value.dims else data[()]

    def where(self, member: int, row: int | None = None) -> str:
        """A member and row as an error message shows them."""
        text = f" on {label(self.clock.times[row])}" if self.clock and row is not None else ""
        if self.sizes:
            position = zip(self.sizes, np.unravel_index(member, tuple(self.sizes.values())), strict=True)
            text += " for " + ", ".join(
                f"{d}={self.coords[d].values[i] if d in self.coords else i}" for d, i in position
            )
        return text


class Numbers:
    """Reads the inputs of one member in one row."""

    def __init__(self, problem: Problem, member: int, row: int, reach: int = 0) -> None:
        self.problem, self.member, self.row, self.reach = problem, member, row, reach

    def number(self, ref: Ref, box: int) -> Any:
        data = self.problem.at(input_name(ref), self.member, self.row)
        return data[box + self.reach] if np.ndim(data) else data

    def table(self, ref: Ref) -> tuple[Any, Any]:
        value = self.problem.values[input_name(ref)]
        return value.coords[value.dims[-1]].values, self.problem.of_members(value, self.member)
