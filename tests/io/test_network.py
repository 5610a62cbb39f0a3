import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p

TEXT = """ID,Downstream ID,Length (km),flow [L/s],lake,lake_area (ha)
4,99,4,500,,
1,3,2,100,,
3,5,0.5,350,Mill,10
5,4,1.5,350,Mill,30
2,3,3,200,,
6,,1,0,,
"""
IDS = [1, 2, 3, 4, 5, 6]


@pytest.fixture
def read(tmp_path):
    def read(old="", new="", **options):
        (tmp_path / "net.csv").write_text(TEXT.replace(old, new))
        return lp.read_network(tmp_path / "net.csv", **options)

    return read


def test_plain_table_is_sorted_converted_and_filled(read):
    network = read()
    place = network.get_index("reach").get_indexer(network.downstream.values)
    assert ((place > np.arange(6)) | (place < 0)).all()
    assert set(network.reach.values[place < 0]) == {4, 6}
    network = network.sel(reach=IDS)
    assert_allclose(network.length, [2000, 3000, 500, 4000, 1500, 1000])
    assert_allclose(network.mean_velocity, 0.3 * np.array([0.1, 0.2, 0, 0.5, 0, 0]) ** 0.08)
    assert_allclose(network.lake_volume, 0.533 * 4e5**1.204 * np.array([0, 0, 0.25, 0, 0.75, 0]))
    assert list(network.stream_order) == [1, 1, 2, 2, 2, 1]
    assert list(network.lake) == ["", "", "Mill", "", "Mill", ""]
    assert [note.split(": ")[0] for note in network.stand_ins.split("; ")] == ["lake_volume", "mean_velocity"]


def test_arguments_and_tables_replace_stand_ins(read):
    network = read(velocity="50 cm/s", lake_depth="2 m")
    assert network.mean_velocity.sel(reach=1) == 0.5
    assert_allclose(network.lake_volume.sel(reach=3), 2e5)
    volumes = pd.DataFrame({"lake": ["Mill"], "lake_volume (m3)": [800]})
    speeds = pd.DataFrame({"id": [1, 2, 4, 6], "speed (ft/s)": 1})
    network = read(join=[volumes, speeds])
    assert_allclose(network.lake_volume.sel(reach=[3, 5]), [200, 600])
    assert_allclose(network.mean_velocity.sel(reach=4), 0.3048)
    assert network.stand_ins == ""


def test_own_headers_text_ids_and_flow_from_runoff():
    table = pd.DataFrame({"code": ["02", "01"], "to": [None, "02"], "L": 1, "catchment_area (km2)": [3, 2]})
    options = {"columns": {"id": "code", "downstream": "to", "length": "L"}, "units": {"length": "km"}}
    network = lp.read_network(table, runoff="86.4 mm/day", **options)
    assert list(network.reach) == ["01", "02"]
    assert_allclose(network.mean_discharge, [2, 5])
    with pytest.raises(lp.InputError, match="has no flow"):
        lp.read_network(table, **options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4,99", "4,3", "cycle: .*3 -> 5"),
        ("2,3,3", "1,3,3", "line 6.*'1' is a repeated id"),
        ("2,3,3", ",3,3", "line 6.*no id"),
        (" (km)", "", "'Length' has no unit"),
        ("(km)", "(kg)", "Length"),
        ("2,100", "2,-9998", "line 3.*below 0"),
        ("2,100", "2,", "reach 1 has no flow"),
        ("2,100", "0,100", "reach 1 has no length"),
        ("Mill,10", "Mill,", "reach 3 is a lake of unknown size"),
        ("lake,", "reach,", "both 'ID' and 'reach'"),
        ("Downstream ID", "to (m)", "no column 'downstream'"),
    ],
)
def test_faulty_network_is_refused(read, old, new, message):
    with pytest.raises(lp.LakeprocError, match=message):
        read(old, new)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"velocity": 0.3}, "needs a unit"),
        ({"lake_depth": "-1 m"}, "above 0"),
        ({"units": {"lenght": "km"}}, "Did you mean 'length'"),
        ({"units": {"length": "m"}}, "but `units` says"),
    ],
)
def test_faulty_argument_is_refused(read, options, message):
    with pytest.raises(lp.LakeprocError, match=message):
        read(**options)


def test_misspelt_column_is_reported(read):
    with pytest.warns(lp.LakeprocWarning, match="wetlnd"):
        read(join=pd.DataFrame({"id": IDS, "temp (degC)": 4, "wetlnd": 0.1}))


def test_joins_match_by_id_and_month(read):
    ids = np.array([7, *IDS[::-1]])
    flows = pd.DataFrame({"id": ids * 1.0, "Q98": ids, "q2": ids * 10, "wetland (%)": ids})
    rows = [(each, month, 273.15 + each + month) for each in IDS for month in range(12, 0, -1)]
    heat = pd.DataFrame(rows, columns=["id", "month", "temperature (K)"])
    network = read(join=[flows, heat], units={"flow": "m3/s"})
    assert network.outflow_discharge.dims == ("flow", "reach")
    assert_allclose(network.outflow_discharge.sel(flow="Q2"), network.reach * 10)
    assert_allclose(network.wetland_share, network.reach / 100)
    assert_allclose(network.temperature, network.month + network.reach)
    assert network.mean_velocity.sel(reach=6) > 0
    with pytest.raises(lp.InputError, match="no row for reach 1 in month 12"):
        read(join=heat[1:])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"id": IDS[1:], "wetland": 0.1}, "no row for reach 1"),
        ({"id": [*IDS, 2], "wetland": 0.1}, "'2' is repeated"),
        ({"id": IDS, "wetland": 12}, "percent"),
        ({"id": IDS, "Q50": 1}, "no unit"),
        ({"id": IDS, "Q50 (m3/s)": [1, None, 1, 1, 1, 1]}, "no Q50 for reach 2"),
        ({"id": IDS, "temp (degC)": 290}, "no water temperature"),
        ({"id": IDS, "month": 0, "temp (degC)": 9}, "no month"),
        ({"id": IDS, "lake_area (ha)": 1}, "has as river"),
    ],
)
def test_faulty_join_is_refused(read, table, message):
    with pytest.raises(lp.LakeprocError, match=message):
        read(join=pd.DataFrame(table))


def test_the_result_runs_and_conserves_a_tracer(read):
    network = read(join=pd.DataFrame({"id": IDS, "Q50 (m3/s)": [1, 2, 3, 5, 4, 0], "width (m)": 3}))
    model = lp.Model(
        {
            "river": p.RiverNetwork,
            "doc": lp.Pool.of("carbon"),
            "load": p.StreamLoad.between(lp.CATCHMENT, "doc"),
            "outflow": p.Outflow.between("doc", lp.OUTFLOW),
        }
    )
    result = lp.Simulation(model, network).set(velocity="1 m/s", load__concentration="2 mg/L").steady_state()
    assert_allclose(result["doc__inflow"].sel(reach=4), 2 * 4 * 86400)


def test_connecticut_quantiles_join_to_a_chain_of_their_ids(data):
    path = data / "maavara2023" / "connecticut_flow_duration.csv.gz"
    flows = pd.read_csv(path)[::-1]
    ids = flows["NHDPlusID"]
    chain = pd.DataFrame({"id": ids, "downstream": ids.shift(-1), "length (m)": 100})
    network = lp.read_network(chain, join=path, units={"flow": "m3/s"})
    assert list(network.flow) == ["Q98", "Q90", "Q75", "Q50", "Q25", "Q10", "Q2"]
    assert_allclose(network.outflow_discharge.T, flows.loc[:, "Q98":"Q2"])
    assert_allclose(network.mean_discharge, flows["Qmean"])


def test_missing_extra_is_named(tmp_path, monkeypatch):
    (tmp_path / "net.gpkg").touch()
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(lp.LakeprocError, match=r"lakeproc\[gis\]"):
        lp.read_network(tmp_path / "net.gpkg")


def test_headers_in_capitals_or_wide_brackets(tmp_path):
    (path := tmp_path / "reaches.csv").write_text(
        "ID,DOWNSTREAM,LENGTH (KM),FLOW（M3/S）\n1,2,1.5,2\n2,0,3,4\n", "utf-8"
    )
    network = lp.read_network(path)
    assert (network["length"].values.tolist(), network["mean_discharge"].values.tolist()) == (
        [1500, 3000],
        [2, 4],
    )


def test_a_row_of_units_and_an_encoding(tmp_path):
    text = "id,downstream,length,flow,lake_area,lake\n-,-,[km],L/s,ha,\n1,2,1.5,200,,\n2,,0.5,300,4,Ільмень\n"
    (path := tmp_path / "a.csv").write_text(text, "cp1251")
    network = lp.read_network(path, encoding="cp1251")
    assert_allclose(
        [network.length, network.mean_discharge, network.lake_area], [[1500, 500], [0.2, 0.3], [0, 4e4]]
    )
    assert network.lake.values.tolist() == ["", "Ільмень"]
    path.write_text(text.replace("length", "length (m)"), "utf-8")
    with pytest.raises(lp.UnitError, match="row below"):
        lp.read_network(path)
