"""The state that a whole row leaves as it found it, with its mixing, its fluxes and its memory."""

from __future__ import annotations

from typing import NamedTuple

import xsimlab as xs

from lakeproc.core import graph
from lakeproc.core.aliases import Number
from lakeproc.core.calculus import is_linear
from lakeproc.core.errors import LakeprocError, ModelError, SolverError, warn
from lakeproc.core.graph import Node
from lakeproc.core.scene import Memory, Scene
from lakeproc.core.structure import input_name
from lakeproc.core.topology import Topology
from lakeproc.core.transfers import transfers
from lakeproc.core.variables import Need
from lakeproc.engine.solvers import stability
from lakeproc.engine.solvers.base import Solver
from lakeproc.engine.solvers.newton import Newton, Terms
from lakeproc.engine.solvers.search import Line, Search
from lakeproc.engine.system import faults
from lakeproc.engine.system.limiter import INSTANT, Moved
from lakeproc.engine.system.site import MASS, Run, Site
from lakeproc.engine.system.state import State
from lakeproc.engine.system.system import Opening, System

STEADY, NEAREST = "steady state", "nearest steady state"


class Standing(NamedTuple):
    """A site in some state, with what moves there."""

    state: State
    opening: Opening
    moved: Moved


class Steady(Solver):
    name, effort, has_rows = STEADY, 4, False
    is_direct = False

    def suits(self, topology: Topology) -> bool:
        return not topology.is_column

    def accept(self, system: System, obstacle: str) -> None:
        structure = system.structure
        for key, declared in structure.declared.items():
            names = {each.name for each in declared.values() if isinstance(each, Need)}
            if names & {"day_of_year", "year_length", "calendar_date"} or structure.roles[key] == "event":
                label = structure.label(key)
                raise ModelError(f"{label} follows the clock, so there is no steady state. Use spin_up.")
        # A plain process runs once, before the solver, so it must not wait for any result.
        read = {
            variable.metadata["global_name"]
            for cls in structure.plain.values()
            for variable in xs.filter_variables(cls, var_type="global").values()
        }
        if obstacle and (not system.topology.is_routed or read - {*structure.inputs, *structure.external}):
            raise ModelError(
                f"This steady state needs a traced model, but {obstacle}. Use run() over a long time."
            )
        for place in changing_memory(system):
            if _can_hold(system, place):
                warn(
                    f"{input_name(place[0])} can hold on to a value from the past. The steady state starts it from "
                    "the initial values, but a run may leave it at another. Use spin_up to follow its whole path."
                )

    def start(self, system: System, run: Run) -> None:
        """The search begins from the initial state itself, so nothing needs to be kept."""

    def advance(self, system: System, run: Run) -> None:
        for site in run.sites():
            self._solve(system, site, run.length)
        if system.tracer:
            system.tracer.settle(run)

    def _solve(self, system: System, site: Site, length: Number) -> None:
        first, slots = system.opening(site, system.initial(site)).scene, system.slots
        memory, changing = system.remembered(first), changing_memory(system)
        faults.check_gaps(site, first, system.drivers)

        def balance(values: list[Number]) -> tuple[Terms, Standing]:
            remembered = memory | dict(zip(changing, values[len(slots) :], strict=True))
            state = State(dict(zip(slots, values, strict=False)), remembered)
            return balance_at(system, site, state, changing, length)

        start = [*(first.masses or {}).values(), *(memory[place] for place in changing)]
        area = first.geometry("area")
        search: Newton = Search(site, balance, len(slots), area, conserves=True, is_direct=self.is_direct)
        if len(start) == 1 and not self.is_direct and site.when is None and _is_linear(first):
            search = Line(site, balance, len(slots), area)
        found = search.solve(start)
        stability.report(system, site, search, found.state, changing, length)
        system.pass_on(site, found.opening.scene)
        for slot in slots if system.topology.is_routed else ():
            site.send(slot, found.moved.routed[slot])
        report(system, site, found, length)

    def failure(self, pool: str | None, when: str) -> LakeprocError:
        if pool is None:
            return SolverError(f"There is no steady state{when}. Check that each memory can come to rest.")
        return SolverError(
            f"The pool {pool!r} has no steady state{when}. Check that its losses can match its gains."
        )


class Nearest(Steady):
    """Goes straight for a steady state near the initial values, whether or not it is stable."""

    name, is_direct = NEAREST, True


def balance_at(
    system: System, site: Site, state: State, changing: list[Memory], length: Number
) -> tuple[Terms, Standing]:
    """The gains and losses, per day, of each mass and then of each memory that changes."""
    scene, mixed = opening = system.opening(site, state)
    moved, arrivals = system.move(site, scene, INSTANT, held=state.masses), system.arrivals(site, scene)
    per_day = 1 / length
    terms = [
        [arrivals[slot], *moved.changes[slot], *(grams * per_day for grams in mixed.changes[slot])]
        for slot in system.slots
    ]
    new = system.remembered(scene) if changing else {}
    terms += [[new[place] * per_day, -state.memory[place] * per_day] for place in changing]
    return terms, Standing(state, opening, moved)


def report(system: System, site: Site, found: Standing, length: Number) -> None:
    state, opening, moved = found
    system.report_opening(site, opening, Moved(), length)
    if system.tracer:
        system.tracer.hold_steady(site, opening.scene, system.stocks_per(opening.scene), length)
    system.report_step(site, opening.scene, moved, 1.0)
    for name, ((kind, place), *_) in system.carried.items():
        values: dict = state.masses if kind == MASS else state.memory
        site.report((("solver", name), 0), values[place])


def changing_memory(system: System) -> list[Memory]:
    """The memories that depend on the pools or on the past. The others are known after one row."""
    declared = system.structure.declared

    def follows_past(place: Memory) -> bool:
        behind = system.check.behind(place[0], carried=True)
        return any(getattr(declared.get(key, {}).get(name), "previous", False) for key, name in behind)

    return [place for place in system.previous if system.follows_pools(place[0]) or follows_past(place)]


def _can_hold(system: System, place: Memory) -> bool:
    """Whether a memory that follows the pools has a branch on which it keeps its own previous value."""
    (key, _), _ = place
    waiting, sources = [system.check.traced.get(place)], system.structure.sources
    while waiting and system.follows_pools(place[0]):
        if isinstance(node := waiting.pop(), Node):
            if node.op == "symbol" and sources.get((key, node.key)) == place[0]:
                return True
            waiting += node.args[-2:] if node.op in ("where", "minimum", "maximum") else []
    return False


def _is_linear(scene: Scene) -> bool:
    """Whether all the changes of a scene's one pool are linear in it."""
    pool = graph.symbol("pool")
    moving = transfers(scene.with_masses(dict.fromkeys(scene.masses or {}, pool)), "flux")
    return is_linear([each.rate * multiple for each in moving for multiple in each.changes.values()], pool)
