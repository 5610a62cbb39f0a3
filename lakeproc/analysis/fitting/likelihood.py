"""The likelihood of observations under independent normal errors."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from lakeproc.analysis.fitting.observed_lake import ObservedLake
from lakeproc.analysis.priors import Unknowns
from lakeproc.analysis.ranges import Range
from lakeproc.core.errors import InputError, nearest
from lakeproc.simulation import Simulation


class Likelihood:
    """Call it with values by name. An error given as a distribution joins the unknowns as `<variable>_error`."""

    def __init__(
        self,
        sim: Simulation,
        unknowns: Unknowns,
        observations: Any,
        error: Any,
        method: str | None,
        step: Any,
        scheduler: Any,
    ) -> None:
        given = error.values() if isinstance(error, Mapping) else [error]
        unknowns.refuse_unused(sim, [each for each in given if isinstance(each, str)])
        trial = unknowns.dataset(np.outer([-1, 0, 1], np.ones(unknowns.size)), ("sample",))
        spans = {
            name: Range(float(each.min()), float(each.max()), float(each[1].mean()), each.attrs["units"])
            for name, each in trial[unknowns.parameters].items()
            if isinstance(name, str)
        }
        per_member = [name for name in spans if unknowns[name].labels]
        for name in per_member:
            if len(dims := list(unknowns[name].labels)) > 1 or dims[0] in ("layer", "reach"):
                raise InputError(
                    f"The prior of {name} may vary over the ensemble's one dimension, not {dims}."
                )
        self.lake = ObservedLake(sim, spans, per_member, observations, None, None, method, step, scheduler)
        self.unknowns, self.observed = unknowns, self.lake.table["observed"].to_numpy()
        variables = self.lake.table["variable"].to_numpy()
        names = list(dict.fromkeys(variables))
        error = dict(error) if isinstance(error, Mapping) else dict.fromkeys(names, error)
        for name in error.keys() - set(names):
            raise InputError(f"`error` has {name!r}, which has no observations. {nearest(name, names)}")
        self.errors = [(variables == name, self._error(sim, name, error.get(name))) for name in names]

    def _error(self, sim: Simulation, variable: str, given: Any) -> str | float:
        if isinstance(given, Real) and 0 < float(given) < np.inf:
            return float(given)
        if hasattr(given, "dist") or hasattr(given, "family"):
            self.unknowns.add(sim, f"{variable}_error", given)
            given = f"{variable}_error"
        if not (isinstance(given, str) and given in self.unknowns) or self.unknowns[given].labels:
            raise InputError(
                f"The error of {variable} is a positive number in its unit, a distribution, or the name of "
                f"a prior with one value for all members, not {given!r}."
            )
        unknown = self.unknowns[given]
        if not unknown.spec:
            unknown.bounds, unknown.unit = (0, np.inf), sim.model.outputs[variable].attrs.get("units")
        return given

    @np.errstate(all="ignore")
    def __call__(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """Its logarithm, but for a constant. Values at which the model fails are impossible."""
        count = len(next(iter(values.values())))
        valid = np.all([np.isfinite(each).reshape(count, -1).all(axis=1) for each in values.values()], axis=0)
        if not valid.any():
            return np.full(count, -np.inf)
        rows = np.where(valid, np.arange(count), valid.argmax())  # the model refuses NaN
        squares = (
            self.lake({name: values[name][rows] for name in self.unknowns.parameters}) - self.observed
        ) ** 2
        total = np.zeros(count)
        for columns, error in self.errors:
            deviation = values[error] if isinstance(error, str) else error
            total -= squares[:, columns].sum(axis=1) / (2 * deviation**2) + columns.sum() * np.log(deviation)
        return np.where(valid & np.isfinite(total), total, -np.inf)
