"""Sets formulas as MathML, which browsers show without a script from the network."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from lakeproc.views.equations.typeset import mathml


def inline(translator: Any, node: nodes.math) -> None:
    translator.body.append(mathml(node.astext()))
    raise nodes.SkipNode


def block(translator: Any, node: nodes.math_block) -> None:
    # The converter knows `split`, which aligns in the same way, but not `aligned`.
    formula = node.astext().strip().replace("{aligned}", "{split}")
    translator.body.append(f'<div class="math">{mathml(formula, "block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (inline, None), (block, None))
    return {"parallel_read_safe": True}
