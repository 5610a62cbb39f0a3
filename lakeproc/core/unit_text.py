"""Splits units as limnologists type them (`g C m-2 d-1`, `µg/L`, `m3/s`) into named factors.

pint knows what each name means, but it reads `mg C/L` as milligram-coulombs and rejects `m3`.
"""

import re
from dataclasses import dataclass

from lakeproc.core.errors import UnitError
from lakeproc.core.substances import BY_SPELLING

_SUBSTANCE = "|".join(sorted(BY_SPELLING, key=len, reverse=True))
_MATTER = r"[TGMkmunp]?g|[kmunp]?mol|t|tonnes?|(?:kilo|milli|micro|nano)?(?:grams?|moles?)"
_SIGNS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻₂₃₄−–µμ·⋅×*º", "0123456789-234--uu    °")
_REWRITES = [
    (r"℃", "°C"),
    (r"℉", "°F"),
    (r"°\s*([CF])\b", r" deg\1"),
    (r"°\s*K\b", " K"),
    (r"\b(?:acre|ac)[- ](?:ft|feet|foot)\b", "acre_foot"),
    (r"\b(?:sq|square) ([A-Za-z]+)\b", r"\1^2"),
    (r"\b(?:cu|cubic) ([A-Za-z]+)\b", r"\1^3"),
    (r"(?<![A-Za-z])(?:CO2|CH4)-C\b|\bC-(?:CO2|CH4)\b", "C"),
    (r"\b(?:NO3|NO2|NH4)-N\b", "N"),
    (r"\bPO4-P\b", "P"),
    (r"\b(?:deg|degrees?)[ _]?(?:C|[Cc]elsius)\b", "degC"),
    (r"\b(?:deg|degrees?)[ _]?(?:F|[Ff]ahrenheit)\b", "degF"),
    (r"\bper\b", "/"),
    (r"\bas\b", " "),
    (r"%", " percent "),
    (r"‰", " permille "),
    (r"\b([mun]?)M\b", r"\1mol L-1"),
    (r"\b([Cc]hl)[- ]a\b", r"\1"),
    (rf"\b({_MATTER})-?({_SUBSTANCE})\b", r"\1 \2"),
    (r"\^\s*[({]\s*([-+]?[\d.]+)\s*[)}]", r"^\1"),
    (r"(?<=[A-Za-z\d])\.(?=[A-Za-z])", " "),
]
_POWER = r"(?:\s*\^\s*|(?=[-+\d]))([-+]?\d+(?:\.\d+)?)"
_TOKEN = re.compile(rf"\s*((?:{_SUBSTANCE})(?![A-Za-z_])|[A-Za-z_]+|1(?![\d.])|[/()])(?:{_POWER})?")


@dataclass
class Factor:
    name: str
    power: float
    substance: str | None = None

    @property
    def is_matter(self) -> bool:
        return re.fullmatch(_MATTER, self.name) is not None


def factors(text: str) -> list[Factor]:
    """The factors of a unit. A slash divides by the next factor or bracket only."""
    rest = text.replace("**", "^").translate(_SIGNS)
    for pattern, replacement in _REWRITES:
        rest = re.sub(pattern, replacement, rest)
    rest = rest.strip()
    if rest in ("-", "dimensionless", "unitless", "fraction"):
        return []
    found: list[Factor] = []
    brackets: list[tuple[int, float]] = []
    sign = 1.0
    while rest:
        match = _TOKEN.match(rest)
        # A number after a slash, as in `mg/100 mL`, is no power.
        if match is None or (match[1] == ")" and not brackets) or (match[2] and match[1] in "/(1"):
            raise UnitError(
                f"Cannot read the unit {text!r} at {rest!r}. Write it like 'g C m-2 d-1' or 'mg/L'."
            )
        word, power, rest = match[1], float(match[2] or 1), rest[match.end() :].strip()
        if word == "(":
            brackets.append((len(found), sign))
        elif word == ")":
            start, outer = brackets.pop()
            for factor in found[start:]:
                factor.power *= outer * power
        elif word in BY_SPELLING and sign > 0 and (owner := _owner(found)):
            owner.substance = BY_SPELLING[word]
            owner.power *= power
        elif word not in ("/", "1"):
            found.append(Factor(word, sign * power))
        sign = -1.0 if word == "/" else 1.0
    if brackets or sign < 0:
        raise UnitError(f"The unit {text!r} is unfinished. Write it like 'g C m-2 d-1' or 'mg/L'.")
    return found


def _owner(found: list[Factor]) -> Factor | None:
    """The mass or amount that a substance's symbol belongs to: `mg C/L`, or else `mg/L C`."""
    return next((f for f in found[-1:] + found[:1] if f.is_matter and f.substance is None), None)
