"""The budgets of random lakes close, as a whole and in their parts."""

from crossing.building import run
from crossing.checks import EXPECTED_WARNINGS, assert_close, grams, seeded
from crossing.lakes import ROUNDING, draw
from crossing.shapes import geometries

import lakeproc as lp

pytestmark = EXPECTED_WARNINGS


def periods(result):
    """The whole run, and its second row to its last but one."""
    times = result["time"].values
    return None, slice(times[1], max(times[1], times[-2]))


def assert_closes(budget, whole):
    size = sum(abs(whole[term]) for term in ("load", "production", "mineralization", "export", "storage"))
    assert (abs(budget["residual"]) <= 1e-10 * size).all(), budget["residual"].values


@seeded(10)
def test_budgets_close_and_no_pool_is_negative(seed):
    lake = draw(seed)
    result = run(lake)
    for pool in lake.pools:
        assert result[pool].min() >= 0
        assert result[f"{pool}__final"].min() >= 0
    for substance in lake.substances:
        for period in periods(result):
            budget = lp.budget(result, period, substance)
            assert_closes(budget, budget)


@seeded(2)
def test_a_budget_is_grams_over_the_mean_area(seed):
    lake = draw(seed, geometry=["box", "cylinder"], varying=True, varying_area=True, count=6)
    result = run(lake)
    area_days = (lake.values["lake__area"].values * lake.lengths).sum()
    assert_close(lp.budget(result)["production"], 365 * grams(result, "production") / area_days, ROUNDING)


@seeded(6)
def test_the_budget_of_each_layer_closes_and_they_add_up(seed):
    lake = draw(seed, geometry=geometries("layers"))
    result = run(lake)
    for substance in lake.substances:
        for period in periods(result):
            whole, parts = (lp.budget(result, period, substance, by=by) for by in (None, "layer"))
            bed = ["bed"] * (lake.bed and substance == "carbon")
            assert parts["layer"].values.tolist() == ["epilimnion", "hypolimnion", *bed]
            assert_closes(parts, whole)
            size = abs(whole["load"])
            for term in {*whole.data_vars, "transfer"} - {"by_process"}:
                gap = parts[term].sum("layer", skipna=False) - whole.get(term, 0)
                assert (abs(gap) <= 1e-10 * size).all(), term


@seeded(4)
def test_the_budget_of_each_cell_closes_and_they_add_up(seed):
    falling = {} if seed[1] else {"bed": True, "sorption": True}  # which takes mass past the cells below
    lake = draw(seed, geometry="column", method="euler" if seed[1] % 4 < 3 else "adaptive", **falling)
    result = run(lake)
    for substance in lake.substances:
        for period in periods(result):
            whole, parts = (lp.budget(result, period, substance, by=by) for by in (None, "depth"))
            assert_closes(parts, whole)
            for term in {*whole.data_vars, "transfer"} - {"by_process"}:
                gap = parts[term].sum("depth", skipna=False) - whole.get(term, 0)
                assert (abs(gap) <= 1e-10 * abs(whole["load"])).all(), term
