"""Where the table is in a file: its delimiter, its header, and the notes around it."""

import csv
import re
from pathlib import Path

import pandas as pd

from lakeproc.core.errors import InputError
from lakeproc.io.tables.dates import looks_like_date

Rows = dict[int, tuple[str, ...]]  # the cells of each row that has any, by line number

MOST_CELLS = 50_000_000
_SAMPLE = 300  # rows in which the header is looked for
_NUMBER = re.compile(r"[<>]? ?[+\N{MINUS SIGN}-]?[.,]?[0-9][0-9.,]*(?:[eE][+-]?[0-9]+)?")
_SUMMARY = re.compile(r"(?:(?:grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_NAMES_TIME = re.compile(r"dat[eoua]|time|year|fecha|zeit", re.IGNORECASE)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or looks_like_date(cell)


def check_cells(path: Path, cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"{path} has more than {MOST_CELLS:,} cells, which is the most that is read. "
            "Split it, or remove the columns that you do not need."
        )


def find_delimiter(lines: list[str]) -> str:
    """The one that cuts the most numbers and dates out of the rows below any title."""
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        return declared[1]
    sample = [line[:2000] for line in lines[: 3 * _SAMPLE] if line.strip() and not line.startswith("#")]
    sample = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in sample[len(sample) // 2 :][:30]]
    scores = {
        each: sum(is_value(cell.strip()) for line in sample if each in line for cell in line.split(each))
        for each in ";\t|,"
        if any(each in line for line in sample)
    }
    best = max(scores, key=scores.__getitem__, default=" ")
    return best if scores.get(best) or all(best in line for line in sample) else " "


def split(path: Path, lines: list[str], delimiter: str) -> Rows:
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = {}, 1
    try:
        for row in reader:
            if reader.line_num != line:
                # A cell may hold a line break, but a stray quotation mark would swallow the rows below it.
                if any("\n" in cell.strip() and cell.count(delimiter) >= len(row) - 1 for cell in row):
                    raise csv.Error("a quotation runs past the end of the line")
                row = [" ".join(cell.split()) for cell in row]
            if any(cells := tuple(map(str.strip, row))):
                rows[line] = cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Close each quotation on its own line.") from error
    return rows


def find_header(rows: Rows) -> int:
    """The line of the fullest row of words above the data."""
    sample = [line for line, _ in zip(rows, range(_SAMPLE), strict=False)]
    body = [rows[line] for line in sample[len(sample) // 2 :][:20]]
    # The data begin where the column that holds dates further down, or else numbers, first does so.
    anchors = (
        (at, holds)
        for holds in (looks_like_date, is_number)
        for at in range(min(max(map(len, body)), 100))
        if 2 * sum(holds(row[at]) for row in body if at < len(row)) >= len(body)
    )
    at, holds = next(anchors, (0, bool))
    ranks: dict[int, tuple[bool, int, bool]] = {}
    for line in sample:
        row = rows[line]
        if ranks and at < len(row) and holds(row[at]):
            return max(ranks, key=ranks.__getitem__)
        filled = [cell for cell in row if cell]
        names_time = any(map(_NAMES_TIME.search, filled))
        # Under "Date", the other headers may be depths.
        if len(filled) > 1 and not any(map(looks_like_date if names_time else is_value, filled)):
            ranks[line] = not re.match(r"#.", row[0]), len(filled), names_time
    return min(ranks, default=sample[0])


def remove_notes(rows: Rows, names: tuple[str, ...]) -> tuple[str, ...]:
    """Drop comments, repeats of the header, and words around the data. Returns the first row above them."""
    above = []
    for line, row in list(rows.items()):
        if any(is_value(cell) and cell != "1" for cell in row):  # 1 is also a unit
            break
        above.append(rows.pop(line))
    repeats = {names, *above}
    for line in [line for line, row in rows.items() if row in repeats or _is_comment(row)]:
        del rows[line]
    while rows and not any(is_value(cell) or cell[:1].isdigit() for cell in rows[next(reversed(rows))]):
        rows.popitem()
    return above[0] if above else ()


def refuse_summary(path: Path, rows: Rows) -> None:
    line = next(reversed(rows))
    if _SUMMARY.fullmatch(label := next(filter(None, rows[line]))):
        raise InputError(f"{path}, line {line}: {label!r} sums up the other rows. Remove that row.")


def _is_comment(row: tuple[str, ...]) -> bool:
    return row[0].startswith("#") and not any(map(looks_like_date, row[1:])) and not row[0].isupper()


def square(path: Path, rows: Rows, names: tuple[str, ...], delimiter: str) -> pd.DataFrame:
    """The cells by line and name, if the rows are all as wide as the header."""
    # A delimiter may close the header or every row. On only some rows, it may mean shifted cells.
    width, *others = {len(row) for row in rows.values()}
    if not others and not any(names[width:]) and not any(any(row[len(names) :]) for row in rows.values()):
        names = names[:width]
        rows = {line: row[: len(names)] for line, row in rows.items()}
    for line, row in rows.items():
        if len(row) != len(names):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells, but the table has {len(names)} columns. "
                f"Give each column one cell (NA if missing), and quote any cell that contains {delimiter!r}."
            )
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=list(names))
