"""Checks the depths at which water enters and leaves a column."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lakeproc.core import placement
from lakeproc.core.errors import InputError, warn
from lakeproc.core.laws import Check
from lakeproc.core.structure import input_name
from lakeproc.engine.setup.values import Value


def check(laws: Check, values: Mapping[str, Value], edges: np.ndarray) -> None:
    """Check the depths of the flows. `edges` are the depths of the tops of the cells, and of the last one's base."""
    structure = laws.structure
    deep: list[str] = []
    drained: set[str] = set()
    for key, stream in structure.streams.items():
        name, flow = input_name((structure.geometry, stream.depth)), input_name(stream.flow)
        if flow in values and "depth" in values[flow].dims:
            raise InputError(
                f"{flow} is a flow of the whole lake, so it cannot run over `depth`. Give its depth as {name}."
            )
        if (deepest := values[name].data.max()) > edges[-1]:
            raise InputError(
                f"{name} is {deepest:g} m, but the lake is {edges[-1]:g} m deep. Check it and its unit."
            )
        is_at_depth = placement.place(structure, key, laws.bases[key]) is placement.Place.ONE_CELL
        if is_at_depth and stream.sign < 0:
            drained.update(structure.parts(structure.processes[key].source))
        if len(edges) > 2 and deepest >= edges[1]:
            deep.append(name)
            if not is_at_depth:
                warn(
                    f"{name} moves the water, but not the flux {structure.label(key)}, which is spread over the "
                    "cells. For a flux at that depth, use a law in grams a day, such as StreamLoad or Outflow."
                )
    if deep and (
        left := [pool for pool in structure.pools if structure.in_water(pool) and pool not in drained]
    ):
        warn(
            f"{deep[0]} makes water flow through the column, but no flux takes {', '.join(map(repr, left))} out "
            "where that water leaves, so it piles up there. Give each pool an Outflow, and a StreamLoad if the inflow "
            "holds any of it."
        )
