"""Splits a traced row into what is computed once, and a generated loop over time for the rest.

Terms that depend only on parameters, or only on forcing, are left to NumPy. The loop advances blocks
of `lanes` members together. Each block has one scratch vector with a run of `lanes` numbers per slot:
constant offsets into a single array let the compiler prove the lanes independent and vectorise them.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping, Sequence
from typing import Any

from lakeproc.core import graph
from lakeproc.core.graph import Node
from lakeproc.engine.codegen.regroup import MEMBER, STAGE, STATE, TIME, regrouped
from lakeproc.engine.codegen.source import Function, Writer
from lakeproc.engine.trace import ROW_LENGTH, Row

LANES = 8
Cell = tuple[str, int]  # a result variable's name, and a box


class Program:
    """`kinds` says of each input symbol whether it varies by MEMBER and in TIME.

    With `looped`, each row takes several steps or stages; otherwise it is one straight run of code.
    """

    def __init__(
        self,
        row: Row,
        kinds: Mapping[Node, int],
        names: Sequence[str],
        looped: bool,
        lanes: int,
        tallied: bool,
    ) -> None:
        self.row, self.looped, self.lanes = row, looped, lanes
        self._kind = dict(kinds) | dict.fromkeys(row.state, STATE) | dict.fromkeys(row.stage.values(), STAGE)
        cells = {cell: value for cell, value in (row.values | row.means).items() if cell[0] in names}
        # Scaling is tallied by pool, which is cheaper, unless the results hold fluxes to report it for.
        shown = any(name in row.structure.transfers for name in names)
        tallies = row.checks | ({} if not tallied else row.flux_tallies if shown else row.pool_tallies)
        parts: list[dict[Any, Any]] = [row.stepped, row.opening, row.remembered, cells, tallies]
        roots = [value for part in parts for value in part.values()]
        if not looped:
            roots = graph.substitute(roots, {row.stage[slot]: value for slot, value in row.opening.items()})
        flat = iter(regrouped(roots, self.kind))
        self._stepped, self._opening, self._remembered, cells, self.tallies = (
            {key: next(flat) for key in part} for part in parts
        )

        always = [*self._stepped.values(), *self._opening.values(), *self.tallies.values(), ROW_LENGTH]
        self.state = self._live_state([*always, *cells.values()])
        always += [self._remembered[node] for node in self.state if node in self._remembered]

        self.looping = {cell: value for cell, value in cells.items() if self._in_loop(value)}
        self.direct = {cell: value for cell, value in cells.items() if cell not in self.looping}
        nodes = graph.ordered([*always, *self.looping.values()], stop=lambda node: not self._in_loop(node))
        self.size = sum(map(self._in_loop, nodes))
        self.constants, self.per_member, self.series = (
            [n for n in nodes if self.kind(n) == k] for k in (0, MEMBER, TIME)
        )
        self.scenarios = [node for node in nodes if node.op == "symbol" and self.kind(node) == MEMBER | TIME]

        # The scratch vector, in order: state, tallies, members' terms, members' forcing, outputs
        self.first_tally = len(self.state)
        self.first_member = self.first_tally + len(self.tallies)
        self._first_scenario = self.first_member + len(self.per_member)
        self._first_output = self._first_scenario + len(self.scenarios)
        self.slots = self._first_output + len(self.looping) * (lanes > 1)

        shared = [value for value in self.direct.values() if not self.kind(value) & MEMBER]
        self.shared = Function([*self.constants, *self.series, *shared])
        self.own = Function([*self.per_member, *[v for v in self.direct.values() if self.kind(v) & MEMBER]])
        self.initial = Function([row.state[node] for node in self.state])
        self.finals = [name for name in row.finals if name in names]
        self.final = Function([row.finals[name] for name in self.finals])
        self.source = self._write()

    def kind(self, value: Any) -> int:
        if not isinstance(value, Node):
            return 0
        if value not in self._kind:
            for node in graph.ordered([value], stop=self._kind.__contains__):
                if node not in self._kind:
                    self._kind[node] = functools.reduce(operator.or_, map(self.kind, node.args))
        return self._kind[value]

    def _in_loop(self, value: Any) -> bool:
        return self.kind(value) >= MEMBER | TIME

    def _live_state(self, roots: list[Any]) -> list[Node]:
        """The masses, and the memories that something reads."""
        live = dict.fromkeys(self.row.masses.values())
        while found := [n for n in graph.ordered(roots) if n in self._remembered and n not in live]:
            live |= dict.fromkeys(found)
            roots = [self._remembered[node] for node in found]
        return list(live)

    def _write(self) -> str:
        code, lanes = Writer(in_lanes=self.lanes > 1), self.lanes

        def slot(index: int) -> str:
            return f"s[{index * lanes} + j]" if lanes > 1 else f"s[{index}]"

        code.open(
            "def kernel(scratch, constants, series, scenarios, keep, out, stages, substeps, first, last)"
        )
        code.view("constants", "series", "scenarios", "keep", "out", "stages")
        for i, node in enumerate(self.constants):
            code.load(node, f"constants[{i}]")
        code.open("for b in range(scratch.shape[0])")
        code.line("s = view(scratch[b])")
        code.open("for t in range(first, last)")
        for i, node in enumerate(self.series):
            code.load(node, f"series[t, {i}]")
        if self.scenarios:
            code.open(f"for j in range({len(self.scenarios) * lanes})")
            code.line(f"s[{self._first_scenario * lanes} + j] = scenarios[b, t, j]")
            code.close()
        if lanes > 1:
            code.open(f"for j in range({lanes})")
        for i, node in [
            *enumerate(self.state),
            *enumerate(self.per_member + self.scenarios, self.first_member),
        ]:
            code.load(node, slot(i))
        masses, outputs, tallies = self._write_row(code)
        remembered = [self._remembered[node] for node in self.state[len(masses) :]]
        code.compute(remembered)
        for i, text in enumerate([*masses, *map(code.number, remembered)]):
            code.line(f"{slot(i)} = {text}")
        weight = f" * {code(ROW_LENGTH)}" * bool(self.kind(ROW_LENGTH))  # only their ratios matter
        for i, text in enumerate(tallies, self.first_tally):
            code.line(f"{slot(i)} = {slot(i)} + {text}{weight}")
        if lanes > 1:
            for i, text in enumerate(outputs, self._first_output):
                code.line(f"{slot(i)} = {text}")
            code.close()
        if outputs:
            code.line("r = keep[t]")
            code.open("if r >= 0")
            if lanes > 1:
                code.open(f"for k in range({len(outputs)})")
                code.open(f"for j in range({lanes})")
                code.line(f"out[k, r, b * {lanes} + j] = s[({self._first_output} + k) * {lanes} + j]")
            for i, text in enumerate(outputs if lanes == 1 else []):
                code.line(f"out[{i}, r, b] = {text}")
        return code.source

    def _write_row(self, code: Writer) -> tuple[list[str], list[str], list[str]]:
        """Returns the text of the new masses, the outputs and the tallies."""
        row, stepped = self.row, list(self._stepped.values())
        reported = [*self.looping.values(), *self.tallies.values()]
        if not self.looped:
            code.compute([*stepped, *reported])
            masses, texts = list(map(code, stepped)), list(map(code.number, reported))
            return masses, texts[: len(self.looping)], texts[len(self.looping) :]

        code.compute(
            [*self._opening.values(), *stepped, *reported], only=lambda node: not self.kind(node) & STAGE
        )
        for slot, node in row.stage.items():
            code.define(node, code(self._opening[slot]))
        masses = list(map(code, row.stage.values()))
        averaged = {i: value for i, value in enumerate(reported) if self.kind(value) & STAGE}
        for i in averaged:
            code.line(f"mean{i} = 0.0")
        code.open("for step in range(substeps)")
        for i, mass in enumerate(masses):
            code.line(f"old{i} = {mass}")
        code.open("for stage in range(stages.shape[0])")
        code.line("back = stages[stage, 0]")
        code.line("weight = stages[stage, 1]")
        code.compute([*stepped, *reported])
        for i, value in averaged.items():
            code.line(f"mean{i} += weight * {code.number(value)}")
        for i, (mass, value) in enumerate(zip(masses, stepped, strict=True)):
            code.line(f"{mass} = {code(value)} + back * (old{i} - {code(value)})")
        code.close()
        code.close()
        texts = [
            f"mean{i} / substeps" if i in averaged else code.number(value) for i, value in enumerate(reported)
        ]
        return masses, texts[: len(self.looping)], texts[len(self.looping) :]
