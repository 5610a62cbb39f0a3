"""The words and numbers on a diagram's boxes and arrows, and the notes below it."""

from __future__ import annotations

import json
import math
import re
import textwrap

from lakeproc.core.process import End
from lakeproc.core.structure import Structure
from lakeproc.views.diagram.amounts import Amounts, Term
from lakeproc.views.diagram.arrows import Arrow, Cell
from lakeproc.views.diagram.canvas import CONTROL, GREY, Row, Text
from lakeproc.views.diagram.controls import Controls
from lakeproc.views.equations.notation import RAISED
from lakeproc.views.plot.style import spelled, substance_color

SMALL = 11.0  # points
_FORMULAS = {"oxygen": "O₂", "methane": "CH₄", "carbon dioxide": "CO₂"}


def _name_of(key: str) -> str:
    """A key as a label: `doc_labile` becomes "DOC labile", and `oxygen` becomes "O₂"."""
    return re.sub(rf"\b({'|'.join(_FORMULAS)})\b", lambda found: _FORMULAS[found[0]], spelled(key))


def number(amount: float) -> str:
    """An amount without its sign, to three significant digits, or to two if it is below 1."""
    amount = abs(amount)
    if amount == 0 or not math.isfinite(amount):
        return f"{amount:g}"
    if 0.001 <= amount < 1e5:
        return f"{float(f'{amount:.3g}' if amount >= 1 else f'{amount:.2g}'):g}"
    digits, power = f"{amount:.{2 if amount > 1 else 1}e}".split("e")
    return f"{digits}×10" + str(int(power)).translate(RAISED)


def cell_name(structure: Structure, cell: Cell | None) -> str:
    """How the SVG's attributes name a box."""
    if cell is None:
        return ""
    return f"{cell[0]}:{cell[1]}" if structure.layers and structure.in_water(cell[0]) else cell[0]


def data(shows: str, terms: list[Term]) -> dict[str, str]:
    return {"shows": shows, "terms": json.dumps(terms, separators=(",", ":"))}


def _wrapped(structure: Structure, text: str) -> str:
    """Lines are short where many pools must share the width of a slide."""
    return textwrap.fill(text, 11 if len(structure.pools) > 3 else 20, break_long_words=False)


def tag(structure: Structure, end: End) -> Text:
    """The name of a boundary, or of a pool whose box is elsewhere."""
    if isinstance(end, str):
        return Text.of(_name_of(end), substance_color(structure.substances[end]), SMALL)
    return Text.of(" ".join(end.name.split()) + " (boundary)" * (end.name in structure.pools), GREY, SMALL)


def title(structure: Structure, cell: Cell, amounts: Amounts | None) -> Text:
    pool, replaced = cell[0], structure.processes[cell[0]].instead_of
    name = textwrap.fill(_name_of(pool), 17, break_long_words=False)
    name += f"\n(as {replaced.name})" if replaced else ""
    colour = substance_color(structure.substances[pool])
    text = Text.of(name, colour, 13, "bold")
    if amounts is None:
        return text
    stock, box = amounts.stocks[cell], {"box": cell_name(structure, cell)}
    rows = [Row("stock ", colour, number=number(stock.mean), data=data("stock", stock.mean_terms) | box)]
    if stock.change is not None:
        signed = "+" * (stock.change > 0) + "−" * (stock.change < 0) + number(stock.change)
        rows.append(Row("change ", colour, number=signed, data=data("change", stock.change_terms) | box))
    return text + Text(tuple(rows))


def _short_name(structure: Structure, key: str) -> str:
    """A key without the words that the boxes at its ends already show."""
    if key not in structure.transfers:
        return key
    wired = structure.processes[key]
    ends = [end for end in (wired.source, wired.target) if isinstance(end, str)]
    said = {word for end in ends for word in end.split("_")}
    name = _name_of("_".join(word for word in key.split("_") if word not in said) or key)
    return name + f" (in\N{NO-BREAK SPACE}{wired.only})" * bool(wired.only)


def _names(structure: Structure, arrow: Arrow) -> str:
    names = list(dict.fromkeys(_short_name(structure, key) for key in arrow.keys))
    last = names[-1].split(" ")[-1]
    if last in names and all(name.split(" ")[-1] == last for name in names):
        return last  # "respiration" covers "sediment respiration"
    if all(name.endswith(f" {last}") for name in names):  # "stream, rain load"
        names = [*(name.removesuffix(f" {last}") for name in names[:-1]), names[-1]]
    return _wrapped(structure, ", ".join(names))


def label(structure: Structure, arrow: Arrow, amounts: Amounts | None) -> Text:
    colour = GREY if arrow.kind == "mixing" else substance_color(arrow.substance)
    words = "" if arrow.kind == "mixing" else _names(structure, arrow)
    is_said = amounts is not None and words == getattr(arrow.target, "name", None)
    text = Text.of("" if is_said else words, colour)
    if arrow.kind in ("flux", "event"):
        couplings = {
            (each.pool, each.sign) for key in arrow.keys for each in structure.processes[key].couplings
        }
        for pool, sign in sorted(couplings):
            mark = f"{'+' if sign > 0 else '−'}{_name_of(pool)}"
            text += Text.of(mark, substance_color(structure.substances[pool]), SMALL)
    if amounts is None or arrow.amount is None:
        return text
    shown = data("amount", amounts.terms(arrow))
    return text + Text((Row("", colour, style="bold", number=number(arrow.amount), data=shown),))


def controlled_by(structure: Structure, controls: Controls) -> Text:
    """The names of an arrow's controls. If all the pools of a total are among them, only the total is named."""
    pools = list(controls.pools)
    for key, role in structure.roles.items():
        if role == "total" and {*structure.parts(key)} <= {*pools}:
            pools = [pool for pool in pools if pool not in structure.parts(key)] + [key]
    names = map(_name_of, [*pools, *controls.drivers])
    width = 14 if len(structure.pools) > 3 else 24
    return Text.of(textwrap.fill(", ".join(names), width, break_long_words=False), CONTROL, 10, "italic")


def notes(structure: Structure, drawn: list[Arrow], amounts: Amounts | None) -> list[str]:
    found = []
    if amounts is not None:
        rate, mass = ("g yr⁻¹", "g") if structure.is_network else ("g m⁻² yr⁻¹", "g m⁻²")
        found.append(f"Arrows and changes: {rate}.")
        found.append(f"Mean stocks: {mass}{', in the whole network' * structure.is_network}.")
        found += [f"Mean over {' and '.join(amounts.members)}."] * bool(amounts.members)
    is_net = any(arrow.kind == "mixing" and arrow.amount is not None for arrow in drawn)
    meanings = {
        "coupled": "Dashed: coupled to another flux.",
        "event": "Dotted: event.",
        "mixing": f"Grey: {_name_of(str(structure.mixing))}{', net' * is_net}.",
    }
    found += [note for kind, note in meanings.items() if any(arrow.kind == kind for arrow in drawn)]
    if structure.layers:
        found.append("While the lake is mixed, the epilimnion lies on the bed.")
    if structure.is_column:
        found.append(f"All cells together; {structure.mixing} and sinking between them are not shown.")
    for total in dict.fromkeys(arrow.total for arrow in drawn if arrow.total):
        parts = " and ".join(map(_name_of, structure.parts(total)))
        found.append(f"{parts} share the fluxes from {_name_of(total)} by mass.")
    return found
