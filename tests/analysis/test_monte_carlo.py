import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import lakeproc as lp
from tests.small_models import Constant, Decay, one_box

LEVELS = np.array([0.1, 0.5, 0.9])
STEADY = {"solver": "steady state", "quantiles": LEVELS, "seed": 1}


@pytest.fixture(scope="module")
def sim():
    return one_box(load=Constant.between(lp.CATCHMENT, "doc"), decay=Decay.between("doc", lp.INORGANIC))


def test_bands_through_time_are_analytic_on_any_number_of_threads(sim):
    rate = stats.uniform(0.05, 0.2)
    one, two = (
        lp.monte_carlo(sim.drop("load"), {"decay__rate": rate}, 20_000, quantiles=LEVELS, seed=1, scheduler=n)
        for n in (1, 2)
    )
    xr.testing.assert_identical(one, two)
    assert one["doc"].dims == ("quantile", "time")
    assert one["doc"].attrs["units"] == "g m-3"
    assert_allclose(one["doc"], 4 * (1 - rate.ppf(1 - LEVELS)[:, None]) ** np.arange(10), rtol=0.02)


def test_a_budget_of_quantiles_warns_that_it_need_not_balance(sim):
    given = {"load__rate": stats.uniform(0, 1), "decay__rate": stats.uniform(0.05, 0.2)}
    bands = lp.monte_carlo(sim, given, 20, outputs=list(sim.run()))
    for result in (bands, bands.sel(quantile=0.975)):
        with pytest.warns(lp.LakeprocWarning, match="need not balance"):
            terms = lp.budget(result)
        assert abs(terms["residual"]).max() > 0.01 * terms["load"].max()


def test_a_ratio_of_lognormals_is_lognormal(sim):
    given = {"load__rate": stats.lognorm(0.3, scale=2), "decay__rate": stats.lognorm(0.4, scale=0.1)}
    bands = lp.monte_carlo(sim, given, 40_000, **STEADY)
    assert_allclose(bands["doc"], stats.lognorm(0.5, scale=20).ppf(LEVELS), rtol=0.015)


def test_a_distribution_is_cut_to_the_declared_bounds(sim):
    bands = lp.monte_carlo(sim, {"load__rate": stats.norm(0, 1)}, 40_000, **STEADY)
    assert_allclose(bands["doc"], stats.halfnorm(scale=10).ppf(LEVELS), rtol=0.04)


def test_a_member_that_a_prior_leaves_out_keeps_its_value(sim):
    lakes = sim.set(load__rate=xr.DataArray([1, 2, 3], {"lake": ["a", "b", "c"]}))
    prior = lp.Prior(stats.norm, xr.DataArray([7, 5], {"lake": ["c", "a"]}), 1e-6)
    assert_allclose(lp.monte_carlo(lakes, {"load__rate": prior}, **STEADY)["doc"], [[50, 20, 70]] * 3, 1e-5)


def test_samples_are_drawn_whole_and_converted(sim):
    rates = np.random.default_rng(0).uniform(0.1, 1, (2, 50))
    samples = xr.Dataset(
        {
            "decay__rate": (("chain", "draw"), rates),
            "load__rate": (("chain", "draw"), 3000 * rates, {"units": "mg/m3/day"}),
        }
    )
    assert_allclose(lp.monte_carlo(sim, samples, 30, **STEADY)["doc"], 3)
    table = pd.DataFrame({"load__rate": np.arange(11.0)})
    assert_allclose(lp.monte_carlo(sim, table, **STEADY)["doc"], [10, 50, 90])


def test_failed_samples_are_left_out(sim):
    with pytest.warns(lp.LakeprocWarning, match="1 of 3 members failed"):
        bands = lp.monte_carlo(sim, pd.DataFrame({"decay__rate": [0, 0.1, 0.05]}), **STEADY)
    assert_allclose(bands["doc"], 1 + LEVELS)
    assert bands.attrs["failed_members"] == 1


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ({"decay__rat": stats.norm()}, {}, "mean 'decay__rate'"),
        ({"decay__rate": (0, 1)}, {}, "frozen"),
        ({"decay__rate": stats.poisson(1)}, {}, "continuous"),
        ({"decay__rate": stats.uniform(-2, 1)}, {}, "no probability"),
        ({"decay__rate": lp.Prior(stats.norm, 1, "spread")}, {}, "'spread' before it"),
        ({"decay__rate": lp.Prior(stats.norm, over="lake")}, {}, "lacks"),
        ({"decay__rate": stats.uniform()}, {"quantiles": (5, 95)}, "from 0 to 1"),
        (pd.DataFrame({"decay__rate": [1, 2]}), {"n": 3}, "only 2"),
    ],
)
def test_bad_input(sim, given, options, message):
    with pytest.raises(lp.InputError, match=message):
        lp.monte_carlo(sim, given, **options)
