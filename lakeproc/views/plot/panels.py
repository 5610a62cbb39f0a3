"""One figure of the plots that suit a result."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.budget import budget as annual_budget
from lakeproc.analysis.origins import ORIGIN, amounts
from lakeproc.core.errors import InputError
from lakeproc.views.plot import budgets, column, curves, fates, lake_space, rivers, seasons, selection, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Callable[..., Any]  # takes `ax`
USUAL = ("doc", "oxygen", "dic", "poc")
MOST_SERIES = 4


def overview(result: xr.Dataset, observations: xr.Dataset | pd.DataFrame | None = None) -> Figure:
    """Draw the main variables and the budget of any result in one figure.

    Where they suit the result, the figure also has its seasons, its map of sources and sinks, or its network.
    One run whose origins were traced gets its Sankey plot. A network or a water column is shown for the
    middle member of its ensemble, which the title names.

    Parameters
    ----------
    result : xarray.Dataset
        What `sim.run()` or `sim.steady_state()` returned.
    observations : xarray.Dataset or pandas.DataFrame, optional
        Samples to draw as points, in any form that `lp.score` takes.

    Returns
    -------
    matplotlib.figure.Figure
        It displays in a notebook and has `savefig`. Pyplot does not hold it, so it needs no closing.

    Examples
    --------
    >>> import lakeproc as lp
    >>> figure = lp.plot.overview(lp.presets.hanson2014.simulation("trout", years=3).run())
    >>> [ax.get_xlabel() for ax in figure.axes]
    ['date', 'year', 'month']
    """
    return arranged(result, observations, has_sankey=True)


def arranged(result: xr.Dataset, observations: Any, has_sankey: bool) -> Figure:
    """The overview. A report leaves the Sankey plot out, since it has a section for it."""
    from matplotlib.figure import Figure

    selection.dataset(result)
    if not (names := _main_variables(result, observations)):
        raise InputError("The result holds no variable to draw. Give what run() or steady_state() returned.")
    title = ""
    is_column = selection.is_column(result) and "depth" in result.dims
    if is_column or result.sizes.get("reach", 1) > 1:
        result, title = selection.middle(result)
        panels = _column_panels(result, observations) if is_column else _network_panels(result, names[0])
    else:
        panels = [_series_panel(result, name, observations) for name in names] + _budget_panels(result)
    if has_sankey and "origins" in result.attrs and not selection.members(result):
        terms = _budget(result, result.attrs["traced"], ORIGIN)
        if terms is not None and (abs(terms[["storage", "by_process"]]) > 0).any().to_array().any():
            panels.append(partial(fates.sankey, result))
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(style.PANEL[0] * columns, 3.3 * rows + 0.4), layout="constrained")
    for position, panel in enumerate(panels, 1):
        panel(ax=figure.add_subplot(rows, columns, position))
    if title:
        figure.suptitle(title)
    # A notebook knows how to show a figure only after pyplot has drawn one.
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: Figure) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format="png")
    return buffer.getvalue()


def _main_variables(result: xr.Dataset, observations: Any) -> list[str]:
    """Those observed and the usual totals, then the pools that are part of none of these."""
    held = [str(name) for name in result if name != "failed"]
    observed = list(observations) if isinstance(observations, xr.Dataset | pd.DataFrame) else []
    names = [name for name in (*observed, *USUAL) if name in held]
    parts = {part for name in names for part in result[name].attrs.get("long_name", "").split(" + ")}
    names += [name for name in held if result[name].attrs.get("role") == "pool" and name not in parts]
    return list(dict.fromkeys(names or held))[:MOST_SERIES]


def _in_own_color(result: xr.Dataset, name: str, observations: Any, ax: Axes) -> None:
    """A panel's only line takes the colour that its substance has in diagrams."""
    curves.series(result, name, observations, ax=ax)
    ax.lines[0].set_color(style.substance_color(result[name].attrs["substance"]))
    if ax.get_legend():
        style.legend(ax)


def _series_panel(result: xr.Dataset, name: str, observations: Any) -> Panel:
    array = result[name]
    members = selection.members(array)[0 if "time" in array.dims else 1 :]
    few = len(members) == 1 and array.sizes[members[0]] <= curves.MOST_LINES
    if ORIGIN in selection.places(array):  # Each origin has a line, so members become bands.
        return partial(curves.series, result, name, observations, members or None)
    if not members and "layer" in array.dims and "time" in array.dims:
        return partial(curves.layers, result, name, observations)
    if not selection.members(array) and "layer" not in array.dims and "substance" in array.attrs:
        return partial(_in_own_color, result, name, observations)
    if few or not members or "quantile" in array.dims:
        return partial(curves.series, result, name, observations)
    return partial(curves.series, result, name, observations, members)


def _budget(result: xr.Dataset, substance: str | None = None, by: str | None = None) -> xr.Dataset | None:
    """By default that of carbon, or else of the first substance. A result that was thinned or cut has none."""
    held = [each.attrs["substance"] for each in result.filter_by_attrs(role="pool").values()]
    substance = substance or ("carbon" if "carbon" in held or not held else held[0])
    try:
        budgets.refuse_if_no_budget(result)
        return amounts(annual_budget(result, substance=substance, by=by))
    except InputError:
        return None


def _budget_panels(result: xr.Dataset) -> list[Panel]:
    if (terms := _budget(result)) is None:
        return []
    substance, members = terms.attrs["substance"], selection.members(result)
    if len(members) > 1:
        means: list[Panel] = [partial(_mean_budget, result, terms)]
        if len(members) == 2 and substance == "carbon":
            means.append(partial(lake_space.source_sink, result, members[1], members[0]))
        return means
    panels: list[Panel] = [partial(budgets.budget, result, substance=substance)]
    crosses = any(terms[name].any() for name in terms if name not in ("storage", "residual", "by_process"))
    if not members and crosses and seasons.has_seasons(result) and "reach" not in result.coords:
        panels.append(partial(seasons.seasonal, result, substance=substance))
    return panels


def _mean_budget(result: xr.Dataset, terms: xr.Dataset, ax: Axes) -> None:
    along, *others = selection.members(result)
    mean = terms.mean(others, keep_attrs=True, skipna=False)
    mean = selection.only(mean, (along, "process"), "budget")
    budgets.draw(ax, mean, budgets.signs(result, terms.attrs["substance"]), along)
    ax.set_xlabel(selection.dimension_label(result, along))
    ax.set_title(f"mean over {', '.join(map(style.words, others))}", fontsize="medium")


def _column_panels(result: xr.Dataset, observations: Any) -> list[Panel]:
    """The main variables and every pool over depth, some profiles of the first, and the budget."""
    names = _main_variables(result, observations) + list(map(str, result.filter_by_attrs(role="pool")))
    names = sorted(
        dict.fromkeys(names), key=lambda name: (name != "oxygen", "depth" not in result[name].dims)
    )
    panels: list[Panel] = []
    for name in names:
        dims = result[name].dims
        draw = (
            curves.series if "depth" not in dims else column.depth_time if "time" in dims else column.profiles
        )
        panels.append(partial(draw, result, name, observations))
    if {"time", "depth"} <= set(result[names[0]].dims):
        panels.insert(1, partial(column.profiles, result, names[0], observations))
    return panels + _budget_panels(result)


def _network_panels(result: xr.Dataset, name: str) -> list[Panel]:
    panels: list[Panel] = [partial(_last_state, result, name)]
    if "time" in result[name].dims:
        panels.append(partial(curves.series, result, name, bands="reach"))
    elif rivers.has_geometry(result):
        panels.append(partial(_histogram, result, name))
    if (terms := _budget(result)) is not None:
        substance = terms.attrs["substance"]
        by = "waterbody" if "waterbody" in result.coords else None
        panels.append(partial(budgets.budget, result, by=by, substance=substance))
        if "stream_order" in result.coords and rivers.uptake(result, substance):
            panels.append(partial(rivers.stream_orders, result, substance=substance))
    return panels


def _last_state(result: xr.Dataset, name: str, ax: Axes) -> None:
    if "time" in result.dims:
        result = result.isel(time=-1)
        ax.set_title("at the last time")
    (rivers.network if rivers.has_geometry(result) else _histogram)(result, name, ax)


def _histogram(result: xr.Dataset, name: str, ax: Axes) -> None:
    values = result[name].values
    ax.hist(values[np.isfinite(values)], 30, color=style.BLUE)
    ax.set(xlabel=style.label(name, result[name].attrs.get("units")), ylabel="wet reaches (count)")
