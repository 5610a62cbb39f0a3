"""The values that rate laws compute with: a number or graph node, and its dimension."""

from __future__ import annotations

import dis
import functools
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from types import FrameType
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lakeproc.core import formulas, graph, units
from lakeproc.core.calculus import Ranges
from lakeproc.core.errors import ModelError, UnitError
from lakeproc.core.graph import Node, Scalar, Untraceable
from lakeproc.core.units import DIMENSIONLESS, Dimension

_SIGNS = graph.SIGNS | {"power": "**", "remainder": "%"}
_BITWISE = {"bitwise_and": "logical_and", "bitwise_or": "logical_or", "invert": "logical_not"}
# These give a function's unit and its printed equation. `formulas.EXACT` has a better value for some.
_SYNONYMS: dict[str, Callable[..., Any]] = {
    "fabs": np.absolute,
    "float_power": np.power,
    "positive": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: np.sign(x) * abs(x) ** (1 / 3),
    "exp2": lambda x: 2**x,
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "floor_divide": lambda x, y: np.floor(x / y),
    "sign": lambda x: 1.0 * (x > 0) - (x < 0),
    "isnan": lambda x: x != x,
    "deg2rad": lambda x: x * (np.pi / 180),
    "radians": lambda x: x * (np.pi / 180),
}
# The operations that give a boolean for booleans, and those that give an integer for integers
_KEEP_BOOLEANS = ("add", "multiply", "minimum", "maximum", "absolute", "where", "floor", "ceil")
_KEEP_INTEGERS = (*_KEEP_BOOLEANS, "subtract", "negative", "power", "remainder")
_PLAIN_OPTIONS = {"out", "where", "dtype", "casting", "order", "subok"}
_LEAVE_UNITS = "Use lp.magnitude(x, unit) to get a plain number"


class Measure(NDArrayOperatorsMixin):
    """A value in base units. Arithmetic and NumPy's functions check its dimension as they go."""

    __slots__ = ("dimension", "kind", "label", "reading", "thermometer", "value")

    def __init__(self, value: Any, dimension: Dimension, label: Any, thermometer: str | None = None) -> None:
        self.value = value
        self.dimension = dimension
        self.label = label  # a name or (operation, labels...), spelt out only for an error
        self.thermometer = thermometer  # "absolute" or "offset" for a temperature that is no difference
        # (value, unit, number): 4.1 degC does not survive the trip to kelvins, and would cross a threshold.
        self.reading: tuple[Any, ...] = (None, None, None)
        self.kind: type = float  # or bool or int, if NumPy would hold the value as one

    @classmethod
    def of(cls, number: Any, unit: str, label: Any) -> Measure:
        parsed = units.parse(unit)
        thermometer = ("offset" if parsed.offset else "absolute") if parsed.is_temperature else None
        measure = cls(number * parsed.scale + parsed.offset, parsed.dimension, label, thermometer)
        measure.reading = (measure.value, parsed, number)
        return measure

    def read_as(self, unit: str, label: str) -> Measure:
        """The same value under the name, and on the temperature scale, that its reader declared."""
        measure = Measure(self.value, self.dimension, label, Measure.of(0.0, unit, label).thermometer)
        measure.reading = self.reading
        return measure

    def to(self, unit: str) -> Any:
        """The bare number or node in another unit."""
        parsed = units.parse(unit)
        if parsed.dimension != self.dimension and not self._is_zero:
            raise UnitError(f"{self!r} cannot be expressed in {unit!r} ({units.describe(parsed.dimension)}).")
        if self.reading[0] is self.value and self.reading[1] == parsed:
            return self.reading[2]
        return (self.value - (parsed.offset if self.thermometer else 0.0)) / parsed.scale

    @property
    def _is_zero(self) -> bool:
        """A literal 0 fits any dimension."""
        return graph.is_number(self.label, 0)

    def __repr__(self) -> str:
        unit = "degC" if self.thermometer == "offset" else units.describe(self.dimension)
        return f"`{_spell(self.label)}` [{unit}]"

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, (out, *_) = ufunc.__name__, options.get("out", (None,))
        is_known = name in graph.OPERATIONS or name in _SYNONYMS or name in _BITWISE
        if not (is_known and method == "__call__" and all(map(_is_scalar, inputs))):
            return _on_numbers(getattr(ufunc, method), name, inputs, options)
        if options and not _can_follow(options, inputs[0], sys._getframe(1)):
            return _on_numbers(
                ufunc, f"{name} with {' and '.join(f'`{k}`' for k in options)}", inputs, options
            )
        args = [as_measure(each) for each in inputs]
        value = _call(ufunc, args if options.get("dtype") is None else [_as_float(each) for each in args])
        # Without `where`, `out` is not needed: `x += y` binds x to the result.
        return value if out is None or "where" not in options else _where(options["where"], value, out)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        name = function.__name__
        if name in _ARRAY_FUNCTIONS and _can_take(name, args, options):
            return _ARRAY_FUNCTIONS[name](*args, **options)
        return _on_numbers(function, name, args, options)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __float__(self) -> float:
        if self.dimension != DIMENSIONLESS:
            raise UnitError(f"{self!r} has a unit, but is used as a plain number. {_LEAVE_UNITS}.")
        if isinstance(self.value, Node):
            raise Untraceable("it needs a plain number, as `math` and `float` do (use NumPy's functions)")
        return float(self.value)

    def __int__(self) -> int:
        return int(float(self))

    def __round__(self, digits: int | None = None) -> float:
        return round(np.float64(float(self)), digits)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(_bare(self), dtype=dtype)


def _is_scalar(value: Any) -> bool:
    if isinstance(value, Measure | str | float | int):
        return True
    return not isinstance(value, list | tuple) and np.ndim(value) == 0


def _can_follow(options: Mapping[str, Any], first: Any, caller: FrameType) -> bool:
    """Whether a ufunc's keywords can be traced."""
    (out,) = options.get("out", (None,))
    if isinstance(out, np.ndarray):
        # An array cannot hold a symbol, so the law must use the result, and not read the array later.
        is_named = any(out is each for each in (*caller.f_locals.values(), *caller.f_globals.values()))
        is_augmented = out is first and _is_operator(caller)
        if out.ndim or out.dtype != float or out.base is not None or (is_named and not is_augmented):
            return False
    is_double = np.dtype(options.get("dtype")) == float
    return is_double and options.keys() <= _PLAIN_OPTIONS and _is_scalar(options.get("where", True))


def _is_operator(caller: FrameType) -> bool:
    """Whether the caller is in the middle of an operator such as `+=`, rather than of a call."""
    return dis.opname[caller.f_code.co_code[caller.f_lasti]] == "BINARY_OP"


def as_measure(value: Any) -> Measure:
    if isinstance(value, Measure):
        return value
    if units.is_pint(value) or isinstance(value, str):
        number, unit = units.split(value)
        if isinstance(number, Measure):  # pint wraps whatever stands to its right
            return number * quantity(1, unit or "1")
        return Measure.of(np.float64(number), unit or "1", ("quantity", float(number), unit or "1"))
    measure = Measure(np.float64(value), DIMENSIONLESS, float(value))
    if not isinstance(value, float):
        measure.kind = {"b": bool, "i": int, "u": int}.get(np.asarray(value).dtype.kind, float)
    return measure


def _as_float(measure: Measure) -> Measure:
    return measure if measure.kind is float else relabelled(measure, measure.label)


def _with_value(measure: Measure, value: Scalar) -> Measure:
    return Measure(value, measure.dimension, measure.label, measure.thermometer)


def relabelled(value: Any, label: Any) -> Measure:
    measure = as_measure(value)
    return Measure(measure.value, measure.dimension, label, measure.thermometer)


def _spell(label: Any, depth: int = 4) -> str:
    if not isinstance(label, tuple):
        return f"{label:g}" if isinstance(label, float) else str(label)
    if depth == 0:
        return "..."
    op, *parts = label
    words = [_spell(part, depth - 1) for part in parts]
    if op not in _SIGNS:
        return f"{op}({', '.join(words)})"
    loose = ("add", "subtract") if op in ("multiply", "add") else _SIGNS
    return f" {_SIGNS[op]} ".join(
        f"({word})" if isinstance(part, tuple) and part[0] in loose and op != "add" else word
        for part, word in zip(parts, words, strict=True)
    )


def _alike(op: str, a: Measure, b: Measure) -> Measure:
    """Whichever of two operands sets their common dimension."""
    typical, other = (b, a) if a._is_zero else (a, b)
    if typical.dimension != other.dimension and not (other._is_zero and typical.thermometer != "offset"):
        advice = _LEAVE_UNITS if isinstance(other.label, float) else "Both need the same dimension"
        raise UnitError(f"`{_SIGNS.get(op, op)}` joins {a!r} and {b!r}, whose units do not match. {advice}.")
    return typical if typical.thermometer else other if other.thermometer else typical


def _call(ufunc: np.ufunc, args: Sequence[Measure]) -> Any:
    name = ufunc.__name__
    if name in _BITWISE:
        # On integers other than 0 and 1, these work bit by bit. NumPy has no result for floats.
        kinds, spans = {x.kind for x in args}, (Ranges()(x.value) for x in args)
        if int in kinds and float not in kinds:
            if name == "invert":
                return -1 - args[0]
            if not all(low >= 0 and high <= 1 for low, high in spans):
                return _on_numbers(ufunc, f"{name} on integers", args, {})
        return _operate(_BITWISE[name], *args)
    if name not in _SYNONYMS:
        return _operate(name, *args)
    result = _SYNONYMS[name](*map(_as_float, args))
    if name not in formulas.EXACT:
        return result
    values = [x.value if isinstance(x.value, Node) else np.float64(x.value) for x in args]
    is_traced = any(isinstance(value, Node) for value in values)
    return _with_value(result, (formulas.EXACT[name] if is_traced else ufunc)(*values))


def _kind(op: str, args: Sequence[Measure]) -> type:
    if op in graph.COMPARISONS or op in graph.LOGIC:
        return bool
    kinds = {x.kind for x in (args[1:] if op == "where" else args)}
    if float in kinds or op not in _KEEP_INTEGERS:
        return float
    return bool if kinds == {bool} and op in _KEEP_BOOLEANS else int


def _value(op: str, args: Sequence[Measure]) -> Scalar:
    values = [x.value for x in args]
    if not any(isinstance(value, Node) for value in values):
        return graph.apply(op, *values)
    # The graph drops a term with a factor of 0, but a law's own 0 does not hide a NaN.
    if op == "multiply" and any(x._is_zero for x in args):
        return formulas.if_finite(values[args[0]._is_zero], 0.0)
    if op == "divide" and args[0]._is_zero:
        return formulas.divide(*values)
    if op in ("floor", "ceil", "remainder"):
        values = [formulas.with_exact_powers(value) for value in values]
    elif op in graph.COMPARISONS:
        values = [
            graph.apply("float_power", *x.args) if getattr(x, "op", "") == "power" else x for x in values
        ]
    value = graph.apply(op, *values)
    return graph.where(value, 1.0, 0.0) if isinstance(value, Node) and value.is_boolean else value


def _operate(op: str, *args: Measure) -> Measure:
    kind = _kind(op, args)
    if op == "add" and kind is bool:  # in NumPy, True + True is True
        op = "logical_or"
    a, b = args[0], args[-1]
    dimension, thermometer = DIMENSIONLESS, None
    if op in ("add", "subtract", "minimum", "maximum", "remainder", "where", *graph.COMPARISONS):
        a = args[-2]
        common = _alike(op, a, b)
        if op not in graph.COMPARISONS:
            dimension = common.dimension
            thermometer = None if op == "subtract" and b.thermometer else common.thermometer
        if op not in ("add", "subtract") and {a.thermometer, b.thermometer} == {"offset", None}:
            raise UnitError(
                f"`{_SIGNS.get(op, op)}` joins {a!r} and {b!r}, a temperature and a difference of "
                "temperatures. Declare a difference in 'delta_degC'."
            )
        if op == "add" and a.thermometer == b.thermometer == "offset":
            raise UnitError(f"The sum of two temperatures, {a!r} and {b!r}, has no meaning. {_LEAVE_UNITS}.")
    elif offset := [x for x in args if x.thermometer == "offset"]:
        raise UnitError(
            f"`{_SIGNS.get(op, op)}` on {offset[0]!r} depends on where the scale has its zero. "
            "Use lp.magnitude(x, 'degC') or lp.magnitude(x, 'K')."
        )
    elif op in ("multiply", "divide"):
        dimension = units.times(a.dimension, b.dimension, 1 if op == "multiply" else -1)
        thermometer = (a.thermometer or b.thermometer) if dimension == units.parse("K").dimension else None
    elif op in ("negative", "absolute"):
        dimension = a.dimension
    elif op == "sqrt" or (op == "power" and isinstance(b.label, float)):
        dimension = units.times(DIMENSIONLESS, a.dimension, 0.5 if op == "sqrt" else b.label)
    elif op not in graph.LOGIC and (wrong := [x for x in args if x.dimension != DIMENSIONLESS]):
        raise UnitError(
            f"`{_SIGNS.get(op, op)}` needs a number without unit, but got {wrong[0]!r}. {_LEAVE_UNITS}."
        )
    result = Measure(_value(op, args), dimension, (op, *[x.label for x in args]), thermometer)
    result.kind = kind
    return result


def _bare(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return (tuple if isinstance(value, tuple) else list)(_bare(each) for each in value)
    if not isinstance(value, Measure):
        return value
    number = float(value)
    return value.kind(number) if np.isfinite(number) else number


def _on_numbers(function: Callable[..., Any], name: str, args: Any, options: Any) -> Any:
    """A function that the graph cannot hold still works on numbers without a unit."""
    try:
        if isinstance(out := options.get("out"), tuple) and any(isinstance(each, Measure) for each in out):
            options = {key: value for key, value in options.items() if key != "out"}  # as in `x += array`
        return function(*_bare(args), **{key: _bare(value) for key, value in options.items()})
    except Untraceable:
        raise Untraceable(f"it calls {name}, which cannot be traced") from None


def _where(condition: Any, x: Any, y: Any) -> Measure:
    return _operate("where", as_measure(condition), as_measure(x), as_measure(y))


def _clip(value: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = a_min if min is None else min, a_max if max is None else max
    value = value if low is None else np.maximum(value, low)
    return value if high is None else np.minimum(value, high)


def _interpolate(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    fixed = [point.value for point in map(as_measure, xp) if not isinstance(point.value, Node)]
    if len(xp) != len(fp) or (fixed != sorted(fixed) and not any(isinstance(p, Measure) for p in xp)):
        raise ModelError("np.interp needs ascending points, and one value for each.")
    value = fp[0] if left is None else np.where(x < xp[0], left, fp[0])
    for x0, x1, y0, y1 in zip(xp, xp[1:], fp, fp[1:], strict=False):
        line = as_measure(y0 + (y1 - y0) * ((x - x0) / (x1 - x0)))
        at, *ends = (as_measure(each).value for each in (x, x0, x1, y0, y1))
        if any(not isinstance(end, Node) and np.isinf(end) for end in ends):
            line = _with_value(line, formulas.on_line(at, *ends))
        # NaN fails both comparisons, and so gets the line, which is NaN too.
        value = np.where(x >= x1, y1, np.where(x <= x0, value, line))
    return value if right is None else np.where(x > xp[-1], right, value)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        default = np.where(condition, choice, default)
    return default


def _polynomial(coefficients: Any, x: Any) -> Any:
    value = functools.reduce(lambda total, coefficient: total * x + coefficient, coefficients)
    value = relabelled(value, ("polynomial", *(as_measure(each).label for each in (x, *coefficients))))
    return _with_value(value, formulas.if_finite(as_measure(x).value, value.value))  # NumPy starts from 0 * x


_ARRAY_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "clip": _clip,
    "interp": _interpolate,
    "select": _select,
    "polyval": _polynomial,
}
_SIGNATURES = {name: inspect.signature(function) for name, function in _ARRAY_FUNCTIONS.items()}
_LISTS = ("xp", "fp", "condlist", "choicelist", "coefficients")


def _can_take(name: str, args: Sequence[Any], options: Mapping[str, Any]) -> bool:
    """Whether our form of an array function knows all these arguments, and gives a single value for them."""
    if name == "where":  # the commonest, which takes no keywords
        return len(args) == 3 and all(map(_is_scalar, args))
    try:
        given = _SIGNATURES[name].bind(*args, **options).arguments
    except TypeError:
        return False
    return all(key in _LISTS or _is_scalar(value) for key, value in given.items())


def magnitude(value: Any, unit: str) -> Any:
    """The plain number of `value` in `unit`: the way out of units, for empirical regressions."""
    measure = as_measure(value)
    number = measure.to(unit)
    if not isinstance(value, Measure):
        return float(number)
    return Measure(number, DIMENSIONLESS, ("magnitude", measure.label, unit))


def quantity(number: Any, unit: str) -> Any:
    """The plain `number` with a unit: the way back in, for the result of a regression."""
    plain = as_measure(number)
    if plain.dimension != DIMENSIONLESS:
        raise UnitError(f"lp.quantity gives a unit to a plain number, but {plain!r} has one already.")
    return Measure.of(plain.value, unit, ("quantity", plain.label, unit))


def iterate(update: Callable[[Any], Any], start: Any, times: int) -> Any:
    """Apply `update` to `start` a fixed number of times. Unlike a Python loop, it prints as one equation."""
    if not isinstance(times, int) or times < 1:
        raise ModelError(f"lp.iterate repeats a whole number of times, fixed in the law, not {times!r}.")
    first = as_measure(start)
    value = step = as_measure(update(relabelled(first, ("iterand",))))
    for _ in range(times - 1):
        value = update(value)
    return relabelled(value, ("iterate", first.label, step.label, times))
