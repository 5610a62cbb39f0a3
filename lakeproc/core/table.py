"""What a rate law sees of a tabulated parameter."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from lakeproc.core.formulas import unless_nan
from lakeproc.core.measure import Measure, as_measure, relabelled


class Table:
    """Its `values` at each of its ascending `points`. The methods print as one term in the equations."""

    def __init__(
        self, name: str, points: Sequence[Any], point_unit: str, values: Sequence[Any], unit: str
    ) -> None:
        self.name = name
        rows = [*range(len(points) - 1), -1]
        self.points = [
            Measure.of(point, point_unit, ("point", name, i)) for i, point in zip(rows, points, strict=True)
        ]
        self.values = [
            Measure.of(value, unit, ("at", name, at.label))
            for at, value in zip(self.points, values, strict=True)
        ]

    def at(self, x: Any) -> Any:
        """Linear between the points, and constant beyond them."""
        x = as_measure(x)
        return relabelled(np.interp(x, self.points, self.values), ("at", self.name, x.label))

    def in_bin(self, x: Any) -> Any:
        """The value at the point that is nearest on a logarithmic scale. A negative `x` gets the first."""
        x = as_measure(x)
        value: Any = self.values[0]
        for (lower, upper), above in zip(pairwise(self.points), self.values[1:], strict=True):
            value = np.where(x * abs(x) >= lower * upper, above, value)
        label = ("in_bin", self.name, x.label)
        binned = Measure(unless_nan(x.value, value.value), value.dimension, label, value.thermometer)
        return binned.made_of(value.matter)

    def integral(self, low: Any, high: Any) -> Any:
        """The exact integral of `at`, over the part of the range that the points cover."""
        total: Any = 0
        for (first, last), (before, after) in zip(pairwise(self.points), pairwise(self.values), strict=True):
            start, end = np.minimum(np.maximum(first, low), last), np.maximum(np.minimum(last, high), first)
            middle = after + (before - after) * ((last - start) + (last - end)) / (2 * (last - first))
            total = total + (end - start) * middle
        return relabelled(total, ("integral", self.name, as_measure(low).label, as_measure(high).label))

    def start_of_integral(self, integral: Any) -> Any:
        """The point from which the integral up to the last point has this value. No value may be negative."""
        start: Any = self.points[0]
        left, tiny = integral, 1e-100 * self.values[0]
        spans = list(zip(pairwise(self.points), pairwise(self.values), strict=True))
        for (first, last), (before, after) in reversed(spans):
            # Over the part of this span that is covered, the square of the value is linear in the integral.
            part = np.minimum(left, (last - first) * (before + after) / 2)
            edge = np.sqrt(np.maximum(after**2 + 2 * part * (before - after) / (last - first), tiny**2))
            start = np.where(left > 0, last - 2 * part / (after + edge), start)
            left = left - part
        return relabelled(start, ("start_of_integral", self.name, as_measure(integral).label))

    def trapezoid(self, integrand: Callable[[Any, Any], Any]) -> Any:
        """The trapezoid rule over the points, for `integrand(point, value)`."""
        points = self.points
        # A point's weight is half the distance between its neighbours.
        rows = zip([points[0], *points[:-1]], points, [*points[1:], points[-1]], self.values, strict=True)
        total = sum(integrand(point, value) * (after - before) for before, point, after, value in rows) / 2
        anywhere = relabelled(points[0], ("point", self.name, None))
        shown = integrand(anywhere, relabelled(self.values[0], ("at", self.name, anywhere.label)))
        return relabelled(total, ("trapezoid", self.name, as_measure(shown).label))
