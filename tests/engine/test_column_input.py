"""A column given what a user might give it: each slip gets a clear message, and the rest gets the right number."""

import numpy as np
import pytest
import xarray as xr
import xsimlab as xs
from engine.test_column import BASIN, COLUMN, Decay, days, profile, tracer

import lakeproc as lp
from lakeproc import processes as p

FLOWS = {"load": p.StreamLoad.between(lp.CATCHMENT, "c"), "outflow": p.Outflow.between("c", lp.OUTFLOW)}
SLOPE = profile([1, 2, 3], [0, 3, 6])


@pytest.fixture(scope="module")
def sim():
    lake = tracer(4, BASIN, decay=Decay.between("c", lp.INORGANIC), **FLOWS)
    return lake.set(lake__spacing=2, c__initial=SLOPE, discharge=1e3, load__concentration=5)


def areas(depths, values=(1e4, 5e3, 0)):
    return profile(list(values), depths, "m2")


GAPPED = xr.DataArray([[1, 1], [1, np.nan], [1, 1], [1, 1]], {"time": days(4), "depth": [0, 6]})
REFUSED = [
    ("c__initial", profile([1, 2], [0, -3]), "depth -3 m. Give depths below the surface as positive"),
    ("c__initial", profile([1, 2], [0, np.nan]), "repeated or missing depth: nan"),
    ("c__initial", profile([1, 2, 3], [0, 2, 2]), "repeated or missing depth: 2"),
    ("c__initial", profile([1, 2], [0, np.inf]), "infinite depth"),
    ("c__initial", profile([1, -2], [0, 6]), "negative: -2 g/m3 at depth=6"),
    ("c__initial", xr.DataArray([1, 2], dims="depth"), "without depths"),
    ("decay__rate", xr.DataArray([1, 2], {"layer": ["epilimnion", "hypolimnion"]}), "Give it over `depth`"),
    ("diffusivity", GAPPED.assign_attrs(units="m2/day"), "2001-01-02, depth=6.*lp.prepare"),
    ("diffusivity", -1, "negative"),
    ("discharge", profile([1, 2], [0, 6], "m3/day"), "flow of the whole lake"),
    ("lake__hypsography", areas([0, -1, -2]), "start at the surface"),
    ("lake__hypsography", areas([0, np.nan, 2]), "repeated or missing depth"),
    ("lake__hypsography", areas([0, 1, 1]), "repeated or missing depth"),
    ("lake__hypsography", areas([0, 1, 2], [1e4, 0, 10]), "must not widen"),
    ("lake__spacing", [1, 2], "must be one number"),
    ("lake__spacing", 0, "must be at least"),
    ("lake__spacing", 1e-7, "63,000,000 cells"),
    ("lake__inflow_depth", 7, "7 m, but the lake is 6.3 m deep"),
    ("lake__outlet_depth", [1, 300], "300 m, but the lake is 6.3 m deep"),
    ("lake__inflow_depth", -1, "negative"),
    ("lake__inflow_depth", profile([1, 2], [0, 6], "m"), "one value for the whole lake"),
    ("cell_top", 3, "cells"),
]


@pytest.mark.parametrize(("name", "value", "message"), REFUSED)
def test_a_bad_value_is_refused_by_name(sim, name, value, message):
    with pytest.raises(lp.InputError, match=f"{name}.*{message}"):
        sim.set(**{name: value}).run("euler")


DOUBTFUL = [
    ("c__initial", profile([1, 2, 3], [0, 300, 600]), "0 to 600 m, but the lake is 6.3 m deep"),
    ("c__initial", profile([1, 2], [44, 50]), "44 to 50 m, but the lake is 6.3 m deep"),
    ("c__initial", profile([1, 2], [0, 0.06]), "last value holds"),
    ("c__initial", SLOPE.rename(depth="Depth"), "ensemble of uniform columns"),
    ("lake__spacing", 50, "one mixed cell"),
]


@pytest.mark.parametrize(("name", "value", "message"), DOUBTFUL)
def test_a_doubtful_value_warns(sim, name, value, message):
    with pytest.warns(lp.LakeprocWarning, match=f"{name}.*{message}"):
        sim.set(**{name: value}).run("euler")


@pytest.mark.parametrize(
    "same",
    [
        SLOPE.assign_coords(depth=("depth", [0, 300, 600], {"units": "cm"})),
        SLOPE[::-1],
        SLOPE.where(SLOPE["depth"] != 3),
        SLOPE.to_series(),
    ],
    ids=["in cm", "upside down", "a depth without any value", "a Series"],
)
def test_a_profile_may_be_given_in_other_ways(sim, same):
    first = sim.set(c__initial=same).run("euler")["c"].isel(time=0)
    np.testing.assert_allclose(first, [4 / 3, 2, 8 / 3, 3])


def test_a_flow_of_ones_own_cannot_be_a_profile(sim):
    creek = sim.add(creek_load=FLOWS["load"].using(discharge="creek")).set(creek_load__concentration=1)
    with pytest.raises(lp.InputError, match="creek is a flow of the whole lake.*lake__creek_depth"):
        creek.set(creek=profile([1, 2], [0, 6], "m3/day")).run("euler")


@pytest.mark.parametrize("name", ["lake__inflow_depth", "lake__outlet_depth"])
def test_a_pool_that_would_pile_up_where_the_water_leaves_warns(sim, name):
    both = sim.add(stranded=lp.Pool.of("carbon")).set(stranded__initial=1)
    np.testing.assert_allclose(both.set(**{name: 1.9}).run("euler")["stranded"], 1)
    with pytest.warns(lp.LakeprocWarning, match=f"{name}.*no flux takes 'stranded' out"):
        assert both.set(**{name: 5}).run("euler")["stranded"].max() > 1.05


def test_a_flux_that_ignores_the_depth_of_its_flow_warns(sim):
    flushed = sim.swap(outflow=p.Flushing)
    flushed.run("euler")
    with (
        pytest.warns(lp.LakeprocWarning, match="no flux takes 'c' out"),
        pytest.warns(lp.LakeprocWarning, match="lake__outlet_depth moves the water, but not .*Flushing"),
    ):
        flushed.set(lake__outlet_depth=5).run("euler")


@lp.process
class Flaw(lp.Process):
    """It is -1 in the third cell from the third day, and else 1."""

    top = lp.needs("top_depth", "m")
    day = lp.needs("day_of_year", "1")

    @lp.diagnostic("1")
    def flaw(self):
        return np.where(np.logical_and(lp.magnitude(self.top, "m") == 4, self.day > 2), -1, 1)


@lp.process
class Root(p.Settling):
    flaw = lp.needs("flaw", "1")

    def flux(self):
        return super().flux() * np.sqrt(self.flaw)


@lp.process
class Unmixing(lp.Process):
    flaw = lp.needs("flaw", "1")

    @lp.diagnostic("m2/day")
    def diffusivity(self):
        return lp.quantity(1, "m2/day") * self.flaw


FAULTS = {
    "reaction": (Root.between("c", lp.INORGANIC), r"'fault' \(Root\) turned NaN"),
    "settling": (Root.between("c", lp.SEDIMENT), r"'fault' \(Root\) turned NaN"),
    "diffusivity": (Unmixing, r"'mixing' \(EddyDiffusion\) turned negative"),
}


@pytest.mark.parametrize(
    ("method", "engine"),
    [
        ("euler", "auto"),
        pytest.param("euler", "xsimlab", marks=pytest.mark.slow),
        pytest.param("euler", "compiled", marks=pytest.mark.slow),
        pytest.param("adaptive", "auto", marks=pytest.mark.slow),
        pytest.param(None, "compiled", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_law_that_fails_in_one_cell_is_named_with_the_depth_and_the_date(fault, method, engine):
    process, message = FAULTS[fault]
    model = lp.Model({**COLUMN, "c": lp.Pool.of("carbon"), "flaw": Flaw, "fault": process})
    values = {"lake__hypsography": BASIN, "lake__spacing": 2, "c__initial": 1}
    values |= {"diffusivity": 1, "fault__velocity": 0.001} if fault != "diffusivity" else {}
    with pytest.raises(lp.SolverError, match=f"{message} at 5.0 m on 2001-01-03"):
        lp.Simulation(model, days(4), values).run(method, engine=engine)


@pytest.mark.parametrize("method", ["ssprk3", "solve_ivp", "implicit"])
def test_a_method_that_a_column_lacks_is_refused(sim, method):
    with pytest.raises(lp.InputError, match=f"no method '{method}'. Choose from: euler, adaptive"):
        sim.run(method)


@pytest.mark.parametrize("layer", ["epilimnion", "hypolimnion"])
def test_nothing_can_be_confined_to_a_layer(sim, layer):
    for entry in (lp.Pool.of("carbon", layer=layer), Decay.between("c", lp.INORGANIC, layer=layer)):
        with pytest.raises(lp.ModelError, match=f"'confined'.*{layer}.*no layers"):
            sim.add(confined=entry)


def test_a_run_goes_on_only_from_the_same_cells(sim):
    box = lp.Simulation(lp.Model({"lake": p.MixedLake, "c": lp.Pool.of("carbon")}), days(4))
    box = box.set(lake__area=1e4, lake__mean_depth=3)
    mixed, layered = (each.with_forcing(days(2)).run("euler") for each in (box, sim))
    for later, earlier in ((sim, mixed), (box, layered), (sim, layered.isel(depth=0))):
        with pytest.raises(lp.InputError, match="Only one of the two runs is of a column"):
            later.continued_from(earlier)
    with pytest.raises(lp.InputError, match="had other cells"):
        sim.continued_from(layered).set(lake__spacing=1).run("euler")


def test_a_column_feeds_the_next_lake_from_its_outlet(sim):
    upper = sim.set(lake__outlet_depth=5)
    lower = sim.fed_by(upper, method="euler").run("euler")
    exported = upper.run("euler")["outflow"]
    np.testing.assert_allclose(lower["load"].sel(depth=1), exported.sel(depth=5), rtol=1e-12)
    assert exported.sel(depth=5).min() > 0.1


def test_xarray_simlabs_own_driver_runs_a_column(sim):
    deep = sim.set(lake__inflow_depth=3, diffusivity=profile([2, 0.1], [0, 6], "m2/day"))
    found = deep.to_xsimlab("euler").xsimlab.run(model=deep.model)["c__concentration"]
    expected = deep.run("euler")["c"]
    np.testing.assert_array_equal(found["depth"], expected["depth"])
    np.testing.assert_allclose(found[:-1], expected, rtol=1e-9)


def test_a_hook_sees_each_cell(sim):
    seen = []

    @xs.runtime_hook("run_step", "model", "post")
    def watch(model, context, state):
        seen.append(np.array(state["c", "concentration"]))

    sim.run("euler", hooks=[watch])
    np.testing.assert_allclose(seen[-4:], sim.run("euler")["c"], rtol=1e-9)


@xs.process
class Thermostat:
    """It reads a pool in each cell, and supplies a factor for each."""

    held = xs.global_ref("c")
    factor = xs.variable(dims="depth", intent="out", global_name="temperature_factor", attrs={"units": "1"})

    def initialize(self):
        self.factor = np.array([1.0, 0.5, 0.25, 0])


def test_a_plain_process_supplies_a_value_for_each_cell():
    still = tracer(4, BASIN, plain=Thermostat, decay=p.Mineralization.between("c", lp.INORGANIC))
    found = still.set(lake__spacing=2, diffusivity=0, c__initial=1, decay__rate=0.1).run(
        "euler", engine="xsimlab"
    )
    np.testing.assert_allclose(found["c"][3], np.array([0.9, 0.95, 0.975, 1]) ** 3)


@lp.process
class Branching(lp.Flux):
    above = lp.needs("c", "g/m3", above="cell")

    def flux(self):
        return lp.quantity(0.01 if lp.magnitude(self.above, "g/m3") > 1.5 else 0, "g/m3/day")


def test_a_law_that_cannot_be_traced_runs_in_each_cell():
    still = tracer(2, BASIN, loss=Branching.between("c", lp.INORGANIC))
    still = still.set(lake__spacing=2, diffusivity=0, c__initial=SLOPE)
    with pytest.warns(lp.LakeprocWarning, match="'loss' cannot be traced"):
        found = still.run("euler")["c"]
    np.testing.assert_allclose(found[0] - found[1], [0, 0, 0.01, 0.01], atol=1e-14)


@pytest.mark.parametrize("oxygen", [0, 1e-20])
def test_the_engines_agree_on_the_gas_that_enters_a_cell_that_has_run_out(oxygen):
    model = lp.Model(
        {**COLUMN, "o": lp.Pool.of("oxygen"), "gas": p.OxygenExchange.between("o", lp.ATMOSPHERE)}
    )
    values = {"lake__hypsography": BASIN, "lake__spacing": 2, "diffusivity": 0, "o__initial": oxygen}
    sim = lp.Simulation(model, days(2), values | {"oxygen_transfer_velocity": 5, "oxygen_saturation": 9})
    traced, direct = (sim.run("euler", engine=engine)["o"][1, 0].item() for engine in ("auto", "xsimlab"))
    assert direct == pytest.approx(traced, rel=1e-6)
    assert 5 < traced <= 9 * (1 + 1e-12)
