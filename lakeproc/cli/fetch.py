"""`fetch`."""

import textwrap
from typing import Annotated

import typer

from lakeproc.cli import options
from lakeproc.core.errors import InputError


def fetch(
    preset: Annotated[
        str, typer.Argument(help="A preset, ntl for the North Temperate Lakes, or falling_creek.")
    ],
    lake: Annotated[str | None, typer.Option(help="Only what this lake needs.")] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A server with the same paths as GitHub's raw files.")
    ] = None,
) -> None:
    """Download a paper's inputs or the NTL lakes, and print their credit."""
    from lakeproc.io import fetch as files
    from lakeproc.io.folders import cache_folder
    from lakeproc.presets._downloads import CREDITS, HARP, downloads, is_harp

    if is_harp(preset) or is_harp(lake):
        raise InputError(HARP)
    preset = "ntl" if preset == "column" else preset  # the column preset runs on the NTL lakes
    if preset not in CREDITS:
        options.preset_named(preset)
        print(f"{preset} needs no files: its inputs are part of lakeproc.")
        return
    wanted, folder = downloads(preset, lake), cache_folder(preset)
    for paragraph in [*CREDITS[preset], *[HARP] * (preset == "mccullough2018" and lake is None)]:
        print(textwrap.fill(paragraph, 100, break_on_hyphens=False), end="\n\n", flush=True)
    for name, count in files.fetch(wanted, folder, files.GITHUB if mirror is None else mirror):
        print(f"{name}: {f'{count} downloaded' if count else 'already there'}", flush=True)
    reader = {"ntl": "lp.datasets.ntl", "falling_creek": "column.falling_creek"}.get(preset, preset)
    print(f"\nThe files are in {folder}, where {reader} finds them.")
