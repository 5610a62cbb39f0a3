"""A river network from NHDPlus or from a plain table."""

import gzip
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, UnitError
from lakeproc.core.units import convert, split
from lakeproc.engine.setup.reaches import positions, sweep_order
from lakeproc.io.networks import gaps, nhdplus
from lakeproc.io.networks.sources import (
    ENDS,
    GIS_SUFFIXES,
    Source,
    from_frame,
    from_layer,
    from_text,
    layers,
    some,
)
from lakeproc.io.networks.user_tables import CHANNEL, DOWNSTREAM, UNITS, Headers, join_table, read_plain
from lakeproc.io.tables.headers import split_header, tidy
from lakeproc.io.tables.table import header_of
from lakeproc.io.tables.text import find_file

Tables: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Sequence[str | os.PathLike[str] | pd.DataFrame]
_TEXT = r"\.(csv|tsv|txt)(\.gz)?"


def read_network(
    path: Tables,
    *,
    join: Tables = (),
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    runoff: Any = None,
    velocity: Any = None,
    lake_depth: Any = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read a network of rivers and lakes from NHDPlus or from a plain table.

    Where the source has no flow, speed or lake volume, a stand-in is used and listed in `attrs["stand_ins"]`.
    Replace it with a joined table, or with `runoff`, `velocity` or `lake_depth`.

    Parameters
    ----------
    path : str, path, pandas.DataFrame or list
        NHDPlus V2 or HR, as a GeoPackage, a file geodatabase, a shapefile, a CSV table, or a list or folder
        of tables. Or a plain table, as a file or a DataFrame, with each reach's id, downstream id, length and
        flow.
    join : str, path, pandas.DataFrame or list, optional
        Your own tables, which are added by id. They may hold flow quantiles, temperatures, wetland shares, or
        any column with a unit.
    units : dict, optional
        The units that the headers lack, such as `{"length": "km"}`.
    columns : dict, optional
        What your columns are, such as `{"id": "HYRIV_ID"}`.
    runoff : str, optional
        The flow per area of land, such as "400 mm/year", for reaches that have no flow.
    velocity : str, optional
        The speed of the water, such as "0.3 m/s", for reaches that have none.
    lake_depth : str, optional
        The mean depth, such as "3 m", for lakes that lack a volume or an area.
    encoding : str, optional
        The code page of text files, such as "cp1251".

    Returns
    -------
    xarray.Dataset
        The network over `reach`, with each reach before the one that it flows into.

    Examples
    --------
    Two streams join to form a third.

    >>> import pandas as pd
    >>> import lakeproc as lp
    >>> table = pd.DataFrame(
    ...     {"id": [1, 2, 3], "downstream": [3, 3, 0], "length (km)": [2, 1, 4], "flow (m3/s)": [1, 2, 3]}
    ... )
    >>> lp.read_network(table, velocity="0.3 m/s")["stream_order"].values
    array([1, 1, 2])
    """
    runoff = _positive("runoff", runoff, "m3/s/km2")
    velocity, lake_depth = _positive("velocity", velocity, "m/s"), _positive("lake_depth", lake_depth, "m")
    headers = Headers(columns or {}, units or {})
    plain = bool({"downstream", "downstream_id"} & set(headers.columns))
    tables = [table for item in _listed(path) for table in _open(item, plain, not _is_list(path), encoding)]
    if not tables:
        raise InputError("No table was given. Give the path of a network.")
    owner = tables[0].name
    native = not plain and any(nhdplus.is_nhdplus(" ".join(table.columns)) for table in tables)
    others: dict[str, xr.DataArray] = {}
    if native:
        if foreign := [table.name for table in tables if not nhdplus.is_nhdplus(" ".join(table.columns))]:
            raise InputError(f"{some(foreign)} is no table of NHDPlus. Pass your own tables to `join`.")
        reaches = nhdplus.read_nhdplus(tables)
    elif len(tables) > 1:
        raise InputError(f"Give one plain network, not {some([t.name for t in tables])}. `join` adds others.")
    else:
        reaches, others = read_plain(tables[0], headers)
    crs, volumes = reaches.attrs.pop("crs"), reaches.attrs.pop("volumes", None)
    reaches = reaches.reindex(columns=reaches.columns.union(CHANNEL, sort=False))
    following = _link(reaches, owner)
    reaches = reaches.iloc[sweep_order(following, reaches.index, owner)].copy()

    for item in _listed(join):
        table = (
            from_frame(item, "The joined table")
            if isinstance(item, pd.DataFrame)
            else from_text(item, None, encoding)
        )
        added = join_table(reaches, table, headers)
        if twice := sorted(added.keys() & others.keys()):
            raise InputError(f"{table.name} gives {some(twice)}, as another table does. Keep one.")
        others |= added
    headers.check_all_used()
    others = {
        name: values.sel(reach=reaches.index.to_numpy()) if "reach" in values.dims else values
        for name, values in others.items()
    }

    gaps.refuse(~(reaches["length"] > 0), owner, "has no length above 0. Give it one.")
    gaps.fill_from_upstream(reaches, positions(reaches.index, reaches["downstream"].to_numpy(), owner))
    notes = [*gaps.fill_flow(reaches, runoff or (gaps.RUNOFF if native else None), owner)]
    flow = reaches["mean_discharge"]
    if "outflow_discharge" in others:  # A reach that is dry on average may run in a flood.
        scenarios = others["outflow_discharge"]
        flow = flow.where(flow > 0, scenarios.max([dim for dim in scenarios.dims if dim != "reach"]).values)
    notes += gaps.fill_lakes(reaches, flow > 0, lake_depth, owner, lenient=native)
    notes += gaps.fill_velocity(reaches, flow, velocity)
    if reaches["width"].notna().any():
        lacking = (flow > 0) & ~reaches["is_lake"] & ~(reaches["width"] > 0)
        gaps.refuse(lacking, owner, "has no width above 0. Give every wet river one, or none.")
        reaches["width"] = reaches["width"].where(
            reaches["width"] > 0, reaches["lake_area"] / reaches["length"]
        )
    network = _dataset(reaches, others, crs).assign_attrs(stand_ins="; ".join(notes))
    if volumes:
        network["lake_volume"].attrs["comment"] = f"Unless a joined table gives it: {volumes}"
    return network


def is_network(path: Path, columns: Iterable[str]) -> bool:
    """Whether the file is for `read_network`, by its kind, its header or the names given to its columns."""
    if path.is_dir() or path.suffix.lower() in GIS_SUFFIXES:
        return True
    header = header_of(find_file(path))
    names = {tidy(split_header(each)[0]) for each in (*header, *columns)}
    return nhdplus.is_nhdplus(" ".join(header)) or bool(names & DOWNSTREAM)


def _positive(name: str, value: Any, unit: str) -> float | None:
    if value is None:
        return None
    number, given = split(value)
    if not given:
        raise UnitError(f"`{name}` needs a unit, as in {name}='{number} {unit}'.")
    if np.ndim(number) or not 0 < number < np.inf:
        raise InputError(f"`{name}` must be one value above 0, not {value!r}. `join` takes one per reach.")
    try:
        return float(convert(number, given, unit))
    except UnitError as error:
        raise UnitError(f"`{name}`: {error}") from error


def _is_list(tables: Any) -> bool:
    return isinstance(tables, list | tuple)


def _listed(tables: Any) -> list[Path | pd.DataFrame]:
    items = tables if _is_list(tables) else [tables]
    for item in items:
        if not isinstance(item, str | os.PathLike | pd.DataFrame):
            raise InputError(f"A table is a path or a DataFrame, not {type(item).__name__}.")
    return [item if isinstance(item, pd.DataFrame) else Path(item).expanduser() for item in items]


def _open(item: Path | pd.DataFrame, plain: bool, with_siblings: bool, encoding: str | None) -> list[Source]:
    if isinstance(item, pd.DataFrame):
        return [from_frame(item, "The table")]
    if item.suffix.lower() in GIS_SUFFIXES:
        if (
            item.suffix.lower() == ".shp"
            and with_siblings
            and not plain
            and item.stem.casefold() in nhdplus.LAYERS[0]
        ):
            return [from_layer(file, file.stem, nhdplus.COLUMNS) for file in _shapefiles(item)]
        names = {name.casefold(): name for name in layers(item)}
        roles = [[names[name] for name in role if name in names] for role in nhdplus.LAYERS]
        if roles[0] and not plain:
            return [from_layer(item, role[0], nhdplus.COLUMNS) for role in roles if role]
        if len(names) != 1:
            raise InputError(
                f"{item} has the layers {some(list(names.values()))}, and no NHDFlowline. "
                "Save the reaches as a file of one layer."
            )
        return [from_layer(item, *names.values())]
    if item.is_dir():
        files = sorted(item.iterdir())
        if lines := [
            f for f in files if f.suffix.lower() == ".shp" and f.stem.casefold() in nhdplus.LAYERS[0]
        ]:
            return _open(lines[0], plain, True, encoding)
        found = [file for file in files if file.suffix.lower() in (".gpkg", ".gdb")]
        found += [f for f in files if re.fullmatch(f".*{_TEXT}", f.name.lower()) and _is_native(f)]
        if not found:
            raise InputError(f"{item} holds no tables of NHDPlus. Give the path of the network's file.")
        return [table for file in found for table in _open(file, plain, False, encoding)]
    file = find_file(item)
    if plain or not _is_native(file):
        return [from_text(file, None, encoding)]
    found = [file]
    if with_siblings and (match := re.fullmatch(f"(.*?)flowlines?{_TEXT}", file.name.lower())):
        pattern = re.escape(match[1]) + f"((plusflowline)?vaa|waterbod(y|ies)|(plus)?erom(ma)?){_TEXT}"
        found += sorted(each for each in file.parent.iterdir() if re.fullmatch(pattern, each.name.lower()))
    return [from_text(each, nhdplus.COLUMNS, encoding) for each in found]


def _shapefiles(flowlines: Path) -> list[Path]:
    """A shapefile holds one layer, so the others of NHDPlus lie beside it, some as tables without shapes."""
    files = {file.name.casefold(): file for file in find_file(flowlines).parent.iterdir()}
    roles = [
        [files[name + suffix] for name in role for suffix in (".shp", ".dbf") if name + suffix in files]
        for role in nhdplus.LAYERS[1:]
    ]
    return [flowlines, *(role[0] for role in roles if role)]


def _is_native(file: Path) -> bool:
    try:
        with (gzip.open if file.suffix.lower() == ".gz" else open)(file, "rb") as stream:
            return nhdplus.is_nhdplus(stream.readline().decode("latin-1"))
    except (OSError, EOFError):
        return False  # Reading it as a plain table reports the fault.


def _link(reaches: pd.DataFrame, owner: str) -> np.ndarray:
    """The position of each reach's next one. An outlet with no next id gets one that no reach has."""
    ids, downstream = reaches.index, reaches["downstream"]
    if ids.dtype.kind == "i" and len(ids):
        reaches["downstream"] = downstream.fillna(min(0, ids.min() - 1)).astype("int64")
    else:
        reaches["downstream"] = downstream.fillna("")
    return positions(ids, reaches["downstream"].to_numpy(), owner)


def _dataset(reaches: pd.DataFrame, others: dict[str, xr.DataArray], crs: str | None) -> xr.Dataset:
    kind = np.int64 if reaches.index.dtype.kind == "i" else str
    reaches["stream_order"] = reaches["stream_order"].astype("int64")
    variables: dict[str, Any] = {
        "downstream": ("reach", reaches["downstream"].to_numpy().astype(kind)),
        "is_lake": ("reach", reaches["is_lake"].to_numpy(bool, copy=True), {"units": "1"}),
    }
    for name in CHANNEL:
        if reaches[name].notna().any():
            variables[name] = ("reach", reaches[name].to_numpy(copy=True), {"units": UNITS[name]})
    coords: dict[str, Any] = {
        "reach": reaches.index.to_numpy().astype(kind),
        "lake": ("reach", reaches["lake"].to_numpy().astype(str)),
    }
    for name in ENDS:
        if name in reaches and reaches[name].notna().any():
            coords[name] = ("reach", reaches[name].to_numpy(copy=True), {"crs": crs} if crs else {})
    months = {tuple(values["month"].values) for values in others.values() if "month" in values.dims}
    if len(months) > 1:
        raise InputError("The joined tables cover different months. Give each the same ones.")
    for name, values in others.items():
        variables[name] = values.variable
        coords |= {str(dim): values[dim].values for dim in values.dims if dim != "reach"}
    return xr.Dataset(variables, coords)
