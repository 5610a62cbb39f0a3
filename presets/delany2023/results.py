"""The paper's results by calendar year, from the result of one run."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.cells import refuse_if_partial
from lakeproc.analysis.origins import untraced
from lakeproc.core.errors import InputError
from lakeproc.core.variables import LAYERS
from lakeproc.presets._wired import INORGANIC, Route, is_on_bed, organic, routes, whole

# The series that the paper scores: variable and layer
OBSERVED = {
    "surface oxygen": ("oxygen", LAYERS[0]),
    "deep oxygen": ("oxygen", LAYERS[1]),
    "surface DOC": ("doc", LAYERS[0]),
    "Secchi": ("secchi", LAYERS[0]),
}
_BUDGET = ("production", "load", "water_respiration", "sediment_respiration", "deposition", "export")


def annual_budget(result: xr.Dataset) -> pd.DataFrame:
    """Add up what the fluxes of organic carbon moved in each calendar year.

    A flux counts by where it starts and ends, so the table also holds for a changed model.

    Parameters
    ----------
    result : xarray.Dataset
        The whole result of one run over dates.

    Returns
    -------
    pandas.DataFrame
        A row for each year, in g C per m² of lake. `deposition` is net of what returns from the bed, `burial`
        is what the bed keeps, and `net_ecosystem_production` is production less all respiration. A flux
        across any other boundary gets a column of its own.

    Examples
    --------
    >>> from lakeproc.presets import delany2023
    >>> table = delany2023.annual_budget(delany2023.example().run())
    >>> table[["production", "load", "burial"]].round()
          production  load  burial
    year
    2001       357.0  33.0    50.0
    2002       357.0  33.0    45.0
    """
    days = _row_lengths(result, [], needs_layers="layer" in result.coords)
    result, rates = organic(result), dict.fromkeys([*_BUDGET, "burial"], 0 * days)
    for route in routes(result):
        rate = whole(result[route.variable]).values
        for column, sign in _columns(result, route):
            rates[column] = rates.get(column, 0 * days) + sign * rate
    table = _by_year(result, rates)
    respiration = table["water_respiration"] + table["sediment_respiration"]
    return table.assign(net_ecosystem_production=table["production"] - respiration)


def _columns(result: xr.Dataset, route: Route) -> list[tuple[str, int]]:
    """The columns in which a flux counts, each with its sign."""
    from_bed, to_bed = is_on_bed(result, route.source), is_on_bed(result, route.target)
    attrs = result[route.variable].attrs
    terms = [attrs[end] for end in ("enters_as", "leaves_as") if end in attrs]
    respiration = "sediment_respiration" if from_bed else "water_respiration"
    columns = [
        (respiration if term == "mineralization" else term.removeprefix("-"), -1 if term[0] == "-" else 1)
        for term in terms
        if term.removeprefix("-") != "burial"
    ]
    return [*columns, ("burial", to_bed - from_bed), *[("deposition", to_bed - from_bed)] * (not columns)]


def hypolimnetic_respiration(result: xr.Dataset) -> pd.DataFrame:
    """Add up the carbon that was respired below the thermocline in each calendar year, by its source.

    Parameters
    ----------
    result : xarray.Dataset
        The whole result of one run over dates, with two layers.

    Returns
    -------
    pandas.DataFrame
        A row for each year, with `poc`, `doc` and `sediment` in g C per m² of lake. Any other pool that is
        respired gets a column of its own.

    Examples
    --------
    >>> from lakeproc.presets import delany2023
    >>> delany2023.hypolimnetic_respiration(delany2023.example().run()).round()
           poc  doc  sediment
    year
    2001  14.0  3.0       8.0
    2002  13.0  3.0       8.0
    """
    days = _row_lengths(result, [])
    result, rates = organic(result), dict.fromkeys(("poc", "doc", "sediment"), 0 * days)
    for route in routes(result):
        if route.target == INORGANIC:
            flux, kind = result[route.variable.removesuffix("__deposition")], _kind(result, route.source)
            rates[kind] = rates.get(kind, 0 * days) + flux.sel(layer=LAYERS[1]).fillna(0).values
    return _by_year(result, rates)


def _kind(result: xr.Dataset, pool: str) -> str:
    if is_on_bed(result, pool):
        return "sediment"
    for total in ("poc", "doc"):
        parts = result[total].attrs.get("long_name", "").split(" + ") if total in result else []
        if pool in parts or total in pool.split("_"):
            return total
    return pool


def anoxia(result: xr.Dataset, threshold: float = 1) -> pd.DataFrame:
    """Find when the hypolimnion runs out of oxygen in each calendar year, and for how long.

    Parameters
    ----------
    result : xarray.Dataset
        The result of one run over dates, with two layers.
    threshold : float, default 1
        The oxygen in g/m³ below which the water counts as anoxic.

    Returns
    -------
    pandas.DataFrame
        A row for each year. `onset` is the first anoxic day, which is missing in a year without any.
        `duration` counts all such days, in one spell or several, and `stratified_days` counts the days with a
        hypolimnion.

    Examples
    --------
    >>> from lakeproc.presets import delany2023
    >>> delany2023.anoxia(delany2023.example().run())
              onset  duration  stratified_days
    year
    2001 2001-06-20     115.0            161.0
    2002 2002-06-19     116.0            161.0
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


def _by_year(result: xr.Dataset, rates: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame(rates).mul(result["time_step"].values, axis=0).groupby(_years(result)).sum()


def _years(result: xr.Dataset) -> pd.Index:
    return pd.Index(result["time"].dt.year.values, name="year")


def _row_lengths(result: xr.Dataset, needed: Iterable[str], needs_layers: bool = True) -> pd.Series:
    """The length of each row in days, once the result is known to be one whole run."""
    if ensemble := [str(dim) for dim in untraced(result).dims if dim not in ("time", "layer", "depth")]:
        raise InputError(
            f"This table is of one run, not an ensemble over {', '.join(ensemble)}. "
            f"Choose one, as in result.isel({ensemble[0]}=0), or use lp.budget."
        )
    if lacking := [name for name in needed if name not in result]:
        raise InputError(
            f"This table needs {', '.join(lacking)}, which the result lacks. Run without `outputs`."
        )
    if not isinstance(result.indexes.get("time"), pd.DatetimeIndex):
        raise InputError("This table needs a result over dates. Give it what run() returned.")
    if needs_layers and "depth" in result.coords:
        raise InputError(
            "This table is of the hypolimnion, but a column has cells and no layers. "
            "Use lp.budget(result, by='depth'), or take the means of the layers with lp.layer_means."
        )
    refuse_if_partial(result, "This table")
    if needs_layers and result.sizes.get("layer") != len(LAYERS):
        raise InputError(
            "This table needs both layers, and every flux in them. Run without `outputs`, with a lake of "
            "two layers, and give it the whole result."
        )
    if "failed" in result and result["failed"]:
        raise InputError("This member of the ensemble could not be computed. Choose another.")
    days = result["time_step"].to_series()
    if not np.allclose(np.diff(days.index) / np.timedelta64(1, "D"), days.iloc[:-1]):
        raise InputError("This table needs every row of its period. Run without `times`.")
    return days
