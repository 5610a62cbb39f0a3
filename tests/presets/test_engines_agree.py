import pytest
from numpy.testing import assert_allclose

from lakeproc.presets import hanson2014, mccullough2018


def assert_engines_agree(sim):
    compiled, stepwise = (sim.run(engine=engine) for engine in ("compiled", "xsimlab"))
    assert (compiled.attrs["engine"], stepwise.attrs["engine"]) == ("compiled", "xsimlab")
    assert set(compiled) == set(stepwise)
    assert compiled.sizes["time"] == 365
    for name in compiled:
        assert compiled[name].dims == stepwise[name].dims
        assert_allclose(compiled[name], stepwise[name], rtol=1e-10, atol=1e-14, equal_nan=False, err_msg=name)


@pytest.mark.parametrize("poc", ["pools", "routed"])
@pytest.mark.slow
def test_mccullough2018(data, poc):
    sim = mccullough2018.simulation("monona", data / "mccullough2018", poc=poc)
    assert_engines_agree(sim.with_forcing(sim.forcing.sel(time="2006")))


@pytest.mark.slow
def test_hanson2014():
    assert_engines_agree(hanson2014.simulation(hanson2014.lakes().loc[["allequash", "trout_bog"]], years=1))
