"""The few factors by which GLM is usually adjusted to a lake, and their fit to observed profiles."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares

from lakeproc.core.errors import InputError, SolverError, nearest
from lakeproc.engine.setup import clock, zones
from lakeproc.io.physics.glm import Lake, run_glm
from lakeproc.io.physics.weather import DAY
from lakeproc.io.prepare.hypsography import by_depth, in_unit, numbers_over

# The range within which each factor is fitted.
BOUNDS = {
    "wind": (0.5, 2.0),
    "shortwave": (0.8, 1.2),
    "longwave": (0.85, 1.15),
    "light_extinction": (0.5, 2.0),
    "deep_mixing": (0.1, 10.0),
}
_STEPS = 5  # Each takes one run, and one more for each free factor.
# Derivatives are taken over this share of a factor's range. GLM's layers split and merge, so a shorter
# step would show only noise.
_DIFFERENCE = 0.08
_FAILED = 50.0  # degC: the misfit of a trial on which GLM fails
_LEAD = 90 * DAY


def checked_factors(factors: Mapping[str, float] | None, weather: pd.DataFrame) -> dict[str, float]:
    """The factors that are not to be fitted."""
    if not isinstance(factors := {} if factors is None else factors, Mapping):
        raise InputError(f"factors must be a dictionary such as {{'wind': 1.2}}, not {factors!r}.")
    for name, value in factors.items():
        if name not in BOUNDS:
            raise InputError(f"There is no factor {name!r}. {nearest(name, BOUNDS)}")
        if not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise InputError(f"The factor {name!r} must be a number above 0, not {value!r}.")
    fixed = {name: float(value) for name, value in factors.items()}
    # GLM would scale the cloud cover instead.
    if "LongWave" not in weather and fixed.setdefault("longwave", 1.0) != 1:
        raise InputError("The factor 'longwave' needs longwave in the weather. Leave it out.")
    return fixed


def samples_of(observed: xr.DataArray, weather: pd.DataFrame, zone: str | None) -> pd.DataFrame:
    """The `time` (a day), `depth` and `value` of each observation that the weather covers."""
    if isinstance(observed, xr.Dataset) and "temperature" in observed:
        observed = observed["temperature"]
    name = "observed"
    depths, value = by_depth(name, numbers_over(name, observed, "time", "depth"))
    times = clock.time_axis(zones.on_clock(value.coords["time"], zone), name)
    if not isinstance(times, pd.DatetimeIndex):
        raise InputError("The `time` of observed must hold dates, as that of the weather does.")
    celsius = in_unit(name, value, "degC")
    rows, columns = np.nonzero(~np.isnan(celsius) & times.normalize().isin(weather.index)[:, None])
    if not rows.size:
        raise InputError(
            f"observed has no value within the weather, which runs from {weather.index[0]:%Y-%m-%d} to "
            f"{weather.index[-1]:%Y-%m-%d}. Check the dates."
        )
    samples = pd.DataFrame(
        {"time": times.normalize()[rows], "depth": depths[columns], "value": celsius[rows, columns]}
    )
    for wrong in samples[~samples["value"].between(-5, 50)].itertuples():
        raise InputError(
            f"observed is {wrong.value:g} degC on {wrong.time:%Y-%m-%d} at {wrong.depth:g} m, but must lie "
            "between -5 and 50. Check its `units`, and use NaN for gaps."
        )
    return samples


def misfits(result: xr.Dataset, samples: pd.DataFrame) -> np.ndarray:
    """Computed minus observed. A sample below the bottom is compared with the deepest water."""
    temperature = result["temperature"]
    profiles, depths = temperature.sel(time=samples["time"].to_numpy()).to_numpy(), result["depth"].to_numpy()
    computed = [np.interp(at, depths, row) for at, row in zip(samples["depth"], profiles, strict=True)]
    return np.array(computed) - samples["value"].to_numpy()


def fit_factors(
    lake: Lake, weather: pd.DataFrame, samples: pd.DataFrame, fixed: Mapping[str, float]
) -> dict[str, float]:
    """All the factors, with those that are not `fixed` found by a few steps of least squares."""
    free = [name for name in BOUNDS if name not in fixed]
    if not free:
        return dict(fixed)
    weather = _around(weather, samples)
    low, high = np.log([BOUNDS[name] for name in free]).T
    start = -low / (high - low)
    tried: dict[bytes, np.ndarray] = {}

    def factors_at(shares: np.ndarray) -> dict[str, float]:
        return {
            **fixed,
            **dict(zip(free, np.exp(low + shares * (high - low)).round(3).tolist(), strict=True)),
        }

    def residuals(shares: np.ndarray) -> np.ndarray:
        if (key := shares.tobytes()) not in tried:
            try:
                tried[key] = misfits(run_glm(lake, weather, factors_at(shares)), samples)
            except SolverError:
                if not tried:
                    raise
                tried[key] = np.full(len(samples), _FAILED)
        return tried[key]

    def slopes(shares: np.ndarray) -> np.ndarray:
        steps = np.where(shares + _DIFFERENCE > 1, -_DIFFERENCE, _DIFFERENCE)
        moved = np.column_stack([residuals(shares + step) for step in np.diag(steps)])
        return np.where(moved == _FAILED, 0, (moved - residuals(shares)[:, None]) / steps)

    least_squares(residuals, start, slopes, bounds=(0, 1), x_scale=0.25, max_nfev=_STEPS, ftol=0.01)
    return factors_at(np.frombuffer(min(tried, key=lambda key: float(tried[key] @ tried[key]))))


def _around(weather: pd.DataFrame, samples: pd.DataFrame) -> pd.DataFrame:
    """The part of the weather that is needed to simulate the sampled days.

    Only whole years are cut from its start, so that the initial temperature still suits the season.
    """
    first, years = weather.index[0], 0
    while first + pd.DateOffset(years=years + 1) + _LEAD <= samples["time"].min():
        years += 1
    days = weather.index.normalize()
    return weather[(days >= first + pd.DateOffset(years=years)) & (days <= samples["time"].max() + DAY)]
