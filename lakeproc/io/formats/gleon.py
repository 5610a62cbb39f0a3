"""The buoy files of GLEON, as rLakeAnalyzer and LakeMetabolizer read them."""

import re
from pathlib import Path

import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.io.formats.conventions import Meaning, Reading
from lakeproc.io.tables.layout import is_number
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import read_table
from lakeproc.io.tables.text import suffix_of

SUFFIXES = (".wtr", ".doobs", ".wnd")

_VARIABLES = {
    "wtr": ("temperature", "degC"),
    "doobs": ("oxygen", "mg/L"),
    "wnd": ("measured_wind_speed", "m/s"),
    "airt": ("air_temperature", "degC"),
    "rh": ("relative_humidity", "%"),
}
_HEADER = re.compile(r"([a-z_ ]*?)[_ ]*(?:(\d+(?:[.,]\d+)?) ?m?)?")
# Of the power law that LakeMetabolizer's wind.scale uses
WIND_EXPONENT = 0.15


def is_series(header: set[str]) -> bool:
    return "datetime" in header and any(re.fullmatch(r"(wtr|doobs|wnd)_[\d.,]+", each) for each in header)


def read_series(path: Path, options: Options) -> xr.Dataset:
    suffix = suffix_of(path)
    # Lake Analyzer goes by the file's suffix, so older files spell their headers freely.
    spellings = {
        ".wtr": ("temp", "temperature"),
        ".doobs": ("do",),
        ".wnd": ("wind", "windspeed", "wind_speed"),
    }

    def meaning(header: str) -> Meaning | None:
        word, place = _parts(header)
        word = suffix[1:] if word in spellings.get(suffix, ()) else word
        if word not in _VARIABLES:
            return None
        return Meaning(*_VARIABLES[word], place if word in ("wtr", "doobs") else None)

    reading, comment = Reading(read_table(path, options, notes=True), meaning), {}
    if wind := reading.columns.get("measured_wind_speed"):
        height = _parts(wind.header.casefold().partition("(")[0].strip())[1]
        if height == 0:
            raise InputError(f"{path}: {wind.header!r} puts the sensor at 0 m. Give its height, as in wnd_2.")
        if "wind_speed" not in reading.columns:
            comment["wind_speed"] = (
                f"scaled from {height:g} m to 10 m" if height else "height unknown; taken as 10 m"
            )
        reading.derive(
            "wind_speed", wind.values * (10 / (height or 10)) ** WIND_EXPONENT, wind.unit, wind.header
        )
    return reading.dataset("GLEON", comment=comment)


def read_bathymetry(path: Path, options: Options) -> xr.Dataset:
    def meaning(header: str) -> Meaning | None:
        # A header with more to say, such as a unit, is taken apart first.
        if re.fullmatch(r"(bathymetry[ _.]?)?depths?", header):
            return Meaning("depth", "m")
        return Meaning("area", "m2") if re.fullmatch(r"(bathymetry[ _.]?)?areas?", header) else None

    table = read_table(path, options, notes=True)
    if is_number(table.cells.columns[0]):
        raise InputError(f"{path} has no header. Add the first row 'Bathymetry Depths,Bathymetry Areas'.")
    return Reading(table, meaning, timed=False).dataset("GLEON bathymetry")


def _parts(header: str) -> tuple[str, float | None]:
    """The word, and the depth or height after it."""
    match = _HEADER.fullmatch(header)
    return (match[1], float(match[2].replace(",", ".")) if match[2] else None) if match else (header, None)
