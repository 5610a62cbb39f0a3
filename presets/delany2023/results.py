"""The paper's results by calendar year, from the result of one run."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.core.variables import LAYERS
from lakeproc.presets.delany2023.wiring import DOC, POC

# The series that the paper scores: variable and layer
OBSERVED = {
    "surface oxygen": ("oxygen", LAYERS[0]),
    "deep oxygen": ("oxygen", LAYERS[1]),
    "surface DOC": ("doc", LAYERS[0]),
    "Secchi": ("secchi", LAYERS[0]),
}
_BUDGET = {
    "production": ["exudation", "algal_growth"],
    "load": [f"load_{pool}" for pool in DOC + POC],
    "water_respiration": [f"respiration_{pool}" for pool in DOC + POC],
    "sediment_respiration": ["sediment_respiration"],
    "deposition": [f"settling_{pool}__deposition" for pool in POC],
    "export": [f"outflow_{pool}" for pool in DOC + POC],
}
_SOURCES = {
    "poc": [f"respiration_{pool}" for pool in POC],
    "doc": [f"respiration_{pool}" for pool in DOC],
    "sediment": ["sediment_respiration"],
}


def annual_budget(result: xr.Dataset) -> pd.DataFrame:
    """What the preset's organic carbon fluxes moved in each year, in g C per m² of lake.

    `burial` is deposition less sediment respiration, and `net_ecosystem_production` is production less
    all respiration. Fluxes that were added to the model are not counted; `lp.budget` has them all.
    """
    table = _totals(result, _BUDGET, LAYERS)
    respiration = table["water_respiration"] + table["sediment_respiration"]
    return table.assign(
        burial=table["deposition"] - table["sediment_respiration"],
        net_ecosystem_production=table["production"] - respiration,
    )


def hypolimnetic_respiration(result: xr.Dataset) -> pd.DataFrame:
    """The `poc`, `doc` and `sediment` carbon respired below the thermocline each year, in g C per m² of lake."""
    return _totals(result, _SOURCES, LAYERS[1:])


def anoxia(result: xr.Dataset, threshold: float = 1) -> pd.DataFrame:
    """Each year's `onset` and `duration` (days) of hypolimnetic oxygen below `threshold` (g/m³).

    The duration counts all such days, in one spell or several. A year without any has no onset.
    """
    days = _row_lengths(result, ["oxygen"])
    oxygen = result["oxygen"].sel(layer=LAYERS[1]).to_series()
    anoxic, years = oxygen < threshold, _years(result)
    return pd.DataFrame(
        {
            "onset": days.index.to_series().where(anoxic).groupby(years).min(),
            "duration": days.where(anoxic).groupby(years).sum(),
            "stratified_days": days.where(oxygen.notna()).groupby(years).sum(),
        }
    )


def _totals(result: xr.Dataset, columns: Mapping[str, list[str]], layers: Sequence[str]) -> pd.DataFrame:
    # A flux that was dropped from the model counts as nothing; one left out of the outputs is an error.
    listed = result.attrs.get("budget_of_carbon", "").split()
    columns = {name: [key for key in keys if key in listed or not listed] for name, keys in columns.items()}
    days = _row_lengths(result, (key for keys in columns.values() for key in keys))

    def rate(key: str) -> np.ndarray:
        flux = result[key]
        return (flux.sel(layer=list(layers)).sum("layer") if "layer" in flux.dims else flux).values

    moved = pd.DataFrame({name: days * sum(map(rate, keys)) for name, keys in columns.items()})
    return moved.groupby(_years(result)).sum()


def _years(result: xr.Dataset) -> pd.Index:
    return pd.Index(result["time"].dt.year.values, name="year")


def _row_lengths(result: xr.Dataset, needed: Iterable[str]) -> pd.Series:
    """The length of each row in days, once the result is known to be one whole run."""
    if ensemble := [str(dim) for dim in result.dims if dim not in ("time", "layer")]:
        raise InputError(
            f"This table is of one run, not an ensemble over {', '.join(ensemble)}. "
            f"Choose one, as in result.isel({ensemble[0]}=0), or use lp.budget."
        )
    if lacking := [name for name in needed if name not in result]:
        raise InputError(
            f"This table needs {', '.join(lacking)}, which the result lacks. Run without `outputs`."
        )
    if result.sizes.get("layer") != len(LAYERS) or not isinstance(
        result.indexes.get("time"), pd.DatetimeIndex
    ):
        raise InputError("This table needs a result over dates and both layers. Give it what run() returned.")
    if "failed" in result and result["failed"]:
        raise InputError("This member of the ensemble could not be computed. Choose another.")
    days = result["time_step"].to_series()
    if not np.allclose(np.diff(days.index) / np.timedelta64(1, "D"), days.iloc[:-1]):
        raise InputError("This table needs every row of its period. Run without `times`.")
    return days
