"""Whatever a law does with NumPy gives what NumPy gives, or is not traced."""

import itertools

import numpy as np
import pytest
from small_models import one_box

import lakeproc as lp
from lakeproc.core import graph
from lakeproc.core.calculus import Ranges, derivatives
from lakeproc.core.measure import Measure, as_measure
from lakeproc.core.table import Table
from lakeproc.engine.codegen import compiler
from lakeproc.engine.codegen.interpreter import ScalarFunction
from lakeproc.engine.codegen.source import Function, Writer

X, Y = graph.symbol("x"), graph.symbol("y")
EDGES = [0.0, 1.0, -1.0, 0.1, 0.5, -2.5, 2.0, 3.0, -27.0, 1000.0, 1e-200, 1e200, np.inf, -np.inf, np.nan]
# For this one pair, NumPy's `power` gives NaN and its `float_power` gives infinity.
PAIRS = np.array([pair for pair in itertools.product(EDGES, EDGES) if pair != (-np.inf, 0.5)])
UNARY = [*graph.FUNCTIONS, "negative", "positive", "absolute", "fabs", "sqrt", "square", "reciprocal"]
UNARY += ["cbrt", "exp2", "sign", "isnan", "deg2rad", "radians", "logical_not"]
BINARY = ["add", "subtract", "multiply", "divide", "power", "float_power", "minimum", "maximum", "hypot"]
BINARY += ["remainder", "floor_divide", "logical_and", "logical_or", *graph.COMPARISONS]


def accumulated(x, y):
    total = np.zeros(())
    total += x
    total += y
    return total


TRACED = {
    **{name: lambda x, y, name=name: getattr(np, name)(x) for name in UNARY},
    **{name: getattr(np, name) for name in BINARY},
    "true plus true": lambda x, y: (x > 0) + (y > 0),
    "sum of products": lambda x, y: (x > 0) * (y > 0) + np.where(x > 1, y > 1, True),
    "count": lambda x, y: sum([x > 0, y > 0]) + np.square(x > 0),
    "count as floats": lambda x, y: np.add(x > 0, y > 0, dtype=float),
    "conditions": lambda x, y: ~(x > 0) | (y > 0) & (x < -1),
    "inverted integer": lambda x, y: ~(1 * (x > 0)),
    "single bits": lambda x, y: (1 * (x > 0)) & (y > 0),
    "masked": lambda x, y: np.divide(x, y, out=np.full((), 7.0), where=y != 0),
    "masked synonym": lambda x, y: np.reciprocal(x, out=np.zeros(()), where=y > 0),
    "accumulated": accumulated,
    "zero times": lambda x, y: 0 * x + y * 0.0,
    "zero over": lambda x, y: 0 / x,
    "zero floored": lambda x, y: 0 // x + y // 0.1,
    "floored power": lambda x, y: np.floor(np.minimum(abs(x), 30) ** np.clip(y, 2, 3)),
    "compared power": lambda x, y: x**3 >= 27,
    "interp": lambda x, y: np.interp(x, [0, 1.0, 3], [5, 6.0, 6]),
    "interp with ends": lambda x, y: np.interp(x, [0, 2], [5, 6], left=y, right=-1),
    "interp repeated": lambda x, y: np.interp(x, [0, 0, 1, 1, 3, 3], [1, 2, 3, 4, 5, 6]),
    "interp one point": lambda x, y: np.interp(x, [1], [5]),
    "interp endless": lambda x, y: np.interp(x, [-np.inf, 0, 1, np.inf], [1, 2, 3, 4]),
    "interp infinite": lambda x, y: np.interp(x, [-3, 0, 2, 4], [np.inf, 2, np.inf, np.inf]),
    "select": lambda x, y: np.select([x > 1, y > 1], [y, x], default=4),
    "clip": lambda x, y: np.clip(x, y, 2),
    "polyval": lambda x, y: np.polyval([2, 0, 1], x) + np.polyval([5], y),
    "where": lambda x, y: np.where(x, y, 3),
}


def read_later(x, y):
    result = np.zeros(())
    np.divide(x, y, out=result, where=y != 0)
    return result


def added_in_place(x, y):
    result = np.ones(())
    np.add(result, x, out=result)
    return result


REFUSED = {
    "out read later": read_later,
    "out added to": added_in_place,
    "single precision": lambda x, y: np.add(x, y, dtype=np.float32),
    "bits": lambda x, y: np.where(x > 0, 6, 1) & np.where(y > 0, 3, 4),
    "exclusive or": lambda x, y: (x > 0) ^ (y > 0),
    "masked fmax": lambda x, y: np.fmax(x, y, out=np.zeros(()), where=x > 0),
    "period": lambda x, y: np.interp(x, [0, 1], [5, 6], period=2),
    "arrays": lambda x, y: np.where(x > 0, [1, 2], y).sum(),
    "round": lambda x, y: round(np.clip(x, -9, 9) * 0.35, 2),
}


def plain(value):
    return Measure.of(value, "1", "x")


def assert_like_numpy(law, found):
    with np.errstate(all="ignore"):
        expected = np.array([law(x, y) for x, y in PAIRS], float)
    np.testing.assert_allclose(np.broadcast_to(found, len(PAIRS)), expected, rtol=3e-13)


def traced(law):
    with np.errstate(all="ignore"):
        return as_measure(law(plain(X), plain(Y))).value


def in_lanes(roots, x, y):
    """What a compiled ensemble makes of some expressions."""
    code = Writer(in_lanes=True)
    code.open("def kernel(x, y, out)")
    code.open("for i in range(len(x))")
    code.load(X, "x[i]")
    code.load(Y, "y[i]")
    code.compute(roots)
    for row, root in enumerate(roots):
        code.line(f"out[{row}, i] = {code.number(root)}")
    out = np.empty((len(roots), len(x)))
    compiler.compiled(code.source, "void(f8[::1], f8[::1], f8[:, ::1])")(x.copy(), y.copy(), out)
    return out


@pytest.fixture(scope="module")
def compiled():
    return dict(zip(TRACED, in_lanes([traced(law) for law in TRACED.values()], *PAIRS.T), strict=True))


@pytest.mark.parametrize("name", TRACED)
def test_a_traced_operation_gives_what_numpy_gives(name, compiled):
    law = TRACED[name]
    function = ScalarFunction([traced(law)])
    assert_like_numpy(law, [function({X: x, Y: y})[0] for x, y in PAIRS])
    assert_like_numpy(law, Function([traced(law)])({X: PAIRS[:, 0], Y: PAIRS[:, 1]})[0])
    found = compiled[name]
    if name in ("power", "float_power"):  # the manual lists these two differences of vectorised powers
        x, y = PAIRS.T
        differs = (x == -np.inf) & (y != np.floor(y)) | (x == -1) & np.isinf(y)
        assert np.isnan(found[differs]).all()
        found[differs] = np.float_power(x[differs], y[differs])
    assert_like_numpy(law, found)


@pytest.mark.parametrize("name", TRACED | REFUSED)
def test_an_operation_on_numbers_gives_what_numpy_gives(name):
    law = (TRACED | REFUSED)[name]
    with np.errstate(all="ignore"):
        assert_like_numpy(law, [float(law(plain(x), plain(y))) for x, y in PAIRS])


@pytest.mark.parametrize("name", REFUSED)
def test_the_rest_is_refused(name):
    with pytest.raises(graph.Untraceable):
        traced(REFUSED[name])


def test_whole_logarithms_and_roots_are_exact():
    whole = np.arange(-300.0, 301)
    decades, cubes = np.array([float(f"1e{n:.0f}") for n in whole]), whole * whole * whole
    roots = [traced(lambda x, y: np.log10(x)), traced(lambda x, y: np.cbrt(y))]
    np.testing.assert_array_equal(in_lanes(roots, decades, cubes), [whole, whole])
    np.testing.assert_array_equal(Function(roots)({X: decades, Y: cubes}), [whole, whole])


@pytest.mark.parametrize(
    ("law", "slope"), [(lambda x, y: np.cbrt(x), 1 / 12), (np.hypot, 0.8), (np.floor_divide, 0)]
)
def test_composed_functions_have_derivatives(law, slope):
    assert Function(derivatives([traced(law)], X))({X: 8.0, Y: 6.0})[0] == pytest.approx(slope)


def test_a_branch_of_nan_does_not_hide_the_range_of_the_other():
    assert Ranges()(graph.where(X > 0, 1.0, graph.where(Y > 0, np.nan, -2.0))) == (-2, 1)


@pytest.mark.parametrize(("x", "at", "in_bin"), [(np.nan, np.nan, np.nan), (-50, 5, 5), (34, 6, 8)])
def test_a_table_passes_nan_on_and_is_constant_below_its_points(x, at, in_bin):
    table = Table("table", [1.0, 100.0], "1", [5.0, 8.0], "1")
    np.testing.assert_allclose([float(table.at(x)), float(table.in_bin(x))], [at, in_bin])


@pytest.mark.parametrize("engine", ["auto", "compiled", "xsimlab"])
@pytest.mark.filterwarnings("ignore:doc__initial is 1000")
def test_every_engine_agrees_in_an_ensemble(engine):
    @lp.process
    class Laws(lp.Process):
        x = lp.parameter("1", default=1.0)
        doc = lp.needs("doc", "g/m3")

        @lp.diagnostic("1")
        def decade(self):
            return np.floor(np.log10(lp.magnitude(self.doc, "g/m3")))

        @lp.diagnostic("g/m3")
        def excess(self):
            return np.multiply(self.doc, 2, out=np.zeros(()), where=self.doc > lp.quantity(50, "g/m3"))

        @lp.diagnostic("1")
        def tenths(self):
            return self.x // 0.1

    result = one_box(laws=Laws).set(doc__initial=[10.0, 1000.0]).run(engine=engine).isel(time=0)
    np.testing.assert_allclose(result.laws, [1, 3])
    np.testing.assert_allclose(result.laws__excess, [0, 2000])
    np.testing.assert_allclose(result.laws__tenths, 9)
