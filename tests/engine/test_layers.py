import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_models import Constant, Decay, assert_same, days, two_layers

import lakeproc as lp
from lakeproc import processes as p

LAYERS = {"layer": ["epilimnion", "hypolimnion"]}
CONE = xr.DataArray([1e4, 4e3, 0], {"depth": [0, 4, 10]}, attrs={"units": "m2"})
NAN = np.nan
engines = pytest.mark.parametrize("engine", ["auto", "xsimlab"])


def stratified(thermocline, geometry=p.TwoLayerCylinder, **processes):
    """10 m deep and of 1 ha, with 4 g/m3 of `doc`."""
    model = lp.Model({"lake": geometry, "mixing": p.Entrainment, "doc": lp.Pool.of("carbon"), **processes})
    size = (
        {"lake__hypsography": CONE}
        if geometry is p.TwoLayerLake
        else {"lake__area": 1e4, "lake__mean_depth": 10}
    )
    forcing = days(len(thermocline), thermocline_depth=(thermocline, "m"))
    return lp.Simulation(model, forcing, {**size, "doc__initial": 4}, method="euler")


def test_a_basin_by_hand():
    result = stratified([NAN, 2, 7, 12], p.TwoLayerLake).run(outputs=["lake__volume", "lake__layer_area"])
    np.testing.assert_allclose(result["lake__volume"], [[40e3, 0], [17e3, 23e3], [37e3, 3e3], [40e3, 0]])
    np.testing.assert_allclose(result["lake__layer_area"][1:3, 1], [7e3, 2e3])


@pytest.mark.parametrize(
    ("hypsography", "message"),
    [
        (CONE.assign_coords(depth=[10, 6, 0]), "heights above the bottom"),
        (CONE.assign_coords(depth=[0, -4, -10]), "start at the surface"),
        (CONE.assign_coords(depth=[0, 4, 4]), "repeated or missing depth: 4"),
        (1e4, "is a table"),
    ],
)
def test_a_wrong_hypsography_is_refused(hypsography, message):
    with pytest.raises(lp.InputError, match=message):
        stratified([2], p.TwoLayerLake).set(lake__hypsography=hypsography)


@engines
def test_onset_entrainment_and_turnover_by_hand(engine):
    load = Constant.between(lp.CATCHMENT, "doc", layer="epilimnion")
    result = stratified([NAN, 4, 5, 2, 0], load=load).set(load__rate=1).run(engine=engine)
    # Day 2: (4 × 6 + 1 × 5) / 5 above. Day 3: (5 × 5 + 3 × 6.8) / 8 below. Day 4: (2 × 7.8 + 8 × 5.675) / 10.
    np.testing.assert_allclose(result["doc"], [[4, NAN], [5, 5], [5.8, 5], [6.8, 5.675], [6.1, NAN]])
    np.testing.assert_allclose(result["load"][:2], [[10, NAN], [4, 0]])


def test_without_entrainment_each_layer_keeps_its_mass():
    result = stratified([NAN, 4, 5, NAN]).swap(mixing=p.OnsetAndTurnover).run()
    np.testing.assert_allclose(result["doc"], [[4, NAN], [4, 4], [3.2, 4.8], [4, NAN]])


@engines
def test_settling_passes_through_the_hypolimnion(engine):
    sim = stratified([2, 2], p.TwoLayerLake, settling=p.Settling.between("doc", lp.SEDIMENT))
    result = sim.set(settling__velocity=0.5).run(engine=engine)
    np.testing.assert_allclose(result["doc"][1], [4 - 2e4 / 17e3, 4 + (2e4 - 1.4e4) / 23e3])
    assert lp.budget(result, slice("2001-01-01", "2001-01-01"))["burial"] == pytest.approx(1.4 * 365)


def test_loads_that_are_not_per_volume_enter_once_at_the_surface():
    sim = stratified(
        [4], rain=p.RainLoad.between(lp.CATCHMENT, "doc"), stream=p.StreamLoad.between(lp.CATCHMENT, "doc")
    )
    result = sim.set(precipitation=0.01, discharge=100, stream__concentration=3).run()
    np.testing.assert_allclose([result["rain"][0], result["stream"][0]], [[0.02, 0], [0.03, 0]])


@engines
def test_the_sediment_exchanges_with_the_bottom_layer(engine):
    sim = stratified(
        [NAN, 2], p.TwoLayerLake, bed=lp.SedimentPool.of("carbon"), release=Decay.between("bed", "doc")
    )
    result = sim.set(bed__initial="1 kg/m2").run(engine=engine)
    np.testing.assert_allclose(result["release"], [[100, NAN], [0, 90]])
    np.testing.assert_allclose(result["bed"], [1000, 900])


def test_a_pool_can_live_in_one_layer():
    sim = stratified(
        [4, 4, NAN, 4], deep=lp.Pool.of("carbon", layer="hypolimnion"), trap=Decay.between("doc", "deep")
    )
    result = sim.run()
    np.testing.assert_allclose(result["deep"], [[NAN, 0], [NAN, 0.4], [NAN, NAN], [NAN, 0.76]])
    assert lp.budget(result, slice("2001-01-01", "2001-01-02"))["storage"] == pytest.approx(0, abs=1e-9)
    with pytest.raises(lp.ModelError, match="'trap'.*no layer"):
        sim.swap(trap=Decay.between("doc", "deep", layer="epilimnion"))


def test_values_can_differ_by_layer_in_any_order():
    rate = xr.DataArray([0.5, 0.1], {"layer": ["hypolimnion", "epilimnion"]})
    result = stratified([4, 4], loss=Decay.between("doc", lp.INORGANIC)).set(loss__rate=rate).run()
    np.testing.assert_allclose(result["doc"][1], [3.6, 2])


@pytest.mark.parametrize("options", [{}, {"engine": "xsimlab"}, {"method": "solve_ivp"}])
def test_a_gap_is_refused_only_where_the_hypolimnion_exists(options):
    sim = stratified([NAN, 4, 4], warmth=p.ThetaResponse, loss=p.Mineralization.between("doc", lp.INORGANIC))

    def run(lower):
        temperature = xr.DataArray(
            [[20, 20, 20], lower], {**LAYERS, "time": sim.forcing.time}, attrs={"units": "degC"}
        )
        return sim.with_forcing(temperature=temperature).run(**options)

    assert run([NAN, 20, 20])["doc"][2, 1] == pytest.approx(4 * 0.999**2, rel=1e-5)
    with pytest.raises(lp.InputError, match="temperature is missing .* hypolimnion on 2001-01-03"):
        run([NAN, 20, NAN])


@lp.process
class Murky(lp.Process):
    scale = lp.parameter("g/m2", default=20)
    doc = lp.needs("doc", "g/m3", layer="epilimnion")

    @lp.diagnostic("m", per_layer=False)
    def thermocline_depth(self):
        return self.scale / self.doc


@engines
def test_the_thermocline_can_follow_the_state(engine):
    model = stratified([1], load=Constant.between(lp.CATCHMENT, "doc")).model.update_processes(
        {"murky": Murky}
    )
    values = {"lake__area": 1e4, "lake__mean_depth": 10, "doc__initial": 1, "load__rate": 1}
    result = lp.Simulation(model, days(5), values).run("euler", engine=engine)
    np.testing.assert_allclose(result["lake__volume"][:, 0], 1e4 * np.array([10, 10, 20 / 3, 5, 4]))


@pytest.mark.parametrize("step", [None, "1 h", "7 day"])
def test_an_event_fires_once_a_year_at_any_step(step):
    sim = stratified([4], bed=lp.SedimentPool.of("carbon"), burial=p.AnnualBurial.between("bed", lp.SEDIMENT))
    sim = sim.add(rain=p.RainLoad.between(lp.CATCHMENT, "bed")).set(thermocline_depth=4, precipitation=0.5)
    result = sim.with_forcing(xr.Dataset(coords={"time": pd.date_range("2003-06-01", "2006-06-01")})).run(
        step=step
    )
    buried = (result["burial"].sum("layer") * result["time_step"]).values
    np.testing.assert_allclose(buried[buried > 0], [214, 366, 365], atol=7 if step == "7 day" else 1e-9)
    assert lp.budget(result, slice("2003-09", "2005-03"))["residual"] == pytest.approx(0, abs=1e-9)


def test_a_pool_can_take_a_boundarys_place():
    sim = stratified([4, 4], loss=Decay.between("doc", lp.INORGANIC))
    result = sim.add(dic=lp.Pool.of("carbon", instead_of=lp.INORGANIC)).run()
    np.testing.assert_allclose(result["dic"][1], 0.4)
    assert lp.budget(result)["mineralization"] == 0


def test_layers_have_a_steady_state():
    sim = stratified(
        [4], load=p.RainLoad.between(lp.CATCHMENT, "doc"), settling=p.Settling.between("doc", lp.SEDIMENT)
    )
    np.testing.assert_allclose(sim.set(precipitation=0.01).steady_state()["doc"], [0.02, 0.02])


def test_one_lakes_export_is_the_next_ones_load():
    flows = {
        "inflow": p.StreamLoad.between(lp.CATCHMENT, "doc"),
        "outflow": p.Outflow.between("doc", lp.OUTFLOW),
    }
    lake = stratified([NAN, 3, 4, NAN], **flows).set(inflow__concentration=1, discharge=0)
    upper = lake.with_forcing(discharge=days(4, q=([0.1, 0, 0.2, 0.05], "m3/s"))["q"])
    lower = lake.set(lake__area=3e4).fed_by(upper, method="ssprk3")
    assert lp.budget(lower.run())["load"] * 3 == pytest.approx(
        float(lp.budget(upper.run("ssprk3"))["export"])
    )
    with pytest.raises(lp.ModelError, match="exports 'doc'"):
        lake.drop("inflow").fed_by(upper)


def test_layers_run_under_xarray_simlabs_driver():
    sim = stratified([NAN, 2, 7, NAN], p.TwoLayerLake, settling=p.Settling.between("doc", lp.SEDIMENT))
    out = sim.to_xsimlab().xsimlab.run(model=sim.model)
    np.testing.assert_allclose(out["doc__concentration"][:-1], sim.run()["doc"], rtol=1e-12)
    assert list(out["layer"].values) == LAYERS["layer"]


def wild_lake(seed):
    """The thermocline jumps, vanishes, touches the bottom and leaves layers of almost no volume."""
    rng = np.random.default_rng(seed)
    edges = [NAN, 0, 1e-300, 1e-12, 1e-5, 10 - 1e-5, 10 - 1e-13, np.nextafter(10, 0), 10, 40]
    thermocline = np.where(rng.random(60) < 0.6, rng.choice(edges, 60), rng.uniform(0, 10, 60))
    sim = stratified(
        thermocline,
        [p.TwoLayerLake, p.TwoLayerCylinder][seed % 2],
        poc=lp.Pool.of("carbon"),
        oxygen=lp.Pool.of("oxygen"),
        bed=lp.SedimentPool.of("carbon"),
        extinction=p.LightExtinction,
        light=p.MeanLight,
        production=p.LightPhosphorusProduction,
        warmth=p.ThetaResponse,
        limitation=p.OxygenLimitation,
        growth=p.AlgalGrowth.between(lp.INORGANIC, "poc").producing("oxygen", 2.67),
        leaching=p.Leaching.between("poc", "doc"),
        respiration=p.OxicMineralization.between("doc", lp.INORGANIC).consuming("oxygen", 2.67),
        demand=p.SedimentRespiration.between("bed", lp.INORGANIC).consuming("oxygen", 2.67),
        settling=p.Settling.between("poc", "bed"),
        exchange=p.OxygenExchange.between("oxygen", lp.ATMOSPHERE),
        rain=p.RainLoad.between(lp.CATCHMENT, "doc"),
        outflow=p.Outflow.between("doc", lp.OUTFLOW),
    )
    rates = (
        "leaching__rate",
        "respiration__rate",
        "demand__rate",
        "settling__velocity",
        "oxygen_transfer_velocity",
    )
    sim = sim.set(**{name: 10 ** rng.uniform(-3, 2) for name in rates}, production__most_phosphorus=50)
    sim = sim.set(
        shortwave=200, total_phosphorus=20, temperature=15, oxygen_saturation=10, precipitation=0.003
    )
    return sim.set(outflow_discharge=500).swap(mixing=p.OnsetAndTurnover if seed % 3 == 0 else p.Entrainment)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:To keep pools")
@pytest.mark.parametrize("seed", range(18))
def test_a_wild_thermocline_loses_no_mass(seed):
    sim = wild_lake(seed)
    result = sim.run("ssprk3" if seed % 4 == 3 else "euler", engine="compiled" if seed == 2 else "auto")
    exists = result["lake__volume"] > 0
    for name, values in result.items():
        if "layer" in values.dims and name != "lake__volume":
            assert (np.isfinite(values) == exists).all(), name
    assert not any((result[pool] < 0).any() for pool in ("doc", "poc", "oxygen", "bed"))
    for substance in ("carbon", "oxygen"):
        budget = lp.budget(result, substance=substance)
        assert abs(budget["residual"]) <= 1e-10 * abs(budget["by_process"]).max()
    if seed in (2, 4):
        assert_same(
            result[["lake__volume", "bed", "doc__final"]],
            sim.run(engine="xsimlab")[["lake__volume", "bed", "doc__final"]],
            1e-9,
        )


@lp.process
class Supplied(lp.Flux):
    supply = lp.needs("supply", "g/m3/day")

    def flux(self):
        return self.supply


@engines
def test_joined_rows_keep_a_driver_that_is_missing_in_an_absent_layer(engine):
    sim = two_layers([0] * 28, load=Supplied.between(lp.INORGANIC, "doc")).set(doc__initial=0)
    weekly = np.where(np.arange(28) % 7 == 6, 7.0, 0)
    supply = xr.DataArray(
        [weekly, np.full(28, NAN)], {**LAYERS, "time": sim.forcing.time}, attrs={"units": "g/m3/day"}
    )
    result = sim.with_forcing(supply=supply).run(step="7 day", engine=engine)
    assert result["doc__final"] == pytest.approx(140)  # four times 7 g/m3, in 5 m of water


@pytest.mark.parametrize("names", [("epilimnion", "metalimnion", "hypolimnion"), ("epilimnion",)])
def test_a_lake_has_two_layers_or_none(names):
    @lp.process
    class Sliced(p.MixedLake):
        layers = names

    with pytest.raises(lp.ModelError, match="Sliced.*two layers or none"):
        lp.Model({"lake": Sliced, "mixing": lp.Mixing, "doc": lp.Pool.of("carbon")})
