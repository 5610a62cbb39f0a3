"""The manual builds without warnings, and shows what its examples give."""

import html
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import lakeproc as lp

pytestmark = pytest.mark.pages

DOCS = Path(__file__).parents[1] / "docs"


def build_manual(source, site, *options):
    for module in ("myst_nb", "furo"):
        pytest.importorskip(module, reason="needs the extra `docs`")
    command = [sys.executable, "-m", "sphinx", "-W", "-q", "-c", DOCS, *options, source, site]
    return subprocess.run(command, cwd=site.parent, capture_output=True, text=True)


def build_page(folder, *blocks):
    """Builds a manual of one page, and returns how that went and the page."""
    (folder / "docs").mkdir()
    fences = "".join(f"\n```python\n{block}\n```\n" for block in blocks)
    (folder / "docs" / "index.md").write_text(f"# A page\n{fences}", encoding="utf-8")
    build = build_manual(folder / "docs", folder / "site", "-D", "extensions=myst_nb,examples,mathml")
    page = folder / "site" / "index.html"
    return build, page.read_text(encoding="utf-8") if page.exists() else ""


def outputs(page):
    """The text that a built page shows under its examples."""
    found = re.findall(r'<div class="output [^>]*><div class="highlight"><pre>(.*?)</pre>', page, re.DOTALL)
    return [html.unescape(re.sub("<.*?>", "", each)).strip() for each in found]


def test_a_page_shows_its_output_up_to_a_block_that_lacks_data(tmp_path, monkeypatch):
    monkeypatch.delenv("LAKEPROC_DATA", raising=False)
    build, page = build_page(
        tmp_path,
        "import os, warnings\nimport matplotlib.pyplot as plt\nanswer = 6 * 7",
        "answer",
        "plt.subplots()[1]",
        "print(os.path.abspath('lake.csv'))",
        "1 / 0  # raises an error",
        "warnings.warn('Take care.')  # gives a warning",
        "# needs the authors' data\nlake = open('absent.csv')",
        "lake.read()",
    )
    assert build.returncode == 0, build.stderr
    assert outputs(page) == [
        "42",
        "./lake.csv",
        "ZeroDivisionError: division by zero",
        "UserWarning: Take care.",
    ]
    assert 'alt="The picture that the code above draws"' in page
    assert "show no output. They need downloaded data" in page
    assert "absent.csv" in page


@pytest.mark.parametrize(
    ("blocks", "complaints"),
    [
        (["1 / 0"], ["ZeroDivisionError", "An example failed in: index."]),
        (
            ["import warnings\nwarnings.warn('Take care.')", "1  # raises an error", "2  # gives a warning"],
            ["stderr was found", "says '# raises an error', but", "says '# gives a warning', but"],
        ),
    ],
)
def test_an_example_that_does_not_do_what_its_page_says_fails_the_build(blocks, complaints, tmp_path):
    build, _ = build_page(tmp_path, *blocks)
    assert build.returncode != 0
    assert [each for each in complaints if each not in build.stderr] == []


def test_the_manual_builds_whole_and_loads_nothing_from_the_network(tmp_path):
    site = tmp_path / "manual"
    build = build_manual(DOCS, site, "-j", "auto")
    assert build.returncode == 0, build.stderr
    pages = {
        page.relative_to(site).with_suffix("").as_posix(): page.read_text(encoding="utf-8")
        for page in site.rglob("*.html")
        if page.parent.name != "_pages"  # whose requests the tests in a browser watch
    }

    for name, page in pages.items():
        for address in re.findall(
            r'<(?:script|link|img|iframe)\b[^>]*?\b(?:src|href)="(?!data:)([^"#?]+)', page
        ):
            assert ((site / name).parent / address).is_file(), f"{name} loads {address}"
        for folder in (DOCS.parent, sys.prefix, tempfile.gettempdir(), os.environ.get("LAKEPROC_DATA")):
            if folder:
                assert not re.search(rf"(?<![\w./]){re.escape(str(Path(folder).resolve()))}/", page), name
        # The converter passes a command that it does not know through as text.
        assert not re.findall(r"<m[io]>\\\w+", page), name
    for name in ("hanson2004", "hanson2014", "mccullough2018", "delany2023"):
        assert f'<iframe src="../_pages/{name}.html"' in pages[f"presets/{name}"]
    for sheet in site.rglob("*.css"):
        assert not re.findall(r"""(?:url\(|@import )["']?(?:https?:)?//""", sheet.read_text(encoding="utf-8"))

    catalogue, api = (
        "".join(page for name, page in pages.items() if name.startswith(part))
        for part in ("catalogue/", "api/")
    )
    for name in lp.processes.__all__:
        assert catalogue.count(f"<h3>{name}<") == 1
        only_hands_on = name in ("ConstantDiffusivity", "ConstantTransferVelocity", "SurveyedLake")
        assert only_hands_on or "<math" in catalogue.partition(f"<h3>{name}<")[2].partition("<table")[0], name
        assert f'#process-{name.lower()}"' in pages["catalogue"]
    settling = pages["catalogue/particles"].partition("<h3>Settling<")[2].partition("<h3>")[0]
    settling = html.unescape(re.sub("<.*?>", "", settling))
    wiring = 'p.Settling.between("poc", lp.SEDIMENT)'
    assert all(text in settling for text in ("F = w P", "Delany et al. (2023)", wiring, "velocity", "m/day"))
    for name in {*lp.__all__, "plot.series", "Simulation.run", "Model.drop_processes"} - {"datasets", "plot"}:
        assert api.count(f'id="lakeproc.{name}"') == 1
    assert "<strong>spin_up</strong>" in pages["api/models"]  # Napoleon has read the list of parameters
    for name in lp.presets.__all__:
        assert f'src="../_images/{name}.svg"' in pages[f"presets/{name}"]
    assert "<math" in pages["course/1-one-box"]
    doc = 4 * (1 - 0.002 * 1.05**-10) ** 29  # the first example of that page, by hand
    assert outputs(pages["processes"])[0] == f"On 30 June: DOC {doc:.2f} g/m³, POC {4 - doc:.2f} g/m³"
