"""Each rate law as its author wrote it: a tree of (operation, operands...), whose leaves are numbers and quantities."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

from lakeproc.core import graph, laws
from lakeproc.core.structure import Ref
from lakeproc.core.variables import Need
from lakeproc.engine.model import RunnableModel

# Symbols that no process declares: 1 in the one cell of a column in which a flux acts, and the length of a row
DELTA, STEP = ("", "delta"), ("", "step")


@dataclass(frozen=True)
class Quantity:
    """Something with a symbol. `where` is a layer, another cell, "previous" or "upstream", as its reader asked."""

    ref: Ref
    where: tuple[str, ...] = ()


@dataclass(frozen=True)
class Law:
    """`expression` is None for a law that cannot be traced. `layer` is set if a geometry's differs between them."""

    ref: Ref
    expression: Any
    layer: str | None = None


def leaves(expression: Any) -> list[Quantity]:
    found: dict[Quantity, None] = {}
    seen, waiting = set[int](), [expression]
    while waiting:
        if isinstance(each := waiting.pop(), Quantity):
            found[each] = None
        elif isinstance(each, tuple) and id(each) not in seen:
            seen.add(id(each))
            waiting += each[:0:-1]
    return list(found)


def summed(terms: list[Any]) -> Any:
    return functools.reduce(lambda total, term: ("add", total, term), terms)


def _tidied(op: str, *parts: Any) -> Any:
    """Without terms that are always 0 in this geometry, or the guards that only stop a run on bad input."""
    is_zero = [isinstance(part, float) and part == 0 for part in parts]
    is_missing = [isinstance(part, float) and math.isnan(part) for part in parts]
    if op in ("add", "subtract") and is_zero[1]:
        return parts[0]
    if op == "add" and is_zero[0]:
        return parts[1]
    if (op == "multiply" and any(is_zero)) or (op in ("divide", "negative") and is_zero[0]):
        return 0.0
    if op == "multiply" and any(is_missing):
        return math.nan
    return parts[1] if op == "where" and is_missing[2] else (op, *parts)


class Expressions:
    """The `laws` that the model's results depend on. One that only renames another quantity gives way to it."""

    def __init__(self, model: RunnableModel) -> None:
        self.structure, self._check = model.structure, model.check
        self.bases: dict[str, str] = {}
        self._written = {ref: self._write(ref) for ref in model.check.reads if ref in model.check.used}
        self.laws = []
        for ref, labels in self._written.items():
            if not self._alias(ref) and (labels != [0.0] or ref[1] == "flux"):
                layers = self.structure.layers if len(labels) > 1 else [None]
                self.laws += [
                    Law(ref, self._resolved(ref[0], each, {}), layer)
                    for each, layer in zip(labels, layers, strict=True)
                ]
        for key, role in self.structure.roles.items():
            if role == "total":
                parts = [
                    Quantity((part, str(self.structure.own_value(part))))
                    for part in self.structure.parts(key)
                ]
                self.laws.append(Law((key, "total"), summed(parts)))

    def _write(self, ref: Ref) -> list[Any]:
        structure, key = self.structure, ref[0]

        def written(box: int, rows: int = 2) -> Any:
            value = laws.as_written(
                structure,
                ref,
                box,
                lambda name: laws.stand_in_value(structure, key, name, graph.symbol, rows),
            )
            if ref[1] == "flux":
                self.bases[key] = laws.basis(structure, key, value)
            return value.label

        if (ref, 0) not in self._check.traced:
            return [None]
        has_table = any(
            getattr(structure.declared[key].get(name), "over", None) for name in self._check.reads[ref]
        )
        if has_table and written(0) != written(0, rows=3):  # it loops over the table, so it has no one form
            return [None]
        per_layer = key == structure.geometry and getattr(structure.declared[key][ref[1]], "per_layer", False)
        labels = [written(box) for box in (structure.boxes if per_layer else [0])]
        return labels[:1] if len(labels) > 1 and labels[0] == labels[1] else labels

    def _alias(self, ref: Ref) -> Ref | None:
        labels = self._written.get(ref, [None])
        is_name = (
            len(labels) == 1 and isinstance(labels[0], str) and labels[0] in self.structure.declared[ref[0]]
        )
        return (ref[0], labels[0]) if is_name and ref[1] != "flux" else None

    def quantity(self, ref: Ref, where: tuple[str, ...] = ()) -> Any:
        """What a declared name stands for, after all links."""
        structure = self.structure
        if ref in structure.sources:
            need = structure.declared[ref[0]][ref[1]]
            if isinstance(need, Need):
                where += (need.layer,) if need.layer and structure.layers else ()
                where += (structure.layers[0],) if need.above and structure.layers else ()
                where += ("surface",) if need.layer and structure.is_column else ()
                if need.above and structure.mixing:
                    where += ("above" if need.above == "cell" else "mean",)
                where += ("previous",) * need.previous + ("upstream",) * need.upstream
            return self.quantity(structure.sources[ref], where)
        if self._written.get(ref) == [0.0] and ref[1] != "flux":
            return 0.0
        if alias := self._alias(ref):
            return self.quantity(alias, where)
        if not getattr(structure.declared.get(ref[0], {}).get(ref[1]), "per_layer", True):
            where = tuple(each for each in where if each in ("previous", "upstream"))
        is_total = self.structure.roles.get(ref[0]) == "total"
        if not (ref[1] == "flux" or (is_total and structure.parts(ref[0])[0] in structure.transfers)):
            return Quantity(ref, where)
        # The symbol of a flux is per area of lake, but another law reads it per area of its own layer.
        lake, layer = self.size("area"), self.quantity((structure.geometry, "layer_area"), where)
        if lake == layer:
            return Quantity(ref, where)
        return ("divide", ("multiply", Quantity(ref, where), lake), layer)

    def size(self, name: str) -> Any:
        """One of the geometry's measures, such as "volume"."""
        return self.quantity((self.structure.geometry, name))

    def _resolved(self, key: str, label: Any, done: dict[int, Any]) -> Any:
        if isinstance(label, str):
            if label not in ("source", "target"):
                return self.quantity((key, label))
            end = getattr(self.structure.processes[key], label)
            return Quantity((end, str(self.structure.own_value(end))))
        if not isinstance(label, tuple):
            return label
        if id(label) not in done:
            op, *parts = label
            count = 1 if op in ("magnitude", "quantity") else len(parts)  # then comes a unit
            done[id(label)] = _tidied(
                op, *(self._resolved(key, part, done) for part in parts[:count]), *parts[count:]
            )
        return done[id(label)]
