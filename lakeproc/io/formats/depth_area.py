"""A table of depth and area. Simstrat's is one, with heights in place of depths."""

import re
from dataclasses import replace
from pathlib import Path

import xarray as xr

from lakeproc.core.errors import UnitError, warn
from lakeproc.io.formats.conventions import Meaning, Reading
from lakeproc.io.formats.weather import with_tabs
from lakeproc.io.tables.dates import looks_like_date
from lakeproc.io.tables.headers import split_header, tidy
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import read_table
from lakeproc.io.tables.text import read_text

_NAMES = {"depth": "depth", "depths": "depth", "z": "depth", "area": "area", "areas": "area"}
_HEADER = re.compile(
    r"^(?=.*\b(?:depths?|z)(?![a-z]))(?=.*\bareas?(?![a-z]))(?!(?:.*\n){0,3}.*(?:date|time|year|day))",
    re.IGNORECASE | re.MULTILINE,
)


def is_depth_and_area(start: str) -> bool:
    """Whether a header names both, above numbers among which there is no date."""
    match = _HEADER.search(start)
    return match is not None and not any(
        map(looks_like_date, re.split(r'[,;|\t"\n]', start[match.start() :])[:200])
    )


def read_depth_and_area(path: Path, options: Options) -> xr.Dataset:
    text = read_text(path, options.encoding)
    start = match.start() if (match := _HEADER.search(text)) else 0
    text = "\n" * text.count("\n", 0, start) + with_tabs(text[start:])
    table = read_table(path, options, notes=True, text=text)
    meanings = {}
    for header in table.cells:
        label, unit = split_header(re.sub(r"^z(?=_)", "depth", header.lower()))
        if name := _NAMES.get(tidy(label)):
            meanings[header.casefold()] = Meaning(name, unit)
    reading = Reading(table, meanings.get, timed=False)
    if not {"depth", "area"} <= reading.columns.keys():
        raise UnitError(
            f"{path} needs a depth and an area, each with its unit. Write the headers as 'Depth (m)' and "
            "'Area (m2)', or pass `units` and `columns`."
        )
    written = table.text(reading.columns["area"].header)
    grouped = written[written != "0"].str.fullmatch(r"[1-9]\d{0,2}\.\d{3}").all()
    if grouped and not options.decimal and reading.columns["area"].in_unit("m2").values.max() < 1000:
        warn(
            f"{path}: the area {written.iloc[0]!r} is read with a decimal point, which makes a very small lake. "
            "Pass decimal=',' if the point groups thousands, or else decimal='.'."
        )
    heights = reading.columns["depth"].values
    area = reading.columns["area"].values
    if heights.min() < 0 and area[heights.idxmin()] < area[heights.idxmax()]:
        # Heights count up from the surface, so any above 0 are on the shore.
        if (dry := heights > 0).any():
            if not (heights == 0).any():
                table.refuse(reading.columns["depth"].header, dry, "is above the surface. Add a row for 0.")
            warn(f"{path}: {dry.sum()} rows are above the surface, which is at 0, and are left out.")
            reading = Reading(table.rows(~dry), meanings.get, timed=False)
        reading.columns["depth"] = replace(reading.columns["depth"], values=0.0 - heights[~dry])
    return reading.dataset("depth and area")
