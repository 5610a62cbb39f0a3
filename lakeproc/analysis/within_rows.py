"""The state within a row that is longer than a day, from a result alone.

A result holds each pool at both ends of a row, and what it gained in between. Those three numbers fix the
curve dC/dt = gain - k C, which is exact for steady gains and first-order losses under the row's forcing.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.matching import ROUNDING, days_of_rows
from lakeproc.core.errors import warn
from lakeproc.core.outputs import RATE
from lakeproc.core.transfers import SINKING
from lakeproc.engine.setup.clock import label

DOUBTFUL = 0.02  # of a variable's range


def at_moments(
    result: xr.Dataset, name: str, where: Mapping[str, np.ndarray], elapsed: np.ndarray, quiet: bool = False
) -> xr.Variable:
    """A variable `elapsed` days into some rows, over `time` and the dimensions that `where` does not choose."""
    moments = _Moments(result, where)
    start, attrs = moments.of(name), result[name].attrs
    is_mean = attrs.get("units") in (RATE, "g d-1") or name.endswith("__scaling")
    if not elapsed.any() or is_mean or "time" not in result[name].dims:
        return start
    share = xr.Variable("time", elapsed) / moments.length
    parts = [name] if attrs.get("role") == "pool" else attrs.get("long_name", "").split(" + ")
    if all(map(moments.knows_fluxes_of, parts)):
        change = sum((moments.change_of_pool(part, share) for part in parts), 0 * start)
    else:
        change = (moments.of(name, 1) - start).where(moments.has_next) * share
        if not quiet and moments.is_doubtful(name, change, share):
            remedy = "Give the result of a run without `outputs` and `times`, or run"
            remedy = "Run" if "depth" in result.coords else remedy
            warn(
                f"Observations of {name!r} fall within rows longer than a day, and the result says too little "
                f"of what happens within them, so the comparison is rough. {remedy} with daily rows, from "
                "forcing.resample(time='1D').ffill()."
            )
    return (start + change.where(share > 0).fillna(0)).transpose(*start.dims)


def daily(result: xr.Dataset, name: str, line: xr.DataArray) -> xr.DataArray:
    """A variable of the result, as `line`, with a value for each day of its long rows."""
    starts, ends = days_of_rows(result)
    counts = np.ceil(ends - starts - ROUNDING).clip(1).astype(int)
    rows = np.repeat(np.arange(len(counts)), counts)
    elapsed = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    times = result.get_index("time")[rows]
    if times.dtype.kind not in "Miuf" or line.shape != result[name].shape or line.dims != result[name].dims:
        return line
    values = at_moments(result, name, {"time": rows}, elapsed, quiet=True).transpose(*line.dims)
    times = times + (pd.to_timedelta(elapsed, "D") if times.dtype.kind == "M" else elapsed)
    return line.isel(time=rows).copy(data=values.values).assign_coords(time=times)


class _Moments:
    """Reads a result at the rows, layers and members of some observations."""

    def __init__(self, result: xr.Dataset, where: Mapping[str, np.ndarray]) -> None:
        self.result, self.where, self.rows = result, where, where["time"]
        starts, ends = days_of_rows(result)
        self.lengths = ends - starts
        self.length = xr.Variable("time", self.lengths[self.rows])
        self.has_next = xr.Variable("time", np.append(starts[1:] - ends[:-1] < 1e-6, False)[self.rows])
        reaches_end = label(result.get_index("time")[-1]) == result.attrs.get("last_row")
        self.is_last = xr.Variable("time", (self.rows == len(starts) - 1) & reaches_end)
        self.sizes = {
            each.attrs["role"]: name
            for name, each in result.items()
            if each.attrs.get("role") in ("area", "volume")
        }

    def of(self, what: object, later: int = 0) -> xr.Variable:
        array = (what if isinstance(what, xr.DataArray) else self.result[what]).variable
        where = {**self.where, "time": np.clip(self.rows + later, 0, len(self.lengths) - 1)}
        found = array.isel({dim: xr.Variable("time", at) for dim, at in where.items() if dim in array.dims})
        return found if "time" in found.dims else found.set_dims({"time": len(self.rows), **found.sizes})

    def knows_fluxes_of(self, pool: str) -> bool:
        attrs = self.result[pool].attrs if pool in self.result else {}
        needed = self.result.attrs.get(
            f"budget_of_{attrs.get('substance', '').replace(' ', '_')}", ""
        ).split()
        if attrs.get("role") != "pool" or not needed or not all(name in self.result for name in needed):
            return False
        if "layer" in self.result.coords and "layer" not in self.result.dims:
            return False
        if "depth" in self.result.coords:  # Mixing passes through a cell too fast for this curve.
            return False
        return bool((self.has_next | self.is_last).all())

    def change_of_pool(self, pool: str, share: xr.Variable) -> xr.Variable:
        result, start = self.result, self.of(pool)
        area = result[self.sizes["area"]]
        size = result[self.sizes["volume"]] if result[pool].attrs["units"] == "g m-3" else area
        gained, net = xr.zeros_like(result[pool]), xr.zeros_like(result[pool])
        for rate in _rates_into(result, pool):
            rate = (rate * area / size).fillna(0)
            gained, net = gained + rate.clip(min=0), net + rate
        if "layer" in result.dims or "reach" in result.dims:
            # The next row starts after the layers have moved, so the fluxes must say where this one ends.
            end = start + self.of(net) * self.length
        else:
            last = self.of(result[f"{pool}__final"] * area / size)
            end = self.of(pool, 1).where(self.has_next, last)
        known = xr.broadcast(*map(xr.DataArray, (start, end, self.of(gained) * self.length)))
        turnover = xr.Variable(known[0].dims, _turnover(*(each.values for each in known)))
        return (end - start) * np.expm1(-turnover * share) / np.expm1(-turnover)

    def is_doubtful(self, name: str, change: xr.Variable, share: xr.Variable) -> bool:
        """Whether a straight line may be far off, as judged by the bends at both ends of each row."""
        before, start, end, after = (self.of(name, later) for later in (-1, 0, 1, 2))
        rows, last = xr.Variable("time", self.rows), len(self.lengths) - 1

        def slope(first: xr.Variable, second: xr.Variable, later: int) -> xr.Variable:
            days = xr.Variable("time", self.lengths[np.clip(self.rows + later, 0, last)])
            return ((second - first) / days).where((rows + later >= 0) & (rows + later < last))

        own = slope(start, end, 0)
        bend = np.fmax(abs(slope(before, start, -1) - own), abs(slope(end, after, 1) - own))
        spread = float(self.result[name].max() - self.result[name].min())
        is_bent = bend * self.length * share * (1 - share) / 2 > DOUBTFUL * spread
        is_open = (share > 0) & start.notnull() & change.isnull() & (spread > 0 or not last)
        return bool(is_bent.any() or is_open.any())


def _rates_into(result: xr.Dataset, pool: str) -> list[xr.DataArray]:
    """What each transfer adds to a pool, per area of lake and day. A loss is negative."""
    rates, is_wet = [], result[pool].attrs["units"] == "g m-3"
    area = next(iter(result.filter_by_attrs(role="area").values()))
    for name, flux in result.items():
        attrs = flux.attrs
        if name in (f"{pool}__inflow", f"{pool}__withdrawn"):
            rates.append(flux / area * (1 if attrs["role"] == "inflow" else -1))
        if attrs.get("target") == pool:
            rates.append(flux if is_wet else result.get(f"{name}__deposition", flux))
        source = result[attrs["source"]].attrs.get("long_name", "") if attrs.get("source") in result else ""
        if attrs.get("source") == pool or pool in source.split(" + "):
            own = 1 if attrs["source"] == pool else result[pool] / result[attrs["source"]]
            rates.append(-flux * own)
            if (sunk := f"{name}__{SINKING}") in result:
                is_below = result["layer"] != result["layer"].values[0]
                rates.append(result[sunk] * is_below * (own.shift(layer=1) if np.ndim(own) else 1))  # type: ignore[union-attr]
    return [each if is_wet or "layer" not in each.dims else each.sum("layer") for each in rates]


def _turnover(start: np.ndarray, end: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """k times the row's length, by bisection: the greater it is, the lower the pool ends."""
    low, high = np.full(start.shape, 1e-9), np.full(start.shape, 1e5)
    for _ in range(45):
        middle = np.sqrt(low * high)
        is_above = start * np.exp(-middle) - gain * np.expm1(-middle) / middle > end
        low, high = np.where(is_above, middle, low), np.where(is_above, high, middle)
    return low
