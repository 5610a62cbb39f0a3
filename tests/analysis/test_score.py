import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lakeproc import InputError, UnitError
from lakeproc.analysis.score import pairs, score

DAYS = pd.date_range("2001-05-01", periods=4)
LAYERS = ["epilimnion", "hypolimnion"]
RESULT = xr.Dataset(
    {"doc": ("time", [2.0, 2, 5, 7], {"units": "g m-3", "substance": "carbon"})}, coords={"time": DAYS}
)
OBSERVED = pd.DataFrame({"doc": [1.0, 3, 3, 5]}, index=DAYS)
# Errors 1, -1, 2, 2. Means 4 and 3; sums of squares 18 and 8; sum of products 10.
BY_HAND = [
    4,
    1,
    np.sqrt(10 / 4),
    1 - 10 / 8,
    1 - np.sqrt((10 / 12 - 1) ** 2 + (3 / 2 - 1) ** 2 + (1 / 3) ** 2),
]


def at(*times):
    return pd.DataFrame({"time": times, "doc": 1.0})


def dataset(values, units):
    return xr.Dataset({"doc": ("time", values, {"units": units})}, coords={"time": DAYS})


@pytest.mark.parametrize(
    "observations",
    [
        OBSERVED,
        OBSERVED[::-1].astype("Int64"),
        OBSERVED.reset_index(names="Date"),
        OBSERVED.assign(dic=1.0, doc_sd=0.1, note="calm"),
        dataset([1000, 3000, 3000, 5000], "ug C/L"),
    ],
)
def test_statistics_by_hand(observations):
    table = score(RESULT, observations)
    assert (table.index.name, list(table.index)) == ("variable", ["doc"])
    assert list(table) == ["n", "bias", "rmse", "nse", "kge"]
    np.testing.assert_allclose(table.loc["doc"], BY_HAND)


def test_a_sample_meets_the_row_that_contains_it():
    times = [
        "2001-04-30 23:59",
        "2001-05-02 23:59",
        "2001-05-03",
        "2001-05-03",
        "2001-05-04 10:00",
        "2001-05-05",
    ]
    table = pairs(RESULT, at(*times))
    assert list(table) == ["variable", "layer", "time", "observed", "modelled"]
    assert list(table.modelled) == [2, 5, 5, 7]
    assert list(table.time) == [pd.Timestamp(each) for each in times[1:-1]]


def test_selected_rows_do_not_cover_the_gaps_between_them():
    result = RESULT.isel(time=[0, 2]).assign_coords(time_step=("time", [1.0, 1.0]))
    observations = at("2001-05-01 10:00", "2001-05-02", "2001-05-03 10:00", "2001-05-04")
    assert list(pairs(result, observations).modelled) == [2, 5]


def test_numeric_time_forgives_rounding():
    result = RESULT.assign_coords(time=0.1 * np.arange(4))
    assert list(pairs(result, at(0.25, 0.3, 0.4)).modelled) == [5, 7]


def test_missing_values_on_either_side_are_left_out():
    result, observations = RESULT.where(RESULT.doc != 7), OBSERVED.replace(1, np.nan)
    assert list(pairs(result, observations).modelled) == [2, 5]
    np.testing.assert_allclose(score(result, observations).loc["doc"][:3], [2, 0.5, np.sqrt(2.5)])


def test_undefined_statistics_are_nan():
    observations = pd.DataFrame({"doc": [0.1] * 3}, index=DAYS[:3])
    observations.loc[pd.Timestamp("1990-01-01"), "oxygen"] = 9
    table = score(RESULT.assign(oxygen=RESULT.doc), observations)
    assert list(table.n) == [3, 0]
    assert table[["nse", "kge"]].isna().all(axis=None)


def test_layers():
    shift = xr.DataArray([0, 10], coords={"layer": LAYERS})
    result = xr.Dataset({"doc": RESULT.doc + shift, "secchi": RESULT.doc})
    layered = dataset(OBSERVED.doc.values, "g m-3").expand_dims(layer=LAYERS[::-1])
    table = score(result, layered.assign(secchi=("time", OBSERVED.doc.values)))
    assert table.index.names == ["variable", "layer"]
    assert table.bias.to_dict() == {("doc", LAYERS[0]): 1, ("doc", LAYERS[1]): 11, ("secchi", LAYERS[0]): 1}
    assert score(result, OBSERVED).bias.to_dict() == {("doc", LAYERS[0]): 1}
    assert score(result, OBSERVED.assign(layer=LAYERS[1])).bias.to_dict() == {("doc", LAYERS[1]): 11}
    assert score(result.sel(layer=LAYERS[1]), OBSERVED).bias.to_dict() == {"doc": 11}
    assert score(RESULT, layered).n.to_dict() == {"doc": 4}


def test_ensemble_dimensions_become_index_levels():
    shift = xr.DataArray([[0, 1, 2], [10, 11, 12]], coords={"rate": [0.1, 0.2], "load": ["a", "b", "c"]})
    result = xr.Dataset({"doc": RESULT.doc + shift, "poc": RESULT.doc, "dic": RESULT.doc + shift.T})
    table = score(result, OBSERVED.assign(poc=OBSERVED.doc, dic=OBSERVED.doc))
    assert table.index.names == ["variable", "rate", "load"]
    np.testing.assert_allclose(table.loc["doc", 0.1, "a"], BY_HAND)
    assert list(table.bias) == [1, 2, 3, 11, 12, 13] + [1] * 6 + [1, 2, 3, 11, 12, 13]
    with pytest.raises(InputError, match="single run"):
        pairs(result, OBSERVED)
    with pytest.raises(InputError, match="vary over 'load'"):
        score(result, OBSERVED.assign(load=list("abca")))


@pytest.mark.parametrize(
    ("observations", "message"),
    [
        (OBSERVED.assign(oxygn=1), "Did you mean 'oxygen'"),
        (OBSERVED.assign(Oxygen_mgL=1), "Did you mean 'oxygen'"),
        (OBSERVED.rename(columns=str.upper), "Did you mean 'doc'"),
        (OBSERVED.rename(columns={"doc": "ph"}), "None of the observed variables"),
        (OBSERVED.shift(365, freq="D"), r"No observation \(2002-05-01.*\(2001-05-01"),
        (OBSERVED * np.nan, "no value"),
        (OBSERVED * np.inf, "infinite"),
        (OBSERVED.assign(doc="<0.5"), "must hold numbers"),
        (OBSERVED.assign(layer="epilimnon"), "Did you mean 'epilimnion'"),
        (OBSERVED.reset_index(drop=True), "named 'time'"),
        (OBSERVED.tz_localize("UTC"), "time zone"),
        (at(0, 1), "as dates too"),
        (at("05/01/2001"), "YYYY-MM-DD"),
        (RESULT.expand_dims(depth=[0, 5]), "varies over 'depth'"),
        (None, "must be a Dataset"),
    ],
)
def test_unusable_observations(observations, message):
    with pytest.raises(InputError, match=message):
        score(RESULT.assign(oxygen=RESULT.doc), observations)


def test_unusable_results_and_units():
    with pytest.raises(InputError, match="over `time`"):
        score(RESULT.isel(time=0), OBSERVED)
    with pytest.raises(InputError, match="must rise"):
        score(RESULT.isel(time=[1, 0]), OBSERVED)
    with pytest.raises(UnitError, match="Observed 'doc'"):
        score(RESULT, dataset([1, 2, 3, 4], "m"))
