"""Optional dependencies."""

import importlib
from types import ModuleType

from lakeproc.core.errors import LakeprocError


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise LakeprocError(
            f"This needs {module}, which cannot be imported ({error}). "
            f'Install it with: pip install "lakeproc[{extra}]"'
        ) from error
