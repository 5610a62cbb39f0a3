"""The options that commands share, and what they come to."""

import inspect
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from lakeproc import presets
from lakeproc.cli import files, studies
from lakeproc.core.errors import InputError, nearest, warn

Preset = Annotated[str, typer.Argument(help=f"One of {', '.join(presets.__all__)}.")]
Source = Annotated[
    str,
    typer.Argument(
        metavar="PRESET_OR_FILE",
        help=f"One of {', '.join(presets.__all__)}; a saved simulation; or a .py file that defines `simulation`.",
    ),
]
Processes = Annotated[
    Path | None,
    typer.Option(metavar="FILE.py", help="Run this for the classes that a saved simulation needs."),
]
Method = Annotated[str | None, typer.Option(help="The solver, such as euler, ssprk3 or adaptive.")]
Step = Annotated[str | None, typer.Option(metavar="LENGTH", help="The longest step, such as '15 min'.")]
Lake = Annotated[str | None, typer.Option(help="The lake's name.")]
Data = Annotated[Path | None, typer.Option(help="The folder that holds the lakes' folders.")]
Network = Annotated[Path | None, typer.Option(help="The file that holds a river network.")]
Forcing = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="A file of your own lake's drivers. Repeatable.")
]
MaxGap = Annotated[
    str | None, typer.Option(metavar="LENGTH", help="The longest gap to fill in --forcing, such as '90 day'.")
]
Observations = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Samples to compare with, in place of the lake's own.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. Repeatable.")
]
Engine = Annotated[str | None, typer.Option(help="auto, compiled or xsimlab.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the result as .nc, .zarr or .csv.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Let --out replace what is there.")]


def preset_named(name: str) -> ModuleType:
    if name not in presets.__all__:
        raise InputError(f"There is no preset {name!r}. {nearest(name, presets.__all__)}")
    return getattr(presets, name)


def accepted(preset: str, function: Any, **options: Any) -> dict[str, Any]:
    """The options that were given, if the preset's function takes them all."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in inspect.signature(function).parameters:
            raise InputError(f"{preset} has no use for --{name}. Leave it out.")
    return given


def once_each(option: str, given: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in given:
        if found.setdefault(name, value) != value:
            raise InputError(f"--{option} gives {name} twice, as {found[name]!r} and {value!r}. Keep one.")
    return found


def pairs(option: str, given: list[str] | None, example: str) -> dict[str, str]:
    parts = [each.partition("=") for each in given or []]
    for name, equals, _ in parts:
        if not equals:
            raise InputError(f"--{option} takes NAME=VALUE, such as {example!r}, not {name!r}.")
    return once_each(option, ((name.strip(), value.strip()) for name, _, value in parts))


def changes_in(settings: list[str] | None) -> dict[str, str]:
    return pairs("set", settings, "lake__mean_depth=12 m")


def simulation(
    preset: str,
    own: Any,
    changes: dict[str, str],
    forcing: list[Path] | None,
    max_gap: str | None = None,
    observations: Path | None = None,
    **given: Any,
) -> Any:
    """`own` is the simulation that a file holds, or None for a preset."""
    build = preset_named(preset).simulation if own is None else lambda forcing=None: own
    options = accepted(preset, build, forcing=forcing or None, **given)
    if max_gap and not forcing:
        raise InputError("--max-gap goes with --forcing. Add --forcing FILE, or leave it out.")
    samples = files.read(observations) if observations else None
    if forcing and own is not None:
        from lakeproc.engine.setup.clock import label  # not at the top, so that --help needs no NumPy

        sim = own.with_forcing(files.prepare(forcing, max_gap, own.model.structure.is_column))
        old, new = (each.forcing.indexes.get("time") for each in (own, sim))
        if old is not None and not old[[0, -1]].equals(new[[0, -1]]):
            warn(
                f"The run goes from {label(new[0])} to {label(new[-1])}, as --forcing does, and not from "
                f"{label(old[0])} to {label(old[-1])}, as {preset} does. It starts from the same initial values."
            )
    elif forcing:  # the samples go in at once, since they may supply the starting DOC
        is_column = preset_named(preset).model.structure.is_column
        lake = {
            "forcing": files.prepare(forcing, max_gap, is_column),
            "parameters": changes,
            "observations": samples,
        }
        return build(**options | lake)
    else:
        sim = build(**options)
    sim = sim.set(**changes)
    if samples is not None:
        sim.observations = samples
    return sim


def choose_solver(sim: Any, method: str | None, step: str | None, is_steady: bool = False) -> None:
    """Make --method and --step the simulation's own, so that every run of it takes them."""
    from lakeproc.simulation import Simulation

    if method is None and step is None:
        return
    if is_steady or studies.is_timeless(sim):
        raise InputError("A steady state takes no steps in time. Leave out --method and --step.")
    checked = Simulation(sim.model, method=method, step=step)
    if method is not None:
        sim.method, sim.tolerance = checked.method, sim.tolerance if method == sim.method else None
    if step is not None:
        sim.step = checked.step


def reported(
    preset: str,
    own: Any,
    changes: dict[str, str],
    engine: str | None,
    method: str | None,
    step: str | None,
    forcing: list[Path] | None,
    max_gap: str | None,
    observations: Path | None,
    **given: Any,
) -> tuple[Any, Any]:
    """A preset's or a file's simulation, and the report of its run."""
    from lakeproc.engine.solvers import STEADY

    module = preset_named(preset) if own is None else studies
    chosen = accepted(preset, module.report, engine=engine)
    if own is None:
        accepted(preset, preset_named(preset).simulation, observations=observations)
    sim = simulation(preset, own, changes, forcing, max_gap, observations, **given)
    choose_solver(sim, method, step)
    report = module.report(sim, **chosen)
    if report.result.attrs.get("method") == STEADY:  # A preset may use a steady state despite its times.
        choose_solver(sim, method, step, is_steady=True)
    return sim, report


def check_out(out: Path | None, overwrite: bool, *inputs: Path | None) -> None:
    """Refuse before the run what would be refused after it."""
    from lakeproc.io.results.save import destination

    if out is None:
        if overwrite:
            raise InputError("--overwrite goes with --out. Add --out FILE, or leave it out.")
    elif out.expanduser().resolve() in [each.expanduser().resolve() for each in inputs if each]:
        raise InputError(f"{out} is an input of this run. Choose another name for --out.")
    else:
        destination(out, overwrite, "--overwrite")
