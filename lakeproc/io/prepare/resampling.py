"""One series of samples, put onto regular rows. Times are days from the first row."""

from dataclasses import dataclass

import numpy as np

_TINY = 1e-7  # of a day; less than any clock that stamps samples can tell


@dataclass(frozen=True)
class Rows:
    count: int
    step: float

    @property
    def edges(self) -> np.ndarray:
        return self.step * np.arange(self.count + 1)

    def containing(self, days: np.ndarray) -> np.ndarray:
        return np.floor((days + _TINY) / self.step).astype(int)


@dataclass(frozen=True)
class Resampled:
    """For each row: its value, whether it lacked a sample, and whether it is beyond the first or last."""

    values: np.ndarray
    filled: np.ndarray
    beyond: np.ndarray
    remedy: str = "interpolated"
    part_rows: int = 0  # in which a flow's record begins or ends


def _means(days: np.ndarray, values: np.ndarray, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The rows that hold samples, which may lie outside the span, and the mean of each."""
    sampled, group = np.unique(rows.containing(days), return_inverse=True)
    return sampled, np.bincount(group, values) / np.bincount(group)


def state(days: np.ndarray, values: np.ndarray, rows: Rows) -> Resampled:
    """The mean of a row's samples, and a straight line between the rows that have some."""
    sampled, means = _means(days, values, rows)
    row = np.arange(rows.count)
    beyond = (row < sampled[0]) | (row > sampled[-1])
    return Resampled(np.interp(row, sampled, means), ~np.isin(row, sampled), beyond)


def present(days: np.ndarray, is_present: np.ndarray, rows: Rows) -> np.ndarray:
    """Whether something is there in each row: as at half or more of its samples, or else at the nearest."""
    sampled, share = _means(days, is_present.astype(float), rows)
    return np.interp(np.arange(rows.count), sampled, share >= 0.5) >= 0.5


def thermocline(days: np.ndarray, depths: np.ndarray, rows: Rows) -> Resampled:
    """A depth of 0 is a mixed lake, and no depth is interpolated towards it."""
    stratified, every = present(days, depths > 0, rows), state(days, depths, rows)
    values = np.full(rows.count, np.nan)
    row = np.arange(rows.count)
    if stratified.any():
        sampled, share = _means(days, (depths > 0).astype(float), rows)
        totals = _means(days, depths, rows)[1]
        weight = np.interp(row, sampled, share >= 0.5)
        means = np.where(share >= 0.5, totals / np.maximum(share, 0.5), 0)
        values[stratified] = np.interp(row, sampled, means)[stratified] / weight[stratified]
    return Resampled(values, every.filled, every.beyond)


def periods(days: np.ndarray, step: float, *, is_amount: bool) -> tuple[np.ndarray, bool]:
    """How long each sample of a flow stands for, and whether the record is regular.

    That is until the next sample. But where a regular record skips, the skipped time is a gap.
    """
    intervals = np.diff(days)
    if not intervals.size:
        return np.array([step]), True
    usual = float(np.quantile(intervals, 0.5, method="lower"))
    is_regular = bool(np.mean(np.abs(intervals / usual - 1) < 0.12) >= 0.75)  # months differ by a ninth
    if is_regular:
        return np.append(np.where(intervals > 1.5 * usual, usual, intervals), usual), True
    return np.append(intervals, usual if is_amount else min(usual, step, 1e-3)), False


def hydrograph(
    days: np.ndarray, values: np.ndarray, step: float, *, is_amount: bool, is_rain: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The times at which a flow changes, and its rate in each interval between them.

    The intervals alternate between the period of a sample and the gap that follows it.
    """
    lengths, _ = periods(days, step, is_amount=is_amount)
    rates = values / lengths if is_amount else values
    knots = np.maximum.accumulate(np.column_stack([days, days + lengths]).ravel())
    between = np.zeros_like(rates) if is_rain else (rates + np.roll(rates, -1)) / 2
    return knots, np.column_stack([rates, between]).ravel()[:-1]


def flow(days: np.ndarray, values: np.ndarray, rows: Rows, *, is_amount: bool, is_rain: bool) -> Resampled:
    """Mean rates that keep the total. An amount is spread over its period, and becomes an amount per day."""
    _, is_regular = periods(days, rows.step, is_amount=is_amount)
    knots, rates = hydrograph(days, values, rows.step, is_amount=is_amount, is_rain=is_rain)

    def in_rows(heights: np.ndarray | float) -> np.ndarray:
        total = np.append(0, np.cumsum(heights * np.diff(knots)))
        return np.diff(np.interp(rows.edges, knots, total))

    covered, measured, amounts = in_rows(1.0), in_rows(1.0 - np.arange(len(rates)) % 2), in_rows(rates)
    beyond = covered < _TINY
    means = amounts / (rows.step if is_amount else np.where(beyond, 1, covered))
    nearest = 0.0 if is_rain else np.where(rows.edges[:-1] < days[0], rates[0], rates[-1])
    means = np.where(beyond, nearest, means)
    if is_regular:
        remedy = "taken as dry" if is_rain else "interpolated"
        part_rows = int((~beyond & (covered < 0.9 * rows.step)).sum())
        return Resampled(means, beyond | (covered - measured > _TINY), beyond, remedy, part_rows)
    unsampled = ~np.isin(np.arange(rows.count), rows.containing(days))
    return Resampled(means, unsampled, beyond, "spread" if is_amount else "held")
