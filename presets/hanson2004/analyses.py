"""The paper's annual outputs, thresholds and sensitivities."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

import lakeproc as lp
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.core.variables import LAYERS
from lakeproc.presets.hanson2004.build import DOC_LOADS, lake_space, simulation, with_drivers

# Table 2's 19 parameters by the paper's symbol: the name to set, and the layer if only one is meant
PARAMETERS: dict[str, tuple[str, str | None]] = {
    "c": ("calendar__ice_free", None),
    "h": ("calendar__summer", None),
    "w": ("lake__area", None),
    "lw": ("catchment__lake_share", None),
    "z": ("lake__mean_depth", None),
    "v": ("evaporation", None),
    "p": ("precipitation", None),
    "k": ("transfer_velocity__velocity", None),
    "d": ("settling__diameter", None),
    "t": ("temperature_response__reference", None),
    "a": ("production__exuded_fraction", None),
    "ra": ("production__respired_fraction", None),
    "ed": ("death__rate", "epilimnion"),
    "ef": ("poc_respiration__rate", "epilimnion"),
    "eg": ("doc_respiration__rate", "epilimnion"),
    "hd": ("death__rate", "hypolimnion"),
    "hf": ("poc_respiration__rate", "hypolimnion"),
    "hg": ("doc_respiration__rate", "hypolimnion"),
    "sf": ("sediment_respiration__rate", None),
}
_FLUX, _CONCENTRATION = "g m-2 yr-1", "g m-3"
# Only the fluxes that draw on DIC: a cut in any other is still news.
_DIC_RUNS_OUT = r".* cut the total of ((exudation|algal_growth|co2_exchange|dic_outflow) by \d+%(, )?)+\. "
# Linear interpolation between these levels (µg/L) errs by about 0.1 %.
_SCANNED_PHOSPHORUS = np.geomspace(1, 100, 16)


def run_expecting_shortage(sim: lp.Simulation) -> xr.Dataset:
    """Run lakes of which the most fertile are known to exhaust their DIC."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _DIC_RUNS_OUT, lp.LakeprocWarning)
        return sim.run()


def annual(result: xr.Dataset) -> xr.Dataset:
    """The paper's annual fluxes per area of lake, and the surface means, for each lake of a result.

    `evasion` is the paper's NAF, `burial` its S, `gross_production` its GPP, `respiration` its R and
    `net_ecosystem_production` its NEP. Production is what took place: `production_withheld` is the share
    that was lost for want of DIC.
    """
    budget = lp.budget(result)
    needed = ("production", "production__gross_production", "thermocline", "poc")
    if lacking := [name for name in needed if name not in result]:
        raise lp.InputError(f"The result lacks {', '.join(lacking)}. Give a whole run of hanson2004.")

    def mean(series: xr.DataArray) -> xr.DataArray:
        return series.weighted(result["time_step"]).mean("time")

    def moved(*keys: str) -> xr.DataArray:
        return budget["by_process"].where(budget["process"].isin(keys), 0).sum("process", skipna=False)

    # The diagnostics hold what the law asks for, and the fluxes what was granted.
    asked = (result["production"] * result["lake__volume"]).sum("layer") / result["lake__area"]
    granted = (result["exudation"] + result["algal_growth"]).sum("layer")
    potential = DAYS_PER_YEAR * mean(result["production__gross_production"])
    gross = DAYS_PER_YEAR * mean(
        result["production__gross_production"] * (granted / asked).where(asked > 0, 1)
    )
    net = moved("exudation", "algal_growth") - moved(
        "doc_respiration", "poc_respiration", "sediment_respiration"
    )
    surface = result.sel(layer="epilimnion", drop=True)
    rows = {
        "load": (budget["load"], _FLUX),
        "organic_load": (moved("catchment_load", "poc_load", "rain_doc_load"), _FLUX),
        "evasion": (budget["evasion"], _FLUX),
        "burial": (budget["burial"], _FLUX),
        "export": (budget["export"], _FLUX),
        "gross_production": (gross, _FLUX),
        "respiration": (gross - net, _FLUX),
        "net_ecosystem_production": (net, _FLUX),
        "production_withheld": ((1 - gross / potential).where(potential != 0, 0), "1"),
        "thermocline_depth": (surface["thermocline"].max("time"), "m"),
        **{pool: (mean(surface[pool]), _CONCENTRATION) for pool in ("doc", "dic", "poc")},
    }
    return xr.Dataset({name: x.drop_attrs(deep=False).assign_attrs(units=u) for name, (x, u) in rows.items()})


def thresholds(sim: lp.Simulation | None = None, doc_load: Any = None) -> xr.Dataset:
    """Fig. 11: at each load, the total phosphorus above which a lake is `autotrophic`, and a net `sink`.

    A sink buries more than it evades. `sim` gives the parameters; its three drivers are replaced by those
    of the grid. `doc_load` is one load or a list, by default the grid's ten. A threshold that is not between 1
    and 100 µg/L is missing.
    """
    sim = simulation() if sim is None else sim
    loads = DOC_LOADS if doc_load is None else simulation(doc_load=doc_load).parameters["doc_load"]
    sim = with_drivers(sim, *lake_space(_SCANNED_PHOSPHORUS, np.ravel(loads)))
    lakes = annual(run_expecting_shortage(sim))
    balances = {"autotrophic": lakes["net_ecosystem_production"], "sink": lakes["burial"] - lakes["evasion"]}
    return xr.Dataset({name: _first_zero(x).assign_attrs(units="ug/L") for name, x in balances.items()})


def _first_zero(balance: xr.DataArray) -> xr.DataArray:
    """The least phosphorus at which a balance turns positive."""
    dim = "total_phosphorus"
    after, level = balance.shift({dim: -1}), balance[dim]
    zero = level + (level.shift({dim: -1}) - level) * balance / (balance - after)
    return zero.where((balance <= 0) & (after > 0)).min(dim).drop_attrs(deep=False)


def _scaled(sim: lp.Simulation, factors: dict[str, xr.DataArray]) -> lp.Simulation:
    """Multiply parameters, named by the paper's symbols."""
    given: dict[Any, Any] = {**sim.forcing.data_vars, **sim.parameters}
    values: dict[str, Any] = {}
    layers = xr.DataArray(list(LAYERS), {"layer": list(LAYERS)})
    for symbol, factor in factors.items():
        name, layer = PARAMETERS[symbol]
        value = values.get(name, xr.DataArray(given[name]))
        values[name] = (value * (factor.where(layers == layer, 1) if layer else factor)).assign_attrs(
            value.attrs
        )
    return sim.set(**values)


def sensitivity(sim: lp.Simulation | None = None) -> xr.Dataset:
    """The change in `evasion` and `burial`, in %, as each `parameter` of Table 2 in turn rises by 10 %.

    `sim` is by default the default lake. Parameters go by the paper's symbols, and those that a changed
    model lacks are left out. The base temperature rises by 10 % in °C, as in the paper.
    """
    sim = simulation() if sim is None else sim
    given = {*sim.parameters, *sim.forcing.data_vars}
    names = {symbol: name for symbol, (name, _) in PARAMETERS.items() if name in given}
    change = changes(sim, {symbol: (symbol, 1.1) for symbol in names})
    return change.assign_coords(name=("parameter", list(names.values())))


def changes(sim: lp.Simulation, cases: dict[str, tuple[str, float]]) -> xr.Dataset:
    """The change in evasion and burial, in % of their size, for each case: a symbol and a factor on it."""
    members = {"unchanged": ("", 1.0), **cases}
    factors = {
        symbol: xr.DataArray(
            [factor if own == symbol else 1 for own, factor in members.values()], {"parameter": list(members)}
        )
        for symbol, _ in cases.values()
    }
    fluxes = annual(run_expecting_shortage(_scaled(sim, factors)))[["evasion", "burial"]]
    base = fluxes.sel(parameter="unchanged", drop=True)
    change = 100 * (fluxes.sel(parameter=list(cases)) - base) / abs(base)
    return xr.Dataset({name: x.assign_attrs(units="%") for name, x in change.items()})
