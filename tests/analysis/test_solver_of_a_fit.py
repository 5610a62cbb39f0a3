"""A fit or an experiment has one solver, and fixed steps that mislead it are replaced or warned of."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from small_models import Constant, Decay, one_box

import lakeproc as lp

TOO_LONG = "steps are too long .*solver='adaptive'"


def flushed(method=None, rate=3.0):
    """From 4 g/m3 it relaxes to 2 at the given rate."""
    fluxes = {"load": Constant.between(lp.CATCHMENT, "doc"), "loss": Decay.between("doc", lp.OUTFLOW)}
    sim = one_box(8, method=method, **fluxes).set(load__rate=2 * rate, loss__rate=rate)
    exact = 2 + 2 * np.exp(-rate * np.arange(8)) + 1e-3 * (-1) ** np.arange(8)
    return sim, xr.Dataset({"doc": ("time", exact)}, {"time": sim.forcing["time"]})


@pytest.mark.slow
def test_a_fit_finds_a_rate_that_daily_steps_cannot_follow():
    sim, observed = flushed()
    fit = lp.calibrate(sim.set(loss__rate=0.01), {"loss__rate": (0.01, 10)}, observed, starts=1, scheduler=1)
    assert fit.parameters["loss__rate"] == pytest.approx(3, rel=2e-3)
    assert fit.simulation.method == "adaptive"
    assert sim.method is None


def test_fits_with_eulers_steps_warn():
    sim, observed = flushed("euler", 0.8)
    with pytest.warns(lp.LakeprocWarning, match=TOO_LONG):
        fit = lp.calibrate(sim, {"load__rate": (0, 10)}, observed, starts=1, scheduler=1)
    with pytest.warns(lp.LakeprocWarning, match=TOO_LONG):
        lp.bootstrap(fit, 3, scheduler=1)
    with pytest.warns(lp.LakeprocWarning, match=TOO_LONG):
        lp.sensitivity(sim, {"load__rate": (0, 10)}, "doc")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The chains have not mixed")
def test_a_posterior_goes_adaptive_or_warns():
    options = {"error": 0.01, "steps": 40, "warmup": 60, "chains": 2}
    sim, observed = flushed()
    found = lp.sample_posterior(sim, {"load__rate": stats.uniform(0, 10)}, observed, **options)
    assert found.summary.loc["load__rate", "mean"] == pytest.approx(
        6, rel=0.03
    )  # Euler's steps would give 2.
    with pytest.warns(lp.LakeprocWarning, match=TOO_LONG):
        lp.sample_posterior(sim, {"load__rate": stats.uniform(0, 10)}, observed, solver="euler", **options)


def test_no_sample_of_a_sensitivity_keeps_fixed_steps_if_one_cannot(monkeypatch):
    monkeypatch.setattr("lakeproc.analysis.experiments.responses.PIECE_BYTES", 1)
    sim = one_box(30, method=None, loss=Decay.between("doc", lp.OUTFLOW)).set(loss__rate=0.05)
    found = lp.sensitivity(sim, {"loss__rate": (0.04, 0.5)}, "doc")
    assert found["at_low"].item() == pytest.approx(4 * np.exp(-0.04 * np.arange(30)).mean(), rel=1e-3)


def test_variants_are_compared_with_one_solver():
    sim = one_box(30, method=None, loss=Decay.between("doc", lp.OUTFLOW)).set(loss__rate=0.04)
    swept = lp.sweep(sim, processes={"fast": [None, Decay.between("doc", lp.INORGANIC)]})
    np.testing.assert_allclose(
        swept["doc"].sel(fast_process="none"), 4 * np.exp(-0.04 * np.arange(30)), rtol=1e-3
    )
    table = lp.compare({"slow": sim, "fast": sim.set(loss__rate=1)})
    assert table.loc[("budget", "export"), "slow"] == pytest.approx(
        20 * (1 - np.exp(-1.2)) * 365 / 30, rel=1e-3
    )
