import numpy as np
import pytest

from lakeproc.core import graph
from lakeproc.core.calculus import Ranges, derivatives
from lakeproc.engine.source import ON_SCALARS, Function

X, Y = graph.symbol("x"), graph.symbol("y")
UNARY = [*graph.FUNCTIONS, "negative", "absolute", "sqrt"]
BINARY = ["add", "subtract", "multiply", "divide", "power", "minimum", "maximum", "remainder"]


def expression(op, x, y):
    return getattr(np, op)(x * y) if op in UNARY else getattr(np, op)(x * y + 1, x + y * y)


@pytest.mark.parametrize("op", UNARY + BINARY)
def test_derivatives_match_central_differences(op):
    (slope,) = Function(derivatives([expression(op, X, Y)], X))({X: 0.7, Y: 0.9})
    assert slope == pytest.approx(
        (expression(op, 0.7 + 1e-6, 0.9) - expression(op, 0.7 - 1e-6, 0.9)) / 2e-6, rel=1e-7
    )


@pytest.mark.parametrize("op", UNARY + BINARY)
def test_generated_code_and_ranges_agree_with_numpy(op):
    node, ranges = expression(op, X, Y), Ranges()
    ranges.declare(X, (0.1, 1))
    ranges.declare(Y, (-1, 1))
    low, high = ranges(node)
    for x, y in np.random.default_rng(1).uniform((0.1, -1), 1, (50, 2)):
        with np.errstate(all="ignore"):
            expected = expression(op, x, y)
        np.testing.assert_allclose(Function([node], ON_SCALARS)({X: x, Y: y})[0], expected, rtol=1e-14)
        assert np.isnan(expected) or low <= expected <= high
