"""Writes a program as one function, which Numba compiles or plain Python runs.

The function takes groups of members through some rows. Each group has one scratch vector, with a run of `lanes`
numbers for each slot: constant offsets into a single array let the compiler prove that the lanes are independent,
and vectorise them. After these slots come those of each site. In lanes, a site's are copied to a fixed place and
back, so that the offsets stay constant. A network has one member in a group.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from lakeproc.core.aliases import Number
from lakeproc.core.graph import Node
from lakeproc.engine.codegen.program import SITE, TIME, Program
from lakeproc.engine.codegen.source import Writer
from lakeproc.engine.codegen.statements import Inner, Loop, Pass, Statement, depending_on, walk
from lakeproc.engine.codegen.tracer import POSITION

_ARRAYS = {
    "scratch": "f8[:, ::1]",
    "constants": "f8[::1]",
    "series": "f8[:, ::1]",  # by row
    "index": "i8[:, ::1]",  # for each member, its place in each of the tables
    "following": "i8[::1]",  # for each site, the next one
    "sums": "f8[:, ::1]",  # of what was sent to each site
    "keep": "i8[::1]",  # for each row, its place in `out`, or -1
    "out": "f8[:, :, ::1]",  # by result, kept row, and member or site
}


class Kernel:
    def __init__(self, program: Program, lanes: int) -> None:
        # A loop that chooses its own steps must round just as plain Python does, so that it takes the same steps
        # whether it is compiled or not. It does without our own powers, and without fusing products with sums.
        self._is_exact = any(isinstance(each, Loop) and each.is_open for each in walk(program.row))
        is_quick = lanes > 1 or (program.topology.is_column and not self._is_exact)
        self.program, self.lanes, self._code = program, lanes, Writer(in_lanes=is_quick)
        # A column's cell has one neighbour to hear from, so one slot holds what was sent.
        self._handed = program.sent if program.topology.is_column else []
        self._gathered = [node for node in program.tables if program.kind(node) & program.members]
        in_lanes = [*program.of_site, *self._gathered, *program.recorded] if lanes > 1 else []
        self.slots = {
            each: i for i, each in enumerate([*program.of_member, *program.terms, *self._handed, *in_lanes])
        }
        self.site_slots = {node: len(self.slots) + i for i, node in enumerate(program.of_site)}
        self._places: dict[Any, str] = {
            **{node: f"constants[{i}]" for i, node in enumerate(program.constants)},
            **{node: f"series[t, {i}]" for i, node in enumerate(program.series)},
            **{node: self._in_table(node, i, "m") for i, node in enumerate(program.tables)},
            **{node: f"sums[i, {i}]" for i, node in enumerate(program.sent)},
            **{node: f"s[o + {i}]" for node, i in self.site_slots.items()},
            **{each: f"s[{i * lanes} + j]" if lanes > 1 else f"s[{i}]" for each, i in self.slots.items()},
            POSITION: "1.0 * i",
        }
        # The spare table keeps Numba's types the same when there is none.
        tables = f"UniTuple(f8[:, :, ::1], {len(program.tables) + 1})"
        self.signature = f"void({', '.join(_ARRAYS.values())}, {tables}, b1, i8, i8, i8, i8, none)"
        self.source = self._write()

    def _in_table(self, node: Node, number: int, member: str) -> str:
        row, site = (
            ("t" if self.program.kind(node) & TIME else 0),
            ("i" if self.program.kind(node) & SITE else 0),
        )
        place = (
            0
            if node not in self._gathered
            else f"place{number}"
            if member == "m"
            else f"index[{member}, {number}]"
        )
        return f"table{number}[{row}, {place}, {site}]"

    def _write(self) -> str:
        code, program = self._code, self.program
        code.open(f"def kernel({', '.join(_ARRAYS)}, tables, fresh, first, last, low, high, routine)")
        for array in list(_ARRAYS)[1:]:  # Python reads faster through a memoryview; in Numba it has no effect
            code.line(f"{array} = view({array})")
        for i in range(len(program.tables)):
            code.line(f"table{i} = view(tables[{i}])")
        for node in program.constants:
            code.load(node, self._places[node])
        code.line("sites = following.shape[0]")
        code.open("for m in range(low, high)")
        code.line("s = view(scratch[m])")
        if self.lanes == 1:
            for node in program.terms:
                code.load(node, self._places[node])
            for i in range(len(program.tables)):
                code.line(f"place{i} = index[m, {i}]")
        code.open("if fresh")
        code.line("t = first")
        self._statements(program.start)
        code.close()
        code.open("for t in range(first, last)")
        code.line("r = keep[t]")
        self._statements(program.row)
        return code.source + "FUSES = False\n" * self._is_exact

    def _load(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            if node in self._places and node not in self._code.names:
                self._code.load(node, self._places[node])

    def _statements(self, statements: list[Statement]) -> None:
        code = self._code
        for each in statements:
            known = dict(code.names)
            if isinstance(each, Loop) and each.is_open:
                code.open(f"while {self._places[each.count]} > 0.0")
                self._statements(each.body)
                code.close()
            elif isinstance(each, Loop):
                self._load(self.program.behind([each.count]))
                code.compute([each.count])
                code.open(f"for k{code.depth} in range(int({code(each.count)}))")
                code.define(each.index, f"1.0 * k{code.depth - 1}")
                self._statements(each.body)
                code.close()
            elif each.roots():
                self._pass(each)
            code.names = known

    def _pass(self, each: Pass) -> None:
        code, program, lanes, depth = self._code, self.program, self.lanes, self._code.depth
        nodes = program.behind([*each.roots(), *each.sent])
        self._load(node for node in nodes if program.kind(node) == TIME)
        if program.topology.has_sites:
            self._open_sites(each)
        if lanes > 1:
            self._load(node for node in nodes if node in program.tables and node not in self._gathered)
            for node in (node for node in nodes if node in self.site_slots):
                code.line(f"copy_lanes(s, {self.slots[node] * lanes}, {self._of_site(node)}, {lanes})")
            for node in (node for node in self._gathered if node in nodes):
                entry = self._in_table(node, program.tables.index(node), f"m * {lanes} + j")
                code.open(f"for j in range({lanes})")
                code.line(f"{self._places[node]} = {entry}")
                code.close()
            code.open(f"for j in range({lanes})")
        self._load(nodes)
        routed, handed = ({}, each.sent) if self._handed else (each.sent, {})
        for node in routed:
            code.line(f"{self._places[node]} = 0.0")
        for inner in each.inner:
            self._iterate(inner) if inner.results is None else self._integrate(inner, inner.results)
        results = {cell: value for cell, (value, _) in each.results.items()}
        code.compute([*each.updates.values(), *each.sent.values(), *results.values()])
        for place, value in (each.updates | handed | (results if lanes > 1 else {})).items():
            code.line(f"{self._places[place]} = {code.number(value)}")
        if routed:
            code.line("d = following[i]")
            code.open("if d >= 0")
            for node, value in routed.items():
                code.line(f"sums[d, {program.sent.index(node)}] += {code.number(value)}")
            code.close()
        if lanes > 1:
            code.close()
            for node in (node for node in each.updates if node in self.site_slots):
                code.line(f"copy_lanes(s, {self._of_site(node)}, {self.slots[node] * lanes}, {lanes})")
        if results:
            self._record([program.recorded.index(cell) for cell in results], list(results.values()))
        while code.depth > depth:
            code.close()

    def _open_sites(self, each: Pass) -> None:
        code, lanes = self._code, self.lanes
        if self._handed and each.sent:
            code.open(f"for j in range({lanes})")
            for node in each.sent:
                code.line(f"{self._places[node]} = 0.0")
            code.close()
        code.open("for i in range(sites - 1, -1, -1)" if each.is_upward else "for i in range(sites)")
        code.line(f"o = i * {len(self.site_slots) * lanes}")

    def _of_site(self, node: Node) -> str:
        return f"o + {self.site_slots[node] * self.lanes}"

    def _record(self, numbers: list[int], values: list[Number]) -> None:
        code, lanes = self._code, self.lanes
        place = f"m * {lanes} + j" if lanes > 1 else "m"
        place = f"({place}) * sites + i" if self.program.topology.has_sites else place
        code.open("if r >= 0")
        if lanes > 1:
            code.open(f"for k in range({numbers[0]}, {numbers[-1] + 1})")
            code.open(f"for j in range({lanes})")
            code.line(f"out[k, r, {place}] = s[({self.slots[self.program.recorded[0]]} + k) * {lanes} + j]")
        for number, value in zip(numbers, values, strict=True) if lanes == 1 else ():
            code.line(f"out[{number}, r, {place}] = {code.number(value)}")

    def _before(self, inner: Inner) -> None:
        """Compute all that an inner loop does not change."""
        changing = depending_on(inner.body, inner.variables.__contains__)
        self._code.compute([*inner.start, *inner.body], only=lambda node: node not in changing)

    def _iterate(self, inner: Inner) -> None:
        code, (*improved, done) = self._code, inner.body
        self._before(inner)
        for node, value in zip(inner.variables, inner.start, strict=True):
            code.define(node, code.number(value))
        code.open("while True")
        code.compute([done])
        code.open(f"if {code(done)}")
        code.line("break")
        code.close()
        known = dict(code.names)  # what follows is computed only when the loop goes on
        code.compute(improved)
        code.line(f"{', '.join(map(code, inner.variables))}, = {', '.join(map(code.number, improved))},")
        code.close()
        code.names = known

    def _integrate(self, inner: Inner, results: list[Node]) -> None:
        code, count = self._code, len(inner.variables)
        self._before(inner)
        known = dict(code.names)
        code.open("def slopes(values)")
        for i, node in enumerate(inner.variables):
            code.define(node, f"values[{i}]")
        code.compute(inner.body)
        code.line(f"return [{', '.join(map(code.number, inner.body))}]")
        code.close()
        code.names, start = known, list(map(code.number, inner.start))
        code.line(f"found = routine(slopes, [{', '.join(start[:count])}], {', '.join(start[count:])})")
        for i, node in enumerate(results):
            code.define(node, f"found[{i}]")
