"""Bands of a model's outputs under uncertain parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis.arguments import generator, whole_number
from lakeproc.analysis.priors import AUXILIARY, Unknowns, dimensions
from lakeproc.core.errors import InputError, SolverError
from lakeproc.engine.execution.evaluator import SAMPLE
from lakeproc.simulation import Simulation

DEFAULT_SAMPLES = 1000
_SAMPLE_DIMENSIONS = ("chain", "draw", SAMPLE, "replicate", "refit")


def monte_carlo(
    sim: Simulation,
    distributions: Mapping[str, Any] | xr.Dataset | pd.DataFrame,
    n: int | None = None,
    *,
    quantiles: float | Sequence[float] = (0.025, 0.5, 0.975),
    outputs: str | Iterable[str] | None = None,
    times: Any = None,
    seed: int | None = 0,
    solver: str | None = None,
    step: Any = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Run many samples of uncertain parameters, and give the spread of each output.

    Parameters
    ----------
    sim : Simulation
        The simulation, which supplies all other values.
    distributions : dict, xarray.Dataset or pandas.DataFrame
        A frozen scipy.stats distribution or an `lp.Prior` for each parameter, by name. It is in the
        parameter's declared unit, and is cut to the declared bounds.

        Or give samples that you already have, such as a posterior's. Each is then drawn with all its
        parameters together, and at most once.
    n : int, optional
        The number of runs, by default 1000. Of samples that you give, all are used by default, up to 1000.
    quantiles : float or sequence of float, default (0.025, 0.5, 0.975)
        The quantiles to report, from 0 to 1. The default is the median and the central 95 %.
    outputs : str or list of str, optional
        The variables to keep. By default they are the pools.
    times : list or slice, optional
        The times to keep, as in `sim.run`. By default all are kept.
    seed : int or None, default 0
        The same seed gives the same random draws. None gives new ones each time.
    solver : str, optional
        The `method` of `sim.run`, or "steady state".
    step : str or float, optional
        The solver's longest step, such as "15 min", as in `sim.run`.
    scheduler : int or dask.distributed.Client, optional
        The number of threads, or a Dask cluster. By default all local cores are used.

    Returns
    -------
    xarray.Dataset
        Each output over `quantile`, as `lp.plot.series` draws it. Samples whose run failed are left out, and
        `attrs["failed_members"]` counts them.

    Examples
    --------
    >>> from scipy import stats
    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.example()
    >>> rate = stats.uniform(0.0005, 0.001)  # from 0.0005 to 0.0015 per day
    >>> bands = lp.monte_carlo(sim, {"mineralization__rate": rate}, solver="steady state")
    >>> bands["doc"].values.round(1)
    array([1.9, 2.6, 3.7])
    """
    levels = np.atleast_1d(np.asarray(quantiles, float))
    if levels.ndim > 1 or not levels.size or not ((levels >= 0) & (levels <= 1)).all():
        raise InputError(f"`quantiles` are shares from 0 to 1, such as (0.05, 0.95), not {quantiles!r}.")
    n = None if n is None else whole_number("n", n, 2)
    if SAMPLE in dimensions(sim):
        raise InputError(f"The simulation has a dimension {SAMPLE!r} already. Rename it.")
    random = generator(seed)
    if isinstance(distributions, pd.DataFrame):
        distributions = xr.Dataset({name: (SAMPLE, each.to_numpy()) for name, each in distributions.items()})
    if isinstance(distributions, xr.Dataset):
        samples = _chosen(sim, distributions, n, random)
    else:
        unknowns = Unknowns(sim, distributions)
        unknowns.refuse_unused(sim)
        samples = unknowns.dataset(random.standard_normal((n or DEFAULT_SAMPLES, unknowns.size)), (SAMPLE,))
    values = {str(k): v for k, v in samples.items() if v.attrs.get("role") != AUXILIARY["role"]}
    if not values:
        raise InputError("The samples hold no parameter of the model.")
    if outputs is None:
        outputs = [name for name, each in sim.model.outputs.items() if each.attrs.get("role") == "pool"]
    result = sim.set(**values).run(solver, step, outputs=outputs, times=times, scheduler=scheduler)
    failed = result.get("failed", xr.DataArray(False))
    if "failed" in result and failed.all(SAMPLE).any():
        raise SolverError("Every sample of one member failed. Run that member alone to see why.")
    result = result.drop_vars("failed", errors="ignore")
    bands = result.map(_quantiles, args=(levels,))
    for name in bands:
        bands[name].attrs = result[name].attrs
    bands.attrs = result.attrs | {"samples": samples.sizes[SAMPLE], "failed_members": int(failed.sum())}
    return bands


def _quantiles(array: xr.DataArray, levels: Any) -> xr.DataArray:
    """The quantiles over the samples that did not fail.

    Skipping NaN is slow. So an absent layer is filled with 0 for the calculation, and made missing again after it.
    """
    present = array.notnull().any(SAMPLE)
    filled = array.astype(float, copy=False).where(present, 0)
    return filled.quantile(levels, SAMPLE, skipna=bool(filled.isnull().any())).where(present)


def _chosen(sim: Simulation, samples: xr.Dataset, n: int | None, random: np.random.Generator) -> xr.Dataset:
    dims = [dim for dim in _SAMPLE_DIMENSIONS if dim in samples.dims]
    if not dims and len(samples.dims) == 1 and not set(samples.dims) & {"time", *dimensions(sim)}:
        dims = list(map(str, samples.dims))
    if not dims:
        raise InputError(
            f"The samples are over {list(samples.dims)}. Rename the one that counts them 'sample'."
        )
    shape = [samples.sizes[dim] for dim in dims]
    count = int(np.prod(shape))
    if count < (n or 2):
        raise InputError(f"There are only {count} samples, and {n or 2} are needed. Lower `n`, or give more.")
    rows = np.unravel_index(np.sort(random.choice(count, n or min(count, DEFAULT_SAMPLES), False)), shape)
    return samples.drop_vars(dims, errors="ignore").isel(
        {dim: xr.Variable(SAMPLE, row) for dim, row in zip(dims, rows, strict=True)}
    )
