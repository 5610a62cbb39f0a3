"""Finds the place in a result that each observation is compared with."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis import cells
from lakeproc.analysis.origins import ORIGIN, is_traced
from lakeproc.analysis.samples import Observations, by_variable, labelled, of_one_lake
from lakeproc.core.errors import InputError, nearest, warn
from lakeproc.core.variables import LAYERS
from lakeproc.engine.setup import zones

_SURFACE, _BOTTOM = LAYERS
# In days. It keeps an observation at 0.3 in the row that starts at 0.1 + 0.2.
ROUNDING = 1e-9
OUTSIDE, NO_LAYER, NO_VARIABLE = "outside the rows of the run", "of an absent layer", "not in the model"
MISSING = "where the result is missing"


class Match(NamedTuple):
    """The samples of one variable and layer that fall inside the run."""

    variable: str
    layer: str
    time: np.ndarray
    observed: np.ndarray
    where: dict[str, np.ndarray]  # each sample's position along the result's dimensions
    elapsed: np.ndarray  # days since the start of its row, but 0 in a row of a day or less
    depth: np.ndarray  # NaN unless the depth chose the layer or the cells
    cell: np.ndarray  # the position among a column's cells, as `cells.placed` gives it, or else NaN
    record: pd.DataFrame  # every sample of the variable, also outside the run, with its labels


def matches(
    result: xr.Dataset, observations: Observations, along: Sequence[str] = ()
) -> tuple[list[Match], Counter[str]]:
    """The matches, and the number of samples that were left out, by reason.

    `along` names further dimensions by which the observations are labelled, such as `lake` or `reach`.
    A result without `time` is compared with the observations of any time.
    """
    observations = labelled(observations, along, result.data_vars)
    along = [dim for dim in along if not (dim == ORIGIN and is_traced(result))]
    if is_traced(result) and ORIGIN in observations.data_vars:
        observations = observations.set_coords(ORIGIN)
    if "lake" not in along and "lake" not in result.dims:
        observations = of_one_lake(result, observations)
    steps = _times(result["time"].values, "result") if "time" in result.dims else None
    if steps is not None and not (steps.is_monotonic_increasing and steps.is_unique):
        raise InputError(
            "The result's times must rise from row to row. Sort them with result.sortby('time')."
        )
    if steps is not None and "time" not in observations.coords:
        raise InputError(
            "The observations need a `time` coordinate, a DatetimeIndex, or an index or column named 'time'."
        )
    if steps is not None:
        observations = on_clock_of(result, observations)
    # A result cut down to one layer keeps that layer's name as a scalar.
    layers = (
        [str(each) for each in np.atleast_1d(result["layer"])] if "layer" in result.coords else [_SURFACE]
    )
    default = _SURFACE if "layer" in result.dims else layers[0]

    found, all_times, left_out = [], [], Counter[str]()
    for name, column in observations.items():
        if name not in result and pd.Series(column.values.ravel()).infer_objects().dtype.kind in "iuf":
            left_out[f"of {name}, {NO_VARIABLE}"] += int(column.count())
    for name, samples in by_variable(result, observations, along):
        is_split = is_traced(result) and name.endswith(("__share", "_by_origin"))
        if is_split and ORIGIN not in result.dims and ORIGIN in samples:  # One origin was selected.
            samples = samples[samples[ORIGIN] == (selected := result[ORIGIN].item())]
            if samples.empty:
                raise InputError(
                    f"No observed {name!r} is of the origin {selected!r}. Give the whole result."
                )
        times = _times(samples.get("time", np.full(len(samples), np.nan)), "observations")
        where = {dim: _positions(result, dim, name, samples) for dim in along}
        if is_split and ORIGIN in result.dims:
            if ORIGIN not in samples and result.sizes[ORIGIN] > 1:
                raise InputError(
                    f"Observed {name!r} does not say of which origin it is. Give the observations an `origin`, "
                    f"such as {result[ORIGIN].values.tolist()[0]!r}."
                )
            where[ORIGIN] = _positions(result, ORIGIN, name, samples)
        inside, elapsed = np.ones(len(samples), bool), np.zeros(len(samples))
        if steps is not None:
            where["time"], elapsed = _rows(result, steps, times)
            inside = where["time"] >= 0
        if "depth" in result[name].dims and "depth" not in where:
            labels, (depths, cell) = np.full(len(samples), default), cells.placed(result, name, samples)
        else:
            labels, depths = _layers(result, name, samples, where, default)
            cell = np.full(len(samples), np.nan)
        if unknown := sorted(set(labels.tolist()) - {*layers, _SURFACE, _BOTTOM}):
            raise InputError(f"The observations have a layer {unknown[0]!r}. {nearest(unknown[0], layers)}")
        layered = "layer" in result[name].dims
        held = layers if layered else [default]
        left_out[OUTSIDE] += int((~inside).sum())
        left_out[NO_LAYER] += (homeless := int((inside & ~np.isin(labels, held)).sum()))
        # Whoever selects one layer of a result means to leave out the other.
        if homeless and ("layer" in result.dims or "layer" not in result.coords) and not layered:
            _warn_of_missing_layer(result, name, homeless)
        record = pd.DataFrame(
            where
            | {"time": times, "layer": labels, "depth": depths, "observed": samples["observed"].to_numpy()}
        )
        for position, layer in enumerate(held):
            if (sampled := labels == layer).any():
                used = sampled & inside
                own = {dim: positions[used] for dim, positions in where.items()}
                own |= {"layer": np.full(used.sum(), position)} if layered else {}
                observed, when = samples["observed"].to_numpy()[used], times.to_numpy()[used]
                found.append(
                    Match(name, layer, when, observed, own, elapsed[used], depths[used], cell[used], record)
                )
                all_times += [times[sampled].min(), times[sampled].max()]
    if not found:
        raise InputError(
            f"The observations hold no value for the result's variables in its layers, {layers}."
        )
    if steps is not None and not any(len(match.time) for match in found):
        raise InputError(
            f"No observation ({min(all_times)} to {max(all_times)}) falls in a row of the result "
            f"({steps[0]} to {steps[-1]}). Run the period that was observed, or check the dates."
        )
    return found, +left_out


def on_clock_of(result: xr.Dataset, observations: xr.Dataset) -> xr.Dataset:
    """Observations that state their time zone, in that of the result."""
    time = zones.stated(observations["time"].variable, observations.attrs)
    if time.ndim != 1:
        return observations
    if time.dtype.kind in "OU":
        time = _with_zones_read(time)
    if zone := zones.zone_of(result["time"].variable):
        time = zones.on_clock(time, zone, by_days=zones.are_dates(result.get_index("time")))
    elif getattr(time.to_index(), "tz", None) is not None:
        raise InputError(
            "Times in the observations have a time zone, but the result's have none. State the forcing's, as in "
            "forcing['time'].attrs['timezone'] = 'UTC-06:00', or put the observations on its clock, without one."
        )
    return observations.assign_coords(time=time)


def _with_zones_read(time: xr.Variable) -> xr.Variable:
    """Text or time stamps as instants, if each has a zone. Summer's and winter's offsets may be mixed."""
    given = pd.Series(time.values)
    zoned = given.dropna().astype(str).str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$")
    if not zoned.any():
        return time
    stamps = pd.to_datetime(given, format="ISO8601", errors="coerce", utc=True)
    if not zoned.all() or stamps.count() < given.count():
        raise InputError(
            "Only some times in the observations are dates with a time zone. Write all like 2021-07-01T12:00-05:00."
        )
    if len(own := {pd.Timestamp(each).tzinfo for each in given.dropna().unique()}) == 1:
        stamps = stamps.dt.tz_convert(own.pop())
    return xr.Variable(time.dims, pd.DatetimeIndex(stamps))


def _warn_of_missing_layer(result: xr.Dataset, name: str, count: int) -> None:
    if "model" in result.attrs:  # any other Dataset may be one layer of a lake, without saying so
        warn(
            f"The model has one value of {name!r} for the whole lake, so {count} samples from the {_BOTTOM} "
            f"are left out. Select the {_SURFACE} of the observations, or use a model with two layers."
        )


def layer_tops(result: xr.Dataset) -> xr.DataArray | None:
    """The depth at which each layer begins, if the result says so. It is NaN while a layer is absent."""
    tops = next(iter(result.filter_by_attrs(role="top_depth").values()), None)
    return tops if tops is not None and tops.sizes.get("layer", 0) > 1 else None


def layer_holding(depths: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Positions along the last axis of `tops`. A sample at the boundary of two layers is in the upper."""
    return (tops[..., 1:] < depths[..., None] - ROUNDING).sum(axis=-1)


def _layers(
    result: xr.Dataset, name: str, samples: pd.DataFrame, where: dict[str, np.ndarray], default: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's layer, and its depth if that chose the layer. A layer that is named comes first."""
    named = samples.get("layer", pd.Series(None, samples.index, object))
    labels, depths = named.astype(object).fillna(default).to_numpy(copy=True), np.full(len(samples), np.nan)
    unnamed = named.isna().to_numpy()
    if "depth" not in samples or "depth" in where or not unnamed.any():
        return labels.astype(str), depths
    if "layer" not in result[name].coords and {"layer", "depth"} & set(result.dims):
        return labels.astype(str), depths  # such as the Secchi depth, which belongs to no depth
    given = samples["depth"].to_numpy(float)[unnamed]
    if "layer" not in result[name].coords:
        if len(np.unique(given[~np.isnan(given)])) > 1:
            raise InputError(
                f"Observed {name!r} varies over 'depth', but the model has one value for all depths. Select one "
                "depth, average the profiles with lp.layer_means, or drop `depth` to compare each with that value."
            )
        return labels.astype(str), depths
    if (tops := layer_tops(result)) is None:
        raise InputError(
            f"Observed {name!r} has a `depth`, but the result does not say which layer holds it. Give the "
            "result of a run without `outputs`, with both layers, or name each sample's `layer`."
        )
    if np.isnan(given).any():
        raise InputError(f"Some samples of {name!r} have no `depth`. Give them one, or a `layer`.")
    at = {dim: xr.Variable("sample_", rows[unnamed]) for dim, rows in where.items() if dim in tops.dims}
    own = tops.variable.isel(at)
    own = own.set_dims({**own.sizes, "sample_": len(given)}).transpose(..., "sample_", "layer")
    members = own.values.reshape(-1, *own.shape[-2:])
    holding, ran = layer_holding(given, members), ~np.isnan(members[..., 0])
    lowest = np.where(ran, holding, 0).max(axis=0)
    inside = where["time"][unnamed] >= 0 if "time" in where else True
    if (ran & inside & (holding != lowest)).any():
        raise InputError(
            f"The members of the ensemble put a `depth` of {name!r} in different layers. "
            "Score one member at a time, or name each sample's `layer`."
        )
    labels[unnamed], depths[unnamed] = tops["layer"].values[lowest], given
    return labels.astype(str), depths


def _positions(result: xr.Dataset, dim: str, name: str, samples: pd.DataFrame) -> np.ndarray:
    known = result.get_index(dim)
    if dim not in samples:
        if len(known) > 1:
            raise InputError(
                f"The simulation varies over {dim!r}, but observed {name!r} does not. "
                f"Label the observations by {dim!r}, or give the simulation a single value."
            )
        return np.zeros(len(samples), int)
    if not known.is_unique:
        raise InputError(f"The simulation's labels along {dim!r} repeat. Give each member its own.")
    positions = known.get_indexer(pd.Index(samples[dim]))
    if (positions < 0).any():
        stray = samples[dim][positions < 0].tolist()[0]
        raise InputError(f"The simulation has no {dim} {stray!r}, as observed. {nearest(stray, known)}")
    return positions


def _times(values: np.ndarray | pd.Series, owner: str) -> pd.Index:
    """Time stamps, or numbers of days."""
    times = pd.Index(values).infer_objects()
    if times.dtype.kind == "m":
        return times / pd.Timedelta(days=1)
    if times.dtype.kind in "iuf":
        return times
    stamps = pd.to_datetime(times, format="ISO8601", errors="coerce")
    if stamps.hasnans:
        raise InputError(f"Time {times[stamps.isna()][0]!r} in the {owner} is not a date. Write YYYY-MM-DD.")
    if stamps.tz is not None:
        raise InputError(
            f"Times in the {owner} have a time zone. Put them on the forcing's clock, without one."
        )
    return stamps


def days_of_rows(result: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """When each row starts and ends, in days since the start of the first."""
    steps = _times(result["time"].values, "result")
    starts = _days_since(steps[0], steps)
    if "time_step" in result.coords:
        return starts, starts + result["time_step"].values
    if len(starts) == 1:
        return starts, starts + 2 * ROUNDING  # a lone row of unknown length matches only its own time
    return starts, np.append(starts[1:], 2 * starts[-1] - starts[-2])


def _days_since(first: pd.Timestamp | float, times: pd.Index) -> np.ndarray:
    day = pd.Timedelta(days=1) if isinstance(times, pd.DatetimeIndex) else 1
    return np.asarray((times - first) / day, float)


def _rows(result: xr.Dataset, steps: pd.Index, times: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The row whose step contains each time, or -1, and the days since its start if it is a long one."""
    dated = isinstance(steps, pd.DatetimeIndex)
    if dated != isinstance(times, pd.DatetimeIndex):
        kind = "dates" if dated else "numbers"
        raise InputError(f"The result's times are {kind}, so give the observations' times as {kind} too.")
    (starts, ends), moments = days_of_rows(result), _days_since(steps[0], times)
    rows = np.searchsorted(starts, moments + ROUNDING, side="right") - 1
    elapsed = moments - starts[rows]
    is_within_long_row = ((ends - starts)[rows] > 1 + ROUNDING) & (elapsed > ROUNDING)
    return np.where(moments + ROUNDING < ends[rows], rows, -1), np.where(is_within_long_row, elapsed, 0)
