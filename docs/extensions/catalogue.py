"""Writes the entries of the process catalogue."""

import inspect
import sys
from collections.abc import Iterator

from example_models import example_of
from sphinx.application import Sphinx

from lakeproc import processes as p
from lakeproc.core.help_text import as_written, meaning_of, range_of
from lakeproc.core.process import declarations
from lakeproc.core.variables import Declaration, Diagnostic, Need, Parameter

KINDS = {Parameter: "parameter", Need: "needs", Diagnostic: "supplies"}
HEADER = ["Kind", "Name", "Symbol", "Unit", "Default", "Meaning"]


def processes(app: Sphinx, page: str, text: str, module: str) -> Iterator[str]:
    """The processes of one file of the library, in the order in which they are written."""
    source = sys.modules[f"{p.__name__}.{module}"]
    yield inspect.getdoc(source) or ""
    for name, cls in vars(source).items():
        if name in p.__all__ and cls.__module__ == source.__name__:
            yield from _entry(cls)


def process_index(app: Sphinx, page: str, text: str) -> Iterator[str]:
    """A link to each process. The build fails if one is on no page."""
    yield " · ".join(map(_link, sorted(p.__all__, key=str.lower)))


def _link(name: str) -> str:
    return f"{{ref}}`process-{name.lower()}`"


def _entry(cls: type) -> Iterator[str]:
    key, model = example_of(cls)
    equations, base = model.equations(key), cls.__bases__[0].__name__
    yield f"(process-{cls.__name__.lower()})=\n### {cls.__name__}"
    yield as_written(cls).partition("Examples\n---")[0].strip()
    yield (f"It is a variant of {_link(base)}. " if base in p.__all__ else "") + "In a model:"
    yield f'```{{code-block}} python\n"{key}": {cls.__example__[1]},\n```'
    for block in equations.blocks:
        yield from (f"$$\n{line.text()}\n$$" for line in block.lines)
        yield from block.remarks
    symbols = dict(zip(equations.symbols["name"], equations.symbols["symbol"], strict=True))
    rows = [
        _row(name, each, cls, symbols.get(_name_in_model(key, name, each), each.symbol))
        for kind in KINDS
        for name, each in declarations(cls).items()
        if type(each) is kind
    ]
    if rows:
        yield "\n".join(f"| {' | '.join(row)} |" for row in [HEADER, ["---"] * len(HEADER), *rows])


def _name_in_model(key: str, name: str, declared: Declaration) -> str | None:
    """A need that is read in another place or row has a symbol of its own."""
    if not isinstance(declared, Need):
        return f"{key}__{name}"
    return None if declared.layer or declared.above or declared.is_carried else declared.name


def _row(name: str, declared: Declaration, cls: type, symbol: str | None) -> list[str]:
    default, limits = getattr(declared, "default", None), range_of(declared)
    return [
        KINDS[type(declared)],
        f"`{declared.name if isinstance(declared, Need) else name}`",
        f"${symbol}$" if symbol else "",
        declared.unit.replace(" ", "\N{NO-BREAK SPACE}"),
        "" if default is None else f"{default:g}",
        meaning_of(declared, cls) + (f" ({limits})" if limits not in ("", "at least 0") else ""),
    ]
