"""The paper's filter for the annual cycle, its temperature curves (Fig. 7) and its load surface (Fig. 8)."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc.presets.hanson2014.build import simulation


def annual_cycle(series: pd.Series | xr.DataArray) -> xr.Dataset:
    """Fit and remove a yearly sinusoid, which the paper takes for the lake's own production.

    Parameters
    ----------
    series : pandas.Series or xarray.DataArray
        Samples over dates, or over numbers of years. It may have gaps.

    Returns
    -------
    xarray.Dataset
        The `filtered` series, its `mean`, and the `amplitude` of what was removed, all in the unit of the
        samples.

    Examples
    --------
    >>> import pandas as pd
    >>> from lakeproc.presets import hanson2014
    >>> doc = pd.Series([3.0, 3.5, 3.0, 2.5], index=[2020.0, 2020.25, 2020.5, 2020.75])
    >>> cycle = hanson2014.annual_cycle(doc)
    >>> round(cycle["mean"].item(), 2), round(cycle["amplitude"].item(), 2)
    (3.0, 0.5)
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
    """Work out the DOC at equilibrium in warmer and colder water, at a fixed load, as in Fig. 7.

    Parameters
    ----------
    sim : Simulation, optional
        A simulation of this preset, by default that of all seven lakes.
    warming : list of float, default (-2, -1, 0, 1, 2)
        The changes in temperature, in °C.

    Returns
    -------
    xarray.DataArray
        DOC in g/m³ over `warming`, and over `lake` if there are several.

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> hanson2014.temperature_curves(warming=[-2, 0, 2]).sel(lake="trout_bog").values.round(1)
    array([28.4, 25.9, 23.5])
    """
    sim = simulation() if sim is None else sim
    warmed = (sim.parameters["temperature"] + _axis("warming", warming, "K")).assign_attrs(units="degC")
    return sim.set(temperature=warmed).steady_state("doc")["doc"]


def load_surface(
    areal_doc: Any = range(10, 131, 10), chemical_residence_time: Any = range(1, 41)
) -> xr.DataArray:
    """Work out the load that keeps a given mass of DOC in a lake, as in Fig. 8.

    Mineralization is 0.001 per day at 20 °C, in water of 10.6 °C.

    Parameters
    ----------
    areal_doc : float or list of float, optional
        Masses of DOC in g per m² of lake. By default they are 10 to 130, in steps of 10.
    chemical_residence_time : float or list of float, optional
        The mean depth over the outflow, in years. By default it is 1 to 40.

    Returns
    -------
    xarray.DataArray
        The load in g m-2 yr-1, over both arguments.

    Examples
    --------
    A lake that is flushed quickly needs a larger load to hold the same DOC.

    >>> from lakeproc.presets import hanson2014
    >>> hanson2014.load_surface(areal_doc=50, chemical_residence_time=[1, 10]).values.round()
    array([[64., 19.]])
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
