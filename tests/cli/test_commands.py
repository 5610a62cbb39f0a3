import os
import re
import subprocess
import sys

import pandas as pd
import pytest

import lakeproc as lp
from lakeproc import presets
from lakeproc.presets import hanson2014, mccullough2018


def test_version(lakeproc):
    assert lakeproc("--version") == (0, (f"lakeproc {lp.__version__}\n", ""))


def test_all_that_is_listed_can_be_described(lakeproc):
    names = re.findall(r"^    (\w+)  +\w", lakeproc("list")[1].out, re.MULTILINE)
    assert {*presets.__all__, "Settling", "MixedLake"} <= set(names)
    assert [name for name in names if lakeproc("describe", name)[0] != 0] == []


def test_describe_gives_units_values_and_drivers(lakeproc):
    assert re.search(r"velocity : m/day", lakeproc("describe", "settling")[1].out)
    parameters, drivers = lakeproc("describe", "mccullough2018")[1].out.split("\nDrivers")
    assert re.search(r"lake__area +m2 +1.6079e\+07", parameters)
    assert re.search(r"temperature +degC +over time", drivers)


def test_reproduce(lakeproc):
    status, printed = lakeproc("reproduce", "hanson2014")
    assert status == 0
    assert re.search(r"trout +load +15.92 +15.11  0.3 published SD away", printed.out)


def test_out_holds_the_result_behind_the_report(lakeproc, tmp_path, monkeypatch):
    command = ["run", "hanson2014", "--lake", "trout", "--out", tmp_path / "a.nc"]
    assert lakeproc(*command)[0] == 0
    status, printed = lakeproc(*command, "--overwrite", "--set", "mineralization__rate=0")
    budget = lp.budget(lp.load(tmp_path / "a.nc"))
    assert (status, budget["mineralization"]) == (0, 0)
    assert f"{float(budget['export']):.2f}" in printed.out
    monkeypatch.setattr(hanson2014, "simulation", None)
    assert "--overwrite" in lakeproc(*command)[0]


@pytest.mark.slow
def test_own_forcing_and_calibration_recover_a_known_rate(lakeproc, tmp_path):
    example, name = mccullough2018.example(), "respiration_allochthonous__rate"
    forcing = example.forcing.isel(time=slice(120, 180))
    lp.save(forcing[["temperature"]], tmp_path / "a.csv")
    lp.save(forcing.drop_vars("temperature"), tmp_path / "b.csv")
    lake = ["mccullough2018", "--forcing", tmp_path / "a.csv", "--forcing", tmp_path / "b.csv"]
    lake += [f"--set={key}={value}" for key, value in example.parameters.items() if key != name]
    assert lakeproc("run", *lake, f"--set={name}=0.004", "--out", tmp_path / "truth.csv")[0] == 0
    truth = pd.read_csv(tmp_path / "truth.csv")
    assert len(truth) == 60
    truth[["time", "doc (g m-3)"]][::7].to_csv(tmp_path / "seen.csv", index=False)
    fitting = ["--parameter", f"{name}=0.0001:0.01", "--observations", tmp_path / "seen.csv", "--starts", 1]
    status, printed = lakeproc("calibrate", *lake, *fitting)
    assert status == 0
    assert float(re.search(rf"^{name} +(\S+)", printed.out, re.MULTILINE)[1]) == pytest.approx(
        0.004, rel=1e-3
    )
    assert "an input" in lakeproc("run", *lake, "--out", tmp_path / "a.csv", "--overwrite")[0]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("describe Setling", "Did you mean 'Settling'"),
        ("reproduce hanson2014 --data .", "no use for --data"),
        ("calibrate hanson2004", "--parameter NAME"),
        ("calibrate hanson2014 --parameter lake__area", "--observations FILE"),
        ("calibrate hanson2014 --parameter lake__area=1", "LOW:HIGH"),
        ("run hanson2014 --overwrite", "goes with --out"),
        ("run hanson2014 --out nowhere/a.nc", "no folder"),
        ("run hanson2014 --out a.txt", ".nc, .zarr or .csv"),
        (f"run hanson2014 --out {'a' * 300}.nc", "Cannot write"),
        ("run hanson2014 --set lake__area=1 --set lake__area=2", "twice"),
        ("run maavara2023 --forcing a.csv", "no use for --forcing"),
    ],
)
def test_a_mistake_gets_one_message(lakeproc, command, message):
    status, printed = lakeproc(*command.split())
    assert status.startswith("Error: ")
    assert message in status
    assert printed == ("", "")


def test_ctrl_c(lakeproc, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(hanson2014, "reproduce", interrupt)
    assert lakeproc("reproduce", "hanson2014") == (130, ("", "Interrupted.\n"))


def test_a_closed_pipe_is_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-c", "from lakeproc.cli import main; main()", "--version"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")
