"""How long a saved page takes to answer a slider. It needs Chromium."""

import shutil
import statistics
import tempfile
from pathlib import Path

import lakeproc as lp

# From the slider's event until the browser has painted the frame that shows the result
MOVE = """(position) => new Promise((done) => {
    const [main, slider] = ["main", "input[type=range]"].map((each) => document.querySelector(each));
    const start = performance.now();
    new MutationObserver((_, observer) => {
        if (main.ariaBusy === "true") return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
    }).observe(main, { attributes: true });
    slider.value = position;
    slider.dispatchEvent(new Event("input"));
})"""


def redraw():
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "lake.html")
        lp.explore(lp.presets.delany2023.example(), processes=[]).save(path)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        page.goto(path.as_uri())
        page.wait_for_selector("main[aria-busy=false]")
        moves = {"A drag": range(60, 122, 2), "A jump between its ends, which rescales axes": [0, 200] * 8}
        for name, positions in moves.items():
            times = [page.evaluate(MOVE, position) for position in positions]
            middle, least, most = (f"{pick(times):.0f}" for pick in (statistics.median, min, max))
            print(f"Two years of delany2023 and one slider. {name}: {middle} ms ({least} to {most})")
