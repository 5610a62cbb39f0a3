"""A model with all its values and its clock: everything that an engine needs."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from lakeproc.core import units
from lakeproc.core.errors import InputError
from lakeproc.core.graph import Node, symbol
from lakeproc.core.laws import Check
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import FORCING
from lakeproc.core.topology.column import ABOVE, TOP
from lakeproc.engine.setup import cells
from lakeproc.engine.setup.clock import Clock, label
from lakeproc.engine.setup.joining import joined
from lakeproc.engine.setup.reaches import Network
from lakeproc.engine.setup.sites import Sites
from lakeproc.engine.setup.values import Value

Block = dict[str, slice]  # some members: a range along each of the ensemble's dimensions
# What a trace must know of an input: that it has layers (with gaps or not), is a profile, a state or absent,
# or a table's length
Shapes = dict[str, str | int]
ROW_LENGTH, STEPS, TOLERANCE = (symbol(("clock", name)) for name in ("row", "steps", "tolerance"))


def shape_of(block: Block) -> tuple[int, ...]:
    return tuple(each.stop - each.start for each in block.values())


class Problem:
    """Members are numbered in C order over the ensemble's dimensions.

    The values with the names in `state` are those with which an earlier run ended.
    """

    sizes: dict[str, int]  # of the ensemble's dimensions

    def __init__(
        self,
        check: Check,
        values: Mapping[str, Value],
        clock: Clock,
        network: Network | None = None,
        state: Collection[str] = (),
    ) -> None:
        self.check, structure = check, check.structure
        self.structure, self.clock, self.network = structure, clock, network if structure.is_network else None
        self.values, self.state = dict(values), state
        self.sites: Sites | None = self.network
        if structure.is_column:
            self.sites, on_cells = cells.on_cells(check, values, state)
            self.values |= on_cells
        sizes: dict[str, int] = {}
        if clock.span > 1:
            fine = Problem(check, values, clock.unjoined(), network, state)
            self.values |= {name: value for name, value in joined(fine, clock).items() if name in values}
            sizes = fine.sizes
        self._add_clock(clock)
        self._survey()
        # A weighted mean may take on the dimensions of its flow, which must not change their order.
        self.sizes = sizes | self.sizes

    @property
    def along(self) -> dict[str, int]:
        """The dimension of the sites and its size, if there are many."""
        return {self.sites.dimension: len(self.sites.ids)} if self.sites else {}

    @property
    def site_count(self) -> int:
        return len(self.sites.ids) if self.sites else 1

    def _survey(self) -> None:
        self.shapes: Shapes = dict.fromkeys(self.state, "state")
        self.sizes = {}
        self.coords: dict[str, xr.Variable] = {}
        for name, value in self.values.items():
            if value.dims:
                self._add_dimensions(name, value)
        for key, name in self.structure.water.refs if self.structure.water else ():
            flow = self.values.get(name) if key == FORCING else None
            if flow and not flow.dims and np.isnan(flow.data):
                self.shapes[name] = "absent"
        self.members = math.prod(self.sizes.values())

    def _add_clock(self, clock: Clock) -> None:
        self._of_clock = {
            node.key: Value(np.array(data[0], float))
            if data.min() == data.max()
            else Value(data.astype(float), ("time",))
            for node, data in ((ROW_LENGTH, clock.lengths), (STEPS, clock.substeps))
        }
        is_read = (FORCING, "calendar_date") in self.check.used
        self._of_clock[TOLERANCE.key] = Value(np.array(clock.tolerance))
        supplied = {
            "time_step": lambda: self.leaf(ROW_LENGTH),
            "day_of_year": lambda: Value(clock.day_of_year(), ("time",)),
            "calendar_date": lambda: Value(clock.calendar_date(is_read), ("time",)),
            "year_length": lambda: Value(clock.year_length(), ("time",)),
        }
        for name in supplied.keys() & self.structure.inputs.keys() - self.values.keys():
            value = supplied[name]()
            data = units.convert(value.data, SHARED[name].unit, self.structure.inputs[name].unit)
            self.values[name] = replace(value, data=data)

    def held(self) -> Problem:
        """A problem of one row, with nothing left that varies in time."""
        return self.with_values(
            {name: v.take("time", 0) if "time" in v.dims else v for name, v in self.values.items()}
        )

    def _add_dimensions(self, name: str, value: Value) -> None:
        spec, own = self.structure.inputs.get(name), ["time", "reach", *self.along]
        if (
            spec is None and name not in self.state
        ):  # a plain process's input, whose own dimensions xarray-simlab knows
            key, _, variable = name.partition("__")
            own += self.structure.plain_dimensions(key, variable)
        elif spec and spec.over:
            self.shapes[name] = value.data.shape[-1]
            own.append(spec.over[0])
        elif spec and "layer" in value.dims:
            self.shapes[name] = "gaps" if np.isnan(value.data).any() and not spec.may_be_missing else "layers"
            own.append("layer")
        elif spec and "depth" in value.dims:
            self.shapes[name] = "profile"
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
        if self.structure.is_column:
            cells.edges_of(self.structure, other.values)  # which refuses members with cells of their own
        other._survey()
        other.coords |= {
            dim: labels for dim, labels in self.coords.items() if labels.size == other.sizes.get(dim)
        }
        return other

    def block_shape(self, most: int) -> tuple[int, ...]:
        """The shape of blocks of at most so many members."""
        shape: list[int] = []
        for size in reversed(self.sizes.values()):
            shape.insert(0, min(size, max(1, most // math.prod(shape))))
        return tuple(shape)

    def blocks(self, shape: tuple[int, ...]) -> Iterator[Block]:
        sizes = zip(self.sizes.values(), shape, strict=True)
        ranges = [[slice(i, min(i + step, size)) for i in range(0, size, step)] for size, step in sizes]
        return (dict(zip(self.sizes, each, strict=True)) for each in itertools.product(*ranges))

    def members_of(self, block: Block) -> np.ndarray:
        members = np.zeros(1, int)
        for size, own in zip(self.sizes.values(), block.values(), strict=True):
            members = (members[:, None] * size + np.arange(own.start, own.stop)).ravel()
        return members

    def leaf(self, node: Node) -> Value:
        """The numbers behind a symbol of the trace."""
        if node.key in self._of_clock:
            return self._of_clock[node.key]
        _, name, part = node.key
        value = self.values[name]
        if part is None:
            return value
        if isinstance(part, int) and "layer" in value.dims:
            return value.take("layer", part)
        if isinstance(part, int):
            if part in (TOP, ABOVE) and part not in value.derived:
                above = np.maximum(np.arange(self.site_count) - 1, 0)
                seen = value.take("depth", 0 if part == TOP else above)
                value.derived[part] = replace(seen, data=np.array(seen.data, order="C"))
            return value.derived.get(part, value)
        kind, row = part
        return (
            value.take(value.dims[-1], row)
            if kind == "value"
            else Value(value.coords[value.dims[-1]].values[row])
        )

    def arranged(self, value: Value, block: Block) -> np.ndarray:
        """A value in a block, over time if it has that, the members and the sites; of length 1 where it is constant."""
        dims = ["time"] * ("time" in value.dims) + [*block, next(iter(self.along), "reach")]
        data = value.data.transpose([value.dims.index(dim) for dim in dims if dim in value.dims])
        return data[tuple(block.get(dim, slice(None)) if dim in value.dims else None for dim in dims)]

    def of_member(self, value: Value, member: int) -> np.ndarray:
        position = dict(zip(self.sizes, np.unravel_index(member, tuple(self.sizes.values())), strict=True))
        return value.data[tuple(position.get(dim, slice(None)) for dim in value.dims)]

    def at(self, name: str, member: int, row: int) -> np.ndarray:
        value = self.values[name]
        data = self.of_member(value, member)
        return data[row] if "time" in value.dims else data[()]

    def where(self, member: int, row: int | None = None) -> str:
        """A member and row as an error message shows them."""
        text = f" on {label(self.clock.times[row])}" if row is not None else ""
        if self.sizes:
            position = zip(self.sizes, np.unravel_index(member, tuple(self.sizes.values())), strict=True)
            text += " for " + ", ".join(
                f"{d}={self.coords[d].values[i] if d in self.coords else i}" for d, i in position
            )
        return text
