"""Joined rows keep the mass that flow times concentration carries."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from crossing import building, lakes, shapes
from small_models import Decay, one_box

import lakeproc as lp
from lakeproc import processes as p

HOURS = pd.date_range("2021-05-01", periods=96, freq="h")
STORM = np.isin(np.arange(96) // 6, [5, 11])
FLOW, DOC = np.where(STORM, 2000.0, 50.0), np.where(STORM, 20.0, 4.0)
LOAD = (FLOW * DOC).mean()  # g/day
STREAM = p.StreamLoad.between(lp.CATCHMENT, "doc").using(concentration="inflow_doc")


def hourly(**series):
    return xr.Dataset(
        {name: ("time", v, {"units": unit}) for name, (v, unit) in series.items()}, {"time": HOURS}
    )


STORMS = hourly(discharge=(FLOW, "m3/day"), inflow_doc=(DOC, "mg/L"))


def load(result):
    return lp.budget(result)["load"].values * 2e4 / 365


@pytest.mark.parametrize(
    ("process", "flow", "unit", "name"),
    [
        (p.StreamLoad, "discharge", "m3/day", "inflow_doc"),
        (p.GroundwaterLoad, "groundwater_discharge", "m3/day", "groundwater_doc"),
        (p.RainLoad, "precipitation", "m/day", "rain_doc"),
    ],
)
def test_each_flow_keeps_its_load(process, flow, unit, name):
    forcing = hourly(**{flow: (FLOW / (2e4 if unit == "m/day" else 1), unit), name: (DOC, "mg/L")})
    wired = process.between(lp.CATCHMENT, "doc").using(concentration=name)
    sim = one_box(forcing=forcing, load=wired, loss=Decay.between("doc", lp.INORGANIC))
    assert load(sim.run(step="1 day")) == pytest.approx(LOAD)
    assert load(sim.with_forcing(lp.prepare(forcing)).run()) == pytest.approx(LOAD)
    with pytest.warns(lp.LakeprocWarning, match="mean of"):
        assert sim.steady_state()["doc"] == pytest.approx(LOAD / 1e5 / 0.1)


def test_a_computed_flow_and_members_with_their_own_flows_keep_their_loads():
    seepage = p.GroundwaterLoad.between(lp.CATCHMENT, "doc").using(concentration="inflow_doc")
    flows = xr.concat([STORMS["discharge"], STORMS["discharge"].roll(time=6)], "member")
    sim = one_box(forcing=STORMS, share=p.GroundwaterShare, seepage=seepage).set(share__share=0.2)
    expected = [LOAD / 4, (np.roll(FLOW, 6) * DOC).mean() / 4]
    np.testing.assert_allclose(load(sim.with_forcing(discharge=flows).run(step="2 day")), expected)


def test_a_law_that_cannot_be_traced_keeps_its_load():
    @lp.process
    class Branching(p.StreamLoad):
        def flux(self):
            return self.concentration * self.discharge * (1 if self.discharge > 0 else 0)

    sim = one_box(
        forcing=STORMS, load=Branching.between(lp.CATCHMENT, "doc").using(concentration="inflow_doc")
    )
    assert load(sim.run(step="1 day", engine="xsimlab")) == pytest.approx(LOAD)


@pytest.mark.parametrize("geometry", ["cylinder", "network"])
def test_layers_and_reaches_keep_their_loads(geometry):
    off = dict.fromkeys(["event", "ensemble", "dry", "losing", "varying_area", "labile", "oxygen"])
    off["given_outflow"] = False
    lake = lakes.draw(0, geometry=geometry, rows="daily", varying=True, engine="auto", spin_up=0, **off)
    rich = shapes.quantity(np.arange(lake.count) % 3 * 5, "g/m3", time=lake.times)
    sim = building.build(lake.but({"load_doc__concentration": rich}))
    fine, joined = (sim.run(step=step, outputs="load_doc")["load_doc"] for step in ("1 day", "3 day"))
    np.testing.assert_allclose(joined.fillna(0).mean("time"), fine.fillna(0).mean("time"), rtol=1e-12)


@pytest.mark.parametrize("step", ["1 day", "90 min", "2 day"])
def test_prepare_keeps_the_load_of_samples_that_are_rarer_than_the_gauge(step):
    forcing = lp.prepare(STORMS["discharge"], STORMS["inflow_doc"][:: 1 if "min" in step else 6], step=step)
    assert (forcing["discharge"] * forcing["inflow_doc"]).mean() == pytest.approx(LOAD)


def test_a_row_without_flow_and_a_temperature_get_the_plain_mean():
    forcing = hourly(
        discharge=(FLOW * STORM, "m3/day"), inflow_doc=(DOC, "mg/L"), inflow_temperature=(DOC, "degC")
    )
    prepared = lp.prepare(forcing)
    np.testing.assert_allclose(prepared["inflow_doc"], [4, 20, 20, 4])
    np.testing.assert_allclose(prepared["inflow_temperature"], [4, 8, 8, 4])
    assert load(one_box(forcing=forcing, load=STREAM).run(step="1 day")) == pytest.approx(2000 * 20 / 8)
