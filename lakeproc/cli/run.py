"""`run` and `reproduce`."""

from pathlib import Path

import lakeproc as lp
from lakeproc.cli import options
from lakeproc.cli.printing import print_heading, print_report


def run(
    preset: options.Preset,
    lake: options.Lake = None,
    data: options.Data = None,
    network: options.Network = None,
    forcing: options.Forcing = None,
    max_gap: options.MaxGap = None,
    observations: options.Observations = None,
    settings: options.Settings = None,
    engine: options.Engine = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Run a published model, and print its budget and fit."""
    options.preset_named(preset)
    changes = options.changes_in(settings)
    options.check_out(out, overwrite, network, observations, Path(lake) if lake else None, *forcing or [])
    sim, report = options.reported(
        preset, changes, engine, forcing, max_gap, observations, lake=lake, data=data, network=network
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
