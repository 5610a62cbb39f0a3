"""Time zones. Times are kept on a clock that does not jump, which their coordinate's `timezone` names."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Mapping

import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError

ZONE = "timezone"


def are_dates(times: pd.Index | None) -> bool:
    """Whether all times are at midnight, so that they name days."""
    if not isinstance(times, pd.DatetimeIndex):
        return False
    return bool(times.dropna().tz_localize(None).is_normalized)


def _aware(time: xr.Variable) -> pd.DatetimeIndex | None:
    """The times with their zone, if they are dates and have one."""
    if time.ndim != 1 or not isinstance(index := time.to_index(), pd.DatetimeIndex):
        return None
    if index.tz is not None or not time.attrs.get(ZONE):
        return index if index.tz is not None else None
    try:
        return index.tz_localize(time.attrs[ZONE], ambiguous="infer")
    except Exception as error:  # its class depends on the fault, and on the version of pandas
        raise InputError(
            f"The times do not fit their `timezone`, {time.attrs[ZONE]!r}: {error}. Write it like 'UTC-06:00'."
        ) from None


def zone_of(time: xr.Variable) -> str | None:
    """The offset of some times, such as "UTC-06:00". If they span a change of the clocks, it is winter's."""
    if (aware := _aware(time)) is None or not len(aware := aware.dropna()):
        return None
    return str(datetime.timezone((aware.tz_localize(None) - aware.tz_convert(None)).min()))


def stated(time: xr.Variable, attrs: Mapping[Hashable, object]) -> xr.Variable:
    """The times, with the zone that their Dataset's `attrs` state if they have none of their own."""
    if ZONE in time.attrs or ZONE not in attrs:
        return time
    time = time.copy(deep=False)
    time.attrs = {**time.attrs, ZONE: attrs[ZONE]}
    return time


def on_clock(time: xr.Variable, zone: str | None = None, *, by_days: bool = True) -> xr.Variable:
    """The same instants on the clock of `zone`, or else on their own. Times without a zone stay as they are.

    So do dates, where they meet rows of whole days (`by_days`): 1 July is 1 July in every zone.
    """
    if (aware := _aware(time)) is None or (zone := zone or zone_of(time)) is None:
        return time
    moved = aware if by_days and are_dates(aware) else aware.tz_convert(zone)
    return xr.Variable(time.dims, moved.tz_localize(None), {**time.attrs, ZONE: zone})


def noted(zone: str | None) -> dict[str, str]:
    """The attributes of a time coordinate in this zone."""
    return {ZONE: zone} if zone else {}
