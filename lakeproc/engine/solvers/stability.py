"""Whether a small disturbance of a steady state dies away, and how fast.

The solver reports the Jacobian entry by entry, and its eigenvalues are then found for all members at once. A reach
cannot disturb those above it, so the eigenvalues of a network are those of its reaches, each taken alone.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from lakeproc.core import graph
from lakeproc.core.aliases import Number
from lakeproc.core.calculus import derivatives
from lakeproc.core.outputs import Output
from lakeproc.core.scene import Memory
from lakeproc.core.transfers import Cell
from lakeproc.engine.solvers.column_stability import CELLS, column_growth
from lakeproc.engine.solvers.newton import Newton, Terms
from lakeproc.engine.system.limiter import INSTANT
from lakeproc.engine.system.site import Site
from lakeproc.engine.system.state import State
from lakeproc.engine.system.system import System

# The matrices, all per day. FLUXES and JUMPS say how the state at the start of a row changes its fluxes, and its
# mixing and memory, which act once. WITHIN says how the fluxes answer to the masses as the row goes on.
FLUXES, JUMPS, WITHIN, LENGTH = (
    "slopes of fluxes",
    "slopes of jumps",
    "slopes within a row",
    "length of the row",
)
# What counts as zero beside 1, with exact derivatives and with finite differences
EXACT, ROUGH = 1e-12, 1e-7
Entries = dict[tuple[int, int], np.ndarray]

_DESCRIBED = {
    "stable": {"units": "1", "long_name": "whether a small disturbance dies away"},
    "recovery_time": {
        "units": "day",
        "long_name": "time in which the slowest disturbance shrinks by a factor e",
    },
}


def outputs(taken: Collection[str]) -> dict[str, Output]:
    """The two results. A process that has one of their names as its key keeps it."""
    return {
        f"solver__{name}" if name in taken else name: Output(
            ("solver", name), "stability", False, attrs, of_whole_lake=True
        )
        for name, attrs in _DESCRIBED.items()
    }


def cells(chosen: Mapping[str, Output], reported: Iterable[Cell]) -> set[Cell]:
    """Those of the reported cells that the chosen outputs need. A run that asks for neither computes none."""
    is_asked = any(each.kind == "stability" for each in chosen.values())
    return {cell for cell in reported if is_asked and cell[0][0] in (FLUXES, JUMPS, WITHIN, LENGTH, CELLS)}


def report(
    system: System, site: Site, newton: Newton, at: State, changing: list[Memory], length: Number
) -> None:
    """Report the slopes of a site at its steady state."""
    values, count = [*at.masses.values(), *(at.memory[place] for place in changing)], len(at.masses)
    if not values:
        return
    scene = system.opening(site, at).scene
    if not (changing or system.structure.layers):
        matrices = {FLUXES: newton.slopes(values, newton.balance(values)[0])}
    else:

        def row(nudges: list[Number]) -> list[Number]:
            """The fluxes and then the jumps, with the state nudged before the mixing, and the masses after it."""
            nudged = [value + nudge for value, nudge in zip(values, nudges, strict=False)]
            memory = at.memory | dict(zip(changing, nudged[count:], strict=True))
            opened, mixed = system.opening(site, State(dict(zip(at.masses, nudged, strict=False)), memory))
            before, after = scene.masses or {}, dict(opened.masses or {})
            after = {
                slot: after[slot] + nudge for slot, nudge in zip(after, nudges[len(values) :], strict=True)
            }
            held = {slot: mass + (after[slot] - before[slot]) for slot, mass in at.masses.items()}
            moved, new = (
                system.move(site, opened.with_masses(after), INSTANT, held=held),
                system.remembered(opened),
            )
            return [
                *(sum(moved.changes[slot], 0.0) for slot in at.masses),
                *(sum(mixed.changes[slot], 0.0) / length for slot in at.masses),
                *((new[place] - memory[place]) / length for place in changing),
            ]

        slopes = _slopes(row, [*values, *values[:count]], newton.area)
        matrices = {
            FLUXES: [each[: len(values)] for each in slopes[:count]],
            WITHIN: [each[len(values) :] for each in slopes[:count]],
            JUMPS: [each[: len(values)] for each in slopes[count:]],
        }
        site.report(((LENGTH, ""), 0), length)
    for name, matrix in matrices.items():
        for i, own in enumerate(matrix):
            for j, slope in enumerate(own):
                if not graph.is_number(slope, 0):
                    site.report(((name, f"{i} {j}"), 0), graph.where(scene.present(0), slope, 0.0))


def _slopes(function: Callable[[list[Number]], list[Number]], sizes: list[Number], area: Number) -> Terms:
    """By result and argument, where all arguments are 0. Each is added to a value of one of the `sizes`."""
    if isinstance(sizes[0], graph.Node):
        nudges = [graph.symbol(("nudge", i)) for i in range(len(sizes))]
        results, zeros = function(list(nudges)), dict.fromkeys(nudges, 0.0)
        flat = graph.substitute([each for nudge in nudges for each in derivatives(results, nudge)], zeros)
        return [flat[i :: len(results)] for i in range(len(results))]
    steps = np.diag([1e-7 * (abs(size) or 1e-3 * area or 1.0) for size in sizes])
    base = function([0.0] * len(sizes))
    return np.transpose([np.subtract(function(list(step)), base) / step.sum() for step in steps]).tolist()


@np.errstate(all="ignore")
def judged(
    chosen: Mapping[str, Output], reported: Mapping[Cell, np.ndarray], failed: np.ndarray, is_exact: bool
) -> dict[str, np.ndarray]:
    """`stable` and `recovery_time` for each member and site, if they are among the chosen outputs."""
    names = {name: each.ref[1] for name, each in chosen.items() if each.kind == "stability"}
    if not names:
        return {}
    matrices: dict[str, Entries] = {FLUXES: {}, JUMPS: {}, WITHIN: {}}
    for ((name, place), _), data in reported.items():
        if name in matrices and np.any(data):
            i, j = map(int, place.split())
            matrices[name][i, j] = np.array(data, float, copy=None, ndmin=failed.ndim + 2)[0]
    length = float(np.ravel(reported.get(((LENGTH, ""), 0), 1.0))[0])
    growth = np.where(failed, np.nan, -np.inf)[..., None]
    if of_cells := {ref[1]: data for (ref, _), data in reported.items() if ref[0] == CELLS}:
        growth = column_growth(of_cells, failed, functools.partial(_rates_over_rows, length=length))[
            ..., None
        ]
    for group in _groups([place for each in matrices.values() for place in each]):
        growth = np.maximum(growth, _growth(matrices, group, length, EXACT if is_exact else ROUGH))
    found = {"stable": growth < 0, "recovery_time": np.where(growth >= 0, np.inf, -1 / growth)}
    return {name: found[own] for name, own in names.items()}


def _groups(places: list[tuple[int, int]]) -> list[list[int]]:
    """The unknowns, in groups that feed back on each other. Each group has its own eigenvalues."""
    if not places:
        return []
    links = np.zeros((np.max(places) + 1,) * 2)
    links[tuple(np.transpose(places))] = 1
    count, labels = connected_components(links, connection="strong")
    groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    return [group for group in groups if links[np.ix_(group, group)].any()]


def _growth(matrices: dict[str, Entries], group: list[int], length: float, zero: float) -> np.ndarray:
    """The rate at which the least stable disturbance of a group grows, by member and site. Decay is negative."""
    own = {
        name: {(group.index(i), group.index(j)): v for (i, j), v in each.items() if i in group and j in group}
        for name, each in matrices.items()
    }
    if len(group) == 1 and own[FLUXES] and not own[JUMPS]:
        return np.where(own[FLUXES][0, 0] == 0, -np.inf, own[FLUXES][0, 0])
    size, shape = len(group), np.broadcast_shapes(*(v.shape for each in own.values() for v in each.values()))
    fluxes, jumps, within = dense = np.zeros((3, *shape, size, size))
    for matrix, name in zip(dense, (FLUXES, JUMPS, WITHIN), strict=True):
        for (i, j), value in own[name].items():
            matrix[..., i, j] = value
    is_known = np.isfinite(dense).all(axis=(0, -2, -1))
    dense[:, ~is_known] = 0.0
    rates, has_jumps = np.linalg.eigvals(fluxes).astype(complex), jumps.any(axis=(-2, -1))
    if has_jumps.any():
        rates[has_jumps] = _rates_over_rows(fluxes[has_jumps], jumps[has_jumps], within[has_jumps], length)
    # A conserved total has an eigenvalue of zero, which rounding may put on either side. So these are counted.
    order = np.argsort(np.argsort(abs(rates), axis=-1), axis=-1)
    is_conserved = order < _conserved(fluxes + jumps, zero)[..., None]
    real = np.where(abs(rates.real) < zero * abs(rates.imag), 0.0, rates.real)  # a cycle that never fades
    return np.where(is_known, np.where(is_conserved, -np.inf, real).max(axis=-1), np.nan)


def _rates_over_rows(fluxes: np.ndarray, jumps: np.ndarray, within: np.ndarray, length: float) -> np.ndarray:
    """The logarithms, per day, of the eigenvalues of a whole row: its jumps, and its fluxes followed exactly."""
    size = fluxes.shape[-1]
    both = np.zeros((len(fluxes), 2 * size, 2 * size))
    both[:, :size, :size], both[:, :size, size:] = within * length, fluxes * length
    change = np.nan_to_num(expm(both)[:, :size, size:], nan=1e100, posinf=1e100, neginf=-1e100)
    factors = 1 + np.linalg.eigvals(jumps * length + change).astype(complex)
    return np.log(np.maximum(abs(factors), 1e-300)) / length + 1j * (np.angle(factors) / length)


def _conserved(slopes: np.ndarray, zero: float) -> np.ndarray:
    """How far a matrix falls short of full rank. It is scaled first, so that a slow rate is not taken for none."""
    for axis in (-1, -2):
        largest = abs(slopes).max(axis=axis, keepdims=True)
        slopes = slopes / np.where(largest > 0, largest, 1.0)
    return (np.linalg.svd(slopes, compute_uv=False) < zero).sum(axis=-1)
