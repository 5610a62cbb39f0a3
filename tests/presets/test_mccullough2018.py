"""The three lakes with data, against the paper's tables and the authors' saved runs."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.presets import mccullough2018
from lakeproc.presets.mccullough2018.paper import annual_budget, pooled_fit

TERMS = ["load", "production", "mineralization", "burial", "export"]
# Trout's and Monona's budgets are Table 5's; the rest is worked out from the saved runs.
LAKES = {
    "Trout": {
        "span": ("2004-05-21", 3465),
        "mean": (13.35, 28.17, 37.45, 1.19, 3.95),
        "sd": (2.68, 4.59, 5.98, 0.18, 0.88),
        "n": [96, 348],
        "pooled": (0.796, 0.944, 0.952),
        "doc": (0.449, -0.12),
        "poc": 0.29,
    },
    "Monona": {
        "span": ("2005-07-05", 2926),
        "mean": (64.74, 54.23, 16.76, 43.81, 59.95),
        "sd": (24.16, 18.05, 1.99, 12.85, 20.58),
        "n": [61, 118],
        "pooled": (1.464, 0.778, 0.698),
        "doc": (0.619, 0.28),
        "poc": 0.1,
    },
    "Vanern": {
        "span": ("2001-04-25", 4557),
        "mean": (32.22, 26.13, 25.44, 19.88, 12.27),
        "sd": (5.81, 4.61, 1.89, 3.14, 2.51),
        "n": [64, 58],
        "pooled": (0.726, 0.967, 0.965),
        "doc": (0.288, 0.20),
        "poc": 0.4,
    },
}
# (POC structure, method, start): the largest daily gaps from the saved run in DOC and oxygen, g m-3
GAPS = {
    ("routed", "euler", "empty"): (1e-6, 1e-4),
    ("routed", "ssprk3", "empty"): (0.004, 0.09),
    ("pools", "euler", "empty"): (0.015, 0.004),
    ("pools", "euler", "measured"): (0.06, 0.015),
    ("pools", "ssprk3", "empty"): (0.015, 0.09),
    ("pools", "ssprk3", "measured"): (0.06, 0.09),
}
every_lake = pytest.mark.parametrize("lake", LAKES)
every_scheme = pytest.mark.parametrize("scheme", GAPS, ids="-".join)


@functools.cache
def simulation(data, lake, poc):
    return mccullough2018.simulation(lake, data / "mccullough2018", poc=poc)


@functools.cache
def run(data, lake, poc, method, start):
    sim = simulation(data, lake, poc)
    if start == "measured":
        measured = LAKES[lake]["poc"]
        sim = sim.set(poc_allochthonous__initial=0.8 * measured, poc_autochthonous__initial=0.2 * measured)
    return sim.run(method, "3 h" if method == "ssprk3" else None, "compiled")


@functools.cache
def saved(data, lake, what):
    return pd.read_csv(data / "mccullough2018" / lake / f"{lake}_{what}_Results.csv.gz")


def assert_near_saved(result, data, lake, doc_gap, oxygen_gap):
    rows = result.sizes["time"]
    assert_allclose(result["doc"], saved(data, lake, "DOC")["DOCtotal_conc_gm3"][:rows], 0, doc_gap)
    assert_allclose(result["oxygen"], saved(data, lake, "DO")["Oxygen_conc"][:rows], 0, oxygen_gap)


def assert_closes(result):
    budget = lp.budget(result)
    gains = budget["load"] + budget["production"]
    losses = budget["mineralization"] + budget["burial"] + budget["export"]
    assert abs(gains - losses - budget["storage"]) < 1e-10 * gains


@every_lake
def test_the_span_of_the_run(data, lake):
    first, days = LAKES[lake]["span"]
    time = simulation(data, lake, "pools").forcing.get_index("time")
    assert list(time) == list(pd.date_range(first, periods=days))


@every_lake
@every_scheme
def test_annual_budget(data, lake, scheme):
    result = run(data, lake, *scheme)
    budget = annual_budget(result).loc[TERMS]
    assert_allclose(budget["mean"], LAKES[lake]["mean"], rtol=0, atol=0.03)
    assert_allclose(budget["sd"], LAKES[lake]["sd"], rtol=0, atol=0.03)
    assert_closes(result)


@every_lake
@every_scheme
def test_fit(data, lake, scheme):
    result, observations = run(data, lake, *scheme), simulation(data, lake, scheme[0]).observations
    expected, score, pooled = LAKES[lake], lp.score(result, observations), pooled_fit(result, observations)
    assert list(score.loc[["doc", "oxygen"], "n"]) == expected["n"]
    statistics = [pooled[f"pooled {name}"] for name in ("RMSE", "NSE", "NSE*")]
    assert_allclose(statistics, expected["pooled"], rtol=0, atol=0.005)
    assert score.loc["doc", "rmse"] == pytest.approx(expected["doc"][0], abs=0.005)
    assert score.loc["doc", "nse"] == pytest.approx(expected["doc"][1], abs=0.02)


@every_lake
@every_scheme
def test_daily_concentrations(data, lake, scheme):
    assert_near_saved(run(data, lake, *scheme), data, lake, *GAPS[scheme])


@every_lake
def test_daily_fluxes_of_the_authors_scheme(data, lake):
    result = run(data, lake, "routed", "euler", "empty")

    def both(flux):
        return [f"{flux}_allochthonous", f"{flux}_autochthonous"]

    columns = {
        ("DOC", "NPPin"): ["exudation"],
        ("DOC", "FlowIn"): ["stream_load", "groundwater_load", "rain_load", "wetland_load"],
        ("DOC", "FlowOut"): both("doc_outflow"),
        ("DOC", "respOut"): both("respiration"),
        ("DOC", "leachIn"): both("leaching"),
        ("POC", "NPPin"): ["algal_growth"],
        ("POC", "FlowIn"): ["litter_load", "stream_poc", "wetland_poc"],
        ("POC", "FlowOut"): both("poc_outflow"),
        ("POC", "sedOut"): both("burial"),
    }
    for (what, name), keys in columns.items():
        ours = 365 * sum(result[key] for key in keys)
        assert_allclose(ours, saved(data, lake, what)[f"{name}_gm2y"], 0, 1e-4, err_msg=f"{what} {name}")


@pytest.mark.parametrize("poc", ["pools", "routed"])
def test_scipys_solver_agrees_over_a_summer(data, poc):
    sim = simulation(data, "Trout", poc)
    result = sim.with_forcing(sim.forcing.isel(time=slice(120))).run("solve_ivp")
    assert_near_saved(result, data, "Trout", *GAPS[poc, "ssprk3", "empty"])
    stepped = run(data, "Trout", poc, "ssprk3", "empty").isel(time=slice(120))
    for pool in ("doc", "oxygen"):
        assert_allclose(result[pool], stepped[pool], rtol=0, atol=1e-4)
    assert_closes(result)


@pytest.fixture(scope="module")
def reproduced(data):
    return mccullough2018.reproduce(data / "mccullough2018").sort_index()


def test_the_papers_vanern_comes_from_the_earlier_fit(reproduced):
    table = reproduced.loc["vanern"]
    assert_allclose(table.loc[TERMS, "computed"], (32.22, 26.13, 29.26, 19.88, 10.12), rtol=0, atol=0.03)
    assert_allclose(table.loc[TERMS[:4], "computed"], (32.25, 26.08, 29.20, 19.85), rtol=0.003)
    assert_allclose(table.loc[["pooled RMSE", "pooled NSE*"], "computed"], (0.870, 0.956), rtol=0, atol=0.005)
    assert table.loc["export", "published"] == 12.12
    assert "misprint" in table.loc["export", "note"]


@pytest.mark.parametrize("lake", ["Trout", "Monona"])
def test_reproduce_matches_tables_4_and_5(reproduced, lake):
    table = reproduced.loc[lake.lower()]
    assert tuple(table.loc[TERMS, "published"]) == LAKES[lake]["mean"]
    published = table.dropna(subset="published")
    assert len(published) == 12
    assert_allclose(published["computed"], published["published"], rtol=0, atol=0.03)


def test_reproduce_says_which_lakes_it_could_not_run(reproduced, tmp_path):
    absent = reproduced.loc[["toolik", "harp"]]
    assert absent["computed"].isna().all()
    assert absent["note"].str.contains("not run").all()
    with pytest.raises(lp.InputError, match="Found no folder"):
        mccullough2018.reproduce(tmp_path)


def test_table_4s_parameters_do_not_give_table_5(data):
    result = mccullough2018.simulation("trout", data / "mccullough2018", fit="table4").run()
    assert annual_budget(result).loc["burial", "mean"] == pytest.approx(17.5, abs=0.05)


@pytest.mark.parametrize("poc", ["pools", "routed"])
def test_the_example_needs_no_data(poc):
    result = mccullough2018.example(poc=poc).run()
    assert result.attrs["forcing"] == "synthetic"
    assert ("poc" in result) == (poc == "pools")
    assert np.all((result["doc"] > 2) & (result["doc"] < 5))  # Trout's measured mean is 3
    assert_closes(result)
