"""A water column: depth against time, and single profiles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.matching import ROUNDING, days_of_rows
from lakeproc.analysis.origins import ORIGIN, is_traced
from lakeproc.analysis.samples import Observations
from lakeproc.core.aliases import Given
from lakeproc.core.errors import InputError
from lakeproc.views.plot import curves, observed, selection, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_DATES = 5


def depth_time(
    result: xr.Dataset, name: str = "oxygen", observations: Observations | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a variable of a water column as colours over time and depth, with the observations on top.

    Parameters
    ----------
    result : xarray.Dataset
        A column's run, or any Dataset over `time` and `depth`, such as its forcing.
    name : str
        The variable to draw. It is grey where it has no value.
    observations : xarray.Dataset or pandas.DataFrame, optional
        Samples with a `time` and a `depth`, as for `lp.score`. Each is a dot on the same scale of colours,
        so a dot stands out where the model is wrong.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import xarray as xr, lakeproc as lp
    >>> oxygen = xr.DataArray([[9, 8], [9, 4]], {"time": [0, 30], "depth": [1, 3]}, attrs={"units": "mg/L"})
    >>> lp.plot.depth_time(xr.Dataset({"oxygen": oxygen})).get_ylabel()
    'depth (m)'
    """
    from matplotlib import colormaps
    from matplotlib.colors import Normalize

    array = _over_depth(result, name, "depth_time")
    if "time" not in array.dims:
        raise InputError(f"{name!r} does not run over `time` in this result. Draw it with plot.profiles.")
    array = selection.only(array, ("time", "depth"), "depth_time").sortby("depth").transpose("depth", "time")
    times, depths = _time_edges(result), _depth_edges(result.sortby("depth"))
    samples = observed.at_depths(result, name, observations)
    if len(samples):
        samples = samples[(samples["time"] >= times[0]) & (samples["time"] < times[-1])]
        samples = samples[~_in_cells_left_out(result, samples["depth"], depths)]
    values = np.append(array.values, samples["observed"])
    known = values[np.isfinite(values)]
    scale = Normalize(known.min(), known.max()) if known.size else Normalize(0, 1)
    colors = colormaps["viridis"].with_extremes(bad=style.GREY)

    ax = style.axes(ax)
    cells = ax.pcolormesh(times, depths, array.values, cmap=colors, norm=scale, rasterized=True)
    if len(samples):
        # The dots of many visits must leave the model visible between them.
        width = float(np.clip(170 / samples["time"].nunique(), 1.2, 5))
        ax.scatter(
            samples["time"],
            samples["depth"],
            c=samples["observed"],
            s=width**2,
            cmap=colors,
            norm=scale,
            edgecolors="white",
            linewidths=0.5 * (width > 3),
            clip_on=False,
            label="observed",
        )
        ax.set_title("dots: observed", loc="right", fontsize="small")
    style.colorbar(ax, cells, style.label(name, array.attrs.get("units")))
    ax.set(xlabel=selection.dimension_label(result, "time"), ylabel="depth (m)")
    ax.set(xlim=times[[0, -1]], ylim=(max([depths[-1], *samples["depth"]]), depths[0]))
    if times.dtype.kind == "M":
        style.dates(ax)
    return ax


def profiles(
    result: xr.Dataset,
    name: str = "oxygen",
    observations: Observations | None = None,
    dates: Given = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a variable of a water column against depth, with a line and the observations for each date.

    Parameters
    ----------
    result : xarray.Dataset
        A column's run or steady state. On one date, up to seven members of an ensemble each have a line.
        What `lp.monte_carlo` returned is drawn as a band.
    name : str
        The variable to draw.
    observations : xarray.Dataset or pandas.DataFrame, optional
        Samples with a `time` and a `depth`, as for `lp.score`.
    dates : str, float or list, optional
        Up to seven dates, or numbers of days. Each takes the row that holds it, and the samples in that row.
        By default there are five from the last year, which are dates of samples if there are any.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import xarray as xr, lakeproc as lp
    >>> oxygen = xr.DataArray([[9, 8], [9, 4]], {"time": [0, 30], "depth": [1, 3]}, attrs={"units": "mg/L"})
    >>> lp.plot.profiles(xr.Dataset({"oxygen": oxygen}), dates=30).lines[0].get_xdata()
    array([9, 4])
    """
    if "time" in _over_depth(result, name, "profiles").coords and "time" not in result.dims:
        result = result.expand_dims("time")
    line, band, share = curves.line_and_band(result.sortby("depth"), name, None)
    samples = observed.at_depths(result, name, observations)
    samples = samples[~_in_cells_left_out(result, samples["depth"], _depth_edges(result.sortby("depth")))]
    rows: list[int | None] = [None]
    if "time" in line.dims:
        samples = samples.assign(row=_rows_holding(result, samples["time"].to_numpy()))
        rows = [*(_default_rows(result, samples["row"]) if dates is None else _chosen_rows(result, dates))]
    elif dates is not None:
        raise InputError(f"{name!r} does not run over `time` in this result. Leave out `dates`.")
    dims = [ORIGIN] if is_traced(line) and ORIGIN in line.dims else selection.members(line)
    few = [dim for dim in dims if dim != "depth" and line.sizes[dim] <= curves.MOST_LINES]
    across = few[0] if few and len(rows) == 1 else None
    remedy = ", or give one date" if few and not across else ""
    line = selection.only(line, ("time", "depth", across), "profiles", remedy=remedy)

    ax, depths = style.axes(ax), line["depth"].values
    places = [{across: each} for each in range(line.sizes[across])] if across else [{}] * len(rows)
    for number, (place, color) in enumerate(zip(places, style.COLORS, strict=False)):
        row = rows[0 if across else number]
        where = place | ({} if row is None else {"time": row})
        moment = curves.moment(result if row is None else result.isel(time=row))
        text = style.member(line[across].values[number]) if across else moment
        ax.plot(line.isel(where).values, depths, color=color, label=text)
        if band is not None:
            low, high = (band.isel(where | {"quantile": end}).values.ravel() for end in (0, -1))
            ax.fill_betweenx(depths, low, high, color=color, alpha=0.25, linewidth=0)
        own = samples if row is None else samples[samples["row"] == row]
        if len(own) and not (across and number):
            edge = style.BLACK if across else color
            ax.scatter(own["observed"], own["depth"], s=18, facecolors="white", edgecolors=edge, zorder=3)
    notes = [f"band: {share}"] * (band is not None) + [moment] * bool(across)
    if len(samples if rows == [None] else samples[samples["row"].isin(rows)]):
        notes.append("circles: observed")
    ax.set_title(", ".join(notes), loc="right", fontsize="small")
    ax.set(xlabel=style.label(name, line.attrs.get("units")), ylabel="depth (m)")
    ax.set_ylim(max(ax.get_ylim()), min(ax.get_ylim()))
    style.legend(ax, selection.dimension_label(result, across) if across else None)
    return ax


def _over_depth(result: xr.Dataset, name: str, plot: str) -> xr.DataArray:
    array = selection.variable(result, name)
    if "depth" not in array.indexes:
        raise InputError(f"plot.{plot} needs a variable over `depth`. Draw {name!r} with plot.series.")
    if (unit := array["depth"].attrs.get("units", "m")) not in ("m", "meter", "meters", "metre", "metres"):
        raise InputError(f"plot.{plot} needs depths in m, not in {unit}. Convert them with .assign_coords.")
    return array


def _depth_edges(result: xr.Dataset) -> np.ndarray:
    """The cells' own edges if the result has them, or else the depths halfway between its own."""
    centres = result["depth"].values.astype(float)
    if (cells := selection.cells(result)) is not None and np.allclose(cells[0][1:], cells[1][:-1]):
        return np.append(cells[0], cells[1][-1])
    middles = (centres[1:] + centres[:-1]) / 2 if len(centres) > 1 else centres + np.array([0.5])
    edges = np.r_[max(2 * centres[0] - middles[0], 0), middles]
    return edges if len(centres) == 1 else np.append(edges, 2 * centres[-1] - middles[-1])


def _in_cells_left_out(result: xr.Dataset, depths: pd.Series, edges: np.ndarray) -> pd.Series:
    """Samples beyond the depths that were selected. One a little below the last cell still belongs to it."""
    return (depths < edges[0]) | (depths > edges[-1] + np.diff(edges).max())


def _time_edges(result: xr.Dataset) -> np.ndarray:
    """Each row's colour lasts until the next row, also in a result that was thinned."""
    times = selection.times(result["time"].values)
    if (np.diff(times).astype(float) <= 0).any():
        raise InputError("The result's times must rise. Sort them with result.sortby('time').")
    one_day = np.timedelta64(1, "D") if times.dtype.kind == "M" else 1
    return np.append(times, times[-1] + (times[-1] - times[-2] if len(times) > 1 else one_day))


def _rows_holding(result: xr.Dataset, times: np.ndarray) -> np.ndarray:
    """The row that holds each time, or -1. A dated result without lengths has rows of a day at most."""
    first = selection.times(result["time"].values)[0]
    if not len(times):
        return np.zeros(0, int)
    days = selection.times(times - first) + ROUNDING
    starts, ends = days_of_rows(result)
    if "time_step" not in result.coords and first.dtype.kind == "M":
        ends = np.minimum(ends, starts + 1) if len(starts) > 1 else starts + 1
    rows = np.searchsorted(starts, days, side="right") - 1
    return np.where(days < ends[rows], rows, -1)


def _default_rows(result: xr.Dataset, sampled: pd.Series) -> list[int]:
    rows = np.unique(sampled[sampled >= 0]) if (sampled >= 0).any() else np.arange(result.sizes["time"])
    days = days_of_rows(result)[0][rows]
    rows = rows[days > days[-1] - 365]
    places = np.linspace(0, len(rows) - 1, DEFAULT_DATES + 2)[1:-1].round().astype(int)
    return (rows if len(rows) <= DEFAULT_DATES else np.unique(rows[places])).tolist()


def _chosen_rows(result: xr.Dataset, dates: Given) -> list[int]:
    times, own = selection.as_times_of(result, dates, "`dates`"), selection.times(result["time"].values)
    if not 0 < len(times) <= curves.MOST_LINES:
        raise InputError(
            f"plot.profiles draws 1 to {curves.MOST_LINES} dates. For more, use plot.depth_time."
        )
    if ((rows := _rows_holding(result, times)) < 0).any():
        raise InputError(
            f"No row of the result holds {style.member(times[rows < 0][0])}. Choose among its times, which run from "
            f"{style.member(own[0])} to {style.member(own[-1])}."
        )
    return list(dict.fromkeys(rows.tolist()))
