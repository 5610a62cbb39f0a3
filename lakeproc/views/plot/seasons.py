"""Where carbon comes from and goes through the year, after Figs. 4 and 5 of McCullough et al. (2018)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from lakeproc.analysis.budget import budget as annual_budget
from lakeproc.core.errors import InputError
from lakeproc.views.plot import budgets, selection, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
LONGEST_ROW = 31  # days


def seasonal(result: xr.Dataset, ax: Axes | None = None, *, substance: str = "carbon") -> Axes:
    """Draw sources above zero and fates below, as the mean of each calendar month over all years.

    What one side has more than the other goes into storage or comes out of it.

    Parameters
    ----------
    result : xarray.Dataset
        The whole run of one lake over dates, in rows of a month or less. Steady states over a dimension
        `month` are drawn as their budgets.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    substance : str, default "carbon"
        The substance to account for, such as "oxygen".

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lakeproc as lp
    >>> ax = lp.plot.seasonal(lp.presets.mccullough2018.example().run())
    >>> ax.get_legend_handles_labels()[1]
    ['load', 'production', 'mineralization', 'burial', 'export']
    """
    if "month" in selection.dataset(result).dims and "time" not in result.dims:
        return budgets.budget(result, ax, by="month", substance=substance)
    terms = _terms(result, substance, "seasonal")
    if not has_seasons(result):
        raise InputError(
            "plot.seasonal needs dates, in rows of a month or less. Draw other results with plot.budget."
        )
    month, lengths = result["time"].dt.month.values - 1, result["time_step"].values
    days = np.bincount(month, lengths, len(MONTHS))
    sign_of = budgets.signs(result, substance)
    means = {
        name: sign_of[name] * np.bincount(month, rate * lengths, len(MONTHS)) / np.where(days, days, np.nan)
        for name, rate in terms.items()
    }
    ax = style.axes(ax)
    budgets.stack(ax, means, budgets.TERM_COLORS, width=1)
    style.categories(ax, MONTHS)
    ax.set(xlabel="month", ylabel=style.label(f"{substance} fates (−) and sources (+)", "g m-2 d-1"))
    return ax


def source_fate(result: xr.Dataset, color: xr.DataArray | None = None, ax: Axes | None = None) -> Axes:
    """Draw where a lake's carbon comes from against where it goes, with a point for each row of a run.

    The horizontal axis is load over production, and the vertical axis is mineralization over burial. Both are
    logarithmic. Rows in which one of the four terms is zero have no ratio, and the title counts them.

    Parameters
    ----------
    result : xarray.Dataset
        The whole run of one lake.
    color : xarray.DataArray, optional
        Values over `time` that colour the points, such as `sim.forcing["temperature"]`. By default it is the
        day of the year.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lakeproc as lp
    >>> sim = lp.presets.mccullough2018.example()
    >>> lp.plot.source_fate(sim.run(), color=sim.forcing["temperature"]).get_xlabel()
    'source: load / production (dimensionless)'
    """
    from matplotlib.ticker import NullFormatter

    terms = _terms(result, "carbon", "source_fate")
    names = ("load", "production", "mineralization", "burial")
    rates = np.array([terms.get(name, np.zeros(result.sizes["time"])) for name in names])
    if not (kept := (rates > 0).all(axis=0)).any():
        lacking = [name for name, rate in zip(names, rates, strict=True) if not (rate > 0).any()]
        raise InputError(
            f"plot.source_fate needs rows with all of {', '.join(names)}, and this result has "
            f"{'no ' + ' or '.join(lacking) if lacking else 'none'}. Draw it with plot.seasonal."
        )
    time = result["time"]
    if color is None:
        dated = time.dtype.kind == "M"
        shades = time.dt.dayofyear.values if dated else selection.times(time.values)
        title, colormap = ("day of the year", "twilight_shifted") if dated else ("time (d)", "viridis")
    else:
        if not isinstance(color, xr.DataArray) or "time" not in color.indexes:
            raise InputError("`color` is a DataArray over `time`, such as sim.forcing['temperature'].")
        shades = selection.only(color, ["time"], "source_fate", "color").reindex(time=time.values).values
        if np.isnan(shades[kept]).any():
            raise InputError("`color` lacks some of the result's times. Give it a value for each row.")
        title, colormap = style.label(color.name or "value", color.attrs.get("units")), "viridis"
    load, production, mineralization, burial = rates[:, kept]
    ax = style.axes(ax)
    points = ax.scatter(load / production, mineralization / burial, c=shades[kept], s=10, cmap=colormap)
    style.colorbar(ax, points, title)
    ax.set(xscale="log", yscale="log")
    for axis, rule in ((ax.xaxis, ax.axvline), (ax.yaxis, ax.axhline)):
        rule(1, color="black", linewidth=0.8)
        axis.set_minor_formatter(NullFormatter())
    # A factor of ten each way shows all four quadrants.
    ax.update_datalim([(0.1, 0.1), (10, 10)])
    ax.autoscale_view()
    ax.set_xlabel(style.label("source: load / production", "1"))
    ax.set_ylabel(style.label("fate: mineralization / burial", "1"))
    if not kept.all():
        ax.set_title(f"{(~kept).sum()} of {kept.size} rows have no ratio", fontsize="medium")
    return ax


def has_seasons(result: xr.Dataset) -> bool:
    dated = "time" in result.dims and result["time"].dtype.kind == "M"
    return dated and float(result["time_step"].max()) <= LONGEST_ROW


def _terms(result: xr.Dataset, substance: str, plot: str) -> dict[str, np.ndarray]:
    """The budget's boundary terms in each row, in g m-2 d-1."""
    budgets.refuse_if_no_budget(selection.dataset(result))
    if "time" not in result.dims or "reach" in result.coords:
        raise InputError(f"plot.{plot} needs a lake's run through time. Draw this result with plot.budget.")
    result = selection.only(result, selection.places(result), plot)
    # The budget refuses a result that lacks a flux or a layer, and gives the terms their order.
    order = list(annual_budget(result, substance=substance))
    terms: dict[str, np.ndarray] = {}
    for flux in result.filter_by_attrs(substance=substance).values():
        for term in filter(None, map(flux.attrs.get, ("enters_as", "leaves_as"))):
            # Each layer's or cell's flux is per m2 of the whole lake, so they add up.
            places = [dim for dim in ("layer", "depth") if dim in flux.dims]
            rate = (flux.sum(places, min_count=1) if places else flux).values
            name = term.removeprefix("-")
            terms[name] = terms.get(name, 0) + (rate if name == term else -rate)
    if not terms:
        raise InputError(f"No {substance} enters or leaves this model. Draw its pools with plot.series.")
    return {name: terms[name] for name in sorted(terms, key=order.index)}
