"""A workbook's sheet as rows of text, so that it is parsed like any other table."""

import datetime
import re
import zipfile
from pathlib import Path
from typing import Any

from lakeproc.core.errors import InputError, nearest
from lakeproc.io.extras import require
from lakeproc.io.tables.layout import Rows, check_cells
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.text import check_size

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _OLD_EXCEL)
    except OSError:
        return False  # reading it as text names the fault


def read_sheet(path: Path, options: Options) -> Rows:
    calamine = require("python_calamine", "excel")
    check_size(path, path.stat().st_size)
    try:
        if zipfile.is_zipfile(path):
            _check_archive(path)
        with path.open("rb") as file:  # by its content, whatever its name ends in
            book = calamine.CalamineWorkbook.from_filelike(file)
        sheet = _choose(path, book, options.sheet)
        cells = sheet.to_python(skip_empty_area=False)
    except (calamine.CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"Cannot read {path} as a workbook: {error}. Unpack it if it is an archive, or save it as CSV."
        ) from error
    rows = (tuple(_text(cell, options.decimal or ".") for cell in row) for row in cells)
    return {line: row for line, row in enumerate(rows, 1) if any(row)}


def _check_archive(path: Path) -> None:
    """A sheet is unpacked whole, with every empty cell up to its last one."""
    with zipfile.ZipFile(path) as archive:
        check_size(path, sum(each.file_size for each in archive.infolist()))
        for name in archive.namelist():
            if name.startswith("xl/worksheets/sheet"):
                with archive.open(name) as sheet:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', sheet.read(4096))
                if corner:
                    width = sum((letter - 64) * 26**at for at, letter in enumerate(corner[1][::-1]))
                    check_cells(path, width * int(corner[2]))


def _choose(path: Path, book: Any, wanted: str | int | None) -> Any:
    names = book.sheet_names
    if wanted is None:
        filled = {name: sheet for name in names if (sheet := book.get_sheet_by_name(name)).height}
        if len(filled) > 1:
            raise InputError(
                f"{path} has the sheets {', '.join(map(repr, filled))}. "
                f"Choose one, as in sheet={max(filled, key=lambda name: filled[name].height)!r}."
            )
        return next(iter(filled.values())) if filled else book.get_sheet_by_index(0)
    for name in names:
        if isinstance(wanted, str) and name.strip().casefold() == wanted.strip().casefold():
            return book.get_sheet_by_name(name)
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return book.get_sheet_by_index(int(wanted))
    raise InputError(f"{path} has no sheet {wanted!r}. {nearest(wanted, names)}")


def _text(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, datetime.timedelta):  # a time of day, where 24:00 is allowed
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime.datetime):  # stored as a fraction of a day, so a little off
        return str((cell + datetime.timedelta(milliseconds=500)).replace(microsecond=0))
    return " ".join(str(cell).split())
