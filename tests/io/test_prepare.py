"""lp.prepare against hand arithmetic."""

import ast

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp

NAN = np.nan
LAYERS = ["epilimnion", "hypolimnion"]


def series(name, days, values, unit, **coords):
    time = pd.Timestamp("2021-01-01") + pd.to_timedelta(np.asarray(days, float), "D").round("s")
    return xr.DataArray(np.array(values, float), {"time": time, **coords}, name=name, attrs={"units": unit})


def test_states_are_averaged_and_interpolated_over_what_all_cover():
    doc = series("doc", [4.4, 0, 0, 0.5], [8, 2, 4, 5], "mg/L")  # replicates first: (3 + 5) / 2
    forcing = lp.prepare(doc, series("temperature", [1, 9], [1, 9], "degC"))
    assert_allclose(forcing["doc"], [5, 6, 7, 8])
    assert_allclose(forcing["temperature"], [1, 2, 3, 4])
    assert forcing["doc"].attrs["filled_rows"] == 3
    assert "3 of 4 rows interpolated" in str(forcing)


@pytest.mark.parametrize("step", ["1 h", "1 day", "7 day"])
@pytest.mark.parametrize("regular", [True, False])
def test_rain_as_a_depth_keeps_its_total(step, regular):
    random = np.random.default_rng(0)
    days = np.arange(50) / 4 + 0.5 if regular else np.cumsum(random.uniform(0.1, 5, 50))
    rain = series("precipitation", days, random.exponential(4, 50), "mm")
    rate = lp.prepare(rain, step=step)["precipitation"]
    assert rate.attrs["units"] == "mm/day"
    assert_allclose(rate.sum() * (pd.Timedelta(step) / pd.Timedelta("1 day")), rain.sum())


def test_flows_are_weighted_by_time():
    flow = series("discharge", [0, 0.25, 2, 5], [8, 4, 1, 3], "m3/s")
    assert_allclose(lp.prepare(flow)["discharge"], [5, 4, 1, 1, 1, 3])
    load = series("load", [0, 2], [4, 6], "kg")
    assert_allclose(lp.prepare(load, flows="load")["load"], [2, 2, 3, 3])


def test_a_storm_is_not_held_over_missing_days():
    values = [0, 0, 0, 50, NAN, NAN, 2, 0, 0]
    with pytest.warns(lp.LakeprocWarning, match="2 rows, which count as dry"):
        forcing = lp.prepare(series("precipitation", range(9), values, "mm/day"))
    assert_allclose(forcing["precipitation"], np.nan_to_num(values))
    assert_allclose(
        lp.prepare(series("discharge", range(9), values, "L/s"))["discharge"][3:7], [50, 26, 26, 2]
    )


def test_long_gaps_are_refused_inside_the_span_only():
    doc = series("doc", [0, 10, 100], [1, 2, 3], "mg/L")
    with pytest.raises(
        lp.InputError, match=r"doc has no samples between 2021-01-11 and 2021-04-11.* 90 days"
    ):
        lp.prepare(doc)
    assert lp.prepare(doc, max_gap={"doc": "90 day"})["doc"].attrs["longest_gap_days"] == 90
    assert lp.prepare(doc, end="2021-01-11").sizes["time"] == 11


def test_extrapolation_is_asked_for_counted_and_limited():
    doc = series("doc", [2, 4], [1, 3], "mg/L")
    with pytest.raises(lp.InputError, match="doc begins on 2021-01-03"):
        lp.prepare(doc, start="2021")
    with pytest.raises(lp.InputError, match="doc ends on 2021-01-05"):
        lp.prepare(doc, end="2021-01-06")
    held = lp.prepare(doc, start="2021", end="2021-01-06", extrapolate=True)["doc"]
    assert_allclose(held, [1, 1, 1, 2, 3, 3])
    assert held.attrs["extrapolated_rows"] == 3
    with pytest.raises(lp.InputError, match="max_gap"):
        lp.prepare(doc, end="2021", extrapolate=True)


def test_a_mixed_lake_is_no_gap():
    days = [0, 3, 5, 8, 11, 14, 17]
    depth = series("thermocline_depth", days, [NAN, 4, 6, NAN, NAN, NAN, 5], "m")
    deep = [NAN, 6, 8, NAN, NAN, NAN, 8]
    temperature = series("temperature", days, np.c_[np.full(7, 15), deep], "degC", layer=LAYERS)
    forcing = lp.prepare(depth, temperature, max_gap="4 day")
    assert_allclose(forcing["thermocline_depth"], [NAN, NAN, 4, 4, 5, 6, 6, *[NAN] * 9, 5, 5])
    assert_allclose(forcing["temperature"][:, 1], [NAN, NAN, 6, 6, 7, 8, 8, *[NAN] * 9, 8, 8])


def test_a_hypolimnion_that_exists_needs_samples():
    depth = series("thermocline_depth", range(9), [5] * 9, "m")
    values = np.c_[np.full(9, 15), [6, *[NAN] * 7, 6]]
    with pytest.raises(lp.InputError, match=r"temperature \(layer hypolimnion\) has no samples"):
        lp.prepare(depth, series("temperature", range(9), values, "degC", layer=LAYERS), max_gap="4 day")


def test_a_blank_thermocline_without_a_temperature_was_not_measured():
    sheet = xr.merge(
        [
            series("thermocline_depth", range(4), [4, NAN, 6, NAN], "m").to_dataset(),
            series("temperature", range(4), [20, NAN, 20, 9], "degC").to_dataset(),
        ]
    )
    assert_allclose(lp.prepare(sheet)["thermocline_depth"], [4, 5, 6, NAN])


def test_profiles_keep_their_depths_and_a_lost_sensor_stays_missing():
    profiles = series("temperature", [0, 2, 4], [[10, 4], [12, 6], [14, NAN]], "degC", depth=[0, 5])
    assert_allclose(lp.prepare(profiles)["temperature"].T, [[10, 11, 12, 13, 14], [4, 5, 6, NAN, NAN]])


def test_sources_may_follow_one_another_but_not_overlap():
    early, late = series("doc", [0, 1], [1, 2], "mg/L"), series("doc", [3, 4], [4000, 5000], "ug/L")
    assert_allclose(lp.prepare(early, late)["doc"], [1, 2, 3, 4, 5])
    for other in ([1, 2], [0.2, 0.4], [-1, 2]):
        with pytest.raises(lp.InputError, match="doc is in both source 1 and source 2"):
            lp.prepare(early, series("doc", other, [3, 3], "mg/L"))
    with pytest.raises(lp.InputError, match="temperature begins on 2021-01-06, but doc ends on 2021-01-02"):
        lp.prepare(early, series("temperature", [5, 6], [3, 3], "degC"))


@pytest.mark.parametrize(
    ("name", "values", "unit", "hint"),
    [
        ("temperature", [277, 290], "degC", "in K"),
        ("temperature", [40, 70], "degC", "in degF"),
        ("doc", [4000, 5000], "mg/L", "in ug/L"),
        ("total_phosphorus", [0.01, 0.03], "ug/L", "in mg/L"),
        ("precipitation", [0, 12], "m/day", "in mm/day"),
        ("precipitation", [3, 12], "m", "in mm/day"),
        ("oxygen", [85, 104], "mg/L", "percent saturation"),
        ("doc", [4, 4, 4, 4, 9999], "mg/L", "missing-value codes"),
    ],
)
def test_unusual_values_suggest_the_mix_up(name, values, unit, hint):
    with pytest.warns(lp.LakeprocWarning, match=hint):
        lp.prepare(series(name, range(len(values)), values, unit))


def test_a_refused_value_gets_the_same_hint():
    with pytest.raises(lp.InputError, match=r"277 degC.*Is it in K\?"):
        lp.presets.mccullough2018.example().set(temperature=277)


@pytest.mark.parametrize("given", ["60 day", {"doc": "70 day", "secchi_depth": "200 day"}])
def test_the_advice_on_gaps_works_at_once(given):
    sources = [
        series("doc", [0, 20, 100, 120], [1, 2, 3, 4], "mg/L"),
        series("temperature", [0, 10, 100, 120], [1, 2, 3, 4], "degC"),
        series("secchi_depth", [0, 120], [1, 2], "m"),
    ]
    with pytest.raises(lp.InputError, match="also too long a gap in temperature") as error:
        lp.prepare(*sources, max_gap=given)
    advice = ast.literal_eval(str(error.value).partition("max_gap=")[2].removesuffix("."))
    assert advice in ("120 day", {"doc": "80 day", "temperature": "90 day", "secchi_depth": "200 day"})
    assert lp.prepare(*sources, max_gap=advice).sizes["time"] == 121
