"""Loggers, sondes, CTDs, gridded weather and hypsographies, from small files with made-up values."""

import numpy as np
import pandas as pd
import pytest

import lakeproc as lp
from lakeproc.core.errors import LakeprocWarning

HOBO = '"Plot Title: Pond"\n"#","Date Time, GMT-06:00",{}\n'
SENSOR = '"Temp, °C (LGR S/N: 7, SEN S/N: 7)"'
KOR = (
    "KOR Export File\n,,,MEAN VALUE:,3,8,90,19\n\n"
    "Date (DD/MM/YYYY),Time (HH:mm:ss),Time (Fract. Sec),Site Name,Depth m,ODO mg/L,ODO % sat,Temp °C\n"
)
SEABIRD = (
    "* Sea-Bird SBE 25 Data File:\n# name 0 = {}\n# name 1 = t090C: Temperature [ITS-90, deg C]\n"
    "# name 2 = sbeox0Mg/L: Oxygen, SBE 43 [mg/l]\n# name 3 = timeS: Time, Elapsed [seconds]\n"
    "# start_time = Aug 03 2019 16:20:00 [System UTC, header]\n*END*\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "file.txt").write_text(text, encoding="utf-8")
        return lp.read(tmp_path / "file.txt", **options)

    return read


def times(data):
    return data.indexes["time"].strftime("%Y-%m-%d %H:%M").tolist()


@pytest.mark.parametrize("form", ["%y/%m/%d", "%m/%d/%y", "%d.%m.%y", "%d/%m/%Y"])
def test_hobo_dates_are_in_the_order_in_which_the_days_follow_each_other(read, form):
    days = pd.date_range("2012-03-04", periods=3)
    data = read(HOBO.format(SENSOR) + "".join(f"{day.day},{day:{form}} 01:00:00 PM,4.5\n" for day in days))
    assert times(data) == ["2012-03-04 13:00", "2012-03-05 13:00", "2012-03-06 13:00"]
    assert data.attrs["timezone"] == "UTC-06:00"


def test_one_ambiguous_hobo_day_is_asked_about(read):
    with pytest.raises(lp.InputError, match="dayfirst"):
        read(HOBO.format(SENSOR) + "1,03/04/12 01:00:00 PM,4.5\n2,03/04/12 02:00:00 PM,4.6\n")


def test_twin_hobo_sensors_and_a_chinese_clock(read):
    text = HOBO.format(f"{SENSOR},{SENSOR}") + "1,08/23/2019 上午12時10分00秒,9,5\n"
    text += "2,08/23/2019 下午02時00分00秒,-888.88,6\n"
    data = read(text)
    assert times(data) == ["2019-08-23 00:10", "2019-08-23 14:00"]
    np.testing.assert_equal(data["temperature_1"].values, [9, np.nan])
    assert read(text, columns={"temperature": "temperature_2"})["temperature"].values.tolist() == [5, 6]


@pytest.mark.parametrize(
    "text",
    [
        "7450-1\nOS REV: 2\nTime (sec), BV (Volts), T (deg C), DO (mg/l), Q ()\n1000000000,+3.4,+11.5,+9.25,+0.9\n",
        "Sensor: 1\n\nUnix Timestamp, UTC_Date_&_Time, Central Standard Time, Temperature, Dissolved Oxygen, Q\n"
        "(Second), (none), (none), (deg C), (mg/l), (none)\n"
        "1000000000, 2001-09-09 01:46:40, 2001-09-08 20:46:40, 11.5, 9.25, 0.9\n",
    ],
)
def test_minidot_counts_seconds_in_utc(read, text):
    data = read(text, timezone="America/Chicago")
    assert times(data) == ["2001-09-08 19:46"]
    assert (data["temperature"].item(), data["oxygen"].item()) == (11.5, 9.25)


def test_a_kor_cast_is_one_profile_without_the_rows_in_the_air(read):
    rows = [
        f"03/04/2020,09:00:{10 * n:02},0,Pond,{z},{9 - n},90,19\n" for n, z in enumerate([-0.6, -0.01, 2, 6])
    ]
    with pytest.warns(LakeprocWarning, match="line 5.*above the water"):
        data = read(KOR + "".join(rows))
    assert times(data) == ["2020-04-03 09:00"]
    assert data["oxygen"].isel(time=0).to_series().to_dict() == {0: 8, 2: 7, 6: 6}


@pytest.mark.parametrize(
    ("depths", "pace", "moored"),
    [
        ([2.01, 2.03, 2.02, 2.0], "10min", True),
        (np.linspace(2, 4, 200).round(3), "1h", True),
        ([1] * 30 + [5] * 30 + [9] * 30, "1h", False),
        (np.linspace(0, 4, 200).round(3), "1s", False),
    ],
)
def test_only_a_depth_that_wavers_makes_a_series(read, depths, pace, moored):
    stamps = pd.date_range("2020-06-01", periods=len(depths), freq=pace)
    data = read(
        "Time,Depth (m),Temp (degC)\n" + "".join(f"{t},{z},12\n" for t, z in zip(stamps, depths, strict=True))
    )
    assert ("sensor_depth" in data, "depth" in data.dims) == (moored, not moored)


def test_toa5_rain_is_precipitation(read):
    data = read(
        '"TOA5","Raft","CR300"\n"TIMESTAMP","RECORD","Rain_mm_Tot","AirTC_Avg","Batt"\n'
        '"TS","RN","mm","Deg C","Volts"\n"","","Tot","Avg","Min"\n'
        '"2020-06-01 01:00:00",4,0.2,"NAN",13\n"2020-06-01 02:00:00",5,0.6,14,13\n'
    )
    assert {name: each.units for name, each in data.items()} == {
        "precipitation": "mm",
        "air_temperature": "degC",
        "batt": "V",
    }
    assert data["precipitation"].values.tolist() == [0.2, 0.6]


def test_castaway_takes_its_time_from_above_the_table(read):
    data = read(
        "% Cast time (UTC),2019-08-03 16:20:00\n% Cast time (local),2019-08-03 18:20:00\n%\n"
        "Depth (Meter),Temperature (Celsius)\n0.15,23\n3.15,16\n",
        timezone="Europe/Zurich",
    )
    assert times(data) == ["2019-08-03 17:20"]
    assert data["temperature"].sel(depth=3.15).item() == 16


def test_a_seabird_cast_with_pressure_alone(read):
    data = read(
        SEABIRD.format("prdM: Pressure, Strain Gauge [db]") + "  1.0 22 -9.990e-29 0\n 10.0  7 3.5 30\n"
    )
    assert times(data) == ["2019-08-03 16:20"]
    np.testing.assert_allclose(data["depth"], np.array([1e4, 1e5]) / (1000 * 9.80665), rtol=1e-6)
    np.testing.assert_equal(data["oxygen"].values, [[np.nan, 3.5]])


def test_a_moored_seabird_is_a_series(read):
    data = read(SEABIRD.format("depFM: Depth [fresh water, m]") + "5.01 8 7 0\n5.03 8 7 900\n5.02 9 7 1800\n")
    assert times(data) == ["2019-08-03 16:20", "2019-08-03 16:35", "2019-08-03 16:50"]
    assert data["temperature"].dims == ("time",)


def test_daymet_radiation_is_spread_over_the_day_and_a_leap_year_ends_early(read):
    data = read(
        "Latitude: 40  Longitude: -80\n\nyear,yday,dayl (s),prcp (mm/day),srad (W/m^2)\n"
        "2016.0,365.0,28800.0,3.0,120.0\n2017.0,1.0,43200.0,0.0,100.0\n"
    )
    assert times(data) == ["2016-12-30 00:00", "2017-01-01 00:00"]
    assert data["shortwave"].values.tolist() == [40, 50]
    assert data["precipitation"].values.tolist() == [3, 0]


@pytest.mark.parametrize(
    "text", ["Area (ha),Depth (m)\n8,0\n0,6\n", "z [m]   Area [ha]\n  -6   0\n   0   8\n"]
)
def test_depth_and_area(read, text):
    area = read(text)["area"]
    assert (area.to_series().to_dict(), area.units) == ({0: 8, 6: 0}, "ha")


def test_contours_above_the_surface_are_left_out(read):
    with pytest.warns(LakeprocWarning, match="above the surface"):
        area = read("Depth [m]\tArea [m2]\n1\t90\n0\t80\n-6\t0\n")["area"]
    assert area.to_series().to_dict() == {0: 80, 6: 0}


def test_an_area_whose_point_may_group_thousands_is_warned_of(read):
    text = "Depth [m]\tArea [m2]\n0\t80.000\n6\t0\n"
    with pytest.warns(LakeprocWarning, match="groups thousands"):
        read(text)
    assert read(text, decimal=",")["area"].max() == 80000


def test_dashes_below_the_header_leave_its_units(read):
    data = read(HOBO.format(SENSOR) + "-,,-\n1,08/23/19 01:00:00 PM,4.5\n")
    assert data["temperature"].units == "degC"


def test_a_hobo_zone_without_a_sign_is_not_utc(read):
    with pytest.raises(lp.InputError, match="has no sign"):
        read(HOBO.format(SENSOR).replace("GMT-", "GMT ") + "1,08/23/19 01:00:00 PM,4.5\n")


@pytest.mark.parametrize("clock", ["Time [d]", "t (d)"])
def test_simstrat_forcing_needs_its_reference_year(read, clock):
    text = f"  {clock}   u [m/s]  v [m/s] Tair [°C] sol [W/m2] rain [m/hr]\n 31.5  3 -4  2 80 0.001\n 32  0 1 1 0 0\n"
    with pytest.raises(lp.InputError, match="Reference year.*time_units"):
        read(text)
    data = read(text, time_units="days since 2000-01-01")
    assert times(data) == ["2000-02-01 12:00", "2000-02-02 00:00"]
    assert data["wind_speed"].values.tolist() == [5, 1]
    assert (data["precipitation"].values[0], data["precipitation"].units) == (0.001, "m/hr")
