"""Forcing on rows that are joined. Flows keep their water, and concentrations the mass that the water carries."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from lakeproc.core import graph, units
from lakeproc.core.aliases import Number
from lakeproc.core.calculus import derivatives
from lakeproc.core.errors import LakeprocError, warn
from lakeproc.core.graph import Node
from lakeproc.core.laws import Check
from lakeproc.core.scene import Scene
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import Ref, input_name
from lakeproc.engine.setup.clock import Clock
from lakeproc.engine.setup.values import Value
from lakeproc.engine.system.state import carried_needs

if TYPE_CHECKING:
    from lakeproc.engine.setup.problem import Problem

CONCENTRATION, DISCHARGE = (units.parse(unit).dimension for unit in ("g/m3", "m3/day"))


def joined(fine: Problem, clock: Clock) -> dict[str, Value]:
    """The forcing of a problem that still has all its rows, on the longer rows of a clock."""
    found = {}
    for name, value in fine.values.items():
        if "time" in value.dims:
            spec, axis = fine.structure.inputs.get(name), value.dims.index("time")
            series = np.moveaxis(value.data, axis, -1)
            if spec and spec.may_be_missing:
                means = _thermocline(series, clock)
            elif "layer" in value.dims:  # while a layer is absent, its water is part of the top one
                missing = np.isnan(series)
                filled = np.where(missing, series[..., :1, :], series)
                means = np.where(clock.mean(1.0 * missing) < 1, clock.mean(filled), np.nan)
            else:
                means = clock.mean(series)
            found[name] = replace(value, data=np.moveaxis(means, -1, axis))
            if spec and (flow := _carrier(fine, spec.ref)) is not None:
                found[name] = _weighted(value, found[name], flow, clock)
    return found


def _thermocline(series: np.ndarray, clock: Clock) -> np.ndarray:
    """A joined row has a thermocline if it had one for most of its time."""
    share = clock.mean(1.0 * (series > 0))
    depth = clock.mean(np.where(series > 0, series, 0)) / np.maximum(share, 0.5)
    return np.where(share > 0.5 + 1e-9, depth, clock.mean(np.where(series > 0, 0, series)))


def _weighted(value: Value, plain: Value, flow: xr.Variable, clock: Clock) -> Value:
    """The mean weighted by a flow, or the `plain` one in a row without flow."""
    own, usual = xr.Variable(value.dims, value.data), xr.Variable(plain.dims, plain.data)

    def mean(series: xr.Variable) -> xr.Variable:
        series = series.transpose(..., "time")
        return xr.Variable(series.dims, clock.mean(series.values))

    flow = abs(flow).fillna(0) * own.notnull()
    # Taken from the first value, so that a constant concentration stays exactly what it was
    base = own.isel(time=slice(None, None, clock.span)).fillna(0)
    spread = base.isel(time=np.arange(own.sizes["time"]) // clock.span)
    water = mean(flow)
    means = (base + mean((own.fillna(0) - spread) * flow) / water.where(water > 0)).fillna(usual)
    for dim in set(means.dims) - set(own.dims):  # such as members that only scale the flow
        if np.allclose(first := means.isel({dim: 0}), means.transpose(dim, ...), 1e-13, 0, equal_nan=True):
            means = first
    means = means.transpose(..., "time", "layer", "reach", "depth", missing_dims="ignore")
    return replace(value, data=np.ascontiguousarray(means.values), dims=tuple(map(str, means.dims)))


def _carrier(fine: Problem, ref: Ref) -> xr.Variable | None:
    """The flow that carries an input into the lake, if that is a concentration and the flow varies in time.

    It is the slope of the loads by that input, so it is found however they and their flows are written.
    """
    check, structure, name = fine.check, fine.structure, input_name(ref)
    if units.parse(structure.inputs[name].unit).dimension != CONCENTRATION:
        return None
    loads = [
        key
        for key in structure.transfers
        if ref in check.behind((key, "flux"), False) and _is_load(check, key)
    ]
    if not loads:
        return None
    reader = _Symbols(fine)
    try:
        rate = sum(reader.scene.rate(key, box) for key in loads for box in structure.boxes)
        own = list(dict.fromkeys(reader.number(ref, box) for box in structure.boxes))
        flows = [reader.evaluated(derivatives([rate], each)[0]) for each in own]
    except (LakeprocError, graph.Untraceable, KeyError):
        flows = [_given_flow(fine, name, loads)]
    flow = (
        flows[0] if len(flows) == 1 else xr.concat(xr.broadcast(*map(xr.DataArray, flows)), "layer").variable
    )
    return flow if "time" in flow.dims else None


def _is_flow(check: Check, ref: Ref) -> bool:
    name = check.structure.sources.get(ref, ref)[1]
    declared = check.structure.declared.get(ref[0], {}).get(ref[1])
    is_discharge = declared is not None and units.parse(declared.unit).dimension == DISCHARGE
    return is_discharge or (name in SHARED and SHARED[name].is_flow)


def _is_load(check: Check, key: str) -> bool:
    """Whether a flux comes from outside the model, and reads a flow of water."""
    is_from_outside = not check.structure.parts(check.structure.processes[key].source)
    return is_from_outside and any(_is_flow(check, ref) for ref in check.behind((key, "flux"), False))


def _given_flow(fine: Problem, name: str, loads: list[str]) -> xr.Variable:
    """For laws that cannot be traced: the one flow of the forcing that they read."""
    behind = {ref for key in loads for ref in fine.check.behind((key, "flux"), False)}
    flows = {input_name(fine.structure.sources.get(ref, ref)) for ref in behind if _is_flow(fine.check, ref)}
    given = [fine.values[each] for each in flows if each in fine.values]
    if len(given) == 1:
        return xr.Variable(given[0].dims, given[0].data)
    warn(
        f"{name} is averaged over time, since no single flow was found that carries it. That loses load if it "
        "rises with the flow. Run on the forcing's own rows to keep the load."
    )
    return xr.Variable((), 1.0)


class _Symbols:
    """Reads a problem's inputs as symbols, and works out what is made of them, with the pools as they start."""

    def __init__(self, fine: Problem) -> None:
        self.fine = fine
        previous, upstream = carried_needs(fine.check)
        self.upstream = {
            graph.symbol(("upstream", place)): (place[0], unit) for place, unit in upstream.items()
        }
        memory = dict.fromkeys(previous, 0.0) | {node.key[1]: node for node in self.upstream}
        self.scene = Scene(fine.structure, self, None, memory)

    def number(self, ref: Ref, box: int) -> Number:
        name = input_name(ref)
        is_split = {"layer", "depth"} & set(self.fine.values[name].dims)
        return graph.symbol(("input", name, box if is_split else None))

    def table(self, ref: Ref) -> tuple[list[Node], list[Node]]:
        name = input_name(ref)
        rows = range(int(self.fine.shapes[name]))
        points, values = (
            [graph.symbol(("input", name, (kind, i))) for i in rows] for kind in ("point", "value")
        )
        return points, values

    def evaluated(self, term: Number) -> xr.Variable:
        sent: dict[Node, Number] = {}
        while new := [
            n for n in graph.ordered([term, *sent.values()]) if n in self.upstream and n not in sent
        ]:
            for node in new:
                ref, unit = self.upstream[node]
                sent[node] = graph.where(self.scene.present(0), self.scene.supplied(ref, 0, unit).value, 0.0)
        nodes = graph.ordered([term, *sent.values()])
        leaves = {node: self.fine.leaf(node) for node in nodes if not node.args and node not in sent}
        sizes = {
            dim: n for each in leaves.values() for dim, n in zip(each.dims, each.data.shape, strict=True)
        }
        following = self.fine.network.following if sent and self.fine.network else np.zeros(0, int)
        sizes = {"reach": len(following)} | sizes if len(following) else sizes
        known = {
            node: xr.Variable(each.dims, each.data).set_dims(list(sizes)).values
            for node, each in leaves.items()
        }
        shape = tuple(sizes.values())
        sums = dict.fromkeys(sent, np.zeros(shape))
        # Each pass carries the sums one reach further down. A given flow is right after the first.
        for _ in range(len(following)):
            before, sums = sums, {node: np.zeros(shape) for node in sent}
            for node, value in zip(sent, graph.substitute(sent.values(), known | before), strict=True):
                np.add.at(
                    sums[node], following[following >= 0], np.broadcast_to(value, shape)[following >= 0]
                )
            if all(np.array_equal(sums[node], before[node], equal_nan=True) for node in sent):
                break
        return xr.Variable(tuple(sizes), np.broadcast_to(graph.substitute([term], known | sums)[0], shape))
