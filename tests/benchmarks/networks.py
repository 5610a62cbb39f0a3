"""Steady states on large networks, against a hand-written sweep of Maavara et al.'s equations."""

import math

import numba
import numpy as np
import xarray as xr
from timing import in_fresh_process, paired, peak_memory, seconds, show

from lakeproc.presets import maavara2023
from lakeproc.presets.maavara2023 import stand_ins

REACHES = 98_254
OUTPUTS = ["doc", "load", "river_production", "biomineralization", "photomineralization", "outflow"]


@numba.njit
def rates(ratio, month, length, mean_flow, mean_speed, is_lake, lake_volume, inflow, aged):
    """One reach's size and rates, in g, m and days."""
    temperature, gpp, p1, p2, h1, h2, scale = month
    flow = ratio * mean_flow
    volume = lake_volume if is_lake else flow * length / (mean_speed * ratio**0.4)
    tau = volume / (86400 * flow)
    age = tau + (aged / inflow if inflow > 0 else 0.0)
    area = length * math.exp(1.86) * flow**0.51
    depth = volume / area
    load = 86400 * max(0.0, flow - inflow) * (2.58 + 20.5 * 0.04) * (ratio / 0.626) ** 0.07
    production = 0.0 if is_lake else area * math.exp(-0.52) * (1000 * gpp) ** 0.66 / 1000
    bio = 0.0007 * (age / 365) ** -0.611 * 2 ** ((temperature - 25) / 10)
    photo = scale * (p1 * depth + p2) / (depth * depth + h1 * depth + h2)
    return flow, volume, area, tau, age, load, production, bio, photo


@numba.njit
def sweep(ratio, month, order, following, length, mean_flow, mean_speed, is_lake, lake_volume, out):
    inflow, aged, arriving = np.zeros(len(order)), np.zeros(len(order)), np.zeros(len(order))
    for i in order:
        flow, volume, area, tau, age, load, production, bio, photo = rates(
            ratio,
            month,
            length[i],
            mean_flow[i],
            mean_speed[i],
            is_lake[i],
            lake_volume[i],
            inflow[i],
            aged[i],
        )
        kept = min(1.0, flow / inflow[i]) if inflow[i] > 0 else 1.0
        mass = (load + production + kept * arriving[i]) / (bio + photo + 1 / tau)
        out[0, i], out[1, i], out[2, i] = mass / volume, load / area, production / area
        out[3, i], out[4, i], out[5, i] = bio * mass / area, photo * mass / area, mass / tau / area
        if following[i] >= 0:
            inflow[following[i]] += flow
            aged[following[i]] += flow * age
            arriving[following[i]] += mass / tau


@numba.njit
def runge_kutta(steps, following, source, loss, flushing):
    """The paper's method: classical RK4 at 0.002 days, with the rates already worked out."""
    mass, step = np.zeros(len(source)), 0.002
    slopes, trial = np.zeros((4, len(source))), np.zeros(len(source))
    for _ in range(steps):
        for stage, ahead in enumerate((0.0, 0.5, 0.5, 1.0)):
            for i in range(len(mass)):
                trial[i] = mass[i] + ahead * step * slopes[stage - 1, i]
                slopes[stage, i] = source[i] - (loss[i] + flushing[i]) * trial[i]
            for i in range(len(mass)):
                if following[i] >= 0:
                    slopes[stage, following[i]] += flushing[i] * trial[i]
        for i in range(len(mass)):
            mass[i] += step / 6 * (slopes[0, i] + 2 * slopes[1, i] + 2 * slopes[2, i] + slopes[3, i])
    return mass


def by_hand(network):
    """A function that solves all 84 scenarios, one sweep for each."""
    following = network["downstream"].values - 1
    order = np.arange(len(following))[::-1].copy()
    columns = [
        network[name].values
        for name in ("length", "mean_discharge", "mean_velocity", "is_lake", "lake_volume")
    ]
    months = list(zip(*(array.values for array in stand_ins.MONTHLY.values()), strict=True))

    def solve():
        out = np.empty((7, 12, len(OUTPUTS), len(order)))
        for f, ratio in enumerate(stand_ins.FLOW_RATIOS.values()):
            for m, month in enumerate(months):
                sweep(ratio, month, order, following, *columns, out[f, m])
        return out

    return solve


def chain(reaches):
    """One river with no tributary."""
    network = maavara2023.synthetic_network(reaches).drop_vars("stream_order")
    flow = xr.DataArray(np.linspace(100, 0.1, reaches), dims="reach", attrs={"units": "m3/s"})
    return maavara2023.simulation(
        network.assign(downstream=network["reach"] - 1, mean_discharge=flow), flows="Q50", months=8
    )


def memory():
    maavara2023.simulation(maavara2023.synthetic_network(REACHES)).steady_state()
    return peak_memory()


def steady_states():
    network = maavara2023.synthetic_network(REACHES)
    sim, theirs = maavara2023.simulation(network), by_hand(network)

    def ours(outputs=OUTPUTS):
        return sim.steady_state(outputs, scheduler=1)

    result, expected = ours(), theirs()
    for i, name in enumerate(OUTPUTS):
        np.testing.assert_allclose(result[name], expected[:, :, i], rtol=1e-9, atol=1e-12, err_msg=name)
    del expected
    show(
        "98,254 reaches × 84 scenarios, one core, against a hand-written sweep",
        *(timed := paired(ours, theirs, 5)),
    )
    show("The same with all default outputs, against its six", *paired(lambda: ours(None), theirs, 5))
    print(f"Peak memory of a process that solves it: {in_fresh_process(memory) / 1e9:.2f} GB")

    one = result.isel(flow=3, month=7)
    rate = (one["outflow"] / one["doc"]).values.clip(max=100)  # tamed, or the paper's step would overflow
    arguments = (network["downstream"].values - 1, one["load"].values, 0.1 * rate, rate)
    runge_kutta(1, *arguments)
    whole = seconds(lambda: runge_kutta(200, *arguments)) / 200 * 45_000 * 84
    show("The same against the paper's RK4, extrapolated from 200 steps", timed[1] / whole, timed[1], whole)

    short, long = chain(100_000), chain(1_000_000)
    assert np.isfinite(long.steady_state(engine="compiled")["doc"]).all()
    show(
        "A chain of a million reaches against one of 100,000", *paired(long.steady_state, short.steady_state)
    )
