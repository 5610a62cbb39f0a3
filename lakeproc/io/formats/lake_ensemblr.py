"""LakeEnsemblR's standard tables, whose headers end in a unit."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from lakeproc.io.formats.conventions import Meaning, Reading
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import read_table

_UNITS = {
    "celsius": "degC",
    "percent": "%",
    "decimalfraction": "1",
    "pascal": "Pa",
    "millibar": "mbar",
    "meter": "m",
    "permeter": "1/m",
    "metersquared": "m2",
    "meterpersecond": "m/s",
    "meterperday": "m/day",
    "millimeterperday": "mm/day",
    "millimeterperhour": "mm/h",
    "meterscubedpersecond": "m3/s",
    "wattpermetersquared": "W/m2",
}
_NAMES = {
    "water_temperature": "temperature",
    "ten_meter_elevation_wind_speed": "wind_speed",
    "shortwave_radiation_downwelling": "shortwave",
    "longwave_radiation_downwelling": "longwave",
    "surface_level_barometric_pressure": "air_pressure",
    "sea_level_barometric_pressure": "sea_level_pressure",
    "rainfall": "rain",
    "ice_height": "ice_thickness",
    "extinction_coefficient": "light_extinction",
}
_HEADER = re.compile(rf"(\w+)_({'|'.join(_UNITS)})(_\d+)?")
_TELLING = {
    "ice_height_meter",
    "extinction_coefficient_permeter",
    "water_temperature_celsius",
    "air_temperature_celsius",
    "ten_meter_elevation_wind_speed_meterpersecond",
    "flow_meterscubedpersecond",
    "flow_meterscubedpersecond_1",
}


def is_standard(header: set[str]) -> bool:
    return header >= {"depth_meter", "area_metersquared"} or (
        "datetime" in header and bool(header & _TELLING)
    )


def read_standard(path: Path, options: Options) -> xr.Dataset:
    table = read_table(path, options, notes=True)
    names = dict(_NAMES)
    # Inflows and outflows have the same headers.
    flow = "outflow_discharge" if "outflow" in path.name.lower() else "discharge"
    if any(header.casefold().startswith("flow_") for header in table.cells.columns):
        side = "inflow" if flow == "discharge" else "outflow"
        names |= {"flow": flow, "water_temperature": f"{side}_temperature"}

    def meaning(header: str) -> Meaning | None:
        match = _HEADER.fullmatch(header)
        return Meaning(names.get(match[1], match[1]) + (match[3] or ""), _UNITS[match[2]]) if match else None

    reading = Reading(table, meaning, timed="datetime" in table)
    reading.add_up(flow, [name for name in reading.columns if re.fullmatch(rf"{flow}_\d+", name)])
    # LakeEnsemblR gives snowfall as a depth of water, whereas GLM gives the depth of the snow.
    if "rain" in reading.columns:
        reading.add_up("precipitation", ["rain", "snowfall"])
    east, north = (reading.columns.get(f"ten_meter_{axis}wind_vector") for axis in "uv")
    if east and north:
        speed = np.hypot(east.values, north.in_unit(east.unit).values)
        reading.derive("wind_speed", speed, east.unit, f"{east.header} and {north.header}")
    return reading.dataset("LakeEnsemblR")
