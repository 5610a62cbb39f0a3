"""How well a result matches observations."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis import matching
from lakeproc.core.errors import InputError


class _Compared(NamedTuple):
    """A `matching.Match` with the modelled values in the place of their positions."""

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
    matches = _compared(result, observations)
    ensemble = _ensemble(matches)
    members = list(pd.MultiIndex.from_product([result[dim].values for dim in ensemble])) if ensemble else [()]
    tables = []
    for match in matches:
        modelled = match.modelled.set_dims({**ensemble, "time": len(match.time)}).values.astype(float)
        tables.append(statistics(match.observed, modelled.reshape(len(members), len(match.time))))
    table = pd.concat(tables)
    table.index = pd.MultiIndex.from_tuples(
        [(match.variable, match.layer, *member) for match in matches for member in members],
        names=["variable", "layer", *ensemble],
    )
    return table if "layer" in result.dims else table.droplevel("layer")


def pairs(result: xr.Dataset, observations: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    """The values that `score` compares: columns `variable`, `layer`, `time`, `observed` and `modelled`."""
    matches = _compared(result, observations)
    if ensemble := _ensemble(matches):
        raise InputError(
            f"pairs() takes a single run, but the result varies over {list(ensemble)}. "
            f"Choose one, as in result.isel({next(iter(ensemble))}=0)."
        )
    tables = [pd.DataFrame(match._asdict() | {"modelled": match.modelled.values}) for match in matches]
    return pd.concat(tables).dropna(subset="modelled").reset_index(drop=True)


def statistics(observed: np.ndarray, modelled: np.ndarray) -> pd.DataFrame:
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


def _ensemble(matches: list[_Compared]) -> dict[Hashable, int]:
    return {dim: size for match in matches for dim, size in match.modelled.sizes.items() if dim != "time"}


def _compared(result: xr.Dataset, observations: xr.Dataset | pd.DataFrame) -> list[_Compared]:
    if not isinstance(result, xr.Dataset) or not result.sizes.get("time"):
        raise InputError("The result must be a Dataset with rows over `time`, as sim.run() returns.")
    compared = []
    for match in matching.matches(result, observations):
        variable = result[match.variable].variable
        if "time" not in variable.dims:
            variable = variable.set_dims({"time": result.sizes["time"], **variable.sizes})
        layer = {"layer": result.indexes["layer"].get_loc(match.layer)} if "layer" in variable.dims else {}
        compared.append(_Compared(*match[:4], variable.isel({"time": match.where["time"]} | layer)))
    return compared
