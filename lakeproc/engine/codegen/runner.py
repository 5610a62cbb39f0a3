"""Fills the arrays that a kernel reads, calls it, and takes its results apart."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from lakeproc.core.graph import Node
from lakeproc.core.transfers import Cell
from lakeproc.engine import parallel
from lakeproc.engine.codegen.kernel import Kernel
from lakeproc.engine.codegen.program import SITE, TIME

OPERATIONS_PER_CALL = 1e8  # Ctrl-C is heard only between calls


def _aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector of lanes straddles two."""
    spare = np.zeros(size + 8)
    start = -spare.__array_interface__["data"][0] // 8 % 8
    return spare[start : start + size]


class Runner:
    """A kernel with the terms that all members share. `values` holds the symbols that those depend on.

    `keep` gives each row's place in the results, or -1. `work` is the operations for one member in one row.
    """

    def __init__(
        self,
        kernel: Kernel,
        function: Callable[..., None],
        values: Mapping[Node, np.ndarray],
        keep: np.ndarray,
        following: np.ndarray,
        work: float,
        routine: Callable[..., list[float]] | None = None,
    ) -> None:
        self.kernel, self.function, self.keep, self.following = kernel, function, keep, following
        self.values, self.work, self.routine, self.rows = (
            values,
            max(work, 1),
            routine,
            np.flatnonzero(keep >= 0),
        )
        program = kernel.program
        terms = iter(program.shared(values))
        self.constants = np.array([next(terms) for _ in program.constants], dtype=float)
        # A row's terms lie side by side: dozens of separate streams would defeat the prefetcher.
        self.series = np.array([next(terms) for _ in program.series], float).reshape(-1, len(keep)).T.copy()
        self.direct = dict(zip(program.shared_cells, terms, strict=True))


class Members:
    """A block of members of some `shape`, on their way through the rows.

    `own` holds the symbols that vary by member or site, each over (rows if it has them, *shape, sites), with a
    length of 1 wherever it does not vary. The results come in the same form.
    """

    def __init__(
        self, runner: Runner, own: Mapping[Node, np.ndarray], shape: tuple[int, ...], threads: int
    ) -> None:
        self.runner, self.threads, self.is_fresh = runner, threads, True
        kernel, program, sites = runner.kernel, runner.kernel.program, len(runner.following)
        self.shape, self.count = (*shape, sites), math.prod(shape)
        groups = -(-self.count // kernel.lanes)
        size = (len(kernel.slots) + len(kernel.site_slots) * sites) * kernel.lanes
        self.scratch = _aligned(groups * size).reshape(groups, size)
        terms = iter(program.own({**runner.values, **own}))
        row = np.zeros(groups * kernel.lanes)
        for node in program.terms:
            row[: self.count].reshape(*shape, 1)[...] = next(terms)
            self._slot(node)[...] = row.reshape(groups, -1)
        self.index, self.tables = np.zeros((len(row), len(program.tables) + 1), np.int64), []
        for i, node in enumerate(program.tables):
            table = np.require(next(terms), float, ["C", "W"])
            table = table if program.kind(node) & TIME else table[None]
            places = np.arange(table[0, ..., 0].size).reshape(table.shape[1:-1])
            self.index[: self.count, i] = np.broadcast_to(places, shape).ravel()
            self.tables.append(
                table.reshape(len(table), places.size, sites if program.kind(node) & SITE else 1)
            )
        self.direct = dict(zip(program.own_cells, terms, strict=True))

    def _slot(self, node: Node) -> np.ndarray:
        """A view of one part of the state, by group, lane and any site."""
        kernel = self.runner.kernel
        if node in kernel.site_slots:
            slots = self.scratch.reshape(len(self.scratch), -1, kernel.lanes)
            return slots[:, kernel.site_slots[node] :: len(kernel.site_slots)].swapaxes(1, 2)
        return self.scratch[:, kernel.slots[node] * kernel.lanes :][:, : kernel.lanes]

    def state(self, node: Node) -> np.ndarray:
        """A copy of one part of the state, by member and site."""
        sites = self.shape[-1] if node in self.runner.kernel.site_slots else 1
        return self._slot(node).flatten()[: self.count * sites].reshape(*self.shape[:-1], sites)

    def clear(self, node: Node) -> None:
        self._slot(node)[...] = 0.0

    def restore(self, scratch: np.ndarray, members: np.ndarray) -> None:
        """Put some members back as they were in a copy of the scratch vectors."""
        lanes, chosen = self.runner.kernel.lanes, np.zeros(len(self.index), bool)
        chosen[: self.count] = members.ravel()
        shape = (len(scratch), -1, lanes)
        np.copyto(self.scratch.reshape(shape), scratch.reshape(shape), where=chosen.reshape(-1, 1, lanes))

    def advance(self, first: int, last: int, records: bool = False) -> dict[Cell, np.ndarray]:
        """Go through some rows. If it `records`, the results are those of the rows that are kept."""
        runner, program, groups = self.runner, self.runner.kernel.program, len(self.scratch)
        keep = runner.keep if records else np.full(len(runner.keep), -1)
        out = np.empty((len(program.recorded), len(runner.rows) * records, len(self.index) * self.shape[-1]))
        given, tables = (
            (self.scratch, runner.constants, runner.series, self.index),
            (*self.tables, np.empty((0, 0, 0))),
        )
        rows = max(1, int(OPERATIONS_PER_CALL / runner.work))
        size = max(1, rows // (last - first))

        @np.errstate(all="ignore")
        def run(low: int) -> None:
            arrays = (
                *given,
                runner.following,
                np.zeros((self.shape[-1], len(program.sent))),
                keep,
                out,
                tables,
            )
            for row in range(first, last, rows):
                span = (row, min(row + rows, last), low, min(low + size, groups))
                runner.function(*arrays, self.is_fresh and row == first, *span, runner.routine)

        if size >= groups:
            run(0)
        else:
            starts = range(0, groups, size)
            for _ in parallel.with_progress(parallel.each(run, starts, self.threads), len(starts), "Solving"):
                pass
        self.is_fresh = False
        if not records:
            return {}
        recorded = out[..., : self.count * self.shape[-1]].reshape(*out.shape[:2], *self.shape)
        shared = {
            cell: value[runner.rows].reshape(-1, *[1] * len(self.shape)) if np.ndim(value) else value
            for cell, value in runner.direct.items()
        }
        return shared | self.direct | dict(zip(program.recorded, recorded, strict=True))
