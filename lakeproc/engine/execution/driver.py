"""The one driver. It takes a block of members through spin-up and the run, whichever the solver and engine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from lakeproc.core.errors import InputError, LakeprocError, ModelError, SolverError, nearest, warn
from lakeproc.core.outputs import Output
from lakeproc.core.transfers import Cell
from lakeproc.engine.execution import mixture_errors
from lakeproc.engine.execution.generated import Generated
from lakeproc.engine.execution.plan import Plan, carried
from lakeproc.engine.execution.results import Part, has_sites
from lakeproc.engine.setup.problem import Block, shape_of
from lakeproc.engine.solvers import stability
from lakeproc.engine.system.site import FAULT, MASS, MEMBER, Key
from lakeproc.engine.system.system import FINAL, IS_LAKE
from lakeproc.engine.xsimlab.stepwise import Stepwise

ENGINES = ("auto", "compiled", "xsimlab")
SPIN_UP_TOLERANCE, MOST_CYCLES = 1e-7, 2000


class Batch(Protocol):
    """A block of members, as an engine holds them. Its arrays broadcast to (rows, *members, sites)."""

    def cycle(self, resting: np.ndarray | None = None, records: bool = False) -> dict[Cell, np.ndarray]:
        """Go through all the rows once, leaving the `resting` members as they are."""

    def state(self, key: Key) -> np.ndarray: ...

    def clear(self, key: Key) -> None: ...

    def cause(self, member: int) -> Exception:
        """Why a member failed."""

    def end(self) -> None: ...


class Job:
    """A run that is set up once, and then called for each block of members.

    `problem` may later be replaced by one in which only the members' values differ.
    """

    def __init__(self, plan: Plan, engine: str, hooks: Sequence[Any] = (), is_quiet: bool = False) -> None:
        self.plan, self.model, self.problem = plan, plan.model, plan.problem
        structure, solver = plan.model.structure, plan.solver
        self.masses: list[Key] = [(MASS, slot) for slot in plan.model.system.slots if solver.has_rows]
        finals: dict[str, list[Key]] = {
            name: [(FINAL, each.ref[0])] for name, each in plan.outputs.items() if each.kind == "final"
        }
        self.finals: dict[str, list[Key]] = finals | {
            name: [c.key] for name, c in carried(plan.model, solver).items()
        }
        self.finals |= tracer.results.finals if (tracer := plan.model.system.tracer) else {}
        self.finals = {
            name: keys for name, keys in self.finals.items() if name in plan.outputs and solver.has_rows
        }
        # Scaling is tallied by pool, which is cheaper, unless the results hold fluxes to report it for.
        has_fluxes = any(name in structure.transfers for name in plan.outputs)
        self.tallied = (structure.transfers if has_fluxes else structure.pools) if plan.tallied else []
        self.watched = solver.watched(plan.model.system)
        self.settling = tracer if plan.spin_up == "auto" else None  # whose mixtures a spin-up has to watch
        self.engine = self._engine(engine, hooks, is_quiet)

    def _engine(self, engine: str, hooks: Sequence[Any], is_quiet: bool) -> Generated | Stepwise:
        plan, untraceable = self.plan, self.model.check.untraceable
        if engine not in ENGINES:
            raise InputError(f"There is no engine {engine!r}. {nearest(engine, ENGINES)}")
        reasons = "; ".join(
            f"{key!r} cannot be traced because {reason}" for key, reason in untraceable.items()
        )
        obstacle = reasons or ("hooks are given" if hooks else "")
        if obstacle and engine == "compiled":
            raise ModelError(f"The compiled engine cannot run this: {obstacle}. Use engine='xsimlab'.")
        if not (obstacle or engine == "xsimlab"):
            state = [
                FAULT,
                *self.masses,
                *(key for keys in self.finals.values() for key in keys),
                *self.watched,
                *(mixture_errors.mixture_keys(self.settling) if self.settling else ()),
            ]
            state = list(dict.fromkeys(state))
            return Generated(plan, engine, state, self._tallies())
        plan.solver.accept(self.model.system, obstacle or "the engine is xsimlab")
        if reasons and engine == "auto" and not is_quiet:
            warn(
                f"Falling back to the slower xsimlab engine: {obstacle}. Pass engine='xsimlab' to accept that."
            )
        return Stepwise(self.model, plan.solver, plan.rows, hooks)

    def _tallies(self) -> list[Key]:
        return [(MEMBER, (kind, key)) for key in self.tallied for kind in ("asked", "withheld")]

    def __call__(self, block: Block) -> Part:
        batch: Batch = self.engine.begin(self.problem, block)
        try:
            restless, ends = self._spin_up(batch, shape_of(block))
            cells = batch.cycle(records=True)
        except (LakeprocError, ArithmeticError, ValueError) as error:
            if np.prod(shape_of(block)) > 1:  # only on numbers, one member at a time, do laws raise
                raise
            return Part(
                {name: False if each.is_flag else np.nan for name, each in self.plan.outputs.items()},
                np.ones(shape_of(block), bool),
                self.engine.name,
                error,
                errors=self.plan.solver.errors(self.model.system, batch.state),
            )
        finally:
            batch.end()
        broken = ~np.isfinite(sum(map(batch.state, self.masses), batch.state(FAULT))).all(axis=-1)
        broken = np.broadcast_to(broken | (batch.state(FAULT)[..., 0] != 0), shape_of(block))
        part = Part({}, broken | restless, self.engine.name)
        part.errors = self.plan.solver.errors(self.model.system, batch.state)
        if self.settling:
            ends.append(mixture_errors.mixtures(self.settling, batch.state))
            part.unsettled = mixture_errors.still_to_change(ends, part.failed)
        if part.failed.any():
            first = int(np.argmax(part.failed))
            member = int(self.problem.members_of(block)[first])
            part.error = batch.cause(member) if broken.flat[first] else self._restless(member)
        judged = stability.judged(self.plan.outputs, cells, part.failed, self.engine.name != "xsimlab")
        for name, output in self.plan.outputs.items():
            if name in judged:
                part.arrays[name] = judged[name] if has_sites(self.problem, output) else judged[name][..., 0]
                continue
            if name in self.finals:
                each = [batch.state(key) for key in self.finals[name]]
                data = np.stack(each) if output.origins else each[0]
            else:
                data = self._gathered(cells, output, block)
            data = np.where(part.failed[..., None], np.nan, data) if part.error else data
            part.arrays[name] = data if has_sites(self.problem, output) else data[..., 0]
        if network := self.problem.network:
            is_lake = np.atleast_1d(cells[IS_LAKE])
            part.is_lake = np.broadcast_to(is_lake.reshape(-1, is_lake.shape[-1])[0], len(network.ids))
        for key in self.tallied:
            withheld = batch.state((MEMBER, ("withheld", key)))[..., 0]
            if (cut := (withheld > 0) & ~part.failed).any():
                part.withheld[key] = float(
                    np.max(withheld[cut] / batch.state((MEMBER, ("asked", key)))[..., 0][cut])
                )
        return part

    def _gathered(self, cells: dict[Cell, np.ndarray], output: Output, block: Block) -> np.ndarray:
        """An output over any rows, layers and origins that it has, and then the members and the sites."""

        def joined(parts: list[np.ndarray], has_axis: bool) -> np.ndarray:
            return np.stack(np.broadcast_arrays(*parts), axis=1) if has_axis else parts[0]

        def in_box(box: int) -> np.ndarray:
            each = [np.array(cells[ref, box], float, copy=None, ndmin=len(block) + 2) for ref in output.refs]
            return joined(each, bool(output.origins))

        data = joined(
            [in_box(box) for box in (self.model.structure.boxes if output.layered else [0])], output.layered
        )
        return data if self.plan.solver.has_rows else data[0]

    def _spin_up(self, batch: Batch, shape: tuple[int, ...]) -> tuple[np.ndarray, list[np.ndarray]]:
        """Repeat the forcing for a number of cycles, or with "auto" until each member has settled.

        Returns the members that did not settle, and any mixtures with which each member's last two cycles ended.
        """
        ends: list[np.ndarray] = []
        spin_up, resting, masses = self.plan.spin_up, np.zeros(shape, bool), None
        for _ in range(MOST_CYCLES if isinstance(spin_up, str) else spin_up):
            batch.cycle(resting)
            if self.settling:
                now = mixture_errors.mixtures(self.settling, batch.state)
                ends = [np.where(resting[..., None], *ends) if ends else now, now]
            before, masses = masses, np.stack([batch.state(key) for key in self.masses or [FAULT]])
            if spin_up == "auto" and before is not None:
                floor = SPIN_UP_TOLERANCE * masses.max(
                    axis=(0, -1), keepdims=True
                )  # for a pool that dwindles
                resting = ~(np.abs(masses - before) > SPIN_UP_TOLERANCE * (masses + floor)).any(axis=(0, -1))
                if resting.all():
                    break
        for key in [*self._tallies(), *self.watched] if spin_up else ():
            batch.clear(key)
        return ~resting & (spin_up == "auto"), ends

    def _restless(self, member: int) -> SolverError:
        return SolverError(
            f"The pools still change after {MOST_CYCLES} cycles of spin-up{self.problem.where(member)}; "
            "perhaps one has no way out. Give spin_up a number of cycles."
        )
