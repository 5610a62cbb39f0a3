"""The weather as the table that GLM reads. GLM checks almost nothing, so every check is made here."""

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, UnitError, warn
from lakeproc.core.units import convert, parse
from lakeproc.engine.setup import clock, zones
from lakeproc.io.prepare.hypsography import in_unit, numbers_over

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)

# Our name: GLM's header, its unit, and the lowest and highest values that are accepted.
_COLUMNS = {
    "shortwave": ("ShortWave", "W/m2", -20, 1500),
    "longwave": ("LongWave", "W/m2", 30, 700),
    "cloud_cover": ("Cloud", "1", 0, 1),
    "air_temperature": ("AirTemp", "degC", -80, 60),
    "relative_humidity": ("RelHum", "%", 0, 110),
    "wind_speed": ("WindSpeed", "m/s", 0, 75),
    "precipitation": ("Rain", "m/day", 0, 5),
    "rain": ("Liquid", "m/day", 0, 5),  # only to tell how much of the precipitation is snow
}
_SNOW_PER_WATER = 10  # GLM's own ratio
_NEEDED = ("shortwave", "air_temperature", "relative_humidity", "wind_speed")


def weather_table(weather: xr.Dataset) -> tuple[pd.DataFrame, str | None]:
    """Whole days of daily or hourly rows, under GLM's headers and in its units; and their time zone."""
    if not isinstance(weather, xr.Dataset):
        raise InputError(f"weather must be an xr.Dataset, as lp.read gives, not a {type(weather).__name__}.")
    if "precipitation" not in weather and "rain" in weather:
        weather = weather.rename(rain="precipitation")
    sky = "cloud_cover" if "cloud_cover" in weather and "longwave" not in weather else "longwave"
    if lacking := [name for name in (*_NEEDED, sky) if name not in weather]:
        raise InputError(
            f"The weather lacks {', '.join(lacking)}. GLM needs {', '.join(_NEEDED)}, and longwave or "
            f"cloud_cover. Name your columns as in lp.read(path, columns={{{lacking[0]!r}: 'its header'}})."
        )
    numbers_over("The weather's shortwave", weather["shortwave"], "time")
    time = zones.on_clock(zones.stated(weather["time"].variable, weather.attrs))
    times = clock.time_axis(time, "the weather")
    step = _step(times)
    names = [name for name in (*_NEEDED, sky, "precipitation", "rain") if name in weather]
    table = pd.DataFrame(
        {_COLUMNS[name][0]: _values(name, weather[name], times, step) for name in names}, times.floor(step)
    )
    if table["RelHum"].max() <= 1.1:
        raise InputError("relative_humidity is never above 1.1 %. If it is a fraction, give '1' as its unit.")
    if "Rain" not in table:
        table["Rain"] = 0.0
        if table["AirTemp"].resample("30D").mean().min() < 0:
            warn("The weather has no precipitation, so no snow lies on the ice. Add it if you can.")
    liquid = table.pop("Liquid") if "Liquid" in table else table["Rain"].where(table["AirTemp"] > 0, 0)
    table["Snow"] = _SNOW_PER_WATER * (table["Rain"] - liquid).clip(lower=0)
    # Sensors of light read a little below zero at night.
    table["ShortWave"] = table["ShortWave"].clip(lower=0)
    table = table[table.groupby(table.index.normalize())["Rain"].transform("size") == DAY // step]
    if len(table) < 2 * (DAY // step):
        raise InputError("The weather covers fewer than two whole days. Give a longer series.")
    return table, zones.zone_of(time)


def _step(times: pd.Index) -> pd.Timedelta:
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
        raise InputError(
            "The weather's `time` must hold two dates or more, since GLM needs the time of year."
        )
    steps = times[1:] - times[:-1]
    step = HOUR if steps.min() < DAY else DAY
    if (uneven := np.flatnonzero(steps != step)).size:
        before, after = (clock.label(times[uneven[0] + each]) for each in (0, 1))
        raise InputError(
            f"The weather must have a row for every day or for every hour, but goes from {before} to {after}. "
            "Make it even with lp.prepare(weather), or lp.prepare(weather, step='1 hour')."
        )
    return step


def _values(name: str, array: xr.DataArray, times: pd.Index, step: pd.Timedelta) -> np.ndarray:
    _, unit, low, high = _COLUMNS[name]
    label = f"The weather's {name}"
    value = numbers_over(label, array, "time")
    if not value.unit:
        raise UnitError(f"{label} has no unit. Give it one, as in .assign_attrs(units={unit!r}).")
    if unit == "m/day" and parse(value.unit).dimension == parse("m").dimension:
        values = convert(value.data, value.unit, "m") * (DAY / step)  # the amount that fell in each row
    else:
        values = in_unit(label, value, unit)
    if (gaps := times[np.isnan(values)]).size:
        raise InputError(
            f"{label} is missing at {clock.label(gaps[0])} ({len(gaps)} of {len(times)} rows). "
            "Fill the gaps with lp.prepare, or choose a period without any."
        )
    if (wrong := np.flatnonzero((values < low) | (values > high))).size:
        raise InputError(
            f"{label} is {values[wrong[0]]:g} {unit} at {clock.label(times[wrong[0]])}, but must lie between "
            f"{low} and {high}. Check its `units`, and look for codes of missing values."
        )
    return values
