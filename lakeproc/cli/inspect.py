"""The command that shows what was understood of a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import lakeproc as lp
from lakeproc.cli import files, options
from lakeproc.cli.printing import aligned
from lakeproc.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=text)


def inspect_file(
    file: Annotated[Path, typer.Argument(help="Measurements, or a river network.")],
    units: Annotated[list[str] | None, _option("units", "COLUMN=UNIT", "A unit that a header lacks.")] = None,
    columns: Annotated[
        list[str] | None, _option("columns", "[NAME=]COLUMN", "What a column is, or one of the only to read.")
    ] = None,
    where: Annotated[list[str] | None, _option("where", "COLUMN=VALUE", "The rows to keep.")] = None,
    dayfirst: Annotated[
        bool | None, typer.Option("--dayfirst/--monthfirst", help="The order in 03/04/2020.")
    ] = None,
    yearfirst: Annotated[bool, typer.Option("--yearfirst", help="21/05/30 is in 2021.")] = False,
    time_units: Annotated[
        str | None, _option("time-units", "UNITS", "What times count, such as 'days since 1981-01-01'.")
    ] = None,
    decimal: Annotated[str | None, _option("decimal", "MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, _option("encoding", "NAME", "The code page, such as cp1251.")] = None,
    sheet: Annotated[str | None, _option("sheet", "NAME", "The workbook's sheet.")] = None,
    timezone: Annotated[str | None, _option("timezone", "ZONE", "Such as America/Chicago.")] = None,
    missing: Annotated[list[str] | None, _option("missing", "CODE", "A code for a missing value.")] = None,
    censored: Annotated[
        str | None, _option("censored", "RULE", "What <0.5 becomes: missing, zero, half or limit.")
    ] = None,
    out: Annotated[
        Path | None, _option("out", "FILE", "Save what was read, for --forcing or --observations.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Show what is understood of a file: its format, times, variables and units."""
    from lakeproc.io.networks.read import is_network

    options.check_out(out, overwrite, file)
    only = columns if columns and not any("=" in each for each in columns) else None
    given: dict[str, Any] = {
        "units": options.pairs("units", units, "DOC=mg/L") or None,
        "columns": only or options.pairs("columns", columns, "doc=NPOC") or None,
        "where": options.pairs("where", where, "Lake=Trout") or None,
        "dayfirst": dayfirst,
        "yearfirst": yearfirst or None,
        "time_units": time_units,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "timezone": timezone,
        "missing": missing,
        "censored": censored,
    }
    given = {name: value for name, value in given.items() if value is not None}
    network = is_network(file, given.get("columns", ()))
    if network and (only or out or given.keys() - {"units", "columns"}):
        raise InputError(f"{file} is a network, which takes only --units and --columns NAME=COLUMN.")
    with files.as_options():
        if network:
            data = lp.read_network(file, **given).assign_attrs(format="river network")
        else:
            data = lp.read(file, **given)
    if out:
        lp.save(data, out, overwrite)
    print(_summary(data) + (f"\n\nSaved {out}" if out else ""))


def _summary(data: "xr.Dataset") -> str:
    import numpy as np

    facts = {name: data.attrs[name] for name in ("format", "rows") if name in data.attrs}
    if "reach" in data.sizes:
        facts["reaches"] = data.sizes["reach"]
    if data.sizes.get("time"):
        times = data.indexes["time"]
        facts["times"] = f"{times.nunique()}, from {times.min()} to {times.max()}"
    if "depth" in data.coords:
        depths = np.atleast_1d(data["depth"].values)
        facts["depths"] = f"{depths.size}, from {depths.min():g} to {depths.max():g} m"
    facts |= {
        name: data.attrs[name] for name in ("timezone", "left_out", "stand_ins") if data.attrs.get(name)
    }
    rows = [["variable", "column", "unit", "count", "missing", "mean", "notes"]]
    for name, variable in data.data_vars.items():
        if variable.dtype.kind in "biuf" and name != "downstream":
            attrs, values = variable.attrs, variable.values[variable.notnull().values]
            notes = [attrs.get("missing_codes"), attrs.get("censored") and f"censored: {attrs['censored']}"]
            rows.append(
                [
                    str(name),
                    attrs.get("source_column", ""),
                    attrs.get("units", ""),
                    str(values.size),
                    str(attrs.get("missing", variable.size - values.size)),
                    f"{values.mean():.8g}" if values.size else "",
                    ", ".join(filter(None, notes)),
                ]
            )
    lines = [f"{name.replace('_', ' ').capitalize()}: {value}" for name, value in facts.items()]
    return "\n".join([*lines, "", *aligned(rows)])
