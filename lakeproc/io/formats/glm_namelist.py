"""The hypsography in a General Lake Model namelist."""

import contextlib
import io
from pathlib import Path

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.io.formats.arrays import chosen
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.series import depth_axis
from lakeproc.io.tables.text import read_text

_SPILL = 0.1  # m. GLM spills what starts above the top contour; more than this is likely a slip.


def read_namelist(path: Path, options: Options) -> xr.Dataset:
    """The area over depth below the lake's initial level, or else below its crest or highest contour."""
    import f90nml

    text = read_text(path)
    try:
        # The parser prints its tables when it fails.
        with contextlib.redirect_stdout(io.StringIO()):
            blocks = f90nml.reads(text)
        shape = blocks["morphometry"]
        heights, areas = (np.array(shape[key], float, ndmin=1) for key in "ha")
        count = int(shape.get("bsn_vals", len(heights)))
        initial = blocks.get("init_profiles", {})
        depth = initial.get("lake_depth")
        if "the_heights" in initial:  # GLM then starts at the top one, whatever lake_depth says
            depth = np.array(initial["the_heights"], float, ndmin=1)[: initial.get("num_heights")][-1]
        level = heights[0] + depth if depth is not None else float(shape.get("crest_elev", heights[-1]))
    except (KeyError, ValueError, TypeError, IndexError, AssertionError, StopIteration) as error:
        raise InputError(
            f"{path} has no readable &morphometry block with the numbers H and A. Give GLM's main "
            "namelist, such as glm3.nml, and close each block with '/'."
        ) from error
    if not 2 <= count == len(heights) == len(areas):
        raise InputError(
            f"{path} has {len(heights)} elevations H and {len(areas)} areas A, and bsn_vals is {count}. "
            "Give the same number of each, at least two."
        )
    if not ((np.diff(heights) > 0).all() and (np.diff(areas, prepend=0) >= 0).all()):
        raise InputError(f"{path}: H and A must both rise from the bottom up, with no gaps. Correct them.")
    if 0 < level - heights[-1] <= _SPILL:
        level = heights[-1]
    # Rounded, so that a contour at the surface is not left a hair below it.
    below = np.round(level - heights, 9)
    if not below[0] > 0 >= below[-1]:
        raise InputError(
            f"{path}: the surface, at {level:g} m, is outside H ({heights[0]:g} to {heights[-1]:g} m). "
            "Correct lake_depth, or extend H and A."
        )
    depths = np.append(0, below[below > 0][::-1])
    area = xr.DataArray(
        np.interp(depths, below[::-1], areas[::-1]),
        {"depth": depth_axis(depths)},
        "depth",
        attrs={"units": "m2"},
    )
    result = chosen(path, {"A": area}, {"A": "area"}, options)
    return result.assign_attrs(format="GLM namelist", surface_elevation=float(level))
