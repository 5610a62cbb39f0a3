"""Puts the parts of a run together into the Dataset that users get."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core import placement
from lakeproc.core.errors import InputError, warn
from lakeproc.core.outputs import Output
from lakeproc.engine.execution.backwards import warn_of_backward_losses
from lakeproc.engine.setup import zones
from lakeproc.engine.setup.clock import SUPPLIED, label
from lakeproc.engine.setup.problem import Block, Problem
from lakeproc.engine.solvers.base import Errors
from lakeproc.engine.tracing.links import Tracing

MATERIAL_SHARE = 0.02  # of a flux's total; a user should hear of scaling beyond this
STILL_FILLING = 0.01
LISTED = 100  # the most values of one parameter that are written out as text
IMPLAUSIBLE = 500.0  # g/m3 of carbon: well above the darkest bogs


@dataclass
class Part:
    """The results for a block of members. Each array broadcasts to its variable's shape for that block.

    `withheld` is, for each flux or pool that was scaled, the largest share of its total that a member lost.
    `errors` are those that the solver estimated. `unsettled` is how far a spin-up left origins or ages from rest.
    """

    arrays: dict[str, Any]
    failed: np.ndarray
    engine: str
    error: Exception | None = None
    withheld: dict[str, float] = field(default_factory=dict)
    is_lake: np.ndarray | None = None
    errors: Errors = field(default_factory=dict)
    unsettled: float = 0.0

    def absorb(self, other: Part) -> None:
        """Take on what another part says of the run as a whole."""
        self.engine, self.error = other.engine, self.error or other.error
        self.is_lake = other.is_lake if self.is_lake is None else self.is_lake
        self.unsettled = max(self.unsettled, other.unsettled)
        self.withheld |= {
            key: max(share, self.withheld.get(key, 0.0)) for key, share in other.withheld.items()
        }
        self.errors |= {
            pool: np.fmax(each, self.errors.get(pool, 0.0)) for pool, each in other.errors.items()
        }


def has_sites(problem: Problem, output: Output) -> bool:
    """Whether an output runs over the reaches or the cells."""
    return bool(problem.network or (problem.sites and not output.of_whole_lake))


class Layout:
    """The dimensions of each variable. `rows` are those of the clock that are kept; a steady state has none."""

    def __init__(
        self,
        problem: Problem,
        outputs: Mapping[str, Output],
        rows: np.ndarray | None,
        tracing: Tracing | None = None,
    ) -> None:
        self.problem, self.outputs, self.rows, self.tracing = problem, outputs, rows, tracing
        if (
            tracing
            and tracing.origins
            and "origin" in (*problem.sizes, *outputs, *getattr(problem.sites, "coords", ()))
        ):
            raise InputError(
                "The shares run over `origin`, so no key, dimension or coordinate can have that name."
            )
        if clash := outputs.keys() & problem.sizes.keys():
            raise InputError(
                f"The ensemble's dimension {(taken := clash.pop())!r} has the name of a result. Rename it, as in "
                f"{taken}=xr.DataArray(values, dims='case'), or leave that result out with `outputs`."
            )
        self.sizes: dict[str, dict[str, int]] = {}
        for name, output in outputs.items():
            time = {"time": len(rows)} if rows is not None and output.is_over_time else {}
            layers = {"layer": len(problem.structure.layers)} if output.layered else {}
            layers |= {"origin": output.origins} if output.origins else {}
            self.sizes[name] = (
                time | layers | problem.sizes | (problem.along if has_sites(problem, output) else {})
            )

    @property
    def bytes(self) -> float:
        return 8 * sum(np.prod(list(sizes.values()), dtype=float) for sizes in self.sizes.values())

    def dtype(self, name: str) -> type:
        return bool if name == "failed" or self.outputs[name].is_flag else float

    def index(self, name: str, block: Block) -> tuple[slice, ...]:
        return tuple(block.get(dim, slice(None)) for dim in self.sizes[name])

    def coords(self, is_lake: np.ndarray | None) -> dict[str, Any]:
        problem, clock, rows = self.problem, self.problem.clock, self.rows
        coords: dict[str, Any] = dict(problem.coords)
        if any(output.layered for output in self.outputs.values()):
            coords["layer"] = list(problem.structure.layers)
        if problem.sites and any(has_sites(problem, output) for output in self.outputs.values()):
            coords |= problem.sites.coords
        if self.tracing and any(output.origins for output in self.outputs.values()):
            coords["origin"] = ("origin", list(self.tracing.origins), {"role": "origin"})
        if is_lake is not None:
            coords["waterbody"] = ("reach", np.where(is_lake, "lake", "river"))
        if rows is not None:
            coords["time"] = clock.times if len(rows) == len(clock.times) else clock.times[rows]
            if clock.zone:
                coords["time"] = ("time", coords["time"], zones.noted(clock.zone))
            coords["time_step"] = xr.Variable(
                "time", clock.lengths[rows], {"units": "day", "long_name": "length of the row"}
            )
        return coords

    def attrs(self) -> dict[str, Any]:
        clock, network = self.problem.clock, self.problem.network
        attrs: dict[str, Any] = {"reaches": len(network.ids)} if network else {}
        attrs |= {"cells": self.problem.along["depth"]} if "depth" in self.problem.along else {}
        if tracing := self.tracing:
            attrs |= {"traced": tracing.substance, "has_age": int(tracing.has_age)}
            attrs |= {"origins": len(tracing.origins)} if tracing.origins else {}
        if self.rows is not None:
            attrs |= {
                "step_days": float((clock.lengths / clock.substeps).max()),
                "last_row": label(clock.times[-1]),
            }
            attrs |= {} if np.isnan(clock.tolerance) else {"tolerance": clock.tolerance}
        return attrs

    def variable_attrs(self, name: str, whole: Part) -> dict[str, Any]:
        attrs, check = dict(self.outputs[name].attrs), self.problem.check
        if name in whole.withheld:
            attrs["withheld_share"] = whole.withheld[name]
        if name in check.bases and placement.falls(check.structure, name, check.bases[name]):
            attrs["lands_on"] = "beds below"  # which a budget by depth must know
        return attrs

    def filled(self, name: str, array: Any) -> np.ndarray:
        """In a network, what lacks a dimension is repeated along it as a read-only view, which takes no memory."""
        shape, array = tuple(self.sizes[name].values()), np.asarray(array, self.dtype(name))
        if array.shape == shape:
            return array
        return np.broadcast_to(array, shape) if self.problem.network else np.full(shape, array)

    def dataset(self, whole: Part, attrs: Mapping[str, Any]) -> xr.Dataset:
        variables = {
            name: xr.Variable(
                tuple(sizes),
                self.filled(name, whole.arrays[name]),
                self.variable_attrs(name, whole),
                fastpath=True,
            )
            for name, sizes in self.sizes.items()
        }
        if whole.failed.any():
            variables["failed"] = xr.Variable(tuple(self.problem.sizes), whole.failed, FAILED)
        return xr.Dataset(
            variables, self.coords(whole.is_lake), {**attrs, "engine": whole.engine, **self.attrs()}
        )


FAILED = {"long_name": "member could not be computed"}


def parameter_attrs(problem: Problem) -> dict[str, Any]:
    """Every value that is constant in time, as JSON. Large arrays, flattened, get attributes of their own."""
    listed, large = {}, {}
    for name, value in problem.values.items():
        if (
            "time" in value.dims
            or name in (*SUPPLIED, *problem.state)
            or value.unit is None
            and name in problem.structure.inputs
        ):
            continue
        listed[name] = entry = {
            "units": value.unit or "",
            "value": value.data.tolist() if value.data.size <= LISTED else None,
        }
        if value.dims:
            own = {
                dim: labels for dim, labels in value.coords.items() if dim not in (*problem.sizes, "reach")
            }
            entry |= {
                "dims": value.dims,
                "shape": value.data.shape,
                "coords": {dim: labels.values.tolist() for dim, labels in own.items()},
            }
        if value.data.size > LISTED:
            large[f"parameter_{name}"] = value.data.ravel()
    return {"parameters": json.dumps(listed, default=str), **large}


def report(whole: Part, layout: Layout) -> None:
    """Raise if nothing could be computed, and warn of whatever else the user should know."""
    if failed := int(whole.failed.sum()):
        if failed == whole.failed.size and whole.error:
            raise whole.error
        warn(
            f"{failed} of {whole.failed.size} members failed, and `failed` marks them."
            + (f" The first: {whole.error}" if whole.error else "")
        )
    warn_of_backward_losses(layout.problem.structure, layout.problem.values, whole.arrays)
    cut = {key: share for key, share in whole.withheld.items() if share > MATERIAL_SHARE}
    pools = layout.problem.structure.pools
    if material := [
        f"{'withdrawals from ' * (key in pools)}{key} by {share:.0%}" for key, share in cut.items()
    ]:
        remedy = (
            f"Try method='adaptive', or a shorter step such as run(step='{layout.attrs()['step_days'] * 6:g} h'). "
            "If the cut remains, the pool"
            if np.isnan(layout.problem.clock.tolerance)
            else "A pool"
        )
        warn(
            f"To keep pools from going negative, the run cut the total of {', '.join(material)}. {remedy} truly "
            "runs out; the result's `<pool>__scaling` shows when."
        )
    if network := layout.problem.network:
        for name, data in whole.arrays.items():
            attrs = layout.outputs[name].attrs
            is_carbon = attrs.items() >= {"role": "pool", "substance": "carbon", "units": "g m-3"}.items()
            if is_carbon and (most := np.fmax.reduce(data, axis=None)) > IMPLAUSIBLE:
                reach = network.ids[np.unravel_index(np.nanargmax(data), data.shape)[-1]]
                warn(
                    f"{name} reaches {most:.3g} g/m3 in reach {reach}, which is implausible. Look for a source that "
                    "grows with the pool, such as production in lakes, or for a reach with almost no water."
                )


def snapshot(result: xr.Dataset) -> xr.Dataset:
    """A run's one brief row as a moment in time, with a warning if the pools have not settled by then."""
    result = result.isel(time=0)
    days, moment = float(result["time"]), float(result["time_step"])
    for name in result.filter_by_attrs(role="pool"):
        if {f"{name}__stock", f"{name}__final"} <= result.keys():
            before, after = (
                result[f"{name}__{when}"].sum({"reach", "depth"} & set(result.dims))
                for when in ("stock", "final")
            )
            if (growth := float(((after - before) / after).max()) * days / moment) > STILL_FILLING:
                warn(
                    f"After {days:g} days {name} is still filling: at its present rate its mass would grow by "
                    f"{growth:.0%} in as long again. This is no steady state, and its budget needs `storage`."
                )
    return result
