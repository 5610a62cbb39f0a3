"""The observations that belong on a plot, in the result's unit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis import cells, matching
from lakeproc.analysis.samples import by_variable, column_of, labelled, of_one_lake
from lakeproc.core.errors import InputError
from lakeproc.views.plot import selection

_NEAR = 0.5  # m; how far a sample may be from a depth whose cell is not known


def matches(result: xr.Dataset, name: str, observations: Any, dims: list[str]) -> list[matching.Match]:
    """The samples of a variable, and only of the lake or member that was selected."""
    if observations is None:
        return []
    observations, keys = _of_selected(result, observations)
    # Without the rows' lengths, samples between the rows of a thinned result are drawn too.
    rows = result.drop_vars("time_step", errors="ignore")
    along = [dim for dim in dims if dim.lower() in keys or dim == dims[0] and "time" not in result.dims]
    return [match for match in matching.matches(rows, observations, along)[0] if match.variable == name]


def at_depths(result: xr.Dataset, name: str, observations: Any) -> pd.DataFrame:
    """The `time`, `depth` and `observed` value of each sample of a variable that runs over depth."""
    none = pd.DataFrame({"time": [], "depth": [], "observed": []})
    if observations is None:
        return none
    given = of_one_lake(result, labelled(_of_selected(result, observations)[0]))
    is_timed = "time" in result.dims and "time" in given.coords
    given = matching.on_clock_of(result, given) if is_timed else given
    # Any one cell will do for finding the samples, since they are not compared with it here.
    cell = result.isel(depth=0, drop=True, missing_dims="ignore")
    if (samples := dict(by_variable(cell, given, ())).get(name)) is None:
        return none
    if cells.is_summed(name, result[name].attrs):
        return none  # a sample of a flux is the whole lake's, and not one cell's
    # The score's own rules refuse samples by layer, and put those without a depth in the top cell.
    top = result[[name]].isel(depth=[0]) if "depth" in result.dims else result[[name]].expand_dims("depth")
    depths = cells.placed(top, name, samples)[0]
    samples = samples.assign(depth=np.where(np.isnan(depths), top["depth"].item(), depths))
    if not is_timed:
        return samples
    return samples.assign(time=selection.as_times_of(result, samples["time"], "The observations' times"))


def in_cells(result: xr.Dataset, name: str, observations: Any, dims: list[str]) -> list[matching.Match]:
    """As `matches`, for the samples that lie in the cells that were selected from a water column."""
    samples, centres = at_depths(result, name, observations), np.atleast_1d(result["depth"])
    if len(samples) and "time" not in result.dims and set(dims) - {"depth"}:
        raise InputError(f"plot.series cannot put samples of a column along {dims[0]!r}. Use plot.profiles.")
    found = []
    tops, bases = selection.cells(result) or (centres - _NEAR, centres + _NEAR)
    for position, (top, base) in enumerate(zip(tops, bases, strict=True)):
        own = samples[samples["depth"].between(top, base)]
        if len(own) and "time" in result.dims:
            own = own[own["time"].between(*selection.times(result["time"].values)[[0, -1]])]
        if len(own):
            rows = result[[name]].isel(depth=position, missing_dims="ignore").reset_coords(drop=True)
            table = own.drop(columns="depth").rename(columns={"observed": name})
            found += [
                match._replace(where=match.where | {"depth": np.full(len(match.observed), position)})
                for match in matching.matches(rows, table)[0]
            ]
    return found


def _of_selected(result: xr.Dataset, observations: Any) -> tuple[Any, dict[str, Any]]:
    """The observations of the result's own lake or member, and their labels by names in lower case."""
    if isinstance(observations, pd.DataFrame):
        named = [each for each in observations.index.names if each and each not in observations.columns]
        if not isinstance(observations.index, pd.DatetimeIndex):
            observations = observations.reset_index(named)
        keys = {str(column).lower(): column for column in observations.columns}
    else:
        keys = {str(key).lower(): key for key in getattr(observations, "variables", ())}
    if (lake := column_of("lake", keys.values())) is not None:
        keys["lake"] = lake
    others = ("time", "time_step", "layer", *["depth"] * selection.is_column(result))
    for key, labels in result.coords.items():
        if labels.size == 1 and key not in others and str(key).lower() in keys:
            column = keys[str(key).lower()]
            if not (same := observations[column] == labels.item()).any():
                raise InputError(
                    f"The observations hold nothing for {key} {labels.item()!r}. Leave them out."
                )
            if isinstance(observations, pd.DataFrame):
                observations = observations[same].drop(columns=column)
            elif same.ndim:
                observations = observations.isel({same.dims[0]: same.values})
                if same.dims == (column,):
                    observations = observations.squeeze(column)
    return observations, keys
