"""Which columns of a table tell the time: one of stamps, a date and a clock, or a year and its parts."""

import re

import pandas as pd

from lakeproc.core.errors import InputError
from lakeproc.io.dates import looks_like_date, utc_offset
from lakeproc.io.headers import tidy
from lakeproc.io.tables import Table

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
_ZONE_COLUMNS = ("tz", "tz_cd", "timezone", "time_zone", "utc_offset")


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
        date, used = found[0], found[:1]
    elif in_parts:
        table, date, used = _from_parts(table, parts)
    elif found := [header for header, name in names.items() if _DATE.fullmatch(name)]:
        date, used = found[0], found[:1]  # parsing it names the fault
    else:
        raise InputError(
            f"{table.path} has no column of dates among {', '.join(map(repr, list(names)[:12]))}. Write dates "
            "as YYYY-MM-DD, and say which column holds them, as in columns={'time': 'Visit'}."
        )

    clocks = [header for header, name in names.items() if header not in used and _CLOCK.fullmatch(name)]
    has_clock = table.text(date).str.contains(r"[1-9]\d?:\d\d|:[1-5]\d|:0[1-9]").any()
    clock = next((header for header in clocks if header not in dated and not has_clock), None)
    cells = table.cells.copy(deep=False)
    if clock is not None:
        used.append(clock)
        if names[clock] == "hour" and table.text(clock).str.fullmatch(r"\d\d?").all():
            minutes = table.text(parts["minute"]).str.zfill(2) if "minute" in parts else "00"
            cells[clock] = table.text(clock) + ":" + minutes
    for header in (header for header, name in names.items() if name in _ZONE_COLUMNS):
        used.append(header)
        stamp = table.text(date) if clock is None else cells[clock]
        cells[date if clock is None else clock] = stamp.mask(
            stamp.str.contains(":"), stamp + " " + table.text(header)
        )
    below = [
        cell for row in table.subheaders[:1] for name, cell in zip(names, row, strict=False) if name in used
    ]
    table = Table(table.path, cells, table.delimiter, table.options)
    return table.dates(date, clock=clock, zone=_zone(" ".join([date, clock or "", *below]))), used


def _zone(header: str) -> str:
    """The time zone in such as "Date Time, GMT-05:00"."""
    words = re.findall(r"[A-Za-z]{3,}(?: ?[+-]\d\d?(?::?\d\d)?)?", header)
    return next((word for word in words if utc_offset(word) is not None), "")


def _name(header: str) -> str:
    return tidy(re.sub(r"[(\[].*", "", header).replace(_zone(header), ""))


def _from_parts(table: Table, parts: dict[str, str]) -> tuple[Table, str, list[str]]:
    """The table with one more column, of dates."""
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
    header = " + ".join(used)
    cells = table.cells.assign(**{header: text})
    return Table(table.path, cells, table.delimiter, table.options, table.subheaders), header, used
