"""The file formats of other lake software, mapped to the shared names."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr


def recognise(path: Path) -> Callable[[Path, Any], xr.Dataset] | None:
    """The reader for this file's format, or None if it is an ordinary table."""
    return None
