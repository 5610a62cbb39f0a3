"""Takes from a result what a plot can show, or says how to select it."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.origins import ORIGIN, is_traced
from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError, nearest
from lakeproc.views.plot import style

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


def dataset(result: object) -> xr.Dataset:
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"A plot takes the Dataset that run() or steady_state() returned, not a {type(result).__name__}."
        )
    if empty := [dim for dim, size in result.sizes.items() if not size]:
        raise InputError(f"The result is empty along {empty[0]!r}. Select a range that it holds.")
    return result


def variable(result: xr.Dataset, name: str, owner: str = "result") -> xr.DataArray:
    if not isinstance(name, str) or name not in dataset(result).data_vars:
        raise InputError(f"There is no variable {name!r} in the {owner}. {nearest(name, result.data_vars)}")
    return result[name]


def is_column(data: xr.Dataset | xr.DataArray) -> bool:
    """Whether `depth` is that of a water column. An ensemble's dimension may have the same name."""
    return "depth" in data.coords and data["depth"].attrs.get("positive") == "down"


def places(data: xr.Dataset | xr.DataArray) -> tuple[str, ...]:
    """The dimensions that a single run may have."""
    return ("time", "layer", "reach", *["depth"] * is_column(data), *[ORIGIN] * is_traced(data))


def members(data: xr.Dataset | xr.DataArray) -> list[str]:
    """The dimensions of an ensemble."""
    own = (*places(data), "quantile", "process")
    return [str(dim) for dim, size in data.sizes.items() if dim not in own and size > 1]


def middle(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The middle member of an ensemble, and its name."""
    chosen = {dim: result.sizes[dim] // 2 for dim in [*members(result), "quantile"] if dim in result.dims}
    result = result.isel(chosen)
    return result, ", ".join(f"{style.words(dim)} {style.member(result[dim].values[()])}" for dim in chosen)


def only(data: Data, shown: Iterable[str | None], plot: str, owner: str = "result", remedy: str = "") -> Data:
    """The data with no dimensions but those shown. One of length one is no obstacle."""
    others = [str(dim) for dim in data.dims if dim not in set(shown)]
    if extra := [dim for dim in others if data.sizes[dim] > 1]:
        how = "sel" if all(dim in data.indexes for dim in extra) else "isel"
        firsts = {dim: data[dim].values[:1] if how == "sel" else np.zeros(1, int) for dim in extra}
        choice = {
            dim: (v.astype(str) if v.dtype.kind in "mM" else v).tolist()[0] for dim, v in firsts.items()
        }
        written = ", ".join(f"{dim}={value!r}" for dim, value in choice.items())
        raise InputError(
            f"plot.{plot} cannot show {' and '.join(f'{dim!r} ({data.sizes[dim]} values)' for dim in extra)}. "
            f"Select one, as in {owner}.{how}({written if all(map(str.isidentifier, extra)) else choice}){remedy}."
        )
    return data.squeeze(others)


def is_numeric(labels: xr.DataArray) -> bool:
    return labels.dtype.kind in "iuf"


def dimension_label(result: xr.Dataset, dim: str) -> str:
    """A list of a parameter's values gives labels with no unit of their own, but the result records the values."""
    labels = result[dim]
    if dim == "time":
        return "date" if labels.dtype.kind == "M" else style.label("time", "d")
    unit = labels.attrs.get("units") if dim != "stream_order" else None
    recorded = json.loads(result.attrs.get("parameters", "{}")).get(dim, {})
    if unit is None and is_numeric(labels) and recorded.get("dims") == [dim]:
        values = recorded["value"] or result.attrs.get(f"parameter_{dim}", [])
        if np.isclose(labels.values[:, None], values, atol=0).any(axis=1).all():
            unit = recorded["units"]
    return style.label(dim, unit)


def times(values: np.ndarray) -> np.ndarray:
    """Dates, or numbers of days."""
    return values / np.timedelta64(1, "D") if values.dtype.kind == "m" else values


def as_times_of(result: xr.Dataset, given: Given, what: str) -> np.ndarray:
    """One time or several, as dates or numbers of days, whichever the result has."""
    own = times(result["time"].values).dtype
    try:
        values = times(pd.Index(np.atleast_1d(given)).infer_objects().to_numpy())
        if (own.kind == "M") != (values.dtype.kind in "iuf"):
            return pd.to_datetime(values, format="ISO8601").to_numpy() if own.kind == "M" else values
    except (TypeError, ValueError):
        pass
    kind = "dates such as '2021-07-15'" if own.kind == "M" else "numbers of days"
    raise InputError(f"{what} must be {kind}, as the result's times are.")


def cells(result: xr.Dataset) -> tuple[np.ndarray, np.ndarray] | None:
    """The depths of the top and the base of each cell of a water column, if the result says so."""
    if (tops := next(iter(result.filter_by_attrs(role="top_depth").values()), None)) is None:
        return None
    tops = tops.max([dim for dim in tops.dims if dim != "depth"])
    return np.atleast_1d(tops), np.atleast_1d(2 * result["depth"] - tops)
