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
    r"""Read a file of measurements, with its dates and units.

    Nothing is guessed. Where the file is ambiguous, the error names the argument that settles it.

    Parameters
    ----------
    path : str or path
        A file of a known format, or any CSV, TSV or Excel table with a column of dates.
    units : dict, optional
        The units that the headers lack, such as `{"DOC": "mg/L"}`.
    columns : dict or list of str, optional
        What your columns are, such as `{"doc": "NPOC", "time": "Visit"}`. A list names the only columns to
        read.
    where : dict, optional
        The rows to keep, such as `{"Lake": "Trout"}`.
    dayfirst : bool, optional
        Whether 03/04/2020 is in April.
    yearfirst : bool, optional
        Whether 21/05/30 is in 2021.
    time_units : str, optional
        What a number in the column of times counts, such as "days since 1981-01-01".
    decimal : {".", ","}, optional
        The decimal mark. The other one may then group thousands.
    encoding : str, optional
        The code page of a text file, such as "cp1251".
    sheet : str or int, optional
        The name of a workbook's sheet, or its position from 0.
    timezone : str, optional
        The lake's time zone, such as "America/Chicago". Times come back in its standard time.
    missing : str, float or list, optional
        Further codes for a missing value, such as `[-1, "broken"]`.
    censored : {"missing", "zero", "half", "limit"}, optional
        What a value such as "<0.5" becomes: NaN, 0, 0.25 or 0.5.

    Returns
    -------
    xarray.Dataset
        The measurements over `time`, and over `depth` for profiles, with `units` on each variable.

    Examples
    --------
    >>> from pathlib import Path
    >>> import lakeproc as lp
    >>> _ = Path("samples.csv").write_text("Date,DOC (mg/L)\n2021-05-03,4.2\n2021-06-07,<0.5\n")
    >>> doc = lp.read("samples.csv", censored="half")["doc"]
    >>> doc.values.tolist(), doc.attrs["units"]
    ([4.2, 0.25], 'mg/L')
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
