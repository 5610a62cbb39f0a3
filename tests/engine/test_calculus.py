import itertools

import numpy as np
import pytest

from lakeproc.core import graph
from lakeproc.core.calculus import Ranges, derivatives
from lakeproc.engine.codegen import compiler
from lakeproc.engine.codegen.interpreter import ScalarFunction
from lakeproc.engine.codegen.source import Function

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
        np.testing.assert_allclose(ScalarFunction([node])({X: x, Y: y})[0], expected, rtol=1e-14)
        assert np.isnan(expected) or low <= expected <= high


EDGES = [
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.5,
    -2.5,
    3.0,
    -3.0,
    5e-324,
    1e-310,
    1e308,
    709.9,
    -745.0,
    -800.0,
    np.inf,
    -np.inf,
    np.nan,
]


@pytest.mark.parametrize("op", UNARY + BINARY)
def test_plain_python_agrees_with_numpy_at_the_edges(op):
    function = ScalarFunction([getattr(np, op)(*[X, Y][: 1 + (op in BINARY)])])
    for x, y in itertools.product(EDGES, EDGES if op in BINARY else [0]):
        if (op, x, y) == ("power", -np.inf, 0.5):  # NumPy takes a square root, where C gives infinity
            continue
        with np.errstate(all="ignore"):
            expected = getattr(np, op)(*[x, y][: 1 + (op in BINARY)])
        np.testing.assert_allclose(function({X: x, Y: y})[0], expected, rtol=1e-14, err_msg=f"{x}, {y}")


def test_the_vectorised_functions_agree_with_numpy():
    source = """def kernel(x, y, out):
    for i in range(len(x)):
        out[0, i], out[1, i] = lane_exp(x[i]), lane_log(x[i])
        out[2, i], out[3, i] = lane_log10(x[i]), lane_power(x[i], y[i])
"""
    kernel, rng = compiler.compiled(source, "void(f8[::1], f8[::1], f8[:, ::1])"), np.random.default_rng(0)
    edges = np.array(
        [pair for pair in itertools.product(EDGES, EDGES) if not np.isinf(pair).any() or pair[0] >= 0]
    ).T
    x = np.concatenate(
        [rng.uniform(-708, 708, 10**5), 10 ** rng.uniform(-300, 300, 10**5), rng.uniform(0.5, 2, 10**5)]
    )
    x, y = np.append(x, edges[0]), np.append(rng.uniform(-1, 1, len(x)), edges[1])
    kernel(x, y, out := np.empty((4, len(x))))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(out[:3], [np.exp(x), np.log(x), np.log10(x)], rtol=5e-16, atol=1e-323)
        np.testing.assert_allclose(out[3], x**y, rtol=3e-13, atol=1e-320)
