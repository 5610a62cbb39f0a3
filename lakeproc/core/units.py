"""Units and their conversion. Inside rate laws everything is in grams, metres, days and kelvins."""

import functools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pint

from lakeproc.core.errors import UnitError
from lakeproc.core.substances import BY_SPELLING, MOLAR_MASS, grams_of, share_an_element
from lakeproc.core.unit_text import Factor, factors

DAYS_PER_YEAR = 365.0

Dimension = tuple[float, ...]  # powers of the base units
_BASE = ("g", "m", "day", "K", "mol", "eq")
_PINT_BASE = ("[mass]", "[length]", "[time]", "[temperature]", "[substance]", "[equivalent]")
KELVINS = _BASE.index("K")
DIMENSIONLESS: Dimension = (0.0,) * len(_BASE)

_YEAR = ("day", DAYS_PER_YEAR)
_CACO3_EQUIVALENT = "equivalent_weight_of_CaCO3"
_SYNONYMS = {
    _CACO3_EQUIVALENT: ("g", MOLAR_MASS[BY_SPELLING["CaCO3"]] / 2),
    **dict.fromkeys(["year", "years", "yr", "yrs", "y", "a", "julian_year"], _YEAR),
    **dict.fromkeys(["month", "months", "mo"], ("day", DAYS_PER_YEAR / 12)),
    **dict.fromkeys(["C", "celsius", "Celsius", "degree_Celsius"], ("degC", 1.0)),
    **dict.fromkeys(["F", "fahrenheit", "Fahrenheit", "degree_Fahrenheit"], ("degF", 1.0)),
    "kelvin": ("K", 1.0),
    "cfs": ("foot**3 / second", 1.0),
    **dict.fromkeys(["cms", "cumec", "cumecs"], ("meter**3 / second", 1.0)),
    **dict.fromkeys(["MGD", "mgd"], ("gallon / day", 1e6)),
    **dict.fromkeys(["acre", "acres", "ac"], ("foot**2", 43560.0)),
    "acre_foot": ("foot**3", 43560.0),
    **dict.fromkeys(["E", "einstein"], ("mol", 1.0)),
    **dict.fromkeys(["uE", "microeinstein"], ("mol", 1e-6)),
    "wk": ("day", 7.0),
    "mb": ("millibar", 1.0),
    "ly": ("langley", 1.0),
    "ppb": ("ppm", 1e-3),
    "permille": ("percent", 0.1),
}
# pint would take these for short tons and millitonnes.
_AMBIGUOUS = ("ton", "tons", "mt")
# What pint makes of the symbol in `mg C/L`, `mg N/L` and `ug P/L`
_MISTAKEN = {"coulomb": "C", "newton": "N", "poise": "P"}
# The size and the powers of the base units, for the units that the library itself declares. A program that uses
# only these does not have to wait for pint to load its registry.
COMMON = {
    **{name: (size, 1) for name, size in (("g", 1.0), ("mg", 1e-3), ("ug", 1e-6))},
    **{
        name: (size, 0, 1)
        for name, size in (("km", 1e3), ("m", 1.0), ("cm", 1e-2), ("mm", 1e-3), ("um", 1e-6), ("nm", 1e-9))
    },
    **{name: (size, 0, 0, 1) for name, size in (("day", 1.0), ("d", 1.0), ("h", 1 / 24), ("s", 1 / 86400))},
    **dict.fromkeys(("K", "degC"), (1.0, 0, 0, 0, 1)),
    "mol": (1.0, 0, 0, 0, 0, 1),
    "ueq": (1e-6, 0, 0, 0, 0, 0, 1),
    "L": (1e-3, 0, 3),
    "W": (1e3 * 86400.0**3, 1, 2, -3),
    "uatm": (101.325 * 86400.0**2, 1, -1, -2),
}
_ZERO_IN_KELVIN = {"K": 0.0, "degC": 273.15, "degF": 459.67 / 1.8}


@dataclass(frozen=True)
class Unit:
    """`value * scale + offset` is in base units. A mole of a named substance counts as a mass."""

    scale: float
    dimension: Dimension
    offset: float = 0.0
    is_temperature: bool = False  # a reading on a thermometer, not a difference


@functools.cache
def _registry() -> Any:
    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("equivalent = [equivalent] = eq = Eq")
    return registry


@functools.cache
def _named(name: str) -> tuple[float, Dimension]:
    name, multiple = _SYNONYMS.get(name, (name, 1.0))
    if name not in COMMON:
        return _from_registry(name, multiple)
    size, *powers = COMMON[name]
    return size * multiple, (*map(float, powers), *DIMENSIONLESS[len(powers) :])


def _from_registry(name: str, multiple: float = 1.0) -> tuple[float, Dimension]:
    one = _registry().Quantity(multiple, f"delta_{name}" if name in ("degC", "degF") else name)
    dimension = tuple(float(one.dimensionality.get(base, 0)) for base in _PINT_BASE)
    base = " * ".join(f"{unit}**{power:g}" for unit, power in zip(_BASE, dimension, strict=True) if power)
    return float(f"{one.to(base).magnitude:.15g}"), dimension


def times(a: Dimension, b: Dimension, power: float = 1.0) -> Dimension:
    """The dimension of `a * b**power`."""
    return tuple([round(x + power * y, 9) + 0.0 for x, y in zip(a, b, strict=True)])


def describe(dimension: Dimension) -> str:
    """The base unit as results and files hold it, such as `g m-3 day-1`."""
    parts = [unit if p == 1 else f"{unit}{p:g}" for unit, p in zip(_BASE, dimension, strict=True) if p]
    return " ".join(parts) or "1"


def with_slashes(dimension: Dimension) -> str:
    """The base unit as messages show it, such as `g/m3/day`."""
    above, below = (describe(tuple(max(sign * power, 0) for power in dimension)) for sign in (1, -1))
    return above if below == "1" else "/".join([above, *below.split()])


def _combine(text: str, parts: list[Factor]) -> Unit:
    scale, dimension = 1.0, DIMENSIONLESS
    for part in parts:
        if part.name in _AMBIGUOUS:
            raise UnitError(f"{part.name!r} in {text!r} is ambiguous. Write 't' for 1000 kg, or 'short_ton'.")
        try:
            size, own = _named(part.name)
        except (pint.PintError, ValueError):
            raise UnitError(
                f"Unknown unit {part.name!r} in {text!r}. Write it like 'mg C/L' or 'm3/s'."
            ) from None
        if part.substance in MOLAR_MASS and own == _named("mol")[1]:
            size, own = size * MOLAR_MASS[part.substance], _named("g")[1]
        scale, dimension = scale * size**part.power, times(dimension, own, part.power)
    if len(parts) == 1 and parts[0].power == 1:
        zero = _ZERO_IN_KELVIN.get(_SYNONYMS.get(parts[0].name, (parts[0].name,))[0])
        if zero is not None:
            return Unit(scale, dimension, zero, is_temperature=True)
    return Unit(scale, dimension)


def as_text(unit: Any) -> str:
    if isinstance(unit, pint.Unit):
        number, text = _from_pint(1 * unit)
        if number == 1:
            return text
    if not isinstance(unit, str):
        raise UnitError(f"A unit is text such as 'mg/L', not {unit!r}.")
    return unit


@functools.cache
def _parse(text: str) -> Unit:
    return _combine(text, factors(text))


def parse(text: str) -> Unit:
    if not isinstance(text, str):
        raise UnitError(f"A unit is text such as 'mg/L', not {text!r}.")
    return _parse(text)


def _count_equivalents(ours: list[Factor], theirs: list[Factor]) -> None:
    """Alkalinity "as CaCO3" is a mass that stands for two equivalents a mole."""
    mass = next((f for f in ours if f.substance == BY_SPELLING["CaCO3"] and f.power == 1), None)
    if mass and any(f.name.lower().endswith(("eq", "equivalent")) for f in theirs):
        ours += [Factor(_CACO3_EQUIVALENT, -1), Factor("eq", 1)]


@functools.cache
def _pair(given: str, wanted: str, substance: str | None) -> tuple[Unit, Unit]:
    """Both units, with each mass or amount assigned to its substance."""
    have, want = factors(given), factors(wanted)
    if not any(f.is_matter for f in want) and any(
        f.substance in MOLAR_MASS and "mol" in f.name for f in have
    ):
        raise UnitError(
            f"{given!r} counts moles, but {wanted!r} does not say whether it goes by mass or by moles."
        )
    _count_equivalents(have, want)
    _count_equivalents(want, have)
    for above in (True, False):
        ours = [f for f in want if f.is_matter and (f.power > 0) == above]
        expected = next((f.substance for f in ours if f.substance), substance if ours else None)
        for factor in [f for f in have if f.is_matter and (f.power > 0) == above] + ours:
            if "mol" in factor.name and share_an_element(factor.substance, expected):
                factor.substance = expected
            if expected and factor.substance not in (None, expected):
                raise UnitError(
                    f"{given!r} measures {factor.substance}, but {expected} is needed. "
                    f"Give the value in terms of {grams_of(expected)!r}."
                )
            factor.substance = factor.substance or expected
    source, target = _combine(given, have), _combine(wanted, want)
    if source.dimension != target.dimension:
        raise UnitError(
            f"{given!r} ({with_slashes(source.dimension)}) cannot be converted to {wanted!r} "
            f"({with_slashes(target.dimension)}): the dimensions differ."
        )
    return source, target


def convert(values: Any, given: str, wanted: str, substance: str | None = None) -> Any:
    """Convert numbers between units. `substance` is what a mass or mole refers to, unless `wanted` says."""
    source, target = _pair(as_text(given), as_text(wanted), substance)
    if source == target:
        return values
    if source.is_temperature and target.is_temperature:
        # Rounded, so that 39.2 degF falls on the same side of a threshold as 4 degC.
        return np.round((values * source.scale + source.offset - target.offset) / target.scale, 11)
    return values * (source.scale / target.scale)


def is_pint(value: object) -> bool:
    return isinstance(value, pint.Quantity)


def _from_pint(quantity: Any) -> tuple[Any, str]:
    """The number and the unit, as text, of a pint quantity.

    Only the names of its units are read, so it may come from any registry, and its year has 365 days.
    """
    number, words, substances = quantity.magnitude, [], []
    items = sorted(quantity.unit_items(), key=lambda item: (item[1] < 0, not Factor(*item).is_matter))
    for name, power in items:
        symbol = _MISTAKEN.get(name, name)
        if symbol in BY_SPELLING and power == 1 and Factor(*items[0]).is_matter:
            substances.append(symbol)
            continue
        try:
            parse(name)
        except UnitError:  # defined in the user's registry alone
            base = type(quantity)(1.0, name).to_base_units()
            if symbol in BY_SPELLING or name in dict(base.unit_items()):
                raise UnitError(f"Cannot read {name!r} in {quantity.units}. Give the unit as text.") from None
            size, text = _from_pint(base)
            number, name = number * size ** float(power), f"({text})"
        words.append(name if power == 1 else f"{name}^{float(power):g}")
    return number, " ".join([*words[:1], *substances, *words[1:]]) or "1"


def _from_text(text: str) -> tuple[float, str | None]:
    match = re.fullmatch(
        r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\d.,])\s*(.*?)\s*", text.replace("−", "-")
    )
    if match is None:
        raise UnitError(f"Cannot read {text!r} as a number with a unit. Write it like '0.5 m/day'.")
    return float(match[1]), match[2] or None


def split(value: Any) -> tuple[Any, str | None]:
    """The numbers and the unit of text or a pint quantity. Anything else is bare numbers."""
    if isinstance(value, str):
        return _from_text(value)
    return _from_pint(value) if is_pint(value) else (value, None)


def substance_in(unit: str) -> str | None:
    return next((factor.substance for factor in factors(unit) if factor.substance), None)
