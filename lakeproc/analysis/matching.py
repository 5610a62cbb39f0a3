"""Finds the place in a result that each observation is compared with."""

import difflib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, UnitError, nearest
from lakeproc.core.units import convert
from lakeproc.core.variables import LAYERS

_SURFACE, _BOTTOM = LAYERS
_TIME_NAMES = ("time", "datetime", "date")
# In days. It keeps an observation at 0.3 in the row that starts at 0.1 + 0.2.
_ROUNDING = 1e-9


class Match(NamedTuple):
    """The samples of one variable and layer that fall inside the run."""

    variable: str
    layer: str
    time: np.ndarray
    observed: np.ndarray
    where: dict[str, np.ndarray]  # each sample's position along the result's dimensions


def has_times(observations: xr.Dataset | pd.DataFrame) -> bool:
    return "time" in _as_dataset(observations, ()).coords


def matches(
    result: xr.Dataset, observations: xr.Dataset | pd.DataFrame, along: Sequence[str] = ()
) -> list[Match]:
    """`along` names further dimensions by which the observations are labelled, such as `lake` or `reach`.

    A result without `time` is compared with the observations of any time.
    """
    observations = _as_dataset(observations, along)
    steps = _times(result["time"].values, "result") if "time" in result.dims else None
    if steps is not None and not (steps.is_monotonic_increasing and steps.is_unique):
        raise InputError(
            "The result's times must rise from row to row. Sort them with result.sortby('time')."
        )
    if steps is not None and "time" not in observations.coords:
        raise InputError(
            "The observations need a `time` coordinate, a DatetimeIndex, or an index or column named 'time'."
        )
    # A result cut down to one layer keeps that layer's name as a scalar.
    layers = (
        [str(each) for each in np.atleast_1d(result["layer"])] if "layer" in result.coords else [_SURFACE]
    )
    default = _SURFACE if "layer" in result.dims else layers[0]

    found, all_times = [], []
    for name, samples in _samples(result, observations, along):
        times = _times(samples.get("time", np.full(len(samples), np.nan)), "observations")
        where = {dim: _positions(result, dim, name, samples) for dim in along}
        inside = np.ones(len(samples), bool)
        if steps is not None:
            where["time"] = _rows(result, steps, times)
            inside = where["time"] >= 0
        labels = np.asarray(samples.get("layer", pd.Series(default, samples.index)).fillna(default), str)
        if unknown := sorted(set(labels.tolist()) - {*layers, _SURFACE, _BOTTOM}):
            raise InputError(f"The observations have a layer {unknown[0]!r}. {nearest(unknown[0], layers)}")
        layered = "layer" in result[name].dims
        for position, layer in enumerate(layers if layered else [default]):
            if (sampled := labels == layer).any():
                used = sampled & inside
                own = {dim: positions[used] for dim, positions in where.items()}
                own |= {"layer": np.full(used.sum(), position)} if layered else {}
                observed = samples["observed"].to_numpy()[used]
                found.append(Match(name, layer, times.to_numpy()[used], observed, own))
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
    return found


def _positions(result: xr.Dataset, dim: str, name: str, samples: pd.DataFrame) -> np.ndarray:
    known = result[dim].to_index()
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


def _samples(
    result: xr.Dataset, observations: xr.Dataset, along: Sequence[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each shared variable's labels and `observed` values, in the result's units."""
    keys = ("time", "layer", *along)
    replicates = set() if "time" in result.dims else {"sample"}
    for dim in set(result.dims) & set(observations.variables) - set(keys):
        if np.unique(observations[dim]).size > 1:
            raise InputError(
                f"The observations vary over {dim!r}. Score one {dim} at a time, chosen in both."
            )
    for name in _shared(list(map(str, result.data_vars)), list(map(str, observations.data_vars))):
        array = observations[name]
        labels = {key: observations[key] for key in keys if key in array.coords or key in array.dims}
        labelled = {dim for label in labels.values() for dim in label.dims}
        if extra := set(array.dims) - labelled - replicates:
            raise InputError(
                f"Observed {name!r} varies over {extra.pop()!r}. Select or average along it first."
            )
        try:
            array = array.astype(float).assign_attrs(array.attrs)
        except (TypeError, ValueError) as error:
            raise InputError(f"Observed {name!r} must hold numbers, with NaN for gaps: {error}.") from error
        if np.isinf(array).any():
            raise InputError(f"Observed {name!r} has an infinite value. Use NaN for a missing one.")
        columns = {
            key: each.variable.set_dims(array.sizes).values.ravel()
            for key, each in (labels | {"observed": array}).items()
        }
        given, wanted = array.attrs.get("units"), result[name].attrs
        if given and wanted.get("units", given) != given:
            try:
                columns["observed"] = convert(
                    columns["observed"], given, wanted["units"], wanted.get("substance")
                )
            except UnitError as error:
                raise UnitError(f"Observed {name!r}: {error}") from error
        if "time" in result.dims and "time" not in labels:
            raise InputError(f"Observed {name!r} has no times. Give it over `time`, or drop it.")
        needed = ["time", "observed"] if "time" in result.dims else ["observed"]
        if len(samples := pd.DataFrame(columns).dropna(subset=needed)):
            yield name, samples


def _as_dataset(frame: xr.Dataset | pd.DataFrame, along: Sequence[str]) -> xr.Dataset:
    if isinstance(frame, xr.Dataset):
        return frame
    if not isinstance(frame, pd.DataFrame):
        raise InputError("The observations must be a Dataset with a `time` coordinate, or a DataFrame.")
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame.columns:
        frame = frame.rename_axis("time")
    frame = frame.reset_index([name for name in frame.index.names if name and name not in frame.columns])
    if frame.columns.has_duplicates:
        raise InputError("The observations have two columns of the same name. Rename one.")
    names = {str(name).lower(): name for name in frame.columns}
    time = next((names[name] for name in _TIME_NAMES if name in names), None)
    labels = {key: names[key.lower()] for key in ("layer", *along) if key.lower() in names}
    labels |= {} if time is None else {"time": time}
    values = frame.drop(columns=list(labels.values()))
    return xr.Dataset(
        {str(name): ("sample", column.to_numpy(object, na_value=np.nan)) for name, column in values.items()},
        coords={key: ("sample", frame[name].to_numpy()) for key, name in labels.items()},
    )


def _shared(modelled: list[str], observed: list[str]) -> list[str]:
    """The observed variables that the result has. A likely misspelling must not drop out unnoticed."""
    unobserved = {name.lower(): name for name in modelled if name not in observed}
    for name in observed:
        if name not in modelled:
            # The cutoff is strict because doc, dic and poc are different things.
            close = difflib.get_close_matches(name.lower(), unobserved, n=1, cutoff=0.82)
            close += [each for each in unobserved if name.lower().startswith((f"{each}_", f"{each} "))]
            if close:
                raise InputError(
                    f"The result has no variable {name!r}. Did you mean {unobserved[close[0]]!r}? "
                    "Rename it in the observations, or drop it."
                )
    if not (shared := [name for name in observed if name in modelled]):
        raise InputError(
            f"None of the observed variables {observed} is in the result. "
            + nearest(observed[0] if observed else "", modelled)
        )
    return shared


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


def _rows(result: xr.Dataset, steps: pd.Index, times: pd.Index) -> np.ndarray:
    """The row whose step contains each time, or -1."""
    dated = isinstance(steps, pd.DatetimeIndex)
    if dated != isinstance(times, pd.DatetimeIndex):
        kind = "dates" if dated else "numbers"
        raise InputError(f"The result's times are {kind}, so give the observations' times as {kind} too.")
    day = pd.Timedelta(days=1) if dated else 1
    starts, moments = (np.asarray((each - steps[0]) / day, float) for each in (steps, times))
    if "time_step" in result.coords:
        ends = starts + result["time_step"].values
    elif len(starts) == 1:
        ends = starts + 2 * _ROUNDING  # a lone row of unknown length matches only its own time
    else:
        ends = np.append(starts[1:], 2 * starts[-1] - starts[-2])
    rows = np.searchsorted(starts, moments + _ROUNDING, side="right") - 1
    return np.where(moments + _ROUNDING < ends[rows], rows, -1)
