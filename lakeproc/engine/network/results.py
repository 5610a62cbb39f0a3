"""The Dataset of a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core.errors import warn
from lakeproc.core.outputs import Output
from lakeproc.engine.problem import Problem
from lakeproc.engine.results import labelled
from lakeproc.engine.runner import Batch

IMPLAUSIBLE = 500.0  # g/m3 of carbon: well above the darkest bogs


@dataclass
class Solution:
    """Each array broadcasts to (kept rows, the ensemble's dimensions, reaches), or lacks the rows."""

    arrays: Mapping[str, Any]
    failed: np.ndarray
    is_lake: Any

    @classmethod
    def of_members(
        cls, problem: Problem, names: Sequence[str], batches: Sequence[Batch], is_steady: bool
    ) -> Solution:
        assert problem.network is not None
        whole, arrays = (*problem.sizes.values(), len(problem.network.ids)), {}
        for name in names:
            parts = [
                batch.cells[name, 0] if (name, 0) in batch.cells else batch.finals[name] for batch in batches
            ]
            stacked = np.stack(np.broadcast_arrays(np.empty(whole[-1]), *parts)[1:], axis=-2)
            arrays[name] = stacked.reshape(*stacked.shape[: 0 if is_steady else -2], *whole)
        is_lake = next((batch.finals["is_lake"] for batch in batches if "is_lake" in batch.finals), 0.0)
        return cls(arrays, np.array([bool(batch.failed) for batch in batches]), is_lake)


def network_dataset(
    problem: Problem,
    outputs: Mapping[str, Output],
    rows: np.ndarray | None,
    solution: Solution,
    attrs: dict[str, Any],
) -> xr.Dataset:
    """What lacks a dimension is repeated along it as a read-only view, which takes no memory."""
    assert problem.network is not None
    sizes = problem.sizes | {"reach": len(problem.network.ids)}
    failed = solution.failed.reshape(*problem.sizes.values(), 1)
    variables = {}
    for name, output in outputs.items():
        own = sizes if rows is None or output.kind == "final" else {"time": len(rows)} | sizes
        data = np.asarray(solution.arrays[name], float)
        data = np.where(failed, np.nan, data) if failed.any() else data
        data = data if data.shape == tuple(own.values()) else np.broadcast_to(data, tuple(own.values()))
        variables[name] = xr.Variable(tuple(own), data, dict(output.attrs), fastpath=True)
        is_carbon = output.attrs.get("role") == "pool" and output.attrs["substance"] == "carbon"
        if (
            is_carbon
            and output.attrs["units"] == "g m-3"
            and (most := np.fmax.reduce(data, axis=None)) > IMPLAUSIBLE
        ):
            reach = problem.network.ids[np.unravel_index(np.nanargmax(data), data.shape)[-1]]
            warn(
                f"{name} reaches {most:.3g} g/m3 in reach {reach}, which is implausible. Look for a source that "
                "grows with the pool, such as production in lakes, or for a reach with almost no water."
            )
    is_lake = np.broadcast_to(solution.is_lake, (*np.shape(solution.is_lake)[:-1], sizes["reach"]))
    waterbody = np.where(is_lake.reshape(-1, sizes["reach"])[0], "lake", "river")
    return labelled(
        problem,
        variables,
        rows,
        solution.failed,
        attrs | {"reaches": sizes["reach"]},
        {"waterbody": ("reach", waterbody)},
    )
