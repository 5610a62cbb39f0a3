"""Sweeps and comparisons against hand arithmetic and against each variant run alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from small_models import Constant, Decay, SecondOrder, days, one_box

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import delany2023


@lp.process
class WarmLoad(lp.Flux):
    rate = lp.parameter("g/m3/day", default=0.01)
    temperature = lp.needs("temperature", "degC")

    def flux(self):
        return self.rate * lp.magnitude(self.temperature, "degC")


@lp.process
class Broken(lp.Flux):
    rate = lp.parameter("1/day", default=0.1)

    def flux(self):
        return self.rate * self.source * np.sqrt(-lp.magnitude(self.source, "g/m3"))


OBSERVED = pd.DataFrame({"doc": [4.0, 3.0, 3.5]}, pd.to_datetime(["2001-01-02", "2001-01-05", "2001-01-09"]))
SCENARIOS = {
    "now": {},
    "warm": {"temperature": lambda t: t + 2},
    "half": {"load__rate": lambda rate: rate / 2},
}
LOSSES = {
    "first": Decay,
    "second": SecondOrder,
    "buried": Decay.between("doc", lp.SEDIMENT),
    "none": None,
}


def lake():
    """At 10 degC, given in Fahrenheit."""
    return one_box(
        forcing=days(10, temperature=(50, "degF")),
        load=WarmLoad.between(lp.CATCHMENT, "doc"),
        loss=Decay.between("doc", lp.INORGANIC),
    )


def assert_same_budget(found, alone, substance="carbon"):
    expected = lp.budget(alone, substance=substance)
    for term in expected.drop_vars("by_process"):
        assert_allclose(found[term], expected[term], atol=1e-8, err_msg=term)
    shares = expected["by_process"].reindex(process=found["process"], fill_value=0)
    assert_allclose(found["by_process"], shares, atol=1e-8)


def test_parameters_and_scenarios_run_as_one_ensemble_in_the_declared_units(monkeypatch):
    calls, run = [], lp.Simulation.run
    monkeypatch.setattr(lp.Simulation, "run", lambda sim, **options: calls.append(1) or run(sim, **options))
    result = lp.sweep(lake(), {"load__rate": [0.01, 0.03]}, SCENARIOS)
    load = lp.budget(result)["load"].transpose("load__rate", "scenario").sel(scenario=list(SCENARIOS))
    assert_allclose(load, np.outer([0.01, 0.03], [10, 12, 5]) * 5 * 365)
    assert len(calls) == 1


@pytest.mark.parametrize("stored", [False, True])
def test_each_variant_has_its_own_budget_and_score(stored, tmp_path):
    store = tmp_path / "sweep" if stored else None
    result = lp.sweep(lake(), {"loss__rate": [0.02, 0.05]}, SCENARIOS, {"loss": LOSSES}, store=store)
    assert (result["doc"].chunks is not None) == stored
    budgets, scores = lp.budget(result).compute(), lp.score(result, OBSERVED)["rmse"].reset_index()
    for label, process in LOSSES.items():
        alone = lake().drop("loss") if process is None else lake().swap(loss=process).set(loss__rate=0.05)
        alone = alone.set(temperature=12).run()
        assert_same_budget(budgets.sel(loss_process=label, scenario="warm", loss__rate=0.05), alone)
        row = scores.query("loss_process == @label and scenario == 'warm' and loss__rate == 0.05")
        assert_allclose(row["rmse"].item(), lp.score(alone, OBSERVED)["rmse"].item())


def test_a_pool_that_only_one_scenario_has():
    def with_poc(sim):
        return sim.add(poc=lp.Pool.of("carbon"), clumping=Decay.between("doc", "poc")).set(poc__initial=1)

    result = lp.sweep(lake(), scenarios={"without": None, "with": with_poc})
    assert result["poc"].sel(scenario="without").isnull().all()
    assert_same_budget(lp.budget(result).sel(scenario="without"), lake().run())
    assert_same_budget(lp.budget(result).sel(scenario="with"), with_poc(lake()).run())


def test_layered_variants_with_coupled_fluxes():
    sim = delany2023.example()
    sim = sim.with_forcing(sim.forcing.sel(time=slice("2001-04-25", "2001-05-20")))
    result = lp.sweep(
        sim,
        scenarios={"now": {}, "warm": {"temperature": lambda t: t + 2}},
        processes={"sediment_respiration": [p.SedimentRespiration, None]},
    ).sel(scenario="warm")
    warm = sim.with_forcing(temperature=(sim.forcing["temperature"] + 2).assign_attrs(units="degC"))
    for label, alone in {"SedimentRespiration": warm, "none": warm.drop("sediment_respiration")}.items():
        for substance in ("carbon", "oxygen"):
            found = lp.budget(result, substance=substance).sel(sediment_respiration_process=label)
            assert_same_budget(found, alone.run(), substance)


def test_forcing_as_a_scenario_and_outputs_that_a_variant_lacks():
    scenarios = {"cold": days(10, temperature=(4, "degC")), "now": lambda sim: sim}
    result = lp.sweep(lake(), None, scenarios, {"load": [WarmLoad, None]}, outputs="load")
    assert list(result) == ["load"]
    assert_allclose(result["load"].mean("time").transpose("load_process", ...), [[0.2, 0.5], [0, 0]])


def test_steady_states():
    result = lp.sweep(lake(), processes={"loss": [Decay, SecondOrder]}, method="steady state")
    assert_allclose(result["doc"], [1, 1])
    assert_allclose(lp.budget(result)["mineralization"], 0.1 * 5 * 365)


def test_a_simulation_without_times_gives_its_steady_state():
    sim = lp.Simulation(lake().model, parameters=lake().parameters | {"temperature": 10})
    assert_allclose(lp.sweep(sim, scenarios=SCENARIOS)["doc"], [1, 1.2, 0.5])
    assert_allclose(lp.compare({"now": sim}).loc["budget", "mineralization"], 0.1 * 5 * 365)


def test_a_variant_that_fails_leaves_the_others():
    with pytest.warns(lp.LakeprocWarning, match="Broken.*failed"):
        result = lp.sweep(lake(), processes={"loss": [Decay, Broken]})
    assert list(result["failed"].values) == [False, True]
    assert_allclose(lp.budget(result)["load"], [0.1 * 5 * 365, np.nan])


def test_a_store_resumes_the_same_sweep_only(tmp_path):
    first, again = (lp.sweep(lake(), processes={"loss": [Decay, None]}, store=tmp_path) for _ in range(2))
    xr.testing.assert_identical(first, again)
    for others, message in (([SecondOrder, None], "another model"), ([Decay], "no store of this sweep")):
        with pytest.raises(lp.InputError, match=message):
            lp.sweep(lake(), processes={"loss": others}, store=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "to sweep over"),
        ({"parameters": {"loss__rat": [1]}, "processes": {"loss": [Decay, None]}}, "loss__rate"),
        ({"scenarios": {"warm": {"temprature": lambda t: t + 2}}}, "Did you mean 'temperature'"),
        ({"scenarios": {"warm": 2}}, "scenario 'warm'"),
        ({"parameters": {"loss__rate": [1, 2]}, "scenarios": {"a": {"loss__rate": 1}}}, "also swept"),
        ({"scenarios": {"a": {}, "b": days(5, temperature=(4, "degC"))}}, "differ in 'time"),
        ({"processes": {"los": [None]}}, "Did you mean 'loss'"),
        ({"processes": {"loss": [Decay, Decay.between("doc", lp.SEDIMENT)]}}, "Label them"),
        ({"processes": {"loss": [Decay, None]}, "outputs": "dog"}, "No variant has"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(lp.LakeprocError, match=message):
        lp.sweep(lake(), **arguments)


def test_compare_tabulates_simulations_results_and_members():
    still = one_box()
    filling = still.add(load=Constant.between(lp.CATCHMENT, "doc"))
    variants = {"still": still.run(), "filling": filling, "swept": filling.set(load__rate=[0.2, 0.3])}
    table = lp.compare(variants, OBSERVED, period=slice("2001-01-01", "2001-01-06"))
    assert list(table) == ["still", "filling", "swept, load__rate=0.2", "swept, load__rate=0.3"]
    rates = np.array([0, 0.1, 0.2, 0.3])
    assert_allclose(table.loc["budget", "load"], rates * 5 * 365)
    assert_allclose(table.loc["doc", "bias"], 0.5 + 2.5 * rates)
    with pytest.raises(lp.InputError, match="by name"):
        lp.compare([still])


def test_a_sweep_records_each_variants_model():
    sim = one_box(loss=Decay.between("doc", lp.SEDIMENT))
    attrs = lp.sweep(sim, processes={"loss": [Decay, None]}).attrs
    assert ["loss" in attrs[f"model_of_variant_{i}"] for i in range(2)] == [True, False]
