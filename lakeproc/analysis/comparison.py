"""Budgets and scores of several variants, side by side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.budget import budget
from lakeproc.analysis.experiments.responses import with_method
from lakeproc.analysis.origins import amounts
from lakeproc.analysis.samples import by_lake
from lakeproc.analysis.score import score
from lakeproc.analysis.solver_choice import one_method
from lakeproc.core.errors import InputError, nearest
from lakeproc.simulation import Simulation


def compare(
    variants: Mapping[str, Simulation | xr.Dataset],
    observations: Any = None,
    *,
    period: slice | None = None,
    substance: str = "carbon",
    **options: Any,
) -> pd.DataFrame:
    """Put the budgets and scores of several variants of a model side by side.

    Parameters
    ----------
    variants : dict of Simulation or xarray.Dataset
        The variants by name. A simulation is run, and a result is used as it is.
    observations : xarray.Dataset or pandas.DataFrame, optional
        Samples to score each variant against, as for `lp.score`. By default each simulation's own are used.
    period : slice, optional
        The times that the budgets and scores cover, such as `slice("2005", "2012")`. By default it is the
        whole run.
    substance : str, default "carbon"
        The substance to account for, such as "oxygen".
    **options
        Further arguments for each `sim.run`.

    Returns
    -------
    pandas.DataFrame
        A column for each variant, and for each member of an ensemble. The rows are ("budget", term) as in
        `lp.budget`, and then (observed variable, statistic) as in `lp.score`. Ages that were traced stand
        under "age (days)". `attrs["units"]` is the unit of the budget's rows.

    Examples
    --------
    >>> import lakeproc as lp
    >>> today = lp.presets.hanson2014.example()
    >>> warmer = today.set(temperature="14 degC")
    >>> table = lp.compare({"today": today.steady_state(), "warmer": warmer.steady_state()})
    >>> table.loc["budget"].loc[["load", "mineralization", "export"]].round(1)
                    today  warmer
    quantity
    load             15.1    15.1
    mineralization    6.8     7.4
    export            5.0     4.1
    """
    if not (isinstance(variants, Mapping) and variants):
        raise InputError("Give the variants by name: lp.compare({'name': simulation or result, ...}).")
    columns: dict[str, dict[tuple[str, str], float]] = {}
    units = set()
    sims = [each for each in variants.values() if isinstance(each, Simulation)]
    timed = one_method([sim for sim in sims if with_method(sim, {})["method"] is None], options)
    for name, variant in variants.items():
        if not isinstance(variant, Simulation | xr.Dataset):
            raise InputError(f"{name!r} is a {type(variant).__name__}. Give a simulation or its result.")
        result, observed = variant, observations
        if isinstance(result, Simulation):
            observed = result.observations if observed is None else observed
            result = result.run(
                **(with_method(result, options) if with_method(result, {})["method"] else timed)
            )
        terms = budget(result, period, substance).drop_dims("process", errors="ignore").compute()
        units.add(terms["storage"].attrs["units"])
        subjects = dict.fromkeys(terms, "age (days)") | dict.fromkeys(amounts(terms), "budget")
        sampled = _sampled_lakes(result, observed)
        for label, member in _members(name, terms):
            columns[label] = {
                (subject, str(term)): float(terms[term].isel(member, missing_dims="ignore"))
                for term, subject in subjects.items()
            }
            if observed is not None and "time" in result.dims:
                own = result.isel(member).sel(time=period or slice(None))
                if not sampled or own["lake"].item() in sampled:
                    columns[label] |= _scores(own, sampled[own["lake"].item()] if sampled else observed)
    if len(units) > 1:
        raise InputError("A lake's budget is per area and a network's is a total. Compare them separately.")
    rows = sorted(
        dict.fromkeys(row for each in columns.values() for row in each), key=lambda r: r[0] != "budget"
    )
    # A boundary that a variant lacks moves nothing, but a score that it lacks is unknown.
    cells = {
        label: [
            each.get(row, 0 * each["budget", "storage"] if row[0] == "budget" else np.nan) for row in rows
        ]
        for label, each in columns.items()
    }
    table = pd.DataFrame(cells, pd.MultiIndex.from_tuples(rows, names=["subject", "quantity"]))
    table.attrs["units"] = units.pop()
    return table


def _members(name: str, terms: xr.Dataset) -> Iterator[tuple[str, dict[Any, int]]]:
    for position in np.ndindex(*terms.sizes.values()):
        member = dict(zip(terms.sizes, position, strict=True))
        yield ", ".join([str(name), *(f"{dim}={terms[dim].values[i]}" for dim, i in member.items())]), member


def _sampled_lakes(result: xr.Dataset, observations: Any) -> dict[Any, xr.Dataset]:
    """The observations by lake, if both they and the result name lakes."""
    if observations is None or "lake" not in result.dims:
        return {}
    sampled, known = by_lake(observations) or {}, result.get_index("lake")
    for lake in sampled:
        if lake not in known:
            raise InputError(f"The simulation has no lake {lake!r}, as observed. {nearest(lake, known)}")
    return sampled


def _scores(result: xr.Dataset, observations: Any) -> dict[tuple[str, str], float]:
    table = score(result, observations)
    subjects = [", ".join(map(str, row)) if isinstance(row, tuple) else row for row in table.index]
    return {
        (subject, statistic): float(value)
        for subject, values in zip(subjects, table.to_numpy(), strict=True)
        for statistic, value in zip(table.columns, values, strict=True)
    }
