"""The commands on a water column: from the weather, from profiles, and from saved files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_models import Decay

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.cli import files
from lakeproc.io.physics import glm

AREAS = "Depth (m),Area (m2)\n0,500000\n7.5,300000\n15,0\n"
KNOWN = ["--set", "latitude=46", "--set", "secchi_depth=3 m", "--set", "total_phosphorus=30 ug/L"]


def written(path, text):
    path.write_text(text)
    return path


def test_a_columns_profiles_are_filled_in_depth_beside_its_hypsography(tmp_path):
    rows = ["2021-06-01,0,20", "2021-06-01,15,5", "2021-06-03,0,22", "2021-06-03,5,12", "2021-06-03,15,8"]
    casts = written(tmp_path / "casts.csv", "\n".join(["date,depth (m),water temperature (degC)", *rows]))
    forcing = files.prepare([written(tmp_path / "areas.csv", AREAS), casts], None, is_column=True)
    np.testing.assert_allclose(
        forcing["temperature"].sel(depth=[5, 7.5]), [[15, 12.5], [13.5, 11.75], [12, 11]]
    )
    assert forcing["area"].to_series().dropna().to_dict() == {0: 5e5, 7.5: 3e5, 15: 0}
    assert forcing["depth"].attrs["units"] == "m"


@pytest.mark.slow
def test_one_command_goes_from_the_weather_to_a_report(lakeproc, data, tmp_path):
    try:
        glm.find_glm()
    except lp.LakeprocError:
        pytest.skip("needs GLM, from the extra `physics` or on the path")
    weather = pd.read_csv(data / "ntl" / "sparkling" / "weather.csv.gz", index_col="time")
    weather.loc["2010-01-01":"2010-12-31"].to_csv(tmp_path / "weather.csv")
    given = [
        "--forcing",
        tmp_path / "weather.csv",
        "--forcing",
        written(tmp_path / "areas.csv", AREAS),
        *KNOWN,
    ]
    assert lakeproc("report", "column", *given, "--out", tmp_path / "lake.html")[0] == 0
    text = (tmp_path / "lake.html").read_text(encoding="utf-8")
    assert "<li>temperature and ice: from the weather" in text
    assert "Not shown" not in text
    assert lakeproc("run", "column", *given, "--out", tmp_path / "lake.nc")[0] == 0
    august = lp.load(tmp_path / "lake.nc")["oxygen"].sel(time="2010-08-15")
    assert august[0] > 7  # near saturation
    assert august[-1] < 2  # a stratified lake with this much phosphorus uses up its deep oxygen


@pytest.mark.slow
def test_a_saved_column_is_run_described_and_reported(lakeproc, tmp_path):
    pools = {"lake": p.WaterColumn, "mixing": p.EddyDiffusion, "doc": lp.Pool.of("carbon")}
    model = lp.Model(pools | {"decay": Decay.between("doc", lp.INORGANIC)})
    areas = xr.DataArray([1e4, 0], {"depth": [0, 4]}, attrs={"units": "m2"})
    values = {"lake__hypsography": areas, "diffusivity": 1, "doc__initial": 3}
    lp.save(
        lp.Simulation(model, pd.date_range("2001-01-01", periods=10), values), study := tmp_path / "study.nc"
    )
    own = ["--processes", written(tmp_path / "own.py", "from small_models import Decay")]
    assert "lake__spacing" in lakeproc("describe", study, *own)[1].out
    assert "Budget of carbon" in lakeproc("run", study, *own, "--out", tmp_path / "result.nc")[1].out
    np.testing.assert_allclose(lp.load(tmp_path / "result.nc")["doc"][-1], 3 * np.exp(-0.9), rtol=0.06)
    assert lakeproc("report", study, *own, "--out", tmp_path / "study.html")[0] == 0
    assert "Not shown" not in (tmp_path / "study.html").read_text(encoding="utf-8")
