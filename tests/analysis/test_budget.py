import pytest
from small_models import Areal, Constant, Decay, days, one_box

import lakeproc as lp

FISHERY = lp.Boundary("fishery", loss="harvest")


@pytest.fixture(scope="module")
def result():
    return one_box(
        4,
        oxygen=lp.Pool.of("oxygen"),
        load=Constant.between(lp.CATCHMENT, "doc"),
        growth=Constant.between(lp.INORGANIC, "doc").producing("oxygen", 2),
        invasion=Constant.between(lp.ATMOSPHERE, "doc"),
        catch=Decay.between("doc", FISHERY),
    ).run()


def test_terms_by_hand(result):
    budget = lp.budget(result, slice("2001-01-01", "2001-01-02"))  # doc goes 4, 3.9, 3.81 in 5 m of water
    daily = {
        "load": 0.5,
        "production": 0.5,
        "evasion": -0.5,
        "harvest": 1.975,
        "storage": -0.475,
        "burial": 0,
    }
    assert {term: float(budget[term]) / 365 for term in daily} == pytest.approx(daily)
    assert budget["by_process"].sel(process="catch") == pytest.approx(1.975 * 365)
    assert budget["residual"] == pytest.approx(0, abs=1e-10)


def test_each_substance_has_its_own(result):
    budget = lp.budget(result, substance="oxygen")
    assert (budget["production"], budget["storage"], budget["load"]) == pytest.approx((365, 365, 0))
    with pytest.raises(lp.InputError, match="Did you mean 'oxygen'"):
        lp.budget(result, substance="oxigen")


def test_storage_comes_from_the_states(result):
    tampered = result.copy(deep=True)
    tampered["doc"].values[0] += 1
    assert lp.budget(tampered)["residual"] == pytest.approx(5 * 365 / 4)


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        (lambda result: result.drop_vars("catch"), "needs catch"),
        (lambda result: result.isel(time=[0, 2, 3]), "every row"),
        (lambda result: result["doc"], "whole Dataset"),
        (lambda result: result.isel(time=[0, 1]), "choose the times with `period`"),
    ],
)
def test_an_incomplete_result_is_refused(result, cut, message):
    with pytest.raises(lp.InputError, match=message):
        lp.budget(cut(result))


def test_a_lake_that_shrinks_is_balanced_in_grams():
    sim = one_box(3, load=Areal.between(lp.CATCHMENT, "doc"), out=Decay.between("doc", lp.OUTFLOW))
    budget = lp.budget(sim.set(lake__area=days(3, area=([3, 2, 1], "ha"))["area"]).run())
    # It holds 600, 570, 533 and at last 489.7 kg, and gains 30, 20 and 10 kg. A kg is 1/60 g/m2/day.
    kilograms = {"load": 60, "export": 170.3, "storage": -110.3, "residual": 0}
    assert {term: float(budget[term]) / 365 * 60 for term in kilograms} == pytest.approx(kilograms, abs=1e-9)


def test_a_model_without_fluxes_has_a_budget_of_zeros():
    budget = lp.budget(one_box(3).run())
    assert budget.sizes["process"] == 0
    assert {float(term) for term in budget.drop_dims("process").values()} == {0}
