"""Long tables, in which each row gives one variable's name, value and unit."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import UnitError, warn
from lakeproc.core.units import convert
from lakeproc.io.tables.columns import WHOLE_LAKE, no_such_column, refuse_mixtures
from lakeproc.io.tables.headers import as_unit, fits, shared_name, split_header, tidy
from lakeproc.io.tables.replicates import check_replicates, is_length, names_depth
from lakeproc.io.tables.series import Column, to_dataset
from lakeproc.io.tables.table import MISSING, Table
from lakeproc.io.tables.time_columns import read_time

_ROLES = {
    "variable": r"(?:variable|parameter|param|analyte|characteristic|determinand|constituent)(?:_?name)?",
    "value": r"(?:result_?)?value|result|observation|measurement|concentration",
    "unit": r"(?:result_?|value_?)?units?(?:_?(?:name|code|of_measure))?|uom",
    "condition": r"(?:result_?)?(?:remark|qualifier|sign|flag|censored|detection_?condition)(?:_?(?:code|cd))?",
    "limit": r"(?:detection|reporting)_?limit|mdl|lod",
}
_BELOW = r"^<|not.?detect|non.?detect|below|less.?than|not quantified|^(?:bdl|nd)$"
_ABOVE = r"^>|above|greater.?than"
_SPELLINGS = {"std units": "1", "standard units": "1", "ph units": "1", "% saturatn": "%", "in": "inch"}
_OWN_ELEMENT = {"total_phosphorus": "p", "doc": "c", "dic": "c", "poc": "c", "toc": "c", "oxygen": "o2"}


def _plain_name(label: str, *kinds: str) -> str:
    return tidy(" ".join([shared_name(label) or label, *kinds]))


@dataclass(frozen=True)
class Layout:
    """The headers of a long table, by what they hold. Those that a file lacks count as empty."""

    variable: str
    value: str
    unit: str = ""
    kinds: tuple[str, ...] = ()  # other headers that tell variables apart, such as the fraction
    name: Callable[..., str] = _plain_name  # our name, from the cells of `variable` and `kinds`
    basis: str = ""  # as in "as N"
    condition: str = ""  # as in "Not Detected"
    limit: str = ""
    limit_unit: str = ""
    depths: tuple[tuple[str, str], ...] = ()  # pairs of value and unit; a row takes the first that it has
    times: tuple[str, ...] = ()  # the date, the time of day and the zone; found like any table's if empty
    format: str = "long table"

    @property
    def headers(self) -> set[str]:
        """Those that describe a result, which are all but the times."""
        found = {self.variable, self.value, self.unit, self.basis, self.condition, self.limit}
        return found | {self.limit_unit, *self.kinds, *(header for pair in self.depths for header in pair)}

    def respelled(self, spell: Callable[[str], str]) -> "Layout":
        """The layout with each header as one file writes it."""
        return Layout(
            variable=spell(self.variable),
            value=spell(self.value),
            unit=spell(self.unit),
            kinds=tuple(map(spell, self.kinds)),
            name=self.name,
            basis=spell(self.basis),
            condition=spell(self.condition),
            limit=spell(self.limit),
            limit_unit=spell(self.limit_unit),
            depths=tuple((spell(value), spell(unit)) for value, unit in self.depths),
            times=tuple(map(spell, self.times)),
            format=self.format,
        )


def find_layout(table: Table) -> Layout | None:
    """The layout, if the headers are those of a long table."""
    labels = {header: split_header(header)[0] for header in table.cells.columns}

    def first(pattern: str) -> str:
        return next((header for header, label in labels.items() if re.fullmatch(pattern, tidy(label))), "")

    found = {role: first(pattern) for role, pattern in _ROLES.items()}
    if not found["value"] or not (found["variable"] or found["unit"]):
        return None
    asked = {key.casefold() for key in (*table.options.units, *table.options.columns.values())}
    stated = found["value"].casefold() in asked or labels[found["value"]] != found["value"]
    if not found["unit"] and stated and table.text(found["variable"]).str.casefold().nunique() == 1:
        return None  # one variable in one unit is an ordinary column
    depths = [header for header, label in labels.items() if names_depth(label) and "unit" not in tidy(label)]
    depths = [header for header in depths if shared_name(labels[header]) == "depth"] or depths
    return Layout(
        found["variable"],
        found["value"],
        found["unit"],
        condition=found["condition"],
        limit=found["limit"],
        depths=tuple((header, first(r".*depth_?units?")) for header in depths[:1]),
    )


def read_long(table: Table, layout: Layout) -> xr.Dataset:
    """A variable for each name, with each row converted from its own unit."""
    options = table.options
    if "depth" in options.columns and options.columns["depth"] not in dict(layout.depths):
        layout = replace(layout, depths=((table.text(options.columns["depth"]).name, ""),))
    used = set(map(str.casefold, layout.headers))
    unread = [each for each in table.cells.columns if each.casefold() not in used]
    refuse_mixtures(table, unread)
    variables = _variables(table, layout)
    names = pd.concat([pd.Series(name, each.values.index) for name, each in variables.items()]).sort_index()
    table = table.rows(table.cells.index.isin(names.index))
    depth = _depths(table, layout)
    profiles = set(names[depth.notna()]) - set(WHOLE_LAKE)
    if (lost := names.isin(profiles) & depth.isna()).any():
        warn(
            f"{table.path}: {lost.sum()} rows, the first on line {lost.idxmax()}, have no depth, though "
            "other rows of their variable do. They are left out. Give them one to keep them."
        )
        table, names, depth = table.rows(~lost), names[~lost], depth[~lost]

    chosen = options.columns.get("time")
    timed = [table.text(each).name for each in layout.times if each in table]
    if timed and (chosen or timed[0]).casefold() == timed[0].casefold():
        roles = dict(zip(layout.times, (timed[0], "time", "tz"), strict=False))
        cells = pd.DataFrame({roles[each]: table.text(each) for each in timed})
        time, _ = read_time(table.with_cells(cells), timed[0])
    else:
        time, timed = read_time(table, chosen)
    unread = [header for header in unread if header and header not in timed]
    check_replicates(table, [time, depth, names], [*unread, layout.variable])

    # A variable without depths is put at the shallowest depth until the grid is built.
    rows = pd.DataFrame({"time": time, "depth": depth.where(names.isin(profiles))})
    rows["depth"] = rows["depth"].fillna(rows["depth"].min() if profiles else 0.0)
    rows["replicate"] = rows.groupby(["time", "depth", names]).cumcount()
    place = rows.groupby(["time", "depth", "replicate"]).ngroup()
    rows = rows.groupby(place).first()
    attrs = {name: each.attrs for name, each in variables.items()}
    columns = {}
    for name, each in variables.items():
        values = each.values[each.values.index.isin(place.index)]
        columns[name] = replace(each, values=values.set_axis(place[values.index]).reindex(rows.index))
    for header in list(unread):  # a measurement in a column of its own, repeated on each row
        label, unit = split_header(header)
        name = _plain_name(label)
        if unit and not options.only and name not in (*columns, "depth", "time") and fits(name, unit):
            each = table.measured(header, unit)
            columns[name], attrs[name] = replace(each, values=each.values.groupby(place).mean()), each.attrs
            if profiles and name not in WHOLE_LAKE:
                profiles.add(name)
            unread.remove(header)
    data = to_dataset(rows["time"], columns, depth=rows["depth"] if profiles else None, format=layout.format)
    for name in columns:
        if profiles and name not in profiles:
            data[name] = data[name].mean("depth")
        data[name].attrs = attrs[name]
    data.attrs |= {"rows": len(names), **time.attrs}
    return data.assign_attrs(left_out=", ".join(unread)) if unread else data


def _cells(table: Table, header: str) -> pd.Series:
    if not header or header not in table:
        return pd.Series("", table.cells.index)
    text = table.text(header)
    return text.map(
        {cell: "" if cell.lower() in MISSING else " ".join(cell.split()) for cell in text.unique()}
    )


def _results(table: Table, layout: Layout) -> tuple[pd.Series, pd.Series]:
    """Each row's value and unit as text. A non-detect is written as "<" and its limit."""
    value, unit = table.text(layout.value), _cells(table, layout.unit)
    condition, limit = _cells(table, layout.condition).str.lower(), _cells(table, layout.limit)
    limit_unit, numeric = _cells(table, layout.limit_unit), value.str.match(r"-?[.,]?\d")
    for sign, words in (("<", _BELOW), (">", _ABOVE)):
        beyond = condition.str.contains(words) | (value.str.lower().str.contains(words) & (limit != ""))
        beyond &= ~value.str.match(r"[<>]=? ?[-.,]?\d")
        # Beside a bare sign, the value is itself the limit.
        stated = beyond & (limit != "") & ~(numeric & (condition == sign))
        if (unknown := beyond & ~stated & ~numeric).any():
            warn(
                f"{table.path}: {unknown.sum()} rows, the first on line {unknown.idxmax()}, lie beyond a "
                "limit that the file does not give, so they are missing. Fill in the limit to keep them."
            )
        value = value.mask(beyond & numeric, sign + value).mask(stated, sign + limit).mask(unknown, "")
        unit = unit.mask(stated & (limit_unit != ""), limit_unit)
    unclear = (value == "") & (limit != "") & ~condition.isin(["", "not reported"])
    if unclear.any():
        warn(
            f"{table.path}: {unclear.sum()} rows, the first on line {unclear.idxmax()}, have a limit but no "
            f"value, and are missing. If they are non-detects, write 'Not Detected' under {layout.condition!r}."
        )
    return value.mask((value == "") & condition.str.contains(r"\b(?:dry|zeroflow)\b"), "Dry"), unit


def _unit(name: str, written: str, basis: str) -> tuple[str, str | None]:
    """The name and the unit. Nitrate "as N" and "as NO3" are kept apart by their names."""
    written = re.sub(r" ?@ ?25 ?C$", "", written, flags=re.IGNORECASE)
    if name == "ph" and written.lower() in ("", "none", "nu", "su", "ph"):
        return name, "1"
    if match := re.fullmatch(r"(.*?/l) +(?:as )?(\w+)", written, re.IGNORECASE):
        written, basis = match[1], match[2]
    unit, basis = _SPELLINGS.get(written.lower()) or as_unit(written), re.sub("(?i)^as ", "", basis)
    if unit and basis and basis.lower() not in ("none", _OWN_ELEMENT.get(name)):
        if name == "alkalinity" and (whole := as_unit(f"{unit} as {basis}")) and fits(name, whole):
            return name, whole
        name = f"{name}_as_{tidy(basis)}"
    return name, unit


def _variables(table: Table, layout: Layout) -> dict[str, Column]:
    """Each variable's values, by the lines that they are on."""
    options = table.options
    value, unit = _results(table, layout)
    label = _cells(table, layout.variable) if layout.variable else pd.Series(layout.value, value.index)
    if layout.variable:
        table.refuse(layout.variable, (label == "") & (value != ""), "names no variable. Fill it in.")
    keys = [label, unit, *(_cells(table, each) for each in (layout.basis, *layout.kinds))]
    groups = {key: cells for key, cells in value.groupby([each.rename(None) for each in keys]) if key[0]}
    asked = {ours: theirs for ours, theirs in options.columns.items() if ours not in ("time", "depth")}
    several = len({layout.name(split_header(key[0])[0], *key[3:]) for key in groups}) > 1
    if several and _among([*asked.values(), *options.units], layout.value):
        refuse_mixtures(table, [], also=[layout.variable, *layout.kinds])

    found: dict[str, list[Column]] = {}
    known, lacking = {layout.value, "depth", "time", *table.cells.columns}, {}
    for (text, written, basis, *kinds), cells in groups.items():
        bare, stated = split_header(text)
        own = layout.name(bare, *kinds) or "value"
        own += "_measured" * (own in ("depth", "time"))
        aliases = (text, own, layout.value)
        name = next((ours for ours, theirs in asked.items() if _among([theirs], *aliases)), None)
        name = name or own + "_other" * (own in asked)
        known |= {text, own, name}
        if options.only and not _among(options.only, name, *aliases):
            continue
        given = next((each for key, each in options.units.items() if _among([key], name, *aliases)), None)
        if not several and own in (tidy(text), shared_name(bare)) and name == own:
            # Whoever gives the unit of the column of values asks for that column, under its own name.
            name = tidy(layout.value) if _among(options.units, layout.value) else name
        written = written or stated or split_header(layout.value)[1] or ""
        name, its_unit = _unit(name, written, basis)
        if not its_unit and not written:
            its_unit = given
        if not its_unit:
            if (cells != "").any():
                rows = f"line {cells.index[0]}" + f" and {len(cells) - 1} more" * (len(cells) > 1)
                lacking[text, written] = f"{text!r} ({written or 'no unit'}, {rows})"
            continue
        column = table.with_cells(cells.to_frame(layout.value)).measured(layout.value, its_unit)
        column = replace(column, header=text)
        if given and not _converts(its_unit, given) and fits(name, its_unit):
            raise UnitError(
                f"{table.path}, line {cells.index[0]}: {layout.unit} gives {text!r} in {written}, but "
                f"`units` says {given!r}. Leave it out of `units`."
            )
        column = column.in_unit(given) if given and _converts(its_unit, given) else column
        if not fits(name, its_unit) and tidy(its_unit) in ("ppm", "ppb"):
            warn(
                f"{table.path}, line {cells.index[0]}: {text!r} in {written} is a share, not a mass per volume, so "
                f"those rows make the variable {name}_{tidy(its_unit)}. In fresh water, write mg/L for ppm and "
                "ug/L for ppb."
            )
        found.setdefault(name if fits(name, its_unit) else f"{name}_{tidy(its_unit)}", []).append(column)
    for argument, wanted in (("columns", [*asked.values(), *options.only]), ("units", options.units)):
        for key in wanted:
            if not _among(known, key):
                raise no_such_column(table.path, argument, key, known)
    if lacking or not found:
        message = (
            f"{table.path}: no unit is known for {', '.join(list(lacking.values())[:8]) or 'any row'}. "
            f"Correct the unit in the file, or give one that is absent, as in "
            f"units={{{next(iter(lacking), ['DOC'])[0]!r}: ...}}."
        )
        if not found:
            raise UnitError(message)
        warn(f"{message} Those rows are left out.")
    return {name: each for own, parts in found.items() for name, each in _in_one_unit(own, parts).items()}


def _among(keys: Iterable[str], *names: str) -> bool:
    return not {tidy(key) for key in keys}.isdisjoint(map(tidy, names))


def _converts(unit: str, wanted: str) -> bool:
    try:
        return unit == wanted or bool(np.isfinite(convert(1.0, unit, wanted)))
    except UnitError:
        return False


def _in_one_unit(name: str, parts: list[Column]) -> dict[str, Column]:
    """In the unit of most rows. Those that cannot be converted to it make a variable of their own."""
    joined: dict[str, Column] = {}
    for part in sorted(parts, key=lambda each: -len(each.values)):
        key = next((key for key, each in joined.items() if _converts(part.unit, each.unit)), None)
        if key is None:
            joined[f"{name}_{tidy(part.unit)}" if joined else name] = part
            continue
        first = joined[key]
        joined[key] = replace(
            first,
            values=pd.concat([first.values, part.in_unit(first.unit).values]),
            codes={
                code: first.codes.get(code, 0) + part.codes.get(code, 0)
                for code in {**first.codes, **part.codes}
            },
            censored=first.censored + part.censored,
        )
    return joined


def _depths(table: Table, layout: Layout) -> pd.Series:
    """Each row's depth in m, or NaN."""
    depth = pd.Series(np.nan, table.cells.index)
    for header, unit_header in layout.depths:
        if header not in table:
            continue
        values = table.measured(header, "m").values
        table.refuse(header, values < 0, "is negative. Count depths down from the surface.")
        given = next(
            (each for key, each in table.options.units.items() if _among([key], header, "depth")), ""
        )
        units = _cells(table, unit_header).replace("", split_header(header)[1] or given)
        for written, part in values.dropna().groupby(units):
            if not is_length(unit := as_unit(written)):
                raise UnitError(
                    f"{table.path}, line {part.index[0]}: no unit is known for {header!r}. "
                    + (f"Correct {written!r}." if written else f"Pass units={{{header!r}: ...}}.")
                )
            depth = depth.fillna(convert(part, str(unit), "m").round(9))
    return depth
