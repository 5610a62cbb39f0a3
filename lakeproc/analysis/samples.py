"""Reads what users give as observations: each sample's value, and the labels that say where it belongs."""

import difflib
import re
from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.origins import ORIGIN, is_traced
from lakeproc.core.errors import InputError, UnitError, nearest, warn
from lakeproc.core.units import convert

Observations: TypeAlias = xr.Dataset | pd.DataFrame
# How a table may spell each label, besides its own name
_SPELLINGS = {
    "time": r"datetime|date",
    "depth": r"(sample[ _.]?)?depth[ _.]*[(\[]?(m|meters?|metres?)?[)\]]?",
    "lake": r"lake[ _.]?(id|name)",
}
_OTHER_PLACES = r"(site|station|reach)[ _.]?(id|name)?|depth[ _.]*[(\[]?(cm|ft|feet)[)\]]?"


def column_of(label: str, names: Iterable[Hashable]) -> Hashable | None:
    """The name under which observations hold a label such as `time`, if they do."""
    lowered = {str(name).lower(): name for name in names}
    spelled = (name for text, name in lowered.items() if re.fullmatch(_SPELLINGS.get(label, "(?!)"), text))
    return lowered.get(label.lower(), lowered.get("datetime") if label == "time" else None) or next(
        spelled, None
    )


def labelled(
    observations: Observations, along: Iterable[str] = (), modelled: Container[Hashable] = ()
) -> xr.Dataset:
    """The observations with `time`, `layer`, `depth`, `lake` and those in `along` as coordinates.

    A model may compute a variable called `depth`. If that is among the `modelled`, it is no label.
    """
    keys = list(dict.fromkeys([*along, "time", "layer", "lake", *["depth"] * ("depth" not in modelled)]))
    if isinstance(observations, xr.Dataset):
        labels = _label_columns(keys, list(observations.variables))
        return observations.set_coords(list(labels.values())).rename(
            {name: key for key, name in labels.items() if name != key}
        )
    if not isinstance(frame := observations, pd.DataFrame):
        raise InputError("The observations must be a Dataset with a `time` coordinate, or a DataFrame.")
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame.columns:
        frame = frame.rename_axis("time")
    frame = frame.reset_index([name for name in frame.index.names if name and name not in frame.columns])
    if frame.columns.has_duplicates:
        raise InputError("The observations have two columns of the same name. Rename one.")
    labels = _label_columns(keys, list(frame.columns))
    values = frame.drop(columns=list(labels.values()))
    return xr.Dataset(
        {str(name): ("sample", column.to_numpy(object, na_value=np.nan)) for name, column in values.items()},
        coords={key: ("sample", frame[name].to_numpy()) for key, name in labels.items()},
    )


def _label_columns(keys: list[str], names: list[Hashable]) -> dict[str, Hashable]:
    labels: dict[str, Hashable] = {}
    for key in keys:
        if (name := column_of(key, (each for each in names if each not in labels.values()))) is not None:
            labels[key] = name
    return labels


def by_lake(observations: Observations) -> dict[Hashable, xr.Dataset] | None:
    """Each lake's observations, or None if they name no lake."""
    observations = labelled(observations, modelled=["depth"])  # whoever matches them decides what that is
    if "lake" not in observations.coords:
        return None
    if not (lakes := observations["lake"]).ndim:
        return {lakes.item(): observations.drop_vars("lake")}
    if lakes.ndim > 1 or lakes.isnull().any():
        raise InputError("Some observations have no `lake`, or more than one. Name the lake of each.")
    dim, found = lakes.dims[0], {}
    for lake, rows in pd.Series(lakes.values).groupby(lakes.values, sort=False).indices.items():
        found[lake] = observations.isel({dim: rows[0] if dim == "lake" else rows}).drop_vars("lake")
    return found


def of_one_lake(result: xr.Dataset, observations: xr.Dataset) -> xr.Dataset:
    """For a result that does not run over `lake`: the observations of its lake, and never those of several."""
    if (lakes := by_lake(observations)) is None:
        return observations
    if "lake" in result.coords and not result["lake"].ndim:
        if (own := result["lake"].item()) not in lakes:
            raise InputError(f"The observations hold nothing for lake {own!r}. {nearest(own, lakes)}")
        return lakes[own]
    if len(lakes) > 1:
        raise InputError(
            f"The observations vary over 'lake' ({', '.join(map(str, list(lakes)[:5]))}), but the model has "
            "no dimension 'lake'. Select one lake's observations, or give a simulation for each lake."
        )
    return next(iter(lakes.values()), observations)


def by_variable(
    result: xr.Dataset, observations: xr.Dataset, along: Sequence[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each shared variable's labels and `observed` values, in the result's units. Depths are in metres."""
    keys = ("time", "layer", "depth", *along, *[ORIGIN] * is_traced(result))
    replicates = set() if "time" in result.dims else {"sample"}
    for column in (name for name in observations.variables if name not in keys):
        is_place = re.fullmatch(_OTHER_PLACES, str(column).lower()) and column not in result.data_vars
        if (column in result.dims or is_place) and len(pd.unique(observations[column].values.ravel())) > 1:
            if column in result.dims:
                raise InputError(
                    f"The observations vary over {column!r}. Score one {column} at a time, chosen in both."
                )
            warn(
                f"The observations vary over {column!r}, which the model does not, so all are compared with the "
                "same values. Select one, or drop that column if they are replicates. Depths go in `depth`, in m."
            )
    if "depth" in observations.coords and "depth" not in along:
        observations = observations.assign_coords(depth=_metres(observations["depth"]))
    for name in _shared(list(map(str, result.data_vars)), list(map(str, observations.data_vars))):
        array = observations[name]
        labels = {key: observations[key] for key in keys if key in array.coords or key in array.dims}
        if "depth" in labels and "depth" not in array.coords:
            raise InputError(f"Observed {name!r} varies over 'depth', without a coordinate. Give the depths.")
        known = {dim for label in labels.values() for dim in label.dims}
        if extra := set(array.dims) - known - replicates:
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
        samples = pd.DataFrame(columns).dropna(subset="observed")
        if "time" in result.dims:
            if "time" not in labels:
                raise InputError(f"Observed {name!r} has no times. Give it over `time`, or drop it.")
            if undated := samples["time"].isna().sum():
                warn(
                    f"Observed {name!r} has no time in {undated} samples, which are left out. Date or drop them."
                )
            samples = samples.dropna(subset="time")
        if len(samples):
            yield name, samples


def _metres(depth: xr.DataArray) -> xr.Variable:
    try:
        values = np.asarray(convert(depth.values.astype(float), depth.attrs.get("units", "m"), "m"))
    except (TypeError, ValueError) as error:
        raise InputError(f"The observations' `depth` must hold numbers of metres: {error}") from error
    if (values < 0).any():
        raise InputError("The observations have a negative `depth`. Give metres below the surface.")
    return xr.Variable(depth.dims, values)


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
