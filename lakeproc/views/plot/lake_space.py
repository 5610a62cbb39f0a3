"""Which lakes are net sources of carbon to the air, after Fig. 11 of Hanson et al. (2004)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from lakeproc.analysis.budget import budget
from lakeproc.core.errors import InputError, nearest
from lakeproc.views.plot import budgets, selection, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def source_sink(result: xr.Dataset, x: str, y: str, ax: Axes | None = None) -> Axes:
    """Map which lakes of an ensemble give more carbon to the air than they bury.

    The colours show annual evasion less burial, and a line shows where the two are equal. In a model with no
    exchange of carbon with the air, mineralization takes the place of evasion.

    Parameters
    ----------
    result : xarray.Dataset
        The whole result of an ensemble with two dimensions.
    x, y : str
        The dimensions along the horizontal and the vertical axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.example().set(burial__ratio=[0.5, 0.8, 2], temperature=[5, 10, 15])
    >>> lp.plot.source_sink(sim.steady_state(), "burial__ratio", "temperature").get_title()
    'net sources (red): 6, net sinks (blue): 3'
    """
    from matplotlib.colors import CenteredNorm

    budgets.refuse_if_no_budget(selection.dataset(result))
    members = selection.members(result)
    for dim in (x, y):
        if dim not in members:
            raise InputError(f"The result is no ensemble over {dim!r}. {nearest(dim, members)}")
    if x == y:
        raise InputError(f"`x` and `y` are both {x!r}. Name two dimensions of the ensemble.")
    terms = budget(selection.only(result, (x, y, *selection.places(result)), "source_sink"))
    loss = "evasion" if (abs(terms["evasion"]) > 0).any() else "mineralization"
    numeric = [dim for dim in (x, y) if selection.is_numeric(result[dim])]
    net = (terms[loss] - terms["burial"]).transpose(y, x).sortby(numeric)
    ax = style.axes(ax)
    centres, edges = [], []
    for dim, axis, set_scale in ((x, ax.xaxis, ax.set_xscale), (y, ax.yaxis, ax.set_yscale)):
        labels = net[dim].values
        places = labels.astype(float) if dim in numeric else np.arange(len(labels))
        logarithmic = dim in numeric and style.is_geometric(places)
        centres.append(places)
        edges.append(np.exp(_edges(np.log(places))) if logarithmic else _edges(places))
        if logarithmic:
            set_scale("log")
        if dim == x and dim not in numeric:
            style.categories(ax, labels)
        elif dim not in numeric or len(labels) <= 6:
            axis.set_ticks(
                places, [f"{each:.3g}" if dim in numeric else style.member(each) for each in labels]
            )
            axis.set_ticks([], minor=True)
        axis.set_label_text(selection.dimension_label(result, dim))
    cells = ax.pcolormesh(edges[0], edges[1], net.values, cmap="RdBu_r", norm=CenteredNorm())
    ax.set_facecolor(style.GREY)  # shows where a member failed
    style.colorbar(ax, cells, style.label(f"{loss} − burial", terms[loss].attrs["units"]))
    if len(numeric) == 2 and net.min() < 0 < net.max():
        ax.contour(centres[0], centres[1], net.values, levels=[0], colors="black", linewidths=2)
    ax.set_title(
        f"net sources (red): {int((net > 0).sum())}, net sinks (blue): {int((net < 0).sum())}",
        fontsize="medium",
    )
    return ax


def _edges(centres: np.ndarray) -> np.ndarray:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]
