"""How well a result matches observations."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis import cells, matching
from lakeproc.analysis.climatology import OWN_YEARS, skill, split
from lakeproc.analysis.samples import labelled
from lakeproc.analysis.within_rows import at_moments
from lakeproc.core.errors import InputError


class _Compared(NamedTuple):
    """A `matching.Match` with the modelled values in the place of their positions."""

    variable: str
    layer: str
    time: np.ndarray
    observed: np.ndarray
    modelled: xr.Variable  # over `time`, one entry per sample, and the ensemble's dimensions
    places: dict[str, np.ndarray]  # each sample's position along `lake` or `reach`, if it names one
    depth: np.ndarray
    seasonal: np.ndarray | None  # what the climatology predicts for each sample, if there is one


def score(
    result: xr.Dataset, observations: xr.Dataset | pd.DataFrame, *, climatology: slice | None = None
) -> pd.DataFrame:
    """Measure how well a result matches observations.

    Each observation is compared with the row of the result that contains it. In a row longer than a day, the
    state is interpolated to the observation's time.

    A water column is interpolated linearly to each sample's `depth`, and holds its end values beyond the
    centres of its top and bottom cells. All depths of a variable share one row of the table. A sample without
    a depth is compared with the top cell, or with the sum over the cells if it is of a flux.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `sim.run()`.
    observations : xarray.Dataset or pandas.DataFrame
        Samples under the names of the result's variables. A Dataset runs over `time`, and its `units` are
        converted. A DataFrame has a `time` index or column, and must be in the result's units.

        A `layer`, or a `depth` in metres, says where a sample is from. A sample with neither counts as the
        epilimnion. With a `lake` or `reach`, each one is scored against its own samples.
    climatology : slice, optional
        Whole years, such as `slice("1995", "2009")`, from which to make a simple prediction for the model to
        beat. They need not be in the run. Their observations are not scored, but averaged by month and by
        layer, or by the nearest metre if a depth chose the layer or the cells. The other years are scored.

    Returns
    -------
    pandas.DataFrame
        A row for each observed variable, layer and member of an ensemble, with these columns:

        - `n` counts the samples.
        - `bias` is the mean of modelled minus observed, and `rmse` is the root mean square error. Both are in
          the result's units.
        - `nse` is the Nash-Sutcliffe efficiency: 1 is a perfect match, and 0 is no better than the mean of
          the samples.
        - `kge` is the Kling-Gupta efficiency, 1 - sqrt((r - 1)² + (ratio of standard deviations - 1)² +
          (ratio of means - 1)²).
        - With `climatology`, `climatology_n` counts the samples that have a monthly mean, and
          `climatology_rmse` is the error of those means. `skill` is 1 - (the model's squared error) / (the
          climatology's) on those samples, so a skill above 0 beats the climatology.

        A statistic that the samples leave undefined is NaN. `attrs["left_out"]` counts the samples that had
        nothing to be compared with, such as those outside the run.

    Examples
    --------
    >>> import pandas as pd
    >>> import lakeproc as lp
    >>> result = lp.presets.hanson2014.example().run()
    >>> dates = pd.to_datetime(["2001-06-01", "2005-06-01", "2020-06-01"])
    >>> samples = pd.DataFrame({"time": dates, "doc": [3.0, 2.7, 2.6]})
    >>> lp.score(result, samples)[["n", "bias", "rmse"]].round(2)
              n  bias  rmse
    variable
    doc       3 -0.11  0.12
    """
    matches, left_out = _compared(result, observations, climatology)
    ensemble = _ensemble(matches)
    members = list(pd.MultiIndex.from_product([result[dim].values for dim in ensemble])) if ensemble else [()]
    places = {dim: result.sizes[dim] for dim in matches[0].places}
    tables, index = [], []
    for match in matches:
        modelled = match.modelled.set_dims({**ensemble, "time": len(match.time)}).values.astype(float)
        modelled = modelled.reshape(len(members), len(match.time))
        if absent := int(np.isnan(modelled).all(axis=0).sum()):
            left_out[matching.NO_LAYER if "layer" in result.coords else matching.MISSING] += absent
        for place, own in _by_place(result, match).items():
            tables.append(statistics(match.observed[own], modelled[:, own]))
            if match.seasonal is not None:
                tables[-1] = tables[-1].join(
                    skill(match.observed[own], modelled[:, own], match.seasonal[own])
                )
            index += [(match.variable, match.layer, *place, *member) for member in members]
    table = pd.concat(tables)
    table.index = pd.MultiIndex.from_tuples(index, names=["variable", "layer", *places, *ensemble])
    table = table if "layer" in result.dims else table.droplevel("layer")
    table.attrs["left_out"] = dict(left_out)
    return table


def _by_place(result: xr.Dataset, match: _Compared) -> dict[tuple[Hashable, ...], np.ndarray]:
    """The samples of each lake or reach that has any."""
    if not match.places:
        return {(): np.arange(len(match.time))}
    labels = [result.get_index(dim) for dim in match.places]
    groups = pd.DataFrame(match.places).groupby(list(match.places)).indices
    return {
        tuple(each[i] for each, i in zip(labels, np.atleast_1d(positions), strict=True)): rows
        for positions, rows in groups.items()
    }


def pairs(result: xr.Dataset, observations: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    """The values that `score` compares: columns `variable`, `layer`, `time`, `observed` and `modelled`.

    A column's have `depth` too.
    """
    matches, _ = _compared(result, observations)
    if ensemble := _ensemble(matches):
        raise InputError(
            f"pairs() takes a single run, but the result varies over {list(ensemble)}. "
            f"Choose one, as in result.isel({next(iter(ensemble))}=0)."
        )
    tables = [
        pd.DataFrame(
            dict(zip(match._fields[:4], match, strict=False))
            | {"modelled": match.modelled.values}
            | ({"depth": match.depth} if "depth" in result.dims else {})
            | {dim: result[dim].values[positions] for dim, positions in match.places.items()}
        )
        for match in matches
    ]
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


def _compared(
    result: xr.Dataset, observations: xr.Dataset | pd.DataFrame, climatology: slice | None = None
) -> tuple[list[_Compared], Counter[str]]:
    if not isinstance(result, xr.Dataset) or not result.sizes.get("time"):
        raise InputError("The result must be a Dataset with rows over `time`, as sim.run() returns.")
    along = [dim for dim in ("lake", "reach") if dim in result.dims]
    observations = labelled(observations, along, result.data_vars)
    along = [dim for dim in along if dim in observations.coords or dim in observations.dims]
    found, left_out = matching.matches(result, observations, along)
    seasonal: Sequence[np.ndarray | None] = [None] * len(found)
    if climatology is not None:
        before = sum(len(match.time) for match in found)
        found, seasonal = split(found, climatology)
        left_out += Counter({OWN_YEARS: before - sum(len(match.time) for match in found)})
    compared = [
        _Compared(
            *match[:4],
            _modelled(result, match),
            {dim: match.where[dim] for dim in along},
            match.depth,
            predicted,
        )
        for match, predicted in zip(found, seasonal, strict=True)
    ]
    return compared, left_out


def _modelled(result: xr.Dataset, match: matching.Match) -> xr.Variable:
    def at(**cell: np.ndarray) -> xr.Variable:
        return at_moments(result, match.variable, match.where | cell, match.elapsed)

    if "depth" not in result[match.variable].dims:
        return at()
    if cells.is_summed(match.variable, result[match.variable].attrs):
        cells.refuse_if_partial(result, f"The lake's {match.variable}")
        return at().sum("depth", skipna=False)
    upper, lower, share = cells.neighbours(match.cell)
    above = at(depth=upper)
    return above + (at(depth=lower) - above) * xr.Variable("time", share)
