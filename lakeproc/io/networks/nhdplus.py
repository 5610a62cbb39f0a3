"""NHDPlus V2 and HR, in their own column names, units and codes."""

from typing import Any

import numpy as np
import pandas as pd

from lakeproc.core.errors import InputError, warn
from lakeproc.io.networks.sources import ENDS, Source, some

# Layers by role. Of each role, the first that a file has is read.
LAYERS = (
    ("nhdflowline_network", "networknhdflowline", "nhdflowline"),
    ("nhdplusflowlinevaa", "plusflowlinevaa"),
    ("nhdpluseromma", "erom_ma0001"),
    ("nhdwaterbody",),
)
_CUBIC_FOOT, _FOOT = 0.028316846592, 0.3048
# Our name: the columns of V2 and HR, and the factor to our unit
_QUANTITIES = {
    "length": (("lengthkm",), 1000),
    "mean_discharge": (("qe_ma", "qema", "q0001e"), _CUBIC_FOOT),
    "mean_velocity": (("ve_ma", "vema", "v0001e"), _FOOT),
    "catchment_area": (("areasqkm",), 1),
    "drainage_area": (("divdasqkm",), 1),  # TotDASqKM counts the land above a divergence twice
    "stream_order": (("streamorde",), 1),
    "lake_area": (("surfarea",), 1),
}
COLUMNS = {
    *(name for names, _ in _QUANTITIES.values() for name in names),
    *("comid", "nhdplusid", "hydroseq", "dnhydroseq", "ftype", "innetwork", "flowdir", "totma", "meandused"),
    *(
        "wbareacomi",
        "wbareatype",
        "wbarea_permanent_identifier",
        "permanent_identifier",
        "lakevolume",
        "lakearea",
    ),
}
# A segment's volume is its residence time times its flow. These volumes are kept if their sum differs from
# the lake's stated volume by less than this share.
# NHDPlus itself departs by 10 % in a pond of New Hope Creek, whose depth it raises to 2 cm.
_AGREEMENT = 0.15
_SENTINELS = (-9, -9998, -9999)
_LAKES = ("lakepond", "reservoir", "390", "436")
_COAST = ("coastline", "566")


def is_nhdplus(header: str) -> bool:
    """Whether a table's column names are those of NHDPlus, and not a user's own with its ids."""
    header = header.casefold()
    marks = ("hydroseq", "ftype", "qe_ma", "qema", "q0001e", "wbarea")
    if "comid" in header or "nhdplusid" in header:
        return any(mark in header for mark in marks)
    return "permanent_identifier" in header and "ftype" in header


class _Flowlines:
    """The tables with a row per flowline, joined by id to the one that holds the topology."""

    def __init__(self, tables: list[Source], names: str) -> None:
        routed = [table for table in tables if "hydroseq" in table and "dnhydroseq" in table]
        if not routed:
            raise InputError(
                f"{names}: no table has the columns Hydroseq and DnHydroseq, which link the flowlines. "
                "Give the value-added attributes (VAA) too, in a list with the other tables."
            )
        self.base = routed[0]
        key = "nhdplusid" if "nhdplusid" in self.base else "comid"
        self.ids = self.base.reach_ids(key)
        self.tables = [(self.base, np.arange(len(self.ids)))]
        for table in tables:
            if table is self.base:
                continue
            own = table.reach_ids(key) if key in table else pd.Index([])
            rows = own.get_indexer(self.ids)
            if (rows < 0).all() or (table in routed and len(own.difference(self.ids))):
                raise InputError(
                    f"{table.name} and {self.base.name} hold different flowlines. "
                    "Give the tables of one network."
                )
            if "innetwork" in table:
                left = own[table.text("innetwork").isin(["1", "Yes"]).to_numpy()].difference(self.ids)
                if len(left):
                    warn(f"{self.base.name} lacks the flowlines {some(left)}, so they are left out.")
            self.tables.append((table, rows))

    def has(self, column: str) -> bool:
        return any(column in table for table, _ in self.tables)

    def numbers(self, *columns: str) -> np.ndarray:
        values = np.full(len(self.ids), np.nan)
        for table, rows in self.tables:
            for column in filter(table.__contains__, columns):
                own = table.numbers(column, _SENTINELS, -np.inf if column in ENDS else 0)
                values = np.where(np.isnan(values), np.append(own, np.nan)[rows], values)
        return values

    def text(self, *columns: str) -> pd.Series:
        for table, rows in self.tables:
            for column in filter(table.__contains__, columns):
                own = table.text(column).str.replace(r"\.0+$", "", regex=True)
                return pd.Series(np.append(own.to_numpy(object), "")[rows], self.ids)
        return pd.Series("", self.ids)


def read_nhdplus(tables: list[Source]) -> pd.DataFrame:
    """A row per reach in our names and units, with NaN for what the source does not say."""
    bodies = [t for t in tables if "areasqkm" in t and "ftype" in t and "lengthkm" not in t]
    lines = _Flowlines([t for t in tables if t not in bodies], ", ".join(t.name for t in tables))
    base = lines.base
    reaches = pd.DataFrame(
        {name: lines.numbers(*columns) * factor for name, (columns, factor) in _QUANTITIES.items()}, lines.ids
    )
    reaches["lake_volume"] = lines.numbers("totma") * 86400 * reaches["mean_discharge"]
    if lines.has("x"):
        reaches[list(ENDS)] = np.column_stack([lines.numbers(name) for name in ENDS])

    sequence = base.numbers("hydroseq", (0, *_SENTINELS))
    # A coastline has a place in the sequence, but carries no water from one river's mouth to the next.
    coast = lines.text("ftype").str.casefold().isin(_COAST).to_numpy()
    if (unrouted := np.isnan(sequence) & ~coast).any():
        warn(f"{base.name}: the flowlines {some(lines.ids[unrouted])} have no Hydroseq and are left out.")
    keep = ~coast & ~unrouted
    base.refuse("hydroseq", pd.Index(sequence).duplicated() & keep, "is repeated. Each flowline has its own.")
    # DnHydroseq follows the main path, so a minor divergence gets nothing from upstream.
    following = pd.Index(sequence[keep]).get_indexer(base.numbers("dnhydroseq", _SENTINELS))
    reaches["downstream"] = (
        lines.ids[keep].to_series().convert_dtypes().array.take(following, allow_fill=True)
    )
    restated = _mark_lakes(reaches, lines, bodies)
    reaches = reaches[keep].iloc[np.argsort(-sequence[keep])]
    reaches.attrs["crs"] = next((table.crs for table, _ in lines.tables if "x" in table), None)
    if lines.has("totma") or restated:
        reaches.attrs["volumes"] = (
            f"the waterbody's LakeVolume in {restated} reaches; elsewhere TOTMA times flow, or area times MeanDUsed"
        )
    return reaches


def _mark_lakes(reaches: pd.DataFrame, lines: _Flowlines, tables: list[Source]) -> int:
    """Mark the reaches that lie in lakes, and give each an area and a volume.

    Returns the number of reaches whose own volume was replaced by a share of their lake's stated volume.
    """
    body = lines.text("wbareacomi", "wbarea_permanent_identifier")
    body = body.mask(body.isin(["0", *map(str, _SENTINELS)]), "")
    known = _waterbodies(tables, "comid" if lines.has("wbareacomi") else "permanent_identifier", body)
    if lines.has("wbareatype"):
        is_lake = lines.text("wbareatype").str.casefold().isin(_LAKES)
    else:
        if not tables and ((body != "").any() or not (lines.has("wbareacomi") or lines.has("ftype"))):
            warn(
                f"{lines.base.name} comes without its flowline or waterbody table, so every reach is read "
                "as a river. Give both in a list with it."
            )
        is_lake = known["is_lake"].eq(True) & (known["area"] > 0)
    reaches["is_lake"] = is_lake
    reaches["lake"] = body.where(is_lake, "")
    share = reaches["length"] / reaches["length"].groupby(body).transform("sum")
    area = reaches["lake_area"].where(reaches["lake_area"] > 0, known["area"] * share)
    volume = reaches["lake_volume"].where(reaches["lake_volume"] > 0, area * known["depth"])
    # An extract may hold only a part of a lake, which then gets its part of the volume.
    held = area.groupby(body).transform("sum") / known["exact_area"]
    stated = known["volume"] * area / known["exact_area"] / np.maximum(held, 1)
    ratio = volume.groupby(body).transform("sum") / stated.groupby(body).transform("sum")
    restated = is_lake & (stated > 0) & (abs(ratio - 1) > _AGREEMENT)
    # Areas that are rounded or filled in may add up to more than the lake, which is no fault of the volumes.
    restated &= abs(ratio / np.maximum(held, 1) - 1) > _AGREEMENT
    volume = volume.mask(restated, stated)
    reaches["lake_area"], reaches["lake_volume"] = area.where(is_lake), volume.where(is_lake)
    return int(restated.sum())


def _waterbodies(tables: list[Source], key: str, body: pd.Series) -> pd.DataFrame:
    """The kind, area and depth of each flowline's waterbody."""
    parts = []
    for table in tables:
        part: dict[str, Any] = {
            "id": table.text(key).str.replace(r"\.0+$", "", regex=True),
            "is_lake": table.text("ftype").str.casefold().str.removesuffix(".0").isin(_LAKES),
            "area": table.numbers("areasqkm", _SENTINELS) * 1e6,
            "depth": table.numbers("meandused", _SENTINELS) if "meandused" in table else np.nan,
            "volume": table.numbers("lakevolume", _SENTINELS) if "lakevolume" in table else np.nan,
        }
        exact = table.numbers("lakearea", _SENTINELS) if "lakearea" in table else np.nan
        part["exact_area"] = np.where(exact > 0, exact, part["area"])  # AreaSqKM is rounded
        parts.append(pd.DataFrame(part))
    if not parts:
        return pd.DataFrame(np.nan, body.index, ["is_lake", "area", "depth", "volume", "exact_area"])
    # A waterbody on the border of two regions is listed in both.
    known = pd.concat(parts).drop_duplicates().set_index("id")
    known = known[known.index.isin(body[body != ""])]
    if not known.index.is_unique:
        raise InputError(
            f"{tables[0].name} has rows that disagree for the waterbody "
            f"{some(known.index[known.index.duplicated()])}. Keep one of each."
        )
    return known.reindex(body.to_numpy()).set_axis(body.index)
