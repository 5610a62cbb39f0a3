"""Assembles batches of members into the Dataset that users get."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError, warn
from lakeproc.core.outputs import Output
from lakeproc.engine.clock import label
from lakeproc.engine.problem import Problem
from lakeproc.engine.runner import Batch

MATERIAL_SHARE = 0.02  # of a flux's total; a user should hear of scaling beyond this
STILL_FILLING = 0.01


def _joined(batches: Sequence[Batch], parts: list[Any], rows: tuple[int, ...]) -> np.ndarray:
    """One array of (rows, members), sharing memory with its part where that is whole."""
    if len(parts) == 1 and np.shape(parts[0]) == (*rows, batches[0].members) and parts[0].dtype == float:
        return parts[0]
    whole, first = np.empty((*rows, sum(batch.members for batch in batches))), 0
    for batch, part in zip(batches, parts, strict=True):
        whole[..., first : first + batch.members] = part
        first += batch.members
    return whole


def dataset(
    problem: Problem,
    outputs: Mapping[str, Output],
    rows: np.ndarray | None,
    batches: Sequence[Batch],
    attrs: dict[str, Any],
) -> xr.Dataset:
    """`rows` are those of the clock that were kept; a steady state has none."""
    structure = problem.structure
    ensemble, sizes = tuple(problem.sizes), tuple(problem.sizes.values())
    time, length = ((), ()) if rows is None else (("time",), (len(rows),))
    failed = _joined(batches, [batch.failed for batch in batches], ()).astype(bool)
    withheld = _withheld(batches, failed)

    variables = {}
    for name, output in outputs.items():
        if output.kind == "final":
            dims, data = ensemble, _joined(batches, [batch.finals[name] for batch in batches], ())
        else:
            boxes = structure.boxes if output.layered else [0]
            parts = [_joined(batches, [batch.cells[name, box] for batch in batches], length) for box in boxes]
            dims = (*time, *["layer"] * output.layered, *ensemble)
            data = np.stack(parts, axis=-2) if output.layered else parts[0]
        if failed.any():
            data = np.where(failed, np.nan, data)
        own = dict(output.attrs, withheld_share=withheld[name]) if name in withheld else dict(output.attrs)
        variables[name] = xr.Variable(dims, data.reshape(data.shape[:-1] + sizes), own, fastpath=True)
    result = labelled(problem, variables, rows, failed, attrs)
    if material := [f"{key} by {share:.0%}" for key, share in withheld.items() if share > MATERIAL_SHARE]:
        warn(
            f"To keep pools from going negative, the run cut the total of {', '.join(material)}. Try a shorter step, "
            f"such as run(step='{result.attrs['step_days'] * 6:g} h'). If the cut remains, the pool truly runs out; "
            "the result's `<pool>__scaling` shows when."
        )
    return result


def labelled(
    problem: Problem,
    variables: dict[str, xr.Variable],
    rows: np.ndarray | None,
    failed: np.ndarray,
    attrs: dict[str, Any],
    more: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The variables with their coordinates."""
    clock, coords = problem.clock, dict[str, Any]({**problem.coords, **(more or {})})
    if clash := variables.keys() & problem.sizes.keys():
        raise InputError(f"The ensemble's dimension {clash.pop()!r} has the name of a result. Rename it.")
    if failed.any():
        flags = failed.reshape(tuple(problem.sizes.values()))
        variables["failed"] = xr.Variable(
            tuple(problem.sizes), flags, {"long_name": "member could not be computed"}
        )
    if any("layer" in variable.dims for variable in variables.values()):
        coords["layer"] = list(problem.structure.layers)
    if problem.network:
        coords = problem.network.coords | coords
    if clock is not None and rows is not None:
        coords["time"] = clock.times if len(rows) == len(clock.times) else clock.times[rows]
        coords["time_step"] = xr.Variable(
            "time", clock.lengths[rows], {"units": "day", "long_name": "length of the row"}
        )
        attrs = {
            **attrs,
            "step_days": float(clock.lengths.max() / clock.substeps),
            "last_row": label(clock.times[-1]),
        }
    return xr.Dataset(variables, coords, attrs)


def _withheld(batches: Sequence[Batch], failed: np.ndarray) -> dict[str, float]:
    """For each flux that was scaled, the largest share of its total that a member lost."""
    shares = {}
    for key in dict.fromkeys(key for batch in batches for kind, key in batch.tallies if kind == "withheld"):
        cut, asked = (
            _joined(batches, [b.tallies.get((kind, key), 0.0) for b in batches], ())
            for kind in ("withheld", "asked")
        )
        if (scaled := (cut > 0) & ~failed).any():
            shares[key] = float((cut[scaled] / asked[scaled]).max())
    return shares


def snapshot(result: xr.Dataset) -> xr.Dataset:
    """A run's one brief row as a moment in time, with a warning if the pools have not settled by then."""
    result = result.isel(time=0)
    days, moment = float(result["time"]), float(result["time_step"])
    for name in result.filter_by_attrs(role="pool"):
        if {f"{name}__stock", f"{name}__final"} <= result.keys():
            before, after = (
                result[f"{name}__{when}"].sum({"reach"} & set(result.dims)) for when in ("stock", "final")
            )
            if (growth := float(((after - before) / after).max()) * days / moment) > STILL_FILLING:
                warn(
                    f"After {days:g} days {name} is still filling: at its present rate its mass would grow by "
                    f"{growth:.0%} in as long again. This is no steady state, and its budget needs `storage`."
                )
    return result
