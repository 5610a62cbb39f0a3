"""A symbol for each quantity: the one its process declares, numbered where several share it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from lakeproc.core.structure import FORCING, Ref, Structure
from lakeproc.core.unit_text import factors
from lakeproc.core.variables import Parameter
from lakeproc.views.equations.expressions import DELTA, STEP, Quantity

_ACRONYMS = {
    "doc": "DOC",
    "poc": "POC",
    "dic": "DIC",
    "toc": "TOC",
    "tp": "TP",
    "co2": "CO_2",
    "ch4": "CH_4",
    "o2": "O_2",
}
_FORMULAS = {"oxygen": "o2", "methane": "ch4"}
_UNIT_NAMES = {"degC": r"{}^{\circ}C", "degF": r"{}^{\circ}F", "percent": r"\%", "day": "d", "year": "yr"}
_SUBSTANCES = {"carbon": r"\,C", "oxygen": r"\,O_2", "phosphorus": r"\,P", "nitrogen": r"\,N"}
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_OWN_CAPITALS = ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "phi", "psi", "omega")
_TEXT = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_TEXT |= {
    "−": "$-$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
} | {each: f"\\{each}" for each in "&%$#_{}"}


def as_text(text: str) -> str:
    """Text that stays text in a LaTeX document."""
    return "".join(_TEXT.get(character) or _greek(character) for character in " ".join(text.split()))


def _greek(character: str) -> str:
    """pdfLaTeX reads accented letters, but Greek ones only in a formula."""
    name = unicodedata.name(character, "")
    letter = name.rpartition(" ")[2].lower().replace("lamda", "lambda")
    if name == f"GREEK SMALL LETTER {name.rpartition(' ')[2]}" and letter != "omicron":
        return f"$\\{letter}$"
    is_own_capital = letter in _OWN_CAPITALS
    return f"$\\{letter.title()}$" if name.startswith("GREEK CAPITAL") and is_own_capital else character


def words(name: str) -> str:
    """A Python name, upright. It holds nothing that LaTeX would act on but underscores."""
    return r"\mathrm{" + r"\,".join(_ACRONYMS.get(word, word) for word in name.split("_") if word) + "}"


def unit_symbol(unit: str) -> str:
    parts = []
    for factor in sorted(factors(unit), key=lambda factor: factor.power < 0):
        name = _UNIT_NAMES.get(factor.name) or re.sub(
            r"^u(?=g|m|mol|eq|atm)", r"\\mu ", factor.name.replace("_", r"\,")
        )
        power = "" if factor.power == 1 else f"^{{{factor.power:g}}}"
        parts.append(f"{name}{power}{_SUBSTANCES.get(factor.substance or '', '')}")
    return r"\mathrm{" + r"\,".join(parts) + "}" if parts else ""


def subscripted(symbol: str, index: str) -> str:
    if match := re.fullmatch(r"(.*)_(\{(?:[^{}]|\{[^{}]*\})*\}|\\[a-zA-Z]+|\w)", symbol):
        old = match[2][1:-1] if match[2].startswith("{") else match[2]
        return f"{match[1]}_{{{old},{index}}}"
    return f"{{{symbol}}}_{{{index}}}" if re.search(r"[_^ ]", symbol) else f"{symbol}_{{{index}}}"


def _upright(symbol: str) -> str:
    """Abbreviations such as DOC or max are words, not products of letters."""
    return re.sub(
        r"\\(?:math\w+|text)\{[^{}]*\}|\\[a-zA-Z]+|([a-zA-Z]{2,})",
        lambda m: rf"\mathrm{{{m[1]}}}" if m[1] else m[0],
        symbol,
    )


class Notation:
    def __init__(self, structure: Structure, refs: Iterable[Ref]) -> None:
        self.structure = structure
        claims: dict[str, list[Ref]] = {}
        for ref in dict.fromkeys(refs):
            claims.setdefault(self._declared(ref), []).append(ref)
        self.symbols: dict[Ref, str] = {}
        for symbol, rivals in claims.items():
            shared = [ref for ref in rivals if not self._is_local(ref)]
            plain = rivals[0] if len(rivals) == 1 else shared[0] if len(shared) == 1 else None
            numbered = (subscripted(symbol, str(i)) for i in range(1, len(claims) + len(rivals) + 1))
            free = (
                each
                for each in numbered
                if re.sub(r"_\{(\w)\}", r"_\1", each) not in claims and each not in claims
            )
            self.symbols |= {ref: symbol if ref == plain else next(free) for ref in rivals}

    def _is_local(self, ref: Ref) -> bool:
        declared = self.structure.declared.get(ref[0], {}).get(ref[1])
        return isinstance(declared, Parameter) and ref[0] != self.structure.geometry

    def _declared(self, ref: Ref) -> str:
        if ref in (DELTA, STEP):
            return r"\delta" if ref == DELTA else r"\Delta t"
        structure, (key, name) = self.structure, ref
        readers = [reader for reader, source in structure.sources.items() if source == ref]
        own = (
            [ref]
            if name in structure.declared.get(key, {})
            else readers
            if key == FORCING or key in structure.plain
            else []
        )
        for owner, variable in own:
            declared = structure.declared[owner][variable]
            is_plain = not (getattr(declared, "is_carried", False) or getattr(declared, "above", None))
            if declared.symbol and is_plain:
                return _upright(declared.symbol)
        if own or key == FORCING:
            return words(name)
        if structure.roles[structure.parts(key)[0]] != "pool":
            return f"F_{{{words(key)}}}"
        first, *rest = sorted(key.split("_"), key=lambda word: word not in _ACRONYMS | _FORMULAS)
        symbol = words(_FORMULAS.get(first, first))
        return f"{{{symbol}}}_{{{words('_'.join(rest))}}}" if rest else symbol

    def __call__(self, quantity: Quantity) -> str:
        symbol = self.symbols[quantity.ref]
        for where in quantity.where:
            if where == "previous":
                symbol = f"{{{symbol}}}^{{-}}" if "^" in symbol else f"{symbol}^{{-}}"
            elif where == "upstream":
                symbol = rf"\Sigma_{{\mathrm{{up}}}}{symbol}"
            elif where == "mean":
                symbol = rf"\overline{{{symbol}}}"
            elif where in ("above", "below", "surface"):
                symbol = subscripted(symbol, words(where))
            else:
                symbol = subscripted(symbol, where[0])
        return symbol
