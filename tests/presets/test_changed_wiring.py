"""The presets' own tables after add, drop and swap."""

import numpy as np
import pytest
from small_models import Constant, Decay

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import delany2023, hanson2004, hanson2014, maavara2023, mccullough2018

HARVEST = lp.Boundary("fishery", loss="harvest")
DIC = lp.Pool.of("carbon", instead_of=lp.INORGANIC)


def total(result, *keys):
    """Over all the days and layers, in g/m2."""
    return sum(float(result[key].sum()) for key in keys)


def one_year(sim):
    return sim.with_forcing(sim.forcing.isel(time=slice(365)))


@pytest.fixture(scope="module")
def delany():
    sim = one_year(delany2023.example()).add(
        photo=Decay.between("doc_recalcitrant", lp.INORGANIC),
        rain=Constant.between(lp.CATCHMENT, "doc_labile"),
        fishing=Decay.between("poc_labile", HARVEST),
        resuspension=Constant.between(lp.SEDIMENT, "poc_labile"),
    )
    return sim.drop("exudation").set(photo__rate=1e-3, rain__rate=0.01, resuspension__rate=1e-3)


def test_delanys_tables(delany):
    report = delany2023.report(delany)
    result, budget = report.result, lp.budget(report.result)
    year = delany2023.annual_budget(result).sum()
    for term in ("production", "load", "burial", "export", "harvest"):
        assert year[term] == pytest.approx(float(budget[term]))
    assert year["net_ecosystem_production"] == pytest.approx(float(budget.production - budget.mineralization))
    assert year["burial"] == pytest.approx(year["deposition"] - total(result, "sediment_respiration"))
    deep = total(
        result.sel(layer="hypolimnion"), "photo", "respiration_doc_labile", "respiration_doc_recalcitrant"
    )
    assert delany2023.hypolimnetic_respiration(result)["doc"].sum() == pytest.approx(deep)
    # Keeping track of inorganic carbon changes nothing organic.
    tracked = (
        delany.add(dic=DIC, dic_outflow=p.Outflow.between("dic", lp.OUTFLOW)).set(dic__initial=100).run()
    )
    np.testing.assert_allclose(delany2023.annual_budget(tracked).sum()[year.index], year, rtol=1e-6)


@pytest.mark.slow
def test_delanys_report_of_a_mixed_lake():
    report = delany2023.report(one_year(delany2023.example()).swap(lake=p.MixedLake))
    budgets, years = report.values()
    assert years["burial"].sum() == pytest.approx(budgets.loc["burial", "carbon"])


def test_hanson2004s_year():
    sim = hanson2004.example().drop("exudation", "rain_doc_load")
    sim.spin_up = 0
    result = (
        sim.add(
            photo=Decay.between("doc", "dic"),
            litter=Constant.between(lp.CATCHMENT, "dead_poc"),
            plants=Constant.between("dic", "dead_poc"),
            fishing=Decay.between("living_poc", HARVEST),
        )
        .set(photo__rate=1e-3, litter__rate=1e-3, plants__rate=1e-3)
        .run()
    )
    year = hanson2004.annual(result)
    respired = total(result, "doc_respiration", "poc_respiration", "sediment_respiration", "photo")
    assert year["net_ecosystem_production"] == pytest.approx(
        total(result, "algal_growth", "plants") - respired
    )
    assert year["organic_load"] == pytest.approx(total(result, "catchment_load", "poc_load", "litter"))
    # Algae respire 80 % of what they fix.
    assert year["gross_production"] == pytest.approx(
        5 * total(result, "algal_growth") + total(result, "plants")
    )
    assert year["harvest"] == pytest.approx(total(result, "fishing"))
    assert abs(year["production_withheld"]) < 1e-12


@pytest.mark.slow
def test_hanson2004s_year_in_a_mixed_lake_without_algae():
    sim = hanson2004.example().drop("exudation", "algal_growth", "production")
    sim.spin_up = 0
    result = sim.swap(lake=p.MixedLake).run()
    year = hanson2004.annual(result)
    assert year["gross_production"] == 0
    assert year["respiration"] == pytest.approx(
        total(result, "doc_respiration", "poc_respiration", "sediment_respiration")
    )


def test_hanson2014s_budget_adds_up():
    sim = hanson2014.example().add(
        algae=Constant.between(lp.INORGANIC, "doc"), fishing=Decay.between("doc", HARVEST)
    )
    (table,) = hanson2014.report(sim.set(algae__rate=1e-3, fishing__rate=1e-4)).values()
    lake = table.xs("model", axis=1, level=1).iloc[0]
    assert lake["production"] == pytest.approx(1e-3 * 14.6 * 365)
    assert lake["load"] + lake["production"] == pytest.approx(
        lake[["mineralization", "burial", "export", "harvest"]].sum()
    )


@pytest.mark.slow
def test_mcculloughs_budget_and_sensitivity():
    sim = one_year(mccullough2018.example()).drop("respiration_autochthonous")
    sim = sim.add(dic=DIC, fishing=Decay.between("doc_autochthonous", HARVEST)).set(dic__initial=100)
    report = mccullough2018.report(sim)
    mean = next(iter(report.values()))["mean"]
    assert mean["production"] == pytest.approx(total(report.result, "exudation", "algal_growth"))
    losses = mean[["mineralization", "burial", "export", "harvest", "storage"]].sum()
    assert mean["load"] + mean["production"] == pytest.approx(losses)
    assert mccullough2018.sensitivity(sim).sizes["parameter"] == 3


def test_maavaras_budget_and_shares_add_up():
    sim = maavara2023.simulation(maavara2023.synthetic_network(30), flows="Q50", months=8)
    sim = sim.add(bacteria=Decay.between("doc", lp.INORGANIC), flocculation=Decay.between("doc", lp.SEDIMENT))
    budget, shares = (table.iloc[0] for table in maavara2023.report(sim).values())
    assert shares.sum() == pytest.approx(100)
    assert shares["river_bacteria"] > 0
    losses = budget[["mineralization", "withdrawn", "export", "burial"]].sum()
    assert budget["load"] + budget["production"] == pytest.approx(losses)
