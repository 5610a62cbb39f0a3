"""The figures of docs/methane.md, and the files that they come from."""

import gzip
import hashlib
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc.presets import _downloads, column
from lakeproc.presets.column import falling_creek

PER_GRAM = np.array([1, 1000 / 12.011])  # mg/L of oxygen and µmol/L of methane


@pytest.fixture(scope="module")
def folder(data):
    if not (data / "falling_creek").is_dir():
        pytest.skip("needs the files of Falling Creek Reservoir")
    return data / "falling_creek"


@pytest.fixture(scope="module")
def sim(folder):
    return falling_creek.simulation(folder)


@pytest.fixture(scope="module")
def result(sim):
    return sim.run()


def content(folder, name):
    path = folder / name
    return path.read_bytes() if path.exists() else gzip.decompress((folder / f"{name}.gz").read_bytes())


def table(folder, name):
    return pd.read_csv(next(folder.glob(f"{name}.csv*")), parse_dates=[0], index_col=0)


def test_missing_files_name_the_remedy(tmp_path):
    for place in (tmp_path, tmp_path / "absent"):
        with pytest.raises(lp.InputError, match="`lakeproc fetch falling_creek`"):
            falling_creek.simulation(place)


def test_a_file_without_samples_gives_a_warning(folder, tmp_path):
    for path in folder.iterdir():
        if not path.name.startswith("gases"):
            shutil.copy(path, tmp_path)
    table(folder, "gases").assign(CAR_ch4=np.nan).to_csv(tmp_path / "gases.csv")
    with pytest.warns(lp.LakeprocWarning, match=r"gases\.csv has no samples of methane.*'CAR_ch4'"):
        sim = falling_creek.simulation(tmp_path)
    assert sim.observations["methane"].isnull().all()


def test_the_hashes_are_those_of_the_files(folder):
    pinned = {each.name: each.sha256 for each in _downloads.downloads("falling_creek") if each.sha256}
    assert len(pinned) == 4
    assert pinned == {name: hashlib.sha256(content(folder, name)).hexdigest() for name in pinned}


@pytest.mark.slow
def test_the_files_as_they_are_fetched_give_the_same_run(folder, result, tmp_path):
    for each in _downloads.downloads("falling_creek"):
        if each.name.endswith(".csv") or (folder / each.name).exists():
            (tmp_path / each.name).write_bytes(content(folder, each.name))
    table(folder, "gases")[["Depth", "CAR_pCO2", "CAR_ch4"]].to_csv(tmp_path / "gases.csv")
    if not (tmp_path / "hypsography.nml").exists():
        shape = pd.read_csv(next(folder.glob("hypsography.csv*")))[::-1]
        heights, areas = (", ".join(map(str, each)) for each in (506.983 - shape["depth"], shape["area"]))
        (tmp_path / "hypsography.nml").write_text(f"&morphometry\n H = {heights}\n A = {areas}\n/\n")
    fetched = falling_creek.simulation(tmp_path).run()
    assert_allclose(fetched["methane"], result["methane"], rtol=1e-5, atol=1e-8)


@pytest.mark.slow
def test_the_errors_are_those_of_the_manual(sim, result):
    scores = lp.score(result, sim.observations, climatology=falling_creek.TRAINING)
    assert scores["n"].tolist() == [1092, 484]
    assert_allclose(scores["rmse"] * PER_GRAM, [1.87, 48.8], rtol=0.005)
    assert_allclose(scores["climatology_rmse"] * PER_GRAM, [3.20, 19.6], rtol=0.005)
    assert_allclose(scores["skill"], [0.65, -5.2], rtol=0.01)
    since = lp.score(result, sim.observations.sel(time=slice("2015-07", None)))
    assert_allclose(since["rmse"] * PER_GRAM, [1.88, 33.5], rtol=0.005)


@pytest.mark.slow
def test_methane_is_scored_as_by_hand(folder, result):
    samples = table(folder, "gases").loc["2018":].dropna(subset="CAR_ch4")
    modelled = [
        np.interp(depth, result["depth"], result["methane"].sel(time=day)) * PER_GRAM[1]
        for day, depth in samples["Depth"].items()
    ]
    assert_allclose(np.sqrt(((modelled - samples["CAR_ch4"]) ** 2).mean()), 48.8, rtol=0.005)


@pytest.mark.slow
def test_the_lake_gets_its_share_of_what_the_pump_gave(folder, sim, result):
    pump = table(folder, "inflow_oxygenation").loc["2013-05-16":"2019-12-06"]
    grams = (pump["FLOW"] * 86400 * pump["OXY_oxy"] * 0.031998).sum()
    received = (result["oxygenation"] * result["lake__area"]).sum()
    assert_allclose(received, sim.parameters["oxygenation__efficiency"] * grams, rtol=1e-6)
    assert not result["oxygenation"].sel(depth=slice(0, 6)).any()
    for budget in column.report(sim)["Budgets (g m-2 yr-1)"].loc["residual"]:
        assert abs(budget) < 1e-9


@pytest.mark.slow
def test_the_fit_gives_the_stored_rates_without_the_later_samples(sim, result):
    seen = sim.observations.sel(time=falling_creek.TRAINING)
    fit = falling_creek.calibrate(sim, observations=seen)
    assert_allclose(lp.score(fit.simulation.run(), seen)["rmse"] * PER_GRAM, [1.72, 9.1], rtol=0.01)
    xr.testing.assert_allclose(fit.simulation.run()["oxygen"], result["oxygen"], atol=0.2)
