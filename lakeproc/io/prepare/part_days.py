"""Days of which a logger recorded only a part. The mean of a night is not that of its day."""

import numpy as np

from lakeproc.io.prepare.resampling import Rows, periods

_WHOLE = 0.9  # the share of a day's readings that makes it whole


def completed(days: np.ndarray, values: np.ndarray, rows: Rows) -> tuple[np.ndarray, np.ndarray, int, int]:
    """Fill in the readings that are missing from days that were recorded only in part.

    A missing reading follows the daily course of the nearest whole days, moved to the level of its own day.
    Returns the times, the values, the number of days that were completed, and the number that could not be.
    """
    lengths, is_regular = periods(days, rows.step, is_amount=False)
    usual = float(np.median(lengths))
    if rows.step < 1 - 1e-9 or not is_regular or usual > 0.26 or len(days) < 4:
        return days, values, 0, 0
    slots = min(round(1 / usual), 1440)
    day, slot = np.divmod(np.floor((days + 1e-7) * slots).astype(int), slots)
    sampled, row = np.unique(day, return_inverse=True)
    table = np.full((len(sampled), slots), np.nan)
    table[row, slot] = values
    is_whole = np.bincount(row) >= _WHOLE / usual
    parts = np.flatnonzero(~is_whole & (sampled >= 0) & (sampled < rows.edges[-1] - 1e-9))
    if not is_whole.any() or not parts.size:
        return days, values, 0, len(parts)
    whole = np.flatnonzero(is_whole)
    position = np.interp(sampled[parts], sampled[whole], np.arange(len(whole)))
    before, after = table[whole[np.floor(position).astype(int)]], table[whole[np.ceil(position).astype(int)]]
    course = before + (position % 1)[:, None] * (after - before)
    apart = table[parts] - course
    level = np.nansum(apart, axis=1) / np.maximum(np.isfinite(apart).sum(axis=1), 1)
    part, slot = np.nonzero(np.isnan(table[parts]) & np.isfinite(course))
    added = np.clip(course[part, slot] + level[part], values.min(), values.max())
    days = np.append(days, sampled[parts][part] + (slot + 0.5) / slots)
    order = np.argsort(days)
    return days[order], np.append(values, added)[order], len(parts), 0


def looks_accumulated(days: np.ndarray, amounts: np.ndarray) -> bool:
    """Whether amounts keep rising, and fall either never or at one time of day, as a running total does."""
    changes = np.diff(amounts)
    if (changes > 0).sum() < 12 or np.median(np.diff(days)) > 0.26 and (changes < 0).any():
        return False
    resets = np.round(days[1:][changes < 0] * 1440) % 1440
    return len(resets) != 1 and len(np.unique(resets)) <= 1
