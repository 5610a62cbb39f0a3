"""The steady state of a water column against analytic solutions, the mixed lake and long runs."""

import numpy as np
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from tests.engine.test_column import BASIN, COLUMN, CYLINDER, Areal, Decay, busy_lake, days, profile, runs_out

LOAD, DECAY = Areal.between(lp.CATCHMENT, "c"), Decay.between("c", lp.INORGANIC)
SETTLING = p.Settling.between("c", lp.SEDIMENT)


def column(hypsography=CYLINDER, count=None, **processes):
    model = lp.Model({**COLUMN, "c": lp.Pool.of("carbon"), **processes})
    return lp.Simulation(model, count and days(count), {"lake__hypsography": hypsography, "diffusivity": 1})


def twins(**processes):
    """A column that is stirred hard, and the mixed lake."""
    mixed = lp.Simulation(lp.Model({"lake": p.MixedLake, "c": lp.Pool.of("carbon"), **processes}))
    return column(**processes).set(diffusivity=1e12, lake__spacing=2.5), mixed.set(
        lake__area=1e4, lake__mean_depth=10
    )


def errors(sim, exact):
    found = [sim.set(lake__spacing=spacing).steady_state()["c"] for spacing in (0.5, 0.25, 0.125)]
    return np.array([float(abs(each / exact(each["depth"]) - 1).max()) for each in found])


def test_settling_against_decay_converges_to_an_exponential():
    sim = column(load=LOAD, decay=DECAY, settling=SETTLING).set(diffusivity=0, settling__velocity=0.5)
    found = errors(sim, lambda z: 0.2 / 0.5 * np.exp(-0.1 / 0.5 * z))
    assert found[-1] < 0.03
    assert found[:-1] / found[1:] == pytest.approx(2, rel=0.1)
    assert sim.steady_state()["recovery_time"] == pytest.approx(1 / (0.1 + 0.5 / 1))


def test_diffusion_against_decay_converges_to_a_hyperbolic_cosine():
    k = np.sqrt(0.1)
    found = errors(
        column(load=LOAD, decay=DECAY), lambda z: 0.2 / k * np.cosh(k * (10 - z)) / np.sinh(k * 10)
    )
    assert found[-1] < 3e-4
    assert found[:-1] / found[1:] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("cells", [1, 10, pytest.param(2000, marks=pytest.mark.slow)])
def test_a_closed_pool_keeps_its_total_and_recovers_as_the_slowest_cosine(cells):
    start = profile([0, 4], [0, 10])
    found = column().set(lake__spacing=10 / cells, diffusivity=2, c__initial=start).steady_state()
    np.testing.assert_allclose(found["c"], 2, rtol=1e-11)
    rate = 2 * (2 * cells / 10 * np.sin(np.pi / 2 / cells)) ** 2  # which tends to K (pi / H)**2
    assert found["stable"]
    assert found["recovery_time"] == pytest.approx((cells > 1) / rate, rel=1e-7 if cells < 600 else 1e-5)


@pytest.mark.parametrize("hypsography", [pytest.param(CYLINDER, marks=pytest.mark.slow), BASIN])
def test_a_column_that_is_stirred_hard_is_the_mixed_lake(hypsography):
    depth = float(hypsography.integrate("depth")) / 1e4
    expected = busy_lake({"lake": p.MixedLake}).set(lake__area=1e4, lake__mean_depth=depth).steady_state()
    found = busy_lake(COLUMN).set(lake__hypsography=hypsography, diffusivity=1e12).steady_state()
    for pool in ("doc", "poc", "oxygen"):
        np.testing.assert_allclose(found[pool], expected[pool].item(), rtol=1e-9)
    assert (found["mud"] * found["lake__bed_area"]).sum() / 1e4 == pytest.approx(expected["mud"].item())
    for flux in ("load", "decay", "release", "demand", "gas", "outflow"):
        assert found[flux].sum() == pytest.approx(expected[flux].item(), rel=1e-9)
    assert found["recovery_time"] == pytest.approx(expected["recovery_time"].item(), rel=1e-7)


@lp.process
class Growth(lp.Flux):
    light = lp.needs("light", "W/m2")
    rate = lp.parameter("1/day", default=0.8)
    half = lp.parameter("W/m2", default=30)

    def flux(self):
        return self.rate * self.target * self.light / (self.light + self.half)


def green_lake(count=None):
    """Algae shade themselves and sink, and their remains use up the oxygen at depth."""
    return column(
        BASIN,
        count,
        doc=lp.Pool.of("carbon"),
        mud=lp.SedimentPool.of("carbon"),
        oxygen=lp.Pool.of("oxygen"),
        extinction=p.LightExtinction.using(poc="c"),
        light=p.MeanLight,
        growth=Growth.between(lp.INORGANIC, "c").producing("oxygen", 2.67),
        death=Decay.between("c", "doc"),
        settling=p.Settling.between("c", "mud"),
        decay=Decay.between("doc", lp.INORGANIC).consuming("oxygen", 2.67),
        release=Decay.between("mud", "doc"),
        loss=Decay.between("doc", lp.SEDIMENT),
        saturation=p.OxygenSaturation,
        velocity=p.ColeCaraco,
        gas=p.OxygenExchange.between("oxygen", lp.ATMOSPHERE),
    ).set(
        diffusivity=profile([2, 0.02, 0.02], [1, 3, 6], "m2/day"),
        settling__velocity=0.2,
        c__initial=0.01,
        oxygen__initial=9,
        shortwave=200,
        temperature=15,
        wind_speed=3,
    )


@runs_out
@pytest.mark.parametrize(
    ("step", "error"), [("1 day", 1e-2), pytest.param("2 min", 2e-5, marks=pytest.mark.slow)]
)
def test_it_is_where_a_long_run_ends(step, error):
    """In a run, a cell without oxygen still holds what entered it in the last step."""
    found, run = green_lake().steady_state(), green_lake(300).run("euler", step)
    assert found["stable"]
    assert found["oxygen"][0] > 8
    assert found["oxygen"][-1] < 1e-6
    for name in ("c", "doc", "mud", "gas", "settling__sinking"):
        np.testing.assert_allclose(found[name], run[name][-1], rtol=error)


@pytest.mark.slow
def test_a_run_stays_at_it_and_returns_to_it_in_the_recovery_time():
    def lake(count=None):
        return green_lake(count).set(diffusivity=3, release__rate=0.02)

    found = lake().steady_state()
    later = lake(5).continued_from(found).run("euler")
    for name in ("c", "doc", "mud", "oxygen", "light", "decay", "mixing__oxygen_flux"):
        np.testing.assert_allclose(later[name][-1], found[name], rtol=1e-9)
    # Daily steps shorten the time by 1%, and slightly faster disturbances have not quite gone.
    gap = abs(lake(700).run("euler")["mud"] - found["mud"]).max("depth").values
    assert found["recovery_time"] == pytest.approx(100 / np.log(gap[599] / gap[699]), rel=0.03)


@pytest.mark.slow
def test_members_equal_their_single_solves():
    sim, rates = green_lake(), [0.05, 0.4, 2]
    together = sim.set(growth__rate=rates).steady_state()
    assert together["c"][0].max() < 1e-15
    assert together["stable"].all()
    for i, rate in enumerate(rates):
        alone = sim.set(growth__rate=rate).steady_state()
        xr.testing.assert_allclose(together.isel(growth__rate=i, drop=True), alone, rtol=1e-9, atol=1e-12)


@pytest.mark.slow
def test_algae_without_a_seed_stay_away_but_would_grow():
    found = green_lake().set(c__initial=0).steady_state()
    assert not found["c"].any()
    assert not found["stable"]


@pytest.mark.parametrize("diffusivity", [0.3, 1e12])
@pytest.mark.slow
def test_a_closed_cycle_through_the_bed_keeps_its_total(diffusivity):
    cycle = {"settling": p.Settling.between("c", "mud"), "release": Decay.between("mud", "c")}
    sim = column(BASIN, mud=lp.SedimentPool.of("carbon"), **cycle)
    sim = sim.set(diffusivity=diffusivity, settling__velocity=0.4, c__initial=2, release__rate=1e-3)
    for nearest in (False, True):
        found = sim.steady_state(nearest=nearest)
        total = (found["c"] * found["lake__volume"]).sum() + (found["mud"] * found["lake__bed_area"]).sum()
        assert total == pytest.approx(2 * float(BASIN.integrate("depth")), rel=1e-9)
        np.testing.assert_allclose(found["release"], found["settling__deposition"], rtol=1e-9, atol=1e-15)
        assert found["stable"]
        assert np.isnan(found["mud"][2])


def test_water_flows_from_a_deep_inflow_to_the_outlet():
    """Without mixing, the cells below the inflow stay as they were."""
    sim = column(load=p.StreamLoad.between(lp.CATCHMENT, "c"), outflow=p.Outflow.between("c", lp.OUTFLOW))
    sim = sim.set(diffusivity=0, discharge=1e3, load__concentration=7, c__initial=1, lake__inflow_depth=4.5)
    found = sim.steady_state()
    np.testing.assert_allclose(found["c"], np.where(found["depth"] < 5, 7, 1), rtol=1e-12)
    assert found["recovery_time"] == pytest.approx(10)


@lp.process
class Recycling(lp.Flux):
    most = lp.parameter("g/m3/day", default=0.6)
    half = lp.parameter("g/m3", default=3)

    def flux(self):
        richness = (self.target / self.half) ** 8
        return self.most * richness / (1 + richness)


@pytest.mark.slow
def test_it_finds_all_three_states_of_a_lake_that_can_tip():
    starts = [0, 2.5, 3.3, 20]
    lakes = twins(load=LOAD, decay=DECAY, recycling=Recycling.between(lp.INORGANIC, "c"))
    for nearest in (False, True):
        found, expected = (each.set(c__initial=starts).steady_state(nearest=nearest) for each in lakes)
        assert found["stable"].values.tolist() == [True, not nearest, not nearest, True]
        for name in ("c", "recovery_time"):
            np.testing.assert_allclose(*xr.broadcast(found[name], expected[name]), rtol=1e-7)


@lp.process
class Yesterday(lp.Flux):
    before = lp.needs("c", "g/m3", previous=True)
    rate = lp.parameter("1/day", default=0.3)

    def flux(self):
        return self.rate * self.before


def test_a_memory_acts_once_a_row_as_in_the_mixed_lake():
    lakes = twins(load=LOAD, loss=Yesterday.between("c", lp.INORGANIC))
    found, expected = (each.set(loss__rate=[0.1, 0.6, 1.3]).steady_state() for each in lakes)
    assert found["stable"].values.tolist() == [True, True, False]
    np.testing.assert_allclose(*xr.broadcast(found["c"], 0.02 / found["loss__rate"]), rtol=1e-9)
    np.testing.assert_allclose(found["recovery_time"], expected["recovery_time"], rtol=1e-4)


@lp.process
class Logistic(lp.Flux):
    rate = lp.parameter("1/day", default=1)
    capacity = lp.parameter("g/m3", default=5)

    def flux(self):
        return self.rate * self.target * (1 - self.target / self.capacity)


@lp.process
class Grazing(lp.Flux):
    rate = lp.parameter("1/day", default=0.5)
    half = lp.parameter("g/m3", default=1)

    def flux(self):
        return self.rate * self.target * self.source / (self.source + self.half)


@pytest.mark.slow
def test_it_finds_the_centre_of_a_cycle():
    sim = column(
        grazers=lp.Pool.of("carbon"),
        growth=Logistic.between(lp.INORGANIC, "c"),
        grazing=Grazing.between("c", "grazers"),
        death=Decay.between("grazers", lp.INORGANIC),
    )
    found = sim.set(c__initial=1, grazers__initial=1, growth__capacity=[1.4, 1.6, 3]).steady_state()
    np.testing.assert_allclose(found["c"], 0.25, rtol=1e-9)
    assert found["stable"].values.tolist() == [True, False, False]  # It cycles above half + 2 c.


def test_a_pool_without_a_way_out_is_named():
    sim = column(mud=lp.SedimentPool.of("carbon"), load=LOAD, settling=p.Settling.between("c", "mud"))
    with pytest.raises(lp.SolverError, match="The pool 'mud' has no steady state"):
        sim.set(settling__velocity=1, lake__spacing=5).steady_state()


def test_what_cannot_work_is_refused():
    with pytest.raises(lp.ModelError, match="needs a traced model"):
        column(load=LOAD, decay=DECAY).steady_state(engine="xsimlab")
