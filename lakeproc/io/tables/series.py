"""The rows of a table as a Dataset over time, or over time and depth."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.core.units import convert

MOST_VALUES = 100_000_000


@dataclass(frozen=True)
class Column:
    """A value for each row, and how many cells held each missing-value code or censored value."""

    values: pd.Series
    unit: str
    header: str
    codes: Mapping[str, int] = field(default_factory=dict)
    censored: int = 0

    @property
    def attrs(self) -> dict[str, str | int]:
        attrs: dict[str, str | int] = {
            "units": self.unit,
            "source_column": self.header,
            "missing": int(pd.isna(self.values).sum()),
        }
        if self.codes:
            attrs["missing_codes"] = ", ".join(f"{code or 'empty'}: {n}" for code, n in self.codes.items())
        if self.censored:
            attrs["censored"] = self.censored
        return attrs

    def in_unit(self, unit: str) -> "Column":
        if unit == self.unit:
            return self
        return replace(self, values=convert(self.values, self.unit, unit), unit=unit)


def depth_axis(metres: np.ndarray) -> tuple:
    return "depth", metres, {"units": "m", "positive": "down"}


def to_dataset(
    time: pd.Series,
    columns: Mapping[str, Column | Mapping[float, Column]],
    *,
    depth: pd.Series | None = None,
    format: str,
) -> xr.Dataset:
    """Sort the rows by time. Replicates stay, as repeats of their time.

    Profiles come either long, with each row's `depth` in m, or wide, with a column for each depth.
    """
    stamps = np.asarray(time, "datetime64[ns]")
    data: dict[str, tuple] = {}
    if depth is None:
        order = np.argsort(stamps, kind="stable")
        times = stamps[order]
        depths = np.unique([at for each in columns.values() if isinstance(each, Mapping) for at in each])
    else:
        depths, across = np.unique(np.asarray(depth, float), return_inverse=True)
        rows = pd.DataFrame({"time": stamps, "depth": across})
        rows["replicate"] = rows.groupby(["time", "depth"]).cumcount()
        down = rows.groupby(["time", "replicate"]).ngroup().to_numpy()
        times = np.empty(down.max() + 1, stamps.dtype)
        times[down] = stamps
    if len(times) * len(depths) * len(columns) > MOST_VALUES:
        raise InputError(
            f"{len(times):,} times by {len(depths):,} depths make more than {MOST_VALUES:,} values. "
            "Round the depths, and give all the rows of a profile one time."
        )
    for name, column in columns.items():
        if isinstance(column, Mapping):
            grid = np.full((len(times), len(depths)), np.nan)
            for at, each in column.items():
                grid[:, np.searchsorted(depths, at)] = np.asarray(each.values, float)[order]
            data[name] = ("time", "depth"), grid, _joined(list(column.values())).attrs
        elif depth is None:
            data[name] = "time", np.asarray(column.values, float)[order], column.attrs
        else:
            grid = np.full((len(times), len(depths)), np.nan)
            grid[down, across] = np.asarray(column.values, float)
            data[name] = ("time", "depth"), grid, column.attrs
    coords: dict[str, tuple] = {"time": ("time", times)}
    if len(depths):
        coords["depth"] = depth_axis(depths.astype(float))
    return xr.Dataset(data, coords, {"format": format, "rows": len(stamps), **getattr(time, "attrs", {})})


def _joined(columns: list[Column]) -> Column:
    return Column(
        pd.Series(np.concatenate([np.asarray(each.values, float) for each in columns])),
        columns[0].unit,
        " ... ".join(dict.fromkeys([columns[0].header, columns[-1].header])),
        sum((Counter(each.codes) for each in columns), Counter()),
        sum(each.censored for each in columns),
    )
