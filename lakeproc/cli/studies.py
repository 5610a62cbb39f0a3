"""A user's own simulation, from a saved file or a Python file, where a command would take a preset."""

import os
import runpy
import sys
from pathlib import Path
from typing import Any

import lakeproc as lp
from lakeproc import presets
from lakeproc.cli import files
from lakeproc.core.errors import InputError, nearest

_WORDINGS = ((r"processes=\[\w+\]", "--processes FILE.py"),)


def is_file(source: str) -> bool:
    """Whether an argument names a file. A preset's name means the preset, even if a file has that name."""
    return source not in presets.__all__ and os.path.exists(os.path.expanduser(source))


def opened(source: str, processes: Path | None) -> Any:
    """The simulation or result that a file holds, or None for a preset."""
    if source not in presets.__all__ and not is_file(source):
        raise InputError(f"There is no preset or file {source!r}. {nearest(source, presets.__all__)}")
    is_python = Path(source).suffix.lower() == ".py"
    if processes and (is_python or not is_file(source)):
        raise InputError("--processes goes with a saved simulation. Leave it out.")
    if not is_file(source):
        return None
    if is_python:
        found = _names_in(Path(source)).get("simulation")
        sim = found() if callable(found) else found
        if not isinstance(sim, lp.Simulation):
            raise InputError(
                f"{source} must define `simulation`: an lp.Simulation, or a function that returns one."
            )
        return sim
    names = _names_in(processes) if processes else {}
    classes = [each for each in names.values() if isinstance(each, type)]
    with files.as_options(_WORDINGS):
        return lp.load(source, [each for each in classes if not each.__module__.startswith("lakeproc.")])


def simulation_in(source: str, processes: Path | None) -> Any:
    """The simulation that a file holds, or None for a preset."""
    found = opened(source, processes)
    if not (found is None or isinstance(found, lp.Simulation)):
        raise InputError(
            f"{source} is a finished result, which only `lakeproc report` takes. "
            "Save the simulation itself, with lp.save(sim, path)."
        )
    return found


def _names_in(file: Path) -> dict[str, Any]:
    """Run the user's Python file, and return the names that it defines. It can import the files beside it."""
    path = file.expanduser().resolve()
    if not (path.is_file() and path.suffix.lower() == ".py"):
        raise InputError(f"There is no Python file {file}. Check the path.")
    sys.path.insert(0, str(path.parent))
    return runpy.run_path(str(path), run_name="__study__")


def is_timeless(sim: Any) -> bool:
    from lakeproc.simulation import inputs_of

    return inputs_of(sim).times is None and not sim.duration


def report(sim: Any, engine: str = "auto") -> Any:
    """Run any simulation, or solve it if it has no times, and tabulate its budgets and its fit."""
    from lakeproc.analysis.origins import untraced
    from lakeproc.presets._common import Report

    result = sim.steady_state(engine=engine) if is_timeless(sim) else sim.run(engine=engine)
    tables = {}
    pools = result.filter_by_attrs(role="pool").values()
    for substance in dict.fromkeys(each.attrs["substance"] for each in pools):
        terms = lp.budget(untraced(result), substance=substance).drop_dims("process").reset_coords(drop=True)
        unit = next(iter(terms.values())).attrs["units"]
        table = terms.to_dataframe() if terms.dims else terms.to_pandas().to_frame("model")
        tables[f"Budget of {substance} ({unit})"] = table
    if sim.observations is not None:
        tables["Fit to observations"] = lp.score(result, sim.observations)
    return Report(tables, result)
