"""The rows of a run, and the steps within each."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lakeproc.core import units
from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError, UnitError, warn
from lakeproc.core.topology.column import EDGES
from lakeproc.engine.setup import zones

DAY = pd.Timedelta(days=1)
SUPPLIED = ("day_of_year", "year_length", "time_step", "calendar_date", *EDGES)  # by the run itself


def label(time: Any) -> str:
    """A time as an error message shows it."""
    if isinstance(time, pd.Timestamp | np.datetime64):
        return str(pd.Timestamp(time)).removesuffix(" 00:00:00")
    return f"day {time:g}" if isinstance(time, float | int | np.number) else str(time)


def time_axis(coordinate: Any, owner: str) -> pd.Index:
    """A checked time axis: dates, or else days as floats."""
    index = coordinate.to_index()
    if isinstance(index, pd.DatetimeIndex):
        index = zones.on_clock(getattr(coordinate, "variable", coordinate)).to_index()
    elif isinstance(index, pd.TimedeltaIndex):
        index = pd.Index(index / DAY)
    elif index.dtype.kind in "iuf":
        try:
            index = pd.Index(
                units.convert(index.to_numpy(float), coordinate.attrs.get("units", "day"), "day")
            )
        except UnitError as error:
            raise UnitError(
                f"The times of {owner} are unusable. {error} Decode dates with xr.decode_cf."
            ) from None
    else:
        raise InputError(
            f"The times of {owner} must be dates or numbers of days. Convert them with pd.to_datetime."
        )
    if not len(index):
        raise InputError(f"The time axis of {owner} is empty. Select a period that it covers.")
    if index.hasnans:
        raise InputError(
            f"A time of {owner} is missing, at position {index.isna().argmax()}. Remove that row."
        )
    if not index.is_unique:
        repeated = label(index[index.duplicated()][0])
        raise InputError(f"The time {repeated} is repeated in {owner}. Average with .groupby('time').mean().")
    if not index.is_monotonic_increasing:
        late = label(index[1:][index[1:] < index[:-1]][0])
        raise InputError(
            f"The times of {owner} are unsorted: {late} is out of order. Sort with .sortby('time')."
        )
    return index.rename("time")


def warn_of_gaps(times: pd.Index) -> None:
    lengths = _lengths(times, 1.0)
    if lengths.max() > 1.5 * np.median(lengths):
        row = int(lengths.argmax())
        warn(
            f"The forcing has no rows between {label(times[row])} and {label(times[row + 1])}, so the values of "
            f"the first are held for {lengths[row]:g} days. Resample and interpolate if that is not meant."
        )


def _lengths(times: pd.Index, alone: float) -> np.ndarray:
    """The days from each row to the next. The last lasts as long as the one before."""
    gaps = np.diff(times.to_numpy())
    days = gaps / np.timedelta64(1, "D") if gaps.dtype.kind == "m" else gaps
    return np.append(days, days[-1] if len(days) else alone)


def days_in(step: Given, name: str = "step") -> float:
    try:
        if isinstance(step, datetime.timedelta | np.timedelta64):
            days = pd.Timedelta(step) / DAY
        else:
            number, unit = units.split(step)
            days = float(
                units.convert(number, {"D": "day", "H": "h", None: "day"}.get(unit, str(unit)), "day")
            )
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {name} must be a length of time such as '1 h' or '2 day', not {step!r}. {error}"
        ) from None
    if not 0 < days < math.inf:
        raise InputError(f"The {name} must be positive, not {step!r}.")
    return days


@dataclass(frozen=True)
class Clock:
    """Rows are the forcing's, unless the step is longer: then each row spans several of those.

    Each row has its own number of `substeps`, so that its result does not depend on the length of any other.
    """

    times: pd.Index
    lengths: np.ndarray
    substeps: np.ndarray
    forcing_lengths: np.ndarray
    span: int
    forcing_times: pd.Index | None = None  # if rows are joined
    tolerance: float = math.nan  # for a solver that chooses its own steps
    zone: str | None = None  # of the times, if it is known

    @classmethod
    def of(cls, times: pd.Index, step: Given = None) -> Clock:
        days = 1.0 if step is None else days_in(step)
        lengths = _lengths(times, days)
        span = 1 if step is None else max(1, math.floor(days / lengths.max() + 1e-9))
        if span == 1:
            return cls(times, lengths, np.maximum(np.ceil(lengths / days - 1e-9), 1).astype(int), lengths, 1)
        joined = np.add.reduceat(lengths, range(0, len(times), span))
        return cls(times[::span], joined, np.ones(len(joined), int), lengths, span, times)

    @classmethod
    def snapshot(cls, days: float, step: Given = None) -> Clock:
        """One long row, and then one so brief that its mean fluxes are those of the moment."""
        lengths = np.array([days, days * 1e-5])
        substeps = math.ceil(days / (min(1, days / 360) if step is None else days_in(step)) - 1e-9)
        return cls(pd.Index([0.0, days], name="time"), lengths, np.array([substeps, 1]), lengths, 1)

    @classmethod
    def steady(cls, times: pd.Index | None) -> Clock:
        """One row of the usual length, with the mean of all the forcing."""
        lengths = np.ones(1) if times is None else _lengths(times, 1.0)
        return cls(
            pd.Index([0.0], name="time"),
            np.array([np.median(lengths)]),
            np.ones(1, int),
            lengths,
            len(lengths),
            times,
        )

    def unjoined(self) -> Clock:
        """The clock with a row for each of the forcing's."""
        return self if self.forcing_times is None else Clock.of(self.forcing_times)

    def mean(self, series: np.ndarray) -> np.ndarray:
        """Forcing, with time as its last axis, averaged over each row. That keeps its totals."""
        starts = np.arange(0, len(self.forcing_lengths), self.span)
        lengths = np.add.reduceat(self.forcing_lengths, starts)
        means = np.add.reduceat(series * self.forcing_lengths, starts, axis=-1) / lengths
        is_constant = np.maximum.reduceat(series, starts, axis=-1) == np.minimum.reduceat(
            series, starts, axis=-1
        )
        return np.where(is_constant, series[..., starts], means)  # so that rounding crosses no threshold

    def day_of_year(self) -> np.ndarray:
        if isinstance(self.times, pd.DatetimeIndex):
            return np.asarray(self.times.day_of_year + (self.times - self.times.normalize()) / DAY)
        return self.times.to_numpy() % units.DAYS_PER_YEAR + 1

    def calendar_date(self, is_needed: bool) -> np.ndarray:
        if isinstance(self.times, pd.DatetimeIndex):
            return np.asarray((self.times - pd.Timestamp("1970-01-01")) / DAY)
        if is_needed:
            raise InputError(
                "A process needs `calendar_date`, but the run's times are no dates. Give the forcing times such "
                "as pd.date_range('2021-01-01', periods=365), or let the process read `day_of_year`."
            )
        return np.full(len(self.times), np.nan)

    def year_length(self) -> np.ndarray:
        is_leap = self.times.is_leap_year if isinstance(self.times, pd.DatetimeIndex) else False
        return np.full(len(self.times), units.DAYS_PER_YEAR) + is_leap

    def rows_at(self, times: Any) -> np.ndarray:
        """The rows that contain some times, or that lie in a slice of them."""
        try:
            if isinstance(times, slice):
                rows = np.arange(len(self.times))[
                    self.times.slice_indexer(times.start, times.stop, times.step)
                ]
                wanted = self.times[rows]
            else:
                listed = np.atleast_1d(np.asarray(times))
                if isinstance(self.times, pd.DatetimeIndex) == (listed.dtype.kind in "iuf"):
                    raise TypeError("dates and numbers do not mix")
                wanted = pd.Index(listed, dtype=self.times.dtype)
                rows = self.times.searchsorted(wanted, side="right") - 1
        except (TypeError, ValueError) as error:
            raise InputError(
                f"`times` must be a list or slice of times like the forcing's: {error}."
            ) from None
        elapsed = wanted - self.times[rows]
        days = np.asarray(elapsed / DAY if isinstance(elapsed, pd.TimedeltaIndex) else elapsed)
        outside = (rows < 0) | ~(days < self.lengths[rows])
        if outside.any() or not len(rows):
            asked = f"{label(wanted[outside][0])} is" if len(rows) else "Everything in `times` is"
            raise InputError(f"{asked} outside the run, {label(self.times[0])} to {label(self.times[-1])}.")
        return np.unique(rows)
