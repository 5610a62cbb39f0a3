"""Sets equations as LaTeX, Markdown, HTML or a picture. Names and descriptions stay text in each."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from lakeproc.views.equations.latex import for_mathtext
from lakeproc.views.equations.notation import as_text, unit_symbol
from lakeproc.views.files import checked_suffix, write

_HEAD = '<!doctype html>\n<meta charset="utf-8">\n<title>Equations</title>\n'
PICTURES = (".svg", ".png", ".pdf")


@dataclass
class Line:
    """One without `left` continues the line above. `units` are those in which a regression takes its terms."""

    left: str
    right: str
    units: dict[str, str] = field(default_factory=dict)
    law: Any = None

    def text(self, mark: str = "") -> str:
        note = r",\;".join(rf"{term}\;\mathrm{{in}}\;{unit}" for term, unit in self.units.items())
        start = f"{self.left} {mark}= " if self.left else rf"{mark}\qquad "
        return start + self.right + (rf"\qquad\left[{note}\right]" if note else "")


@dataclass
class Block:
    key: str
    subtitle: str
    lines: list[Line] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def aligned(self) -> str:
        return " \\\\\n".join(line.text("&") for line in self.lines)


def _rows(symbols: pd.DataFrame) -> list[tuple[str, str, str, str, str]]:
    return [
        (row.symbol, row.name, row.meaning, row.value, unit_symbol(row.unit)) for row in symbols.itertuples()
    ]


_HEADINGS = ("Symbol", "Name", "Meaning", "Value", "Unit")


def latex(blocks: Sequence[Block], symbols: pd.DataFrame) -> str:
    """It needs the packages amsmath and longtable."""
    parts = []
    for block in blocks:
        parts.append(rf"\paragraph{{{as_text(block.key)}}} {as_text(block.subtitle)}")
        parts += [f"\\begin{{align*}}\n{block.aligned}\n\\end{{align*}}"] * bool(block.lines)
        parts += map(as_text, block.remarks)
    rows = [
        " & ".join([f"${symbol}$", *map(as_text, texts), f"${unit}$" if unit else ""]) + r" \\"
        for symbol, *texts, unit in _rows(symbols)
    ]
    head = [r"{\footnotesize\begin{longtable}{llp{4cm}p{2cm}l}", " & ".join(_HEADINGS) + r" \\ \hline"]
    return "\n".join(parts + ([*head, *rows, r"\end{longtable}}"] if rows else [])) + "\n"


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]|$<>&#!~]", lambda match: f"&#{ord(match[0])};", " ".join(text.split()))


def markdown(blocks: Sequence[Block], symbols: pd.DataFrame) -> str:
    parts = []
    for block in blocks:
        parts.append(f"**{_markdown_text(block.key)}**: {_markdown_text(block.subtitle)}")
        parts += [f"$$\n\\begin{{aligned}}\n{block.aligned}\n\\end{{aligned}}\n$$"] * bool(block.lines)
        parts += map(_markdown_text, block.remarks)
    rows = [
        (f"${symbol}$", *map(_markdown_text, texts), f"${unit}$" if unit else "")
        for symbol, *texts, unit in _rows(symbols)
    ]
    table = "\n".join(f"| {' | '.join(row)} |" for row in [_HEADINGS, ["---"] * 5, *rows])
    return "\n\n".join(parts + [table] * bool(rows)) + "\n"


def mathml(formula: str, display: str = "inline") -> str:
    from latex2mathml.converter import convert

    return convert(formula, display=display) if formula else ""


def as_html(blocks: Sequence[Block], symbols: pd.DataFrame) -> str:
    """With MathML, which browsers set without any script or download."""
    parts = []
    for block in blocks:
        parts.append(f"<p><b>{html.escape(block.key)}</b>: {html.escape(block.subtitle)}</p>")
        parts += [
            f'<div style="margin: 0.4em 2em; overflow-x: auto">{mathml(chr(92) + "displaystyle " + line.text())}</div>'
            for line in block.lines
        ]
        parts += [f"<p>{html.escape(remark)}</p>" for remark in block.remarks]
    rows = [
        (mathml(symbol), *map(html.escape, texts), mathml(unit)) for symbol, *texts, unit in _rows(symbols)
    ]
    cells = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>\n" for row in rows)
    return "\n".join(
        parts + [f"<table><tr><th>{'</th><th>'.join(_HEADINGS)}</th></tr>\n{cells}</table>"] * bool(rows)
    )


def figure(blocks: Sequence[Block], symbols: pd.DataFrame) -> Any:
    """Each text is measured, and set below the last. Positions are in inches from the top left."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    page = Figure(figsize=(1, 1), dpi=150)
    renderer, top = FigureCanvasAgg(page).get_renderer(), 0.0

    def put(x: float, text: str, is_math: bool, size: float, **style: Any) -> Any:
        content = f"${for_mathtext(text)}$" if is_math and text else text
        artist = page.text(
            x,
            top,
            content,
            va="top",
            size=size,
            parse_math=is_math,
            math_fontfamily="stix",
            **style,
        )
        return artist, [side / page.dpi for side in artist.get_window_extent(renderer).size]

    for block in blocks:
        width, height = put(0, block.key, False, 11, weight="bold")[1]
        put(width + 0.15, block.subtitle, False, 11, color="0.35")
        top -= height + 0.1
        for line in block.lines:
            top -= put(0.3, line.text(), True, 15)[1][1] + 0.1
        for remark in block.remarks:
            top -= put(0.3, remark, False, 10, color="0.35")[1][1] + 0.06
        top -= 0.12
    start, left = top - 0.1, 0.0
    for i, column in enumerate(zip(*_rows(symbols), strict=True)):
        top, widths = start, list[float]()
        for j, text in enumerate([_HEADINGS[i], *column]):
            is_math = i in (0, 4) and j > 0
            artist, size = put(left, text, is_math, 12 if is_math else 10, weight="normal" if j else "bold")
            artist.set_va("baseline")
            top, widths = top - 0.25, [*widths, size[0]]
        left += max(widths) + 0.25
    return page


def save(blocks: Sequence[Block], symbols: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    suffix = checked_suffix(path, (".tex", ".md", ".html", *PICTURES))

    def to_file(target: Path) -> None:
        if suffix in PICTURES:
            figure(blocks, symbols).savefig(target, format=suffix[1:], bbox_inches="tight", pad_inches=0.2)
        elif suffix == ".tex":
            packages = r"\usepackage{amsmath,longtable}\usepackage[margin=2cm]{geometry}"
            lines = [
                r"\documentclass{article}",
                packages,
                r"\begin{document}",
                latex(blocks, symbols),
                r"\end{document}",
            ]
            target.write_text("\n".join(lines) + "\n", encoding="utf-8")
        elif suffix == ".html":
            target.write_text(_HEAD + as_html(blocks, symbols), encoding="utf-8")
        else:
            target.write_text(markdown(blocks, symbols), encoding="utf-8")

    write(path, to_file)
