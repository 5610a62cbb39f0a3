"""Origins and ages the long way: a copy of every pool for each origin, and another for its gram-days.

The copies follow the fluxes of `reference.py` or `column_reference.py`. They use nothing of the library.
"""

from collections import defaultdict

import numpy as np
import xarray as xr
from crossing import column_reference, reference
from scipy.integrate import solve_ivp


class Tags:
    """`held` runs over (slot, kind, origin). The kinds are grams and gram-days."""

    def __init__(self, lake, origins):
        self.lake, self.origins, self.pools, self.fluxes = lake, np.array(origins), [], []

    def _new(self, name):
        return np.outer([1, 0], self.origins == name)

    def start(self, mass):
        self.cells = mass.shape[1]
        self.carbon = np.repeat(np.not_equal(self.lake.pools, "oxygen"), self.cells)
        self.held = np.multiply.outer(mass.ravel() * self.carbon, self._new("initial"))

    def _by_pool(self):
        return self.held.reshape(-1, self.cells, *self.held.shape[1:])

    def mix(self, sunk):
        held = self._by_pool()
        for index in np.ndindex(held.shape[2:]):
            held[..., *index] += np.outer(sunk(held[..., *index]), [-1, 1])

    def record(self):
        self.pools.append(self._by_pool().copy())
        self.fluxes.append(defaultdict(float))

    def happen(self, grams, source, target):
        pools = dict(zip(self.lake.pools, self._by_pool(), strict=True))
        moved = grams[:, None, None] * (_per_gram(pools[source]) if source else self._new("event"))
        for pool, sign in ((source, -1), (target, 1)):
            if pool:
                pools[pool] += sign * moved
        self.fluxes[-1]["event"] += moved.sum(axis=0)

    def step(self, fluxes, y, moved, days):
        """Euler's method in a lake moves the copies by what it `moved`. Anything else is solved exactly."""
        names = np.repeat(fluxes.names, moved.size // len(fluxes.names))
        effects = fluxes.effects[: self.carbon.size] * self.carbon[:, None]
        new = np.array([self._new(name) for name in names])

        def carried(y, rates, held):
            drawn, brought = fluxes.parts(y, rates)
            return np.tensordot(drawn, _per_gram(held), 1) + brought[:, None, None] * new

        def slopes(_, state):
            now, held = state[: y.size], state[y.size : y.size + self.held.size].reshape(self.held.shape)
            rates = fluxes.rates(now)
            each = carried(now, rates, held)
            change = np.tensordot(effects, each, 1)
            change[:, 1] += held[:, 0]
            return np.r_[fluxes.effects @ rates, change.ravel(), each.ravel()]

        if self.lake.method == "euler" and self.lake.topology != "column":
            total = carried(y, moved, self.held)
            self.held = self.held + np.tensordot(effects, total, 1)
            self.held[:, 1] += days * self.held[:, 0]
        else:
            start = np.r_[y, self.held.ravel(), 0 * new.ravel()]
            end = solve_ivp(slopes, (0, days), start, rtol=1e-6, atol=1e-3).y[y.size :, -1]
            self.held, total = end[: self.held.size].reshape(self.held.shape), end[self.held.size :]
        for name, each in zip(names, total.reshape(new.shape), strict=True):
            self.fluxes[-1][name] += each


def _per_gram(held):
    grams = held[:, 0].sum(axis=-1)
    return held / np.where(grams > 0, grams, np.inf)[:, None, None]


def run(lake, origins):
    """The grams and gram-days of each origin: in each pool by cell, and in what each flux moved in all the cells."""
    tags = Tags(lake, origins)
    count = (column_reference if lake.topology == "column" else reference).run(lake, tags).sizes["time"]
    found = {
        pool: (("time", "cell", "kind", "origin"), np.array(tags.pools[-count:])[:, i])
        for i, pool in enumerate(lake.pools)
    }
    for name in ("respiration", "flocculation", "settling", "outflow_poc", "release", "event"):
        if any(name in each for each in tags.fluxes):
            zero = 0 * tags.held[0]
            found[name] = (("time", "kind", "origin"), [each[name] + zero for each in tags.fluxes[-count:]])
    return xr.Dataset(found, {"kind": ["grams", "gram-days"], "origin": origins})
