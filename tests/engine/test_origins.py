"""Origins and ages against analytic solutions, and against pools that are kept by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import delany2023, hanson2004, mccullough2018

pytestmark = pytest.mark.filterwarnings("ignore:The steps are too long")


@lp.process
class Load(lp.Flux):
    rate = lp.parameter("g/m3/day", default=1)

    def flux(self):
        return self.rate


@lp.process
class Decay(lp.Flux):
    rate = lp.parameter("1/day", default=0.1)

    def flux(self):
        return self.rate * self.source


@lp.process
class Relaxation(lp.Flux):
    level = lp.parameter("g/m3", default=5)
    rate = lp.parameter("1/day", default=0.1)

    def flux(self):
        return self.rate * (self.source - self.level)


def days(count):
    return pd.date_range("2001-01-01", periods=count)


def box(count=40, **processes):
    loads = {"stream": Load.between(lp.CATCHMENT, "c"), "algae": Load.between(lp.INORGANIC, "c")}
    model = {
        "lake": p.MixedLake,
        "c": lp.Pool.of("carbon"),
        **loads,
        "decay": Decay.between("c", lp.INORGANIC),
    }
    values = {"lake__area": 100, "lake__mean_depth": 2, "algae__rate": 3, "c__initial": 15}
    return lp.Simulation(lp.Model(model | processes), days(count), values)


def assert_closes(budget):
    assert float(abs(budget["residual"]).max()) < 1e-10 * float(abs(budget["by_process"]).max())


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("ssprk3", 2), ("solve_ivp", 2)])
def test_a_box_converges_to_the_analytic_solution(method, order):
    t, errors = np.arange(20), []
    left, gained = 15 * np.exp(-0.1 * t), 10 * (1 - np.exp(-0.1 * t))
    held, aged = left + 4 * gained, t * left + 400 * (1 - np.exp(-0.1 * t) * (1 + 0.1 * t))
    exact = {"c__share": np.transpose([gained, 3 * gained, left] / held), "c__age": aged / held}
    for step in ("12 h", "6 h"):
        result = box(20).with_origins().with_age().run(method, step)
        errors.append([float(abs(result[name] - each).max() / each.max()) for name, each in exact.items()])
    assert list(result["origin"].values) == ["stream", "algae", "initial"]
    if method != "solve_ivp":  # whose steps are cut into pieces
        assert np.divide(*errors) == pytest.approx(2**order, rel=0.1)
    assert max(errors[1]) < 0.02**order
    assert_closes(lp.budget(result, by="origin"))
    plain = box(20).run(method, step)
    xr.testing.assert_allclose(result[list(plain)], plain, rtol=1e-7 if method == "solve_ivp" else 1e-14)


def test_a_box_of_constant_mass_is_exact_at_any_step():
    sim = box().with_forcing(days(40)[::10]).set(c__initial=40).with_origins().with_age()
    result, t = sim.run("adaptive"), np.arange(0, 40, 10)
    np.testing.assert_allclose(result["c__share"].sel(origin="initial"), np.exp(-0.1 * t), rtol=1e-10)
    np.testing.assert_allclose(result["c__age"], 10 * (1 - np.exp(-0.1 * t)), rtol=1e-10)


def test_a_steady_box_is_as_old_as_its_turnover_time():
    result = box().with_origins({"land": lp.CATCHMENT}).with_age().steady_state()
    assert result["c__share"].to_series().to_dict() == pytest.approx(
        {"land": 0.25, "algae": 0.75, "initial": 0}
    )
    assert result["c__age"].item() == pytest.approx(10)
    budget = lp.budget(result, by="origin")
    np.testing.assert_allclose(budget["mineralization"], [2 * 365, 6 * 365, 0], atol=1e-9)
    np.testing.assert_allclose(budget["mineralization_age"][:2], 10)


def test_a_closed_pool_keeps_its_origin_and_has_no_steady_age():
    sim = box(other=lp.Pool.of("carbon")).set(other__initial=1).with_origins().with_age()
    result = sim.steady_state()
    assert result["other__share"].sel(origin="initial") == 1
    assert result["other__age"] == np.inf


def chain(count):
    flows = {"load": p.StreamLoad.between(lp.CATCHMENT, "c"), "outflow": p.Outflow.between("c", lp.OUTFLOW)}
    model = {
        "river": p.RiverNetwork,
        "c": lp.Pool.of("carbon"),
        **flows,
        "decay": Decay.between("c", lp.INORGANIC),
    }
    reaches = xr.Dataset(
        {"downstream": ("reach", [2, 3, 0]), "outflow_discharge": ("reach", [1.0, 3, 4], {"units": "m3/s"})},
        {"reach": [1, 2, 3], "basin": ("reach", ["hill", "town", "town"]), "time": days(count)},
    )
    values = {"length": "86.4 km", "velocity": "0.5 m/s", "width": 5, "load__concentration": 6}
    return lp.Simulation(lp.Model(model), reaches, values)


@pytest.mark.parametrize("method", ["steady state", "implicit", "adaptive"])
def test_a_chain_of_reaches_passes_on_what_each_has_not_lost(method):
    """Water stays two days in each reach, so 1 / 1.2 of its carbon survives that, and is 2 / 1.2 days older."""
    result = chain(70).with_origins("basin").with_age().run(method)
    assert_closes(lp.budget(result, by="origin"))
    outlet = result.sel(reach=3).isel(time=-1, missing_dims="ignore")
    passed = np.array([3, 2, 1])
    arrives = np.array([1, 2, 1]) / 1.2**passed
    share = arrives / arrives.sum()
    np.testing.assert_allclose(outlet["c__share"], [share[0], 1 - share[0], 0], atol=1e-9)
    assert outlet["outflow__age"].item() == pytest.approx(share @ passed * 2 / 1.2, rel=1e-8)


@lp.process
class Exchange(lp.Mixing):
    water = lp.parameter("m3", default=10)

    @lp.diagnostic("m3", per_layer=False)
    def upward(self):
        return self.water

    @lp.diagnostic("m3", per_layer=False)
    def downward(self):
        return self.water


def test_two_layers_that_exchange_water_match_their_matrices():
    """A row mixes a tenth of each layer into the other, and then takes an Euler step."""
    sim = box(400).swap(lake=p.TwoLayerCylinder, mixing=Exchange).set(thermocline_depth=1)
    layers = {"layer": ["epilimnion", "hypolimnion"]}
    sim = sim.set(stream__rate=xr.DataArray([1, 0], layers), algae__rate=xr.DataArray([0, 3], layers))
    mix, loads = np.array([[0.9, 0.1], [0.1, 0.9]]), np.diag([1.0, 3.0])
    held = np.linalg.solve(np.eye(2) - 0.9 * mix, loads)
    aged = np.linalg.solve(np.eye(2) - 0.9 * mix, held.sum(axis=1))
    sim = sim.with_origins().with_age()
    for result in (sim.steady_state(), sim.run("euler").isel(time=-1)):
        total = (mix @ held).sum(axis=1)
        np.testing.assert_allclose(result["c__share"][:, :2], mix @ held / total[:, None], rtol=1e-10)
        np.testing.assert_allclose(result["c__age"], mix @ aged / total, rtol=1e-10)


def test_a_flux_that_runs_backwards_carries_the_other_ends_mixture():
    sim = box(3, other=lp.Pool.of("carbon"), swap=Relaxation.between("other", "c"))
    sim = sim.add(air=Relaxation.between("other", lp.ATMOSPHERE)).set(air__level=10)
    result = sim.with_origins().run("euler")
    assert list(result["origin"].values) == ["stream", "algae", "air", "initial"]
    assert (result["swap"] < 0).all()
    xr.testing.assert_allclose(result["swap__share"], result["c__share"])
    np.testing.assert_allclose(result["other__share"][1], [0, 0, 2 / 3, 1 / 3], atol=1e-15)
    assert_closes(lp.budget(result, by="origin"))


@pytest.mark.slow
def test_a_flux_that_reads_a_pool_which_starts_at_saturation_is_no_origin():
    sim = delany2023.example().add(
        methane=lp.Pool.of("carbon"),
        oxidation=lp.processes.MethaneOxidation.between("methane", lp.INORGANIC),
        diffusion=lp.processes.MethaneExchange.between("methane", lp.ATMOSPHERE),
    )
    days = sim.forcing.isel(time=slice(2))
    result = sim.set(methane__initial=0.01).with_forcing(days).with_origins().run("euler")
    assert "diffusion" in result["origin"]  # The air can give methane to the lake.
    assert "oxidation" not in result["origin"]


def test_traced_shares_equal_the_pools_that_mccullough_keeps_by_hand():
    sim = mccullough2018.example()
    sim = sim.set(doc_autochthonous__initial=0, poc_autochthonous__initial=0)
    result = sim.with_origins({"land": [lp.CATCHMENT, "initial"], "algae": lp.INORGANIC}).run()
    for pool in ("doc", "poc"):
        by_hand = (result[f"{pool}_autochthonous"] / result[pool])[1:]
        np.testing.assert_allclose(result[f"{pool}__share"].sel(origin="algae")[1:], by_hand, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("preset", [delany2023, hanson2004])
def test_each_origins_budget_closes_in_a_layered_preset(preset):
    result = preset.example().with_origins().with_age().run()
    budget = lp.budget(result, by="origin")
    assert_closes(budget)
    xr.testing.assert_allclose(budget["burial"].sum("origin"), lp.budget(result)["burial"], rtol=1e-10)


def column(count):
    pools = {"poc": lp.Pool.of("carbon"), "mud": lp.SedimentPool.of("carbon")}
    fluxes = {
        "clumping": Decay.between("c", "poc"),
        "falling": Decay.between("c", "mud"),
        "settling": p.Settling.between("poc", "mud"),
        "release": Decay.between("mud", "c"),
    }
    sim = box(count, **pools, **fluxes).drop("stream").add(rain=p.RainLoad.between(lp.CATCHMENT, "c"))
    model = sim.model.update_processes({"lake": p.WaterColumn})
    areas = xr.DataArray([100, 100, 40, 30], {"depth": [0, 1, 2.5, 4]})
    values = {"lake__hypsography": areas, "diffusivity": 0.3, "precipitation": 0.5, "algae__rate": 0.4}
    return lp.Simulation(model, days(count), values | {"c__initial": 3})


@pytest.mark.parametrize(("method", "error"), [("steady state", 1e-10), ("euler", 1e-2), ("adaptive", 1e-2)])
def test_in_a_linear_column_each_origin_is_a_run_with_that_origin_alone(method, error):
    sim, step = column(12), None if method == "steady state" else "2 h"
    result = sim.with_origins().with_age().run(method, step)
    assert_closes(lp.budget(result, by="origin"))
    alone = sim.set(algae__rate=0, c__initial=0).run(method, step)
    for name in ("c", "poc", "mud", "settling"):
        traced = result[name] * result[f"{name}__share"].sel(origin="rain", drop=True)
        xr.testing.assert_allclose(traced, alone[name], atol=error * float(alone[name].max()), rtol=0)


def test_a_cell_without_a_bed_shows_no_mixture_of_it():
    result = column(2).with_origins().with_age().run("euler", "1 h")
    assert result["mud"].isnull().any()
    for name in ("mud__share", "mud__age"):
        assert (result[name].isnull() == result["mud"].isnull()).all()


@pytest.mark.parametrize("make", [box, chain, column])
def test_a_pool_that_has_run_dry_leaves_steady_ages_as_they_were(make):
    sim = make(3).with_age()
    other = sim.add(old=lp.Pool.of("carbon"), leak=Decay.between("old", "c")).set(old__initial=1)
    xr.testing.assert_allclose(other.steady_state()["c__age"], sim.steady_state()["c__age"], rtol=1e-7)


def still_pools(times):
    """Both pools stay at 20 g/m3. The first turns over in 5 days, and feeds the second, which does in 10."""
    fluxes = {"turning": Decay.between("c", "d"), "loss": Decay.between("d", lp.INORGANIC)}
    return box(d=lp.Pool.of("carbon"), **fluxes).with_forcing(times).set(c__initial=20, d__initial=20)


@pytest.mark.parametrize("method", ["adaptive", "solve_ivp"])
def test_origins_and_ages_are_followed_through_long_steps_in_pools_that_stand_still(method):
    sim, t = still_pools(days(120)[::30]), np.arange(0, 120, 30)
    shares, ages = sim.with_origins().run(method, "30 day"), sim.with_age().run(method, "30 day")
    left = 2 * np.exp(-0.1 * t) - np.exp(-0.2 * t)
    np.testing.assert_allclose(shares["d__share"].sel(origin="initial"), left, atol=1e-3)
    np.testing.assert_allclose(ages["d__age"], 15 - 20 * np.exp(-0.1 * t) + 5 * np.exp(-0.2 * t), rtol=5e-3)
    assert_closes(lp.budget(shares, by="origin"))


@pytest.mark.filterwarnings("error")
def test_default_steps_that_are_too_long_for_the_origins_give_a_warning():
    sim = still_pools(days(40)).with_origins()
    with pytest.warns(lp.LakeprocWarning, match="c__share may be off by about 4%"):
        result = sim.run()
    error = abs(result["c__share"].sel(origin="initial") - np.exp(-0.2 * np.arange(40))).max()
    assert error == pytest.approx(0.04, abs=0.005)
    sim.run(step="6 h")


@pytest.mark.filterwarnings("error")
def test_reaches_that_stand_still_while_a_step_flushes_them_give_a_warning():
    slow, fast = (chain(8).set(velocity=velocity) for velocity in ("0.5 m/s", "4 m/s"))
    slow.continued_from(slow.steady_state()).with_origins().with_age().run()
    with pytest.warns(lp.LakeprocWarning, match="c__share may be off by a tenth"):
        fast.continued_from(fast.steady_state()).with_origins().run()


@pytest.mark.filterwarnings("error")
def test_an_age_that_only_grows_with_time_needs_no_shorter_steps():
    box(4, other=lp.Pool.of("carbon")).set(other__initial=1, decay__rate=0.01).with_age().run()


@pytest.mark.filterwarnings("error")
def test_a_spin_up_that_ends_before_the_origins_have_settled_gives_a_warning():
    """Pools that start at rest get two cycles of 5 days, which leave exp(-1) of the initial stock."""
    values = {"lake__area": 100, "lake__mean_depth": 2, "algae__rate": 3}
    sim = lp.Simulation(box().model, days(5), values, spin_up="auto").with_origins()
    with pytest.warns(lp.LakeprocWarning, match="origins or ages may still change by about 37%"):
        sim.set(c__initial=[3, 40]).run("ssprk3")
    sim.set(c__initial=3).with_age().run("ssprk3")


@lp.process
class PlainRelaxation(Relaxation):
    def flux(self):
        return super().flux() * float(lp.magnitude(self.source, "g/m3") >= 0)


@pytest.mark.parametrize("method", ["euler", "adaptive"])
def test_a_law_that_cannot_be_compiled_gives_the_same_origins(method):
    one, other = (
        box(3, air=law.between("c", lp.ATMOSPHERE)).set(air__level=18).with_origins().with_age()
        for law in (Relaxation, PlainRelaxation)
    )
    with pytest.warns(lp.LakeprocWarning, match="slower xsimlab"):
        result = other.run(method)
    names = ["c__share", "c__age", "air__by_origin"]
    xr.testing.assert_allclose(result[names], one.run(method)[names], rtol=1e-6)


@lp.process
class PartDecay(Decay):
    share = lp.parameter("1", default=1)

    def flux(self):
        return self.share * super().flux()


def test_a_parameter_may_have_the_name_of_a_traced_result():
    sim = box(decay=PartDecay.between("c", lp.INORGANIC)).with_origins().with_age()
    with pytest.raises(lp.InputError, match="decay__share=xr.DataArray"):
        sim.set(decay__share=[0.5, 1]).steady_state()
    result = sim.set(decay__share=xr.DataArray([0.5, 1], dims="case")).steady_state()
    np.testing.assert_allclose(result["decay__share"].sel(origin="algae"), 0.75)
    np.testing.assert_allclose(result["decay__age"], [20, 10])


def test_a_run_goes_on_with_its_origins_and_ages():
    sim = box().with_origins().with_age()
    first = sim.with_forcing(days(15)).run("euler")
    whole, rest = sim.run("euler"), sim.continued_from(first).run("euler")
    xr.testing.assert_allclose(
        rest[["c__share", "c__age"]], whole[["c__share", "c__age"]].isel(time=slice(15, None))
    )
    with pytest.warns(lp.LakeprocWarning, match="traced in another way"):
        other = sim.with_origins({"both": ["stream", "algae"]}).continued_from(first).run("euler")
    assert other["c__share"].sel(origin="initial")[0] == 1


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"land": ["steam"]}, "names steam, which brings no carbon.*'stream'"),
        ({"a": ["stream"], "b": [lp.CATCHMENT]}, "'stream' is in two groups"),
        ({"algae": ["stream"]}, "lacks the origin of that name"),
        ("basin", "Only a network"),
        (["stream"], "is a dictionary"),
    ],
)
def test_groups_that_make_no_sense_are_refused(groups, message):
    with pytest.raises(lp.InputError, match=message):
        box().with_origins(groups)
