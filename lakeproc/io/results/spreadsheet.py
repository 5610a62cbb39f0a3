"""Writes a Dataset as a tidy CSV file that is safe to open in a spreadsheet."""

import csv
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

CELLS_AT_ONCE = 2_000_000
_FORMULA = re.compile(r"\s*[-=+@－＝＋＠]|[\t\r\n]")


def write_csv(result: xr.Dataset, path: Path) -> None:
    """A row for each combination of the dimensions, and a column for each variable."""
    result = _origins_side_by_side(result)
    dims = sorted(result.sizes, key=lambda dim: dim != "time")
    names = dict.fromkeys([*dims, *result.coords, *result])
    columns = [_cells(result[name].variable) for name in names]
    header = [
        _as_text(f"{name} ({unit})" if (unit := result[name].attrs.get("units")) else str(name))
        for name in names
    ]
    texts = [*header, *(text for each in columns if each.dtype.kind == "O" for text in each.values.flat)]
    # Excel takes a file without a byte-order mark for the local code page.
    encoding = "utf-8" if all(str(text).isascii() for text in texts) else "utf-8-sig"
    sizes = {dim: result.sizes[dim] for dim in dims} or {"row": 1}
    (first, length), *others = sizes.items()
    step = max(1, CELLS_AT_ONCE // max(1, len(columns) * math.prod(size for _, size in others)))
    with path.open("w", encoding=encoding, newline="") as file:
        # Quoted, so that text stays in one cell where the separator is taken to be a semicolon.
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerow(header)
        for start in range(0, length, step):
            rows = {first: slice(start, start + step)}
            cells = [each.set_dims(sizes).isel(rows).transpose(*sizes).values.ravel() for each in columns]
            pd.DataFrame(dict(enumerate(cells))).to_csv(
                file, header=False, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\r\n"
            )


def _origins_side_by_side(result: xr.Dataset) -> xr.Dataset:
    """Give each origin its own columns.

    With a row for each origin, the whole lake's values would be repeated as if they were that origin's.
    """
    is_traced = "origin" in result.dims and result["origin"].attrs.get("role") == "origin"
    if not is_traced or all("origin" in array.dims for array in result.values()):
        return result
    return result.drop_dims("origin").assign(
        {
            f"{name}[{origin}]": array.variable.isel(origin=position)
            for name, array in result.items()
            if "origin" in array.dims
            for position, origin in enumerate(result["origin"].values)
        }
    )


def _cells(variable: xr.Variable) -> xr.Variable:
    if variable.dtype.kind in "biuf":
        return variable.to_base_variable()
    values = variable.values.ravel()
    # Dates are spelled all at once, so that every row has the same form.
    cells = pd.Index(values).astype(str) if variable.dtype.kind in "Mm" else values
    return xr.Variable(variable.dims, np.array(list(map(_as_text, cells)), object).reshape(variable.shape))


def _as_text(cell: Any) -> Any:
    if isinstance(cell, int | float | None):
        return cell
    return f"'{cell}" if _FORMULA.match(str(cell)) else str(cell)
