"""The five lakes against the paper, an independent implementation, and the authors' program."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.presets import delany2023
from lakeproc.presets.delany2023 import paper

# From the independent implementation: RMSE of surface and deep oxygen, surface DOC and Secchi depth
ERRORS = {
    "mendota": (2.33, 1.97, 1.39, 2.33),
    "monona": (2.11, 1.76, 1.29, 1.98),
    "trout": (0.77, 1.69, 0.35, np.nan),
    "allequash": (1.85, 2.78, 0.58, 1.11),
    "sparkling": (0.83, 2.80, 0.54, 2.28),
}
PRODUCTION = dict(zip(ERRORS, (387, 432, 108, 87.2, 73.6), strict=True))
POOLS = {
    "DO": "oxygen",
    "DOCL": "doc_labile",
    "DOCR": "doc_recalcitrant",
    "POCL": "poc_labile",
    "POCR": "poc_recalcitrant",
}
LAYERS = {"epi": "epilimnion", "hypo": "hypolimnion"}
STATE = [*POOLS.values(), "secchi"]
each_lake = pytest.mark.parametrize("lake", ERRORS)


@pytest.fixture(scope="module")
def folder(data):
    return data / "delany2023"


@pytest.fixture(scope="module")
def sims(folder):
    return cache(lambda lake: delany2023.simulation(lake, folder))


@pytest.fixture(scope="module")
def runs(sims):
    return cache(lambda lake: sims(lake).run(engine="compiled"))


@pytest.fixture(scope="module")
def table(folder, sims):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paper, "simulation", lambda lake, data: sims(lake))  # to read the files only once
        return delany2023.reproduce(folder).sort_index()


def as_columns(result):
    columns = {
        f"{code}_{short}": result[pool].sel(layer=layer).values
        for code, pool in POOLS.items()
        for short, layer in LAYERS.items()
    }
    return pd.DataFrame(columns | {"secchi": result["secchi"].values})


def assert_close_in_rms(result, expected, oxygen, carbon, secchi):
    ours = as_columns(result)
    assert ours.drop(columns="secchi").isna().equals(expected[ours.columns[:-1]].isna())
    for name, gap in (((ours - expected[ours.columns]) ** 2).mean() ** 0.5).items():
        assert gap < (secchi if name == "secchi" else oxygen if name.startswith("DO_") else carbon), name


@each_lake
def test_daily_steps_match_the_independent_run(folder, sims, runs, lake):
    expected, result = pd.read_csv(folder / f"expected/daily_{lake}.csv.gz"), runs(lake)
    assert_allclose(sims(lake).forcing["thermocline_depth"], expected["z_t"], rtol=1e-5)
    # The reference has six digits, and its layer means of phosphorus come from a quadrature.
    for name, column in as_columns(result).items():
        assert_allclose(column, expected[name], rtol=0, atol=2e-4 if name == "secchi" else 1e-4, err_msg=name)


@each_lake
@pytest.mark.slow
def test_substeps_stay_near_the_daily_run(folder, sims, lake):
    result = sims(lake).run(step="15 min", engine="compiled")
    assert_close_in_rms(result, pd.read_csv(folder / f"expected/daily_{lake}.csv.gz"), 0.1, 0.05, 0.08)


@pytest.mark.slow
@pytest.mark.parametrize("lake", ["mendota", "sparkling"])
def test_twice_shaded_light_matches_the_authors_program(folder, lake):
    result = delany2023.simulation(lake, folder, light="twice_shaded").run(outputs=STATE)
    expected = pd.read_csv(folder / f"expected/authors_code_{lake}.csv.gz")
    assert_close_in_rms(result, expected, 0.2, 0.08, 0.2)


@pytest.mark.filterwarnings("ignore:The steps are too long")  # Those rates empty the labile POC in a day.
def test_the_2022_parameters_give_the_authors_saved_outflow(folder):
    old = pd.read_csv(folder / "mendota/config_2022.csv").iloc[0]
    sim = delany2023.simulation("mendota", folder, smoothing_days=1).set(
        production__slope=old["ip"],
        respiration_poc_labile__rate=old["resp_poc_l"],
        respiration_doc_labile__rate=old["resp_doc_l"],
        settling_poc_recalcitrant__velocity=old["k_pocr_epi"],
    )
    surface = sim.run().sel(layer="epilimnion")
    saved = pd.read_csv(folder / "monona/me_outflows.csv.gz", skip_blank_lines=False)[1:]
    flow = sim.forcing["outflow_discharge"].values[:-1]
    for pool, column, limit in (
        ("doc_recalcitrant", "doc_r_out", 0.05),
        ("poc_recalcitrant", "poc_r_out", 0.001),
    ):
        gap = surface[pool].values[:-1] - saved[column].to_numpy() / flow
        assert np.sqrt(np.mean(gap**2)) < limit


@each_lake
def test_observations_match_the_independent_layer_means(folder, sims, lake):
    expected = pd.read_csv(folder / "expected/layer_observations.csv.gz", parse_dates=["date"])
    expected = expected[(expected["lake"] == lake) & (expected["variable"] != "TP")]
    expected = expected.replace({"variable": {"DO": "oxygen", "DOC": "doc"}, "layer": LAYERS})
    expected = expected.set_index(["variable", "date", "layer"])["value"].sort_index()
    ours = sims(lake).observations.to_dataarray().to_series().dropna().sort_index()
    assert list(ours.index) == list(expected.index)
    # The reference integrates by 400 trapezoids, which is off by up to 3.3e-4; ours is exact.
    assert_allclose(ours, expected, rtol=0, atol=5e-4)


@each_lake
def test_yearly_tables_match_the_independent_run(folder, runs, lake):
    expected = pd.read_csv(folder / "expected/annual_budgets.csv", index_col=["lake", "year"]).loc[lake]
    ours = (
        delany2023.annual_budget(runs(lake)).iloc[:, :6].join(delany2023.hypolimnetic_respiration(runs(lake)))
    )
    assert list(ours.index) == list(expected.index)
    assert_allclose(ours, expected, rtol=2e-5)


@each_lake
def test_mass_is_conserved_and_no_pool_is_negative(runs, lake):
    for substance in ("carbon", "oxygen"):
        budget = lp.budget(runs(lake), substance=substance)
        assert abs(budget["residual"]) < 1e-9 * budget["production"]
    assert min(runs(lake)[pool].min() for pool in POOLS.values()) >= 0


@each_lake
def test_fit_production_and_sources_of_deep_respiration(table, lake):
    ours = table["computed"][lake]
    names = ["surface oxygen RMSE", "deep oxygen RMSE", "surface DOC RMSE", "Secchi RMSE"]
    assert_allclose(ours.reindex(names), ERRORS[lake], atol=0.1)
    assert ours["production"] == pytest.approx(PRODUCTION[lake], rel=0.03)
    assert (ours["net ecosystem production"] > 0) == (lake in ("mendota", "monona", "allequash"))
    poc, doc = ours["POC, % of deep respiration"], ours["DOC, % of deep respiration"]
    assert poc > 100 - poc - doc > doc


@pytest.mark.parametrize(
    ("case", "quantity", "published"),
    [
        ("allequash", "burial, % of inputs", 34.1),
        ("sparkling", "burial, % of inputs", 5.25),
        ("mean of mendota, monona, trout", "sediment, % of respiration", 14.1),
    ],
)
def test_budget_shares_are_met_and_marked_as_tuned(table, case, quantity, published):
    row = table.loc[case, quantity]
    assert row["published"] == published
    assert row["computed"] == pytest.approx(published, abs=2)
    assert "tuned" in row["note"]


def test_what_is_missed_or_absent_is_shown(table):
    assert "not reached" in table.loc[("mendota", "deep oxygen RMSE"), "note"]
    assert table.loc[("mendota", "deep oxygen RMSE, 2010-14"), "computed"] == pytest.approx(1.12, abs=0.1)
    assert "absent" in table.loc[("big_muskellunge", "production"), "note"]


@pytest.mark.parametrize(("lake", "onset"), [("mendota", "2005-06-28"), ("monona", "2005-06-14")])
def test_anoxia(folder, runs, lake, onset):
    years = delany2023.anoxia(runs(lake))
    assert abs(years.loc[2005, "onset"] - pd.Timestamp(onset)) <= pd.Timedelta(days=3)
    deep = pd.read_csv(folder / f"expected/daily_{lake}.csv.gz", index_col="date", parse_dates=True)[
        "DO_hypo"
    ]
    assert list(years["duration"]) == list((deep < 1).groupby(deep.index.year).sum())
    assert list(years["stratified_days"]) == list(deep.groupby(deep.index.year).count())


def test_a_year_without_anoxia_has_no_onset(runs):
    year = delany2023.anoxia(runs("sparkling")).loc[2005]
    assert pd.isna(year["onset"])
    assert year["duration"] == 0


def test_monona_receives_what_mendota_exports(runs):
    def grams(lake, term):
        return float(lp.budget(runs(lake))[term] * runs(lake)["lake__area"][0])

    assert grams("monona", "load") == pytest.approx(grams("mendota", "export"), rel=1e-12)


def test_a_shorter_run_keeps_the_range_of_phosphorus(folder, sims):
    sim = sims("mendota")
    result = sim.with_forcing(sim.forcing.sel(time="1995")).run()
    expected = pd.read_csv(folder / "expected/daily_mendota.csv.gz")["phi_epi"][:365]
    assert_allclose(result["production__phosphorus_factor"].sel(layer="epilimnion"), expected, atol=1e-5)


@pytest.mark.slow
def test_engines_agree(sims):
    sim = sims("monona").with_forcing(sims("monona").forcing.sel(time="2005"))
    compiled, stepwise = (sim.run(engine=engine) for engine in ("compiled", "xsimlab"))
    assert (compiled.attrs["engine"], stepwise.attrs["engine"]) == ("compiled", "xsimlab")
    assert set(compiled) == set(stepwise)
    for name in compiled:
        assert_allclose(compiled[name], stepwise[name], rtol=1e-9, atol=1e-14, err_msg=name)


def test_report(sims):
    budgets, years, sources, anoxia, fit = delany2023.report(sims("mendota"), engine="compiled").values()
    assert budgets.loc["production", "carbon"] == pytest.approx(387, rel=0.03)
    assert budgets.loc["production", "oxygen"] == pytest.approx(387 * 32 / 12, rel=0.03)
    assert len(years) == len(anoxia) == 20
    assert 56 < sources.loc["poc", "%"] < 69
    assert fit.loc[("oxygen", "hypolimnion"), "n"] == 197


@pytest.mark.parametrize(
    "table", [delany2023.annual_budget, delany2023.hypolimnetic_respiration, delany2023.anoxia]
)
def test_tables_refuse_a_partial_result_or_an_ensemble(runs, table):
    result = runs("mendota")
    for wrong, message in (
        (result.isel(time=slice(None, None, 2)), "every row"),
        (result[["doc"]], "Run without `outputs`"),
        (result.sel(layer="epilimnion"), "both layers"),
        (result.expand_dims(member=2), "ensemble over member"),
    ):
        with pytest.raises(lp.InputError, match=message):
            table(wrong)
