"""Thin lines from pools to the arrows that they control. They run in lanes along the edge of a row of boxes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from lakeproc.views.diagram.canvas import CONTROL, HEAD, Box, Canvas, Line, Point

APART, DOT, THIN = 7.0, 7.0, 1.0  # points


class Wires:
    """`controls` has the pools that control each arrow. Pools that control the same arrows share a lane."""

    def __init__(self, controls: Sequence[Sequence[str]]) -> None:
        self.lanes: dict[tuple[int, ...], list[str]] = {}
        for pool in dict.fromkeys(pool for pools in controls for pool in pools):
            arrows = tuple(i for i, pools in enumerate(controls) if pool in pools)
            self.lanes.setdefault(arrows, []).append(pool)
        self.room = HEAD + APART * len(self.lanes) if self.lanes else 0.0

    def draw(
        self,
        canvas: Canvas,
        taps: Sequence[Point | float],
        feeds: Mapping[str, float],
        edge: float,
        side: int,
    ) -> None:
        """The lanes lie below the `edge` of the boxes if `side` is 1, and above it if that is -1.

        A tap is the x of an upright arrow, or a point on a level one.
        `feeds` has the x at which each pool's line leaves its box.
        """
        for number, (arrows, pools) in enumerate(self.lanes.items()):
            y = edge + side * (HEAD + APART * (number + 0.6))
            own = [taps[i] for i in arrows]
            dots = [(tap[0] + APART * number, tap[1]) if isinstance(tap, tuple) else (tap, y) for tap in own]
            ends = dots + [(feeds[pool], edge) for pool in pools]
            paths = [[(min(ends)[0], y), (max(ends)[0], y)]]
            paths += [[(x, y), (x, end)] for x, end in ends if end != y]
            canvas.lines += [Line(path, CONTROL, THIN, heads=()) for path in paths]
            canvas.marks += [
                Box(x - DOT / 2, at - DOT / 2, DOT, DOT, fill=CONTROL, edge="white", radius=DOT / 2)
                for x, at in dots
            ]
