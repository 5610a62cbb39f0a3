import numpy as np
import pytest
import xarray as xr
from scipy import linalg, optimize
from small_models import Constant, Decay, SecondOrder, assert_same, days

import lakeproc as lp
from lakeproc import processes as p

FLOWS = {
    "doc": lp.Pool.of("carbon"),
    "load": p.StreamLoad.between(lp.CATCHMENT, "doc"),
    "decay": Decay.between("doc", lp.INORGANIC),
    "outflow": p.Outflow.between("doc", lp.OUTFLOW),
}
engines = pytest.mark.parametrize("engine", ["auto", "xsimlab"])


def reaches(ids, downstream, flow, length=1000, lake_volume=0):
    """Flows in m3/day, at 1000 m/day; a reach with a volume is a lake."""
    columns = {
        "outflow_discharge": (flow, "m3/day"),
        "length": (length, "m"),
        "is_lake": (np.greater(lake_volume, 0), "1"),
        "lake_volume": (lake_volume, "m3"),
        "lake_area": (np.divide(lake_volume, 5), "m2"),
    }
    table = {
        name: ("reach", np.broadcast_to(data, len(ids)), {"units": unit})
        for name, (data, unit) in columns.items()
    }
    return xr.Dataset(table | {"downstream": ("reach", downstream)}, {"reach": ids})


def simulation(network, duration=None, **processes):
    model = lp.Model({"river": p.RiverNetwork, **FLOWS, **processes})
    values = {"velocity": "1000 m/day", "width": 2, "load__concentration": 11}
    return lp.Simulation(model, network, values, duration=duration, method="implicit")


# Two headwaters join in a lake, which feeds a losing reach, a dry one and the outlet. Listed out of order.
BASIN = reaches(
    ["lake", "a", "outlet", "dry", "b", "losing"],
    ["losing", "lake", "sea", "outlet", "lake", "dry"],
    flow=[400, 100, 50, 0, 200, 300],
    lake_volume=[4000, 0, 0, 0, 0, 0],
).assign(stream_order=("reach", [2, 1, 2, 2, 1, 2]))


@engines
def test_a_steady_state_by_hand(engine):
    result = simulation(BASIN).steady_state(engine=engine)
    lake = (300 * 10 + 100 * 11) / (400 + 400)
    np.testing.assert_allclose(result["doc"], [lake, 10, 10, np.nan, 10, lake / 1.1], rtol=1e-13)
    np.testing.assert_allclose(
        result["doc__withdrawn"], [0, 0, 0, 300 * lake / 1.1, 0, 100 * lake], rtol=1e-13
    )
    budget = lp.budget(result) / 365
    assert (budget["load"], budget["export"]) == pytest.approx((450 * 11, 500))
    assert abs(budget["residual"]) < 1e-14 * budget["load"]


@pytest.mark.parametrize("by", ["waterbody", "stream_order"])
def test_the_parts_of_a_budget_close_and_add_up(by):
    result = simulation(BASIN).with_forcing(days(5)).run()
    parts, whole = lp.budget(result, by=by), lp.budget(result)
    xr.testing.assert_allclose(parts.drop_vars("transfer").sum(by), whole, atol=1e-7)
    assert abs(parts["residual"]).max() < 1e-12 * whole["load"]
    local = (
        parts["load"].sel(waterbody="lake") if by == "waterbody" else parts["load"].sel(stream_order=1) / 3
    )
    assert local == pytest.approx(100 * 11 * 365)
    with pytest.raises(lp.InputError, match="whole network"):
        lp.budget(result.isel(reach=[0, 1]))


def test_a_process_can_be_confined():
    result = simulation(BASIN, decay=Decay.between("doc", lp.INORGANIC, only="lakes")).steady_state()
    np.testing.assert_allclose(result["doc"].sel(reach=["a", "lake"]), [11, 5.5])


@lp.process
class Growth(lp.Flux):
    rate = lp.parameter("1/day")

    def flux(self):
        return self.rate * lp.quantity(lp.magnitude(self.target, "g/m3") ** 0.9, "g/m3")


@pytest.mark.filterwarnings("ignore:doc reaches")
@pytest.mark.parametrize("rate", [1e-3, 0.3, 1, 30])
def test_newton_finds_the_root_where_the_slope_points_away(rate):
    sim = simulation(BASIN, growth=Growth.between(lp.INORGANIC, "doc", only="lakes")).set(growth__rate=rate)
    root = optimize.brentq(
        lambda x: np.log(4100 + 4000 * rate * np.exp(0.9 * x)) - np.log(800) - x, -9, 99, xtol=1e-13
    )
    assert sim.steady_state()["doc"].sel(reach="lake") == pytest.approx(np.exp(root), rel=1e-11)


def test_an_absurd_steady_state_is_flagged():
    with pytest.warns(lp.LakeprocWarning, match="in reach lake, which is implausible"):
        simulation(BASIN, growth=Growth.between(lp.INORGANIC, "doc", only="lakes")).set(
            growth__rate=1
        ).steady_state()


def chain_error(step):
    """A lake of 10 days, a reach of a second and a lake of 10 years, filling from nothing."""
    network = reaches([1, 2, 3], [2, 3, 0], flow=100, length=1000 / 86400, lake_volume=[1000, 0, 365000])
    flushing = np.array([0.1, 86400, 1 / 3650])
    matrix = np.diag(-flushing - 0.1) + np.diag(flushing[1:], -1)
    steady = np.linalg.solve(matrix, [-1.1, 0, 0])
    result = simulation(network).with_forcing(days(21)).run(step=step)
    return np.abs(result["doc"][20] / (steady - linalg.expm(20 * matrix) @ steady) - 1).max()


def test_the_implicit_step_is_of_second_order_across_stiff_reaches():
    steps = np.array([1 / 2, 1 / 4, 1 / 8])
    assert np.polyfit(np.log(steps), np.log([chain_error(step) for step in steps]), 1)[0] == pytest.approx(
        2, abs=0.15
    )


def test_a_snapshot_holds_the_moment_and_says_that_it_is_filling():
    sim = simulation(reaches([1], [0], flow=100, lake_volume=1000), duration="5 day")
    with pytest.warns(lp.LakeprocWarning, match="After 5 days doc is still filling"):
        result = sim.run()
    doc = 5.5 * (1 - np.exp(-1))
    assert result["doc"].dims == ("reach",)
    assert result["doc"].item() == pytest.approx(doc, rel=1e-4)
    budget = lp.budget(result) / 365
    assert budget["storage"] == pytest.approx(1100 - 200 * doc, rel=1e-4)
    assert abs(budget["residual"]) < 1e-9 * 1100


def test_a_one_lake_network_equals_the_mixed_lake():
    more = {
        "poc": lp.Pool.of("carbon"),
        "clumping": SecondOrder.between("doc", "poc"),
        "settling": p.Settling.between("poc", lp.SEDIMENT),
    }
    network = simulation(reaches([1], [0], flow=100, lake_volume=5000), **more)
    values = {
        "lake__area": 1000,
        "lake__mean_depth": 5,
        "discharge": 100,
        "outflow_discharge": 100,
        "load__concentration": 11,
    }
    lake = lp.Simulation(lp.Model({"lake": p.MixedLake, **FLOWS, **more}), parameters=values)
    names = [*FLOWS, *more]
    assert_same(lake.steady_state()[names], network.steady_state()[names].isel(reach=0), 1e-12)
    through_time = network.with_forcing(days(20)).run(step="30 min")[names].isel(reach=0)
    assert_same(lake.with_forcing(days(20)).run("solve_ivp")[names], through_time, 2e-4)


# A river whose flow falls a thousandfold overnight keeps its mass in what water is left.
sudden_drops = pytest.mark.filterwarnings("ignore:doc reaches")


def busy(seed, count=12):
    """A random tree with several pools, coupling, an event, memory, and flows that stop and start."""
    rng = np.random.default_rng(seed)
    ids = rng.permutation(count)
    network = reaches(
        ids,
        [-1, *(ids[rng.integers(i)] for i in range(1, count))],
        flow=1,
        length=10 ** rng.uniform(-2, 4, count),
        lake_volume=np.where(rng.random(count) < 0.3, 10 ** rng.uniform(2, 6, count), 0),
    ).isel(reach=rng.permutation(count))
    flow = 10 ** rng.uniform(1, 4, (3, count)) * (rng.random((3, count)) > 0.15)
    forcing = network.merge(days(6)).assign(
        outflow_discharge=(("time", "reach"), flow.repeat(2, 0), {"units": "m3/day"})
    )
    sim = simulation(
        forcing,
        oxygen=lp.Pool.of("oxygen"),
        bed=lp.SedimentPool.of("carbon"),
        decay=SecondOrder.between("doc", lp.INORGANIC).consuming("oxygen", 2),
        demand=Constant.between("doc", "bed", only="rivers"),
        exchange=p.OxygenExchange.between("oxygen", lp.ATMOSPHERE),
        flushing=p.Outflow.between("oxygen", lp.OUTFLOW),
        burial=p.AnnualBurial.between("bed", lp.SEDIMENT),
    )
    rates = {
        name: 10 ** rng.uniform(-3, 1) for name in ("decay__rate", "demand__rate", "oxygen_transfer_velocity")
    }
    return sim.set(**rates, oxygen_saturation=9, burial__day=4, doc__initial=3, oxygen__initial=[1, 8])


@sudden_drops
@pytest.mark.parametrize("seed", range(12))
def test_random_networks_lose_no_mass(seed):
    result = busy(seed).run(step=["1 day", "6 h"][seed % 2])
    for pool in ("doc", "oxygen", "bed"):
        assert (result[f"{pool}__stock"] >= 0).all()
        assert (result[pool].notnull() == (result["river__volume"] > 0)).all()
    for substance in ("carbon", "oxygen"):
        budget = lp.budget(result, substance=substance)
        assert (abs(budget["residual"]) <= 1e-10 * abs(budget["by_process"]).max()).all()


@sudden_drops
@pytest.mark.slow
def test_the_engines_agree():
    sim = busy(3, count=6)
    assert_same(sim.run(step="12 h", engine="compiled"), sim.run(step="12 h", engine="xsimlab"), 1e-9)


def test_a_network_runs_under_xarray_simlabs_driver():
    sim = simulation(BASIN).with_forcing(days(3))
    out = sim.to_xsimlab().xsimlab.run(model=sim.model)
    np.testing.assert_allclose(out["doc__concentration"][:-1], sim.run()["doc"], rtol=1e-12)


def test_scenarios_are_ensemble_dimensions():
    flow = BASIN["outflow_discharge"] * xr.DataArray([0.5, 1, 2], dims="flow")
    sim = simulation(BASIN).set(
        outflow_discharge=flow.assign_attrs(units="m3/day")[::-1], decay__rate=[0.1, 0.2]
    )
    result = sim.steady_state(engine="compiled")
    assert result["doc"].dims == ("flow", "decay__rate", "reach")
    assert_same(
        simulation(BASIN).set(decay__rate=0.2).steady_state(), result.isel(flow=1, decay__rate=1), 1e-14
    )


@pytest.mark.parametrize(
    ("ids", "downstream", "message"),
    [
        ([1, 2, 3, 4], [2, 3, 4, 2], "cycle: 2 -> 3 -> 4 -> 2"),
        ([1, 2], [1, 0], "cycle: 1 -> 1"),
        ([7, 8, 7], [8, 0, 8], "reach 7 twice"),
        ([1, 2], ["2", "0"], "mixes numbers and text"),
    ],
)
def test_a_network_that_is_no_tree_is_refused(ids, downstream, message):
    with pytest.raises(lp.InputError, match=message):
        simulation(reaches(ids, downstream, flow=1))


def test_faults_name_their_reach():
    with pytest.raises(lp.InputError, match="no value for the reach outlet"):
        simulation(BASIN).set(width=BASIN["length"].sel(reach=["a", "lake"]))
    with pytest.raises(lp.SolverError, match="NaN in reach b"):
        simulation(BASIN).set(length=BASIN["length"].where(BASIN["reach"] != "b", 0)).steady_state()
    with pytest.raises(lp.SolverError, match="no steady state in reach"):
        simulation(BASIN).drop("decay", "outflow").steady_state()
    with pytest.raises(lp.InputError, match="downstream"):
        simulation(BASIN.drop_vars("downstream"))
