import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc.presets import delany2023, mccullough2018

DAYS = pd.date_range("2002-01-01", "2002-12-31")
LAYERS = ["epilimnion", "hypolimnion"]
RESULT = xr.Dataset({"doc": ("time", np.full(365, 5.0), {"units": "g m-3"})}, {"time": DAYS})
EARLY = slice("2000", "2001")
SKILL = ["climatology_n", "climatology_rmse", "skill"]
# May's mean is 2 and June's 8. July has none.
SAMPLES = pd.DataFrame(
    {"doc": [1.0, 3, 8, 4, 7, 50]},
    pd.to_datetime(["2000-05-01", "2001-05-31", "2001-06-01", "2002-05-10", "2002-06-10", "2002-07-10"]),
)


def test_skill_by_hand_from_years_outside_the_run():
    table = lp.score(RESULT, SAMPLES, climatology=EARLY)
    assert table.loc["doc", SKILL].tolist() == pytest.approx([2, np.sqrt((4 + 1) / 2), 1 - (1 + 4) / (4 + 1)])
    plain = lp.score(RESULT, SAMPLES)
    assert list(plain) == ["n", "bias", "rmse", "nse", "kge"]
    pd.testing.assert_frame_equal(table.drop(columns=SKILL), plain)


def test_the_years_of_the_climatology_are_not_scored_and_units_are_converted():
    result = RESULT.reindex(time=pd.date_range("2000", "2003"), fill_value=6.0)
    samples = (1000 * SAMPLES).rename_axis("time").to_xarray()
    samples["doc"].attrs["units"] = "ug/L"
    table = lp.score(result, samples, climatology=slice(None, 2001))
    assert table.loc["doc", ["n", "climatology_rmse"]].tolist() == pytest.approx([3, np.sqrt(2.5)])
    assert table.attrs["left_out"] == {"in the years of the climatology": 3}


def test_each_member_and_lake_has_its_own_skill():
    result = RESULT.expand_dims(lake=["a", "b"]) + xr.DataArray([0, 1], {"member": [0, 1]})
    samples = pd.concat([SAMPLES.assign(lake="a"), (2 * SAMPLES).assign(lake="b")])
    table = lp.score(result, samples, climatology=EARLY)
    assert table["skill"].tolist() == pytest.approx([0, 0, 1 - (9 + 81) / 20, 1 - (4 + 64) / 20])


@pytest.mark.parametrize(
    ("place", "errors"),
    [
        ({"layer": [LAYERS[i] for i in (0, 0, 1, 0, 1)]}, [2, 3]),
        # The last sample is alone in its metre, though not in its layer.
        ({"depth": [0.6, 3, 9, 1.4, 12]}, [3, np.nan]),
    ],
)
def test_a_sample_is_predicted_from_its_layer_or_its_metre(place, errors):
    result = RESULT.expand_dims(layer=LAYERS).assign(top=("layer", [0.0, 5], {"role": "top_depth"}))
    times = pd.to_datetime(["2001-05-01"] * 3 + ["2002-05-01"] * 2)
    table = lp.score(result, pd.DataFrame({"doc": [1.0, 3, 9, 4, 6], **place}, times), climatology=EARLY)
    np.testing.assert_allclose(table["climatology_rmse"], errors)


@pytest.mark.parametrize(
    ("years", "message"),
    [
        ((2000, 2001), "whole years"),
        (slice("2000", "2002-05"), "whole years"),
        (slice("1990", "1999"), "No observation is from"),
        (slice("2000", None), "none is left"),
    ],
)
def test_years_that_cannot_serve(years, message):
    with pytest.raises(lp.InputError, match=message):
        lp.score(RESULT, SAMPLES, climatology=years)


def test_times_without_months():
    with pytest.raises(lp.InputError, match="needs months"):
        lp.score(
            RESULT.assign_coords(time=range(365)), pd.DataFrame({"time": [1], "doc": 1}), climatology=EARLY
        )


@pytest.mark.slow
@pytest.mark.parametrize("preset", [delany2023, mccullough2018])
def test_real_skill_agrees_with_xarray_s_monthly_means(preset, data):
    sim = preset.simulation("trout")
    result, seen = sim.run(), sim.observations["oxygen"]
    late = seen.sel(time=slice("2010", None))
    plain = late.groupby("time.month") - seen.sel(time=slice(None, "2009")).groupby("time.month").mean()
    model = late - result["oxygen"].sel(time=late["time"])
    both = (plain + model).notnull()
    expected = 1 - (model.where(both) ** 2).sum("time") / (plain.where(both) ** 2).sum("time")
    table = lp.score(result, sim.observations, climatology=slice(None, "2009"))
    np.testing.assert_allclose(table.loc["oxygen", "skill"], expected)
