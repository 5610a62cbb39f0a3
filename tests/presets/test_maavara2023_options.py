"""The preset's arguments, stand-ins and command, on networks that need no files."""

import sys

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from small_models import assert_same

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.cli import main
from lakeproc.presets import maavara2023
from lakeproc.presets.maavara2023 import simulation, synthetic_network

SMALL = synthetic_network(12, seed=1)
AUGUST = {"flows": "Q50", "months": 8}
LOADS = pd.DataFrame(
    {"month": [2, 2, 8, 8], "specific_discharge": [0.001, 0.1] * 2, "slope": 10, "intercept": [1, 2, 3, 4]}
)


def stand_ins(result):
    return {entry.partition(":")[0] for entry in result.attrs["stand_ins"].split("; ")}


def test_the_example_is_labelled_synthetic_and_lists_its_stand_ins():
    result = maavara2023.example().steady_state()
    assert result["doc"].dims == ("flow", "month", "reach")
    assert list(result["flow"]) == ["Q98", "Q90", "Q75", "Q50", "Q25", "Q10", "Q2"]
    assert list(result["month"]) == list(range(1, 13))
    assert result.attrs["network"] == "synthetic"
    assert {"network", "flows", "load", "temperature", "photomineralization scale"} < stand_ins(result)


@pytest.mark.parametrize("reaches", [1, 2, 3, 4, 500])
def test_a_synthetic_network_is_one_tree_with_strahler_orders(reaches):
    network = synthetic_network(reaches)
    xr.testing.assert_identical(network, synthetic_network(reaches))
    table = network.to_dataframe()
    assert len(table) == reaches
    assert list(table.index[~table["downstream"].isin(table.index)]) == [1]
    for reach, row in table.iterrows():
        above = table[table["downstream"] == reach]
        orders = sorted(above["stream_order"]) or [1]
        assert row["stream_order"] == orders[-1] + (orders.count(orders[-1]) > 1)
        assert row["mean_discharge"] > above["mean_discharge"].sum()


@pytest.mark.filterwarnings("ignore:.*(still filling|implausible)")
@pytest.mark.slow
def test_the_engines_agree():
    assert SMALL["is_lake"].any()
    sim = simulation(SMALL, protocol="day90", **AUGUST).add(uptake=p.UptakeMetrics)
    assert_same(*(sim.run(step="15 day", engine=engine) for engine in ("compiled", "xsimlab")), 1e-9)
    steady = simulation(SMALL, flows=["Q98", "Q2"], months=8)
    both = [steady.steady_state(engine=engine) for engine in ("compiled", "xsimlab")]
    assert_same(*(each.drop_vars("recovery_time") for each in both), 1e-10)
    # On numbers, the slopes behind the recovery time are finite differences.
    assert_same(*(each[["recovery_time"]] for each in both), 1e-6)


def test_a_users_quantiles_replace_the_ratios():
    flows = SMALL["mean_discharge"] * xr.DataArray([0.130, 4.322], {"flow": ["low", "high"]})
    result = simulation(SMALL.assign(outflow_discharge=flows.assign_attrs(units="m3/s"))).steady_state()
    assert result["doc"].dims == ("flow", "month", "reach")
    assert_allclose(result["doc"], simulation(SMALL, flows=["Q98", "Q2"]).steady_state()["doc"], rtol=1e-12)
    assert "flows" not in stand_ins(result)


def test_every_stand_in_can_be_replaced():
    ones = xr.ones_like(SMALL["length"])
    network = SMALL.assign(
        temperature=(xr.DataArray([-1, 20], {"month": [2, 8]}) * ones).assign_attrs(units="degC"),
        wetland_share=(0.1 * ones).assign_attrs(units="1"),
        width=(3 * ones).assign_attrs(units="m"),
    ).drop_attrs(deep=False)
    own = {f"photomineralization__{name}": 0.01 for name in ("p1", "p2", "h1", "h2")} | {
        "flow_ratio": xr.DataArray([0.5, 0.6], {"flow": ["low", "high"]}),
        "velocity": "0.2 m/s",
        "river_production__gross_production": 1,
    }
    sim = simulation(network, loads=LOADS, parameters=own)
    result = sim.steady_state()
    assert result.attrs["stand_ins"] == ""
    assert sim.parameters["photomineralization__scale"] == 1
    assert result["doc"].dims == ("flow", "month", "reach")
    assert_allclose(result["river__area"][0, 0], 3 * SMALL["length"])
    # 0.018 m3/s/km2 times each ratio lies either side of 0.01, where the bins meet.
    assert_allclose(result["load__concentration"].isel(reach=0), [[2, 4], [3, 5]])
    uptake = result["biomineralization"] + result["photomineralization"]
    assert (uptake.sel(month=2) == 0).all()
    assert (uptake.sel(month=8) > 0).all()


def test_fitted_loads_are_taken_as_they_come():
    samples = pd.DataFrame(
        [(site, q, 2 + 30 * site, site) for site in (0, 0.1) for q in range(1, 7)],
        columns=["site", "specific_discharge", "doc", "wetland_share"],
    )
    loads = maavara2023.fit_loads(samples, discharge_unit="mm/day", by_month=False)
    assert_allclose(simulation(SMALL, loads=loads, **AUGUST).steady_state()["load__concentration"], 3.2)


def test_photomineralization_untuned():
    tuned, plain = (simulation(SMALL, photo_scale=s, flows="Q50", months=2).steady_state() for s in (None, 1))
    name = "photomineralization__rate_constant"
    assert_allclose(tuned[name] / plain[name], 7.1, rtol=0.005)
    assert stand_ins(tuned) - stand_ins(plain) == {"photomineralization scale"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lake_area": "maped"}, "Did you mean 'mapped'"),
        ({"protocol": "day99"}, "Did you mean 'day90'"),
        ({"flows": "Q51"}, "no flow 'Q51'"),
        ({"months": [0]}, "no month 0"),
        ({"months": [8, 8]}, "only once"),
        ({"months": []}, "at least one"),
        ({"loads": LOADS, "months": 3}, "no month 3 in load__slopes"),
        ({"loads": LOADS.drop(columns="slope")}, "no 'slope'"),
        ({"loads": LOADS.drop(columns="month")}, "row 2, repeats"),
        ({"loads": LOADS[1:]}, "missing.*month=2"),
        ({"network": LOADS}, "not a DataFrame"),
        ({"flows": "Q50", "parameters": {"flow_ratio": 1}}, "no dimension `flow`"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(lp.InputError, match=message):
        simulation(**{"network": SMALL} | options)


def test_reproduce_names_the_files_that_it_lacks(tmp_path):
    with pytest.raises(lp.InputError, match="oswego_v2_flowlines"):
        maavara2023.reproduce(tmp_path)


@pytest.mark.filterwarnings("ignore:.*(still filling|implausible)")
def test_the_report_of_day_90_closes_with_storage():
    budget, shares = maavara2023.report(simulation(SMALL, protocol="day90", **AUGUST)).values()
    assert budget.to_numpy() @ [1, 1, -1, -1, -1, -1] == pytest.approx(0, abs=1e-8 * budget["load"].item())
    assert shares.sum(axis=1).item() == pytest.approx(100)


def command(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["lakeproc", "run", "maavara2023", *map(str, arguments)])
    with pytest.raises(SystemExit, match=r"^0$"):
        main()
    return capsys.readouterr().out


def test_the_command_needs_no_files(monkeypatch, capsys):
    printed = command(monkeypatch, capsys)
    assert all(words in printed for words in ("synthetic", "the authors' values", "Q98", "withdrawn"))


def test_the_command_takes_a_network(monkeypatch, capsys, tmp_path):
    (tmp_path / "river.csv").write_text("id,downstream,length (km),flow (m3/s)\n1,2,3,1\n2,,4,2\n")
    printed = command(monkeypatch, capsys, "--network", tmp_path / "river.csv")
    load = next(line for line in printed.splitlines() if line.startswith("Q50")).split()[2]
    assert float(load) == pytest.approx(2 * 0.626 * 86.4 * (2.58 + 20.5 * 0.04), abs=0.01)
    assert "synthetic" not in printed
    assert printed.count("Q2 ") == 2
