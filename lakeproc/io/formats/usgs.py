"""The RDB files of the US Geological Survey's gauges."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.io.formats.conventions import Meaning, Reading
from lakeproc.io.tables import layout
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import Table
from lakeproc.io.tables.text import read_text

# The header begins as the survey writes it, or else has the site's number and a series in any order.
HEADER = re.compile(
    r'^(?= *"?agency_cd"? *[\t,;] *"?site_no\b|(?!["\s]*#)(?=.*\bsite_no\b)(?=.*\b\d+_\d{5}))'
    r"[^\t,;\n]*([\t,;])",
    re.IGNORECASE | re.MULTILINE,
)

# A parameter's code fixes its unit.
_PARAMETERS = {
    "00010": ("temperature", "degC"),
    "00011": ("temperature_fahrenheit", "degF"),
    "00020": ("air_temperature", "degC"),
    "00045": ("precipitation", "inch"),
    "00060": ("discharge", "ft3/s"),
    "00065": ("gage_height", "ft"),
    "00095": ("specific_conductance", "uS/cm"),
    "00300": ("oxygen", "mg/L"),
    "00400": ("ph", "1"),
}
_STATISTICS = {
    None: "",
    "00003": "",
    "00011": "",
    "00006": "",
    "00001": "_maximum",
    "00002": "_minimum",
    "00008": "_median",
}
_SERIES = re.compile(r"\d+_(\d{5})(?:_(\d{5}))?")
_WIDTH = re.compile(r"\d*[sdn]?", re.IGNORECASE)


def read_rdb(path: Path, options: Options) -> xr.Dataset:
    table = _one_site(path, options)
    for header in table.cells.columns:
        if f"{header}_cd" in table:
            # A limit, such as "<", is among the qualifiers and not beside the number.
            sign = table.text(f"{header}_cd").str.extract("([<>])", expand=False).fillna("")
            table.cells[header] = sign.where(table.text(header).str.match(r"-?[.,]?\d"), "") + table.text(
                header
            )
            dry = table.text(f"{header}_cd").str.contains(r"\b(?:dry|zfl)\b", case=False)
            table.cells[header] = table.text(header).mask(dry & (table.text(header) == ""), "Dry")
    reading = Reading(table, meaning)
    flags = reading.apply_flags(lambda header: f"{header}_cd", re.compile(r"[^\s:,]+").findall)
    reading.left_out = [
        header for header in reading.left_out if not header.lower().endswith(("_cd", "site_no"))
    ]
    return reading.dataset("USGS RDB", flags=flags).assign_attrs(site=table.text("site_no").iloc[0])


def meaning(header: str) -> Meaning | None:
    match = _SERIES.fullmatch(header)
    if not match or match[1] not in _PARAMETERS:
        return None
    name, unit = _PARAMETERS[match[1]]
    return Meaning(name + _STATISTICS.get(match[2], f"_{match[2]}"), unit)


def _one_site(path: Path, options: Options) -> Table:
    """Each site has a header of its own, with other columns, and below it a row of column widths."""
    text = read_text(path, options.encoding)
    delimiter = match[1] if (match := HEADER.search(text)) else "\t"
    layout.check_cells(path, text.count(delimiter))
    lines = ["" if line.lstrip('" ').startswith("#") else line for line in text.split("\n")]
    sites: dict[str, dict[tuple[str, ...], layout.Rows]] = {}
    names: tuple[str, ...] = ()
    at = 0
    for line, row in layout.split(path, lines, delimiter).items():
        if "site_no" in (lower := [cell.lower() for cell in row]):
            names, at = row, lower.index("site_no")
        elif names and not all(map(_WIDTH.fullmatch, row)):
            if len(row) <= at:
                raise InputError(f"{path}, line {line}: the row is cut short. Download the file again.")
            sites.setdefault(row[at], {}).setdefault(names, {})[line] = row
    if not sites:
        raise InputError(f"{path} has no rows of data. Check the site and the dates that you asked for.")
    where = {key.lower(): str(value).strip() for key, value in options.where.items()}
    site = where.pop("site_no", None)
    found = [each for each in sites if site is None or each.lstrip("0") == site.lstrip("0")]
    if len(found) != 1:
        raise InputError(
            f"{path} holds the sites {', '.join(sites)}. Choose one, as in where={{'site_no': {min(sites)!r}}}."
        )
    blocks = [layout.square(path, rows, names, delimiter) for names, rows in sites[found[0]].items()]
    options = replace(options, missing=(*options.missing, "Pr", "Pmp", "Tst"))
    return Table(path, pd.concat(blocks).fillna(""), delimiter, options).where(where)
