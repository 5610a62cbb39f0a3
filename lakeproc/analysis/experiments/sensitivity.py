"""Which parameters matter most to an output."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.arguments import generator, whole_number
from lakeproc.analysis.experiments.responses import responses
from lakeproc.analysis.ranges import Range, ranges
from lakeproc.core.errors import InputError, nearest, warn
from lakeproc.io import extras
from lakeproc.simulation import Simulation

_RANKING = {"one_at_a_time": "effect", "morris": "mu_star", "sobol": "total_order"}
_LEVELS = 4
Evaluate = Callable[[np.ndarray], xr.DataArray]


def sensitivity(
    sim: Simulation,
    parameters: str | Iterable[str] | Mapping[str, Any],
    output: str | Callable[[xr.Dataset], Any],
    method: str = "one_at_a_time",
    *,
    samples: int | None = None,
    seed: int | None = 0,
    period: slice | None = None,
    scheduler: Any = None,
    solver: str | None = None,
    **options: Any,
) -> xr.Dataset:
    """Find how much an output depends on each of some parameters.

    Parameters
    ----------
    sim : Simulation
        The simulation, which supplies all other values.
    parameters : str, list of str, or dict
        The parameters to vary, or a range (low, high) for each by name. Without a range, a parameter varies
        between its declared bounds, and within a factor of ten of its present value if either bound is open.
    output : str or callable
        A variable of the result, of which the mean over time is taken; a budget term, such as "burial" or
        "oxygen evasion"; or a function of one run's result. In a column, a flux is summed over the cells, and
        a concentration is averaged by their volumes.
    method : {"one_at_a_time", "morris", "sobol"}, default "one_at_a_time"
        The first moves each parameter alone to both ends of its range. The other two vary all parameters,
        take more runs, and need the extra `sensitivity`.
    samples : int, optional
        The number of trajectories for "morris", by default 20. For "sobol" it is the number of base points, a
        power of two, by default 1024.
    seed : int or None, default 0
        The same seed gives the same random draws. None gives new ones each time.
    period : slice, optional
        The times to take the mean over, with both ends included, such as `slice("2005", "2012")`. By default
        it is the whole run.
    scheduler : int or dask.distributed.Client, optional
        The number of threads, or a Dask cluster. By default all local cores are used.
    solver : str, optional
        The `method` of `sim.run`, or "steady state".
    **options
        `step`, `tolerance`, `engine`, `outputs` and `times`, for `sim.run`.

    Returns
    -------
    xarray.Dataset
        Indices over `parameter`, as `lp.plot.sensitivity` draws them.

        - "one_at_a_time" gives the output `at_low` and `at_high`, their difference `effect`, and the
          `baseline`.
        - "morris" gives `mu`, `mu_star` and `sigma`: the mean, the mean size and the standard deviation of
          the elementary effects.
        - "sobol" gives the `first_order` and `total_order` shares of the output's variance.

        A variable such as `mu_star_confidence` is half the width of a 95 % interval. `attrs["ranking"]` names
        the variable whose size ranks the parameters.

    Examples
    --------
    Faster mineralization lowers the lake's DOC, and more leaf litter raises it.

    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.example()
    >>> ranges = {"mineralization__rate": (0.0005, 0.002), "litter_load__rate": (0.5, 2)}
    >>> lp.sensitivity(sim, ranges, "doc", solver="steady state")["effect"].values.round(2)
    array([-2.3 ,  0.12])
    """
    if method not in _RANKING:
        raise InputError(f"There is no method {method!r} of sensitivity. {nearest(method, _RANKING)}")
    if samples is not None and method == "one_at_a_time":
        raise InputError("One at a time takes no `samples`. Leave it out, or choose 'morris' or 'sobol'.")
    samples = None if samples is None else whole_number("samples", samples, 2)
    spans, run = ranges(sim, parameters), options | ({"method": solver} if solver else {})
    for name in spans:
        if dims := getattr(sim.parameters.get(name), "dims", ()):
            raise InputError(f"{name} varies over {dims[0]!r}. Set it to one number before varying it.")

    def evaluate(points: np.ndarray) -> xr.DataArray:
        return responses(sim, dict(zip(spans, points.T, strict=True)), output, period, run, scheduler)

    if method == "one_at_a_time":
        found = _one_at_a_time(spans, evaluate)
    else:
        problem = {
            "num_vars": len(spans),
            "names": list(spans),
            "bounds": [[span.low, span.high] for span in spans.values()],
        }
        own_seed = int(generator(seed).integers(1, 2**31))  # SALib takes 0 for no seed
        found = (_morris if method == "morris" else _sobol)(problem, evaluate, samples, own_seed)
    labels = {
        field: ("parameter", [getattr(span, field) for span in spans.values()])
        for field in ("low", "high", "unit")
    }
    name = output if isinstance(output, str) else getattr(output, "__name__", "function")
    return found.assign_coords({"parameter": list(spans), **labels}).assign_attrs(
        method=method, output=name, ranking=_RANKING[method]
    )


def _one_at_a_time(spans: Mapping[str, Range], evaluate: Evaluate) -> xr.Dataset:
    for name, span in spans.items():
        if span.value is None:
            raise InputError(f"{name} has no value to hold while the others vary. Give it one with .set.")
    points = np.tile(np.array([span.value for span in spans.values()], float), (2 * len(spans) + 1, 1))
    for column, span in enumerate(spans.values()):
        points[2 * column + 1 : 2 * column + 3, column] = span.low, span.high
    found = evaluate(points)
    low, high = (found[start::2].rename({found.dims[0]: "parameter"}) for start in (1, 2))
    effect = (high - low).assign_attrs(found.attrs)
    return xr.Dataset({"effect": effect, "at_low": low, "at_high": high, "baseline": found[0]})


def _morris(problem: dict[str, Any], evaluate: Evaluate, samples: int | None, seed: int) -> xr.Dataset:
    sampler, analyser = (
        extras.require(f"SALib.{job}.morris", "sensitivity") for job in ("sample", "analyze")
    )
    points = sampler.sample(problem, samples or 20, num_levels=_LEVELS, seed=seed)
    found = evaluate(points)
    return _indices(
        found,
        lambda values: analyser.analyze(problem, points, values, num_levels=_LEVELS, seed=seed),
        {"mu_star": "mu_star", "mu_star_confidence": "mu_star_conf", "mu": "mu", "sigma": "sigma"},
        len(problem["names"]),
        found.attrs.get("units"),
    )


def _sobol(problem: dict[str, Any], evaluate: Evaluate, samples: int | None, seed: int) -> xr.Dataset:
    sampler, analyser = (extras.require(f"SALib.{job}.sobol", "sensitivity") for job in ("sample", "analyze"))
    count = int(samples or 1024)
    if count.bit_count() != 1:
        raise InputError(f"Sobol's `samples` must be a power of two, such as {2 ** count.bit_length()}.")
    found = evaluate(sampler.sample(problem, count, calc_second_order=False, seed=seed))

    def analyse(values: np.ndarray) -> Any:
        if np.ptp(values) > 1e-12 * np.abs(values).max():
            return analyser.analyze(problem, values, calc_second_order=False, seed=seed)
        warn("The output does not change with these parameters, so it has no variance to share out.")
        return None

    names = {"first_order": "S1", "total_order": "ST"}
    names |= {f"{ours}_confidence": f"{theirs}_conf" for ours, theirs in names.items()}
    return _indices(found, analyse, names, len(problem["names"]), "1")


def _indices(
    found: xr.DataArray,
    analyse: Callable[[np.ndarray], Any],
    names: Mapping[str, str],
    count: int,
    unit: str | None,
) -> xr.Dataset:
    """SALib's indices under our names, for each position along the dimensions that the output keeps."""
    arrays = {name: np.full((count, *found.shape[1:]), np.nan) for name in names}
    for position in np.ndindex(found.shape[1:]):
        column = (slice(None), *position)
        values = found.values[column].astype(float)
        if np.isfinite(values).all() and (indices := analyse(values)) is not None:
            for ours, theirs in names.items():
                arrays[ours][column] = indices[theirs]
    dims, attrs = ("parameter", *found.dims[1:]), {"units": unit} if unit else {}
    return xr.Dataset({name: (dims, array, attrs) for name, array in arrays.items()}, found[0].coords)
