"""Reads a column's result at the depths of samples, or for the whole lake."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, warn
from lakeproc.core.outputs import RATE
from lakeproc.core.transfers import SINKING

FAR = 1 / 3  # A sample that lies this share of the lake's depth beyond the cells may be in the wrong unit.


def is_summed(name: str, attrs: Mapping[Any, Any]) -> bool:
    """Whether each cell holds its own part of the lake's value, as it does of a flux."""
    if attrs.get("role") in ("mixing", SINKING):
        return False
    is_size = attrs.get("role") in ("volume", "thickness", "bed_area")
    return is_size or attrs.get("units") == RATE or name.endswith(("__stock", "__final"))


def is_on_bed(name: str, attrs: Mapping[Any, Any]) -> bool:
    """Whether it is an amount per area of each cell's own bed."""
    return attrs.get("units") == "g m-2" and not is_summed(name, attrs)


def weight_role(name: str, attrs: Mapping[Any, Any]) -> str | None:
    """The role of the variable that weighs each cell in the lake's mean, if such a mean is wanted."""
    if is_summed(name, attrs) or attrs.get("role") in ("mixing", SINKING):
        return None
    return "bed_area" if is_on_bed(name, attrs) else "volume"


def of_whole_lake(result: xr.Dataset, name: str) -> xr.DataArray:
    """Fluxes are summed, and all else is averaged by volume or by bed. What crosses between cells keeps its depths."""
    array = result[name]
    if "depth" not in array.dims:
        return array
    if role := weight_role(name, array.attrs):
        weights = list(result.filter_by_attrs(role=role).values())
        if not weights:
            raise InputError(f"The mean of {name} over depth needs each cell's {role}. Leave out `outputs`.")
        return array.weighted(weights[0].fillna(0)).mean("depth")
    return array.sum("depth", skipna=False) if is_summed(name, array.attrs) else array


def placed(result: xr.Dataset, name: str, samples: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's depth, and its position among the cells: 2.25 is a quarter of the way from cell 2 to cell 3.

    A sample without a depth is of the top cell. If it is of a flux, it is of the whole lake, and has no position.
    """
    nothing, attrs = np.full(len(samples), np.nan), result[name].attrs
    depths = samples["depth"].to_numpy(float) if "depth" in samples else nothing
    lacks_depth = np.isnan(depths)
    if "layer" in samples and samples["layer"][lacks_depth].notna().any():
        raise InputError(
            f"Observed {name!r} is given by `layer`, but a column has cells and no layers. Give each sample's "
            "`depth`, or compare with the means of the layers, which lp.layer_means takes from the result."
        )
    if is_summed(name, attrs):
        if len(np.unique(depths[~lacks_depth])) > 1:
            raise InputError(
                f"Observed {name!r} varies over `depth`, but the model's is each cell's part of the lake's total. "
                "Give that total, per area of lake and without a `depth`."
            )
        return nothing, nothing
    if lacks_depth.all() and not is_on_bed(name, attrs):
        return nothing, np.zeros(len(samples))
    if lacks_depth.any():
        raise InputError(f"Some samples of {name!r} have no `depth`, which a column needs. Give them one.")
    centres = result["depth"].values
    if (np.diff(centres) <= 0).any():
        raise InputError("The result's depths must rise from cell to cell. Use result.sortby('depth').")
    beyond = np.maximum(depths - centres[-1], centres[0] - depths)
    if len(centres) > 1 and beyond.max() > max(FAR * centres[-1], 2.0, np.diff(centres).max()):
        warn(
            f"Observed {name!r} has a sample at {depths[beyond.argmax()]:g} m, but the result's cells lie between "
            f"{centres[0]:g} and {centres[-1]:g} m, so it is compared with the nearest. Check the unit of the depths."
        )
    return depths, np.interp(depths, centres, np.arange(len(centres)))


def neighbours(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells above and below some positions, and the weight of the lower. At a centre, both are that cell."""
    return np.floor(positions).astype(int), np.ceil(positions).astype(int), positions % 1


def refuse_if_partial(result: xr.Dataset, what: str) -> None:
    if "cells" in result.attrs and result.sizes.get("depth") != result.attrs["cells"]:
        raise InputError(f"{what} is of the whole column. Give the result with every depth.")
