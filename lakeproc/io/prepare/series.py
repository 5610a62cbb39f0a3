"""One variable's samples, and how they are put on the rows of the forcing."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core import units
from lakeproc.core.errors import InputError, UnitError, warn
from lakeproc.core.usual import warn_of_unusual
from lakeproc.core.variables import LAYERS
from lakeproc.engine.setup.clock import DAY, label
from lakeproc.io.prepare import carrying, part_days, resampling
from lakeproc.io.prepare.resampling import Resampled, Rows
from lakeproc.io.prepare.samples import THERMOCLINE


class Gap(NamedTuple):
    """A time without samples that is longer than its variable's `max_gap`."""

    name: str
    days: float
    description: str


@dataclass(frozen=True)
class Series:
    name: str
    samples: xr.DataArray
    is_flow: bool
    max_gap: float
    carrier: "Series | None" = None  # the flow that carries a concentration
    needs_every_depth: bool = False

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.samples.indexes["time"])

    @property
    def holds(self) -> bool:
        """Whether each sample stands for the time until the next, as a flow or the mean of a period does."""
        return self.is_flow or (self.name != THERMOCLINE and "time_marks" in self.samples.attrs)

    @property
    def is_amount(self) -> bool:
        """Whether each sample is a depth, volume or mass, and not yet a rate."""
        if not self.is_flow:
            return False
        if not (unit := self.samples.attrs.get("units")):
            raise UnitError(f"{self.name} has no units, so it may be a rate or an amount. Set its `units`.")
        return units.parse(unit).dimension[2] == 0

    def columns(self) -> list[tuple[dict[str, Any], np.ndarray]]:
        """The labels and samples of each layer, depth or site."""
        dims, shape = self.samples.dims[1:], self.samples.shape[1:]
        return [
            (
                {str(dim): self.samples[dim].values[i] for dim, i in zip(dims, index, strict=True)},
                self.samples.values[(slice(None), *index)],
            )
            for index in np.ndindex(shape)
        ]

    def cover(self, step: pd.Timedelta) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The first and last moment that every column has data for. Sensors and the hypolimnion come and go."""
        sampled = [
            self.times[~np.isnan(values)]
            for labels, values in self.columns()
            if "depth" not in labels and labels.get("layer") != LAYERS[1]
        ] or [self.times]
        if not all(map(len, sampled)):
            raise InputError(
                f"{self.name} has no values for one of its {self.samples.dims[1:]}. Drop that one."
            )
        ends = [times[-1] for times in sampled]
        if self.holds:
            for i, times in enumerate(sampled):
                days = np.asarray((times - times[0]) / DAY)
                lengths, is_regular = resampling.periods(days, step / DAY, is_amount=self.is_amount)
                if is_regular or self.is_amount:
                    ends[i] += (lengths[-1] * DAY).round("ms") - pd.Timedelta(1, "ms")
        return max(times[0] for times in sampled), min(ends)

    def on(
        self, times: pd.DatetimeIndex, rows: Rows, thermocline: Any
    ) -> tuple[xr.DataArray, str, list[Gap]]:
        """The variable on the rows, a line on what was filled, and the gaps that are too long."""
        too_long = []
        days = np.asarray((self.times - times[0]) / DAY)
        if "depth" in self.samples.dims:
            gaps = _gaps(days, rows) * resampling.state(days, days, rows).filled
            too_long += self._too_long(self.name, gaps, days, times, rows)
        parts, longest, partly = [], 0.0, np.zeros(2, int)
        for labels, values in self.columns():
            valid = ~np.isnan(values)
            at, samples = days[valid], values[valid]
            is_plain = not (self.holds or self.carrier or self.name == THERMOCLINE)
            if is_plain and at.size and labels.get("layer") != LAYERS[1]:
                at, samples, *counts = part_days.completed(at, samples, rows)
                partly = np.maximum(partly, counts)
            part, gaps = self._column(at, samples, rows)
            if self.carrier and valid.sum() > 1:
                part = self._weighted(part, labels, days[valid], values[valid], times[0], rows)
            if labels.get("layer") == LAYERS[1]:
                if thermocline is not None and thermocline.dims == ("time",):
                    exists = thermocline.notnull().values
                else:
                    exists = resampling.present(days, valid, rows)
                gaps = _gaps(days[valid], rows, exists) * part.filled
                part = _without(part, ~exists & part.filled)
            if "depth" in labels and not self.needs_every_depth:
                # A long gap in one sensor's record is left missing, and is not an error.
                lacking = (gaps > self.max_gap) | (part.beyond & ~resampling.state(days, days, rows).beyond)
                part, gaps = _without(part, lacking), gaps * ~lacking
            where = "".join(f" ({dim} {value})" for dim, value in labels.items())
            too_long += self._too_long(self.name + where, gaps, days[valid], times, rows)
            parts.append(part)
            longest = max(longest, gaps.max())
        return *self._described(parts, times, longest, partly), too_long

    def _weighted(
        self,
        plain: Resampled,
        labels: dict[str, Any],
        days: np.ndarray,
        values: np.ndarray,
        start: pd.Timestamp,
        rows: Rows,
    ) -> Resampled:
        """A concentration's means, weighted by its flow in each row that has one."""
        flow = self.carrier
        if (
            flow is None
            or np.diff(rows.containing(days)).all()
            and np.median(np.diff(days)) >= 0.9 * rows.step
        ):
            return plain  # no row has several samples to weight
        own = [
            rates
            for at, rates in flow.columns()
            if at.items() <= labels.items() and not np.isnan(rates).all()
        ]
        if not own:
            warn(
                f"{self.name} is averaged over time, since {flow.name} has labels that it lacks. That loses load "
                "if it rises with the flow. Give both the same dimensions and labels."
            )
            return plain
        valid, is_rain = ~np.isnan(own[0]), flow.name == "precipitation"
        at = np.asarray((flow.times - start) / DAY)[valid]
        knots, rates = resampling.hydrograph(
            at, own[0][valid], rows.step, is_amount=flow.is_amount, is_rain=is_rain
        )
        means = carrying.weighted(days, values, rows, knots, rates)
        return replace(plain, values=np.where(np.isnan(means), plain.values, means))

    def _column(self, days: np.ndarray, values: np.ndarray, rows: Rows) -> tuple[Resampled, np.ndarray]:
        if not days.size:
            everywhere = np.ones(rows.count, bool)
            return Resampled(np.full(rows.count, np.nan), everywhere, everywhere), _gaps(days, rows)
        if self.holds:
            is_rain = self.name == "precipitation"
            if is_rain and self.is_amount and part_days.looks_accumulated(days, values):
                warn(
                    f"{self.name} rises like a running total, but each value is added up as new rain. If it is "
                    "one, give its increases: rise = rain.diff('time', label='lower'), and where that is "
                    "negative, the next value itself."
                )
            part = resampling.flow(days, values, rows, is_amount=self.is_amount, is_rain=is_rain)
            if values.min() >= 0:  # differences of a running total may round to just below zero
                part = replace(part, values=np.maximum(part.values, 0))
        else:
            part = (resampling.thermocline if self.name == THERMOCLINE else resampling.state)(
                days, values, rows
            )
        return part, _gaps(days, rows) * part.filled

    def _too_long(
        self, what: str, gaps: np.ndarray, days: np.ndarray, times: pd.DatetimeIndex, rows: Rows
    ) -> list[Gap]:
        if gaps.max() <= self.max_gap + 1e-6:
            return []
        moment = rows.edges[gaps.argmax()]
        before, after = days[days <= moment], days[days > moment]
        first = (times[0] + before[-1] * DAY).round("s") if before.size else times[0]
        last = (times[0] + after[0] * DAY).round("s") if after.size else times[-1]
        description = (
            f"{what} has no samples between {label(first)} and {label(last)}: a gap of {gaps.max():g} days, "
            f"and max_gap is {self.max_gap:g}."
        )
        return [Gap(self.name, float(gaps.max()), description)]

    def _described(
        self, parts: list[Resampled], times: pd.DatetimeIndex, longest: float, partly: np.ndarray
    ) -> tuple[xr.DataArray, str]:
        beyond = np.any([part.beyond for part in parts], axis=0)
        inside = int((np.any([part.filled for part in parts], axis=0) & ~beyond).sum())
        remedy = parts[0].remedy
        attrs = self.samples.attrs | {
            "filled_rows": inside + int(beyond.sum()),
            "extrapolated_rows": int(beyond.sum()),
            "longest_gap_days": float(longest),
        }
        attrs.pop("time_marks", None)
        if self.is_amount:
            attrs["units"] = f"{attrs['units']}/day"
            # Only as a rate can it be compared with the usual range.
            rates = np.concatenate([part.values for part in parts])
            warn_of_unusual(xr.Dataset({self.name: ("row", rates, attrs)}), "the prepared forcing")
        if inside and remedy == "taken as dry":
            warn(f"{self.name} is missing in {inside} rows, which count as dry. Write 0 there to confirm it.")
        words = [f"{inside} of {len(times)} rows {remedy}"] * bool(inside)
        words += [f"{beyond.sum()} extrapolated"] * bool(beyond.any())
        words += [f"longest gap {longest:g} d"] * bool(words)
        words += [f"{partly[0]} part days completed"] * bool(partly[0])
        words += [f"{partly[1]} part days averaged as they are"] * bool(partly[1])
        if short := max(part.part_rows for part in parts):
            words.append(f"{short} rows covered only in part")
        if self.holds and remedy not in ("held", "spread") and min(len(self.times), len(times)) > 1:
            # A regular record has no gaps, however seldom it is sampled.
            usual = pd.Series(self.times).diff().median()
            if usual > 1.5 * (times[1] - times[0]):
                words.append(
                    f"each sample {'spread over' if self.is_amount else 'held for'} {usual / DAY:g} d"
                )
        data = np.column_stack([part.values for part in parts]).reshape(-1, *self.samples.shape[1:])
        coords = {dim: self.samples[dim] for dim in self.samples.dims[1:] if dim in self.samples.coords}
        array = xr.DataArray(data, {"time": times, **coords}, self.samples.dims, attrs=attrs)
        return array, ", ".join(words) or "nothing"


def _without(part: Resampled, absent: np.ndarray) -> Resampled:
    values = np.where(absent, np.nan, part.values)
    return replace(part, values=values, filled=part.filled & ~absent, beyond=part.beyond & ~absent)


def _gaps(days: np.ndarray, rows: Rows, counted: np.ndarray | None = None) -> np.ndarray:
    """For each row, the days between the samples around it, or from the last one to the end of the span."""
    edges = rows.edges
    marks = np.concatenate([[min([0.0, *days[:1]])], days, [max([edges[-2], *days[-1:]])]])
    index = np.searchsorted(days, edges[:-1] + 1e-7, side="right")
    if counted is not None:
        marks = np.interp(marks, edges, np.append(0, np.cumsum(counted) * rows.step))
        return np.diff(marks)[index] * counted
    return np.diff(marks)[index]
