"""Processes and simulations that many tests share."""

import numpy as np
import pandas as pd
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p

LAKE = {"lake__area": "2 ha", "lake__mean_depth": "5 m"}


@lp.process
class Decay(lp.Flux):
    rate = lp.parameter("1/day", default=0.1)

    def flux(self):
        return self.rate * self.source


@lp.process
class SecondOrder(lp.Flux):
    rate = lp.parameter("m3/g/day", default=0.1)

    def flux(self):
        return self.rate * self.source**2


@lp.process
class Constant(lp.Flux):
    rate = lp.parameter("g/m3/day", default=0.1)

    def flux(self):
        return self.rate


@lp.process
class Areal(lp.Flux):
    rate = lp.parameter("g/m2/day", default=1.0)

    def flux(self):
        return self.rate


@lp.process
class Exchange(lp.Mixing):
    """Each row, the layers trade the same amount of water."""

    traded = lp.parameter("m3", default=1000.0)

    @lp.diagnostic("m3", per_layer=False)
    def upward(self):
        return self.traded

    @lp.diagnostic("m3", per_layer=False)
    def downward(self):
        return self.traded


def days(count, **series):
    """Daily forcing from 2001-01-01; each series is (values, unit)."""
    variables = {
        name: ("time", np.broadcast_to(values, count).astype(float), {"units": unit})
        for name, (values, unit) in series.items()
    }
    return xr.Dataset(variables, {"time": pd.date_range("2001-01-01", periods=count)})


def one_box(count=10, forcing=None, initial=4.0, method="euler", **processes):
    """A mixed lake with a pool `doc`, and whatever is added. Euler's steps can be checked by hand."""
    model = lp.Model({"lake": p.MixedLake, "doc": lp.Pool.of("carbon"), **processes})
    return lp.Simulation(
        model, days(count) if forcing is None else forcing, {**LAKE, "doc__initial": initial}, method=method
    )


def two_layers(thermocline, mixing=p.Entrainment, **processes):
    """The lake of `one_box` in two layers, with a row for each depth of the thermocline."""
    model = lp.Model({"lake": p.TwoLayerCylinder, "mixing": mixing, "doc": lp.Pool.of("carbon"), **processes})
    forcing = days(len(thermocline), thermocline_depth=(thermocline, "m"))
    return lp.Simulation(model, forcing, {**LAKE, "doc__initial": 4}, method="euler")


def by_layer(upper, lower, unit="g/m3"):
    return xr.DataArray([upper, lower], {"layer": ["epilimnion", "hypolimnion"]}, attrs={"units": unit})


def assert_same(one, other, tolerance):
    """Every variable agrees, relative to its own greatest value."""
    assert set(one.data_vars) == set(other.data_vars)
    for name, values in one.data_vars.items():
        size = np.nan_to_num(np.abs(values.values)).max()
        np.testing.assert_allclose(
            other[name].values, values.values, rtol=0, atol=tolerance * size, err_msg=name
        )


def two_sources():
    """A linear lake with two sources and two losses, ready for `with_origins`."""
    return one_box(
        stream=Constant.between(lp.CATCHMENT, "doc"),
        algae=Constant.between(lp.INORGANIC, "doc"),
        decay=Decay.between("doc", lp.INORGANIC),
        sinking=Decay.between("doc", lp.SEDIMENT),
    ).set(stream__rate=1, algae__rate=3, sinking__rate=0.05)
