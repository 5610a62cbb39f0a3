"""How well a result matches observations."""

import difflib
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, UnitError, nearest
from lakeproc.core.units import convert

_SURFACE, _BOTTOM = "epilimnion", "hypolimnion"
_TIME_NAMES = ("time", "datetime", "date")
# In days. It keeps an observation at 0.3 in the row that starts at 0.1 + 0.2.
_ROUNDING = 1e-9


class _Match(NamedTuple):
    """The samples of one variable and layer that fall inside the run."""

    variable: str
    layer: str
    time: np.ndarray
    observed: np.ndarray
    modelled: xr.Variable  # over `time`, one entry per sample, and the ensemble's dimensions


def score(result: xr.Dataset, observations: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    """Goodness of fit, with a row per observed variable, layer and ensemble member.

    The columns are `n`, `bias` (modelled minus observed) and `rmse` in the result's units, the
    Nash-Sutcliffe efficiency `nse`, and the Kling-Gupta efficiency
    `kge` = 1 - sqrt((r - 1)² + (ratio of standard deviations - 1)² + (ratio of means - 1)²).
    A statistic that the samples leave undefined is NaN.

    Each observation is compared with the row whose step contains it. Missing values and times outside
    the run are left out. `observations` is a Dataset over `time` (and `layer`), whose `units` are
    converted, or a DataFrame in the result's units with a `time` (and `layer`) index or column.
    Whatever has no layer counts as the epilimnion.
    """
    matches = _matches(result, observations)
    ensemble = _ensemble(matches)
    members = list(pd.MultiIndex.from_product([result[dim].values for dim in ensemble])) if ensemble else [()]
    tables = []
    for match in matches:
        modelled = match.modelled.set_dims({**ensemble, "time": len(match.time)}).values.astype(float)
        tables.append(_statistics(match.observed, modelled.reshape(len(members), len(match.time))))
    table = pd.concat(tables)
    table.index = pd.MultiIndex.from_tuples(
        [(match.variable, match.layer, *member) for match in matches for member in members],
        names=["variable", "layer", *ensemble],
    )
    return table if "layer" in result.dims else table.droplevel("layer")


def pairs(result: xr.Dataset, observations: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    """The values that `score` compares: columns `variable`, `layer`, `time`, `observed` and `modelled`."""
    matches = _matches(result, observations)
    if ensemble := _ensemble(matches):
        raise InputError(
            f"pairs() takes a single run, but the result varies over {list(ensemble)}. "
            f"Choose one, as in result.isel({next(iter(ensemble))}=0)."
        )
    tables = [pd.DataFrame(match._asdict() | {"modelled": match.modelled.values}) for match in matches]
    return pd.concat(tables).dropna(subset="modelled").reset_index(drop=True)


def _statistics(observed: np.ndarray, modelled: np.ndarray) -> pd.DataFrame:
    """A row for each row of `modelled`. Members can lack different samples, so each has its own mask."""
    kept = ~np.isnan(modelled)
    observed = np.broadcast_to(observed, modelled.shape)
    n = kept.sum(axis=1)

    def mean(values: np.ndarray) -> np.ndarray:
        return values.sum(axis=1, where=kept) / n

    def anomaly(values: np.ndarray) -> np.ndarray:
        # Rounding in the mean would give a constant series a tiny variance; shifting first leaves it none.
        shifted = values - values.max(axis=1, where=kept, initial=-np.inf, keepdims=True)
        return shifted - mean(shifted)[:, None]

    with np.errstate(divide="ignore", invalid="ignore"):
        bias, square_error = mean(modelled - observed), mean((modelled - observed) ** 2)
        seen, made = anomaly(observed), anomaly(modelled)
        spread_seen, spread_made = np.sqrt(mean(seen**2)), np.sqrt(mean(made**2))
        correlation = mean(seen * made) / (spread_seen * spread_made)
        distance = (
            (correlation - 1) ** 2 + (spread_made / spread_seen - 1) ** 2 + (bias / mean(observed)) ** 2
        )
        efficiencies = {"nse": 1 - square_error / spread_seen**2, "kge": 1 - np.sqrt(distance)}
    defined = {name: np.where(np.isfinite(value), value, np.nan) for name, value in efficiencies.items()}
    return pd.DataFrame({"n": n, "bias": bias, "rmse": np.sqrt(square_error), **defined})


def _ensemble(matches: list[_Match]) -> dict[Hashable, int]:
    return {dim: size for match in matches for dim, size in match.modelled.sizes.items() if dim != "time"}


def _matches(result: xr.Dataset, observations: xr.Dataset | pd.DataFrame) -> list[_Match]:
    if not isinstance(result, xr.Dataset) or not result.sizes.get("time"):
        raise InputError("The result must be a Dataset with rows over `time`, as sim.run() returns.")
    steps = _times(result["time"].values, "result")
    if not (steps.is_monotonic_increasing and steps.is_unique):
        raise InputError(
            "The result's times must rise from row to row. Sort them with result.sortby('time')."
        )
    # A result cut down to one layer keeps that layer's name as a scalar.
    layers = (
        [str(each) for each in np.atleast_1d(result["layer"])] if "layer" in result.coords else [_SURFACE]
    )
    default = _SURFACE if "layer" in result.dims else layers[0]

    matches, all_times = [], []
    for name, samples in _samples(result, observations):
        times = _times(samples["time"], "observations")
        rows = _rows(result, steps, times)
        labels = np.asarray(samples.get("layer", pd.Series(default, samples.index)).fillna(default), str)
        if unknown := sorted(set(labels.tolist()) - {*layers, _SURFACE, _BOTTOM}):
            raise InputError(f"The observations have a layer {unknown[0]!r}. {nearest(unknown[0], layers)}")
        variable = result[name].variable
        if "time" not in variable.dims:
            variable = variable.set_dims({"time": len(steps), **variable.sizes})
        layered = "layer" in variable.dims
        for position, layer in enumerate(layers if layered else [default]):
            if (sampled := labels == layer).any():
                used = sampled & (rows >= 0)
                modelled = variable.isel({"time": rows[used]} | ({"layer": position} if layered else {}))
                observed = samples["observed"].to_numpy()[used]
                matches.append(_Match(name, layer, times.to_numpy()[used], observed, modelled))
                all_times += [times[sampled].min(), times[sampled].max()]
    if not matches:
        raise InputError(
            f"The observations hold no value for the result's variables in its layers, {layers}."
        )
    if not any(len(match.time) for match in matches):
        raise InputError(
            f"No observation ({min(all_times)} to {max(all_times)}) falls in a row of the result "
            f"({steps[0]} to {steps[-1]}). Run the period that was observed, or check the dates."
        )
    return matches


def _samples(
    result: xr.Dataset, observations: xr.Dataset | pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each shared variable's `time`, `layer` (if given) and `observed` values, in the result's units."""
    if isinstance(observations, pd.DataFrame):
        observations = _as_dataset(observations)
    if not isinstance(observations, xr.Dataset) or "time" not in observations.coords:
        raise InputError("The observations must be a Dataset with a `time` coordinate, or a DataFrame.")
    for dim in set(result.dims) & set(observations.variables) - {"time", "layer"}:
        if np.unique(observations[dim]).size > 1:
            raise InputError(
                f"The observations vary over {dim!r}. Score one {dim} at a time, chosen in both."
            )
    for name in _shared(list(map(str, result.data_vars)), list(map(str, observations.data_vars))):
        array = observations[name]
        labels = {key: observations[key] for key in ("time", "layer") if key in array.coords}
        if extra := set(array.dims) - {dim for label in labels.values() for dim in label.dims}:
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
        if len(samples := pd.DataFrame(columns).dropna(subset=["time", "observed"])):
            yield name, samples


def _as_dataset(frame: pd.DataFrame) -> xr.Dataset:
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame.columns:
        frame = frame.rename_axis("time")
    frame = frame.reset_index([name for name in frame.index.names if name and name not in frame.columns])
    if frame.columns.has_duplicates:
        raise InputError("The observations have two columns of the same name. Rename one.")
    names = {str(name).lower(): name for name in frame.columns}
    time = next((names[name] for name in _TIME_NAMES if name in names), None)
    if time is None:
        raise InputError("The observations need a DatetimeIndex, or an index or column named 'time'.")
    labels = {"time": time} | ({"layer": names["layer"]} if "layer" in names else {})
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
