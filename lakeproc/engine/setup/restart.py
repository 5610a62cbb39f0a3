"""Reads from a result the state with which its run ended, so that another run can go on from it."""

from __future__ import annotations

import json

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, warn
from lakeproc.engine.setup import clock, origins, zones
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.setup.values import as_value


def continued(inputs: Inputs, result: xr.Dataset) -> Inputs:
    names = result.attrs.get("final_state", "").split() if isinstance(result, xr.Dataset) else []
    if not names:
        raise InputError(
            "A run goes on from the whole Dataset that run() or steady_state() returned, with its attributes. "
            "If an earlier version of lakeproc made this one, it holds no final state, so make that run again."
        )
    if lacking := [name for name in names if name not in result]:
        raise InputError(
            f"The final state includes {lacking[0]}, which the result lacks. Run without `outputs`."
        )
    if ("outlet" in result.coords) != inputs.model.structure.is_network:
        raise InputError("A lake cannot go on from a network's result, nor a network from a lake's.")
    pools = inputs.model.structure.pools
    for key in json.loads(result.attrs["model"]).keys() - pools:
        if any(name.split("__")[:2] == [key, "end"] for name in names):
            warn(f"The result has a pool {key!r}, which this model lacks, so its mass is left behind.")
    state = {name: as_value(name, result[name].compute(), name) for name in names}
    return _from_end_of(inputs, result).with_state(state | origins.state_in(result))


def _from_end_of(inputs: Inputs, result: xr.Dataset) -> Inputs:
    """Without the forcing's rows that the result has been through, if there are later ones."""
    if "time" not in result.coords:
        return inputs
    last, days = result["time"].values.flat[-1], float(result["time_step"].values.flat[-1])
    if clock.label(last) != result.attrs["last_row"]:
        raise InputError(
            f"The result stops at {clock.label(last)}, but its final state is that after "
            f"{result.attrs['last_row']}. Keep its last row, or make a run that ends where you want to go on."
        )
    times, is_dated = inputs.times, isinstance(last, np.datetime64)
    if times is None or not result["time"].ndim or isinstance(times, pd.DatetimeIndex) != is_dated:
        return inputs
    if inputs.zone:
        time = zones.on_clock(result["time"].variable, inputs.zone, by_days=zones.are_dates(times))
        last = time.values[-1]
    ahead = np.asarray((times - last) / clock.DAY if is_dated else times - last) - days
    first = int(np.argmax(ahead > -1e-8))
    if first and ahead[first] > 1e-8:
        raise InputError(
            f"The result ends between the rows {clock.label(times[first - 1])} and {clock.label(times[first])}, as "
            "its last row lasted as long as the one before. Give only the rows to run, with .with_forcing."
        )
    return inputs.from_row(first) if first else inputs
