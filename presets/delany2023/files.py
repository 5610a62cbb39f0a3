"""A lake's shape and daily forcing, from the authors' files. Rows outside the paper's years are ignored."""

import contextlib
import copy
import io
from pathlib import Path

import f90nml
import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.core.variables import LAYERS
from lakeproc.io.tables.table import Table, read_table
from lakeproc.io.tables.text import find_file, read_text

DAYS = pd.date_range("1995-01-01", "2014-12-31", name="time", unit="ns")


def rows(table: Table, kept: pd.Series) -> Table:
    """Some rows of a table. Unlike in `Table.rows`, the others have no say, even in the decimal mark."""
    part = copy.copy(table)
    part.cells = table.cells[kept]
    return part


def read_hypsography(folder: Path) -> xr.DataArray:
    """Area by depth, from the elevations `H` and areas `A` in `glm.nml`."""
    path = find_file(folder / "glm.nml")
    text = read_text(path)
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # f90nml prints its tables when it fails
            shape = f90nml.reads(text)["morphometry"]
        heights, areas = np.array([shape["H"], shape["A"]], dtype=float)
        valid = len(heights) > 1 and (np.diff(heights) > 0).all() and (np.diff(areas) >= 0).all()
    except (AssertionError, KeyError, StopIteration, TypeError, ValueError):
        valid = False
    if not (valid and areas[0] >= 0 and areas[-1] > 0):
        raise InputError(
            f"{path} needs a group &morphometry, closed by '/', with elevations H (m) and as many areas A (m2). "
            "Give at least two of each, from the bottom up."
        )
    return xr.DataArray(areas[::-1], {"depth": heights[-1] - heights[::-1]}, attrs={"units": "m2"})


def read_layers(folder: Path) -> xr.Dataset:
    """The unsmoothed thermocline and the layers' temperatures, from `layers.txt`."""
    table = read_table(folder / "layers.txt", header=False)
    # Each stamp is midnight UTC in local time, and so on the evening before its day.
    table = _daily(table, "1", table.dates("1").dt.round("D"))
    depth = table.numbers("2", minimum=0)
    upper, lower, whole = (table.numbers(column, minimum=-5, maximum=50) for column in "345")
    stratified = depth > 0
    for column, lacking in (
        ("3", stratified & upper.isna()),
        ("4", stratified & lower.isna()),
        ("5", ~stratified & whole.isna()),
    ):
        table.refuse(column, lacking, "is a missing value, but this day needs that temperature. Fill it in.")
    temperature = np.column_stack([upper.where(stratified, whole), lower.where(stratified)])
    return xr.Dataset(
        {
            "thermocline_depth": _series(depth.where(stratified), "m"),
            "temperature": (("time", "layer"), temperature, {"units": "degC"}),
        },
        {"layer": list(LAYERS)},
    )


def read_weather(folder: Path) -> xr.Dataset:
    """Light and wind from `nldas.csv`, and ice from `ice_flag.csv`."""
    weather, ice = _dated(folder / "nldas.csv", "time"), _dated(folder / "ice_flag.csv", "date")
    return xr.Dataset(
        {
            "shortwave": _series(weather.numbers("ShortWave", minimum=0, maximum=900, required=True), "W/m2"),
            "wind_speed": _series(weather.numbers("WindSpeed", minimum=0, maximum=90, required=True), "m/s"),
            "ice": _series(ice.flags("ice"), "1"),
        }
    )


def read_flows(folder: Path, factor: float, *, southern: bool) -> xr.Dataset:
    """Inflow and outflow, times the lake's factor. A southern lake has one series for both."""

    def flow(name: str, dates: str, column: str) -> xr.DataArray:
        return _series(
            factor * _dated(folder / name, dates).numbers(column, minimum=0, required=True), "m3/day"
        )

    if southern:
        inflow = outflow = flow("hydro_inputs.csv", "time", "total_inflow_volume")
    else:
        inflow = flow("hydro_inputs.csv", "Date", "Total_Inputs")
        outflow = flow("hydro_outputs.csv", "Date", "Total_Outputs")
    return xr.Dataset({"discharge": inflow, "outflow_discharge": outflow})


def _dated(path: Path, column: str) -> Table:
    table = read_table(path)
    return _daily(table, column, table.dates(column).dt.normalize())


def _daily(table: Table, column: str, dates: pd.Series) -> Table:
    """The rows of `DAYS`, each once and in order."""
    inside = dates.isin(DAYS)
    table, dates = rows(table, inside), dates[inside]
    table.refuse(column, dates.duplicated(), "repeats a day. Keep one row per day.")
    table.refuse(column, dates.diff() < pd.Timedelta(0), "is earlier than the row above. Sort by date.")
    if len(absent := DAYS.difference(pd.DatetimeIndex(dates))):
        raise InputError(
            f"{table.path} has no row for {absent[0]:%Y-%m-%d} ({len(absent)} absent in all). "
            f"Give every day from {DAYS[0]:%Y-%m-%d} to {DAYS[-1]:%Y-%m-%d}."
        )
    return table


def _series(values: pd.Series, unit: str) -> xr.DataArray:
    return xr.DataArray(values.to_numpy(float, copy=True), {"time": DAYS}, attrs={"units": unit})
