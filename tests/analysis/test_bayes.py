import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import lakeproc as lp
from tests.small_models import Constant, Decay, one_box

pytest.importorskip("emcee")
DAYS = np.arange(10)
SEEN = 4 + 2 * DAYS + np.array([0.3, -0.8, 0.5, 1.1, -0.4, -1.2, 0.2, 0.9, -0.6, 0.1])
PRIOR = {"load__rate": stats.norm(1.8, 0.1)}
SHORT = {"warmup": 100, "steps": 200, "walkers": 32, "seed": 1}


@pytest.fixture(scope="module")
def line():
    """DOC is 4 + rate × days: a linear regression."""
    sim = one_box(load=Constant.between(lp.CATCHMENT, "doc"))
    sim.observations = xr.Dataset({"doc": ("time", SEEN)}, sim.forcing.coords)
    return sim


@pytest.mark.slow
def test_a_known_error_gives_the_conjugate_normal_and_arviz_reads_it(line):
    posterior = lp.sample_posterior(line, PRIOR, error=2, **SHORT)
    precision = 1 / 0.1**2 + DAYS @ DAYS / 4
    mean = (1.8 / 0.1**2 + DAYS @ (SEEN - 4) / 4) / precision
    row = posterior.summary.loc["load__rate"]
    assert row["mean"] == pytest.approx(mean, abs=0.07 * precision**-0.5)
    assert row["sd"] == pytest.approx(precision**-0.5, rel=0.05)
    assert posterior.samples["load__rate"].attrs["prior"] == "norm(loc=1.8, scale=0.1)"
    summary = pytest.importorskip("arviz").summary(posterior.samples)
    assert float(summary.loc["load__rate", "mean"]) == pytest.approx(mean, abs=0.01)


def test_a_sampled_error_gives_students_t(line):
    flat = {"load__rate": stats.uniform(1, 2)}
    posterior = lp.sample_posterior(line, flat, error={"doc": stats.loguniform(0.05, 20)}, **SHORT)
    slope = DAYS @ (SEEN - 4) / (DAYS @ DAYS)
    squares = ((SEEN - 4 - slope * DAYS) ** 2).sum()
    exact, levels = stats.t(9, slope, np.sqrt(squares / 9 / (DAYS @ DAYS))), [0.1, 0.5, 0.9]
    assert_allclose(
        posterior.samples["load__rate"].quantile(levels), exact.ppf(levels), atol=0.15 * exact.std()
    )
    variance = posterior.samples["doc_error"] ** 2
    assert_allclose(variance.quantile(levels), stats.invgamma(4.5, scale=squares / 2).ppf(levels), rtol=0.1)
    bands = lp.monte_carlo(line, posterior.samples, quantiles=0.5, seed=1)
    assert_allclose(bands["doc"][0], 4 + slope * DAYS, rtol=0.005)


def test_a_hierarchy_of_normals_at_steady_state():
    lakes = {"lake": ["a", "b", "c"]}
    sim = one_box(load=Constant.between(lp.CATCHMENT, "doc"), decay=Decay.between("doc", lp.INORGANIC))
    sim = sim.set(decay__rate=xr.DataArray([1.0] * 3, lakes))
    priors = {"centre": stats.norm(10, 2), "load__rate": lp.Prior(stats.norm, "centre", 1, over="lake")}
    seen = xr.DataArray([11.0, 12, 15], lakes)
    observed = xr.Dataset({"doc": seen.sel(lake=["c", "a", "b"])})
    summary = lp.sample_posterior(sim, priors, observed, error=1, solver="steady state", **SHORT).summary
    centre = (10 / 4 + seen.values.sum() / 2) / (1 / 4 + 3 / 2)
    assert_allclose(summary["mean"], [centre, *(centre + seen.values) / 2], atol=0.1)
    assert_allclose(summary["sd"], np.sqrt([4 / 7, *[1 / 2 + 1 / 7] * 3]), rtol=0.08)


def test_unmixed_chains_are_warned_of_and_a_seed_repeats_on_two_threads(line):
    results = []
    for threads in (1, 2):
        options = SHORT | {"warmup": 0, "steps": 10, "scheduler": threads}
        with pytest.warns(lp.LakeprocWarning, match="not mixed"):
            results.append(lp.sample_posterior(line, PRIOR, error=0.01, **options))
    assert results[0].summary["r_hat"].max() > 1.05
    xr.testing.assert_identical(results[0].samples, results[1].samples)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": 0}, "positive number"),
        ({"error": {}}, "error of doc"),
        ({"error": {"dok": 1}}, "mean 'doc'"),
        ({"error": 1, "chains": 1}, "chains"),
        ({"error": 1, "walkers": 3}, "even number"),
        ({"error": 1, "start": {"load__rate": 2.0}}, "quantiles"),
    ],
)
def test_bad_input(line, options, message):
    with pytest.raises(lp.InputError, match=message):
        lp.sample_posterior(line, PRIOR, **options)
