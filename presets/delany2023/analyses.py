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
    """Morris's screening of Table 3's parameters, for the mean of each observed `quantity`.

    The paper gives neither its ranges nor its outputs, so both are ours. `options` go to `lp.sensitivity`.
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
    15 samples. Any lake but the paper's six is fitted to all its observations, as they are. `parameters` and
    `options` go to `lp.calibrate`, in place of these choices.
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
    """Each lake's three parameters and RMSE of 2010–14, `before` and `after` calibration."""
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
    """The least, median and greatest of `n` runs, along `quantile`, with the fitted three within ±30 %."""
    from scipy import stats

    spans = _around(sim, _FITTED)
    distributions = {name: stats.uniform(low, high - low) for name, (low, high) in spans.items()}
    defaults: dict[str, Any] = {"outputs": _variables(sim), "quantiles": (0, 0.5, 1)}
    return lp.monte_carlo(sim, distributions, n, seed=seed, **defaults | options)


def trends(sim: lp.Simulation, **options: Any) -> pd.DataFrame:
    """Mann–Kendall `tau` and `p_value`, and Sen's `slope` per year with its 95 % interval, over whole years.

    The rows are annual production and net ecosystem production (g C/m²), and the epilimnion's mean total
    phosphorus (mg/m³). `options` go to `run`.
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
