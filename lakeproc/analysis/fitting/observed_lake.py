"""One simulation's values at its observations, for many values of some parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.analysis import cells, matching
from lakeproc.analysis.fitting.split_rows import split_at
from lakeproc.analysis.ranges import Range
from lakeproc.analysis.samples import labelled
from lakeproc.analysis.solver_choice import needs_adaptive
from lakeproc.core.errors import InputError, SolverError, warn
from lakeproc.engine.execution.evaluator import SAMPLE, Evaluator
from lakeproc.engine.execution.plan import Plan
from lakeproc.engine.execution.results import Layout
from lakeproc.engine.solvers import STEADY
from lakeproc.simulation import Simulation, plan_of

TRIALS = 9  # values across the ranges, among which each member should find some at which it runs
SAME_RUN = 0.01  # of a variable's greatest value


class ObservedLake:
    """`table` has a row for each observation in use, by variable and layer and then in order of time and cell.

    Parameters in `per_member` take a value for each label of `dimension`, the simulation's own ensemble.
    `left_out` counts the observations that have nothing to be compared with, by reason.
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
        if has_rows and method != STEADY and "time" not in labelled(observations).coords:
            raise InputError(
                "The observations have no `time`. Call their column of dates `time`, or compare them with the "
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
        self._sim, self._step = sim, step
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

        self._lakes = {dim: blank.get_index(dim) for dim in problem.sizes}
        own = {name: (along[0],) if name in per_member else () for name in spans}

        def planned(outputs: Sequence[str]) -> Plan:
            return plan_of(sim, self.method, step, outputs, None, scheduler)

        observations = labelled(observations, along, blank.data_vars)
        tops = matching.layer_tops(blank) if "depth" in observations.coords else None
        self._tops = [] if tops is None else [str(tops.name)]
        for name in self._tops:
            blank[name] = blank[name].copy(
                data=self._layer_tops(Evaluator(planned([name]), own, scheduler), spans)
            )
        found, self.left_out = matching.matches(blank, observations, along)
        table, where = _tabulated(found, along)
        table["period"] = _periods(table["time"], period, validation)
        where, self.table = where[table["period"] != ""], table[table["period"] != ""]
        self._refuse_empty(validation)
        plan = whole = planned([*self.table["variable"].unique(), *self._tops])
        where = where.assign(weight=1.0)
        if over_time:
            is_mean = self.table["variable"].map(lambda name: whole.outputs[name].kind == "mean")
            plan, where = split_at(whole, where, self.table["elapsed"], is_mean)
        self.evaluator = Evaluator(plan, own, scheduler)
        self._aim(where)
        on_bed = [cells.is_on_bed(name, each.attrs) for name, each in whole.outputs.items()]
        if "layer" in where or ("depth" in blank.dims and any(on_bed)):
            present = self._present_layers(spans)
            why = matching.NO_LAYER if "layer" in where else matching.MISSING
            self.left_out += Counter({why: int((~present).sum())})
            self.table = self.table[present]
            self._refuse_empty(validation)
            self._aim(where[where.index.isin(self.table.index)])
        if plan.problem is not whole.problem:
            self._warn_if_splitting_matters(whole, spans)

    def _refuse_empty(self, validation: Any) -> None:
        for name in ["calibration"] + ["validation"] * (validation is not None):
            if not (self.table["period"] == name).any():
                raise InputError(
                    f"No observation in the {name} period meets a row and layer of the run. Check the dates."
                )

    def _aim(self, where: pd.DataFrame) -> None:
        """Set where the observations lie in the result. Each is the weighted sum of its entries in `where`.

        It has several if it is a mean over a row that was split, or lies between two cells.
        """
        self._picks = []
        for name, rows in self.table.groupby("variable", sort=False):
            own = where[where.index.isin(rows.index)]
            if rows["cell"].notna().all():
                upper, lower, share = cells.neighbours(rows["cell"].reindex(own.index).to_numpy())
                sides = [
                    own.assign(depth=cell, weight=own["weight"] * weight)
                    for cell, weight in ((upper, 1 - share), (lower, share))
                ]
                own = pd.concat(sides).sort_index(kind="stable")
            depths = rows["depth"].reindex(own.index).to_numpy()
            self._picks.append(
                (
                    str(name),
                    {dim: own[dim].to_numpy(int) for dim in own.columns.drop("weight")},
                    None if not self._tops or np.isnan(depths).all() else depths[:, None],
                    own["weight"].to_numpy()[:, None],
                    np.flatnonzero(~own.index.duplicated()),
                )
            )

    def _trials(self, spans: Mapping[str, Range]) -> Iterator[dict[str, np.ndarray]]:
        """The present values, and then others across the ranges, as one sample each."""
        present = {}
        for name, span in spans.items():
            own = self.members(name, span).values() if name in self._present else [span]
            present[name] = np.array([[(s.low + s.high) / 2 if s.value is None else s.value for s in own]])
        yield present
        for share in sorted(np.linspace(0, 1, TRIALS), key=lambda share: abs(share - 0.5)):
            yield {
                name: np.full(present[name].shape, span.low + share * (span.high - span.low))
                for name, span in spans.items()
            }

    def _layer_tops(self, evaluator: Evaluator, spans: Mapping[str, Range]) -> np.ndarray:
        """For each member, from the first trial in which it runs."""
        (name,) = self._tops
        tops = np.array(np.nan)
        for trial in self._trials(spans):
            found = evaluator(trial)[name].take(0, evaluator.dims[name].index(SAMPLE))
            tops = np.where(np.isnan(tops), found, tops)
            if not evaluator.error:
                break
        return tops

    def _present_layers(self, spans: Mapping[str, Range]) -> np.ndarray:
        """A sample from a layer that does not exist on its day, or of a bed that a cell lacks, has no match.

        A member that failed is missing too, but that says nothing of its layers.
        """
        present, members = np.zeros(len(self.table), bool), self.table["member"].to_numpy()
        for trial in self._trials(spans):
            unsettled = ~np.isin(members, members[present])
            present |= unsettled & ~np.isnan(self(trial)[0])
            if not self.evaluator.error or np.isin(members, members[present]).all():
                return present
        positions = self.table["lake_position"].to_numpy()[~np.isin(members, members[present])]
        lake = "".join(f" in {dim} {labels[positions[0]]!r}" for dim, labels in list(self._lakes.items())[:1])
        raise SolverError(f"The model fails{lake} across the parameters' ranges: {self.evaluator.error}")

    def _warn_if_splitting_matters(self, whole: Plan, spans: Mapping[str, Range]) -> None:
        """Events, memory and long steps act once a row, so that more rows can make another run."""
        split, trial = self.evaluator, next(self._trials(spans))
        times = split.plan.problem.clock.times[split.plan.rows]
        rows = whole.problem.clock.times.get_indexer(times)
        unsplit = Evaluator(replace(whole, rows=rows[rows >= 0]), split.own, split.scheduler)
        ours, theirs = split(trial), unsplit(trial)
        for name, values in theirs.items():
            if whole.outputs[name].kind == "value":
                gap = abs(ours[name].compress(rows >= 0, split.dims[name].index("time")) - values)
                if np.fmax.reduce(gap, axis=None) > SAME_RUN * np.fmax.reduce(abs(values), axis=None):
                    warn(
                        f"To reach the observations' own times, the fit splits rows that are longer than a day. "
                        f"That changes {name}, because the model has events, memory or steps that act once a "
                        "row, so run() will differ from the fit. Give the forcing daily rows, with "
                        "forcing.resample(time='1D').ffill(), and use a step of a day or less."
                    )
                    return

    def needs_adaptive(self, values: Mapping[str, xr.DataArray], may_switch: bool = True) -> bool:
        """Whether a run with these values would go adaptive. If it may not, it warns as Euler's method does."""
        method = self.method if may_switch else self.evaluator.plan.method
        return needs_adaptive([self._sim.set(**values)], {"method": method, "step": self._step}, warns=True)

    def members(self, name: str, span: Range) -> dict[Any, Range]:
        """The range of a parameter in each member, with that member's present value."""
        present = self._present[name]
        if not isinstance(present, xr.DataArray) or present.dims != (self.dimension,):
            return dict.fromkeys(self._labels, span)
        return {k: replace(span, value=float(v)) for k, v in zip(self._labels, present.values, strict=True)}

    def __call__(self, samples: Mapping[str, np.ndarray]) -> np.ndarray:
        count = len(next(iter(samples.values())))
        arrays, parts = self.evaluator(samples), []

        def picked(name: str, where: dict[str, np.ndarray]) -> np.ndarray:
            array, dims = arrays[name], self.evaluator.dims[name]
            if "depth" in dims and "depth" not in where:  # a flux of the whole lake
                array = array.sum(dims.index("depth"), keepdims=True)
            index = tuple(where.get(dim, 0) for dim in dims if dim != SAMPLE)
            return np.moveaxis(array, dims.index(SAMPLE), -1)[index]

        for name, where, depths, weights, firsts in self._picks:
            values = picked(name, where)
            if depths is not None:  # the parameters may move the thermocline past a sample
                layers = [
                    where | {"layer": 0 * where["layer"] + i}
                    for i in range(len(self.evaluator.coords["layer"]))
                ]
                tops = np.stack([picked(self._tops[0], each) for each in layers], axis=-1)
                holding = matching.layer_holding(depths, tops)
                values = np.where(
                    np.isnan(depths), values, np.choose(holding, [picked(name, each) for each in layers])
                )
            values = np.broadcast_to(values, (len(weights), count))
            parts.append(values if len(firsts) == len(weights) else np.add.reduceat(values * weights, firsts))
        return np.concatenate(parts).T


def _blank_result(layout: Layout) -> xr.Dataset:
    """A result with the right labels and units, but no numbers."""
    variables = {
        name: xr.Variable(
            tuple(sizes), np.broadcast_to(0.0, tuple(sizes.values())), layout.outputs[name].attrs
        )
        for name, sizes in layout.sizes.items()
    }
    return xr.Dataset(variables, layout.coords(None), {"model": "blank"})


def _tabulated(matches: list[matching.Match], along: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The observations, and their positions in the result."""
    tables, places = [], []
    for match in matches:
        order = np.argsort(match.cell, kind="stable")
        order = order[np.argsort(match.time[order], kind="stable")]
        columns = {name: value for name, value in match._asdict().items() if name not in ("where", "record")}
        tables.append(pd.DataFrame(columns).iloc[order])
        places.append(pd.DataFrame(match.where, range(len(order))).iloc[order])
    table, where = (pd.concat(each, ignore_index=True) for each in (tables, places))
    table["member"] = where.groupby(along).ngroup() if along else 0
    table["lake_position"] = where[along[0]] if along and along[0] != "reach" else 0
    return table, where.fillna(0).astype(int)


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
