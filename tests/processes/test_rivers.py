"""The processes of a river network, against arithmetic by hand."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p

IDS = {"reach": ["a", "b", "dry", "lake"]}
# Residence times are 1, 2, none and 10 days. The lake keeps half of the water that reaches it.
NETWORK = xr.Dataset(
    {
        "downstream": ("reach", ["lake", "lake", "lake", "sea"]),
        "length": ("reach", [1, 2, 1, 1], {"units": "km"}),
        "outflow_discharge": ("reach", [100, 300, 0, 200], {"units": "m3/day"}),
        "is_lake": ("reach", [0, 0, 0, 1]),
        "lake_volume": ("reach", [0, 0, 0, 2000], {"units": "m3"}),
    },
    IDS,
)


def river(**processes):
    model = {
        "river": p.ChannelNetwork,
        "doc": lp.Pool.of("carbon"),
        "load": p.StreamLoad.between(lp.CATCHMENT, "doc"),
        "outflow": p.Outflow.between("doc", lp.OUTFLOW),
    }
    sim = lp.Simulation(lp.Model(model | processes), NETWORK, {"velocity": "1 km/day", "width": 1})
    return sim if "load" in processes else sim.set(load__concentration=10)


def test_flow_speed_and_width():
    sim = river().add(speed=p.FlowVelocity, width=p.ChannelWidth, flow=p.ScaledFlow)
    result = sim.set(mean_discharge=2, mean_velocity=0.5, flow_ratio=32).steady_state().sel(reach="a")
    assert_allclose([result["flow"], result["speed"], result["width"]], [64, 2, np.exp(1.86) * 64**0.51])


def test_the_ratio_of_a_given_flow():
    mean = xr.DataArray([50, 0, 10, 400], IDS, attrs={"units": "m3/day"})
    assert_allclose(
        river(ratio=p.GivenFlow).set(mean_discharge=mean).steady_state()["ratio"], [2, 1, np.nan, 0.5]
    )


def test_decay_slows_with_the_age_of_the_water_and_stops_below_freezing():
    sim = river(age=p.WaterAge, ice=p.Freezing, decay=p.AgeingMineralization.between("doc", lp.INORGANIC))
    sim = sim.set(decay__coefficient=0.5, decay__time_unit="2 day", decay__exponent=-1, temperature_factor=3)
    result = sim.set(temperature=[0, -0.1]).steady_state().drop_sel(reach="dry")
    assert_allclose(result["age"][0], [1, 2, 10 + (100 + 600) / 400])
    assert_allclose(result["doc"], [[2.5, 2.5, 2.5 / (1 + 30 / 11.75)], [10, 10, 10]])


def test_production_in_rivers_and_lakes():
    sim = river(
        algae=p.RiverProduction.between(lp.INORGANIC, "doc", only="rivers"),
        plankton=p.LakeProduction.between(lp.INORGANIC, "doc", only="lakes"),
    )
    result = sim.set(algae__gross_production=2, temperature=15, ice=[0, 1]).steady_state()
    assert_allclose(result["algae"].sel(reach="a"), np.exp(-0.52) * 2000**0.66 / 1000)
    lake = result.sel(reach="lake")
    assert_allclose(1e6 * lake["plankton"], [0.5381 * (2e6 * lake["doc"][0]) ** 0.8875 / 2.23, 0])


def test_the_load_by_wetland_and_flow():
    sim = river(load=p.TerrestrialLoad.between(lp.CATCHMENT, "doc")).set(wetland_share=0.1, flow_ratio=6.26)
    assert sim.steady_state()["doc"].sel(reach="a") == pytest.approx(4.63 * 10**0.07)


def test_the_load_from_a_table_takes_the_nearest_bin_and_is_never_negative():
    bins = {"specific_discharge": ("specific_discharge", [1, 100, 10000], {"units": "mm/day"})}
    sim = river(load=p.TabulatedTerrestrialLoad.between(lp.CATCHMENT, "doc")).set(
        load__slopes=xr.DataArray([10, 20, -90], bins),
        load__intercepts=xr.DataArray([1, 2, 3], bins),
        wetland_share=0.1,
        drainage_area=[f"{1e5 / runoff} m2" for runoff in (0.01, 9, 11, 900, 1e6)],
    )
    assert_allclose(sim.steady_state()["doc"].sel(reach="a"), [2, 2, 4, 4, 0])


def test_the_measures_of_uptake():
    decay = p.Mineralization.between("doc", lp.INORGANIC)
    sim = river(biomineralization=decay, photomineralization=decay, uptake=p.UptakeMetrics)
    sim = sim.set(biomineralization__rate=0.3, photomineralization__rate=0.1, temperature_factor=[1, 0])
    result, idle = (sim.steady_state().drop_sel(reach="dry").isel(temperature_factor=i) for i in (0, 1))
    passage = 0.4 * np.array([1, 2, 10])
    assert_allclose(result["uptake"], 0.4 * np.array([0.1, 0.3, 2]))
    assert_allclose(result["uptake__hydraulic_load"], [0.1, 0.15, 0.2])
    assert_allclose(result["uptake__elimination"], 1 - np.exp(-passage))
    assert_allclose(result["uptake__retention"], passage / (1 + passage))
    assert_allclose(result["uptake__photo_share"], 0.25)
    assert idle["uptake__photo_share"].isnull().all()
