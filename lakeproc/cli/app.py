"""The list of commands."""

from typing import Annotated

import typer

from lakeproc import __version__
from lakeproc.cli import calibrate, describe, fetch, inspect, report, run

app = typer.Typer(
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lakeproc {__version__}")
        raise typer.Exit


@app.callback()
def lakeproc(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Carbon and oxygen models of lakes and river networks."""


app.command("list")(describe.list_all)
app.command()(describe.describe)
app.command("inspect")(inspect.inspect_file)
app.command()(fetch.fetch)
app.command()(run.run)
app.command()(calibrate.calibrate)
app.command()(run.reproduce)
app.command()(report.report)
