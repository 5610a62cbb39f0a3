"""Regroups products and sums so that factors which do not change with the state leave the loop.

A law multiplies in the order that reads best: rate × temperature factor × mass / volume × volume. Each value in
the loop is here kept as (what the members share) × (what is constant in time) × (the rest), and only
multiplied out where it has to be.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from lakeproc.core import graph
from lakeproc.core.aliases import Number
from lakeproc.core.graph import Node, is_number


class _Factors(NamedTuple):
    shared: Number
    own: Number
    rest: Number

    def product(self) -> Number:
        return self.rest * (self.own * self.shared)


def _same(a: Number, b: Number) -> bool:
    return a is b or (not isinstance(b, Node) and is_number(a, b))


def regrouped(
    roots: Iterable[Number], in_loop: Callable[[Number], bool], is_own: Callable[[Number], bool]
) -> list[Number]:
    """`is_own` says whether a value from outside the loop differs among the members."""
    roots, known = list(roots), dict[Node, _Factors]()

    def factors(value: Number) -> _Factors:
        if in_loop(value):
            return known[value]
        return _Factors(1.0, value, 1.0) if is_own(value) else _Factors(value, 1.0, 1.0)

    for node in filter(in_loop, graph.ordered(roots, stop=lambda node: not in_loop(node))):
        known[node] = _combine(node, [factors(arg) for arg in node.args])
    return [factors(root).product() for root in roots]


def _combine(node: Node, args: list[_Factors]) -> _Factors:
    a, b = (args[0], args[-1]) if args else (None, None)
    if a is None or b is None:
        return _Factors(1.0, 1.0, node)
    if node.op == "negative":
        return a._replace(rest=-a.rest) if isinstance(a.rest, Node) else a._replace(own=-a.own)
    # The factors of two states are not joined: in a sliver of a layer, 1 / volume² would overflow.
    if node.op == "multiply" and (is_number(a.rest, 1) or is_number(b.rest, 1)):
        return _Factors(a.shared * b.shared, a.own * b.own, a.rest * b.rest)
    if node.op == "divide" and is_number(b.rest, 1):
        return _Factors(
            graph.apply("divide", a.shared, b.shared), graph.apply("divide", a.own, b.own), a.rest
        )
    if node.op in ("add", "subtract"):
        same = [_same(x, y) for x, y in zip(a, b, strict=True)]
        if sum(same) >= 2:
            other = same.index(False) if False in same else 0
            return _Factors(
                *(
                    graph.apply(node.op, x, y) if i == other else x
                    for i, (x, y) in enumerate(zip(a, b, strict=True))
                )
            )
    return _Factors(1.0, 1.0, graph.apply(node.op, *[each.product() for each in args]))
