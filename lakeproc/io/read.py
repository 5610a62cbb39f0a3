"""One door for every file of measurements."""

import os
from collections.abc import Iterable, Mapping

import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.core.usual import warn_of_unusual
from lakeproc.io.formats import recognise
from lakeproc.io.tables.generic import read_generic
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.text import find_file


def read(
    path: str | os.PathLike[str],
    *,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | Iterable[str] | None = None,
    where: Mapping[str, object] | None = None,
    dayfirst: bool | None = None,
    yearfirst: bool | None = None,
    time_units: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    timezone: str | None = None,
    missing: Iterable[str | float] | str | float = (),
    censored: str | None = None,
) -> xr.Dataset:
    """Read measurements as a Dataset over `time`, and `depth` for profiles, with `units` on each variable.

    `path` is a file of a known format, or any CSV, TSV or Excel table with a column of dates. Nothing
    is guessed: where the file is ambiguous, the error names the argument that settles it.

    - `units`: those that the headers lack, as in {"DOC": "mg/L"}.
    - `columns`: what your columns are, as in {"doc": "NPOC", "time": "Visit"}; or a list of the only
      ones to read.
    - `where`: the rows to keep, as in {"Lake": "Trout"}.
    - `dayfirst`: whether 03/04/2020 is in April.
    - `yearfirst`: whether 21/05/30 is in 2021.
    - `time_units`: what a number in the column of times counts, as in "days since 1981-01-01".
    - `decimal`: the decimal mark, "." or ",". The other one may then group thousands.
    - `encoding`: the code page, such as "cp1251".
    - `sheet`: the name of a workbook's sheet, or its position from 0.
    - `timezone`: the lake's, such as "America/Chicago". Times come back in its standard time.
    - `missing`: further codes for a missing value, as in [-1, "broken"].
    - `censored`: what "<0.5" becomes: "missing", "zero", "half" or "limit".
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"lp.read takes a path such as 'samples.csv', not a {type(path).__name__}.")
    options = Options(
        units={} if units is None else units,
        columns=columns if isinstance(columns, Mapping) else {},
        only=() if columns is None or isinstance(columns, Mapping) else tuple(map(str, _several(columns))),
        where={} if where is None else where,
        dayfirst=dayfirst,
        yearfirst=yearfirst,
        time_units=time_units,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        timezone=timezone,
        missing=_several(missing),
        censored=censored,
    )
    file = find_file(os.fspath(path))
    dataset = (recognise(file) or read_generic)(file, options)
    if "timezone" in dataset.attrs and "time" in dataset.coords:  # so that each variable carries it
        dataset["time"].attrs["timezone"] = dataset.attrs["timezone"]
    warn_of_unusual(dataset, file)
    return dataset


def _several(given: object) -> tuple:
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
