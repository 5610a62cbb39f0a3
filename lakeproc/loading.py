"""`lp.load`, which joins the reader of saved files to the library of processes."""

import functools
import os
from collections.abc import Iterable, Mapping
from typing import Any

from lakeproc.core.errors import InputError
from lakeproc.io.results.load import load_dataset, refusing_damage
from lakeproc.io.results.study import SIMULATION, as_simulation

Classes = Iterable[type] | Mapping[str, type]


def load(path: str | os.PathLike[str], processes: Classes = ()) -> Any:
    """Open a result or simulation that `lp.save` wrote as NetCDF or Zarr, or that `run(store=...)` wrote.

    A file cannot make lakeproc run or import code. A run's store, and any result over 1 GB, is read lazily,
    which means that values are read from the disk only when they are needed.

    Parameters
    ----------
    path : str or path
        The file or folder.
    processes : list of classes, or dict, optional
        For a simulation, the process classes that are not part of lakeproc. They are matched by name, and
        their laws are compared with the saved ones. If two share a name, give a dictionary by the model's keys.

    Returns
    -------
    xarray.Dataset or Simulation

    Examples
    --------
    >>> import tempfile
    >>> import lakeproc as lp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lp.save(lp.presets.hanson2014.simulation(), f"{folder}/study.nc")
    ...     print(lp.load(f"{folder}/study.nc").attrs["preset"])
    hanson2014
    """
    by_key = dict(processes) if isinstance(processes, Mapping) else {}
    given: list[Any] = list(by_key.values() or processes) if isinstance(processes, Iterable) else [processes]
    if not all(isinstance(each, type) for each in given):
        raise InputError(f"`processes` is a list of classes, such as [MyDecay], not {processes!r}.")
    dataset = load_dataset(path)
    if SIMULATION not in dataset.attrs:
        return dataset
    from lakeproc.model import Model

    def find(key: str, full_name: str) -> type:
        name = full_name.rpartition(".")[2]
        if full_name.startswith("lakeproc.") and name in library_classes():
            return library_classes()[name]
        found = {by_key[key]} if key in by_key else {each for each in given if each.__name__ == name}
        if len(found) > 1:
            raise InputError(f"Several classes are called {name}. Give processes={{{key!r}: {name}, ...}}.")
        if not found:
            raise InputError(
                f"{path} uses the class {name} at {key!r}, which is not part of this lakeproc. A saved file "
                f"holds no code, so get that class from its author, and pass it in with processes=[{name}]."
            )
        return found.pop()

    with refusing_damage(path):
        return as_simulation(dataset, Model, find, path)


@functools.cache
def library_classes() -> dict[str, Any]:
    """The only classes that a file can call up by itself, by name."""
    from lakeproc import processes
    from lakeproc.core.geometry import Box, Mixing, Storage
    from lakeproc.core.pool import Pool, SedimentPool, Total

    public = [getattr(processes, name) for name in processes.__all__]
    return {cls.__name__: cls for cls in (Pool, SedimentPool, Total, Mixing, Box, Storage, *public)}
