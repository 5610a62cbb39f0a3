"""Fills each `<!-- generated: NAME -->` in a page from the library, so that the sources stay plain Markdown."""

import inspect
import re
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import lakeproc as lp
from lakeproc.core.help_text import as_written
from lakeproc.core.process import declarations
from lakeproc.core.shared import SHARED
from lakeproc.core.variables import Diagnostic, Need, Parameter

MARK = re.compile(r"^<!-- generated: (\w+) -->$", re.MULTILINE)


def contents(app: Sphinx, page: str, text: str) -> Iterator[str]:
    """The sidebar: a group for each heading of the page, with the pages that its table links to."""
    for section in text.split("\n## ")[1:]:
        if links := re.findall(r"^\| \[(.+?)\]\((.+?)\.(?:md|ipynb)\)", section, re.MULTILINE):
            entries = "\n".join(f"{title} <{target}>" for title, target in links)
            yield f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{entries}\n```"


def diagram(app: Sphinx, page: str, text: str) -> Iterator[str]:
    name = Path(page).name
    target = Path(app.outdir, "_images", f"{name}.svg")
    target.parent.mkdir(parents=True, exist_ok=True)
    getattr(lp.presets, name).model.diagram().save(target)
    address = f"../_images/{target.name}"
    yield f'<a class="diagram" href="{address}"><img src="{address}" alt="Pools and fluxes of {name}"></a>'


def catalogue(app: Sphinx, page: str, text: str) -> Iterator[str]:
    classes = sorted((getattr(lp.processes, name) for name in lp.processes.__all__), key=_module)
    for module, members in groupby(classes, _module):
        yield "## " + module.rpartition(".")[2].replace("_", " ").capitalize().replace("Doc ", "DOC ")
        yield inspect.getdoc(sys.modules[module]) or ""
        for cls in members:
            yield f"### {cls.__name__}"
            yield as_written(cls)
            base = cls.__bases__[0].__name__
            variant = f" A variant of [{base}](#{base.lower()})." if base in lp.processes.__all__ else ""
            yield f"Role: {cls.role}.{variant}"
            if rows := [_row(name, each) for name, each in declarations(cls).items()]:
                rows.sort(key=lambda row: ["parameter", "needs", "supplies"].index(row[0]))
                head = [["Kind", "Name", "Symbol", "Unit", "Default", "Meaning"], ["---"] * 6]
                yield "\n".join(f"| {' | '.join(row)} |" for row in head + rows)


def _module(cls: type) -> str:
    return cls.__module__


def _row(name: str, declared: Parameter | Need | Diagnostic) -> list[str]:
    kind = {Parameter: "parameter", Need: "needs", Diagnostic: "supplies"}[type(declared)]
    meaning, default = declared.description, getattr(declared, "default", None)
    if isinstance(declared, Need):
        name = declared.name
        notes = [
            meaning or (SHARED[name].meaning if name in SHARED else ""),
            f"in the {declared.layer}" if declared.layer else "",
            "in the row before" * declared.previous,
            "summed over the reaches upstream" * declared.upstream,
        ]
        meaning = ", ".join(filter(None, notes))
    elif isinstance(declared, Parameter) and declared.over:
        meaning += f" (a table over `{declared.over[0]}`)"
    symbol = f"${declared.symbol}$" if declared.symbol else ""
    return [kind, f"`{name}`", symbol, declared.unit, "" if default is None else f"{default:g}", meaning]


def api(app: Sphinx, page: str, text: str) -> Iterator[str]:
    groups: dict[str, list[str]] = {
        "Models and simulations": ["lakeproc.model", "lakeproc.simulation"],
        "Errors": ["lakeproc.core.errors"],
        "Declaring processes": ["lakeproc.core"],
        "Files": ["lakeproc.io"],
        "Analysis": ["lakeproc.analysis"],
        "Views": [""],
    }
    left = {name: getattr(lp, name) for name in lp.__all__}
    modules = {name: left.pop(name) for name in list(left) if inspect.ismodule(left[name])}
    for heading, homes in groups.items():
        yield f"## {heading}"
        for name in [name for name, each in left.items() if each.__module__.startswith(tuple(homes))]:
            yield _entry(name, left.pop(name))
    yield "## Wiring"
    yield "What `between`, `of` and `using` return."
    yield "```{eval-rst}\n.. autoclass:: lakeproc.core.process.Wired()\n   :members: using, consuming, producing\n```"
    modules |= {f"presets.{name}": getattr(lp.presets, name) for name in lp.presets.__all__}
    for path, module in modules.items():
        yield f"## {path}"
        yield inspect.getdoc(module) or ""
        yield from (_entry(f"{path}.{name}", getattr(module, name)) for name in module.__all__)


def _entry(name: str, value: Any) -> str:
    if inspect.isclass(value):
        directive = f".. autoclass:: lakeproc::{name}\n   :members:"
        if issubclass(value, lp.Process):
            directive += "\n   :undoc-members:\n   :inherited-members: Process\n   :exclude-members: role"
    elif callable(value):
        directive = f".. autofunction:: lakeproc::{name}"
    else:
        directive = f".. py:data:: {name}\n   :module: lakeproc\n\n   A `{type(value).__name__}`."
    return f"```{{eval-rst}}\n{directive}\n```"


WRITERS = {writer.__name__: writer for writer in (contents, diagram, catalogue, api)}


def fill(app: Sphinx, page: str, source: list[str]) -> None:
    text = source[0]
    if MARK.search(text):
        app.env.note_reread()  # the library may change while the page does not
        source[0] = MARK.sub(lambda mark: "\n\n".join(WRITERS[mark[1]](app, page, text)), text)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", fill)
    return {"parallel_read_safe": True}
