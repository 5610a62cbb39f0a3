"""The search for a fit with values per lake, in a time that grows linearly with the lakes.

A lake's own values move only its own residuals. So one run tries a change in every lake at once, and each
lake accepts or rejects its own step. SciPy's search, which has one step for all, sees only the shared values.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lakeproc.analysis.fitting.collinearity import collinearity_of_lakes
from lakeproc.analysis.fitting.objective import Objective
from lakeproc.analysis.fitting.search import DIFFERENCE, Minimum, Search, least_squares_from

ITERATIONS = 200
LONGEST_STEP, SHORTEST_STEP = 0.25, 1e-11  # of a range
LEAST_GAIN = 1e-12  # of a lake's sum of squares
RESCUES = 16  # other points that a lake tries if the model fails at its start
GENERATIONS, MEMBERS = 60, 15  # of the global search; its members are per parameter


def search_for(objective: Objective, observed: np.ndarray | None = None) -> Search:
    return (PerLakeSearch if objective.per_lake else Search)(objective, observed)


class PerLakeSearch(Search):
    """Slopes have a column for each parameter, own ones first, which holds all the lakes' derivatives."""

    def __init__(self, objective: Objective, observed: np.ndarray | None = None) -> None:
        from scipy.sparse import csr_array

        super().__init__(objective, observed)
        self.own, self.shared, self.owners = objective.own, objective.shared, objective.owners
        count = len(self.owners)
        self._summing = csr_array((np.ones(count), (self.owners, np.arange(count))), (len(self.own), count))

    def _by_lake(self, values: np.ndarray) -> np.ndarray:
        """Sums over each lake's residuals, which run along the first axis."""
        flat = values.reshape(len(values), values[0].size)
        return (self._summing @ flat).reshape(len(self.own), *values.shape[1:])

    def _products(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return self._by_lake(left[:, :, None] * right[:, None, :])

    def _squares(self, residuals: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            sums = self._by_lake(residuals**2)
        return np.where(np.isnan(sums), np.inf, sums)

    def _lake_costs(self, points: np.ndarray) -> np.ndarray:
        """Each lake's sum of squares at each point, over (points, lakes)."""
        return self._squares(self.objective.residuals(self.values(points), self.observed).T).T

    def _slopes(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        columns = [*self.own.T, *(np.full(len(self.own), each) for each in self.shared)]
        steps = np.where(point < 0.5, DIFFERENCE, -DIFFERENCE)
        points = np.tile(point, (len(columns) + 1, 1))
        for moved, column in zip(points[1:], columns, strict=True):
            moved[column] = (point + steps)[column]
        found = self.objective.residuals(self.values(points), self.observed)
        with np.errstate(invalid="ignore", over="ignore"):
            slopes = (found[1:] - found[0]).T / steps[np.array(columns).T[self.owners]]
        return found[0], np.where(np.isfinite(slopes), slopes, 0.0)

    def _best_of(self, points: np.ndarray) -> np.ndarray:
        """Of points with the same shared values, the one in which each lake has its best own values."""
        point = points[0].copy()
        point[self.own] = points[self._lake_costs(points).argmin(axis=0)[:, None], self.own]
        return point

    def _rescued(self, point: np.ndarray, failed: np.ndarray) -> np.ndarray:
        from scipy.stats import qmc

        points = np.tile(point, (RESCUES, 1))
        points[:, self.own[failed]] = qmc.Halton(self.own.shape[1], scramble=False).random(RESCUES)[:, None]
        return self._best_of(points)

    @np.errstate(all="ignore")
    def _settle(self, start: np.ndarray) -> tuple[Minimum, np.ndarray, np.ndarray]:
        """Levenberg and Marquardt's method in every lake, at fixed shared values; with residuals and slopes."""
        point, size = start.copy(), self.own.shape[1]
        residuals, slopes = self._slopes(point)
        if (failed := np.isinf(self._squares(residuals))).any():
            residuals, slopes = self._slopes(point := self._rescued(point, failed))
        costs = self._squares(residuals)
        if np.isinf(costs).any():
            return Minimum(point, np.inf, False), residuals, slopes
        damping, radius = np.full(len(costs), 1e-4), np.full(len(costs), LONGEST_STEP)
        moving = np.ones(len(costs), bool)
        for _ in range(ITERATIONS):
            place, own = point[self.own], slopes[:, :size]
            curvature, gradient = self._products(own, own), self._by_lake(own * residuals[:, None])
            step = _damped_step(place, curvature, gradient, damping)
            step *= np.minimum(1, radius / abs(step).max(axis=1))[:, None]
            moving &= abs(step).max(axis=1) > SHORTEST_STEP
            moving &= _expected_gain(step, curvature, gradient) > LEAST_GAIN * costs
            if not moving.any():
                break
            trial = point.copy()
            trial[self.own[moving]] = np.clip(place + step, 0, 1)[moving]
            tried, tried_slopes = self._slopes(trial)
            gain = costs - self._squares(tried)
            better = moving & (gain > 0)
            as_expected = better & (
                gain > 0.25 * _expected_gain(trial[self.own] - place, curvature, gradient)
            )
            damping = np.clip(damping * np.where(as_expected, 0.1, 10), 1e-14, 1e3)
            radius = np.where(as_expected, np.minimum(3 * radius, LONGEST_STEP), abs(step).max(axis=1) / 3)
            point[self.own[better]] = trial[self.own[better]]
            rows = better[self.owners]
            residuals[rows], slopes[rows] = tried[rows], tried_slopes[rows]
            costs = self._squares(residuals)
        return Minimum(point, float(costs.sum()), not moving.any()), residuals, slopes

    def descend(self, start: np.ndarray) -> Minimum:
        """Variable projection: the lakes settle at each of the shared values that SciPy tries."""
        best = self._settle(start)[0]
        if not self.shared.size or np.isinf(best.value):
            return best
        size = self.own.shape[1]

        def linearised(shared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            nonlocal best
            point = best.point.copy()
            point[self.shared] = shared
            found, residuals, slopes = self._settle(point)
            best = found if found.value <= best.value else best
            # What the lakes' own values can make up for is no effect of the shared ones.
            is_free = (found.point[self.own] > 0) & (found.point[self.own] < 1)
            own, others = slopes[:, :size] * is_free[self.owners], slopes[:, size:]
            made_up = np.linalg.pinv(self._products(own, own), hermitian=True) @ self._products(own, others)
            return residuals, others - np.einsum("ri,rij->rj", own, made_up[self.owners])

        converged = least_squares_from(best.point[self.shared], linearised).converged
        return Minimum(np.round(best.point, 13), best.value, best.converged and converged)

    def best(self, minima: Sequence[Minimum]) -> Minimum:
        """Combine the starts. Among many lakes no one start is best for all, so each lake takes its own best."""
        best = super().best(minima)
        if len(minima) == 1:
            return best
        points = np.array([best.point, *(each.point for each in minima)])
        points[:, self.shared] = best.point[self.shared]
        return super().best([self.descend(self._best_of(points)), best])

    def starts(self, count: int, random: np.random.Generator) -> list[np.ndarray]:
        from scipy.stats import qmc

        return [self.present(), *qmc.LatinHypercube(len(self.low), seed=random).random(count)[1:]]

    def evolve(self, random: np.random.Generator) -> Minimum:
        """Differential evolution, in which the lakes choose their own survivors in every other generation."""
        count = MEMBERS * (self.own.shape[1] + len(self.shared))
        points = np.array(self.starts(count, random))
        costs = self._lake_costs(points)
        for generation in range(GENERATIONS):
            base, first, second = (points[random.permutation(count)] for _ in range(3))
            trials = base + random.uniform(0.5, 1) * (first - second)
            trials = np.where((trials < 0) | (trials > 1), random.random(trials.shape), trials)
            moves_shared = self.shared.size and generation % 2
            if not moves_shared:
                trials[:, self.shared] = points[:, self.shared]
            tried = self._lake_costs(trials)
            better = tried < costs
            if moves_shared:
                better[:] = (tried.sum(axis=1) < costs.sum(axis=1))[:, None]
                points[better[:, 0]] = trials[better[:, 0]]
            points[:, self.own] = np.where(better[..., None], trials[:, self.own], points[:, self.own])
            costs = np.where(better, tried, costs)
        leaders = points[np.argsort(costs.sum(axis=1))]
        points[:, self.shared] = leaders[0, self.shared]
        return self.best([self.descend(each) for each in (self._best_of(points), *leaders[:3])])

    def effects(self, point: np.ndarray, least: float) -> tuple[np.ndarray, float]:
        slopes, size = self._slopes(point)[1], self.own.shape[1]
        lengths = np.zeros(len(point))
        lengths[self.own] = np.sqrt(self._by_lake(slopes[:, :size] ** 2))
        lengths[self.shared] = np.linalg.norm(slopes[:, size:], axis=0)
        idle = lengths <= least
        if idle.all() or len(slopes) < (~idle).sum():
            return idle, np.inf
        lengths[idle] = np.inf
        own = slopes[:, :size] / lengths[self.own][self.owners]
        others = (slopes[:, size:] / lengths[self.shared])[:, ~idle[self.shared]]
        # An idle value stands in as one that is independent of all others, which leaves the index as it is.
        blocks = self._products(own, own) + idle[self.own][..., None] * np.eye(size)
        return idle, collinearity_of_lakes(others.T @ others, self._products(own, others), blocks)


def _damped_step(
    place: np.ndarray, curvature: np.ndarray, gradient: np.ndarray, damping: np.ndarray
) -> np.ndarray:
    """Each lake's step. A value on a bound stays there if the gradient or the step points outwards."""
    identity, step = np.eye(place.shape[1]), -gradient
    scale = np.trace(curvature, axis1=1, axis2=2)
    damped = curvature + (damping * np.where(scale > 0, scale, 1))[:, None, None] * identity
    is_free = np.ones(place.shape, bool)
    for _ in range(2):
        is_free &= ~((place <= 0) & (step < 0) | (place >= 1) & (step > 0))
        matrix = np.where(is_free[:, :, None] & is_free[:, None, :], damped, identity)
        step = np.linalg.solve(matrix, -(gradient * is_free)[..., None])[..., 0]
    return step


def _expected_gain(step: np.ndarray, curvature: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """The fall in each lake's sum of squares if its residuals were linear."""
    return -2 * (step * gradient).sum(axis=1) - np.einsum("li,lij,lj->l", step, curvature, step)
