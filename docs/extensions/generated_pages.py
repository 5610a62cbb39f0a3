"""Fills each `<!-- generated: NAME -->` in a page from the library, so that the sources stay plain Markdown.

Any words after NAME go to its writer as arguments.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from api_reference import api
from catalogue import process_index, processes
from sphinx.application import Sphinx

import lakeproc as lp

MARK = re.compile(r"^<!-- generated: (\w+)((?: \w+)*) -->$", re.MULTILINE)
ROW = re.compile(r"^\| \[(.+?)\]\((.+?)\.(?:md|ipynb)\)", re.MULTILINE)


def contents(app: Sphinx, page: str, text: str) -> Iterator[str]:
    """The sidebar: a group for each heading of the page, with the pages that its table links to."""
    for section in text.split("\n## ")[1:]:
        if links := ROW.findall(section):
            entries = "\n".join(f"{title} <{target}>" for title, target in links)
            yield f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{entries}\n```"


def subpages(app: Sphinx, page: str, text: str) -> Iterator[str]:
    """Puts the pages that this page's table links to under it in the sidebar."""
    targets = "\n".join(target for _, target in ROW.findall(text))
    yield f"```{{toctree}}\n:hidden:\n\n{targets}\n```"


def diagram(app: Sphinx, page: str, text: str) -> Iterator[str]:
    name = Path(page).name
    target = Path(app.outdir, "_images", f"{name}.svg")
    target.parent.mkdir(parents=True, exist_ok=True)
    getattr(lp.presets, name).model.diagram().save(target)
    address = f"../_images/{target.name}"
    yield f'<a class="diagram" href="{address}"><img src="{address}" alt="Pools and fluxes of {name}"></a>'


WRITERS = {writer.__name__: writer for writer in (contents, diagram, subpages, processes, process_index, api)}


def fill(app: Sphinx, page: str, source: list[str]) -> None:
    text = source[0]
    if MARK.search(text):
        app.env.note_reread()  # the library may change while the page does not
        source[0] = MARK.sub(
            lambda mark: "\n\n".join(WRITERS[mark[1]](app, page, text, *mark[2].split())), text
        )


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", fill)
    return {"parallel_read_safe": True}
