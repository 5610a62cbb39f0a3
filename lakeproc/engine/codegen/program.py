"""Splits a trace into what NumPy computes once, and what the generated loop computes."""

from __future__ import annotations

import functools
import operator
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from lakeproc.core import graph
from lakeproc.core.aliases import Number
from lakeproc.core.graph import Node
from lakeproc.core.topology import Topology
from lakeproc.core.transfers import Cell
from lakeproc.engine.codegen import statements
from lakeproc.engine.codegen.regroup import regrouped
from lakeproc.engine.codegen.source import Function
from lakeproc.engine.codegen.statements import Pass, Statement, is_shared, passes

# The kind of a value says what it varies with. Each of the ensemble's dimensions has a bit from FIRST_MEMBER on.
STATE, TIME, SITE, FIRST_MEMBER = 1, 2, 4, 8
_COSTLY = {*graph.FUNCTIONS, "power", "float_power", "sqrt", "divide"}


class Program:
    """The statements that give some result `cells`, and leave some `kept` symbols of the state.

    `kinds` holds the kind of each input symbol. A term that lacks the state and a dimension is computed once,
    for all the members or rows that share it.
    """

    def __init__(
        self,
        start: list[Statement],
        row: list[Statement],
        kinds: Mapping[Node, int],
        cells: Collection[Cell],
        kept: Collection[Node],
        topology: Topology,
    ) -> None:
        self.topology, self._kinds, has_sites = topology, dict(kinds), topology.has_sites
        self.members = functools.reduce(operator.or_, kinds.values(), 0) & -FIRST_MEMBER

        def tidy(*parts: list[Statement]) -> list[list[Statement]]:
            joined = [statements.fused(each, has_sites) for each in parts]
            pruning = statements.needed([statement for each in joined for statement in each], kept)
            return [statements.mapped(each, pruning) for each in joined]

        row = statements.mapped(
            row, lambda p: replace(p, results={c: r for c, r in p.results.items() if c in cells})
        )
        start, row = tidy(start, statements.around_loops(row, statements.with_means))
        self.sums = self._sums_of_inputs(start + row) if has_sites else None
        if not topology.is_routed:
            row = statements.mapped(row, self._regrouped)
        if topology.is_column:  # whose rows have many passes
            row = statements.with_shared_terms(row, self._is_costly_input)
        self.start, self.row = tidy(
            start, statements.around_loops(row, lambda loop: statements.with_fixed_terms(loop, self.in_loop))
        )

        self.direct: dict[Cell, Number] = {}
        for each in passes(self.row):
            self.direct |= {
                cell: value for cell, (value, _) in each.results.items() if not self.in_loop(value)
            }
            each.results = {cell: pair for cell, pair in each.results.items() if cell not in self.direct}
        self.recorded = [cell for each in passes(self.row) for cell in each.results]

        nodes = self.behind(statements.roots(self.start + self.row))
        self.size = sum(self.in_loop(node) for node in nodes if node.args)
        every = passes(self.start + self.row)
        written = [*kept, *(node for each in every for node in each.updates)]
        state = dict.fromkeys(node for node in [*written, *nodes] if not node.args and node.key[0] == "state")
        self.of_member = [node for node in state if is_shared(node) or not has_sites]
        self.of_site = [node for node in state if has_sites and not is_shared(node)]
        self.sent = list(dict.fromkeys(node for each in every for node in each.sent))
        given = [node for node in nodes if self.is_given(node)]
        self.constants, self.series = ([node for node in given if self.kind(node) == k] for k in (0, TIME))
        self.terms = [node for node in given if self.kind(node) and not self.kind(node) & (TIME | SITE)]
        self.tables = [node for node in given if self.kind(node) & SITE or self.in_loop(node)]
        # What all members share is computed once for a whole job, and the rest for each block of members.
        self.shared_cells = [cell for cell, value in self.direct.items() if self.kind(value) in (0, TIME)]
        self.own_cells = [cell for cell in self.direct if cell not in self.shared_cells]
        self.shared = Function([*self.constants, *self.series, *map(self.direct.get, self.shared_cells)])
        self.own = Function([*self.terms, *self.tables, *map(self.direct.get, self.own_cells)])

    def kind(self, value: Number) -> int:
        if not isinstance(value, Node):
            return 0
        if value not in self._kinds:
            for node in graph.ordered([value], stop=self._kinds.__contains__):
                if node not in self._kinds:
                    self._kinds[node] = functools.reduce(
                        operator.or_, map(self.kind, node.args), 0 if node.args else STATE
                    )
        return self._kinds[value]

    def in_loop(self, value: Number) -> bool:
        """Whether a value is computed in the loop.

        Only values that members or rows share are worth computing beforehand.
        """
        kind = self.kind(value)
        is_whole = self.members and kind & SITE and kind & self.members == self.members
        return bool(kind & STATE or (kind & TIME and kind != TIME) or is_whole)

    def is_given(self, node: Node) -> bool:
        """Whether the loop reads a node from an array that NumPy fills."""
        return not self.in_loop(node) or not (node.args or self.kind(node) & STATE)

    def behind(self, roots: Iterable[Number]) -> list[Node]:
        return graph.ordered(roots, stop=self.is_given)

    def _is_costly_input(self, node: Node) -> bool:
        """Whether the loop has to work a value out from the inputs alone, with a function or a division."""
        if self.kind(node) & STATE or not self.in_loop(node):
            return False
        return any(each.op in _COSTLY and self.in_loop(each) for each in self.behind([node]))

    def _regrouped(self, each: Pass) -> Pass:
        if each.inner:  # whose sums must be rounded just as they are written
            return each
        return each.mapped(
            lambda roots: regrouped(roots, self.in_loop, lambda v: self.kind(v) >= FIRST_MEMBER)
        )

    def _sums_of_inputs(self, everything: list[Statement]) -> Program | None:
        """Takes out the sums from upstream that never change, such as those of water, for a program of their own."""
        downward = [each for each in passes(everything) if not each.is_upward]
        fixed = {node: value for each in downward for node, value in each.sent.items()}

        def changes(node: Node) -> bool:
            return node not in fixed and bool(self._kinds.get(node, STATE) & (STATE | TIME))

        while live := statements.depending_on(fixed.values(), changes).intersection(fixed.values()):
            fixed = {node: value for node, value in fixed.items() if value not in live}
        own = Pass(sent=fixed, results={node.key: (node, 1.0) for node in fixed})
        if not fixed or everything == [own]:
            return None
        kinds = {
            node: self._kinds[node]
            for node in graph.ordered(fixed.values())
            if not node.args and node not in fixed
        }
        for each in passes(everything):
            each.sent = {node: value for node, value in each.sent.items() if node not in fixed}
        self._kinds |= dict.fromkeys(fixed, functools.reduce(operator.or_, kinds.values(), SITE))
        return Program([], [own], kinds, own.results, (), self.topology)
