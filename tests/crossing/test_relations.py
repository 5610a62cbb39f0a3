"""Each test says the same random lake in two ways, and demands the same answer.

A test draws every feature unless a comment says why it cannot. LAKEPROC_SEEDS=20 searches twenty times as far.
"""

import numpy as np
from crossing import laws
from crossing.building import build, processes, run
from crossing.checks import EXPECTED_WARNINGS, assert_close, assert_same, fluxes, grams, seeded
from crossing.lakes import EVENTS, ROUNDING, ROWS, SOLVERS, draw
from crossing.shapes import GEOMETRIES, geometries, quantity

import lakeproc as lp
from lakeproc import processes as p

pytestmark = EXPECTED_WARNINGS

JOINED = [name for name, rows in ROWS.items() if rows.span > 1]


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


@seeded(2)
def test_swapping_a_column_in_or_out_is_building_the_other_lake(seed):
    # A mixed lake takes no profiles, and its flows have no depths.
    only = {"profiles": False, "diffusion": "constant", "flow_depths": None, "method": "euler", "count": 6}
    lake = draw(seed, geometry="column", **only)
    own = {name: lake.values[name] for name in ("lake__hypsography", "lake__spacing", "diffusivity")}
    sizes = {"lake__area": quantity(1e4, "m2"), "lake__mean_depth": quantity(6, "m")}
    column, mixed = build(lake), build(lake.without(*own, geometry="box", diffusion=None).but(sizes))
    swapped = mixed.swap(lake=p.WaterColumn).set(**own)
    assert_same(run(lake, swapped), run(lake, column), ROUNDING, lake.pools + fluxes(lake))
    assert_same(run(lake, column.swap(lake=p.MixedLake).set(**sizes)), run(lake, mixed), ROUNDING)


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
    "m2/day": ("cm2/s", 1e4 / 86400, 0),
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
    # Production is replaced below, and a clock in hours has no date on which to dredge.
    events = [None, *(name for name in EVENTS if name != "dredging")]
    lake, values = draw(seed, shading=None, event=events), {}
    hours = ("time", 24 * (np.cumsum(lake.lengths) - lake.lengths), {"units": "hour"})
    for name, value in lake.values.items():
        if value.attrs.get("units", "1") != "1":
            unit, factor, offset = OTHER_UNITS[value.units]
            value = (value * factor + offset).assign_attrs(units=unit)
        if "depth" in value.dims and lake.geometry == "column":
            value = value.assign_coords(depth=("depth", 100 * value["depth"].values, {"units": "cm"}))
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


@seeded(3)
def test_the_compiled_engine_agrees(seed):
    topology = ["layers", "network", "column", "box"][seed[1] % 4]
    assert_engine_agrees(seed, "compiled", geometry=geometries(topology))


@seeded(6)
def test_joined_rows_deliver_the_same_load(seed):
    # Averaging keeps the total of one driver, but not that of a product of two. So the volume is
    # fixed, which a river's or a reservoir's is not, and no reach runs dry, which would change its neighbour's inflow.
    lake = draw(seed, rows=JOINED, varying=True, varying_area=False, dry=False, shading=None)
    sim = build(lake)
    joined, apart = run(lake, sim), run(lake, sim, step="1.25 day")
    assert joined.sizes["time"] * ROWS[lake.rows].span == apart.sizes["time"]
    for name in ["load_doc"] + ["production"] * (lake.geometry not in ("network", "reservoir")):
        assert_close(grams(joined, name), grams(apart, name), lake.tolerance, name)
