"""What `help` shows of a process: its own docstring, and sections that are made from its declarations."""

from __future__ import annotations

import abc
import inspect
import math
import re
import sys
import unicodedata
from collections.abc import Iterator
from typing import Any

from lakeproc.core.shared import SHARED
from lakeproc.core.variables import Declaration, Diagnostic, Need, Parameter

HEADINGS: dict[type[Declaration], str] = {Parameter: "Parameters", Need: "Needs", Diagnostic: "Supplies"}
_ABOVE = {"cell": "in the cell above", "mean": "as a mean over the water above"}


def as_written(cls: type) -> str:
    """A class's docstring as its author wrote it, without the generated sections."""
    return inspect.cleandoc(vars(cls).get("__doc__") or "")


def meaning_of(declared: Declaration, cls: type) -> str:
    """What a declaration of a class stands for, in a few words."""
    notes = [declared.description]
    if isinstance(declared, Need):
        own, shared = vars(cls)["_declarations"].get(declared.name), SHARED.get(declared.name)
        notes = [
            declared.description
            or (shared.meaning if shared else own.description if own else "")
            or declared.name.replace("_", " ").capitalize(),
            f"in the {declared.layer}" if declared.layer else "",
            "in the row before" * declared.previous,
            "summed over the reaches upstream" * declared.upstream,
            _ABOVE.get(declared.above or "", ""),
        ]
    elif isinstance(declared, Parameter) and declared.over:
        notes.append(f"as a table over `{declared.over[0]}` ({declared.over[1]})")
    return ", ".join(filter(None, notes))


def range_of(declared: Declaration) -> str:
    """The values that a parameter may take, if there is a limit."""
    low, high = getattr(declared, "bounds", (-math.inf, math.inf))
    if math.isfinite(low):
        return f"{low:g} to {high:g}" if math.isfinite(high) else f"at least {low:g}"
    return f"at most {high:g}" if math.isfinite(high) else ""


def _in_plain_letters(symbol: str) -> str:
    """A LaTeX symbol as the equations in docstrings write it: `\\tau_{ice}` becomes `τ_ice`."""

    def greek(command: re.Match[str]) -> str:
        name = command[1].removeprefix("var").replace("ambda", "amda")  # as Unicode spells it
        try:
            return unicodedata.lookup(f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {name}")
        except KeyError:
            return command[0]

    symbol = re.sub(r"\\([A-Za-z]+) ?", greek, symbol)
    symbol = re.sub(r"\\bar\{(.)\}", "\\1\N{COMBINING MACRON}", symbol)
    return symbol if "\\" in symbol else re.sub(r"[{}]", "", symbol)


def _entry(name: str, declared: Declaration, cls: type) -> Iterator[str]:
    default = getattr(declared, "default", None)
    facts = [
        "no unit" if declared.unit == "1" else declared.unit,
        "no default" * isinstance(declared, Parameter) if default is None else f"default {default:g}",
        range_of(declared),
    ]
    yield f"{declared.name if isinstance(declared, Need) else name} : {', '.join(filter(None, facts))}"
    symbol = f"({_in_plain_letters(declared.symbol)})" if declared.symbol else ""
    if text := f"{meaning_of(declared, cls)} {symbol}".strip():
        yield f"    {text}"


def _example(cls: type) -> Iterator[str]:
    if "__example__" in vars(cls):
        key, line = vars(cls)["__example__"]
        has_parameters = any(isinstance(each, Parameter) for each in vars(cls)["_declarations"].values())
        naming = f" Its parameters are then `{key}__<name>`." * has_parameters
        yield f"An entry for `lp.Model`, `sim.add` or `sim.swap`.{naming}\n"
        yield ">>> import lakeproc as lp"
        yield ">>> from lakeproc import processes as p"
        yield f'>>> entry = {{"{key}": {line}}}'


def _docstring(cls: type) -> str:
    """A list that the author wrote is not made again, and the author's own examples come last."""
    text, _, own_examples = as_written(cls).partition("Examples\n--------\n")
    sections = {
        heading: [
            line
            for name, declared in vars(cls)["_declarations"].items()
            if type(declared) is kind
            for line in _entry(name, declared, cls)
        ]
        for kind, heading in HEADINGS.items()
        if f"{heading}\n---" not in text
    }
    sections["Examples"] = ["\n\n".join(filter(None, ["\n".join(_example(cls)), own_examples]))]
    made = [
        "\n".join([heading, "-" * len(heading), *lines]) for heading, lines in sections.items() if any(lines)
    ]
    return "\n\n".join(filter(None, [text.rstrip(), *made]))


# The type of every process class. It derives from ABCMeta so that a process can also inherit from `abc.ABC`.
class ProcessType(abc.ABCMeta):
    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any], /, **options: Any) -> Any:
        # A class made by calling `type` belongs to the caller's module. ABCMeta would claim it for `abc`.
        module = sys._getframe(1).f_globals.get("__name__")
        return super().__new__(cls, name, bases, {"__module__": module, **body}, **options)

    @property
    def __doc__(cls) -> str | None:
        return _docstring(cls) if "_declarations" in vars(cls) else vars(cls).get("__doc__")

    @__doc__.setter
    def __doc__(cls, text: str | None) -> None:
        vars(type)["__doc__"].__set__(cls, text)

    @property
    def __signature__(cls) -> inspect.Signature:
        """A process is not called, so the arguments that attrs gives it would mislead."""
        return inspect.Signature()

    def __dir__(cls) -> list[str]:
        """`help` lists these names. It leaves out what attrs adds, and what the docstring shows already."""
        hidden = {"caveat_in_column"}
        if "_declarations" in vars(cls):
            hidden |= {"flux", "amount", *vars(cls)["_declarations"]}
        return [name for name in super().__dir__() if not name.startswith("__") and name not in hidden]
