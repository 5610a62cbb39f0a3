"""Lays a diagram out as a lake: a column for each pool, a row for each layer, and the bed below.

An arrow leaves a box through a slot as wide as its label, or crosses the gap to the next column, and the
columns grow to fit. So no label or box overlaps another.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from lakeproc.core.boundaries import INORGANIC, SEDIMENT
from lakeproc.core.process import End
from lakeproc.core.structure import Structure
from lakeproc.views.diagram.arrows import DOWNSTREAM, UPSTREAM, Arrow, Cell
from lakeproc.views.diagram.canvas import HEAD, Box, Canvas, Line, Point, Text
from lakeproc.views.diagram.wires import Wires

WATER, BED, RIM = ("#e3f2fb", "#c5def0"), "#eadfcb", "#888888"
TAG, RING, LANE, SHAFT, BESIDE, GAP, SHORE = 18, 9, 14, 6, 16, 9, 22  # points
BELOW = ("below", "lane", "bed", "through")  # the ways that leave the bottom of a box
MOST_TO_SORT = 7  # pools; every order is tried


@dataclass
class Route:
    """An arrow with its looks. It is laid out from `home`, the end that has a box, to `far`."""

    arrow: Arrow
    label: Text
    line: Line
    feedbacks: tuple[str, ...] = ()  # the pools to wire to it
    home: End = ""
    far: End = ""
    x: float = 0
    far_x: float = 0
    tap: Point | None = None  # where a wire meets it, if it runs level


class Layout:
    """`titles` has the text of each pool's box, and `tags` that of each end. An empty tag is drawn as a ring."""

    def __init__(
        self, structure: Structure, routes: list[Route], titles: Mapping[Cell, Text], tags: Mapping[End, Text]
    ) -> None:
        self.structure, self.tags, self.canvas = structure, tags, Canvas()
        self.titles: dict[tuple[End, int], Text] = dict(titles.items())
        pools = list(dict.fromkeys(pool for pool, _ in titles))
        self.columns: list[End] = [*_ordered([p for p in pools if structure.in_water(p)], routes)]
        self.bed: list[End] = [pool for pool in pools if not structure.in_water(pool)]
        self.routes: dict[tuple[str, int], list[Route]] = defaultdict(list)
        for route in routes:
            self.routes[self._way(route), route.arrow.box].append(route)
        self.risers = max(self._wires(box, "gap", *BELOW).room for box in structure.boxes)
        self.risers *= any(route.feedbacks for box in structure.boxes for route in self._of(box, "gap"))
        self.spans: dict[End, tuple[float, float]] = {}
        self.right = self._across()
        self.bottom = self._down()

    def _way(self, route: Route) -> str:
        """Settle how an arrow runs, and make room for its ends."""
        structure, arrow = self.structure, route.arrow
        home, far = route.home, route.far = sorted(
            (arrow.target, arrow.source),
            key=lambda end: (not structure.in_water(end), not isinstance(end, str), end == SEDIMENT),
        )
        if far == SEDIMENT and home == INORGANIC:
            home, far = route.home, route.far = far, home
            self._add_to_bed(home)
        if home in self.bed:
            return "under bed"
        if not isinstance(home, str):  # between two boundaries: one of them stands in for a pool
            self.columns += [home] * (home not in self.columns)
            self.titles[home, arrow.box] = self.tags[home] if self.tags[home].rows else Text.of(home.name)
        if home == far:
            return "through"
        if structure.in_water(far):
            return "gap" if abs(self.columns.index(home) - self.columns.index(far)) == 1 else "lane"
        if structure.on_bed(far):
            if arrow.box != structure.boxes[-1]:
                return "below"
            self._add_to_bed(far)
            return "bed"
        if far in (UPSTREAM, DOWNSTREAM):
            return "reach" if sum(map(structure.in_water, self.columns)) == 1 and self._alone() else "above"
        if far == INORGANIC:
            return "above" if far == arrow.source else "below"
        return "above"

    def _add_to_bed(self, end: End) -> None:
        if end not in self.bed:
            self.bed.append(end)
            self.titles[end, 0] = self.tags[end]

    def _widest(self, end: End) -> float:
        return max(title.width for (own, _), title in self.titles.items() if own == end)

    def _alone(self) -> bool:
        """Whether no flux between two boundaries can put a column in the way of the shore."""
        wires = [self.structure.processes[key] for key in self.structure.transfers]
        return all(isinstance(each.source, str) or isinstance(each.target, str) for each in wires)

    def _of(self, box: int, *ways: str) -> list[Route]:
        return [route for way in ways for route in self.routes[way, box]]

    def _wires(self, box: int, *ways: str) -> Wires:
        return Wires(
            [
                [p for p in r.feedbacks if p in self.columns and (p, box) in self.titles]
                for r in self._of(box, *ways)
            ]
        )

    def _wire_up(self, box: int, edge: float, side: int, *ways: str) -> None:
        taps = [route.tap or route.x for route in self._of(box, *ways)]
        feeds = {str(end): x + width - 4 for end, (x, width) in self.spans.items()}
        self._wires(box, *ways).draw(self.canvas, taps, feeds, edge, side)

    def _slot(self, route: Route, tagged: bool) -> float:
        return max(BESIDE + route.label.width, (self.tags[route.far].width + 8) * tagged) + 2

    def _across(self) -> float:
        """Give every column and slot its x, and return that of the right shore."""
        boxes, x = self.structure.boxes, float(SHORE)
        reach = max((route.label.width + 2 * HEAD for route in self._of(0, "reach")), default=0)
        x += reach * any(route.far == UPSTREAM for route in self._of(0, "reach"))
        for column, following in itertools.zip_longest(self.columns, self.columns[1:]):
            sides: list[list[tuple[Route, float]]] = []
            for box in boxes:
                sides.append([(r, self._slot(r, True)) for r in self._of(box, "above") if r.home == column])
                sides.append(
                    [(r, self._slot(r, True)) for r in self._of(box, "below") if r.home == column]
                    + [(r, 2 * SHAFT + 2) for r in self._of(box, "lane") if r.far == column]
                    + [(r, self._slot(r, False)) for r in self._of(box, "lane", "bed") if r.home == column]
                )
            through = [(r, self._slot(r, False)) for r in self._of(0, "through") if r.home == column]
            reserved = [sum(w for _, w in through) * (side in (1, 2)) for side in range(len(sides))]
            needed = [sum(w for _, w in side) + kept for side, kept in zip(sides, reserved, strict=True)]
            width = max(self._widest(column) + 16, 70, *needed)
            self.spans[column] = x, width
            rows = [(side, x + (width - used) / 2) for side, used in zip(sides, needed, strict=True)]
            for side, at in [*rows, (through, x + width - reserved[1])]:
                for route, taken in side:
                    setattr(route, "x" if route.home == column else "far_x", at + SHAFT)
                    at += taken
            crossing = [
                r for box in boxes for r in self._of(box, "gap") if {r.home, r.far} == {column, following}
            ]
            x += width + max([GAP, *(route.label.width + 2 * HEAD + self.risers for route in crossing)])
        x += reach
        needs = [
            max(
                self._widest(end) + 16,
                sum(
                    self._slot(r, True) for box in boxes for r in self._of(box, "under bed") if r.home == end
                ),
            )
            for end in self.bed
        ]
        spare = max(x - SHORE - sum(needs) - GAP * len(needs), 0) / max(len(needs), 1)
        at = float(SHORE)
        self.bed_spans: dict[End, tuple[float, float]] = {}
        for end, need in zip(self.bed, needs, strict=True):
            self.bed_spans[end] = at, need + spare
            at += need + spare + GAP
        return max(x, at)

    def _join(self, route: Route, *points: Point) -> None:
        """Draw a route's line through the points, which are given in order from its `home` to its `far` end."""
        forward = route.arrow.source == route.home
        self.canvas.lines.append(replace(route.line, points=list(points if forward else points[::-1])))

    def _node(self, end: End, box: int, x: float, y: float, width: float, height: float) -> None:
        title = self.titles[end, box]
        edge, radius = (title.rows[0].colour, 3) if isinstance(end, str) else (RIM, 9)
        self.canvas.boxes.append(Box(x, y, width, height, title, "white", edge, radius))

    def _tag(self, end: End, x: float, y: float, width: float, height: float) -> None:
        self.canvas.boxes.append(Box(x, y, width, height, self.tags[end], "white", RIM, height / 2))

    def _tall(self, routes: list[Route]) -> float:
        return max((TAG if self.tags[route.far].rows else RING for route in routes), default=0)

    def _stubs(self, routes: list[Route], edge: float, length: float) -> float:
        """Arrows from the edge of a box to copies of their far ends. Returns the height of those."""
        for route in routes:
            self._join(route, (route.x, edge), (route.x, edge + length))
            tall = self._tall([route])
            y = edge + length - tall * (length < 0)
            if tall == RING:
                self._tag(route.far, route.x - RING / 2, y, RING, RING)
            else:
                self._tag(route.far, route.x - SHAFT, y, self._slot(route, True) - 2, TAG)
        return self._tall(routes)

    def _labels(self, routes: list[Route], y: float) -> float:
        """Labels beside upright arrows. Returns the height that they take."""
        room = max((max(route.label.height + 6, 30) for route in routes), default=0)
        for route in routes:
            self.canvas.label(route.x + BESIDE - SHAFT, y + (room - route.label.height) / 2, route.label)
        return room

    def _level(self, box: int, y: float) -> float:
        """A layer's boxes and the arrows straight across between them. Returns the y below them."""
        gaps = defaultdict(list)
        for route in self._of(box, "gap", "reach"):
            gaps[frozenset((route.home, route.far))].append(route)
        needs = [sum(route.label.height + 20 for route in routes) for routes in gaps.values()]
        present = [end for end in self.columns if (end, box) in self.titles]
        height = max([36, *needs, *(self.titles[end, box].height + 6 for end in present)])
        for end in present:
            self._node(end, box, self.spans[end][0], y, self.spans[end][1], height)
        for routes, need in zip(gaps.values(), needs, strict=True):
            at = y + (height - need) / 2
            for route in routes:
                x, width = self.spans[route.home]
                shore = 0.0 if route.far == UPSTREAM else self.right
                far_x, far_width = self.spans.get(route.far, (shore, 0))
                start, end_x = (x + width, far_x) if far_x > x else (x, far_x + far_width)
                self.canvas.label((start + end_x + self.risers - route.label.width) / 2, at, route.label)
                at += route.label.height + 20
                route.tap = min(start, end_x) + HEAD + 5, at - 11
                self._join(route, (start, at - 11), (end_x, at - 11))
                if route is routes[0] and route.far not in self.spans:
                    self._ashore(route.far, not shore, at - 11)
        return y + height

    def _ashore(self, end: End, left: bool, y: float) -> None:
        width = self.tags[end].width + 12
        self._tag(end, -width if left else self.right, y - TAG / 2, width, TAG)

    def _lanes(self, box: int, edge: float, y: float) -> float:
        """Arrows that run below a layer's labels, to a distant pool. Returns the y below them."""
        for route in self._of(box, "lane"):
            y += LANE
            self._join(route, (route.x, edge), (route.x, y - 6), (route.far_x, y - 6), (route.far_x, edge))
        return y

    def _down(self) -> float:
        """Draw from the air down to the bed, and return the y below it all."""
        structure, y, edge = self.structure, 0.0, 0.0
        for box in structure.boxes:
            above, top = self._of(box, "above"), y
            y += 4 + self._tall(above)
            room = self._labels(above, y) + self._wires(box, "above").room
            y += room + 8 * (box == 0 or not above)
            self._stubs(above, y, -room - 8 * (box == 0))
            self._wire_up(box, y, -1, "above")
            top = top if box else y - 10
            for route in self._of(0, "through") if box else []:
                self._join(route, (route.x, edge), (route.x, y))
            edge = self._level(box, y)
            self._wire_up(box, edge, 1, "gap", *BELOW)
            room = self._wires(box, "gap", *BELOW).room
            room += self._labels(self._of(box, *BELOW), edge + room)
            y = self._lanes(box, edge, edge + room + self._stubs(self._of(box, "below"), edge, room)) + 4
            name = structure.layers[box] if structure.layers else "reach" if structure.is_network else "lake"
            text = Text.of("water column" if structure.is_column else name, "#33607f")
            y = max(y, (edge if structure.is_network else top) + text.width + 10)
            if box == structure.boxes[-1]:
                y = self._to_bed(self._of(box, "bed"), edge, y)
            self.canvas.bands.append(Box(0, top, self.right, y - top, fill=WATER[box]))
            low = y - text.width - 5 if structure.is_network else top + 5
            self.canvas.boxes.append(Box(4, low, text.height, text.width, text, align="upright"))
        return self._bed(y) if self.bed else y

    def _to_bed(self, routes: list[Route], edge: float, y: float) -> float:
        """An arrow drops straight if its end lies below it, and else takes a lane. Returns the y of the bed."""
        ends = []
        for number, route in enumerate(routes, 1):
            x, width = self.bed_spans[route.far]
            is_below = x + 6 <= route.x <= x + width - 6
            ends.append(route.x if is_below else x + width * number / (len(routes) + 1))
        floor = y + LANE * sum(end != route.x for end, route in zip(ends, routes, strict=True))
        for route, end in zip(routes, ends, strict=True):
            bend = [(route.x, y), (end, y)] * (end != route.x)
            y += LANE * bool(bend)
            self._join(route, (route.x, edge), *bend, (end, floor + 7))
        return floor

    def _bed(self, top: float) -> float:
        height = max(self.titles[end, 0].height for end in self.bed) + 6
        routes = [route for box in self.structure.boxes for route in self._of(box, "under bed")]
        for end, (x, width) in self.bed_spans.items():
            self._node(end, 0, x, top + 7, width, height)
            own = [route for route in routes if route.home == end]
            x += (width - sum(self._slot(route, True) for route in own)) / 2
            for route in own:
                route.x, x = x + SHAFT, x + self._slot(route, True)
        edge = top + 7 + height
        room = self._labels(routes, edge)
        y = edge + room + self._stubs(routes, edge, room) + 7
        self.canvas.bands.append(Box(0, top, self.right, y - top, fill=BED))
        return y


def _ordered(pools: list[str], routes: list[Route]) -> list[str]:
    """The first order in which the pools that exchange mass lie closest."""
    pairs = [(r.arrow.source, r.arrow.target) for r in routes]
    joined = [(a, b) for a, b in pairs if isinstance(a, str) and isinstance(b, str) and {a, b} <= set(pools)]
    if len(pools) > MOST_TO_SORT:
        return pools
    orders = itertools.permutations(pools)
    return list(min(orders, key=lambda order: sum(abs(order.index(a) - order.index(b)) for a, b in joined)))
