"""What all solvers share."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from lakeproc.core.errors import LakeprocError, SolverError
from lakeproc.core.topology import Topology
from lakeproc.engine.system.site import Key, Run
from lakeproc.engine.system.state import Carried
from lakeproc.engine.system.system import System

# Two errors for each pool, as shares of its range. The first is its largest error. The second counts only errors
# that are also large compared with the pool's highest value.
Errors = dict[str, np.ndarray]


class Solver:
    """A new solver needs a `name` and a method `step`. The system does the rest of each row."""

    name: ClassVar[str]
    effort: ClassVar[int] = 1  # roughly how often a step evaluates the laws
    has_rows: ClassVar[bool] = True
    is_checked: ClassVar[bool] = False  # whether it estimates the error of its fixed steps
    # A solver that has a routine, for `Site.integrate`, cannot be compiled.
    routine: ClassVar[Callable[..., list[float]] | None] = None

    def suits(self, topology: Topology) -> bool:
        """Whether it can solve a model of this topology.

        By default it cannot solve a network or a column, in which a site may be flushed in seconds.
        """
        return not topology.has_sites

    def accept(self, system: System, obstacle: str) -> None:
        """Raise if it cannot honour all of a system. An `obstacle` says why the laws will run on numbers."""

    def carried(self, system: System) -> dict[str, Carried]:
        """What it keeps from one row to the next, besides the system's own state."""
        return {}

    def watched(self, system: System) -> list[Key]:
        """The parts of its state from which `errors` are worked out. They start afresh after a spin-up."""
        return []

    def errors(self, system: System, state: Callable[[Key], np.ndarray]) -> Errors:
        """Each pool's largest error so far, if the solver estimates that."""
        return {}

    def start(self, system: System, run: Run) -> None:
        for site in run.sites():
            system.start(site)
            for name, each in self.carried(system).items():
                if (value := site.given(name)) is not None:
                    site[each.key] = value

    def advance(self, system: System, run: Run) -> None:
        for site in run.sites():
            system.open(site, run.length)
        self.step(system, run)
        for site in run.sites():
            system.close(site)

    def step(self, system: System, run: Run) -> None:
        """Take each site's STAGE masses to the end of the row, and report the fluxes that did so."""
        raise NotImplementedError

    def failure(self, pool: str | None, when: str) -> LakeprocError:
        """The error for a member that failed although no rate law gave NaN."""
        return SolverError(
            f"The model turned NaN or infinite{when}. Run it with a shorter step to find the flux."
        )
