"""A user's table of the coefficients of Eq. 6."""

from typing import Any

import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, nearest

_NAMES = ("specific_discharge", "slope", "intercept")


def load_tables(table: Any) -> dict[str, xr.DataArray]:
    """The parameters of `TabulatedTerrestrialLoad`, from what `fit_loads` returns or from a DataFrame.

    A DataFrame has a row for each bin, or each `month` and bin, with its centre `specific_discharge` in
    m3/s/km2, and `slope` and `intercept` in mg C/L.
    """
    if isinstance(table, pd.DataFrame):
        table = table.reset_index() if any(table.index.names) else table
        columns = list(table.columns)
    elif isinstance(table, xr.Dataset):
        columns = list(table.variables)
    else:
        raise InputError(f"`loads` is what fit_loads returns or a DataFrame, not a {type(table).__name__}.")
    for name in _NAMES:
        if name not in columns:
            raise InputError(f"`loads` has no {name!r}. {nearest(name, columns)}")
    if isinstance(table, pd.DataFrame):
        keys = [name for name in ("month", "specific_discharge") if name in table]
        if (repeated := table.duplicated(keys)).any():
            raise InputError(
                f"`loads`, row {repeated.idxmax()}, repeats the {' and '.join(keys)} of another. "
                "Give one row for each `month` and `specific_discharge`."
            )
        table = table.set_index(keys).to_xarray()
    return {"load__slopes": table["slope"], "load__intercepts": table["intercept"]}
