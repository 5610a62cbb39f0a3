"""Each law against hand arithmetic, in a pond of 1000 m2 by 5 m, with 200 m of shore and 4 g/m3."""

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p

POND = {"lake__area": 1000, "lake__mean_depth": 5, "lake__shoreline": 200, "pool__initial": 4}
# So short that no flux can drain the pool
MOMENT = xr.Dataset(coords={"time": pd.date_range("2001-01-01", periods=2, freq="min")})


def first_row(cls, **values):
    """The outputs of a process under the key `it`. Values go by the names of its parameters and drivers."""
    pool = lp.Pool.of(getattr(cls, "substance", None) or "carbon")
    wired = cls.between("pool", lp.OUTFLOW) if cls.role == "flux" else cls
    model = lp.Model({"lake": p.MixedLake, "pool": pool, "it": wired})
    named = {f"it__{k}" if f"it__{k}" in model.structure.inputs else k: v for k, v in values.items()}
    return lp.Simulation(model, MOMENT, POND | named).run().isel(time=0)


AIR = {"oxygen_transfer_velocity": 0.5, "oxygen_saturation": 10}
SUPPLY = {"particle_supply": 2, "outflow_discharge": 500}
GROWTH = {"net_production": 0.2, "dissolved_fraction": 0.3}
# In g m-2 d-1
FLUXES = [
    (p.StreamLoad, {"concentration": 6, "discharge": "0.01 m3/s"}, 6 * 864 / 1000),
    (p.GroundwaterLoad, {"groundwater_discharge": 30}, 0.3),
    (p.RainLoad, {"precipitation": "5 mm/day"}, 0.01),
    (p.WetlandLoad, {"rate": 3, "share": 0.25}, 0.15),
    (p.LitterLoad, {"rate": 2, "canopy": 0.6}, 0.24),
    (p.LitterLoad, {"rate": 2, "canopy": 0.6, "open_shore": 0.2}, 0.272),
    (p.Proportional, {"ratio": 0.1, "other_flux": 7}, 0.7),
    (p.Burial, {"rate": 0.1, "buried_fraction": 0.3}, 0.6),
    (p.Leaching, {"rate": 0.1, "buried_fraction": 0.3}, 1.4),
    (p.Settling, {"velocity": 0.3}, 1.2),
    (p.Mineralization, {"rate": 0.01, "temperature_factor": 0.5}, 0.1),
    (p.Outflow, {"outflow_discharge": 50}, 0.2),
    (p.Exudation, GROWTH, 0.3),
    (p.AlgalGrowth, GROWTH, 0.7),
    (p.OxygenExchange, AIR, -3),
    (p.OxygenExchange, AIR | {"open_water": 0.1}, -0.3),
    (p.OxygenExchange, AIR | {"oxygen_saturation": 3}, 0.5),
    (p.MixedLayerOxygenExchange, AIR | {"photic_depth": 4}, -3 * 5 / 2),
    (p.SameDayExport, SUPPLY, 0.2),
    (p.SameDayExport, SUPPLY | {"outflow_discharge": 9000}, 2),
    (p.SameDayBurial, SUPPLY | {"buried_fraction": 0.25}, 0.45),
    (p.SameDayBurial, SUPPLY | {"outflow_discharge": 9000}, 0),
    (p.SameDayLeaching, SUPPLY | {"buried_fraction": 0.25}, 1.35),
]
ALGAE = {"chlorophyll": "25 ug/L", "photic_depth": 4}  # 100 mg/m2
FLOWS = {"residence_time": 2, "evaporation": 0.5}  # 2.5 m/year come in
FLOWS |= {"stream_share": 0.5, "groundwater_share": 0.2, "rain_share": 0.3}
DIAGNOSTICS = [
    (p.GroundwaterShare, {"share": 0.2, "discharge": 80}, {"it": 20}),
    (
        p.ResidenceTimeFlows,
        FLOWS,
        {
            "it": 2.5,
            "it__discharge": 1250 / 365,
            "it__groundwater_discharge": 500 / 365,
            "it__precipitation": 0.75 / 365,
            "it__outflow_discharge": 2000 / 365,
        },
    ),
    (p.PhoticDepth, {"secchi_depth": 1.7}, {"it": 4.605170186}),
    (p.PhoticDepth, {"secchi_depth": 3}, {"it": 5}),
    (p.PhoticOxygenRatio, {"photic_depth": 2}, {"it": 20 / 3}),
    (p.ThetaResponse, {"temperature": 22}, {"it": 1.1664}),
    (p.ThetaResponse, {"temperature": "50 degF", "theta": 2, "reference": "285.15 K"}, {"it": 0.25}),
    (p.Q10Response, {"temperature": 0, "q10": 3}, {"it": 1 / 9}),
    (p.ConstantTransferVelocity, {"velocity": "2 cm/h"}, {"it": 0.48, "it__co2_transfer_velocity": 0.48}),
    (p.ColeCaraco, {"wind_speed": 1, "temperature": 0}, {"it": 2.285 * 0.24 * (600 / 1568) ** 0.5}),
    (
        p.ChlorophyllProduction,
        ALGAE | {"temperature": 20},
        {
            "it__gross_production": 10**0.3,
            "it": 0.2 * 10**0.3 / 5,
            "it__dissolved_fraction": 0.714 / 10**0.44,
        },
    ),
    (p.ChlorophyllProduction, ALGAE | {"temperature": 4}, {"it__gross_production": 10**0.076}),
    (p.ChlorophyllProduction, ALGAE | {"temperature": 3.99}, {"it": 0}),
    (p.ChlorophyllProduction, ALGAE | {"temperature": 9, "chlorophyll": 1e-4}, {"it__dissolved_fraction": 1}),
    (p.ChlorophyllProduction, ALGAE | {"temperature": 9, "chlorophyll": 0}, {"it": 0}),
]


@pytest.mark.parametrize(("cls", "values", "expected"), FLUXES)
def test_flux(cls, values, expected):
    assert_allclose(first_row(cls, **values)["it"], expected, rtol=1e-9)


@pytest.mark.parametrize(("cls", "values", "expected"), DIAGNOSTICS)
def test_diagnostic(cls, values, expected):
    row = first_row(cls, **values)
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("cls", "extra", "volume"), [(p.MixedLake, {}, 5000), (p.SurveyedLake, {"lake__volume": 4321}, 4321)]
)
def test_geometry(cls, extra, volume):
    expected = {"volume": volume, "layer_area": 1000, "base_area": 1000, "top_depth": 0, "thickness": 5}
    sim = lp.Simulation(lp.Model({"lake": cls, "pool": lp.Pool.of("carbon")}), MOMENT, POND | extra)
    row = sim.run(outputs=[f"lake__{name}" for name in expected]).isel(time=0)
    assert {name: float(row[f"lake__{name}"]) for name in expected} == pytest.approx(expected)


def test_evaporation_beyond_the_inflow_stops_the_run():
    lake = {"lake": p.MixedLake, "pool": lp.Pool.of("carbon"), "flows": p.ResidenceTimeFlows}
    model = lp.Model(lake | {"outflow": p.Outflow.between("pool", lp.OUTFLOW)})
    with pytest.raises(lp.SolverError, match="flows"):
        lp.Simulation(model, MOMENT, POND | {"flows__residence_time": 10, "flows__evaporation": 0.6}).run()


def column(values):
    return xr.DataArray(values.to_numpy(), dims="case")


@pytest.mark.parametrize("altitude", [0, 320, 500])
def test_oxygen_saturation_is_lakemetabolizers(data, altitude):
    table = pd.read_csv(data / "delany2023/physics/expected_by_temperature.csv")
    row = first_row(p.OxygenSaturation, temperature=column(table["temp_C"]), altitude=altitude)
    assert_allclose(row["it"], table[f"o2sat_{altitude}m"], rtol=1e-7)
    assert_allclose(row["it__at_sea_level"], table["o2sat_0m"], rtol=1e-7)


def test_oxygen_saturation_at_20_degrees():
    assert float(first_row(p.OxygenSaturation, temperature=20)["it"]) == pytest.approx(9.091, abs=5e-4)


def test_transfer_velocities_are_lakemetabolizers(data):
    table = pd.read_csv(data / "delany2023/physics/expected_gas_transfer.csv")
    row = first_row(p.ColeCaraco, temperature=column(table["temp_C"]), wind_speed=column(table["u10_m_s"]))
    for name, heading in (("it", "k_O2"), ("it__co2_transfer_velocity", "k_CO2"), ("it__k600", "k600")):
        assert_allclose(row[name], table[f"{heading}_m_d"], rtol=1e-10)
