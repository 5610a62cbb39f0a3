"""The plainest forecast of a lake: what was seen in the same month and place in other years."""

import numpy as np
import pandas as pd

from lakeproc.analysis.matching import Match
from lakeproc.core.errors import InputError

OWN_YEARS = "in the years of the climatology"


def _in_years(times: np.ndarray, years: slice) -> np.ndarray:
    """Whether each time is in these calendar years. Both ends are included, and either may be open."""
    ends = (years.start, years.stop) if isinstance(years, slice) and years.step is None else ()
    if not ends or not all(end is None or (str(end).isdecimal() and len(str(end)) == 4) for end in ends):
        raise InputError(f"`climatology` takes whole years, as in slice('1995', '2009'), not {years!r}.")
    if times.dtype.kind != "M":
        raise InputError("A climatology needs months, but the times are numbers. Run the model on dates.")
    year = pd.DatetimeIndex(times).year.to_numpy()
    return (year >= int(years.start or year.min(initial=0))) & (
        year <= int(years.stop or year.max(initial=0))
    )


def split(matches: list[Match], years: slice) -> tuple[list[Match], list[np.ndarray]]:
    """The matches without the samples of `years`, and what those years predict for each that is left."""
    scored, predicted, is_made = [], [], False
    for match in matches:
        record = match.record[_in_years(match.record["time"].to_numpy(), years)]
        is_made |= len(record) > 0
        kept = ~_in_years(match.time, years)
        where = {dim: positions[kept] for dim, positions in match.where.items()}
        rest = {name: getattr(match, name)[kept] for name in ("time", "observed", "elapsed", "depth", "cell")}
        scored.append(match._replace(where=where, **rest))
        along = [dim for dim in record if dim in where and dim not in ("time", "layer")]
        wanted = pd.DataFrame(rest | {dim: where[dim] for dim in along}).assign(layer=match.layer)
        means = pd.Series(record["observed"].to_numpy(), _season_and_place(record, along))
        means = means.groupby(level=means.index.names).mean()
        predicted.append(means.reindex(_season_and_place(wanted, along)).to_numpy(float))
    span = f"{years.start or 'the start'} to {years.stop or 'the end'}"
    if not is_made:
        raise InputError(
            f"No observation is from the climatology's years, {span}. Give the observations of those years "
            "together with the ones to be scored."
        )
    if not any(len(match.time) for match in scored):
        raise InputError(
            f"Every observation within the run is from the climatology's years, {span}, so none is left to "
            "score. Name fewer years."
        )
    return scored, predicted


def _season_and_place(samples: pd.DataFrame, along: list[str]) -> pd.MultiIndex:
    """A sample whose depth chose its layer or cells is placed by the nearest metre, and any other by its layer."""
    metre = np.floor(samples["depth"] + 0.5)
    keys = {
        "month": samples["time"].dt.month,
        "layer": samples["layer"].where(metre.isna(), ""),
        "metre": metre.fillna(-1),
    }
    return pd.MultiIndex.from_frame(samples[along].assign(**keys))


def skill(observed: np.ndarray, modelled: np.ndarray, predicted: np.ndarray) -> pd.DataFrame:
    """A row for each row of `modelled`. The model and the climatology are judged on the same samples."""
    both = ~np.isnan(modelled + predicted)
    n = both.sum(axis=1)
    model, plain = (np.where(both, (each - observed) ** 2, 0).sum(axis=1) for each in (modelled, predicted))
    with np.errstate(divide="ignore", invalid="ignore"):
        error, gain = np.sqrt(plain / n), np.where(plain > 0, 1 - model / plain, np.nan)
    return pd.DataFrame({"climatology_n": n, "climatology_rmse": error, "skill": gain})
