import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p

DAYS = pd.date_range("2020-01-01", periods=4)


def series(values=(1, 2, 3, 4), unit="mg C/L", times=DAYS):
    return xr.DataArray(list(values), {"time": times}, attrs={} if unit is None else {"units": unit})


@pytest.fixture(scope="module")
def sim():
    processes = {
        "lake": p.MixedLake,
        "doc": lp.Pool.of("carbon"),
        "stream": p.StreamLoad.between(lp.CATCHMENT, "doc").using(concentration="inflow_doc"),
        "settling": p.Settling.between("doc", lp.SEDIMENT),
    }
    values = {"lake__area": "1 ha", "lake__mean_depth": 5, "doc__initial": 4, "discharge": "1 L/s"}
    return lp.Simulation(lp.Model(processes), xr.Dataset({"inflow_doc": series()}), values)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("settling__velocty", 1, "Did you mean 'settling__velocity'"),
        ("dco__initial", 1, "Did you mean 'doc__initial'"),
        ("area", 1, "Did you mean 'lake__area'"),
        ("volume", 1, "computed by 'lake'"),
        ("lake__area", "3 m", "lake__area.*dimensions differ"),
        ("lake__area", "-3 ha", "lake__area is negative"),
        ("settling__velocity", [1, -1], "negative.*settling__velocity=-1"),
        ("settling__velocity", np.nan, "missing"),
        ("settling__velocity", None, "must be numbers"),
        ("settling__velocity", [], "empty"),
        ("settling__velocity", [[1, 2], [3]], "no regular array"),
        ("settling__velocity", np.ones((2, 2)), "unnamed dimensions"),
        ("settling__velocity", [1, "2 cm/h"], "all values in a list have a unit"),
        ("lake__area", xr.DataArray(1, attrs={"unit": "ha"}), "must be called 'units'"),
        ("lake__area", xr.DataArray(1, attrs={"units": ["ha"]}), "A unit is text"),
        ("doc__initial", "3 mg O2/L", "doc__initial.*oxygen, but carbon"),
        ("doc__initial", ["1 mg/L", "3 mg O2/L"], "oxygen, but carbon"),
        ("doc__initial", lp.quantity(3, "mg O2/L"), "oxygen, but carbon"),
        ("doc__initial", series(), "cannot vary in time"),
        ("doc__initial", xr.DataArray([1, 2], dims="depth"), "'depth' dimension"),
    ],
)
def test_values(sim, name, value, message):
    with pytest.raises(lp.LakeprocError, match=message):
        sim.set(**{name: value})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (series(unit="mg O2/L"), "inflow_doc.*oxygen, but carbon"),
        (series(unit="m/s"), "inflow_doc.*dimensions differ"),
        (series(unit=None), "inflow_doc has no units"),
        (series(unit=""), "inflow_doc has no units"),
        (series([1, np.nan, 3, 4]), "inflow_doc is missing.*2020-01-02"),
        (series([1, 2, -999, 4]), "inflow_doc is negative.*2020-01-03"),
        (series(times=DAYS[[0, 2, 1, 3]]), "unsorted: 2020-01-02"),
        (series(times=DAYS[[0, 1, 1, 3]]), "2020-01-02 is repeated"),
        (series(times=list("abcd")), "must be dates"),
        (series().rename(time="date"), "Rename that dimension"),
    ],
)
def test_forcing(sim, given, message):
    with pytest.raises(lp.LakeprocError, match=message):
        sim.with_forcing(xr.Dataset({"inflow_doc": given}))
    with pytest.raises(lp.LakeprocError, match=message):
        sim.with_forcing(inflow_doc=given)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda sim: sim.add(loss=p.Settling.between("dco", lp.SEDIMENT)), "'dco'.*Did you mean 'doc'"),
        (lambda sim: sim.add(loss=p.Settling.between("doc", "sediment")), "lp.SEDIMENT, without quotes"),
        (lambda sim: sim.add(settling=p.Settling), "already"),
        (lambda sim: sim.add(warm=p.ThetaResponse).run(), "lacks the driver 'temperature'.*'warm'"),
        (lambda sim: sim.swap(setling=p.Burial), "Did you mean 'settling'"),
        (lambda sim: sim.drop("setling"), "Did you mean 'settling'"),
        (lambda sim: sim.drop(["settling"]), "one by one"),
        (lambda sim: sim.drop("doc"), "wired to 'doc'"),
        (lambda sim: sim.with_forcing(inflow_dco=series()), "Did you mean 'inflow_doc'"),
        (lambda sim: sim.with_forcing(inflow_doc=series()[:3]), "no value for 2020-01-04"),
        (lambda sim: sim.with_forcing(inflow_doc=xr.DataArray([1, 2, 3, 4])), "unnamed dimension"),
        (lambda sim: sim.with_forcing(sim.forcing.to_dataframe()), "column inflow_doc has no units"),
        (lambda sim: lp.Simulation(sim.model, sim.forcing, [1]), "dictionary"),
        (lambda sim: lp.Simulation(sim.model, sim.forcing).run(), "lacks the parameter 'lake__area'"),
        (lambda sim: sim.run(method="eular"), "Did you mean 'euler'"),
        (lambda sim: sim.run(outputs="dco"), "Did you mean 'doc'"),
        (lambda sim: sim.run(step="1 m"), "length of time"),
        (lambda sim: sim.run(step="-1 h"), "positive"),
        (lambda sim: sim.run(times=["2021-01-01"]), "outside the run"),
        (lambda sim: sim.run(hooks=print), "a list"),
    ],
)
def test_calls(sim, action, message):
    with pytest.raises(lp.LakeprocError, match=message):
        action(sim)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda sim: sim.set(settling__velocity=50).run("euler"), "settling.*shorter step"),
        (lambda sim: sim.set(discharge=[1, 2, 3, 4]), "ensemble of 4 runs"),
        (lambda sim: sim.with_forcing(xr.Dataset({"inflow_DOC": series()})), "Did you mean 'inflow_doc'"),
        (lambda sim: sim.with_forcing(xr.Dataset({"area": series(unit="ha")})), "'lake' supplies it"),
        (lambda sim: sim.with_forcing(wind_speed="2 m/s").run(), "no effect"),
        (lambda sim: sim.with_forcing(sim.forcing.assign_coords(time=[0, 1, 2, 9])), "held for 7 days"),
    ],
)
def test_warnings(sim, action, message):
    with pytest.warns(lp.LakeprocWarning, match=message):
        action(sim)


@pytest.mark.parametrize("day", ["2020-03-01", np.datetime64("2020-03-01")])
def test_a_date_for_a_number_is_told_of_lp_date(sim, day):
    with pytest.raises(lp.InputError, match=r"lp.date\('2020-03-01'\)"):
        sim.set(settling__velocity=day)
