"""A lake's input files, in the layout of McCullough et al. (2018)."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from lakeproc.core.errors import InputError, warn
from lakeproc.io.tables.table import read_table

Season = tuple[tuple[int, int], tuple[int, int]]

# Column, unit, least and greatest value. The limits are wide: they are there to catch codes such as -999.
_SERIES = {
    "discharge": ("FlowIn", "m3/s", 0, np.inf),
    "outflow_discharge": ("FlowOut", "m3/s", 0, np.inf),
    "inflow_doc": ("SW_DOC", "g C/m3", 0, 500),
    "temperature": ("EpiTemp", "degC", -5, 50),
    "chlorophyll": ("Chla", "ug/L", 0, 5000),
    "secchi_depth": ("Secchi", "m", 0.001, 90),
}
# These drive nothing, but the authors count them when they look for the first and last complete row.
_SPAN_ONLY = ("Volume", "Rain", "HypoTemp", "TP")
# Production is a regression on the logarithm of chlorophyll, so the authors replace a zero.
_TRACE_CHLOROPHYLL = 1e-4

# The settings that the model needs, and how their one unit may be spelled.
_CONCENTRATION = ("g/m3", "gC/m3", "mg/L", "mgC/L")
_SHARE = ("unitless", "1", "-")
_SETTINGS = {
    "LakePerimeter": ("m",),
    "LakeDepth": ("m",),
    "LakeArea": ("m2",),
    "LakeVolume": ("m3",),
    "DOC_init": _CONCENTRATION,
    "POC_init": _CONCENTRATION,
    "PropCanopy": _SHARE,
    "PropWetlands": _SHARE,
    "PropGW": _SHARE,
    "AerialLoad": ("gPOC/m/d", "gC/m/d", "g/m/d"),
    "WetlandLoad": ("gDOC/m/d", "gC/m/d", "g/m/d"),
    "DOC_gw": _CONCENTRATION,
    "DOC_precip": _CONCENTRATION,
}


def read_forcing(folder: str | Path, name: str, *, flow_season: Season | None = None) -> xr.Dataset:
    """Gap-free daily forcing from `<name>TS.csv` and `<name>Rain.csv`.

    It spans the first to the last complete row, with gaps filled linearly in time; rain is never
    interpolated. `flow_season` is the first and last (month, day) on which water flows in and out.
    """
    table = read_table(Path(folder) / f"{name}TS.csv")
    series = pd.DataFrame(
        {
            key: table.numbers(column, minimum=least, maximum=greatest)
            for key, (column, _, least, greatest) in _SERIES.items()
        }
        | {column: table.numbers(column, minimum=-5) for column in _SPAN_ONLY if column in table}
    ).set_index(table.dates("datetime", daily=True))

    complete = series.dropna().index
    if len(complete) < 2:
        sparsest = series.count().idxmin()
        column = _SERIES[sparsest][0] if sparsest in _SERIES else sparsest
        raise InputError(
            f"{table.path} needs two rows with no missing value, where the run starts and ends, but has "
            f"{len(complete)}. Complete its first and last rows; column {column!r} has the fewest values."
        )
    days = pd.date_range(complete[0], complete[-1], name="time", unit="ns")
    daily = series[list(_SERIES)].reindex(days).interpolate()
    daily["chlorophyll"] = daily["chlorophyll"].replace(0, _TRACE_CHLOROPHYLL)
    if flow_season is not None:
        daily.loc[~_in_season(days, flow_season), ["discharge", "outflow_discharge"]] = 0.0
    daily["precipitation"] = _rain(Path(folder) / f"{name}Rain.csv", days)
    units = {key: unit for key, (_, unit, _, _) in _SERIES.items()}
    return _dataset(daily, units | {"precipitation": "mm/day"})


def read_configuration(folder: str | Path, name: str) -> dict[str, float]:
    """The values in `ConfigurationInputs<name>.txt`, by the authors' names and in their units."""
    table = read_table(Path(folder) / f"ConfigurationInputs{name}.txt", delimiter=" ", comment="#")
    spelling = {key.lower(): key for key in _SETTINGS}
    keys = table.text("Parameter").map(lambda key: spelling.get(key.lower(), key))
    table.refuse("Parameter", keys.duplicated(), "is set twice. Keep one of the two lines.")
    values = table.numbers("Value", required=True)
    units = table.text("Units").str.normalize("NFKC").str.replace("^", "").str.lower()
    for key, spellings in _SETTINGS.items():
        row, unit = keys == key, spellings[0]
        if not row.any():
            raise InputError(f"{table.path} does not set {key}. Add a line '{key} <value> {unit}'.")
        known = units.isin([each.lower() for each in spellings])
        table.refuse("Units", row & ~known, f"is not the unit of {key}. Give the value as {unit}.")
        table.refuse("Value", row & (values < 0), f"is negative, which {key} cannot be. Correct it.")
        if spellings is _SHARE:
            table.refuse("Value", row & (values > 1), f"is above 1. Give {key} as a share from 0 to 1.")
    return dict(zip(keys, values, strict=True))


def read_observations(folder: str | Path, name: str, time: ArrayLike) -> xr.Dataset:
    """Surface DOC and oxygen on the days that `time` spans, filtered as the authors did.

    DOC loses values more than three standard deviations above the whole file's mean, and is averaged
    by day. Oxygen keeps every complete row, so dates may repeat.
    """
    table = read_table(Path(folder) / f"{name}ValidationDOC.csv")
    doc = table.numbers("DOC", minimum=0, maximum=500)
    doc = doc.mask(doc > doc.mean() + 3 * doc.std())
    doc = doc.groupby(table.dates("datetime").dt.normalize()).mean()

    table = read_table(Path(folder) / f"{name}ValidationDO.csv")
    oxygen = table.numbers("DO_con", minimum=0, maximum=50)
    if "wtr" in table:
        oxygen = oxygen.where(table.numbers("wtr", minimum=-5, maximum=50).notna())
    oxygen.index = pd.Index(table.dates("datetime").dt.normalize())

    samples = (
        pd.concat({"doc": _numbered(doc), "oxygen": _numbered(oxygen)}, axis=1).sort_index().droplevel(1)
    )
    days = pd.DatetimeIndex(np.asarray(time)).normalize()
    inside = (samples.index >= days.min()) & (samples.index <= days.max())
    return _dataset(samples[inside], {"doc": "g C/m3", "oxygen": "g O2/m3"})


def _rain(path: Path, days: pd.DatetimeIndex) -> np.ndarray:
    table = read_table(path)
    dates = table.dates("datetime", daily=True)
    rain = table.numbers("Rain", minimum=0, maximum=900)
    if len(absent := days.difference(pd.DatetimeIndex(dates))):
        above = dates[dates < absent[0]]
        where = f"after line {above.index[-1]}" if len(above) else f"before line {dates.index[0]}"
        raise InputError(
            f"{table.path}, {where}: no row for {absent[0]:%Y-%m-%d} ({len(absent)} absent in all). Rain is "
            f"not interpolated: give every day from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, 0 if dry."
        )
    rain = rain[dates.isin(days)]
    # Gauges that close for the winter, like Toolik's, leave their days listed but empty.
    if (empty := rain.isna()).any():
        warn(
            f"{table.path}, line {empty.idxmax()}: no value for rain ({empty.sum()} in all). "
            "These days count as dry; write 0 or a measurement to confirm."
        )
    return rain.fillna(0).to_numpy()


def _in_season(days: pd.DatetimeIndex, season: Season) -> np.ndarray:
    try:
        first, last = (int(f"{datetime.date(2000, *end):%m%d}") for end in season)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"flow_season={season!r} is not a first and a last (month, day), such as ((5, 11), (10, 9))."
        ) from error
    day = np.asarray(100 * days.month + days.day)
    return (day >= first) & (day <= last) if first <= last else (day >= first) | (day <= last)


def _numbered(samples: pd.Series) -> pd.Series:
    """Number each day's samples, so that two series with repeated dates can share rows."""
    samples = samples.dropna()
    return samples.set_axis(pd.MultiIndex.from_arrays([samples.index, samples.groupby(level=0).cumcount()]))


def _dataset(frame: pd.DataFrame, units: dict[str, str]) -> xr.Dataset:
    return xr.Dataset(
        {key: ("time", frame[key].to_numpy(copy=True), {"units": unit}) for key, unit in units.items()},
        coords={"time": frame.index.to_numpy()},
    )
