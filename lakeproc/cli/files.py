"""Reading and preparing files, with errors that name the command's options and not Python's arguments."""

import re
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
    (r"max_gap=\{.*: ('.*')\}", r"--max-gap \1"),
    (r"\bmax_gap\b", "--max-gap"),
)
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


def prepare(files: list[Path], max_gap: str | None) -> Any:
    from lakeproc.io.prepare.aligning import MAX_GAP

    with as_options(_PREPARING), as_options(advice=_VIA_INSPECT):
        return lp.prepare(*files, max_gap=max_gap or MAX_GAP)
