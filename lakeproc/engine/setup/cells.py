"""Cuts a lake into the cells of a column, and puts profiles from their own depths onto those cells."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core import units
from lakeproc.core.errors import InputError, warn
from lakeproc.core.laws import Check
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import Structure, input_name
from lakeproc.core.topology.column import EDGES
from lakeproc.engine.setup import flow_depths
from lakeproc.engine.setup.sites import Sites
from lakeproc.engine.setup.values import Value

SLIVER = 0.05  # A last cell that is thinner than this share of the spacing joins the one above it.
MOST_CELLS = 100_000
UNCOVERED = 1 / 3  # A profile that leaves out this share of the lake's depth may be in the wrong unit.
TOO_DEEP = 10  # So may one that reaches so many times as deep as the lake.
LIKE_DEPTH = (
    "depth",
    "depths",
    "depth_m",
    "z",
)  # names of dimensions, in any case, that hardly mean an ensemble


def edges_of(structure: Structure, values: Mapping[str, Value]) -> np.ndarray:
    """The depths of the tops of the cells, and of the last one's base."""
    names = [input_name((structure.geometry, name)) for name in ("hypsography", "spacing")]
    table, spacing = values[names[0]], values[names[1]]
    depths = table.coords["depth"].values
    bottoms = np.unique(np.minimum((table.data > 0).sum(axis=-1), len(depths) - 1))
    if spacing.dims or len(bottoms) > 1:
        raise InputError(
            f"All the members of a column share its cells, so {names[1]} must be one number, and {names[0]} must "
            "end at one depth. Make a run for each."
        )
    bottom = depths[bottoms[0]]
    step = float(units.convert(spacing.data, structure.inputs[names[1]].unit, "m"))
    if (count := max(int(np.ceil(bottom / step - SLIVER)), 1)) > MOST_CELLS:
        raise InputError(
            f"{names[1]} is {step:g} m, which makes {count:,} cells. Check its value and its unit."
        )
    return np.append(np.round(np.arange(count) * step, 9), bottom)


def on_cells(
    check: Check, values: Mapping[str, Value], state: Collection[str]
) -> tuple[Sites, dict[str, Value]]:
    """The cells, and the values that run over them. Those with names in `state` are an earlier run's."""
    structure = check.structure
    edges = edges_of(structure, values)
    _warn_if_one_cell(structure, values, edges[-1])
    flow_depths.check(check, values, edges)
    centres = np.round((edges[1:] + edges[:-1]) / 2, 9)
    depth = xr.Variable(
        "depth", centres, {"units": "m", "long_name": "depth of the cell's centre", "positive": "down"}
    )
    found = {
        name: Value(data, ("depth",), {"depth": depth}, "m")
        for name, data in zip(EDGES, (edges[:-1], edges[1:]), strict=True)
    }
    for name, value in values.items():
        spec = structure.inputs.get(name)
        if spec and not spec.over:
            _warn_if_misnamed(name, value)
        if "depth" not in value.dims or name in EDGES or value.is_on_cells or (spec and spec.over):
            continue
        if name in state:
            if not np.array_equal(value.coords.get("depth", ()), centres):
                raise InputError(
                    "The run that this one goes on from had other cells. Give it the same spacing and hypsography."
                )
        elif spec:
            if spec.ref[0] == structure.geometry:
                raise InputError(f"{name} is one value for the whole lake, so it cannot run over `depth`.")
            points = edges[:-1] if name in SHARED and SHARED[name].is_at_top else centres
            key = (points.tobytes(), "on cells")
            if key not in value.derived:  # a fit runs on the same profiles many times
                _warn_if_misplaced(name, value.coords["depth"].values, edges[-1])
                data = interpolated(value, points)
                value.derived[key] = replace(
                    value, data=data, coords={**value.coords, "depth": depth}, is_on_cells=True
                )
            found[name] = value.derived[key]
    order, following = np.arange(len(centres)), np.append(np.arange(1, len(centres)), -1)
    return Sites("depth", pd.Index(centres), following, order, following, {"depth": depth}), found


def interpolated(value: Value, points: np.ndarray) -> np.ndarray:
    """Linear between a profile's depths, and constant beyond them."""
    own = value.coords["depth"].values
    position = np.interp(points, own, np.arange(len(own)))
    upper = position.astype(int)
    above, below = value.data[..., upper], value.data[..., np.minimum(upper + 1, len(own) - 1)]
    return np.ascontiguousarray(above + (position - upper) * (below - above))


def _warn_if_one_cell(structure: Structure, values: Mapping[str, Value], bottom: float) -> None:
    name = input_name((structure.geometry, "spacing"))
    if (step := float(units.convert(values[name].data, structure.inputs[name].unit, "m"))) > bottom:
        warn(
            f"{name} is {step:g} m, but the lake is {bottom:g} m deep, so it is one mixed cell. If that is not "
            "meant, give a smaller spacing, or check its unit."
        )


def _warn_if_misnamed(name: str, value: Value) -> None:
    for dim in value.dims:
        if dim != "depth" and str(dim).lower() in LIKE_DEPTH:
            warn(
                f"{name} runs over {dim!r}, which makes an ensemble of uniform columns. For a profile, "
                f"use .rename({{{dim!r}: 'depth'}})."
            )


def _warn_if_misplaced(name: str, depths: np.ndarray, bottom: float) -> None:
    if depths[0] > bottom or depths[-1] > TOO_DEEP * bottom:
        warn(
            f"{name} runs from {depths[0]:g} to {depths[-1]:g} m, but the lake is {bottom:g} m deep. If these are not "
            "metres below the surface, convert them, or name their unit, as in ['depth'].attrs['units'] = 'cm'."
        )
    if bottom - depths[-1] > max(UNCOVERED * bottom, 2.0):
        warn(
            f"{name} reaches down to {depths[-1]:g} m, but the lake is {bottom:g} m deep, so its last value holds for "
            "all the water below. If that is not meant, check the unit of its depths, or add a deeper value."
        )
