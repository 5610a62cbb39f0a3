"""Draws a result over its baseline, a panel for each output."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.origins import ORIGIN, is_traced
from lakeproc.core.errors import InputError
from lakeproc.views.plot.selection import is_column
from lakeproc.views.plot.style import COLORS, unit_text

MOST_BARS = 8


def _reduced(array: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """With only what a panel can show, and the dimensions that it is the mean over."""
    if is_traced(array):
        raise InputError(
            f"{array.name} has a value for each {ORIGIN}, which this panel cannot show. "
            "Draw it with lp.plot.series."
        )
    strata = {"layer", *["depth"] * is_column(array)} & set(array.dims)
    dims = [str(dim) for dim in array.dims if dim not in strata]
    kept: list[str] = [dim for dim in ("time", "reach") if dim in dims] or [
        dim for dim in dims if array.sizes[dim] <= MOST_BARS and not strata
    ]
    others = [dim for dim in dims if dim not in kept[:1]]
    return (array.mean(others) if others else array), others


def _places(array: xr.DataArray) -> dict[str | None, xr.DataArray]:
    """A series for each layer, or for the top, the middle and the bottom of a water column."""
    if "layer" in array.dims:
        return {layer: array.sel(layer=layer) for layer in array["layer"].values}
    if is_column(array) and "time" in array.dims:
        cells = [array.isel(depth=each) for each in (0, array.sizes["depth"] // 2, -1)]
        return {f"{float(cell['depth']):.3g} m": cell for cell in cells}
    return {None: array}


def _lines(ax: Any, array: xr.DataArray, is_baseline: bool) -> None:
    for (layer, own), colour in zip(_places(array).items(), COLORS, strict=False):
        if "time" in own.dims:
            x, y = own["time"].values, own.values
        elif "depth" in own.dims:
            x, y = own["depth"].values, own.values
            ax.set_xlabel("depth (m)")
        else:
            y = np.sort(own.values[np.isfinite(own.values)])
            x = np.linspace(0, 100, len(y))
            ax.set_xlabel("reaches, from lowest to highest (%)")
        label = ", ".join(filter(None, [layer, "baseline" if is_baseline else "now"]))
        style = {"linestyle": "--", "linewidth": 1.2, "alpha": 0.6} if is_baseline else {"linewidth": 2}
        ax.plot(x, y, color="0.2" if is_baseline and layer is None else colour, label=label, **style)
    if "time" in array.dims and array["time"].dtype.kind == "M":
        from matplotlib import dates

        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    elif "time" in array.dims:
        ax.set_xlabel("time (day)")


def _bars(ax: Any, array: xr.DataArray, is_baseline: bool) -> None:
    places = np.arange(array.size)
    bars = ax.bar(
        places + (-0.2 if is_baseline else 0.2),
        array.values.ravel(),
        0.38,
        color="0.7" if is_baseline else COLORS[0],
        label="baseline" if is_baseline else "now",
    )
    ax.bar_label(bars, fmt="%.3g")
    ax.set_xticks(places, map(str, array[array.dims[0]].values) if array.dims else [""], parse_math=False)
    ax.set_xlabel(array.dims[0] if array.dims else "", parse_math=False)
    ax.set_xlim(-0.8, array.size - 0.2)
    ax.margins(y=0.15)


def draw(figure: Any, outputs: Sequence[str], baseline: xr.Dataset, result: xr.Dataset | None) -> None:
    """Without a result, the baseline is drawn alone."""
    figure.clear()
    entries: dict[str, Any] = {}
    for ax, name in zip(figure.subplots(len(outputs), squeeze=False).flat, outputs, strict=True):
        for each in (baseline, result):
            if each is not None:
                array, averaged = _reduced(each[name])
                (_lines if is_column(array) or {"time", "reach"} & set(array.dims) else _bars)(
                    ax, array, each is baseline
                )
        title = name + (f", mean over {' and '.join(averaged)}" if averaged else "")
        ax.set_title(title, loc="left", parse_math=False)
        ax.set_ylabel(unit_text(baseline[name].attrs.get("units", "")))
        ax.spines[["top", "right"]].set_visible(False)
        entries |= {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=2, frameon=False)
