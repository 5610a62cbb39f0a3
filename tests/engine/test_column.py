"""The water column against analytic solutions, against the mixed lake, and on both engines."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p

CYLINDER = xr.DataArray([1e4, 1e4], {"depth": [0, 10]}, attrs={"units": "m2"})
BASIN = xr.DataArray([1e4, 7e3, 7e3, 900, 0], {"depth": [0, 1.7, 3.2, 5, 6.3]}, attrs={"units": "m2"})
COLUMN = {"lake": p.WaterColumn, "mixing": p.EddyDiffusion}
runs_out = pytest.mark.filterwarnings("ignore:To keep pools from going negative")  # as oxygen does at depth


def days(count):
    return pd.date_range("2001-01-01", periods=count)


def profile(values, depths, unit="g/m3"):
    return xr.DataArray(values, {"depth": depths}, attrs={"units": unit})


def tracer(count, hypsography=CYLINDER, **processes):
    model = lp.Model({**COLUMN, "c": lp.Pool.of("carbon"), **processes})
    return lp.Simulation(model, days(count), {"lake__hypsography": hypsography, "diffusivity": 1})


@lp.process
class Decay(lp.Flux):
    rate = lp.parameter("1/day", default=0.1)

    def flux(self):
        return self.rate * self.source


@lp.process
class Areal(lp.Flux):
    rate = lp.parameter("g/m2/day", default=0.2)

    def flux(self):
        return self.rate


def test_a_cosine_diffuses_with_an_error_of_second_order_in_the_spacing():
    errors, fine = [], np.linspace(0, 10, 4001)
    for spacing in (1, 0.5, 0.25):
        sim = tracer(6).set(lake__spacing=spacing, c__initial=profile(2 + np.cos(np.pi * fine / 10), fine))
        found = sim.set(diffusivity=2).run(tolerance=1e-6, engine="compiled")["c"].isel(time=5)
        exact = 2 + np.cos(np.pi * found["depth"] / 10) * np.exp(-2 * (np.pi / 10) ** 2 * 5)
        errors.append(float(abs(found - exact).max()))
    assert errors[0] < 4e-3
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(4, rel=0.1)


def test_settling_against_decay_converges_to_an_exponential():
    sim = tracer(
        60,
        load=Areal.between(lp.CATCHMENT, "c"),
        decay=Decay.between("c", lp.INORGANIC),
        settling=p.Settling.between("c", lp.SEDIMENT),
    ).set(diffusivity=0, settling__velocity=0.5)
    errors = []
    for spacing in (0.5, 0.25, 0.125):
        found = sim.set(lake__spacing=spacing).run("euler")["c"].isel(time=-1)
        errors.append(float(abs(found / (0.2 / 0.5 * np.exp(-0.1 / 0.5 * found["depth"])) - 1).max()))
    assert errors[-1] < 0.03
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(2, rel=0.1)


def busy_lake(geometry, count=30):
    """Has a flux for each of the places in which one can act."""
    model = lp.Model(
        {
            **geometry,
            "doc": lp.Pool.of("carbon"),
            "poc": lp.Pool.of("carbon"),
            "mud": lp.SedimentPool.of("carbon"),
            "oxygen": lp.Pool.of("oxygen"),
            "organic": lp.Total.of("doc", "poc"),
            "load": p.StreamLoad.between(lp.CATCHMENT, "doc"),
            "litter": Areal.between(lp.CATCHMENT, "mud"),
            "growth": Areal.between(lp.INORGANIC, "poc").producing("oxygen", 2.5),
            "share": p.Proportional.between(lp.INORGANIC, "doc").using(other="growth"),
            "decay": Decay.between("doc", lp.INORGANIC).consuming("oxygen", 2.5),
            "clumping": Decay.between("doc", "mud"),
            "burial": p.Burial.between("poc", lp.SEDIMENT),
            "settling": p.Settling.between("poc", "mud"),
            "release": Decay.between("mud", "doc"),
            "demand": p.SedimentRespiration.between(lp.SEDIMENT, lp.INORGANIC).consuming("oxygen", 2.5),
            "limitation": p.OxygenLimitation,
            "response": p.ThetaResponse,
            "saturation": p.OxygenSaturation,
            "velocity": p.ColeCaraco,
            "gas": p.OxygenExchange.between("oxygen", lp.ATMOSPHERE),
            "outflow": p.Outflow.between("organic", lp.OUTFLOW),
        }
    )
    values = {"doc__initial": 3, "poc__initial": 1, "mud__initial": 5, "oxygen__initial": 6}
    values |= {"load__concentration": 8, "discharge": 900, "temperature": 15, "wind_speed": 3}
    values |= {"share__ratio": 0.3, "burial__rate": 0.02, "settling__velocity": 0.2}
    return lp.Simulation(model, days(count), values | {"decay__rate": 0.03, "clumping__rate": 0.01})


@pytest.mark.slow
@pytest.mark.parametrize("hypsography", [CYLINDER, BASIN])
def test_a_column_that_is_stirred_hard_is_the_mixed_lake(hypsography):
    depth = float(hypsography.integrate("depth")) / 1e4
    mixed = busy_lake({"lake": p.MixedLake}).set(lake__area=1e4, lake__mean_depth=depth)
    stirred = busy_lake(COLUMN).set(lake__hypsography=hypsography, diffusivity=1e12)
    expected, found = mixed.run("solve_ivp"), stirred.run(tolerance=1e-6, engine="compiled")
    for pool in ("doc", "poc", "oxygen"):
        np.testing.assert_allclose(*xr.broadcast(found[pool], expected[pool]), rtol=2e-5)
    np.testing.assert_allclose(found["mud__stock"].sum("depth"), expected["mud"], rtol=2e-5)
    for flux in (
        "load",
        "litter",
        "growth",
        "share",
        "decay",
        "burial",
        "release",
        "demand",
        "gas",
        "outflow",
    ):
        np.testing.assert_allclose(found[flux].sum("depth"), expected[flux], rtol=2e-4, atol=1e-5)
    np.testing.assert_allclose(found["settling__deposition"].sum("depth"), expected["settling"], rtol=2e-4)


def layered_lake(count):
    lake = busy_lake(COLUMN, count).add(oxygen_outflow=p.Outflow.between("oxygen", lp.OUTFLOW))
    return lake.set(
        lake__hypsography=BASIN,
        diffusivity=profile([30, 0.01, 0.5], [0, 3, 6], "m2/day"),
        temperature=profile([22, 6], [1, 5], "degC"),
        poc__initial=profile([0, 0, 2], [0, 3, 6]),
        settling__velocity=2.5,
        lake__inflow_depth=3.5,
    )


@runs_out
@pytest.mark.parametrize("method", ["euler", "adaptive"])
def test_each_cell_gains_just_what_its_fluxes_bring(method):
    result = layered_lake(40).run(method)
    gained = (
        result["doc__final"] + result["poc__final"] - (result["organic"] * result["lake__volume"])[0] / 1e4
    )
    down = result["mixing__doc_flux"] + result["mixing__poc_flux"]
    moved = sum(result[key] for key in ("load", "growth", "share", "release"))
    moved -= sum(result[key] for key in ("decay", "clumping", "burial", "settling", "outflow"))
    moved += (
        down - down.shift(depth=-1, fill_value=0) + result["settling__sinking"].shift(depth=1, fill_value=0)
    )
    np.testing.assert_allclose(moved.sum("time"), gained, atol=1e-12)
    onto_bed = result["settling__deposition"] + result["clumping"] + result["litter"] - result["release"]
    assert float(result["mud__final"].sum()) == pytest.approx(5 + float(onto_bed.sum()), rel=1e-13)


@pytest.mark.parametrize("method", ["euler", pytest.param("adaptive", marks=pytest.mark.slow)])
def test_the_engines_agree(method):
    sim = layered_lake(3).set(lake__spacing=2)
    xr.testing.assert_allclose(sim.run(method), sim.run(method, engine="xsimlab"), rtol=1e-7, atol=1e-9)


@runs_out
@pytest.mark.slow
def test_members_in_lanes_equal_their_single_runs():
    sim, speeds = layered_lake(20), [0.1, 0.5, 2.5]
    together = sim.set(settling__velocity=speeds).run("euler", engine="compiled")
    for i, speed in enumerate(speeds):
        alone = sim.set(settling__velocity=speed).run("euler")
        xr.testing.assert_allclose(
            together.isel(settling__velocity=i, drop=True), alone, rtol=1e-11, atol=1e-13
        )


def test_light_is_shaded_by_all_the_water_above():
    sim = tracer(2, doc=lp.Pool.of("carbon"), extinction=p.LightExtinction.using(poc="c"), light=p.MeanLight)
    held = np.linspace(0.1, 2, 10) ** 2
    sim = sim.add(secchi=p.SecchiDepth).set(shortwave=200, c__initial=profile(held, np.arange(10) + 0.5))
    extinction = 0.125 + 0.7 * held
    edges = 0.7 * 200 * np.exp(-np.append(0, extinction.cumsum()))
    for engine in ("auto", "xsimlab"):
        result = sim.run("euler", engine=engine).isel(time=0)
        np.testing.assert_allclose(result["light"], -np.diff(edges) / extinction, rtol=1e-12)
        assert result["secchi"].item() == pytest.approx(1.7 / extinction[0])


def test_water_flows_from_a_deep_inflow_to_the_outlet():
    """Without mixing, the cells between them fill with the inflow's water, and those below stay as they were."""
    flows = {"load": p.StreamLoad.between(lp.CATCHMENT, "c"), "outflow": p.Outflow.between("c", lp.OUTFLOW)}
    sim = tracer(60, **flows).set(diffusivity=0, discharge=1e4, load__concentration=7, c__initial=1)
    for inflow, outlet in ((4.5, 0), (2, 6.5)):
        found = sim.set(lake__inflow_depth=inflow, lake__outlet_depth=outlet).run("euler")["c"].isel(time=-1)
        between = (found["depth"] > int(min(inflow, outlet))) & (found["depth"] <= max(inflow, outlet))
        np.testing.assert_allclose(found, np.where(between, 7, 1), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("diffusivity", [0.5, 1, 2])
def test_the_default_keeps_its_promise_where_mixing_takes_about_a_step(diffusivity):
    """Two equal cells near their mean at the rate 2 K / h². A steady gain widens the range until daily steps stand."""
    sim = tracer(30, gain=Areal.between(lp.INORGANIC, "c"))
    sim = sim.set(lake__spacing=5, diffusivity=12.5 * diffusivity, c__initial=profile([0, 2], [2.5, 7.5]))
    time, methods = np.arange(30)[:, None], set()
    for gain in np.geomspace(0.1, 0.4, 15):
        found = sim.set(gain__rate=10 * gain).run()
        exact = 1 + gain * time + np.exp(-diffusivity * time) * [-1, 1]
        assert abs(found["c"] - exact).max() <= 0.02 * (1 + 30 * gain)
        methods.add(found.attrs["method"])
    assert methods == {"euler", "adaptive"}


@pytest.mark.slow
def test_the_default_notices_a_step_that_takes_the_top_cell_straight_to_saturation():
    """At two exchanges a day, a whole explicit step and two half ones would both get there, which is too soon."""
    model = lp.Model(
        {**COLUMN, "o": lp.Pool.of("oxygen"), "gas": p.OxygenExchange.between("o", lp.ATMOSPHERE)}
    )
    values = {"lake__hypsography": CYLINDER, "lake__spacing": 2, "diffusivity": 0, "o__initial": 3}
    sim = lp.Simulation(model, days(5), values | {"oxygen_transfer_velocity": 4, "oxygen_saturation": 9})
    np.testing.assert_allclose(sim.run()["o"][:, 0], 9 - 6 * np.exp(-2 * np.arange(5)), atol=0.02 * 6)


@lp.process
class FromTheBase(Areal):
    top = lp.needs("top_depth", "m")
    thickness = lp.needs("thickness", "m")

    def flux(self):
        return self.rate * (self.top + self.thickness) / lp.quantity(1, "m")


def test_a_rate_per_area_of_bed_stays_on_the_bed_although_it_reads_the_thickness():
    cone = xr.DataArray([300, 0], {"depth": [0, 3]})
    result = tracer(2, cone, release=FromTheBase.between(lp.SEDIMENT, "c")).run("euler")
    np.testing.assert_allclose(result["release"][0], 0.2 * np.array([1, 2, 3]) / 3)
