"""Events that go by the calendar. Each is asked once for every day, however the rows are cut.

A day belongs to the first row that starts on it, or else to the row that passes over it. So of hourly rows only one a
day asks the event, and a weekly row asks it seven times in turn.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from lakeproc.core import graph, units
from lakeproc.core.aliases import Number
from lakeproc.core.graph import Node, is_number, where
from lakeproc.core.laws import Check
from lakeproc.core.scene import Memory, Reader, Scene
from lakeproc.core.structure import FORCING, Ref
from lakeproc.core.transfers import Cell, Transfer, transfers
from lakeproc.engine.system import faults
from lakeproc.engine.system.limiter import Masses, Moved, limited
from lakeproc.engine.system.site import Site

DAY, DATE, STEP, YEAR = (
    (FORCING, name) for name in ("day_of_year", "calendar_date", "time_step", "year_length")
)
GRACE = 1e-8  # of a day, so that rounding cannot put midnight on the day before


def dated(check: Check) -> list[str]:
    """The keys of the events that are asked once a day. The others are asked once a row."""
    return [key for key, role in check.structure.roles.items() if role == "event" and _is_dated(check, key)]


def _is_dated(check: Check, key: str) -> bool:
    """Whether an event goes by the calendar.

    It does if it names its day. It also does if it reads the day, unless it keeps time in its own way.
    """
    structure, behind = check.structure, check.behind((key, "flux"), carried=False)
    remembered = {
        ref for ref in behind if getattr(structure.declared.get(ref[0], {}).get(ref[1]), "previous", 0)
    }
    days = {ref for ref in behind - remembered if structure.sources.get(ref) in (DAY, DATE)}
    tests = list(_comparisons(check, behind))
    if named := [test for test, read in tests if test.op == "equal" and read & days]:
        return not any(isinstance(side, float) and side % 1 for test in named for side in test.args)
    watches_pool = any(read & {(key, "source"), (key, "target")} for _, read in tests)
    reads_step = any(structure.sources.get(ref) == STEP for ref in behind if ref[0] == key)
    return any(ref[0] == key for ref in days) and not (remembered or watches_pool or reads_step)


def _comparisons(check: Check, laws: set[Ref]) -> Iterator[tuple[Node, set[Ref]]]:
    """Each comparison in some laws, with what it reads."""
    for ref in laws:
        for test in graph.ordered([check.traced.get((ref, 0))]):
            if test.op in graph.COMPARISONS:
                yield test, {(ref[0], node.key) for node in graph.ordered([test]) if not node.args}


def memory(check: Check) -> dict[Memory, str]:
    """When the row before began, which tells whether a row is the first of its day, after a restart too."""
    return {(DAY if DAY in check.used else DATE, 0): "1"} if dated(check) else {}


@dataclass
class _OnDay:
    """Reads a site's inputs, but with the clock set to one whole day."""

    site: Reader
    clock: Mapping[Ref, Number]

    def number(self, ref: Ref, box: int) -> Number:
        return self.clock[ref] if ref in self.clock else self.site.number(ref, box)

    def table(self, ref: Ref) -> tuple[Number, Number]:
        return self.site.table(ref)


class Events:
    """All the events of a model that has a dated one. `cells` are the results that report them."""

    def __init__(self, check: Check, cells: list[Cell]) -> None:
        self.structure, self.dated, self.cells = check.structure, dated(check), cells
        (self.place,) = memory(check)

    def happen(self, site: Site, scene: Scene, length: Number) -> tuple[Moved, Masses]:
        """What the events of a row move, and the masses that they leave."""
        now, before = site.number(*self.place), scene.memory[self.place]
        today = np.floor(now + GRACE)
        is_asked = np.logical_and(np.equal(np.floor(before + GRACE), today), before < now)
        count = np.maximum(np.floor(now + length + GRACE) - today, 1.0) - where(is_asked, 1.0, 0.0)
        first = [today, np.floor(site.number(DATE, 0) + GRACE)]
        first = [where(is_asked, a, b) for a, b in zip(_next(*first), first, strict=True)]
        masses = scene.masses or {}
        others = [each for each in transfers(scene, "event") if each.key not in self.dated]
        if is_number(length, 1):
            moved = self._of_day(site, scene, others, first, count > 0)
            return moved, moved.after(masses, 1.0)
        keys = faults.passing(self.structure, "event")

        def one_day(values: list[Number]) -> tuple[Number, list[Number], tuple[Moved, Masses]]:
            held, (turn, day, date, *sums) = dict(zip(masses, values, strict=False)), values[len(masses) :]
            once = [_only(each, np.equal(turn, 0)) for each in others]
            moved = self._of_day(site, scene.with_masses(held), once, [day, date], turn < count)
            new, after = (
                [*(moved.reports[c] for c in self.cells), *(moved.asked[k] for k in keys)],
                moved.after(held, 1.0),
            )
            sums = [a + b for a, b in zip(sums, new, strict=True)]
            whole = Moved()
            whole.reports.update(zip(self.cells, sums, strict=False))
            whole.asked.update(zip(keys, sums[len(self.cells) :], strict=True))
            return (
                np.logical_not(turn + 1 < count),
                [*after.values(), turn + 1, *_next(day, date), *sums],
                (whole, after),
            )

        start = [*masses.values(), 0.0, *first, *[0.0] * (len(self.cells) + len(keys))]
        return site.iterate(start, len(masses), one_day)

    def _of_day(
        self, site: Site, scene: Scene, others: list[Transfer], when: list[Number], is_due: Number
    ) -> Moved:
        clock = {DAY: when[0], DATE: when[1]}
        for ref, days in ((STEP, 1.0), (YEAR, _year_length(*when))):
            if spec := self.structure.inputs.get(ref[1]):
                clock[ref] = days * float(units.convert(1.0, "day", spec.unit))
        on_day = Scene(self.structure, _OnDay(site, clock), scene.masses, scene.memory, scene.before)
        due = [_only(each, is_due) for each in transfers(on_day, "event") if each.key in self.dated]
        moved = limited(others + due, scene.masses or {}, 1.0, site.range)
        if site.when is not None:
            faults.refuse_unless_finite(on_day, moved, site.when)
        return moved


def _only(transfer: Transfer, condition: Number) -> Transfer:
    return replace(transfer, rate=where(condition, transfer.rate, 0.0))


def _year_length(day: Number, date: Number) -> Number:
    """Of the year in which a day lies. A clock without dates has no leap years."""
    year = 1970 + np.floor((date - day + 1) / 365.2425 + 0.5)
    four, hundred, four_hundred = (where(np.equal(year % each, 0), 1.0, 0.0) for each in (4, 100, 400))
    return units.DAYS_PER_YEAR + four - hundred + four_hundred


def _next(day: Number, date: Number) -> list[Number]:
    return [where(day < _year_length(day, date), day + 1, 1.0), date + 1]
