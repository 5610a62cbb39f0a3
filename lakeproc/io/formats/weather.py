"""Daymet's table for one pixel, and the forcing of the lake model Simstrat."""

import re

import numpy as np

from lakeproc.core.errors import InputError, warn
from lakeproc.io.formats.conventions import Reading
from lakeproc.io.formats.declared import Format
from lakeproc.io.tables.table import Table

_SECONDS_PER_DAY = 86400


def _whole_years(table: Table, above: str) -> Table:
    header = next(each for each in table.cells if each.casefold() == "year")
    table.cells[header] = table.text(header).str.replace(r"[.,]0+$", "", regex=True)
    return table


def _daily_means(reading: Reading) -> None:
    """Daymet's radiation is a mean over the hours of daylight, and not over the day."""
    light, length, high, low = map(reading.columns.get, ("srad", "dayl", "tmax", "tmin"))
    if light and length:
        mean = light.values * length.in_unit("s").values / _SECONDS_PER_DAY
        reading.derive("shortwave", mean, light.unit, f"{light.header} * {length.header} / 86400 s")
    elif light:
        warn(
            f"{reading.table.path} gives no shortwave, because srad is a mean over daylight and the length "
            "of the day is missing. Download it again with dayl."
        )
    if high and low:
        mean = (high.values + low.in_unit(high.unit).values) / 2
        reading.derive("air_temperature", mean, high.unit, f"({high.header} + {low.header}) / 2")


def with_tabs(text: str) -> str:
    """Put tabs between Simstrat's columns. Spaces separate them, but also occur in headers such as "u [m/s]"."""
    header, *rows = text.split("\n")
    if re.search(r'[,;|"]', header) or not header.rstrip().endswith(("]", ")")):
        return text
    names = re.findall(r"\S.*?[\])]", header)
    return "\n".join(
        ["\t".join(names), *("\t".join(row.split()) if "\t" not in row else row for row in rows)]
    )


def _counted_days(table: Table, above: str) -> Table:
    if not table.options.time_units:
        raise InputError(
            f"{table.path} counts days from a year that it does not state. Look up 'Reference year' (or "
            "'Start year') in Simstrat's .par file, and pass it as in time_units='days since 1981-01-01'."
        )
    table.cells = table.cells.rename(columns=lambda header: re.sub(r"^[tT](?= .d.$)", "Time", header))
    return table


def _wind_speed(reading: Reading) -> None:
    if (east := reading.columns.get("u")) and (north := reading.columns.get("v")):
        speed = np.hypot(east.values, north.in_unit(east.unit).values)
        reading.derive("wind_speed", speed, east.unit, f"{east.header} and {north.header}")


FORMATS = (
    Format(
        "Daymet",
        mark=r'^(?=(?:.*[,;|\t])?[ "]*year[ "]*(?:[,;|\t]|$))(?=.*\byday\b).*\b(?:dayl|prcp|srad|swe|tmax|tmin|vp) \(',
        parts=r"(?P<label>.+?) *\((?P<unit>.*)\)",
        timed=_whole_years,
        derive=_daily_means,
    ),
    Format(
        "Simstrat forcing",
        mark=r"^(?=.*\bt(?:ime)? [\[(]d[\])])(?=.*\bu(?:10)? [\[(]m/s).*\bv(?:10)? [\[(]m/s",
        names={
            **{"u10": "u", "v10": "v", "tair": "air_temperature", "f?sol": "shortwave"},
            **{"vap": "vapour_pressure", "cloud": "cloud_cover"},
        },
        rewrite=lambda above, text: with_tabs(text),
        timed=_counted_days,
        derive=_wind_speed,
    ),
)
