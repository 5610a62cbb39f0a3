"""The General Lake Model's tables of weather and inflow, and its daily summary, lake.csv."""

from pathlib import Path

import numpy as np
import xarray as xr

from lakeproc.io.formats.conventions import Reading, by_header
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import read_table

_WEATHER = {
    "shortwave": ("shortwave", "W/m2"),
    "longwave": ("longwave", "W/m2"),
    "cloud": ("cloud_cover", "1"),
    "airtemp": ("air_temperature", "degC"),
    "relhum": ("relative_humidity", "%"),
    "windspeed": ("wind_speed", "m/s"),
    "rain": ("rain", "m/day"),
    "snow": ("snowfall", "m/day"),
}
_INFLOW = {
    "flow": ("discharge", "m3/s"),
    "temp": ("inflow_temperature", "degC"),
    "oxy_oxy": ("inflow_oxygen", "mmol O2/m3"),
    "car_dic": ("inflow_dic", "mmol C/m3"),
    "ogm_poc": ("inflow_poc", "mmol C/m3"),
    "ogm_doc": ("inflow_doc_labile", "mmol C/m3"),
    "ogm_docr": ("inflow_doc_recalcitrant", "mmol C/m3"),
}
_LAKE = {
    "volume": ("volume", "m3"),
    "surface area": ("area", "m2"),
    "lake level": ("water_level", "m"),
    "surface temp": ("temperature", "degC"),
    "max temp": ("maximum_temperature", "degC"),
    "min temp": ("minimum_temperature", "degC"),
    "tot inflow vol": ("discharge", "m3/day"),
    "tot outflow vol": ("withdrawal", "m3/day"),
    "overflow vol": ("overflow", "m3/day"),
    "evaporation": ("vapour_gain", "m3/day"),
    "blue ice thickness": ("blue_ice_thickness", "m"),
    "white ice thickness": ("white_ice_thickness", "m"),
    "snow thickness": ("snow_thickness", "m"),
}
_WATER_PER_SNOW = 0.1


def read_weather(path: Path, options: Options) -> xr.Dataset:
    reading = Reading(read_table(path, options, notes=True), by_header(_WEATHER))
    rain, snow = reading.columns.get("rain"), reading.columns.get("snowfall")
    if rain and snow:
        # This is GLM's rule on open water. On ice, it takes Rain for the water of the snow.
        water = rain.values + _WATER_PER_SNOW * snow.in_unit(rain.unit).values
        reading.derive("precipitation", water, rain.unit, f"{rain.header} + {snow.header} / 10")
    reading.add_up("precipitation", ["rain"])
    return reading.dataset("GLM weather")


def read_inflow(path: Path, options: Options) -> xr.Dataset:
    reading = Reading(read_table(path, options, notes=True), by_header(_INFLOW))
    reading.add_up("inflow_doc", ["inflow_doc_labile", "inflow_doc_recalcitrant"])
    return reading.dataset("GLM inflow")


def read_lake(path: Path, options: Options) -> xr.Dataset:
    reading = Reading(read_table(path, options, notes=True), by_header(_LAKE))
    reading.add_up("outflow_discharge", ["withdrawal", "overflow"])
    reading.add_up("ice_thickness", ["blue_ice_thickness", "white_ice_thickness"])
    if ice := reading.columns.get("ice_thickness"):
        reading.derive("ice", np.sign(ice.values), "1", ice.header)
    if (gain := reading.columns.get("vapour_gain")) and (area := reading.columns.get("area")):
        loss = 0.0 - gain.in_unit("m3/day").values / area.in_unit("m2").values.where(area.values > 0)
        reading.derive("evaporation", loss, "m/day", f"-{gain.header} / {area.header}")
    return reading.dataset("GLM lake.csv")


# `time,flow` alone could be anybody's table, in any unit.
READERS = (
    ({"shortwave", "airtemp", "relhum", "windspeed"}, read_weather),
    ({"time", "flow", "temp", "salt"}, read_inflow),
    ({"date", "flow", "temp", "salt"}, read_inflow),
    ({"time", "volume", "lake level", "tot inflow vol"}, read_lake),
)
