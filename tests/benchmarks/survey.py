"""What a fit with a value for each lake costs for ten times the lakes."""

import functools
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from timing import paired, show

import lakeproc as lp

sys.path.append(str(Path(__file__).parents[1]))
import surveyed_lakes  # noqa: E402


def loads():
    lakes = surveyed_lakes.complete_lakes(Path(os.environ["LAKEPROC_DATA"]))
    fits = [functools.partial(surveyed_lakes.fit_loads, each, scheduler=1) for each in (lakes, lakes[:114])]
    show(f"A DOC load for each of {len(lakes):,} lakes, against 114", *paired(*fits, pairs=5))
    error = abs(fits[0]().parameters["load__rate"].values / lakes["load"] - 1).max()
    print(f"  and the loads are within {error:.0e} of the analytic ones")


def seasonal_fit(count, as_dict):
    """A load for each lake and one decay rate for all, from ten noisy samples of each."""
    random, names = np.random.default_rng(0), np.arange(count)
    days = xr.Dataset(coords={"time": pd.date_range("2001-01-01", periods=100)})
    values = {"lake__area": 1e4, "lake__mean_depth": 5, "doc__initial": 4, "flushing__rate": 0.01}
    sim = lp.Simulation(surveyed_lakes.MODEL, days, values)
    truth = sim.set(load__rate=xr.DataArray(random.uniform(0.2, 2, count), {"lake": names}), decay__rate=0.02)
    samples = truth.run(outputs="doc")[["doc"]].isel(time=slice(5, None, 10))
    samples["doc"] += random.normal(0, 0.05, samples["doc"].shape)
    lakes = dict.fromkeys(names.tolist(), sim) if as_dict else truth.set(decay__rate=0.001)
    ranges = {"load__rate": (0, 5), "decay__rate": (1e-4, 0.1)}
    return lambda: lp.calibrate(lakes, ranges, samples, per_lake="load__rate", starts=1, scheduler=1)


def shared_and_own():
    for title, count, as_dict in (("along a dimension", 100, False), ("in a dictionary", 10, True)):
        large, small = seasonal_fit(10 * count, as_dict), seasonal_fit(count, as_dict)
        show(f"Fitting ten times {count} lakes {title}", *paired(large, small, pairs=3))
        refits = (functools.partial(lp.bootstrap, fit(), 2, scheduler=1) for fit in (large, small))
        show("  and their bootstrap", *paired(*refits, pairs=3))
