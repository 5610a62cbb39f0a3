"""The laws of a column's mixing, light and bed, against arithmetic by hand."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lakeproc as lp
from lakeproc import processes as p

DENSITY = {4: 999.975, 10: 999.7026, 20: 998.2071}  # kg/m3, from the usual tables
# 8.17e-4 cm2/s is 0.00706 m2/day, and the lake has 4 km2.
SIZE = 0.00706 * 4**0.56


def run(celsius, output, processes, **values):
    model = lp.Model(
        {"lake": p.WaterColumn, "mixing": p.EddyDiffusion, "oxygen": lp.Pool.of("oxygen")} | processes
    )
    values["lake__hypsography"] = xr.DataArray([4e6, 0], {"depth": [0, 8]})
    if celsius:
        values["temperature"] = xr.DataArray(celsius, {"depth": [1, 3, 5, 7]}, attrs={"units": "degC"})
    sim = lp.Simulation(model, duration="1 day", method="euler").set(lake__spacing=2, **values)
    return sim.run(outputs=[output], engine="xsimlab")[output].squeeze().values


def hondzo_stefan(upper, lower):
    stability = 9.81 / 1000 * (DENSITY[lower] - DENSITY[upper]) / 2
    return SIZE * max(stability, 7.5e-5) ** -0.43


def test_a_constant_may_be_a_profile():
    profile = xr.DataArray([1, 7], {"depth": [1, 7]})
    assert_allclose(run(None, "k", {"k": p.ConstantDiffusivity}, k__value=profile), [1, 3, 5, 7])


def test_stability_slows_mixing_down_to_a_floor():
    found = run([20, 10, 10, 4], "k", {"k": p.StabilityDiffusivity})[1:]
    assert_allclose(found, [hondzo_stefan(20, 10), hondzo_stefan(10, 10), hondzo_stefan(10, 4)], rtol=2e-3)


@pytest.mark.parametrize(("wind", "ice", "stirred"), [(0, 0, 100), (12, 0, 100), (12, 1, 1)])
def test_the_wind_stirs_as_deep_as_it_can_lift(wind, ice, stirred):
    found = run([20, 20, 10, 10], "k", {"k": p.SurfaceMixing}, wind_speed=wind, ice=ice)[1:]
    excess = (DENSITY[10] - DENSITY[20]) * np.array([0, 1, 2 / 3])
    liftable = 0.003 + (1 - ice) * 50 * 1.2 * 1.3e-3 * wind**2 / (9.81 * np.array([2, 4, 6]))
    below = 0.15 * np.array([hondzo_stefan(20, 20), hondzo_stefan(20, 10), hondzo_stefan(10, 10)])
    assert_allclose(found, below + stirred / (1 + (excess / liftable) ** 2), rtol=2e-3)


def test_dense_water_on_top_overturns_without_wind():
    found = run([10, 20, 20, 20], "k", {"k": p.SurfaceMixing}, wind_speed=0)[1:]
    assert_allclose(found, 100 + 0.15 * hondzo_stefan(20, 20), rtol=1e-5)


def test_the_deep_bed_respires_most():
    bed = p.FocusedSedimentRespiration.between(lp.SEDIMENT, lp.INORGANIC).consuming("oxygen", 1)
    given = {"temperature_factor": 1, "oxygen_factor": 1, "diffusivity": 0, "oxygen__initial": 10}
    # Each cell has a quarter of the bed.
    expected = 0.1 * (np.array([1, 3, 5, 7]) / 8) ** 2 / 4
    assert_allclose(run(None, "bed", {"bed": bed}, **given), expected)


def test_extinction_from_the_secchi_depth():
    assert_allclose(run(None, "k", {"k": p.SecchiExtinction}, secchi_depth=3.4, diffusivity=0), 0.5)
