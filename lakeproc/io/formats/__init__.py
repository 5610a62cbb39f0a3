"""The file formats of other lake software, mapped to the shared names."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.io.formats import (
    depth_area,
    gleon,
    glm_namelist,
    glm_tables,
    instruments,
    lake_ensemblr,
    netcdf,
    ntl,
    portals,
    usgs,
    weather,
)
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import header_of
from lakeproc.io.tables.text import read_text, suffix_of


def recognise(path: Path) -> Callable[[Path, Options], xr.Dataset] | None:
    """The reader for this file's format, or None if it is an ordinary table."""
    try:
        with path.open("rb") as file:
            if file.read(4) in netcdf.ENGINES:
                return netcdf.read_netcdf
        start = read_text(path, start_only=True)
    except (OSError, InputError):  # a workbook, or a fault that the reader of tables will name
        return None
    suffix = suffix_of(path)
    if suffix == ".nml":
        return glm_namelist.read_namelist
    if usgs.HEADER.search(start):
        return usgs.read_rdb
    if suffix == ".bth":
        return gleon.read_bathymetry
    for declared in (*instruments.FORMATS, *weather.FORMATS):
        if suffix not in gleon.SUFFIXES and declared.header_at(start) is not None:
            return declared.read
    header = {each.casefold() for each in header_of(path)}
    if portals.layout_of(header):
        return portals.read_portal
    if suffix in gleon.SUFFIXES or gleon.is_series(header):
        return gleon.read_series
    if lake_ensemblr.is_standard(header):
        return lake_ensemblr.read_standard
    if header >= ntl.HEADER:
        return ntl.read_ntl
    if depth_area.is_depth_and_area(start):
        return depth_area.read_depth_and_area
    return next((reader for needed, reader in glm_tables.READERS if header >= needed), None)
