"""The commands take a saved simulation or a Python file, wherever they take a preset."""

import sys
from pathlib import Path

import numpy as np
import pytest

import lakeproc as lp

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCRIPT = [FIXTURES / "own_study.py"]
SAVED = [FIXTURES / "format2.nc", "--processes", *SCRIPT]


@pytest.fixture(autouse=True)
def _own_import_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize(
    ("arguments", "after_two_days"),
    [
        (SAVED, 7.2),
        ([*SCRIPT, "--step", "12 h"], 10 * 0.95**2 * 0.9**2),
        ([*SAVED, "--method", "adaptive", "--set", "loss__rate=0.2"], 10 * np.exp(-0.6)),
    ],
)
def test_run(arguments, after_two_days, lakeproc, tmp_path):
    status, printed = lakeproc("run", *arguments, "--out", tmp_path / "a.nc")
    assert not status
    assert "Budget of carbon" in printed.out
    assert float(lp.load(tmp_path / "a.nc")["doc"][2]) == pytest.approx(after_two_days, rel=3e-3)


@pytest.mark.slow
def test_describe_and_calibrate(lakeproc):
    assert "loss__rate" in lakeproc("describe", *SAVED)[1].out
    fit = ["--parameter", "loss__rate=0.01:0.4", "--starts", 1, "--set", "loss__rate=0.3"]
    status, printed = lakeproc("calibrate", *SAVED, *fit)
    assert not status
    assert any(line.split()[:2] == ["loss__rate", "0.1"] for line in printed.out.splitlines())


@pytest.mark.slow
def test_report(lakeproc, tmp_path):
    assert not lakeproc("report", *SAVED, "--method", "ssprk3", "--out", tmp_path / "a.html")[0]
    assert "Bleaching" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (SAVED[:1], "--processes FILE.py"),
        ([*SAVED, "--lake", "trout"], "no use for --lake"),
        ([*SAVED, "--method", "adaptiv"], "'adaptive'"),
        ([*SAVED, "--out", SAVED[0]], "is an input"),
        ([FIXTURES / "format1.nc"], "finished result"),
        (["hanson2014", "--step", "1 h"], "steady state takes no steps"),
    ],
)
def test_refusals(arguments, message, lakeproc):
    assert message in lakeproc("run", *arguments)[0]


@pytest.mark.filterwarnings("default::lakeproc.LakeprocWarning")
def test_forcing_of_another_period_is_warned_of(lakeproc, tmp_path):
    (tmp_path / "later.csv").write_text("date,warmth (1)\n2020-06-03,0.1\n2020-06-04,0.1\n2020-06-05,0.1\n")
    status, printed = lakeproc("run", *SAVED, "--forcing", tmp_path / "later.csv")
    assert not status
    assert "from 2020-06-03 to 2020-06-05" in printed.err
