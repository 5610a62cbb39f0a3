"""Writes a canvas as SVG. matplotlib's own SVG cannot carry the attributes that a script needs to update it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, tostring

from lakeproc.views.diagram.canvas import FONT, HEAD, Box, Canvas, Line

_STYLES = {"bold": {"font-weight": "bold"}, "italic": {"font-style": "italic"}, "normal": {}}


def as_svg(canvas: Canvas) -> str:
    left, top, width, height = canvas.extent()
    root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", **_data(canvas.data)})
    root.attrib |= {
        "width": f"{width:.1f}pt",
        "height": f"{height:.1f}pt",
        "viewBox": f"{left:.1f} {top:.1f} {width:.1f} {height:.1f}",
        "font-family": f"'{FONT}', Verdana, sans-serif",
    }
    for box in [Box(left, top, width, height, fill="white"), *canvas.bands, *canvas.boxes]:
        _box(root, box)
    for line in canvas.lines:
        _line(root, line)
    for box in canvas.marks:
        _box(root, box)
    for child in root:
        child.tail = "\n"
    # XML has no way to write most control characters, which a boundary's name could hold.
    return re.sub(r"[\x00-\x08\x0b-\x1f]", " ", tostring(root, encoding="unicode")) + "\n"


def _data(data: Mapping[str, str]) -> dict[str, str]:
    return {f"data-{name}": value for name, value in data.items()}


def _add(parent: Element, tag: str, more: Mapping[str, str] | None = None, **own: str | float) -> Element:
    written = {
        name.replace("_", "-"): each if isinstance(each, str) else f"{round(each, 2):g}"
        for name, each in own.items()
    }
    return SubElement(parent, tag, written | dict(more or {}))


def _box(root: Element, box: Box) -> None:
    if (box.fill, box.edge) != ("none", "none"):
        looks = {"fill": box.fill, "stroke": box.edge, "stroke-width": "1.2"}
        _add(root, "rect", looks, x=box.x, y=box.y, width=box.width, height=box.height, rx=box.radius)
    for row, x, y in box.rows():
        looks = _STYLES[row.style] | {"text-anchor": "start" if box.align == "left" else "middle"}
        looks |= {"transform": f"rotate(-90 {x:.2f} {y:.2f})"} if box.align == "upright" else {}
        text = _add(root, "text", looks, x=x, y=y, fill=row.colour, font_size=row.size)
        text.text = row.words
        if row.number:
            _add(text, "tspan", _data(row.data)).text = row.number


def _line(root: Element, line: Line) -> None:
    """An arrow that has an amount is written in both directions, one of them hidden."""
    group = _add(root, "g", _data(line.data), stroke=line.colour, stroke_width=line.width)
    if line.dashes:
        group.set("stroke-dasharray", " ".join(map(str, line.dashes)))
    if "terms" not in line.data:
        _shaft_and_heads(group, line)
        return
    for when, heads in (("positive", (-1,)), ("negative", (0,))):
        way = _add(group, "g", data_when=when, display="inline" if heads == line.heads else "none")
        _shaft_and_heads(way, replace(line, heads=heads))


def _shaft_and_heads(group: Element, line: Line) -> None:
    _add(group, "polyline", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in line.shaft()), fill="none")
    for end in line.heads:
        (x, y), (right, down) = line.points[end], line.along(end)
        turn = math.degrees(math.atan2(down, right))
        placed = _add(group, "g", transform=f"translate({x:.1f} {y:.1f}) rotate({turn:.0f})")
        shape = {"points": f"0,0 {-HEAD:g},1 {-HEAD:g},-1", "transform": f"scale(1 {line.half_head:.2f})"}
        _add(placed, "polygon", shape, data_head="", fill=line.colour, stroke="none")
