"""A format as a short declaration, and the steps that read any such format with the reader of tables."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
import xarray as xr

from lakeproc.core.errors import warn
from lakeproc.io.formats.conventions import Meaning, Reading
from lakeproc.io.tables.headers import as_unit, at_depth, fits, shared_name, split_header, tidy
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import Table, read_table
from lakeproc.io.tables.text import read_text

# How instruments spell units that `as_unit` does not know, or would take for others
_UNITS = {
    **{"volts": "V", "volt": "V", "db": "dbar", "decibar": "dbar", "meter": "m", "feet": "ft", "in": "inch"},
    **{"fahrenheit": "degF", "lux": "lux", "lum/ft²": "lumen/ft2", "ms-1": "m/s", "wm-2": "W/m2"},
    **{"microsiemens per centimeter": "uS/cm", "practical salinity scale": "PSU", "% saturation": "%"},
    **{"meters per second": "m/s", "kilograms per cubic meter": "kg/m3", "w/m^2": "W/m^2", "s": "s"},
}
_METRES_PER_DECIBAR = 1.019716  # in fresh water, as Sea-Bird computes it
_AT_THE_SURFACE = -0.1  # m; a pressure sensor's zero drifts with the weather
_PAUSE, _LONGEST_CAST = pd.Timedelta(minutes=5), pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Format:
    """What sets a format apart from a plain table."""

    name: str
    mark: str  # a pattern that tells the format, and whose match ends on the line of the header
    parts: str = ""  # a pattern that finds the label and the unit in a header
    names: Mapping[str, str] = field(default_factory=dict)  # our name for each pattern of tidied labels
    ignored: str = ""  # a pattern of the headers of counters and the like
    missing: tuple[str, ...] = ()
    profiles: bool = False  # whether the instrument may be lowered through the water
    # Takes the text above the header and the rest of the text. Returns the rest as a plain table.
    rewrite: Callable[[str, str], str] = lambda above, text: text
    # Takes the table and the text above it. Returns a table whose times can be read.
    timed: Callable[[Table, str], Table] = lambda table, above: table
    derive: Callable[[Reading], None] = lambda reading: None

    def header_at(self, text: str) -> int | None:
        """Where the line of the header begins, or None if the text is not of this format."""
        match = re.search(self.mark, text, re.IGNORECASE | re.MULTILINE)
        return text.rfind("\n", 0, match.end()) + 1 if match else None

    def read(self, path: Path, options: Options) -> xr.Dataset:
        text = read_text(path, options.encoding)
        start = self.header_at(text) or 0
        above = text[:start]
        text = "\n" * above.count("\n") + self.rewrite(above, text[start:])  # the lines keep their numbers
        options = replace(options, missing=(*options.missing, *self.missing))
        table = self._tidied(self.timed(read_table(path, options, notes=True, text=text), above))
        meanings = self._meanings(table)
        reading = Reading(table, meanings.get)
        if self.profiles:
            reading = _in_the_water(reading, meanings)
        self.derive(reading)
        return reading.dataset(self.name)

    def _tidied(self, table: Table) -> Table:
        """The table without the ignored columns, and with a number after each header that repeats."""
        asked = {*table.options.only, *table.options.columns.values(), *table.options.units}
        seen: Counter[str] = Counter()
        kept = {}
        for at, (header, below) in enumerate(table.headers):
            seen[header] += 1
            if header in asked or not re.fullmatch(self.ignored, header, re.IGNORECASE):
                kept[at] = header + f" #{seen[header]}" * (seen[header] > 1), _unit(below) or below
        cells = table.cells.iloc[:, list(kept)].set_axis([header for header, _ in kept.values()], axis=1)
        return Table(table.path, cells, table.delimiter, table.options, [below for _, below in kept.values()])

    def _meanings(self, table: Table) -> dict[str, Meaning]:
        """The meaning of each column, by its header in lower case.

        Several sensors of one kind are numbered, since none is known to be the main one.
        """
        meanings = {header.casefold(): self._meaning(header, below) for header, below in table.headers}
        counts = Counter((each.name, each.depth) for each in meanings.values())
        seen: Counter[str] = Counter()
        for header, each in meanings.items():
            if counts[each.name, each.depth] > 1 and each.name != "depth":
                seen[each.name] += 1
                meanings[header] = Meaning(f"{each.name}_{seen[each.name]}", each.unit)
        return meanings

    def _meaning(self, header: str, below: str) -> Meaning:
        match = re.match(self.parts, header, re.IGNORECASE) if self.parts else None
        label, unit = (match["label"], _unit(match["unit"])) if match else split_header(header)
        own = next((name for each, name in self.names.items() if re.fullmatch(each, tidy(label))), None)
        name, depth = at_depth(label) or (own or shared_name(label) or tidy(label), None)
        unit = _unit(below) or unit or ("1" if name == "ph" else None)
        if unit and (not fits(name, unit) or (name == "ph" and unit != "1")):  # such as oxygen in %
            return Meaning(f"{tidy(label)}_{tidy(unit)}", unit)
        return Meaning(name, unit, depth)


def with_times(table: Table, stamps: pd.Series | str, header: str, instead_of: str = "") -> Table:
    """The table with a column of times, whose header may name their zone."""
    text = stamps if isinstance(stamps, str) else stamps.dt.strftime("%Y-%m-%d %H:%M:%S")
    if instead_of:
        table.cells = table.cells.rename(columns={instead_of: header})
    table.cells[header] = text
    return table


def _unit(text: str) -> str | None:
    if text == "-":  # a dash in a row of units means that none was given
        return None
    return _UNITS.get(text.strip("() ").casefold()) or as_unit(text)


def _in_the_water(reading: Reading, meanings: Mapping[str, Meaning]) -> Reading:
    """A moored instrument gives a series. One that is lowered gives a profile for each cast."""
    if "depth" not in reading.columns and "sensor_depth" not in reading.columns:
        pressure = reading.columns.get("water_pressure")
        if pressure:
            metres = pressure.in_unit("dbar").values * _METRES_PER_DECIBAR
            reading.derive("depth", metres, "m", pressure.header)
    reading.notice_mooring(reading.time)
    if not (depth := reading.columns.get("depth")) or reading.time is None:
        return reading
    depth = depth.in_unit("m")
    if not (wet := depth.values >= _AT_THE_SURFACE).all() and wet.any():
        warn(
            f"{reading.table.path}: {(~wet).sum()} rows, the first on line {wet.idxmin()}, have no depth or "
            "are above the water, and are left out."
        )
        return _in_the_water(Reading(reading.table.rows(wet), meanings.get), meanings)
    reading.columns["depth"] = replace(depth, values=depth.values.mask(wet & (depth.values <= 0), 0.0))
    time = reading.time.sort_values()
    casts = time.groupby((time.diff() > _PAUSE).cumsum())
    first, last = casts.transform("min"), casts.transform("max")
    gathered = first.where(last - first <= _LONGEST_CAST, time).reindex(reading.time.index)
    gathered.attrs = reading.time.attrs
    reading.time = gathered
    return reading
