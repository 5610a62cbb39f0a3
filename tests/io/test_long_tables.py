"""Long tables, rows that only look like replicates, and times that are counted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lakeproc as lp

WQX2 = (
    "MonitoringLocationIdentifier,ActivityTypeCode,ActivityStartDate,ActivityStartTime/Time,"
    "ActivityStartTime/TimeZoneCode,ActivityDepthHeightMeasure/MeasureValue,"
    "ActivityDepthHeightMeasure/MeasureUnitCode,CharacteristicName,ResultSampleFractionText,"
    "ResultDetectionConditionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,"
    "DetectionQuantitationLimitMeasure/MeasureValue,DetectionQuantitationLimitMeasure/MeasureUnitCode\n"
    "A,Sample,2019-01-08,11:00:00,EST,10,ft,Organic carbon,Dissolved,,3.5,mg/l,,\n"
    "A,Sample,2019-01-08,11:00:00,EST,10,ft,Organic carbon,Total,,7.5,mg/l,,\n"
    "A,Sample,2019-07-09,11:00:00,EDT,1,m,Organic carbon,Dissolved,Not Detected,,,600,ug/l\n"
    'A,Sample,2019-08-20,,,,,"Depth, Secchi disk depth",,,2.5,m,,\n'
)
WQX3 = (
    "Location_Identifier,Activity_StartDate,Activity_StartTime,Activity_StartTimeZone,"
    "Result_Characteristic,Result_Measure,Result_MeasureUnit,Result_MethodSpeciation\n"
    'A,2020-03-17,08:00:00,AST,"Stream flow, instantaneous",100,ft3/sec,\n'
    'A,2020-04-21,08:00:00,AST,"Stream flow, instantaneous",3.5,m3/sec,\n'
    "A,2020-04-21,08:00:00,AST,Nitrate,1.0,mg/L,as N\n"
    "A,2020-04-21,08:00:00,AST,Nitrate,4.4,mg/L,as NO3\n"
    "A,2020-04-21,08:00:00,AST,pH,7.2,standard units,\n"
)
USGS = (
    "monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,qualifier\n"
    "USGS-1,00060,00003,2022-08-01,12.5,ft^3/s,\n"
    "USGS-1,00060,00003,2022-08-02,,ft^3/s,DRY\n"
    "USGS-1,00010,00001,2022-08-01,24.5,degC,\n"
    "USGS-1,00010,00003,2022-08-01,21.5,degC,\n"
)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "lake.csv").write_text(content)
        return lp.read(tmp_path / "lake.csv", **options)

    return read


def times(data):
    return list(data.indexes["time"].strftime("%Y-%m-%d %H:%M"))


def test_wqx2(read):
    with pytest.raises(lp.InputError, match="line 4.*'<600' is a limit"):
        read(WQX2)
    with pytest.raises(lp.InputError, match="MonitoringLocationIdentifier is 'B', 'A'"):
        read(WQX2.replace("\nA,", "\nB,", 1), censored="half")
    blank = "A,Field Blank,2019-01-08,11:00:00,EST,10,ft,Organic carbon,Dissolved,,0.1,mg/l,,\n"
    with pytest.warns(lp.LakeprocWarning, match="Field Blank"):
        data = read(WQX2 + blank, censored="half", units={"doc": "mg/L"})
    assert times(data) == ["2019-01-08 11:00", "2019-07-09 10:00", "2019-08-20 00:00"]
    assert list(data["depth"]) == [1, 3.048]
    assert_allclose(data["doc"][:2], [[np.nan, 3.5], [0.3, np.nan]])
    assert data["toc"].max() == 7.5
    assert_allclose(data["secchi_depth"], [np.nan, np.nan, 2.5])


def test_headers_as_r_writes_them(read):
    header, rows = WQX2.split("\n", 1)
    data = read(header.replace("/", ".") + "\n" + rows, censored="limit", units={"doc": "mg/L"})
    assert times(data)[1] == "2019-07-09 10:00"
    assert_allclose(data["doc"].sel(depth=1)[1], 0.6)


def test_an_unknown_detection_condition_is_named(read):
    with pytest.warns(lp.LakeprocWarning, match="line 4, have a limit but no value"):
        read(WQX2.replace("Not Detected", "Trace"))


def test_wqx3(read):
    data = read(WQX3, units={"discharge": "m3/s"})
    assert_allclose(data["discharge"], [100 * 0.3048**3, 3.5])
    assert [data[name][1] for name in ("nitrate_as_n", "nitrate_as_no3", "ph")] == [1.0, 4.4, 7.2]
    assert data.attrs["timezone"] == "UTC-04:00"
    with pytest.raises(lp.InputError, match="mixes rows whose Result_Characteristic"):
        read(WQX3, columns={"discharge": "Result_Measure"})


def test_usgs_water_data(read):
    data = read(USGS)
    assert list(data["discharge"]) == [12.5, 0]
    assert (data["temperature"][0], data["temperature_maximum"][0]) == (21.5, 24.5)


def test_rdb_in_another_order_with_a_dry_channel(read):
    content = (
        "# site_no 7_00060\ndatetime\t7_00060_00003\t7_00065_00003\tsite_no\tagency_cd\n20d\t14n\t14n\t15s\t5s\n"
        "2022-08-01\t3\t1.5\t01\tUSGS\n2022-08-02\tDry\tDry\t01\tUSGS\n"
    )
    data = read(content)
    assert_allclose([data["discharge"], data["gage_height"]], [[3, 0], [1.5, np.nan]])
    assert np.isnan(read(content, missing="Dry")["discharge"][1])


def test_a_long_table_without_units(read):
    content = "date,depth,variable,observation\n2020-05-01,2,temp,9\n2020-05-01,NA,secchi,3\n"
    data = read(content, units={"temp": "degC", "secchi": "m", "depth": "m"})
    assert (data["temperature"].sel(depth=2).item(), data["secchi_depth"].dims) == (9, ("time",))
    options = {"columns": {"secchi_depth": "observation"}, "units": {"observation": "m", "depth": "m"}}
    assert list(read(content, where={"variable": "secchi"}, **options)["secchi_depth"]) == [3]
    with pytest.raises(lp.InputError, match="mixes rows whose variable"):
        read(content, **options)


def test_a_percentage_is_not_pooled_with_a_concentration(read):
    data = read("date,analyte,value,unit\n2020-05-01,DO,9,mg/L\n2020-05-01,DO,95,%\n")
    assert (data["oxygen"].item(), data["oxygen_percent"].item()) == (9, 95)


@pytest.mark.filterwarnings("error")
def test_true_replicates_and_a_missing_site_pass(read):
    data = read(
        "date,site,rep,Vessel,doc_mgl\n2020-05-01,A,1,k7,4\n2020-05-01,A,2,k7,5\n2020-05-02,NA,1,k9,NA\n"
    )
    assert_allclose(data["doc"], [4, 5, np.nan])


@pytest.mark.filterwarnings("error")
def test_a_rounded_measurement_is_no_label(read):
    rows = "".join(f"2020-05-{1 + at // 2:02},4,{at % 7}\n" for at in range(40))
    assert read("date,doc_mgl,nitrate\n" + rows, columns=["doc"]).sizes == {"time": 40}


def test_subtotals_are_left_out(read):
    with pytest.warns(lp.LakeprocWarning, match="2 summary rows"):
        data = read("date,note,q_m3s\n2020-05-01,,1\n,May Average,1\n2020-06-01,,3\n,Grand Average,2\n")
    assert list(data["discharge"]) == [1, 3]


@pytest.mark.parametrize(
    ("cell", "advice", "options", "expected"),
    [
        ("19/08/27", "yearfirst=True", {"yearfirst": True}, "2019-08-27 00:00"),
        ("1000000000", "seconds since 1970", {"time_units": "seconds since 1970-01-01"}, "2001-09-09 01:46"),
        ("31.5", "days since", {"time_units": "days since 1981-01-01"}, "1981-02-01 12:00"),
    ],
)
def test_ambiguous_times_name_the_option_that_reads_them(read, cell, advice, options, expected):
    content = f"time,doc_mgl\n{cell},4\n"
    with pytest.raises(lp.InputError, match=advice):
        read(content)
    assert times(read(content, **options)) == [expected]


def test_days_that_become_years_are_noticed(read):
    with pytest.warns(lp.LakeprocWarning, match="yearfirst=True"):
        read("date,doc_mgl\n18/06/01,4\n18/06/30,5\n", dayfirst=True)


@pytest.mark.parametrize("content", ["date,doc_mgl\n36526.25,4\n", "date,time,doc_mgl\n36526,06:00,4\n"])
def test_serial_dates(read, content):
    with pytest.warns(lp.LakeprocWarning, match="is 2000-01-01"):
        assert times(read(content)) == ["2000-01-01 06:00"]


def test_rows_that_leave_their_variable_are_all_named(read):
    rows = ["6,mg/L", "4,ppm", "7,", "8,blah", "9,blah"]
    with pytest.warns(lp.LakeprocWarning) as caught:
        data = read(
            "date,analyte,value,unit\n"
            + "".join(f"2020-05-0{i + 1},DOC,{row}\n" for i, row in enumerate(rows))
        )
    said = " ".join(str(each.message) for each in caught)
    assert all(words in said for words in ("doc_ppm", "no unit, line 4", "blah, line 5 and 1 more"))
    assert_allclose(data["doc"], [6, np.nan])
