import numpy as np
import pytest
import xarray as xr
from small_models import Constant, Decay, SecondOrder, days, one_box

import lakeproc as lp
from lakeproc import processes as p

LOAD = Constant.between(lp.CATCHMENT, "doc")


def test_a_nonlinear_balance_over_many_orders_of_magnitude():
    rates = xr.DataArray(10.0 ** np.arange(-9, 7), dims="member")
    result = (
        one_box(load=LOAD, loss=SecondOrder.between("doc", lp.INORGANIC)).set(loss__rate=rates).steady_state()
    )
    np.testing.assert_allclose(result["doc"], np.sqrt(0.1 / rates), rtol=1e-12)
    assert "time" not in result.dims
    np.testing.assert_allclose(lp.budget(result)["mineralization"], 0.1 * 5 * 365, rtol=1e-12)


def test_a_closed_system_keeps_its_mass():
    sim = one_box(
        poc=lp.Pool.of("carbon"), there=Decay.between("doc", "poc"), back=Decay.between("poc", "doc")
    )
    result = sim.set(there__rate=0.003, back__rate=0.001).steady_state()
    assert (result["doc"], result["poc"]) == pytest.approx((1, 3), rel=1e-10)


def test_growth_settles_at_its_capacity_not_at_zero():
    @lp.process
    class Growth(lp.Flux):
        rate = lp.parameter("1/day", default=2)

        def flux(self):
            return self.rate * self.target

    growth, crowding = Growth.between(lp.INORGANIC, "doc"), SecondOrder.between("doc", lp.INORGANIC)
    assert one_box(initial=1e-3, growth=growth, crowding=crowding).steady_state()["doc"] == pytest.approx(20)


def test_gas_exchange_settles_at_saturation():
    sim = one_box(
        oxygen=lp.Pool.of("oxygen"), exchange=p.OxygenExchange.between("oxygen", lp.ATMOSPHERE)
    ).set(oxygen_saturation=9.1, oxygen_transfer_velocity=0.7)
    assert sim.steady_state()["oxygen"] == pytest.approx(9.1, rel=1e-12)


def test_a_pool_that_runs_out_passes_on_what_it_gets():
    result = one_box(load=LOAD, loss=Constant.between("doc", lp.SEDIMENT)).set(loss__rate=1).steady_state()
    assert result["doc"] == pytest.approx(0, abs=1e-7)
    assert result["loss"] == pytest.approx(0.5)


def test_a_pool_without_a_way_out_is_named():
    with pytest.raises(lp.SolverError, match="'doc' has no steady state"):
        one_box(load=LOAD).steady_state()


def test_varying_forcing_is_averaged_and_says_so():
    forcing = days(2, precipitation=([0, 10], "mm/day"))
    sim = one_box(
        forcing=forcing, rain=p.RainLoad.between(lp.CATCHMENT, "doc"), loss=Decay.between("doc", lp.SEDIMENT)
    )
    with pytest.warns(lp.LakeprocWarning, match="mean of precipitation"):
        assert sim.steady_state()["doc"] == pytest.approx(2 * 0.005 / 5 / 0.1)
