"""Newton's method, damped like an implicit step that grows longer each round.

It thereby follows the model's own path towards a balance, and leaves an unstable one behind.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.calculus import derivatives
from lakeproc.core.graph import Node, where
from lakeproc.engine.system.site import Found, Site

NEGLIGIBLE = 1e-22  # g/m2/day
UNDAMPED = 1e-18  # per day
# If the method circles, it starts again from short steps, which then grow more slowly.
SECOND_TRY, MOST_ROUNDS = 100, 300
FEW_ROUNDS = 20  # for a caller that can take a shorter step instead
Terms = list[list[Number]]  # for each unknown, the gains and losses that must cancel


@dataclass
class Newton(Generic[Found]):
    """`balance` gives the terms, and whatever else it found, for values of the unknowns.

    The first so many unknowns are `masses`, which stay positive. An equation that names the old masses keeps
    their total by itself. Otherwise `conserves` is needed, and then every round keeps it.
    """

    site: Site
    balance: Callable[[list[Number]], tuple[Terms, Found]]
    masses: int
    area: Number
    conserves: bool = False

    def solve(self, start: Sequence[Number], damping: float = UNDAMPED) -> Found:
        """What `balance` found at the solution. If there is none, the member fails."""
        if not start:
            return self.balance([])[1]
        found, settled = self.site.iterate([*start, damping, 0.0], self.masses, self._round)
        for i, is_settled in enumerate(settled):
            self.site.fail(np.logical_not(is_settled), i if i < self.masses else None)
        return found

    def attempt(self, start: Sequence[Number], leeway: Number) -> tuple[Found, Number]:
        """What `balance` found after a few rounds at most, and whether that is near enough to a solution.

        It is if what is left of each equation is below `leeway` times its unknown.
        """
        if not start:
            return self.balance([])[1], 1.0
        improve = functools.partial(self._round, leeway=leeway)
        found, settled = self.site.iterate([*start, UNDAMPED, 0.0], self.masses, improve)
        return found, functools.reduce(np.logical_and, settled)

    def _round(
        self, variables: list[Number], leeway: Number | None = None
    ) -> tuple[Number, list[Number], tuple[Found, list[Number]]]:
        *values, damping, attempt = variables
        terms, found = self.balance(values)
        slopes = self.slopes(values, terms)
        residuals, changes, _ = self.changes(terms, slopes, values, damping)
        if leeway is None:
            most, settled = MOST_ROUNDS, self.settled(terms, slopes, values, residuals, changes, attempt)
        else:  # This test needs no slopes, so the last round does without them.
            most, settled = (
                FEW_ROUNDS,
                [
                    abs(residual) <= leeway * value + 1e-14 * sum(map(abs, own)) + NEGLIGIBLE * self.area
                    for residual, value, own in zip(residuals, values, terms, strict=True)
                ],
            )
        is_lost = np.logical_or(attempt >= most, np.logical_not(abs(sum(residuals)) < np.inf))
        done = np.logical_or(functools.reduce(np.logical_and, settled), is_lost)
        new, share = self.stepped(values, changes)
        return done, [*new, self.damped(damping, share, attempt), attempt + 1], (found, settled)

    def _is_coupled(self, values: list[Number]) -> bool:
        return self.conserves and len(values) > 1

    def _sizes(self, values: list[Number]) -> list[Number]:
        return values[: self.masses] + [abs(value) for value in values[self.masses :]]

    def slopes(self, values: list[Number], terms: Terms) -> Terms:
        """By equation and unknown: exact derivatives of symbols, or finite differences of numbers."""
        sums = [sum(each) for each in terms]
        if isinstance(values[0], Node):
            columns = [derivatives(sums, value) for value in values]
        else:
            nudges = [1e-7 * (abs(value) or 1e-3 * self.area or 1.0) for value in values]
            columns = [
                np.subtract(list(map(sum, self.balance(list(values + nudge))[0])), sums) / nudge.sum()
                for nudge in np.diag(nudges)
            ]
        return [list(row) for row in zip(*columns, strict=True)]

    def changes(
        self, terms: Terms, slopes: Terms, values: list[Number], damping: Number, is_guarded: Number = 1.0
    ) -> tuple[list[Number], list[Number], list[Number]]:
        """What is left of each equation, the changes of the unknowns that would remove it, and the pivots."""
        residuals = [exact_sum(each) if self._is_coupled(values) else sum(each) for each in terms]
        for i, value in enumerate(values):
            # A pool that feeds its own growth would be sent the wrong way, unless the step is short enough.
            is_alive = np.logical_or(np.not_equal(value, 0), np.not_equal(residuals[i], 0))
            damping = np.maximum(damping, where(np.logical_and(is_alive, is_guarded), 2 * slopes[i][i], 0.0))
        (changes,), pivots = eliminated(slopes, [residuals], [damping] * len(values))
        return residuals, changes, pivots

    def settled(
        self,
        terms: Terms,
        slopes: Terms,
        values: list[Number],
        residuals: list[Number],
        changes: list[Number],
        attempt: Number,
    ) -> list[Number]:
        """For each equation, whether only rounding is left of it."""
        # Laws with much rounding of their own get a wider tolerance, once a distant root has had its time.
        tolerance = where(attempt < 8, 2e-15, where(attempt < MOST_ROUNDS - 60, 5e-14, 1e-12))
        sizes, settled = self._sizes(values), []
        for own, residual, row, change in zip(terms, residuals, slopes, changes, strict=True):
            # Terms that cancel inside one rate law, as in gas exchange, show only in its slope.
            gross = sum(map(abs, own)) + sum(
                abs(slope) * size for slope, size in zip(row, sizes, strict=True)
            )
            is_settled = abs(residual) <= tolerance * gross + NEGLIGIBLE * self.area
            # In pools that grow without end, the gain is in time lost in the rounding of their exchange.
            is_still = change <= 1e-6 * sum(sizes) if self._is_coupled(values) else 1.0
            settled.append(np.logical_and(is_settled, is_still))
        return settled

    def stepped(self, values: list[Number], changes: list[Number]) -> tuple[list[Number], Number]:
        """The next values, and the share of the changes that they took."""
        # No mass falls below a hundredth of what it was. To conserve, all the changes are shortened alike.
        share: Number = 1.0
        for value, change in zip(values[: self.masses * self._is_coupled(values)], changes, strict=False):
            is_too_far = -change > 0.99 * value + 1e-15 * sum(self._sizes(values))
            share = np.minimum(share, where(is_too_far, 0.99 * value / -change, 1.0))
        new = [value + share * change for value, change in zip(values, changes, strict=True)]
        new[: self.masses] = map(np.maximum, new, [0.01 * mass for mass in values[: self.masses]])
        return new, share

    def damped(self, damping: Number, share: Number, attempt: Number) -> Number:
        """The damping of the next round."""
        factor = where(share > 0.5, where(attempt < SECOND_TRY, 0.1, 0.7), where(share < 1e-6, 10.0, 1.0))
        return where(np.equal(attempt, SECOND_TRY), 1e3, np.maximum(factor * damping, UNDAMPED))


def exact_sum(terms: list[Number]) -> Number:
    """With Knuth's correction for rounding, which would otherwise act as a small source of mass."""
    total, error = (terms or [0.0])[0], 0.0
    for term in terms[1:]:
        before, total = total, total + term
        added = total - before
        error = error + ((before - (total - added)) + (term - added))
    return total + error


def eliminated(slopes: Terms, sides: Terms, dampings: list[Number]) -> tuple[Terms, list[Number]]:
    """The changes that remove each of the `sides`, and the pivots. Slopes that are always zero cost nothing."""
    rows = [[*(-slope for slope in row), *own] for row, *own in zip(slopes, *sides, strict=True)]
    size = len(rows)
    for i, (row, damping) in enumerate(zip(rows, dampings, strict=True)):
        row[i] = row[i] + (np.maximum(damping, -1e-13 * slopes[i][i]) if size > 1 else damping)
        for below in rows[i + 1 :]:
            multiple = np.divide(below[i], row[i])
            below[i + 1 :] = [a - multiple * b for a, b in zip(below[i + 1 :], row[i + 1 :], strict=True)]
    solutions: Terms = [[0.0] * size for _ in sides]
    for side, changes in enumerate(solutions, size):
        for i, row in reversed(list(enumerate(rows))):
            changes[i] = np.divide(row[side] - sum(row[j] * changes[j] for j in range(i + 1, size)), row[i])
    return solutions, [row[i] for i, row in enumerate(rows)]
