"""Has myst-nb run each page's Python blocks as the cells of one notebook, and show what they give."""

import hashlib
import json
import os
import re
import sys
import tempfile
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

import lakeproc as lp
from lakeproc.io.physics.glm import find_glm

logger = logging.getLogger(__name__)

FENCE = re.compile(r"^( *)```(?:py|python3?)\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)
HEAD = "---\nfile_format: mystnb\nkernelspec: {name: python3, display_name: Python, language: python}\n---\n"

# An error shows its message alone, and a warning does not name the kernel's file.
SET_UP = """\
%matplotlib inline
%xmode Minimal
__import__("warnings").formatwarning = lambda message, kind, *where: f"{kind.__name__}: {message}\\n"
"""

# An example that reads GLM's files finds those of one year of GLM's own example.
RUN_GLM = """\
import os
from glmpy.simulation import GLMSim

glm = GLMSim.from_example_sim("sparkling_lake")
glm.sim_dir_path = os.getcwd()
for name, value in {"timefmt": 3, "start": "1981-01-01 00:00:00", "num_days": 364}.items():
    glm.set_param_value("glm", "time", name, value)
glm.run(quiet=True)
os.chdir("sparkling_lake")
"""

# The comments by which a block says that it goes wrong on purpose.
RAISES, WARNS = "# raises an error", "# gives a warning"

# What matplotlib's calls return, which says nothing beside the figure.
PLOT_TEXT = re.compile(r"(array\()?\[*<(Axes|matplotlib\.)|Text\(")


def data_folder() -> Path | None:
    folder = os.environ.get("LAKEPROC_DATA")
    return Path(folder).resolve() if folder and Path(folder).is_dir() else None


def has_glm() -> bool:
    try:
        return "glmpy" in Path(find_glm()).parts
    except lp.LakeprocError:
        return False


def lacking(code: str) -> str | None:
    """What a block needs that this computer does not have."""
    if "# needs the authors' data" in code and not data_folder():
        return "downloaded data, in the folder that `LAKEPROC_DATA` names"
    if ("temperature_from_weather(" in code or '"glm3.nml"' in code) and not has_glm():
        return "the General Lake Model, from the extra `physics`"
    return None


def cell(code: str, *tags: str, **settings: str) -> str:
    options = f":tags: {json.dumps(tags)}\n:mystnb: {json.dumps(settings)}"
    return f"```{{code-cell}} ipython3\n{options}\n\n{code}```\n"


def as_notebook(text: str) -> str:
    """The page with its blocks as cells, up to the first that cannot run here: the rest may build on that one."""
    written, position = [], 0
    for block in FENCE.finditer(text):
        code = block[2]
        written.append(text[position : block.start()])
        position = block.start()
        if missing := lacking(code):
            written.append(
                f"```{{note}}\nThe examples from here on show no output. They need {missing}, "
                "and this copy of the manual was built without.\n```\n\n"
            )
            break
        if len(written) == 1:
            written.append(cell(SET_UP, "remove-cell"))
        if '"glm3.nml"' in code:
            written.append(cell(RUN_GLM, "remove-cell"))
        if RAISES in code:
            written.append(cell(code, "raises-exception"))
        elif WARNS in code:
            written.append(cell(code, "warns", output_stderr="show"))
        else:
            written.append(cell(code))
        position = block.end()
    page = "".join([*written, text[position:]])
    return HEAD + page if "```{code-cell}" in page else page


def read_page(app: Sphinx, page: str, source: list[str]) -> None:
    if app.env.doc2path(page).suffix != ".md":
        return
    if any(indent for indent, _ in FENCE.findall(source[0])):
        logger.warning("An indented Python block cannot be run. Move it out of its list.", location=page)
    else:
        source[0] = as_notebook(source[0])


def without_paths(text: str) -> str:
    """The text without the folders of the computer that builds the manual."""
    folders = {data_folder(): "$LAKEPROC_DATA", Path(sys.prefix): ".venv", Path(lp.__file__).parents[1]: "."}
    for folder, name in folders.items():
        if folder and len(folder.parts) > 2:
            text = text.replace(str(folder), name)
    return re.sub(re.escape(tempfile.gettempdir()) + r"[/\\]tmp\w+", ".", text)


def is_placeholder(output: nodes.Element) -> bool:
    """Whether an output is only the text of a plot's axes, or of a widget that needs a running kernel."""
    forms = {form.get("mime_type", ""): form for form in output.findall(nodes.container)}
    kinds = " ".join(forms)
    if "text/plain" not in kinds or "image" in kinds or "html" in kinds:
        return False
    return "widget-view" in kinds or bool(PLOT_TEXT.match(forms["text/plain"].astext()))


def tidy_outputs(app: Sphinx, doctree: nodes.document) -> None:
    for output in list(doctree.findall(nodes.container)):
        if output.get("nb_element") != "cell_code_output":
            continue
        for each in list(output.children):
            if is_placeholder(each):
                output.remove(each)
        for image in output.findall(nodes.image):
            image.setdefault("alt", "The picture that the code above draws")
        for text in list(output.findall(nodes.Text)):
            if (clean := without_paths(text)) != text:
                text.parent.replace(text, nodes.Text(clean))
                text.parent.rawsource = text.parent.astext()
        if not output.children:
            output.parent.remove(output)


def check_failures(app: Sphinx, doctree: nodes.document) -> None:
    """Warns of a block that no longer gives the error or the warning that its page explains."""
    if app.config.nb_execution_mode == "off":
        return
    for block in doctree.findall(nodes.container):
        shown = {name for each in block.findall(nodes.literal_block) for name in each["classes"]}
        for tag, kind, promise in (("raises-exception", "traceback", RAISES), ("warns", "stderr", WARNS)):
            if f"tag_{tag}" in block["classes"] and kind not in shown:
                logger.warning(f"This block says {promise!r}, but it does not.", location=block)


def fail_after_errors(app: Sphinx, error: Exception | None) -> None:
    """Fails the build at its end, so that one build reports the errors of all pages."""
    if error is None:
        runs = {page: data.get("exec_data") for page, data in app.env.nb_metadata.items()}
        if failed := [page for page, run in runs.items() if run and not run["succeeded"]]:
            logger.error(f"An example failed in: {', '.join(sorted(failed))}.")
            app.statuscode = 1


def fingerprint() -> str:
    """Changes with the library, the data's folder and GLM, so that a later build runs the examples again."""
    digest = hashlib.sha256(f"{data_folder()} {has_glm()}".encode())
    for package in (lp, lp.processes, lp.presets):
        for file in sorted(Path(package.__file__).parent.rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                digest.update(file.read_bytes())
    return digest.hexdigest()


def setup(app: Sphinx) -> dict[str, bool]:
    if folder := data_folder():
        os.environ["LAKEPROC_DATA"] = str(folder)  # the examples run in another folder
    app.config.examples_fingerprint = fingerprint()
    app.add_config_value("examples_fingerprint", "", "env")
    app.connect("source-read", read_page, priority=100)  # first, so that generated code is only shown
    app.connect("doctree-read", tidy_outputs, priority=100)
    app.connect("doctree-read", check_failures)
    app.connect("build-finished", fail_after_errors)
    return {"parallel_read_safe": True}
