import numpy as np
import pandas as pd
import pytest

from lakeproc import InputError, LakeprocWarning
from lakeproc.presets.mccullough2018.files import read_configuration, read_forcing, read_observations

COLUMNS = {
    "discharge": ("FlowIn", "m3/s"),
    "outflow_discharge": ("FlowOut", "m3/s"),
    "inflow_doc": ("SW_DOC", "g C/m3"),
    "precipitation": ("Rain", "mm/day"),
    "temperature": ("EpiTemp", "degC"),
    "chlorophyll": ("Chla", "ug/L"),
    "secchi_depth": ("Secchi", "m"),
}
POND = {
    "PondTS.csv": """datetime,FlowIn,FlowOut,EpiTemp,TP,Chla,SW_DOC,Secchi
2001-05-08,9,9,9,NA,9,9,9
2001-05-09,1,2,10,5,0,6,3
2001-05-10,NA,2,11,NA,NA,6,3
2001-05-13,5,2,17,5,4,6,3
2001-05-14,9,9,9,9,9,9,NA
""",
    "PondRain.csv": "datetime,Rain\n" + "".join(f"2001-05-{day:02},{day}\n" for day in range(7, 15)),
    "PondValidationDOC.csv": "datetime,DOC\n"
    + "2000-01-01,4\n" * 20
    + "2001-05-09,3\n2001-05-09,4\n2001-05-10,40\n2001-05-13 10:00,5\n",
    "PondValidationDO.csv": "datetime,wtr,DO_con\n"
    "2001-05-09,10,8\n2001-05-09,10,9\n2001-05-10,NA,7\n2001-05-11,10,NA\n2001-05-14,10,6\n",
    "ConfigurationInputsPond.txt": "Parameter\tValue\tUnits\n#Shape\t\t\nLakePerimeter 400 m\nlakedepth 2 m\n"
    "LakeArea 1E+04 m^2\nLakeVolume 2e4 m^3\nDOC_init 5 g/m^3\nPOC_init 0.5 mg/L\nPropCanopy 1 unitless\n"
    "PropWetlands 0 unitless\nPropGW 0.2 unitless\nAerialLoad 1 gPOC/m/d\nWetlandLoad 1 gDOC/m/d\n"
    "DOC_gw 10 g/m3\nDOC_precip 2 g/m3\n",
}


@pytest.fixture
def pond(tmp_path):
    def write(old="", new=""):
        for name, text in POND.items():
            (tmp_path / name).write_text(text.replace(old, new))
        return tmp_path, "Pond"

    return write


@pytest.mark.parametrize(
    ("name", "counts", "area", "groundwater"),
    [
        ("Trout", (96, 348), 16079000, 0.19),
        ("Monona", (61, 118), 13260000, 0),
        ("Vanern", (64, 58), 5.65e9, 0),
    ],
)
def test_the_authors_lakes(data, name, counts, area, groundwater):
    folder = data / "mccullough2018" / name
    saved = pd.read_csv(folder / f"{name}_InputData.csv.gz", parse_dates=["datetime"])
    forcing = read_forcing(folder, name)
    np.testing.assert_array_equal(forcing.time, saved["datetime"])
    assert set(forcing) == set(COLUMNS)
    for key, (column, unit) in COLUMNS.items():
        np.testing.assert_allclose(forcing[key], saved[column], rtol=0, atol=1e-9)
        assert forcing[key].units == unit
    observations = read_observations(folder, name, forcing.time)
    assert (observations.doc.count(), observations.oxygen.count()) == counts
    configuration = read_configuration(folder, name)
    assert (configuration["LakeArea"], configuration["PropGW"]) == (area, groundwater)


def test_gaps_are_filled_in_time_between_complete_rows(pond):
    forcing = read_forcing(*pond())
    assert list(forcing.time.dt.day) == [9, 10, 11, 12, 13]
    np.testing.assert_allclose(forcing.discharge, [1, 2, 3, 4, 5])
    np.testing.assert_allclose(forcing.temperature, [10, 11, 13, 15, 17])
    np.testing.assert_allclose(forcing.chlorophyll, [1e-4, 1, 2, 3, 4])
    np.testing.assert_allclose(forcing.precipitation, [9, 10, 11, 12, 13])


@pytest.mark.parametrize(
    ("season", "flowing"), [(((5, 11), (5, 12)), [0, 0, 1, 1, 0]), (((5, 13), (5, 9)), [1, 0, 0, 0, 1])]
)
def test_water_flows_on_both_end_days_of_the_season(pond, season, flowing):
    forcing = read_forcing(*pond(), flow_season=season)
    np.testing.assert_allclose(forcing.discharge, np.multiply(flowing, [1, 2, 3, 4, 5]))
    np.testing.assert_allclose(forcing.outflow_discharge, np.multiply(flowing, 2))


def test_an_impossible_season_is_refused(pond):
    with pytest.raises(InputError, match="flow_season"):
        read_forcing(*pond(), flow_season=((11, 5), (30, 9)))


def test_a_listed_day_without_rain_is_dry_with_a_warning(pond):
    with pytest.warns(LakeprocWarning, match="PondRain.csv, line 6: no value"):
        forcing = read_forcing(*pond("05-11,11", "05-11,"))
    np.testing.assert_allclose(forcing.precipitation, [9, 10, 0, 12, 13])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("05-10,NA", "05-10,-1", "PondTS.csv, line 4, column 'FlowIn'"),
        ("2,11,NA", "2,-999,NA", "PondTS.csv, line 4, column 'EpiTemp'"),
        ("2,11,NA", "2,9999,NA", "PondTS.csv, line 4, column 'EpiTemp'"),
        ("9,NA,9", "9,-999,9", "PondTS.csv, line 2, column 'TP'"),
        ("05-10,NA", "05-09,NA", "PondTS.csv, line 4.* one row per day"),
        ("05-10,NA", "05-01,NA", "PondTS.csv, line 4.* Sort"),
        ("17,5,4", "17,NA,4", "PondTS.csv needs two rows.*'TP'"),
        ("2001-05-11,11\n", "", "PondRain.csv, after line 5: no row for 2001-05-11"),
        ("05-11,11", "05-11,-999", "PondRain.csv, line 6"),
    ],
)
def test_bad_forcing(pond, old, new, message):
    with pytest.raises(InputError, match=message):
        read_forcing(*pond(old, new))


def test_observations_are_filtered(pond):
    observations = read_observations(*pond(), pd.date_range("2001-05-09", "2001-05-13"))
    assert list(observations.time.dt.day) == [9, 9, 13]
    np.testing.assert_array_equal(observations.doc, [3.5, np.nan, 5])
    np.testing.assert_array_equal(observations.oxygen, [8, 9, np.nan])
    assert (observations.doc.units, observations.oxygen.units) == ("g C/m3", "g O2/m3")


def test_configuration_allows_comments_and_any_case(pond):
    configuration = read_configuration(*pond())
    assert (len(configuration), configuration["LakeDepth"], configuration["LakeArea"]) == (13, 2, 1e4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1E+04 m^2", "1 ha", "line 5.* not the unit of LakeArea"),
        ("lakedepth 2 m\n", "", "does not set LakeDepth"),
        ("lakedepth 2", "lakedepth -999", "line 4.* negative"),
        ("lakedepth 2", "lakedepth NA", "line 4.* a number is needed"),
        ("PropGW 0.2", "PropGW 20", "line 11.* share from 0 to 1"),
        ("DOC_gw", "DOC_init", "line 14.* set twice"),
    ],
)
def test_bad_configuration(pond, old, new, message):
    with pytest.raises(InputError, match=message):
        read_configuration(*pond(old, new))
