"""A model's balances and rate laws in LaTeX, with a table of their symbols."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lakeproc.core import water
from lakeproc.core.errors import InputError, nearest
from lakeproc.core.structure import FORCING, Ref, input_name
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup.values import Value
from lakeproc.views.equations import cells, typeset
from lakeproc.views.equations.expressions import DELTA, STEP, Expressions, Law, Quantity, leaves
from lakeproc.views.equations.latex import Printer
from lakeproc.views.equations.notation import Notation, subscripted
from lakeproc.views.equations.reported import as_reported
from lakeproc.views.equations.typeset import Block, Line

TERMS_PER_LINE = 4
_UNDECLARED = {
    DELTA: ("1 in the top cell, or in that of the flux's own inflow or outlet; 0 in the others", ""),
    STEP: ("Length of the row, over which results spread an event", "day"),
}


@dataclass(repr=False)
class Equations:
    """A model's equations and the table of their symbols, which `model.equations()` returns.

    It displays in a notebook. Each flux F is the variable of that name in a result, in g m⁻² d⁻¹ of lake.

    Attributes
    ----------
    symbols : pandas.DataFrame
        A row for each symbol, with its `name` in the model, its `kind`, `meaning`, `value` and `unit`.
    blocks : list
        The lines and remarks of each process, in the order in which they are shown.

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> symbols = hanson2014.model.equations("outflow").symbols.set_index("name")
    >>> symbols.loc["outflow", "unit"]
    'g m-2 d-1'
    """

    blocks: list[Block]
    symbols: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def latex(self) -> str:
        r"""The text to paste into a paper. It needs the LaTeX packages amsmath and longtable.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> print(hanson2014.model.equations("outflow").latex.splitlines()[2])
        F_{\mathrm{outflow}} &= \frac{Q_{\mathrm{out}} \cdot \mathrm{DOC}}{A}
        """
        return typeset.latex(self.blocks, self.symbols)

    def save(self, path: str | os.PathLike[str]) -> None:
        r"""Write the equations and their table to a file.

        Parameters
        ----------
        path : str or path
            The file to write. Its suffix chooses the format: `.tex`, `.md`, `.html`, `.svg`, `.png` or `.pdf`.
            None of them needs LaTeX to be installed.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from lakeproc.presets import hanson2014
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     hanson2014.model.equations().save(f"{folder}/equations.tex")
        ...     print(pathlib.Path(folder, "equations.tex").read_text().splitlines()[0])
        \documentclass{article}
        """
        typeset.save(self.blocks, self.symbols, path)

    def _repr_markdown_(self) -> str:
        return typeset.markdown(self.blocks, self.symbols)

    def __repr__(self) -> str:
        return self.latex


def equations(
    model: RunnableModel, keys: Sequence[str] = (), values: Mapping[str, Value] | None = None
) -> Equations:
    """The equations of some keys, or of all. Symbols are the same whichever are chosen."""
    for key in keys:
        if key not in model:
            raise InputError(f"The model has no process {key!r}. {nearest(key, model)}")
    writer = _Writer(model)
    shown = [
        key
        for role in ("pool", "flux", "event", "total", "diagnostic", "mixing", "geometry")
        for key, own in model.structure.roles.items()
        if own == role and (key in keys or not keys)
    ]
    blocks = [block for key in shown if (block := writer.block(key)).lines or block.remarks]
    return Equations(blocks, writer.table(values))


class _Writer:
    def __init__(self, model: RunnableModel) -> None:
        self.model, self.structure = model, model.structure
        self.expressions = Expressions(model)
        self.laws = list(map(self._reported, self.expressions.laws))
        self.terms = {pool: list(self._terms(pool)) for pool in self.structure.pools}
        everything = [term for terms in self.terms.values() for _, term in terms] + [
            self._held(pool) for pool in self.terms
        ]
        everything += [self.expressions.size("area")]
        everything += [each for law in self.laws for each in (Quantity(law.ref), law.expression)]
        self.flows = list(self._flows())
        everything += [term for _, term in self.flows]
        self._notation = Notation(self.structure, [leaf.ref for each in everything for leaf in leaves(each)])
        self.seen: dict[Ref, None] = {}

    def notation(self, quantity: Quantity) -> str:
        self.seen[quantity.ref] = None
        return self._notation(quantity)

    def _reported(self, law: Law) -> Law:
        if law.ref[1] != "flux" or law.expression is None:
            return law
        return replace(law, expression=as_reported(self.expressions, law.ref[0], law.expression))

    def _held(self, pool: str) -> Any:
        bed = "bed_area" if self.structure.is_column else "area"
        return (
            "multiply",
            self.expressions.size("volume" if self.structure.in_water(pool) else bed),
            Quantity((pool, "concentration")),
        )

    def _terms(self, pool: str) -> Iterator[tuple[int, Any]]:
        """The signed terms of a pool's balance, each a mass per area of lake and time."""
        structure = self.structure
        for key in structure.transfers:
            if structure.roles[key] == "event":
                continue
            wired = structure.processes[key]
            term: Any = Quantity((key, "flux"))
            if wired.target == pool:
                lands = structure.is_column and structure.on_bed(pool)
                yield 1, cells.landing(self.expressions, key, term) if lands else term
            if pool in structure.parts(wired.source):
                share = ("divide", Quantity((pool, "concentration")), Quantity((str(wired.source), "total")))
                yield -1, term if wired.source == pool else ("scaled", share, term)
            for coupling in wired.couplings:
                if coupling.pool == pool:
                    yield (
                        coupling.sign,
                        ("multiply", self.expressions.quantity((key, coupling.parameter)), term),
                    )
        if structure.is_column and structure.in_water(pool):
            yield from cells.mixing(self.expressions, pool)

    def _flows(self) -> Iterator[tuple[int, Any]]:
        """The signed terms of a reservoir's balance of water."""
        if self.structure.stores_water and (flows := self.structure.water):
            for ref, name in (flows.flows | {flows.outlet: water.OUTLET}).items():
                term = self.expressions.quantity(ref)
                yield (
                    water.SIGNS[name],
                    ("multiply", term, self.expressions.size("area")) if name in water.PER_AREA else term,
                )

    def _storage(self, block: Block) -> None:
        printer = Printer(self.notation, iter(()))
        right = " ".join(f"{'+' if sign > 0 else '-'} {printer(term)}" for sign, term in self.flows)
        block.lines.append(
            Line(rf"\frac{{d{printer(self.expressions.size('volume'))}}}{{dt}}", right.removeprefix("+ "))
        )
        block.remarks.append(
            "At the brim, the outflow also takes whatever would make the volume rise further."
        )

    def block(self, key: str) -> Block:
        structure = self.structure
        block = Block(
            key, "balance" if key in self.terms else repr(structure.processes[key]).partition(" [")[0]
        )
        if key in self.terms:
            self._balance(key, block)
        if key == structure.geometry and self.flows:
            self._storage(block)
        names = (f"y_{{{i}}}" for i in itertools.count(1))
        for law in sorted(
            (law for law in self.laws if law.ref[0] == key), key=lambda law: law.ref[1] != "flux"
        ):
            self._law(law, block, names)
        return block

    def _balance(self, pool: str, block: Block) -> None:
        structure, printer = self.structure, Printer(self.notation, iter(()))
        texts = [
            f"{'+' if sign > 0 else '-'} {printer(term)}"
            for sign, term in sorted(self.terms[pool], key=lambda each: -each[0])
        ]
        area = printer(self.expressions.size("area"))
        left = rf"\frac{{1}}{{{area}}} \cdot \frac{{d\left({printer(self._held(pool))}\right)}}{{dt}}"
        for first in range(0, max(len(texts), 1), TERMS_PER_LINE):
            right = " ".join(texts[first : first + TERMS_PER_LINE]) or "0"
            block.lines.append(Line("", right) if first else Line(left, right.removeprefix("+ ")))
        leaving = [
            key for key in structure.transfers if pool in structure.parts(structure.processes[key].source)
        ]
        if len(structure.boxes_of(pool)) > 1:
            block.remarks.append(
                f"In each layer, with the fluxes that act there, and what {structure.mixing} moves."
            )
        block.remarks += [
            f"The hypolimnion also gains what {key} takes from the epilimnion."
            for key in leaving
            if structure.sinks(key) and not structure.is_column
        ]
        block.remarks += cells.remarks(self.expressions, pool) if structure.is_column else []
        block.remarks += [
            f"Each reach also gains the retained share of {key} from upstream."
            for key in leaving
            if structure.is_routed(key)
        ]
        events = [key for key, role in structure.roles.items() if role == "event"]
        block.remarks += [
            f"It also changes at once by {key}."
            for key in events
            if key in leaving or structure.processes[key].target == pool
        ]

    def _law(self, law: Law, block: Block, names: Iterator[str]) -> None:
        left = self.notation(Quantity(law.ref))
        left = subscripted(left, law.layer[0]) if law.layer else left
        left += "(0)" if self.flows and law.ref == (self.structure.geometry, "volume") else ""
        if law.expression is None:
            reason = self.model.check.untraceable.get(law.ref[0], "it loops over a table")
            block.remarks.append(f"The law of {law.ref[1]} cannot be printed, because {reason}.")
            return
        declared = self.structure.declared[law.ref[0]].get(law.ref[1])
        is_lakewide = self.structure.mixing and not getattr(declared, "per_layer", True)
        if is_lakewide and any(self._has_layers(leaf) for leaf in leaves(law.expression)):
            top = "top cell" if self.structure.is_column else "epilimnion"
            block.remarks.append(f"{law.ref[1]} is worked out in the {top}.")
        printer = Printer(self.notation, names)
        block.lines.append(Line(left, printer(law.expression), printer.units, law))
        block.lines += [Line(name, text) for name, text in printer.steps[::-1]]

    def _has_layers(self, leaf: Quantity) -> bool:
        declared = self.structure.declared.get(leaf.ref[0], {}).get(leaf.ref[1])
        is_state = leaf.ref[1] in ("concentration", "total", "temperature")
        return not leaf.where and getattr(declared, "per_layer", is_state)

    def table(self, values: Mapping[str, Value] | None) -> pd.DataFrame:
        structure, rows = self.structure, []
        for ref in self.seen:
            if ref in _UNDECLARED:
                meaning, unit = _UNDECLARED[ref]
                symbol = self._notation.symbols[ref]
                rows.append({"symbol": symbol, "kind": "computed", "meaning": meaning, "unit": unit})
                continue
            (key, name), spec = ref, structure.inputs.get(input_name(ref))
            declared = structure.declared.get(key, {}).get(name)
            if key in structure.plain:
                unit = next(unit for own, unit in structure.external.values() if own == ref) or ""
            else:
                unit = structure.unit_of(ref)
            kind = (
                "driver"
                if key == FORCING
                else "parameter"
                if spec
                else "pool"
                if key in structure.pools
                else "computed"
            )
            given = (values or {}).get(input_name(ref)) if spec else None
            rows.append(
                {
                    "symbol": self._notation.symbols[ref],
                    "name": input_name(ref) if spec or declared else key,
                    "kind": kind,
                    "meaning": getattr(spec or declared, "description", "")
                    or (
                        ""
                        if key in structure.plain or spec or declared
                        else repr(structure.processes[key]).partition(" [")[0]
                    ),
                    "value": shown_value(given)
                    if given
                    else ""
                    if not spec or spec.default is None
                    else f"{spec.default:g}",
                    "unit": "" if unit == "1" else unit,
                }
            )
        order = ["pool", "parameter", "driver", "computed"]
        rows.sort(key=lambda row: order.index(row["kind"]))
        return pd.DataFrame(rows, columns=["symbol", "name", "kind", "meaning", "value", "unit"]).fillna("")


def shown_value(value: Value) -> str:
    """A number, a few, or the range of many."""
    data = value.data[~np.isnan(value.data)] if value.data.dtype.kind == "f" else value.data.ravel()
    if data.dtype.kind not in "biuf" or not data.size:
        return ", ".join(map(str, data[:3]))
    if data.min() == data.max() or (value.dims == ("layer",)):
        return ", ".join(f"{each:.6g}" for each in dict.fromkeys(data[:2].tolist()))
    return f"{data.min():.3g} to {data.max():.3g} over {', '.join(value.dims)}"
