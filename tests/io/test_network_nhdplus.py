import struct

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp

IDS = 15000500000000.0 + np.arange(1, 6)
# 1 splits into 2 (main) and 3 (minor). Both enter the lake 4, which ends at the coastline 5.
HR = {
    "NHDFlowline": {
        "NHDPlusID": IDS,
        "LengthKM": [1.0, 2, 3, 4, 5],
        "FType": [460, 460, 460, 558, 566],
        "WBArea_Permanent_Identifier": [None, None, None, "{A}", None],
    },
    "NHDPlusFlowlineVAA": {
        "NHDPlusID": IDS,
        "HydroSeq": [50.0, 40, 30, 20, 10],
        "DnHydroSeq": [40.0, 20, 20, 10, 0],
        "DivDASqKm": [1.0, 2, 1, 4, 0],
    },
    "NHDPlusEROMMA": {
        "NHDPlusID": IDS[::-1],
        "QEMA": [0.0, 40, -9998, 20, 10],
        "VEMA": [0, -9998, 2.0, 1, 1],
    },
    "NHDWaterbody": {"Permanent_Identifier": ["{A}"], "FType": [390], "AreaSqKm": [0.5]},
}
V2 = {
    "comid": [1, 2, 3],
    "hydroseq": [3, 2, 1],
    "dnhydroseq": [2, 1, 0],
    "lengthkm": 1,
    "qe_ma": 1,
    "ve_ma": [-9998, -9998, 1],
    "wbareacomi": [-9998, 7, 8],
    "wbareatype": [" ", "Reservoir", "StreamRiver"],
    "totma": -9999,
    "surfarea": -9998,
}


def write_hr(path):
    if path.suffix:
        raw = pytest.importorskip("pyogrio.raw")
    else:
        path.mkdir()
    for layer, columns in HR.items():
        frame = pd.DataFrame(columns)
        if not path.suffix:
            frame.to_csv(path / f"{layer}.csv", index=False)
            continue
        shapes, options = None, {}
        if layer == "NHDFlowline":
            lines = [struct.pack("<BIIBII6d", 1, 1005, 1, 1, 1002, 2, i, 7, 0, i + 1, 8, 0) for i in range(5)]
            shapes = np.array(lines, object)
            options = {"geometry_type": "MultiLineString Z", "crs": "EPSG:4269"}
        fields = [frame[name].to_numpy("int32" if name == "FType" else None) for name in frame]
        driver = "GPKG" if path.suffix == ".gpkg" else "OpenFileGDB"
        raw.write(str(path), shapes, fields, list(frame), layer=layer, driver=driver, **options)


@pytest.mark.parametrize("name", ["hr.gdb", "hr.gpkg", "folder"])
def test_hr_with_its_flow_table(tmp_path, name):
    write_hr(tmp_path / name)
    network = lp.read_network(tmp_path / name)
    assert network.reach.dtype == np.int64
    assert list(network.reach) == list(IDS[:4])
    assert list(network.downstream) == [IDS[1], IDS[3], IDS[3], 0]
    assert_allclose(network.mean_discharge, [10 * 0.3048**3, 20 * 0.3048**3, 0.0126, 40 * 0.3048**3])
    assert_allclose(network.mean_velocity, [0.3048, 0.3048, 0.6096, 0])
    assert_allclose(network.lake_volume, [0, 0, 0, 0.533 * 5e5**1.204])
    assert "drainage area, in 1 of 4" in network.stand_ins
    if "." in name:
        ends = [network[end] for end in ("x", "y", "x_end", "y_end")]
        assert_allclose(ends, [[0, 1, 2, 3], [7] * 4, [1, 2, 3, 4], [8] * 4], atol=1e-6)


def test_missing_tables_are_reported(tmp_path):
    write_hr(folder := tmp_path / "hr")
    with pytest.raises(lp.InputError, match="VAA"):
        lp.read_network([folder / "NHDFlowline.csv"])
    with pytest.warns(lp.LakeprocWarning, match="read as a river"):
        lp.read_network([folder / "NHDFlowline.csv", folder / "NHDPlusFlowlineVAA.csv"])
    assert lp.read_network(folder / "NHDFlowline.csv").is_lake.sum() == 1


def test_v2_lake_without_size_takes_its_waterbody_or_becomes_river():
    body = pd.DataFrame({"COMID": [7], "FTYPE": "Reservoir", "AREASQKM": 0.1, "MeanDUsed": 2})
    network = lp.read_network([pd.DataFrame(V2), body])
    assert_allclose(network.lake_volume, [0, 2e5, 0])
    assert_allclose(network.mean_velocity, [0.3 * 0.3048**0.24, 0, 0.3048])
    with pytest.warns(lp.LakeprocWarning, match="reach 2 is a lake of unknown size"):
        assert not lp.read_network(pd.DataFrame(V2)).is_lake.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"comid": [1, 2, 2]}, "'2' is a repeated id"),
        ({"hydroseq": [3, 3, 1]}, "'3' is repeated"),
        ({"dnhydroseq": [2, 3, 0]}, "cycle: 1 -> 2 -> 1"),
    ],
)
def test_faulty_topology_is_refused(change, message):
    with pytest.raises(lp.InputError, match=message):
        lp.read_network(pd.DataFrame(V2 | change))


def test_damaged_files_are_refused(tmp_path):
    (tmp_path / "cut.csv").write_text(pd.DataFrame(V2).to_csv(index=False)[:-15])
    with pytest.raises(lp.InputError, match="line 4"):
        lp.read_network(tmp_path / "cut.csv")
    pytest.importorskip("pyogrio")
    (tmp_path / "cut.gpkg").write_text("nothing")
    with pytest.raises(lp.InputError, match="Cannot read"):
        lp.read_network(tmp_path / "cut.gpkg")


def upstream_flow(network):
    flow = network.mean_discharge.to_series()
    return flow.groupby(network.downstream.values).sum().reindex(flow.index, fill_value=0).to_numpy()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("new_hope_v2", [746, 105, 55, 37, 15]),
        ("oswego_v2", [6295, 1136, 270, 25, 340]),
        ("new_hope_hr", [2691, 570, 473, 83]),
    ],
)
def test_counts_of_real_networks(data, name, expected):
    network = lp.read_network(data / "maavara2023" / f"{name}_flowlines.csv")
    flow, lakes = network.mean_discharge.values, network.is_lake.values
    losing = upstream_flow(network) > flow * (1 + 1e-9)
    counts = [len(flow), lakes.sum(), len(set(network.lake.values[lakes])), (flow == 0).sum(), losing.sum()]
    assert counts[: len(expected)] == expected
    assert not any(values.isnull().any() for values in network.values())
    assert (network.lake_volume * network.lake_area > 0)[lakes & (flow > 0)].all()
    assert (network.mean_velocity > 0)[~lakes & (flow > 0)].all()


def test_new_hope_matches_the_reference_in_each_reach(data):
    reference = pd.read_csv(data / "maavara2023" / "reference_new_hope_q50_aug.csv").dropna()
    network = lp.read_network(data / "maavara2023" / "new_hope_v2_flowlines.csv")
    network = network.sel(reach=reference["COMID"].to_numpy())
    flow = 0.626 * network.mean_discharge
    river = flow * network.length / (network.mean_velocity * 0.626**0.4)
    volume = network.lake_volume.where(network.is_lake, river)
    assert len(reference) == 746 - 37
    assert_allclose(
        [flow, volume, volume / flow / 86400], reference[["q_m3s", "volume_m3", "hrt_d"]].T, rtol=1e-6
    )


def test_geopackage_equals_its_table_and_its_lines_meet(data):
    pytest.importorskip("pyogrio")
    network = lp.read_network(data / "maavara2023" / "new_hope_v2.gpkg")
    table = lp.read_network(data / "maavara2023" / "new_hope_v2_flowlines.csv")
    xr.testing.assert_allclose(network.drop_vars(["x", "y", "x_end", "y_end"]), table)
    inner = network.isel(reach=network.downstream.isin(network.reach))
    below = network.sel(reach=inner.downstream.values)
    assert_allclose([inner.x_end, inner.y_end], [below.x, below.y], atol=1e-6)


def test_folder_of_several_networks_is_refused(data):
    pytest.importorskip("pyogrio")
    with pytest.raises(lp.InputError, match="one network"):
        lp.read_network(data / "maavara2023")


LINES = {
    "COMID": [5, 6],
    "Hydroseq": [2, 1],
    "DnHydroseq": [1, 0],
    "LENGTHKM": [1.0, 2.0],
    "FTYPE": "StreamRiver",
}


@pytest.mark.parametrize(("stated", "area", "expected"), [(8, 4, [2, 6]), (16, 8, [2, 6]), (4.1, 4, [2, 2])])
def test_a_stated_volume_wins_where_residence_times_disagree(stated, area, expected):
    lake = {"WBAREACOMI": 7, "WBAreaType": "LakePond", "SurfArea": [1e4, 3e4]}
    lines = pd.DataFrame(LINES | lake | {"QE_MA": 1 / 0.3048**3, "TOTMA": 2e4 / 86400})
    body = pd.DataFrame(
        {"COMID": [7], "FTYPE": "LakePond", "AREASQKM": area / 100, "LakeVolume": stated * 1e4}
    )
    volume = lp.read_network([lines, body]).lake_volume
    assert_allclose(volume / 1e4, expected)
    assert f"LakeVolume in {0 if stated == 4.1 else 2} reaches" in volume.comment


@pytest.mark.parametrize("name", ["NHDFlowline.shp", ""])
def test_a_shapefile_finds_the_flows_beside_it(tmp_path, name):
    raw = pytest.importorskip("pyogrio.raw")
    lines, flows = (
        pd.DataFrame(LINES),
        pd.DataFrame({"ComID": [6, 5], "Q0001E": [100.0, 10.0], "V0001E": [2.0, 1.0]}),
    )
    shapes = np.array([struct.pack("<BII4d", 1, 2, 2, at, 0, at + 1, 0) for at in range(2)], object)
    for file, table, geometry in (("NHDFlowline.shp", lines, shapes), ("EROM_MA0001.dbf", flows, None)):
        fields = [table[each].to_numpy() for each in table]
        kind = None if geometry is None else "LineString"
        raw.write(
            str(tmp_path / file),
            geometry,
            fields,
            list(table),
            driver="ESRI Shapefile",
            geometry_type=kind,
            crs="EPSG:4269",
        )
    network = lp.read_network(tmp_path / name)
    assert_allclose(
        [network.mean_discharge, network.mean_velocity], [[0.2831685, 2.831685], [0.3048, 0.6096]], 1e-6
    )
    assert_allclose(network.x_end, [1, 2])
