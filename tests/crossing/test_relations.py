"""Each test says the same random lake in two ways, and demands the same answer.

A test draws every feature unless a comment says why it cannot. LAKEPROC_SEEDS=20 searches twenty times as far.
"""

import numpy as np
import pytest
import xarray as xr
from crossing import laws
from crossing.checks import EXPECTED_WARNINGS, assert_close, assert_same, reported, seeded
from crossing.lakes import (
    EVENTS,
    GEOMETRIES,
    MEMBERS,
    OPTIONS,
    ROUNDING,
    ROWS,
    SOLVERS,
    build,
    draw,
    forcing,
    geometries,
    processes,
    quantity,
    run,
)

import lakeproc as lp
from lakeproc import processes as p

pytestmark = EXPECTED_WARNINGS

ENSEMBLES = [name for name in OPTIONS["ensemble"] if name]
JOINED = [name for name, rows in ROWS.items() if rows.span > 1]

# A steady state needs constant forcing, in every member, and nothing that follows the calendar.
STEADY = {"varying": False, "event": None, "ensemble": [None, "respiration__rate", "doc__initial"]}

# The slowest lakes near their steady state at 0.015 a day, as carbon circles through the bed, and networks,
# which are flushed, at 0.05. These days leave exp(-30) of the gap. The rest is for Newton's method.
LONG_DAYS = {"box": 3000, "layers": 3000, "network": 600}
SETTLED = 1e-9


def fluxes(lake):
    return ["production", "respiration", "flocculation", "settling", "load_doc", "outflow_poc"] + [
        name for name, has in (("aeration", lake.oxygen), ("release", lake.bed), ("event", lake.event)) if has
    ]


def grams(result, name):
    """What a flux moved in the whole run."""
    moved = result[name] * result["lake__area"] * result["time_step"]
    return moved.sum([dim for dim in moved.dims if dim != "member"])


# Steady states


def assert_steady_state_ends_a_long_run(seed, **only):
    # A lake's steady state is the fixed point of daily Euler rows. Where oxygen runs out it slows
    # respiration by a share that depends on the step, and it does run out in a layer that nothing stirs.
    only |= {"method": ["euler", "implicit"], "engine": "auto", "rows": "daily", "count": 4, "spin_up": 0}
    lake = draw(seed, oxygen=[None, "lasts"], **only, **STEADY)
    if lake.mixing == "entrainment":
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


# Restarts and files


def halves(lake):
    drivers, cut = forcing(lake), lake.middle
    return drivers.isel(time=slice(cut)), drivers.isel(time=slice(cut, None))


@seeded(10)
def test_a_run_is_its_two_halves(seed):
    # A spin-up would repeat half of the forcing in one run and all of it in the other, so only the
    # simulation that is continued has one, which it must drop.
    lake = draw(seed)
    sim, (early, late) = build(lake.but(spin_up=0)), halves(lake)
    whole, first = run(lake, sim), run(lake, sim.with_forcing(early))
    cut = first.sizes["time"]
    series = [name for name in reported(whole) if "time" in whole[name].dims]
    assert_same(first, whole.isel(time=slice(cut)), lake.tolerance, series)
    second = run(lake, build(lake).with_forcing(late).continued_from(first))
    assert_same(second, whole.isel(time=slice(cut, None)), lake.tolerance)


@seeded(2)
def test_a_saved_result_has_the_same_budget(seed, tmp_path):
    lake, path = draw(seed), tmp_path / f"result{['.nc', '.zarr'][seed[1] % 2]}"
    result = run(lake)
    lp.save(result, path)
    for substance in lake.substances:
        assert_same(lp.budget(lp.load(path), None, substance), lp.budget(result, None, substance), ROUNDING)


@seeded(4)
def test_a_saved_result_gives_the_same_restart(seed, tmp_path):
    lake, path = draw(seed), tmp_path / f"result{['.nc', '.zarr'][seed[1] % 2]}"
    sim, (early, late) = build(lake), halves(lake)
    first = run(lake, sim.with_forcing(early))
    lp.save(first, path)
    one, other = (run(lake, sim.with_forcing(late).continued_from(each)) for each in (lp.load(path), first))
    assert_same(one, other, 0)


@seeded(2)
def test_a_saved_simulation_runs_bit_for_bit(seed, tmp_path):
    lake, path = draw(seed), tmp_path / f"study{['.nc', '.zarr'][seed[1] % 2]}"
    sim = build(lake)
    if seed[1] % 3 == 0:
        early, late = halves(lake)
        sim = sim.with_forcing(late).continued_from(run(lake, sim.with_forcing(early)))
    lp.save(sim, path)
    own = {key: getattr(entry, "cls", entry) for key, entry in sim.model.structure.entries.items()}
    engine = "compiled" if lake.engine == "auto" else lake.engine  # "auto" may change between the two runs
    xr.testing.assert_identical(*(run(lake, each, engine=engine) for each in (lp.load(path, own), sim)))


# Ensembles


def assert_members_are_single_runs(lake, result, members, tolerance, model=None):
    for index in members:
        single = lake.member(index)
        assert_same(result.isel(member=index), run(single, build(single, model)), tolerance)


@seeded(6)
def test_a_member_is_its_single_run(seed):
    lake = draw(seed, ensemble=ENSEMBLES)
    assert_members_are_single_runs(lake, run(lake), [0, MEMBERS - 1], lake.tolerance)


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
    lake = draw(seed, spin_up="auto", **only)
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


# Other ways to say the same model


@seeded(6)
def test_two_layers_that_are_stirred_hard_are_one(seed):
    # The layers are alike only just after mixing, so a row must be one Euler step, from which no layer
    # runs out alone and in which both have the same forcing. Only upright walls give both the same bed.
    events = [None, *(name for name, event in EVENTS.items() if event.is_even)]
    only = {"geometry": "cylinder", "mixing": "stirring", "method": "euler", "rows": "daily", "event": events}
    lake = draw(seed, warm_surface=False, labile=[None, "lasts"], oxygen=[None, "lasts"], **only)
    two = run(lake.but({"stirring__strength": quantity(1, "1")}))
    one = run(lake.without("stirring__strength", "thermocline_depth", geometry="box", mixing=None))
    assert_same(two.isel(layer=0), one, ROUNDING, lake.pools)
    summed = two[fluxes(lake)].sum("layer").assign(settling=two["settling__deposition"])
    assert_same(summed, one, ROUNDING, fluxes(lake))


@seeded(2)
def test_swapping_the_geometry_is_building_the_other_lake(seed):
    # A mixed lake takes no forcing over layers, and two layers get the usual mixing process.
    lake = draw(seed, geometry="cylinder", mixing="entrainment", warm_surface=False, count=6)
    box = lake.but(geometry="box", mixing=None)
    layered, mixed = build(lake), build(box)
    assert_same(run(lake, mixed.swap(lake=GEOMETRIES[lake.geometry].process)), run(lake, layered), 0)
    assert_same(run(lake, layered.swap(lake=p.MixedLake)), run(lake, mixed), 0)


@seeded(6)
def test_a_pool_split_in_two_is_the_whole(seed):
    lake, pool = draw(seed), ["doc", "poc"][seed[1] % 2]
    split, share = lake.but(), np.random.default_rng(seed).uniform(0.1, 0.9)
    initial = split.values.pop(f"{pool}__initial")
    split.values[f"{pool}_1__initial"] = initial.copy(data=initial.values * share)
    split.values[f"{pool}_2__initial"] = initial.copy(data=initial.values * (1 - share))
    parts = run(lake, build(split, processes(lake, split=pool)))
    assert_same(parts, run(lake), lake.tolerance, lake.pools + fluxes(lake))


@seeded(4)
def test_a_flux_from_a_total_is_one_from_each_part_though_one_runs_out(seed):
    lake = draw(seed, labile="runs out", count=6)
    apart = run(lake, build(lake, processes(lake, outflow_of_total=False)))
    assert apart["labile__scaling"].min() < 1
    apart["outflow_dissolved"] = apart["outflow_doc"] + apart["outflow_labile"]
    assert_same(run(lake), apart, lake.tolerance, [*lake.pools, *fluxes(lake), "outflow_dissolved"])


@seeded(5)
def test_a_total_of_fluxes_is_their_sum(seed):
    result = run(draw(seed, flux_total=True))
    assert_close(
        result["losses"], result["respiration"] + result["flocculation"] + result["settling"], ROUNDING
    )


# For each unit that is drawn: another, and the factor and offset that lead to it.
OTHER_UNITS = {
    "m": ("ft", 1 / 0.3048, 0),
    "m2": ("ha", 1e-4, 0),
    "m3": ("L", 1e3, 0),
    "m/day": ("cm/hour", 100 / 24, 0),
    "m3/day": ("L/s", 1e3 / 86400, 0),
    "1/day": ("1/week", 7, 0),
    "g/m2": ("kg/ha", 10, 0),
    "g/m3": ("ug/L", 1e3, 0),
    "g/m3/day": ("mg/L/hour", 1 / 24, 0),
    "m3/g/day": ("L/mg/min", 1 / 1440, 0),
    "degC": ("degF", 1.8, 32),
}


@seeded(4)
def test_other_units_change_nothing(seed):
    lake, values = draw(seed), {}
    hours = ("time", 24 * (np.cumsum(lake.lengths) - lake.lengths), {"units": "hour"})
    for name, value in lake.values.items():
        if value.attrs.get("units", "1") != "1":
            unit, factor, offset = OTHER_UNITS[value.units]
            value = (value * factor + offset).assign_attrs(units=unit)
        values[name] = value.assign_coords(time=hours) if "time" in value.dims else value
    model = processes(lake) | {
        "flocculation": laws.SecondOrderInOtherUnits.between("doc", "poc"),
        "production": laws.ProductionInOtherUnits.between(lp.INORGANIC, "poc"),
    }
    other = run(lake, build(lake.but(values), model), step=f"{ROWS[lake.rows].step * 1440} min")
    assert_same(other, run(lake), lake.tolerance)


def assert_engine_agrees(seed, engine, **only):
    methods = [name for name, solver in SOLVERS.items() if engine in solver.engines]
    lake = draw(seed, engine=engine, method=methods, **only)
    result = run(lake)
    assert result.attrs["engine"] == engine
    assert_same(result, run(lake, engine="auto"), lake.tolerance)


@seeded(5)
def test_the_xsimlab_engine_agrees(seed):
    assert_engine_agrees(seed, "xsimlab", count=6, spin_up=[0, 1])


@seeded(2)
def test_the_compiled_engine_agrees(seed):
    assert_engine_agrees(seed, "compiled", geometry=geometries(["layers", "network", "box"][seed[1] % 3]))


@seeded(6)
def test_joined_rows_deliver_the_same_load(seed):
    # Averaging keeps the total of one driver, but not that of a product of two. So the volume is
    # fixed, which a river's or a reservoir's is not, and no reach runs dry, which would change its neighbour's inflow.
    lake = draw(seed, rows=JOINED, varying=True, varying_area=False, dry=False)
    sim = build(lake)
    joined, apart = run(lake, sim), run(lake, sim, step="1.25 day")
    assert joined.sizes["time"] * ROWS[lake.rows].span == apart.sizes["time"]
    for name in ["load_doc"] + ["production"] * (lake.geometry not in ("network", "reservoir")):
        assert_close(grams(joined, name), grams(apart, name), lake.tolerance, name)


# Budgets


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
