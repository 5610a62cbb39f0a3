"""A run that goes on from where another ended."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_models import Constant, Decay, by_layer, days, one_box, two_layers

import lakeproc as lp

NAN = np.nan
LOSS = Decay.between("doc", lp.INORGANIC)
# Day 3: (2 × 6 + 1 × 5) / 3 above. Day 4: (3 × 20/3 + 2 × 5) / 5. The load adds 1 g/m3 a day to the top layer.
SEASONS = np.array([[4, NAN], [5, 5], [17 / 3, 5], [6, NAN], [7, NAN], [8, 8]])


@lp.process
class Counter(lp.Process):
    before = lp.needs("count", "1", previous=True)

    @lp.diagnostic("1", per_layer=False)
    def count(self):
        return self.before + 1


@pytest.fixture(scope="module")
def seasonal():
    return two_layers(
        [NAN, 2, 3, NAN, NAN, 1],
        load=Constant.between(lp.CATCHMENT, "doc", layer="epilimnion"),
        mud=lp.SedimentPool.of("carbon"),
        burial=Decay.between("mud", lp.SEDIMENT),
        counter=Counter,
    ).set(load__rate=1, mud__initial=100)


@pytest.fixture(scope="module")
def decaying():
    return one_box(6, loss=LOSS)


def rows(sim, start, stop):
    return sim.with_forcing(sim.forcing.isel(time=slice(start, stop)))


def assert_seasons_from(row, result):
    np.testing.assert_array_equal(result["time"], days(6)["time"][row:])
    np.testing.assert_allclose(result["doc"], SEASONS[row:])
    np.testing.assert_allclose(result["mud"], 100 * 0.9 ** np.arange(row, 6))
    np.testing.assert_allclose(result["counter"], np.arange(row, 6) + 1)


@pytest.mark.parametrize("row", range(1, 6))
def test_water_sediment_and_memory_go_on_in_any_season(seasonal, row):
    assert_seasons_from(row, seasonal.continued_from(rows(seasonal, 0, row).run()).run())


def test_the_forcing_may_be_cut_beforehand(seasonal):
    assert_seasons_from(2, rows(seasonal, 2, None).continued_from(rows(seasonal, 0, 2).run()).run())


@pytest.mark.parametrize("row", [2, 4])
def test_a_saved_result_will_do(seasonal, row, tmp_path):
    lp.save(rows(seasonal, 0, row).run(), tmp_path / "first.nc")
    assert_seasons_from(row, seasonal.continued_from(lp.load(tmp_path / "first.nc")).run())


def test_initial_values_may_lack_the_hypolimnion_in_winter(seasonal):
    winter = seasonal.run()["doc"].sel(time="2001-01-04", drop=True)
    np.testing.assert_allclose(rows(seasonal, 3, None).set(doc__initial=winter).run()["doc"], SEASONS[3:])
    with pytest.raises(lp.InputError, match="missing .* hypolimnion"):
        rows(seasonal, 1, None).set(doc__initial=by_layer(5, NAN)).run()


def test_forcing_that_is_used_up_is_gone_through_again_without_spin_up(decaying):
    spun = lp.Simulation(decaying.model, decaying.forcing, decaying.parameters, spin_up=1, method="euler")
    np.testing.assert_allclose(spun.continued_from(spun.run()).run()["doc"], 4 * 0.9 ** np.arange(12, 18))


def test_a_run_can_start_from_a_steady_state(decaying):
    steady = decaying.add(load=Constant.between(lp.CATCHMENT, "doc")).steady_state()
    np.testing.assert_allclose(decaying.continued_from(steady).run()["doc"], 0.9 ** np.arange(6))


def test_a_new_pool_and_a_value_set_afterwards_start_afresh(decaying):
    sim = decaying.add(poc=lp.Pool.of("carbon")).set(poc__initial=2).continued_from(decaying.run())
    start = sim.run().isel(time=0)
    assert (start["doc"], start["poc"]) == pytest.approx((4 * 0.9**6, 2))
    assert sim.set(doc__initial=7).run()["doc"][0] == pytest.approx(7)


def test_a_pool_that_is_left_behind_is_warned_of(decaying):
    with pytest.warns(lp.LakeprocWarning, match="'poc', which this model lacks"):
        decaying.continued_from(decaying.add(poc=lp.Pool.of("carbon")).run())


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (lambda sim: sim.run()["doc"], "whole Dataset"),
        (lambda sim: sim.run().drop_attrs(), "with its attributes"),
        (lambda sim: sim.run(outputs="doc"), "Run without `outputs`"),
        (lambda sim: sim.run().isel(time=slice(3)), "stops at 2001-01-03.*after 2001-01-06"),
    ],
)
def test_a_result_without_its_final_state_is_refused(decaying, first, message):
    with pytest.raises(lp.InputError, match=message):
        decaying.continued_from(first(decaying))


def test_a_result_that_ends_between_two_rows_is_refused():
    times = pd.to_datetime(["2001-01-01", "2001-01-02", "2001-01-05"])
    sim = one_box(forcing=xr.Dataset(coords={"time": times}), loss=LOSS)
    with pytest.raises(lp.InputError, match="between the rows 2001-01-02 and 2001-01-05"):
        sim.continued_from(rows(sim, 0, 2).run())
