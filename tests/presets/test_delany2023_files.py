"""The files as they are published, and with faults."""

import gzip
import re
import shutil

import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc.presets import delany2023
from lakeproc.presets.delany2023 import files


@pytest.fixture
def unpacked(data, tmp_path):
    def unpack(lake):
        folder = tmp_path / lake
        folder.mkdir()
        for path in (data / "delany2023" / lake).iterdir():
            raw = path.read_bytes()
            (folder / path.name.removesuffix(".gz")).write_bytes(
                gzip.decompress(raw) if path.suffix == ".gz" else raw
            )
        return folder

    return unpack


def surround(path, before, after, header=True):
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:header], *before, *lines[header:], *after]) + "\n")


def uncut(folder):
    """Add what the published files have beyond the paper's needs: other years, variables and lakes."""
    early, late = pd.date_range("1994-06-01", "1994-12-31"), pd.date_range("2015-01-01", "2015-07-01")
    weather = ([f"{day:%F},99,250,3,80,4,0,0" for day in days] for days in (early, late))
    surround(folder / "nldas.csv", *weather)
    layers = (
        [f"{day - pd.Timedelta(hours=6)},NA,NA,NA,4{',NA' * 12}" for day in days] for days in (early, late)
    )
    surround(folder / "layers.txt", *layers, header=False)
    if (path := folder / "wq_data.csv").exists():
        names = ("Dissolved oxygen (DO)", "Dissolved organic carbon", "Total Phosphorous, unfiltered")
        outside = [f'"{day}",2,"{name}",9' for day in ("1981-06-04", "2018-06-04") for name in names]
        surround(path, ['"1981-06-04",2,"pH",7.75', '"2001-06-04",NA,"pH","<7"'], outside)
    else:
        path = folder / "ntl1_chemistry.csv"
        trout = pd.read_csv(path, dtype=str, keep_default_na=False)
        other = trout.assign(lakeid="AL", doc="4.4", totpuf="20")
        pd.concat([other, trout.head(50).assign(sampledate="1986-05-05", doc="9"), trout]).to_csv(
            path, index=False
        )


@pytest.mark.parametrize("lake", ["allequash", "trout"])
@pytest.mark.slow
def test_uncut_files_give_the_same_simulation(data, unpacked, lake):
    folder = unpacked(lake)
    uncut(folder)
    ours, cut = (delany2023.simulation(lake, place) for place in (folder.parent, data / "delany2023"))
    xr.testing.assert_identical(ours.forcing, cut.forcing)
    xr.testing.assert_identical(ours.observations, cut.observations)


@pytest.mark.slow
def test_big_muskellunge_on_stand_in_files(data, tmp_path):
    shutil.copytree(
        data / "delany2023/sparkling", tmp_path / "big_muskellunge", copy_function=shutil.copyfile
    )
    sim = delany2023.simulation("Big Muskellunge", tmp_path)
    flows = pd.read_csv(tmp_path / "big_muskellunge/hydro_inputs.csv.gz", index_col="Date")["Total_Inputs"]
    grams = 1.25 * flows["1995-01-01":"2014-12-31"].mean() * (7 + 2) * 365
    assert lp.budget(sim.run())["load"] == pytest.approx(grams / 636524.674904451)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("layers.txt", r"1999-02-03 .*\n", "", r"layers.txt has no row for 1999-02-04"),
        ("layers.txt", r"1995-01-02 ", "1995-01-01 ", r"layers.txt, line 3.*repeats a day"),
        (
            "layers.txt",
            r"(1995-07-15 [^,]*,[^,]*,[^,]*),[^,]*",
            r"\1,NA",
            r"line 197, column '4'.*needs that",
        ),
        ("nldas.csv", r"(1995-01-02),[^,]*", r"\1,-999", r"nldas.csv, line 3, column 'ShortWave'.*below 0"),
        ("hydro_outputs.csv", r'(2001-05-05".*),.*', r"\1,NA", r"hydro_outputs.csv, line \d+.*missing value"),
        ("wq_data.csv", r"Phosphorous", "Phosphorus", r"wq_data.csv has too little total phosphorus"),
        ("glm.nml", r"H = 312, 320", "H = 320, 312", r"glm.nml.*from the bottom up"),
        ("glm.nml", r"A = 0, ", "A = ", r"glm.nml.*as many areas"),
        ("glm.nml", r"&morphometry", "&shape", r"glm.nml needs a group &morphometry"),
        ("glm.nml", r"(?s)(H = 312).*", r"\1", r"glm.nml needs a group &morphometry"),
    ],
)
def test_a_fault_is_named(unpacked, name, old, new, message):
    path = unpacked("allequash") / name
    path.write_text(re.sub(old, new, path.read_text()))
    with pytest.raises(lp.InputError, match=message):
        delany2023.simulation("allequash", path.parents[1])


def test_a_fault_in_trouts_oxygen_is_named(unpacked):
    path = unpacked("trout") / "oxy_observed.txt"
    path.write_text(path.read_text().replace("\nNA NA", "\nNA -99", 1))
    with pytest.raises(lp.InputError, match="oxy_observed.txt, line 2, visit 2, .*below 0"):
        delany2023.simulation("trout", path.parents[1])


def test_hypsography_runs_down_from_the_surface(tmp_path):
    (tmp_path / "glm.nml").write_text("&morphometry\n H = 310, 316, 320\n A = 5, 60, 100\n/\n")
    assert files.read_hypsography(tmp_path).to_series().to_dict() == {0: 100, 4: 60, 10: 5}


def test_monona_needs_mendotas_folder(unpacked):
    with pytest.raises(lp.InputError, match="no folder for lake 'mendota'"):
        delany2023.simulation("monona", unpacked("monona").parent)


def test_wrong_names_and_an_empty_folder(tmp_path):
    with pytest.raises(lp.InputError, match="Did you mean 'mendota'"):
        delany2023.simulation("mendotta", tmp_path)
    with pytest.raises(lp.InputError, match="Did you mean 'twice_shaded'"):
        delany2023.simulation("mendota", tmp_path, light="twice shade")
    with pytest.raises(lp.InputError, match="Found no folder"):
        delany2023.reproduce(tmp_path)
