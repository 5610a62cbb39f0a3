"""Shows each lesson without its answers, and offers the students' and the instructors' copies for download."""

import sys
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import nbformat
from sphinx.application import Sphinx

from lakeproc.io.folders import data_folders

sys.path.insert(0, str(Path(__file__).parents[1] / "course"))
from copies import TAGS_KEPT, copies, copy_of

DOWNLOADS = "<!-- the course's downloads -->"
NOT_RUN = """```{note}
This lesson is shown without its outputs, because the manual was built without the data. To see them, run
`lakeproc fetch ntl` and then [open the notebook](teaching.md#get-the-lessons).
```"""


def lesson_page(lesson: Path) -> str:
    notebook = copy_of(lesson, kept=set())
    if not all(is_fetched(lake) for lake in notebook.metadata.get("ntl_lakes", [])):
        notebook.metadata["mystnb"] = {"execution_mode": "off"}
        notebook.cells.insert(1, nbformat.v4.new_markdown_cell(NOT_RUN))
    return nbformat.writes(notebook)


def is_fetched(lake: str) -> bool:
    return any((folder / lake).is_dir() for folder in data_folders("ntl"))


def download_links(site: Path) -> str:
    links = []
    for readers in TAGS_KEPT:
        target = site / "_downloads" / f"lakeproc-course-{readers}.zip"
        target.parent.mkdir(parents=True, exist_ok=True)
        with ZipFile(target, "w", ZIP_DEFLATED) as archive:
            for name, text in copies(readers).items():
                archive.writestr(name, text)
        links.append(f'<a href="../_downloads/{target.name}" download>the {readers}\' copies</a>')
    return f"Download {' or '.join(links)}, as a zip file."


def fill(app: Sphinx, page: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(page))
    if path.suffix == ".ipynb":
        source[0] = lesson_page(path)
        if "execution_mode" in source[0]:
            app.env.note_reread()  # the data may arrive while the lesson does not change
    elif DOWNLOADS in source[0]:
        app.env.note_reread()  # the lessons may change while this page does not
        source[0] = source[0].replace(DOWNLOADS, download_links(Path(app.outdir)))


def hide_source(app: Sphinx, page: str, template: str, context: dict[str, object], doctree: object) -> None:
    """A lesson's source holds its answers, so its page gets no link to it."""
    if context.get("page_source_suffix") == ".ipynb":
        context["sourcename"] = ""


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", fill)
    app.connect("html-page-context", hide_source)
    return {"parallel_read_safe": True}
