"""exp, log and power as plain arithmetic, since a call to the C library keeps a loop out of the vector registers.

exp and log are good to two units in the last place; power to as many more as its logarithm has digits before the point.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_DOUBLE, _BITS = ir.DoubleType(), ir.IntType(64)
# ln 2 in two parts, the first so short that a whole multiple of it is exact
_LN2_HIGH, _LN2_LOW = 0.693145751953125, 1.4286068203094173e-06
_LOG2_HIGH, _LOG2_LOW = 0.30102999566361177, 3.694239077158931e-13  # the same for log10(2)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a number's nearest integer in the lowest bits
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class _Code:
    """An LLVM builder that also takes Python numbers."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def __getattr__(self, instruction: str) -> Callable[..., Any]:
        def emit(*args: Any) -> Any:
            constants = [
                {float: _DOUBLE, int: _BITS}[type(a)](a) if type(a) in (float, int) else a for a in args
            ]
            return getattr(self.builder, instruction)(*constants)

        return emit

    def call(self, name: str, *args: Any) -> Any:
        signature = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(args))
        function = self.builder.module.declare_intrinsic(f"llvm.{name}", [_DOUBLE], signature)
        return self.builder.call(function, [_DOUBLE(a) if isinstance(a, float) else a for a in args])

    def polynomial(self, coefficients: Sequence[Any], x: Any) -> Any:
        """Evaluate a polynomial by pairs of terms, lowest power first, so that few operations wait for others."""
        while len(coefficients) > 1:
            pairs = [coefficients[i : i + 2] for i in range(0, len(coefficients), 2)]
            coefficients = [
                self.call("fmuladd", pair[1], x, pair[0]) if pair[1:] else pair[0] for pair in pairs
            ]
            x = self.fmul(x, x)
        return coefficients[0]


def _exp(code: _Code, x: Any) -> Any:
    """2^k e^r, with |r| below ln(2)/2 and e^r from its Taylor series."""
    x = code.select(code.fcmp_ordered("<", x, -750.0), -750.0, x)
    x = code.select(code.fcmp_ordered(">", x, 710.0), 710.0, x)
    shifted = code.call("fmuladd", x, 1 / math.log(2), _ROUNDER)
    k = code.fsub(shifted, _ROUNDER)
    r = code.call("fmuladd", k, -_LN2_LOW, code.call("fmuladd", k, -_LN2_HIGH, x))
    tail = code.polynomial([1 / math.factorial(n) for n in range(2, 14)], r)
    value = code.fadd(1.0, code.call("fmuladd", code.fmul(r, r), tail, r))
    whole = code.sub(code.bitcast(shifted, _BITS), code.bitcast(_ROUNDER, _BITS))
    half = code.ashr(whole, 1)
    for power in (half, code.sub(whole, half)):  # in halves, which reach the subnormals and infinity
        value = code.fmul(value, code.bitcast(code.shl(code.add(power, 1023), 52), _DOUBLE))
    return value


def _log(code: _Code, x: Any, is_decimal: bool = False) -> Any:
    """k ln 2 + ln m, with m between √½ and √2, and ln m = 2 artanh((m − 1) / (m + 1)) from its series."""
    is_tiny = code.fcmp_ordered("<", x, 2.0**-1000)
    bits = code.bitcast(code.fmul(x, code.select(is_tiny, 2.0**100, 1.0)), _BITS)
    power = code.ashr(code.sub(bits, _ROOT_HALF_BITS), 52)
    f = code.fsub(code.bitcast(code.sub(bits, code.shl(power, 52)), _DOUBLE), 1.0)
    as_float = code.fsub(code.bitcast(code.add(power, code.bitcast(_ROUNDER, _BITS)), _DOUBLE), _ROUNDER)
    k = code.fsub(as_float, code.select(is_tiny, 100.0, 0.0))
    s = code.fdiv(f, code.fadd(f, 2.0))
    square = code.fmul(s, s)
    tail = code.fmul(square, code.polynomial([2 / n for n in range(3, 23, 2)], square))
    if is_decimal:  # k is added last, so that a power of ten gives a whole number
        ln_m = code.call("fmuladd", s, code.fsub(tail, f), f)
        small = code.call("fmuladd", ln_m, math.log10(math.e), code.fmul(k, _LOG2_LOW))
    else:  # 2 s = f − s f
        small = code.fadd(f, code.call("fmuladd", s, code.fsub(tail, f), code.fmul(k, _LN2_LOW)))
    value = code.call("fmuladd", k, _LOG2_HIGH if is_decimal else _LN2_HIGH, small)
    value = code.select(code.fcmp_ordered("==", x, math.inf), x, value)
    edge = code.select(code.fcmp_ordered("==", x, 0.0), -math.inf, math.nan)
    return code.select(code.fcmp_ordered(">", x, 0.0), value, edge)


def _power(code: _Code, x: Any, y: Any) -> Any:
    def is_whole(value: Any) -> Any:
        return code.fcmp_ordered("==", code.call("floor", value), value)

    size = _exp(code, code.fmul(y, _log(code, code.call("fabs", x))))
    signed = code.select(is_whole(code.fmul(y, 0.5)), size, code.call("copysign", size, x))
    value = code.select(is_whole(y), signed, code.select(code.fcmp_ordered("<", x, 0.0), math.nan, size))
    return code.select(code.or_(code.fcmp_ordered("==", y, 0.0), code.fcmp_ordered("==", x, 1.0)), 1.0, value)


def _intrinsic(emit: Callable[..., Any], arguments: int = 1) -> Any:
    signature = types.float64(*[types.float64] * arguments)
    typed = signature, lambda context, builder, signature, args: emit(_Code(builder), *args)
    return intrinsic((lambda typing, x: typed) if arguments == 1 else (lambda typing, x, y: typed))


OPERATIONS = {
    "lane_exp": _intrinsic(_exp),
    "lane_log": _intrinsic(_log),
    "lane_log10": _intrinsic(lambda code, x: _log(code, x, is_decimal=True)),
    "lane_power": _intrinsic(_power, 2),
}
