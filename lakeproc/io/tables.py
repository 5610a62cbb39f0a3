"""Delimited text as a table whose every cell can be traced to its line."""

import csv
import re
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from lakeproc.core.errors import InputError, nearest
from lakeproc.io.options import NO_OPTIONS, Options
from lakeproc.io.series import Column
from lakeproc.io.text import find_file, read_text

_MISSING = ("", "na", "nan", "n/a", "#n/a", "null")
_FLAGS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_NUMBER = r"[+-]?(?:[0-9]+{mark}?[0-9]*|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?"
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_CLOCKS = ("", " %H:%M:%S", " %H:%M", " %H:%M:%S.%f", " %I:%M:%S %p", " %I:%M %p")


class Table:
    """The cells of a file as text. Each accessor gives one column, indexed by line number."""

    def __init__(self, path: Path, cells: pd.DataFrame, delimiter: str) -> None:
        self.path = path
        self.cells = cells
        self._delimiter = delimiter

    def __contains__(self, column: str) -> bool:
        return column.casefold() in (name.casefold() for name in self.cells.columns)

    def refuse(self, column: str, bad: pd.Series, problem: str) -> None:
        """Raise an `InputError` about the column's first cell where `bad` is true, if there is one."""
        if bad.any():
            line, more = bad.idxmax(), int(bad.sum()) - 1
            raise InputError(
                f"{self.path}, line {line}{f' (and {more} more)' if more else ''}, "
                f"column {column!r}: {self.text(column)[line]!r} {problem}"
            )

    def text(self, column: str) -> pd.Series:
        """The column as written, without surrounding spaces. Its name is matched in any letter case."""
        names = list(self.cells.columns)
        found = [name for name in names if name.casefold() == column.casefold()]
        if not found:
            raise InputError(f"{self.path} has no column {column!r}. {nearest(column, names)}")
        if len(found) > 1:
            raise InputError(f"{self.path} has {len(found)} columns named {column!r}. Rename all but one.")
        return self.cells[found[0]].rename(column)

    def numbers(
        self,
        column: str,
        *,
        minimum: float = -np.inf,
        maximum: float = np.inf,
        missing: Collection[float] = (),
        required: bool = False,
    ) -> pd.Series:
        """The column as floats: NaN for empty cells, NA and the codes in `missing`, unless `required`."""
        text = self.text(column)
        text = text[~text.str.lower().isin(_MISSING)].str.replace("\N{MINUS SIGN}", "-")
        mark = self._decimal_mark
        self.refuse(
            column,
            ~text.str.fullmatch(_NUMBER.format(mark=re.escape(mark))),
            f"is not a number. Write plain numbers with {mark!r} as the decimal mark throughout the file, "
            "and NA for a missing value.",
        )
        values = text.str.replace(",", ".").astype(float).reindex(self.cells.index)
        values = values.mask(values.isin(missing))
        remedy = "Correct it, or write NA if it stands for a missing value."
        self.refuse(column, np.isinf(values), f"is too large. {remedy}")
        self.refuse(column, values < minimum, f"is below {minimum:g}. {remedy}")
        self.refuse(column, values > maximum, f"is above {maximum:g}. {remedy}")
        if required:
            self.refuse(column, values.isna(), "is a missing value, but a number is needed. Fill it in.")
        return values

    def measured(self, column: str, unit: str) -> Column:
        """The column for `to_dataset`: missing-value codes and qualifiers are NaN, and are counted."""
        values = self.numbers(column, missing=(-99, -999, -9999, -999999))
        return Column(values, unit, column, self.text(column)[values.isna()].value_counts().to_dict())

    def rows(self, keep: pd.Series) -> "Table":
        """The table with only the rows where `keep` is true."""
        return Table(self.path, self.cells[keep], self._delimiter)

    def flags(self, column: str) -> pd.Series:
        """The column as booleans."""
        values = self.text(column).str.lower().map(_FLAGS)
        self.refuse(column, values.isna(), "is neither true nor false. Write TRUE or FALSE.")
        return values.astype(bool)

    def dates(self, column: str, *, daily: bool = False) -> pd.Series:
        """The column as time stamps. With `daily`, as whole days that must rise from row to row.

        Day-first and month-first dates are read only if the column itself shows which they are.
        """
        # "2001/05/21T10:00Z" becomes "2001-05-21 10:00".
        text = self.text(column).str.replace(r"^(\d+)[./](\d+)[./]", r"\1-\2-", regex=True)
        text = text.str.replace(r"(?<=\d)(T|\s+)(?=\d)", " ", regex=True).str.removesuffix("Z")
        text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)\b", r"\1-\2-\3", regex=True)
        remedy = "Write dates as YYYY-MM-DD or YYYY-MM-DD hh:mm."
        self.refuse(column, ~text.str.match(r"\d+-\d+-\d"), f"is not a date. {remedy}")
        orders = ["%Y-%m-%d"] if re.match(r"\d{4}", text.iloc[0]) else ["%d-%m-%Y", "%m-%d-%Y"]
        readings = sorted((_parse(text, order) for order in orders), key=lambda each: each.isna().sum())
        stamps, rival = readings[0], readings[-1]
        self.refuse(column, stamps.isna(), f"is not a date, or not in the form of the others. {remedy}")
        if rival.notna().all():
            self.refuse(column, stamps != rival, f"could have the day or the month first. {remedy}")
        if daily:
            stamps = stamps.dt.normalize()
            step = stamps.diff()
            self.refuse(column, step < pd.Timedelta(0), "is earlier than the row above. Sort by date.")
            self.refuse(column, step == pd.Timedelta(0), "repeats the day above. Keep one row per day.")
        return stamps

    @cached_property
    def _decimal_mark(self) -> str:
        """One mark for the whole file, so that a thousands separator is never taken for it."""
        cells = self.cells.to_numpy().ravel()
        commas = [cell for cell in cells if "," in cell and re.fullmatch(_NUMBER.format(mark=","), cell)]
        if not commas:
            return "."
        if not all(map(_THOUSANDS.fullmatch, commas)):
            return ","
        points = any(re.fullmatch(r"[+-]?\d*\.\d+", cell) for cell in cells)
        return "," if self._delimiter == ";" and not points else "."


def read_table(
    path: str | Path,
    options: Options = NO_OPTIONS,
    *,
    names: Sequence[str] | None = None,
    header: bool = True,
    delimiter: str | None = None,
    comment: str | None = None,
) -> Table:
    """Read a delimited text file, or its gzipped twin. Empty rows are skipped.

    A file without a header takes its columns' `names`, or "1", "2", ... with `header=False`. The
    `delimiter` is found from the first row unless given; " " means any run of spaces and tabs.
    Whatever follows `comment` on a line is ignored.
    """
    path = find_file(path)
    lines = read_text(path).split("\n")
    if comment:
        lines = [line.partition(comment)[0] for line in lines]
    if delimiter is None:
        first = re.sub(r'"[^"]*"', "", next((line for line in lines if line.strip()), "")).strip(" ")
        delimiter = next((each for each in ";\t," if each in first), " ")
    rows = _split(path, lines, delimiter)
    if names is None and header and rows:
        names = rows.pop(min(rows))
    if not rows:
        raise InputError(f"{path} has no rows of data. Check that it is the right file, and complete.")
    if names is None:
        names = [str(number + 1) for number in range(len(rows[min(rows)]))]
    names = list(names)

    # A delimiter may close the header or every row. On only some rows, it may mean shifted cells.
    widths = {len(row) for row in rows.values()}
    if len(widths) == 1:
        width = min(widths)
        if not any(names[width:]) and not any(any(row[len(names) :]) for row in rows.values()):
            names = names[:width]
            rows = {line: row[: len(names)] for line, row in rows.items()}
    for line, row in rows.items():
        if len(row) != len(names):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells, but the table has {len(names)} columns. "
                f"Give each column one cell (NA if missing), and quote any cell that contains {delimiter!r}."
            )
    return Table(path, pd.DataFrame(list(rows.values()), index=list(rows), columns=names), delimiter)


def _split(path: Path, lines: list[str], delimiter: str) -> dict[int, list[str]]:
    """The cells of each row that has any, by line number."""
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, line = {}, 1
    try:
        for row in reader:
            # A stray quotation mark would swallow the rows below it.
            if reader.line_num != line:
                raise csv.Error("a quotation runs past the end of the line")
            if any(cells := [cell.strip() for cell in row]):
                rows[line] = cells
            line += 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Close each quotation on its own line.") from error
    return rows


def _parse(text: pd.Series, order: str) -> pd.Series:
    """Time stamps with day, month and year in this order; NaT where that does not fit."""
    stamps = pd.Series(pd.NaT, index=text.index, dtype="datetime64[us]", name=text.name)
    for clock in _CLOCKS:
        if (left := stamps.isna()).any():
            stamps[left] = pd.to_datetime(text[left], format=order + clock, errors="coerce").dt.floor("us")
    return stamps.where(stamps.between(pd.Timestamp.min, pd.Timestamp.max)).astype("datetime64[ns]")
