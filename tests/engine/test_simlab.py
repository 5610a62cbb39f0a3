"""A lakeproc model is an xarray-simlab model."""

import numpy as np
import pytest
import xarray as xr
import xsimlab as xs
from small_models import Decay, one_box

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import mccullough2018

MODEL = one_box(loss=Decay.between("doc", lp.INORGANIC)).model


def setup(model=MODEL, **inputs):
    return xs.create_setup(
        model=model,
        clocks={"time": np.arange(7), "out": [0, 3, 6]},
        master_clock="time",
        input_vars={"lake__area": 1e4, "lake__mean_depth": 5, "doc__initial": 4} | inputs,
        output_vars={"doc__concentration": "out", "loss__flux": "time"},
    )


def test_output_clocks_batches_and_a_store(tmp_path):
    out = setup(loss__rate=("batch", [0.1, 0.5])).xsimlab.run(
        model=MODEL, batch_dim="batch", store=tmp_path / "a.zarr"
    )
    expected = 4 * np.array([[0.9], [0.5]]) ** np.array([0, 3, 6])
    np.testing.assert_allclose(out["doc__concentration"], expected)
    np.testing.assert_allclose(xr.open_zarr(tmp_path / "a.zarr")["doc__concentration"], expected)
    assert out["loss__flux"].attrs["units"] == "g m-2 d-1"


def test_its_driver_refuses_a_negative_rate():
    with pytest.raises(lp.InputError, match="loss__rate is negative"):
        setup(loss__rate=-1).xsimlab.run(model=MODEL)


def test_update_and_drop_give_lakeproc_models():
    assert isinstance(MODEL, xs.Model)
    settled = MODEL.update_processes({"loss": p.Settling})
    assert isinstance(settled, lp.Model)
    assert isinstance(settled["loss"], p.Settling)
    assert setup(settled).xsimlab.run(model=settled)["doc__concentration"][1] == pytest.approx(4 * 0.8**3)
    assert list(settled.drop_processes("loss")) == ["lake", "doc"]


@pytest.mark.parametrize("method", ["euler", "ssprk3"])
def test_a_preset_runs_under_its_driver(method):
    sim = mccullough2018.example()
    sim = sim.with_forcing(sim.forcing.sel(time="2001-06"))
    out, result = sim.to_xsimlab(method).xsimlab.run(model=sim.model), sim.run(method)
    for theirs, ours in [
        ("doc__total", "doc"),
        ("oxygen__concentration", "oxygen"),
        ("exudation__flux", "exudation"),
    ]:
        np.testing.assert_allclose(out[theirs][:-1], result[ours], rtol=1e-11)


def test_hooks_see_each_step_and_can_stop_the_run():
    seen = []

    @xs.runtime_hook("finalize_step")
    def watch(model, context, state):
        seen.append(state["doc", "concentration"])
        return xs.RuntimeSignal.BREAK if context["step"] == 1 else None

    result = one_box(4, loss=Decay.between("doc", lp.INORGANIC)).run(hooks=[watch])
    assert seen == pytest.approx([3.6, 3.24])
    np.testing.assert_allclose(result["doc"], [4, 3.6, np.nan, np.nan])


@xs.process
class Heater:
    """Warms the lake by its own darkness."""

    gain = xs.variable(default=1.0)
    doc = xs.global_ref("doc")
    temperature = xs.variable(intent="out", global_name="temperature", attrs={"units": "degF"})

    def run_step(self):
        self.temperature = 50 + self.gain * self.doc


def test_plain_processes_mix_in():
    sim = one_box(2, loss=p.Mineralization.between("doc", lp.INORGANIC), warmth=p.Q10Response, heater=Heater)
    sim = sim.set(heater__gain=9, loss__rate=0.1)  # 86 degF, which is 30 degC, on the first day
    with pytest.warns(lp.LakeprocWarning, match="'heater' cannot be traced"):
        result = sim.run()
    assert result["heater__temperature"][0] == pytest.approx(86)
    assert result["doc"][1] == pytest.approx(4 * (1 - 0.2))
    with pytest.raises(lp.ModelError, match="heater"):
        sim.run(engine="compiled")


def test_the_processes_of_one_model_make_another():
    again = lp.Model({key: type(process) for key, process in MODEL.items()})
    assert again.structure.entries == MODEL.structure.entries


def test_a_unit_in_a_plain_setup_is_refused_by_name():
    with pytest.raises(lp.InputError, match=r"lake__area is '1 ha'.*lp\.Simulation"):
        setup(lake__area="1 ha").xsimlab.run(model=MODEL)
