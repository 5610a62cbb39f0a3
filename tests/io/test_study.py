"""A whole simulation is saved, and gives the same run after loading.

The tests name an engine, because "auto" may start to compile between two runs, which changes the last digit.
"""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc.simulation import OPTIONS

FIXTURES = Path(__file__).parents[1] / "fixtures"
OWN = runpy.run_path(str(FIXTURES / "own_study.py"))
SIM, Bleaching = OWN["simulation"], OWN["Bleaching"]


def again(sim, folder, processes=(Bleaching,)):
    lp.save(sim, folder / "study.nc", overwrite=True)
    return lp.load(folder / "study.nc", processes)


def edited(folder, old, new):
    (folder / "edited.py").write_text((FIXTURES / "own_study.py").read_text().replace(old, new))
    return runpy.run_path(str(folder / "edited.py"))


def test_format_2_still_opens_and_runs():
    result = lp.load(FIXTURES / "format2.nc", [Bleaching]).run(engine="xsimlab")
    # Euler's steps leave 0.9 and then 0.8 of the pool, so 0.72 in two days.
    np.testing.assert_allclose(result["doc"][::2], 10 * 0.72 ** np.arange(10), rtol=1e-13)
    xr.testing.assert_identical(result, SIM.run(engine="xsimlab"))


@pytest.mark.slow
def test_options_and_ensembles_are_kept(tmp_path):
    values = {**OWN["values"], "loss__rate": [0.1, 0.2], "doc__initial": ["1 mg/L", "2 mg/L", "3 mg/L"]}
    options = {"spin_up": 1, "tolerance": 1e-5, "step": "6 h", "attrs": {"notes": ("a", {"b": None})}}
    sim = lp.Simulation(SIM.model, OWN["forcing"], values, **options)
    loaded = again(sim, tmp_path)
    assert all(getattr(loaded, name) == getattr(sim, name) for name in OPTIONS)
    xr.testing.assert_identical(loaded.run(engine="compiled"), sim.run(engine="compiled"))


def test_the_time_zone_is_kept(tmp_path):
    dates = pd.date_range("2020-01-01", periods=3, freq="h", tz="America/Chicago")
    sim = lp.Simulation(SIM.model, dates, {**OWN["values"], "warmth": 2})
    assert again(sim, tmp_path).run()["time"].attrs["timezone"] == "UTC-06:00"


def test_a_table_of_observations_is_kept(tmp_path):
    table = pd.DataFrame(
        {
            "time": pd.date_range("2020-11-01", periods=3, freq="h", tz="America/Chicago"),
            "layer": pd.Categorical(["b", "a", "b"]),
            "note": ["é", None, ""],
            "count": pd.array([1, None, 3], "Int64"),
            "doc": [1.5, np.nan, 0.1],
        }
    ).set_index(["time", "layer"])
    loaded = again(lp.Simulation(SIM.model, observations=table), tmp_path)
    pd.testing.assert_frame_equal(loaded.observations, table)


@pytest.mark.slow
@pytest.mark.parametrize("name", lp.presets.__all__)
def test_each_preset_runs_bit_for_bit(name, tmp_path):
    sim = getattr(lp.presets, name).example()
    solve = lp.Simulation.run if "time" in sim.forcing.dims or sim.duration else lp.Simulation.steady_state
    xr.testing.assert_identical(*(solve(each, engine="compiled") for each in (again(sim, tmp_path, ()), sim)))


@pytest.mark.slow
def test_a_papers_flows_still_need_not_balance(data, tmp_path):
    sim = lp.presets.mccullough2018.simulation("trout", data / "mccullough2018")
    loaded = again(sim, tmp_path)
    xr.testing.assert_identical(loaded.observations, sim.observations)
    xr.testing.assert_identical(loaded.run(engine="compiled"), sim.run(engine="compiled"))  # with no warning


@pytest.mark.parametrize(
    ("old", "new"),
    [("self.rate *", "1.000001 * self.rate *"), ('day", 0.1', 'day", 0.2'), ("1/day", "1/year")],
)
def test_a_changed_class_is_refused(old, new, tmp_path):
    with pytest.raises(lp.InputError, match="Bleaching .* is not the class"):
        lp.load(FIXTURES / "format2.nc", [edited(tmp_path, old, new)["Bleaching"]])


@pytest.mark.filterwarnings("ignore:.*trace")
def test_a_changed_law_that_cannot_be_traced_is_noticed(tmp_path):
    one, same, other = (
        edited(tmp_path, "* self.warmth *", f"* (1 if self.warmth > {limit} else 0) *") for limit in (1, 1, 3)
    )
    again(one["simulation"], tmp_path, [same["Bleaching"]])
    with pytest.warns(lp.LakeprocWarning, match="may not be the class"):
        lp.load(tmp_path / "study.nc", [other["Bleaching"]])


def test_refusals(tmp_path):
    with pytest.raises(lp.InputError, match=r"processes=\[Bleaching\]"):
        lp.load(FIXTURES / "format2.nc")
    with pytest.raises(lp.InputError, match="cannot hold a simulation"):
        lp.save(SIM, tmp_path / "study.csv")
    with pytest.raises(lp.InputError, match="cannot be saved"):
        again(lp.Simulation(SIM.model, attrs={"how": print}), tmp_path)


def test_a_result_records_its_forcing():
    def digest(sim):
        return sim.run().attrs["forcing_digest"]

    forcing = OWN["forcing"]
    assert digest(SIM) == digest(SIM.set(loss__rate=0.05).with_forcing(forcing.copy()))
    changed = [SIM, SIM.with_forcing(forcing + 0.01), SIM.with_forcing(forcing.shift(1, "D"))]
    assert len(set(map(digest, changed))) == 3


def test_forcing_as_dates_or_a_table():
    dates = pd.date_range("2020-06-01", periods=3)
    sim = lp.Simulation(SIM.model, dates, {**OWN["values"], "warmth": 2}, method="euler")
    np.testing.assert_allclose(sim.run()["doc"], [10, 8, 6.4])
    table = pd.DataFrame({"time": dates, "warmth": 100})
    table.attrs["units"] = {"warmth": "percent"}
    np.testing.assert_allclose(sim.with_forcing(table).run()["doc"], [10, 9, 8.1])
    with pytest.raises(lp.InputError, match="dates as its index"):
        sim.with_forcing(table.drop(columns="time"))
