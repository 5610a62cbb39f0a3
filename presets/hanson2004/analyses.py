"""The paper's annual outputs, thresholds and sensitivities."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

import lakeproc as lp
from lakeproc.analysis.origins import untraced
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.core.variables import LAYERS
from lakeproc.presets._wired import INORGANIC, at_surface, organic, routes, terms, whole, wiring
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
    """Work out the paper's annual fluxes and surface means for each lake of a result.

    A flux counts by where it starts and ends, so the figures also hold for a changed model.

    Parameters
    ----------
    result : xarray.Dataset
        The whole run of one lake or of an ensemble.

    Returns
    -------
    xarray.Dataset
        Fluxes in g C per m² of lake and year, and the mean `doc`, `dic` and `poc` at the surface in g/m³.
        `evasion` is the paper's NAF, `burial` its S, `gross_production` its GPP, `respiration` its R and
        `net_ecosystem_production` its NEP. Production is what took place, and `production_withheld` is the
        share that was lost for lack of DIC.

    Examples
    --------
    >>> from lakeproc.presets import hanson2004
    >>> year = hanson2004.annual(hanson2004.example().run())
    >>> round(year["evasion"].item()), round(year["burial"].item())
    (23, 14)
    """
    budget, of_organic = lp.budget(untraced(result)), lp.budget(organic(result))

    def mean(series: xr.DataArray) -> xr.DataArray:
        return series.weighted(result["time_step"]).mean("time")

    net = of_organic["production"] - of_organic["mineralization"]
    gross, withheld = of_organic["production"], 0 * net
    if "production" in wiring(result) and "production" not in result:
        raise lp.InputError("The result lacks production. Give a whole run of hanson2004.")
    if "production__gross_production" in result:
        potential = result["production__gross_production"]
        granted, taken, allowed = _shares_of_production(result)
        # What algae respire at once passes through no flux, but is part of gross production.
        gross = gross + DAYS_PER_YEAR * mean(potential * taken - granted)
        withheld = (1 - mean(potential * allowed) / mean(potential)).where(mean(potential) != 0, 0)
    rows = {
        "load": (budget["load"], _FLUX),
        "organic_load": (of_organic["load"], _FLUX),
        **{
            name: (budget[name], _FLUX)
            for name in terms(budget, ("evasion", "burial", "export"))
            if name not in ("load", "production", "mineralization")
        },
        "gross_production": (gross, _FLUX),
        "respiration": (gross - net, _FLUX),
        "net_ecosystem_production": (net, _FLUX),
        "production_withheld": (withheld, "1"),
    }
    if "layer" in result.dims:
        depth = at_surface(result["thermocline"]) if "thermocline" in result else _thermocline(result)
        rows["thermocline_depth"] = (depth.max("time"), "m")
    rows |= {
        pool: (mean(at_surface(result[pool])), _CONCENTRATION)
        for pool in ("doc", "dic", "poc")
        if pool in result
    }
    return xr.Dataset({name: x.drop_attrs(deep=False).assign_attrs(units=u) for name, (x, u) in rows.items()})


def _thermocline(result: xr.Dataset) -> xr.DataArray:
    tops = next(iter(result.filter_by_attrs(role="top_depth").values()))
    return tops.sel(layer=LAYERS[1], drop=True).fillna(0)


def _shares_of_production(result: xr.Dataset) -> tuple[xr.DataArray, ...]:
    """The production that the fluxes moved, and two shares of the rate that its law asks for.

    The first share is what the fluxes moved, and the second is what the supply of DIC allowed.
    """
    model = wiring(result)
    keys = [
        route.variable
        for route in routes(organic(result))
        if route.source == INORGANIC
        and model.get(route.variable, {}).get("cls", "").endswith((".Exudation", ".AlgalGrowth"))
    ]
    # The diagnostics hold what the law asks for, and the fluxes what was granted.
    rates = result["production"] * result["lake__volume"] / result["lake__area"]
    asked = whole(rates)
    granted = sum((whole(result[key]) for key in keys), 0 * asked)
    taken = (granted / asked).where(asked > 0, float(bool(keys)))
    if len(keys) == 2:
        return granted, taken, taken
    scaling = result.get(f"{result[keys[0]].attrs['source']}__scaling", 1) if keys else 1
    return granted, taken, (whole(rates * scaling) / asked).where(asked > 0, 1)


def thresholds(sim: lp.Simulation | None = None, doc_load: Any = None) -> xr.Dataset:
    """Find the phosphorus above which a lake is autotrophic, or a net sink of carbon, as in Fig. 11.

    Parameters
    ----------
    sim : Simulation, optional
        It supplies the parameters, by default the paper's. Its phosphorus, DOC load and ANC are replaced by
        those of the grid.
    doc_load : float, str or list, optional
        One load or several, in g C per m² of land and year. By default they are the grid's ten.

    Returns
    -------
    xarray.Dataset
        Total phosphorus in µg/L over `doc_load`. Above `autotrophic`, the lake produces more than it
        respires. Above `sink`, it buries more than it gives to the air. A threshold that is not between 1 and
        100 µg/L is NaN.

    Examples
    --------
    >>> from lakeproc.presets import hanson2004
    >>> hanson2004.thresholds(doc_load=[2, 4])["autotrophic"].values.round()
    array([ 7., 23.])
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
        if not sim.model.structure.layers:  # a mixed lake has the epilimnion's values
            factor, layer = factor if layer != LAYERS[1] else 0 * factor + 1, None
        values[name] = (value * (factor.where(layers == layer, 1) if layer else factor)).assign_attrs(
            value.attrs
        )
    return sim.set(**values)


def sensitivity(sim: lp.Simulation | None = None) -> xr.Dataset:
    """Raise each parameter of Table 2 in turn by 10 %, and give the change in evasion and burial.

    The base temperature rises by 10 % in °C, as in the paper.

    Parameters
    ----------
    sim : Simulation, optional
        A simulation of this preset, by default the paper's default lake. Parameters that a changed model
        lacks are left out.

    Returns
    -------
    xarray.Dataset
        The change in `evasion` and `burial`, in %, over `parameter`. The labels are the paper's symbols, and
        the coordinate `name` gives lakeproc's name for each.

    Examples
    --------
    If algae respire more of their production at once (ra), less carbon is buried.

    >>> from lakeproc.presets import hanson2004
    >>> round(hanson2004.sensitivity()["burial"].sel(parameter="ra").item())
    -43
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
