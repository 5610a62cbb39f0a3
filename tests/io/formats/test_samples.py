"""Real files of each format. The figures are those recorded with the files, in the files' own units."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc.core.units import convert

SERIES = {
    "Sparkling.daily.wtr": (200, "2009-05-02 10:00", "2009-11-17 10:00"),
    "mendota.doobs": (5833, "2009-07-23", "2009-07-27 01:16"),
    "LakeEnsemblR_meteo_standard.csv": (731, "1979-01-01", "1980-12-31"),
    "LakeEnsemblR_wtemp_profile_standard.csv": (3783, "2004-01-05", "2004-11-07"),
    "nldas_driver.csv": (728, "1979-01-04", "1980-12-31"),
    "inflow1.csv": (595, "2013-05-16", "2014-12-31"),
    "lake.csv": (273, "2015-01-02", "2015-10-01"),
    "RDB1Example.txt": (31, "2012-09-01", "2012-10-01"),
    "ntl1_v9_1.csv": (1069, "1981-04-23", "2001-11-14"),
}


@pytest.fixture(scope="module")
def sample(data):
    return {name: lp.read(data / "formats" / name) for name in [*SERIES, "Sparkling.bth"]}


@pytest.mark.parametrize("file", SERIES)
def test_rows_and_times(sample, file):
    rows, first, last = SERIES[file]
    times = sample[file].indexes["time"]
    assert (sample[file].attrs["rows"], times[0], times[-1]) == (
        rows,
        pd.Timestamp(first),
        pd.Timestamp(last),
    )
    assert all(each.attrs["units"] and each.attrs["source_column"] for each in sample[file].values())


@pytest.mark.parametrize(
    ("file", "name", "depth", "mean", "unit", "count"),
    [
        ("Sparkling.bth", "area", None, 336179.053, "m2", 20),
        ("Sparkling.daily.wtr", "temperature", 0, 15.990621, "degC", None),
        ("Sparkling.daily.wtr", "temperature", 18, 6.022483, "degC", None),
        ("mendota.doobs", "oxygen", 0.5, 13.800165, "mg/L", 5822),
        ("LakeEnsemblR_meteo_standard.csv", "air_temperature", None, 8.288889, "degC", 731),
        ("LakeEnsemblR_meteo_standard.csv", "precipitation", None, 4.685526, "mm/day", 731),
        ("LakeEnsemblR_wtemp_profile_standard.csv", "temperature", None, 10.904077, "degC", 3783),
        ("LakeEnsemblR_wtemp_profile_standard.csv", "temperature", 0.9, 11.94148, "degC", 291),
        ("nldas_driver.csv", "air_temperature", None, 2.700467, "degC", 728),
        ("nldas_driver.csv", "rain", None, 0.001763, "m/day", 728),
        ("inflow1.csv", "discharge", None, 0.039275, "m3/s", 595),
        ("inflow1.csv", "inflow_doc_labile", None, 14.595603, "mmol C/m3", 595),
        ("inflow1.csv", "inflow_doc_recalcitrant", None, 197.040633, "mmol C/m3", 595),
        ("lake.csv", "volume", None, 493125721.906, "m3", 273),
        ("lake.csv", "temperature", None, 12.446807, "degC", 273),
        ("RDB1Example.txt", "discharge", None, 383.774194, "ft3/s", 31),
        ("ntl1_v9_1.csv", "doc", None, 4.115426, "mg/L", 752),
        ("ntl1_v9_1.csv", "dic", None, 12.333081, "mg/L", 753),
    ],
)
def test_means(sample, file, name, depth, mean, unit, count):
    values = sample[file][name] if depth is None else sample[file][name].sel(depth=depth)
    assert round(float(values.mean()), 3 if mean > 1e5 else 6) == mean
    assert values.attrs["units"] == unit
    assert count in (None, int(values.count()))


def test_bathymetry(sample):
    area = sample["Sparkling.bth"]["area"]
    assert (area.sel(depth=0), area.sel(depth=19)) == (583054, 0)
    assert float(area.integrate("depth")) == pytest.approx(6432054.06, abs=0.005)


def test_inflow_doc_is_both_pools_by_mass(sample):
    doc = sample["inflow1.csv"]["inflow_doc"]
    expected = (14.595603 + 197.040633) * 12.011e-3
    assert convert(float(doc.mean()), doc.attrs["units"], "g C/m3") == pytest.approx(expected, rel=1e-3)
    assert "PHY_cyano" in sample["inflow1.csv"].attrs["left_out"]


def test_evaporation_is_a_loss_per_area_and_overflow_is_outflow(sample):
    day = sample["lake.csv"].sel(time="2015-01-04")
    assert float(day["evaporation"]) == pytest.approx(14995.295936 / 39581169.519968)
    assert float(day["outflow_discharge"]) == 41652.746370


def test_flags_and_replicates(data, sample):
    gauge, lake = sample["RDB1Example.txt"], sample["ntl1_v9_1.csv"]
    assert (gauge.attrs["site"], gauge["discharge"].attrs["flags"]) == ("02177000", "A: 30, P: 1")
    assert len(np.unique(lake["time"])) == 243
    doc = lp.read(data / "formats" / "ntl1_v9_1.csv", where={"flagdoc": ""}, columns=["doc"])["doc"]
    assert (int(doc.count()), round(float(doc.mean()), 6)) == (717, 4.075216)


@pytest.mark.parametrize("file", [*SERIES, "Sparkling.bth"])
def test_a_european_spreadsheet_changes_nothing(data, sample, tmp_path, file):
    text = (data / "formats" / file).read_text().replace("\t", ";").replace(",", ";").replace(".", ",")
    (tmp_path / file).write_text(text, encoding="utf-16")
    xr.testing.assert_equal(lp.read(tmp_path / file), sample[file])
