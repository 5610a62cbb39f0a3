"""The values that rate laws compute with: a number or graph node, and its dimension."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lakeproc.core import formulas, graph, matter, unit_rules, units
from lakeproc.core.calculus import Ranges
from lakeproc.core.errors import ModelError, UnitError
from lakeproc.core.graph import Node, Scalar, Untraceable
from lakeproc.core.matter import Matter
from lakeproc.core.numpy_rules import BITWISE, SYNONYMS, can_follow, kind_of, value_of
from lakeproc.core.unit_rules import LEAVE_UNITS, spell
from lakeproc.core.units import DIMENSIONLESS, Dimension


class Measure(NDArrayOperatorsMixin):
    """A value in base units. Arithmetic and NumPy's functions check its dimension as they go."""

    __slots__ = ("dimension", "has_kelvins", "kind", "label", "matter", "reading", "thermometer", "value")

    def __init__(self, value: Any, dimension: Dimension, label: Any, thermometer: str | None = None) -> None:
        self.value = value
        self.dimension = dimension
        self.label = label  # a name or (operation, labels...), spelt out only for an error
        self.thermometer = thermometer  # "absolute" or "offset" for a temperature that is no difference
        # (value, unit, number) as it was given. Converting 4.1 degC to kelvins and back changes its last digit,
        # which could move it across a threshold.
        self.reading: tuple[Any, ...] = (None, None, None)
        self.kind: type = float  # or bool or int, if NumPy would hold the value as one
        self.matter = matter.NONE
        # Whether it was computed from a temperature in kelvins. If so, it may still be a temperature, and not a
        # difference, even where `thermometer` is None.
        self.has_kelvins = thermometer == "absolute"

    @classmethod
    def of(cls, number: Any, unit: str, label: Any) -> Measure:
        parsed = units.parse(unit)
        thermometer = ("offset" if parsed.offset else "absolute") if parsed.is_temperature else None
        measure = cls(number * parsed.scale + parsed.offset, parsed.dimension, label, thermometer)
        measure.reading, measure.matter = (measure.value, parsed, number), matter.of_unit(unit)
        return measure

    def read_as(self, unit: str, label: str) -> Measure:
        """The same value under the name, and on the temperature scale, that its reader declared."""
        zero = Measure.of(0.0, unit, label)
        measure = Measure(self.value, self.dimension, label, zero.thermometer)
        measure.reading = self.reading
        # A difference of 16 degrees reads as 16 degC.
        if zero.thermometer == "offset" and not self.thermometer:
            measure.value = self.value + zero.value
        return measure

    def made_of(self, made: Matter) -> Measure:
        """The same value, as that of another substance."""
        measure = _with_value(self, self.value)
        measure.reading, measure.kind, measure.matter = self.reading, self.kind, made
        return measure

    def to(self, unit: str) -> Any:
        """The bare number or node in another unit."""
        parsed = units.parse(unit)
        if parsed.dimension != self.dimension and not self.is_zero:
            raise UnitError(
                f"{self!r} cannot be expressed in {unit!r} ({units.with_slashes(parsed.dimension)})."
            )
        if self.reading[0] is self.value and self.reading[1] == parsed:
            return self.reading[2]
        return (self.value - (parsed.offset if self.thermometer else 0.0)) / parsed.scale

    @property
    def is_zero(self) -> bool:
        """A literal 0 fits any dimension."""
        return graph.is_number(self.label, 0)

    def __repr__(self) -> str:
        unit = "degC" if self.thermometer == "offset" else units.with_slashes(self.dimension)
        return f"`{spell(self.label)}` [{unit}]"

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, (out, *_) = ufunc.__name__, options.get("out", (None,))
        if name == "bitwise_xor" and any(_is_scalar(x) and as_measure(x).kind is float for x in inputs):
            base, exponent = (spell(as_measure(x).label) if _is_scalar(x) else "..." for x in inputs)
            raise ModelError(f"`{base} ^ {exponent}` is no power in Python. Write `**` in place of `^`.")
        is_known = name in graph.OPERATIONS or name in SYNONYMS or name in BITWISE
        if not (is_known and method == "__call__" and all(map(_is_scalar, inputs))):
            return _on_numbers(getattr(ufunc, method), name, inputs, options)
        if options and not (
            _is_scalar(options.get("where", True)) and can_follow(options, inputs[0], sys._getframe(1))
        ):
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
            raise UnitError(f"{self!r} has a unit, but is used as a plain number. {LEAVE_UNITS}.")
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


def as_measure(value: Any) -> Measure:
    if isinstance(value, Measure):
        return value
    if units.is_pint(value) or isinstance(value, str):
        number, unit = units.split(value)
        if isinstance(number, Measure):  # pint wraps whatever stands to its right
            return number * quantity(1, unit or "1")
        return Measure.of(np.float64(number), unit or "1", ("quantity", float(number), unit or "1"))
    measure = Measure(np.float64(value), DIMENSIONLESS, float(value))
    measure.matter = matter.of_number(measure.label)
    if not isinstance(value, float):
        measure.kind = {"b": bool, "i": int, "u": int}.get(np.asarray(value).dtype.kind, float)
    return measure


def _as_float(measure: Measure) -> Measure:
    return measure if measure.kind is float else relabelled(measure, measure.label)


def _with_value(measure: Measure, value: Scalar) -> Measure:
    other = Measure(value, measure.dimension, measure.label, measure.thermometer)
    other.matter, other.has_kelvins = measure.matter, measure.has_kelvins
    return other


def relabelled(value: Any, label: Any) -> Measure:
    measure = as_measure(value)
    measure = _with_value(measure, measure.value)
    measure.label = label
    return measure


def expressed_as(measure: Measure, wanted: Matter, purpose: str, is_exact: bool = False) -> Measure:
    """Convert a value mole for mole to the `wanted` substance, or else note a doubt that names its `purpose`.

    A value that was multiplied by a plain number is not converted, since that number may be the user's own
    conversion. With `is_exact`, it is converted unless the number looks like one.
    """
    own = measure.matter
    if not matter.are_unlike(own, wanted) or matter.is_converted_by_hand(own, wanted):
        return measure
    if (factor := matter.mole_for_mole(own, wanted)) and (is_exact or not own.numbers):
        return (measure * factor).made_of(wanted._replace(doubts=own.doubts))
    doubt = f"{purpose} {wanted}, but gets {unit_rules.named(measure)}"
    return measure.made_of(own._replace(doubts=(*own.doubts, doubt)))


def _in_one_substance(a: Measure, b: Measure) -> tuple[Measure, Measure]:
    """Two terms of a sum. If they share an element, the one in moles is converted to the other's substance."""
    if matter.is_converted_by_hand(a.matter, b.matter) or matter.is_converted_by_hand(b.matter, a.matter):
        return a, b
    for moved, kept in ((b, a), (a, b)):
        factor = matter.mole_for_mole(moved.matter, kept.matter)
        if factor and moved.matter.in_moles and not moved.matter.numbers:
            made = kept.matter._replace(numbers=(), doubts=moved.matter.doubts)
            converted = (moved * factor).made_of(made)
            return (a, converted) if moved is b else (converted, b)
    return a, b


def _call(ufunc: np.ufunc, args: Sequence[Measure]) -> Any:
    name = ufunc.__name__
    if name in BITWISE:
        # On integers other than 0 and 1, these work bit by bit. NumPy has no result for floats.
        kinds, spans = {x.kind for x in args}, (Ranges()(x.value) for x in args)
        if int in kinds and float not in kinds:
            if name == "invert":
                return -1 - args[0]
            if not all(low >= 0 and high <= 1 for low, high in spans):
                return _on_numbers(ufunc, f"{name} on integers", args, {})
        return _operate(BITWISE[name], *args)
    if name not in SYNONYMS:
        return _operate(name, *args)
    result = SYNONYMS[name](*map(_as_float, args))
    if name not in formulas.EXACT:
        return result
    values = [x.value if isinstance(x.value, Node) else np.float64(x.value) for x in args]
    is_traced = any(isinstance(value, Node) for value in values)
    return _with_value(result, (formulas.EXACT[name] if is_traced else ufunc)(*values))


def _operate(op: str, *args: Measure) -> Measure:
    kind = kind_of(op, args)
    if op == "add" and kind is bool:  # in NumPy, True + True is True
        op = "logical_or"
    dimension, thermometer = unit_rules.unit_of(op, args)
    if op in unit_rules.JOINING and matter.are_unlike(args[-2].matter, args[-1].matter):
        args = (*args[:-2], *_in_one_substance(args[-2], args[-1]))
    result = Measure(value_of(op, args), dimension, (op, *[x.label for x in args]), thermometer)
    result.kind, result.matter = kind, unit_rules.matter_of(op, args)
    if dimension[units.KELVINS]:
        result.has_kelvins = op in ("sqrt", "power") or any(x.has_kelvins for x in args)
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
    """Take the unit off a value, so that an empirical regression can use it as a plain number.

    Parameters
    ----------
    value : quantity
        A parameter, a need or anything else that a rate law has worked out.
    unit : str
        The unit in which the regression expects it.

    Returns
    -------
    quantity
        The plain number of `value` in `unit`.

    Examples
    --------
    >>> import lakeproc as lp
    >>> print(lp.magnitude(lp.quantity(2, "km"), "m").value)
    2000.0
    """
    measure = as_measure(value)
    purpose = f"lp.magnitude in {unit!r} needs"
    expressed = expressed_as(measure, matter.of_unit(unit), purpose, is_exact=True)
    number = expressed.to(unit)
    if not isinstance(value, Measure):
        return float(number)
    plain = Measure(number, DIMENSIONLESS, ("magnitude", measure.label, unit))
    return plain.made_of(Matter(doubts=expressed.matter.doubts))


def quantity(number: Any, unit: str) -> Any:
    """Give a unit to a plain number in a rate law, such as the result of a regression.

    Parameters
    ----------
    number : float or quantity
        It must have no unit yet.
    unit : str
        The unit in which the regression gives it.

    Returns
    -------
    quantity

    Examples
    --------
    >>> import lakeproc as lp
    >>> bool(lp.quantity(1, "m/s") > lp.quantity(1, "km/day"))
    True
    """
    plain = as_measure(number)
    if plain.dimension != DIMENSIONLESS:
        raise UnitError(f"lp.quantity gives a unit to a plain number, but {plain!r} has one already.")
    measure = Measure.of(plain.value, unit, ("quantity", plain.label, unit))
    if measure.dimension == DIMENSIONLESS and measure.matter == matter.NONE:  # it is still a plain factor
        return measure.made_of(plain.matter)
    return measure.made_of(measure.matter._replace(doubts=plain.matter.doubts))


def iterate(update: Callable[[Any], Any], start: Any, times: int) -> Any:
    """Repeat a step of a rate law a fixed number of times. Unlike a Python loop, it prints as one equation.

    Parameters
    ----------
    update : callable
        Takes the present value, and returns the next.
    start : float or quantity
        The first value.
    times : int
        How often to apply `update`. It is fixed in the law, and cannot be a parameter.

    Returns
    -------
    quantity
        The last value.

    Examples
    --------
    Newton's method finds the square root of 2:

    >>> import lakeproc as lp
    >>> print(f"{lp.iterate(lambda x: (x + 2 / x) / 2, start=1, times=5).value:.6f}")
    1.414214
    """
    if not isinstance(times, int) or times < 1:
        raise ModelError(f"lp.iterate repeats a whole number of times, fixed in the law, not {times!r}.")
    first = as_measure(start)
    value = step = as_measure(update(relabelled(first, ("iterand",))))
    for _ in range(times - 1):
        value = update(value)
    return relabelled(value, ("iterate", first.label, step.label, times))
