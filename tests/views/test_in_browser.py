"""The report and the sliders in headless Chromium. Screenshots are left in pytest's temporary folder."""

import os
import re
import subprocess
import sys
import time

import pytest
from browser import PATIENCE, chromium

pytestmark = pytest.mark.pages


@pytest.fixture
def page():
    with chromium() as page:
        yield page


def keep_to(page, prefix):
    """Stop every request for another address, and return the list of them."""
    stopped = []

    def decide(route):
        if route.request.url.startswith(prefix):
            route.continue_()
        else:
            stopped.append(route.request.url)
            route.abort()

    page.route("**/*", decide)
    return stopped


def test_the_report_shows_offline(page, tmp_path):
    out = tmp_path / "report.html"
    command = [sys.executable, "-c", "from lakeproc.cli import main; main()", "report", "hanson2004"]
    subprocess.run([*command, "--out", out], check=True)
    stopped, complaints = keep_to(page, out.as_uri()), []
    page.on(
        "console", lambda message: complaints.append(message.text)
    )  # as of a request that its policy stops
    page.goto(out.as_uri(), wait_until="networkidle")
    page.screenshot(path=tmp_path / "report.png", full_page=True)
    assert stopped == complaints == []
    for section in ("diagram", "plots"):
        assert page.locator(f"#{section} img").evaluate("image => image.naturalWidth") > 300
    above, below = (page.locator("mfrac").first.locator("> *").nth(i).bounding_box() for i in (0, 1))
    assert above["y"] + above["height"] <= below["y"]
    assert not re.search(r"\\[a-z]+", page.locator("#equations").inner_text())


@pytest.fixture
def notebook(page, tmp_path):
    """The address of a notebook with a live kernel, on loopback."""
    pytest.importorskip("voila", reason='needs pip install "lakeproc[pages]"')
    from nbformat import v4, write

    code = (
        "import lakeproc as lp\n"
        "lp.explore(lp.presets.delany2023.example(), ['sediment_respiration__rate', 'light__albedo'], "
        "outputs=['doc', 'oxygen'])"
    )
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    write(v4.new_notebook(cells=[v4.new_code_cell(code)], metadata=kernel), tmp_path / "sliders.ipynb")
    options = ["--no-browser", "--Voila.ip=127.0.0.1", "--token"]
    folders = {
        name: str(tmp_path)
        for name in ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")
    }
    with (log := tmp_path / "voila.log").open("w") as file:
        server = subprocess.Popen(
            [sys.executable, "-m", "voila", "sliders.ipynb", *options],
            cwd=tmp_path,
            env=os.environ | folders,
            stdout=file,
            stderr=file,
        )
    try:
        for _ in range(10 * PATIENCE):
            found = re.search(r"http://(?:127\.0\.0\.1|localhost):[1-9]\d*/\S*(?=\s)", log.read_text())
            if found or server.poll() is not None:
                break
            time.sleep(0.1)
        assert found, log.read_text()
        yield found[0]
    finally:
        server.terminate()
        server.wait()


def test_dragging_a_slider_changes_the_plot(page, notebook, tmp_path):
    from playwright.sync_api import expect

    keep_to(page, notebook.partition("?")[0])
    page.goto(notebook)
    plot = page.locator("img.widget-image")

    def pixels(after=None):
        if after:
            expect(plot).not_to_have_attribute("src", after, timeout=PATIENCE * 1000)
        plot.evaluate("image => image.decode()")
        return plot.screenshot(), plot.get_attribute("src")

    before, address = pixels()
    handle = page.locator(".noUi-handle").first
    handle.hover()
    page.mouse.down()
    box = handle.bounding_box()
    page.mouse.move(box["x"] - 40, box["y"], steps=4)
    page.mouse.up()
    moved, address = pixels(address)
    page.screenshot(path=tmp_path / "sliders.png")
    assert moved != before
    page.get_by_role("button", name="Reset").click()
    assert pixels(address)[0] == before
