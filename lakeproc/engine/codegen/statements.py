"""What a traced solver does, and the rewriting that makes it fast without changing what it computes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace

from lakeproc.core import graph
from lakeproc.core.aliases import Number
from lakeproc.core.graph import Node
from lakeproc.core.transfers import Cell
from lakeproc.engine.system.site import MEMBER, Key


def state_symbol(key: Key) -> Node:
    return graph.symbol(("state", key))


def is_shared(node: Node) -> bool:
    """Whether a symbol of the state belongs to a member as a whole, and not to one site."""
    return node.key[0] == "state" and node.key[1][0] == MEMBER


@dataclass
class Inner:
    """A loop within one site, over `variables` that begin at `start`.

    Its `body` is their next values and then the condition to stop. If there are `results`, the solver's
    routine runs the loop instead: `body` is then the slopes, and `start` ends with the routine's arguments.
    """

    variables: list[Node]
    start: list[Number]
    body: list[Number]
    results: list[Node] | None = None


@dataclass
class Pass:
    """What each site does in turn. Every expression reads the state as it was before the pass."""

    inner: list[Inner] = field(default_factory=list)
    updates: dict[Node, Number] = field(default_factory=dict)
    sent: dict[Node, Number] = field(default_factory=dict)  # by the symbol under which the next site reads it
    results: dict[Cell, tuple[Number, Number]] = field(default_factory=dict)  # values with their weights
    is_upward: bool = False  # whether it takes the sites in reverse, which matters only if it sends something

    is_apart: bool = False  # whether the next pass must not be joined to it

    def effects(self) -> list[Number]:
        """The expressions that count whatever the state is later needed for."""
        loops = [value for each in self.inner for value in each.start + each.body]
        return loops + [value for pair in self.results.values() for value in pair]

    def roots(self) -> list[Number]:
        return [*self.effects(), *self.updates.values(), *self.sent.values()]

    def mapped(self, change: Callable[[list[Number]], list[Number]]) -> Pass:
        """The pass with all its expressions changed at once."""
        new = iter(change(self.roots()))
        inner = [
            replace(each, start=[next(new) for _ in each.start], body=[next(new) for _ in each.body])
            for each in self.inner
        ]
        results = {cell: (next(new), next(new)) for cell in self.results}
        updates = {node: next(new) for node in self.updates}
        return replace(
            self, inner=inner, updates=updates, sent={n: next(new) for n in self.sent}, results=results
        )

    def substituted(self, values: dict[Node, Number]) -> Pass:
        return self.mapped(lambda roots: graph.substitute(roots, values))


@dataclass
class Loop:
    """Turns `count` times, or if it `is_open`, for as long as that symbol of the state is above zero."""

    count: Number
    index: Node
    body: list[Statement]
    is_open: bool = False


Statement = Pass | Loop


def walk(statements: Iterable[Statement]) -> Iterator[Statement]:
    for each in statements:
        yield each
        yield from walk(each.body if isinstance(each, Loop) else ())


def passes(statements: Iterable[Statement]) -> list[Pass]:
    return [each for each in walk(statements) if isinstance(each, Pass)]


def roots(statements: Iterable[Statement]) -> list[Number]:
    return [
        root
        for each in walk(statements)
        for root in ([each.count] if isinstance(each, Loop) else each.roots())
    ]


def mapped(statements: Iterable[Statement], change: Callable[[Pass], Pass]) -> list[Statement]:
    return [
        change(each) if isinstance(each, Pass) else replace(each, body=mapped(each.body, change))
        for each in statements
    ]


def depending_on(values: Iterable[Number], is_source: Callable[[Node], bool]) -> set[Node]:
    """The nodes behind some values that depend on one of the chosen symbols."""
    found: set[Node] = set()
    for node in graph.ordered(values):
        if not found.isdisjoint(node.args) if node.args else is_source(node):
            found.add(node)
    return found


def _changing(loop: Loop) -> set[Node]:
    """The nodes whose value may differ from one turn of a loop to the next."""
    written = {node for each in passes(loop.body) for node in (*each.updates, *each.sent)}
    return depending_on(roots(loop.body), lambda node: node in written or node.key[0] in ("index", "local"))


def around_loops(statements: list[Statement], change: Callable[[Loop], list[Statement]]) -> list[Statement]:
    return [new for each in statements for new in (change(each) if isinstance(each, Loop) else [each])]


def with_means(loop: Loop) -> list[Statement]:
    """Results that are reported inside a loop, as sums in the state that are reported after it."""
    changing, before, after = _changing(loop), Pass(), Pass()

    def summed(each: Pass) -> Pass:
        updates = dict(each.updates)
        for cell, (value, weight) in each.results.items():
            if value in changing:
                total = state_symbol(("mean", cell))
                before.updates[total], updates[total] = 0.0, total + weight * value
                after.results[cell] = total, 1.0
            else:
                before.results[cell] = value, 1.0
        return replace(each, updates=updates, results={})

    return [before, *mapped([loop], summed), after]


def fused(statements: list[Statement], has_sites: bool) -> list[Statement]:
    """Neighbouring passes as one, where that changes nothing."""
    done: list[Statement] = []
    for each in statements:
        first = done[-1] if done else None
        if isinstance(each, Loop):
            done.append(replace(each, body=fused(each.body, has_sites)))
        elif isinstance(first, Pass) and not (has_sites and _must_part(first, each)):
            then = each.substituted(first.updates)
            done[-1] = Pass(
                first.inner + then.inner,
                first.updates | then.updates,
                first.sent | then.sent,
                first.results | then.results,
                first.is_upward if first.sent else then.is_upward,
            )
        else:
            done.append(each)
    return done


def _must_part(first: Pass, second: Pass) -> bool:
    """Whether two passes cannot be joined into one.

    They cannot if they send in opposite directions, or if one uses a sum to which every site must first add in the
    other.
    """
    is_opposed = bool(first.sent and second.sent) and first.is_upward != second.is_upward
    return first.is_apart or is_opposed or _talks(first, second) or _talks(second, first)


def _talks(writer: Pass, reader: Pass) -> bool:
    written = set(filter(is_shared, writer.updates))
    return bool(written and written.intersection([*graph.ordered(reader.roots()), *reader.updates]))


def needed(statements: list[Statement], kept: Collection[Node]) -> Callable[[Pass], Pass]:
    """A change that drops whatever neither a result nor a `kept` part of the state depends on."""
    definitions: dict[Node, list[Number]] = defaultdict(list)
    for each in passes(statements):
        for node, value in (each.updates | each.sent).items():
            definitions[node].append(value)
    waiting = [each.count for each in walk(statements) if isinstance(each, Loop)]
    waiting += [*kept, *(value for each in passes(statements) for value in each.effects())]
    live: set[Node] = set()
    while found := [node for node in graph.ordered(waiting, stop=live.__contains__) if node not in live]:
        live.update(found)
        waiting = [value for node in found for value in definitions.get(node, ())]

    def alive(values: dict[Node, Number]) -> dict[Node, Number]:
        return {node: value for node, value in values.items() if node in live and value is not node}

    return lambda each: replace(each, updates=alive(each.updates), sent=alive(each.sent))


def with_shared_terms(statements: list[Statement], is_costly: Callable[[Node], bool]) -> list[Statement]:
    """Costly terms of the inputs are computed once for all the passes of a row, and kept in the state.

    They get a pass of their own, since the processor overlaps the sites of a short pass but not of a long one.
    """
    edge = graph.ordered(roots(passes(statements)), stop=is_costly)
    kept = {node: state_symbol(("shared", i)) for i, node in enumerate(filter(is_costly, edge))}
    before = Pass(updates={symbol: node * 1.0 for node, symbol in kept.items()}, is_apart=True)
    return [before, *mapped(statements, lambda each: each.substituted(kept))]


def with_fixed_terms(loop: Loop, is_costly: Callable[[Node], bool]) -> list[Statement]:
    """What does not change within a loop is computed before it, and kept in the state."""
    changing, values = _changing(loop), [value for each in passes(loop.body) for value in each.roots()]
    edge = graph.ordered(values, stop=lambda node: node not in changing)
    fixed = [node for node in edge if node.args and node not in changing and is_costly(node)]
    kept = {node: state_symbol(("fixed", (loop.index.key, i))) for i, node in enumerate(fixed)}
    before = Pass(updates={symbol: node * 1.0 for node, symbol in kept.items()})
    return [before, *mapped([loop], lambda each: each.substituted(kept))]
