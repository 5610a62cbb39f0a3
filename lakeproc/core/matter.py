"""Follows the substance of each mass through a law, so that a gram of oxygen cannot pass for one of carbon.

A law may convert by hand, as in `bed * 12 / 32`. So the plain numbers that multiply a mass are followed too.
Moles are converted only if there is no such number, and whatever remains in doubt is left as it is.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from lakeproc.core.substances import MOLAR_MASS, share_an_element
from lakeproc.core.unit_text import factors

Powers = tuple[tuple[str, float], ...]
_MOST_NUMBERS = 8
_ROUNDING = 1.02  # 16 / 12 stands for 16.043 / 12.011
_QUOTIENT = 1.45  # a respiratory quotient as low as 0.7 may be part of the number


class Matter(NamedTuple):
    """What a value is made of. The default is a value without any mass in it."""

    powers: Powers | None = ()  # of each substance; None if a mass does not say what it is of
    in_moles: frozenset[str] = frozenset()  # the substances that were declared in moles
    numbers: tuple[float, ...] = ()  # the plain factors, with NaN for one whose size is not known
    doubts: tuple[str, ...] = ()  # what the user should hear of

    def __str__(self) -> str:
        words = [name if abs(p) == 1 else f"{name}^{abs(p):g}" for name, p in self.powers or ()]
        signs = [p > 0 for _, p in self.powers or ()]
        above = " times ".join(word for word, is_above in zip(words, signs, strict=True) if is_above)
        return " per ".join([above or "1", *(w for w, up in zip(words, signs, strict=True) if not up)])


NONE = Matter()


def _summed(powers: Iterable[tuple[str, float]]) -> Powers:
    total: dict[str, float] = {}
    for name, power in powers:
        total[name] = round(total.get(name, 0.0) + power, 9)
    return tuple(sorted(each for each in total.items() if each[1]))


@functools.cache
def of_unit(unit: str, substance: str | None = None) -> Matter:
    """What a value in this unit is made of. If the unit has one mass and names no substance, it is of `substance`."""
    masses = [factor for factor in factors(unit) if factor.is_matter]
    names = [factor.substance or (substance if len(masses) == 1 else None) for factor in masses]
    if None in names:
        return Matter(None)
    return Matter(
        _summed((str(name), factor.power) for name, factor in zip(names, masses, strict=True)),
        frozenset(f.substance for f in masses if f.substance and f.power > 0 and "mol" in f.name),
    )


def of_number(number: float) -> Matter:
    return NONE if abs(number) in (0, 1) else Matter(numbers=(abs(number),))


def doubts_of(*parts: Matter) -> tuple[str, ...]:
    return tuple(dict.fromkeys(doubt for part in parts for doubt in part.doubts))


def times(a: Matter, b: Matter, power: float = 1.0) -> Matter:
    """The matter of `a * b**power`."""
    if b is NONE or (a is NONE and power == 1):
        return a if b is NONE else b
    doubts = doubts_of(a, b)
    if a.powers is None or b.powers is None:
        return Matter(None, doubts=doubts)
    powers = _summed((*a.powers, *((name, own * power) for name, own in b.powers)))
    numbers = a.numbers + tuple(each**power if abs(power) == 1 else math.nan for each in b.numbers)
    in_moles = a.in_moles | b.in_moles if power > 0 else a.in_moles
    return Matter(powers, in_moles, numbers if len(numbers) <= _MOST_NUMBERS else (math.nan,), doubts)


def _exchanged(have: Matter, want: Matter) -> tuple[str, str] | None:
    """The substances (from, to) if exchanging one for the other turns `have` into `want`, or else None."""
    change = _summed((*(want.powers or ()), *((name, -power) for name, power in have.powers or ())))
    by_power = {power: name for name, power in change}
    return (by_power[-1], by_power[1]) if len(change) == 2 and by_power.keys() == {-1, 1} else None


def are_unlike(a: Matter, b: Matter) -> bool:
    return bool(a.powers and b.powers and a.powers != b.powers)


def is_converted_by_hand(have: Matter, want: Matter) -> bool:
    """Whether some of the plain factors of `have` may be what turns it into `want`."""
    pair = _exchanged(have, want)
    if pair and share_an_element(*pair):
        slack = _ROUNDING
    elif pair and set(pair) == {"carbon", "oxygen"} and not any(map(math.isnan, have.numbers)):
        slack = _QUOTIENT
    else:  # the ratio of carbon to phosphorus, say, can be anything
        return bool(have.numbers)
    ratio = MOLAR_MASS[pair[1]] / MOLAR_MASS[pair[0]]
    return any(
        1 / slack < math.prod(some) / ratio < slack
        for count in range(len(have.numbers))
        for some in itertools.combinations(have.numbers, count + 1)
    )


def mole_for_mole(have: Matter, want: Matter) -> float | None:
    """The grams of `want` in a gram of `have`, if they share an element and either counts it in moles."""
    pair = _exchanged(have, want)
    if pair and share_an_element(*pair) and (pair[0] in have.in_moles or pair[1] in want.in_moles):
        return MOLAR_MASS[pair[1]] / MOLAR_MASS[pair[0]]
    return None


def common(a: Matter, b: Matter) -> Matter:
    """The matter of a sum, or of a choice between two values. An unnamed mass takes after the other."""
    if a is b:
        return a
    doubts = doubts_of(a, b)
    if a.powers == b.powers:
        # Of two different lists of factors, the shorter is the likelier to hold only what both terms share.
        numbers = min(a.numbers, b.numbers, key=len)
        return Matter(a.powers, a.in_moles & b.in_moles, numbers, doubts)
    if a.powers is None or b.powers is None:
        named = b if a.powers is None else a
        return Matter(named.powers or None, numbers=named.numbers, doubts=doubts)
    if are_unlike(a, b) and is_converted_by_hand(a, b) != is_converted_by_hand(b, a):
        return (b if is_converted_by_hand(a, b) else a)._replace(in_moles=frozenset(), doubts=doubts)
    return Matter(None, doubts=doubts)
