"""Searches for the least sum of squares, with each parameter's range mapped onto 0 to 1."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lakeproc.analysis.fitting.collinearity import collinearity
from lakeproc.analysis.fitting.objective import Objective
from lakeproc.engine import parallel

DIFFERENCE = 1e-6  # of a range, for derivatives
TOLERANCE = 1e-8
GENERATIONS = 1000


class Minimum(NamedTuple):
    point: np.ndarray
    value: float
    converged: bool


class Search:
    """Points lie in the unit cube. A range of two decades or more is mapped by its logarithm."""

    def __init__(self, objective: Objective, observed: np.ndarray | None = None) -> None:
        self.objective, self.observed = objective, observed
        spans = [each.range for each in objective.unknowns]
        self.logarithmic = np.array([span.spans_decades for span in spans])
        self.low, self.high = np.array([(span.low, span.high) for span in spans], float).T
        self._origin = self._scaled(self.low)
        self._width = self._scaled(self.high) - self._origin

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.log(values, out=values.copy(), where=self.logarithmic)

    def values(self, points: np.ndarray) -> np.ndarray:
        scaled = self._origin + points * self._width
        return np.clip(np.exp(scaled, out=scaled, where=self.logarithmic), self.low, self.high)

    def point(self, values: np.ndarray) -> np.ndarray:
        return np.clip(
            (self._scaled(np.clip(values, self.low, self.high)) - self._origin) / self._width, 0, 1
        )

    def present(self) -> np.ndarray:
        """The simulation's own values, or the middle of the range where it has none."""
        values = np.array([each.range.value for each in self.objective.unknowns], float)
        return np.nan_to_num(self.point(values), nan=0.5)

    def costs(self, points: np.ndarray) -> np.ndarray:
        return self.objective(self.values(points), self.observed)

    def linearised(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian, from one ensemble."""
        steps = np.where(point < 0.5, DIFFERENCE, -DIFFERENCE)
        found = self.objective.residuals(
            self.values(np.vstack([point, point + np.diag(steps)])), self.observed
        )
        with np.errstate(invalid="ignore", over="ignore"):
            slopes = (found[1:] - found[0]).T / steps
        # Towards a neighbour that failed there is no slope to follow.
        return found[0], np.where(np.isfinite(slopes), slopes, 0.0)

    def descend(self, start: np.ndarray) -> Minimum:
        return least_squares_from(start, self.linearised)

    def best(self, minima: Sequence[Minimum]) -> Minimum:
        return min(minima, key=lambda each: each.value)

    def effects(self, point: np.ndarray, least: float) -> tuple[np.ndarray, float]:
        """Which unknowns move the residuals by no more than `least`, and the collinearity of the others."""
        slopes = self.linearised(point)[1]
        idle = np.linalg.norm(slopes, axis=0) <= least
        return idle, collinearity(slopes[:, ~idle])

    def starts(self, count: int, random: np.random.Generator) -> list[np.ndarray]:
        """The present values, and then a Latin hypercube whose failed points are drawn again."""
        from scipy.stats import qmc

        cube, points = qmc.LatinHypercube(len(self.low), seed=random), [self.present()]
        for _ in range(10):
            if len(points) < count:
                drawn = cube.random(count - 1)
                points += list(drawn[np.isfinite(self.costs(drawn))])
        return points[:count]

    def evolve(self, random: np.random.Generator) -> Minimum:
        from scipy.optimize import differential_evolution

        progress = parallel.with_progress(range(GENERATIONS + 1), GENERATIONS, "Searching")

        def after_generation(intermediate_result: Any) -> bool:
            # Twenty generations in which every member failed are enough.
            return next(progress) >= 20 and not np.isfinite(intermediate_result.fun)

        with np.errstate(invalid="ignore", over="ignore"):  # the spread of a population with failed members
            found = differential_evolution(
                lambda points: self.costs(points.T),
                [(0, 1)] * len(self.low),
                # Slower to settle than SciPy's default, which often ends in the wider of two minima
                strategy="rand1bin",
                x0=self.present(),
                maxiter=GENERATIONS,
                tol=1e-3,
                atol=1e-12 * float(np.square(self.objective.observed * self.objective.weights).sum()),
                seed=random,
                callback=after_generation,
                vectorized=True,
                updating="deferred",
                polish=False,
            )
        polished = self.descend(found.x)
        return polished._replace(converged=polished.converged and found.success)


def least_squares_from(
    start: np.ndarray, linearised: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
) -> Minimum:
    """SciPy's trust-region search in the unit cube. `linearised` gives the residuals and their Jacobian."""
    from scipy.optimize import least_squares

    # SciPy's first step is no longer than its start is far from 0, so its cube lies between 1 and 2.
    # Residuals relative to the first keep its tolerance on the gradient free of their units.
    latest = {(start + 1).tobytes(): linearised(start)}
    with np.errstate(over="ignore"):
        size = float(np.linalg.norm(latest[(start + 1).tobytes()][0]))
    if not 0 < size < np.inf:
        return Minimum(start, 0.0 if size == 0 else np.inf, size == 0)

    def part(shifted: np.ndarray, which: int) -> np.ndarray:
        if (key := shifted.tobytes()) not in latest:
            latest.clear()
            latest[key] = linearised(shifted - 1)
        return latest[key][which] / size

    try:
        with np.errstate(all="ignore"):  # it shortens a step that ends where the model fails
            found = least_squares(
                lambda x: part(x, 0),
                start + 1,
                lambda x: part(x, 1),
                bounds=(1, 2),
                ftol=TOLERANCE,
                gtol=1e-14,
            )
    except ValueError as error:
        if "not finite" not in str(error):  # a start on a bound is moved inside, where the model may fail
            raise
        return Minimum(start, size**2, False)
    # Rounded, since SciPy stays strictly inside the bounds and would give 2e-16 for 0
    return Minimum(np.round(found.x - 1, 13), 2 * found.cost * size**2, found.status > 0)


def in_order(
    work: Callable[[Objective, Any], Any],
    objective: Objective,
    items: Sequence[Any],
    scheduler: Any,
    label: str,
) -> list[Any]:
    """`work(objective, item)` for each item, on any number of workers."""
    stepwise = any(sim.model.check.untraceable for sim in objective.simulations.values())
    if parallel.threads(scheduler) > 1 and stepwise:  # that engine gains nothing from threads
        scheduler = 1
    finished = parallel.each(lambda pair: work(objective.copy(), pair[1]), enumerate(items), scheduler)
    found = {pair[0]: result for pair, result in parallel.with_progress(finished, len(items), label)}
    return [found[i] for i in range(len(items))]
