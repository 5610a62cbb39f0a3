"""Each member of an ensemble of random lakes is its single run, whatever the others do."""

import pytest
from crossing import laws
from crossing.building import build, processes, run
from crossing.checks import EXPECTED_WARNINGS, assert_same, seeded
from crossing.lakes import MEMBERS, OPTIONS, ROUNDING, draw
from crossing.shapes import geometries, quantity

import lakeproc as lp

pytestmark = EXPECTED_WARNINGS

ENSEMBLES = [name for name in OPTIONS["ensemble"] if name]


def assert_members_are_single_runs(lake, result, members, tolerance, model=None):
    for index in members:
        single = lake.member(index)
        assert_same(result.isel(member=index), run(single, build(single, model)), tolerance)


@seeded(6)
def test_a_member_is_its_single_run(seed):
    lake = draw(seed, ensemble=ENSEMBLES)
    assert_members_are_single_runs(lake, run(lake), [0, MEMBERS - 1], lake.tolerance)


@seeded(1)
def test_a_column_in_a_lane_is_its_single_run(seed):
    lake = draw(seed, geometry="column", method="euler", engine="compiled", ensemble=ENSEMBLES)
    assert_members_are_single_runs(lake.but(engine="auto"), run(lake), range(MEMBERS), ROUNDING)


@seeded(3)
def test_a_network_under_constant_forcing_ignores_members_whose_forcing_varies(seed):
    # Any change makes a step fall back to first order. An event or a new length of step is one,
    # and would hide a needless fall.
    only = {"geometry": geometries("network"), "varying": False, "event": None, "count": 6}
    lake = draw(seed, rows=["daily", "cut", "joined"], ensemble=["temperature", "outflow_discharge"], **only)
    assert_members_are_single_runs(lake, run(lake), [0, 1], lake.tolerance)


@seeded(4)
def test_a_member_outlives_one_that_fails(seed):
    lake = draw(seed, count=6)
    lake = lake.but({"fragile__floor": quantity([0, 100, 0], "g/m3", member=range(MEMBERS))})
    model = processes(lake) | {"fragile": laws.Fragile.between("doc", lp.INORGANIC)}
    with pytest.warns(lp.LakeprocWarning) as caught:
        result = run(lake, build(lake, model))
    assert any("1 of 3 members failed" in str(each.message) for each in caught)
    assert result["failed"].values.tolist() == [False, True, False]
    assert result["doc"].isel(member=1).isnull().all()
    assert_members_are_single_runs(lake, result, [2], lake.tolerance, model)


@seeded(1)
def test_a_member_outlives_one_that_never_finishes_its_spin_up(seed):
    # It takes thousands of cycles to give up, which only the quickest way of running can afford.
    only = {"method": "euler", "engine": "compiled", "rows": "daily", "labile": None, "oxygen": None}
    lake = draw(seed, spin_up="auto", flow_depths=None, **only)  # The trap has no outflow.
    rates = quantity([0.2, 0, 0.1], "1/day", member=range(MEMBERS))
    lake = lake.but({"filling__rate": quantity(0.1, "g/m3/day"), "emptying__rate": rates})
    model = processes(lake) | {
        "trap": lp.Pool.of("carbon"),
        "filling": laws.ZeroOrder.between(lp.INORGANIC, "trap"),
        "emptying": laws.FirstOrder.between("trap", lp.INORGANIC),
    }
    with pytest.warns(lp.LakeprocWarning, match="1 of 3 members failed"):
        result = run(lake, build(lake, model))
    assert result["failed"].values.tolist() == [False, True, False]
    # A cycle of 12 days closes a third of the gap or more, so a change of 1e-7 leaves less than 1e-6.
    assert_members_are_single_runs(lake.but(engine="auto"), result, [0, 2], 1e-6, model)
