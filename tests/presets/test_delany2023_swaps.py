"""Parts of one paper's model in another's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import delany2023, mccullough2018


def closed(sim):
    result = sim.run(engine="compiled")
    assert result.attrs["engine"] == "compiled"
    for substance in ("carbon", "oxygen"):
        budget = lp.budget(result, substance=substance)
        assert abs(budget["residual"]) < 1e-9 * abs(budget["by_process"]).max()
    return result


@pytest.fixture(scope="module")
def lake():
    return delany2023.example()


@pytest.fixture(scope="module")
def usual(lake):
    return closed(lake)


def test_the_example_is_labelled_and_turns_anoxic(usual):
    assert usual.attrs["forcing"] == "synthetic"
    assert delany2023.anoxia(usual)["onset"].dt.month.isin([6, 7, 8]).all()


def test_a_dropped_flux_counts_as_nothing(lake):
    sources = delany2023.hypolimnetic_respiration(lake.drop("sediment_respiration").run())
    assert (sources["sediment"] == 0).all()
    assert (sources["poc"] > 0).all()


@pytest.mark.slow
def test_mcculloughs_production_in_delanys_lake(lake):
    sim = lake.swap(production=p.ChlorophyllProduction).add(photic_depth=p.PhoticDepth)
    result = closed(sim.set(chlorophyll="8 ug/L"))
    photic = np.minimum(result["secchi"] * np.log(100) / 1.7, 25.3 / 2)
    celsius = lake.forcing["temperature"].sel(layer="epilimnion")
    gross = (10 ** (1.18 + 0.92 * np.log10(8 * photic) + 0.014 * celsius) / 1000).where(celsius >= 4, 0)
    made = result["exudation"] + result["algal_growth"]
    assert_allclose(made.sum("layer"), 0.2 * gross, rtol=1e-9)
    lit = photic > lake.forcing["thermocline_depth"]
    assert lit.any()
    assert ((made.sel(layer="hypolimnion") > 0) == lit).all()


@pytest.mark.slow
def test_hansons_inorganic_carbon_in_mendota(data):
    mendota = delany2023.simulation("mendota", data / "delany2023")
    mendota = mendota.with_forcing(mendota.forcing.sel(time=slice("1995", "1999")))
    result = closed(
        mendota.add(
            dic=lp.Pool.of("carbon", instead_of=lp.INORGANIC),
            carbonate=p.CarbonateSystem,
            co2_saturation=p.CO2Saturation,
            co2_exchange=p.CO2Exchange.between("dic", lp.ATMOSPHERE),
        ).set(dic__initial="41 mg/L", alkalinity="3400 ueq/L")
    )
    budget = lp.budget(result)
    assert budget["production"] == budget["mineralization"] == 0
    assert_allclose(result["oxygen"], mendota.run()["oxygen"], rtol=1e-9)

    surface = result.sel(layer="epilimnion")
    excess = surface["carbonate__co2"] - result["co2_saturation"]
    velocity = result["transfer_velocity__co2_transfer_velocity"] * (1 - 0.9 * mendota.forcing["ice"])
    assert_allclose(surface["co2_exchange"], velocity * excess, rtol=1e-9, atol=1e-12)
    # Summer's production draws CO2 from the air, and respiration makes the deep water more acid.
    august = result.sel(time=result["time"].dt.month == 8).mean("time")
    assert august["co2_exchange"].sel(layer="epilimnion") < 0
    assert august["carbonate"].sel(layer="hypolimnion") < august["carbonate"].sel(layer="epilimnion") - 0.5


@pytest.mark.slow
def test_delanys_gas_exchange_in_mcculloughs_lake():
    sim = mccullough2018.example().swap(transfer_velocity=p.ColeCaraco)
    calm, windy = (closed(sim.set(wind_speed=speed)) for speed in (1, 5))
    ratio = (2.07 + 0.215 * 5**1.7) / (2.07 + 0.215)
    assert_allclose(windy["transfer_velocity"], ratio * calm["transfer_velocity"])
    gaps = [abs(each["oxygen"] - each["oxygen_saturation"]).mean() for each in (calm, windy)]
    assert gaps[0] / gaps[1] == pytest.approx(ratio, rel=0.15)
    assert_allclose(calm["doc"], windy["doc"])


@pytest.mark.slow
def test_no_entrainment_between_onset_and_turnover(lake, usual):
    def crossing(result):
        """The daily change in the hypolimnion's recalcitrant DOC that respiration does not explain."""
        deep = result.sel(layer="hypolimnion")
        stock = deep["doc_recalcitrant"] * deep["lake__volume"] / deep["lake__area"]
        return abs(stock.shift(time=-1) - stock + deep["respiration_doc_recalcitrant"]).max()

    sealed = closed(lake.swap(entrainment=p.OnsetAndTurnover))
    assert crossing(sealed) < 1e-10
    assert crossing(usual) > 0.1
    onset = sealed["oxygen"].sel(time="2001-05-05")
    assert onset.sel(layer="hypolimnion") == pytest.approx(float(onset.sel(layer="epilimnion")))
