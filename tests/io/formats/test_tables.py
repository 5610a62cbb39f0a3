"""What the real samples do not show."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lakeproc as lp

NAN = np.nan
GAUGES = """# Two sites, "each with its own columns
agency_cd	site_no	datetime	tz_cd	7_00060	7_00060_cd	8_99133	8_99133_cd
5s	15s	20d	6s	14n	10s	14n	10s
USGS	0123	2020-11-01 00:30	CDT	10	A	1	A
USGS	0123	2020-11-01 01:30	CDT	Ice	P	2	A
USGS	0123	2020-11-01 01:30	CST	***	P	3	A
USGS	0123	2020-11-01 02:30	CST	40	A:e	4	A
#
agency_cd	site_no	datetime	3_00010_00001	3_00010_00003	4_00300_00003	4_00300_00003_cd
5s	15s	20d	14n	14n	14n	10s
USGS	0456	2020-11-01	9	7	0.5	A:<
"""
LAKES = """lakeid,year4,daynum,sampledate,depth,rep,sta,doc,no2,flagdoc
TR,2001,121,2001-05-01,0,1,1,3,1,
TR,2001,121,2001-05-01,0,2,1,5,1,IA
TR,2001,121,2001-05-01,8,1,1,-99,1,
ME,2001,121,2001-05-01,0,1,1,6,1,
ME,2001,121,2001-05-01,-1,1,1,7,1,
"""
SHAPE = "&morphometry\n H = 100, 104, 110 ! m\n A = 0, 400, 1600\n{}/\n{}"


@pytest.fixture
def read(tmp_path):
    def read(name, text, **options):
        (tmp_path / name).write_text(text, encoding="utf-8-sig")
        return lp.read(tmp_path / name, **options)

    return read


def test_gauge_qualifiers_and_the_end_of_summer_time(read):
    gauge = read("a.rdb", GAUGES, where={"site_no": "0123"})
    assert_array_equal(gauge["time"], pd.date_range("2020-10-31 23:30", periods=4, freq="h"))
    assert_array_equal(gauge["discharge"], [10, NAN, NAN, 40])
    assert gauge["discharge"].attrs["missing"] == 2
    assert gauge.attrs["left_out"] == "8_99133"
    options = {"missing": "e", "columns": {"nitrate": "8_99133"}, "units": {"nitrate": "mg/L"}}
    gauge = read("a.rdb", GAUGES, where={"site_no": 123}, **options)
    assert_array_equal(gauge["discharge"], [10, NAN, NAN, NAN])
    assert_array_equal(gauge["nitrate"], [1, 2, 3, 4])


def test_a_second_site_has_its_own_columns(read):
    gauge = read("a.rdb", GAUGES, where={"site_no": "0456"}, censored="half")
    assert {name: each.item() for name, each in gauge.items()} == {
        "temperature_maximum": 9,
        "temperature": 7,
        "oxygen": 0.25,
    }


def test_ntl_lakes_replicates_and_flags(read):
    trout = read("a.csv", LAKES, where={"lakeid": "TR"})
    assert_array_equal(trout["doc"], [[3, NAN], [5, NAN]])
    assert (trout.attrs["left_out"], trout["doc"].attrs["flags"]) == ("no2", "I: 1, A: 1")
    assert read("a.csv", LAKES, where={"lakeid": "TR"}, missing="A")["doc"].sum() == 3
    with pytest.warns(lp.LakeprocWarning, match="line 6.*negative depth"):
        assert read("a.csv", LAKES, where={"lakeid": "ME"})["doc"].item() == 6


@pytest.mark.parametrize(("header", "factor"), [("wnd_2.0", 1.27305), ("wnd_10", 1), ("windSpeed", 1)])
def test_wind_is_at_ten_metres(read, header, factor):
    wind = read("a.wnd", f"dateTime\t{header}\n2020-05-01 10:00\t4\n")
    assert_allclose([wind["wind_speed"], wind["measured_wind_speed"]], [[4 * factor], [4]], rtol=1e-6)


def test_a_stated_unit_beats_the_convention(read):
    area = read("a.bth", "Depth (ft),Area (ha)\n10,0\n0,5\n")["area"]
    assert_allclose([area["depth"], area], [[0, 3.048], [5, 0]])
    assert area.attrs["units"] == "ha"
    flow = read("a.csv", "time,flow,temp,salt\n2020-01-01,2,5,0\n", units={"flow": "L/s"})
    assert flow["discharge"].attrs["units"] == "L/s"


def test_snow_counts_as_its_water(read):
    rows = "2020-01-01,50,-5,80,3,0,0.05\n2020-01-02,50,1,80,3,0.002,0.02\n"
    weather = read(
        "a.csv", "Date,ShortWave,AirTemp,RelHum,WindSpeed,Rain,Snow\n" + rows, columns=["precipitation"]
    )
    assert list(weather) == ["precipitation"]
    assert_allclose(weather["precipitation"], [0.005, 0.004])


def test_lake_ensemblr_hypsography_and_flows(read):
    assert read("a.csv", "Depth_meter,Area_meterSquared\n0,900\n6,0\n")["area"].integrate("depth") == 2700
    flow = "Flow_metersCubedPerSecond"
    inflow = read("a.csv", f"datetime,{flow}_1,{flow}_2,Water_Temperature_celsius_1\n2020-01-01,1,2,8\n")
    assert (inflow["discharge"].item(), inflow["inflow_temperature_1"].item()) == (3, 8)
    assert list(read("outflow.csv", f"datetime,{flow}\n2020-01-01,1\n")) == ["outflow_discharge"]


@pytest.mark.parametrize(
    ("crest", "initial", "depths", "areas"),
    [
        ("", "", [0, 6, 10], [1600, 400, 0]),
        ("crest_elev = 104\n", "", [0, 4], [400, 0]),
        ("crest_elev = 110\n", "&init_profiles\n lake_depth = 7\n/\n", [0, 3, 7], [1000, 400, 0]),
    ],
)
def test_namelist_elevations_become_depths(read, crest, initial, depths, areas):
    area = read("glm3.nml", SHAPE.format(crest, initial))["area"]
    assert_allclose([area["depth"], area], [depths, areas])


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("a.rdb", GAUGES, {}, "sites 0123, 0456.*where="),
        ("a.rdb", GAUGES, {"where": {"site_no": "0456"}}, "line 11.*censored="),
        ("a.csv", LAKES, {}, "lakeid is 'TR', 'ME'.*where="),
        ("a.csv", LAKES, {"where": {"lakeid": "TR"}, "columns": ["no2"]}, "no unit is known for 'no2'"),
        ("a.csv", LAKES, {"where": {"lakeid": "TR"}, "columns": ["dco"]}, "no such column"),
        ("a.csv", LAKES, {"where": {"lakeid": "TR"}, "units": {"doc": "m"}}, "no unit of doc"),
        ("a.csv", "time,flow\n2020-01-01,2\n", {}, "no unit is known"),
        ("a.wtr", "datetime\twtr_1\twtr_1.0\n2020-01-01\t4\t5\n", {}, "both 'wtr_1' and 'wtr_1.0'"),
        ("a.bth", "depths,areas\n0,5\n0,4\n", {}, "line 3.*repeated"),
        ("a.bth", "0,5\n3,0\n", {}, "no header"),
        ("aed.nml", "&aed_models\n models = 'a'\n/\n", {}, "no readable &morphometry"),
        ("a.nml", SHAPE.format("bsn_vals = 2\n", ""), {}, "bsn_vals is 2"),
        ("a.nml", SHAPE.format("crest_elev = 120\n", ""), {}, "outside H"),
    ],
)
def test_refusals(read, name, text, options, message):
    with pytest.raises((lp.InputError, lp.UnitError), match=message):
        read(name, text, **options)
