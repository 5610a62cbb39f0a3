"""The NTL lakes, against what pandas alone reads from the same files."""

import gzip
import shutil

import numpy as np
import pandas as pd
import pytest

import lakeproc as lp

slow = pytest.mark.slow
CODES = {"allequash": "AL", "mendota": "ME", "monona": "MO", "trout": "TR", "sparkling": "SP"}


@pytest.fixture(scope="module")
def folder(data):
    if not (data / "ntl").is_dir():
        pytest.skip("needs the NTL lakes")
    return data / "ntl"


@pytest.fixture(
    scope="module", params=[name if name == "monona" else pytest.param(name, marks=slow) for name in CODES]
)
def lake(request, folder):
    return lp.datasets.ntl(request.param.title(), data=folder)


def file(folder, name):
    return next(folder.glob(f"{name}.csv*"))


def rows(folder, name, lake):
    table = pd.read_csv(file(folder, name)).rename(columns=str.lower)
    return table[table["lakeid"] == CODES[lake.name]]


def assert_means(found, values, *labels):
    expected = values.groupby([pd.to_datetime(labels[0]), *labels[1:]]).mean().dropna()
    found = found.to_series().dropna()
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_profiles_are_the_means_of_replicates(lake, folder):
    table = pd.read_csv(file(folder, f"{lake.name}/profiles"))
    for name, wide, long in (
        ("temperature", "wtemp", "Temperature, water"),
        ("oxygen", "o2", "Dissolved oxygen (DO)"),
    ):
        if lake.name == "trout":
            time, depth, values = table["sampledate"], table["depth"], table[wide]
        else:
            time, depth, _, values = (column for _, column in table[table.iloc[:, 2] == long].items())
        assert_means(lake.profiles[name], values.where(values != -99), time, depth)
    assert [each.attrs["units"] for each in lake.profiles.values()] == ["degC", "mg/L"]


def test_chemistry_has_one_unit_of_phosphorus_and_no_codes(lake, folder):
    table = rows(folder, "chemistry", lake).replace(-99, np.nan)
    median = table["doc"].median()
    expected = {
        "ph": (table["ph"], "1"),
        "alkalinity": (table["alk"].where(table["alk"] > 0), "ueq/L"),
        "dic": (table["dic"], "mg/L"),
        "doc": (table["doc"].where(table["doc"].between(median / 3, median * 3)), "mg/L"),
        "total_phosphorus": ((table["totpuf_sloh"] * 1000).fillna(table["totpuf"]), "ug/L"),
    }
    for name, (values, unit) in expected.items():
        assert_means(lake.chemistry[name], values, table["sampledate"], table["depth"])
        assert lake.chemistry[name].attrs["units"] == unit
    secchi = rows(folder, "secchi", lake)
    assert_means(lake.secchi_depth, secchi["secnview"], secchi["sampledate"])


def test_the_basin_reaches_the_deepest_sample(lake, folder):
    table = rows(folder, "bathymetry", lake)
    deepest = {"allequash": 8, "mendota": 25.2, "monona": 23, "trout": 35, "sparkling": 20}[lake.name]
    np.testing.assert_allclose(lake.hypsography["depth"], [*table["depth_m"], deepest])
    np.testing.assert_allclose(lake.hypsography, [*table["area"], 0])
    assert (lake.hypsography.attrs["units"], lake.hypsography["depth"].attrs["units"]) == ("m2", "m")


def test_ice_lies_from_freezing_to_thaw(lake, folder):
    table = rows(folder, "ice", lake)
    on, off = (pd.to_datetime(table["sampledate"][table["metric"] == each]) for each in ("iceon", "iceoff"))
    days = pd.date_range(on.min(), max(on.max(), off.max()))
    frozen = np.searchsorted(on, days, "right") - np.searchsorted(off, days, "right")
    assert lake.ice.to_series().to_dict() == dict(zip(days, frozen, strict=True))


def test_weather_and_credit(lake, folder):
    table = pd.read_csv(file(folder, f"{lake.name}/weather"))
    for name, header in {"air_temperature": "AirTemp", "longwave": "LongWave", "snowfall": "Snow"}.items():
        assert_means(lake.weather[name], table[header], table["time"])
    assert "North Temperate Lakes LTER" in lake.credit


@slow
@pytest.mark.parametrize(("name", "area"), [("crystal", 379176.129), ("big_muskellunge", 3877620.037)])
def test_crystal_and_big_muskellunge_are_read_from_files_of_the_same_layout(folder, tmp_path, name, area):
    for shared in folder.glob("*.csv*"):
        shutil.copy(shared, tmp_path)
    (tmp_path / name).mkdir()
    shutil.copy(file(folder, "trout/weather"), tmp_path / name)
    lines = [
        "ActivityStartDate,ActivityDepthHeightMeasure.MeasureValue,CharacteristicName,ResultMeasureValue"
    ]
    lines += [f"2001-06-01,2,Dissolved oxygen (DO),{value}" for value in (8, 9, -99)]
    lines += ['2001-06-01,3,"Temperature, water",15']
    (tmp_path / name / "profiles.csv.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
    lake = lp.datasets.ntl(name, data=tmp_path)
    np.testing.assert_array_equal(lake.profiles["oxygen"], [[8.5, np.nan]])
    assert lake.hypsography[0] == pytest.approx(area)
    assert lake.chemistry["alkalinity"].min() > -99


def test_a_lake_that_is_unknown_or_not_downloaded(tmp_path):
    with pytest.raises(lp.InputError, match="no lake 'mendotta'.*mendota"):
        lp.datasets.ntl("mendotta")
    with pytest.raises(lp.InputError, match="`lakeproc fetch ntl`"):
        lp.datasets.ntl("crystal", data=tmp_path)
