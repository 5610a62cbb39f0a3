"""The files of loggers, sondes and CTDs."""

import re
from dataclasses import replace

import pandas as pd

from lakeproc.core.errors import InputError, warn
from lakeproc.io.formats.declared import Format, with_times
from lakeproc.io.tables.table import Table

_DATE = r"^(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d?)\b"
_ORDERS = {"month": "%m %d %y", "day": "%d %m %y", "year": "%y %m %d"}


def _hobo_clock(above: str, text: str) -> str:
    """A Chinese Windows writes the half of the day first, and a word after each number."""
    for word, half in (("上午", "AM"), ("下午", "PM")):
        text = re.sub(rf"{word} ?(\d+)[時时:](\d+)[分:](\d+)秒?", rf"\1:\2:\3 {half}", text)
    return text


def _hobo_dates(table: Table, above: str) -> Table:
    """HOBOware writes dates in any of three orders. A logger's days follow each other in only one of them."""
    for header, cells in list(table.cells.items()):
        if re.search(r"GMT ?\d", header, re.IGNORECASE):
            raise InputError(f"{table.path}: the zone in {header!r} has no sign. Write it as in GMT-05:00.")
        if not re.match(_DATE, cells.iloc[0]):
            continue
        written = cells.str.extract(_DATE).fillna("")
        days = written[0] + " " + written[1] + " " + written[2]
        readings = {}
        for first, form in _ORDERS.items():
            form = form.replace("%y", "%Y") if len(written.iloc[0, 2]) == 4 else form
            dates = pd.to_datetime(days, format=form, errors="coerce")
            steps = dates.drop_duplicates().sort_values().diff().dropna()
            if dates.notna().all() and (steps == pd.Timedelta(days=1)).mean() > 0.5:
                readings[first] = dates
        if len(readings) == 1:
            [(first, dates)] = readings.items()
            if (said := table.options.dayfirst) is not None and first != ("day" if said else "month"):
                warn(
                    f"{table.path}: the days follow each other only with the {first} first, so they are read "
                    f"that way, in spite of dayfirst={said}."
                )
            table.cells[header] = dates.dt.strftime("%Y-%m-%d") + cells.str.replace(_DATE, "", regex=True)
    return table


def _minidot_times(table: Table, above: str) -> Table:
    """Both the logger's daily files and the joined file count seconds since 1970 in UTC."""
    header = next(each for each in table.cells if re.match(r"time \(sec|unix", each, re.IGNORECASE))
    seconds = table.numbers(header, minimum=0, maximum=2**32, required=True)
    return with_times(table, pd.to_datetime(seconds, unit="s"), "Time (UTC)", instead_of=header)


def _kor_dates(table: Table, above: str) -> Table:
    """The header of the dates states their order."""
    stated = re.search(r"date \(([md])", " ".join(table.cells.columns), re.IGNORECASE)
    if stated and table.options.dayfirst is None:
        table.options = replace(table.options, dayfirst=stated[1].lower() == "d")
    return table


def _castaway_time(table: Table, above: str) -> Table:
    stated = re.search(r'Cast time \(UTC\)[\s",;|]*([^",;|\t\n]*)', above, re.IGNORECASE)
    return with_times(table, stated[1].strip() if stated else "", "Time (UTC)")


def _seabird_header(above: str, text: str) -> str:
    """Write a header in place of the line *END*. Sea-Bird names each column on a line of its own above it."""
    names = re.findall(r"^# name \d+ = (.*?)\s*$", above, re.MULTILINE)
    rows = ("\t".join(line.split()) for line in text.split("\n")[1:])
    return "\n".join(["\t".join(names), *rows])


def _seabird_times(table: Table, above: str) -> Table:
    stated = re.search(r"^# start_time = (\w{3} +\d+ \d{4} [\d:]{8})(.*)", above, re.MULTILINE)
    start = pd.to_datetime(stated[1] if stated else "", format="%b %d %Y %H:%M:%S", errors="coerce")
    if not stated or pd.isna(start):
        raise InputError(f"{table.path} has no time. Add a line like '# start_time = Jul 15 2021 14:05:00'.")
    # Each column that may tell the time: when its count begins, and the seconds in one step of it
    clocks = {
        "timeK": (pd.Timestamp("2000-01-01"), 1),
        **dict.fromkeys(("timeJ", "timeJV2", "timeSCP"), (pd.Timestamp(start.year - 1, 12, 31), 86400)),
        **{"timeS": (start, 1), "timeM": (start, 60), "timeH": (start, 3600)},
    }
    headers = {header.partition(":")[0]: header for header in table.cells}
    if code := next((each for each in clocks if each in headers), None):
        origin, seconds = clocks[code][0], table.numbers(headers[code], required=True) * clocks[code][1]
    else:
        interval = re.search(r"^# interval = seconds: ([\d.]+)", above, re.MULTILINE)
        rows = pd.Series(range(len(table.cells)), table.cells.index)
        origin, seconds = start, rows * (float(interval[1]) if interval else 0.0)
    header = "Time (UTC)" if re.search("UTC|NMEA", stated[2]) else "Time"
    return with_times(table, origin + pd.to_timedelta(seconds.round(), unit="s"), header)


FORMATS = (
    Format(
        "HOBO",
        mark=r"\(LGR S/N|Date Time, GMT ?[+-]\d.*, °[CF]",
        parts=r"(?P<label>[^,(]+), *(?P<unit>[^(#]+?) *(?:\(|#|$)",
        names={"do_conc": "oxygen", "溫度|温度|temperatur|temperatura": "temperature"},
        ignored="#?",
        missing=("-888.88",),
        rewrite=_hobo_clock,
        timed=_hobo_dates,
    ),
    Format(
        "miniDOT",
        mark=r"^(?=.*Time \(sec\)).*\bDO \(mg/l\)|^(?=.*Unix.Timestamp).*UTC_Date_&_Time",
        parts=r"(?P<label>.+?) *\((?P<unit>.*)\)",
        names={"t": "temperature", "bv": "battery"},
        ignored=r"q(?: \(\))?|.*[ _]time|",
        timed=_minidot_times,
    ),
    Format(
        "YSI KOR",
        mark=r"^(?=.*Date \([MDY/.-]+\))(?=.*Time \(HH?:mm:ss).*(?:\bODO\b|\bSpCond\b|Fract\. Sec)",
        parts=r"(?P<label>.+?) \(?(?P<unit>% ?\w*|psu|[FN][NT]U|RFU|m?V|volt|mmHg|m|ft)\)?$",
        ignored=r"time \(fract.*|",
        profiles=True,
        timed=_kor_dates,
    ),
    Format(
        "Campbell TOA5",
        mark=r"^\W*TOA5\b.*\n\s*.*\bTIMESTAMP\b|^\W*TIMESTAMP\b(?=.*\n\W*TS\b)",
        # The names that Short Cut gives, with the suffix of a mean or a total
        names={
            r"(?:rain|precip)(?:fall|itation)?(?:_mm|_in)?(?:_tot)?": "precipitation",
            r"air_?t(?:c|f|emp)?(?:_c)?(?:_avg)?": "air_temperature",
            r"ws_(?:ms|mph)(?:_avg|_s_wvt)?": "wind_speed",
            r"slrk?w(?:_avg)?": "shortwave",
        },
        ignored="record|",
        missing=("INF", "-INF", "-7999"),
    ),
    Format(
        "CastAway",
        mark=r"% Cast time \(UTC\)(?s:.*?)Temperature \(",
        parts=r"(?P<label>.+?) *\((?P<unit>.*)\)",
        names={"pressure": "water_pressure"},
        ignored=r"time \(seconds\)|",
        profiles=True,
        timed=_castaway_time,
    ),
    Format(
        "Sea-Bird",
        mark=r"^# name 0 = (?s:.*?)^\*END\*",
        # As in "t090C: Temperature [ITS-90, deg C]". A second sensor has ", 2" in its label.
        parts=r"[^:]*: *(?P<label>[^\[]+?) *\[(?:[^\]]*, *)?(?P<unit>[^\]]*)\]",
        names={
            "oxygen_sbe_[46]3": "oxygen",
            "pressure(?:_strain_gauge|_digiquartz)?": "water_pressure",
            "ph_ph": "ph",
        },
        ignored=r"(?:time\w+|flag|scan|nbin):.*|",
        missing=("-9.990e-29",),
        profiles=True,
        rewrite=_seabird_header,
        timed=_seabird_times,
    ),
)
