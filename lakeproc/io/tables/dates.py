"""Dates, clock times and time zones as people write them."""

import calendar
import datetime
import re
import zoneinfo
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lakeproc.core.errors import InputError, warn
from lakeproc.io.tables.options import Options

Refuse = Callable[[pd.Series, str], None]

_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number for number, name in enumerate(_ENGLISH.split(), 1) for spelling in (name, name[:3])
} | {"sept": 9}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_HOURS_EAST = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"akst": -9, "akdt": -8, "hst": -10, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"ast": -4, "adt": -3, "nst": -3.5, "ndt": -2.5, "hast": -10, "hadt": -9, "hdt": -9},
    **{"sst": -11, "chst": 10, "gst": 10},  # Samoa and Guam
}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?")
_STAMP = re.compile(r"(.*?)(?:(?:[t_]|,? )(\d\d?:\d\d.*)|(?<=^\d{8})[t ]?(\d{4}(?:\d\d)?(?:[z+-].*)?))?")
_CLOCK = re.compile(r"(\d\d?):?([0-5]\d)(?::?([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(.*)")
_REMEDY = "Write dates as YYYY-MM-DD or YYYY-MM-DD hh:mm."
_COUNT = r"-?\d+(?:[.,]\d+)?"
_SECONDS_IN = {"day": 86400, "hour": 3600, "minute": 60, "second": 1, "millisecond": 0.001}
_SPREADSHEET, _UNIX = "days since 1899-12-30", "seconds since 1970-01-01"
_SERIAL_DATES = 29221, 51136  # 1980 to 2039, in a spreadsheet's count
_CENTURY_TURNS = 50  # 49 is 2049, and 50 is 1950
_EPOCH = datetime.date(1970, 1, 1).toordinal()


def looks_like_date(cell: str) -> bool:
    return any(_day(_parts(cell)[0], order) is not None for order in ("dmy", "mdy", "ymd"))


def parse_dates(text: pd.Series, options: Options, refuse: Refuse, zone: str = "") -> pd.Series:
    """Time stamps without a zone. `zone` is that of the stamps that state none."""
    if units := options.time_units or _serial_dates(text):
        text = _counted(text, units, refuse)
    written, clocks = zip(*map(_parts, text.tolist()), strict=True)
    days = _days(pd.Series(written, text.index, object), options, refuse)
    codes, distinct = pd.factorize(np.array(clocks, object))
    seconds, offsets, valid = (pd.Series(each[codes], text.index) for each in _clocks(distinct).T)
    refuse(valid == 0, "has no time of day and zone that can be read. Write hh:mm, or hh:mm+01:00.")
    micros = days.astype("int64") * 86_400_000_000 + (seconds * 1e6).round().astype("int64")
    stamps = pd.Series(micros.to_numpy().astype("datetime64[us]").astype("datetime64[ns]"), text.index)
    undated = pd.Series(np.array(clocks, object) == "", text.index)
    if offsets.notna().any() and undated.any():  # A date without a time names a day, in any zone.
        timed = _standard_time(stamps[~undated], offsets[~undated], options.timezone, refuse)
        stamps[~undated] = timed
        stamps.attrs = timed.attrs
        return stamps.rename(text.name)
    if (stated := utc_offset(zone)) is not None:
        offsets = offsets.fillna(stated)
    return _standard_time(stamps, offsets, options.timezone, refuse).rename(text.name)


def _serial_dates(text: pd.Series) -> str | None:
    """The units of a spreadsheet's dates that have lost their format, if the column holds such."""
    if not all(re.fullmatch(r"\d{5}(?:[.,]\d+)?", cell) for cell in text):
        return None
    days = text.str[:5].astype(int)
    if not days.between(*_SERIAL_DATES).all():
        return None
    date = datetime.date(1899, 12, 30) + datetime.timedelta(int(days.iloc[0]))
    warn(
        f"The column {text.name!r} is read as a spreadsheet's count of days, so {text.iloc[0]} is {date}. "
        f"To confirm that or to give another origin, pass time_units={_SPREADSHEET!r}."
    )
    return _SPREADSHEET


def _counted(text: pd.Series, units: str, refuse: Refuse) -> pd.Series:
    """Counts from an origin, as written dates. Unix time is in UTC."""
    match = re.fullmatch(
        rf"({'|'.join(_SECONDS_IN)})s? since (\d{{4}}-.*)", str(units).strip(), re.IGNORECASE
    )
    try:
        origin = pd.Timestamp(match[2] if match else "no date")
    except ValueError:
        origin = None
    if not match or origin is None:
        raise InputError(f"`time_units` is written like 'days since 1981-01-01' or {_UNIX!r}, not {units!r}.")
    refuse(~text.str.fullmatch(_COUNT), f"is no number of {units}. Correct it, or leave out `time_units`.")
    step = _SECONDS_IN[match[1].lower()]
    start = calendar.timegm(origin.to_pydatetime().timetuple())
    # A fraction of a day is seldom written exactly, so it is rounded to the second.
    seconds = (text.str.replace(",", ".").astype(float) * step).round(0 if step > 1 else 3) + start
    refuse(seconds.abs() > 9e9, f"is centuries away as {units}. Correct `time_units`.")
    zone = origin.strftime("%z") or ("z" if start == 0 and step <= 1 else "")
    stamps = (seconds * 1000).round().to_numpy("int64").astype("datetime64[ms]").astype(str)
    return (pd.Series(stamps, text.index) + zone).rename(text.name)


def utc_offset(zone: str) -> float | None:
    """Seconds east of Greenwich, from such as "CST", "+01:00" or "UTC-6"."""
    zone = zone.strip().lower()
    if match := _OFFSET.fullmatch(zone):
        seconds = int(match[2]) * 3600 + int(match[3] or 0) * 60
        return None if seconds > 14 * 3600 else -seconds if match[1] == "-" else seconds
    return _HOURS_EAST[zone] * 3600 if zone in _HOURS_EAST else None


def _parts(cell: str) -> tuple[str, str]:
    match = _STAMP.fullmatch(" ".join(cell.lower().split()))
    assert match
    return match[1], match[2] or match[3] or ""


def _day(text: str, order: str) -> int | None:
    """Days since 1970. `order` applies where neither a month's name nor a leading year settles it."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    if not re.fullmatch(r"[a-z0-9 ,./-]{6,30}", text):
        return None
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if re.fullmatch(r"\d{4}-\d\d|[a-z]+[ -]\d{4}", text):
        parts.insert(2 if parts[0].isdigit() else 1, "1")
    if len(parts) != 3:
        return None
    if parts[0] in _MONTHS:
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1] in _MONTHS:
        order = "dmy"
    year, month, day = (parts[order.index(each)] for each in "ymd")
    try:
        number = int(year) + (0 if len(year) != 2 else 2000 if int(year) < _CENTURY_TURNS else 1900)
        date = datetime.date(number, _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date.toordinal() - _EPOCH if pd.Timestamp.min.year < number < pd.Timestamp.max.year else None


def _days(text: pd.Series, options: Options, refuse: Refuse) -> pd.Series:
    dayfirst = options.dayfirst
    codes, distinct = pd.factorize(text)

    def each_row(values: list[Any], kind: type) -> pd.Series:
        return pd.Series(np.array(values, kind)[codes], text.index)

    unclear = each_row([bool(re.search(r"(?<!\d)\d\d?\W+\d\d?\W+\d", each)) for each in distinct], bool)
    orders = ["dmy", "mdy", "ymd"] if dayfirst is None else ["dmy" if dayfirst else "mdy"]
    if options.yearfirst is not None:
        orders = ["ymd"] if options.yearfirst else orders[:2]
    readings = [
        each_row([_day(each, order) for each in distinct], float)
        for order in (orders if unclear.any() else orders[:1])
    ]
    days, *rivals = sorted(readings, key=lambda each: each.isna().sum())
    if days.isna().any() and all(re.fullmatch(_COUNT, each) for each in distinct):
        digits = len(re.split("[.,]", text[days.isna().idxmax()])[0])
        unit = {9: "seconds", 10: "seconds", 12: "milliseconds", 13: "milliseconds"}.get(digits, "days")
        origin = "YYYY-MM-DD" if unit == "days" else "1970-01-01"
        refuse(
            days.isna(),
            f"is not a date. If it is a count of {unit}, say from when, as in "
            f"time_units='{unit} since {origin}'. Otherwise: {_REMEDY}",
        )
    form = "the form of the others" if dayfirst is None else f"the order that dayfirst={dayfirst} says"
    form = "the order that yearfirst=True says" if options.yearfirst else form
    refuse(days.isna(), f"is not a date, or not in {form}. {_REMEDY}")
    # A spreadsheet that expects the other order converts the dates that it can, wrongly, and leaves the rest.
    refuse(unclear != unclear.iloc[0], f"is not in the form of the others. {_REMEDY}")
    arguments = {"dmy": "dayfirst=True", "mdy": "dayfirst=False", "ymd": "yearfirst=True"}
    for rival in rivals:
        if rival.notna().all() and (days != rival).any():
            choices = " or ".join(
                f"{arguments[order]} (for {_span(each)})"
                for order, each in zip(orders, readings, strict=True)
                if each.notna().all()
            )
            refuse(days != rival, f"could have the day or the month first, or the year. Pass {choices}.")
    if dayfirst is not None and options.yearfirst is None and unclear.any():
        other = each_row([_day(each, "ymd") for each in distinct], float)
        if other.notna().all() and np.ptp(days.to_numpy()) > 20 * np.ptp(other.to_numpy()):
            warn(
                f"With dayfirst={dayfirst}, the dates run from {_span(days)}. If the year comes first, they "
                f"run from {_span(other)}: then pass yearfirst=True in its place."
            )
    return days


def _span(days: pd.Series) -> str:
    return " to ".join(str(np.datetime64(int(each), "D")) for each in (days.min(), days.max()))


def _clocks(clocks: np.ndarray) -> np.ndarray:
    """For each: the seconds since midnight, the offset from UTC or NaN, and whether it could be read."""
    found = np.tile([0.0, np.nan, 0.0], (len(clocks), 1))
    for row, clock in zip(found, clocks, strict=True):
        if match := _CLOCK.fullmatch(clock or "0:00"):
            hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
            row[0] = hour * 3600 + int(match[2]) * 60 + float((match[3] or "0").replace(",", "."))
            row[1] = offset = utc_offset(match[5])
            on_the_dial = int(match[1]) <= 12 if match[4] else row[0] <= 86400
            row[2] = on_the_dial and (offset is not None or not match[5])
    return found


def _zone(name: str) -> datetime.tzinfo:
    if (offset := utc_offset(str(name))) is not None:
        return datetime.timezone(datetime.timedelta(seconds=offset))
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, TypeError, OSError):
        raise InputError(
            f"There is no time zone {name!r}. Write it like 'America/Chicago' or 'UTC-06:00'."
        ) from None


def _standard_time(stamps: pd.Series, offsets: pd.Series, timezone: str | None, refuse: Refuse) -> pd.Series:
    """A clock that does not jump: that of winter in the given zone, or else in the file's own."""
    utc = stamps - pd.to_timedelta(offsets, unit="s")
    if timezone is not None:
        zone, year = _zone(timezone), stamps.max().year
        seasons = (datetime.datetime(year, month, 1, tzinfo=zone) for month in (1, 7))
        standard = min(calendar.timegm(each.timetuple()) - each.timestamp() for each in seasons)
        # A column of dates alone names days, which no clock change moves.
        if offsets.notna().any() or (stamps != stamps.dt.normalize()).any():
            if offsets.isna().any():
                utc = utc.fillna(_from_wall_clock(stamps[offsets.isna()], zone, refuse))
            stamps = utc + pd.Timedelta(seconds=standard)
    elif offsets.notna().any():
        standard = offsets.min()
        if offsets.max() > standard:
            remedy = "Pass the lake's, as in timezone='America/Chicago'."
            refuse(offsets.isna(), f"has no time zone, but other rows have several. {remedy}")
            refuse(offsets > standard + 3600, f"is in another time zone than other rows. {remedy}")
            stamps = utc + pd.Timedelta(seconds=standard)
    else:
        return stamps
    stamps.attrs["timezone"] = str(datetime.timezone(datetime.timedelta(seconds=standard)))
    return stamps


def _from_wall_clock(stamps: pd.Series, zone: datetime.tzinfo, refuse: Refuse) -> pd.Series:
    try:
        local = stamps.dt.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except Exception:  # the rows' order does not tell; the error's class differs between versions of pandas
        local = stamps.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    refuse(
        local.isna(),
        f"falls in the hour that the clocks of {zone} skip or repeat. Add its offset, as in 01:30-05:00, "
        "or, if the logger kept one time all year, pass that, as in timezone='UTC-06:00'.",
    )
    return local.dt.tz_convert(None)
