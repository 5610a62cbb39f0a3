"""The saved page of a random lake gives what Python gives, after its sliders have moved."""

import numpy as np
import pytest
from browser import Saved, chromium
from crossing.building import build
from crossing.checks import EXPECTED_WARNINGS, seeded
from crossing.lakes import ROWS, SOLVERS, draw
from crossing.shapes import geometries

import lakeproc as lp

pytestmark = [EXPECTED_WARNINGS, pytest.mark.pages]
SLIDERS = ["respiration__rate", "settling__velocity", "doc__initial", "load_doc__concentration"]


@seeded(6)
def test_a_page_equals_python(seed, tmp_path):
    only = {"method": ["euler", "euler", "ssprk3", "adaptive"], "engine": "auto", "ensemble": None}
    lake = draw(seed, geometry=geometries("box") + geometries("layers"), **only)
    sim, step = build(lake), f"{ROWS[lake.rows].step} day"
    # Every other lake that would take Euler's steps leaves the choice open.
    sim.method = None if lake.method == "euler" and seed[1] % 2 else lake.method
    sim.tolerance = SOLVERS[lake.method].options.get("tolerance")
    lp.explore(sim, SLIDERS, [], step=step).save(path := tmp_path / "lake.html")
    with chromium(offline=True) as browser:
        page = Saved(browser, path)
        for name, factor in zip(SLIDERS, np.random.default_rng(seed).uniform(0.5, 1.5, 4), strict=True):
            page.type(name, factor * page.now("values")[name])
        page.assert_shows(page.moved(sim).run(step=step))
