"""lp.prepare with `depths`, against hand arithmetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp

NAN = np.nan


def profiles(days, depths, values, name="temperature", unit="degC"):
    time = pd.Timestamp("2021-01-01") + pd.to_timedelta(np.asarray(days, float), "D").round("s")
    coords = {"time": time, "depth": depths}
    return xr.DataArray(np.array(values, float), coords, name=name, attrs={"units": unit})


def test_each_variable_is_filled_in_depth_and_then_in_time():
    temperature = profiles([0, 2], [0, 1, 5, 6], [[20, NAN, NAN, 8], [NAN, 18, 10, NAN]])
    doc = profiles([-1, 3], [600, 0], [[4, 1], [8, 5]], "doc", "mg/L")
    doc["depth"].attrs["units"] = "cm"
    forcing = lp.prepare(temperature, doc.T, depths=[0, 2, 4, 7])
    assert_allclose(forcing["temperature"], [[20, 16, 12, 8], [19, 16, 12, 9], [18, 16, 12, 10]])
    assert_allclose(forcing["doc"], [[2, 3, 4, 5], [3, 4, 5, 6], [4, 5, 6, 7]])
    assert forcing["depth"].attrs["units"] == "m"
    assert forcing["doc"].attrs["units"] == "mg/L"
    assert "1 of 3 rows interpolated" in forcing.attrs["filled_temperature"]


def test_the_readings_of_a_cast_make_one_profile():
    cast = profiles([0.50, 0.51, 1.50, 1.51], [0, 4, 6], np.full((4, 3), NAN))
    cast.values[[0, 1, 2, 3], [0, 2, 0, 1]] = 20, 8, 22, 10
    assert_allclose(lp.prepare(cast, depths=[0, 3])["temperature"], [[20, 14], [22, 13]])


def test_a_surface_sample_leaves_the_deep_water_to_other_dates():
    visits = profiles([0, 10, 20], [0, 10], [[20, 6], [25, NAN], [20, 8]])
    assert_allclose(lp.prepare(visits, depths=[0, 10])["temperature"][10], [25, 7])
    with pytest.raises(lp.InputError, match=r"depth 10.0\) has no samples between 2021-01-01 and 2021-01-21"):
        lp.prepare(visits, depths=[0, 10], max_gap="15 day")
    with pytest.raises(lp.InputError, match="temperature has no samples between"):
        lp.prepare(visits, depths=[0, 10], max_gap="5 day")
    with pytest.warns(UserWarning, match="sampled only from 0 to 10 m"):
        lp.prepare(visits, depths=range(30))


@pytest.mark.parametrize("depths", ["1 m", 1, [], [0, NAN], [-1, 2], [1, 1]])
def test_wrong_depths_are_refused(depths):
    with pytest.raises(lp.InputError, match="depths"):
        lp.prepare(profiles([0, 1], [0, 2], np.ones((2, 2))), depths=depths)


def test_what_is_no_profile_is_refused():
    visits = profiles([0, 1], [0, 2], np.ones((2, 2)))
    with pytest.raises(lp.InputError, match="hypsography has depths of its own"):
        lp.prepare(visits, xr.DataArray([5, 0], {"depth": [0, 3]}, name="hypsography"), depths=[0, 1])
    with pytest.raises(lp.InputError, match="discharge is a flow"):
        lp.prepare(visits.rename("discharge").assign_attrs(units="m3/s"), depths=[0, 1])
