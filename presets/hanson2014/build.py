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
    """Set up one of the paper's seven lakes, all of them, or a table of your own.

    `.steady_state()` is the paper's model. `.run()` starts from the observed DOC, and goes through years of
    constant conditions.

    Parameters
    ----------
    lake : str, path or pandas.DataFrame, optional
        "allequash", "big_muskellunge", "crystal_bog", "crystal", "sparkling", "trout_bog" or "trout". Or a
        table like `lakes()`, as a DataFrame or the path of a CSV file. By default it is all seven.
    years : int, default 30
        The length of a run, which starts in 2001.

    Returns
    -------
    Simulation
        Unless you name one lake, it is an ensemble over `lake`.

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> doc = hanson2014.simulation().steady_state()["doc"]
    >>> doc.sel(lake=["crystal", "trout_bog"]).values.round(1)
    array([ 1.3, 25.9])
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
    """Set up Trout Lake from the paper's tables, which needs no data files.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> round(hanson2014.example().steady_state()["doc"].item(), 2)
    2.53
    """
    return simulation("trout")
