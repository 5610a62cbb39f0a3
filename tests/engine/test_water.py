"""The outflow that follows the inflows, and the warning for flows that cannot keep a fixed volume."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import xsimlab as xs
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import mccullough2018

DAYS = pd.date_range("2020-01-01", periods=60)
UNBALANCED = "cannot keep the lake's volume"
MODEL = lp.Model(
    {
        "lake": p.MixedLake,
        "doc": lp.Pool.of("carbon"),
        "stream": p.StreamLoad.between(lp.CATCHMENT, "doc"),
        "outflow": p.Outflow.between("doc", lp.OUTFLOW),
    }
)
# 20,000 m3, in which a millimetre is 10 m3
POND = lp.Simulation(MODEL, xr.Dataset(coords={"time": DAYS})).set(
    lake__area="1 ha", lake__mean_depth=2, discharge=1000, stream__concentration=5, doc__initial=5
)


def series(values, unit="m3/day"):
    return xr.DataArray(np.asarray(values, float), {"time": DAYS}, attrs={"units": unit})


@pytest.mark.parametrize("engine", ["auto", "xsimlab"])
@pytest.mark.parametrize("layered", [False, True])
def test_a_lake_stays_like_its_stream_whatever_the_inflow(engine, layered):
    sim = POND.with_forcing(xr.Dataset(coords={"time": DAYS[:5]})).set(discharge=[100, 3000])
    if layered:
        sim = sim.swap(lake=p.TwoLayerCylinder).set(thermocline_depth=1)
    result = sim.run(engine=engine, outputs=["doc", "lake__outflow"])
    assert_allclose(result["doc"], 5, rtol=1e-13)
    assert_allclose(result["lake__outflow"], [[100, 3000]] * 5)


def test_groundwater_and_rain_dilute_and_evaporation_concentrates():
    sim = POND.add(groundwater=p.GroundwaterShare).set(
        groundwater__share=0.2, precipitation="5 mm/day", evaporation=["0 mm/day", "30 mm/day"]
    )
    assert_allclose(sim.steady_state()["doc"], [5000 / 1300, 5000 / 1000])


def test_two_streams_both_count():
    north = p.StreamLoad.between(lp.CATCHMENT, "doc").using(discharge="north_flow")
    sim = POND.add(north=north).set(north_flow=3000, north__concentration=1)
    assert_allclose(sim.steady_state()["doc"], 8000 / 4000)


def test_the_outflow_follows_an_inflow_from_a_plain_process():
    @xs.process
    class Gauge:
        flow = xs.variable(intent="out", global_name="discharge", attrs={"units": "m3/day"})

        def run_step(self):
            self.flow = 700.0

    model = lp.Model(MODEL.structure.entries | {"gauge": Gauge})
    values = {"lake__area": 1e4, "lake__mean_depth": 2, "stream__concentration": 5, "doc__initial": 5}
    result = lp.Simulation(model, xr.Dataset(coords={"time": DAYS[:3]}), values).run(engine="xsimlab")
    assert_allclose(result["outflow"], 5 * 700 / 1e4)


@pytest.mark.slow
def test_a_fit_of_the_inflow_moves_the_outflow():
    observed = xr.Dataset({"doc": series(5 * (1 - (1 - 400 / 2e4) ** np.arange(60)), "mg/L")})
    sim = POND.set(doc__initial=0)
    sim.observations = observed
    assert_allclose(lp.calibrate(sim, {"discharge": (100, 2000)}).parameters["discharge"], 400, rtol=1e-4)


def test_a_lower_lake_gets_an_outflow_that_was_worked_out():
    lower = POND.set(stream__concentration=0).fed_by(POND.set(evaporation="20 mm/day"))
    assert_allclose(lower.forcing["discharge"], 800)


def test_without_any_inflow_the_outflow_is_asked_for():
    with pytest.raises(lp.InputError, match="outflow_discharge"):
        lp.Simulation(MODEL.drop_processes("stream")).set(lake__area=1, lake__mean_depth=1).steady_state()


def test_evaporation_beyond_the_inflows_stops_the_outflow_and_warns():
    with pytest.warns(lp.LakeprocWarning, match="outflow is 0 whenever evaporation"):
        result = POND.set(discharge=20, evaporation="5 mm/day").run()
    assert_allclose(result["doc"], 5 + np.arange(60) * 100 / 2e4)


@pytest.mark.parametrize(("outflow", "effect"), [(2000, "flows in"), (500, "evaporates")])
def test_given_flows_that_cannot_keep_the_volume_warn(outflow, effect):
    sim = POND.set(outflow_discharge=[1000, outflow])
    for run in (sim.run, sim.steady_state):
        with pytest.warns(lp.LakeprocWarning, match=f"for outflow_discharge={outflow}.*water that {effect}"):
            run()


def test_flows_that_balance_over_the_run_are_quiet():
    flood = 200 + 3000 * np.exp(-(((np.arange(60) - 20) / 4) ** 2))
    lagging = POND.with_forcing(discharge=series(flood), outflow_discharge=series(np.roll(flood, 8)))
    evaporating = POND.set(outflow_discharge=500, evaporation="50 mm/day")
    for sim in (lagging, evaporating):
        assert np.isfinite(sim.run()["doc"]).all()


def test_a_volume_that_is_given_as_changing_is_part_of_the_balance():
    rising = POND.set(lake__mean_depth=series(2 + 0.04 * np.arange(60), "m"))
    assert_allclose(rising.run(outputs="lake__outflow")["lake__outflow"][1:], 600)
    rising.set(outflow_discharge=600).run()
    with pytest.warns(lp.LakeprocWarning, match="given volume changes by"):
        rising.set(outflow_discharge=1000).run()


def test_a_faulty_flow_stops_only_a_run_that_depends_on_it():
    weather = xr.Dataset({"evaporation": series([np.nan] + [1] * 59, "mm/day")})
    assert_allclose(POND.set(outflow_discharge=1000).with_forcing(weather).run()["doc"], 5)
    with pytest.raises(lp.InputError, match="evaporation is missing"):
        POND.with_forcing(weather)


def test_a_papers_imbalance_is_quiet_until_the_inflow_is_raised_alone():
    sim = mccullough2018.example()
    sim = sim.with_forcing(sim.forcing.isel(time=slice(200)))
    flow = sim.forcing["discharge"]
    more = flow.copy(data=1.2 * flow.values)
    sim.run()
    sim.with_forcing(discharge=more, outflow_discharge=more).set(lake__volume=1e7).run()
    with pytest.warns(lp.LakeprocWarning, match=UNBALANCED):
        sim.with_forcing(discharge=more).run()
