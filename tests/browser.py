"""Headless Chromium, and a saved page as its user handles it."""

import contextlib
import shutil

import numpy as np
import pytest

import lakeproc as lp
from lakeproc.views.pages.controls import with_values

PATIENCE = 60  # seconds
CLOSE = 1e-9


@contextlib.contextmanager
def chromium(**options):
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    api = pytest.importorskip("playwright.sync_api", reason='needs pip install "lakeproc[pages]"')
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(**{"viewport": {"width": 1280, "height": 900}} | options)
        page.set_default_timeout(PATIENCE * 1000)
        yield page
        browser.close()


class Saved:
    """A page that `Explorer.save` wrote. `complaints` are its errors and its requests for anything else."""

    def __init__(self, page, path):
        self.page, self.complaints = page, []
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("console", lambda message: self.complaints.append(message.text))
        own = (path.as_uri(), "blob:", "data:")
        page.on("request", lambda each: each.url.startswith(own) or self.complaints.append(each.url))
        page.goto(path.as_uri())
        self.settle()

    def settle(self):
        self.page.wait_for_selector("main[aria-busy=false]", state="attached")
        assert self.complaints == []

    def choose(self, key, label):
        self.page.locator(f"select[name={key}]").select_option(label=label)
        self.settle()

    def type(self, name, value):
        box = self.page.locator(f"input[type=number][name={name}]")
        box.fill(str(value))
        box.press("Enter")
        self.settle()

    def press(self, name, key):
        self.page.locator(f"input[type=range][name={name}]").press(key)
        self.settle()

    def now(self, part):
        return self.page.evaluate(f"window.page.now.{part}")

    @property
    def messages(self):
        return self.page.locator("#messages").inner_text()

    def moved(self, sim):
        """A simulation with the values that the page's sliders have."""
        return with_values(sim, self.now("values"))

    def assert_shows(self, result, tolerance=CLOSE):
        """Each series agrees relative to its largest value, and each budget relative to its largest term."""
        assert self.now("method") == result.attrs["method"], self.messages
        outputs = dict(
            self.page.evaluate(
                "[...page.now.outputs].map(([name, all]) => [name, all.map((each) => [...each])])"
            )
        )
        for name in result.data_vars.keys() - {"stable", "recovery_time"}:
            if result[name].attrs.get("role") != "state":
                right = result[name].transpose("layer", ..., missing_dims="ignore").values
                size = max(np.abs(np.nan_to_num(right)).max(), 1e-3)
                got = np.reshape(outputs[name], right.shape)
                np.testing.assert_allclose(got, right, rtol=0, atol=tolerance * size, err_msg=name)
        budgets = self.page.evaluate(
            "[...page.now.ledger.budgets].map(([name, terms]) => [name, [...terms]])"
        )
        assert budgets
        for substance, terms in budgets:
            right = lp.budget(result, substance=substance).drop_dims("process")
            right = {name: float(term) for name, term in right.items()}
            assert dict(terms) == pytest.approx(right, rel=0, abs=tolerance * max(map(abs, right.values())))
