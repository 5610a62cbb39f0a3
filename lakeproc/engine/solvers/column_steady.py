"""The search for the steady state of a column. As in any lake, it takes implicit steps that grow ever longer.

A step usually takes one round of Newton's method. If that overdraws a cell, the cell keeps a hundredth of what it
had, and the same step gets another round. So many cells can run out at once, and yet every conserved total is kept.

The attempts are those of `search.py`, but fewer: BOLD, CAREFUL, and a direct one from the middle of the careful path.
The search for the nearest state begins with another direct one. All the cells keep their own copy of its course.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.core.topology import Topology
from lakeproc.core.transfers import coupled_name
from lakeproc.engine.solvers.column_newton import BASE_FLOW, CHANGE, TOP_FLOW, Cells
from lakeproc.engine.solvers.column_stability import CELLS
from lakeproc.engine.solvers.newton import MOST_ROUNDS, NEGLIGIBLE, UNDAMPED, exact_sum
from lakeproc.engine.solvers.search import BOLD, CAREFUL, DIRECT, any_of
from lakeproc.engine.solvers.stability import LENGTH
from lakeproc.engine.solvers.steady import NEAREST, Steady, report
from lakeproc.engine.system import faults
from lakeproc.engine.system.site import FAULT, MEMBER, MEMORY, STAGE, Key, Run, Site
from lakeproc.engine.system.system import System

FIRST_DAMPING, DIRECT_DAMPING = 1.0, 1e-6  # per day
MOST_TRIES = 12  # rounds for one step, before a shorter one is tried
# By unknown: its first value, that from which the step began, and its mean over the latest steps
START, OLD, MIDDLE = "start", "old", "middle"
# FALL is the factor by which the damping may fall after this step.
ATTEMPT, ROUNDS, TRIES, DAMPING, FALL, BLAMED, AREA = (
    ("search", name) for name in ("attempt", "rounds", "tries", "damping", "fall", "blamed", "area")
)
GOING, COUNT, GROWING = ((MEMBER, name) for name in ("going", "cells", "growing"))
# By unknown, summed over the cells: what is left of its equation, the sizes of the terms in that, its own size, how
# far it is from OLD, how far this round would move it, and how far below zero
_SUMS = LEFT, GROSS, SIZE, AHEAD, MOVED, LACKING = "left", "gross", "size", "ahead", "moved", "lacking"


class ColumnSteady(Steady):
    effort = 30

    def suits(self, topology: Topology) -> bool:
        return topology.is_column

    def advance(self, system: System, run: Run) -> None:
        cells = Cells(system, run.length)
        for site in run.sites():
            self._begin(cells, site)
        for _ in run.repeat_while(GOING) if cells.keys else ():
            for site in run.sites():
                for total in (GROWING, *((MEMBER, (kind, key)) for kind in _SUMS for key in cells.keys)):
                    site[total] = 0.0
            for site in run.sites():
                _down(cells, site)
            for site in run.sites(upward=True):
                _up(cells, site)
            for site in run.sites():
                _move_on(cells, site)
        for site in run.sites():
            found = cells.equations(site)
            for slot in cells.water:
                mixed = (str(system.structure.mixing), coupled_name(slot[0])), 0
                found.standing.moved.reports[mixed] = site[TOP_FLOW, slot]
            report(system, site, found.standing, run.length)
            site.report(((LENGTH, ""), 0), run.length)
            for entry, slope in cells.entries(found).items():
                site.report(((CELLS, entry), 0), slope)  # type: ignore[arg-type]
        if system.tracer:
            system.tracer.settle(run)

    def _begin(self, cells: Cells, site: Site) -> None:
        system = cells.system
        scene = system.opening(site, system.initial(site)).scene
        system.pass_on(site, scene)
        faults.check_gaps(site, scene, system.drivers)
        for kind, values in ((STAGE, scene.masses or {}), (MEMORY, system.remembered(scene))):
            for place, value in values.items():
                site[kind, place] = value
        for key in cells.held:
            site[START, key] = site[OLD, key] = site[MIDDLE, key] = site[key]
        site[ATTEMPT], site[DAMPING] = (BOLD - 1, DIRECT_DAMPING) if self.is_direct else (BOLD, FIRST_DAMPING)
        site[AREA], site[GOING] = scene.geometry("area"), where(np.equal(site[FAULT], 0), 1.0, 0.0)
        site[COUNT] += 1


class ColumnNearest(ColumnSteady):
    name, is_direct = NEAREST, True


def _add(site: Site, key: Key, amounts: dict[str, Number]) -> None:
    for kind, amount in amounts.items():
        site[MEMBER, (kind, key)] += abs(amount)


def _down(cells: Cells, site: Site) -> None:
    found, residuals = cells.equations(site), []
    values = [*map(site.__getitem__, cells.keys), *map(site.upstream, found.sent)]
    for key, terms, slopes in zip(cells.keys, found.terms, found.slopes, strict=False):
        # Terms that cancel inside one rate law, as in gas exchange, show only in its slope.
        gross = sum(map(abs, terms)) + sum(abs(a * b) for a, b in zip(slopes, values, strict=True))
        residual, ahead = exact_sum(terms), 0.0
        if key in cells.held:  # The damping turns the rounding of the last step into a small flow.
            gross, ahead = (
                gross + 0.1 * np.minimum(site[DAMPING], 1.0) * abs(site[key]),
                site[key] - site[OLD, key],
            )
        _add(site, key, {LEFT: residual, GROSS: gross, SIZE: site[key], AHEAD: ahead})
        residuals.append(residual - site[DAMPING] * ahead)
    site[GROWING] += cells.eliminate(site, found, residuals, site[DAMPING])


def _up(cells: Cells, site: Site) -> None:
    cells.substitute(site)
    for key in cells.held:
        lacking = np.minimum(site[key] + site[CHANGE, key], 0.0) if key in cells.masses else 0.0
        _add(site, key, {MOVED: site[CHANGE, key], LACKING: lacking})


def _all(conditions: Iterable[Number]) -> Number:
    return functools.reduce(np.logical_and, conditions, 1.0)


def _move_on(cells: Cells, site: Site) -> None:
    """Judge the round, and choose the values and the damping of the next."""
    left, gross, size, ahead, moved, lacking = (
        {key: site[MEMBER, (kind, key)] for key in cells.keys} for kind in _SUMS
    )
    attempt, rounds, damping, trace = site[ATTEMPT], site[ROUNDS], site[DAMPING], NEGLIGIBLE * site[AREA]
    is_careful = np.equal(attempt, CAREFUL)
    is_guarded = np.logical_or(np.equal(attempt, BOLD), is_careful)
    tolerance, everything = where(rounds < 60, 1e-14, 1e-12), sum(size[key] for key in cells.held)
    is_balanced = {key: left[key] <= tolerance * gross[key] + trace for key in cells.keys}
    # In pools that grow without end, the gain is in time lost in the rounding of their exchange.
    is_settled = {
        key: _all(
            [
                is_balanced[key],
                ahead[key] <= 1e-12 * size[key] + trace,
                moved[key] <= 1e-6 * everything + trace,
            ]
        )
        for key in cells.held
    }
    is_found = _all((is_balanced | is_settled).values())

    is_overdrawn = _all(
        [is_guarded, any_of(lacking[key] > 1e-13 * size[key] + trace for key in cells.masses)]
    )
    is_abrupt = any_of(
        np.logical_and(size[key] > 0, moved[key] > 0.5 * size[key] + 1e-6 * everything)
        for key in cells.masses
    )
    is_too_long = any_of(
        [
            np.logical_not(sum(moved[key] for key in cells.held) < np.inf),
            np.logical_and(is_guarded, site[GROWING] > 0),  # A pool that grows would be sent the wrong way.
            np.logical_and(is_overdrawn, site[TRIES] >= MOST_TRIES),
            np.logical_and(is_careful, is_abrupt),
        ]
    )
    is_taken = np.logical_not(np.logical_or(is_too_long, is_overdrawn))
    # The edge of the water in which a pool has run out may move by only one cell in a round.
    most = MOST_ROUNDS + 2 * site[COUNT]
    is_over = rounds >= most
    is_broken = np.logical_and(np.equal(rounds, 0), np.logical_not(sum(left.values()) < np.inf))
    is_lost = _all(
        [np.logical_not(is_found), np.logical_or(is_broken, np.logical_and(is_over, attempt >= DIRECT))]
    )

    def chosen(now: Number, again: Number, back: Number, stepped: Number) -> Number:
        return where(is_found, now, where(is_over, again, where(is_too_long, back, stepped)))

    for key in (*cells.flows, *((BASE_FLOW, slot) for slot in cells.water)):
        site[key] = chosen(site[key], 0.0, 0.0, site[key] + site[CHANGE, key])
    for key in cells.held:
        value, old, middle = site[key], site[OLD, key], site[MIDDLE, key]
        new = guess = value + site[CHANGE, key]
        again, back = where(is_careful, middle, site[START, key]), old
        if key in cells.masses:  # A direct attempt may leave a debt, which its next step pays.
            new, guess = where(is_guarded, np.maximum(new, 0.0), new), np.maximum(new, 0.01 * value)
            back = np.maximum(old, 0.0)
        site[key] = chosen(value, np.maximum(again, 0.0) if key in cells.masses else again, back, guess)
        site[OLD, key] = chosen(old, again, old, where(is_taken, new, old))
        site[MIDDLE, key] = middle + (old - middle) / np.minimum(1 + rounds, 100.0)

    # Damping falls only while it holds something back, since rounding would change a conserved total without it.
    is_slowed = any_of(
        np.logical_and(np.logical_not(is_balanced[key]), damping * moved[key] > 0.01 * left[key])
        for key in cells.held
    )
    fall = np.maximum(site[FALL], where(is_careful, 0.7, 0.1))
    lowered = np.maximum(where(np.logical_and(is_taken, is_slowed), fall, 1.0) * damping, UNDAMPED)
    site[DAMPING] = chosen(damping, where(is_careful, DIRECT_DAMPING, FIRST_DAMPING), 3 * damping, lowered)
    site[FALL] = chosen(fall, 0.0, 0.8, where(is_taken, fall * fall, fall))
    site[TRIES] = chosen(0.0, 0.0, 0.0, where(is_taken, 0.0, site[TRIES] + 1))
    # With next to no damping left, the search either arrives soon or follows a pool that grows without end.
    site[ROUNDS] = where(is_over, 0.0, rounds + where(damping < 1e-12, most / 30, 1.0))
    site[ATTEMPT] = where(is_over, attempt + 1, attempt)
    site[GOING] = where(np.logical_or(is_found, is_lost), 0.0, 1.0)

    # The error names the first pool that the bold attempt left without rest.
    restless: Number = len(cells.masses)
    for i, key in reversed(list(enumerate(cells.masses))):
        restless = where(is_settled[key], restless, i)
    site[BLAMED] = blamed = where(attempt <= BOLD, restless, site[BLAMED])
    for i in range(len(cells.masses)):
        site.fail(np.logical_and(is_lost, np.equal(blamed, i)), i)
    site.fail(is_lost)
