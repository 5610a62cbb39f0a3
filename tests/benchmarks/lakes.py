"""Lakes: single runs, objectives and ensembles, against the loops in `by_hand`."""

import functools
from concurrent.futures import ThreadPoolExecutor

import by_hand
import numba
import numpy as np
import pandas as pd
import xarray as xr
from scipy.integrate import solve_ivp
from timing import paired, show

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.analysis.fitting.objective import Objective
from lakeproc.presets import delany2023, mccullough2018
from lakeproc.presets._common import seasons


class Case:
    """A simulation, and the same model by hand. `ranges` are those of the parameters that vary."""

    def __init__(self, sim, ranges, outputs, times, loop, arrays):
        self.sim, self.ranges, self.outputs, self.times = sim, ranges, outputs, np.unique(times)
        self.loop, self.arrays = loop, arrays
        self.keep = pd.Index(self.times).get_indexer(sim.forcing["time"].values)
        self.rows = len(self.table(sim.run(outputs=outputs, times=self.times).expand_dims("member"))[0])

    def table(self, result):
        """As the loops give it: (member, variable and layer, time)."""
        arrays = [
            result[name] if "layer" in result[name].dims else result[name].expand_dims("layer")
            for name in self.outputs
        ]
        return np.concatenate([each.transpose("member", "layer", "time").values for each in arrays], axis=1)

    def ensemble(self, members):
        """Two functions, ours and theirs, that run the same members and have been checked against each other."""
        samples = np.random.default_rng(0).uniform(
            *np.transpose(list(self.ranges.values())), (members, len(self.ranges))
        )
        sim = self.sim.set(
            **{name: xr.DataArray(samples[:, i], dims="member") for i, name in enumerate(self.ranges)}
        )

        def ours(threads=1, method="euler", step=None):
            return sim.run(method, step, "compiled", self.outputs, self.times, threads)

        def theirs():
            out = np.full((members, self.rows, len(self.times)), np.nan)
            for own, values in zip(out, samples.tolist(), strict=True):
                self.loop(*self.arrays, self.keep, *values, own)
            return out

        np.testing.assert_allclose(self.table(ours()), theirs(), rtol=1e-8, atol=1e-9)
        return ours, theirs


@functools.cache
def trout():
    sim = mccullough2018.simulation("trout")
    scales = {"discharge": 86400, "outflow_discharge": 86400, "inflow_doc": 1, "precipitation": 1e-3}
    scales |= dict.fromkeys(["temperature", "chlorophyll", "secchi_depth"], 1)
    forcing = tuple(sim.forcing[name].values * scale for name, scale in scales.items())
    ranges = {
        "respiration_allochthonous__rate": (3e-4, 0.03),
        "respiration_autochthonous__rate": (0.003, 0.3),
    }
    ranges |= {"buried_allochthonous": (0, 1), "buried_autochthonous": (0, 1)}
    return Case(sim, ranges, ["doc", "oxygen"], sim.observations["time"], by_hand.trout, (forcing,))


@functools.cache
def mendota():
    sim = delany2023.simulation("mendota")
    names = [
        "lake__volume",
        "lake__thickness",
        "lake__layer_area",
        "lake__base_area",
        "production__phosphorus_factor",
    ]
    *sizes, phosphorus = (array.values for array in sim.run(outputs=names).values())
    layers = (*sizes, sim.forcing["temperature"].transpose("time", "layer").values.copy(), phosphorus)
    forcing = tuple(sim.forcing[name].values for name in ("shortwave", "wind_speed", "ice", "discharge"))
    ranges = {
        "production__slope": (0.03, 0.06),
        "sediment_respiration__rate": (0.2, 0.5),
        "respiration_doc_labile__rate": (0.01, 0.03),
    }
    return Case(
        sim,
        ranges,
        ["doc", "oxygen", "secchi"],
        sim.observations["time"],
        numba.njit(by_hand.mendota),
        (forcing, layers),
    )


@lp.process
class Growth(lp.Flux):
    rate = lp.parameter("1/day", default=0.5)
    shading = lp.parameter("m3/g", default=0.8)
    half_light = lp.parameter("W/m2", default=40)
    light = lp.needs("shortwave", "W/m2")
    detritus = lp.needs("detritus", "g/m3")
    warmth = lp.needs("temperature_factor", "1")

    def flux(self):
        lit = self.light * np.exp(-self.shading * (self.target + self.detritus))
        return self.rate * self.warmth * lit / (self.half_light + lit) * self.target


@lp.process
class Grazing(lp.Flux):
    rate = lp.parameter("1/day", default=0.3)
    half_food = lp.parameter("g/m3", default=1)
    warmth = lp.needs("temperature_factor", "1")

    def flux(self):
        return self.rate * self.warmth * self.source / (self.half_food + self.source) * self.target


@lp.process
class Crowding(lp.Flux):
    rate = lp.parameter("m3/g/day", default=0.5)

    def flux(self):
        return self.rate * self.source**2


def pond(days=3650):
    """A model that is no preset."""
    pools = dict.fromkeys(["algae", "grazers", "detritus"], lp.Pool.of("carbon"))
    fluxes = {
        "growth": Growth.between(lp.INORGANIC, "algae"),
        "grazing": Grazing.between("algae", "grazers"),
        "death": p.AlgalDeath.between("algae", "detritus"),
        "crowding": Crowding.between("grazers", "detritus"),
        "decay": p.Mineralization.between("detritus", lp.INORGANIC),
    }
    time = pd.date_range("2001-01-01", periods=days, unit="s")
    forcing = seasons(time, {"temperature": (4, 24, 200, "degC"), "shortwave": (60, 260, 172, "W/m2")})
    sim = lp.Simulation(
        lp.Model({"lake": p.MixedLake, "warmth": p.ThetaResponse, **pools, **fluxes}), forcing
    )
    sim = sim.set(lake__area=1e4, lake__mean_depth=2, warmth__theta=1.07, death__rate=0.1, decay__rate=0.05)
    sim = sim.set(algae__initial=0.5, grazers__initial=0.05)
    arrays = (tuple(array.values for array in forcing.values()),)
    return Case(
        sim,
        {"growth__rate": (0.5, 1), "grazing__rate": (0.1, 0.3)},
        ["algae", "grazers"],
        time[::14],
        by_hand.pond,
        arrays,
    )


def against_xarray_simlab():
    sim = trout().sim
    setup, results = sim.to_xsimlab(), []

    def driver():
        results.append(setup.xsimlab.run(model=sim.model))

    show("Trout, sim.run() without compiling, against ds.xsimlab.run", *paired(sim.run, driver, 1))
    show("Trout, compiled, against ds.xsimlab.run", *paired(lambda: sim.run(engine="compiled"), driver, 1))
    np.testing.assert_allclose(results[0]["doc__total"][:-1], sim.run()["doc"], rtol=1e-10)


def against_scipy():
    """SciPy gets the loosest tolerance at which its error is no greater than ours."""
    case = trout()
    slopes, start = by_hand.trout_slopes(*case.arrays, *(case.sim.parameters[name] for name in case.ranges))
    days = np.arange(len(case.keep), dtype=float)

    def scipy(tolerance):
        state = solve_ivp(slopes, (0, days[-1]), start, t_eval=days, rtol=tolerance, atol=tolerance).y
        return np.array([state[0] + state[1], state[4]])

    exact = case.sim.run("solve_ivp")[case.outputs].to_dataarray().values
    for method, step in (("euler", None), ("ssprk3", "6 h")):
        ours = functools.partial(case.sim.run, method, step, "compiled")
        error = np.abs(ours()[case.outputs].to_dataarray().values - exact).max()
        tolerance = next(
            each for each in 10 ** -np.arange(2, 13, 0.5) if np.abs(scipy(each) - exact).max() <= error
        )
        timed = paired(ours, functools.partial(scipy, tolerance), 3)
        show(f"Trout, {method}, against solve_ivp, both within {error:.1e} g/m3", *timed)


def objective_by_hand(case):
    """The same sum of squares as `Objective` gives, from the hand-written loop."""
    samples = Objective(case.sim, case.ranges).table
    layers = len(case.sim.model.structure.boxes)
    rows = layers * samples["variable"].map(case.outputs.index) + (samples["layer"] == "hypolimnion")
    where = (rows.to_numpy(), pd.Index(case.times).get_indexer(samples["time"]))
    observed, out = samples["observed"].to_numpy(), np.empty((case.rows, len(case.times)))

    def objective(values):
        case.loop(*case.arrays, case.keep, *values, out)
        errors = observed - out[where]
        return errors @ errors

    return objective


def objectives():
    for name, case in (("Trout", trout()), ("Mendota", mendota())):
        values = np.mean(list(case.ranges.values()), axis=1)
        ours = functools.partial(Objective(case.sim, case.ranges), values)
        theirs = functools.partial(objective_by_hand(case), values.tolist())
        np.testing.assert_allclose(ours(), theirs(), rtol=1e-9)
        show(f"One objective of {name}, against a hand-written loop", *paired(ours, theirs, 301))


@numba.njit(nogil=True, fastmath={"contract"})
def busy():
    values = np.linspace(0, 1, 256)
    for _ in range(400_000):
        for i in range(len(values)):
            values[i] = 0.5 * values[i] * values[i] + 0.25
    return values


def two_cores_at_best():
    with ThreadPoolExecutor(2) as pool:
        timed = paired(
            lambda: list(pool.map(lambda _: busy(), range(8))), lambda: [busy() for _ in range(8)], 21
        )
    show("A bare vector loop on two cores, against one", *timed)


def ensembles():
    two_cores_at_best()
    for name, case, members in (
        ("Trout", trout(), 4096),
        ("Mendota", mendota(), 256),
        ("pond", pond(), 4096),
    ):
        ours, theirs = case.ensemble(members)
        show(f"{members:,} {name} members, one core, against a hand-written loop", *paired(ours, theirs, 7))
        show("The same on two cores, against one", *paired(functools.partial(ours, 2), ours, 21))
    for method, step, evaluations in (("euler", "6 h", 4), ("ssprk3", None, 3)):
        timed = paired(functools.partial(ours, 1, method, step), ours, 7)
        show(f"The pond members with {method}, {evaluations} evaluations a day, against one", *timed)
