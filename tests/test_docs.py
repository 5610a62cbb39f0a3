"""The Python in the README, the manual and the docstrings runs, a page at a time."""

import doctest
import importlib
import re
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from lakeproc import LakeprocError
from lakeproc.io.physics.glm import find_glm

pytestmark = pytest.mark.pages

ROOT = Path(__file__).parents[1]
FENCE = re.compile(r"^( *)```(?:py|python3?)\n(.*?)^\1```", re.DOTALL | re.MULTILINE)
PAGES = {
    page.relative_to(ROOT).as_posix(): [textwrap.dedent(code) for _, code in blocks]
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if (blocks := FENCE.findall(page.read_text(encoding="utf-8")))
}
MODULES = [
    ".".join(("lakeproc", *file.relative_to(ROOT).with_suffix("").parts))
    .replace("lakeproc.lakeproc", "lakeproc")
    .removesuffix(".__init__")
    for folder in ("lakeproc", "processes", "presets")
    for file in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


def skip_without_glm():
    try:
        find_glm()
    except LakeprocError:
        pytest.skip("needs GLM, from the extra `physics` or on the path")


def run_glm(folder):
    """Returns the folder of a year of GLM's own example."""
    glm = pytest.importorskip("glmpy.simulation", reason="needs glm-py, which runs GLM")
    run = glm.GLMSim.from_example_sim("sparkling_lake")
    run.sim_dir_path = str(folder)
    for name, value in {"timefmt": 3, "start": "1981-01-01 00:00:00", "num_days": 364}.items():
        run.set_param_value("glm", "time", name, value)
    run.run(quiet=True)
    return folder / "sparkling_lake"


@pytest.mark.parametrize("page", PAGES)
def test_examples_run(page, request, tmp_path, monkeypatch):
    namespace = {"__name__": "__main__"}
    for block in PAGES[page]:
        if "# needs the authors' data" in block:
            monkeypatch.setenv("LAKEPROC_DATA", str(request.getfixturevalue("data")))
        if "temperature_from_weather(" in block:
            skip_without_glm()
        if '"glm3.nml"' in block:
            monkeypatch.chdir(run_glm(tmp_path))
        exec(compile(block, page, "exec"), namespace)
    assert len(namespace) > 2
    if page == "docs/processes.md":
        assert namespace["result"].flocculation[0] == pytest.approx(0.002 * 1.05**-10 * 4 * 12)


@pytest.mark.parametrize("module", MODULES)
def test_docstring_examples_give_what_they_show(module):
    if module.startswith("lakeproc.io.physics"):
        skip_without_glm()
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted
    assert not failed
