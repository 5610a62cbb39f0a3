"""What a number stands for: its period, its height, its unit and its share of a day."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.core.units import convert

HOURS = pd.date_range("2022-07-01", periods=96, freq="h")


def hourly(name, values, unit):
    return xr.DataArray(values, {"time": HOURS}, "time", name, {"units": unit})


@pytest.fixture
def netcdf(tmp_path):
    def write(variables, days=(0.0, 1.0), coords=(), **attrs):
        time = ("time", list(days), {"units": "days since 2021-01-01", **attrs})
        xr.Dataset(variables, {"time": time, **dict(coords)}).to_netcdf(tmp_path / "a.nc", engine="scipy")
        return tmp_path / "a.nc"

    return write


@pytest.fixture
def read(tmp_path):
    def written(name, text):
        (tmp_path / name).write_text(text)
        return lp.read(tmp_path / name)

    return written


def test_a_part_day_is_completed_at_its_own_level():
    warmth = 15 + 3 * np.sin(np.arange(96) * np.pi / 12) + np.repeat([0, 3, 1, 6], 24)
    warmth[24:37] = np.nan
    forcing = lp.prepare(hourly("temperature", warmth, "degC"))
    assert_allclose(forcing["temperature"], [15, 18, 16, 21])
    assert forcing.filled_temperature == "1 part days completed"


def test_part_days_that_cannot_be_completed_are_reported():
    by_day = hourly("shortwave", np.where(HOURS.hour // 12, 300.0, np.nan), "W/m2")
    assert "4 part days averaged" in lp.prepare(by_day).filled_shortwave
    assert (
        "1 rows covered only in part"
        in lp.prepare(hourly("precipitation", [1] * 96, "mm")[12:]).filled_precipitation
    )


@pytest.mark.parametrize("total", [HOURS.hour, np.arange(96)])
def test_a_running_total_of_rain_is_noticed(total):
    with pytest.warns(lp.LakeprocWarning, match="running total"):
        lp.prepare(hourly("precipitation", 0.2 * np.asarray(total), "mm"))


def test_one_season_warns_of_a_southern_lake():
    months = pd.date_range("2022-01-01", periods=12, freq="MS")
    water = [[20 if month in (1, 2, 12) else 9, 9] for month in months.month]
    profiles = xr.DataArray(water, {"time": months, "depth": [0, 8]}, attrs={"units": "degC"})
    with pytest.warns(lp.LakeprocWarning, match="southern"):
        lp.layers_from_profiles(profiles, xr.DataArray([9, 0], {"depth": [0, 10]}), one_season=True)


def test_alkalinity_as_calcium_carbonate():
    assert convert(100.086, "mg/L as CaCO3", "ueq/L") == pytest.approx(2000)
    assert convert(1, "meq/L", "mg CaCO3/L") == pytest.approx(50.043)
    with pytest.raises(lp.UnitError):
        convert(1, "mg/L", "ueq/L")


def test_every_work_that_a_preset_cites_has_an_entry():
    assert "@misc" not in lp.presets.hanson2004.example().model.citations().bibtex


def test_means_hold_within_their_bounds_and_moments_stay(netcdf):
    variables = {
        "temperature": ("time", [4.0, 10.0, 6.0], {"units": "degC", "cell_methods": "time: mean"}),
        "doc": ("time", [1.0, 2.0, 3.0], {"units": "mg/L", "cell_methods": "time: point"}),
        "edges": (("time", "side"), [[0.0, 10], [10, 20], [20, 30]]),
    }
    path = netcdf(variables, (5.0, 15.0, 25.0), bounds="edges")
    assert_allclose(lp.prepare(path, variables="temperature")["temperature"], np.repeat([4, 10, 6], 10))
    assert list(lp.read(path)["doc"].dropna("time")["time.day"]) == [6, 16, 26]


@pytest.mark.parametrize(
    ("name", "unit", "value"),
    [
        ("precipitation_flux", "kg m**-2 s**-1", 1e-4),
        ("rainfall_flux", "kg/m2/h", 0.36),
        ("rainfall_amount", "kg m-2", 8.64),
    ],
)
def test_rain_by_mass_in_any_spelling(netcdf, name, unit, value):
    rain = lp.prepare(netcdf({"r": ("time", [value] * 2, {"standard_name": name, "units": unit})}))[
        "precipitation"
    ]
    assert_allclose(convert(rain.values, rain.units, "mm/day"), 8.64)


@pytest.mark.parametrize(("own", "expected"), [("mast", 4 * 2**0.15), ("screen", 4 * 5**0.15)])
def test_wind_is_scaled_from_its_own_height(netcdf, own, expected):
    heights = {
        name: ((), z, {"standard_name": "height", "units": "cm"})
        for name, z in (("mast", 500), ("screen", 200))
    }
    wind = xr.Variable(
        "time", [4.0, 4.0], {"standard_name": "wind_speed", "units": "m/s"}, {"coordinates": own}
    )
    assert_allclose(lp.read(netcdf({"w": wind}, coords=heights))["wind_speed"], expected)


def test_a_broken_file_of_the_64_bit_data_format_is_refused(tmp_path):
    (tmp_path / "a.nc").write_bytes(b"CDF\x05broken")
    with pytest.raises(lp.InputError, match=r"a\.nc"):
        lp.read(tmp_path / "a.nc")


@pytest.mark.parametrize(("start", "depth"), [("lake_depth=8.02", 8), ("lake_depth=7\n the_heights=1,5", 5)])
def test_the_level_at_which_glm_starts(read, start, depth):
    shape = read("a.nml", f"&morphometry\n H=20,28\n A=0,800\n/\n&init_profiles\n {start}\n/\n")
    assert_allclose([shape["depth"][-1], shape["area"][0]], [depth, 100 * depth])


def test_other_headers_of_glm_and_lake_ensemblr(read):
    assert read("a.csv", "date,flow,temp,salt\n2021-05-01,3,9,0\n")["discharge"].units == "m3/s"
    assert read("b.csv", "datetime,Ice_Height_meter\n2021-01-01,0.3\n")["ice_thickness"].item() == 0.3
    winds = ",".join(f"Ten_Meter_{axis}wind_vector_meterPerSecond" for axis in "UV")
    header = (
        f"datetime,{winds},Rainfall_millimeterPerDay,Snowfall_meterPerDay,Extinction_Coefficient_perMeter"
    )
    data = read("c.csv", f"{header}\n2021-01-01,-5,12,1,0.002,0.7\n")
    assert_allclose(
        [data[name].item() for name in ("wind_speed", "precipitation", "light_extinction")], [13, 3, 0.7]
    )
