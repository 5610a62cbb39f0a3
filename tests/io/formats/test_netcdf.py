import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import lakeproc as lp
from lakeproc.presets import delany2023

NAN, FILL = np.nan, 9.969209968386869e36
TOPS = ([2, 4, 9, 10], [1, 3, 5, 7, 8.5, 9], [4, 6, 8])


def write_output(path, hours=(24, 48, 72)):
    """Water that cools by a degree for each metre below a sinking surface."""
    heights, celsius = np.full((2, 3, 8, 1, 1), FILL)
    for row, tops in enumerate(TOPS):
        middles = (np.array([0, *tops[:-1]]) + tops) / 2
        heights[row, : len(tops), 0, 0], celsius[row, : len(tops), 0, 0] = tops, 20 - (tops[-1] - middles)
    heights[2, 3], celsius[2, 3] = 8.5, 40  # what a layer that has gone may leave behind
    layered = ("time", "z", "lat", "lon")
    variables = {
        "NS": ("time", np.int32([len(tops) for tops in TOPS])),
        "z": (layered, heights),
        "temp": (layered, celsius),
        "OGM_doc": (layered, np.full_like(heights, 20)),
        "OGM_docr": (layered, np.full_like(heights, 300)),
        "hice": ("time", [0.2, 0, 0]),
        "hwice": ("time", [0.1, 0.1, 0]),
        "solar": ("time", [0.0, 0, 0]),
        **{name: ("time", [1.0, 2, 3]) for name in ("tot_inflow_vol", "tot_outflow_vol", "overflow_vol")},
    }
    time = ("time", np.float32(hours), {"units": "hours since 2020-06-01 00:00:00"})
    xr.Dataset(variables, {"time": time}).to_netcdf(path, engine="scipy")
    return path


def test_moving_layers_give_the_profile_below_the_surface(tmp_path):
    output = lp.read(write_output(tmp_path / "output.nc"))
    depth = np.arange(21) / 2
    assert_array_equal(output["depth"], depth)
    assert_array_equal(output["time"], pd.date_range("2020-06-02", periods=3))
    for profile, tops in zip(output["temperature"], TOPS, strict=True):
        between_middles = np.clip(depth, (tops[-1] - tops[-2]) / 2, tops[-1] - tops[0] / 2)
        assert_allclose(profile, np.where(depth <= tops[-1], 20 - between_middles, NAN))
    assert_array_equal(output["doc"].sel(depth=3), 320)
    assert_array_equal([output["ice"], output["outflow_discharge"]], [[1, 1, 0], [2, 4, 6]])
    assert output.attrs["left_out"] == "solar"


def test_daily_totals_are_left_out_of_other_steps(tmp_path):
    output = lp.read(write_output(tmp_path / "output.nc", hours=(12, 24, 36)))
    assert "discharge" not in output
    assert "tot_inflow_vol" in output.attrs["left_out"]


def test_a_cut_file_is_refused(tmp_path):
    path = write_output(tmp_path / "output.nc")
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(lp.InputError, match="Cannot read .*output.nc"):
        lp.read(path)


@pytest.fixture(params=["scipy", "h5netcdf"])
def cf(tmp_path, request):
    water = {"standard_name": "sea_water_temperature", "units": "degrees_Celsius"}
    data = xr.Dataset(
        {
            "T": (("level", "t"), [[6, NAN], [12.5, 11]], water),
            "pr": (("t", "lat"), [[1e-5, 2e-5], [FILL, 0]], {"standard_name": "precipitation_flux"}),
            "DOC": ("t", [4.0, 500], {"units": "g m-3", "valid_max": 100.0}),
            "mystery": ("t", [1.0, 2]),
        },
        {
            "t": ("t", [1.5, 0.5], {"units": "days since 2020-01-01"}),
            "level": ("level", [-800.0, 0], {"units": "cm", "positive": "up", "standard_name": "depth"}),
            "lat": np.float32([46.1, 46.2]),
        },
    )
    data["pr"].attrs["units"] = "kg m-2 s-1"
    packed = {"T": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -77}}
    data.to_netcdf(tmp_path / "a.nc", engine=request.param, encoding=packed)
    return tmp_path / "a.nc"


def test_cf_names_units_and_fill_values(cf):
    data = lp.read(cf, where={"lat": 46.1}, timezone="America/Chicago")
    assert_array_equal(data["time"], pd.date_range("2020-01-01 06:00", periods=2))
    assert_array_equal(data["depth"], [0, 8])
    assert_array_equal(data["temperature"], [[11, NAN], [12.5, 6]])
    assert_array_equal([data["precipitation"], data["doc"]], [[NAN, 1e-5], [NAN, 4]])
    assert [each.attrs["units"] for each in data.values()] == ["degC", "mm/s", "g m-3"]
    assert (data["temperature"].attrs["source_column"], data.attrs["left_out"]) == ("T", "mystery")


def test_the_user_names_what_the_file_does_not(cf):
    data = lp.read(cf, columns={"secchi_depth": "mystery"}, units={"mystery": "m"}, missing=2)
    assert_array_equal(data["secchi_depth"], [NAN, 1])
    with pytest.raises(lp.UnitError, match="mystery.*units="):
        lp.read(cf, columns=["mystery"])


@pytest.mark.filterwarnings("ignore::DeprecationWarning:glmpy")
@pytest.mark.slow
def test_a_glm_run_drives_the_two_layer_model(tmp_path):
    glm = pytest.importorskip("glmpy.simulation", reason="needs glm-py, which runs GLM")
    run = glm.GLMSim.from_example_sim("sparkling_lake")
    run.sim_dir_path = str(tmp_path)
    for name, value in {"timefmt": 3, "start": "1981-01-01 00:00:00", "num_days": 364}.items():
        run.set_param_value("glm", "time", name, value)
    # As shipped, the example never freezes.
    for name, value in {"dt_iceon_avg": 0.02, "min_ice_thickness": 0.001}.items():
        run.set_param_value("glm", "snowice", name, value)
    run.run(quiet=True)
    folder = tmp_path / "sparkling_lake"

    output, summary = lp.read(folder / "output/output.nc"), lp.read(folder / "output/lake.csv")
    area = lp.read(folder / "glm3.nml")["area"]
    # GLM's own summary checks the times, the ice, the flows and the basin.
    for name in ("time", "ice", "outflow_discharge", "water_level"):
        assert_allclose(output[name].astype(float), summary[name].astype(float), rtol=0, atol=1e-5)
    assert_allclose(output["temperature"].sel(depth=0), summary["temperature"], atol=1e-5)
    assert float(area.integrate("depth")) == pytest.approx(float(summary["volume"][0]), rel=1e-3)

    layers = lp.layers_from_profiles(output["temperature"], area, min_temperature="3 degC", one_season=True)
    weather = lp.read(folder / "bcs/nldas_driver.csv", columns=["shortwave", "wind_speed"])
    forcing = lp.prepare(layers, output[["ice", "discharge", "outflow_discharge"]], weather)
    given = {"total_phosphorus": "10 ug/L", "inflow_doc": "3 mg/L", "doc_recalcitrant__initial": "3 mg/L"}
    result = delany2023.simulation(forcing=forcing, parameters={"lake__hypsography": area, **given}).run()

    assert 3 < forcing["thermocline_depth"].sel(time="1981-07-15") < 12
    assert_array_equal(forcing["ice"].sel(time=["1981-02-01", "1981-07-15"]), [1, 0])
    oxygen = result["oxygen"].sel(layer="hypolimnion")
    assert oxygen.sel(time="1981-02-01").isnull()
    assert 0 <= oxygen.sel(time="1981-08-31") < oxygen.sel(time="1981-06-15")
    budget = lp.budget(result)
    assert budget["production"] > 0
    assert abs(budget["residual"]) < 1e-10 * budget["production"]
