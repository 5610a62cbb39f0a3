"""Series in different time zones meet at the same instants. The hours here span a change of the clocks."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes

UTC = pd.date_range("2021-11-06", periods=72, freq="h", tz="UTC")
LOCAL = UTC.tz_convert("America/Chicago")
COUNT = np.arange(72.0)


def series(name, unit, times, values=COUNT):
    return xr.DataArray(values, {"time": times}, "time", name, {"units": unit})


@lp.process
class Seen(lp.Process):
    sun = lp.needs("shortwave", "W/m2")
    gain = lp.parameter("1", default=1.0)

    @lp.diagnostic("W/m2")
    def seen(self):
        return self.gain * self.sun


@pytest.fixture(scope="module")
def sim():
    model = lp.Model({"lake": processes.MixedLake, "doc": lp.Pool.of("carbon"), "light": Seen})
    lake = {"lake__area": "1 ha", "lake__mean_depth": "5 m", "doc__initial": 1}
    return lp.Simulation(model, xr.Dataset(coords={"time": UTC}), lake).with_forcing(
        shortwave=series("shortwave", "W/m2", LOCAL)
    )


def test_files_and_their_variables_are_prepared_on_the_first_clock(tmp_path):
    pd.DataFrame({"time": LOCAL, "shortwave (W/m2)": COUNT}).to_csv(tmp_path / "a.csv", index=False)
    light = lp.read(tmp_path / "a.csv")["shortwave"]
    forcing = lp.prepare(light, series("longwave", "W/m2", UTC), step="1 h", start="2021-11-06T02:00Z")
    assert_allclose([forcing["shortwave"], forcing["longwave"]], [COUNT[2:]] * 2)
    assert (forcing.indexes["time"][0], forcing["time"].timezone) == (
        pd.Timestamp("2021-11-05 20:00"),
        "UTC-06:00",
    )


def test_dates_stay_dates():
    days = pd.date_range("2021-11-05", periods=5)
    local = series("shortwave", "W/m2", days.tz_localize("America/Chicago"), COUNT[:5])
    forcing = lp.prepare(local, series("longwave", "W/m2", days.tz_localize("UTC"), COUNT[:5]))
    assert list(forcing.indexes["time"]) == list(days)
    assert_allclose(forcing["longwave"], COUNT[:5])


def test_drivers_and_observations_meet_the_run(sim, tmp_path):
    lp.save(sim.run(), tmp_path / "run.nc")
    result = lp.load(tmp_path / "run.nc")
    assert_allclose(result["light"], COUNT)
    assert sim.forcing["time"].timezone == "UTC"
    winter = series("light", "W/m2", UTC.tz_localize(None) - pd.Timedelta(hours=6)).to_dataset()
    for observed in (
        series("light", "W/m2", LOCAL).to_dataset(),
        pd.DataFrame({"light": COUNT}, LOCAL),
        pd.DataFrame({"light": COUNT, "time": LOCAL.astype(str)}),
        winter.assign_attrs(timezone="UTC-06:00"),
    ):
        assert_allclose(lp.score(result, observed)["rmse"], 0, atol=1e-12)


def test_a_fit_converts_its_observations(sim):
    fit = lp.calibrate(sim, {"light__gain": (0.1, 5)}, observations=pd.DataFrame({"light": 2 * COUNT}, LOCAL))
    assert fit.simulation.parameters["light__gain"] == pytest.approx(2, rel=1e-4)


def test_a_run_goes_on_at_the_same_instant_in_another_zone(sim):
    first = sim.with_forcing(series("shortwave", "W/m2", LOCAL[:40], COUNT[:40]).to_dataset()).run()
    assert_allclose(sim.continued_from(first).run()["light"], COUNT[40:])


def test_profiles_take_the_thermocline_of_their_instant():
    basin = xr.DataArray([1, 1], {"depth": [0, 10]}, attrs={"units": "ha"})
    profiles = xr.DataArray([[5.0, 1.0]] * 2, {"time": LOCAL[39:41], "depth": [1, 9]})
    means = lp.layer_means(profiles, basin, series("thermocline_depth", "m", UTC, 5.0 * (COUNT >= 40)))
    assert means.sel(layer="hypolimnion").notnull().values.tolist() == [False, True]
