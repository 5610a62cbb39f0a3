"""Calendar dates as numbers, which a law can compare."""

from __future__ import annotations

import datetime
from collections.abc import Iterable

import numpy as np

from lakeproc.core.errors import InputError

Day = str | datetime.date | np.datetime64


def date(day: Day | Iterable[Day]) -> float | list[float]:
    """A day of the calendar as the number that the shared name `calendar_date` has at its start.

    Parameters
    ----------
    day : str, date or a list of these
        Text is written year first, as in "2021-07-19". The time of day is dropped.

    Returns
    -------
    float, or a list of them
        The days since 1 January 1970.

    Examples
    --------
    >>> import lakeproc as lp
    >>> lp.date("2020-03-01") - lp.date("2020-02-28")
    2.0
    """
    if not isinstance(day, Day) and isinstance(day, Iterable):
        return [_days(each) for each in day]
    return _days(day)


def _days(day: object) -> float:
    try:
        moment = datetime.datetime.fromisoformat(day) if isinstance(day, str) else day
        moment = moment.date() if isinstance(moment, datetime.datetime) else moment
        if isinstance(moment, datetime.date | np.datetime64) and not np.isnat(
            whole := np.array(moment, "datetime64[D]")
        ):
            return float(whole.astype(int))
    except (TypeError, ValueError):
        pass
    raise InputError(f"lp.date takes a day such as '2021-07-19', with the year first, not {day!r}.")
