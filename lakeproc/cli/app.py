"""The commands."""

import inspect
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from lakeproc import presets
from lakeproc.core.errors import InputError, nearest

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


@app.callback()
def lakeproc() -> None:
    """Carbon and oxygen models of lakes and river networks."""


def _preset(name: str) -> ModuleType:
    if name not in presets.__all__:
        raise InputError(f"There is no preset {name!r}. {nearest(name, presets.__all__)}")
    return getattr(presets, name)


def _accepted(preset: str, function: Any, **options: Any) -> dict[str, Any]:
    """The options that were given, if the preset's function takes them all."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        try:
            inspect.signature(function).bind_partial(**{name: None})
        except TypeError:
            raise InputError(f"{preset} has no use for --{name}. Leave it out.") from None
    return given


def _settings(settings: list[str]) -> dict[str, str]:
    for setting in settings:
        if "=" not in setting:
            raise InputError(f"--set takes NAME=VALUE, such as 'lake__mean_depth=12 m', not {setting!r}.")
    return {
        name.strip(): value.strip() for name, _, value in (setting.partition("=") for setting in settings)
    }


@app.command()
def run(
    preset: Annotated[str, typer.Argument(help=f"One of {', '.join(presets.__all__)}.")],
    lake: Annotated[str | None, typer.Option(help="The lake's name.")] = None,
    data: Annotated[Path | None, typer.Option(help="The folder that holds the lakes' folders.")] = None,
    network: Annotated[Path | None, typer.Option(help="The file that holds a river network.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter.")
    ] = None,
    engine: Annotated[str | None, typer.Option(help="auto, compiled or xsimlab.")] = None,
) -> None:
    """Run a published model, and print its budget and fit."""
    module, changes = _preset(preset), _settings(settings or [])
    options = _accepted(preset, module.simulation, lake=lake, data=data, network=network)
    sim = module.simulation(**options).set(**changes)
    tables = module.report(sim, **_accepted(preset, module.report, engine=engine))
    labels = [str(value) for name, value in sim.attrs.items() if name != "stand_ins"]
    print(", ".join([*labels, *(f"{name} = {value}" for name, value in changes.items())]))
    if stand_ins := sim.attrs.get("stand_ins"):
        print("\nStand-ins, not the authors' values", *stand_ins.split("; "), sep="\n  ")
    for title, table in tables.items():
        print(f"\n{title}\n{table.to_string(float_format=_rounded, na_rep='')}")


def _rounded(number: float) -> str:
    return f"{number:z.3f}" if abs(number) < 1 else f"{number:.2f}"
