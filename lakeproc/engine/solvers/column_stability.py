"""How fast the least stable disturbance of a whole column grows.

Mixing between thin cells may be so fast that the slow rates are lost in the rounding of the Jacobian. So the
eigenvalues are those of its inverse, which comes from sparse equations with the flows between cells as unknowns.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from lakeproc.engine.system.site import MEMORY, STAGE

CELLS = "slopes of cells"
SHIFT = 1.2345e-4  # per day. It keeps the inverse finite, and is unlikely to be a rate in any model.
CONSERVED = 1e-9  # per day. What changes more slowly than this cannot be told from a conserved total.
MOST_UNKNOWNS = 600  # in a group. Beyond that, neighbouring cells are disturbed as one.
# The eigenvalues of a whole row, from the slopes of its fluxes, of its jumps, and of the fluxes within it
OverRows = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Entry(NamedTuple):
    """The slope of a cell's equation in one unknown of the cell that lies so many `below` it."""

    kind: str  # of the equation. Only those of masses and memories give a rate of change.
    equation: int
    unknown: int
    below: int


def column_growth(entries: Mapping, failed: np.ndarray, over_rows: OverRows) -> np.ndarray:
    """By member, from each `Entry` by member and cell. Decay is negative."""
    count = max(np.shape(data)[-1] if np.ndim(data) else 1 for data in entries.values())
    slopes = [np.broadcast_to(data, (1, *failed.shape, count))[0] for data in entries.values()]
    _, equation, unknown, below = (np.array(each)[:, None] for each in zip(*entries, strict=True))
    size, cell = max(equation.max(), unknown.max()) + 1, np.arange(count)
    kinds = {entry.equation: entry.kind for entry in entries}
    kind = np.tile([kinds.get(i, STAGE) for i in range(size)], count)
    rows, columns = cell * size + equation, (cell + below) * size + unknown
    growth = np.full(failed.shape, np.nan)
    for member in np.ndindex(failed.shape):
        values = np.array([each[member] for each in slopes])
        if not failed[member] and np.isfinite(values).all():
            kept = (values != 0) & (columns >= 0) & (columns < len(kind))
            matrix = sparse.coo_array((values[kept], (rows[kept], columns[kept])), shape=(len(kind),) * 2)
            growth[member] = _growth(matrix, kind, size, over_rows)
    return growth


def _growth(slopes: sparse.coo_array, kind: np.ndarray, size: int, over_rows: OverRows) -> float:
    """The unknowns fall into groups that feed back on each other, and each group has its own eigenvalues."""
    groups, is_held = (
        connected_components(slopes.tocsr(), connection="strong")[1],
        np.isin(kind, (STAGE, MEMORY)),
    )
    slopes.data *= groups[slopes.row] == groups[slopes.col]
    slopes.eliminate_zeros()
    matrix = sparse.csr_array(sparse.diags(SHIFT * is_held) - slopes)
    scale = np.where(is_held, 1.0, 1 / np.ravel(abs(matrix).max(axis=1).toarray()))
    solve = splu(sparse.csc_matrix(sparse.diags(scale) @ matrix)).solve

    held = np.flatnonzero(is_held)
    width = -(-np.bincount(groups[held])[groups[held]] // MOST_UNKNOWNS)
    labels = groups[held].astype(np.int64) * len(kind) + held // size // width * size + held % size
    _, first, lump, members = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    _, starts, sizes = np.unique(groups[held[first]], return_index=True, return_counts=True)
    # No group feels another, so one solution gives a column of the inverse of each.
    rank = np.arange(len(first)) - np.repeat(starts, sizes)
    inverses = np.empty((len(first), sizes.max()))
    for column in range(sizes.max()):
        side = np.zeros(len(kind))
        side[held] = (rank == column)[lump] / members[lump]
        inverses[:, column] = np.bincount(lump, solve(side)[held])

    growth = -np.inf
    for count in np.unique(sizes):
        own = starts[sizes == count, None] + np.arange(count)
        rates = _rates(inverses[own, :count], kind[held[first]][own] == MEMORY, over_rows)
        real = np.where(abs(rates.real) < CONSERVED, 0.0, rates.real)  # a cycle that never fades
        growth = max(growth, real[abs(rates) >= CONSERVED].max(initial=-np.inf))
    return growth


def _rates(inverses: np.ndarray, is_memory: np.ndarray, over_rows: OverRows) -> np.ndarray:
    """The eigenvalues of some groups. A moment is added to each time, so that rounding cannot change its sign."""
    rates = SHIFT - 1 / (np.linalg.eigvals(inverses).astype(complex) + 1e-9)
    if (has_memory := is_memory.any(axis=-1)).any():
        one, is_memory = np.eye(inverses.shape[-1]), is_memory[has_memory]
        slopes = SHIFT * one - np.linalg.inv(inverses[has_memory] + 1e-5 * one)
        fluxes = np.where(is_memory[..., None], 0.0, slopes)
        rates[has_memory] = over_rows(fluxes, slopes - fluxes, np.where(is_memory[:, None], 0.0, fluxes))
    return rates
