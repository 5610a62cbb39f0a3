"""The paper's analyses, against its findings and against plain runs."""

import itertools

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.presets import delany2023

FITTED = {
    "production__slope": (0.015, 0.045),
    "sediment_respiration__rate": (0.05, 0.4),
    "respiration_doc_labile__rate": (0.015, 0.025),
}
OBSERVED = ["oxygen", "doc", "secchi"]


@pytest.fixture(scope="module")
def allequash(data):
    return delany2023.simulation("allequash", data / "delany2023")


@pytest.fixture(scope="module")
def summer():
    sim = delany2023.example()
    return sim.with_forcing(sim.forcing.sel(time=slice("2001-05-01", "2001-05-12")))


def squares(sim):
    """The paper's objective for a northern lake, written out with xarray."""
    seen = sim.observations.sel(time=slice("1995", "2009"))
    made = sim.run(outputs=OBSERVED, times=seen["time"].values)
    secchi = seen["secchi"].sel(layer="epilimnion").dropna("time")
    modelled = made["secchi"].sel(time=secchi["time"])
    modelled = modelled.sel(layer="epilimnion") if "layer" in modelled.dims else modelled
    smooth = secchi.rolling(time=15).mean() - modelled.rolling(time=15).mean()
    plain = sum(((seen[name] - made[name]) ** 2).sum(["time", "layer"]) for name in ("oxygen", "doc"))
    return plain + (smooth**2).sum("time")


@pytest.mark.slow
def test_the_refit_from_a_poor_start_beats_a_grid_and_meets_the_papers_errors(allequash):
    fit = delany2023.calibrate(
        allequash.set(production__slope=0.04, sediment_respiration__rate=0.3), starts=1
    )
    assert_allclose(fit.objective, squares(fit.simulation), rtol=1e-9)
    points = np.array(list(itertools.product(*(np.linspace(*ends, 3) for ends in FITTED.values()))))
    grid = allequash.set(**{k: xr.DataArray(v, dims="point") for k, v in zip(FITTED, points.T, strict=True)})
    assert fit.objective <= squares(grid).min()
    errors = fit.scores["rmse"].xs("validation")
    assert_allclose([errors["oxygen", "hypolimnion"], errors["doc", "epilimnion"]], [2.77, 0.70], atol=0.1)


def test_allequashs_production_declines_as_in_the_paper(allequash):
    found = delany2023.trends(allequash).loc["production"]
    annual = delany2023.annual_budget(allequash.run())["production"]
    slopes = [(b - a) / (j - i) for (i, a), (j, b) in itertools.combinations(annual.items(), 2)]
    assert_allclose([found["tau"], found["slope"]], [np.sign(slopes).mean(), np.median(slopes)])
    assert found["tau"] < 0
    assert found["p_value"] < 0.1


def test_a_trend_needs_whole_years(summer):
    with pytest.raises(lp.InputError, match="three whole years"):
        delany2023.trends(summer)


def test_bands_span_thirty_per_cent(summer):
    found = delany2023.bands(summer, outputs="sediment_respiration")["sediment_respiration"]
    # On the first day the flux is proportional to its rate.
    shares = found.isel(time=0, layer=0) / summer.run()["sediment_respiration"].isel(time=0, layer=0)
    assert 0.7 <= shares[0] < 0.73
    assert 1.27 < shares[-1] <= 1.3


def test_screening_finds_what_can_and_cannot_matter(summer):
    found = delany2023.screen(summer, samples=3)["mu"]
    assert found.sel(parameter="sediment_respiration__rate", quantity="deep oxygen") < 0
    assert found.sel(parameter="light_extinction__water", quantity="Secchi") < 0
    assert (found.sel(parameter="ice_cover__gas") == 0).all()
    assert_allclose(found["low"].sel(parameter="production__theta"), 1.084)


@pytest.mark.slow
def test_another_lake_is_fitted_whatever_its_years(summer):
    truth = summer.set(sediment_respiration__rate=0.2).run(outputs=OBSERVED)
    fit = delany2023.calibrate(summer, ["sediment_respiration__rate"], observations=truth[OBSERVED], starts=1)
    assert_allclose(fit.parameters["sediment_respiration__rate"], 0.2, rtol=1e-4)
