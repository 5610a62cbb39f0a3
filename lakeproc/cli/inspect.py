"""The command that shows what was understood of a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lakeproc.cli import files, options
from lakeproc.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_LINKS = {"downstream", "downstream_id", "to_id", "toid", "tocomid", "next_down"}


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
    import lakeproc as lp

    options.check_out(out, overwrite, file)
    only = columns if columns and not any("=" in each for each in columns) else None
    given: dict[str, Any] = {
        "units": _pairs("units", units),
        "columns": only or _pairs("columns", columns),
        "where": _pairs("where", where),
        "dayfirst": dayfirst,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "timezone": timezone,
        "missing": missing,
        "censored": censored,
    }
    given = {name: value for name, value in given.items() if value is not None}
    if not _is_network(file, given.get("columns", ())):
        with files.as_options():
            data = lp.read(file, **given)
    elif only or out or given.keys() - {"units", "columns"}:
        raise InputError(f"{file} is a network, which takes only --units and --columns NAME=COLUMN.")
    else:
        with files.as_options():
            data = lp.read_network(file, **given).assign_attrs(format="river network")
    if out:
        lp.save(data, out, overwrite)
    print(_summary(data) + (f"\n\nSaved {out}" if out else ""))


def _pairs(option: str, given: list[str] | None) -> dict[str, str] | None:
    for each in given or ():
        if "=" not in each:
            raise InputError(f"--{option} takes a pair such as 'A=B', not {each!r}.")
    pairs = (each.partition("=") for each in given or ())
    return {key.strip(): value.strip() for key, _, value in pairs} or None


def _is_network(file: Path, columns: Any) -> bool:
    from lakeproc.io.headers import split_header, tidy
    from lakeproc.io.network_sources import GIS_SUFFIXES
    from lakeproc.io.nhdplus import is_nhdplus
    from lakeproc.io.tables import header_of
    from lakeproc.io.text import find_file

    if file.is_dir() or file.suffix.lower() in GIS_SUFFIXES:
        return True
    header = header_of(find_file(file))
    names = {tidy(split_header(each)[0]) for each in (*header, *columns)}
    return is_nhdplus(" ".join(header)) or bool(names & _LINKS)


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
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines = [f"{name.replace('_', ' ').capitalize()}: {value}" for name, value in facts.items()]
    return "\n".join([*lines, "", *table])
