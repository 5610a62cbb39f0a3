import subprocess
import sys

import pytest

from lakeproc.presets import hanson2014


def numbers(printed, label):
    (row,) = (line.split() for line in printed.out.splitlines() if line.startswith(f"{label} "))
    return [float(cell) for cell in row[1:]]


def test_help_imports_no_numpy():
    script = (
        "import sys; from lakeproc.cli import main\n"
        "try: main()\n"
        "finally: print('imported:', sorted({'numpy', 'xarray', 'pint'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script, "run", "--help"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("hanson2014", "mccullough2018", "--lake", "--data", "--set"))
    assert done.stdout.endswith("imported: []\n")


def test_seven_lakes_beside_the_published_budgets(lakeproc):
    status, printed = lakeproc("run", "hanson2014")
    assert (status, printed.err) == (0, "")
    assert all(len(numbers(printed, lake)) == 10 for lake in hanson2014.lakes().index)
    assert numbers(printed, "trout") == [15.11, 15.92, 6.77, 7.31, 3.39, 3.66, 4.95, 4.95, 2.53, 2.9]


def test_settings_take_units_or_bare_numbers(lakeproc):
    status, printed = lakeproc(
        "run",
        "hanson2014",
        "--lake",
        "TR",
        "--set",
        "mineralization__rate=0",
        "--set",
        "lake__area = 1608 ha",
    )
    assert status == 0
    assert "mineralization__rate = 0, lake__area = 1608 ha" in printed.out
    assert numbers(printed, "trout")[:8:2] == [15.11, 0, 0, 15.11]


def test_a_table_of_lakes(lakeproc, tmp_path):
    hanson2014.lakes().loc[["trout"]].rename(index={"trout": "mine"}).to_csv(tmp_path / "lakes.csv")
    status, printed = lakeproc("run", "hanson2014", "--lake", tmp_path / "lakes.csv")
    assert status == 0
    assert numbers(printed, "mine") == [15.11, 6.77, 3.39, 4.95, 2.53]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["auto", "compiled"])
def test_the_budget_and_fit_of_a_real_lake(lakeproc, data, engine):
    folder = data / "mccullough2018"
    status, printed = lakeproc(
        "run", "mccullough2018", "--lake", "trout", "--data", folder, "--engine", engine
    )
    assert (status, printed.err) == (0, "")
    assert numbers(printed, "mineralization") == pytest.approx([37.45, 5.98] * 2, abs=0.03)
    assert numbers(printed, "pooled") == pytest.approx([444, 0.796, 0.944], abs=0.005)


@pytest.mark.filterwarnings("always::lakeproc.LakeprocWarning")
def test_a_warning_is_one_plain_line(lakeproc, data):
    status, printed = lakeproc("run", "mccullough2018", "--set", "respiration_autochthonous__rate=5")
    assert status == 0
    (line,) = printed.err.splitlines()
    assert line.startswith("Warning: To keep pools from going negative")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hanson2041", "Did you mean 'hanson2014'"),
        ("hanson2014 --lake truot", "Did you mean 'trout'"),
        ("hanson2014 --data .", "no use for --data"),
        ("hanson2014 --engine compiled", "no use for --engine"),
        ("hanson2014 --set lake__area", "NAME=VALUE"),
        ("hanson2014 --set lake__aera=1", "Did you mean 'lake__area'"),
        ("hanson2014 --set lake__area=-1", "lake__area is negative"),
        ("hanson2014 --set lake__area=1kg", "lake__area"),
        ("hanson2014 --set lake__area=", "lake__area"),
        ("hanson2014 --set lake__area=big", "lake__area"),
        ("mccullough2018 --data nowhere", "no such folder"),
    ],
)
def test_bad_input_gets_a_message_and_no_table(lakeproc, arguments, message):
    status, printed = lakeproc("run", *arguments.split())
    assert status.startswith("Error: ")
    assert message in status
    assert printed.out == ""
