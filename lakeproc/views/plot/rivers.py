"""River networks: uptake by stream order, and a map."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from lakeproc.analysis.budget import budget
from lakeproc.analysis.origins import untraced
from lakeproc.core.errors import InputError
from lakeproc.views.plot import budgets, selection, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ENDS = ("x", "y", "x_end", "y_end")
_IN_DEGREES = re.compile(r"GEOG(CS|CRS)|EPSG:(4326|4269|4258|4267)$|OGC:CRS84")
_WIDE_RANGE = 100  # values that span more than this factor get logarithmic colours


def stream_orders(result: xr.Dataset, ax: Axes | None = None, *, substance: str = "carbon") -> Axes:
    """Draw what each process removes in a year from all reaches of each stream order, lakes included.

    Parameters
    ----------
    result : xarray.Dataset
        The whole result of one scenario in a network that has a `stream_order` for each reach.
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
    >>> result = lp.presets.maavara2023.simulation(flows="Q50", months=8).steady_state()
    >>> lp.plot.stream_orders(result).get_legend_handles_labels()[1]
    ['biomineralization', 'photomineralization']
    """
    budgets.refuse_if_no_budget(selection.dataset(result))
    if "stream_order" not in result.coords:
        raise InputError(
            "plot.stream_orders needs the result of a river network that has a `stream_order` for each reach. "
            "Add it to the network, or read one with lp.read_network."
        )
    if not (processes := uptake(result, substance)):
        raise InputError(f"No process removes {substance} from these reaches. Draw them with plot.budget.")
    result = selection.only(untraced(result), ("time", "reach"), "stream_orders")
    moved = budget(result, substance=substance, by="stream_order")["by_process"]
    ax = style.axes(ax)
    heights = {name: moved.sel(process=name).values for name in processes}
    budgets.stack(ax, heights, dict(zip(processes, style.COLORS, strict=False)))
    style.categories(ax, moved["stream_order"].values)
    ax.set(xlabel="stream order", ylabel=style.label(f"{substance} uptake", moved.attrs["units"]))
    return ax


def uptake(result: xr.Dataset, substance: str) -> list[str]:
    """The processes that take a substance out of the water, other than by carrying it downstream."""
    fluxes = [each.attrs for each in result.filter_by_attrs(substance=substance).values()]
    leaving = [each for each in fluxes if "leaves_as" in each and each.get("role") != "routed"]
    return list(dict.fromkeys(each["process"] for each in leaving if "process" in each))


def network(result: xr.Dataset, name: str = "doc", ax: Axes | None = None) -> Axes:
    """Draw a map of one variable in a river network.

    Each reach is a straight line, which is wider at a higher stream order and grey where the reach is dry.

    Parameters
    ----------
    result : xarray.Dataset
        One scenario at one time, over `reach`. It needs the ends of each reach as the coordinates `x`, `y`,
        `x_end` and `y_end`, which `lp.read_network` takes from a file with lines, such as a GeoPackage.
    name : str, default "doc"
        The variable to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import xarray as xr
    >>> import lakeproc as lp
    >>> ends = {"x": [0, 2, 1], "y": [2, 2, 1], "x_end": [1, 1, 1], "y_end": [1, 1, 0]}
    >>> result = xr.Dataset(
    ...     {"doc": ("reach", [2.0, 8.0, 5.0], {"units": "mg/L"})},
    ...     {name: ("reach", values, {"units": "km"}) for name, values in ends.items()},
    ... )
    >>> lp.plot.network(result, "doc").get_xlabel()
    'x (km)'
    """
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LogNorm

    array = selection.variable(result, name)
    if not has_geometry(result) or "reach" not in array.dims:
        raise InputError(
            "plot.network needs each reach's position: the coordinates x, y, x_end and y_end. Read the network "
            "with lp.read_network from a file with lines, such as a GeoPackage, or use plot.stream_orders."
        )
    values = selection.only(array, ["reach"], "network").values.astype(float)
    segments = np.stack([result[end].values for end in ENDS], axis=-1).reshape(-1, 2, 2)
    order = result["stream_order"].fillna(1).values if "stream_order" in result else np.ones(len(values))
    known = values[np.isfinite(values)]
    wide = known.size and 0 < _WIDE_RANGE * known.min() < known.max()
    lines = LineCollection(
        list(segments),
        array=values,
        cmap=colormaps["viridis"].with_extremes(bad=style.GREY),
        norm=LogNorm() if wide else None,
        linewidths=0.8 + 2.2 * (order - order.min()) / max(np.ptp(order), 1),
        capstyle="round",
    )
    ax = style.axes(ax)
    ax.add_collection(lines)
    ax.autoscale_view()
    style.colorbar(ax, lines, style.label(name, array.attrs.get("units")))
    crs = str(result["x"].attrs.get("crs") or "")
    if _IN_DEGREES.match(crs):
        ax.set(xlabel="longitude (°E)", ylabel="latitude (°N)")
        ax.set_aspect(1 / np.cos(np.radians(np.nanmean(segments[..., 1]))), adjustable="datalim")
    else:
        # In well-known text, the last unit is that of the projected axes.
        stated = re.findall(r'UNIT\["([^"]+)"', crs) or [f"units of {crs}" if crs else "map units"]
        unit = style.plain(result["x"].attrs.get("units", stated[-1]))
        ax.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
        ax.set_aspect(1, adjustable="datalim")
    ax.locator_params(nbins=5)
    ax.ticklabel_format(useOffset=False)
    return ax


def has_geometry(result: xr.Dataset) -> bool:
    return all(
        end in result and result[end].dims == ("reach",) and result[end].notnull().any() for end in ENDS
    )
