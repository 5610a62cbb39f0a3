"""The Python in the README runs. That of the manual runs in its build (test_manual.py)."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import lakeproc as lp

pytestmark = pytest.mark.pages

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


def test_the_readmes_examples_run():
    blocks = re.findall(r"^```python\n(.*?)^```", README, re.DOTALL | re.MULTILINE)
    assert blocks
    exec(compile("".join(blocks), "README.md", "exec"), {"__name__": "__main__"})


def test_the_readme_lists_each_page_that_the_manuals_index_lists():
    index = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    pages = set(re.findall(r"^\| \[.+?\]\((.+?)\)", index, re.MULTILINE))
    listed = set(re.findall(r"\]\(docs/(.+?)\)", README.partition("## The manual")[2]))
    assert "first-run.md" in pages
    assert listed == pages | {"index.md"}


def test_the_readmes_diagram_has_the_words_and_numbers_of_a_new_one():
    trout = lp.presets.hanson2014.example()
    new = trout.model.diagram(trout.steady_state()).svg
    stored = (ROOT / "docs" / "images" / "diagram.svg").read_text(encoding="utf-8")
    words = [re.sub("<.*?>", " ", svg, flags=re.DOTALL).split() for svg in (stored, new)]
    assert "burial" in words[0]
    assert words[0] == words[1], "Redraw it with `python docs/images/draw.py`."


def test_the_gallery_calls_every_plot():
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^lp\.plot\.(\w+)\(", gallery, re.MULTILINE)) == set(lp.plot.__all__)
