"""Swapping to and from a column, joining columns to other lakes, and saving them."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_models import Areal, Decay, by_layer, one_box, two_layers

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import delany2023, hanson2004, hanson2014, mccullough2018

CONE = xr.DataArray([1e4, 0], {"depth": [0, 4]}, attrs={"units": "m2"})  # cells of 7, 5, 3 and 1 × 1250 m3
LOSS = Decay.between("doc", lp.INORGANIC)


def profile(values, unit="g/m3"):
    return xr.DataArray(values, {"depth": [0.5, 1.5, 2.5, 3.5]}, attrs={"units": unit})


def cone(count=2, **processes):
    sim = one_box(count, **processes).swap(lake=p.WaterColumn)
    return sim.set(lake__hypsography=CONE, diffusivity=0, doc__initial=profile([8, 6, 4, 2]))


@pytest.fixture(scope="module")
def warm():
    """A column to which the swap has brought SurfaceMixing."""
    return one_box(2, warmth=p.ThetaResponse).set(temperature=10).swap(lake=p.WaterColumn)


def test_a_mixed_lake_becomes_a_cylinder():
    sim = one_box(2).swap(lake=p.WaterColumn)
    assert list(sim.model) == ["lake", "doc", "eddy_diffusion"]
    np.testing.assert_allclose(sim.set(diffusivity=1).run()["lake__volume"][0], [2e4] * 5)


def test_values_by_layer_become_steps_that_follow_the_thermocline():
    sim = two_layers([2, 3, 0, 0], loss=LOSS).set(
        doc__initial=by_layer(10, 5), loss__rate=by_layer(0.5, 0.1, "1/day")
    )
    doc = sim.swap(lake=p.WaterColumn).set(diffusivity=0).run("euler")["doc"].values
    np.testing.assert_allclose(doc[0], [10, 10, 5, 5, 5])
    kept = [[0.5, 0.5, 0.9, 0.9, 0.9], [0.5, 0.5, 0.5, 0.9, 0.9], [0.5] * 5]
    np.testing.assert_allclose(doc[1:] / doc[:-1], kept)


def test_profiles_become_means_by_volume():
    sim = cone(mud=lp.SedimentPool.of("carbon")).set(mud__initial=profile([1, 2, 3, 6], "g/m2"))
    mixed = sim.swap(lake=p.MixedLake).parameters
    assert mixed["doc__initial"] == pytest.approx((56 + 30 + 12 + 2) / 16)
    assert (mixed["mud__initial"], mixed["lake__area"], mixed["lake__mean_depth"]) == pytest.approx(
        (3, 1e4, 2)
    )
    with pytest.raises(lp.InputError, match="with_forcing.thermocline_depth"):
        sim.swap(lake=p.TwoLayerLake)
    layered = sim.with_forcing(thermocline_depth="2 m").swap(lake=p.TwoLayerLake).run()
    np.testing.assert_allclose(layered["doc"][0], [(56 + 30) / 12, (12 + 2) / 4])


@pytest.mark.parametrize(
    "change",
    [
        lambda sim: sim.set(diffusivity=1),
        lambda sim: sim.with_forcing(diffusivity="1 m2/day"),
        lambda sim: sim.with_forcing(sim.forcing.assign(diffusivity=("time", [1, 2], {"units": "m2/day"}))),
        lambda sim: sim.add(diffusivity=p.ConstantDiffusivity),
        lambda sim: sim.add(constant=p.ConstantDiffusivity),
        lambda sim: sim.swap(diffusivity=p.ConstantDiffusivity),
        lambda sim: sim.add(loss=LOSS).drop("loss").set(diffusivity=1),
        lambda sim: pickle.loads(pickle.dumps(sim)).set(diffusivity=1),
        lambda sim: sim.swap(lake=p.MixedLake),
        lambda sim: sim.set(diffusivity=1).swap(lake=p.MixedLake).swap(lake=p.WaterColumn),
    ],
)
def test_the_diffusivity_that_a_column_brings_gives_way(warm, change):
    assert "SurfaceMixing" in repr(warm.model)
    changed = change(warm.set(wind_speed=3))
    assert "SurfaceMixing" not in repr(changed.model)
    np.testing.assert_allclose(changed.run()["doc"], 4)


def test_it_keeps_its_parameters_while_it_stays_and_says_what_it_lacks(warm):
    sim = warm.set(diffusivity__factor=2).add(loss=LOSS)
    assert sim.parameters["diffusivity__factor"] == 2
    with pytest.raises(lp.InputError, match="wind_speed.*came with the column"):
        sim.run()


def river(sim):
    flows = {"load": p.StreamLoad.between(lp.CATCHMENT, "doc"), "out": p.Outflow.between("doc", lp.OUTFLOW)}
    return sim.add(**flows).set(discharge=100, load__concentration=1)


def test_a_column_feeds_a_lake_and_is_fed_by_one():
    column, box = river(cone()).set(lake__outlet_depth=2.5), river(one_box(2))
    for upper, lower in ((column, box), (box, column)):  # 4 g/m3 leave each
        exported, loaded = lp.budget(upper.run()), lp.budget(lower.fed_by(upper).run())
        areas = [each.run()["lake__area"][0].item() for each in (upper, lower)]
        assert loaded["load"] * areas[1] == pytest.approx(float(exported["export"]) * areas[0])
        assert float(exported["export"]) * areas[0] / 365 == pytest.approx(400, rel=0.02)


@pytest.mark.parametrize("suffix", [".nc", pytest.param(".zarr", marks=pytest.mark.slow)])
def test_a_saved_column_runs_and_goes_on_as_the_original(tmp_path, suffix):
    sim = cone(4, loss=LOSS, load=Areal.between(lp.CATCHMENT, "doc"))
    sim = sim.set(diffusivity=profile([1, 0.1, 0.5, 2], "m2/day"), loss__rate=[0.01, 0.02])
    first = sim.with_forcing(sim.forcing.isel(time=slice(2))).run("euler")
    lp.save(first, path := tmp_path / f"result{suffix}")
    xr.testing.assert_identical(loaded := lp.load(path), first)
    lp.save(sim.continued_from(loaded), path := tmp_path / f"sim{suffix}")
    later = lp.load(path, processes=[Decay, Areal]).run("euler")
    xr.testing.assert_allclose(later["doc"], sim.run("euler")["doc"][2:], rtol=1e-13)


def test_what_a_loaded_column_brought_still_gives_way(warm, tmp_path):
    lp.save(warm, tmp_path / "sim.nc")
    assert "diffusivity" not in lp.load(tmp_path / "sim.nc").set(diffusivity=1).model


def test_other_programs_see_depth_as_a_vertical_axis(tmp_path):
    result = cone().run()
    lp.save(result, tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc") as plain:
        wanted = {"standard_name": "depth", "axis": "Z", "positive": "down", "units": "m"}
        assert plain["depth"].attrs.items() >= wanted.items()
        assert plain["doc"].dims == ("time", "depth")
    lp.save(result, tmp_path / "result.csv")
    table = pd.read_csv(tmp_path / "result.csv")[:4]
    np.testing.assert_allclose(table[["depth (m)", "doc (g m-3)"]], [[0.5, 8], [1.5, 6], [2.5, 4], [3.5, 2]])


@pytest.mark.slow
def test_a_column_streams_to_a_store(tmp_path):
    sim = cone(4, loss=LOSS).set(diffusivity=0.3, loss__rate=[0.01, 0.02, 0.03])
    stored, result = sim.run(store=tmp_path / "runs.zarr"), sim.run()
    for each in (stored, lp.load(tmp_path / "runs.zarr")):
        xr.testing.assert_allclose(each.drop_vars("failed").compute(), result)
        xr.testing.assert_allclose(
            lp.budget(each, by="depth").compute(), lp.budget(result, by="depth"), atol=1e-9
        )
        xr.testing.assert_allclose(sim.continued_from(each).run(), sim.continued_from(result).run())


@pytest.mark.slow
@pytest.mark.parametrize("mixing", [{}, {"entrainment": p.EddyDiffusion}])
def test_delany2023_becomes_a_column(mixing):
    layered = delany2023.example()
    column = layered.swap(lake=p.WaterColumn, **mixing)
    profiles = xr.DataArray([20, 8], {"depth": [0, 25]}).expand_dims(time=column.forcing["time"])
    warmed = column.with_forcing(temperature=profiles.assign_attrs(units="degC"))
    np.testing.assert_allclose(warmed.forcing["temperature"], profiles)
    for sim in (column, column.set(diffusivity=1)):
        result = sim.run()
        table, budget = delany2023.annual_budget(result), lp.budget(result)
        assert table["load"].mean() == pytest.approx(delany2023.annual_budget(layered.run())["load"].mean())
        assert abs(budget["residual"]) < 1e-10 * budget["production"]
    with pytest.raises(lp.InputError, match="a column has cells"):
        delany2023.anoxia(result)
    assert (
        column.swap(lake=p.TwoLayerLake).model.structure.entries.keys()
        == layered.model.structure.entries.keys()
    )


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore:.*is not meant for the cells of 'lake'"
)  # the load does not depend on those
@pytest.mark.parametrize("preset", [hanson2004, hanson2014, mccullough2018])
def test_the_other_lakes_become_columns_with_the_same_load(preset):
    sim = preset.example()
    sim.spin_up = 0
    result = sim.swap(lake=p.WaterColumn).set(diffusivity=100).run()
    budget = lp.budget(result)
    assert float(budget["load"]) == pytest.approx(float(lp.budget(sim.run())["load"]))
    assert abs(budget["residual"]) < 1e-10 * budget["load"]
