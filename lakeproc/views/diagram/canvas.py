"""Boxes, text and arrows at fixed places, in points from the top left."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

FONT, SIZE, LEADING, MARGIN = "DejaVu Sans", 12.0, 1.2, 8.0
INK, GREY, CONTROL = "#222222", "#555555", "#7a1fa2"
HEAD = 10.0  # the length of an arrow's head
Point = tuple[float, float]


@functools.cache
def _width(words: str, size: float, bold: bool) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(family=FONT, size=size, weight="bold" if bold else "normal")
    return float(text_to_path.get_text_width_height_descent(words, font, ismath=False)[0])


@dataclass(frozen=True)
class Row:
    """One line of text. It ends with its `number`, which has the attributes in `data`."""

    words: str = ""
    colour: str = INK
    size: float = SIZE
    style: str = "normal"  # or "bold", "italic"
    number: str = ""
    data: Mapping[str, str] = field(default_factory=dict)

    @property
    def width(self) -> float:
        """The row's width, with room for its number to grow, since a script may replace that."""
        texts = [self.words + self.number, self.words + "0.088" * bool(self.number)]
        return max(_width(text, self.size, self.style == "bold") for text in texts)


@dataclass(frozen=True)
class Text:
    rows: tuple[Row, ...] = ()

    @classmethod
    def of(cls, words: str, colour: str = INK, size: float = SIZE, style: str = "normal") -> Text:
        return cls(tuple(Row(line, colour, size, style) for line in words.splitlines()))

    def __add__(self, other: Text) -> Text:
        return Text(self.rows + other.rows)

    @property
    def width(self) -> float:
        return max((row.width for row in self.rows), default=0)

    @property
    def height(self) -> float:
        return LEADING * sum(row.size for row in self.rows)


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

    def rows(self) -> Iterator[tuple[Row, float, float]]:
        """Each row of its text, with the x and y of the point on the baseline to which it is aligned."""
        top, upright = -self.text.height / 2, self.align == "upright"
        for row in self.text.rows:
            baseline, top = top + 0.92 * row.size, top + LEADING * row.size
            x = self.x + (self.align != "left") * self.width / 2
            yield row, x + upright * baseline, self.y + self.height / 2 + (not upright) * baseline


@dataclass(frozen=True)
class Line:
    """Its points lead from the source to the target. `heads` holds 0, -1 or both, for the ends that have one."""

    points: list[Point]
    colour: str
    width: float
    dashes: tuple[float, float] | None = None
    heads: tuple[int, ...] = (-1,)
    data: Mapping[str, str] = field(default_factory=dict)

    @property
    def half_head(self) -> float:
        return 3.5 + 0.65 * self.width

    def along(self, end: int) -> np.ndarray:
        """The direction in which the line leaves one of its ends."""
        step = np.subtract(self.points[end], self.points[-2 if end else 1])
        return step / np.hypot(*step)

    def shaft(self) -> np.ndarray:
        """The points, stopping just inside each head."""
        points = np.array(self.points, float)
        for end in self.heads:
            points[end] -= self.along(end) * (HEAD - 0.5)
        return points


@dataclass
class Canvas:
    """`bands` lie behind everything else, and `marks` in front."""

    bands: list[Box] = field(default_factory=list)
    boxes: list[Box] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    marks: list[Box] = field(default_factory=list)
    data: dict[str, str] = field(default_factory=dict)

    def label(self, x: float, y: float, text: Text) -> None:
        self.boxes.append(Box(x, y, text.width, text.height, text, align="left"))

    def extent(self) -> tuple[float, float, float, float]:
        """The left, top, width and height of the picture."""
        boxes = self.bands + self.boxes
        left, right = min(b.x for b in boxes) - MARGIN, max(b.x + b.width for b in boxes) + MARGIN
        top, bottom = min(b.y for b in boxes) - MARGIN, max(b.y + b.height for b in boxes) + MARGIN
        return left, top, right - left, bottom - top
