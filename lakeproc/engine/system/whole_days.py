"""Finds the parameters that name a day, and must therefore be whole numbers."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

from lakeproc.core import graph
from lakeproc.core.laws import Check
from lakeproc.core.structure import Ref
from lakeproc.engine.system.events import DATE, DAY

_MAKE_WHOLE = {"floor", "ceil", *graph.COMPARISONS}


def day_parameters(check: Check, keys: Collection[str]) -> set[Ref]:
    """What some processes compare exactly with the day, as in `today == start + lag` or `today % period == 0`.

    Between whole numbers such a test would fail, and what depends on it would not happen.
    """
    found: set[Ref] = set()
    for (ref, _), law in check.traced.items():
        for test in graph.ordered([law] if ref[0] in keys else []):
            if test.op in ("equal", "not_equal"):
                read = {(ref[0], node.key) for node in graph.ordered([test]) if not node.args}
                if any({DAY, DATE} & check.behind(each, carried=False) for each in read):
                    found |= _unrounded(check, ref[0], test.args)
    return found


def _unrounded(check: Check, key: str, terms: Iterable[Any]) -> set[Ref]:
    """What some terms of a process read without rounding it, also through links and diagnostics."""
    found = set()
    for node in graph.ordered(terms, stop=lambda node: node.op in _MAKE_WHOLE):
        if not node.args:
            ref = (key, node.key)
            of_this_row = check.behind(ref, carried=False)  # A memory may lead back to this law.
            while ref in check.structure.sources:
                ref = check.structure.sources[ref]
            if ref in of_this_row:
                found |= {ref} | _unrounded(check, ref[0], [check.traced.get((ref, 0))])
    return found
