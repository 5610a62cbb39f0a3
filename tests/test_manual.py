"""The manual builds without warnings."""

import html
import re
import subprocess
import sys
from pathlib import Path

import pytest

import lakeproc as lp

pytestmark = pytest.mark.pages

DOCS = Path(__file__).parents[1] / "docs"


def test_the_manual_builds_whole_and_loads_nothing_from_the_network(tmp_path):
    for module in ("myst_nb", "furo"):
        pytest.importorskip(module, reason="needs the extra `docs`")
    site = tmp_path / "manual"
    build = subprocess.run(
        [sys.executable, "-m", "sphinx", "-W", "-q", DOCS, site], cwd=tmp_path, capture_output=True, text=True
    )
    assert build.returncode == 0, build.stderr
    pages = {
        page.relative_to(site).with_suffix("").as_posix(): page.read_text(encoding="utf-8")
        for page in site.rglob("*.html")
    }

    for name, page in pages.items():
        for address in re.findall(r'<(?:script|link|img|iframe)\b[^>]*?\b(?:src|href)="([^"#?]+)', page):
            assert ((site / name).parent / address).is_file(), f"{name} loads {address}"
        # The converter passes a command that it does not know through as text.
        assert not re.findall(r"<m[io]>\\\w+", page), name
    for sheet in site.rglob("*.css"):
        assert not re.findall(r"""(?:url\(|@import )["']?(?:https?:)?//""", sheet.read_text(encoding="utf-8"))

    for name in lp.processes.__all__:
        assert f"<h3>{name}<" in pages["catalogue"]
    settling = html.unescape(pages["catalogue"].partition("<h3>Settling<")[2].partition("<h3>")[0])
    assert all(text in settling for text in ("F = w P", "Delany et al. (2023)", "velocity", "m/day"))
    for name in set(lp.__all__) - {"datasets", "plot"}:
        assert f'id="lakeproc.{name}"' in pages["api"]
    assert 'id="lakeproc.plot.series"' in pages["api"]
    for name in lp.presets.__all__:
        assert f'src="../_images/{name}.svg"' in pages[f"presets/{name}"]
    assert "<math" in pages["course/1-one-box"]
