"""Water samples, filtered as the authors did and averaged by layer."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.core.variables import LAYERS
from lakeproc.io.prepare.profiles import layer_means
from lakeproc.io.tables.table import Table, read_table
from lakeproc.presets.delany2023.files import DAYS, rows
from lakeproc.presets.delany2023.lakes import SOUTHERN

_UNITS = {"oxygen": "g O2/m3", "doc": "g C/m3", "secchi": "m", "total_phosphorus": "mg P/m3"}
_KEPT_QUANTILE = 0.975
_MOST_DOC = 10
_LEAST_PHOSPHORUS = 1
_TROUT_DAY_ZERO = pd.Timestamp("1979-04-01")


def read_samples(
    folder: Path, lake: str, hypsography: xr.DataArray, thermocline_depth: xr.DataArray
) -> tuple[xr.Dataset, xr.DataArray]:
    """The observations on the days that have any, and total phosphorus for every day, both by layer."""
    path, found = _ntl_chemistry(folder) if lake == "trout" else _water_quality(folder, lake in SOUTHERN)
    means = {}
    for name, samples in found.items():
        kept = _filtered(samples, _MOST_DOC if name == "doc" else np.inf)
        if kept.empty:
            continue
        profiles = kept.set_index(["time", "depth"])["value"].to_xarray().sortby(["time", "depth"])
        means[name] = (
            profiles.isel(depth=0, drop=True).expand_dims(layer=[LAYERS[0]])
            if name == "secchi"
            else layer_means(profiles, hypsography, thermocline_depth)
        )
    if lake == "trout":
        means["oxygen"] = _trout_oxygen(folder)
    daily = xr.Dataset(
        {
            name: mean.reindex(time=DAYS, layer=list(LAYERS))
            .transpose("time", "layer")
            .assign_attrs(units=_UNITS[name])
            for name, mean in means.items()
        }
    )
    phosphorus = _every_day(daily.get("total_phosphorus"), path)
    return daily.drop_vars("total_phosphorus").dropna("time", how="all"), phosphorus


def _every_day(phosphorus: xr.DataArray | None, path: Path) -> xr.DataArray:
    """Linear in time between the samples, and held beyond the first and last."""
    if phosphorus is not None:
        filled = phosphorus.to_pandas().interpolate(limit_direction="both").clip(lower=_LEAST_PHOSPHORUS)
        if (filled.max() > filled.min()).all():
            return phosphorus.copy(data=filled.to_numpy())
    raise InputError(
        f"{path} has too little total phosphorus from {DAYS[0].year} to {DAYS[-1].year}. Production scales with "
        "its range, so give at least two different values in each layer."
    )


def _filtered(samples: pd.DataFrame, ceiling: float) -> pd.DataFrame:
    samples = samples.drop_duplicates(["time", "depth"])
    samples = samples[samples["value"] >= 0]
    return samples[samples["value"] < min(ceiling, samples["value"].quantile(_KEPT_QUANTILE))]


def _samples(table: Table, dates: str, depths: str | None, values: str, factor: float = 1) -> pd.DataFrame:
    """The `time`, `depth` and `value` of each complete row in the paper's years."""
    if table.cells.empty:
        return pd.DataFrame(columns=["time", "depth", "value"], dtype=float)
    time = table.dates(dates).dt.normalize()
    inside = time.isin(DAYS)
    table = rows(table, inside)
    depth = table.numbers(depths, minimum=0) if depths else 0.0
    return pd.DataFrame(
        {"time": time[inside], "depth": depth, "value": factor * table.numbers(values)}
    ).dropna()


def _water_quality(folder: Path, southern: bool) -> tuple[Path, dict[str, pd.DataFrame]]:
    table = read_table(folder / "wq_data.csv")

    def read(
        name: str, factor: float = 1, depths: str | None = "ActivityDepthHeightMeasure.MeasureValue"
    ) -> pd.DataFrame:
        chosen = rows(table, table.text("CharacteristicName") == name)
        return _samples(chosen, "ActivityStartDate", depths, "ResultMeasureValue", factor)

    return table.path, {
        "oxygen": read("Dissolved oxygen (DO)"),
        "doc": read("Dissolved organic carbon"),
        "secchi": read("Depth, Secchi disk depth", depths=None),
        # The southern lakes' laboratory reports g/m3.
        "total_phosphorus": read("Total Phosphorous, unfiltered lab", 1000)
        if southern
        else read("Total Phosphorous, unfiltered"),
    }


def _ntl_chemistry(folder: Path) -> tuple[Path, dict[str, pd.DataFrame]]:
    table = read_table(folder / "ntl1_chemistry.csv")
    trout = rows(table, table.text("lakeid") == "TR")
    columns = {"doc": "doc", "total_phosphorus": "totpuf"}
    return table.path, {
        name: _samples(trout, "sampledate", "depth", column) for name, column in columns.items()
    }


def _trout_oxygen(folder: Path) -> xr.DataArray:
    """Ready-made layer means, with a column per visit. They are not filtered."""
    table = read_table(folder / "oxy_observed.txt", header=False, delimiter=" ")
    if len(table.cells) != 4:
        raise InputError(
            f"{table.path} has {len(table.cells)} rows. Give four: days after {_TROUT_DAY_ZERO:%Y-%m-%d}, then the "
            "oxygen of the mixed lake, the epilimnion and the hypolimnion."
        )
    # One long column is checked far faster than hundreds of short ones.
    places = [f"{line}, visit {visit}" for line in table.cells.index for visit in table.cells]
    cells = pd.DataFrame({"value": table.cells.to_numpy().ravel()}, places)
    numbers = Table(table.path, cells, " ").numbers("value", minimum=0)
    days, mixed, upper, lower = numbers.to_numpy().reshape(4, -1)
    means = pd.DataFrame(
        {LAYERS[0]: np.where(np.isnan(upper), mixed, upper), LAYERS[1]: lower},
        _TROUT_DAY_ZERO + pd.to_timedelta(days, unit="D"),
    )
    return xr.DataArray(means.groupby(level=0).first(), dims=("time", "layer"))
