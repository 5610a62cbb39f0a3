import numpy as np
import pytest
import xarray as xr
from small_models import Areal, Constant, Decay, Exchange, SecondOrder, days, one_box, two_layers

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


def test_a_fast_and_a_slow_flux_create_no_mass():
    sim = one_box(
        poc=lp.Pool.of("carbon"), there=Decay.between("doc", "poc"), back=Decay.between("poc", "doc")
    )
    result = sim.set(there__rate=1000, back__rate=0.3).steady_state()
    assert (result["doc"], result["poc"]) == pytest.approx((4 * 0.3 / 1000.3, 4 * 1000 / 1000.3), rel=1e-8)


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


def test_mixing_is_part_of_the_balance():
    sim = two_layers(
        [2], Exchange, load=Areal.between(lp.CATCHMENT, "doc"), loss=Decay.between("doc", lp.INORGANIC)
    )
    result = sim.set(loss__rate=0.01).steady_state()
    # Per m2, the lake loses its load: 0.02 upper + 0.03 lower = 1. The lower layer loses what it gains by
    # trading 0.05 m of water after a day of fluxes: 0.03 lower = 0.05 (0.99 upper + 0.5 - 0.99 lower).
    upper, lower = np.linalg.solve([[0.02, 0.03], [-0.0495, 0.0795]], [1, 0.025])
    assert (round(upper, 1), round(lower, 1)) == (25.6, 16.3)
    np.testing.assert_allclose(result["doc"], [upper, lower], rtol=1e-8)
    budget = lp.budget(result, by="layer")
    np.testing.assert_allclose(budget["transfer"] / 365, [-0.03 * lower, 0.03 * lower], rtol=1e-8)
    np.testing.assert_allclose(budget["residual"], 0, atol=1e-6)


def remembering(update):
    """A lake that settles at 1 g/m3, with a memory of its concentration."""

    @lp.process
    class Memory(lp.Process):
        doc = lp.needs("doc", "g/m3")
        before = lp.needs("remembered", "g/m3", previous=True)

        @lp.diagnostic("g/m3")
        def remembered(self):
            return update(self.before, self.doc)

    return one_box(memory=Memory, load=LOAD, loss=Decay.between("doc", lp.INORGANIC))


@pytest.mark.parametrize("update", [np.maximum, lambda before, now: np.where(now > before, now, before)])
def test_a_memory_that_can_hold_a_value_is_warned_of(update):
    with pytest.warns(lp.LakeprocWarning, match="memory__remembered can hold on to a value.*spin_up"):
        result = remembering(update).steady_state()
    assert result["doc"] == pytest.approx(1)


def test_a_memory_that_fades_comes_to_rest_without_a_warning():
    result = remembering(lambda before, now: 0.75 * before + 0.25 * now).steady_state()
    assert (result["doc"], result["memory"]) == pytest.approx((1, 1))
