"""Saving a view."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from lakeproc.core.errors import InputError
from lakeproc.io.results.atomic import put_in_place, scratch_beside


def checked_suffix(path: str | os.PathLike[str], known: Sequence[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in known:
        raise InputError(f"Cannot tell what to write to {path}. End its name in one of {', '.join(known)}.")
    return suffix


def write(path: str | os.PathLike[str], to_file: Callable[[Path], object]) -> None:
    """The file appears whole or not at all."""
    path = Path(path).expanduser()
    with scratch_beside(path) as folder:
        to_file(folder / path.name)
        put_in_place(folder / path.name, path, overwrite=True)
