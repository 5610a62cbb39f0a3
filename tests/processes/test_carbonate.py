import itertools

import numpy as np
import pandas as pd
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import lakeproc as lp
from lakeproc import processes as p

MODEL = lp.Model(
    {
        "lake": p.MixedLake,
        "dic": lp.Pool.of("carbon"),
        "carbonate": p.CarbonateSystem,
        "saturation": p.CO2Saturation,
    }
)


def speciate(waters):
    """Each water is (DIC in g/m3, ANC in µeq/L, °C)."""
    dic, anc, temperature = (xr.DataArray(column, dims="water") for column in np.transpose(waters))
    days = xr.Dataset(coords={"time": pd.date_range("2001-01-01", periods=2)})
    sim = lp.Simulation(MODEL, days, {"lake__area": 1, "lake__mean_depth": 1})
    return sim.set(dic__initial=dic, alkalinity=anc, temperature=temperature).run().isel(time=0)


def test_ph_and_co2_match_pyco2sys():
    # PyCO2SYS 1.8.3, with its constants for fresh water
    result = speciate(
        [(1, -20, 4), (0.8, 20, 12), (3, 200, 20), (12, 1000, 20), (9, 1000, 20), (60, 4500, 4)]
    )
    assert_allclose(result["carbonate"], [4.6747, 6.1023, 6.9855, 8.3648, 9.9201, 7.4829], atol=1e-3, rtol=0)
    assert_allclose(
        result["carbonate__co2"], [0.986195, 0.550353, 0.598328, 0.122409, 0.00193242, 5.99492], rtol=1e-3
    )


def test_saturation():
    result = speciate([(1, 0, 4), (1, 0, 12), (1, 0, 20)])
    assert_allclose(result["saturation"], [0.2955, 0.2230, 0.1738], atol=1e-4, rtol=0)


def test_the_fixed_iteration_finds_the_root_that_bracketing_finds():
    def charge(ph, dic, anc, temperature):
        x, kelvin = 10**-ph, temperature + 273.15
        first = np.exp(290.9097 - 14554.21 / kelvin - 45.0575 * np.log(kelvin))
        second = np.exp(207.6548 - 11843.79 / kelvin - 33.6485 * np.log(kelvin))
        water = np.exp(148.9802 - 13847.26 / kelvin - 23.6521 * np.log(kelvin))
        carbon = dic / 12011 * first * (x + 2 * second) / (x * x + first * x + first * second)
        return carbon + water / x - x - anc * 1e-6

    waters = list(itertools.product([0, 0.01, 1, 12, 60, 100], [-50, 0, 11, 1000, 5000], [0, 20, 35]))
    expected = [brentq(charge, 2, 13, water, xtol=1e-13) for water in waters]
    assert_allclose(speciate(waters)["carbonate"], expected, atol=1e-9, rtol=0)
