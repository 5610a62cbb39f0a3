"""Our own model of oxygen profiles: its equations, its skill, and a user's lake."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.io.physics.glm import find_glm
from lakeproc.presets import column
from lakeproc.presets.column import lakes

# The errors of the monthly means in 2010-14, from a separate calculation
MONTHLY_MEANS = {"mendota": 2.15, "monona": 2.52, "allequash": 1.73, "trout": 1.25, "sparkling": 1.53}
KNOWN = {"secchi_depth": "3.9 m", "total_phosphorus": "84 ug/L"}


@pytest.fixture(scope="module")
def example():
    return column.example()


@pytest.fixture
def glm():
    try:
        find_glm()
    except lp.LakeprocError:
        pytest.skip("needs GLM, from the extra `physics` or on the path")


def assert_agrees_with_the_loop_by_hand(sim):
    spec = importlib.util.spec_from_file_location(
        "column_by_hand", Path(__file__).parents[1] / "benchmarks" / "column_by_hand.py"
    )
    by_hand = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(by_hand)
    result = sim.run()
    for name, expected in zip(
        ("oxygen", "poc"), by_hand.column(*by_hand.arrays(sim), by_hand.rates(sim)), strict=True
    ):
        assert_allclose(result[name], expected, rtol=0, atol=1e-7)


@pytest.mark.slow
def test_the_example_agrees_with_the_loop_by_hand(example):
    assert_agrees_with_the_loop_by_hand(example)


@pytest.mark.slow
@pytest.mark.parametrize("lake", ["mendota", "allequash"])
def test_real_lakes_agree_with_the_loop_by_hand(data, lake):
    assert_agrees_with_the_loop_by_hand(column.simulation(lake, data / "ntl"))


def test_the_example_loses_its_deep_oxygen_and_closes_its_budgets(example):
    report = column.report(example)
    oxygen = report.result["oxygen"]
    assert oxygen.sel(time="2002-08-15", depth=20.5) < 1 < 7 < oxygen.sel(time="2002-08-15", depth=0.5)
    assert oxygen.sel(time="2002-12-15").min() > 9
    assert abs(report["Budgets (g m-2 yr-1)"].loc["residual"]).max() < 1e-8
    summer = oxygen.sel(time="2002").values
    assert report["Oxygen below 2 g m-3"].loc[2002, "days at any depth"] == (summer.min(axis=1) < 2).sum()


def test_the_lake_overturns_when_it_freezes_and_thaws():
    dates = pd.to_datetime(["2020-11-01", "2021-01-10", "2021-05-20"])
    casts = xr.DataArray(
        [[9, 9, 9], [0, 2, 3], [14, np.nan, 6]], {"time": dates, "depth": [0, 5, 10]}, attrs={"units": "degC"}
    )
    days = pd.date_range("2020-11-01", "2021-05-20")
    ice = xr.DataArray((days >= "2020-12-11") & (days < "2021-04-10"), {"time": days})
    daily = column.daily_temperature(casts, ice).sel(depth=[0, 5, 10])
    expected = {
        "2020-11-21": [5.5] * 3,
        "2020-12-11": [2] * 3,
        "2021-04-10": [4] * 3,
        "2021-04-30": [9, 7, 5],
    }
    assert_allclose(daily.sel(time=list(expected)), list(expected.values()))
    assert_allclose(column.daily_temperature(casts, ice & False).sel(time="2020-12-06", depth=0), 4.5)
    with pytest.raises(lp.InputError, match="0 or 1"):
        column.daily_temperature(casts, 0.3 * ice)


def test_an_own_lake_is_the_example_given_the_same(example):
    forcing, shape = example.forcing.sel(time="2001-07"), example.parameters["lake__hypsography"]
    sim = column.simulation("mendota", forcing=forcing, parameters=KNOWN | {"lake__hypsography": shape})
    assert_allclose(sim.run()["oxygen"], example.with_forcing(forcing).run()["oxygen"])
    assert "fitted to mendota" in sim.attrs["stand_ins"]
    assert "sea level" in sim.attrs["stand_ins"]


def test_areas_and_profiles_may_share_a_dataset(example):
    forcing = example.forcing.sel(time="2001-07").drop_vars("ice")
    shape = xr.DataArray([9, 4, 0], {"depth": [0, 10.25, 26]}, attrs={"units": "ha"}, name="area")
    broken = forcing.copy(deep=True)
    broken["temperature"][3, 20] = np.nan
    sim = column.simulation(forcing=xr.merge([broken, shape], join="outer"), parameters=KNOWN)
    assert_allclose(sim.forcing["temperature"], forcing["temperature"], atol=1e-3)
    assert sim.parameters["settling__velocity"] == lakes.SHARED["settling__velocity"]
    assert all(
        each in sim.attrs["stand_ins"] for each in ("five Wisconsin lakes", "ice: none", "missing depths")
    )


def test_an_own_lake_is_told_all_that_it_lacks(example):
    with pytest.raises(
        lp.InputError, match=r"(?s)lake__hypsography.*secchi_depth.*total_phosphorus.*temperature"
    ):
        column.simulation(forcing=example.forcing.drop_vars("temperature"))
    with pytest.raises(lp.InputError, match="latitude"):
        column.simulation(forcing=example.forcing, temperature="weather")
    with pytest.raises(lp.InputError, match="Did you mean 'weather'"):
        column.simulation(temperature="wether")


@pytest.mark.slow
@pytest.mark.usefixtures("glm")
def test_an_own_lake_from_the_weather_alone(data):
    lake = lp.datasets.ntl("sparkling", data / "ntl")
    known = {
        "latitude": 46,
        "secchi_depth": 5.4,
        "total_phosphorus": 5.5,
        "lake__hypsography": lake.hypsography,
    }
    sim = column.simulation(forcing=lake.weather.sel(time=slice("2007", "2009")), parameters=known)
    assert "temperature and ice: from the weather" in sim.attrs["stand_ins"]
    observed = lake.profiles[["oxygen"]].sel(time=slice("2008", "2009"))
    assert lp.score(sim.run(), observed).loc["oxygen", "nse"] > 0.5


def wins(table):
    """The lakes in which the monthly means are beaten, and the series in which delany2023 is not."""
    errors = table["computed"].unstack()
    assert errors.notna().all(axis=None)
    lost = {
        (lake, layer)
        for lake, row in errors.iterrows()
        for layer in ("surface", "deep")
        if row[f"{layer} oxygen RMSE"] >= row[f"{layer} oxygen RMSE, delany2023"]
    }
    return set(errors.index[errors["oxygen RMSE"] < errors["oxygen RMSE, monthly means"]]), lost


@pytest.mark.slow
def test_it_beats_the_monthly_means_and_the_published_model(data):
    table = column.reproduce(data / "ntl")
    errors = table["computed"].unstack()
    assert_allclose(
        errors["oxygen RMSE, monthly means"][list(MONTHLY_MEANS)], list(MONTHLY_MEANS.values()), atol=0.02
    )
    assert errors.loc["mendota", "oxygen RMSE"] < 1.5
    assert wins(table) == (set(lakes.NAMES), {("monona", "deep")})
    assert table["published"].isna().all()


@pytest.mark.slow
@pytest.mark.usefixtures("glm")
def test_its_skill_from_the_weather(data):
    beaten, lost = wins(column.reproduce(data / "ntl", temperature="weather"))
    assert beaten >= {"mendota", "monona"}
    assert lost <= {("mendota", "deep"), ("monona", "deep")}


@pytest.mark.slow
@pytest.mark.parametrize("lake", lakes.NAMES)
def test_the_stored_rates_are_what_a_fit_to_the_early_years_gives(data, lake):
    sim = column.simulation(lake, data / "ntl")
    fit = column.calibrate(sim)
    assert_allclose(list(fit.parameters.values()), list(lakes.fitted(lake).values()), rtol=0.05, atol=1e-5)
    early = sim.observations.sel(time=lakes.TRAINING)
    assert fit.scores.loc[("calibration", "oxygen"), "n"] == early["oxygen"].count()
    scored = fit.scores.loc[("validation", "oxygen")]
    assert scored["climatology_rmse"] == pytest.approx(MONTHLY_MEANS[lake], abs=0.02)
    assert scored["skill"] > 0


@pytest.mark.slow
def test_the_shared_rates_are_what_one_fit_to_all_lakes_gives(data):
    start = {name: value for name, (value, _, _) in lakes.SEARCH.items()}
    sims = {lake: column.simulation(lake, data / "ntl", parameters=start) for lake in lakes.NAMES}
    bounds = {name: (low, high) for name, (_, low, high) in lakes.SEARCH.items()}
    fit = lp.calibrate(sims, bounds, starts=1, period=lakes.TRAINING)
    assert_allclose(list(fit.parameters.values()), list(lakes.SHARED.values()), rtol=0.05)


@pytest.mark.slow
def test_a_lake_without_a_fit_takes_the_shared_rates(data, tmp_path):
    """Crystal has no copy of its profiles and weather, so those of its neighbour stand in."""
    for each in (data / "ntl").glob("*.csv*"):
        (tmp_path / each.name).symlink_to(each)
    (tmp_path / "crystal").symlink_to(data / "ntl" / "sparkling")
    sim = column.simulation("crystal", tmp_path)
    assert "five Wisconsin lakes" in sim.attrs["stand_ins"]
    assert lp.score(sim.run(), sim.observations).loc["oxygen", "nse"] > 0.5
