"""Any table with a column of dates: which columns are time, depth and measurements."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, UnitError, warn
from lakeproc.core.shared import SHARED
from lakeproc.core.units import convert, parse
from lakeproc.io.tables.columns import GROUPS, WHOLE_LAKE, Columns, no_such_column, refuse_mixtures
from lakeproc.io.tables.headers import IN_THE_WATER, as_unit, at_depth, fits, shared_name, split_header, tidy
from lakeproc.io.tables.layout import is_number, is_value
from lakeproc.io.tables.long import find_layout, read_long
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.replicates import check_replicates, differs_within, is_length, names_depth
from lakeproc.io.tables.series import to_dataset
from lakeproc.io.tables.table import Table, read_table
from lakeproc.io.tables.time_columns import CALENDAR, read_time, without_summaries

_LABELS = re.compile(
    r"(?:.*_)?(?:id|no|flags?|qc|code|notes?|comments?|remarks?|rep|replicate)|flag_.*"
    r"|sample|record|index|row|unnamed_\d+|lat|latitude|lon|long|longitude"
)


@dataclass(frozen=True)
class _Field:
    header: str
    label: str  # the header without its unit
    name: str
    unit: str | None
    depth: float | None = None
    asked: bool = False  # named in `columns` or `units`

    def answers_to(self, key: str) -> bool:
        return tidy(key) in (tidy(self.header), tidy(self.label), self.name)


def read_generic(path: Path, options: Options) -> xr.Dataset:
    table = read_table(path, options, notes=True)
    if is_value(table.cells.columns[0]):
        raise InputError(f"{path} has no header. Add a first row such as 'Date,DOC (mg/L)'.")
    table = without_summaries(table)
    if layout := find_layout(table):
        return read_long(table, layout)
    fields = _fields(table)
    time, used = read_time(
        table, next((each.header for each in fields if each.name == "time" and each.asked), None)
    )
    fields = _with_depth(table, [each for each in fields if each.header not in used], time)
    wanted = [each for each in fields if _is_wanted(table, each)]
    left_out = [each.header for each in fields if each not in wanted and each.header]
    refuse_mixtures(table, left_out)
    if lacking := [each for each in wanted if not each.unit and each.name != "depth"]:
        # A column without a unit may hold the numbers of sites. Check that before asking for its unit.
        depths = [table.text(each.header) for each in wanted if each.name == "depth"]
        check_replicates(table, [time, *depths], [each.header for each in lacking if not each.asked])
    if lacking := [each for each in wanted if not each.unit]:
        example = ", ".join(f"{each.header!r}: ..." for each in lacking[:8])
        raise UnitError(
            f"{path}: no unit is known for {', '.join(repr(each.header) for each in lacking)}. Put it in the "
            f"header, as in 'DOC (mg/L)', pass units={{{example}}}, or list the columns to read in columns=[...]."
        )
    columns = Columns(table)
    for each in _with_rain_apart(wanted):
        columns.add(each.header, *_meaning(table, each))
    columns.notice_mooring(time)
    depth = columns.depths()
    if not (variables := columns.variables()):
        raise InputError(
            f"{path} has no column of numbers with a unit. Give one a header such as 'DOC (mg/L)'."
        )
    lengths = [each.header for each in wanted if each.name not in (*SHARED, "depth") and is_length(each.unit)]
    check_replicates(table, [time, depth], [*left_out, *lengths])
    data = to_dataset(time, variables, depth=depth, format="table" if table.delimiter else "workbook")
    for name in WHOLE_LAKE:
        if name in data and "depth" in data[name].dims:
            data[name] = data[name].mean("depth", keep_attrs=True)
    if left_out:
        data.attrs["left_out"] = ", ".join(left_out)
    return data


def _fields(table: Table) -> list[_Field]:
    """What each column is, from its header, the units row, and the user's word."""
    fields = []
    for header, below in table.headers:
        label, unit = split_header(header)
        # A dash in a row of units may only mean that nobody filled it in.
        if below != "-" or shared_name(label) in ("ice", "stratified"):
            unit = _agreed(table, header, unit, as_unit(below), "the row below it")
        name, depth = at_depth(label) or (shared_name(label) or tidy(label), None)
        fields.append(_Field(header, label, name, unit or ("1" if name == "ph" else None), depth))

    def find(key: str, argument: str) -> list[int]:
        found = [at for at, each in enumerate(fields) if each.header.casefold() == key.strip().casefold()]
        if found := found or [at for at, each in enumerate(fields) if each.answers_to(key)]:
            return found
        raise no_such_column(table.path, argument, key, table.cells.columns)

    renamed = {at: ours for ours, theirs in table.options.columns.items() for at in find(theirs, "columns")}
    for at, each in enumerate(fields):
        if at in renamed:
            fields[at] = replace(each, name=renamed[at], asked=True)
        elif each.name in renamed.values():
            fields[at] = replace(each, name=f"{tidy(each.header)}_other".removeprefix("_"))
    for key, given in table.options.units.items():
        for at in find(key, "units"):
            unit = _agreed(table, fields[at].header, fields[at].unit, _given(given), "`units`")
            fields[at] = replace(fields[at], unit=unit, asked=fields[at].asked or not table.options.only)
    for key in table.options.only:
        for at in find(key, "columns"):
            fields[at] = replace(fields[at], asked=True)
    return fields


def _with_depth(table: Table, fields: list[_Field], time: pd.Series) -> list[_Field]:
    """A column such as "Rounded depth (m)" is the depth if it alone tells the rows of one time apart."""
    if any(each.name == "depth" for each in fields):
        return fields
    found = [
        each
        for each in fields
        if each.name not in (*SHARED, *table.options.columns)
        and names_depth(each.label)
        and is_length(each.unit)
        and differs_within(table.text(each.header), time).any()
    ]
    return [replace(each, name="depth") if [each] == found else each for each in fields]


def _with_rain_apart(fields: list[_Field]) -> list[_Field]:
    """Beside a column headed "precipitation", a rate headed "rain" is the liquid part and keeps its own name.

    An amount of rain does not, because `lp.prepare` would average it and so lose its total.
    """
    labels = {tidy(each.label): each for each in fields if each.name == "precipitation"}
    if labels.keys() != {"rain", "precipitation"}:
        return fields
    rain = labels["rain"]
    if not all(fits(each.name, str(each.unit)) for each in labels.values()) or is_length(rain.unit):
        return fields
    return [replace(each, name="rain") if each is rain else each for each in fields]


def _given(unit: str) -> str:
    """A unit that the user passed is taken at its word if it can be: "M" is molar."""
    try:
        parse(unit)
    except UnitError:
        return as_unit(unit) or unit
    return unit


def _agreed(table: Table, header: str, unit: str | None, other: str | None, source: str) -> str | None:
    if unit and other and unit != other:
        try:
            same = all(abs(convert(x, unit, other) - x) < 1e-9 for x in (1.0, 2.0))
        except UnitError:
            same = False
        if not same:
            raise UnitError(
                f"{table.path}: {header!r} is in {unit}, but {source} says {other!r}. Correct one."
            )
    return other or unit


def _is_wanted(table: Table, field: _Field) -> bool:
    if field.asked or field.name == "depth":
        return True
    if table.options.only:
        return False
    if not field.header:
        for _, cells in table.cells.loc[:, table.cells.columns == ""].items():
            counts_rows = cells.str.isdecimal().all() and cells.is_unique
            if not counts_rows and any(map(is_number, cells)) and not table.options.columns:
                raise InputError(
                    f"{table.path}: a column of numbers has no header. Give it one, or list the others "
                    "in columns=[...]."
                )
        return False
    if field.unit:
        return True
    label = tidy(field.label)
    if table.options.columns or not label or label in CALENDAR:
        return False
    chooses_rows = label in map(tidy, table.options.where)
    if chooses_rows or _LABELS.fullmatch(label) or GROUPS.fullmatch(label):
        return False
    return any(map(is_number, table.text(field.header)))


def _meaning(table: Table, field: _Field) -> tuple[str, str, float | None]:
    """The name, unit and depth. A column whose unit does not fit its name gets a name of its own."""
    name, unit, depth = field.name, str(field.unit), field.depth
    if not fits(name, unit):
        problem = f"{table.path}: {field.header!r} is in {unit}, which is no unit of {name}"
        if name == "depth" or name in table.options.columns or unit in table.options.units.values():
            like = SHARED[name].unit if name in SHARED else "m" if name == "depth" else "degC"
            raise UnitError(f"{problem}. Give one like {like!r}, or another name with `columns`.")
        name, depth = f"{tidy(field.label)}_{tidy(unit)}", None
        if "%" not in unit or field.name not in IN_THE_WATER:  # saturation is a quantity of its own
            warn(f"{problem}, so it is read as {name!r}.")
    if name in ("time", ""):
        raise InputError(f"{table.path}: {field.header!r} needs another name. Give it one with `columns`.")
    return name, unit, depth
