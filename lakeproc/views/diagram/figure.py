"""Draws a canvas with matplotlib, for PNG and PDF files."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lakeproc.views.diagram.canvas import FONT, HEAD, Box, Canvas, Line

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_figure(canvas: Canvas) -> Figure:
    from matplotlib.figure import Figure
    from matplotlib.transforms import Affine2D

    left, top, width, height = canvas.extent()
    figure = Figure((width / 72, height / 72), facecolor="white")
    figure.set_layout_engine("none")
    points = Affine2D().translate(-left, -top - height).scale(1 / 72, -1 / 72) + figure.dpi_scale_trans
    for box in canvas.bands + canvas.boxes:
        _draw_box(figure, box, 1)
    for line in canvas.lines:
        _draw_line(figure, line)
    for box in canvas.marks:
        _draw_box(figure, box, 3)
    for artist in [*figure.artists, *figure.texts]:
        artist.set_transform(points)
    return figure


def _draw_box(figure: Figure, box: Box, zorder: int) -> None:
    from matplotlib.patches import FancyBboxPatch

    if (box.fill, box.edge) != ("none", "none"):
        shape = f"round,pad=0,rounding_size={box.radius}"
        patch = FancyBboxPatch((box.x, box.y), box.width, box.height, shape)
        patch.set(facecolor=box.fill, edgecolor=box.edge, linewidth=1.2, zorder=zorder)
        figure.add_artist(patch)
    for row, x, y in box.rows():
        figure.text(
            x,
            y,
            row.words + row.number,
            ha="left" if box.align == "left" else "center",
            va="baseline",
            rotation=90 * (box.align == "upright"),
            rotation_mode="anchor",
            color=row.colour,
            family=[FONT, "sans-serif"],
            size=row.size,
            weight="bold" if row.style == "bold" else "normal",
            style="italic" if row.style == "italic" else "normal",
            parse_math=False,
            usetex=False,
        )


def _draw_line(figure: Figure, line: Line) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Polygon

    for end in line.heads:
        tip, along = line.points[end], line.along(end)
        base, across = tip - along * HEAD, along[::-1] * (1, -1) * line.half_head
        figure.add_artist(Polygon([tip, base + across, base - across], fc=line.colour, lw=0, zorder=2))
    x, y = line.shaft().T
    drawn = Line2D(x, y, color=line.colour, lw=line.width, solid_capstyle="butt")
    if line.dashes:
        drawn.set_dashes([length / line.width for length in line.dashes])
    figure.add_artist(drawn)
