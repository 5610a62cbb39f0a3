"""Saves a result or a simulation as CF NetCDF, Zarr or CSV."""

import os
import shutil
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.io.results import cf
from lakeproc.io.results.atomic import put_in_place, scratch_beside, writable
from lakeproc.io.results.load import IN_MEMORY
from lakeproc.io.results.packing import packed
from lakeproc.io.results.spreadsheet import write_csv
from lakeproc.io.results.study import as_dataset
from lakeproc.simulation import Simulation


def save(result: xr.Dataset | Simulation, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write a result or a whole simulation to a file.

    If saving fails, whatever was at `path` stays as it was.

    Parameters
    ----------
    result : xarray.Dataset or Simulation
        What to save.
    path : str or path
        Where to save it. The suffix names the format. NetCDF (`.nc`) and Zarr (`.zarr`) keep everything, and
        `lp.load` gives it back. CSV (`.csv`) keeps a result's numbers and their units.
    overwrite : bool, default False
        Whether to replace what is already at `path`. Otherwise that is an error.

    Examples
    --------
    >>> import lakeproc as lp
    >>> result = lp.presets.hanson2014.example().steady_state()
    >>> lp.save(result, "trout.nc", overwrite=True)
    >>> round(lp.load("trout.nc")["doc"].item(), 2)
    2.53
    """
    if isinstance(result, Simulation):
        destination(path, overwrite)
        if Path(path).suffix.lower() == ".csv":
            raise InputError(f"A table cannot hold a simulation. End the name {path} with .nc or .zarr.")
        result = as_dataset(result)
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"lp.save takes a Dataset or a Simulation and then a path, but got a {type(result).__name__}. "
            "Give it what run() returned, or some of its variables, as in result[['doc']]."
        )
    for name, index in result.indexes.items():
        if isinstance(index, pd.MultiIndex):
            raise InputError(f"{name} is a stacked index. Save result.reset_index({name!r}), or unstack it.")
    target = destination(path, overwrite)
    with scratch_beside(target) as scratch:
        _WRITERS[Path(path).suffix.lower()](result, scratch / "new")
        put_in_place(scratch / "new", target, overwrite)


def destination(path: str | os.PathLike[str], overwrite: bool, remedy: str = "overwrite=True") -> Path:
    """Where `path` leads, if a result may be saved there."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give a path such as 'result.nc', not a {type(path).__name__}.")
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"Cannot tell the format of {path}. End the name with .nc, .zarr or .csv.")
    return writable(path, overwrite, remedy)


def _write_netcdf(result: xr.Dataset, path: Path) -> None:
    dataset = packed(result, for_netcdf=True)
    options: dict[str, Any] = {"engine": "h5netcdf", "encoding": cf.encodings(dataset)}
    # HDF5 crashes the process if a write fails, so it writes to memory, or where there is known to be room.
    if dataset.nbytes <= IN_MEMORY:
        path.write_bytes(dataset.compute().to_netcdf(**options))
    elif shutil.disk_usage(path.parent).free < dataset.nbytes:
        raise OSError(f"it may need {dataset.nbytes / 1e9:.1f} GB, which is more than is free")
    else:
        dataset.to_netcdf(path, **options)


def _write_zarr(result: xr.Dataset, path: Path) -> None:
    dataset = packed(result, for_netcdf=False)
    for variable in dataset.variables.values():
        if variable.chunks:  # Zarr needs them even, which a selection's are not
            variable.data = variable.data.rechunk(tuple(map(max, variable.chunks)))
    dataset.to_zarr(path, zarr_format=2, consolidated=True, write_empty_chunks=True)


_WRITERS = {".nc": _write_netcdf, ".zarr": _write_zarr, ".csv": write_csv}
