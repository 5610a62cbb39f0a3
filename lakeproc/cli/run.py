"""`run` and `reproduce`."""

from pathlib import Path

import lakeproc as lp
from lakeproc.cli import options, studies
from lakeproc.cli.printing import print_heading, print_report


def run(
    preset: options.Source,
    lake: options.Lake = None,
    data: options.Data = None,
    network: options.Network = None,
    forcing: options.Forcing = None,
    max_gap: options.MaxGap = None,
    observations: options.Observations = None,
    settings: options.Settings = None,
    engine: options.Engine = None,
    out: options.Out = None,
    method: options.Method = None,
    step: options.Step = None,
    processes: options.Processes = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Run a published model or your own, and print its budget and fit."""
    own = studies.simulation_in(preset, processes)
    changes = options.changes_in(settings)
    options.check_out(
        out, overwrite, Path(preset), network, observations, Path(lake) if lake else None, *forcing or []
    )
    sim, report = options.reported(
        preset,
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
    if out:  # first, so that a closed pipe does not cost the result
        lp.save(report.result, out, overwrite)
    print_heading(sim, changes)
    print_report(report, out)


def reproduce(preset: options.Preset, data: options.Data = None) -> None:
    """Print a paper's figures beside the computed ones."""
    module = options.preset_named(preset)
    table = module.reproduce(**options.accepted(preset, module.reproduce, data=data))
    lines = table.drop(columns="note").to_string(float_format="{:z.4g}".format, na_rep="").splitlines()
    # pandas would push the notes to the right, as far as the longest reaches.
    notes = ["note", *[""] * (len(lines) - len(table) - 1), *table["note"]]
    for line, note in zip(lines, notes, strict=True):
        print(f"{line}  {note}".rstrip())
