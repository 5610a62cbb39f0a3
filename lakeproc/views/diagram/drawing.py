"""A model as boxes and arrows."""

from __future__ import annotations

import io
import math
import os
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from lakeproc.core.boundaries import ATMOSPHERE, INORGANIC
from lakeproc.core.errors import InputError, nearest
from lakeproc.core.structure import Structure
from lakeproc.engine.model import RunnableModel
from lakeproc.views.diagram import labels
from lakeproc.views.diagram.amounts import Amounts
from lakeproc.views.diagram.arrows import Arrow, arrows
from lakeproc.views.diagram.canvas import CONTROL, GREY, Canvas, Line, Text
from lakeproc.views.diagram.controls import controls_of
from lakeproc.views.diagram.figure import as_figure
from lakeproc.views.diagram.lake_layout import Layout, Route
from lakeproc.views.diagram.svg import as_svg
from lakeproc.views.files import checked_suffix, write
from lakeproc.views.plot.style import substance_color

DASHES = {"coupled": (6.0, 3.0), "event": (2.0, 2.5)}
THINNEST, THICKEST, PLAIN = 0.8, 8.0, 1.6  # points
MOST_NAMED = 2  # If more arrows end at the inorganic boundary, a small ring stands for it.


@dataclass(frozen=True, repr=False)
class Diagram:
    """A picture of a model's pools and fluxes, which `model.diagram()` returns. It displays in a notebook.

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> hanson2014.model.diagram()
    <lakeproc diagram: show it in a notebook, or .save('model.svg')>
    """

    _canvas: Canvas

    @property
    def svg(self) -> str:
        """The picture as SVG text, ready to put in a web page.

        Examples
        --------
        >>> from lakeproc.presets import hanson2014
        >>> svg = hanson2014.model.diagram().svg
        >>> svg.startswith("<svg"), "DOC" in svg
        (True, True)
        """
        return as_svg(self._canvas)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the picture to a file.

        Parameters
        ----------
        path : str or path
            The file to write. Its suffix chooses the format: `.svg`, `.png` or `.pdf`.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from lakeproc.presets import hanson2014
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     hanson2014.model.diagram().save(f"{folder}/lake.svg")
        ...     [file.name for file in pathlib.Path(folder).iterdir()]
        ['lake.svg']
        """
        content = self._as(checked_suffix(path, (".svg", ".png", ".pdf"))[1:])
        write(path, lambda file: Path(file).write_bytes(content))

    def _as(self, kind: str) -> bytes:
        if kind == "svg":
            return f'<?xml version="1.0" encoding="utf-8"?>\n{self.svg}'.encode()
        import matplotlib

        file, undated = io.BytesIO(), {"CreationDate": None} if kind == "pdf" else None
        with matplotlib.rc_context({"pdf.fonttype": 42, "lines.scale_dashes": True}):
            as_figure(self._canvas).savefig(file, format=kind, dpi=150, metadata=undated)
        return file.getvalue()

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<lakeproc diagram: show it in a notebook, or .save('model.svg')>"


def diagram(
    model: RunnableModel,
    result: xr.Dataset | None = None,
    substance: str | None = None,
    controls: bool = False,
) -> Diagram:
    structure = model.structure
    held = list(dict.fromkeys(structure.substances.values()))
    if not held:
        raise InputError("The model has no pool or flux to draw. Add one, such as lp.Pool.of('carbon').")
    if substance not in (None, *held):
        raise InputError(f"The model holds no {substance!r}. {nearest(substance, held)}")
    shown = [substance] if substance else held
    pools = [pool for each in shown for pool in structure.pools if structure.substances[pool] == each]
    drawn = [arrow for arrow in arrows(model) if arrow.substance in shown]
    amounts = None if result is None else Amounts(model, drawn, pools, result)
    drawn = amounts.arrows if amounts else drawn

    routes = [
        Route(arrow, labels.label(structure, arrow, amounts), _line(structure, arrow, amounts))
        for arrow in drawn
    ]
    if controls:
        _add_controls(model, routes)
    ends = [end for arrow in drawn for end in (arrow.source, arrow.target)]
    tags = {end: labels.tag(structure, end) for end in ends}
    cells = [(pool, box) for pool in pools for box in structure.boxes_of(pool)]
    titles = {cell: labels.title(structure, cell, amounts) for cell in cells}
    notes = labels.notes(structure, drawn, amounts)
    if ends.count(INORGANIC) > MOST_NAMED:
        tags[INORGANIC] = Text()
        notes.insert(0, "○ inorganic matter, outside the model.")
    layout = Layout(structure, routes, titles, tags)

    keys = [Text.of(each, substance_color(each), labels.SMALL, "bold") for each in shown]
    keys += [Text.of(note, GREY, labels.SMALL) for note in notes]
    if controls:
        keys.append(Text.of("Italics: what controls a flux.", CONTROL, labels.SMALL, "italic"))
    if layout.canvas.marks:
        keys.append(Text.of("Thin line to ●: a pool's feedback on a flux.", CONTROL, labels.SMALL))
    _write_below(layout, keys)
    if amounts and amounts.area:
        layout.canvas.data["area"] = amounts.area
    return Diagram(layout.canvas)


def _add_controls(model: RunnableModel, routes: list[Route]) -> None:
    """Give each arrow the pools that control it, and add the names of its controls to its label.

    A flux may have several arrows. The names go only on the one in its own substance and its upper layer.
    """
    named = set()
    for route in routes:
        controls, own = (
            controls_of(model, route.arrow),
            (route.arrow.keys, route.arrow.source, route.arrow.kind),
        )
        route.feedbacks = controls.feedbacks
        if own not in named and route.arrow.kind != "coupled":
            route.label += labels.controlled_by(model.structure, controls)
        named.add(own)


def _write_below(layout: Layout, texts: list[Text]) -> None:
    x, y = 0.0, layout.bottom + 6
    for text in texts:
        if x and x + text.width > max(layout.right, 280):
            x, y = 0.0, y + text.height + 2
        layout.canvas.label(x, y, text)
        x += text.width + 12


def _line(structure: Structure, arrow: Arrow, amounts: Amounts | None) -> Line:
    """Widths go as the square root, so that small fluxes stay visible. Each substance has its own scale."""
    colour = "#8a8a8a" if arrow.kind == "mixing" else substance_color(arrow.substance)
    if amounts is None or arrow.amount is None or not math.isfinite(arrow.amount):
        heads = (0, -1) if _goes_both_ways(structure, arrow) else (-1,)
        return Line([], colour, PLAIN, DASHES.get(arrow.kind), heads)
    alike = [abs(each.amount or 0) for each in amounts.arrows if each.substance == arrow.substance]
    largest = max(filter(math.isfinite, alike))
    width = max(THINNEST, THICKEST * math.sqrt(abs(arrow.amount) / (largest or 1)))
    source, target = (labels.cell_name(structure, cell) for cell in arrow.cells(structure))
    data = labels.data("arrow", amounts.terms(arrow))
    data |= {"substance": arrow.substance, "source": source, "target": target}
    return Line([], colour, width, DASHES.get(arrow.kind), (0 if arrow.amount < 0 else -1,), data)


def _goes_both_ways(structure: Structure, arrow: Arrow) -> bool:
    """Whether an arrow has two heads, as mixing and the water's exchange with the air do. Bubbles have one."""
    ends = (arrow.source, arrow.target)
    is_exchange = arrow.kind == "flux" and ATMOSPHERE in ends and any(map(structure.in_water, ends))
    return is_exchange or arrow.kind == "mixing"
