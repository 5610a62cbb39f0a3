"""A table whose columns have the names and units that its format gives them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, UnitError, nearest
from lakeproc.core.units import convert
from lakeproc.io.headers import as_unit, fits, shared_name, split_header, tidy
from lakeproc.io.series import Column, to_dataset
from lakeproc.io.tables import Table
from lakeproc.io.time_columns import read_time


@dataclass(frozen=True)
class Meaning:
    name: str
    unit: str | None
    depth: float | None = None


Convention = Callable[[str], Meaning | None]  # from a header in lower case


def by_header(meanings: Mapping[str, tuple[str, str]]) -> Convention:
    return lambda header: Meaning(*meanings[header]) if header in meanings else None


class Reading:
    """The columns that have a unit, under our names. A format may add to `columns` before `dataset`."""

    def __init__(self, table: Table, convention: Convention, *, timed: bool = True) -> None:
        self.table, options = table, table.options
        self.columns: dict[str, Column] = {}
        self.profiles: dict[str, dict[float, Column]] = {}
        self.left_out: list[str] = []
        self.time: pd.Series | None
        self.time, used = read_time(table, options.columns.get("time")) if timed else (None, [])

        meanings = {}
        for at, header in enumerate(table.cells.columns):
            if header and header not in used:
                label, stated = split_header(header)
                below = next((row[at] for row in table.subheaders[:1] if at < len(row)), "")
                if not (known := convention(header.casefold())):
                    known = convention(label.casefold()) or Meaning(shared_name(label) or tidy(label), None)
                    known = replace(known, unit=stated or known.unit)
                meanings[header] = replace(known, unit=(below != "-" and as_unit(below)) or known.unit)

        def find(key: str, argument: str) -> list[str]:
            found = [header for header in meanings if header.casefold() == key.strip().casefold()]
            if found := found or [header for header, each in meanings.items() if each.name == key]:
                return found
            raise InputError(
                f"`{argument}` names {key!r}, but {table.path} has no such column. {nearest(key, meanings)}"
            )

        renamed = {
            header: ours
            for ours, theirs in options.columns.items()
            if ours != "time"
            for header in find(theirs, "columns")
        }
        for header, each in meanings.items():
            if header in renamed or each.name in renamed.values():
                meanings[header] = replace(each, name=renamed.get(header, f"{tidy(header)}_other"))
        for key, unit in options.units.items():
            for header in find(key, "units"):
                meanings[header] = replace(meanings[header], unit=unit)
        # `columns` may also ask for what a format derives, so `dataset` makes the choice.
        self._meanings, self._asked = meanings, {key.strip().casefold() for key in options.only}
        for header, each in meanings.items():
            if each.unit:
                self._add(header, each, each.unit)
            elif header in renamed or header.casefold() in self._asked:
                raise UnitError(
                    f"{table.path}: no unit is known for {header!r}. Pass units={{{header!r}: ...}}."
                )
            else:
                self.left_out.append(header)

    def _add(self, header: str, meaning: Meaning, unit: str) -> None:
        name, path = meaning.name, self.table.path
        if not fits(name, unit):
            raise UnitError(
                f"{path}: {header!r} is in {unit}, which is no unit of {name}. "
                "Correct it with `units`, or give the column another name with `columns`."
            )
        column, profile = self.table.measured(header, unit), self.profiles.get(name, {})
        first = next(iter(profile.values()), None)
        if rival := self.columns.get(name) or (
            first if meaning.depth is None else profile.get(meaning.depth)
        ):
            raise InputError(
                f"{path}: both {rival.header!r} and {header!r} could be {name}. "
                f"Say which, as in columns={{{name!r}: {rival.header!r}}}."
            )
        if meaning.depth is None:
            self.columns[name] = column
        else:
            self.profiles.setdefault(name, {})[meaning.depth] = in_unit(column, (first or column).unit)

    def derive(self, name: str, values: pd.Series, unit: str, source: str) -> None:
        """Add a variable, unless the user has given a column that name."""
        self.columns.setdefault(name, Column(values, unit, source))

    def add_up(self, name: str, parts: Collection[str]) -> None:
        """Add the sum of those parts that the file has. It is missing wherever one of them is."""
        if found := [self.columns[part] for part in parts if part in self.columns]:
            total = sum(in_unit(each, found[0].unit).values for each in found)
            self.derive(name, total, found[0].unit, " + ".join(each.header for each in found))

    def apply_flags(
        self, flags_of: Callable[[str], str], split: Callable[[str], list[str]]
    ) -> dict[str, str]:
        """Blank the values that bear a flag named in `missing`, and count each variable's flags."""
        unwanted, counts = {str(code).strip() for code in self.table.options.missing}, {}
        for name, column in self.columns.items():
            if flags_of(column.header) in self.table:
                text = self.table.text(flags_of(column.header))
                flags = text[text != ""].map(split).explode()
                bad = column.values.index.isin(flags.index[flags.isin(unwanted)])
                self.columns[name] = replace(column, values=column.values.mask(bad))
                counts[name] = ", ".join(f"{flag}: {n}" for flag, n in flags.value_counts().items())
        return {name: text for name, text in counts.items() if text}

    def dataset(self, format: str, **notes: Mapping[str, object]) -> xr.Dataset:
        """`notes` are further attributes, each as {variable: value}."""
        columns, depth = dict(self.columns), None
        if below := columns.pop("depth", None):
            self.table.refuse(
                below.header, ~(below.values >= 0), "is no depth. Count down from 0 at the surface."
            )
            depth = in_unit(below, "m").values.round(9)
        if depth is not None and self.profiles:
            raise InputError(
                f"{self.table.path} has depths both in a column and in headers. Remove one kind."
            )
        everything = self._chosen({**columns, **self.profiles})
        if not everything:
            raise InputError(f"{self.table.path} has no column with a known unit. Give one with `units`.")
        if self.time is not None:
            data = to_dataset(self.time, everything, depth=depth, format=format)
        elif below is not None and depth is not None:
            self.table.refuse(below.header, depth.duplicated(), "is repeated. Give each depth once.")
            data = xr.Dataset(
                {
                    name: ("depth", np.asarray(each.values, float), each.attrs)
                    for name, each in everything.items()
                },
                {"depth": ("depth", depth.to_numpy(), {"units": "m", "positive": "down"})},
                {"format": format, "rows": len(depth)},
            ).sortby("depth")
        else:
            raise InputError(f"{self.table.path} has no depths. Name them, as in columns={{'depth': 'z'}}.")
        for key, values in notes.items():
            for name in values.keys() & everything.keys():
                data[name].attrs[key] = values[name]
        return data.assign_attrs(left_out=", ".join(self.left_out)) if self.left_out else data

    def _chosen(self, everything: dict) -> dict:
        if not self._asked:
            return everything
        names = {header.casefold(): each.name for header, each in self._meanings.items()}
        wanted = {names.get(key, key) for key in self._asked}
        for key in sorted(wanted - {*everything, "depth", "time"}):
            raise InputError(
                f"`columns` names {key!r}, but {self.table.path} has no such column. {nearest(key, everything)}"
            )
        return {name: each for name, each in everything.items() if name in wanted}


def in_unit(column: Column, unit: str) -> Column:
    if unit == column.unit:
        return column
    return replace(column, values=convert(column.values, column.unit, unit), unit=unit)


def refuse_several(table: Table, header: str, what: str) -> None:
    if len(found := table.text(header).str.upper().unique()) > 1:
        raise InputError(
            f"{table.path} holds {len(found)} {what}: {', '.join(found[:15])}. "
            f"Choose one, as in where={{{header!r}: {found[0]!r}}}."
        )
