"""Steady states of every kind, against roots and eigenvalues that are worked out here."""

import numpy as np
import pytest
import xarray as xr
from crossing import building, lakes, reference
from scipy.linalg import expm
from small_models import Areal, Constant, Decay, Exchange, one_box, two_layers

import lakeproc as lp

LOAD, LOSS = Constant.between(lp.CATCHMENT, "doc"), Decay.between("doc", lp.INORGANIC)
POOL = lp.Pool.of("carbon")


@lp.process
class Logistic(lp.Flux):
    rate = lp.parameter("1/day", default=0.5)
    capacity = lp.parameter("g/m3", default=3)

    def flux(self):
        return self.rate * self.target * (1 - self.target / self.capacity)


@lp.process
class Grazing(lp.Flux):
    rate = lp.parameter("1/day", default=0.4)
    half = lp.parameter("g/m3", default=0.6)

    def flux(self):
        return self.rate * self.target * self.source / (self.source + self.half)


@lp.process
class Recycling(lp.Flux):
    def flux(self):
        richness = (self.target / lp.quantity(50, "g/m3")) ** 8
        return lp.quantity(0.6, "g/m3/day") * richness / (1 + richness)


def members(values):
    return xr.DataArray(np.array(values, float), dims="member")


def grazed(**processes):
    wiring = {"grazing": Grazing.between("doc", "grazers"), "death": Decay.between("grazers", lp.INORGANIC)}
    return one_box(grazers=POOL, **wiring | processes).set(death__rate=0.15, grazers__initial=0.5)


def test_enrichment_makes_the_balance_of_grazers_unstable():
    capacity = np.array([0.8, 1.3, 1.34, 3, 8])
    sim = grazed(growth=Logistic.between(lp.INORGANIC, "doc"))
    result = sim.set(growth__capacity=members(capacity), doc__initial=0.5).steady_state()
    prey, grazers = 0.36, 0.5 * (1 - 0.36 / capacity) * 0.96 / 0.4
    np.testing.assert_allclose(result["doc"], prey, rtol=1e-10)
    np.testing.assert_allclose(result["grazers"], grazers, rtol=1e-10)
    eaten = 0.4 * grazers * 0.6 / 0.96**2
    jacobians = [[[0.5 - prey / k - e, -0.15], [e, 0]] for k, e in zip(capacity, eaten, strict=True)]
    growth = np.linalg.eigvals(jacobians).real.max(axis=1)
    assert result["stable"].values.tolist() == [True, True, False, False, False]
    np.testing.assert_allclose(result["recovery_time"], np.where(growth < 0, -1 / growth, np.inf), rtol=1e-8)


def test_a_closed_food_chain_that_cycles_keeps_its_total():
    sim = grazed(food=POOL, uptake=Grazing.between("food", "doc"), death=Decay.between("grazers", "food"))
    food, prey, grazers = np.exp(np.random.default_rng(0).uniform(-1, 2.3, (3, 25)))
    starts = {"food__initial": food, "doc__initial": prey, "grazers__initial": grazers}
    result = sim.set(uptake__rate=1, **{name: members(each) for name, each in starts.items()}).steady_state()
    np.testing.assert_allclose(result["doc"], 0.36, rtol=1e-9)
    total = result["food"] + result["doc"] + result["grazers"]
    np.testing.assert_allclose(total, food + prey + grazers, rtol=1e-7)
    assert not result["stable"].all()


def test_a_pool_without_a_seed_stays_empty_and_may_be_invaded():
    sim = grazed(load=LOAD, loss=LOSS).set(grazers__initial=0, death__rate=[0.15, 0.3])
    result = sim.steady_state()  # at 1 g/m3 of food, grazers would grow by 0.25 a day
    np.testing.assert_allclose([result["doc"], result["grazers"]], [[1, 1], [0, 0]])
    np.testing.assert_allclose(result["recovery_time"], [np.inf, 20])


def test_a_bistable_lake_has_three_states():
    sim = one_box(load=LOAD, loss=LOSS, recycling=Recycling.between(lp.SEDIMENT, "doc"))
    sim = sim.set(load__rate=0.2, loss__rate=0.01)
    roots = np.roots([-0.5, 0.8, 0, 0, 0, 0, 0, 0, -0.5, 0.2])  # (0.2 - 0.5 x)(1 + x^8) + 0.6 x^8 = 0
    x = np.sort(roots[abs(roots.imag) < 1e-9].real)
    slopes = -0.01 + 0.6 / 50 * 8 * x**7 / (1 + x**8) ** 2
    nearest = sim.set(doc__initial=[10, 47, 100]).steady_state(nearest=True)
    np.testing.assert_allclose(nearest["doc"], 50 * x, rtol=1e-10)
    np.testing.assert_allclose(nearest["recovery_time"], np.where(slopes < 0, -1 / slopes, np.inf), rtol=1e-8)
    followed = sim.set(doc__initial=[0, 47, 53, 200]).steady_state()
    np.testing.assert_allclose(followed["doc"], 50 * x[[0, 0, 2, 2]], rtol=1e-10)


@pytest.mark.parametrize("power", [1, 2])
def test_a_lake_that_runs_away_gives_its_threshold(power):
    @lp.process
    class Growth(lp.Flux):
        def flux(self):
            return lp.quantity(0.4, "g/m3/day") * (self.target / lp.quantity(1, "g/m3")) ** power

    sim = one_box(growth=Growth.between(lp.INORGANIC, "doc"), loss=Constant.between("doc", lp.SEDIMENT))
    result = sim.set(doc__initial=[0.2, 4]).steady_state()
    np.testing.assert_allclose(result["doc"], [0, 0.25 ** (1 / power)], atol=1e-8)
    assert result["stable"].values.tolist() == [True, False]


def test_a_conserved_total_is_no_instability_and_a_slow_leak_is_no_conserved_total():
    sim = one_box(poc=POOL, there=Decay.between("doc", "poc"), back=Decay.between("poc", "doc"))
    there = 10.0 ** np.arange(-6, 4)
    closed = sim.set(there__rate=there, back__rate=0.3).steady_state()
    np.testing.assert_allclose(closed["recovery_time"], 1 / (there + 0.3), rtol=1e-9)
    leaky = sim.add(load=LOAD, loss=LOSS).set(there__rate=100, back__rate=100, loss__rate=1e-6).steady_state()
    assert leaky["recovery_time"] == pytest.approx(2e6, rel=1e-5)


def test_mixing_acts_once_a_row_and_a_fast_flux_is_no_instability():
    sim = two_layers([2], Exchange, load=Areal.between(lp.CATCHMENT, "doc"), loss=LOSS)
    assert two_layers([2], Exchange, load=LOAD, loss=LOSS).set(loss__rate=5).steady_state()[
        "recovery_time"
    ] == pytest.approx(0.2)
    result = sim.swap(loss=Decay.between("doc", lp.INORGANIC, layer="hypolimnion")).steady_state()
    mixing = np.eye(2) + np.array([[-1 / 40, 1 / 60], [1 / 40, -1 / 60]])
    factor = abs(np.linalg.eigvals(expm(np.diag([0, -0.1])) @ mixing)).max()
    assert result["recovery_time"] == pytest.approx(-1 / np.log(factor))
    closed = two_layers([2], Exchange).steady_state()
    assert closed["recovery_time"] == pytest.approx(-1 / np.log(1 - 1 / 40 - 1 / 60))


def test_a_loss_that_lags_by_a_row_overshoots_if_it_is_fast():
    @lp.process
    class Lagging(lp.Flux):
        rate = lp.parameter("1/day")
        before = lp.needs("doc", "g/m3", previous=True)

        def flux(self):
            return self.rate * self.before

    sim = one_box(load=LOAD, loss=Lagging.between("doc", lp.INORGANIC))
    result = sim.set(loss__rate=[0.5, 1.5]).steady_state()  # z^2 - z + rate = 0, so |z|^2 = rate
    np.testing.assert_allclose(result["recovery_time"], [-2 / np.log(0.5), np.inf])


@pytest.mark.parametrize("engine", ["auto", "xsimlab"])
def test_a_network_recovers_as_the_jacobian_of_all_its_reaches_says(engine):
    off = dict.fromkeys(["event", "memory", "labile", "oxygen", "ensemble"])
    lake = lakes.draw(1, geometry="network", rows="daily", varying=False, dry=False, bed=True, **off)
    result, row = building.build(lake).steady_state(engine=engine), next(reference.rows(lake))
    mass = np.array([result[f"{pool}__end"] for pool in lake.pools])
    fluxes, y = reference.Row(lake, row, reference.SHAPES["network"](row), 0, mass), mass.ravel()
    columns = [fluxes.effects @ (fluxes.rates(y + d) - fluxes.rates(y - d)) / 2 for d in np.eye(len(y))]
    assert result["recovery_time"].max() == pytest.approx(
        -1 / np.linalg.eigvals(columns).real.max(), rel=1e-5
    )


def test_stability_is_stored_and_saved_with_a_member_that_failed(tmp_path):
    sim = one_box(load=LOAD, loss=LOSS).set(loss__rate=[0.1, 0])
    with pytest.warns(lp.LakeprocWarning, match="1 of 2 members failed"):
        results = [sim.steady_state(), sim.steady_state(store=tmp_path / "store.zarr")]
    lp.save(results[0], tmp_path / "saved.nc")
    for result in [*results, lp.load(tmp_path / "saved.nc")]:
        assert (~result["stable"]).values.tolist() == [False, True]
        np.testing.assert_allclose(result["recovery_time"], [10, np.nan])
        assert lp.budget(result)["load"][0] == pytest.approx(0.5 * 365)


def test_a_pool_called_stable_keeps_its_name():
    result = one_box(stable=POOL, ageing=Decay.between("doc", "stable")).steady_state()
    assert (result["stable"], result["solver__stable"]) == (pytest.approx(4), True)
