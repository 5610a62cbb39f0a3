"""Finds the state at which a traced model stops changing, for all members at once.

Newton's method with exact derivatives, damped as an implicit step that grows tenfold each round. It
thereby follows the model's own path: a closed system keeps its mass, and unstable states are avoided.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lakeproc.core import graph
from lakeproc.core.calculus import derivatives
from lakeproc.core.graph import Node
from lakeproc.engine.codegen.source import Function
from lakeproc.engine.runner import Batch
from lakeproc.engine.steppers import INSTANT
from lakeproc.engine.trace import ROW_LENGTH, STEP_LENGTH, Row

TOLERANCE = 2e-14  # of a pool's imbalance, as a share of all that flows through it
NEGLIGIBLE = 1e-22  # g/m2/day
MOST_ROUNDS = 120


def _is_linear(expression: Any, pool: Node) -> bool:
    """Whether the pool is only ever added, and multiplied or divided by what does not depend on it."""
    dependent = {pool}
    for node in graph.ordered([expression]):
        depends = [isinstance(each, Node) and each in dependent for each in node.args]
        if any(depends):
            scaled = sum(depends) == 1 and (node.op == "multiply" or (node.op == "divide" and depends[0]))
            if not (scaled or node.op in ("add", "subtract", "negative")):
                return False
            dependent.add(node)
    return True


class SteadySolver:
    def __init__(self, row: Row, names: Sequence[str]) -> None:
        self.row, self.pools = row, list(row.stage.values())
        # In a steady state each row begins as the first would, but for its masses.
        fixed: dict[Node, Any] = {node: row.state[node] for node in row.remembered}
        fixed |= {row.masses[slot]: node for slot, node in row.stage.items()}
        fixed |= {STEP_LENGTH: INSTANT, ROW_LENGTH: 1.0}
        changes = [graph.substitute(row.changes[slot], fixed) for slot in row.stage]
        net = [sum(each) for each in changes]
        gross = [sum(abs(change) for change in each) for each in changes]
        jacobian = [slope for pool in self.pools for slope in derivatives(net, pool)]
        # One linear pool that loses mass has one steady state, so there is no path to follow.
        self.is_direct = False
        if len(self.pools) == 1:
            (slot,), (pool,) = row.stage, self.pools
            instant = graph.substitute(row.changes[slot], fixed | {STEP_LENGTH: 0.0})
            # The guard against overdrawing acts only on an empty pool.
            self.is_direct = _is_linear(
                sum(graph.substitute(instant, {Node.of("greater", (0.0, pool)): 0.0})), pool
            )
        cells = {cell: value for cell, value in (row.values | row.means).items() if cell[0] in names}
        self.cells = list(cells)
        self.initial = Function(
            [row.scene.geometry("area"), *[row.state[node] for node in row.masses.values()]]
        )
        self.balance = Function([*net, *gross, *jacobian])
        self.results = Function(graph.substitute(cells.values(), fixed))
        functions = (self.initial, self.balance, self.results)
        self.symbols = {s for each in functions for s in each.symbols if s.key[0] == "input"}

    @np.errstate(all="ignore")
    def __call__(self, values: Mapping[Node, Any], count: int) -> tuple[Batch, np.ndarray]:
        """The results, and which pools of which members did not settle."""
        n = len(self.pools)

        def table(function: Function, known: Mapping[Node, Any]) -> np.ndarray:
            rows = function(known)
            filled = np.empty((len(rows), count))
            for i, value in enumerate(rows):
                filled[i] = value
            return filled

        start = table(self.initial, values)
        area, masses = start[0], start[1:]
        diagonal = np.arange(n)
        for attempt in range(MOST_ROUNDS):
            known = {**values, **dict(zip(self.pools, masses, strict=True))}
            balance = table(self.balance, known)
            net, gross = balance[:n], balance[n : 2 * n]
            # Terms that cancel inside one rate law, as in gas exchange, show only in its slope.
            gross = gross + (np.abs(balance[2 * n :]).reshape(n, n, count) * masses[:, None]).sum(axis=0)
            unsettled = ~(np.abs(net) <= TOLERANCE * gross + NEGLIGIBLE * area)
            active = unsettled.any(axis=0) & np.isfinite(balance).all(axis=0)
            if not active.any():
                break
            if self.is_direct and attempt < 2:
                root = masses[0] - net[0] / balance[2]
                masses[0] = np.where(active & (balance[2] < 0) & (root > 0), root, masses[0])
                continue
            matrix = -balance[2 * n :, active].reshape(n, n, active.sum()).T
            own = matrix[:, diagonal, diagonal]
            # A pool that feeds its own growth would otherwise be sent the wrong way.
            damping = np.maximum(10.0 ** -min(attempt, 12), -2 * own.min(axis=1, keepdims=True))
            matrix[:, diagonal, diagonal] += np.maximum(damping, 1e-13 * own)
            change = np.linalg.solve(matrix, net[:, active].T[..., None])[..., 0].T
            masses[:, active] = np.maximum(masses[:, active] + change, 0.01 * masses[:, active])
        cells = dict(zip(self.cells, self.results(known), strict=True))
        return Batch(count, cells, failed=unsettled.any(axis=0)), unsettled
