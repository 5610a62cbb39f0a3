"""Boxes, text and arrows at fixed places, in points from the top left, and their drawing by matplotlib."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FONT, SIZE, LEADING, MARGIN = "DejaVu Sans", 12.0, 1.2, 10.0
INK = "#222222"
Point = tuple[float, float]


@functools.cache
def _line_width(line: str, size: float, bold: bool) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(family=FONT, size=size, weight="bold" if bold else "normal")
    return float(text_to_path.get_text_width_height_descent(line, font, ismath=False)[0])


@dataclass(frozen=True)
class Text:
    """`strong` is a last line in bold."""

    words: str = ""
    strong: str = ""
    colour: str = INK
    size: float = SIZE

    @property
    def lines(self) -> list[tuple[str, bool]]:
        return [
            (line, bold) for bold in (False, True) for line in (self.words, self.strong)[bold].splitlines()
        ]

    @property
    def width(self) -> float:
        return max((_line_width(line, self.size, bold) for line, bold in self.lines), default=0)

    @property
    def height(self) -> float:
        return len(self.lines) * self.size * LEADING


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    text: Text = Text()
    fill: str = "none"
    edge: str = "none"
    radius: float = 0
    align: str = "center"  # or "left", or "upright" for text that runs upwards


@dataclass(frozen=True)
class Line:
    points: list[Point]
    colour: str
    width: float
    dashes: tuple[float, float] | None = None
    both_ways: bool = False


@dataclass
class Canvas:
    """`bands` lie behind everything else."""

    bands: list[Box] = field(default_factory=list)
    boxes: list[Box] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)

    def label(self, x: float, y: float, text: Text) -> None:
        self.boxes.append(Box(x, y, text.width, text.height, text, align="left"))

    def figure(self) -> Figure:
        from matplotlib.figure import Figure
        from matplotlib.transforms import Affine2D

        boxes = self.bands + self.boxes
        left, right = min(b.x for b in boxes) - MARGIN, max(b.x + b.width for b in boxes) + MARGIN
        top, bottom = min(b.y for b in boxes) - MARGIN, max(b.y + b.height for b in boxes) + MARGIN
        figure = Figure(((right - left) / 72, (bottom - top) / 72), facecolor="white")
        figure.set_layout_engine("none")
        points = Affine2D().translate(-left, -bottom).scale(1 / 72, -1 / 72) + figure.dpi_scale_trans
        for box in boxes:
            _draw_box(figure, box)
        for line in self.lines:
            _draw_line(figure, line)
        for artist in [*figure.artists, *figure.texts]:
            artist.set_transform(points)
        return figure


def _draw_box(figure: Figure, box: Box) -> None:
    from matplotlib.patches import FancyBboxPatch

    if (box.fill, box.edge) != ("none", "none"):
        shape = f"round,pad=0,rounding_size={box.radius}"
        figure.add_artist(
            FancyBboxPatch((box.x, box.y), box.width, box.height, shape, fc=box.fill, ec=box.edge, lw=1.2)
        )
    text, upright = box.text, box.align == "upright"
    for row, (line, bold) in enumerate(text.lines):
        baseline = (row * LEADING + 0.92) * text.size - text.height / 2
        figure.text(
            box.x + (box.align != "left") * box.width / 2 + upright * baseline,
            box.y + box.height / 2 + (not upright) * baseline,
            line,
            ha="left" if box.align == "left" else "center",
            va="baseline",
            rotation=90 * upright,
            rotation_mode="anchor",
            color=text.colour,
            family=[FONT, "sans-serif"],
            size=text.size,
            weight="bold" if bold else "normal",
            parse_math=False,
            usetex=False,
        )


def _draw_line(figure: Figure, line: Line) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Polygon

    points = np.array(line.points, float)
    for tip, before in [(-1, -2), (0, 1)][: 1 + line.both_ways]:
        along = points[tip] - points[before]
        along /= np.hypot(*along)
        base = points[tip] - along * (8 + 0.7 * line.width)
        across = along[::-1] * (1, -1) * (3.5 + 0.65 * line.width)
        figure.add_artist(
            Polygon([points[tip], base + across, base - across], fc=line.colour, lw=0, zorder=2)
        )
        points[tip] = base + along / 2
    drawn = Line2D(points[:, 0], points[:, 1], color=line.colour, lw=line.width, solid_capstyle="butt")
    if line.dashes:
        drawn.set_dashes([length / line.width for length in line.dashes])
    figure.add_artist(drawn)
