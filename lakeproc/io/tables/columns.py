"""Gathers a table's columns under our names, whether its headers or its format say what they are."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

import pandas as pd

from lakeproc.core.errors import InputError, nearest
from lakeproc.io.tables.headers import tidy
from lakeproc.io.tables.mooring import is_moored
from lakeproc.io.tables.series import Column
from lakeproc.io.tables.table import MISSING, Table

# Rows that differ in one of these are not replicates.
GROUPS = re.compile(
    r"(?:lake|site|station|location|reservoir|waterbody|layer|variable|parameter|analyte|unit)s?"
    r"(?:_?(?:id|name|code|no|number))?|(?:monitoring_?)?location_?(?:id|identifier)"
)
WHOLE_LAKE = (
    *("secchi_depth", "thermocline_depth", "ice", "precipitation", "evaporation", "wind_speed", "shortwave"),
    *("air_temperature", "discharge", "outflow_discharge", "groundwater_discharge", "inflow_doc"),
)
_MOST_LISTED = 15


def no_such_column(path: Path, argument: str, key: str, valid: Iterable[str]) -> InputError:
    return InputError(f"`{argument}` names {key!r}, but {path} has no such column. {nearest(key, valid)}")


def refuse_mixtures(table: Table, unread: Iterable[str], also: Collection[str] = ()) -> None:
    """Rows of several lakes or sites would pass for replicates, and be averaged."""
    for header in (*unread, *also):
        if GROUPS.fullmatch(tidy(header)) or (header and header in also and header in table):
            text = table.text(header)
            values = text[~text.str.lower().isin(MISSING) & ~text.str.casefold().duplicated()].tolist()
            if len(values) > 1:
                listed = ", ".join(map(repr, values[:_MOST_LISTED])) + ", ..." * (len(values) > _MOST_LISTED)
                raise InputError(
                    f"{table.path} mixes rows whose {header} is {listed}. Choose one, as in "
                    f"where={{{header!r}: {values[0]!r}}}, or remove the column if they are replicates."
                )


class Columns:
    """Each name has either one column, or a profile: a column for each depth, all in one unit."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns: dict[str, Column] = {}
        self.profiles: dict[str, dict[float, Column]] = {}

    def add(self, header: str, name: str, unit: str, depth: float | None) -> None:
        column, profile = self.table.measured(header, unit), self.profiles.get(name, {})
        first = next(iter(profile.values()), None)
        if rival := self.columns.get(name) or (first if depth is None else profile.get(depth)):
            raise InputError(
                f"{self.table.path}: both {rival.header!r} and {header!r} could be {name}. "
                f"Say which, as in columns={{{name!r}: {rival.header!r}}}."
            )
        if depth is None:
            self.columns[name] = column
        else:
            self.profiles.setdefault(name, {})[depth] = column.in_unit((first or column).unit)

    def variables(self) -> dict[str, Column | dict[float, Column]]:
        return {name: each for name, each in (self.columns | self.profiles).items() if name != "depth"}

    def notice_mooring(self, time: pd.Series | None) -> None:
        """The depth of a moored sonde is a measurement, `sensor_depth`, and not an axis."""
        depth = self.columns.get("depth")
        asked = "depth" in self.table.options.columns or "sensor_depth" in self.columns
        if depth and time is not None and not asked and is_moored(time, depth.in_unit("m").values):
            self.columns["sensor_depth"] = self.columns.pop("depth")

    def depths(self) -> pd.Series | None:
        """Each row's depth in m, if a column gives it."""
        if not (depth := self.columns.get("depth")) or depth.values.isna().all():
            return None
        refuse = self.table.refuse
        refuse(depth.header, depth.values.isna(), "is no depth. Give each row one, or 0 for the surface.")
        refuse(depth.header, depth.values < 0, "is negative. Count depths down from the surface.")
        if self.profiles:
            raise InputError(
                f"{self.table.path} has depths both in a column and in headers. Remove one kind."
            )
        return depth.in_unit("m").values.round(9)
