import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.presets import hanson2014
from lakeproc.presets.hanson2014 import bayesian

NAMES = list(hanson2014.lakes().index)
WETLANDS = ["allequash", "big_muskellunge", "crystal_bog", "trout_bog"]
# Means and standard deviations from 240,000 sweeps of a Metropolis sampler written apart from this library
FIT = {
    "load": ((26.1, 8.8, 16.1, 4.55, 8.1, 47.2, 15.5), (2.8, 1.0, 6.9, 0.90, 1.4, 12.8, 1.6)),
    "export": ((20.4, 2.38, 8.6, 0.39, 1.66, 14.3, 5.4), (3.3, 0.77, 3.7, 0.22, 0.59, 3.0, 1.3)),
    "mineralization": ((3.8, 4.28, 5.0, 2.77, 4.27, 21.9, 6.69), (1.3, 0.58, 2.8, 0.56, 0.88, 8.4, 0.79)),
    "mineralization__rate": (
        1e-3 * np.array((1.19, 1.12, 1.24, 1.00, 0.81, 0.97, 0.97)),
        1e-3 * np.array((0.53, 0.38, 0.52, 0.39, 0.33, 0.37, 0.29)),
    ),
    "wetland_load__rate": ((1.78, 1.94, 0.43, 2.22), (1.37, 1.48, 0.38, 1.09)),
    "litter_load__rate": ((1.35,), (0.56,)),
}
CASES = dict.fromkeys(FIT, NAMES) | {"wetland_load__rate": WETLANDS, "litter_load__rate": ["all"]}
SHORT = {"warmup": 300, "steps": 500, "seed": 1}


@pytest.fixture(scope="module")
def fits():
    """The table of `reproduce`, and the fits behind it, so that they are made once."""
    pytest.importorskip("emcee")
    made, fit = {}, bayesian.fit
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bayesian, "fit", lambda doc, **options: made.setdefault(doc, fit(doc, **options)))
        return hanson2014.reproduce(bayesian=True, **SHORT).sort_index(), made


def assert_is_the_fit(name, means, deviations):
    expected, spread = map(np.array, FIT[name])
    assert (abs(np.asarray(means) - expected) < 0.3 * spread).all(), name
    assert_allclose(deviations, spread, rtol=0.25, err_msg=name)


@pytest.mark.slow
def test_the_fit_beside_table_4(fits):
    table, distances = fits[0], []
    for name, cases in CASES.items():
        mean, sd = (table.xs(f"{name}, posterior {each}", level=1).loc[cases] for each in ("mean", "SD"))
        assert_is_the_fit(name, mean["computed"], sd["computed"])
        distances += list((mean["computed"] - mean["published"]) / sd["published"])
    assert len(distances) == 33
    assert len(fits[1][10].summary) == 30
    assert np.sqrt(np.mean(np.square(distances))) <= 0.75
    assert np.abs(distances).max() <= 1.75
    assert table.loc[("all", "mean mineralization__rate"), "computed"] == pytest.approx(1.04e-3, abs=1e-4)
    assert table.loc[("all", "greatest R-hat"), "computed"] < 1.1


@pytest.mark.slow
def test_the_groundwater_scan(fits, monkeypatch):
    monkeypatch.setattr(bayesian, "fit", fits[1].get)
    scan = hanson2014.groundwater_scan()
    assert_allclose(scan["r_squared"], (0.96, 0.96, 0.89, 0.76, 0.62), atol=0.04)
    assert scan.loc[40, "litter_cv"] > scan.loc[10, "litter_cv"]
    assert_allclose(scan.loc[[10, 40], "allequash_load"], (26, 67), rtol=0.1)
    rise = fits[0].loc[("all", "rise in mean load, groundwater DOC 10 to 40"), "computed"]
    assert rise == pytest.approx(12.5, rel=0.1)


@pytest.mark.slow
def test_the_fit_from_poor_starting_values():
    pytest.importorskip("emcee")
    start = dict.fromkeys(hanson2014.priors(), 0.99) | {"mineralization__rate": 0.01}
    posterior = hanson2014.fit(start=start, warmup=800, steps=800, seed=2)
    assert posterior.summary["r_hat"].max() < 1.1
    for name, cases in CASES.items():
        draws = posterior.samples[name].sel({} if cases == ["all"] else {"lake": cases})
        assert_is_the_fit(name, draws.mean(("chain", "draw")), draws.std(("chain", "draw")))


@pytest.mark.parametrize("months", [range(12), range(4, 10)])
def test_the_annual_cycle(months):
    years = (np.arange(240) + 0.5) / 12
    doc = pd.Series(3 + 0.3 * np.cos(2 * np.pi * (years - 0.5)) + 0.1 * np.sin(2 * np.pi * years / 5), years)
    cycle = hanson2014.annual_cycle(doc.where(np.isin(np.arange(240) % 12, months)))
    assert_allclose([cycle["mean"], cycle["amplitude"]], [3, 0.3], rtol=0, atol=1e-9)


def test_the_annual_cycle_over_dates():
    dates = pd.date_range("2001-01-01", "2003-08-01", freq="14D")
    doc = pd.Series(3 + 0.3 * np.sin(2 * np.pi * dates.day_of_year / 365), dates)
    assert_allclose(hanson2014.annual_cycle(doc)["filtered"], 3)
    with pytest.raises(lp.InputError, match="times of year"):
        hanson2014.annual_cycle(doc.reset_index(drop=True))


def test_the_load_surface():
    surface = hanson2014.load_surface()
    losses = 1 / surface["chemical_residence_time"] + 1.5 * 0.365 * 1.07 ** (10.6 - 20)
    assert_allclose(surface, surface["areal_doc"] * losses)
