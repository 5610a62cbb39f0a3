"""Runs a program's loop for batches of members."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lakeproc.core.errors import SolverError
from lakeproc.core.graph import Node
from lakeproc.engine.codegen.compiler import Kernel
from lakeproc.engine.codegen.program import Cell, Program
from lakeproc.engine.codegen.regroup import MEMBER, TIME
from lakeproc.engine.steppers import STAGES

SIGNATURE = (
    "void(f8[:, ::1], f8[::1], f8[:, ::1], f8[:, :, ::1], i8[::1], f8[:, :, ::1], f8[:, ::1], i8, i8, i8)"
)
OPERATIONS_PER_CALL = 1e9
SPIN_UP_TOLERANCE, MOST_CYCLES = 1e-7, 2000


@dataclass(frozen=True)
class Plan:
    """How to step, and what to keep."""

    method: str
    names: tuple[str, ...]
    rows: np.ndarray
    spin_up: int | str = 0
    tallied: bool = True  # whether to add up what scaling withheld
    threads: int = 1  # that one block may use


@dataclass
class Batch:
    """Results for some members. `cells` broadcast to (kept rows, members), the others to (members,)."""

    members: int
    cells: dict[Cell, Any] = field(default_factory=dict)
    finals: dict[str, Any] = field(default_factory=dict)
    tallies: dict[tuple[str, str], Any] = field(default_factory=dict)
    failed: Any = False


def spin(cycle: Callable[[], np.ndarray], spin_up: int | str) -> None:
    """Repeat a cycle of the forcing so many times, or with "auto" until the masses it returns stop changing."""
    masses = None
    for _ in range(MOST_CYCLES if isinstance(spin_up, str) else spin_up):
        before, masses = masses, cycle()
        if spin_up == "auto" and before is not None:
            floor = SPIN_UP_TOLERANCE * masses.max(axis=0, initial=0.0)  # for a pool that dwindles to nothing
            if not (np.abs(masses - before) > SPIN_UP_TOLERANCE * (masses + floor)).any():
                return
    if spin_up == "auto":
        raise SolverError(
            f"The pools still change after {MOST_CYCLES} cycles of spin-up; perhaps one has no way out. "
            "Give spin_up a number of cycles."
        )


def _aligned(size: int) -> np.ndarray:
    """An array that starts on a cache line, so that no vector of lanes straddles two."""
    spare = np.empty(size + 8)
    start = -spare.__array_interface__["data"][0] // 8 % 8
    return spare[start : start + size]


class Runner:
    """Computes what all members share once, from `shared`, the values of the symbols that they have in common."""

    def __init__(
        self,
        program: Program,
        kernel: Kernel,
        shared: Mapping[Node, Any],
        plan: Plan,
        length: int,
        substeps: int,
    ) -> None:
        self.program, self.kernel, self.shared, self.plan = program, kernel, shared, plan
        self.length, self.substeps = length, substeps
        self.stages = np.array(STAGES[plan.method])
        values = iter(program.shared(shared))
        self.constants = np.array([next(values) for _ in program.constants], dtype=float)
        # A row's terms lie side by side: dozens of separate streams would defeat the prefetcher.
        self.series = (
            np.array([next(values) for _ in program.series], dtype=float).reshape(-1, length).T.copy()
        )
        self.direct = {
            cell: next(values)[plan.rows, None] if program.kind(value) else next(values)
            for cell, value in program.direct.items()
            if not program.kind(value) & MEMBER
        }
        self.keep = np.full(length, -1, dtype=np.int64)
        self.keep[plan.rows] = np.arange(len(plan.rows))

    def _in_row(self, symbols: list[Node], values: Mapping[Node, Any], row: int) -> dict[Node, Any]:
        return {s: values[s][..., row] if self.program.kind(s) & TIME else values[s] for s in symbols}

    def _prepare(self, own: Mapping[Node, np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray, Batch]:
        program, lanes = self.program, self.program.lanes
        blocks = math.ceil(count / lanes)
        values = {**self.shared, **own}
        terms = program.own(values)
        slots = np.zeros((program.slots, blocks * lanes))
        for i, value in enumerate(program.initial(self._in_row(program.initial.symbols, values, 0))):
            slots[i, :count] = value
        for i in range(len(program.per_member)):
            slots[program.first_member + i, :count] = terms[i]
        scratch = _aligned(slots.size).reshape(blocks, -1)
        scratch.reshape(blocks, -1, lanes)[...] = slots.reshape(-1, blocks, lanes).transpose(1, 0, 2)
        scenarios = np.zeros((blocks, self.length, len(program.scenarios), lanes))
        for i, symbol in enumerate(program.scenarios):
            padded = np.pad(own[symbol], ((0, blocks * lanes - count), (0, 0)))
            scenarios[:, :, i] = padded.reshape(blocks, lanes, -1).transpose(0, 2, 1)
        cells = [cell for cell in program.direct if cell not in self.direct]
        batch = Batch(count, self.direct | dict(zip(cells, terms[len(program.per_member) :], strict=True)))
        return scratch, scenarios.reshape(blocks, self.length, len(program.scenarios) * lanes), batch

    def _slots(self, scratch: np.ndarray, count: int) -> np.ndarray:
        """A copy of the scratch vectors, as (slots, members)."""
        by_slot = scratch.reshape(len(scratch), -1, self.program.lanes).transpose(1, 0, 2)
        return by_slot.reshape(len(by_slot), len(scratch) * self.program.lanes)[:, :count].copy()

    @np.errstate(all="ignore")
    def _advance(
        self, scratch: np.ndarray, scenarios: np.ndarray, first: int, last: int, out: np.ndarray | None = None
    ) -> None:
        keep = np.full(self.length, -1, dtype=np.int64) if out is None else self.keep
        out = np.empty((0, 0, 0)) if out is None else out
        # Ctrl-C is heard only between calls.
        rows = max(1, int(OPERATIONS_PER_CALL / (scratch.size * self.substeps * len(self.stages) * 10 + 1)))
        for start in range(first, last, rows):
            arrays = (scratch, self.constants, self.series, scenarios, keep, out, self.stages)
            self.kernel(*arrays, self.substeps, start, min(start + rows, last))

    def _failed(self, slots: np.ndarray) -> np.ndarray:
        program = self.program
        tallies = slots[program.first_tally : program.first_member]
        gaps = [i for i, (kind, _) in enumerate(program.tallies) if kind == "missing"]
        total = slots[: len(program.row.masses)].sum(axis=0) + tallies.sum(axis=0)
        return ~np.isfinite(total) | tallies[gaps].any(axis=0)

    def __call__(self, own: Mapping[Node, np.ndarray], count: int) -> Batch:
        """`own` holds the other symbols' values, as (members,) or (members, rows)."""
        program, lanes = self.program, self.program.lanes
        scratch, scenarios, batch = self._prepare(own, count)

        def cycle() -> np.ndarray:
            self._advance(scratch, scenarios, 0, self.length)
            scratch[:, program.first_tally * lanes : program.first_member * lanes] = 0
            return self._slots(scratch, count)[: len(program.row.masses)]

        spin(cycle, self.plan.spin_up)
        out = np.empty((len(program.looping), len(self.plan.rows), len(scratch) * lanes))
        self._advance(scratch, scenarios, 0, self.length, out)
        slots = self._slots(scratch, count)
        batch.cells |= zip(program.looping, out[:, :, :count], strict=True)
        batch.tallies = dict(zip(program.tallies, slots[program.first_tally :], strict=False))
        batch.failed = self._failed(slots)
        if program.finals:
            values = {**self.shared, **own, **dict(zip(program.state, slots, strict=False))}
            finals = program.final(self._in_row(program.final.symbols, values, -1))
            batch.finals = dict(zip(program.finals, finals, strict=True))
        return batch

    def find_failure(self, own: Mapping[Node, np.ndarray]) -> tuple[int, dict[Node, Any]]:
        """For one member that failed: the row in which it did, and its state before that row."""
        scratch, scenarios, _ = self._prepare(own, 1)
        spin_up = self.plan.spin_up
        for step in range(self.length * (1 + (MOST_CYCLES if isinstance(spin_up, str) else spin_up))):
            row, before = step % self.length, self._slots(scratch, 1)[:, 0]
            self._advance(scratch, scenarios, row, row + 1)
            if self._failed(self._slots(scratch, 1))[0]:
                break
        return row, dict(zip(self.program.state, before, strict=False))
