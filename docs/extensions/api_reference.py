"""Writes the entries of the API reference. Autodoc and Napoleon then set their docstrings."""

import inspect
import runpy
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import lakeproc as lp
from lakeproc.presets.column import falling_creek

# A name is on the first page that lists the start of its module's name.
PAGES = {
    "models": ("lakeproc.model", "lakeproc.simulation"),
    "errors": ("lakeproc.core.errors",),
    "processes": ("lakeproc.core",),
    "files": ("lakeproc.io", "lakeproc.loading", "lakeproc.datasets"),
    "analysis": ("lakeproc.analysis",),
    "presets": ("lakeproc.presets",),
    "views": ("",),
}
MODULES = {
    "files": {"datasets": lp.datasets},
    "views": {"plot": lp.plot},
    "presets": {f"presets.{name}": getattr(lp.presets, name) for name in lp.presets.__all__}
    | {"presets.column.falling_creek": falling_creek},
}


def api(app: Sphinx, page: str, text: str, part: str) -> Iterator[str]:
    for name in lp.__all__:
        if not inspect.ismodule(value := getattr(lp, name)) and _page_of(value) == part:
            yield _entry(name, value)
    for path, module in MODULES.get(part, {}).items():
        yield f"## lp.{path}"
        yield f"```{{eval-rst}}\n.. automodule:: {module.__name__}\n   :no-index:\n```"
        yield from (_entry(f"{path}.{name}", getattr(module, name)) for name in module.__all__)
    if returned := [cls for cls in _returned_classes() if _page_of(cls) == part]:
        yield "## Objects that are returned"
        yield "You get these from functions and methods, and do not make them yourself."
        yield from (_class(f"{cls.__module__}::{cls.__name__}()") for cls in returned)


def _page_of(value: Any) -> str:
    return next(page for page, homes in PAGES.items() if value.__module__.startswith(homes))


def _returned_classes() -> list[type]:
    """Those that the check of docstrings reaches, so that it and the reference cover the same names."""
    finder = runpy.run_path(str(Path(__file__).parents[2] / "tests" / "public_names.py"))
    exported = finder["exported"]()
    return [
        each for each in finder["public"](exported).values() if inspect.isclass(each) and each not in exported
    ]


def _class(target: str) -> str:
    # Of what a class inherits, only lakeproc's own members are shown.
    foreign = "object, tuple, dict, BaseException, Model, AttrMapping, Process"
    return f"```{{eval-rst}}\n.. autoclass:: {target}\n   :members:\n   :inherited-members: {foreign}\n```"


def _entry(name: str, value: Any) -> str:
    if inspect.isclass(value):
        return _class(f"lakeproc::{name}")
    if callable(value):
        return f"```{{eval-rst}}\n.. autofunction:: lakeproc::{name}\n```"
    text = f"A `{type(value).__name__}`."
    if isinstance(value, lp.Boundary):
        terms = " and ".join(f"`{term}`" for term in (value.gain, value.loss) if term)
        text += f" Budgets count what crosses it as {terms}."
    return f"```{{eval-rst}}\n.. py:data:: {name}\n   :module: lakeproc\n\n   {text}\n```"
