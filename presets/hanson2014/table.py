"""The table of lakes: the paper's, or a user's own."""

import difflib
from pathlib import Path

import numpy as np
import pandas as pd

from lakeproc.core.errors import InputError
from lakeproc.io.tables.table import read_table

NAMES = ("allequash", "big_muskellunge", "crystal_bog", "crystal", "sparkling", "trout_bog", "trout")
CODES = dict(zip(("al", "bm", "cb", "cr", "sp", "tb", "tr"), NAMES, strict=True))
_ = np.nan

# column: the parameter it sets, its unit, and its values in Tables 1 and 4
COLUMNS = {
    "area_km2": ("lake__area", "km2", (1.12, 3.963, 0.005, 0.367, 0.640, 0.011, 16.08)),
    "shoreline_km": ("lake__shoreline", "km", (5.9, 16.1, 0.25, 2.3, 4.3, 0.37, 25.9)),
    "mean_depth_m": ("lake__mean_depth", "m", (3.2, 7.5, 1.7, 10.4, 10.9, 5.6, 14.6)),
    "residence_time_yr": ("hydrology__residence_time", "year", (0.73, 5.10, 1.42, 11.0, 8.88, 4.67, 5.28)),
    "evaporation_m_per_yr": ("hydrology__evaporation", "m/year", (0.70, 0.66, 0.55, 0.71, 0.64, 0.55, 0.81)),
    "groundwater_share": ("hydrology__groundwater_share", "1", (0.31, 0.28, 0.10, 0.07, 0.05, 0.10, 0.19)),
    "stream_share": ("hydrology__stream_share", "1", (0.55, 0.04, 0, 0, 0.19, 0, 0.46)),
    "rain_share": ("hydrology__rain_share", "1", (0.14, 0.68, 0.90, 0.93, 0.76, 0.90, 0.35)),
    "temperature_c": ("temperature", "degC", (10.5, 10.5, 10.6, 10.6, 10.6, 10.0, 9.8)),
    "canopy_share": ("litter_load__canopy", "1", (0.61, 0.89, 0, 0.60, 0.95, 1, 0.76)),
    "wetland_share": ("wetland_load__share", "1", (0.48, 0.07, 1, 0, 0, 1, 0)),
    "doc_mg_l": ("doc__initial", "mg/L", (3.5, 2.9, 9.5, 1.9, 3.3, 22.0, 2.9)),
    "stream_doc_mg_l": ("stream_load__concentration", "mg/L", (3.14, _, _, _, _, _, 5.8)),
    "groundwater_doc_mg_l": ("groundwater_load__concentration", "mg/L", (10,) * 7),
    "mineralization_per_day": (
        "mineralization__rate",
        "1/day",
        (1.46e-3, 0.87e-3, 1.52e-3, 0.98e-3, 0.83e-3, 0.93e-3, 1e-3),
    ),
    "wetland_g_per_m_day": ("wetland_load__rate", "g/m/day", (1.85, 2.26, 0.72, _, _, 3.00, _)),
    "litter_g_per_m_day": ("litter_load__rate", "g/m/day", (1.15,) * 7),
}
# What stands in for an empty cell or an absent column: the paper's means, and its prior for wetlands.
# A stream without a concentration has that of groundwater.
DEFAULTS = {
    "doc_mg_l": 0.0,
    "stream_doc_mg_l": np.nan,
    "groundwater_doc_mg_l": 10.0,
    "mineralization_per_day": 1.08e-3,
    "wetland_g_per_m_day": 1.0,
    "litter_g_per_m_day": 1.15,
}


def lakes() -> pd.DataFrame:
    """Give the paper's table of seven lakes, which is also the template for a table of your own.

    Returns
    -------
    pandas.DataFrame
        A row for each lake. The name of each column ends in its unit, if it has one.

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> hanson2014.lakes().loc[["trout", "trout_bog"], ["area_km2", "mean_depth_m", "doc_mg_l"]]
               area_km2  mean_depth_m  doc_mg_l
    lake
    trout        16.080          14.6       2.9
    trout_bog     0.011           5.6      22.0
    """
    return pd.DataFrame(
        {column: values for column, (*_, values) in COLUMNS.items()}, pd.Index(NAMES, name="lake")
    )


def read(path: str | Path) -> pd.DataFrame:
    file = read_table(path)
    _refuse_repeated(file.cells.columns.str.strip().str.lower(), str(path))
    file.refuse("lake", file.text("lake") == "", "is no name. Give each lake one.")
    known = {column: file.numbers(column) for column in COLUMNS if column in file}
    others = {name: file.text(name) for name in file.cells.columns if name.lower() not in (*COLUMNS, "lake")}
    return pd.DataFrame(known | others).set_index(file.text("lake"))


def _refuse_repeated(columns: pd.Index, source: str) -> None:
    if columns.has_duplicates:
        raise InputError(f"{source} has the column {columns[columns.duplicated()][0]!r} twice. Keep one.")


def _range(column: str) -> tuple[float, float, str]:
    if column == "temperature_c":
        return -5, 50, "from -5 to 50"
    if column.endswith("_share"):
        return 0, 1, "from 0 to 1"
    if column in ("area_km2", "mean_depth_m", "residence_time_yr"):
        return 1e-9, np.inf, "positive"
    return 0, np.inf, "0 or more"


def checked(table: pd.DataFrame, source: str) -> pd.DataFrame:
    """The table with every column, as numbers. Cells that are optional may still be empty."""
    table = table.rename(columns=lambda name: str(name).strip().lower())
    _refuse_repeated(table.columns, source)
    table = table.set_index("lake") if "lake" in table else table
    if table.index.nlevels > 1 or table.index.hasnans:
        raise InputError(f"{source} needs one name for each row. Give them in a column 'lake'.")
    if table.empty or table.index.has_duplicates:
        problem = (
            "no lakes" if table.empty else f"the lake {table.index[table.index.duplicated()][0]!r} twice"
        )
        raise InputError(f"{source} has {problem}. Give one row for each lake.")
    absent = [column for column in COLUMNS if column not in table]
    for column in table.columns.difference(list(COLUMNS)):
        stems = [name for name in absent if name.startswith(f"{column}_")]
        if close := stems or difflib.get_close_matches(column, absent, n=1, cutoff=0.75):
            raise InputError(f"{source} has a column {column!r}. Did you mean {close[0]!r}, in that unit?")
    if lacking := [column for column in absent if column not in DEFAULTS]:
        raise InputError(
            f"{source} lacks the columns {', '.join(lacking)}. hanson2014.lakes() shows a full table."
        )
    table = table.reindex(columns=list(COLUMNS)).rename_axis("lake")
    numbers = table.apply(pd.to_numeric, errors="coerce").astype(float)

    def refuse(wrong: pd.Series, problem: str) -> None:
        if wrong.any():
            raise InputError(f"{source}, lake {wrong.idxmax()!r}: {problem}")

    for column in COLUMNS:
        expected = table[column].notna() if column in DEFAULTS else True
        refuse(numbers[column].isna() & expected, f"{column} is missing or no number. Fill it in.")
        least, greatest, rule = _range(column)
        outside = (numbers[column] < least) | (numbers[column] > greatest) | np.isinf(numbers[column])
        refuse(outside, f"{column} must be {rule}. Check the value and its unit.")
    shares = numbers[["groundwater_share", "stream_share", "rain_share"]].sum(axis=1)
    refuse((shares - 1).abs() > 0.021, "the shares of groundwater, stream and rain must add up to 1.")
    refuse(
        numbers["mean_depth_m"] <= numbers["evaporation_m_per_yr"] * numbers["residence_time_yr"],
        "evaporation takes all the inflow (mean depth over residence time), so there is no outflow. "
        "Check those three.",
    )
    return numbers
