"""The paper's filter for the annual cycle, its temperature curves (Fig. 7) and its load surface (Fig. 8)."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.presets.hanson2014.build import simulation


def annual_cycle(series: pd.Series | xr.DataArray) -> xr.Dataset:
    """Fit and remove a yearly sinusoid, which the paper takes for the lake's own production.

    `series` runs over dates, or over numbers of years, and may have gaps. The result has `filtered`,
    its `mean`, and the `amplitude` of what was removed.
    """
    if not isinstance(series, pd.Series | xr.DataArray) or series.ndim != 1:
        raise lp.InputError("Give one series over time, as a pandas Series or a DataArray.")
    attrs, series = series.attrs, series.to_series() if isinstance(series, xr.DataArray) else series
    times = series.index
    if times.dtype.kind not in "Miuf" or series.dtype.kind not in "iuf" or times.hasnans:
        raise lp.InputError("The series must hold numbers, over dates or numbers of years.")
    if isinstance(times, pd.DatetimeIndex):
        day = times.day_of_year - 1 + (times - times.normalize()) / pd.Timedelta(days=1)
        angle = 2 * np.pi * np.asarray(day / (365 + times.is_leap_year))
    else:
        angle = 2 * np.pi * times.to_numpy(float)
    values = series.to_numpy(float, na_value=np.nan)
    terms, known = np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)]), np.isfinite(values)
    coefficients, _, rank, _ = np.linalg.lstsq(terms[known], values[known], rcond=1e-6)
    if rank < 3:
        raise lp.InputError("A cycle needs samples from three or more times of year. Give dates or years.")
    filtered = values - terms[:, 1:] @ coefficients[1:]
    return xr.Dataset(
        {
            "filtered": ("time", filtered, attrs),
            "mean": ((), filtered[known].mean(), attrs),
            "amplitude": ((), np.hypot(*coefficients[1:]), attrs),
        },
        {"time": times.to_numpy()},
    )


def _axis(name: str, values: Any, unit: str) -> xr.DataArray:
    labels = np.atleast_1d(values)
    if labels.dtype.kind not in "iuf" or labels.ndim > 1 or hasattr(values, "magnitude"):
        raise lp.InputError(f"`{name}` is a list of plain numbers in {unit}, not {values!r}.")
    return xr.DataArray(labels, {name: (name, labels, {"units": unit})}, attrs={"units": unit})


def temperature_curves(sim: lp.Simulation | None = None, warming: Any = (-2, -1, 0, 1, 2)) -> xr.DataArray:
    """DOC at equilibrium over `warming` (°C), at a fixed load. By default, that of all seven lakes."""
    sim = simulation() if sim is None else sim
    warmed = (sim.parameters["temperature"] + _axis("warming", warming, "K")).assign_attrs(units="degC")
    return sim.set(temperature=warmed).steady_state("doc")["doc"]


def load_surface(
    areal_doc: Any = range(10, 131, 10), chemical_residence_time: Any = range(1, 41)
) -> xr.DataArray:
    """The load (g m-2 yr-1) that holds a mass of DOC (g m-2), by mean depth over outflow (years).

    Mineralization is 0.001 per day at 20 °C, in water of 10.6 °C.
    """
    masses = _axis("areal_doc", areal_doc, "g m-2")
    if not (masses >= 0).all():
        raise lp.InputError("`areal_doc` must be zero or more.")
    sim = simulation("crystal").set(
        hydrology__residence_time=_axis("chemical_residence_time", chemical_residence_time, "year"),
        hydrology__evaporation=0,
        mineralization__rate=0.001,
    )
    result = sim.steady_state()
    load = lp.budget(result)["load"]
    # The model is linear, so one equilibrium gives the load for every mass.
    surface = masses * load / (result["doc"] * sim.parameters["lake__mean_depth"])
    return surface.drop_attrs(deep=False).rename("load").assign_attrs(units=load.attrs["units"])
