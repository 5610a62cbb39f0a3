"""Colours, labels and axes that all plots share. Nothing here touches matplotlib's global settings."""

from __future__ import annotations

import re
import textwrap
import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from lakeproc.core.errors import InputError
from lakeproc.views.equations.notation import RAISED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The Okabe-Ito palette, which stays distinct under the common kinds of colour blindness
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, BLACK, YELLOW = COLORS
GREY = "#BBBBBB"
PANEL = (6.4, 4.0)  # inches
MOST_TICKS = 24
_ACRONYMS = re.compile(r"\b(doc|dic|poc|toc|co2|ch4|o2|npp|gpp)\b", re.IGNORECASE)
_LOWERED = str.maketrans("24", "₂₄")
# These are dark enough for text on water, and differ in lightness too.
_SUBSTANCE_COLORS = {
    "carbon": "#1f3b57",
    "oxygen": "#b84a00",
    "nitrogen": "#007a59",
    "phosphorus": "#9c4a7c",
    "carbon dioxide": "#0067a3",
    "methane": "#7a6200",
    "calcium carbonate": "#6b4226",
    "chlorophyll": "#3d7a00",
}
_SPARE_COLORS = ("#a3123a", "#00727f", "#4b4fbf", "#55551f", "#8a5a44", "#2f5d3a")


def substance_color(substance: str) -> str:
    """The colour follows from the name alone, so it is the same in every picture of every model."""
    spare = _SPARE_COLORS[zlib.crc32(substance.encode()) % len(_SPARE_COLORS)]
    return _SUBSTANCE_COLORS.get(substance, spare)


def axes(ax: Axes | None) -> Axes:
    import matplotlib.axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=PANEL, layout="constrained")[1]
    if not isinstance(ax, matplotlib.axes.Axes):
        raise InputError(f"`ax` is one matplotlib Axes, as from plt.subplots(), not a {type(ax).__name__}.")
    return ax


def plain(text: object) -> str:
    """Text that matplotlib shows as it is: `$` would start mathtext, and a leading `_` hide a legend's entry."""
    return re.sub("^_", " _", str(text)).replace("$", r"\$")


def spelled(name: object) -> str:
    """A key as a reader would write it: `co2_exchange` becomes "CO₂ exchange"."""
    text = re.sub("_+", " ", str(name)).strip()
    return _ACRONYMS.sub(lambda found: found[0].upper().translate(_LOWERED), text)


def words(name: object) -> str:
    return plain(spelled(name))


def member(label: Any) -> str:
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return f"{label:.4g}" if isinstance(label, float | np.floating) else plain(label)


def unit_text(unit: str) -> str:
    if unit in ("1", ""):
        return "dimensionless"
    unit = re.sub(r"\bu(?=g|eq|mol|atm|m\b)", "µ", unit.replace("degC", "°C").replace("O2", "O₂"))
    return plain(re.sub(r"(?<=[a-zL])\^?(-?\d+)(?![.\d])", lambda found: found[1].translate(RAISED), unit))


def label(name: object, unit: str | None) -> str:
    """An axis label, which breaks before the unit if it is long."""
    text = textwrap.fill(words(name), 36, break_long_words=False)
    if unit is None:
        return text
    return text + ("\n" if len(text) + len(unit) > 34 else " ") + f"({unit_text(unit)})"


def categories(ax: Axes, labels: Iterable[Any]) -> None:
    """Name the positions 0, 1, ... of the x axis, thinned and slanted so that they do not overlap."""
    texts = [member(each) for each in labels]
    every = -(-len(texts) // MOST_TICKS)
    positions, shown = range(0, len(texts), every), texts[::every]
    crowded = len(shown) > 1 and len(shown) * (max(map(len, shown)) + 1) > 40
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(positions, shown, **({"rotation": 90} if len(shown) > 14 else slant) if crowded else {})


def dates(ax: Axes) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))


def is_geometric(values: np.ndarray) -> bool:
    """Whether values are spread more evenly on a logarithmic axis, over at least a factor of ten."""
    values = np.unique(values)
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return bool(logarithmic.std() / logarithmic.mean() < linear.std() / linear.mean())


def legend(ax: Axes, title: str | None = None) -> None:
    """Beside the axes, where it hides no data."""
    handles, labels = ax.get_legend_handles_labels()
    # Observations come last, so that they do not stand between the members of an ensemble.
    pairs = sorted(zip(labels, handles, strict=True), key=lambda pair: pair[0].startswith("observed"))
    if entries := dict(pairs):
        ax.legend(
            entries.values(),
            [textwrap.fill(text, 22, break_long_words=False) for text in entries],
            title=title,
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            borderaxespad=0,
            frameon=False,
            alignment="left",
        )


def colorbar(ax: Axes, colored: Any, text: str) -> None:
    """Attached to the axes, so that it stays beside them however wide a neighbour's legend is."""
    ax.figure.colorbar(colored, cax=ax.inset_axes((1.03, 0, 0.05, 1)), label=text)


def sparse_numbers(ax: Axes) -> None:
    """Few ticks on the x axis, since rates such as 0.0008 would run into each other."""
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=3 if max(map(abs, ax.get_xlim())) < 0.1 else 5)
