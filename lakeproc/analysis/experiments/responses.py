"""What a sensitivity analysis looks at: a few numbers from each of many runs."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis import cells
from lakeproc.analysis.budget import STANDARD_TERMS, budget
from lakeproc.analysis.solver_choice import one_method
from lakeproc.core.errors import InputError, LakeprocWarning, SolverError, nearest
from lakeproc.core.outputs import budget_attrs
from lakeproc.engine import parallel
from lakeproc.engine.execution.evaluator import SAMPLE
from lakeproc.engine.solvers import STEADY
from lakeproc.engine.xsimlab.stepwise import plain_outputs
from lakeproc.simulation import Simulation, inputs_of, plan_of

PIECE_BYTES = 128e6
_RUN_OPTIONS = ("method", "step", "engine", "outputs", "times", "tolerance")
Reduction = Callable[[xr.Dataset], xr.DataArray]


def with_method(sim: Simulation, options: Mapping[str, Any]) -> dict[str, Any]:
    """Options for `run`. A simulation with neither times nor a duration has only its steady state."""
    is_timeless = inputs_of(sim).times is None and sim.duration is None
    return {"method": STEADY if is_timeless else None, **options}


def result_bytes(sim: Simulation, options: Mapping[str, Any]) -> float:
    """The size of what `sim.run(**options)` returns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LakeprocWarning)  # the run itself will say it
        method, step, outputs, times = map(options.get, ("method", "step", "outputs", "times"))
        return plan_of(sim, method, step, outputs, times).layout.bytes


def responses(
    sim: Simulation,
    samples: Mapping[str, np.ndarray],
    output: Any,
    period: slice | None,
    run: Mapping[str, Any],
    scheduler: Any,
) -> xr.DataArray:
    """The output for each sample of the parameters, along `sample` and whatever dimensions it keeps."""
    for option in run.keys() - set(_RUN_OPTIONS):
        raise InputError(f"There is no option {option!r}. {nearest(option, _RUN_OPTIONS)}")
    if period is not None and not isinstance(period, slice):
        raise InputError(f"`period` is a slice of times such as slice('2005', '2012'), not {period!r}.")
    options = with_method(sim, run)
    needed, reduction = _reduction(sim, output, period, options["method"] != STEADY)
    options = {"outputs": needed, **options}
    count = len(next(iter(samples.values())))
    one = sim.set(**{name: values[0] for name, values in samples.items()})
    size = max(1, int(PIECE_BYTES / result_bytes(one, options)))
    pieces, starts = [], range(0, count, size)
    if len(starts) > 1:
        whole = sim.set(**{name: xr.DataArray(values, dims=SAMPLE) for name, values in samples.items()})
        options = one_method([whole], options)
    for start in parallel.with_progress(starts, len(starts), "Sampling"):
        piece = {name: values[start : start + size] for name, values in samples.items()}
        ensemble = sim.set(**{name: xr.DataArray(values, dims=SAMPLE) for name, values in piece.items()})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\d+ of \d+ members failed", LakeprocWarning)
            result = ensemble.run(**options, scheduler=scheduler)
        options["method"] = result.attrs["method"]  # so that no later piece changes the solver
        if "failed" in result:
            first = np.flatnonzero(result["failed"].any(set(result["failed"].dims) - {SAMPLE}))[0]
            raise SolverError(
                f"The run failed at {_point(piece, first)}, and the analysis needs every sample. "
                "Narrow the ranges, or run that point to see why."
            )
        pieces.append(reduction(result))
    found = xr.concat(pieces, SAMPLE).transpose(SAMPLE, ...)
    missing = ~np.isfinite(found.values.reshape(count, -1))
    # What no run has, such as a layer that never forms, may stay missing beside the rest.
    if (gaps := missing if missing.all() else missing & ~missing.all(axis=0)).any():
        raise InputError(
            f"The output is missing or infinite at {_point(samples, np.argwhere(gaps)[0, 0])}. "
            "Choose one that every run has, or narrow the ranges."
        )
    return found


def _point(samples: Mapping[str, np.ndarray], index: Any) -> str:
    return ", ".join(f"{name}={values[index]:g}" for name, values in samples.items())


def _reduction(
    sim: Simulation, output: Any, period: slice | None, has_time: bool
) -> tuple[list[str] | None, Reduction]:
    """The variables that the output needs (None for all), and how it follows from them."""
    if callable(output):
        if period is not None:
            raise InputError("A function gets the whole result. Choose the times in it, not with `period`.")
        return None, lambda result: _each_run(output, result)
    if not isinstance(output, str):
        raise InputError(f"`output` is a result variable, a budget term or a function, not {output!r}.")
    known = sim.model.outputs | plain_outputs(sim.model)
    if inputs_of(sim).traced and output.endswith(("__share", "__age", "_by_origin")):
        return [output], lambda result: _traced_mean(result, output, period)
    if output in known:
        role = cells.weight_role(output, known[output].attrs) if sim.model.structure.is_column else None
        weights = [name for name, each in known.items() if role and each.attrs.get("role") == role]
        return [output, *weights], lambda result: _mean(result, output, period)
    substance, _, term = output.rpartition(" ")
    substance = substance or "carbon"
    needed = budget_attrs(known, has_time).get(f"budget_of_{substance.replace(' ', '_')}", "").split()
    terms = [*STANDARD_TERMS, "storage"]
    terms += [
        known[name].attrs[way].removeprefix("-")
        for name in needed
        for way in known[name].attrs.keys() & {"enters_as", "leaves_as"}
    ]
    if not needed or term not in terms:
        raise InputError(
            f"{output!r} is neither a result variable nor a budget term. {nearest(output, [*known, *terms])}"
        )
    return needed, lambda result: budget(result, period, substance)[term]


def _mean(result: xr.Dataset, name: str, period: slice | None) -> xr.DataArray:
    array = cells.of_whole_lake(result, name)
    if period is not None and ("time" not in array.dims or not (array := array.sel(time=period)).size):
        raise InputError(f"{name} has no row in the period {period}. Change it, or leave it out.")
    if "time" in array.dims:
        array = array.weighted(array["time_step"]).mean("time")
    return array.mean({"reach"} & set(array.dims)).assign_attrs(units=result[name].attrs.get("units", "1"))


def _traced_mean(result: xr.Dataset, name: str, period: slice | None) -> xr.DataArray:
    if places := {"depth", "reach"} & set(result[name].dims):
        raise InputError(
            f"{name} differs by {places.pop()}, and its plain mean would ignore the masses. Give a function as "
            "`output` that selects one place, or that takes a term of lp.budget."
        )
    return _mean(result, name, period)


def _each_run(function: Callable[[xr.Dataset], Any], result: xr.Dataset) -> xr.DataArray:
    """One run at a time, so that a function such as `max` cannot mix the samples."""
    found = [function(result.isel({SAMPLE: index})) for index in range(result.sizes[SAMPLE])]
    first = found[0]
    if not isinstance(first, xr.DataArray | int | float | np.number):
        raise InputError(
            f"The function for `output` must return a number or a DataArray, not a {type(first).__name__}."
        )
    first = xr.DataArray(first).reset_coords(drop=True)
    if first.dims:
        return xr.concat([each.reset_coords(drop=True) for each in found], SAMPLE, join="exact")
    return xr.DataArray(np.array([float(each) for each in found]), dims=SAMPLE, attrs=first.attrs)
