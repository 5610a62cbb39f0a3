"""A digest of what a model's laws compute, the same in every Python process."""

from __future__ import annotations

import hashlib
from types import CodeType, FunctionType
from typing import Any

from lakeproc.core import graph
from lakeproc.core.variables import Diagnostic
from lakeproc.engine.model import RunnableModel


def _of_code(code: CodeType) -> list[Any]:
    constants = [
        _of_code(c) if isinstance(c, CodeType) else sorted(map(repr, c)) if isinstance(c, frozenset) else c
        for c in code.co_consts
    ]
    return [code.co_code, code.co_names, constants]


def digest_of_laws(model: RunnableModel) -> str:
    """A traced law counts by its graph, which also holds whatever it read from outside; any other by its code."""
    parts: list[Any] = [repr(entry) for entry in model.structure.entries.items()]
    laws = list(model.check.traced.values())
    numbers = {node: i for i, node in enumerate(graph.ordered(laws))}
    parts += [
        (node.op, node.key, [f"#{numbers[a]}" if isinstance(a, graph.Node) else a for a in node.args])
        for node in numbers
    ]
    parts += [f"#{numbers[law]}" if isinstance(law, graph.Node) else float(law) for law in laws]
    for key in model.check.untraceable:
        entry: Any = model.structure.entries[key]
        for cls in getattr(entry, "cls", entry).__mro__:
            methods = [each.law if isinstance(each, Diagnostic) else each for each in vars(cls).values()]
            parts += [
                _of_code(each.__code__)
                for each in methods
                if isinstance(each, FunctionType) and not each.__name__.startswith("__")
            ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()
