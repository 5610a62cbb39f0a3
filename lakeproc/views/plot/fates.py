"""A Sankey plot: what each origin brings, and what becomes of it."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.budget import budget
from lakeproc.analysis.origins import ORIGIN, amounts
from lakeproc.core.errors import InputError
from lakeproc.views.plot import budgets, selection, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ORIGINS = 8
_COLORS = (*style.COLORS[:6], style.YELLOW, "#8C6D31")
_BAR = 0.03  # of the axes' width
_FONT = 8.5  # points
_TONNE = 1e6  # grams


def sankey(result: xr.Dataset, ax: Axes | None = None, *, period: slice | None = None) -> Axes:
    """Draw bands from each origin to its fates, as wide as the terms of `lp.budget(result, by="origin")`.

    A term that is negative for an origin changes sides. So a stock that is drawn down, or carbon that comes back
    from the sediment, is among what that origin brings. A fate then gives its net beside its sum. If there are more
    than eight origins, the smallest are joined. Those that bring nothing are named below the plot.

    Parameters
    ----------
    result : xarray.Dataset
        One run or steady state after `sim.with_origins()`. After `sim.with_age()`, the fates show their mean ages.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.
    period : slice, optional
        The times to take the mean over, as for `lp.budget`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lakeproc as lp
    >>> from matplotlib.figure import Figure
    >>> from lakeproc.presets import hanson2014
    >>> result = hanson2014.example().with_origins().steady_state()
    >>> lp.plot.sankey(result, Figure().add_subplot()).get_title()
    'Origins and fates of carbon (g m⁻² yr⁻¹)'
    """
    if "origins" not in selection.dataset(result).attrs:
        raise InputError(
            "plot.sankey needs the whole result of a traced run, as of sim.with_origins().run()."
        )
    budgets.refuse_if_no_budget(result)
    result, substance = selection.only(result, selection.places(result), "sankey"), result.attrs["traced"]
    terms = amounts(budget(result, period, substance, by=ORIGIN)).drop_dims("process")
    signs = budgets.signs(result, substance) | {"residual": -1}
    gains = pd.DataFrame({name: signs[str(name)] * terms[name].to_series() for name in terms})
    if gains.isna().any(axis=None):
        raise InputError("This run failed, so it has no origins and fates. Select another member.")
    gains = gains.where(gains.abs() > budgets.NEGLIGIBLE * gains.abs().max(axis=None), 0.0)
    if not gains.any(axis=None):
        raise InputError(f"No {substance} enters or leaves the model, so there is nothing to draw.")
    idle = gains.index[~gains.any(axis=1)]
    brought, fates = (_joined(side.clip(lower=0), gains) for side in (gains, -gains))
    fates = fates.loc[:, fates.any()]
    whole, unit = budget(result, period, substance), terms["storage"].attrs["units"]
    if unit == "g yr-1" and fates.to_numpy().sum() >= _TONNE:  # A basin's grams are too many to read.
        brought, fates, unit = brought / _TONNE, fates / _TONNE, "t yr-1"
        whole = whole.assign(amounts(whole) / _TONNE)

    ax = style.axes(ax)
    origins = [_origin_label(str(name), row[row > 0], signs) for name, row in brought.iterrows()]
    _draw(ax, fates, origins, [_fate_label(name, fates[name].sum(), gains, whole) for name in fates])
    ax.set_title(f"Origins and fates of {style.words(substance)} ({style.unit_text(unit)})")
    if len(idle):
        names = ", ".join(map(style.words, idle[:MOST_ORIGINS])) + ", …" * (len(idle) > MOST_ORIGINS)
        ax.set_xlabel(textwrap.fill(f"Nothing comes from: {names}", 70), fontsize=_FONT, color="0.35")
    return ax


def _joined(side: pd.DataFrame, gains: pd.DataFrame) -> pd.DataFrame:
    """Drop the origins that bring nothing, and join the smallest in one row if there are too many.

    An origin's size is the sum of its absolute gains, so that a gain and a loss do not cancel.
    """
    sizes = gains.abs().sum(axis=1)
    side, sizes = side[sizes > 0], sizes[sizes > 0]
    if len(side) <= MOST_ORIGINS:
        return side
    is_kept = sizes.rank(method="first", ascending=False) < MOST_ORIGINS
    return pd.concat([side[is_kept], side[~is_kept].sum().to_frame(f"{(~is_kept).sum()} others").T])


def _number(value: float) -> str:
    return (f"{value:,.0f}" if 100 <= abs(value) < 1e5 else f"{value:.3g}").replace("-", "−")


def _origin_label(name: str, parts: pd.Series, signs: dict[str, int]) -> str:
    lines = [f"{style.words(name)}: {_number(parts.sum())}"]
    for term, amount in parts.items():
        if signs[str(term)] < 0:
            how = "stock drawn down" if term == "storage" else f"negative {style.words(term)}"
            lines.append(f"({how})" if len(parts) == 1 else f"({_number(amount)} is {how})")
    return "\n".join(lines)


def _fate_label(term: str, amount: float, gains: pd.DataFrame, whole: xr.Dataset) -> str:
    lines = [f"{style.words(term)}: {_number(amount)}"]
    if (gains[term] > 0).any():
        net = float(whole[term])
        lines[0] += f" (net {_number(net if abs(net) > budgets.NEGLIGIBLE * amount else 0)})"
    if (age := whole.get(f"{term}_age")) is not None and age.attrs["units"] == "day" and age.notnull():
        lines.append(f"mean age {_number(float(age))} d")
    return "\n".join(lines)


def _tops(sizes: np.ndarray, labels: list[str], line: float) -> np.ndarray:
    """Where each bar starts, about a middle of 0. A thin one gets the room that its label needs."""
    rooms = np.maximum(sizes, [line * (text.count("\n") + 1) for text in labels]) + line / 2
    return np.cumsum(rooms) - rooms / 2 - sizes / 2 - rooms.sum() / 2


def _draw(ax: Axes, fates: pd.DataFrame, origins: list[str], ends: list[str]) -> None:
    """The y axis is in the budget's unit."""
    widths = fates.to_numpy()
    sides = [(widths.sum(axis=1), origins), (widths.sum(axis=0), ends)]
    lines = 72 * ax.bbox.height / ax.figure.dpi / (1.25 * _FONT)  # how many lines of text fit in the axes
    half = widths.sum() / 2
    for _ in range(8):  # The room for the labels and the scale depend on each other.
        line = min(2 * half / lines, widths.sum() / 4)
        left, right = (_tops(sizes, labels, line) for sizes, labels in sides)
        half = line + max(
            max(-y[0], y[-1] + sizes[-1]) for y, (sizes, _) in zip((left, right), sides, strict=True)
        )
    starts = left[:, None] + widths.cumsum(axis=1) - widths
    stops = right + widths.cumsum(axis=0) - widths
    along = np.linspace(0, 1, 60)
    x, bend = _BAR + (1 - 2 * _BAR) * along, along**2 * (3 - 2 * along)
    colors = [style.GREY if name == "initial" else _COLORS[i] for i, name in enumerate(fates.index)]
    for i, j in np.argwhere(widths):
        top = starts[i, j] + (stops[i, j] - starts[i, j]) * bend
        label = f"{fates.index[i]} to {fates.columns[j]}"
        ax.fill_between(x, top, top + widths[i, j], color=colors[i], alpha=0.55, linewidth=0, label=label)
    for is_right, tops, (sizes, labels) in zip((0, 1), (left, right), sides, strict=True):
        color = "0.25" if is_right else colors
        ax.bar(
            is_right * (1 - _BAR),
            sizes,
            _BAR,
            tops,
            align="edge",
            color=color,
            edgecolor=color,
            linewidth=0.3,
        )
        for middle, text in zip(tops + sizes / 2, labels, strict=True):
            ax.annotate(
                text,
                (is_right, middle),
                (4 if is_right else -4, 0),
                textcoords="offset points",
                ha="left" if is_right else "right",
                va="center",
                fontsize=_FONT,
            )
    ax.set(xlim=(0, 1), ylim=(half, -half), xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
