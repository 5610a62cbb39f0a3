"""Opens what `lp.save` or `run(store=...)` wrote. No code is run or imported on a file's word."""

import contextlib
import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError, LakeprocError
from lakeproc.engine.execution.store import FORMAT, PROGRESS
from lakeproc.io.results.packing import unpacked
from lakeproc.io.results.study import SIMULATION_FORMAT

IN_MEMORY = 1e9  # bytes
_HDF5 = b"\x89HDF"
# A Zarr array names its own codecs, and `pickle` is one.
_CODECS = {"blosc", "gzip", "lz4", "vlen-utf8", "zlib", "zstd"}


def load_dataset(path: str | os.PathLike[str]) -> xr.Dataset:
    """A run's store, and any result over 1 GB, is read lazily."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"lp.load takes a path such as 'result.nc', not a {type(path).__name__}.")
    place = Path(path).expanduser()
    with refusing_damage(place):
        return _zarr(place) if place.is_dir() else _netcdf(place)


@contextlib.contextmanager
def refusing_damage(path: object) -> Iterator[None]:
    try:
        yield
    except LakeprocError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(
            f"Cannot load {path}: it is damaged, changed or unreadable ({error!r}). Copy or save it again."
        ) from None


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} is not a NetCDF or Zarr result that lakeproc saved. Open tables and other data with lp.read."
    )


def _check_version(path: Path, attrs: Mapping[Any, Any]) -> None:
    version = attrs.get(FORMAT)
    if not isinstance(version, int | np.integer) or version < 1:
        raise _foreign(path)
    if version > SIMULATION_FORMAT:
        raise InputError(
            f"{path} has format version {version}, and this lakeproc reads up to {SIMULATION_FORMAT}. "
            "Upgrade lakeproc."
        )


def _netcdf(path: Path) -> xr.Dataset:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    with path.open("rb") as file:
        if file.read(len(_HDF5)) != _HDF5:
            raise _foreign(path)
    import h5py

    with h5py.File(path, "r") as file:
        _check_version(path, {FORMAT: np.ravel(file.attrs.get(FORMAT))[0]})
    with xr.open_dataset(path, engine="h5netcdf") as dataset:
        return _opened(dataset)


def _opened(dataset: xr.Dataset) -> xr.Dataset:
    return unpacked(dataset.load() if dataset.nbytes <= IN_MEMORY else dataset.chunk("auto"))


def _json(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes()) if path.is_file() else {}


def _zarr(path: Path) -> xr.Dataset:
    if parts := sorted(path.glob(f"*/{PROGRESS}")):
        raise InputError(
            f"{path} holds several runs, such as {parts[0].parent.name}. Load one of them. If they are a "
            "sweep's variants, call lp.sweep again with this store: it joins them without running them again."
        )
    is_run = (path / PROGRESS).is_dir()
    attrs = _json(path / ".zattrs")
    if FORMAT in attrs or not is_run:
        _check_version(path, attrs)
    if is_run and not _json(path / PROGRESS / "blocks" / ".zattrs").get("finished"):
        raise InputError(
            f"The run in {path} is unfinished. Make the same call again, with store={str(path)!r}, to resume it."
        )
    for folder in path.iterdir():
        if array := _json(folder / ".zarray"):
            _check_array(folder, array)
    # Not from the consolidated metadata, which could name other codecs than those just checked.
    options: dict[str, Any] = {"zarr_format": 2, "consolidated": False}
    if is_run:
        return xr.open_zarr(path, decode_timedelta=False, **options)
    return _opened(xr.open_zarr(path, chunks=None, **options))


def _check_array(folder: Path, array: Mapping[str, Any]) -> None:
    for codec in filter(None, [array.get("compressor"), *(array.get("filters") or [])]):
        if codec["id"] not in _CODECS:
            raise InputError(
                f"{folder} asks for the codec {codec['id']!r}, which lakeproc never writes and which could "
                "run code. Get the result again from a source that you trust."
            )
    # Zarr would read an absent chunk as missing values.
    expected = math.prod(-(-size // each) for size, each in zip(array["shape"], array["chunks"], strict=True))
    found = sum(each.name.replace(".", "").isdigit() for each in folder.iterdir())
    if found < expected:
        raise InputError(
            f"{folder} lacks {expected - found} of its {expected} chunks. Copy or save it again."
        )
