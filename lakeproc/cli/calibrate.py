"""`calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import lakeproc as lp
from lakeproc.cli import options, studies
from lakeproc.cli.printing import print_heading, print_report
from lakeproc.core.errors import InputError


def calibrate(
    preset: options.Source,
    lake: options.Lake = None,
    data: options.Data = None,
    network: options.Network = None,
    forcing: options.Forcing = None,
    max_gap: options.MaxGap = None,
    settings: options.Settings = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=LOW:HIGH]", help="Fit this, in place of the paper's choice. Repeatable."),
    ] = None,
    observations: options.Observations = None,
    steady: Annotated[bool, typer.Option("--steady", help="Fit the steady state.")] = False,
    starts: Annotated[int | None, typer.Option(help="How many points the search starts from.")] = None,
    seed: Annotated[int, typer.Option(help="Decides those points.")] = 0,
    out: options.Out = None,
    method: options.Method = None,
    step: options.Step = None,
    processes: options.Processes = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Fit parameters to observations, and print the budget."""
    own, changes = studies.simulation_in(preset, processes), options.changes_in(settings)
    module: Any = options.preset_named(preset) if own is None else studies
    ranges = options.once_each("parameter", map(_range, parameter or []))
    if not ranges and not hasattr(module, "calibrate"):
        raise InputError(
            f"{preset} has no calibration of its own. Give --parameter NAME and --observations FILE; "
            f"`lakeproc describe {preset}` lists the names."
        )
    options.check_out(
        out, overwrite, Path(preset), network, observations, Path(lake) if lake else None, *forcing or []
    )
    sim = options.simulation(
        preset, own, changes, forcing, max_gap, observations, lake=lake, data=data, network=network
    )
    options.choose_solver(sim, method, step, steady)
    if sim.observations is None:
        raise InputError("This lake has no observations to fit. Give them with --observations FILE.")
    chosen: dict[str, Any] = {"seed": seed}
    chosen |= {"solver": "steady state"} if steady else {}
    chosen |= {} if starts is None else {"starts": starts}
    fit = lp.calibrate(sim, ranges, **chosen) if ranges else module.calibrate(sim, **chosen)
    report = module.report(fit.simulation)
    if out:
        lp.save(report.result, out, overwrite)
    print_heading(sim, changes)
    print(f"\n{fit}")
    print_report(report, out)


def _range(text: str) -> tuple[str, list[str] | None]:
    name, equals, ends = text.partition("=")
    if equals and ends.count(":") != 1:
        raise InputError(
            f"--parameter takes NAME or NAME=LOW:HIGH, such as 'groundwater__share=0:0.5', not {text!r}."
        )
    return name.strip(), ends.split(":") if equals else None
