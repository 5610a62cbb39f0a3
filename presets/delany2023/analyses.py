"""The paper's screening, calibration, uncertainty bands and trends."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.analysis.fitting.fit import Fit
from lakeproc.core.units import convert
from lakeproc.core.variables import LAYERS
from lakeproc.presets._wired import at_surface
from lakeproc.presets.delany2023 import lakes
from lakeproc.presets.delany2023.build import simulation
from lakeproc.presets.delany2023.results import OBSERVED, annual_budget

# Table 3's range over the six lakes. The paper does not give the bounds of its search.
_FITTED = {
    "production__slope": (0.015, 0.045),
    "sediment_respiration__rate": (0.05, 0.4),
    "respiration_doc_labile__rate": (0.015, 0.025),
}
_SCREENED = (
    *_FITTED,
    "production__exuded",
    "production__maximum",
    "production__theta",
    "temperature_response__theta",
    "load_poc_recalcitrant__concentration",
    "load_doc_recalcitrant__concentration",
    "settling_poc_recalcitrant__velocity",
    "settling_poc_labile__velocity",
    "respiration_doc_recalcitrant__rate",
    "respiration_poc_recalcitrant__rate",
    "respiration_poc_labile__rate",
    "oxygen_limitation__half_saturation",
    "light_extinction__water",
    "light_extinction__dissolved",
    "light_extinction__particulate",
    "light__albedo",
    "ice_cover__gas",
    "ice_cover__light",
)
_VARIABLES = ["oxygen", "doc", "secchi"]
_CALIBRATION, _VALIDATION = slice("1995", "2009"), slice("2010", "2014")
_SPREAD = 0.3
_SECCHI_WINDOW = 15  # samples, about a year's


def _around(sim: lp.Simulation, names: Any) -> dict[str, tuple[float, float]]:
    """±30 % of each constant. A temperature coefficient varies in its excess over 1, which is its effect."""
    values, spans = sim.parameters, {}
    for name in names:
        neutral = float(name.endswith("__theta"))
        if isinstance(values.get(name), float) and (reach := _SPREAD * abs(values[name] - neutral)):
            spans[name] = (values[name] - reach, values[name] + reach)
    return spans


def _variables(sim: lp.Simulation) -> list[str]:
    return [name for name in _VARIABLES if name in sim.model.outputs]


def screen(sim: lp.Simulation, samples: int = 20, seed: int | None = 0, **options: Any) -> xr.Dataset:
    """Screen the parameters of Table 3 by Morris's method, for their effect on each observed quantity's mean.

    The paper gives neither its ranges nor its outputs, so both are ours. Each parameter varies by ±30 %, and
    a temperature coefficient by ±30 % of its excess over 1.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset, changed or not.
    samples : int, default 20
        The number of trajectories.
    seed : int or None, default 0
        The same seed gives the same random draws. None gives new ones each time.
    **options
        Further arguments of `lp.sensitivity`.

    Returns
    -------
    xarray.Dataset
        The indices of `lp.sensitivity` over `parameter` and `quantity`: "surface oxygen", "deep oxygen",
        "surface DOC" and "Secchi".

    Examples
    --------
    >>> from lakeproc.presets import delany2023
    >>> indices = delany2023.screen(delany2023.example(), samples=4)
    >>> indices["mu_star"].sel(quantity="surface DOC").idxmax().item()
    'load_doc_recalcitrant__concentration'
    """
    has_layers = bool(sim.model.structure.layers)
    series = {
        title: (name, layer)
        for title, (name, layer) in OBSERVED.items()
        if name in _variables(sim) and (has_layers or layer == LAYERS[0])
    }

    def means(result: xr.Dataset) -> xr.DataArray:
        found = [
            float(
                at_surface(result[name].sel({"layer": layer} if "layer" in result[name].dims else {})).mean(
                    "time"
                )
            )
            for name, layer in series.values()
        ]
        return xr.DataArray(found, {"quantity": list(series)})

    spans = _around(sim, _SCREENED)
    return lp.sensitivity(
        sim, spans, means, "morris", samples=samples, seed=seed, outputs=_variables(sim), **options
    )


def calibrate(sim: lp.Simulation, parameters: Any = None, **options: Any) -> Fit:
    """Fit the light slope, sediment respiration and labile DOC decay to 1995–2009, and score 2010–14.

    Oxygen, DOC and Secchi depth weigh equally. In the northern lakes, the Secchi residuals are averaged over
    15 samples. Any lake but the paper's six is fitted to all its observations, as they are.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset, changed or not.
    parameters : str, list of str, or dict, optional
        What to fit in place of those three, as for `lp.calibrate`.
    **options
        Further arguments of `lp.calibrate`, which take the place of the choices above. By default there are 3
        `starts`.

    Returns
    -------
    Fit

    Examples
    --------
    The fit finds the rate with which these samples were made.

    >>> from lakeproc.presets import delany2023
    >>> sim = delany2023.example()
    >>> truth = sim.set(sediment_respiration__rate=0.2).run()
    >>> samples = truth[["oxygen", "doc"]].isel(time=slice(None, None, 14))
    >>> fit = delany2023.calibrate(sim, observations=samples, starts=1)
    >>> round(fit.parameters["sediment_respiration__rate"], 2)
    0.2
    """
    defaults: dict[str, Any] = {"starts": 3}
    if (lake := sim.attrs.get("lake")) in lakes.NAMES:
        defaults |= {"period": _CALIBRATION, "validation": _VALIDATION}
    observations = options.get("observations", sim.observations)
    if (
        lake in lakes.NORTHERN
        and observations is not None
        and "secchi" in observations
        and "secchi" in sim.model.outputs
    ):
        defaults["transform"] = {"secchi": lp.moving_average(_SECCHI_WINDOW)}
    fitted = {name: ends for name, ends in _FITTED.items() if name in sim.parameters}
    return lp.calibrate(sim, fitted if parameters is None else parameters, **defaults | options)


def refit(data: str | Path | None = None, names: Any = lakes.NAMES[:5]) -> pd.DataFrame:
    """Calibrate each of the paper's lakes, and compare its errors in 2010–14 before and after.

    Parameters
    ----------
    data : str or path, optional
        The folder that holds the lakes' folders. By default it is `$LAKEPROC_DATA/delany2023`, and then the
        place to which `lakeproc fetch delany2023` downloads.
    names : str or list of str, optional
        The lakes. By default they are all but Big Muskellunge.

    Returns
    -------
    pandas.DataFrame
        Each lake's three fitted parameters and its RMSE (g/m³; Secchi depth in m), in the columns `before`
        and `after`.

    Examples
    --------
    A fit to the earlier years need not improve every prediction of the later ones.

    >>> from lakeproc.presets import delany2023
    >>> table = delany2023.refit(names="mendota")  # needs the authors' data
    >>> table.loc[("mendota", "deep oxygen RMSE")].round(1).to_dict()
    {'before': 1.1, 'after': 2.1}
    """
    tables = {}
    for lake in [names] if isinstance(names, str) else names:
        sim = simulation(lake, data)
        columns = {}
        for stage, each in {"before": sim, "after": calibrate(sim).simulation}.items():
            result = each.run(outputs=_VARIABLES).sel(time=_VALIDATION)
            errors = lp.score(result, sim.observations)["rmse"]
            columns[stage] = {name: each.parameters[name] for name in _FITTED} | {
                f"{name} RMSE": errors.get(row, np.nan) for name, row in OBSERVED.items()
            }
        tables[lake] = pd.DataFrame(columns)
    return pd.concat(tables, names=["lake", "quantity"])


def bands(sim: lp.Simulation, n: int = 100, seed: int | None = 0, **options: Any) -> xr.Dataset:
    """Give the spread of runs in which the three fitted parameters are drawn from within ±30 %.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset, changed or not.
    n : int, default 100
        The number of runs.
    seed : int or None, default 0
        The same seed gives the same random draws. None gives new ones each time.
    **options
        Further arguments of `lp.monte_carlo`.

    Returns
    -------
    xarray.Dataset
        The least, median and greatest `oxygen`, `doc` and `secchi`, along `quantile`.

    Examples
    --------
    >>> from lakeproc.presets import delany2023
    >>> bands = delany2023.bands(delany2023.example(), n=20)
    >>> bands["oxygen"].sel(time="2002-06-01", layer="hypolimnion").values.round(1)
    array([3.4, 4.7, 5.3])
    """
    from scipy import stats

    spans = _around(sim, _FITTED)
    distributions = {name: stats.uniform(low, high - low) for name, (low, high) in spans.items()}
    defaults: dict[str, Any] = {"outputs": _variables(sim), "quantiles": (0, 0.5, 1)}
    return lp.monte_carlo(sim, distributions, n, seed=seed, **defaults | options)


def trends(sim: lp.Simulation, **options: Any) -> pd.DataFrame:
    """Run a simulation, and test its production and phosphorus for trends over the whole years.

    Parameters
    ----------
    sim : Simulation
        A simulation of this preset that covers three whole years or more.
    **options
        Further arguments of `sim.run`.

    Returns
    -------
    pandas.DataFrame
        The rows are annual production and net ecosystem production (g C/m²), and the epilimnion's mean total
        phosphorus (mg/m³). The columns are the Mann–Kendall `tau` and `p_value`, and Sen's `slope` per year
        with its 95 % interval, from `slope_low` to `slope_high`.

    Examples
    --------
    >>> from lakeproc.presets import delany2023
    >>> sim = delany2023.simulation("mendota")  # needs the authors' data
    >>> delany2023.trends(sim)[["tau", "p_value"]].round(2)
                               tau  p_value
    production               -0.29     0.07
    net_ecosystem_production -0.36     0.03
    total_phosphorus         -0.35     0.03
    """
    from scipy import stats

    result = sim.run(**options)
    annual = annual_budget(result)[["production", "net_ecosystem_production"]]
    if "total_phosphorus" in (forcing := sim.forcing):
        given = forcing["total_phosphorus"]
        surface = at_surface(given).to_series()
        surface = convert(surface, given.attrs["units"], "mg/m3", "phosphorus")
        annual = annual.assign(total_phosphorus=surface.groupby(surface.index.year).mean())
    annual = annual[result["time_step"].groupby("time.year").sum().to_series() > 364.99]
    if len(annual) < 3:
        raise lp.InputError(f"A trend needs three whole years or more, but the run has {len(annual)}.")
    rows = {}
    for name, values in annual.items():
        test, line = stats.kendalltau(annual.index, values), stats.theilslopes(values, annual.index)
        rows[name] = (test.statistic, test.pvalue, line.slope, line.low_slope, line.high_slope)
    return pd.DataFrame.from_dict(
        rows, "index", columns=["tau", "p_value", "slope", "slope_low", "slope_high"]
    )
