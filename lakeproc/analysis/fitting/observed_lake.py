"""One simulation's values at its observations, for many values of some parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis import matching
from lakeproc.analysis.ranges import Range
from lakeproc.core.errors import InputError, SolverError
from lakeproc.engine.execution.evaluator import SAMPLE, Evaluator
from lakeproc.engine.execution.results import Layout
from lakeproc.engine.solvers import STEADY
from lakeproc.simulation import Simulation, plan_of


class ObservedLake:
    """`table` has a row for each observation in use, by variable and layer and then in order of time.

    Parameters in `per_member` take a value for each label of `dimension`, the simulation's own ensemble.
    """

    def __init__(
        self,
        sim: Simulation,
        spans: Mapping[str, Range],
        per_member: Sequence[str],
        observations: Any,
        period: Any,
        validation: Any,
        method: str | None,
        step: Any,
        scheduler: Any,
    ) -> None:
        observations = sim.observations if observations is None else observations
        if observations is None:
            raise InputError("The simulation has no observations. Pass them as `observations`.")
        has_rows = "time" in sim.forcing.coords
        # Never guessed from the observations, whose column of dates may only be misnamed
        if has_rows and method != STEADY and not matching.has_times(observations):
            raise InputError(
                "The observations have no `time`. Name their dates so, or compare them with the "
                f"steady state by solver={STEADY!r}."
            )
        self.method = STEADY if method is None and not has_rows and not sim.duration else method
        # A parameter that is to be found needs no value, and keeps only the dimensions that it is fitted over.
        self._present = {name: sim.parameters.get(name) for name in per_member}
        sim = sim.set(
            **{
                name: (span.low + span.high) / 2
                for name, span in spans.items()
                if name not in per_member or span.value is None
            }
        )
        plan = plan_of(sim, self.method, step)
        problem = plan.problem
        over_time = self.method != STEADY and not sim.duration
        layout = Layout(problem, sim.model.outputs | plan.outputs, plan.rows if over_time else None)
        along = [*problem.sizes, *(["reach"] if problem.network else [])]
        if SAMPLE in along:
            raise InputError(f"The simulation is an ensemble over {SAMPLE!r}. Rename that, or choose one.")
        if per_member and len(problem.sizes) != 1:
            raise InputError(
                "per_lake needs several lakes: {name: Simulation}, or a simulation over one dimension."
            )
        blank = _blank_result(layout)
        self.dimension = along[0] if per_member else None
        self._labels = blank[self.dimension].values.tolist() if per_member else []

        table, where = _tabulated(matching.matches(blank, observations, along), along)
        table["period"] = _periods(table["time"], period, validation)
        where, self.table = where[table["period"] != ""], table[table["period"] != ""]
        self._refuse_empty(validation)
        times = None
        if over_time:
            rows, positions = np.unique(where["time"], return_inverse=True)
            where, times = where.assign(time=positions), blank["time"].values[rows]
        own = {name: (along[0],) if name in per_member else () for name in spans}
        plan = plan_of(sim, self.method, step, self.table["variable"].unique(), times, scheduler)
        self.evaluator = Evaluator(plan, own, scheduler)
        self._aim(where)
        present = self._present_layers(spans) if "layer" in where else np.ones(len(where), bool)
        self.table = self.table[present]
        self._refuse_empty(validation)
        self._aim(where[present])

    def _refuse_empty(self, validation: Any) -> None:
        for name in ["calibration"] + ["validation"] * (validation is not None):
            if not (self.table["period"] == name).any():
                raise InputError(
                    f"No observation in the {name} period meets a row and layer of the run. Check the dates."
                )

    def _aim(self, where: pd.DataFrame) -> None:
        self._picks = []
        for name, rows in self.table.groupby("variable", sort=False):
            dims = self.evaluator.dims[name]
            own = where.loc[rows.index].reindex(columns=[d for d in dims if d != SAMPLE], fill_value=0)
            self._picks.append((name, dims.index(SAMPLE), tuple(own.to_numpy(int).T), len(rows)))

    def _present_layers(self, spans: Mapping[str, Range]) -> np.ndarray:
        """A sample from a layer that does not exist on its day has nothing to be compared with."""
        trials = {}
        for name, span in spans.items():
            middle = (span.low + span.high) / 2
            values = [middle if span.value is None else span.value, *np.linspace(span.low, span.high, 3)]
            trials[name] = np.outer(values, np.ones(len(self._labels) if name in self._present else 1))
        for i in range(4):
            if (
                present := ~np.isnan(self({name: each[i : i + 1] for name, each in trials.items()})[0])
            ).any():
                return present
        if self.evaluator.error:
            raise SolverError(f"The model fails across the parameters' ranges: {self.evaluator.error}")
        return present

    def members(self, name: str, span: Range) -> dict[Any, Range]:
        """The range of a parameter in each member, with that member's present value."""
        present = self._present[name]
        if not isinstance(present, xr.DataArray) or present.dims != (self.dimension,):
            return dict.fromkeys(self._labels, span)
        return {k: replace(span, value=float(v)) for k, v in zip(self._labels, present.values, strict=True)}

    def __call__(self, samples: Mapping[str, np.ndarray]) -> np.ndarray:
        count = len(next(iter(samples.values())))
        arrays, parts = self.evaluator(samples), []
        for name, axis, index, size in self._picks:
            values = np.moveaxis(arrays[name], axis, -1)
            parts.append(np.broadcast_to(values[index], (size, count)))
        return np.concatenate(parts).T


def _blank_result(layout: Layout) -> xr.Dataset:
    """A result with the right labels and units, but no numbers."""
    variables = {
        name: xr.Variable(
            tuple(sizes), np.broadcast_to(0.0, tuple(sizes.values())), layout.outputs[name].attrs
        )
        for name, sizes in layout.sizes.items()
    }
    return xr.Dataset(variables, layout.coords(None))


def _tabulated(matches: list[matching.Match], along: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The observations, and their positions in the result."""
    tables, places = [], []
    for match in matches:
        order = np.argsort(match.time, kind="stable")
        tables.append(pd.DataFrame(dict(zip(match._fields[:4], match, strict=False))).iloc[order])
        places.append(pd.DataFrame(match.where, range(len(order))).iloc[order])
    table, where = (pd.concat(each, ignore_index=True) for each in (tables, places))
    return table.assign(member=where.groupby(along).ngroup() if along else 0), where.fillna(0).astype(int)


def _periods(times: pd.Series, period: Any, validation: Any) -> np.ndarray:
    held_out = np.zeros(len(times), bool) if validation is None else _within(times, validation)
    fitted = ~held_out if period is None else _within(times, period)
    if (fitted & held_out).any():
        raise InputError(
            "`period` and `validation` share observations. Make one end before the other starts."
        )
    return np.select([fitted, held_out], ["calibration", "validation"], "")


def _within(times: pd.Series, period: Any) -> np.ndarray:
    if isinstance(period, tuple | list) and len(period) == 2:
        period = slice(*period)
    if not isinstance(period, slice) or period.step is not None:
        raise InputError(f"A period is a slice such as slice('1995', '2009'), not {period!r}.")
    if times.isna().any():
        raise InputError("A period needs observations with times. Leave it out, or give them times.")
    index = pd.Index(times).unique().sort_values()
    try:
        return times.isin(index[index.slice_indexer(period.start, period.stop)]).to_numpy()
    except (TypeError, ValueError, KeyError):
        kind = "dates, as in slice('1995', '2009')" if index.dtype.kind == "M" else "numbers of days"
        raise InputError(f"The ends of the period {period!r} must be {kind}.") from None
