"""The steady state of a random lake is where a long run of it ends."""

import numpy as np
import pytest
import xarray as xr
from crossing.building import build, run
from crossing.checks import EXPECTED_WARNINGS, assert_same, fluxes, seeded
from crossing.lakes import EVENTS, OPTIONS, draw
from crossing.shapes import geometries, quantity

import lakeproc as lp

pytestmark = EXPECTED_WARNINGS

# A steady state needs constant forcing, in every member, and nothing that follows the calendar.
STEADY = {"varying": False, "event": None, "ensemble": [None, "respiration__rate", "doc__initial"]}

# The slowest lakes near their steady state at 0.015 a day, as carbon circles through the bed, and networks,
# which are flushed, at 0.05. These days leave exp(-30) of the gap. The rest is for Newton's method.
LONG_DAYS = {"box": 3000, "layers": 3000, "column": 3000, "network": 600}
SETTLED = 1e-9


def assert_steady_state_ends_a_long_run(seed, **only):
    # A lake's steady state is the fixed point of daily Euler rows. Where oxygen runs out it slows
    # respiration by a share that depends on the step, and it does run out in a layer that nothing stirs.
    only |= {"method": ["euler", "implicit"], "engine": "auto", "rows": "daily", "count": 4, "spin_up": 0}
    lake = draw(seed, oxygen=[None, "lasts"], **only, **STEADY)
    if lake.mixing == "entrainment" or lake.diffusion == "follows doc":  # which can seal a cell off
        lake = lake.without(
            *(name for name in lake.values if "oxygen" in name or "aeration" in name), oxygen=None
        )
    steady = build(lake).steady_state()
    end = run(lake.but(spin_up=LONG_DAYS[lake.topology] // lake.count)).isel(time=-1)
    # A pool that runs out keeps one step's inflow, so only its neighbours can agree.
    pools = [
        pool for pool in lake.pools if pool != "labile" or not (lake.mixing or lake.labile == "runs out")
    ]
    assert_same(steady, end, SETTLED, pools + fluxes(lake) + ["mean_doc"] * bool(lake.memory))


@seeded(8)
def test_a_steady_state_is_the_end_of_a_long_run(seed):
    assert_steady_state_ends_a_long_run(seed)


@seeded(3)
def test_a_steady_state_of_stirred_layers_is_the_end_of_a_long_run(seed):
    # Few lakes are stratified and stirred under constant forcing, so these are drawn apart.
    only = {"geometry": geometries("layers"), "mixing": "stirring", "absent": None}
    assert_steady_state_ends_a_long_run(seed, memory=[None, *OPTIONS["memory"]], **only)


@seeded(2)
def test_a_steady_state_refuses_events(seed):
    only = STEADY | {"event": list(EVENTS), "memory": None}
    with pytest.raises(lp.ModelError, match="event"):
        build(draw(seed, **only)).steady_state()


@seeded(2)
def test_a_chain_of_reaches_is_lakes_that_feed_each_other(seed):
    # The two have no method in common, so they meet in the steady state. `fed_by` passes on single pools.
    only = {"geometry": "box", "method": "euler", "engine": "auto", "rows": "daily", "count": 4}
    lake = draw(seed, **only, **STEADY, memory=None, labile=None, oxygen=[None, "lasts"], varying_area=False)
    lake = lake.without("precipitation", "evaporation")
    flow = lake.values["discharge"]
    lake = lake.but({"outflow_discharge": flow}, spin_up=LONG_DAYS[lake.topology] // lake.count)
    reach = ["upper", "middle", "lower"]
    rng = np.random.default_rng(seed)
    areas, depths = rng.uniform(5e3, 1e4, 3), rng.uniform(3, 6, 3)

    sim = build(lake)
    lakes = [
        sim.set(lake__area=area, lake__mean_depth=depth) for area, depth in zip(areas, depths, strict=True)
    ]
    lowest = lakes[2].fed_by(lakes[1].fed_by(lakes[0])).run().isel(time=-1)

    chain = lake.without("lake__area", "lake__mean_depth", "discharge").but(
        {
            "downstream": xr.DataArray([*reach[1:], "sea"], {"reach": reach}),
            "lake_area": quantity(areas, "m2", reach=reach),
            "lake_volume": quantity(areas * depths, "m3", reach=reach),
            "is_lake": quantity(1, "1"),
            "velocity": quantity(0.1, "m/s"),
            **dict.fromkeys(["length", "width"], quantity(100, "m")),
        },
        geometry="network",
        spin_up=0,
    )
    names = [*lake.pools, *(name for name in fluxes(lake) if name != "load_doc")]
    assert_same(build(chain).steady_state().sel(reach="lower"), lowest, SETTLED, names)
