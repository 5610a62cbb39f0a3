"""What a lake gives to the air, in carbon dioxide equivalents."""

import xarray as xr

from lakeproc.analysis.budget import budget
from lakeproc.core.boundaries import ATMOSPHERE
from lakeproc.core.errors import InputError
from lakeproc.core.substances import MOLAR_MASS

# Grams of CO2 that warm as much as one of non-fossil methane, by the horizon in years. IPCC AR6, WG I, Table 7.15.
_WARMING = {20: 79.7, 100: 27.0}
_CO2, _METHANE = "carbon dioxide", "methane"


def co2_equivalents(result: xr.Dataset, period: slice | None = None, *, horizon: int = 100) -> xr.DataArray:
    """Express what each flux emits to the air in a year as the grams of CO2 that would warm as much.

    Only fluxes to `lp.ATMOSPHERE` count. A flux of carbon counts as carbon dioxide, unless its class says
    `gas = "methane"`, as `MethaneExchange` and `Ebullition` do. What is respired to `lp.INORGANIC` is not an
    emission, so a model without inorganic carbon gives methane alone.

    Parameters
    ----------
    result : xarray.Dataset
        The whole result of `sim.run()` or `sim.steady_state()`.
    period : slice, optional
        The times to take the mean over, with both ends included, such as `slice("2005", "2012")`. By default
        it is the whole run.
    horizon : {100, 20}, default 100
        The years over which the warming is counted. A gram of methane warms as much as 27.0 g of CO2 over 100
        years, and 79.7 g over 20. These are the values of the IPCC's sixth assessment for methane that is not
        fossil.

    Returns
    -------
    xarray.DataArray
        Grams per m² and year over `process`, or grams per year for a network. Uptake is negative. The
        coordinate `gas` says what each flux emits, and the attributes state the horizon.

    Examples
    --------
    >>> import lakeproc as lp
    >>> bubbles = lp.processes.Ebullition.between(lp.SEDIMENT, lp.ATMOSPHERE)
    >>> sim = lp.presets.mccullough2018.example().add(bubbles=bubbles).set(bubbles__theta=1)
    >>> round(lp.co2_equivalents(sim.run(), horizon=100).sum().item())
    263
    """
    if horizon not in list(_WARMING):
        raise InputError(f"The horizon is 20 or 100 years, given as a plain number, not {horizon!r}.")
    if not isinstance(result, xr.Dataset):
        raise InputError("Emissions need the whole Dataset that run() or steady_state() returned.")
    emissions = []
    for substance in ("carbon", _CO2, _METHANE):
        if f"budget_of_{substance.replace(' ', '_')}" not in result.attrs:
            continue
        moved = budget(result, period, substance)["by_process"]
        for flux in result.filter_by_attrs(substance=substance, target=str(ATMOSPHERE)).values():
            key, gas = flux.attrs["process"], flux.attrs.get("gas", substance)
            gas, warming = (_METHANE, _WARMING[horizon]) if gas == _METHANE else (_CO2, 1)
            grams = moved.sel(process=[key]) * MOLAR_MASS[gas] / MOLAR_MASS[substance]
            emissions.append((grams * warming).assign_coords(gas=("process", [gas])))
    if not emissions:
        raise InputError(
            "No flux of this result carries carbon to lp.ATMOSPHERE. Add one, such as MethaneExchange, Ebullition "
            "or CO2Exchange, and keep the result's attributes."
        )
    attrs = {
        "units": moved.attrs["units"].replace("g", "g CO2", 1),
        "long_name": f"emission in CO2 equivalents over {horizon} years",
        "horizon_years": horizon,
        "methane_warming_potential": _WARMING[horizon],
    }
    return (
        xr.concat(emissions, "process").rename("co2_equivalents").drop_attrs(deep=False).assign_attrs(attrs)
    )
