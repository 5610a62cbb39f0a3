"""Totals of fluxes, and fluxes that draw on a total of pools."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_models import Constant, Decay, one_box

import lakeproc as lp

engines = pytest.mark.parametrize("engine", ["auto", "xsimlab"])


def two_losses(**options):
    return one_box(
        respired=Decay.between("doc", lp.INORGANIC),
        buried=Decay.between("doc", lp.SEDIMENT),
        losses=lp.Total.of("respired", "buried"),
        **options,
    )


@engines
def test_a_total_of_fluxes_is_their_mean_over_the_row(engine):
    monthly = xr.Dataset(coords={"time": pd.date_range("2001-01-01", periods=2, freq="30D")})
    result = two_losses(forcing=monthly).run(engine=engine)
    assert result["losses"][0] == pytest.approx(20 * (1 - 0.8**30) / 30)  # a fifth of 20 g/m2 goes each day
    np.testing.assert_allclose(result["losses"], result["respired"] + result["buried"])


@engines
def test_a_total_of_fluxes_counts_only_what_the_pool_could_give(engine):
    with pytest.warns(lp.LakeprocWarning, match="respired by 75%, buried by 75%"):
        result = two_losses(count=2).set(respired__rate=3, buried__rate=1).run(engine=engine)
    np.testing.assert_allclose(result["losses"], [20, 0], atol=1e-9)


@pytest.fixture(scope="module")
def flushed():
    """The load of `doc` matches its flushing at 5 g/m3, while `labile` is taken up faster than it comes."""
    return one_box(
        initial=5,
        labile=lp.Pool.of("carbon"),
        both=lp.Total.of("doc", "labile"),
        load=Constant.between(lp.CATCHMENT, "doc"),
        labile_load=Constant.between(lp.CATCHMENT, "labile"),
        uptake=Constant.between("labile", lp.INORGANIC),
        flushing=Decay.between("both", lp.OUTFLOW),
    ).set(load__rate=0.05, labile_load__rate=0.005, uptake__rate=0.05, flushing__rate=0.01)


@pytest.mark.parametrize("options", [{}, {"engine": "xsimlab"}, {"method": "ssprk3"}, {"step": "6 h"}])
def test_a_pool_that_runs_out_does_not_throttle_its_neighbour(flushed, options):
    with pytest.warns(lp.LakeprocWarning, match="cut the total of uptake"):
        result = flushed.run(**options)
    assert result["labile"].max() < 0.01
    np.testing.assert_allclose(result["doc"], 5)


def test_an_empty_pool_does_not_throttle_its_neighbour_in_a_steady_state(flushed):
    result = flushed.steady_state()
    assert (result["doc"], result["labile"]) == pytest.approx((5, 0), abs=1e-6)
