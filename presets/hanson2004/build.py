"""The model, and simulations of one lake or of the paper's grid of lakes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.variables import LAYERS
from lakeproc.presets._common import as_parameters, daily_euler, one_of
from lakeproc.presets._own_lake import OwnLake, amended, in_unit
from lakeproc.presets.hanson2004 import measured

WATER_POOLS = ("doc", "dic", "living_poc", "dead_poc")

model = lp.Model(
    {
        "lake": p.TwoLayerCylinder,
        "entrainment": p.Entrainment,
        **{pool: lp.Pool.of("carbon") for pool in WATER_POOLS},
        "poc": lp.Total.of("living_poc", "dead_poc"),
        "sediment": lp.SedimentPool.of("carbon"),
        "calendar": p.Calendar,
        "thermocline": p.ColourThermocline,
        "ice_cover": p.Ice,
        "catchment": p.Catchment,
        "catchment_load": p.CatchmentLoad.between(lp.CATCHMENT, "doc"),
        "poc_load": p.Proportional.between(lp.CATCHMENT, "dead_poc", layer="both").using(
            other="catchment_load"
        ),
        "groundwater_load": p.GroundwaterDICLoad.between(lp.CATCHMENT, "dic"),
        "stream_load": p.StreamDICLoad.between(lp.CATCHMENT, "dic"),
        "rain_doc_load": p.RainLoad.between(lp.CATCHMENT, "doc"),
        "rain_dic_load": p.RainLoad.between(lp.CATCHMENT, "dic").using(concentration="co2_saturation"),
        "production": p.PhosphorusProduction,
        "exudation": p.Exudation.between("dic", "doc"),
        "algal_growth": p.AlgalGrowth.between("dic", "living_poc"),
        "death": p.AlgalDeath.between("living_poc", "dead_poc"),
        "temperature_response": p.ExponentialResponse,
        "doc_respiration": p.Mineralization.between("doc", "dic"),
        "poc_respiration": p.Mineralization.between("dead_poc", "dic"),
        "sediment_respiration": p.Mineralization.between("sediment", "dic"),
        "settling": p.StokesSettling.between("dead_poc", "sediment"),
        "living_settling": p.StokesSettling.between("living_poc", "sediment").using(
            diameter="settling__diameter"
        ),
        "burial": p.AnnualBurial.between("sediment", lp.SEDIMENT),
        "carbonate": p.CarbonateSystem,
        "saturation": p.CO2Saturation,
        "transfer_velocity": p.ConstantTransferVelocity,
        "co2_exchange": p.CO2Exchange.between("dic", lp.ATMOSPHERE),
        **{f"{pool}_outflow": p.Flushing.between(pool, lp.OUTFLOW) for pool in WATER_POOLS},
    }
)


def _by_layer(epilimnion: float, hypolimnion: float) -> xr.DataArray:
    return xr.DataArray([epilimnion, hypolimnion], {"layer": list(LAYERS)})


# Table 2, where it differs from the processes' defaults, and our assumptions
_PARAMETERS = {
    "lake__area": "32.5 ha",
    "lake__mean_depth": "10 m",
    "precipitation": "0.831 m/year",
    "evaporation": "0.556 m/year",
    "doc__initial": "5 g/m3",
    "ice_cover__gas": 0,
    "poc_load__ratio": 0.1,
    "transfer_velocity__velocity": "0.5 m/day",
    "death__rate": _by_layer(0.03, 0.9),
    "doc_respiration__rate": _by_layer(0.005, 0.005),
    "poc_respiration__rate": _by_layer(0.05, 0.05),
    "sediment_respiration__rate": 0.005,
}
_RESPONSES = {"exponential": p.ExponentialResponse, "q10": p.Q10Response}
_DEFAULT_LAKE = {"total_phosphorus": "15 ug/L", "doc_load": "4 g/m^2/year", "alkalinity": "200 ueq/L"}
_STEP_ERRORS = {"living_poc": 0.43, "dead_poc": 0.45}
_SPIN_UP_YEARS = 20
_CARBON_PER_ALKALINITY = 0.012011  # g/m3 per µeq/L of bicarbonate
_STARTING_CO2 = 0.3  # g C/m3, about saturation in cold water
DOC_LOADS = np.arange(2.0, 21, 2)


def with_drivers(sim: lp.Simulation, total_phosphorus: Any, doc_load: Any, anc: Any) -> lp.Simulation:
    """Set the three drivers, and start DIC near its balance with the ANC, taken as all bicarbonate."""
    sim = sim.set(total_phosphorus=total_phosphorus, doc_load=doc_load, alkalinity=anc)
    return _with_starting_dic(sim)


def _with_starting_dic(sim: lp.Simulation) -> lp.Simulation:
    if "dic" not in sim.model:
        return sim
    alkalinity = sim.parameters.get("alkalinity")
    if alkalinity is None:
        first = sim.forcing["alkalinity"].isel(time=0, drop=True)
        alkalinity = in_unit("alkalinity", first, "ueq/L")
    start = _CARBON_PER_ALKALINITY * np.maximum(alkalinity, 0) + _STARTING_CO2
    return sim.set(dic__initial=start.drop_attrs(deep=False) if isinstance(start, xr.DataArray) else start)


def simulation(
    total_phosphorus: Any = None,
    doc_load: Any = None,
    anc: Any = None,
    *,
    forcing: xr.Dataset | None = None,
    parameters: Mapping[str, Any] | None = None,
    observations: Any = None,
    temperature_response: str = "exponential",
) -> lp.Simulation:
    """Set up one year of a lake, after 20 years of spin-up.

    The first three arguments take what `sim.set` takes, so arrays make an ensemble. With `forcing` it is your
    own lake, whose temperature, ice or thermocline replaces the calendar's.

    Parameters
    ----------
    total_phosphorus : float, str or array, optional
        Total phosphorus in µg/L. The paper's default lake has 15.
    doc_load : float, str or array, optional
        The load of DOC in g C per m² of land and year. The default lake has 4.
    anc : float, str or array, optional
        The acid neutralizing capacity in µeq/L, which sets the driver `alkalinity`. The default lake has 200.
    forcing : xarray.Dataset, optional
        The drivers of your own lake, over dates, as `lp.prepare` returns them. An error lists what else the
        lake needs, and the simulation's `attrs["stand_ins"]` lists what was assumed.
    parameters : dict, optional
        Values by name, as for `sim.set`. They take the place of the preset's.
    observations : xarray.Dataset, pandas.DataFrame or path, optional
        Samples to compare the model with, or a file of them.
    temperature_response : {"exponential", "q10"}, default "exponential"
        "exponential" is the paper's Eq. 2 as printed. "q10" is the usual doubling with every ten degrees.

    Returns
    -------
    Simulation

    Examples
    --------
    A lake with four times the default load of DOC gives far more carbon to the air, in g per m² and year.

    >>> import lakeproc as lp
    >>> brown = lp.presets.hanson2004.simulation(doc_load="16 g/m2/year")
    >>> round(lp.budget(brown.run())["evasion"].item())
    91
    """
    response = _RESPONSES[one_of("temperature response", temperature_response, _RESPONSES)]
    chosen = model
    if response is not p.ExponentialResponse:
        chosen = model.update_processes({"temperature_response": response})
    drivers = zip(_DEFAULT_LAKE, (total_phosphorus, doc_load, anc), strict=True)
    given = {name: value for name, value in drivers if value is not None} | as_parameters(parameters)
    if forcing is None:
        year = xr.Dataset(coords={"time": pd.date_range("2001-01-01", "2001-12-31", unit="s")})
        sim = lp.Simulation(
            chosen,
            year,
            _PARAMETERS,
            spin_up=_SPIN_UP_YEARS,
            **daily_euler({"preset": "hanson2004"}, _STEP_ERRORS),
        )
        sim = amended(sim, _DEFAULT_LAKE | given, observations)
    else:
        sim = _own(OwnLake("hanson2004", forcing, given, observations), chosen)
    has_start = "dic__initial" in given or (forcing is not None and "dic__initial" in forcing)
    return sim if has_start else _with_starting_dic(sim)


def _own(own: OwnLake, chosen: lp.Model) -> lp.Simulation:
    own.box()
    own.require(total_phosphorus="ug/L", alkalinity="ueq/L")
    own.default("doc_load", _DEFAULT_LAKE["doc_load"])
    own.default("catchment__lake_share", 0.13)
    own.borrows("catchment__stream_share", "0.75 of the inflow is stream water, and the rest is groundwater")
    own.borrows("poc_load__ratio", "0.1 g of POC per g of DOC from the catchment")
    own.borrows("rain_doc_load__concentration", "2 mg/L of DOC in rain")
    own.borrows("stream_load__supersaturation", "the streams hold 10 times the CO2 of saturation")
    own.borrows("saturation__altitude", "sea level")
    for name in ("precipitation", "evaporation"):
        own.default(name, _PARAMETERS[name])
        # The catchment stores no water, so dry days would not offset wet ones.
        if "time" in (series := own.value(name, "m/day")).dims:
            own.remove(name)
            own.default(name, series.mean("time", skipna=False, keep_attrs=True), "the mean of the forcing")
    times = own.forcing.indexes["time"]
    years = (times[-1] - times[0]) / pd.Timedelta(days=365.25) * len(times) / max(len(times) - 1, 1)
    # Repeating a part of a year would spin up a lake with seasons that it does not have.
    if round(years) and abs(years - round(years)) < 0.05:
        cycles = -(-_SPIN_UP_YEARS // round(years))
        own.stand_ins.append(f"start: after {cycles} repeats of the forcing")
    else:
        cycles = 0
        own.starting_doc({"doc": 1})
        own.stand_ins.append("start: no spin-up and no sediment, as the forcing is not whole years")
    chosen = measured.in_place_of_calendar(own, chosen)
    return own.simulation(
        chosen, _PARAMETERS, "those of Hanson et al. (2004), with this preset's assumptions", spin_up=cycles
    )


def example() -> lp.Simulation:
    """Set up the paper's default lake, which needs no data files.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> from lakeproc.presets import hanson2004
    >>> result = hanson2004.example().run()
    >>> round(result["doc"].sel(layer="epilimnion").mean().item(), 1)
    4.7
    """
    return simulation()


def lake_space(phosphorus: np.ndarray, loads: np.ndarray) -> tuple[xr.DataArray, ...]:
    """The three drivers over `total_phosphorus` and `doc_load`.

    The paper interpolates measured ANC, which it does not print. Ours meets the two corners that it states.
    """
    tp, load = (
        xr.DataArray(values, {name: (name, values, {"units": unit})}, name)
        for name, values, unit in (("total_phosphorus", phosphorus, "ug/L"), ("doc_load", loads, "g/m2/year"))
    )
    fertile = (np.log(tp / 5) / np.log(20)).clip(0, 1)
    clear = ((20 - load) / 18).clip(0, 1)
    return tp, load, (11 + 989 * fertile * clear).drop_attrs(deep=False)


def grid(*, temperature_response: str = "exponential") -> lp.Simulation:
    """Set up the paper's 60 lakes as one ensemble.

    Parameters
    ----------
    temperature_response : {"exponential", "q10"}, default "exponential"
        How rates depend on temperature, as for `simulation`.

    Returns
    -------
    Simulation
        Ten loads along `doc_load`, by six levels along `total_phosphorus`.

    Examples
    --------
    >>> from lakeproc.presets import hanson2004
    >>> hanson2004.grid().parameters["total_phosphorus"].values.round()
    array([  5.,   9.,  17.,  30.,  55., 100.])
    """
    drivers = lake_space(np.geomspace(5, 100, 6), DOC_LOADS)
    return simulation(*drivers, temperature_response=temperature_response)
