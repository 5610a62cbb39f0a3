"""The model, and simulations of one lake or a table of them."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.analysis.arguments import whole_number
from lakeproc.presets._common import lake_key, one_of
from lakeproc.presets.hanson2014 import table

model = lp.Model(
    {
        "lake": p.MixedLake,
        "doc": lp.Pool.of("carbon"),
        "hydrology": p.ResidenceTimeFlows,
        "temperature_response": p.ThetaResponse,
        "litter_load": p.LitterLoad.between(lp.CATCHMENT, "doc"),
        "wetland_load": p.WetlandLoad.between(lp.CATCHMENT, "doc"),
        "groundwater_load": p.GroundwaterLoad.between(lp.CATCHMENT, "doc"),
        "stream_load": p.StreamLoad.between(lp.CATCHMENT, "doc"),
        "rain_load": p.RainLoad.between(lp.CATCHMENT, "doc"),
        "mineralization": p.Mineralization.between("doc", lp.INORGANIC),
        "burial": p.Proportional.between("doc", lp.SEDIMENT).using(other="mineralization"),
        "outflow": p.Outflow.between("doc", lp.OUTFLOW),
    }
)
_ALL_LAKES = {"temperature_response__theta": 1.07, "litter_load__open_shore": 0.2, "burial__ratio": 0.5}


def simulation(lake: str | Path | pd.DataFrame | None = None, *, years: int = 30) -> lp.Simulation:
    """One of the seven lakes by name, or an ensemble over `lake`: all seven, or a table like `lakes()`.

    A table is a DataFrame or the path of a CSV file. `.steady_state()` is the paper's model; `.run()`
    goes through `years` of constant conditions, from the observed DOC.
    """
    attrs: dict[str, Any] = {"preset": "hanson2014"}
    name = None
    if isinstance(lake, pd.DataFrame):
        lakes = table.checked(lake, "The table of lakes")
    elif isinstance(lake, Path) or (isinstance(lake, str) and Path(lake).suffix):
        lakes = table.checked(table.read(lake), str(lake))
    else:
        lakes, attrs["lake"] = table.lakes(), "all seven"
        if lake is not None:
            attrs["lake"] = name = one_of("lake", table.CODES.get(lake_key(lake), lake), table.NAMES)
    years = whole_number("years", years)
    lakes = lakes.fillna(table.DEFAULTS)
    lakes = lakes.fillna({"stream_doc_mg_l": lakes["groundwater_doc_mg_l"]})
    parameters: dict[str, Any] = dict(_ALL_LAKES)
    for column, (parameter, unit, _) in table.COLUMNS.items():
        values = xr.DataArray(
            lakes[column].to_numpy(), {"lake": lakes.index.to_numpy()}, attrs={"units": unit}
        )
        parameters[parameter] = values if name is None else values.sel(lake=name, drop=True)
    forcing = xr.Dataset(coords={"time": pd.date_range("2001-01-01", f"{2000 + years}-12-31", unit="s")})
    return lp.Simulation(model, forcing, parameters, attrs=attrs, method="euler")


def example() -> lp.Simulation:
    """Trout Lake, from the paper's tables."""
    return simulation("trout")
