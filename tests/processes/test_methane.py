"""Methane against hand arithmetic, other sources' constants, and in the presets that have oxygen."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import column, delany2023, hanson2004, mccullough2018

METHANE = {
    "methane": lp.Pool.of("carbon"),
    "methanogenesis": p.Methanogenesis.between(lp.SEDIMENT, "methane"),
    "oxidation": p.MethaneOxidation.between("methane", lp.INORGANIC).consuming("oxygen", "2 mol/mol"),
    "diffusion": p.MethaneExchange.between("methane", lp.ATMOSPHERE),
    "bubbles": p.Ebullition.between(lp.SEDIMENT, lp.ATMOSPHERE),
}


def pond(*keys, **more):
    """2 m deep, at 10 °C, with 1.5 mg/L of oxygen and 10 µmol/L of methane."""
    pools = {"lake": p.MixedLake, "oxygen": lp.Pool.of("oxygen"), "methane": METHANE["methane"]}
    model = lp.Model(pools | {"velocity": p.ColeCaraco} | {key: METHANE[key] for key in keys} | more)
    return lp.Simulation(model, pd.date_range("2020-06-01", periods=10), method="euler").set(
        lake__area="1 ha",
        lake__mean_depth=2,
        temperature=10,
        wind_speed=0,
        oxygen__initial=1.5,
        methane__initial="10 µmol/L",
    )


def first(sim, name):
    return sim.run(outputs=[name])[name][0].item()


def test_oxygen_and_cold_hold_back_the_release():
    sim = pond("methanogenesis").set(methanogenesis__rate="4 mmol CH4/m2/day")
    assert_allclose(first(sim, "methanogenesis"), 0.048044 / 2.593742 / 4, rtol=1e-6)
    assert_allclose(first(sim.set(oxygen__initial=0, temperature=20), "methanogenesis"), 0.048044)


def test_oxidation_takes_two_moles_of_oxygen_and_makes_one_of_inorganic_carbon():
    result = pond("oxidation", dic=lp.Pool.of("carbon", instead_of=lp.INORGANIC)).run()
    change = {name: lp.convert(result[name], "umol/L").diff("time") for name in ("methane", "oxygen", "dic")}
    assert_allclose(change["methane"][0], -10 * 0.1 / 2.158925 * 0.75, rtol=1e-6)
    assert_allclose(change["oxygen"], 2 * change["methane"])
    assert_allclose(change["dic"], -change["methane"])
    assert first(pond("oxidation").set(oxygen__initial=0), "oxidation") == 0


def test_bubbles_follow_temperature_and_pass_the_water_by():
    result = pond("bubbles").run()
    assert_allclose(result["bubbles"], 0.02 / 4.045558, rtol=1e-6)
    assert_allclose(lp.convert(result["methane"], "umol CH4/L"), 10)


@pytest.mark.parametrize("celsius", [10, 20, 25])
def test_saturation_agrees_with_henrys_law(celsius):
    """Sander (2015) gives 1.4e-5 mol/m3/Pa at 25 °C and a slope of 1900 K, to two digits."""
    henry = 1.4e-5 * np.exp(1900 * (1 / (celsius + 273.15) - 1 / 298.15))
    sim = pond("diffusion").set(temperature=celsius)
    at_sea = first(sim, "diffusion__methane_saturation")
    assert_allclose(at_sea, henry * 1.9e-6 * 101325 * 12.011, rtol=0.07)
    # The standard atmosphere has 89.9 kPa at 1,000 m.
    high = first(sim.set(diffusion__altitude=1000), "diffusion__methane_saturation")
    assert_allclose(high / at_sea, 89.9 / 101.3, rtol=0.005)


def test_exchange_scales_by_the_schmidt_number_and_stops_under_ice():
    velocity = 2.07 * 0.24 * (600 / (1824 - 981.2 + 241.3 - 24.1)) ** 0.5
    sim = pond("diffusion").set(diffusion__in_air=0)
    assert_allclose(first(sim, "diffusion"), velocity * 0.12011)
    assert first(sim.set(open_water=0), "diffusion") == 0
    assert first(pond("diffusion").set(methane__initial=0), "diffusion") < 0


def test_a_pump_adds_its_share_of_the_supply():
    pump = p.Oxygenation.between(lp.Boundary("pump", gain="oxygenation"), "oxygen")
    result = pond(pump=pump).set(oxygen_supply="0.5 mg/L/day", pump__efficiency=0.2).run()
    assert_allclose(result["oxygen"], 1.5 + 0.1 * np.arange(10))
    assert_allclose(lp.budget(result, substance="oxygen")["oxygenation"], 0.1 * 2 * 365)


@pytest.mark.slow
@pytest.mark.parametrize("preset", [mccullough2018, delany2023, column])
def test_the_budgets_of_a_preset_close_with_methane_and_for_each_origin(preset):
    result = preset.example().add(**METHANE).with_origins().run()
    whole, origins = lp.budget(result), lp.budget(result, by="origin")
    assert (whole["by_process"].sel(process=list(METHANE)[1:]) > 0.1).all()
    for budget in (whole, origins, lp.budget(result, substance="oxygen")):
        assert abs(budget["residual"]).max() < 1e-9
    from_the_bed = origins["evasion"].sel(origin=["methanogenesis", "bubbles"]).sum()
    assert_allclose(from_the_bed, whole["evasion"], rtol=0.01)
    expected = whole["evasion"] * 16.043 / 12.011 * 27
    assert_allclose(lp.co2_equivalents(result).sum(), expected)


@pytest.mark.parametrize(("horizon", "potential"), [(20, 79.7), (100, 27)])
def test_equivalents_go_by_the_mass_of_methane_in_each_member(horizon, potential, tmp_path):
    sim = pond("bubbles").set(temperature=20, bubbles__rate=["1 mmol/m2/day", "2 mmol/m2/day"])
    lp.save(sim.run(), tmp_path / "pond.nc")
    emitted = lp.co2_equivalents(lp.load(tmp_path / "pond.nc"), horizon=horizon)
    assert_allclose(emitted.sel(process="bubbles"), np.array([1, 2]) * 0.365 * 16.043 * potential)
    assert (emitted.attrs["horizon_years"], emitted.attrs["units"]) == (horizon, "g CO2 m-2 yr-1")


def test_other_carbon_counts_as_carbon_dioxide():
    result = hanson2004.example().add(bubbles=METHANE["bubbles"]).run()
    emitted, moved = lp.co2_equivalents(result), lp.budget(result)
    co2 = moved["evasion"] - moved["by_process"].sel(process="bubbles")
    assert_allclose(emitted.groupby("gas").sum().sel(gas="carbon dioxide"), co2 * 44.009 / 12.011)


def test_a_pool_that_holds_methane_by_its_own_mass_counts_as_methane():
    @lp.process
    class Vent(lp.Flux):
        rate = lp.parameter("g/m2/day", default=0.01)

        def flux(self):
            return self.rate

    sim = pond(gas=lp.Pool.of("methane"), vent=Vent.between("gas", lp.ATMOSPHERE)).set(gas__initial=1)
    assert_allclose(lp.co2_equivalents(sim.run()), [3.65 * 27])


def test_what_cannot_be_converted_is_refused():
    result = pond("bubbles").run()
    with pytest.raises(lp.InputError, match="20 or 100 years"):
        lp.co2_equivalents(result, horizon=50)
    with pytest.raises(lp.InputError, match="lacks"):
        lp.co2_equivalents(result.drop_vars("bubbles"))
    with pytest.raises(lp.InputError, match="No flux"):
        lp.co2_equivalents(pond("oxidation").run())
    with pytest.raises(lp.InputError, match="`units` attribute"):
        lp.convert(xr.DataArray(1.0), "umol/L")
    with pytest.raises(lp.UnitError):
        lp.convert(result["methane"], "mg O2/L")
    with pytest.raises(lp.UnitError):
        lp.convert(result["methane"], "mg CH4/L")
