"""The outcome of a calibration, and what it says of itself."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lakeproc.analysis.fitting.search import Minimum, Search
from lakeproc.analysis.score import statistics
from lakeproc.core.variables import LAYERS

ON_BOUND = 1e-4  # of the range
COLLINEAR = 20.0
SAME_MINIMUM = 1e-3  # of the objective
# Moving a parameter across its range must change the residuals by this share of the observations' size.
NO_EFFECT = 1e-8


class Fit:
    """What `lp.calibrate` found. Print it for a summary.

    Attributes
    ----------
    parameters : dict
        The fitted values by name, in their declared units. One that is per lake is a DataArray over the
        lakes.
    simulation : Simulation or dict of Simulation
        The simulation with those values set, or one for each lake if several were given.
    scores : pandas.DataFrame
        The statistics of `lp.score`, with a row for each period and variable.
    objective : float
        The sum of squared residuals.
    minima : list of float
        The sum that each start reached, with the lowest first.
    converged : bool
        Whether the best search came to rest before it was stopped.
    on_bound : dict
        "lower" or "upper" for each parameter that ended at a limit of its range.
    without_effect : list of str
        The parameters that move no residual. They keep their values, and are left out of `collinearity`.
    collinearity : float
        The index of Brun et al. (2001). Above 20, the observations cannot tell the parameters apart.
    left_out : dict
        The number of observations that had nothing to be compared with, by reason.

    Examples
    --------
    This range is too narrow for the samples, so the rate ends on its upper limit.

    >>> import pandas as pd
    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.simulation("trout", years=6)
    >>> samples = pd.DataFrame({"time": pd.to_datetime(["2003-07-01", "2006-07-01"]), "doc": [2.4, 2.0]})
    >>> fit = lp.calibrate(sim, {"mineralization__rate": (0.0005, 0.001)}, samples, starts=1)
    >>> fit.on_bound
    {'mineralization__rate': 'upper'}
    """

    def __init__(self, search: Search, minima: Sequence[Minimum]) -> None:
        objective = self._objective = search.objective
        best = search.best(minima)
        size = np.linalg.norm(objective.observed * objective.weights) + best.value**0.5
        idle, self.collinearity = search.effects(best.point, NO_EFFECT * size)
        values = search.values(best.point)
        if idle.any():
            present = np.array([each.range.value for each in objective.unknowns], float)
            kept = np.where(idle & ~np.isnan(present), np.clip(present, search.low, search.high), values)
            # The slope may be zero only here, as beyond a threshold.
            if objective(kept)[0] ** 0.5 <= best.value**0.5 + NO_EFFECT * size:
                values = kept
        self._values = values
        self.objective = float(objective(values)[0])
        self.minima = sorted(float(each.value) for each in minima)
        self._basins = _distinct([best, *minima])
        self.converged = bool(best.converged)
        self.left_out = dict(objective.left_out)

        labels = [each.label for each in objective.unknowns]
        self.without_effect = [label for label, is_idle in zip(labels, idle, strict=True) if is_idle]
        self.on_bound = {
            label: "lower" if place < 0.5 else "upper"
            for label, place, is_idle in zip(labels, best.point, idle, strict=True)
            if min(place, 1 - place) < ON_BOUND and not is_idle
        }
        self.parameters: dict[str, Any] = {
            name: array[0] if array.ndim > 1 else array.item()
            for name, array in objective.parameters(values).items()
        }
        self.simulation: Any = (
            {lake: sim.set(**objective.of_lake(lake, values)) for lake, sim in objective.simulations.items()}
            if objective.several
            else objective.simulations[None].set(**self.parameters)
        )
        for sim in self.simulation.values() if isinstance(self.simulation, dict) else [self.simulation]:
            _drop_stand_ins(sim, self.parameters.keys() - set(self.without_effect))
        self.scores = _scores(objective.pairs(values), objective.several)

    def __repr__(self) -> str:
        notes = {label: f"on {side} bound" for label, side in self.on_bound.items()}
        notes |= dict.fromkeys(self.without_effect, "moves no residual")
        rows = {
            each.label: (value, each.range.unit, each.range.low, each.range.high, notes.get(each.label, ""))
            for each, value in zip(self._objective.unknowns, self._values, strict=True)
        }
        table = pd.DataFrame.from_dict(rows, "index", columns=["value", "unit", "low", "high", ""])
        heading = f"objective {self.objective:.6g} from {len(self._objective.observed)} observations"
        if len(self.minima) > 1:
            alike = np.isclose(self.minima, self.minima[0], rtol=SAME_MINIMUM, atol=1e-12).sum()
            heading += f", reached by {alike} of {len(self.minima)} starts"
        verdict = ": the observations cannot tell these parameters apart" * (self.collinearity > COLLINEAR)
        return "\n".join(
            [
                f"<lakeproc.Fit: {heading}{'' if self.converged else ', not converged'}>",
                table.to_string(float_format="{:.4g}".format),
                f"collinearity index {self.collinearity:.3g}{verdict}",
                self.scores.to_string(float_format="{:.3f}".format),
                *(f"left out: {count} observations {why}" for why, count in self.left_out.items()),
            ]
        )


def _drop_stand_ins(sim: Any, fitted: set[str]) -> None:
    """A value that was fitted is no longer assumed. A stand-in reads "name: note" or "name = value"."""
    if notes := sim.attrs.get("stand_ins"):
        kept = [note for note in notes.split("; ") if note.replace(" =", ":").split(":")[0] not in fitted]
        sim.attrs = sim.attrs | {"stand_ins": "; ".join(kept)}  # The original shares the old dictionary.


def _distinct(minima: Sequence[Minimum]) -> list[np.ndarray]:
    """A point for each of the lowest few minima."""
    kept: list[Minimum] = []
    for each in sorted(minima, key=lambda each: each.value):
        if not kept or (np.isfinite(each.value) and each.value > kept[-1].value * (1 + SAME_MINIMUM)):
            kept.append(each)
    return [each.point for each in kept[:3]]


def _scores(pairs: pd.DataFrame, several: bool) -> pd.DataFrame:
    """A row per period, lake, variable and layer; `pooled` joins all of a period's, without weights."""
    levels = ["lake"] * several + ["variable"] + ["layer"] * bool((pairs["layer"] != LAYERS[0]).any())
    rows = {}
    for period, within in pairs.groupby("period"):
        groups = dict(list(within.groupby(levels, sort=False)))
        if len(groups) > 1:
            groups[tuple("pooled" if level == "variable" else "all" for level in levels)] = within
        for key, group in groups.items():
            rows[period, *key] = statistics(group["observed"].to_numpy(), group["modelled"].to_numpy()[None])
    return pd.concat(rows, names=["period", *levels]).droplevel(-1)
