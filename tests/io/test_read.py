import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import lakeproc as lp
from lakeproc.io.tables import layout, text
from lakeproc.io.tables.headers import shared_name, split_header

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "lake.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return lp.read(tmp_path / "lake.csv", **options)

    return read


def times(data):
    return list(data.indexes["time"].strftime("%Y-%m-%d %H:%M"))


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("DOC (mg/L)", "doc", "mg/L"),
        ("DOC (MG/L)", "doc", "mg/L"),
        ("DOC (µmol/L)".upper(), "doc", "umol/L"),
        ("DOC （mg/L）", "doc", "mg/L"),
        ("doc_mgL", "doc", "mg/L"),
        ("DOC, mg C/L", "doc", "mg C/L"),
        ("DOC (mM)", "doc", "mM"),
        ("Flow [m3/s]", "discharge", "m3/s"),
        ("flow_m3_s", "discharge", "m3/s"),
        ("Flow m³ s-1", "discharge", "m3 s-1"),
        ("Water temp °C", "temperature", "degC"),
        ("TEMP_F", "temperature", "degF"),
        ("Secchi_m", "secchi_depth", "m"),
        ("Chl a (µg/L)", "chlorophyll", "ug/L"),
        ("Turbidity (NTU)", None, "NTU"),
        ("Temp (min)", None, None),
        ("Temp (max)", None, None),
        ("DOC_C", None, None),
        ("probe_m", None, None),
        ("Temp 1 m", None, None),
    ],
)
def test_headers(header, name, unit):
    label, found = split_header(header)
    assert (shared_name(label), found) == (name, unit)


def test_an_untidy_sheet(read):
    data = read(
        "Trout Lake;;;;\nLatitude;46,0;;;\n\n Date ;Time;DOC;pH;Notes\n;;uM;;\n"
        '21.05.2020;24:00;404,5;7,1;"calm;\nsunny"\n# new probe\n04.05.2020;9:30;-99,0;Ice;\n'
        "04.05.2020;9:30;1.005,5;***;\nSource: our own samples\n"
    )
    assert times(data) == ["2020-05-04 09:30", "2020-05-04 09:30", "2020-05-22 00:00"]
    np.testing.assert_array_equal(data["doc"], [NAN, 1005.5, 404.5])
    assert data["doc"].attrs["units"] == "uM"
    assert data["ph"].attrs["missing"] == 2
    assert data["ph"].attrs["missing_codes"] == "Ice: 1, ***: 1"
    assert data.attrs["left_out"] == "Notes"


def test_profiles_keep_their_replicates(read):
    data = read(
        "date,depth (ft),temp (C),secchi (m)\n"
        "2020-06-01,10,8,\n2020-05-01,0,12,3\n2020-06-01,0,20,2\n2020-06-01,0,21,\n"
    )
    assert list(data["depth"]) == [0, 3.048]
    np.testing.assert_array_equal(data["temperature"], [[12, NAN], [20, 8], [21, NAN]])
    np.testing.assert_array_equal(data["secchi_depth"], [3, 2, NAN])


def test_depths_in_headers(read):
    data = read("date,Temp 4 m (°C),temp_0.5m_F\n2020-06-01,8,68\n")
    assert list(data["depth"]) == [0.5, 4]
    np.testing.assert_array_equal(data["temperature"], [[20, 8]])


@pytest.mark.parametrize(
    ("header", "rows", "options", "expected"),
    [
        ("date", ["21-May-20", "3 June 2020"], {}, ["2020-05-21 00:00", "2020-06-03 00:00"]),
        ("date", ['"Thursday, May 21st, 2020 12:05 AM"'], {}, ["2020-05-21 00:05"]),
        ("date", ["6/13/99 1:00 PM"], {}, ["1999-06-13 13:00"]),
        ("date", ["20200521T1030"], {}, ["2020-05-21 10:30"]),
        ("date", ["2020-12-31 24:00:00"], {}, ["2021-01-01 00:00"]),
        ("date", ["03/04/2020"], {"dayfirst": True}, ["2020-04-03 00:00"]),
        ("date", ["03/04/2020"], {"dayfirst": False}, ["2020-03-04 00:00"]),
        ("year,month,day,hour", ["2020,5,21,7"], {}, ["2020-05-21 07:00"]),
        ("year,doy", ["2020,61.5"], {}, ["2020-03-01 12:00"]),
        ("date", ["2020-07-01 12:00+02:00"], {}, ["2020-07-01 12:00"]),
        ("date", ["2020-07-01T12:00Z"], {"timezone": "America/Chicago"}, ["2020-07-01 06:00"]),
        ("time (UTC)", ["2020-07-01 12:00"], {"timezone": "UTC+1"}, ["2020-07-01 13:00"]),
        ("date", ["2020-01-01 12:00"], {"timezone": "Pacific/Auckland"}, ["2020-01-01 11:00"]),
        ("date", ["2020-07-01"], {"timezone": "America/Chicago"}, ["2020-07-01 00:00"]),
        (
            "date,tz",
            ["2020-11-01 01:30,CDT", "2020-11-01 01:30,CST"],
            {},
            ["2020-11-01 00:30", "2020-11-01 01:30"],
        ),
        (
            "date",
            ["2020-11-01 01:30", "2020-11-01 01:30"],
            {"timezone": "America/Chicago"},
            ["2020-11-01 00:30", "2020-11-01 01:30"],
        ),
    ],
)
def test_times(read, header, rows, options, expected):
    assert (
        times(read(f"{header},DOC (mg/L)\n" + "".join(f"{row},4\n" for row in rows), **options)) == expected
    )


DOC = "date,DOC (mg/L)\n"


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        (DOC + "03/04/2020,4\n", "line 2.*dayfirst=True", {"dayfirst": True}, [4]),
        (DOC + "2020-05-01,<0.5\n", "line 2.*censored=", {"censored": "half"}, [0.25]),
        (DOC + "2020-05-01,>9\n2020-05-02,<1\n", "censored=", {"censored": "zero"}, [9, 0]),
        (DOC + "2020-05-01,>9\n2020-05-02,1\n", "censored=", {"censored": "missing"}, [NAN, 1]),
        (DOC + "2020-05-01,ND\n2020-05-02,-1.0\n", "missing=", {"missing": ["nd", -1]}, [NAN, NAN]),
        ('date,doc_uM\n2020-05-01,"1,234"\n', "decimal=", {"decimal": "."}, [1234]),
        (DOC + '2020-05-01,"1,234"\n', "decimal=", {"decimal": ","}, [1.234]),
        ("date;DOC (uM)\n2020-05-01;1.234\n", "decimal=", {"decimal": ","}, [1234]),
        ("date,DOC\n2020-05-01,4\n", "units={'DOC'", {"units": {"doc": "mg/L"}}, [4]),
        ("date,DOC (mg/L),x\n2020-05-01,4,1\n", "units={'x'", {"columns": ["doc"]}, [4]),
        ("date,C,x\n2020-05-01,4,1\n", "units=", {"columns": {"doc": "C"}, "units": {"C": "g/m3"}}, [4]),
        ("date,DOC (mg/L),doc_uM\n2020-05-01,4,333\n", "both", {"columns": {"doc": "doc_uM"}}, [333]),
        ("date,Lake,doc_mgl\n2020-05-01,A,4\n2020-05-01,B,5\n", "where=", {"where": {"lake": "b"}}, [5]),
        ("from,to,doc_mgl\n2020-05-01,2020-05-02,4\n", "'time'", {"columns": {"time": "to"}}, [4]),
        (DOC + "2020-03-08 02:30,4\n", None, {"timezone": "UTC-06:00"}, [4]),
    ],
)
def test_the_error_names_the_argument_that_settles_it(read, content, message, options, expected):
    with pytest.raises(lp.LakeprocError, match=message or "timezone='UTC-06:00'"):
        read(content, **({} if message else {"timezone": "America/Chicago"}))
    np.testing.assert_array_equal(read(content, **options)["doc"], expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (DOC + "2020-05-01,4\n,5\n", {}, "line 3.* not a date"),
        (DOC + "2020-05-01,4\nLake B,\n2020-05-01,5\n", {}, "line 3.* not a date"),
        (DOC + "2020-05-01,4\ndate,DOC (uM)\n2020-05-02,333\n", {}, "line 3.* not a date"),
        (DOC + "2020-03-04,4\n13/04/2020,5\n", {}, "line 3.* not in the form"),
        (DOC + "13/04/2020,5\n", {"dayfirst": False}, "dayfirst=False says"),
        (DOC + "2020-05-01,4\nTotal,4\n", {}, "line 3: 'Total' sums up"),
        (DOC + "18383,4\n", {}, "count of days"),
        (DOC + "2020-05-01,4\n", {"units": {"DOC": "ug/L"}}, "is in mg/L, but `units` says"),
        (DOC + "2020-05-01,4\n", {"units": {"DOCC": "mg/L"}}, "no such column"),
        (DOC + "2020-05-01,4\n", {"units": "mg/L"}, "is a dictionary"),
        (DOC + "2020-05-01,4\n", {"censored": "drop"}, "`censored` is"),
        (DOC + "2020-05-01,4\n", {"timezone": "Lake/Trout"}, "no time zone"),
        (DOC + "2020-05-01,4\n", {"encoding": "runes"}, "unknown encoding"),
        ("date,DOC\n2020-05-01,4\n", {"units": {"DOC": "m"}}, "no unit of doc"),
        ("date,depth_m,doc_mgl\n2020-05-01,-2,4\n", {}, "line 2.* negative"),
        ("date,depth,doc_mgl\n2020-05-01,2,4\n", {"columns": ["doc"]}, "no unit is known for 'depth'"),
        ("2020-05-01,4\n2020-05-02,5\n", {}, "no header"),
        ("a,doc_mgl\n1,4\n", {}, "no column of dates"),
    ],
)
def test_faults_are_named(read, content, options, message):
    with pytest.raises(lp.LakeprocError, match=message):
        read(content, **options)


def test_a_unit_that_does_not_fit_keeps_the_column_from_the_shared_name(read):
    with pytest.warns(lp.LakeprocWarning, match="no unit of doc"):
        data = read("date,DO (%),DOC (kg),Rain (mm)\n2020-05-01,98,4,2\n")
    assert list(data) == ["do_percent", "doc_kg", "precipitation"]


def test_size_limits(read, monkeypatch):
    content = DOC + "2020-05-01,4\n" * 100
    monkeypatch.setattr(layout, "MOST_CELLS", 150)
    with pytest.raises(lp.InputError, match="more than 150 cells"):
        read(content)
    monkeypatch.setattr(text, "MOST_BYTES", 1000)
    for each in (content, gzip.compress(content.encode())):
        with pytest.raises(lp.InputError, match="more than 0.001 MB"):
            read(each)


def workbook(path, corner="C9", **sheets):
    """The least that is an xlsx file. A tuple holds a count of days, in the format of a date."""
    schema = "http://schemas.openxmlformats.org"

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c s="1"><v>{value[0]}</v></c>' if isinstance(value, tuple) else f"<c><v>{value}</v></c>"

    listed = links = ""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for n, (name, rows) in enumerate(sheets.items(), 1):
            listed += f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>'
            links += (
                f'<Relationship Id="r{n}" Target="worksheets/sheet{n}.xml" '
                f'Type="{schema}/officeDocument/2006/relationships/worksheet"/>'
            )
            body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            file.writestr(
                f"xl/worksheets/sheet{n}.xml",
                f'<worksheet><dimension ref="A1:{corner}"/><sheetData>{body}</sheetData></worksheet>',
            )
        file.writestr(
            "_rels/.rels",
            '<Relationships><Relationship Id="r" Target="xl/workbook.xml" '
            f'Type="{schema}/officeDocument/2006/relationships/officeDocument"/></Relationships>',
        )
        file.writestr("xl/workbook.xml", f'<workbook xmlns:r="{schema}"><sheets>{listed}</sheets></workbook>')
        file.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        file.writestr(
            "xl/styles.xml",
            '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
        )
    return path


def test_workbooks(tmp_path):
    pytest.importorskip("python_calamine")
    # Excel's day 43831 is 1 January 2020.
    samples = [["Trout Lake"], ["Date", "DOC\n(mg/L)"], [(43832.4375,), 1.234], [(43831,), "NA"]]
    path = workbook(tmp_path / "lake.xlsx", About=[["Our samples"]], Samples=samples)
    with pytest.raises(lp.InputError, match="sheets 'About', 'Samples'. Choose one, as in sheet='Samples'"):
        lp.read(path)
    for sheet in ("samples", 1):
        data = lp.read(path, sheet=sheet)
        assert times(data) == ["2020-01-01 00:00", "2020-01-02 10:30"]
        np.testing.assert_array_equal(data["doc"], [NAN, 1.234])
    with pytest.raises(lp.InputError, match="more than 50,000,000 cells"):
        lp.read(workbook(path, "XFD1048576", Samples=samples))


@pytest.mark.parametrize("seed", range(60))
def test_random_dialects_give_back_the_same_numbers(read, seed):
    random = np.random.default_rng(seed)

    def one(*choices):
        return choices[random.integers(len(choices))]

    count = int(random.integers(3, 30))
    minutes = np.sort(random.choice(10**6, count - 1, replace=False))
    # The 25th shows which number is the day.
    stamps = pd.Timestamp("2001-03-25") + pd.to_timedelta([0, *minutes + 1], unit="min")
    values = random.uniform([10, 0, -2], [3000, 2000, 30], (count, 3)).round(4)
    values[1:][random.random((count - 1, 3)) < 0.15] = NAN
    delimiter = one(",", ";", "\t", "|")
    mark, pad, quote = one(".", ","), one("", " "), one("", '"')
    quote = '"' if mark == delimiter else quote
    number = one("{:.4f}", "{:.8e}", "{:.8E}", "{:+.5f}")
    date = one("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%Y", "%B %d %Y", "%Y%m%d")
    date += one(" %H:%M", " %H:%M:%S", " %I:%M %p")
    case = one(str, str.upper, str.lower)
    names, units = ["DOC", "Flow", "Water temp"], ["µmol/L", "m3/s", "°C"]
    form = one("{} ({})", "{} [{}]", "{} {}", "{}")
    head = [["Date", *(form.format(case(name), unit) for name, unit in zip(names, units, strict=True))]]
    head += [["", *units]] * (form == "{}")
    gap = one("", "NA", "nan", "-99", "-9999", "-999999", "Ice", "***", "#N/A")
    body = [
        [stamps[at].strftime(date)]
        + [gap if np.isnan(each) else number.format(each).replace(".", mark) for each in values[at]]
        for at in random.permutation(count)
    ]
    body.insert(random.integers(count), [""] * 4)
    order = random.permutation(4)
    lines = [delimiter.join(f"{pad}{quote}{row[at]}{quote}{pad}" for at in order) for row in head + body]
    lines = one([], ["Trout Lake, 2001", ""], ["# exported 2020-01-01"], [f"Lake{delimiter}Trout"]) + lines
    encoding = one("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850", "mac_roman")
    content = (one("\n", "\r\n", "\r").join(lines) + one("", "\n")).encode(encoding)

    data = read(one(bytes, gzip.compress)(content))
    assert list(data.indexes["time"]) == list(stamps)
    for name, unit, column in zip(
        ("doc", "discharge", "temperature"), ("umol/L", "m3/s", "degC"), values.T, strict=True
    ):
        np.testing.assert_array_equal(data[name], column)
        assert (data[name].attrs["units"], data[name].attrs["missing"]) == (unit, np.isnan(column).sum())


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,tz,DOC (mg/L)\n2020-05-01,1830,UTC,4\n",
        "Date,Time,tz,DOC (mg/L)\n2020-05-01,18.30,UTC,4\n",
        "Date,tz,DOC (mg/L)\n20200501T1830,UTC,4\n",
        ",,Date,DOC\n,,UTC,mg/L\na,b,2020-05-01 18:30,4\n",
    ],
)
def test_a_stated_zone_counts_however_the_clock_is_written(read, content):
    assert times(read(content, timezone="America/Chicago")) == ["2020-05-01 12:30"]


def test_every_part_of_a_clock_is_used(read):
    data = read("Date,Hr,Minute,Second,DOC (mg/L)\n2020-05-01,6,5,7,4\n2020-05-01,18,30,0,5\n")
    assert list(data.indexes["time"].strftime("%H:%M:%S")) == ["06:05:07", "18:30:00"]
    assert "left_out" not in data.attrs


def test_humidity_is_no_clock(read):
    data = read("Date,HR\n2020-05-01,85\n2020-05-02,12\n", units={"HR": "%"})
    assert list(data["hr"].values) == [85, 12]


def test_a_known_format_does_not_mix_lakes_either(read):
    content = "lake,datetime,wtr_0.5\nPine,2020-05-01,10\nTrout,2020-05-01,14\n"
    with pytest.raises(lp.InputError, match="mixes rows whose lake is 'Pine', 'Trout'"):
        read(content)
    assert read(content, where={"lake": "Trout"})["temperature"].item() == 14


def test_only_a_path_is_read():
    with pytest.raises(lp.InputError, match="not a DataFrame"):
        lp.read(pd.DataFrame())


def test_weather_with_rain_and_precipitation_is_read_back_from_its_csv_file(tmp_path):
    (tmp_path / "met.csv").write_text(
        "time,ShortWave,AirTemp,RelHum,WindSpeed,Rain,Snow\n"
        "2020-01-01,50,-2,80,3,0.001,0.02\n2020-01-02,60,1,70,4,0.004,0\n"
    )
    lp.save(lp.read(tmp_path / "met.csv"), tmp_path / "saved.csv")
    weather = lp.read(tmp_path / "saved.csv")
    assert weather["rain"].values == pytest.approx([0.001, 0.004])
    assert weather["precipitation"].values == pytest.approx([0.003, 0.004])
    assert list(lp.read(tmp_path / "saved.csv", columns=["rain"])) == ["precipitation"]


@pytest.mark.parametrize("headers", ["Rain (mm),Precipitation (mm)", "Rain (mm/day),Rainfall (mm/day)"])
def test_other_pairs_of_rain_columns_need_a_choice(tmp_path, headers):
    (tmp_path / "rain.csv").write_text(f"Date,{headers}\n2020-01-01,1,2\n2020-01-02,0,3\n")
    with pytest.raises(lp.InputError, match="could be precipitation"):
        lp.read(tmp_path / "rain.csv")
