"""A table whose columns have the names and units that its format gives them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, UnitError
from lakeproc.io.tables.columns import Columns, no_such_column, refuse_mixtures
from lakeproc.io.tables.headers import as_unit, fits, shared_name, split_header, tidy
from lakeproc.io.tables.replicates import check_replicates
from lakeproc.io.tables.series import Column, depth_axis, to_dataset
from lakeproc.io.tables.table import Table
from lakeproc.io.tables.time_columns import read_time


@dataclass(frozen=True)
class Meaning:
    name: str
    unit: str | None
    depth: float | None = None


Convention = Callable[[str], Meaning | None]  # from a header in lower case


def by_header(meanings: Mapping[str, tuple[str, str]]) -> Convention:
    return lambda header: Meaning(*meanings[header]) if header in meanings else None


class Reading(Columns):
    """The columns that have a unit, under our names. A format may add to `columns` before `dataset`."""

    def __init__(self, table: Table, convention: Convention, *, timed: bool = True) -> None:
        super().__init__(table)
        options = table.options
        self.left_out: list[str] = []
        self.time: pd.Series | None
        self.time, used = read_time(table, options.columns.get("time")) if timed else (None, [])

        meanings = {}
        for header, below in table.headers:
            if header and header not in used:
                label, stated = split_header(header)
                if not (known := convention(header.casefold())):
                    known = convention(label.casefold()) or Meaning(shared_name(label) or tidy(label), None)
                    known = replace(known, unit=stated or known.unit)
                meanings[header] = replace(known, unit=(below != "-" and as_unit(below)) or known.unit)

        def find(key: str, argument: str) -> list[str]:
            found = [header for header in meanings if header.casefold() == key.strip().casefold()]
            if found := found or [header for header, each in meanings.items() if each.name == key]:
                return found
            if found := [header for header in meanings if tidy(split_header(header)[0]) == tidy(key)]:
                return found
            raise no_such_column(table.path, argument, key, meanings)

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
            if each.unit and not fits(each.name, each.unit):
                raise UnitError(
                    f"{table.path}: {header!r} is in {each.unit}, which is no unit of {each.name}. "
                    "Correct it with `units`, or give the column another name with `columns`."
                )
            if each.unit:
                self.add(header, each.name, each.unit, each.depth)
            elif header in renamed or header.casefold() in self._asked:
                raise UnitError(
                    f"{table.path}: no unit is known for {header!r}. Pass units={{{header!r}: ...}}."
                )
            else:
                self.left_out.append(header)
        # In these formats the Lake Number is an index of stability, and names no lake.
        refuse_mixtures(table, [header for header in self.left_out if header.casefold() != "lakenumber"])

    def derive(self, name: str, values: pd.Series, unit: str, source: str) -> None:
        """Add a variable, unless the user has given a column that name."""
        self.columns.setdefault(name, Column(values, unit, source))

    def add_up(self, name: str, parts: Collection[str]) -> None:
        """Add the sum of those parts that the file has. It is missing wherever one of them is."""
        if found := [self.columns[part] for part in parts if part in self.columns]:
            total = sum(each.in_unit(found[0].unit).values for each in found)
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
        depth, everything = self.depths(), self._chosen(self.variables())
        if not everything:
            raise InputError(f"{self.table.path} has no column with a known unit. Give one with `units`.")
        if self.time is not None:
            check_replicates(self.table, [self.time, depth], self.left_out)
            data = to_dataset(self.time, everything, depth=depth, format=format)
        elif depth is not None:
            self.table.refuse(
                self.columns["depth"].header, depth.duplicated(), "is repeated. Give each depth once."
            )
            data = xr.Dataset(
                {
                    name: ("depth", np.asarray(each.values, float), each.attrs)
                    for name, each in everything.items()
                },
                {"depth": depth_axis(depth.to_numpy())},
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
        if unknown := wanted - {*everything, "depth", "time"}:
            raise no_such_column(self.table.path, "columns", min(unknown), everything)
        return {name: each for name, each in everything.items() if name in wanted}
