"""The search for a steady state, which tries again in other ways where its first attempt finds none.

Each attempt is Newton's method, damped like an implicit step, so that it keeps any total that the model conserves.

1. BOLD follows the model's own path in steps that grow quickly, and nearly always arrives.
2. CAREFUL follows it in steps that change no pool by more than half. This spirals into the centre of most cycles.
3. The DIRECT attempts have no safeguard against growth, so an unstable balance attracts them as much as a stable
   one. They start in turn from the middle of the careful path and from the initial values.
4. The STEERED attempts are direct ones that are kept away from the states in which a pool is empty.

Too long a step can wipe out a pool that would grow, such as algae. Only the LAST two attempts accept such a state.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.engine.solvers.newton import MOST_ROUNDS, UNDAMPED, Newton, Terms
from lakeproc.engine.system.site import Found

BOLD, CAREFUL, DIRECT, STEERED, LAST = 0, 1, 2, 4, 8
DIRECT_ROUNDS = 80
# The damping with which each attempt after the first begins, as a share of the fastest rate in the model
DAMPINGS = (1.0, 1e-6, 1e-6, 1e-6, 1e-6, 1e-2, 1e-2, 1e-6, 1e-6)


@dataclass
class Search(Newton[Found]):
    """With `is_direct` it follows no path, and goes straight for a balance near the start."""

    is_direct: bool = False

    def solve(self, start: Sequence[Number], damping: float = 1.0) -> Found:
        if not start:
            return self.balance([])[1]
        opening = [DAMPINGS[DIRECT - 1], 0.0, DIRECT] if self.is_direct else [damping, 0.0, BOLD]
        found, is_found, blamed = self.site.iterate(
            [*start, *start, *map(float, opening), 0.0], self.masses, functools.partial(self._try, start)
        )
        for i in range(len(start)):
            is_blamed = np.logical_and(np.logical_not(is_found), np.equal(blamed, i))
            self.site.fail(is_blamed, i if i < self.masses else None)
        return found

    def _try(
        self, start: Sequence[Number], variables: list[Number]
    ) -> tuple[Number, list[Number], tuple[Found, Number, Number]]:
        """One round. `middle` is the mean of the careful path, which lies inside any cycle that it goes round."""
        *both, damping, rounds, attempt, blamed = variables
        values, middle = both[: len(start)], both[len(start) :]
        is_bold, is_careful = np.equal(attempt, BOLD), np.equal(attempt, CAREFUL)
        is_first = np.equal(attempt, DIRECT) if self.is_direct else is_bold
        terms, found = self.balance(values)
        slopes = self.slopes(values, terms)
        fastest = sum(abs(slope) for row in slopes[: self.masses] for slope in row[: self.masses])
        per_day = where(is_bold, damping, damping * fastest + UNDAMPED)
        residuals, changes, pivots = self.changes(terms, slopes, values, per_day, is_bold)
        most = where(attempt < DIRECT, MOST_ROUNDS, DIRECT_ROUNDS)
        lateness = where(rounds < most - 60, rounds, MOST_ROUNDS)
        settled = self.settled(terms, slopes, values, residuals, changes, lateness)

        is_settled = functools.reduce(np.logical_and, settled)
        is_refused = np.logical_and(attempt < LAST, self._is_wiped_out(start, values, slopes))
        is_found = np.logical_and(is_settled, np.logical_not(is_refused))
        is_broken = np.logical_not(abs(sum(residuals)) < np.inf)
        is_over = any_of([rounds >= most, is_broken, is_settled])
        is_hopeless = np.logical_and(is_broken, np.logical_and(is_first, np.equal(rounds, 0)))
        done = any_of([is_found, is_hopeless, np.logical_and(is_over, attempt >= len(DAMPINGS))])
        # If all attempts fail, the error names the first pool that the first attempt left without rest.
        restless: Number = 0.0
        for i in reversed(range(len(settled))):
            restless = where(settled[i], restless, i)
        blamed = where(is_first, restless, blamed)

        is_steered = np.logical_and(attempt >= STEERED, attempt < LAST)
        steering = where(is_steered, self._steering(values, changes), 1.0) if len(values) > 1 else 1.0
        new, share = self.stepped(values, [steering * change for change in changes])
        is_too_long = np.logical_and(attempt > BOLD, self._is_too_long(values, changes, is_careful))
        is_leaky = self._is_leaky(values, changes, slopes, pivots)
        is_too_long = np.logical_or(np.logical_and(is_too_long, np.logical_not(is_steered)), is_leaky)
        # Damping falls fast only once the changes are small, since the rounding of large ones would create mass.
        is_close = sum(map(abs, changes)) < 0.05 * sum(map(abs, values))
        factor = where(is_too_long, 3.0, where(is_careful, 0.6, where(is_close, 0.1, 0.9)))
        factor = where(np.logical_or(is_too_long, share >= 1), factor, 1.0)
        following = []
        for first, value, mean, stepped in zip(start, values, middle, new, strict=True):
            again = where(np.equal(attempt % 2, CAREFUL), mean, first)
            following.append(where(is_over, again, where(is_too_long, value, stepped)))
        is_counted = np.logical_and(is_careful, np.logical_not(is_broken))
        for value, mean in zip(values, middle, strict=True):
            following.append(where(is_counted, mean + (value - mean) / (1 + rounds), mean))
        damping = where(is_bold, self.damped(damping, share, rounds), factor * damping)
        damping = where(is_leaky, 1e4 * damping, damping)
        for finished, fresh in enumerate(DAMPINGS):
            damping = where(np.logical_and(is_over, np.equal(attempt, finished)), fresh, damping)
        following += [damping, where(is_over, 0.0, rounds + 1), where(is_over, attempt + 1, attempt), blamed]
        return done, following, (found, is_found, blamed)

    def _is_wiped_out(self, start: Sequence[Number], values: list[Number], slopes: Terms) -> Number:
        """Whether next to nothing is left of a pool that was there at the start, and that would grow."""
        return any_of(
            np.logical_and(slopes[i][i] > 0, values[i] < 1e-12 * start[i])
            for i in range(0 if self.is_direct else self.masses)
        )

    def _steering(self, values: list[Number], changes: list[Number]) -> Number:
        """A factor for the changes, which makes them Newton's for the equations divided by every mass.

        That removes the solutions in which a pool is empty. No mass then changes by more than half.
        """
        pairs = zip(values[: self.masses], changes, strict=False)
        shares = [where(mass > 0, change / mass, 0.0) for mass, change in pairs]
        factor, most = 1 / (1 + sum(shares)), 0.5 / functools.reduce(np.maximum, map(abs, shares), 1e-9)
        return np.minimum(np.maximum(factor, -most), most)

    def _is_leaky(
        self, values: list[Number], changes: list[Number], slopes: Terms, pivots: list[Number]
    ) -> Number:
        """Whether a long step has so little damping that rounding would decide the size of a conserved total."""
        is_singular = any_of(abs(pivots[i]) < 1e-9 * abs(slopes[i][i]) for i in range(1, self.masses))
        is_long = sum(map(abs, changes[: self.masses])) > 1e-3 * sum(values[: self.masses])
        return np.logical_and(is_singular, is_long)

    def _is_too_long(self, values: list[Number], changes: list[Number], is_careful: Number) -> Number:
        """Whether a step must be tried again with more damping. An empty pool may always begin to fill."""
        masses, moved = values[: self.masses], changes[: self.masses]
        is_abrupt = any_of(
            np.logical_and(mass > 0, abs(change) > 0.5 * mass)
            for mass, change in zip(masses, moved, strict=True)
        )
        is_wild = np.logical_not(sum(map(abs, moved)) < 10 * (sum(masses) + self.area))
        return np.logical_or(is_wild, np.logical_and(is_careful, is_abrupt))


class Line(Newton[Found]):
    """The search for one pool with linear laws. There is no path to follow, so a large network takes half the time.

    The safeguard against growth is needed only by a pool that falls, and so comes to rest when it runs out.
    """

    def changes(
        self, terms: Terms, slopes: Terms, values: list[Number], damping: Number, is_guarded: Number = 1.0
    ) -> tuple[list[Number], list[Number], list[Number]]:
        return super().changes(terms, slopes, values, damping, sum(terms[0]) < 0)


def any_of(conditions: Iterable[Number]) -> Number:
    return functools.reduce(np.logical_or, conditions, 0.0)
