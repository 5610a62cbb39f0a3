"""Runs a solver directly on numbers, calling each rate law every time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.calculus import Range
from lakeproc.core.errors import SolverError
from lakeproc.core.scene import Reader, Scene
from lakeproc.core.structure import Ref
from lakeproc.core.transfers import Cell
from lakeproc.engine.setup.reaches import sweep_order
from lakeproc.engine.solvers import Solver
from lakeproc.engine.system.site import MASS, MEMBER, Found, Key, OfInputs
from lakeproc.engine.system.system import System


def _zeros() -> dict[Any, Number]:
    return defaultdict(np.float64)


class Direct:
    """A `Run` of one member. Its `reader` gives each input by box in a lake, and otherwise by site."""

    def __init__(
        self,
        system: System,
        solver: Solver,
        reader: Reader,
        following: Sequence[int],
        ids: Sequence[Hashable],
        given: Mapping[str, np.ndarray],
        tolerance: float = np.nan,
    ) -> None:
        self.system, self.solver, self.reader, self.ids, self.given = system, solver, reader, ids, given
        self.order, self.following = sweep_order(np.asarray(following), ids, "The network"), following
        self.all, self.shared, self.inherited = (
            [_Site(self, i) for i in range(len(following))],
            _zeros(),
            _zeros(),
        )
        self.length, self.steps, self.when, self.is_fresh = 1.0, 1, "", True
        self.tolerance = tolerance
        self.results: dict[Cell, np.ndarray] = {}

    def sites(self, upward: bool = False) -> Iterator[_Site]:
        # The last of these, at -1, takes what leaves the outlets.
        self.sums = [self.inherited.copy() for _ in range(len(self.all) + 1)]
        self.next = range(-1, len(self.all)) if upward else self.following
        return (self.all[index] for index in self.order[:: -1 if upward else 1])

    def repeat(self, count: Number) -> Iterable[int]:
        return range(int(count))

    def repeat_while(self, key: Key) -> Iterator[None]:
        while self[key] > 0:
            yield None

    def __getitem__(self, key: Key) -> Number:
        return self.shared[key]

    def _start(self) -> None:
        if self.is_fresh:
            self.solver.start(self.system, self)
            self.is_fresh = False

    @np.errstate(all="ignore")
    def scenes(self) -> list[Scene]:
        """Each site at the start of the row. Their laws are evaluated only when something asks for them."""
        self._start()
        system, scenes = self.system, {}
        for site in self.sites():
            opening = system.row(site) if self.solver.has_rows else system.opening(site, system.initial(site))
            scenes[site.index] = opening.scene
            system.pass_on(site, opening.scene)
        return [scenes[index] for index in range(len(scenes))]

    @np.errstate(all="ignore")
    def advance(self, length: float, steps: int, when: str) -> None:
        self.length, self.steps, self.when = np.float64(length), steps, when
        self.results = defaultdict(lambda: np.zeros(len(self.all)))
        self._start()
        self.solver.advance(self.system, self)
        for site in self.all:
            site.openings.clear()
            for (pool, _), mass in self.system.masses(site, MASS).items():
                if not np.isfinite(mass):
                    raise SolverError(
                        f"The pool {pool!r} turned {mass}{site.when}. Check its volume and what flows into it."
                    )


class _Site:
    def __init__(self, run: Direct, index: int) -> None:
        self.run, self.index, self.state = run, index, _zeros()
        self.openings: dict[Hashable, Any] = {}

    @property
    def when(self) -> str:
        topology, name = self.run.system.topology, self.run.ids[self.index]
        return f" in reach {name}" * topology.is_routed + f" at {name} m" * topology.is_column + self.run.when

    def number(self, ref: Ref, box: int) -> Number:
        return self.run.reader.number(ref, self.run.system.topology.position(box, self.index))

    def table(self, ref: Ref) -> tuple[Any, Any]:
        return self.run.reader.table(ref)

    def given(self, name: str) -> Number | None:
        value = self.run.given.get(name)
        return value if value is None else np.float64(value[self.index] if np.ndim(value) else value)

    def may_lack(self, ref: Ref) -> bool:
        return True

    def range(self, value: Number) -> Range:
        return value, value

    def __getitem__(self, key: Key) -> Number:
        return (self.run.shared if key[0] == MEMBER else self.state)[key]

    def __setitem__(self, key: Key, value: Number) -> None:
        (self.run.shared if key[0] == MEMBER else self.state)[key] = np.float64(value)

    def upstream(self, key: Hashable) -> Number:
        return self.run.sums[self.index][key]

    def send(self, key: Hashable, value: Number) -> None:
        sums = self.run.sums[self.run.next[self.index]]
        sums[key] = value if isinstance(key, OfInputs) else sums[key] + value

    def report(self, cell: Cell, value: Number, weight: Number = 1.0) -> None:
        self.run.results[cell][self.index] += weight * value

    def fail(self, condition: Number, pool: int | None = None) -> None:
        if condition:
            raise self.run.solver.failure(None if pool is None else self.run.system.slots[pool][0], self.when)

    def iterate(
        self, start: Sequence[Number], masses: int, improve: Callable[[list], tuple[Number, list, Found]]
    ) -> Found:
        done, values = False, list(start)
        while not done:
            done, values, found = improve(list(map(np.float64, values)))
        return found

    def integrate(
        self, start: Sequence[Number], slopes: Callable[[list], list], *arguments: Number
    ) -> list[Number]:
        assert self.run.solver.routine is not None
        return self.run.solver.routine(slopes, start, *arguments)
