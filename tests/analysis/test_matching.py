"""Each observation meets the model at its own time, depth and lake, or is accounted for."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from small_models import Constant, Decay, by_layer, one_box, two_layers

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.analysis.score import pairs

MONTHS = xr.Dataset(coords={"time": pd.date_range("2021-01-01", periods=4, freq="MS")})
FLUXES = {"decay": Decay.between("doc", lp.INORGANIC), "load": Constant.between(lp.CATCHMENT, "doc")}
MONTHLY = one_box(forcing=MONTHS, **FLUXES).set(decay__rate=0.05, load__rate=0.5)
DAYS = np.array([0, 3, 20, 20, 45, 110])
# Daily Euler steps in closed form
VISITS = pd.DataFrame(
    {"time": pd.Timestamp("2021-01-01") + pd.to_timedelta(DAYS, "D"), "doc": 10 - 6 * 0.95**DAYS}
)
EXACT = VISITS.assign(doc=10 - 6 * np.exp(-0.05 * DAYS))
LAYERED = two_layers([2.0, 2.0, 4.0, 0.0], mixing=p.OnsetAndTurnover).set(doc__initial=by_layer(1, 11))


def test_a_score_follows_the_state_through_long_rows():
    result = MONTHLY.add(total=lp.Total.of("doc")).run("ssprk3")
    assert_allclose(pairs(result, EXACT)["modelled"], EXACT["doc"], rtol=1e-5)
    assert lp.score(result, EXACT.rename(columns={"doc": "total"}))["rmse"].item() < 1e-4
    with pytest.warns(lp.LakeprocWarning, match="the comparison is rough"):
        lp.score(result[["doc"]], VISITS)


def test_long_rows_in_layers_that_move_and_vanish():
    sim = two_layers([2.0], **FLUXES, settling=p.Settling.between("doc", lp.SEDIMENT))
    forcing = MONTHS.assign(thermocline_depth=("time", [2.0, 3, 0, 1], {"units": "m"}))
    sim = sim.set(doc__initial=by_layer(1, 3), settling__velocity=0.01)
    daily = sim.with_forcing(forcing.reindex(time=pd.date_range("2021-01-01", "2021-04-30"), method="ffill"))
    samples = daily.run("ssprk3")[["doc"]].isel(time=slice(4, None, 9))
    assert (lp.score(sim.with_forcing(forcing).run("ssprk3"), samples)["rmse"] < 0.002).all()


def test_fits_compute_the_state_at_each_observation():
    means = [0.05 * 5 * (10 - 6 * 0.95 ** np.arange(31)).mean()] * 4 + [np.nan] * 2  # January's flux
    fit = lp.calibrate(MONTHLY.set(decay__rate=0.2), "decay__rate", VISITS.assign(decay=means), starts=1)
    assert fit.parameters["decay__rate"] == pytest.approx(0.05)
    assert fit.objective < 1e-12
    with pytest.warns(lp.LakeprocWarning, match="splits rows"):
        lp.calibrate(MONTHLY, "load__rate", VISITS, starts=1, step="31 day")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The chains have not mixed")
def test_a_posterior_does_too():
    prior = {"decay__rate": stats.uniform(0.01, 0.2)}
    posterior = lp.sample_posterior(MONTHLY, prior, VISITS, error=0.01, steps=50, warmup=200, chains=2)
    assert float(posterior.samples["decay__rate"].median()) == pytest.approx(0.05, rel=0.005)


def test_a_plot_draws_the_curve_that_is_scored():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    lp.plot.series(MONTHLY.run("ssprk3"), "doc", EXACT, ax=axes)
    assert_allclose(axes.lines[0].get_ydata()[DAYS], EXACT["doc"], rtol=1e-5)


def test_a_depth_finds_the_layer_of_its_day():
    result = LAYERED.run()
    samples = xr.Dataset(
        {"doc": (("time", "depth"), np.ones((4, 3)))},
        {"time": result["time"].values, "depth": ("depth", [200, 300, 450], {"units": "cm"})},
    )
    assert list(lp.score(result, samples)["n"]) == [1 + 1 + 2 + 3, 2 + 2 + 1]
    table = pd.DataFrame({"date": "2001-01-01", "Depth (m)": [1, 3], "doc": [1, 11]})
    assert list(lp.score(result, table)["rmse"]) == pytest.approx([0, 0])
    for wrong, given, message in (
        (result[["doc"]], table, "does not say which layer"),
        (one_box().run(), table, "varies over 'depth'"),
        (result, table.assign(**{"Depth (m)": [1, np.nan]}), "no `depth`"),
        (result, table.assign(**{"Depth (m)": [-1, -3]}), "negative `depth`"),
    ):
        with pytest.raises(lp.InputError, match=message):
            lp.score(wrong, given)


@pytest.mark.slow
def test_a_fit_follows_a_thermocline_that_it_moves():
    sim = LAYERED.set(thermocline_depth=1)
    samples = pd.DataFrame(
        {"time": sim.forcing["time"].values[0], "depth": [0.5, 2.5, 4.5], "doc": [1, 1, 11]}
    )
    with pytest.warns(lp.LakeprocWarning, match="No residual changes"):  # any depth from 2.5 to 4.5 m fits
        fit = lp.calibrate(sim, {"thermocline_depth": (0.6, 4.9)}, samples)
    assert 2.5 <= fit.parameters["thermocline_depth"] < 4.5


def test_each_lake_meets_its_own_samples():
    sim = one_box().set(doc__initial=xr.DataArray([1, 2, 3], {"lake": ["a", "b", "c"]}))
    result = sim.run()
    samples = pd.DataFrame({"time": "2001-01-02", "Lake": ["c", "a", "a"], "doc": [2.5, 1, 2]})
    assert lp.score(result, samples)["bias"].to_dict() == pytest.approx(
        {("doc", "a"): -0.5, ("doc", "c"): 0.5}
    )
    assert lp.score(result, samples[:1])["bias"].to_dict() == pytest.approx({("doc", "c"): 0.5})
    assert lp.score(result.sel(lake="a"), samples)["bias"].to_dict() == pytest.approx({"doc": -0.5})
    assert_allclose(lp.compare({"all": result}, samples).loc["doc", "bias"], [-0.5, np.nan, 0.5])
    with pytest.raises(lp.InputError, match="vary over 'lake'"):
        lp.score(one_box().run(), samples)
    with pytest.raises(lp.InputError, match="vary over 'lake'"):
        lp.calibrate(one_box(), "doc__initial", samples)


def test_what_is_left_out_is_counted_or_warned_of():
    times = ["2001-01-01", "2001-01-04", "2002-01-01"]
    samples = pd.DataFrame({"time": times, "layer": "hypolimnion", "doc": 11.0, "ph": 7.0})
    counts = {"of ph, not in the model": 3, "outside the rows of the run": 1, "of an absent layer": 1}
    assert lp.score(LAYERED.run(), samples).attrs["left_out"] == counts
    fit = lp.calibrate(LAYERED.set(doc__initial=3), "doc__initial", samples, starts=1)
    assert fit.left_out == counts
    assert "left out: 1 observations of an absent layer" in repr(fit)
    mixed, surface = one_box().run(), samples.drop(columns="layer")
    for given, message in (
        (samples.assign(layer=["epilimnion", "hypolimnion", None]), "1 samples from the hypolimnion"),
        (surface.assign(time=[times[0], None, None]), "no time in 2 samples"),
        (surface.assign(station=["north", "south", "north"]), "vary over 'station'"),
    ):
        with pytest.warns(lp.LakeprocWarning, match=message):
            lp.score(mixed, given)
