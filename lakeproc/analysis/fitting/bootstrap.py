"""The uncertainty of a fit, from refits to resampled residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.arguments import whole_number
from lakeproc.analysis.fitting.fit import Fit
from lakeproc.analysis.fitting.objective import Objective
from lakeproc.analysis.fitting.per_lake import search_for
from lakeproc.analysis.fitting.search import Minimum, Search, in_order
from lakeproc.core.errors import InputError, warn

FEWEST = 5  # residuals to draw from


def bootstrap(
    fit: Fit, n: int = 100, seed: int | None = 0, scheduler: Any = None, *, block: int = 1
) -> xr.Dataset:
    """Estimate the uncertainty of a fit, by fitting again to resampled data.

    Each new set of data is the fitted values plus residuals that are drawn with replacement. Residuals are
    drawn within each variable, layer and lake. In a column, each date draws a whole profile of residuals.
    Each refit descends from each of the fit's three lowest minima.

    Parameters
    ----------
    fit : Fit
        What `lp.calibrate` returned.
    n : int, default 100
        The number of refits.
    seed : int or None, default 0
        The same seed gives the same random draws. None gives new ones each time.
    scheduler : int or dask.distributed.Client, optional
        The number of threads, or a Dask cluster. By default all local cores are used.
    block : int, default 1
        How many consecutive residuals, or profiles in a column, are drawn together. Raise it if the errors of
        neighbouring samples are alike.

    Returns
    -------
    xarray.Dataset
        The parameters over `sample`, ready for `sim.set(**samples)` or `lp.monte_carlo`. Each has its central
        95 % interval as the attribute `interval`.

    Examples
    --------
    >>> import pandas as pd
    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.simulation("trout", years=6)
    >>> dates = pd.date_range("2001-07-01", periods=6, freq="365D")
    >>> samples = pd.DataFrame({"time": dates, "doc": [2.8, 2.4, 2.4, 2.1, 2.2, 2.0]})
    >>> fit = lp.calibrate(sim, "mineralization__rate", samples, starts=1)
    >>> refits = lp.bootstrap(fit, n=20)
    >>> [round(end, 4) for end in refits["mineralization__rate"].attrs["interval"]]
    [0.0013, 0.0014]
    """
    if not isinstance(fit, Fit):
        raise InputError(f"bootstrap takes what lp.calibrate returns, not a {type(fit).__name__}.")
    n, block = whole_number("n", n, 2), whole_number("block", block)
    seeds = np.random.SeedSequence(None if seed is None else whole_number("seed", seed, 0)).spawn(n)
    objective, search = fit._objective, Search(fit._objective)
    if fit.without_effect:
        raise InputError(
            f"No residual changes with {', '.join(fit.without_effect)}, so there is no interval for that. "
            "Calibrate without it."
        )
    basins, fitted = fit._basins, objective.copy().modelled(fit._values)[0]
    table = objective.table[objective.weights > 0]
    profiled = _profiled(table, block)
    groups = _groups(table.drop([row for each in profiled for row in each.index]), block)
    count, unknowns = len(table), len(objective.unknowns)
    if count <= unknowns:
        raise InputError(f"{count} observations leave no residuals for {unknowns} parameters. Fit fewer.")
    # Fitting makes residuals smaller than the errors behind them.
    errors = (objective.observed - fitted) * np.sqrt(count / (count - unknowns))
    profiles = [_Profiles(each, errors) for each in profiled]

    def refit(own: Objective, seed: np.random.SeedSequence) -> Minimum:
        random, observed = np.random.default_rng(seed), fitted.copy()
        for rows, pool in groups:
            observed[rows] += errors[pool[_drawn(random, len(pool), len(rows), block)]] - errors[pool].mean()
        for each in profiles:
            drawn = _drawn(random, len(each.errors), len(each.errors), block)
            observed[each.rows] += each.errors[drawn[each.date], each.depth]
        again = search_for(own, observed)
        return again.best([again.descend(start) for start in basins])

    minima = in_order(refit, objective, seeds, scheduler, "Refitting")
    if unfinished := sum(not each.converged for each in minima):
        warn(f"{unfinished} of {n} refits stopped before they converged, so the intervals may be too narrow.")
    samples = search.values(np.array([each.point for each in minima]))
    objective.needs_adaptive(samples, may_switch=False)  # The refits keep the fit's solver.
    arrays = objective.parameters(samples)
    for array in arrays.values():
        array.attrs["interval"] = np.quantile(array.values, [0.025, 0.975], axis=0).T.tolist()
    return xr.Dataset(arrays, {"sample": np.arange(n)})


def _drawn(random: np.random.Generator, choices: int, count: int, block: int) -> np.ndarray:
    firsts = random.integers(choices, size=-(-count // block))
    return (firsts[:, None] + np.arange(block)).ravel()[:count] % choices


class _Profiles:
    """The residuals of one profile err together, and are larger at some depths, so they are drawn together.

    `errors` has each date's at all the depths that were sampled. `date` and `depth` place each of the `rows` in it.
    """

    def __init__(self, samples: pd.DataFrame, errors: np.ndarray) -> None:
        self.rows = samples.index.to_numpy()
        _, self.date = np.unique(samples["time"].to_numpy(), return_inverse=True)
        depths, self.depth = np.unique(samples["depth"].to_numpy(), return_inverse=True)
        means = pd.Series(errors[self.rows]).groupby([self.date, self.depth]).mean().unstack().to_numpy()
        filled = np.array([np.interp(depths, depths[~np.isnan(row)], row[~np.isnan(row)]) for row in means])
        self.errors = filled - filled.mean(axis=0)


def _profiled(table: pd.DataFrame, block: int) -> list[pd.DataFrame]:
    """The samples of each variable and lake that a column places by depth, if there are enough dates to draw."""
    placed = table[table["cell"].notna() & table["depth"].notna() & table["time"].notna()]
    found = []
    for _, rows in placed.groupby(["variable", "lake", "member"], dropna=False, sort=False):
        if (dates := rows["time"].nunique()) >= max(FEWEST, 2 * block):
            found.append(rows)
        elif dates < len(rows):
            warn(
                f"{dates} profiles of {rows['variable'].iloc[0]!r} are too few to draw whole, so their residuals "
                "are drawn as if each depth erred on its own. The intervals may be too narrow."
            )
    return found


def _groups(table: pd.DataFrame, block: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rows of each lake, reach and layer, and the rows from which they draw their residuals.

    Those that have too few of their own draw from each other, or else from all of the variable's.
    """
    groups = []
    for name, rows in table.groupby("variable", sort=False):
        indices = rows.groupby(["lake", "layer", "member"], dropna=False).indices
        series = [rows.index.to_numpy()[each] for each in indices.values()]
        own = [(each, each) for each in series if len(each) >= FEWEST]
        if short := [each for each in series if len(each) < FEWEST]:
            pooled = np.concatenate(short)
            own.append((pooled, pooled if len(pooled) >= FEWEST else np.concatenate(series)))
        if (fewest := min(len(pool) for _, pool in own)) < max(FEWEST, 2 * block):
            raise InputError(
                f"{fewest} observations of {name!r} are too few to resample; it takes {max(FEWEST, 2 * block)}. "
                + ("Shorten `block`." if fewest >= FEWEST else "Calibrate without them.")
            )
        if short and len(rows) > len(series):  # a survey with one sample from each lake can only be pooled
            warn(
                f"{len(short)} of the {len(series)} lakes, reaches or layers have fewer than {FEWEST} observations "
                f"of {name!r}, so they draw on the residuals of others. Their intervals hold only if their "
                "errors are of the same size."
            )
        groups += own
    return groups
