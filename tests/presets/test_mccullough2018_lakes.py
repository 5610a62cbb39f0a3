"""The five lakes' parameters, and lakes in folders that the tests make."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.presets import mccullough2018

NAMES = ("trout", "monona", "vanern", "toolik", "harp")
SHAPE = {
    "lake__area": (16_079_000, 13_260_000, 5.65e9, 1_490_000, 713_800),
    "lake__volume": (234_753_400, 1.1e8, 1.53e11, 10_566_000, 8_320_000),
    "lake__mean_depth": (14.6, 8.3, 27, 7, 12),
    "lake__shoreline": (25_900, 35_200, 2_007_000, 8104, 4000),
    "litter_load__canopy": (0.78, 0.167, 0.6147, 0, 1),
    "wetland_load__share": (0.011, 0.0256, 0.037, 0.133, 0),
    "groundwater__share": (0.19, 0, 0, 0, 0),
    "doc_allochthonous__initial": (2.32, 5.6, 3.52, 4, 2.96),
    "doc_autochthonous__initial": (0.58, 1.4, 0.88, 1, 0.74),
}
FITS = {
    "best": {
        "respiration_allochthonous__rate": (
            (0.001418458375, 0.001273701306, 0.0008506793199, 0.002171158051, 0.001511983686)
        ),
        "respiration_autochthonous__rate": (0.01460215706, 0.003, 0.04582611175, 0.1958970728, 0.09227820752),
        "buried_allochthonous": (1, 0.9999996286, 1, 1, 1),
        "buried_autochthonous": (0, 1, 1, 0, 0),
    },
    "table4": {
        "respiration_allochthonous__rate": (0.0014, 0.0009, 0.0011, 0.0025, 0.0025),
        "respiration_autochthonous__rate": (0.032, 0.16, 0.45, 0.035, 0.0034),
        "buried_allochthonous": (0.93, 0.41, 0.95, 1, 1),
        "buried_autochthonous": (0.87, 0.68, 0.59, 0.031, 0.84),
    },
}
CONFIGURATION = """Parameter Value Units
LakePerimeter 400 m
LakeDepth 2 m
LakeArea 1e4 m2
LakeVolume 2e4 m3
DOC_init 5 g/m3
POC_init 0.5 g/m3
PropCanopy 0.5 unitless
PropWetlands 0.25 unitless
PropGW 0.2 unitless
AerialLoad 3 g/m/d
WetlandLoad 2 g/m/d
DOC_gw 12 g/m3
DOC_precip 1 g/m3
"""


def write_lake(data, name, configuration=None):
    """Two years of constant conditions, with a flow of 86.4 m3/day."""
    folder = data / name
    folder.mkdir()
    rows = "".join(f"{day},0.001,0.001,10,2,6,3\n" for day in ("2003-01-01", "2004-12-31"))
    (folder / f"{name}TS.csv").write_text("datetime,FlowIn,FlowOut,EpiTemp,Chla,SW_DOC,Secchi\n" + rows)
    rain = pd.DataFrame({"datetime": pd.date_range("2003-01-01", "2004-12-31"), "Rain": 2})
    rain.to_csv(folder / f"{name}Rain.csv", index=False)
    if configuration:
        (folder / f"ConfigurationInputs{name}.txt").write_text(configuration)


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize("lake", NAMES)
def test_parameters(lake, fit):
    expected = {name: row[NAMES.index(lake)] for name, row in (SHAPE | FITS[fit]).items()}
    sim = lp.Simulation(mccullough2018.model, parameters=mccullough2018.parameters(lake, fit))
    assert {name: sim.parameters[name] for name in expected} == pytest.approx(expected, rel=1e-12)


def test_toolik_flows_from_11_may_to_9_october_in_common_and_leap_years(tmp_path):
    write_lake(tmp_path, "Toolik")
    result = mccullough2018.simulation("toolik", tmp_path).run()
    season = [day for year in (2003, 2004) for day in pd.date_range(f"{year}-05-11", f"{year}-10-09")]
    for flux in ("stream_load", "doc_outflow_allochthonous"):
        assert list(result.get_index("time")[result[flux].values > 0]) == season
    assert_allclose(result["stream_load"].max(), 6 * 86.4 / 1_490_000)


def test_harp_flows_all_year(tmp_path):
    write_lake(tmp_path, "Harp")
    assert_allclose(mccullough2018.simulation("Harp", tmp_path).run()["stream_load"], 6 * 86.4 / 713_800)


@pytest.mark.filterwarnings("ignore:The steps are too long")
def test_a_users_own_lake(tmp_path):
    write_lake(tmp_path, "Pond", CONFIGURATION)
    with pytest.warns(lp.LakeprocWarning, match="no fit for Pond.*Trout's"):
        sim = mccullough2018.simulation("pond", tmp_path)
    assert sim.observations is None
    with pytest.warns(
        lp.LakeprocWarning, match="cannot keep the lake's volume"
    ):  # no paper vouches for these
        ((title, budget),) = mccullough2018.report(sim).items()
    stream, groundwater, rain, wetland, litter = 6 * 86.4, 12 * 86.4 / 4, 20, 200, 600  # g/day
    load = 1.1 * (stream + wetland) + groundwater + rain + litter
    assert budget.loc["load", "mean"] == pytest.approx(load * 365 / 1e4)
    # Two calendar years leave none between the first and the last.
    assert title.endswith("over the whole run")
    assert list(budget) == ["mean", "sd"]
    assert budget["sd"].isna().all()


def test_a_configuration_file_overrides_a_published_lake(tmp_path):
    write_lake(tmp_path, "Harp", CONFIGURATION)
    parameters = mccullough2018.simulation("harp", tmp_path).parameters
    assert (parameters["lake__area"], parameters["respiration_autochthonous__rate"]) == (1e4, 0.09227820752)


@pytest.mark.parametrize(
    ("lake", "options", "message"),
    [
        ("pond", {}, "ConfigurationInputsPond.txt"),
        ("hrap", {}, "Did you mean 'Harp'"),
        ("harp", {"poc": "pool"}, "Did you mean 'pools'"),
        ("harp", {"fit": "table 4"}, "Did you mean 'table4'"),
    ],
)
def test_bad_choices(tmp_path, lake, options, message):
    write_lake(tmp_path, "Pond")
    write_lake(tmp_path, "Harp")
    with pytest.raises(lp.InputError, match=message):
        mccullough2018.simulation(lake, tmp_path, **options)


def test_a_report_is_of_one_run():
    sim = mccullough2018.example()
    sim = sim.with_forcing(sim.forcing.isel(time=slice(5))).set(buried_autochthonous=[0, 1])
    with pytest.raises(lp.InputError, match="ensemble over buried_autochthonous"):
        mccullough2018.report(sim)
