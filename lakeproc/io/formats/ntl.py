"""The long tables of the North Temperate Lakes LTER: a row for each lake, date, depth and replicate."""

from pathlib import Path

import xarray as xr

from lakeproc.core.errors import warn
from lakeproc.io.formats.conventions import Reading, by_header
from lakeproc.io.tables.columns import refuse_mixtures
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import read_table

HEADER = {"lakeid", "year4", "sampledate"}

_COLUMNS = {
    "depth": ("depth", "m"),
    "wtemp": ("temperature", "degC"),
    "o2": ("oxygen", "mg/L"),
    "doc": ("doc", "mg/L"),
    "dic": ("dic", "mg/L"),
    "toc": ("toc", "mg/L"),
    "tic": ("tic", "mg/L"),
    "ph": ("ph", "1"),
    "alk": ("alkalinity", "ueq/L"),
    "totpuf": ("total_phosphorus", "ug/L"),
    "totpuf_sloh": ("total_phosphorus_state_lab", "mg/L"),
    "chlor": ("chlorophyll", "ug/L"),
    "secnview": ("secchi_depth", "m"),
    "extcoef": ("light_extinction", "1/m"),
}
_LABELS = ("lakeid", "year4", "daynum", "rep", "sta", "event")


def read_ntl(path: Path, options: Options) -> xr.Dataset:
    table = read_table(path, options, notes=True)
    refuse_mixtures(table, ["lakeid"])  # before any warning about the rows of other lakes
    if "depth" in table and (placed := table.measured("depth", "m").values >= 0).any() and not placed.all():
        warn(
            f"{path}: {(~placed).sum()} rows, the first on line {placed.idxmin()}, have a missing or "
            "negative depth, and are left out. Give them one to keep them."
        )
        table = table.rows(placed)
    reading = Reading(table, by_header(_COLUMNS))
    flags = reading.apply_flags(lambda header: f"flag{header}", lambda cell: [*filter(str.isalpha, cell)])
    reading.left_out = [
        header
        for header in reading.left_out
        if header.lower() not in _LABELS and "flag" not in header.lower()
    ]
    data = reading.dataset("NTL-LTER", flags=flags).assign_attrs(lake=table.text("lakeid").iloc[0])
    if "sta" in table:
        data.attrs["stations"] = ", ".join(sorted(table.text("sta").unique()))
    return data
