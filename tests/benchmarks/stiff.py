"""The adaptive method against SciPy's stiff solvers on hand-written functions, at equal accuracy."""

import functools
import math

import lakes
import numpy as np
import pandas as pd
import xarray as xr
from by_hand import GAMMA, saturation
from scipy.integrate import odeint, solve_ivp
from timing import paired, seconds, show

import lakeproc as lp
from lakeproc import processes as p

DAYS = 7305  # Mendota's twenty years


@lp.process
class FirstOrder(lp.Flux):
    rate = lp.parameter("1/day")

    def flux(self):
        return self.rate * self.source


def with_solve_ivp(method):
    def solve(slopes, start, tolerance, *args):
        return solve_ivp(slopes, (0, 1), start, method, rtol=tolerance, atol=1e-3 * tolerance, args=args).y[
            :, -1
        ]

    return solve


def with_odeint(slopes, start, tolerance, *args):
    return odeint(
        slopes, start, (0, 1), args, rtol=tolerance, atol=1e-3 * tolerance, tfirst=True, mxstep=10**5
    )[-1]


def sorption(count):
    """A simulation, its outputs, and the same by hand, given a way to solve one day."""
    rng = np.random.default_rng(0)
    flow, inflow = 1e4 * rng.lognormal(0, 0.5, count), 10 * rng.lognormal(0, 0.3, count)
    series = {"discharge": flow, "outflow_discharge": flow}
    forcing = xr.Dataset(
        {name: ("time", values, {"units": "m3/day"}) for name, values in series.items()},
        {"time": pd.date_range("2001-01-01", periods=count)},
    ).assign(stream__concentration=("time", inflow, {"units": "g/m3"}))
    model = {
        "lake": p.MixedLake,
        **dict.fromkeys(["free", "bound"], lp.Pool.of("carbon")),
        "on": FirstOrder.between("free", "bound"),
        "off": FirstOrder.between("bound", "free"),
        "sink": FirstOrder.between("bound", lp.SEDIMENT),
        "stream": p.StreamLoad.between(lp.CATCHMENT, "free"),
        "outflow": p.Outflow.between("free", lp.OUTFLOW),
    }
    sim = lp.Simulation(lp.Model(model), forcing).set(lake__area=1e5, lake__mean_depth=10, free__initial=10)

    def slopes(_, state, flushing, stream):
        free, bound = state.tolist()
        sorbed = 1000 * free - 250 * bound
        return [flushing * (stream - free) - sorbed, sorbed - 0.02 * bound]

    def by_hand(solve, tolerance):
        states = [np.array([10.0, 0.0])]
        for day in zip((flow[:-1] / 1e6).tolist(), inflow.tolist(), strict=False):
            states.append(solve(slopes, states[-1], tolerance, *day))
        return np.transpose(states)

    return sim.set(on__rate=1000, off__rate=250, sink__rate=0.02), ["free", "bound"], by_hand


RESPIRATION, SINKING, INFLOW = (0, 0.02, 0.001, 0.2, 0.005), (0, 0, 0, 1.0, 1.2), (0, 0, 10.0, 0, 2.0)


def mendota_slopes(_, state, light, flow, velocity, full, layers):
    """The concentrations are those of `by_hand.mendota`, a layer after the other."""
    state, change, fallen = state.tolist(), [], [0.0] * 5
    for i, (volume, thickness, area, base, growth, warmth) in enumerate(layers):
        own = state[5 * i : 5 * i + 5]
        depth = (0.125 + 0.7 * (own[3] + own[4]) + 0.02 * (own[1] + own[2])) * thickness
        through = math.exp(-depth)
        m0 = (1 - through) / depth
        mean = light * (area * m0 + (base - area) * (m0 - through) / depth) / ((area + base) / 2)
        light *= through
        production, factor = growth * (1 - math.exp(-0.045 * mean / 5)), warmth * own[0] / (0.5 + own[0])
        oxygen = GAMMA * (production - (0.35 * factor * area / volume if i == len(layers) - 1 else 0))
        flushing = 0 if i else flow / volume
        rates = [
            oxygen - (0 if i else velocity * (own[0] - full) * area / volume),
            0.2 * production,
            0,
            0.8 * production,
            0,
        ]
        for x in range(1, 5):
            respired, settled = RESPIRATION[x] * factor * own[x], SINKING[x] * area * own[x]
            rates[x] += flushing * (INFLOW[x] - own[x]) - respired + (fallen[x] - settled) / volume
            rates[0] -= GAMMA * respired
            fallen[x] = settled
        change += rates
    return change


def mendota(count):
    case = lakes.mendota()
    (shortwave, wind, ice, flow), (volume, thickness, top, base, celsius, phosphorus) = case.arrays
    sim = case.sim.with_forcing(case.sim.forcing.isel(time=slice(count)))
    sim = sim.set(**dict(zip(case.ranges, (0.045, 0.35, 0.02), strict=True)))
    pressure, days = 759.91289 * math.exp(-1.1855831e-4 * 320), []
    growth, warmth = 5 * phosphorus * 1.12 ** (celsius - 20), 1.04 ** (celsius - 20)
    for t in range(count):
        c = float(celsius[t, 0])
        schmidt = 1568 + c * (-86.04 + c * (2.142 - 0.0216 * c))
        velocity = 0.24 * (2.07 + 0.215 * wind[t] ** 1.7) / math.sqrt(schmidt / 600) * (0.1 if ice[t] else 1)
        layers = np.transpose([each[t] for each in (volume, thickness, top, base, growth, warmth)])[
            volume[t] > 0
        ]
        light = 0.7 * shortwave[t] * (0.05 if ice[t] else 1)
        days.append((*map(float, (light, flow[t], velocity, saturation(c, pressure))), layers.tolist()))

    def by_hand(solve, tolerance):
        state, rows = np.zeros((2, 5)), []
        state[0] = saturation(celsius[0, 0], 759.91289), 0, 5, 0, 0.5
        for t, day in enumerate(days):
            if moved := volume[t, 1] - volume[max(t - 1, 0), 1]:
                into = int(moved > 0)
                state[into] += abs(moved) / volume[t, into] * (state[1 - into] - state[into])
            rows.append(state[0, [0, 1, 3]])
            wet = len(day[-1])
            state[:wet] = solve(mendota_slopes, state[:wet].ravel(), tolerance, *day).reshape(wet, 5)
        return np.transpose(rows)

    return sim, ["oxygen", "doc_labile", "poc_labile"], by_hand


def at_equal_accuracy(sim, outputs, by_hand):
    """Our run, its error, and a function that gives a rival the loosest tolerance at which it is as accurate."""
    exact = by_hand(with_odeint, 1e-10)

    def error(found):
        return (np.abs(found - exact).max(axis=1) / np.ptp(exact, axis=1)).max()

    ours = functools.partial(sim.run, "adaptive", None, "compiled", outputs)
    ours_error = error(ours()[outputs].isel(layer=0, missing_dims="ignore").to_dataarray().values)
    assert ours_error < 1e-3, "the two are not the same model"

    def rival(solve):
        tolerance = next(
            each for each in 10 ** -np.arange(2, 10, 0.5) if error(by_hand(solve, each)) <= ours_error
        )
        return functools.partial(by_hand, solve, tolerance)

    return ours, ours_error, rival


def against_scipy():
    for name, case in (("Sorption", sorption), ("Mendota", mendota)):
        *_, rival = at_equal_accuracy(*case(365))  # One year is enough to find the quickest method.
        best = min(("LSODA", "BDF", "Radau"), key=lambda method: seconds(rival(with_solve_ivp(method))))
        ours, error, rival = at_equal_accuracy(*case(DAYS))
        timed = paired(ours, rival(with_solve_ivp(best)), 3)
        show(f"{name}, against solve_ivp's best, {best}, both within {error:.0e} of the range", *timed)
        show("The same against odeint, which is LSODA with less set-up", *paired(ours, rival(with_odeint), 3))
