"""Carbon and oxygen in lakes and river networks, composed from unit-checked processes."""

import importlib
from typing import TYPE_CHECKING, Any

from lakeproc import _imports

__version__ = "0.1.0"

# Names load on first use, so that the command line can print its help at once.
_PUBLIC = {
    "core.errors": ["InputError", "LakeprocError", "LakeprocWarning", "ModelError", "SolverError", "UnitError"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name in ("processes", "presets"):
        return importlib.import_module(f"lakeproc.{name}")
    if name not in _HOME:
        raise AttributeError(f"module 'lakeproc' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"lakeproc.{_HOME[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "presets", "processes"]


_imports.install()
