import functools
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_models import LAKE, Constant, Decay, days, one_box

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.analysis.fitting.collinearity import collinearity
from lakeproc.analysis.fitting.objective import Objective

RANGES = {"decay__rate": (1e-4, 0.9), "load__rate": (0, 2)}
TRUTH = {"decay__rate": 0.08, "load__rate": 0.1}
DAYS = np.arange(0, 60, 2)
TIMES = days(60)["time"].values[DAYS]
BOX = one_box(60, decay=Decay.between("doc", lp.INORGANIC), load=Constant.between(lp.CATCHMENT, "doc"))
POOR = BOX.set(decay__rate=0.9, load__rate=2)


def exact(rate=0.08, load=0.1):
    """Euler's steps in closed form."""
    return load / rate + (4 - load / rate) * (1 - rate) ** DAYS


def observed(values):
    return pd.DataFrame({"time": TIMES, "doc": values})


def noisy(seed):
    return observed(exact() + np.random.default_rng(seed).normal(0, 0.05, len(DAYS)))


@pytest.mark.parametrize("method", ["least_squares", "global"])
def test_recovers_the_truth(method):
    fit = lp.calibrate(POOR, RANGES, observed(exact()), method=method)
    assert fit.parameters == pytest.approx(TRUTH, rel=1e-6)
    np.testing.assert_allclose(fit.simulation.run()["doc"][DAYS], exact(), rtol=1e-6)
    assert not fit.on_bound


def test_residuals_by_hand():
    errors = np.arange(30.0)
    samples = observed(exact() + errors).assign(load=0.5 + 1).iloc[::-1]  # a flux is per area, 5 m deep
    objective = Objective(
        BOX,
        RANGES,
        samples,
        weights={"doc": 2},
        transform={"doc": lp.moving_average(3)},
        period=slice(None, "2001-01-09"),
    )
    np.testing.assert_allclose(objective.residuals([[0.08, 0.1]]), [[1, 1, 1, 1, 1, 2, 4, 6]])


def test_validation_is_scored_but_not_fitted():
    fit = lp.calibrate(POOR, RANGES, observed(exact() + (DAYS > 30)), validation=slice("2001-02", None))
    assert fit.parameters == pytest.approx(TRUTH, rel=1e-6)
    np.testing.assert_allclose(fit.scores[["n", "bias"]], [[16, 0], [14, -1]], atol=1e-6)


def test_lakes_share_some_parameters():
    samples = {"a": observed(exact(load=0.1)), "b": observed(exact(load=0.7))}
    fit = lp.calibrate({"a": POOR, "b": BOX}, RANGES, samples, per_lake="load__rate")
    assert fit.parameters["decay__rate"] == pytest.approx(0.08)
    assert fit.parameters["load__rate"].to_series().to_dict() == pytest.approx({"a": 0.1, "b": 0.7})
    assert fit.simulation["b"].parameters["load__rate"] == pytest.approx(0.7)
    assert fit.scores["n"].tolist() == [30, 30, 60]
    assert lp.bootstrap(fit, 3)["load__rate"].dims == ("sample", "lake")


def test_steady_states_meet_observations_by_label():
    sim = BOX.set(load__rate=xr.DataArray([0.1, 0.2, 0.6], {"lake": ["a", "b", "c"]}))
    samples = pd.DataFrame({"lake": ["c", "a", "b"], "doc": [12.0, 2, 4]})
    with pytest.raises(lp.InputError, match="no `time`"):
        lp.calibrate(sim, "decay__rate", samples)
    steady = functools.partial(lp.calibrate, sim, "decay__rate", solver="steady state")
    assert steady(samples).parameters["decay__rate"] == pytest.approx(0.05)
    own = steady(samples.assign(doc=2.0), per_lake="decay__rate")
    np.testing.assert_allclose(own.parameters["decay__rate"], [0.05, 0.1, 0.3], rtol=1e-6)
    with pytest.warns(lp.LakeprocWarning, match="one value is fitted for all"):
        lp.calibrate(own.simulation, "decay__rate", samples, solver="steady state")
    with pytest.raises(lp.InputError, match="no lake 'd'"):
        steady(samples.assign(lake=list("abd")))
    with pytest.raises(lp.InputError, match="varies over 'lake'"):
        steady(samples[["doc"]])


def test_layers_are_matched_as_score_does():
    from lakeproc.presets import delany2023

    sim = delany2023.example()
    name = next(
        name for name, value in sim.parameters.items() if "sediment" in name and name.endswith("rate")
    )
    samples = (sim.run(outputs="oxygen")[["oxygen"]].isel(time=slice(0, None, 20)) * 1.1).fillna(5)
    value = sim.parameters[name]
    objective = Objective(sim, {name: (value / 2, value * 2)}, samples)
    table = lp.score(sim.run(outputs="oxygen"), samples)
    assert len(objective.observed) == table["n"].sum() < samples["oxygen"].size
    assert objective([[value]])[0] == pytest.approx((table["n"] * table["rmse"] ** 2).sum())


def test_a_bound_and_an_idle_parameter_are_named():
    with pytest.warns(lp.LakeprocWarning, match="No residual changes with lake__area"):
        fit = lp.calibrate(
            BOX, RANGES | {"load__rate": (0.2, 1), "lake__area": (1e3, 1e6)}, observed(exact())
        )
    assert (fit.on_bound, fit.without_effect) == ({"load__rate": "lower"}, ["lake__area"])
    assert fit.parameters["lake__area"] == 2e4
    assert "on lower bound" in repr(fit)
    assert "moves no residual" in repr(fit)
    with pytest.raises(lp.InputError, match="lake__area"):
        lp.bootstrap(fit)


@lp.process
class Fragile(lp.Flux):
    rate = lp.parameter("1/day", default=0.8)

    def flux(self):
        return self.rate * self.source * (1 + 1e-30 * np.sqrt(0.2 - lp.magnitude(self.rate, "1/day")))


@pytest.mark.parametrize("method", ["least_squares", "global"])
def test_failed_members_do_not_stop_the_search(method):
    sim = BOX.swap(decay=Fragile).set(decay__rate=0.8)
    fit = lp.calibrate(sim, RANGES | {"decay__rate": (0, 1)}, observed(exact()), method=method)
    assert fit.parameters == pytest.approx(TRUTH, rel=1e-6)
    with pytest.raises(lp.SolverError, match="decay"):
        lp.calibrate(sim, {"decay__rate": (0.5, 1)}, observed(exact()), method=method)


@lp.process
class Branching(lp.Flux):
    rate = lp.parameter("1/day", default=0.3)

    def flux(self):
        return self.rate * self.source * (1 if lp.magnitude(self.source, "g/m3") > 0 else 0)


def test_an_untraceable_model():
    sim = one_box(4, decay=Branching.between("doc", lp.INORGANIC))
    with pytest.warns(lp.LakeprocWarning, match="slower"):
        fit = lp.calibrate(sim, "decay__rate", observed(exact(load=0)), starts=1)
    assert fit.parameters["decay__rate"] == pytest.approx(0.08)


def test_collinearity_by_hand():
    # Two unit columns at an angle have the least eigenvalue 1 - |cos|.
    assert collinearity(np.array([[7.0, 3], [0, 4]])) == pytest.approx((1 - 3 / 5) ** -0.5)
    assert collinearity(np.diag([1.0, 9])) == pytest.approx(1)
    # DOC = initial + load t has the sensitivities 1 and t.
    model = lp.Model(
        {"lake": p.MixedLake, "doc": lp.Pool.of("carbon"), "load": Constant.between(lp.CATCHMENT, "doc")}
    )
    sim = lp.Simulation(model, days(60), LAKE)
    fit = lp.calibrate(sim, {"doc__initial": (0, 9), "load__rate": (0, 1)}, observed(4 + 0.1 * DAYS))
    cosine = DAYS.sum() / np.sqrt(len(DAYS) * (DAYS**2).sum())
    assert fit.collinearity == pytest.approx((1 - cosine) ** -0.5, rel=1e-6)


def test_a_seed_gives_the_same_numbers_on_any_threads_and_after_pickling():
    options = {"seed": 3, "transform": {"doc": lambda residuals: residuals[:, 1:]}}
    one, two = (lp.calibrate(POOR, RANGES, noisy(0), scheduler=count, **options) for count in (1, 2))
    assert (one.parameters, one.minima) == (two.parameters, two.minima)
    samples = lp.bootstrap(one, 8, 5, 1)
    xr.testing.assert_identical(samples, lp.bootstrap(pickle.loads(pickle.dumps(two)), 8, 5, 2))
    assert not samples.equals(lp.bootstrap(one, 8, 6, 1))
    assert BOX.set(**samples).run(outputs="doc").sizes["sample"] == 8


def coverage(trials, n):
    hits = []
    for trial in range(trials):
        samples = lp.bootstrap(lp.calibrate(BOX, RANGES, noisy(trial), starts=1), n, trial, 1)
        hits.append([samples[k].interval[0] <= truth <= samples[k].interval[1] for k, truth in TRUTH.items()])
    return np.mean(hits, axis=0)


def test_intervals_cover_the_truth():
    # These quantiles of 25 draws span 88 % on average, so 13 hits or fewer in 20 would happen under 1 % of the time.
    assert (coverage(20, 25) >= 14 / 20).all()


def test_the_spread_is_that_of_linear_theory():
    fit = lp.calibrate(BOX, RANGES, noisy(0))
    rate, load = fit.parameters.values()
    slopes = np.array([exact(rate + 1e-20j, load).imag, exact(rate, load + 1e-20j).imag]) * 1e20
    expected = np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T)) * fit.objective / (len(DAYS) - 2))
    np.testing.assert_allclose(lp.bootstrap(fit, 200).std().to_array(), expected, rtol=0.15)


def test_blocks_keep_slow_errors_together():
    fit = lp.calibrate(BOX, RANGES, observed(exact() + 0.05 * np.sin(DAYS / 5)))
    single, blocks = (lp.bootstrap(fit, 60, block=block)["load__rate"].std() for block in (1, 4))
    assert blocks > 1.3 * single


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "globl"}, "Did you mean 'global'"),
        ({"starts": 0}, "whole number"),
        ({"weights": {"dco": 1}}, "no observations"),
        ({"weights": {"doc": -1}}, "zero or more"),
        ({"weights": {"doc": 0}}, "All weights are zero"),
        ({"transform": {"doc": lp.moving_average(31)}}, "too few"),
        ({"transform": {"doc": np.mean}}, "last axis"),
        ({"period": slice("1990", "1991")}, "No observation in the calibration period"),
        ({"period": slice(2001, 2002)}, "must be dates"),
        ({"period": slice("2001", None), "validation": slice("2001-02", None)}, "share observations"),
        ({"per_lake": "load__rate"}, "several lakes"),
        ({"observations": None}, "no observations"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(lp.InputError, match=message):
        lp.calibrate(BOX, RANGES, **{"observations": observed(exact())} | options)
