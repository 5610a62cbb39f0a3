"""Five published models and one of our own, each wired from library processes.

Each preset has `model`, `example()`, `simulation(...)`, `report(sim)` and `reproduce(...)`.
"""

import importlib
from types import ModuleType

__all__ = ["column", "delany2023", "hanson2004", "hanson2014", "maavara2023", "mccullough2018"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")
