"""Irregular samples from several sources, aligned to a model's step."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError, nearest
from lakeproc.core.shared import SHARED
from lakeproc.engine.setup import zones
from lakeproc.engine.setup.clock import DAY, days_in, label
from lakeproc.io.prepare import carrying
from lakeproc.io.prepare.depths import check_fillable, on_depths, wanted
from lakeproc.io.prepare.resampling import Rows
from lakeproc.io.prepare.samples import THERMOCLINE, gather
from lakeproc.io.prepare.series import Gap, Series

MAX_GAP = "60 day"
MAX_ROWS = 20_000_000


def prepare(
    *sources: Any,
    step: Any = "1 day",
    start: Any = None,
    end: Any = None,
    max_gap: Any = MAX_GAP,
    extrapolate: bool = False,
    variables: str | Sequence[str] | None = None,
    flows: str | Sequence[str] = (),
    depths: Given = None,
) -> xr.Dataset:
    """Turn irregular samples from several sources into forcing with a row for each step.

    Samples within a row are averaged, and states such as temperature are interpolated between rows. Rain,
    evaporation and the discharges keep their totals. A concentration such as `inflow_doc` is weighted by the
    flow that carries it, which keeps its load. Sources that state a time zone are converted to that of the
    first which does.

    Parameters
    ----------
    *sources : str, path, xarray.Dataset or xarray.DataArray
        Files for `lp.read`, Datasets, or DataArrays that have a name.
    step : str or float, default "1 day"
        The length of a row. A plain number is in days.
    start, end : str or date, optional
        The first and last time, both included, such as "2021-06-30". By default the rows run over the period
        that all variables cover.
    max_gap : str, float or dict, default "60 day"
        The longest gap between samples that may be filled, or one for each variable by name. A longer gap is
        an error.
    extrapolate : bool, default False
        Whether a variable holds its nearest value before its first sample and after its last. Otherwise such
        rows are an error.
    variables : str or list of str, optional
        The variables to keep. By default all are kept.
    flows : str or list of str, optional
        Further variables that must keep their totals, as a discharge does.
    depths : list of float, optional
        Depths in metres, onto which every profile is put, as a water column needs. A profile is filled in
        depth on each date, and then in time. Without `depths`, each sampled depth is filled in time alone.

    Returns
    -------
    xarray.Dataset
        The forcing over `time`. Its attributes say what was filled.

    Examples
    --------
    >>> import pandas as pd
    >>> import xarray as xr
    >>> import lakeproc as lp
    >>> visits = {"time": pd.to_datetime(["2021-06-01", "2021-06-05"])}
    >>> samples = xr.Dataset({"temperature": ("time", [16.0, 18.0], {"units": "degC"})}, visits)
    >>> forcing = lp.prepare(samples)
    >>> forcing["temperature"].values
    array([16. , 16.5, 17. , 17.5, 18. ])
    >>> forcing.attrs["filled_temperature"]
    '3 of 5 rows interpolated, longest gap 4 d'
    """
    variables = [variables] if isinstance(variables, str) else variables
    found, zone = gather(sources, variables, by_days=days_in(step) >= 1)
    flows = [flows] if isinstance(flows, str) else flows
    limits = max_gap if isinstance(max_gap, Mapping) else dict.fromkeys(found, max_gap)
    for name in [*flows, *limits]:
        if name not in found:
            raise InputError(f"There is no variable {name!r} to prepare. {nearest(name, found)}")
    series = {
        name: Series(
            name,
            array,
            is_flow=name in flows or (name in SHARED and SHARED[name].is_flow),
            max_gap=days_in(limits.get(name, MAX_GAP), "max_gap"),
        )
        for name, array in found.items()
        if "time" in array.dims
    }
    if not series:
        raise InputError("There is nothing to prepare. Give at least one source with numbers over `time`.")
    for name, each in series.items():
        if not each.is_flow and (flow := carrying.carrier(name, each.samples.attrs.get("units"))):
            series[name] = replace(each, carrier=series.get(flow))
    length = pd.Timedelta(days=days_in(step)).round("ms")
    times = _times(list(series.values()), length, start, end, extrapolate, zone)
    rows = Rows(len(times), length / DAY)

    if depths is not None:
        depths = wanted(depths)
        for name in [name for name in found if "depth" in found[name].dims]:
            check_fillable(name, found[name], is_flow=name in series and series[name].is_flow)
            profiles = on_depths(name, found[name], depths, times[0], rows)
            series[name] = replace(series[name], samples=profiles, needs_every_depth=True)

    report, too_long = {}, []
    for name in sorted(series, key=lambda name: name != THERMOCLINE):  # it says when the hypolimnion exists
        found[name], report[f"filled_{name}"], gaps = series[name].on(times, rows, found.get(THERMOCLINE))
        too_long += gaps
    if too_long:
        raise _gap_error(too_long, max_gap)
    forcing = xr.merge([array.to_dataset(name=name) for name, array in found.items()], join="outer")
    forcing["time"].attrs.update(zones.noted(zone))
    return forcing.assign_attrs(report)


def _gap_error(gaps: list[Gap], max_gap: Any) -> InputError:
    """Describe the first gap, and advise a `max_gap` that accepts the gaps of every variable at once."""
    first, longest = gaps[0], max(gaps, key=lambda gap: gap.days)
    limits = {gap.name: f"{math.ceil(gap.days)} day" for gap in sorted(gaps, key=lambda gap: gap.days)}
    advice = {**max_gap, **limits} if isinstance(max_gap, Mapping) else limits[longest.name]
    others = ", ".join(name for name in limits if name != first.name)
    also = f" There is also too long a gap in {others}." if others else ""
    if longest.days > first.days:
        also += f" The longest gap of all is {longest.days:g} days."
    return InputError(
        f"{first.description}{also} Add samples, choose a period with start= and end=, or accept it "
        f"with max_gap={advice!r}."
    )


def _moment(given: Any, name: str, zone: str | None, step: pd.Timedelta) -> pd.Timestamp:
    """Text names a whole period, so that end="2021" is the end of that year."""
    try:
        if isinstance(given, str) and ":" in given and pd.Timestamp(given).tz is not None:
            given = pd.Timestamp(given)
        if isinstance(given, str) and given[:4].isdigit():
            period = pd.Period(given)
            return period.start_time if name == "start" else period.end_time
        if not isinstance(given, str | int | float):
            time = xr.Variable("time", pd.DatetimeIndex([given]))
            return zones.on_clock(time, zone, by_days=step >= DAY).to_index()[0]
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a date such as '2021-06-30', not {given!r}.")


def _times(
    series: list[Series], step: pd.Timedelta, start: Any, end: Any, extrapolate: bool, zone: str | None
) -> pd.DatetimeIndex:
    if step < pd.Timedelta(1, "s"):
        raise InputError("The step must be a second or longer.")
    covers = {each.name: each.cover(step) for each in series}
    late, early = max(covers, key=lambda name: covers[name][0]), min(covers, key=lambda name: covers[name][1])
    begins, ends = covers[late][0], covers[early][1]
    if start is None:
        first = begins.normalize() + (begins - begins.normalize()) // step * step
    else:
        first = _moment(start, "start", zone, step)
    last = ends if end is None else _moment(end, "end", zone, step)
    if last < first:
        since = f"{late} begins on {label(begins)}" if start is None else f"start is {label(first)}"
        until = f"{early} ends on {label(ends.floor('s'))}" if end is None else f"end is {end}"
        raise InputError(f"There is no period to prepare: {since}, but {until}. Check the dates.")
    if (count := (last - first) // step + 1) > MAX_ROWS:
        raise InputError(f"That would be {count:,} rows, and the limit is {MAX_ROWS:,}. Use a longer step.")
    times = pd.date_range(first, periods=count, freq=step, name="time", unit="ns")
    remedy = "Shorten the period, or hold the nearest value with extrapolate=True."
    if not extrapolate and begins >= first + step:
        raise InputError(f"{late} begins on {label(begins)}, after the start, {label(first)}. {remedy}")
    if not extrapolate and ends < times[-1]:
        raise InputError(
            f"{early} ends on {label(ends.floor('s'))}, before the end, {label(times[-1])}. {remedy}"
        )
    return times
