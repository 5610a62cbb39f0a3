"""Falling Creek Reservoir, Virginia: the column with methane, and with the oxygen that is pumped in at depth."""

from pathlib import Path

import numpy as np
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.analysis.fitting.fit import Fit
from lakeproc.core.aliases import Given
from lakeproc.core.errors import warn
from lakeproc.core.substances import MOLAR_MASS
from lakeproc.io.folders import data_folders
from lakeproc.presets._own_lake import HYPSOGRAPHY
from lakeproc.presets.column import lakes, wiring

__all__ = ["TESTING", "TRAINING", "calibrate", "simulation"]

NAME = "falling_creek"
TRAINING, TESTING = slice("2013", "2017"), slice("2018", "2019")
_ALTITUDE = 507  # m
_PUMPED_BELOW = 6.0  # m
_STEP = "3 h"  # in a longer one, the wind would empty the top cell of methane

_FIXED = lakes.FIXED | {
    "lake__spacing": 0.5,
    "oxygen_saturation__altitude": _ALTITUDE,
    "methane_exchange__altitude": _ALTITUDE,
    "total_phosphorus": 20,  # a stand-in, which the fitted production makes up for
    "ice": 0,
}
# Where the fit starts, and its lower and upper bound, in the units that the processes declare
_SEARCH = {name: row for name, row in lakes.SEARCH.items() if "ice" not in name} | {
    "diffusivity__factor": (0.1, 0.02, 3),
    "diffusivity__stirred": (30, 0.3, 1000),
    "oxygen_limitation__half_saturation": (0.5, 0.1, 3),
    "oxygenation__efficiency": (0.5, 0.05, 1),
    "methanogenesis__rate": (0.05, 0.002, 0.2),  # the fitted years have too little anoxia to limit it
    "methanogenesis__inhibition": (0.5, 0.01, 5),
    "methane_oxidation__rate": (0.1, 0.005, 2),
    "methane_oxidation__half_saturation": (0.5, 0.1, 5),
}
# What `calibrate` gives
_FITTED = {
    "production__maximum": 1.115,
    "production__slope": 0.03565,
    "respiration__rate": 0.04486,
    "settling__velocity": 0.05408,
    "sediment_respiration__rate": 0.1767,
    "sediment_respiration__focusing": 0.6673,
    "diffusivity__factor": 1.335,
    "diffusivity__stirred": 1.159,
    "diffusivity__richardson": 144.7,
    "oxygen_limitation__half_saturation": 0.1,
    "oxygenation__efficiency": 0.3334,
    "methanogenesis__rate": 0.2,
    "methanogenesis__inhibition": 0.07806,
    "methane_oxidation__rate": 0.02158,
    "methane_oxidation__half_saturation": 5.0,
}

_METHANE = {
    "methane": lp.Pool.of("carbon"),
    "methanogenesis": p.Methanogenesis.between(lp.SEDIMENT, "methane"),
    "methane_oxidation": p.MethaneOxidation.between("methane", lp.INORGANIC).consuming("oxygen", "2 mol/mol"),
    "methane_exchange": p.MethaneExchange.between("methane", lp.ATMOSPHERE),
}
_PUMP = {"oxygenation": p.Oxygenation.between(lp.Boundary("pump", gain="oxygenation"), "oxygen")}


def simulation(data: str | Path | None = None) -> lp.Simulation:
    """Set up the reservoir from May 2013 to December 2019, with the rates that we fitted up to 2017.

    It runs on observed temperatures.

    Parameters
    ----------
    data : str or path, optional
        The folder of the files that `lakeproc fetch falling_creek` downloads. By default it is
        `$LAKEPROC_DATA/falling_creek`, and then the download cache.

    Returns
    -------
    Simulation
        Its `observations` are of oxygen and methane.

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc.presets.column import falling_creek
    >>> sim = falling_creek.simulation()  # needs the authors' data
    >>> scores = lp.score(sim.run(), sim.observations, climatology=falling_creek.TRAINING)
    >>> scores[["rmse", "climatology_rmse"]].round(1)
              rmse  climatology_rmse
    variable
    oxygen     1.9               3.2
    methane    0.6               0.2
    """
    folder = _folder(data)
    shape = _file(folder, "hypsography")
    area = lp.read(shape, units={} if shape.suffix == ".nml" else {"depth": "m", "area": "m2"})["area"]
    forcing = lp.prepare(
        _samples(folder, "temperature", "temperature", "temp", "degC"),
        lp.read(_file(folder, "weather_hourly"))[["shortwave", "wind_speed"]],
        depths=np.arange(0, 9.6, 0.5),
        max_gap="200 day",
        start="2013-05-16",
        end="2019-12-06",
    )
    secchi = _samples(folder, "secchi", "secchi_depth", "Secchi_m", "m")
    known = {
        HYPSOGRAPHY: area,
        "secchi_depth": float(secchi.sel(time=TRAINING).mean()),
        "oxygen_supply": _supply(folder, area).reindex(time=forcing["time"]),
    }
    oxygen = _samples(folder, "oxygen", "oxygen", "OXY_oxy", "mmol O2/m3")
    methane = _samples(folder, "gases", "methane", "CAR_ch4", "umol CH4/L")
    observations = xr.merge([oxygen, methane], join="outer", combine_attrs="override")
    return lp.Simulation(
        wiring.model.update_processes(_METHANE | _PUMP),
        forcing.drop_attrs(deep=False),
        _FIXED | _FITTED | known,
        observations.drop_attrs(deep=False),
        method="euler",
        step=_STEP,
        attrs={
            "preset": "column",
            "lake": NAME,
            "temperature": "observed temperature",
            "rates": "rates fitted by us to 2013-2017",
        },
    )


def calibrate(sim: lp.Simulation, **options: Given) -> Fit:
    """Fit fifteen rates to the oxygen and methane of 2013–17. Each gas is weighted by one over its spread.

    Parameters
    ----------
    sim : Simulation
        The reservoir's simulation, changed or not.
    **options
        Further arguments of `lp.calibrate`.

    Returns
    -------
    Fit

    Examples
    --------
    To save time, this fits only one summer.

    >>> from lakeproc.presets.column import falling_creek
    >>> sim = falling_creek.simulation()  # needs the authors' data
    >>> summer = sim.with_forcing(sim.forcing.sel(time=slice("2016-05", "2016-09")))
    >>> fit = falling_creek.calibrate(summer)
    >>> len(fit.parameters)
    15
    """
    search = {name: row for name, row in _SEARCH.items() if name in sim.parameters}
    seen = sim.observations.sel(time=TRAINING)
    # The samples are in mmol/m³, and the residuals in g/m³.
    spread = {
        gas: float(seen[gas].std()) * MOLAR_MASS[substance] / 1000
        for gas, substance in (("oxygen", "oxygen"), ("methane", "carbon"))
    }
    defaults: dict[str, Given] = {
        "starts": 1,
        "period": TRAINING,
        "weights": {gas: 1 / each for gas, each in spread.items()},
    }
    return lp.calibrate(
        sim.set(**{name: start for name, (start, _, _) in search.items()}),
        {name: (low, high) for name, (_, low, high) in search.items()},
        **defaults | options,
    )


def _folder(data: str | Path | None) -> Path:
    folders = data_folders(NAME, data)
    for folder in folders:
        if folder.is_dir():
            return folder
    raise lp.InputError(
        f"Found no folder {' or '.join(map(str, folders))}. Download the files with `lakeproc fetch {NAME}`, "
        "or pass data= the folder that holds them."
    )


def _file(folder: Path, name: str) -> Path:
    for suffix in (".csv", ".csv.gz", ".nml"):
        if (path := folder / f"{name}{suffix}").is_file():
            return path
    raise lp.InputError(f"{folder} lacks the file {name!r}. Download it with `lakeproc fetch {NAME}`.")


def _samples(folder: Path, file: str, name: str, header: str, unit: str) -> xr.DataArray:
    path = _file(folder, file)
    samples = lp.read(path, columns={name: header}, units={header: unit, "Depth": "m"})[name]
    if samples.isnull().all():
        warn(
            f"{path} has no samples of {name}, because its column {header!r} is empty. "
            f"Download the file again with `lakeproc fetch {NAME}`."
        )
    return samples.dropna("time", how="all")


def _supply(folder: Path, area: xr.DataArray) -> xr.DataArray:
    """The pump's oxygen, spread over the deep water that its jets stir.

    The authors give it as a small inflow of water with a high concentration of oxygen.
    """
    pump = lp.read(_file(folder, "inflow_oxygenation"))
    grams_a_day = lp.convert(pump["discharge"], "m3/day") * lp.convert(pump["inflow_oxygen"], "g O2/m3")
    deep = area.interp(depth=[_PUMPED_BELOW, *area["depth"].values[area["depth"] > _PUMPED_BELOW]])
    is_fed = xr.DataArray(
        [0, 1, 1], {"depth": [_PUMPED_BELOW - 1e-6, _PUMPED_BELOW, float(deep["depth"][-1])]}
    )
    supply = grams_a_day * is_fed / float(deep.integrate("depth"))
    return supply.drop_attrs().assign_attrs(units="g O2/m3/day")
