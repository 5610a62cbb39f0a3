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
