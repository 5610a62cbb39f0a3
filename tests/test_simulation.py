import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p

FORCING = xr.Dataset(
    {"temperature": ("time", [10.0, 20.0, 25.0], {"units": "degC"})},
    {"time": pd.date_range("2020-06-01", periods=3)},
)


@lp.process
class Flocculation(lp.Flux):
    """Dissolved carbon clumps into particles, faster in warm water."""

    rate = lp.parameter("1/day", default=0.002, bounds=(0, 0.1))
    theta = lp.parameter("1", default=1.05)
    temperature = lp.needs("temperature", "degC")

    def flux(self):
        warming = lp.magnitude(self.temperature, "degC") - 20
        return self.rate * self.theta**warming * self.source


@lp.process
class MyFlocculation(lp.Flux):
    rate = lp.parameter("1/year", default=1)

    def flux(self):
        return self.rate * self.source


@pytest.fixture(scope="module")
def sim():
    model = lp.Model({
        "lake": p.MixedLake,
        "doc": lp.Pool.of("carbon"),
        "poc": lp.Pool.of("carbon"),
        "flocculation": Flocculation.between("doc", "poc"),
        "settling": p.Settling.between("poc", lp.SEDIMENT),
    })  # fmt: skip
    return lp.Simulation(model, forcing=FORCING, parameters={
        "lake__area": "71 ha", "lake__mean_depth": "12 m",
        "doc__initial": "4 mg/L", "poc__initial": "0.4 mg/L", "settling__velocity": "0.5 m/day",
    }, method="euler")  # fmt: skip


def test_the_first_example_against_hand_arithmetic(sim):
    result, clumped = sim.run(), 0.002 * 1.05**-10 * 4
    assert result.doc[1] == pytest.approx(4 - clumped)
    assert result.poc[1] == pytest.approx(0.4 + clumped - 0.5 * 0.4 / 12)
    assert lp.budget(result).burial == pytest.approx(365 * 0.5 * float(result.poc.mean()))
    swapped = sim.swap(flocculation=MyFlocculation).set(settling__velocity="1 m/day").run()
    assert swapped.poc[1] == pytest.approx(0.4 + 4 / 365 - 0.4 / 12)


@pytest.mark.parametrize(
    "change",
    [
        lambda sim: sim.set(flocculation__rate=0.05),
        lambda sim: sim.set(temperature="50 degF"),
        lambda sim: sim.swap(flocculation=MyFlocculation),
        lambda sim: sim.add(decay=MyFlocculation.between("poc", lp.INORGANIC)),
        lambda sim: sim.drop("settling"),
        lambda sim: sim.with_forcing(temperature=FORCING.temperature.copy(data=[1, 2, 3])),
        lambda sim: sim.with_forcing(FORCING.isel(time=[1, 2])),
    ],
)
def test_a_change_leaves_the_original_alone(sim, change):
    result, text = sim.run(), repr(sim)
    assert not change(sim).run().poc.equals(result.poc)
    xr.testing.assert_identical(sim.run(), result)
    assert repr(sim) == text


def test_a_simulation_shares_no_array_with_its_user(sim):
    forcing = FORCING.copy(deep=True)
    own = sim.with_forcing(forcing)
    forcing.temperature[:] = 0
    own.forcing.temperature[:] = 0
    xr.testing.assert_identical(own.run(), sim.run())


def test_swap_keeps_wiring_and_the_meaning_of_a_bare_number(sim):
    wired = Flocculation.between("doc", "poc").consuming("oxygen", 2)
    coupled = sim.add(oxygen=lp.Pool.of("oxygen")).swap(flocculation=wired)
    with pytest.warns(lp.LakeprocWarning, match="keeps its old value"):
        swapped = coupled.set(flocculation__rate=0.01, oxygen__initial=9).swap(flocculation=MyFlocculation)
    assert swapped.parameters["flocculation__rate"] == pytest.approx(3.65)
    assert swapped.run().oxygen[1] == pytest.approx(9 - 2 * 0.04)


def test_moles_convert_by_the_pools_substance(sim):
    both = sim.add(oxygen=lp.Pool.of("oxygen")).set(doc__initial="250 uM", oxygen__initial="250 mmol/m3")
    assert both.parameters["doc__initial"] == pytest.approx(0.25 * 12.011)
    assert both.parameters["oxygen__initial"] == pytest.approx(0.25 * 31.998)


def test_ensembles_from_lists_and_arrays(sim):
    start = xr.DataArray([100, 200, 300], {"site": list("abc")}, attrs={"units": "ug/L"})
    result = sim.set(settling__velocity=["1 m/day", "1 cm/h"], poc__initial=start).run()
    first = result.settling.isel(time=0).transpose("settling__velocity", "site")
    np.testing.assert_allclose(first, np.outer([1, 0.24], [0.1, 0.2, 0.3]))


@pytest.mark.filterwarnings("ignore:The steps are too long")
def test_an_ensemble_of_depths(sim):
    result = sim.set(lake__mean_depth=[1, 2]).run()
    np.testing.assert_allclose(result.flocculation.isel(time=0), 0.008 * 1.05**-10 * np.array([1, 2]))


def test_an_ensemble_of_areas(sim):
    result = sim.set(lake__area=["1 ha", "2 ha"]).run()
    np.testing.assert_allclose(result.lake__area.sel(lake_area=2), 2e4)


def test_repr(sim):
    lines = [" ".join(line.split()) for line in repr(sim).splitlines()]
    assert lines[0] == "<lakeproc.Simulation: 3 rows, 2020-06-01 to 2020-06-03>"
    assert "flocculation Flocculation doc -> poc" in lines
    assert "lake__area 710000 [m2]" in lines
    assert "temperature over time [degC]" in lines


TYPED = """
import pickle, lakeproc as lp, xarray as xr
@lp.process
class Decay(lp.Flux):
    rate = lp.parameter("1/day", default=0.25)
    def flux(self):
        return self.rate * self.source

decay = Decay.between("doc", lp.INORGANIC)
model = lp.Model({"lake": lp.processes.MixedLake, "doc": lp.Pool.of("carbon"), "decay": decay})
values = {"lake__area": "1 ha", "lake__mean_depth": "2 m", "doc__initial": "8 mg/L"}
sim = lp.Simulation(model, xr.Dataset(coords={"time": [0, 1, 2]}), values)
print(round(float(sim.run("euler").doc[-1]), 9), pickle.dumps(sim).hex())
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The steps are too long")
def test_a_flux_typed_at_the_prompt_runs_and_reaches_another_process():
    done = subprocess.run([sys.executable, "-i", "-q"], input=TYPED, capture_output=True, text=True)
    assert "Error" not in done.stderr
    last, pickled = done.stdout.split()
    assert float(last) == 4.5
    np.testing.assert_allclose(pickle.loads(bytes.fromhex(pickled)).run("euler").doc, [8, 6, 4.5])
