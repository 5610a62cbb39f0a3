"""Prints an expression as LaTeX, in the order in which it was written."""

from __future__ import annotations

import collections
import math
from collections.abc import Callable, Iterator
from typing import Any

from lakeproc.core import graph
from lakeproc.views.equations.expressions import Quantity, leaves, summed
from lakeproc.views.equations.notation import unit_symbol

CONDITION, SUM, PRODUCT, POWER, ATOM = range(5)
LONGEST = 16  # symbols and numbers in one line
# Both LaTeX and matplotlib are given this, each in its own way: see `for_mathtext`.
CASES = r"\begin{{cases}} {} & \text{{if }} {} \\ {} & \text{{otherwise}} \end{{cases}}"
_RELATIONS = dict(zip(graph.COMPARISONS, ("<", r"\leq", ">", r"\geq", "=", r"\neq"), strict=True))
_FUNCTIONS = {"log": r"\ln", "log10": r"\log_{10}", "log2": r"\log_2", "minimum": r"\min", "maximum": r"\max"}
_FENCES = {
    "absolute": (r"\left|", r"\right|"),
    "floor": (r"\left\lfloor ", r"\right\rfloor "),
    "ceil": (r"\left\lceil ", r"\right\rceil "),
}
Printed = tuple[str, int]  # text, and how tightly it binds


def number(value: float) -> Printed:
    if not math.isfinite(value):
        return (r"\mathrm{missing}" if math.isnan(value) else "-" * (value < 0) + r"\infty"), ATOM
    digits, _, power = f"{value:.9g}".partition("e")
    if float(f"{value:.9g}") != value:  # no coefficient, but a result such as ln(100)
        digits, _, power = f"{value:.5g}".partition("e")
    if not power:
        return digits, SUM if value < 0 else ATOM
    return (
        (f"10^{{{int(power)}}}", POWER)
        if digits == "1"
        else (rf"{digits} \times 10^{{{int(power)}}}", SUM if value < 0 else PRODUCT)
    )


def _operands(expression: Any) -> list[Any]:
    return (
        [part for part in expression[1:] if isinstance(part, tuple | float | Quantity)]
        if isinstance(expression, tuple)
        else []
    )


class Printer:
    """Prints one law. What it repeats, or what would make a line too long, gets a line of its own in `steps`."""

    def __init__(self, notation: Callable[[Quantity], str], spare_names: Iterator[str]) -> None:
        self.notation, self.spare_names = notation, spare_names
        self.steps: list[tuple[str, str]] = []
        self.units: dict[str, str] = {}  # what is taken as a plain number, and in which unit
        self._names: dict[Any, str] = {}
        self._apart: set[Any] = set()

    def __call__(self, expression: Any) -> str:
        uses = collections.Counter[Any]()

        def count(part: Any) -> None:
            uses[part] += 1
            for operand in _operands(part) if uses[part] == 1 else ():
                count(operand)

        sizes: dict[Any, int] = {}

        def size(part: Any) -> int:
            if part not in sizes:
                operands = sorted(_operands(part), key=size)
                while operands and sum(map(size, operands)) > LONGEST:
                    self._apart.add(largest := operands.pop())
                    sizes[largest] = 1
                sizes[part] = max(1, sum(map(size, _operands(part))))
                sizes[part] *= 2 if isinstance(part, tuple) and part[0] == "polynomial" else 1
                if uses[part] > 1 and sizes[part] > 2:
                    self._apart.add(part)
                    sizes[part] = 1
            return sizes[part]

        expression = _interned(expression, {}, {})
        count(expression)
        size(expression)
        text, level = self._print(expression)
        return CASES.format(1, text, 0) if level == CONDITION else text

    def _at_least(self, level: int, expression: Any) -> str:
        text, own = self._print(expression)
        return text if own >= level else rf"\left({text}\right)"

    def _print(self, expression: Any) -> Printed:
        if isinstance(expression, Quantity):
            symbol = self.notation(expression)
            return (
                symbol,
                PRODUCT
                if " " in symbol or "upstream" in expression.where
                else POWER
                if "^" in symbol
                else ATOM,
            )
        if not isinstance(expression, tuple):
            return number(expression)
        if expression not in self._apart:
            return self._operation(*expression)
        if expression not in self._names:
            text = self._operation(*expression)[0]
            self._names[expression] = next(self.spare_names)
            self.steps.append((self._names[expression], text))
        return self._names[expression], ATOM

    def _condition(self, expression: Any) -> str:
        text, level = self._print(expression)
        return text if level == CONDITION else text + r" \neq 0"

    def _operation(self, op: str, *args: Any) -> Printed:
        a: Any
        a, b = (args or (None,))[0], (args or ("",))[-1]
        if op in ("add", "subtract"):
            right = self._at_least(SUM if op == "add" else PRODUCT, b)
            sign = "-" if op == "subtract" or right.startswith("-") else "+"
            return f"{self._at_least(SUM, a)} {sign} {right.removeprefix('-') if op == 'add' else right}", SUM
        if op in ("multiply", "divide"):
            return self._product((op, *args))
        if op in _RELATIONS:
            return f"{self._at_least(SUM, a)} {_RELATIONS[op]} {self._at_least(SUM, b)}", CONDITION
        if op in _FENCES:
            return self._print(a)[0].join(_FENCES[op]), ATOM
        match op:
            case "scaled":  # a ratio of sizes, set apart so that the law after it reads as it was written
                if _has_cases(b) and b[0] == "where":
                    self._apart.add(b)
                return rf"{self._at_least(PRODUCT, a)} \cdot {self._at_least(PRODUCT, b)}", PRODUCT
            case "negative":
                return f"-{self._at_least(PRODUCT, a)}", SUM
            case "power":
                return f"{self._at_least(ATOM, a)}^{{{self._print(b)[0]}}}", POWER
            case "sqrt":
                return rf"\sqrt{{{self._print(a)[0]}}}", POWER
            case "expm1":
                return self._print(("subtract", ("exp", a), 1.0))
            case "log1p":
                return self._print(("log", ("add", 1.0, a)))
            case "remainder":
                return rf"{self._at_least(PRODUCT, a)}\;\mathrm{{mod}}\;{self._at_least(PRODUCT, b)}", SUM
            case "logical_not":
                return rf"\mathrm{{not}}\left({self._condition(a)}\right)", CONDITION
            case "logical_and" | "logical_or":
                mixed = [
                    isinstance(each, tuple) and each[0] in ("logical_and", "logical_or") and each[0] != op
                    for each in args
                ]
                parts = [
                    rf"\left({self._condition(each)}\right)" if wrap else self._condition(each)
                    for each, wrap in zip(args, mixed, strict=True)
                ]
                return rf"\;\mathrm{{{op.removeprefix('logical_')}}}\;".join(parts), CONDITION
            case "where":
                for branch in args[1:]:  # cases within cases are hard to read
                    if _has_cases(branch):
                        self._apart.add(branch)
                return CASES.format(self._print(args[1])[0], self._condition(a), self._print(b)[0]), SUM
            case "magnitude":
                printed = self._print(a)
                if leaves(a) and unit_symbol(b):
                    self.units[printed[0]] = unit_symbol(b)
                return printed
            case "quantity":
                return (
                    (rf"{self._at_least(PRODUCT, a)}\;{unit_symbol(b)}", SUM)
                    if unit_symbol(b)
                    else self._print(a)
                )
            case "polynomial":
                powers = [
                    c if n == 0 else ("multiply", c, a if n == 1 else ("power", a, float(n)))
                    for n, c in enumerate(args[:0:-1])
                ]
                self._apart |= {a} if _operands(a) and (a[0] != "magnitude" or _operands(a[1])) else set()
                return self._print(summed(powers))
            case "iterand":
                return "x", ATOM
            case "iterate":
                self.steps.append(("g(x)", self._print(args[1])[0]))
                return rf"g^{{{b}}}\left({self._print(a)[0]}\right)", PRODUCT
        if isinstance(a, Quantity) and op in (
            "point",
            "at",
            "in_bin",
            "integral",
            "start_of_integral",
            "trapezoid",
        ):
            return self._of_table(op, *args)
        name = _FUNCTIONS.get(op, f"\\{op}")
        return rf"{name}\left({', '.join(self._print(each)[0] for each in args)}\right)", PRODUCT

    def _of_table(self, op: str, table: Quantity, *args: Any) -> Printed:
        name = self.notation(table)
        if op == "point":
            return {None: r"\xi", 0: r"\xi_{\min}", -1: r"\xi_{\max}"}.get(
                args[0], rf"\xi_{{{args[0]}}}"
            ), ATOM
        if op == "integral":
            return (
                rf"\int_{{{self._print(args[0])[0]}}}^{{{self._print(args[1])[0]}}} {name}(\xi)\,d\xi",
                PRODUCT,
            )
        if op == "start_of_integral":
            integral = rf"\int_{{x}}^{{\xi_{{\max}}}} {name}(\xi)\,d\xi"
            return rf"\left(x : {integral} = {self._print(args[0])[0]}\right)", ATOM
        if op == "trapezoid":
            return rf"\int {self._at_least(PRODUCT, args[0])}\,d\xi", SUM
        return rf"{name}\left({self._print(args[0])[0]}\right)", ATOM

    def _product(self, expression: Any) -> Printed:
        above: list[Any] = []
        below: list[Any] = []
        sign = 1

        def gather(part: Any, side: list[Any], other: list[Any]) -> None:
            nonlocal sign
            if isinstance(part, tuple) and part[0] == "where":
                self._apart.add(part)
            is_open = isinstance(part, tuple) and (part is expression or part not in self._apart)
            if is_open and part[0] in ("multiply", "divide") and (side is above or part[0] == "multiply"):
                gather(part[1], side, other)
                gather(part[2], *((side, other) if part[0] == "multiply" else (other, side)))
            elif (is_open and part[0] == "negative") or (isinstance(part, float) and part < 0):
                sign = -sign
                gather(part[1] if is_open else -part, side, other)
            elif part != 1.0:
                side.append(part)

        def joined(factors: list[Any]) -> str:
            parts = [
                part if n == 1 else ("power", part, float(n))
                for part, n in collections.Counter(factors).items()
            ]
            texts = [
                self._at_least(SUM if below and len(parts) == 1 else PRODUCT, part) for part in parts
            ] or ["1"]
            return r" \cdot ".join(texts)

        gather(expression, above, below)
        text = rf"\frac{{{joined(above)}}}{{{joined(below)}}}" if below else joined(above)
        return ("-" + text, SUM) if sign < 0 else (text, PRODUCT)


class _Node(tuple[Any, ...]):
    """Equal expressions become one object, hashed once: a long law shares its parts many times over."""

    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other


def _interned(expression: Any, by_id: dict[int, Any], by_content: dict[Any, Any]) -> Any:
    if not isinstance(expression, tuple):
        return expression
    if id(expression) not in by_id:
        parts = tuple(_interned(part, by_id, by_content) for part in expression)
        by_id[id(expression)] = by_content.setdefault(parts, _Node(parts))
    return by_id[id(expression)]


def _has_cases(expression: Any) -> bool:
    return isinstance(expression, tuple) and (
        expression[0] == "where" or any(map(_has_cases, _operands(expression)))
    )


def for_mathtext(latex: str) -> str:
    """matplotlib has no `cases`, and sets fractions small."""
    pieces = CASES.format("\0", "\0", "\0").split("\0")
    stacked = (r"\left\{\genfrac{}{}{0}{0}{", r"\quad\mathrm{if}\;", "}{", r"\quad\mathrm{otherwise}}\right.")
    for piece, replacement in zip(pieces, stacked, strict=True):
        latex = latex.replace(piece, replacement)
    return latex.replace(r"\frac", r"\dfrac")
