"""Stacked budgets: gains above zero, losses below."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from lakeproc.analysis.budget import budget as annual_budget
from lakeproc.analysis.origins import ORIGIN, amounts, is_traced, refuse_selection
from lakeproc.core.boundaries import STANDARD
from lakeproc.core.errors import InputError
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.views.plot import selection, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIGNS = {term: sign for each in STANDARD for term, sign in ((each.gain, 1), (each.loss, -1)) if term}
_SIGNS |= {"transfer": 1, "withdrawn": -1, "storage": -1}
TERM_COLORS = {
    "load": style.ORANGE,
    "production": style.GREEN,
    "mineralization": style.VERMILION,
    "burial": "#333333",
    "export": style.BLUE,
    "evasion": style.SKY,
    "transfer": style.PINK,
    "withdrawn": style.YELLOW,
    "storage": style.GREY,
}
_HATCHES = ("//", "..", "xx", "\\\\")
NEGLIGIBLE = 1e-6  # of the largest term, and far thinner than a pixel


def budget(
    result_or_budget: xr.Dataset,
    ax: Axes | None = None,
    *,
    by: str | None = None,
    substance: str | None = None,
    period: slice | None = None,
) -> Axes:
    """Draw the terms of `lp.budget` as stacked bars, with gains above zero and losses below.

    What is added to storage counts as a loss. A single run has a bar for each year. An ensemble with one
    dimension, such as lakes or variants, has a bar for each member.

    Parameters
    ----------
    result_or_budget : xarray.Dataset
        A whole result, or what `lp.budget` returned. `by`, `substance` and `period` need the result.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    by : str, optional
        What the bars stand for: "year", "origin", or a coordinate of a network's reaches such as "waterbody".
    substance : str, optional
        The substance to account for, by default "carbon".
    period : slice, optional
        The times to take the mean over, with both ends included, such as `slice("2005", "2012")`. By default
        it is the whole run.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lakeproc as lp
    >>> seven_lakes = lp.presets.hanson2014.simulation().steady_state()
    >>> ax = lp.plot.budget(seven_lakes)
    >>> ax.get_legend_handles_labels()[1]
    ['load', 'mineralization', 'burial', 'export']
    """
    given = selection.dataset(result_or_budget)
    if "substance" in given.attrs and not any(key.startswith("budget_of_") for key in given.attrs):
        if by is not None or period is not None or substance not in (None, given.attrs["substance"]):
            raise InputError("`by`, `substance` and `period` need the result, not a finished budget.")
        terms, labelled, owner = given, given, "budget"
    else:
        refuse_if_no_budget(given)
        substance, members, owner = substance or "carbon", selection.members(given), "result"
        if by in members:
            selection.only(given, (by, *selection.places(given)), "budget")
            by = None
        if by == "year" or by is None and not members and "time" in given.dims:
            terms = _by_year(selection.only(given, selection.places(given), "budget"), substance, period)
        else:
            terms = annual_budget(given, period, substance, by=by)
        labelled = given if by is None and members else terms
    along = by or next(
        iter(selection.members(terms) + [dim for dim in ("year", ORIGIN) if dim in terms.dims]), None
    )
    terms = selection.only(terms, (along, "process"), "budget", owner)
    ax = draw(ax, terms, signs(given, terms.attrs["substance"]), along)
    if is_traced(terms) and along != ORIGIN:
        ax.set_title(f"only the origin {style.words(terms[ORIGIN].item())}", fontsize="medium")
    if along:
        note = "\n* part of a year, as an annual rate" if terms.attrs.get("partial") else ""
        ax.set_xlabel(selection.dimension_label(labelled, along) + note)
    return ax


def refuse_if_no_budget(result: xr.Dataset) -> None:
    if "quantile" in result.coords:
        raise InputError("Quantiles of fluxes do not add up to a budget. Give the result of a run.")
    refuse_selection(result, "A plot of the budget")


def signs(result: xr.Dataset, substance: str) -> dict[str, int]:
    """1 for each term that is a gain and -1 for a loss, with those of the user's own boundaries."""
    found = dict(_SIGNS)
    for flux in result.filter_by_attrs(substance=substance).values():
        for attribute, sign in (("enters_as", 1), ("leaves_as", -1)):
            if term := flux.attrs.get(attribute):
                found[term.removeprefix("-")] = -sign if term.startswith("-") else sign
    return found


def draw(ax: Axes | None, terms: xr.Dataset, sign_of: Mapping[str, int], along: str | None) -> Axes:
    names = [str(name) for name in amounts(terms) if name not in ("residual", "by_process")]
    if unknown := [name for name in names if name not in sign_of]:
        raise InputError(
            f"A budget does not say whether {unknown[0]!r} is a gain or a loss. Give plot.budget the result."
        )
    if not names:
        raise InputError("The budget holds no terms. Give all that lp.budget returned.")
    ax = style.axes(ax)
    stack(ax, {name: sign_of[name] * np.atleast_1d(terms[name]) for name in names}, TERM_COLORS)
    style.categories(ax, terms[along].values if along else ["annual mean"])
    quantity = f"{terms.attrs['substance']} lost (−) and gained (+)"
    ax.set_ylabel(style.label(quantity, terms[names[0]].attrs["units"]))
    return ax


def stack(ax: Axes, heights: Mapping[str, np.ndarray], colors: Mapping[str, str], width: float = 0.8) -> None:
    """Bars at 0, 1, ... Each piles up from zero on the side of its own sign, so a net term can change sides."""
    sizes = {name: np.nan_to_num(np.abs(values)).max() for name, values in heights.items()}
    count = len(next(iter(heights.values())))
    ax.use_sticky_edges = False
    above, below, extra = np.zeros(count), np.zeros(count), 0
    for name, values in heights.items():
        if sizes[name] <= NEGLIGIBLE * max(sizes.values()):
            continue
        color, hatch = colors.get(name), None
        if color is None:
            color, hatch = style.COLORS[extra % 6], _HATCHES[extra % len(_HATCHES)]
            extra += 1
        ax.bar(
            np.arange(count),
            values,
            width,
            bottom=np.where(values < 0, below, above),
            color=color,
            hatch=hatch,
            edgecolor="white",
            linewidth=0.4 if count < 40 else 0,
            label=style.words(name),
        )
        above, below = above + np.fmax(values, 0), below + np.fmin(values, 0)
    ax.axhline(0, color="black", linewidth=0.8)
    margin = 0.6 if count > 2 else 1.0
    ax.set_xlim(-margin, count - 1 + margin)
    ax.ticklabel_format(axis="y", scilimits=(-3, 5), useMathText=True)
    style.legend(ax)


def _by_year(result: xr.Dataset, substance: str, period: slice | None) -> xr.Dataset:
    if "time" not in result.dims:
        raise InputError("A steady state has no years. Leave out `by`.")
    whole = annual_budget(result, period, substance)
    lengths = result["time_step"].sel(time=period or slice(None))
    times = lengths["time"].values
    if times.dtype.kind == "M":
        years = lengths["time"].dt.year.values
    else:
        years = (selection.times(times - times[0]) // DAYS_PER_YEAR).astype(int) + 1
    parts, labels = [], []
    for year in np.unique(years):
        rows = np.flatnonzero(years == year)
        span = slice(times[rows[0]], times[rows[-1]])
        parts.append(whole if len(rows) == len(times) else annual_budget(result, span, substance))
        # Weekly rows cover a year only to within a row.
        is_whole = lengths.values[rows].sum() > DAYS_PER_YEAR - lengths.values[rows].max()
        labels.append(str(year) if is_whole else f"{year}*")
    joined = xr.concat(parts, "year", data_vars="all").assign_coords(year=labels)
    return joined.assign_attrs(partial=any("*" in each for each in labels))
