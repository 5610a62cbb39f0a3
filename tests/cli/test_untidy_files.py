"""From an untidy file to a budget."""

import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc.core.errors import InputError
from lakeproc.presets import mccullough2018

SHEET = """Pine Lake
Date;Temp (°C);Inflow (L/s);Stream (mg C/l);Chl a (µg/L);Secchi (ft);Rain (in/day)
01.05.2020;10;100;8;<0,5;9;0,1
01.05.2020;12;100;n.d.;2;9;0,1
20.07.2020;20;80;9;3;8;0,1
"""
READING = ["--columns", "inflow_doc=Stream", "--missing", "n.d.", "--censored", "half"]
SHAPE = {"lake__area": "50 ha", "lake__mean_depth": "6 m", "lake__shoreline": "3 km"}
SET = [f"--set={name}={value}" for name, value in SHAPE.items()]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lake.csv").write_text(SHEET, encoding="utf-8")
    (tmp_path / "doc.csv").write_text("Date,DOC (mg/L)\n2020-05-02,6.5\n2020-06-02,6\n2020-07-02,6.1\n")
    (tmp_path / "dates.csv").write_text("Date,DOC (mg/L)\n03/04/2020,6\n")


def test_what_inspect_saves_is_read_back_whole(lakeproc):
    assert lakeproc("inspect", "lake.csv", *READING, "--out", "tidy.nc")[0] == 0
    tidy = lp.read("tidy.nc")
    assert tidy["chlorophyll"].values.tolist() == [0.25, 2, 3]
    units = [tidy[name].attrs["units"] for name in ("inflow_doc", "secchi_depth", "precipitation")]
    assert units == ["mg C/l", "ft", "in/day"]
    assert "an input" in lakeproc("inspect", "lake.csv", "--out", "lake.csv", "--overwrite")[0]


def test_rain_as_an_amount_survives_saving(lakeproc, tmp_path):
    (tmp_path / "rain.csv").write_text("Date,PRCP (in)\n2020-05-01,0.5\n2020-05-02,0\n")
    assert lakeproc("inspect", "rain.csv", "--out", "rain.nc")[0] == 0
    rain = lp.prepare("rain.nc")["precipitation"]
    assert (rain.values.tolist(), rain.attrs["units"]) == ([0.5, 0], "in/day")


def test_a_long_gap_can_be_accepted_and_observations_give_the_starting_doc(lakeproc):
    lakeproc("inspect", "lake.csv", *READING, "--out", "tidy.nc")
    command = ["run", "mccullough2018", "--forcing", "tidy.nc", "--observations", "doc.csv", *SET]
    assert "--max-gap '80 day'" in lakeproc(*command)[0]
    status, printed = lakeproc(*command, "--max-gap", "80 day")
    assert status == 0
    assert "doc__initial: 6.5 mg/L" in printed.out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("inspect dates.csv", "--dayfirst (for 2020-04-03 to 2020-04-03) or --monthfirst"),
        ("inspect lake.csv", "--missing CODE"),
        ("inspect lake.csv --missing n.d.", "--censored 'half'"),
        ("run mccullough2018 --forcing lake.csv", "lakeproc inspect FILE --out"),
        ("calibrate mccullough2018 --observations dates.csv", "lakeproc inspect FILE --out"),
        ("run hanson2014 --observations doc.csv", "no use for --observations"),
        ("run hanson2014 --max-gap 90", "goes with --forcing"),
    ],
)
def test_errors_name_options(lakeproc, command, message):
    assert message in lakeproc(*command.split())[0]


def test_a_missing_file_is_reported_with_its_folder(lakeproc, tmp_path):
    assert f"in {tmp_path}." in lakeproc("inspect", "absent.csv")[0]


def test_a_preset_reads_a_path_of_observations_and_sends_replicates_to_prepare():
    samples = lp.read("lake.csv", columns={"inflow_doc": "Stream"}, missing="n.d.", censored="half")
    with pytest.raises(InputError, match=r"lp\.prepare"):
        mccullough2018.simulation(forcing=samples, parameters=SHAPE)
    forcing = lp.prepare(samples, max_gap="80 day")
    sim = mccullough2018.simulation(forcing=forcing, parameters=SHAPE, observations="doc.csv")
    assert sim.observations["doc"].values.tolist() == [6.5, 6, 6.1]


def test_a_flow_sampled_every_three_weeks_is_not_reported_as_complete():
    visits = {"time": pd.date_range("2020-01-01", periods=4, freq="21D")}
    forcing = lp.prepare(xr.Dataset({"discharge": ("time", [1.0, 2, 3, 4], {"units": "m3/s"})}, visits))
    assert forcing.attrs["filled_discharge"] == "each sample held for 21 d"
