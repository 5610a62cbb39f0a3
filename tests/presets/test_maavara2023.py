"""The preset on real basins, against reference results and independent solvers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import integrate, sparse
from scipy.sparse.linalg import spsolve

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import maavara2023

AUGUST = {"flows": "Q50", "months": 8}
MG_PER_DAY = 1000 / 365
papers_protocol = pytest.mark.filterwarnings("ignore:.*(still filling|implausible)")


@pytest.fixture(scope="module")
def folder(data):
    return data / "maavara2023"


@pytest.fixture(scope="module")
def networks(folder):
    return {
        "new_hope_v2": lp.read_network(folder / "new_hope_v2.gpkg"),
        "oswego_v2": lp.read_network(folder / "oswego_v2_flowlines.csv"),
        "new_hope_hr": lp.read_network(sorted(folder.glob("new_hope_hr_*.csv"))),
    }


def upstream_matrix(network):
    """1 where the reach of a column flows into that of a row."""
    into = network.get_index("reach").get_indexer(network["downstream"].values)
    (inner,) = np.nonzero(into >= 0)
    return sparse.csc_array((np.ones(len(inner)), (into[inner], inner)), shape=(len(into),) * 2)


def outlet(result):
    return result["doc"].isel(reach=result["hydrology"].argmax("reach"))


def totals(result):
    """The columns of the reference table."""
    budget = lp.budget(result, by="waterbody") * MG_PER_DAY
    lake, river = (budget.sel(waterbody=water, drop=True) for water in ("lake", "river"))
    columns = {
        "terrestrial": lake["load"] + river["load"],
        **{name: lake[name] + river[name] for name in ("withdrawn", "export")},
        "stock_mg": 1000 * (result["doc"] * result["river__volume"]).sum("reach"),
        "outlet_mg_l": outlet(result).reset_coords(drop=True),
        "max_mg_l": result["doc"].max("reach"),
    }
    for water, part in (("lake", lake), ("river", river)):
        columns[f"{water}_gpp"] = part["production"]
        for kind in ("bio", "photo"):
            columns[f"{water}_{kind}"] = part["by_process"].sel(process=f"{kind}mineralization", drop=True)
    return xr.Dataset(columns).reset_coords(drop=True).to_dataframe(["flow", "month"])


def worst_error(folder, result, *case):
    table = pd.read_csv(folder / "reference_totals.csv", index_col=[0, 1, 2, 3, 4])
    ours = totals(result)
    expected = table.sort_index().loc[case].loc[ours.index]
    return (abs(ours[expected.columns] - expected) / expected.where(expected != 0, 1e-30)).to_numpy().max()


@pytest.mark.parametrize(
    ("name", "counts", "doc"),
    [
        ("new_hope_v2", [746, 105, 55, 37, 15], 3.10596),
        ("oswego_v2", [6295, 1136, 270, 25, 340], 2.74967),
        ("new_hope_hr", [2691, 570, 473, 83], 2.39460),
    ],
)
def test_reaches_and_the_outlet_in_august(networks, name, counts, doc):
    sim = maavara2023.simulation(networks[name], **AUGUST)
    result = sim.steady_state(["doc", "hydrology", "river__retained"]).squeeze()
    losing = (result["river__retained"] * (1 + 1e-9) < 1) & (result["hydrology"] > 0)
    lakes = len(set(networks[name]["lake"].values) - {""})
    found = [result["reach"].size, (result["waterbody"] == "lake").sum(), lakes, result["doc"].isnull().sum()]
    assert [int(count) for count in [*found, losing.sum()]][: len(counts)] == counts
    assert outlet(result) == pytest.approx(doc, rel=1e-5)


@pytest.mark.parametrize("lake_area", ["channel", "mapped"])
@pytest.mark.parametrize("name", ["new_hope_v2", "oswego_v2"])
def test_the_84_steady_states_and_their_budgets(folder, networks, name, lake_area):
    result = maavara2023.simulation(networks[name], lake_area).steady_state(engine="compiled")
    assert result["doc"].shape[:2] == (7, 12)
    assert worst_error(folder, result, name, "steady_no_lake_gpp", lake_area) < 1e-5
    budget = lp.budget(result)
    assert (abs(budget["residual"]) < 1e-12 * (budget["load"] + budget["production"])).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["new_hope_v2", "oswego_v2"])
def test_lake_production_has_an_absurd_steady_state(folder, networks, name):
    with pytest.warns(lp.LakeprocWarning, match="implausible"):
        result = maavara2023.simulation(networks[name], lake_production=True, months=[2, 8]).steady_state()
    assert worst_error(folder, result, name, "steady", "channel") < 1e-5
    budget = lp.budget(result)
    assert (abs(budget["residual"]) < 1e-12 * (budget["load"] + budget["production"])).all()


@papers_protocol
@pytest.mark.parametrize(
    ("name", "lake_area", "flows", "months", "doc"),
    [
        ("new_hope_v2", "channel", ["Q98", "Q50", "Q2"], [2, 8], 13.865),
        ("new_hope_v2", "mapped", ["Q90", "Q25"], [2, 8], None),
        ("oswego_v2", "channel", ["Q50"], [8], 2.4492),
        ("oswego_v2", "mapped", ["Q10"], [2], None),
    ],
)
@pytest.mark.slow
def test_day_90(folder, networks, name, lake_area, flows, months, doc):
    sim = maavara2023.simulation(networks[name], lake_area, protocol="day90", flows=flows, months=months)
    with pytest.warns(lp.LakeprocWarning, match="still filling"):
        result = sim.run()
    assert worst_error(folder, result, name, "day90", lake_area) < 0.005
    if doc:
        assert outlet(result).sel(flow="Q50", month=8) == pytest.approx(doc, rel=0.005)


@papers_protocol
def test_each_reach_of_new_hope(folder, networks):
    network = networks["new_hope_v2"]
    expected = pd.read_csv(folder / "reference_new_hope_q50_aug.csv", index_col=0).loc[
        network["reach"].values
    ]
    sim = maavara2023.simulation(network, **AUGUST)
    result = sim.steady_state(sim.model.outputs.keys()).squeeze()
    columns = {
        "q_m3s": result["hydrology"],
        "hrt_d": result["river__residence_time"],
        "hrt_cum_d": result["water_age"],
        "volume_m3": result["river__volume"],
        "area_m2": result["river__area"],
        "depth_m": result["river__mean_depth"],
        "k_r": result["biomineralization__rate"] * result["temperature_response"],
        "k_psi": result["photomineralization__rate_constant"],
        "terrestrial": 1000 * result["load"] * result["river__area"],
        "river_gpp": 1000 * result["river_production"] * result["river__area"],
        "doc_steady_no_lake_gpp": result["doc"],
        "doc_steady": maavara2023.simulation(network, "channel", True, **AUGUST).steady_state()["doc"],
    }
    wet = expected["doc_steady"].notnull().to_numpy()
    assert (result["doc"].notnull() == wet).all()
    assert ((result["waterbody"] == "lake") == expected["is_lake"].to_numpy(bool)).all()
    for name, values in columns.items():
        # Where two flows cancel, the land's input is what rounding leaves.
        noise = 1e-4 * (name == "terrestrial")
        assert_allclose(values.values.ravel()[wet], expected[name][wet], 1e-5, noise, err_msg=name)
    day90 = maavara2023.simulation(network, protocol="day90", **AUGUST).run()
    assert_allclose(day90["doc"].squeeze(), expected["doc_day90"], rtol=0.005)


def linear_system(links, scenario):
    """Transport between the wet reaches and uptake (1/day), and the sources (g/day), for masses."""
    flow = 86400 * scenario["hydrology"].fillna(0).values
    wet, arriving = flow > 0, links @ flow
    own = {name: array.values[wet] for name, array in scenario.items()}
    kept = flow[wet] / np.maximum(flow, arriving)[wet]
    flushing = sparse.diags_array(flow[wet] / own["river__volume"])
    transport = sparse.diags_array(kept) @ links[wet][:, wet] @ flushing - flushing
    uptake = own["biomineralization__rate"] * own["temperature_response"]
    uptake = sparse.diags_array(uptake + own["photomineralization__rate_constant"])
    own["inflow"] = np.maximum(flow - arriving, 0)[wet]
    sources = own["inflow"] * own["load__concentration"] + own["river_production"] * own["river__area"]
    return transport.tocsc(), uptake.tocsc(), sources, own


@pytest.mark.parametrize("name", ["new_hope_v2", "new_hope_hr", "oswego_v2"])
def test_one_pass_equals_a_sparse_linear_solve(networks, name):
    result = maavara2023.simulation(networks[name]).steady_state().reset_coords(drop=True)
    links = upstream_matrix(networks[name])
    for flow, month in np.ndindex(7, 12):
        transport, uptake, sources, own = linear_system(links, result.isel(flow=flow, month=month))
        assert_allclose(own["doc"] * own["river__volume"], spsolve(uptake - transport, sources), rtol=1e-10)


@papers_protocol
def test_one_pass_equals_a_long_integration(networks):
    network = networks["new_hope_v2"]
    result = maavara2023.simulation(network, lake_production=True, **AUGUST).steady_state().squeeze()
    transport, uptake, sources, own = linear_system(upstream_matrix(network), result)
    linear = transport - uptake
    growth = 0.5381 * 2.23 ** ((21.6 - 25) / 10) * network["is_lake"].values[result["hydrology"].values > 0]
    course = integrate.solve_ivp(
        lambda _, mg: linear @ mg + 1000 * sources + growth * abs(mg) ** 0.8875,
        (0, 2e5),
        np.ones(len(sources)),
        "BDF",
        t_eval=[2e5],
        jac=lambda _, mg: linear + sparse.diags_array(0.8875 * growth * abs(mg) ** -0.1125),
        rtol=1e-5,
    )
    assert_allclose(1000 * own["doc"] * own["river__volume"], course.y[:, -1], rtol=1e-6)


def test_two_pools_with_leaching_and_settling(networks):
    network = networks["new_hope_v2"]
    sim = maavara2023.simulation(network, "mapped", **AUGUST).add(
        poc=lp.Pool.of("carbon"),
        poc_load=p.StreamLoad.between(lp.CATCHMENT, "poc"),
        leaching=p.Leaching.between("poc", "doc"),
        settling=p.Settling.between("poc", lp.SEDIMENT, only="lakes"),
        poc_outflow=p.Outflow.between("poc", lp.OUTFLOW),
    )
    result = sim.set(poc_load__concentration=1.5, leaching__rate=0.05, settling__velocity=0.3).steady_state()
    result = result.squeeze()
    transport, uptake, sources, own = linear_system(upstream_matrix(network), result)
    volume, is_lake = own["river__volume"], network["is_lake"].values[result["hydrology"].values > 0]
    leaching = 0.05 * sparse.eye_array(len(volume))
    settling = sparse.diags_array(0.3 * is_lake * own["river__area"] / volume)
    matrix = sparse.block_array([[uptake - transport, -leaching], [None, leaching + settling - transport]])
    doc, poc = np.split(spsolve(matrix.tocsc(), np.concatenate([sources, 1.5 * own["inflow"]])), 2)
    assert_allclose([own["doc"], own["poc"]], [doc / volume, poc / volume], rtol=1e-10)
    budget = lp.budget(result)
    assert budget["burial"] == pytest.approx(365 * (settling @ poc).sum(), rel=1e-10)
    assert abs(budget["residual"]) < 1e-12 * budget["load"]


@pytest.fixture(scope="module")
def findings(folder):
    return maavara2023.reproduce(folder)


def rows(findings, case, words):
    own = findings.loc[case]
    return own[own.index.str.contains(words)]


@pytest.mark.parametrize(
    ("case", "words", "expected", "holds"),
    [
        ("oswego", "lake biomineralization", [76, 87, 90], [True] * 3),
        ("oswego, mapped lake area", "lake biomineralization", [31, 51, 68], [False, True, True]),
        ("oswego", "river photomineralization", [80, 58, 33], [True, True, False]),
        ("oswego, mapped lake area", "river photomineralization", [25, 18, 12], [False] * 3),
        ("oswego, photo_scale 1", "river photomineralization.*Q50", [18], [False]),
        ("oswego", "k_r", [0.032, 0.047, 0.077], [True] * 3),
        ("oswego", "photo share", [0.56, 0.45, 0.31], [True] * 3),
        ("oswego", "lake production", [1.06, 3.06, 10.7], [True] * 3),
        ("oswego", "river R, order [16]", [0.0132, 0.00012], [True] * 2),
        ("oswego", "median river uptake", [21, 56], [False] * 2),
    ],
)
@pytest.mark.slow
def test_the_findings_on_oswego(findings, case, words, expected, holds):
    found = rows(findings, case, words)
    tolerance = {"abs": 1} if "mineralization" in words else {"rel": 0.03}
    assert list(found["computed"]) == pytest.approx(expected, **tolerance)
    assert list(found["note"].str.startswith("holds")) == holds


@pytest.mark.slow
def test_the_findings_on_new_hope_and_table_2(folder, findings):
    table = pd.read_csv(folder / "reference_totals.csv").set_index("flow")
    table = table.query("network == 'new_hope_v2' and run == 'day90' and lake_area == 'channel'")
    uptake = table.filter(regex="_bio|_photo").sum(axis=1)
    for words, column, month in (("lake biomin", "lake_bio", 8), ("river photomin", "river_photo", 2)):
        expected = (100 * table[column] / uptake)[table["month"] == month][["Q98", "Q50", "Q2"]]
        assert_allclose(rows(findings, "new_hope", words)["computed"], expected, atol=1)
    assert findings.loc[("connecticut", "Table 2"), "note"].startswith("cannot be reproduced")
