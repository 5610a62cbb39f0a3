"""Replaces the line `MARK` on a preset's page with the preset itself, running in the reader's browser."""

from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import lakeproc as lp

MARK = "The built manual has a page with sliders here."
# The arguments of `explore`. Each combination of processes lengthens the build, so there are few menus.
CHOICES: dict[str, dict[str, Any]] = {
    "hanson2004": {"processes": ["entrainment"]},
    "hanson2014": {"steady": True},
    "mccullough2018": {},
    "delany2023": {"processes": ["light", "transfer_velocity"]},
}


def embed(app: Sphinx, page: str, source: list[str]) -> None:
    if MARK not in source[0].splitlines():
        return
    name = Path(page).name
    target = Path(app.outdir, "_pages", f"{name}.html")
    target.parent.mkdir(parents=True, exist_ok=True)
    lp.explore(getattr(lp.presets, name).example(), **CHOICES[name]).save(target)
    app.env.note_reread()  # the library may change while the page does not
    address = f"../_pages/{target.name}"
    source[0] = source[0].replace(
        MARK,
        f"Move a slider to run `{name}.example()` in your browser. You can also "
        f'<a href="{address}">open it in a whole window</a>, or <a href="{address}" download>keep it as one file</a>. '
        "[Sliders and reports](../exploring.md#a-page-that-needs-no-python) shows how to make your own.\n\n"
        f'<iframe src="{address}" title="Sliders for {name}" loading="lazy" '
        'style="width: 100%; height: 85vh; border: 1px solid #ccc"></iframe>',
    )


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", embed)
    return {"parallel_read_safe": True}
