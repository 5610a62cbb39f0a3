"""`report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import lakeproc as lp
from lakeproc.cli import files, options, studies
from lakeproc.core.errors import InputError


def report(
    source: Annotated[
        str,
        typer.Argument(metavar="PRESET_OR_FILE", help="What `run` takes, or a result saved as .nc or .zarr."),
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
    method: options.Method = None,
    step: options.Step = None,
    processes: options.Processes = None,
    overwrite: options.Overwrite = False,
    interactive: Annotated[
        bool, typer.Option("--interactive", help="Let the model run in the page, with sliders and menus.")
    ] = False,
) -> None:
    """Write one offline page with a model's diagram, plots, budget and equations."""
    from lakeproc.io.results.atomic import put_in_place, scratch_beside, writable
    from lakeproc.views.pages.report import page

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page. End the name {out} with .html.")
    target = writable(out, overwrite, "--overwrite")
    own = studies.opened(source, processes)
    if interactive:
        _check_interactive(source, own, engine)
    if own is None or isinstance(own, lp.Simulation):
        changes = options.changes_in(settings)
        sim, tables = options.reported(
            source,
            own,
            changes,
            engine,
            method,
            step,
            forcing,
            max_gap,
            observations,
            lake=lake,
            data=data,
            network=network,
        )
        title = ", ".join([Path(source).name, *(f"{name} = {value}" for name, value in changes.items())])
        if interactive:
            text = _interactive_page(sim, tables.result, title)
        else:
            text = page(sim.model, tables.result, title, sim.observations, tables, sim=sim)
    else:
        from lakeproc.cli.rebuild import rebuilt

        given: dict[str, object] = {
            "lake": lake,
            "data": data,
            "network": network,
            "forcing": forcing,
            "set": settings,
        }
        given |= {
            "engine": engine,
            "max-gap": max_gap,
            "method": method,
            "step": step,
            "processes": processes,
        }
        for name, value in given.items():
            if value:
                raise InputError(
                    f"{source} is a finished result, so --{name} cannot change it. Leave it out."
                )
        model, unknown = rebuilt(own, source)
        samples = files.read(observations) if observations else None
        text = page(model, own, Path(source).name, samples, unknown=unknown)
    with scratch_beside(target) as scratch:
        (scratch / "new").write_text(text, encoding="utf-8", errors="replace")
        put_in_place(scratch / "new", target, overwrite)
    print(f"Saved {out}")


def _check_interactive(source: str, own: Any, engine: str | None) -> None:
    """Refuse before the run what would be refused after it."""
    from lakeproc.views.pages.refusals import check_model

    if engine:
        raise InputError("With --interactive, the model runs in the browser. Leave out --engine.")
    if not (own is None or isinstance(own, lp.Simulation)):
        raise InputError(
            f"{source} is a finished result, which cannot be run again. Leave out --interactive, "
            "or save the simulation itself with lp.save(sim, path)."
        )
    check_model((options.preset_named(source) if own is None else own).model)


def _interactive_page(sim: Any, result: Any, title: str) -> str:
    """It shows the steady state if the report's `result` is one."""
    from lakeproc.engine.solvers import STEADY
    from lakeproc.views.pages import saved_page
    from lakeproc.views.pages.offer import Offer

    if "lake" in result.dims:
        raise InputError(f"A page runs one lake. Choose it, as in --lake {result['lake'].values[0]}.")
    return saved_page.page(Offer(sim, steady=result.attrs.get("method") == STEADY), title)
