import numpy as np
import pytest
from small_models import Constant, Decay, SecondOrder, days, one_box

import lakeproc as lp

STEPS = np.array([1 / 4, 1 / 8, 1 / 16])


def second_order_error(**options):
    """dC/dt = -k C² has the solution C0 / (1 + k C0 t)."""
    result = one_box(5, loss=SecondOrder.between("doc", lp.INORGANIC)).run(**options)
    return np.abs(result["doc"].values - 4 / (1 + 0.4 * np.arange(5))).max()


@pytest.mark.parametrize("engine", ["auto", "compiled", "xsimlab"])
@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("ssprk3", 3)])
def test_order_of_convergence(method, order, engine):
    errors = [second_order_error(method=method, step=step, engine=engine) for step in STEPS]
    assert np.polyfit(np.log(STEPS), np.log(errors), 1)[0] == pytest.approx(order, abs=0.12)


def test_solve_ivp_meets_the_analytic_solution():
    assert second_order_error(method="solve_ivp") < 1e-7


def test_a_row_holds_its_opening_state_and_its_own_fluxes():
    result = one_box(3, loss=Decay.between("doc", lp.INORGANIC)).run()
    np.testing.assert_allclose(result["doc"], [4, 3.6, 3.24])
    np.testing.assert_allclose(result["loss"], [2, 1.8, 1.62])  # 0.1/day of a column of 5 m
    assert result["doc__final"] == pytest.approx(2.916 * 5)


@pytest.mark.parametrize(
    ("step", "per_day"), [("5 min", 288), ("1 h", 24), (np.timedelta64(6, "h"), 4), (0.5, 2)]
)
def test_short_steps_keep_the_forcing_rows(step, per_day):
    result = one_box(3, loss=Decay.between("doc", lp.INORGANIC)).run(step=step)
    expected = 4 * (1 - 0.1 / per_day) ** (per_day * np.arange(4))
    np.testing.assert_allclose(result["doc"], expected[:3], rtol=1e-12)
    np.testing.assert_allclose(result["loss"], -5 * np.diff(expected), rtol=1e-11)


def test_long_steps_keep_the_total_of_the_forcing():
    rain = np.arange(10.0)
    load = lp.processes.RainLoad.between(lp.CATCHMENT, "doc")
    result = one_box(forcing=days(10, precipitation=(rain, "mm/day")), initial=0, rain=load).run(step="3 day")
    assert list(result["time_step"].values) == [3, 3, 3, 1]
    assert result["doc__final"] == pytest.approx(2 * rain.sum() / 1000)


def test_monthly_forcing_is_stepped_daily():
    forcing = days(365).sel(time=days(365).time.dt.day == 1)
    result = one_box(forcing=forcing, loss=Decay.between("doc", lp.INORGANIC)).run()
    assert result["doc"][1] == pytest.approx(4 * 0.9**31)


def test_all_withdrawals_from_a_pool_are_scaled_alike():
    sim = one_box(2, a=Decay.between("doc", lp.INORGANIC), b=Decay.between("doc", lp.SEDIMENT))
    with pytest.warns(lp.LakeprocWarning, match="a by 75%, b by 75%.*shorter step"):
        result = sim.set(a__rate=3, b__rate=1).run()
    first = result.isel(time=0)
    assert (first["a"], first["b"], first["doc__scaling"]) == pytest.approx((15, 5, 0.25))
    assert result["doc"][1] == 0
    assert result["a"].attrs["withheld_share"] == pytest.approx(0.75)


@pytest.mark.parametrize("engine", ["auto", "xsimlab"])
def test_a_flux_on_two_pools_takes_the_smaller_factor(engine):
    respiration = Decay.between("doc", lp.INORGANIC).consuming("oxygen", 2)
    sim = one_box(2, oxygen=lp.Pool.of("oxygen"), loss=respiration).set(oxygen__initial=1, loss__rate=2)
    with pytest.warns(lp.LakeprocWarning, match="shorter step"):
        result = sim.run(engine=engine)
    assert (result["doc"][1], result["oxygen"][1]) == pytest.approx((3.5, 0))


@pytest.mark.filterwarnings("ignore:To keep pools")
@pytest.mark.parametrize("method", ["euler", "ssprk3", "solve_ivp"])
def test_a_fixed_withdrawal_stops_at_an_empty_pool(method):
    result = one_box(8, loss=Constant.between("doc", lp.SEDIMENT)).set(loss__rate=1.5).run(method, "1 h")
    np.testing.assert_allclose(result["doc"], [4, 2.5, 1, 0, 0, 0, 0, 0], atol=1e-4)
    assert result["doc"].min() >= 0
    assert abs(lp.budget(result)["residual"]) < 1e-10 * lp.budget(result)["burial"]


@lp.process
class Root(lp.Flux):
    temperature = lp.needs("temperature", "degC")

    def flux(self):
        return lp.quantity(np.sqrt(lp.magnitude(self.temperature, "degC")), "mg/m2/day")


@pytest.mark.parametrize(
    "options",
    [{}, {"engine": "compiled"}, {"engine": "xsimlab"}, {"method": "ssprk3"}, {"method": "solve_ivp"}],
)
def test_a_flux_that_turns_nan_is_named_with_its_date(options):
    forcing = days(6, temperature=([4, 3, 1, -1, 2, -3], "degC"))
    sim = one_box(
        forcing=forcing, loss=Decay.between("doc", lp.SEDIMENT), root=Root.between(lp.CATCHMENT, "doc")
    )
    with pytest.raises(lp.SolverError, match=r"'root' \(Root\) turned NaN on 2001-01-04"):
        sim.run(**options)


def test_nan_between_two_boundaries_is_caught_too():
    sim = one_box(forcing=days(2, temperature=([4, -1], "degC")), root=Root.between(lp.CATCHMENT, lp.OUTFLOW))
    with pytest.raises(lp.SolverError, match="'root'.*2001-01-02"):
        sim.run(outputs="doc")


@pytest.mark.parametrize("options", [{}, {"engine": "xsimlab"}, {"method": "solve_ivp"}])
def test_spin_up_continues_from_the_end_of_each_cycle(options):
    sim = one_box(3, loss=Decay.between("doc", lp.INORGANIC))
    spun = lp.Simulation(sim.model, sim.forcing, {**sim.parameters}, spin_up=2, method="euler").run(**options)
    assert spun["doc"][0] == pytest.approx(4 * (np.exp(-0.6) if "method" in options else 0.9**6))


def test_spin_up_can_run_to_the_annual_cycle():
    sim = one_box(30, load=Constant.between(lp.CATCHMENT, "doc"), loss=Decay.between("doc", lp.INORGANIC))
    result = lp.Simulation(sim.model, sim.forcing, sim.parameters, spin_up="auto").run()
    np.testing.assert_allclose(result["doc"], 1, rtol=1e-7)
