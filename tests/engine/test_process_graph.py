"""xarray-simlab's own graph shows which process needs which."""

import re

import pytest
from small_models import Decay, two_layers

import lakeproc as lp
from lakeproc import processes as p

NEEDED = {
    ("lake", "mixing"),
    ("lake", "doc"),
    ("mixing", "doc"),
    ("doc", "loss"),
    ("warmth", "loss"),
    ("poc", "breakdown"),
    ("doc", "both"),
    ("poc", "both"),
}
UNRELATED = {("warmth", "breakdown"), ("poc", "loss"), ("loss", "breakdown"), ("loss", "warmth")}


@pytest.fixture(scope="module")
def model():
    return two_layers(
        [2],
        loss=p.Mineralization.between("doc", lp.INORGANIC),
        breakdown=Decay.between("poc", "doc"),
        both=lp.Total.of("doc", "poc"),
        poc=lp.Pool.of("carbon"),
        warmth=p.ThetaResponse,
    ).model


def test_a_process_depends_on_what_it_reads(model):
    edges = {
        (supplier, key) for key, suppliers in model.dependent_processes.items() for supplier in suppliers
    }
    assert edges >= NEEDED
    assert not edges & UNRELATED


def test_the_picture_shows_the_same(model, monkeypatch):
    pytest.importorskip("graphviz")
    from xsimlab import dot

    # The graph is read before it becomes pixels.
    monkeypatch.setattr(dot, "dot_graph", lambda model, **options: dot.to_graphviz(model))
    edges = set(re.findall(r"(\w+) -> (\w+)", model.visualize().source))
    assert edges >= NEEDED
    assert not edges & UNRELATED
