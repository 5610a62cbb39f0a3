"""The tables of a network, whether they come from text, a GIS file or a DataFrame."""

import csv
import struct
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lakeproc.core.errors import InputError
from lakeproc.io.extras import require
from lakeproc.io.tables.headers import as_unit
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import MISSING, Table, read_table
from lakeproc.io.tables.text import find_file, read_text

GIS_SUFFIXES = (".gpkg", ".gdb", ".shp", ".dbf")
ENDS = ("x", "y", "x_end", "y_end")
# GIS programs store long ids as floats. A leading zero marks a code, which stays text.
_WHOLE = r"-?(?:0|[1-9][0-9]{0,17})(?:\.0*)?"
_SCIENTIFIC = r"[1-9](?:\.[0-9]+)?[eE]\+[0-9]{1,2}"


class Source:
    """Columns, matched without case, whose errors name the table and the row."""

    def __init__(self, name: str, cells: Table | pd.DataFrame, crs: str | None = None) -> None:
        self.name, self.crs = name, crs
        self._table = cells if isinstance(cells, Table) else None
        self._cells = cells.cells if isinstance(cells, Table) else cells.set_axis(range(1, len(cells) + 1))
        self.columns = [str(column) for column in self._cells.columns]
        self.units: dict[str, str] = {}  # from a row below the header

    def __contains__(self, column: str) -> bool:
        return column.casefold() in map(str.casefold, self.columns)

    def __len__(self) -> int:
        return len(self._cells)

    def _column(self, column: str) -> pd.Series:
        found = [at for at, name in enumerate(self.columns) if name.casefold() == column.casefold()]
        if len(found) != 1:
            raise InputError(f"{self.name} needs one column named {column!r}, but has {len(found)}.")
        return self._cells.iloc[:, found[0]]

    def refuse(self, column: str, bad: Any, problem: str) -> None:
        if len(rows := np.flatnonzero(bad)):
            more = f" (and {len(rows) - 1} more)" * (len(rows) > 1)
            raise InputError(
                f"{self.name}, {'line' if self._table else 'row'} {self._cells.index[rows[0]]}{more}, "
                f"column {column!r}: {str(self._column(column).iloc[rows[0]])!r} {problem}"
            )

    def text(self, column: str) -> pd.Series:
        """The column as text, which is empty where a value is missing."""
        cells = self._column(column)
        text = cells.astype(object).where(cells.notna(), "").astype(str).str.strip()
        if cells.dtype.kind == "f":
            text = text.str.removesuffix(".0")
        return text.mask(text.isin(["NA", "NaN", "nan", "NULL", "null", "<Null>", "#N/A"]), "")

    def numbers(self, column: str, missing: Collection[float] = (), minimum: float = 0) -> np.ndarray:
        cells = self._column(column)
        if self._table:
            cells = self._table.numbers(column)
        elif cells.dtype.kind not in "biuf":
            text = self.text(column)
            cells = pd.to_numeric(text, errors="coerce")
            self.refuse(column, cells.isna() & (text != ""), "is not a number. Correct it.")
        values = cells.to_numpy(float, na_value=np.nan)
        values = np.where(np.isin(values, list(missing)), np.nan, values)
        self.refuse(column, np.isinf(values), "is not finite. Correct it.")
        self.refuse(column, values < minimum, f"is below {minimum:g}. Correct it, or leave a gap empty.")
        return values

    def ids(self, column: str, like: pd.Index | None = None) -> pd.Index:
        """Integers if all are whole, else text; or of the same kind as `like`. A gap is NA."""
        text = self.text(column)
        if like is None or like.dtype.kind == "i":
            whole = text.str.fullmatch(_WHOLE)
            if (scientific := text[~whole].str.fullmatch(_SCIENTIFIC)).any():
                long = text[scientific.index[scientific]].astype(float)
                long = long[(long % 1 == 0) & (long < 2**53)]
                text[long.index], whole[long.index] = long.astype("int64").astype(str), True
            if like is not None or (whole | (text == "")).all():
                digits = [int(each.partition(".")[0]) for each in text.where(whole, "0").tolist()]
                return pd.Index(pd.arrays.IntegerArray(np.array(digits, np.int64), ~whole.to_numpy(bool)))
        return pd.Index(text.mask(text == ""), dtype=object)

    def reach_ids(self, column: str) -> pd.Index:
        ids = self.ids(column)
        self.refuse(column, ids.isna(), "is no id. Give each reach one.")
        self.refuse(column, ids.duplicated(), "is a repeated id. Give each reach one row.")
        return ids.astype("int64") if ids.dtype.kind == "i" else ids


def from_frame(frame: pd.DataFrame, name: str) -> Source:
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    return Source(name, frame.reset_index(named) if named else frame)


def from_text(path: Path, wanted: Collection[str] | None = None, encoding: str | None = None) -> Source:
    """A delimited file. With `wanted`, only those columns, which spares most of the work on a wide table."""
    path = find_file(path)
    if wanted:
        reader = csv.reader(read_text(path, encoding).split("\n"))
        header = [name.strip() for name in next(reader)]
        keep = [at for at, name in enumerate(header) if name.casefold() in wanted]
        rows = {}
        try:
            for line, row in enumerate(reader, 2):
                if not keep or reader.line_num != line or len(row) not in (0, len(header)):
                    raise csv.Error
                if row:
                    rows[line] = [row[at].strip() for at in keep]
        except csv.Error:
            rows = {}  # The general reader knows other delimiters, and names a faulty line.
        if rows:
            cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=[header[at] for at in keep])
            return Source(str(path), Table(path, cells, ","))
    table = read_table(path, Options(encoding=encoding))
    units = _units_row(table)
    source = Source(
        str(path), table.rows(table.cells.index.to_series() > table.cells.index[0]) if units else table
    )
    source.units = units
    return source


def _units_row(table: Table) -> dict[str, str]:
    """The units in the first row, if it has no numbers, and a unit stands above a column of them."""
    if len(table.cells) < 2:
        return {}
    first = table.cells.iloc[0].str.strip("()[] ")
    is_number = table.cells.head(100).apply(lambda cells: cells.str.fullmatch(r"[-+]?[.,]?\d[\d.,eE+\- ]*"))
    if (is_number.iloc[0].to_numpy() & (first != "1").to_numpy()).any():
        return {}
    return {
        str(header): unit
        for (header, text), numeric in zip(first.items(), is_number.iloc[1:].any(), strict=True)
        if numeric and text not in ("", "-", "1") and text.lower() not in MISSING and (unit := as_unit(text))
    }


@contextmanager
def _gis(path: Path) -> Iterator[Any]:
    if not path.exists():
        find_file(path)
    pyogrio = require("pyogrio", "gis")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")  # NHD lines carry measures, which are not needed
            yield pyogrio
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"Cannot read {path}: {error} Replace it with a whole, readable copy.") from error


def layers(path: Path) -> list[str]:
    with _gis(path) as pyogrio:
        return [str(name) for name, _ in pyogrio.list_layers(path.resolve())]


def from_layer(path: Path, layer: str, wanted: Collection[str] | None = None) -> Source:
    """A layer's attributes, with the columns `ENDS` if it holds lines."""
    with _gis(path) as pyogrio:
        info = pyogrio.read_info(path.resolve(), layer=layer)
        lines = "LineString" in (info["geometry_type"] or "") or info["geometry_type"] == "Unknown"
        columns = [name for name in info["fields"] if not wanted or name.casefold() in wanted]
        meta, _, shapes, fields = pyogrio.raw.read(
            path.resolve(), layer=layer, columns=columns, read_geometry=lines, force_2d=True
        )
    frame = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)))
    if lines:
        frame = frame.drop(columns=[name for name in frame if name.casefold() in ENDS])
        frame[list(ENDS)] = np.array([_ends(shape) for shape in shapes]).reshape(-1, 4)
    return Source(f"{path}, layer {layer}", frame, meta["crs"])


def _ends(shape: bytes | None) -> tuple[float, ...]:
    """The first and last point of a two-dimensional line or multi-line in well-known binary."""
    points: list[float] = []
    if shape:
        order = "<" if shape[0] else ">"
        kind, count = struct.unpack_from(f"{order}II", shape, 1)
        at, parts = {2: (0, 1), 5: (9, count)}.get(kind, (0, 0))
        for _ in range(parts):
            (count,) = struct.unpack_from(f"{order}I", shape, at + 5)
            first, at = at + 9, at + 9 + 16 * count
            if count:
                points += struct.unpack_from(f"{order}dd", shape, first)
                points += struct.unpack_from(f"{order}dd", shape, at - 16)
    return (*points[:2], *points[-2:]) if points else (np.nan,) * 4


def some(ids: Any) -> str:
    """A few ids for a message."""
    return ", ".join(map(str, ids[:5])) + f" and {len(ids) - 5} more" * (len(ids) > 5)
