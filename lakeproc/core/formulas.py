"""NumPy functions that the expression graph lacks, built from the operations that it has.

Each takes bare numbers or nodes, and follows NumPy also where the textbook formula does not: at NaN,
at infinity, and where the result is a whole number.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lakeproc.core.graph import Node, Scalar, apply, is_number, ordered, where


def if_finite(x: Scalar, value: Scalar) -> Scalar:
    """`value`, or NaN if `x` is infinite or NaN."""
    return where(abs(x) < np.inf, value, np.nan)


def divide(x: Scalar, y: Scalar) -> Scalar:
    """Division that gives NaN for 0 / 0 and 0 / NaN, where the graph's own would simplify to 0."""
    return where(abs(y) > 0, 0.0, np.nan) if is_number(x, 0) else apply("divide", x, y)


def unless_nan(x: Scalar, value: Scalar) -> Scalar:
    return where(apply("equal", x, x), value, np.nan)


def with_exact_powers(value: Scalar) -> Scalar:
    """The same expression, with each power left to the C library.

    Ensembles compute `power` in a faster way, by which 2 ** 3 may be 7.999999999999998. That does no
    harm until it is rounded down.
    """
    exact: dict[Node, Scalar] = {}
    for node in ordered([value]):
        args = [exact[arg] if isinstance(arg, Node) else arg for arg in node.args]
        exact[node] = apply("float_power" if node.op == "power" else node.op, *args) if args else node
    return exact[value] if isinstance(value, Node) else value


def on_line(x: Scalar, x0: Scalar, x1: Scalar, y0: Scalar, y1: Scalar) -> Scalar:
    """Interpolation between two points, of which some coordinate is infinite."""
    slope = apply("divide", y1 - y0, x1 - x0)
    value = where(apply("equal", y0, y1), y0, np.nan)
    for end, height in ((x1, y1), (x0, y0)):
        guess = np.nan if not isinstance(end, Node) and np.isinf(end) else slope * (x - end) + height
        value = where(apply("equal", guess, guess), guess, value)
    return unless_nan(x, value)


def _sign(x: Scalar) -> Scalar:
    return where(x > 0, 1.0, where(x < 0, -1.0, unless_nan(x, 0.0)))


def _cube_root(x: Scalar) -> Scalar:
    """The cube root, corrected by one step of Newton's method because no float is exactly one third."""
    size = abs(x)
    root = apply("float_power", size, 1 / 3)
    root = where(apply("logical_and", size > 0, size < np.inf), root - (root - size / root / root) / 3, root)
    return where(x < 0, -root, root)


def _hypotenuse(x: Scalar, y: Scalar) -> Scalar:
    """The hypotenuse. Very large and very small sides are scaled first, so that their squares fit in a float."""
    longer = apply("maximum", abs(x), abs(y))
    scale = where(longer > 1e150, 2.0**-600, where(longer < 1e-150, 2.0**600, 1.0))
    length = apply("sqrt", (x * scale) ** 2 + (y * scale) ** 2) / scale
    is_infinite = apply("logical_or", apply("equal", abs(x), np.inf), apply("equal", abs(y), np.inf))
    return where(is_infinite, np.inf, length)


def _floor_divide(x: Scalar, y: Scalar) -> Scalar:
    """Division rounded down.

    The remainder is taken off first, since 1 / 0.1 gives 10 although 0.1 fits only 9 times.
    """
    x, y = with_exact_powers(x), with_exact_powers(y)
    rest = apply("remainder", abs(x), abs(y))
    times = apply("ceil", divide(abs(x) - rest, abs(y)) - 0.5)
    signed = where(apply("equal", x < 0, y < 0), times, -times - where(rest > 0, 1.0, 0.0))
    return where(apply("equal", y, 0), divide(x, y), signed)


EXACT: dict[str, Callable[..., Scalar]] = {
    "sign": _sign,
    "cbrt": _cube_root,
    "hypot": _hypotenuse,
    "floor_divide": _floor_divide,
}
