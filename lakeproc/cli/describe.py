"""`list` and `describe`."""

import inspect
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import lakeproc as lp
from lakeproc import presets
from lakeproc.cli import studies
from lakeproc.cli.printing import aligned
from lakeproc.core.errors import InputError, nearest


def list_all() -> None:
    """List the presets and the processes."""
    _print_table("Presets", [(name, _summary(getattr(presets, name))) for name in presets.__all__])
    _print_table("Processes", [(name, _summary(each)) for name, each in _processes().items()])
    print("`lakeproc describe NAME` tells more.")


def describe(
    name: Annotated[
        str, typer.Argument(help="A preset or a process, as `list` names it, or a file that `run` takes.")
    ],
    own_classes: Annotated[
        Path | None, typer.Option("--processes", metavar="FILE.py", help="As for `run`.")
    ] = None,
) -> None:
    """Show the parameters and drivers of a preset, a process or a simulation in a file."""
    processes = _processes()
    known = {each.lower(): each for each in [*presets.__all__, *processes]}
    found = known.get(name.lower())
    if own_classes or (found is None and studies.is_file(name)):
        _describe_simulation(studies.simulation_in(name, own_classes), name, "Values are those of the file.")
    elif found is None:
        raise InputError(
            f"There is no preset or process {name!r}. {nearest(name, known.values())} `lakeproc list` shows all."
            " There is no file of that name either."
        )
    elif found in processes:
        print(found, inspect.getdoc(processes[found]), sep="\n")
    else:
        module = getattr(presets, found)
        note = f"Values are those of the example: {_summary(module.example)}"
        _describe_simulation(module.example(), _summary(module), note)


def _processes() -> dict[str, type]:
    members = sorted(vars(lp.processes).items())
    return {name: each for name, each in members if isinstance(each, type) and issubclass(each, lp.Process)}


def _summary(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").partition("\n")[0]


def _describe_simulation(sim: Any, title: str, note: str) -> None:
    from lakeproc.engine.setup.clock import SUPPLIED

    print(title, repr(sim.model).partition("\ndrivers")[0].partition("\n")[2], "", sep="\n")
    values, forcing = sim.parameters, sim.forcing
    rows: dict[bool, list[tuple[str, ...]]] = {False: [], True: []}
    for name, spec in sim.model.structure.inputs.items():
        if spec.ref in sim.model.check.used and name not in SUPPLIED:
            shown = "over time" if name in forcing else _value(values.get(name))
            rows[spec.is_driver].append((name, spec.unit, shown, spec.description))
    print(f"{note}\n")
    _print_table("Parameters", rows[False], ("name", "unit", "value", ""))
    _print_table("Drivers", rows[True], ("name", "unit", "value", ""))


def _value(value: Any) -> str:
    if dims := getattr(value, "dims", ()):
        return f"over {', '.join(dims)}"
    return "required" if value is None else f"{float(value):g}"


def _print_table(title: str, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
    if lines := list(dict.fromkeys(rows)):
        print(title, *aligned([header, *lines] if header else lines), sep="\n    ", end="\n\n")
