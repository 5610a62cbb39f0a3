"""The adaptive solver, against analytic and published solutions."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from small_models import LAKE, Constant, Decay, SecondOrder, assert_same, days, one_box

import lakeproc as lp
from lakeproc import processes as p


@lp.process
class Encounter(lp.Flux):
    rate = lp.parameter("m3/g/day", default=1.0)
    partner = lp.needs("partner", "g/m3")

    def flux(self):
        return self.rate * self.source * self.partner


@lp.process
class Growth(lp.Flux):
    rate = lp.parameter("1/day", default=1.0)

    def flux(self):
        return self.rate * self.target


def box(pools, forcing, fluxes, **values):
    model = lp.Model({"lake": p.MixedLake, **dict.fromkeys(pools, lp.Pool.of("carbon")), **fluxes})
    return lp.Simulation(model, forcing, LAKE | values)


def sorption(count=20):
    fluxes = {
        "load": Constant.between(lp.CATCHMENT, "free"),
        "on": Decay.between("free", "bound"),
        "off": Decay.between("bound", "free"),
        "sink": Decay.between("bound", lp.SEDIMENT),
    }
    rates = {"on__rate": 1e4, "off__rate": 2500, "sink__rate": 0.02, "load__rate": 0.1}
    return box(["free", "bound"], days(count), fluxes, free__initial=10, **rates)


def test_fast_sorption_follows_the_matrix_exponential_and_its_budget_closes():
    result = sorption().run("adaptive")
    matrix = np.array([[-1e4, 2500, 0.1], [1e4, -2500.02, 0], [0, 0, 0]])
    right = np.array([expm(matrix * day) @ [10, 0, 1] for day in range(20)])
    np.testing.assert_allclose(result["bound"], right[:, 1], rtol=1e-5, atol=1e-12)
    budget = lp.budget(result)
    assert abs(budget["residual"]) < 1e-12 * budget["burial"]
    assert (result.attrs["method"], result.attrs["tolerance"]) == ("adaptive", 1e-3)


def test_robertsons_problem():
    fluxes = {
        "first": Decay.between("a", "b"),
        "second": SecondOrder.between("b", "c"),
        "third": Encounter.between("b", "a").using(partner="c"),
    }
    forcing = xr.Dataset(coords={"time": [0, 0.4, 40, 4e3, 4e5]})
    with pytest.warns(lp.LakeprocWarning, match="no rows between"):
        sim = box("abc", forcing, fluxes, a__initial=1, first__rate=0.04, second__rate=3e7, third__rate=1e4)

    def slopes(_, y):
        first, second, third = 0.04 * y[0], 3e7 * y[1] ** 2, 1e4 * y[1] * y[2]
        return [third - first, first - second - third, second]

    right = solve_ivp(slopes, (0, 4e5), [1, 0, 0], "Radau", forcing["time"].values, rtol=1e-8, atol=1e-14).y
    found = sim.run(tolerance=1e-5)[["a", "b", "c"]].to_dataarray().values
    np.testing.assert_allclose(found, right, rtol=3e-5)
    np.testing.assert_allclose(found.sum(axis=0), 1, rtol=1e-12)


def test_an_oscillator_keeps_its_orbit_and_the_error_falls_with_the_tolerance():
    fluxes = {
        "growth": Growth.between(lp.INORGANIC, "prey"),
        "grazing": Encounter.between("prey", "predator").using(partner="predator"),
        "death": Decay.between("predator", lp.INORGANIC),
    }
    sim = box(["prey", "predator"], days(30), fluxes, prey__initial=2, predator__initial=0.5, death__rate=1)

    def slopes(_, y):
        return [y[0] * (1 - y[1]), y[1] * (y[0] - 1)]

    right = solve_ivp(slopes, (0, 29), [2, 0.5], "DOP853", np.arange(30), rtol=1e-11, atol=1e-12).y[0]
    errors = np.array(
        [abs(sim.run(tolerance=each)["prey"].values - right).max() for each in (1e-3, 1e-4, 1e-5)]
    )
    assert errors[0] < 0.005 * np.ptp(right)
    assert (errors[1:] < errors[:-1] / 5).all()


def test_a_pool_that_runs_out_stops_at_zero_and_coupled_pools_keep_their_ratio():
    respiration = Constant.between("doc", lp.INORGANIC).consuming("oxygen", 2.5)
    sim = one_box(6, oxygen=lp.Pool.of("oxygen"), use=respiration).set(use__rate=1, oxygen__initial=6)
    with pytest.warns(lp.LakeprocWarning, match="A pool truly runs out"):
        result = sim.run("adaptive")
    np.testing.assert_allclose(result["oxygen"], [6, 3.5, 1, 0, 0, 0], atol=1e-9)
    np.testing.assert_allclose(result["doc"], [4, 3, 2, 1.6, 1.6, 1.6], atol=1e-9)
    np.testing.assert_allclose(result["use__oxygen_flux"], 2.5 * result["use"], rtol=1e-12)
    assert result["oxygen"].min() >= 0


def test_a_pool_that_dies_away_does_not_spoil_the_others():
    fluxes = {"fast": Decay.between("a", lp.INORGANIC), "slow": Decay.between("b", lp.INORGANIC)}
    result = box("ab", days(10), fluxes, a__initial=1, b__initial=1, fast__rate=1e4, slow__rate=0.5).run(
        "adaptive"
    )
    assert 0 <= result["a"][1] < 1e-15
    np.testing.assert_allclose(result["b"], np.exp(-0.5 * np.arange(10)), rtol=1e-3)


def test_a_law_with_a_threshold_holds_the_pool_at_it():
    @lp.process
    class Above(lp.Flux):
        rate = lp.parameter("g/m3/day", default=2.0)
        level = lp.parameter("g/m3", default=3.0)

        def flux(self):
            return np.where(self.source > self.level, self.rate, 0)

    sim = one_box(4, load=Constant.between(lp.CATCHMENT, "doc"), loss=Above.between("doc", lp.INORGANIC))
    result = sim.set(load__rate=0.5).run("adaptive")
    np.testing.assert_allclose(result["doc"], [4, 3, 3, 3], rtol=3e-3)
    np.testing.assert_allclose(result["loss"][1:], result["load"][1:], rtol=0.02)


def test_two_halves_are_the_whole_run_exactly_and_the_second_stays_adaptive():
    sim = sorption(8)
    first = sim.with_forcing(days(4)).run()
    assert_same(sim.continued_from(first).run(), sim.run().isel(time=slice(4, None)), 1e-14)


def test_numbers_give_what_symbols_give():
    sim = one_box(3, loss=SecondOrder.between("doc", lp.INORGANIC))
    result = sim.run("adaptive", engine="xsimlab")
    np.testing.assert_allclose(result["doc"], 4 / (1 + 0.4 * np.arange(3)), rtol=2e-4)
    assert_same(result, sim.run("adaptive"), 1e-9)


def test_a_pool_without_bound_is_an_error_with_its_date():
    @lp.process
    class Burst(lp.Flux):
        rate = lp.parameter("m3/g/day", default=0.1)

        def flux(self):
            return self.rate * self.target**2  # from 4 g/m3 it is infinite after 2.5 days

    sim = one_box(5, burst=Burst.between(lp.INORGANIC, "doc"))
    with pytest.raises(lp.SolverError, match="no step short enough on 2001-01-03"):
        sim.run("adaptive")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 0}, "from 1e-10 to 0.1"),
        ({"method": "euler", "tolerance": 1e-4}, "Leave it out for 'euler'"),
    ],
)
def test_a_tolerance_that_cannot_be_used_is_refused(options, message):
    with pytest.raises(lp.InputError, match=message):
        one_box().run(**options)
