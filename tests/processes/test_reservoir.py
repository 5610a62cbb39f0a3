"""The reservoir against analytic solutions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.topology import Topology
from lakeproc.engine.solvers import SOLVERS

METHODS = [solver.name for solver in SOLVERS if solver.has_rows and solver.suits(Topology())]
DAYS = pd.date_range("2020-01-01", periods=30)
T = np.arange(30)


def basin(hectares, depths):
    return xr.DataArray(hectares, {"depth": depths}, attrs={"units": "ha"})


MODEL = lp.Model(
    {
        "lake": p.Reservoir,
        "doc": lp.Pool.of("carbon"),
        "stream": p.StreamLoad.between(lp.CATCHMENT, "doc"),
        "outflow": p.Outflow.between("doc", lp.OUTFLOW),
    }
)
# 20,000 m3, under an area that shrinks in a straight line to nothing at 4 m
WEDGE = lp.Simulation(MODEL, xr.Dataset(coords={"time": DAYS})).set(
    lake__hypsography=basin([1, 0], [0, 4]), discharge=0, stream__concentration=5, doc__initial=5
)


@pytest.mark.parametrize("method", METHODS)
def test_a_lake_stays_like_its_stream_as_it_drains_fills_and_spills(method):
    inflow = xr.DataArray(np.where(T < 10, 100.0, 1800), {"time": DAYS}, attrs={"units": "m3/day"})
    result = WEDGE.with_forcing(discharge=inflow).set(outflow_discharge=1100).run(method)
    volume = np.where(T < 10, 2e4 - 1000 * T, np.minimum(1e4 + 700 * (T - 10), 2e4))
    assert_allclose(result["doc"], 5, rtol=1e-11)
    # The stages of ssprk3 look a step ahead, so they begin to spill a little early.
    assert_allclose(result["lake__volume"], volume, rtol=1e-4, atol=700 / 3 * (method == "ssprk3"))
    assert_allclose(result["lake__area"], 1e4 * np.sqrt(result["lake__volume"] / 2e4), rtol=1e-5)
    assert_allclose(result["lake__spill"].sum(), 20 * 700 - 1e4, rtol=1e-3)
    assert_allclose(result["outflow"] * result["lake__area"], 5 * result["lake__outflow"], rtol=1e-10)
    assert abs(lp.budget(result)["residual"]) < 1e-10 * lp.budget(result)["load"]


def test_clean_water_dilutes_a_filling_lake_and_then_flushes_it():
    result = WEDGE.set(lake__initial_fill=0.25, discharge=1200, stream__concentration=0).run("solve_ivp")
    full = 15000 / 1200
    right = np.where(full > T, 25000 / (5000 + 1200 * T), 1.25 * np.exp(-1200 * (T - full) / 2e4))
    assert_allclose(result["doc"], right, rtol=1e-6)


def test_evaporation_lowers_the_level_evenly_and_concentrates():
    result = WEDGE.set(evaporation="12 cm/day", precipitation="2 cm/day").run("solve_ivp")
    assert_allclose(result["doc"], 5 / (1 - 0.1 * T / 4) ** 2, rtol=1e-6)


def test_the_level_is_found_in_a_basin_with_upright_walls_and_empty_depths():
    sim = WEDGE.set(lake__hypsography=basin([3, 1, 1, 0, 0], [0, 1, 3, 5, 6]))
    # From the bottom up, the spans hold 0, 1, 2 and 2 hectare-metres.
    sim = sim.set(lake__initial_fill=[0.25 / 5, 2 / 5, 3.75 / 5, 1])
    result = sim.run(outputs=["lake__drawdown", "lake__area"]).isel(time=0)
    assert_allclose(result["lake__drawdown"], [4, 2, 0.5, 0], atol=1e-12)
    assert_allclose(result["lake__area"], [0.5e4, 1e4, 2e4, 3e4])


@pytest.mark.parametrize("options", [*({"method": each} for each in METHODS), {"engine": "xsimlab"}], ids=str)
def test_drying_out_is_an_error_with_its_date(options):
    sim = WEDGE.set(discharge=100, outflow_discharge=[150, 1400])  # 20,000 m3 last 15.4 days at 1,300 a day
    with pytest.warns(lp.LakeprocWarning) as caught:
        result = sim.run(**options)
    assert any("dries out on 2020-01-16 for outflow_discharge=1400" in str(each.message) for each in caught)
    assert result["failed"].values.tolist() == [False, True]
    assert_allclose(result["lake__volume"][:, 0], 2e4 - 50 * T)
    with pytest.raises(lp.SolverError, match="'lake' .Reservoir. dries out on 2020-01-16"):
        sim.set(outflow_discharge=1400).run(**options)


def test_a_lake_that_evaporates_away_fails_on_the_day():
    with pytest.raises(lp.SolverError, match="dries out on 2020-01-14"):
        WEDGE.set(lake__hypsography=basin([1, 0], [0, 0.4]), evaporation="3 cm/day").run("solve_ivp")


@lp.process
class Weir(lp.Process):
    volume = lp.needs("volume", "m3")
    rate = lp.parameter("1/day", default=0.05)

    @lp.diagnostic("m3/day")
    def outflow_discharge(self):
        return self.rate * self.volume


def test_a_release_may_follow_the_volume():
    result = WEDGE.add(weir=Weir).set(discharge=200).run("solve_ivp")
    assert_allclose(result["lake__volume"], 4000 + 16000 * np.exp(-0.05 * T), rtol=1e-7)


def test_water_above_a_lowered_brim_spills():
    sim = WEDGE.set(discharge=100)
    result = sim.continued_from(sim.run()).set(lake__hypsography=basin([1, 0], [0, 3.8])).run()
    assert_allclose(result["lake__volume"][-1], 19000, rtol=1e-5)
    assert_allclose(result["doc"], 5)


def test_a_layered_lake_can_be_swapped_for_a_reservoir_and_feed_another():
    layered = WEDGE.swap(lake=p.TwoLayerLake).set(thermocline_depth=1, discharge=300)
    upper = layered.swap(lake=p.Reservoir).set(lake__initial_fill=0.85)
    assert_allclose(WEDGE.fed_by(upper).forcing["discharge"], np.where(T < 10, 0, 300), atol=1e-9)


def test_a_steady_state_is_refused_by_name():
    with pytest.raises(lp.ModelError, match="Reservoir.*spin_up"):
        WEDGE.steady_state()


def test_the_views_show_it():
    assert r"\frac{dV}{dt}" in MODEL.equations().latex
    assert "outflow" in MODEL.diagram(WEDGE.set(discharge=100).run())._repr_svg_()
