"""The time-dependent presets on a lake that is not one of the published ones."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.presets import delany2023, hanson2004, mccullough2018

BOX = {"lake__area": "50 ha", "lake__mean_depth": "12 m"}
CONE = xr.DataArray([50, 0], {"depth": [0, 24]}, attrs={"units": "ha"})
CHEMISTRY = {"total_phosphorus": "10 ug/L", "alkalinity": "400 ueq/L"}
STREAM = {"discharge": "0.1 m3/s", "inflow_doc": "8 mg/L"}
LOAD = 0.1 * 86400 * 365 * 8 / 50e4


@pytest.fixture(scope="module")
def weather():
    return delany2023.example().forcing.drop_vars("outflow_discharge").sel(time=slice("2001-02", "2001-07"))


@pytest.mark.parametrize(
    ("preset", "lacking"),
    [
        (
            mccullough2018,
            ["lake__area", "lake__mean_depth", "lake__shoreline", "chlorophyll", "doc__initial"],
        ),
        (delany2023, ["lake__hypsography", "inflow_doc", "doc__initial"]),
        (hanson2004, ["lake__area", "lake__mean_depth", "alkalinity"]),
    ],
)
def test_what_is_the_lakes_own_is_never_borrowed(preset, lacking, weather):
    with pytest.raises(lp.InputError) as error:
        preset.simulation(forcing=weather)
    assert all(f"\n  {name} (" in str(error.value) for name in lacking)


@pytest.mark.filterwarnings("ignore:The steps are too long")
def test_mccullough2018(weather):
    times = pd.to_datetime(["2000-06-01", "2001-02-03", "2001-06-01"])
    samples = xr.Dataset({"doc": ("time", [9e3, 5e3, 6e3], {"units": "ug/L"})}, {"time": times})
    own = {
        "lake__hypsography": CONE,
        "lake__shoreline": "3 km",
        "chlorophyll": "2 ug/L",
        "secchi_depth": "4 m",
    }
    sim = mccullough2018.simulation(forcing=weather, parameters=own | STREAM, observations=samples)
    assert sim.run().attrs["method"] == "adaptive"  # since daily steps do not resolve its POC
    sim.method = "euler"
    result = sim.run()
    assert_allclose(result["doc"][0], 5)
    assert_allclose(result["lake__volume"], 50e4 * 12)
    assert_allclose(lp.budget(result)["load"], 1.1 * LOAD)  # the stream's DOC and POC, and nothing of Trout's
    assert_allclose(result["doc_outflow_allochthonous"][0], 0.8 * 5 * 8640 / 50e4)
    wetter = sim.set(discharge="0.2 m3/s", groundwater__share=0.2).run(outputs="doc_outflow_allochthonous")
    assert_allclose(wetter["doc_outflow_allochthonous"][0], 0.8 * 5 * 2.5 * 8640 / 50e4)
    assert "those of trout" in result.attrs["stand_ins"]
    assert "published mean" not in next(iter(mccullough2018.report(sim).values()))


def test_delany2023_from_profiles(weather):
    layers = weather["temperature"].to_pandas().ffill(axis=1).to_numpy() + 4
    profiles = xr.DataArray(layers[:, [0, 0, 1, 1]], {"time": weather["time"], "depth": [0, 6, 8, 20]})
    forcing = weather.drop_vars(["thermocline_depth", "temperature"]).assign(
        temperature=profiles.assign_attrs(units="degC")
    )
    own = {"lake__hypsography": CONE, "doc__initial": "4 mg/L", "total_phosphorus": "10 ug/L"}
    sim = delany2023.simulation(forcing=forcing, parameters=own | STREAM)
    assert_allclose(sim.forcing["thermocline_depth"].sel(time="2001-07-15"), 7)
    assert_allclose(delany2023.report(sim)["Budgets (g m-2 yr-1)"].loc["load", "carbon"], 1.1 * LOAD)
    assert "for trout" in sim.attrs["stand_ins"]


@pytest.mark.parametrize(
    "given", [["temperature"], ["ice"], ["thermocline_depth"], ["temperature", "ice", "thermocline_depth"]]
)
@pytest.mark.slow
def test_hanson2004_measurements_replace_the_calendar(given, weather):
    forcing = weather[given].fillna({"temperature": 8} if "temperature" in given else {})
    sim = hanson2004.simulation(forcing=forcing, parameters=BOX | CHEMISTRY | {"doc__initial": 4})
    result = sim.run()
    # The calendar thaws on 22 May and stratifies on 13 July; this lake does on 26 March and 5 May.
    april, june = (result.sel(time=day, layer="epilimnion") for day in ("2001-04-15", "2001-06-19"))
    assert (april["co2_exchange"] != 0) == ("ice" in given)
    assert june["thermocline"] == (8 if "thermocline_depth" in given else 0)
    warmth = 20 if "thermocline_depth" in given else 12
    if "temperature" in given:
        warmth = float(weather["temperature"].sel(time="2001-06-19")[0])
    assert_allclose(june["temperature_response"], np.exp(0.2 * (warmth - 20)))
    assert np.isfinite(next(iter(hanson2004.report(sim).values())).loc["load", "model"])


def test_hanson2004_with_the_papers_values_is_the_papers_lake():
    paper = hanson2004.simulation()
    own = {"lake__area": "32.5 ha", "lake__mean_depth": 10, "total_phosphorus": 15, "alkalinity": 200}
    sim = hanson2004.simulation(forcing=paper.forcing, parameters=own)
    assert sim.spin_up == 20
    for name, value in paper.parameters.items():
        assert_allclose(sim.parameters[name], value)


def test_starting_dic_follows_a_series_of_alkalinity_in_any_unit(weather):
    forcing = weather[["temperature"]].assign(
        alkalinity=("time", np.full(weather.sizes["time"], 0.4), {"units": "meq/L"})
    )
    own = BOX | {"total_phosphorus": "10 ug/L", "doc__initial": "4 mg/L"}
    sim = hanson2004.simulation(forcing=forcing, parameters=own)
    assert_allclose(sim.parameters["dic__initial"], 0.4 * 12.011 + 0.3)
    sim = hanson2004.simulation(
        forcing=forcing.assign(dic__initial=((), 9, {"units": "mg/L"})), parameters=own
    )
    assert sim.parameters["dic__initial"] == 9


def test_smoothing_is_not_ignored_in_silence(weather):
    with pytest.raises(lp.InputError, match="smoothing_days"):
        delany2023.simulation(forcing=weather, smoothing_days=7)


@pytest.mark.parametrize("preset", [delany2023, hanson2004, mccullough2018])
def test_parameters_are_a_dictionary(preset, weather):
    with pytest.raises(lp.InputError, match="dictionary"):
        preset.simulation(forcing=weather, parameters=["lake__area"])


SHORE = {"lake__shoreline": "3 km", "chlorophyll": "2 ug/L", "secchi_depth": "4 m", "doc__initial": 5}


def stand_ins(sim):
    return dict(note.replace(" = ", ": ").split(": ", 1) for note in sim.attrs["stand_ins"].split("; "))


@pytest.mark.parametrize(
    ("preset", "own", "name"),
    [
        (mccullough2018, BOX | SHORE | STREAM, "stream_poc__ratio"),
        (mccullough2018, BOX | SHORE | STREAM | {"litter_load__canopy": 0.5}, "litter_load__rate"),
        (mccullough2018, BOX | SHORE | STREAM | {"precipitation": "1 m/year"}, "rain_load__concentration"),
        (hanson2004, BOX | CHEMISTRY | {"doc__initial": 4}, "poc_load__ratio"),
        (hanson2004, BOX | CHEMISTRY | {"doc__initial": 4}, "catchment__stream_share"),
    ],
)
def test_a_borrowed_load_is_listed_with_its_value_unless_it_is_given(preset, own, name, weather):
    forcing = weather[["temperature"]]
    sim = preset.simulation(forcing=forcing, parameters=own)
    assert float(stand_ins(sim)[name].split()[0]) == sim.parameters[name]
    assert name not in stand_ins(preset.simulation(forcing=forcing, parameters=own | {name: 0.3}))


@pytest.mark.slow
def test_the_stand_ins_do_not_deny_a_fit(weather):
    samples = pd.DataFrame({"time": pd.to_datetime(["2001-05-01", "2001-07-01"]), "doc": [5.0, 5.1]})
    sim = mccullough2018.simulation(forcing=weather[["temperature"]], parameters=BOX | SHORE | STREAM)
    fitted = lp.calibrate(sim, {"buried_autochthonous": (0, 1)}, samples, starts=1).simulation
    assert stand_ins(sim).keys() - stand_ins(fitted).keys() == {"buried_autochthonous"}
    assert "except any that were set or calibrated" in stand_ins(fitted)["rates"]
