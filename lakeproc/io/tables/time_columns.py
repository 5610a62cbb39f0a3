"""Which columns of a table tell the time: one of stamps, a date and a clock, or a year and its parts."""

import re
from dataclasses import replace

import pandas as pd

from lakeproc.core.errors import InputError, warn
from lakeproc.io.tables.dates import looks_like_date, utc_offset
from lakeproc.io.tables.headers import tidy
from lakeproc.io.tables.table import MISSING, Table

CALENDAR = {
    **dict.fromkeys(("year", "yr", "year4", "yyyy"), "year"),
    **dict.fromkeys(("month", "mon", "mo"), "month"),
    **dict.fromkeys(("doy", "day_of_year", "yday", "daynum", "julian_day"), "doy"),
    **dict.fromkeys(("hour", "hr"), "hour"),
    "day": "day",
    "minute": "minute",
    "second": "second",
}
_DATE = re.compile(r"(?:sampl(?:e|ing)_?)?(?:date|date_?time|time_?stamp|time|day|datum|dato|data|fecha)")
_CLOCK = re.compile(r"(?:sampl(?:e|ing)_?|local_)?(?:time|time_of_day|hour|zeit|uhrzeit|heure|hora|tid)")
_NAMES_CLOCK = re.compile(r"time|hour|clock|zeit|heure|hora")
_OTHER_CLOCK = re.compile(r"end|stop|analy|lab|run|travel|residence|elapsed|sun|max|min|peak|incub")
_SUMMARY = r"(?i)(?:.* )?(?:average|mean|total|sum)"
_COMPACT_STAMP = r"^(\d{8})[Tt ]?(\d\d)(\d\d(?:\d\d)?)$"
_ZONE_COLUMNS = ("tz", "tz_cd", "timezone", "time_zone", "utc_offset")


def without_summaries(table: Table) -> Table:
    """Leave out a spreadsheet's subtotals: rows with no date, and with a label such as "June Average"."""
    cells = table.cells
    dated = [at for at in range(cells.shape[1]) if any(map(looks_like_date, cells.iloc[:3, at]))]
    if not dated:
        return table
    undated = cells[cells.iloc[:, dated[0]] == ""]
    lines = [
        line
        for line, *row in undated.itertuples()
        if any(re.fullmatch(_SUMMARY, cell) for cell in row) and not any(map(looks_like_date, row))
    ]
    if not lines:
        return table
    warn(
        f"{table.path}: {len(lines)} summary rows, the first on line {lines[0]}, have no date and are left out."
    )
    return table.rows(~cells.index.isin(lines))


def read_time(table: Table, chosen: str | None) -> tuple[pd.Series, list[str]]:
    """Each row's time, and the headers of the columns that it came from."""
    names = {header: _name(header) for header in table.cells.columns}
    first = table.cells.iloc[:20]
    dated = [header for header, cells in first.items() if any(map(looks_like_date, cells))]
    named = [header for header in dated if _DATE.fullmatch(names[header])]
    parts = {CALENDAR[name]: header for header, name in names.items() if name in CALENDAR}
    in_parts = "year" in parts and ("month" in parts or "doy" in parts)
    # A number such as 20200501 is a date only under a header that says so.
    written = [header for header in dated if not in_parts and not table.text(header).iloc[0].isdecimal()]
    found = [chosen] if chosen is not None else named or written
    if len(found) > 1:
        raise InputError(
            f"{table.path}: both {found[0]!r} and {found[1]!r} hold dates. "
            f"Say which, as in columns={{'time': {found[0]!r}}}."
        )
    if found:
        text, used = table.text(found[0]), found[:1]
    elif in_parts:
        text, used = _from_parts(table, parts)
    elif found := [header for header, name in names.items() if _DATE.fullmatch(name)]:
        text, used = table.text(found[0]), found[:1]  # parsing it names the fault
    else:
        raise InputError(
            f"{table.path} has no column of dates among {', '.join(map(repr, list(names)[:12]))}. Write dates "
            "as YYYY-MM-DD, and say which column holds them, as in columns={'time': 'Visit'}."
        )

    date = " + ".join(used)
    clocks = [header for header in names if header not in (*used, *dated) and _is_clock(table, header)]
    clocks = clocks or _other_clock(table, [header for header in names if header not in (*used, *dated)])
    if clocks and re.fullmatch(r"\d{5}", text.iloc[0]):  # a count of days, and the time of day beside it
        text = Table(table.path, text.to_frame(date), "", replace(table.options, timezone=None)).dates(date)
        text, table = text.dt.strftime("%Y-%m-%d"), table.with_cells(table.cells)
        table.options = replace(table.options, time_units=None)
    if clocks and not text.str.contains(r"[1-9]\d?:\d\d|:[1-5]\d|:0[1-9]").any():
        times, sources = _times_of_day(table, clocks[0], parts)
        text = (text.str.replace(r"[ T]00:00(:00)?$", "", regex=True) + " " + times).str.strip()
        used += sources
    zone_columns = [header for header, name in names.items() if name in _ZONE_COLUMNS]
    for header in zone_columns:  # A date alone has no zone, and a colon is what tells the others from it.
        text = text.str.replace(_COMPACT_STAMP, r"\1 \2:\3", regex=True)
        text = text.mask(text.str.contains(":"), text + " " + table.text(header))
    below = [words for header, words in table.headers if header in (*used, *zone_columns)]
    stamps = Table(table.path, text.to_frame(date), table.delimiter, table.options)
    return stamps.dates(date, zone=_zone(" ".join([*used, *below]))), [*used, *zone_columns]


def _is_clock(table: Table, header: str) -> bool:
    if tidy(header) == "hr":  # which is also relative humidity in French and Spanish
        return bool(table.text(header).str.fullmatch(r"(?:[01]?\d|2[0-4])(?::?[0-5]\d)?").all())
    return _CLOCK.fullmatch(_name(header)) is not None


def _other_clock(table: Table, headers: list[str]) -> list[str]:
    """The column under a header such as "Time_hr_dst", if it alone holds times of day."""
    found = [
        header
        for header in headers
        if _NAMES_CLOCK.search(tidy(header))
        and not _OTHER_CLOCK.search(_name(header))
        and (clock := table.text(header).str.match(r"(?:[01]?\d|2[0-4]):[0-5]\d")).any()
        and (clock | table.text(header).str.lower().isin(MISSING)).all()
    ]
    return found if len(found) == 1 else []


def _times_of_day(table: Table, clock: str, parts: dict[str, str]) -> tuple[pd.Series, list[str]]:
    """Each row's as hh:mm or empty, and the headers of the columns that it came from."""
    times, used = table.text(clock), [clock]
    if CALENDAR.get(_name(clock)) == "hour" and times.str.fullmatch(r"\d\d?").all():
        if "minute" not in parts:
            return times + ":00", used
        for header in (parts[each] for each in ("minute", "second") if each in parts):
            cells = table.text(header).str.replace(r"^(\d)(?!\d)", r"0\1", regex=True)
            table.refuse(
                header, ~cells.str.fullmatch(r"[0-5]\d(?:[.,]\d+)?"), "is not from 0 to 59. Correct it."
            )
            times, used = times + ":" + cells, [*used, header]
    times = times.str.replace(r"^(\d\d?)[.h]?(\d\d)$", r"\1:\2", regex=True)
    times = times.mask(times.str.lower().isin(MISSING), "")
    table.refuse(clock, ~times.str.match(r"\d\d?:\d\d|$"), "is no time of day. Write it as hh:mm.")
    return times, used


def _zone(header: str) -> str:
    """The time zone in such as "Date Time, GMT-05:00"."""
    words = re.findall(r"[A-Za-z]{3,}(?: ?[+-]\d\d?(?::?\d\d)?)?", header)
    return next((word for word in words if utc_offset(word) is not None), "")


def _name(header: str) -> str:
    return tidy(re.sub(r"[(\[].*", "", header).replace(_zone(header), ""))


def _from_parts(table: Table, parts: dict[str, str]) -> tuple[pd.Series, list[str]]:
    """Each row's date as text, and the headers of the columns that it came from."""
    year = table.text(parts["year"])
    table.refuse(parts["year"], ~year.str.fullmatch(r"[12]\d{3}"), "is no year. Write all four digits.")
    if "month" in parts and ("day" in parts or "doy" not in parts):
        used = [parts[each] for each in ("year", "month", "day") if each in parts]
        text = year + "-" + table.text(parts["month"]) + "-" + (table.text(used[2]) if used[2:] else "1")
    else:
        used = [parts["year"], parts["doy"]]
        days = table.numbers(parts["doy"], minimum=1, maximum=367, required=True)
        stamps = year.to_numpy("datetime64[s]") + ((days.to_numpy() - 1) * 86400).round().astype("m8[s]")
        text = pd.Series(stamps.astype(str), year.index)
        table.refuse(parts["doy"], text.str[:4] != year, "is past the end of its year. Correct it.")
    return text, used
