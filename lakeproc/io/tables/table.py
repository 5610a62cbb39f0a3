"""Delimited text or a workbook's sheet as a table whose every cell can be traced to its line."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain, repeat
from pathlib import Path

import numpy as np
import pandas as pd

from lakeproc.core.errors import InputError, nearest
from lakeproc.io.tables import layout
from lakeproc.io.tables.dates import parse_dates
from lakeproc.io.tables.excel import is_workbook, read_sheet
from lakeproc.io.tables.headers import fits
from lakeproc.io.tables.options import CENSORED, NO_OPTIONS, Options
from lakeproc.io.tables.series import Column
from lakeproc.io.tables.text import find_file, read_text

MISSING = ("", "na", "nan", "n/a", "#n/a", "null")
# What stands in place of a measurement. "ND" is not here: it may mean no data, or not detected.
_QUALIFIERS = re.compile(
    r"[-\N{EN DASH}\N{EM DASH}*.?]+|none|missing|n\.a\.|<na>|#(?:div/0!|value!|num!|ref!|nv)"
    r"|ice|eqp|ssn|bkw|dis|mnt|rat|fld|dry|zfl"  # those of the US Geological Survey
)
_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -999999)
_FLAGS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_NUMBER = r"[+-]?(?:[0-9]+(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?"
_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+"
_SPACES = " '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_OTHER = {".": ",", ",": "."}


class Table:
    """The cells of a file as text. Each accessor gives one column, indexed by line number."""

    def __init__(
        self,
        path: Path,
        cells: pd.DataFrame,
        delimiter: str,
        options: Options = NO_OPTIONS,
        subheader: Sequence[str] = (),
    ) -> None:
        self.path = path
        self.cells = cells
        self.delimiter = delimiter  # empty for a workbook
        self.options = options
        self._subheader = subheader

    @property
    def headers(self) -> list[tuple[str, str]]:
        """Each column's header, and the words in the row below it, such as its unit."""
        return list(zip(self.cells.columns, chain(self._subheader, repeat("")), strict=False))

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

    def rows(self, keep: pd.Series) -> "Table":
        """The table with only the rows where `keep` is true."""
        table = self.with_cells(self.cells[keep].copy())
        table._subheader = self._subheader
        return table

    def with_cells(self, cells: pd.DataFrame) -> "Table":
        """Other cells from the same file."""
        table = Table(self.path, cells, self.delimiter, self.options)
        table.__dict__["_decimal_mark"] = self._decimal_mark  # the other rows may be what shows it
        return table

    def where(self, choices: Mapping[str, object]) -> "Table":
        """The table with only the rows that have each column's chosen value, in any letter case."""
        table = self
        for column, wanted in choices.items():
            text = table.text(column)
            if not (keep := text.str.casefold() == str(wanted).strip().casefold()).any():
                raise InputError(
                    f"{self.path} has no row whose {column} is {wanted!r}. {nearest(wanted, text.unique())}"
                )
            table = table.rows(keep)
        return table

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
        values = self._floats(column, text[~text.str.lower().isin(MISSING)], "and NA for a missing value.")
        values = values.mask(values.isin(missing))
        remedy = "Correct it, or write NA if it stands for a missing value."
        self.refuse(column, values < minimum, f"is below {minimum:g}. {remedy}")
        self.refuse(column, values > maximum, f"is above {maximum:g}. {remedy}")
        if required:
            self.refuse(column, values.isna(), "is a missing value, but a number is needed. Fill it in.")
        return values

    def measured(self, column: str, unit: str) -> Column:
        """The column for `to_dataset`: missing-value codes and qualifiers are NaN, and are counted."""
        written, rule = self.text(column), self.options.censored
        own = [str(code).strip().lower() for code in self.options.missing]
        lower = written.str.lower()
        text = written[~(lower.isin([*MISSING, *own]) | lower.str.fullmatch(_QUALIFIERS))]
        censored = text[text.str.match(r"[<>≤≥]=? ?[-.,]?[0-9]")]
        if rule is None:
            self.refuse(
                column,
                censored != "",
                "is a limit, not a measurement. Say what stands for it with censored='half', 'zero', "
                "'limit' or 'missing'.",
            )
        text = text.mask(text.index.isin(censored.index), censored.str.lstrip("<>≤≥= "))
        values = self._floats(column, text, "or name it in missing=[...] if it stands for a missing value.")
        codes = [float(code.replace(",", ".")) for code in own if re.fullmatch(_number("[.,]"), code)]
        values = values.mask(values.isin([*_CODES, *codes]))
        if (dry := lower.isin({"dry", "zfl"} - set(own))).any() and fits("discharge", unit):
            values = values.mask(dry, 0.0)  # a dry channel was seen to carry nothing
        if rule is not None:
            below = censored.index if rule == "missing" else censored.index[censored.str.match("[<≤]")]
            values[below] *= CENSORED[rule]
        return Column(values, unit, column, written[values.isna()].value_counts().to_dict(), len(censored))

    def flags(self, column: str) -> pd.Series:
        """The column as booleans."""
        values = self.text(column).str.lower().map(_FLAGS)
        self.refuse(column, values.isna(), "is neither true nor false. Write TRUE or FALSE.")
        return values.astype(bool)

    def dates(self, column: str, *, daily: bool = False, zone: str = "") -> pd.Series:
        """The column as time stamps. With `daily`, as whole days that must rise from row to row.

        `zone` is the time zone of stamps that state none. Day-first and month-first dates are read only
        if the column itself or the options show which they are.
        """
        stamps = parse_dates(self.text(column), self.options, partial(self.refuse, column), zone)
        if daily:
            stamps = stamps.dt.normalize()
            step = stamps.diff()
            self.refuse(column, step < pd.Timedelta(0), "is earlier than the row above. Sort by date.")
            self.refuse(column, step == pd.Timedelta(0), "repeats the day above. Keep one row per day.")
        return stamps

    def _floats(self, column: str, text: pd.Series, or_else: str) -> pd.Series:
        """Some cells of a column as numbers, and NaN for the rest."""
        mark, sure = self._decimal_mark
        other, plain = _OTHER[mark], _number(re.escape(mark))
        odd = ~text.str.fullmatch(plain)
        if odd.any():
            cells = text[odd].str.replace("\N{MINUS SIGN}", "-")
            # A lone "1,234" groups thousands only if the user has said what the decimal mark is.
            clear = cells.str.contains(mark, regex=False) | bool(self.options.decimal)
            grouped = cells.str.fullmatch(_GROUPED.format(group=other + _SPACES) + rf"(?:\{mark}[0-9]+)?")
            grouped &= clear | (cells.str.count(re.escape(other)) != 1)
            cells = cells.mask(grouped, cells.str.replace(f"[{other}{_SPACES}]", "", regex=True))
            bad = ~cells.str.fullmatch(plain)
            first = cells[bad.idxmax()]
            if other in first and re.search("[0-9]", first) and not self.options.decimal:
                or_else = "or settle it with decimal='.' or decimal=','."
            remedy = f"Write plain numbers with {mark!r} as the decimal mark throughout the file, {or_else}"
            self.refuse(column, bad, f"is not a number. {remedy}")
            text = text.mask(odd, cells)
        if not sure:
            self.refuse(
                column,
                text.str.contains(".", regex=False),
                "could have a decimal point or a thousands separator. Pass decimal='.' or decimal=','.",
            )
        values = (text.str.replace(",", ".") if mark == "," else text).astype(float).reindex(self.cells.index)
        self.refuse(column, np.isinf(values), "is too large. Correct it, or write NA if it is missing.")
        return values

    @cached_property
    def _decimal_mark(self) -> tuple[str, bool]:
        """One mark for the whole file, so that a thousands separator is never taken for it; and if sure."""
        if self.options.decimal:
            return self.options.decimal, True
        cells = self.cells.to_numpy().ravel()

        def with_mark(mark: str) -> tuple[bool, bool]:
            """Whether any number has it, and whether in any it cannot be a thousands separator."""
            number = re.compile(
                rf"[<>\N{{MINUS SIGN}}]? ?(?:[0-9]+[{_OTHER[mark]}{_SPACES}])*{_number(f'[{mark}]')}"
            )
            thousands, seen = re.compile(_GROUPED.format(group=mark)), False
            for cell in cells:
                if mark in cell and number.fullmatch(cell):
                    seen = True
                    if not thousands.fullmatch(cell):
                        return True, True
            return seen, False

        commas, decimal_commas = with_mark(",")
        if decimal_commas or self.delimiter != ";":
            return "," if decimal_commas else ".", True
        points, decimal_points = with_mark(".")
        return ("," if commas and not points else "."), decimal_points or not points


def _number(mark: str) -> str:
    return _NUMBER.format(mark=mark)


def read_table(
    path: str | Path,
    options: Options = NO_OPTIONS,
    *,
    header: bool = True,
    delimiter: str | None = None,
    comment: str | None = None,
    notes: bool = False,
    text: str | None = None,
) -> Table:
    """Read a delimited text file, its gzipped twin, or a workbook. Titles and empty rows are skipped.

    With `header=False`, the columns are named "1", "2", ... The
    `delimiter` is found from the rows unless given; " " means any run of spaces and tabs. Whatever
    follows `comment` on a line is ignored. With `notes`, rows of words around the data are set aside:
    the first below the header is kept in the table's `headers`. A format may give the file's `text` itself.
    """
    path = find_file(path)
    if is_workbook(path):
        rows, delimiter = read_sheet(path, options), ""
    elif options.sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheets. Leave out `sheet`.")
    else:
        rows, delimiter = _rows(path, text or read_text(path, options.encoding), delimiter, comment)
    names: tuple[str, ...] = ()
    subheader: tuple[str, ...] = ()
    if header and rows:
        start = layout.find_header(rows)
        names = rows[start]
        rows = {line: row for line, row in rows.items() if line > start}
        subheader = layout.remove_notes(rows, names) if notes else ()
    if not rows:
        raise InputError(f"{path} has no rows of data. Check that it is the right file, and complete.")
    names = names or tuple(str(number + 1) for number in range(len(rows[min(rows)])))
    layout.refuse_summary(path, rows)
    cells = layout.square(path, rows, names, delimiter)
    return Table(path, cells, delimiter, options, subheader).where(options.where)


def header_of(path: Path) -> list[str]:
    """The header of a text table, from the file's start alone. Any other file has none."""
    try:
        rows, _ = _rows(path, read_text(path, start_only=True), None, None)
    except InputError:
        return []
    return list(rows[layout.find_header(rows)]) if rows else []


def _rows(path: Path, text: str, delimiter: str | None, comment: str | None) -> tuple[layout.Rows, str]:
    layout.check_cells(path, text.count("\n"))
    lines = text.split("\n")
    if comment:
        lines = [line.partition(comment)[0] for line in lines]
    delimiter = delimiter or layout.find_delimiter(lines)
    layout.check_cells(path, len(lines) + text.count(delimiter))
    return layout.split(path, lines, delimiter), delimiter
