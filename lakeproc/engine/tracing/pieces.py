"""Cuts a solver's step into pieces that are short enough for the mixtures.

A solver that chooses its steps looks only at the pools, which can stand still while their origins turn over.
Through all the pieces, the fluxes keep the mean rates of the step.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.engine.system.site import MEMBER, Run, Site
from lakeproc.engine.tracing.mixtures import Lag
from lakeproc.engine.tracing.results import AGE, SHARE
from lakeproc.engine.tracing.steps import NEW

if TYPE_CHECKING:
    from lakeproc.engine.tracing.tracer import Tracer

# A pool that is flushed within a piece lags by half of it, so its error is at most about half of this change.
MOST_CHANGE = 0.03
SHORTEST = 1 / 64  # of the step. A pool that was empty changes its mixture at once, however short the piece.
# As shares of the step: what is left of it before and after the piece, the piece, and the one that its change suggests
LEFT, AFTER, PIECE, NEXT = ((MEMBER, ("piece", name)) for name in ("left", "after", "tried", "next"))
CHANGE, ACCEPTED = (MEMBER, ("piece", "change")), (MEMBER, ("piece", "ok"))


def carry(tracer: Tracer, run: Run, lag: Lag) -> None:
    """Take the mixtures through a step. A piece in which they change too much is tried again, shorter."""

    def piece(site: Site) -> tuple[Number, Number]:
        return site[PIECE], site[AFTER]

    # Each of a member's numbers is set from others alone, so it does not matter how many sites set it.
    for site in run.sites():
        site[LEFT], site[NEXT] = 1.0, 1.0
    for _ in run.repeat_while(LEFT):
        for site in run.sites():
            site[PIECE] = site[LEFT] / np.maximum(np.ceil(site[LEFT] / site[NEXT] - 1e-6), 1.0)
            site[AFTER], site[CHANGE] = site[LEFT] - site[PIECE], 0.0
        tracer.mix(run, lag, tracer.slots, piece)
        for site in run.sites():
            for change in _changes(tracer, site, run.length):
                site[CHANGE] = where(change > site[CHANGE], change, site[CHANGE])  # which passes over NaN
        for site in run.sites():
            is_good = np.logical_or(site[CHANGE] <= MOST_CHANGE, site[PIECE] < 1.01 * SHORTEST)
            site[NEXT] = np.maximum(site[PIECE] * 0.8 * MOST_CHANGE / (site[CHANGE] + 1e-3), SHORTEST)
            site[ACCEPTED], site[LEFT] = where(is_good, 1.0, 0.0), where(is_good, site[AFTER], site[LEFT])
        for _ in run.repeat(run[ACCEPTED]):
            for site in run.sites():
                tracer.accept(site, run.length, lag, tracer.slots, piece(site))
    for site in run.sites():
        tracer.begin_step(site)


def _changes(tracer: Tracer, site: Site, length: Number) -> list[Number]:
    """Of each share, and of each age as a share of itself. An age starts at 0, so a row is added to it."""
    found = []
    for slot in tracer.slots:
        if SHARE in tracer.kinds:
            olds, news = (tracer.kept(site, kind, slot) for kind in (SHARE, (NEW, SHARE)))
            found += [abs(new - old) for old, new in zip(olds, news, strict=True)]
        if AGE in tracer.kinds:
            old, new = (sum(tracer.kept(site, kind, slot)) for kind in (AGE, (NEW, AGE)))
            found.append(abs(new - old) / (np.maximum(old, new) + length))
    return found
