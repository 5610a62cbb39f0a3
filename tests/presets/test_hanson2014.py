import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.presets import hanson2014

NAMES = ["allequash", "big_muskellunge", "crystal_bog", "crystal", "sparkling", "trout_bog", "trout"]
# The paper's Eq. 9, worked out apart from this library at Table 4's mean rates
FORWARD = {
    "load": (25.62, 8.50, 20.69, 4.21, 7.52, 54.31, 15.11),
    "export": (18.76, 2.56, 9.59, 0.31, 1.38, 16.80, 4.95),
    "mineralization": (4.57, 3.96, 7.40, 2.60, 4.10, 25.01, 6.77),
}
DOC = (5.09, 3.16, 14.82, 1.32, 2.34, 25.88, 2.53)
# Table 4: means and standard deviations
PUBLISHED = {
    "load": ((24.11, 9.10, 19.87, 5.04, 7.59, 54.77, 15.92), (3.88, 2.27, 3.75, 2.29, 3.14, 11.09, 2.67)),
    "export": ((15.32, 2.83, 7.07, 0.77, 1.60, 13.98, 4.95), (3.86, 1.22, 1.79, 0.88, 0.97, 2.57, 1.62)),
    "mineralization": ((5.84, 4.16, 8.54, 2.85, 4, 27.20, 7.31), (2.22, 1.89, 2.64, 2, 2.28, 7.51, 2.01)),
    "burial": ((2.94, 2.09, 4.27, 1.43, 2.00, 13.60, 3.66), (1.43, 1.20, 1.60, 1.29, 1.43, 3.84, 1.40)),
}


@pytest.fixture(scope="module")
def steady():
    return hanson2014.simulation().steady_state()


@pytest.fixture(scope="module")
def reproduced():
    return hanson2014.reproduce().sort_index()


def test_the_equilibrium(steady):
    budget = lp.budget(steady)
    assert list(steady["lake"].values) == NAMES
    assert_allclose(steady["doc"], DOC, rtol=0, atol=0.01)
    for term, expected in FORWARD.items():
        assert_allclose(budget[term], expected, rtol=0, atol=0.01)
    assert_allclose(budget["burial"], budget["mineralization"] / 2)
    assert_allclose(budget["export"] + 1.5 * budget["mineralization"], budget["load"], rtol=1e-10)


@pytest.mark.parametrize("term", PUBLISHED)
def test_the_distance_from_table_4(steady, reproduced, term):
    means, deviations = PUBLISHED[term]
    computed = lp.budget(steady)[term].values
    distance = abs(computed - means) / deviations
    assert distance.max() < 1.5
    assert list(np.array(NAMES)[distance > 1]) == (["crystal_bog", "trout_bog"] if term == "export" else [])
    rows = reproduced.xs(term, level="quantity").loc[NAMES]
    assert tuple(rows["published"]) == means
    assert_allclose(rows["computed"], computed)
    assert [note[:3] for note in rows["note"]] == [f"{each:.1f}" for each in distance]


def test_the_flows_are_table_1s(steady):
    assert_allclose(steady["hydrology"], (4.38, 1.47, 1.20, 0.94, 1.23, 1.20, 2.77), rtol=0, atol=0.01)
    outflow = 365 * steady["hydrology__outflow_discharge"] / steady["lake__area"]
    assert_allclose(outflow, (3.67, 0.82, 0.65, 0.26, 0.61, 0.65, 1.96), rtol=0, atol=0.03)


@pytest.mark.parametrize(
    ("lake", "quantity", "published", "computed", "tolerance"),
    [
        ("crystal", "fall in DOC with warming (Fig. 7)", 0.3, 0.33, 0.01),
        ("trout_bog", "fall in DOC with warming (Fig. 7)", 4, 4.83, 0.01),
        ("crystal", "load for 14.45 g m-2 (Fig. 8)", 4.34, 4.55, 0.01),
        ("allequash", "retained share of load (%)", 36, 27, 0.5),
        ("crystal_bog", "retained share of load (%)", 64, 54, 0.5),
    ],
)
def test_the_figures(reproduced, lake, quantity, published, computed, tolerance):
    row = reproduced.loc[lake, quantity]
    assert (row["published"], row["computed"]) == (published, pytest.approx(computed, abs=tolerance))
    assert (row["note"] == "not reproduced") == quantity.startswith("retained")


def test_through_time_the_lakes_go_from_the_observed_doc_to_the_equilibrium(steady):
    doc = hanson2014.simulation().run(engine="compiled")["doc"]
    assert_allclose(doc.isel(time=0), (3.5, 2.9, 9.5, 1.9, 3.3, 22.0, 2.9))
    assert_allclose(doc.isel(time=-1), steady["doc"], rtol=1e-3)
    # Trout's gap closes at its rate of flushing plus 1.5 times that of mineralization.
    rate = 1 / 5.28 - 0.81 / 14.6 + 1.5 * 0.365 * 1.07 ** (9.8 - 20)
    gap = (doc - steady["doc"]).sel(lake="trout")
    assert_allclose(gap[730] / gap[0], np.exp(-2 * rate), rtol=1e-3)


@pytest.mark.parametrize("name", ["trout_bog", "Trout Bog", "TB"])
def test_one_lake_by_name(name):
    assert float(hanson2014.simulation(name).steady_state()["doc"]) == pytest.approx(25.88, abs=0.01)


def test_the_example_is_trout():
    (table,) = hanson2014.report(hanson2014.example()).values()
    assert table.loc["trout", "load"].to_dict() == pytest.approx(
        {"model": 15.11, "published": 15.92}, abs=0.01
    )


@pytest.mark.parametrize("as_file", [False, True])
def test_a_users_table(tmp_path, as_file):
    pond = {
        "lake": "Pond",
        "area_km2": 0.01,
        "shoreline_km": 0.4,
        "mean_depth_m": 4,
        "residence_time_yr": 2,
        "evaporation_m_per_yr": 0.5,
        "groundwater_share": 0.25,
        "stream_share": 0.5,
        "rain_share": 0.25,
        "temperature_c": 20,
        "canopy_share": 0.5,
        "wetland_share": 0.1,
        "county": "Vilas",
    }
    table = pd.DataFrame([pond, pond | {"lake": "Brown", "stream_doc_mg_l": 30}])
    table.to_csv(tmp_path / "lakes.csv", index=False)
    sim = hanson2014.simulation(str(tmp_path / "lakes.csv") if as_file else table)
    (report,) = hanson2014.report(sim).values()
    load = 365 * 0.04 * (1.15 * 0.6 + 0.1) + 2 * (0.25 * 10 + 0.25 * 2 + 0.5 * np.array([10, 30]))
    assert list(report.index) == ["Pond", "Brown"]
    assert_allclose(report["load"], load)
    assert_allclose(report["doc"], load / (1.5 / 4 + 1.5 * 365 * 1.08e-3) / 4)


def test_the_template_survives_a_file(tmp_path, steady):
    hanson2014.lakes().to_csv(tmp_path / "lakes.csv")
    xr.testing.assert_allclose(hanson2014.simulation(tmp_path / "lakes.csv").steady_state(), steady)


def with_cell(column, value):
    def change(table):
        table = table.astype(object)
        table.loc["crystal", column] = value
        return table

    return change


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="mean_depth_m"), "lacks the columns mean_depth_m"),
        (lambda table: table.rename(columns={"area_km2": "area"}), "Did you mean 'area_km2'"),
        (lambda table: table.rename(columns={"stream_doc_mg_l": "stream_doc"}), "mean 'stream_doc_mg_l'"),
        (lambda table: table.rename(columns={"doc_mg_l": "Area_km2"}), "(?i)area_km2"),
        (lambda table: table.rename(index={"crystal": "trout"}), "'trout' twice"),
        (lambda table: table.rename(index={"crystal": np.nan}), "'lake'"),
        (lambda table: table[:0], "no lakes|no rows|no data"),
        (with_cell("mean_depth_m", np.nan), "'crystal': mean_depth_m is missing"),
        (with_cell("stream_doc_mg_l", "high"), "stream_doc_mg_l"),
        (with_cell("stream_doc_mg_l", -999), "stream_doc_mg_l"),
        (with_cell("area_km2", 0), "'crystal': area_km2 must be positive"),
        (with_cell("canopy_share", 60), "'crystal': canopy_share must be from 0 to 1"),
        (with_cell("temperature_c", 283), "'crystal': temperature_c must be"),
        (with_cell("rain_share", 0.5), "'crystal': .* add up to 1"),
        (with_cell("evaporation_m_per_yr", 1), "'crystal': .* no outflow"),
    ],
)
def test_bad_tables(tmp_path, change, message, as_file):
    table = change(hanson2014.lakes())
    table.to_csv(tmp_path / "lakes.csv")
    with pytest.raises(lp.InputError, match=message):
        hanson2014.simulation(tmp_path / "lakes.csv" if as_file else table)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"lake": "sparklin"}, "mean 'sparkling'"), ({"lake": "none.csv"}, "none.csv"), ({"years": 0}, "years")],
)
def test_bad_choices(options, message):
    with pytest.raises(lp.InputError, match=message):
        hanson2014.simulation(**options)
