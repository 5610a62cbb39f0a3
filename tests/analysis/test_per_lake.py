"""Fits with a value for each lake."""

import numpy as np
import pandas as pd
import pytest
import surveyed_lakes
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from small_models import Constant, Decay, days, one_box, two_layers

import lakeproc as lp
from lakeproc.analysis.fitting.objective import Objective

DAYS = np.arange(0, 60, 4)
BOX = one_box(60, decay=Decay.between("doc", lp.INORGANIC), load=Constant.between(lp.CATCHMENT, "doc"))
RANGES = {"decay__rate": (1e-3, 0.9), "load__rate": (0, 2), "doc__initial": (0, 20)}
OWN = ["load__rate", "doc__initial"]


def exact(rate, loads, starts):
    """Euler's steps in closed form, over (lake, time)."""
    level = np.asarray(loads)[:, None] / rate
    return level + (np.asarray(starts)[:, None] - level) * (1 - rate) ** DAYS


def lakes_and_samples(values):
    names = np.arange(len(values))
    samples = xr.Dataset({"doc": (("lake", "time"), values)}, {"lake": names, "time": days(60).time[DAYS]})
    return BOX.set(lake__area=xr.DataArray(1e4 + names, {"lake": names})), samples


def test_the_loads_of_the_national_lakes_assessment(data):
    lakes = surveyed_lakes.complete_lakes(data)
    fit = surveyed_lakes.fit_loads(lakes)
    assert len(lakes) == 1143
    assert fit.converged
    assert_allclose(fit.parameters["load__rate"], lakes["load"], rtol=1e-8)


@pytest.mark.parametrize(
    ("as_dict", "method"),
    [
        (False, "least_squares"),
        (True, "least_squares"),
        pytest.param(False, "global", marks=pytest.mark.slow),
    ],
)
def test_shared_and_own_values_are_those_of_one_dense_fit(as_dict, method):
    # The first lake's load would be negative, so it ends on its bound.
    values = exact(0.08, [-0.05, 0.3, 1.2], [9, 2, 5]) + np.random.default_rng(0).normal(0, 0.1, (3, 15))
    dense = least_squares(
        lambda x: (exact(x[0], x[1:4], x[4:]) - values).ravel(),
        np.full(7, 0.1),
        "3-point",
        (0, np.inf),
        ftol=1e-14,
        xtol=1e-14,
        gtol=1e-14,
    )
    sim, samples = lakes_and_samples(values)
    lakes = dict.fromkeys(range(3), BOX) if as_dict else sim
    fit = lp.calibrate(lakes, RANGES, samples, per_lake=OWN, starts=2, method=method, scheduler=1)
    assert_allclose(np.hstack(list(fit.parameters.values())), dense.x, rtol=1e-4, atol=1e-8)
    assert fit.on_bound == {"load__rate[0]": "lower"}
    least = np.linalg.svd(dense.jac / np.linalg.norm(dense.jac, axis=0), compute_uv=False)[-1]
    assert fit.collinearity == pytest.approx(1 / least, rel=1e-3)


def test_ten_times_the_lakes_take_about_as_many_runs_of_each(monkeypatch):
    runs, residuals = [], Objective.residuals

    def counted(self, samples, observed=None):
        runs[-1] += len(np.atleast_2d(samples))
        return residuals(self, samples, observed)

    monkeypatch.setattr(Objective, "residuals", counted)
    for count in (10, 100):
        runs.append(0)
        random = np.random.default_rng(0)
        values = exact(0.08, *random.uniform(0.2, 1.5, (2, count))) + random.normal(0, 0.05, (count, 15))
        sim, samples = lakes_and_samples(values)
        lp.bootstrap(lp.calibrate(sim, RANGES, samples, per_lake=OWN, starts=2, scheduler=1), 2, scheduler=1)
    assert runs[1] < 1.5 * runs[0]


@lp.process
class Root(Decay):
    level = lp.parameter("1", default=1.0)
    threshold = lp.parameter("1")

    def flux(self):
        return self.rate * np.sqrt(self.level - self.threshold) * self.source


@pytest.mark.parametrize("per_lake", [(), "decay__level"])
def test_a_lake_that_fails_at_the_start_is_still_fitted(per_lake):
    sim = two_layers([2.0] * 5, decay=Root.between("doc", lp.INORGANIC))
    sim = sim.set(decay__threshold=xr.DataArray([0, 1.5], {"lake": ["a", "b"]}))
    samples = sim.set(decay__level=2).run(outputs="doc")
    fit = lp.calibrate(sim, {"decay__level": (0, 4)}, samples, starts=2, per_lake=per_lake, scheduler=1)
    assert fit.scores["n"].iloc[-1] == 20
    assert_allclose(fit.parameters["decay__level"], 2, rtol=1e-6)
    with pytest.raises(lp.SolverError, match="in lake 'b'"):
        lp.calibrate(sim, {"decay__level": (0, 1.2)}, samples, per_lake=per_lake)


def test_each_lake_draws_its_own_residuals():
    errors = np.random.default_rng(0).normal(0, 1, (3, 15)) * np.array([[0.001], [0.5], [0.5]])
    errors[2, 3:] = np.nan
    sim, samples = lakes_and_samples(exact(0.1, [1, 1, 1], [4, 4, 4]) + errors)
    fit = lp.calibrate(sim, {"load__rate": (0, 2)}, samples, per_lake="load__rate", starts=1)
    with pytest.warns(lp.LakeprocWarning, match="1 of the 3 lakes"):
        spread = lp.bootstrap(fit, 60, scheduler=1)["load__rate"].std("sample")
    slopes = exact(0.1, [1], [0])
    assert_allclose(spread[:2], errors[:2].std(axis=1) / np.linalg.norm(slopes), rtol=0.3)


def test_a_lake_without_observations_is_named():
    sim, samples = lakes_and_samples(exact(0.1, [1, np.nan], [4, 4]))
    with pytest.warns(lp.LakeprocWarning, match=r"load__rate\[1\]"):
        fit = lp.calibrate(sim, "load__rate", samples, per_lake="load__rate", starts=1)
    assert_allclose(fit.parameters["load__rate"], [1, 0.1])
    with pytest.raises(lp.InputError, match="Lake 1"):
        lp.calibrate(
            {0: BOX, 1: BOX}, "load__rate", pd.DataFrame({"lake": [0], "date": "2001-01-05", "doc": 3})
        )
