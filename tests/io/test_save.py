import csv
import errno
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_models import Decay, SecondOrder, one_box

import lakeproc as lp
from lakeproc.engine.execution.store import Store
from lakeproc.io.results import atomic, cf, spreadsheet
from lakeproc.presets import delany2023, hanson2014, maavara2023

FIXTURES = Path(__file__).parents[1] / "fixtures"
BOTH = pytest.mark.parametrize("suffix", [".nc", ".zarr"])


def decay():
    return one_box(loss=Decay.between("doc", lp.INORGANIC))


def few(result):
    """What a budget needs, and the variables with awkward units."""
    awkward = [name for name in result if " C" in result[name].units or "O2" in result[name].units][:3]
    return result[list(dict.fromkeys(result.attrs["budget_of_carbon"].split() + awkward))]


@pytest.fixture(scope="module")
def results():
    layered = delany2023.example()
    layered = layered.with_forcing(layered.forcing.isel(time=slice(125, 145)))
    network = maavara2023.synthetic_network(120)
    snapshot = maavara2023.simulation(network, protocol="day90", flows="Q50", months=8)
    with pytest.warns(lp.LakeprocWarning):
        snapshot = snapshot.set(lake_volume="1e9 m3").run(step="10 day")
    processes = {"loss": [Decay, SecondOrder]}
    return {
        "mixed": decay().run(),
        "elapsed": decay().with_forcing(xr.Dataset(coords={"time": [0, 0.5, 2]})).run(),
        "layered ensemble": few(layered.set(production__slope=[0.02, 0.01, 0.03]).run()),
        "steady": few(hanson2014.simulation().steady_state()),
        "network": few(maavara2023.simulation(network, flows=["Q50", "Q2"], months=[2, 8]).steady_state()),
        "snapshot": few(snapshot),
        "sweep": lp.sweep(decay(), {"doc__initial": [1, 2]}, {"as is": {}, "Vänern": {}}, processes),
    }


@pytest.fixture
def result(results):
    return results["mixed"]


@BOTH
@pytest.mark.parametrize(
    "kind", ["mixed", "elapsed", "layered ensemble", "steady", "network", "snapshot", "sweep"]
)
def test_a_result_and_its_budget_come_back(results, kind, suffix, tmp_path):
    result, before = results[kind], results[kind].copy(deep=True)
    lp.save(result, tmp_path / f"a{suffix}")
    loaded = lp.load(tmp_path / f"a{suffix}")
    xr.testing.assert_identical(result, before)
    assert not any(each.encoding for each in result.variables.values())
    xr.testing.assert_identical(loaded, before)
    assert all(loaded[name].dtype == each.dtype for name, each in before.variables.items())
    xr.testing.assert_identical(lp.budget(loaded), lp.budget(before))
    assert [each.name for each in tmp_path.iterdir()] == [f"a{suffix}"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", ["layered ensemble", "network", "elapsed"])
def test_netcdf_passes_the_cf_checker(results, kind, tmp_path):
    cf_checks = pytest.importorskip("compliance_checker.cf.cf")
    from compliance_checker.suite import CheckSuite

    lp.save(results[kind], tmp_path / "a.nc")
    suite = CheckSuite()
    suite.checkers = {"cf": cf_checks.CF1_11Check}
    with suite.load_local_dataset(str(tmp_path / "a.nc")) as dataset:
        groups, crashes = suite.run_all(dataset, ["cf"])["cf"]
    assert not crashes
    assert len(groups) > 10
    assert [(each.name, each.msgs) for each in groups if each.weight > 1 and len(set(each.value)) > 1] == []


@pytest.mark.parametrize(
    ("ours", "factor", "base"),
    [
        ("g C/m3", 1e-3, "kg m-3"),
        ("g O2/g C", 1, "1"),
        ("m/year", 1 / 365, "m day-1"),
        ("µeq/L", 1e-3, "mol m-3"),
        ("cfs", 0.3048**3, "m3 s-1"),
        ("1/ha", 1e-4, "m-2"),
        ("°C", 274.15, "K"),
    ],
)
def test_udunits_reads_the_same_size(ours, factor, base):
    assert pytest.importorskip("cf_units").Unit(cf.udunits(ours)).convert(1.0, base) == pytest.approx(factor)


@BOTH
def test_awkward_names_labels_and_attributes(suffix, tmp_path):
    attrs = {"flag": True, "none": None, "a b": {"c": [1]}, "empty": "", "title": "Mjøsa", "n": 2**40}
    dataset = xr.Dataset(
        {"../a b": (("my case", "time"), np.eye(2), {"scale_factor": 2}), "ok": ("time", [True, False])},
        {
            "my case": np.array([1, "b"], object),
            "time": pd.to_datetime(["2001-01-01 00:00:00.5", "2031-01-01 00:00:01.0"]),
            "id": ("time", [55000900000001, 3]),
        },
        attrs,
    )
    lp.save(dataset, tmp_path / f"a{suffix}")
    xr.testing.assert_identical(lp.load(tmp_path / f"a{suffix}"), dataset)
    with pytest.raises(lp.InputError, match="is a object. Make it text"):
        lp.save(dataset.assign_attrs(odd=object()), tmp_path / f"b{suffix}")


@BOTH
def test_files_of_format_1_keep_their_numbers(suffix):
    """Ten daily steps of decay from 4 g/m3, in a lake 5 m deep."""
    loaded, rates = lp.load(FIXTURES / f"format1{suffix}"), np.array([0.2, 0.1])
    np.testing.assert_allclose(loaded["doc"], 4 * (1 - rates) ** np.arange(10)[:, None])
    np.testing.assert_allclose(lp.budget(loaded)["mineralization"], 20 * (1 - (1 - rates) ** 10) * 36.5)
    assert list(loaded["case"].values) == ["fast", "slow"]
    assert json.loads(loaded.attrs["parameters"])["lake__area"] == {"units": "m2", "value": 20000}
    assert json.loads(loaded.attrs["model"])["loss"]["source"] == "doc"
    assert loaded.attrs["method"] == "euler"


def contents(folder):
    return {each: each.is_file() and each.read_bytes() for each in folder.rglob("*")}


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".csv"])
def test_nothing_is_replaced_unasked_or_by_half(result, suffix, tmp_path):
    path = tmp_path / f"a{suffix}"
    lp.save(result[["doc"]], path)
    before = contents(tmp_path)
    with pytest.raises(lp.InputError, match="overwrite=True"):
        lp.save(result, path)

    def full(block):
        raise OSError(errno.ENOSPC, "No space left on device")

    failing = result["doc"].chunk().data.map_blocks(full, meta=np.array([]))
    with pytest.raises(lp.InputError, match="No space left"):
        lp.save(xr.Dataset({"doc": ("time", failing)}), path, overwrite=True)
    assert contents(tmp_path) == before
    lp.save(result[["loss"]], path, overwrite=True)
    assert contents(tmp_path) != before
    assert list(tmp_path.iterdir()) == [path]


def test_netcdf_outlives_a_disk_that_refuses(result, tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(lp.InputError, match="Cannot write"):
            lp.save(result, tmp_path / "a.nc")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())


@BOTH
def test_a_large_result_stays_lazy(result, suffix, tmp_path, monkeypatch):
    for module in ("save", "load"):
        monkeypatch.setattr(f"lakeproc.io.results.{module}.IN_MEMORY", 0)
    lp.save(result.chunk(time=(2, 5, 3)), tmp_path / f"a{suffix}")
    loaded = lp.load(tmp_path / f"a{suffix}")
    assert loaded["doc"].chunks
    xr.testing.assert_identical(loaded, result)


def test_a_folder_is_put_back_where_it_cannot_be_swapped(result, tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "_exchanged", lambda *paths: False)
    for name in ("loss", "doc"):
        lp.save(result[[name]], tmp_path / "a.zarr", overwrite=True)
    before, rename = contents(tmp_path), Path.rename

    def interrupted(self, target):
        if self.name == "new":
            raise KeyboardInterrupt
        return rename(self, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        lp.save(result[["loss"]], tmp_path / "a.zarr", overwrite=True)
    assert contents(tmp_path) == before
    assert list(lp.load(tmp_path / "a.zarr")) == ["doc"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.xlsx", ".nc, .zarr or .csv"), ("no/a.nc", "no folder"), ("mine.zarr", "never replaced")],
)
def test_bad_destinations(result, name, message, tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    with pytest.raises(lp.InputError, match=message):
        lp.save(result, tmp_path / name, overwrite=True)


def test_csv_has_a_row_for_each_time_layer_and_member(results, tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheet, "CELLS_AT_ONCE", 1500)
    result = results["layered ensemble"]
    lp.save(result, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv", parse_dates=["time"])
    expected = result["doc_labile"].to_series().sort_index()
    found = table.set_index(expected.index.names)["doc_labile (g m-3)"].sort_index()
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    labels = ["=1+1", "+2 °C", "-1", "@A1", " =1", "\t1", "a;=1"]
    lp.save(xr.Dataset({"=x": ("case", [-1.5] * 7)}, {"case": labels}), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file, quoting=csv.QUOTE_NONNUMERIC))
    assert rows == [["case", "'=x"], *([f"'{each}", -1.5] for each in labels[:-1]), ["a;=1", -1.5]]


def test_a_store_loads_only_once_it_is_finished(tmp_path, monkeypatch):
    sim, path = decay().set(loss__rate=[0, 0.1]), tmp_path / "runs"
    with monkeypatch.context() as patch:
        patch.setattr(Store, "finish", lambda *args: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            sim.run(store=path)
    with pytest.raises(lp.InputError, match="unfinished. Make the same call again"):
        lp.load(path)
    stored = sim.run(store=path)
    assert stored.attrs["lakeproc_format"] == 1
    xr.testing.assert_identical(lp.load(path), stored)
    for name in ("a.nc", "a.zarr"):
        lp.save(stored, tmp_path / name)
        xr.testing.assert_identical(lp.load(tmp_path / name), stored)


def test_foreign_newer_and_damaged_netcdf(tmp_path):
    path = tmp_path / "a.nc"

    def refused(message):
        with pytest.raises(lp.InputError, match=message):
            lp.load(path)

    refused("no file")
    path.write_text("time,doc")
    refused("lp.read")
    xr.Dataset({"a": 1}).to_netcdf(path, engine="h5netcdf")
    refused("lp.read")
    path.write_bytes((FIXTURES / "format1.nc").read_bytes()[:5000])
    refused("damaged")
    shutil.copy(FIXTURES / "format1.nc", path)
    with h5py.File(path, "r+") as file:
        file.attrs["lakeproc_format"] = 3
    refused("version 3.*Upgrade")


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        (".zattrs", {"lakeproc_format": 3}, "version 3.*Upgrade"),
        (".zattrs", {"lakeproc_format": None}, "lp.read"),
        (".zattrs", {"lakeproc_manifest": "[]"}, "damaged"),
        ("doc/.zarray", {"filters": [{"id": "pickle"}]}, "could run code"),
        ("doc/.zarray", {"chunks": [5, 2]}, "lacks 1 of its 2 chunks"),
    ],
)
def test_foreign_newer_and_damaged_zarr(file, change, message, tmp_path):
    path = shutil.copytree(FIXTURES / "format1.zarr", tmp_path / "a.zarr")
    (path / file).write_text(json.dumps(json.loads((path / file).read_text()) | change))
    with pytest.raises(lp.InputError, match=message):
        lp.load(path)
