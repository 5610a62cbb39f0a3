"""One variable through time, or along an ensemble, with its bands and observations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.origins import ORIGIN, is_traced
from lakeproc.analysis.within_rows import daily
from lakeproc.core.errors import InputError, nearest
from lakeproc.core.units import convert
from lakeproc.views.plot import observed, selection, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LINES = 7  # the palette without yellow, which is faint on white
SPREAD = (0.025, 0.5, 0.975)
_DASHES, _MARKERS = ("-", "--"), ("o", "v")  # by layer, so that layers differ in more than colour


def series(
    result: xr.Dataset,
    name: str,
    observations: xr.Dataset | pd.DataFrame | None = None,
    bands: xr.Dataset | str | Sequence[str] | bool | None = None,
    ax: Axes | None = None,
    *,
    label: str | None = None,
) -> Axes:
    """Draw a variable through time, with the observations as points.

    A steady state is drawn along its first dimension. Each layer and origin has a line, as has each of up to
    seven members along one further dimension. Of a water column, select up to seven depths first. Each then
    has a line, and the samples in its cell.

    Parameters
    ----------
    result : xarray.Dataset
        A run, a steady state, or what `lp.monte_carlo` returned.
    name : str
        The variable to draw, such as "doc".
    observations : xarray.Dataset or pandas.DataFrame, optional
        Samples to draw as points, in any form that `lp.score` takes.
    bands : xarray.Dataset, str, list of str or bool, optional
        What `lp.monte_carlo` returned, to draw as a band around the line. Or name dimensions of the result,
        or give True for all those of the ensemble. The line is then their median, and the band their central
        95 %.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    label : str, optional
        A name for the lines, for when several results share the axes.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.example()
    >>> ax = lp.plot.series(sim.run(), "doc", label="today")
    >>> ax = lp.plot.series(sim.set(temperature="14 degC").run(), "doc", ax=ax, label="warmer")
    >>> ax.get_legend_handles_labels()[1]
    ['today', 'warmer']
    """
    line, band, share = line_and_band(result, name, bands)
    others = [str(dim) for dim in line.dims if dim not in selection.places(line) and line.sizes[dim] > 1]
    along = "time" if "time" in line.dims else others.pop(0) if others else None
    across = next((dim for dim in others if line.sizes[dim] <= MOST_LINES), None)
    if is_traced(line) and ORIGIN in line.dims:
        along, across = (along, ORIGIN) if along else (ORIGIN, None)
    is_column = selection.is_column(line)
    if is_column and line.sizes.get("depth", 1) > 1:
        if line.sizes["depth"] > MOST_LINES or along is None:
            raise InputError(
                f"plot.series cannot show {line.sizes['depth']} depths. Draw them with plot.depth_time or "
                "plot.profiles, or select some, as in result.sel(depth=0, method='nearest')."
            )
        across = "depth"
    shown = [along, across, "layer"]
    line = selection.only(line, shown, "series", remedy=", or name it in `bands` to draw its spread")
    if band is not None:
        band = selection.only(band, [*shown, "quantile"], "series", "bands")
    numeric = along is not None and (along == "time" or selection.is_numeric(line[along]))
    labels = [dim for dim in (along, across) if dim and dim != "time"]
    found = (observed.in_cells if is_column else observed.matches)(result, name, observations, labels)
    if band is None and any(match.elapsed.any() for match in found):  # draw what `score` compares
        line = daily(result, name, line)

    def places(array: xr.DataArray) -> np.ndarray:
        if along is None:
            return np.zeros(1)
        values = array[along].values
        return selection.times(values) if numeric else np.arange(len(values))

    ax = style.axes(ax)
    used = {each.get_color() for each in ax.lines if isinstance(each.get_color(), str)}
    colors = sorted(style.COLORS, key=lambda color: color in used)
    strata = list(line["layer"].values) if "layer" in line.dims else [None]
    count = line.sizes[across] if across else 1
    for position in range(count):
        for depth, layer in enumerate(strata):
            color = colors[position % MOST_LINES if across else depth]
            where = ({across: position} if across else {}) | ({"layer": depth} if layer else {})
            parts = [
                label and style.plain(label),
                across and style.member(line[across].values[position]),
                layer,
            ]
            text = ", ".join(filter(None, parts))
            if not text and (band is not None or found):
                text = "median" if band is not None and not isinstance(bands, xr.Dataset) else "model"
            x = places(line)
            order = np.argsort(x)
            ax.plot(
                x[order],
                np.atleast_1d(line.isel(where))[order],
                color=color,
                linestyle=_DASHES[depth] if numeric else "none",
                label=text,
                **_beyond_colors(position, along == "time" and len(x) > 1),
            )
            if along is None and np.isfinite(value := float(line.isel(where))):
                ax.annotate(f"{value:.3g}", (0, value), (8, 0), textcoords="offset points", va="center")
            if band is not None:
                own = band.isel(where, missing_dims="ignore")
                is_last = position == count - 1 and layer == strata[-1]  # so its entry follows the lines'
                _draw_band(ax, places(own), own, numeric, color, share if is_last else "")
            for match in found:
                if layer in (None, match.layer):
                    kept = match.where[across] == position if across in match.where else slice(None)
                    at = x[match.where[along]] if along in match.where else np.zeros(len(match.observed))
                    ax.scatter(
                        (match.time if along == "time" else at)[kept],
                        match.observed[kept],
                        s=18,
                        marker=_MARKERS[depth],
                        facecolors="white",
                        edgecolors=color if layer and not across or across in match.where else style.BLACK,
                        label=f"observed, {layer}" if layer else "observed",
                        zorder=3,
                    )
    at_depth = f" at {line['depth'].item():g} m" if is_column and across != "depth" else ""
    ax.set_ylabel(style.label(name + at_depth, line.attrs.get("units")))
    ax.set_xlabel(selection.dimension_label(result, along) if along else "")
    if not numeric:
        style.categories(ax, line[along].values if along else [moment(result)])
        ax.update_datalim([(0, 0)])
        ax.autoscale_view()
    elif places(line).dtype.kind == "M":
        style.dates(ax)
    elif along != "time" and style.is_geometric(places(line)):
        ax.set_xscale("log")
    else:
        style.sparse_numbers(ax)
    style.legend(ax, selection.dimension_label(result, across) if across else None)
    return ax


def _beyond_colors(position: int, is_through_time: bool) -> dict[str, Any]:
    """There may be more origins than colours, so each round of the colours has its own marker."""
    marker = "s^Dx+*"[(turn := position // MOST_LINES) % 6]
    if not is_through_time:
        return {"marker": marker}
    return {"marker": marker, "markevery": 0.1} if turn else {"marker": "none"}


def layers(
    result: xr.Dataset,
    name: str = "oxygen",
    observations: xr.Dataset | pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a variable in each layer through time, with the stratified periods shaded.

    Parameters
    ----------
    result : xarray.Dataset
        The run of a lake with two layers.
    name : str, default "oxygen"
        The variable to draw.
    observations : xarray.Dataset or pandas.DataFrame, optional
        Samples to draw as points, in any form that `lp.score` takes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lakeproc as lp
    >>> ax = lp.plot.layers(lp.presets.delany2023.example().run(), "oxygen")
    >>> ax.get_legend_handles_labels()[1]
    ['epilimnion', 'hypolimnion', 'stratified']
    """
    array = selection.variable(result, name)
    if selection.is_column(array):
        raise InputError(f"{name!r} runs over `depth`, and has no layers. Draw it with plot.depth_time.")
    if "layer" not in array.dims:
        raise InputError(f"{name!r} has no layers in this result. Draw it with plot.series.")
    array = selection.only(array, ("time", "layer", "quantile", *[ORIGIN] * is_traced(array)), "layers")
    ax = series(result, name, observations, ax=ax)
    if "time" in array.dims:
        present = array.notnull().all([dim for dim in array.dims if dim != "time"]).values
        ax.fill_between(
            selection.times(array["time"].values),
            0,
            1,
            where=present,
            transform=ax.get_xaxis_transform(),
            color="0.92",
            linewidth=0,
            zorder=0,
            label="stratified",
        )
        style.legend(ax)
    return ax


def moment(result: xr.Dataset) -> str:
    if "time" not in result.coords:
        return "steady state"
    time = selection.times(result["time"].values)[()]
    return style.member(time) if isinstance(time, np.datetime64) else f"day {time:g}"


def _draw_band(ax: Axes, x: np.ndarray, band: xr.DataArray, joined: bool, color: str, text: str) -> None:
    order = np.argsort(x)
    low, high = (np.broadcast_to(band.isel(quantile=end), x.shape)[order] for end in (0, -1))
    if joined and len(x) > 1:
        ax.fill_between(x[order], low, high, color=color, alpha=0.25, linewidth=0, label=text)
    else:
        ax.vlines(x[order], low, high, color=color, alpha=0.35, linewidth=6, label=text)


def line_and_band(result: xr.Dataset, name: str, bands: Any) -> tuple[xr.DataArray, xr.DataArray | None, str]:
    """The line, the band over `quantile`, and the band's entry in the legend."""
    line, of = selection.variable(result, name), ""
    if bands is None or bands is False:
        if "quantile" not in line.dims:
            return line, None, ""
        band = line
    elif isinstance(bands, xr.Dataset):
        band = _aligned(selection.variable(bands, name, "bands"), line)
    else:
        if bands is True:
            bands = selection.members(line)[0 if "time" in line.dims else 1 :] or selection.members(line)
        if not isinstance(bands, str | list | tuple) or not bands or "quantile" in line.dims:
            raise InputError(
                "`bands` is what lp.monte_carlo returned, or names dimensions of an ensemble, or is True for "
                f"all of them. {name!r} has the dimensions {list(line.dims)}."
            )
        dims = [bands] if isinstance(bands, str) else list(bands)
        if "depth" in dims and selection.is_column(line):
            raise InputError(
                "Depths are not an ensemble, so they have no `bands`. Draw them with plot.depth_time."
            )
        if ORIGIN in dims and is_traced(line):
            raise InputError("Origins are not an ensemble. Leave out `bands` to draw a line for each.")
        for dim in dims:
            if dim not in line.dims:
                raise InputError(f"{name!r} has no dimension {dim!r} for `bands`. {nearest(dim, line.dims)}")
        # An absent layer is missing in all members; filling it keeps NumPy from warning of that.
        present = line.notnull().any(dims)
        band = line.where(present, 0).compute().quantile(SPREAD, dims).where(present).assign_attrs(line.attrs)
        of = f" of {np.prod([line.sizes[dim] for dim in dims])} {'reaches' if dims == ['reach'] else 'members'}"
        line = band
    band = band.sortby("quantile")
    levels = band["quantile"].values
    if "quantile" in line.dims:
        has_median = 0.5 in line["quantile"]
        line = (
            line.sel(quantile=0.5, drop=True) if has_median else line.isel(quantile=0, drop=True).where(False)
        )
    if len(levels) < 2:
        raise InputError("A band needs two quantiles. Give lp.monte_carlo `quantiles=(0.025, 0.5, 0.975)`.")
    return line, band, f"{100 * levels[0]:g}–{100 * levels[-1]:g} %{of}"


def _aligned(band: xr.DataArray, line: xr.DataArray) -> xr.DataArray:
    """The band for the line's own members and layers, in its unit. It keeps its own times."""
    if "quantile" not in band.dims or ("time" in band.dims) != ("time" in line.dims):
        raise InputError(
            f"The bands are over {list(band.dims)} and the result over {list(line.dims)}. "
            "Give what lp.monte_carlo returned for the same simulation and solver."
        )
    shared = {dim: line[dim].values for dim in band.indexes if dim in line.coords}
    try:
        band = band.sel({dim: labels for dim, labels in shared.items() if dim not in ("time", "quantile")})
    except KeyError as error:
        raise InputError(
            f"The bands lack members of the result ({error}). Select the same in both."
        ) from None
    if "layer" in band.dims and "layer" not in line.dims:
        raise InputError("The bands have layers and the result has none. Select one layer of the bands.")
    if selection.is_column(band) and not np.array_equal(band["depth"], line.coords.get("depth", ())):
        raise InputError("The bands and the result have different depths. Select the same in both.")
    given, wanted = band.attrs.get("units"), line.attrs.get("units")
    if given and wanted and given != wanted:
        return band.copy(data=convert(band.values, given, wanted, line.attrs.get("substance")))
    return band
