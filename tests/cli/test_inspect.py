import pytest
from typer.testing import CliRunner

from lakeproc import InputError
from lakeproc.cli.app import app


@pytest.fixture
def inspect(tmp_path):
    def inspect(content, *options):
        (tmp_path / "lake.csv").write_text(content)
        result = CliRunner().invoke(
            app, ["inspect", str(tmp_path / "lake.csv"), *options], catch_exceptions=False
        )
        return [" ".join(line.split()) for line in result.output.splitlines()]

    return inspect


def test_shows_what_was_understood(inspect):
    lines = inspect(
        "Date,NPOC\n03/04/2020,4\n04/04/2020,<1\n05/04/2020,-99\n",
        *("--dayfirst", "--censored", "half", "--columns", "doc=NPOC", "--units", "NPOC=mg/L"),
    )
    assert lines[:3] == [
        "Format: table",
        "Rows: 3",
        "Times: 3, from 2020-04-03 00:00:00 to 2020-04-05 00:00:00",
    ]
    assert lines[-1] == "doc NPOC mg/L 2 1 2.25 -99: 1, censored: 1"


def test_shows_a_network(inspect):
    network = "id,downstream,length,flow (m3/s)\n1,2,1,0.5\n2,,2,1\n"
    lines = inspect(network, "--units", "length=km")
    assert lines[:2] == ["Format: river network", "Reaches: 2"]
    assert "length m 2 0 1500" in lines
    with pytest.raises(InputError, match="is a network"):
        inspect(network, "--dayfirst")


def test_a_second_choice_does_not_silently_replace_the_first(inspect):
    content = "Lake,Date,DOC (mg/L)\nPine,2020-05-01,4\nTrout,2020-05-01,3\n"
    with pytest.raises(InputError, match="--where gives Lake twice"):
        inspect(content, "--where", "Lake=Pine", "--where", "Lake=Trout")


def test_a_missing_unit_is_asked_for_as_an_option(inspect):
    with pytest.raises(InputError, match="pass --units 'DOC=UNIT', or list .* with --columns"):
        inspect("Date,DOC,POC\n2020-05-01,4,1\n")
