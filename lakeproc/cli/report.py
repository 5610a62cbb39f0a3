"""`report`."""

import os
from pathlib import Path
from typing import Annotated

import typer

import lakeproc as lp
from lakeproc import presets
from lakeproc.cli import files, options
from lakeproc.core.errors import InputError, nearest


def report(
    source: Annotated[
        str, typer.Argument(metavar="PRESET_OR_FILE", help="A preset, or a result saved as .nc or .zarr.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    lake: options.Lake = None,
    data: options.Data = None,
    network: options.Network = None,
    forcing: options.Forcing = None,
    max_gap: options.MaxGap = None,
    observations: options.Observations = None,
    settings: options.Settings = None,
    engine: options.Engine = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write one offline page with a model's diagram, plots, budget and equations."""
    from lakeproc.io.results.atomic import put_in_place, scratch_beside, writable
    from lakeproc.views.pages.report import page

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page. End the name {out} with .html.")
    target = writable(out, overwrite, "--overwrite")
    if source in presets.__all__:
        changes = options.changes_in(settings)
        sim, tables = options.reported(
            source, changes, engine, forcing, max_gap, observations, lake=lake, data=data, network=network
        )
        title = ", ".join([source, *(f"{name} = {value}" for name, value in changes.items())])
        text = page(sim.model, tables.result, title, sim.observations, tables)
    elif os.path.exists(os.path.expanduser(source)):
        from lakeproc.cli.rebuild import rebuilt

        given = {"lake": lake, "data": data, "network": network, "forcing": forcing, "set": settings}
        for name, value in (given | {"engine": engine, "max-gap": max_gap}).items():
            if value:
                raise InputError(
                    f"{source} is a finished result, so --{name} cannot change it. Leave it out."
                )
        result = lp.load(source)
        model, unknown = rebuilt(result, source)
        samples = files.read(observations) if observations else None
        text = page(model, result, Path(source).name, samples, unknown=unknown)
    else:
        raise InputError(f"There is no preset or file {source!r}. {nearest(source, presets.__all__)}")
    with scratch_beside(target) as scratch:
        (scratch / "new").write_text(text, encoding="utf-8", errors="replace")
        put_in_place(scratch / "new", target, overwrite)
    print(f"Saved {out}")
