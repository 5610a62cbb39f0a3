"""Writes a file or folder under another name, and puts it in place only when it is whole."""

import contextlib
import ctypes
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from lakeproc.core.errors import InputError

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@contextlib.contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """A folder on the same disk as `path`. Faults of the disk become errors that name `path`."""
    try:
        with tempfile.TemporaryDirectory(prefix=".lakeproc-", dir=path.parent) as folder:
            yield Path(folder)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place, or make room there."
        ) from None


def writable(path: str | os.PathLike[str], overwrite: bool, remedy: str) -> Path:
    """Where `path` leads, if a file or Zarr folder may be put there. `remedy` is how to allow overwriting."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Make it first.")
    with scratch_beside(target):  # which proves that the folder can be written to
        if not target.exists():
            return target
        as_zarr = Path(path).suffix.lower() == ".zarr"
        is_zarr = any((target / name).is_file() for name in (".zgroup", "zarr.json"))
        if not (is_zarr if as_zarr else target.is_file()):
            kind = "Zarr folder" if as_zarr else "file"
            raise InputError(f"{path} exists and is no {kind}, so it is never replaced. Choose another name.")
    if not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or replace it with {remedy}.")
    if not os.access(target, os.W_OK):
        raise InputError(f"{path} is read-only. Choose another name.")
    return target


def put_in_place(new: Path, path: Path, overwrite: bool) -> None:
    """Raises FileExistsError if `path` has appeared meanwhile and may not be overwritten."""
    if new.is_file():
        with new.open("rb+") as file:
            os.fsync(file.fileno())
        if not overwrite:
            # A link cannot replace anything, but not every disk has links.
            with contextlib.suppress(OSError):
                os.link(new, path)
                return
    if path.exists() and not overwrite:
        raise FileExistsError("something else has just made it")
    if not (new.is_dir() and path.exists()):
        os.replace(new, path)
    elif not _exchanged(new, path):
        # Outside the scratch folder, so that it outlives a failure to put it back.
        old = path.with_name(f"{path.name}{new.parent.name}")
        try:
            path.rename(old)
            new.rename(path)
        finally:
            if not path.exists():
                old.rename(path)
        shutil.rmtree(old, ignore_errors=True)


def _exchanged(one: Path, other: Path) -> bool:
    """Swap two folders in one step, which only Linux can, and not on every disk."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return rename is not None and not rename(
        _AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE
    )
