"""Temperature from the weather. A shell script stands in for a GLM that fails."""

import importlib.util
import sys
import tempfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.io.physics import factors, glm
from lakeproc.io.physics.weather import weather_table

BASIN = xr.DataArray([60, 35, 0], {"depth": [0, 8, 18]}, attrs={"units": "ha"})
KNOWN = {"latitude": 46, "light_extinction": 0.5}


@pytest.fixture(scope="module")
def program():
    try:
        return glm.find_glm()
    except lp.LakeprocError:
        pytest.skip("needs GLM, from the extra `physics` or on the path")


def weather(start="2021-01-01", end="2021-12-31"):
    time = pd.date_range(start, end)
    summer = -np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 15) / 365)
    columns = {
        "shortwave": (160 + 110 * summer, "W/m2"),
        "longwave": (290 + 70 * summer, "W/m2"),
        "air_temperature": (5 + 16 * summer, "degC"),
        "relative_humidity": (75 + 0 * summer, "%"),
        "wind_speed": (4 + 0 * summer, "m/s"),
        "precipitation": (2 + 0 * summer, "mm/day"),
    }
    return xr.Dataset({k: ("time", v, {"units": unit}) for k, (v, unit) in columns.items()}, {"time": time})


def changed(data, name, values, unit):
    return data.assign({name: ("time", np.broadcast_to(values, data.sizes["time"]), {"units": unit})})


def hourly(daily):
    days = daily.indexes["time"]
    hours = daily.reindex(time=pd.date_range(days[0], periods=24 * len(days), freq="h"), method="ffill")
    sun = np.maximum(0, np.cos((hours.indexes["time"].hour.to_numpy() - 12) * np.pi / 12))
    return changed(hours, "shortwave", hours["shortwave"].values * sun / sun.mean(), "W/m2")


SPRING = weather("2021-04-15", "2021-06-15")


def run(given=SPRING, **options):
    return lp.temperature_from_weather(given, BASIN, **KNOWN | options)


@pytest.fixture(scope="module")
def year(program):
    return run(weather())


@pytest.fixture(scope="module")
def spring(program):
    return run()


def test_a_northern_lake_freezes_in_winter_and_stratifies_in_summer(year):
    assert_array_equal(year["time"], weather()["time"])
    assert_array_equal(year["depth"], np.arange(37) / 2)
    assert year["temperature"].min(skipna=False) >= 0
    winter, summer = year.sel(time="2021-02-15"), year.sel(time="2021-07-25")
    assert (winter["ice"], summer["ice"]) == (1, 0)
    assert winter["temperature"].max() < 5
    assert summer["temperature"][-1] + 5 < summer["temperature"][0]
    assert summer["temperature"][0] == pytest.approx(21, abs=4)  # the air's temperature


def test_ice_stays_and_grows_in_a_hard_frost(program):
    frost = changed(weather("2021-01-01", "2021-02-09"), "air_temperature", -15, "degC")
    cone = xr.DataArray([60, 0], {"depth": [0, 10]}, attrs={"units": "ha"})
    lake = lp.temperature_from_weather(changed(frost, "longwave", 200, "W/m2"), cone, **KNOWN)
    assert lake["ice"][10:].all()
    # Stefan's law, for bare ice whose top is as cold as the air, is an upper limit.
    assert 0.1 < lake["ice_thickness"][-1] < np.sqrt(2 * 2.2 * 15 * 40 * 86400 / (917 * 334e3))


def test_the_profiles_and_ice_drive_two_layers_and_a_box(year):
    model = lp.Model(
        {
            "lake": p.TwoLayerLake,
            "entrainment": p.Entrainment,
            "oxygen": lp.Pool.of("oxygen"),
            "use": Use.between("oxygen", lp.INORGANIC),
        }
    )
    layers = lp.layers_from_profiles(year["temperature"], BASIN, min_temperature="3 degC")
    layered = lp.Simulation(model, layers.assign(ice=year["ice"]))
    layered = layered.set(lake__hypsography=BASIN, oxygen__initial="10 mg/L")
    box = layered.swap(lake=p.MixedLake).run()["oxygen"]
    warmth = (layers["temperature"] * layers["layer_volume"]).sum("layer") / layers["layer_volume"].sum(
        "layer"
    )
    degree_days = (warmth * (1 - year["ice"]))[:-1].sum()
    assert box[-1] == pytest.approx(10 - 0.001 * degree_days.item())

    oxygen = layered.run()["oxygen"]
    assert oxygen.sel(layer="epilimnion")[-1] == pytest.approx(box[-1].item())
    upper, lower = oxygen.sel(time="2021-08-15")
    assert upper < lower


def test_the_profiles_and_ice_drive_a_column_as_they_are(year):
    column = {"lake": p.WaterColumn, "mixing": p.EddyDiffusion, "oxygen": lp.Pool.of("oxygen")}
    sim = lp.Simulation(lp.Model(column | {"use": Use.between("oxygen", lp.INORGANIC)}), year)
    oxygen = sim.set(lake__hypsography=BASIN, diffusivity=0, oxygen__initial=10).run("euler")["oxygen"]
    degree_days = (year["temperature"].interp(depth=oxygen["depth"]) * (1 - year["ice"]))[:-1].sum("time")
    assert_allclose(oxygen[-1], 10 - 0.001 * degree_days)


@lp.process
class Use(lp.Flux):
    """A loss in proportion to the degree-days of open water, which can be summed by hand."""

    rate = lp.parameter("g O2/m3/day", default=0.001)
    temperature = lp.needs("temperature", "degC")
    ice = lp.needs("ice", "1")

    def flux(self):
        return self.rate * lp.magnitude(self.temperature, "degC") * (1 - self.ice)


def test_hourly_weather_warms_the_surface_as_its_daily_means_do(spring):
    by_hour = run(hourly(SPRING).isel(time=slice(-3)))
    assert_array_equal(by_hour["time"], SPRING["time"][:-1])
    assert abs(by_hour["temperature"] - spring["temperature"]).sel(depth=0).mean() < 0.5


def test_clouds_can_stand_for_longwave_and_warm_the_lake(program):
    clear, overcast = (run(changed(SPRING.drop_vars("longwave"), "cloud_cover", c, "%")) for c in (0, 100))
    assert overcast["temperature"][-1, 0] > clear["temperature"][-1, 0] + 1


@pytest.mark.parametrize("rain", [0, 50])
def test_the_level_stays_in_drought_and_flood_and_no_file_is_left(program, rain, monkeypatch, tmp_path):
    levels = []

    def read(path, **options):
        levels.append(lp.read(path)["water_level"])
        return lp.read(path, **options)

    monkeypatch.setattr(glm, "read", read)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    dry = changed(weather("2021-06-01", "2021-08-31"), "relative_humidity", 10, "%")
    run(changed(dry, "precipitation", rain, "mm/day"), initial_temperature="20 degC")
    assert_allclose(levels[0], 18, atol=0.08)
    assert not list(tmp_path.iterdir())


def test_a_summer_start_warns_unless_a_profile_is_given(program):
    summer = weather("2021-07-01", "2021-11-30")
    with pytest.warns(lp.LakeprocWarning, match="starts in a warm season"):
        run(summer)
    profile = xr.DataArray([22, 22, 6], {"depth": [1, 4, 10]})
    first = run(summer.isel(time=slice(3)), initial_temperature=profile)["temperature"][0]
    assert_allclose(first.sel(depth=[2, 7, 16]), [22, 14, 6], atol=0.7)


@pytest.mark.slow
def test_the_fit_recovers_a_known_wind_and_keeps_the_given_factors(program):
    windy = run(changed(SPRING, "wind_speed", 4 * 1.4, "m/s"))["temperature"][::7, ::4]
    others = {name: 1 for name in factors.BOUNDS if name != "wind"}
    fitted = run(observed=windy, factors=others)
    assert fitted.attrs["wind_factor"] == pytest.approx(1.4, abs=0.07)
    assert fitted.attrs["shortwave_factor"] == 1
    assert fitted.attrs["rmse"] == pytest.approx(np.sqrt(((fitted["temperature"] - windy) ** 2).mean()))


def test_units_amounts_and_snow_reach_glm_as_it_expects():
    given = changed(hourly(weather("2021-01-01", "2021-01-02")), "air_temperature", 263.15, "K")
    given = changed(given, "precipitation", 0.5, "mm")
    row = weather_table(given)[0].iloc[0]
    assert_allclose(row[["AirTemp", "Rain", "Snow"]], [-10, 0.012, 0.12])
    assert weather_table(changed(given, "rain", 10, "mm/day"))[0]["Snow"].iloc[0] == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"given": SPRING.drop_vars("longwave")}, "lacks longwave"),
        ({"given": SPRING.drop_isel(time=3)}, "goes from 2021-04-17.* to 2021-04-19"),
        ({"given": SPRING.where(SPRING["time"].dt.day != 20)}, "shortwave is missing at 2021-04-20"),
        ({"given": changed(SPRING, "air_temperature", 280, "degC")}, "air_temperature is 280 degC"),
        ({"given": changed(SPRING, "relative_humidity", 0.7, "%")}, "fraction"),
        ({"latitude": 100}, "latitude must lie between"),
        ({"light_extinction": 0}, "light_extinction must lie between"),
        ({"factors": {"wnd": 1}}, "Did you mean 'wind'"),
        ({"factors": {"wind": -1}}, "above 0"),
        ({"observed": xr.DataArray([[5]], {"time": [pd.Timestamp(0)], "depth": [1]})}, "no value within"),
        ({"observed": xr.DataArray([[-99]], {"time": SPRING["time"][:1], "depth": [1]})}, "-99 degC"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(lp.InputError, match=message):
        run(**options)


@pytest.fixture
def only_the_path(monkeypatch, tmp_path):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "glmpy" else find(name))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "glm"


def test_without_glm_the_error_names_the_extra(only_the_path):
    with pytest.raises(lp.LakeprocError, match=r"lakeproc\[physics\]"):
        run()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")
@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo 'Too many layers' >&2; exit 3", "failed with code 3.*Too many layers"),
        ("exit 0", "no output that can be read"),
        ("exec /bin/sleep 60", "did not finish"),
    ],
)
def test_a_failure_of_glm_is_explained_and_leaves_no_file(only_the_path, script, message, monkeypatch):
    only_the_path.write_text(f"#!/bin/sh\n{script}\n")
    only_the_path.chmod(0o755)
    if "sleep" in script:
        monkeypatch.setattr(glm, "_SECONDS_TO_START", 0.1)
        monkeypatch.setattr(glm, "_SECONDS_PER_DAY", 0)
    with pytest.raises(lp.SolverError, match=message):
        run()
    assert list(only_the_path.parent.iterdir()) == [only_the_path]


def test_water_that_is_no_number_is_an_error():
    output = xr.Dataset(
        {"temperature": (("time", "depth"), [[4, 4], [np.nan, np.nan]])},
        {"time": pd.date_range("2021-01-01", periods=2), "depth": [0, 1]},
    )
    with pytest.raises(lp.SolverError, match="unstable on 2021-01-02"):
        glm._down_to_the_bottom(output, 1)
