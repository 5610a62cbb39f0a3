"""A model that has run already follows a change in what its laws read from outside."""

import pytest
from small_models import Constant, Decay, one_box

import lakeproc as lp

FACTOR = 1.0


@lp.process
class Scaled(Decay):
    def flux(self):
        return FACTOR * self.rate * self.source


@pytest.mark.parametrize("engine", ["auto", "compiled", "xsimlab"])
def test_a_run_follows_a_changed_global(engine, monkeypatch):
    sim = one_box(loss=Scaled.between("doc", lp.INORGANIC))
    assert sim.run(engine=engine)["doc"][-1] == pytest.approx(4 * 0.9**9)
    monkeypatch.setitem(globals(), "FACTOR", 2.0)
    assert sim.run(engine=engine)["doc"][-1] == pytest.approx(4 * 0.8**9)


def test_a_steady_state_follows_a_changed_global(monkeypatch):
    sim = one_box(load=Constant.between(lp.CATCHMENT, "doc"), loss=Scaled.between("doc", lp.INORGANIC))
    assert sim.steady_state()["doc"] == pytest.approx(1)
    monkeypatch.setitem(globals(), "FACTOR", 2.0)
    assert sim.steady_state()["doc"] == pytest.approx(0.5)
