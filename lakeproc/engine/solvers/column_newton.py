"""The changes that Newton's method asks of a whole column, found on a way down its cells and a way up.

A cell's unknowns are the grams a day that the water carries down through its top, its masses, and its memories that
change. With those flows as unknowns, no digits are lost however strong the mixing is. A cell sends on all that the
next one reads, such as its concentrations, its sinking and its shade, as lines in the flows through its base. So the
elimination is exact.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from lakeproc.core.aliases import Number
from lakeproc.core.calculus import derivatives
from lakeproc.core.graph import is_number, where
from lakeproc.engine.solvers.column_stability import Entry
from lakeproc.engine.solvers.newton import Terms, eliminated
from lakeproc.engine.solvers.steady import Standing, balance_at, changing_memory
from lakeproc.engine.system import column
from lakeproc.engine.system.site import MEMORY, STAGE, Key, OfInputs, Site
from lakeproc.engine.system.state import State
from lakeproc.engine.system.system import System

TOP_FLOW, BASE_FLOW, CHANGE = "flow through the top", "flow through the base", "change"
_CONCENTRATION, _LINE = "concentration", "line"


class Equations(NamedTuple):
    """The `terms` of a cell's equations, and what it has `sent`.

    `slopes` has a row for each of those, and a column for each unknown and then for each value that it received.
    """

    terms: Terms
    sent: dict[Hashable, Number]
    slopes: Terms
    standing: Standing


class Cells:
    """It works on symbols only. Each list of unknowns or equations is in the order of `keys`."""

    def __init__(self, system: System, length: Number) -> None:
        self.system, self.length, self.changing = system, length, changing_memory(system)
        self.water = [slot for slot in system.slots if system.structure.in_water(slot[0])]
        self.flows: list[Key] = [(TOP_FLOW, slot) for slot in self.water]
        self.masses: list[Key] = [(STAGE, slot) for slot in system.slots]
        self.held: list[Key] = [*self.masses, *((MEMORY, place) for place in self.changing)]
        self.keys = [*self.flows, *self.held]
        self._drained = [self.keys.index((STAGE, slot)) for slot in self.water]
        self._lines: list[tuple[Key, int]] = []  # the parts of the unknowns' lines that are not always zero

    def equations(self, site: Site) -> Equations:
        system, topology = self.system, self.system.topology
        state = State(system.masses(site), {place: site[MEMORY, place] for place in system.previous})
        terms, standing = balance_at(system, site, state, self.changing, self.length)
        scene, routed = standing.opening.scene, standing.moved.routed
        sent = column.handed_down(scene, system.handed)
        (down, up), mixing = column.crossing(site, scene), []
        for slot, own in zip(system.slots, terms, strict=False):
            if slot in self.water:
                sent[slot], sent[_CONCENTRATION, slot] = (
                    routed[slot],
                    site[STAGE, slot] / scene.geometry("volume"),
                )
                above, flow = site.upstream((_CONCENTRATION, slot)), site[TOP_FLOW, slot]
                mixing.append([down * above, -up * sent[_CONCENTRATION, slot], -flow])
                own += [flow, -site[BASE_FLOW, slot]]
            else:
                sent[slot] = routed[slot] + topology.passed_down(scene.geometry, 0) * site.upstream(slot)
        for key, value in sent.items():
            site.send(key, value)
        sent = {key: value for key, value in sent.items() if not isinstance(key, OfInputs)}
        rows = [*map(sum, mixing + terms), *sent.values()]
        columns = [
            derivatives(rows, each) for each in (*map(site.__getitem__, self.keys), *map(site.upstream, sent))
        ]
        return Equations(mixing + terms, sent, [list(row) for row in zip(*columns, strict=True)], standing)

    def entries(self, found: Equations) -> dict[Entry, Number]:
        """A cell's part of the slopes of the whole column, in which what it sends counts among its unknowns."""
        size, kinds = len(self.keys), [kind for kind, _ in self.keys] + [""] * len(found.sent)
        entries = {
            Entry(kinds[i], i, j, -(j >= size)): slope
            for i, row in enumerate(found.slopes)
            for j, slope in enumerate(row)
            if not is_number(slope, 0)
        }
        entries |= {Entry(STAGE, i, flow, 1): -1.0 for flow, i in enumerate(self._drained)}
        return entries | {Entry("", i, i, 0): -1.0 for i in range(size, len(kinds))}

    def eliminate(self, site: Site, found: Equations, residuals: list[Number], damping: Number) -> Number:
        """On the way down. Summed over the cells, it returns how many disturbances outgrow the `damping`.

        That count is the number of negative pivots among the masses, less that among the flows.
        """
        size, flows = len(self.keys), len(self.flows)
        # Each line has a slope for each of the flows, and then a constant.
        answers = self._answers(found.slopes)
        received = [
            [site.upstream((_LINE, key, k)) if answers[i, k] else 0.0 for k in range(flows + 1)]
            for i, key in enumerate(found.sent, size)
        ]
        slopes, constants = [], []
        for row in found.slopes:
            *by_flow, constant = (_dot(row[size:], [line[k] for line in received]) for k in range(flows + 1))
            slopes.append([*(row[k] + by_flow[k] for k in range(flows)), *row[flows:size]])
            constants.append(constant)
        sides: Terms = [[-float(i == drained) for i in range(size)] for drained in self._drained]
        sides.append([residual + constants[i] for i, residual in enumerate(residuals)])
        lines, pivots = eliminated(slopes[:size], sides, [0.0] * flows + [damping] * len(self.held))
        for k, line in enumerate(lines):
            for key, part in zip(self.keys, line, strict=True):
                if not is_number(part, 0):
                    site[_LINE, (key, k)] = part
                    self._lines.append((key, k))
            for i, name in enumerate(found.sent, size):
                site.send((_LINE, name, k), _dot(slopes[i], line) + (k == flows) * constants[i])
        # A pool that is empty cannot grow.
        weights = [-1.0 * (site.upstream((_CONCENTRATION, slot)) > 0) for slot in self.water]
        weights += [1.0 * (site[key] > 0) if key in self.masses else 1.0 for key in self.held]
        return sum(where(pivot < 0, weight, 0.0) for pivot, weight in zip(pivots, weights, strict=True))

    def _answers(self, slopes: Terms) -> np.ndarray:
        """By row of the slopes, whether it can ever answer to each flow. A last column is true throughout."""
        links = np.array([[not is_number(slope, 0) for slope in row] for row in slopes])
        answers = np.isfinite(shortest_path(links, unweighted=True))[:, : len(self.flows)]
        return np.column_stack([answers, np.ones(len(links), bool)])

    def substitute(self, site: Site) -> None:
        """On the way up. It leaves the CHANGE of each unknown, and of the flows through the base."""
        below = [*map(site.upstream, self.flows), 1.0]
        for key in self.keys:
            site[CHANGE, key] = sum(site[_LINE, (key, k)] * below[k] for own, k in self._lines if own == key)
        for slot in self.water:
            site[CHANGE, (BASE_FLOW, slot)] = site.upstream((TOP_FLOW, slot))
            site.send((TOP_FLOW, slot), site[CHANGE, (TOP_FLOW, slot)])


def _dot(these: list[Number], those: list[Number]) -> Number:
    return sum(a * b for a, b in zip(these, those, strict=True))
