"""The arithmetic of mixing. It knows nothing of lakes.

A mixture is a list of numbers, such as the share of each origin. After a step, each place holds a weighted mean of
what it kept and of what it received. No weight is negative, so shares stay between 0 and 1 and add up to 1.
"""

from __future__ import annotations

import enum
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import is_number, where
from lakeproc.core.transfers import Cell

Mixture = list[Number]
Recipes = dict[Hashable, dict[Hashable, Number]]  # for each place, the grams that it takes from each other
TINY = 1e-100  # g. With this much of its old mixture, an empty place keeps that mixture.


class Old(NamedTuple):
    """A place as it was when the step began."""

    place: Hashable


class Flow(NamedTuple):
    """Grams that move in a step, which the `results` report times `sign`.

    If it `is_exchange`, it carries the mixture that its donor has at the end of the step.
    """

    grams: Number
    donor: Hashable
    receiver: Hashable | None
    results: tuple[Cell, ...] = ()
    sign: int = 1
    is_exchange: bool = False


class Lag(enum.Enum):
    """How much of what leaves a place has its old mixture, and not its new one."""

    WHOLE = "all of it, as in Euler's method"
    MOST = "as much as the place held"
    FITTED = "about half; it is exact for one place of constant mass, and of second order otherwise"


class Step:
    """Some flows between places, which held the masses `before`."""

    def __init__(self, flows: Sequence[Flow], before: Mapping, after: Mapping, lag: Lag) -> None:
        self.flows, self.before, self.after, self.lag = flows, before, after, lag
        self.leaving: dict[Hashable, Number] = defaultdict(float)
        for flow in flows:
            self.leaving[flow.donor] = self.leaving[flow.donor] + (0.0 if flow.is_exchange else flow.grams)
        self.lags = {place: self._lag_of(place) for place in before}

    def _lag_of(self, place: Hashable) -> Number:
        held, leaving = self.before[place], self.leaving[place]
        most = 1.0 if self.lag is Lag.WHOLE else where(leaving > held, np.divide(held, leaving), 1.0)
        if self.lag is not Lag.FITTED:
            return most
        turnover = leaving / (0.5 * (held + self.after[place]) + TINY)
        fitted = np.divide(1, turnover) - np.divide(1, np.expm1(np.minimum(turnover, 50.0)))
        return np.minimum(where(turnover < 1e-3, 0.5 - turnover / 12, fitted), most)

    def sources(self, flow: Flow) -> dict[Hashable, Number]:
        """The mixtures that a flow carries, each with its share."""
        lag = 0.0 if flow.is_exchange else self.lags.get(flow.donor, 0.0)
        shares = {Old(flow.donor): lag, flow.donor: 1.0 - lag}
        return {source: share for source, share in shares.items() if not is_number(share, 0)}

    def recipes(self, outlets: Iterable[Hashable] = ()) -> Recipes:
        """For the places, and for some `outlets`, which hold nothing and only gather what is sent to them."""
        recipes: Recipes = {place: defaultdict(float) for place in (*self.before, *outlets)}
        for place, held in self.before.items():
            recipes[place][Old(place)] = np.maximum(held - self.lags[place] * self.leaving[place], 0.0) + TINY
        for flow in self.flows:
            for source, share in self.sources(flow).items() if flow.receiver in recipes else ():
                recipes[flow.receiver][source] += share * flow.grams
        return recipes

    def ageing(self, shares: Callable[[Hashable], Mixture], days: Number) -> dict[Hashable, Mixture]:
        """The gram-days that each origin gains in each place."""
        found = {}
        for place in self.before:
            lag = self.lags[place] if self.lag is Lag.FITTED else 0.0
            weights = {
                Old(place): lag * self.before[place] * days,
                place: (1 - lag) * self.after[place] * days,
            }
            found[place] = combined((weight, shares(source)) for source, weight in weights.items())
        return found


def combined(terms: Iterable[tuple[Number, Mixture]]) -> Mixture:
    """The sum of some mixtures, each times its weight. A short one counts as if it ended in zeros."""
    total: Mixture = []
    for weight, mixture in terms:
        total += [0.0] * (len(mixture) - len(total))
        for i, value in enumerate(mixture):
            total[i] = total[i] + weight * value
    return total


def solved(
    recipes: Recipes, known: Callable[[Hashable], Mixture], added: Mapping[Hashable, Mixture]
) -> dict[Hashable, Mixture]:
    """The mixture of each place that has a recipe. `added` is in grams, and has no weight of its own.

    This is the elimination of Grassmann, Taksar and Heyman. It never subtracts, so it stays accurate when two places
    exchange far more than they hold.
    """
    unknown = {
        place: {s: w for s, w in own.items() if s in recipes and s != place} for place, own in recipes.items()
    }
    weights, sums = {}, {}
    for place, own in recipes.items():
        given = [(weight, known(source)) for source, weight in own.items() if source not in recipes]
        weights[place] = sum(weight for weight, _ in given)
        sums[place] = combined([*given, (1.0, added.get(place, []))])
    places, per_gram = list(recipes), {}
    for i, place in enumerate(places):
        total = weights[place] + sum(unknown[place].values())
        per_gram[place] = where(np.equal(total, 0), 0.0, np.divide(1, total))
        for later in (later for later in places[i + 1 :] if place in unknown[later]):
            share = unknown[later].pop(place) * per_gram[place]
            weights[later] = weights[later] + share * weights[place]
            sums[later] = combined([(1.0, sums[later]), (share, sums[place])])
            for source, weight in unknown[place].items():
                if source != later:
                    unknown[later][source] = unknown[later].get(source, 0.0) + share * weight
    found: dict[Hashable, Mixture] = {}
    for place in reversed(places):
        grams = combined([(1.0, sums[place]), *((w, found[source]) for source, w in unknown[place].items())])
        found[place] = [each * per_gram[place] for each in grams]
    return found
