"""A user's own tables: a plain network, and values to join to any network."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, UnitError, nearest, warn
from lakeproc.core.units import convert, parse
from lakeproc.io.networks.sources import ENDS, Source, some
from lakeproc.io.tables.headers import as_unit

UNITS = {
    "length": "m",
    "mean_discharge": "m3/s",
    "mean_velocity": "m/s",
    "lake_volume": "m3",
    "lake_area": "m2",
    "stream_order": "1",
    "catchment_area": "km2",
    "drainage_area": "km2",
    "width": "m",
    "wetland_share": "1",
    "temperature": "degC",
}
# The others may also vary by month.
CHANNEL = [name for name in UNITS if name not in ("temperature", "wetland_share")]
_SPELLINGS = {
    "id": ("reach", "reach_id", "comid", "nhdplusid"),
    "downstream": ("downstream_id", "to_id", "toid", "tocomid", "next_down"),
    "mean_discharge": ("flow", "discharge", "mean_flow", "qmean"),
    "mean_velocity": ("velocity", "speed"),
    "stream_order": ("order",),
    "wetland_share": ("wetland", "wetlands", "wetland_fraction"),
    "temperature": ("water_temperature", "temp"),
    "lake": ("lake_id", "lake_name"),
}
_LABELS = ("id", "downstream", "lake", "is_lake", "month", *ENDS)
_NAMES = {name: name for name in (*UNITS, *_LABELS)} | {
    spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings
}
DOWNSTREAM = {"downstream", *_SPELLINGS["downstream"]}
_QUANTILE = re.compile(r"Q\d{1,2}(\.\d+)?")
_HEADER = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\])?", re.DOTALL)
_FLAGS = {"true": 1, "t": 1, "yes": 1, "1": 1, "false": 0, "f": 0, "no": 0, "0": 0, "": 0}


def _split(header: str) -> tuple[str, str | None]:
    """The name that a header stands for, and its unit."""
    match = _HEADER.fullmatch(unicodedata.normalize("NFKC", header).strip())
    assert match
    name = re.sub(r"[\s-]+", "_", match[1]).casefold()
    unit = match[2] or match[3]
    name = name.upper() if _QUANTILE.fullmatch(name.upper()) else _NAMES.get(name, name)
    return name, unit and (as_unit(unit) or unit)


@dataclass
class Headers:
    """What the arguments `columns` and `units` say about the user's tables."""

    columns: Mapping[str, str]
    units: Mapping[str, str]
    seen: set[str] = field(default_factory=set)
    needed: set[str] = field(default_factory=set)
    overruled: dict[str, str] = field(default_factory=dict)

    def find(self, table: Source) -> dict[str, tuple[str, str | None]]:
        """Our name for each column that has a use, with its header and unit."""
        renamed = {_split(theirs)[0]: _split(ours)[0] for ours, theirs in self.columns.items()}
        units = {_split(name)[0]: unit for name, unit in self.units.items()}
        present = {_split(header)[0] for header in table.columns}
        taken = {ours for theirs, ours in renamed.items() if theirs in present}
        found: dict[str, tuple[str, str | None]] = {}
        unused = []
        for header in table.columns:
            own, unit = _split(header)
            below = table.units.get(header)
            if unit and below and parse(unit) != parse(below):
                raise UnitError(
                    f"{table.name} has {header!r}, but the row below says {below!r}. Correct one."
                )
            unit = unit or below
            if own in taken and own not in renamed:
                continue
            name = renamed.get(own, own)
            keys = [own, name, *["mean_discharge"] * bool(_QUANTILE.fullmatch(name))]
            self.seen.update(keys)
            key = next((key for key in keys if key in units), name)
            given = units.get(key)
            if not unit:
                self.needed.add(key)
            elif given and parse(unit) != parse(given):
                self.overruled[key] = f"{table.name} has {header!r}, but `units` says {given!r}. Correct one."
            if name in found:
                raise InputError(
                    f"{table.name}: both {found[name][0]!r} and {header!r} could be {name}. "
                    "Rename or remove one."
                )
            if name in _NAMES or _QUANTILE.fullmatch(name) or unit or given:
                found[name] = header, unit or given
            elif own and pd.to_numeric(table.text(header)[:100], errors="coerce").notna().any():
                unused.append(header)
        if unused and "id" in found and not self.columns:
            warn(
                f"{table.name}: the columns {some(unused)} are not read. To read one, give it a unit, "
                "or say what it is with `columns=`."
            )
        return found

    def check_all_used(self) -> None:
        # A header's unit stands. `units` may differ from it only for the sake of another table.
        if idle := sorted(self.overruled.keys() - self.needed):
            raise UnitError(self.overruled[idle[0]])
        for argument, names in (("columns", self.columns.values()), ("units", self.units)):
            for name in names:
                if _split(name)[0] not in self.seen:
                    hint = nearest(name, sorted(self.seen)) if self.seen else "NHDPlus needs none."
                    raise InputError(f"`{argument}` names {name!r}, which none of your tables has. {hint}")


def _values(table: Source, name: str, header: str, unit: str | None) -> tuple[np.ndarray, str]:
    """A column in our unit, or in its own if we have none for it."""
    wanted = "m3/s" if _QUANTILE.fullmatch(name) else UNITS.get(name)
    if not unit and wanted != "1":
        key = "flow" if wanted == "m3/s" else header
        raise UnitError(
            f"{table.name}: the column {header!r} has no unit. Put it in the header, as in "
            f"'{header} ({wanted})', or pass it, as in units={{{key!r}: {wanted!r}}}."
        )
    unit = unit or "1"
    values = table.numbers(header, minimum=0 if wanted and name != "temperature" else -np.inf)
    try:
        parse(unit)
        values = convert(values, unit, wanted or unit)
    except UnitError as error:
        raise UnitError(f"{table.name}, column {header!r}: {error}") from error
    if name == "wetland_share":
        table.refuse(header, values > 1, "is more than the whole. For percent, give the unit '%'.")
    elif name == "temperature":
        table.refuse(header, abs(values) > 60, f"in {unit} is no water temperature. Check it and its unit.")
    elif name == "stream_order":
        table.refuse(header, (values % 1 > 0) | (values < 1), "is no stream order. Count from 1.")
    return values, wanted or unit


def read_plain(table: Source, headers: Headers) -> tuple[pd.DataFrame, dict[str, xr.DataArray]]:
    """A row per reach in our names and units, and the table's other quantities."""
    found = headers.find(table)
    for name in ("id", "downstream", "length"):
        if name not in found:
            raise InputError(
                f"{table.name} has no column {name!r}, only {some(table.columns)}. "
                f"Rename one, or pass columns={{{name!r}: ...}}."
            )
    if "month" in found:
        raise InputError(f"{table.name} has a column of months. Pass monthly values as a table to `join`.")
    ids = table.reach_ids(found["id"][0])
    reaches = pd.DataFrame({"downstream": table.ids(found["downstream"][0], ids)}, ids)
    if len(ids) > 2 and not reaches["downstream"].isin(ids).any():
        warn(f"{table.name}: no downstream id is the id of a reach, so each reach is an outlet.")
    for name in set(ENDS) & set(found):
        reaches[name] = table.numbers(found[name][0], minimum=-np.inf)
    columns = {name: _values(table, name, *found[name]) for name in found if name not in _LABELS}
    others = _store(reaches, columns, {"reach": ids}, table.name)

    lake = table.text(found["lake"][0]) if "lake" in found else pd.Series([""] * len(ids))
    if "is_lake" not in found and "lake" in found and lake.str.casefold().isin(list(_FLAGS)).all():
        found["is_lake"], lake = found["lake"], pd.Series([""] * len(ids))
    reaches["lake"] = lake.mask(lake.isin(["0", "0.0"]), "").to_numpy()
    sized = (reaches.reindex(columns=["lake_volume", "lake_area"]) > 0).any(axis=1)
    reaches["is_lake"] = sized | (reaches["lake"] != "")
    if "is_lake" in found:
        header = found["is_lake"][0]
        flags = table.text(header).str.casefold().str.removesuffix(".0").map(_FLAGS)
        table.refuse(header, flags.isna(), "is neither true nor false. Write TRUE or FALSE.")
        reaches["is_lake"] = flags.to_numpy(bool)
        table.refuse(header, sized & ~reaches["is_lake"], "marks a river, but it has a lake's size.")
    reaches.attrs["crs"] = table.crs
    return reaches, others


def join_table(reaches: pd.DataFrame, table: Source, headers: Headers) -> dict[str, xr.DataArray]:
    """Put a table's values into `reaches`, and return those that have no column there."""
    found = headers.find(table)
    names = [name for name in found if name not in _LABELS]
    if fixed := [found[name][0] for name in ("downstream", "is_lake") if name in found]:
        raise InputError(f"{table.name}: a joined table cannot change {some(fixed)}. Remove the column.")
    if not names or not {"id", "lake", "month"} & set(found):
        raise InputError(
            f"{table.name} needs a column of ids and one of values with a unit, but has "
            f"{some(table.columns)}. Rename them, or pass `columns=` and `units=`."
        )
    sizes_only = set(names) <= {"lake_volume", "lake_area"}
    by_lake = "id" not in found and "lake" in found
    if by_lake and not sizes_only:
        raise InputError(
            f"{table.name}: a table by lake holds lake_volume or lake_area. Join the rest by id."
        )
    coords: dict[str, pd.Index] = {}
    have, want = {}, {}
    if "month" in found:
        months = table.numbers(found["month"][0])
        table.refuse(found["month"][0], ~np.isin(months, range(1, 13)), "is no month. Write 1 to 12.")
        have["month"] = pd.Index(months.astype(int))
        want["month"] = coords["month"] = have["month"].unique().sort_values()
    if by_lake:
        have["lake"], want["lake"] = pd.Index(table.text(found["lake"][0])), pd.Index(reaches["lake"])
    elif "id" in found:
        have["id"], want["id"] = table.ids(found["id"][0], reaches.index), reaches.index
    if by_lake or "id" in found:
        coords["reach"] = reaches.index

    # Each row's place in a grid of the distinct keys. Rows of other reaches have none.
    distinct = [keys.unique() for keys in want.values()]
    places = np.array([keys.get_indexer(own) for keys, own in zip(distinct, have.values(), strict=True)])
    rows = np.flatnonzero((places >= 0).all(axis=0))
    grid = np.full([len(keys) for keys in distinct], -1)
    grid[tuple(places[:, rows])] = rows
    repeated = np.isin(np.arange(len(table)), np.setdiff1d(rows, grid))
    table.refuse(found[list(have)[-1]][0], repeated, "is repeated further down. Keep one row for each.")
    grid = grid[np.ix_(*(keys.get_indexer(own) for keys, own in zip(distinct, want.values(), strict=True)))]

    if "reach" in coords:
        lakes = reaches["is_lake"].to_numpy()
        needed = lakes if sizes_only else ~lakes if names == ["mean_velocity"] else True
        _refuse_gaps((grid < 0) & needed, coords, f"{table.name} has no row")
    columns = {}
    for name in names:
        values, unit = _values(table, name, *found[name])
        values = np.append(values, np.nan)[grid]
        if name in ("lake_volume", "lake_area") and list(coords) == ["reach"]:
            if by_lake:
                whole = reaches["length"].groupby(reaches["lake"]).transform("sum")
                values = values * (reaches["length"] / whole).to_numpy()
            if (rivers := (values > 0) & ~lakes).any():
                raise InputError(
                    f"{table.name} gives a {name} to {some(reaches.index[rivers])}, which the network has "
                    "as river. Remove these rows, or mark the lakes in the network."
                )
        elif name == "mean_discharge":
            _refuse_gaps(np.isnan(values), coords, f"{table.name} has no flow")
        columns[name] = values, unit
    return _store(reaches, columns, coords, table.name)


def _refuse_gaps(gaps: np.ndarray, coords: dict[str, pd.Index], problem: str) -> None:
    if gaps.any():
        places = dict(zip(coords, np.nonzero(gaps), strict=True))
        where = [f"{dim} {some(coords[dim][np.unique(at)])}" for dim, at in reversed(places.items())]
        raise InputError(f"{problem} for {' in '.join(where)}. Add what is missing.")


def _store(
    reaches: pd.DataFrame, columns: dict[str, tuple[np.ndarray, str]], coords: dict[str, pd.Index], owner: str
) -> dict[str, xr.DataArray]:
    """What describes the channel goes into `reaches`, where gaps may yet be filled. The rest is returned."""
    others = {}
    for name, (values, unit) in columns.items():
        if name == "mean_discharge" and list(coords) == ["month", "reach"]:
            name = "outflow_discharge"
        if name in CHANNEL:
            if list(coords) != ["reach"]:
                raise InputError(
                    f"{owner}: {name} takes one value per reach. Give it a table without months."
                )
            reaches[name] = np.where(np.isnan(values), reaches.get(name, np.nan), values)
        else:
            _refuse_gaps(np.isnan(values), coords, f"{owner} has no {name}")
            labels = [(dim, index.to_numpy()) for dim, index in coords.items()]
            others[name] = xr.DataArray(values, labels, attrs={"units": unit})
    if quantiles := [name for name in others if _QUANTILE.fullmatch(name)]:
        flows = xr.concat([others.pop(name) for name in quantiles], "flow").assign_coords(flow=quantiles)
        others["outflow_discharge"] = flows
    return others
