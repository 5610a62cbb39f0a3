"""Saving a view."""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from lakeproc.core.errors import InputError


def checked_suffix(path: str | os.PathLike[str], known: Sequence[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in known:
        raise InputError(f"Cannot tell what to write to {path}. End its name in one of {', '.join(known)}.")
    return suffix


def write(path: str | os.PathLike[str], to_file: Callable[[Path], object]) -> None:
    """The file appears whole or not at all."""
    path = Path(path).expanduser()
    try:
        with tempfile.TemporaryDirectory(prefix=".lakeproc-", dir=path.parent) as folder:
            to_file(Path(folder) / path.name)
            os.replace(Path(folder) / path.name, path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose a folder that exists and is yours."
        ) from None
