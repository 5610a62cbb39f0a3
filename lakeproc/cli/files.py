"""Reading and preparing files, with errors that name the command's options and not Python's arguments."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import lakeproc as lp
from lakeproc.core.errors import InputError, LakeprocError

_READING = (
    (r"dayfirst=True", "--dayfirst"),
    (r"yearfirst=True", "--yearfirst"),
    (r"\btime_units=", "--time-units "),
    (r"dayfirst=False", "--monthfirst"),
    (r"""\bunits=\{['"]([^'"]*)['"]: \.\.\.[^}]*\}""", r"--units '\1=UNIT'"),
    (r"\bin columns=\[\.\.\.\]", "with --columns"),
    (r"missing=\[\.\.\.\]", "--missing CODE"),
    (r"\b(sheet|censored|decimal|encoding|timezone)=(?=['\"])", r"--\1 "),
    (r"""\b(units|columns|where)=\{['"]([^'"]*)['"]: ['"]([^'"]*)['"]\}""", r"--\1 '\2=\3'"),
    (r"`(units|columns|where|missing|sheet|censored|decimal|encoding|timezone)=?`", r"--\1"),
)
_PREPARING = (
    (r"choose a period with start= and end=, or", "or"),
    (r"max_gap=('.*')", r"--max-gap \1"),
    (r"\bmax_gap\b", "--max-gap"),
)
_MOST_DEPTHS = 200
# Each file may need options of its own, so `inspect` takes them, and writes a file that needs none.
_VIA_INSPECT = "\nGive such options to `lakeproc inspect FILE --out tidy.nc`, and then use tidy.nc here."


@contextmanager
def as_options(wordings: tuple[tuple[str, str], ...] = _READING, advice: str = "") -> Iterator[None]:
    """`advice` follows an error that names an option."""
    try:
        yield
    except LakeprocError as error:
        message = str(error)
        for argument, option in wordings:
            message = re.sub(argument, option, message)
        if message == str(error):
            raise
        raise InputError(message + advice) from None


def read(file: Path) -> Any:
    with as_options(advice=_VIA_INSPECT):
        return lp.read(file)


def prepare(files: list[Path], max_gap: str | None, is_column: bool = False) -> Any:
    from lakeproc.io.prepare.aligning import MAX_GAP

    with as_options(_PREPARING), as_options(advice=_VIA_INSPECT):
        return (_for_column if is_column else lp.prepare)(*files, max_gap=max_gap or MAX_GAP)


def _for_column(*files: Path, max_gap: str) -> Any:
    """Forcing whose profiles have a value at every depth that a file names. A hypsography keeps its own values."""
    import numpy as np
    import xarray as xr

    from lakeproc.core.units import convert

    with warnings.catch_warnings(action="ignore"):  # lp.prepare reads the files again, and warns then
        found = {file: lp.read(file) for file in files}
    deep = {file: each for file, each in found.items() if "depth" in each.indexes}
    if not any("time" in each.dims for each in deep.values()):
        return lp.prepare(*files, max_gap=max_gap)
    metres = {
        file: convert(each["depth"].values, each["depth"].attrs.get("units", "m"), "m")
        for file, each in deep.items()
    }
    depths = np.unique(np.concatenate(list(metres.values())))
    if len(depths) > _MOST_DEPTHS:  # a sonde that is lowered by hand never stops at the same depth twice
        depths = np.linspace(0, depths[-1], _MOST_DEPTHS)
    shapes = [file for file, each in deep.items() if "time" not in each.dims]
    depths = np.unique(np.concatenate([depths, *(metres[file] for file in shapes)]))
    forcing = lp.prepare(*(file for file in files if file not in shapes), max_gap=max_gap, depths=depths)
    tables = [lp.read(file).assign_coords(depth=metres[file]) for file in shapes]
    return xr.merge([forcing, *tables], join="left", compat="no_conflicts")
