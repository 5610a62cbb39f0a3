"""A model as boxes and arrows."""

from __future__ import annotations

import io
import itertools
import math
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from lakeproc.core.errors import InputError, nearest
from lakeproc.core.process import End
from lakeproc.core.structure import Structure
from lakeproc.engine.model import RunnableModel
from lakeproc.views.diagram.arrows import Arrow, arrows, weighed
from lakeproc.views.diagram.canvas import Canvas, Line, Text
from lakeproc.views.diagram.lake_layout import GREY, Layout, Route
from lakeproc.views.equations.notation import RAISED
from lakeproc.views.files import checked_suffix, write

COLOURS = ("#1f3b57", "#b84a00", "#007a59", "#9c4a7c")  # by substance; they differ in lightness too
DASHES = {"coupled": (6.0, 3.0), "event": (2.0, 2.5)}
THINNEST, THICKEST, PLAIN = 0.8, 8.0, 1.6  # points
NOTE_SIZE = 11.0


@dataclass(frozen=True, repr=False)
class Diagram:
    """Displays in a notebook. `svg` is its text, ready to put in a web page."""

    _canvas: Canvas

    @property
    def svg(self) -> str:
        text = self._as("svg").decode()
        return text[text.index("<svg") :]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .svg, .png or .pdf file."""
        content = self._as(checked_suffix(path, (".svg", ".png", ".pdf"))[1:])
        write(path, lambda file: Path(file).write_bytes(content))

    def _as(self, kind: str) -> bytes:
        import matplotlib

        file = io.BytesIO()
        undated = {"svg": dict.fromkeys(("Date", "Creator", "Format", "Type")), "pdf": {"CreationDate": None}}
        with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42, "lines.scale_dashes": True}):
            self._canvas.figure().savefig(file, format=kind, dpi=150, metadata=undated.get(kind))
        return file.getvalue()

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<lakeproc diagram: show it in a notebook, or .save('model.svg')>"


def diagram(model: RunnableModel, result: xr.Dataset | None = None, substance: str | None = None) -> Diagram:
    structure = model.structure
    colours = dict(zip(dict.fromkeys(structure.substances.values()), itertools.cycle(COLOURS)))
    if not colours:
        raise InputError("The model has no pool or flux to draw. Add one, such as lp.Pool.of('carbon').")
    if substance not in (None, *colours):
        raise InputError(f"The model holds no {substance!r}. {nearest(substance, colours)}")
    shown = [substance] if substance else list(colours)
    pools = [pool for each in shown for pool in structure.pools if structure.substances[pool] == each]
    drawn, members = [arrow for arrow in arrows(model) if arrow.substance in shown], list[str]()
    if result is not None:
        drawn, members = weighed(model, drawn, result)
    routes = [
        Route(arrow, _label(structure, arrow, colour), _line(arrow, drawn, colour))
        for arrow in drawn
        for colour in [colours[arrow.substance]]
    ]
    ends = [*pools, *(end for arrow in drawn for end in (arrow.source, arrow.target))]
    layout = Layout(structure, pools, routes, {end: _title(structure, end, colours) for end in ends})

    x, y = 0.0, layout.bottom + 8
    unit = "g yr⁻¹ in the whole network" if structure.is_network else "g m⁻² yr⁻¹"
    keys = [Text(strong=each, colour=colours[each], size=NOTE_SIZE) for each in shown]
    mean = f", mean over {' and '.join(members)}" * bool(members)
    notes = [f"Numbers: {unit}{mean}."] * (result is not None) + _notes(structure, drawn, pools)
    for text in keys + [Text(note, colour=GREY, size=NOTE_SIZE) for note in notes]:
        if x and x + text.width > max(layout.right, 420):
            x, y = 0.0, y + text.height + 2
        layout.canvas.label(x, y, text)
        x += text.width + 14
    return Diagram(layout.canvas)


def _wrapped(structure: Structure, text: str) -> str:
    """Lines are short where many pools must share the width of a slide."""
    return textwrap.fill(text, 11 if len(structure.pools) > 3 else 20, break_long_words=False)


def _title(structure: Structure, end: End, colours: dict[str, str]) -> Text:
    if not isinstance(end, str):
        return Text(
            " ".join(end.name.split()) + " (boundary)" * (end.name in structure.pools), colour=GREY, size=11
        )
    replaced = structure.processes[end].instead_of
    name = end.replace("_", " ")
    name = _wrapped(structure, name) if structure.in_water(end) else name
    return Text(
        "", name + (f"\n(as {replaced.name})" if replaced else ""), colours[structure.substances[end]], 13
    )


def _short_name(structure: Structure, key: str) -> str:
    """A key without the words that the boxes at its ends already show."""
    if key not in structure.transfers:
        return key
    wired = structure.processes[key]
    ends = [end for end in (wired.source, wired.target) if isinstance(end, str)]
    said = {word for end in ends for word in end.split("_")}
    name = " ".join(word for word in key.split("_") if word not in said) or key.replace("_", " ")
    return name + f" (in {wired.only})".replace("in ", "in\N{NO-BREAK SPACE}") * bool(wired.only)


def _label(structure: Structure, arrow: Arrow, colour: str) -> Text:
    if arrow.kind == "mixing":
        if not arrow.amount:
            return Text()
        return Text("", f"{'↓' if arrow.amount > 0 else '↑'}{_number(abs(arrow.amount))}", GREY)
    names = list(dict.fromkeys(_short_name(structure, key) for key in arrow.keys))
    last = " " + names[-1].split(" ")[-1]
    if all(name.endswith(last) for name in names):  # "stream, rain load"
        names = [*(name.removesuffix(last) for name in names[:-1]), names[-1]]
    words = _wrapped(structure, ", ".join(names))
    if arrow.kind in ("flux", "event"):
        couplings = [each for key in arrow.keys for each in structure.processes[key].couplings]
        marks = {f"\n{'+' if each.sign > 0 else '−'}{each.pool.replace('_', ' ')}" for each in couplings}
        words += "".join(sorted(marks))
    amount = "" if arrow.amount is None else _number(abs(arrow.amount))
    if amount and arrow.total:
        amount += f" from all\n{arrow.total.replace('_', ' ')}"
    return Text(words, amount, colour)


def _number(amount: float) -> str:
    if amount == 0 or not math.isfinite(amount):
        return f"{amount:g}"
    if 0.001 <= amount < 1e5:
        return f"{float(f'{amount:.3g}' if amount >= 1 else f'{amount:.2g}'):g}"
    digits, power = f"{amount:.2e}".split("e")
    return f"{digits}×10" + str(int(power)).translate(RAISED)


def _line(arrow: Arrow, drawn: list[Arrow], colour: str) -> Line:
    """Widths go as the square root, so that small fluxes stay visible. Each substance has its own scale."""
    if arrow.kind == "mixing":
        return Line([], "#8a8a8a", PLAIN, both_ways=True)
    width = PLAIN
    if arrow.amount is not None and math.isfinite(arrow.amount):
        amounts = [
            abs(each.amount or 0)
            for each in drawn
            if each.substance == arrow.substance and each.kind != "mixing"
        ]
        largest = max(filter(math.isfinite, amounts))
        width = max(THINNEST, THICKEST * math.sqrt(abs(arrow.amount) / (largest or 1)))
    return Line([], colour, width, DASHES.get(arrow.kind))


def _notes(structure: Structure, drawn: list[Arrow], pools: list[str]) -> list[str]:
    meanings = {
        "coupled": "Dashed: coupled to another substance's flux.",
        "event": "Dotted: event.",
        "mixing": f"Grey: {structure.mixing}{', net' * any(arrow.amount for arrow in drawn)}.",
    }
    notes = [note for kind, note in meanings.items() if any(arrow.kind == kind for arrow in drawn)]
    if structure.layers:
        notes.append("While the lake is mixed, the epilimnion lies on the bed.")
    if structure.is_column:
        notes.append(f"All cells together; {structure.mixing} and sinking between them are not shown.")
    visible = {*pools, *(key for arrow in drawn for key in arrow.keys)}
    for key, role in structure.roles.items():
        if role == "total" and structure.parts(key)[0] in visible:
            notes.append(f"{key} = {' + '.join(structure.parts(key))}.".replace("_", " "))
    return notes
