"""Origins beside the other features. The lake is linear, so an origin's part is a run with that origin alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from small_models import Constant, Decay, one_box, two_sources

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import delany2023

close = np.testing.assert_allclose
TERMS = ["load", "production", "mineralization", "burial", "export", "storage"]
ORIGINS = ["stream", "algae", "initial"]


@pytest.fixture(scope="module")
def sim():
    return two_sources().with_origins().with_age()


@pytest.fixture(scope="module")
def result(sim):
    return sim.run()


def stream_alone(sim):
    return sim.set(algae__rate=0, doc__initial=0)


def assert_same_terms(one, other):
    close(one[TERMS].to_array(), other[TERMS].to_array(), atol=1e-9)


@pytest.mark.parametrize("by", [None, "origin"])
@pytest.mark.parametrize(
    "select",
    [
        lambda r: r.sel(origin="stream"),
        lambda r: r.sel(origin="stream", drop=True),
        lambda r: r.sel(origin=["stream", "algae"]),
        lambda r: r.sel(origin=["stream", "algae"]).sum("origin", keep_attrs=True),
        lambda r: r.isel(origin=[0, 0, 1]),
    ],
)
def test_a_selection_of_origins_has_no_budget(result, select, by):
    with pytest.raises(lp.InputError, match="all 3 origins"):
        lp.budget(select(result), by=by)


def test_origins_may_be_reordered_or_dropped(result):
    assert_same_terms(lp.budget(result.drop_dims("origin")), lp.budget(two_sources().run()))
    reordered = lp.budget(result.sortby("origin"), by="origin")
    assert_same_terms(reordered.sel(origin="stream"), lp.budget(stream_alone(two_sources()).run()))


def test_scores_and_comparisons_are_those_of_the_plain_run(sim, result):
    samples = pd.DataFrame({"doc": [4.0, 9, 12]}, result.get_index("time")[[1, 4, 8]])
    pd.testing.assert_frame_equal(lp.score(result, samples), lp.score(two_sources().run(), samples))
    table = lp.compare({"plain": two_sources(), "traced": sim}, samples)
    assert list(table) == ["plain", "traced"]
    close(*table.drop("age (days)", level=0).to_numpy().T)
    assert table.loc["age (days)", "plain"].isna().all()
    with pytest.raises(lp.InputError, match="all 3 origins"):
        lp.compare({"stream": result.sel(origin="stream")})


def observed_shares(rate):
    share = stream_alone(two_sources()).set(stream__rate=rate).run()["doc"]
    share = share / two_sources().set(stream__rate=rate).run()["doc"]
    return pd.DataFrame({"doc__share": share.to_series(), "origin": "stream"}).iloc[2::2]


def test_observed_shares_are_scored_against_their_own_origin(result):
    samples = observed_shares(1)
    for each in (result, result.sel(origin="stream"), result.sel(origin=["algae", "stream"])):
        table = lp.score(each, samples)
        assert table["n"].tolist() == [4]
        assert table["rmse"].item() < 1e-12
    with pytest.raises(lp.InputError, match="does not say of which origin"):
        lp.score(result, samples.drop(columns="origin"))
    with pytest.raises(lp.InputError, match="origin"):
        lp.score(result.sel(origin="algae"), samples)


@pytest.mark.slow
def test_a_fit_to_the_pool_or_to_a_share_finds_the_load(sim):
    pool = two_sources().set(stream__rate=2.5).run()[["doc"]].reset_coords(drop=True)
    for samples in (pool, observed_shares(2.5)):
        fit = lp.calibrate(sim, {"stream__rate": (0.1, 10)}, samples, starts=1)
        close(fit.parameters["stream__rate"], 2.5, rtol=1e-4)


def test_a_sweep_over_values_has_a_budget_for_each_origin(sim):
    rates = {"decay__rate": [0.1, 0.2, 0.3]}
    swept = lp.sweep(sim, rates)
    assert lp.budget(swept)["load"].dims == ("decay__rate",)
    alone = lp.sweep(stream_alone(two_sources()), rates)
    assert_same_terms(lp.budget(swept, by="origin").sel(origin="stream"), lp.budget(alone))
    assert lp.compare({"swept": swept}).shape[1] == 3


@pytest.mark.parametrize("is_stored", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "processes",
    [
        {"algae": {"with": Constant.between(lp.INORGANIC, "doc"), "without": None}},
        {"decay": {"respired": Decay.between("doc", lp.INORGANIC), "lost": Decay.between("doc", lp.OUTFLOW)}},
        {"bed": {"with": lp.SedimentPool.of("carbon"), "without": None}},
    ],
)
def test_a_sweep_over_processes_gives_each_variant_its_own_origins(sim, processes, is_stored, tmp_path):
    swept = lp.sweep(sim, processes=processes, store=tmp_path / "store" if is_stored else None)
    ((key, choices),) = processes.items()
    for label, process in choices.items():
        others = sim.drop(key) if key in sim.model else sim
        own = (
            others
            if process is None
            else sim.swap(**{key: process})
            if key in sim.model
            else sim.add(**{key: process})
        )
        expected = lp.budget(own.run(), by="origin").drop_dims("process")
        found = lp.budget(swept, by="origin").sel({f"{key}_process": label})
        assert_same_terms(found.sel(origin=ORIGINS), expected.reindex(origin=ORIGINS, fill_value=0))
        close(found["burial_age"].sel(origin=expected["origin"]), expected["burial_age"])


def test_variants_that_are_traced_differently_are_refused(sim):
    with pytest.raises(lp.InputError, match="not traced alike"):
        lp.sweep(two_sources(), scenarios={"plain": lambda s: s, "traced": lambda s: s.with_origins()})


def test_scenarios_keep_their_own_groups(sim):
    grouped = {"new": ["stream", "algae"]}
    swept = lp.sweep(sim, scenarios={"apart": {}, "joined": lambda s: s.with_origins(grouped)})
    burial = lp.budget(swept, by="origin")["burial"]
    expected = lp.budget(two_sources().set(doc__initial=0).run())["burial"]
    close(burial.sel(scenario="joined", origin="new"), expected)
    close(burial.sel(scenario="apart", origin=["stream", "algae"]).sum(), expected)


def test_monte_carlo_gives_bands_for_each_origin(sim):
    rates = pd.DataFrame({"stream__rate": [0.5, 1, 2.5]})
    bands = lp.monte_carlo(sim, rates, quantiles=[0, 1], outputs=["doc", "doc__share"])
    assert set(bands["doc"].dims) == {"time", "quantile"}
    expected = observed_shares(2.5)["doc__share"]
    close(bands["doc__share"].sel(origin="stream", quantile=1, time=expected.index), expected)
    prior = {"decay__rate": stats.uniform(0.1, 0.1)}
    close(*(lp.monte_carlo(each, prior, 5)["doc"] for each in (sim, two_sources())))
    with pytest.raises(lp.InputError, match="Quantiles"):
        lp.budget(lp.monte_carlo(sim, prior, 5, outputs=list(sim.run())), by="origin")


def test_sensitivity_takes_budget_terms_and_shares(sim):
    ranges = {"stream__rate": (0.5, 2), "decay__rate": (0.1, 0.2)}
    xr.testing.assert_allclose(*(lp.sensitivity(each, ranges, "burial") for each in (sim, two_sources())))

    def mean_share(result):
        return result["doc__share"].mean("time")

    by_name, by_function = (lp.sensitivity(sim, ranges, each) for each in ("doc__share", mean_share))
    assert by_name["origin"].values.tolist() == ORIGINS
    xr.testing.assert_allclose(by_name, by_function)


@pytest.mark.parametrize("name", ["result.nc", "result.zarr", "store", "simulation.nc"])
def test_what_was_saved_keeps_its_origins(sim, name, tmp_path):
    sim, path = sim.set(decay__rate=[0.1, 0.2]), tmp_path / name
    if name == "store":
        sim.run(store=path)
    else:
        lp.save(sim if "simulation" in name else sim.run(), path)
    loaded = lp.load(path, [Constant, Decay]).run() if "simulation" in name else lp.load(path)
    xr.testing.assert_allclose(
        *(lp.budget(each, by="origin").sortby("process") for each in (loaded, sim.run()))
    )
    assert lp.score(loaded, observed_shares(1))["rmse"].tolist()[0] < 1e-12
    with pytest.raises(lp.InputError, match="all 3 origins"):
        lp.budget(loaded.isel(origin=0))


def test_a_table_holds_each_pool_once(result, tmp_path):
    lp.save(result, tmp_path / "result.csv")
    table = pd.read_csv(tmp_path / "result.csv")
    close(table["doc (g m-3)"], result["doc"])
    close(table["doc__share[stream] (1)"], result["doc__share"].sel(origin="stream"))
    lp.save(lp.budget(result, by="origin").drop_dims("process"), tmp_path / "budget.csv")
    assert pd.read_csv(tmp_path / "budget.csv")["origin"].tolist() == ORIGINS


def test_an_ensemble_may_be_called_origin_only_if_nothing_is_traced():
    sim = two_sources().set(decay__rate=xr.DataArray([0.1, 0.2], {"origin": ["north", "south"]}))
    assert list(lp.compare({"a": sim})) == ["a, origin=north", "a, origin=south"]
    assert len(lp.score(sim.run(), pd.DataFrame({"doc": [4.0]}, pd.to_datetime(["2001-01-03"])))) == 2
    with pytest.raises(lp.InputError, match="run over `origin`"):
        sim.with_origins().run()


def test_what_comes_from_an_upper_lake_has_the_origin_of_the_stream():
    lake = one_box(
        stream=p.StreamLoad.between(lp.CATCHMENT, "doc"),
        algae=Constant.between(lp.INORGANIC, "doc"),
        outflow=p.Outflow.between("doc", lp.OUTFLOW),
    )
    upper = lake.set(discharge="10 m3/day", outflow_discharge="10 m3/day", stream__concentration=2)
    traced = lake.with_origins().fed_by(upper.with_origins().with_age()).run()
    close(traced["doc"], lake.fed_by(upper).run()["doc"])
    terms = lp.budget(traced, by="origin").sel(origin="stream")
    close(terms[["load", "production"]].to_array(), [lp.budget(upper.run())["export"], 0])


@pytest.mark.slow
@pytest.mark.parametrize("lake", [p.MixedLake, p.WaterColumn])
def test_a_swapped_lake_is_still_traced(lake):
    sim = delany2023.example()
    sim = sim.with_forcing(sim.forcing.sel(time="2002-06"))
    traced = sim.with_origins({"land": lp.CATCHMENT}).swap(lake=lake).run()
    whole = lp.budget(sim.swap(lake=lake).run())
    terms = lp.budget(traced, by="origin")
    assert_same_terms(terms.sum("origin"), whole)
    close(terms["load"].sel(origin="land"), whole["load"])


def test_a_group_that_names_a_dropped_flux_is_empty(sim):
    terms = lp.budget(sim.with_origins({"lake": "algae"}).drop("algae").run(), by="origin")
    assert not terms[TERMS].sel(origin="lake").to_array().any()
    assert_same_terms(terms.sel(origin="stream"), lp.budget(stream_alone(two_sources()).run()))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["hanson2004", "hanson2014", "mccullough2018", "delany2023", "maavara2023", "column"]
)
def test_a_presets_own_tables_do_not_change(name):
    preset = getattr(lp.presets, name)
    plain, traced = (preset.report(s) for s in (preset.example(), preset.example().with_origins().with_age()))
    for title, table in plain.items():
        pd.testing.assert_frame_equal(traced[title], table, atol=1e-6)
