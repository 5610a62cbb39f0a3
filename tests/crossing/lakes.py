"""Draws the description of a lake from a seed, and builds its simulation.

A new solver, geometry or kind of event is one entry in a table here, and one in `reference.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr
from crossing import laws

import lakeproc as lp
from lakeproc import processes as p

LAYERS = ["epilimnion", "hypolimnion"]

# Rounding of 1e-16 in some thousands of operations stays well below this.
ROUNDING = 1e-11


@dataclass(frozen=True)
class Solver:
    topologies: tuple[str, ...]
    engines: tuple[str, ...]
    tolerance: float  # between two ways of saying the same lake
    is_slow: bool = False
    options: dict = field(default_factory=dict)  # for `run`


SOLVERS = {
    "euler": Solver(("box", "layers"), ("auto", "compiled", "xsimlab"), ROUNDING),
    "ssprk3": Solver(("box", "layers"), ("auto", "compiled", "xsimlab"), ROUNDING),
    # Its steps depend on how the lake is said, and each of some hundred may be off by 1e-9.
    "solve_ivp": Solver(("box", "layers"), ("auto",), 1e-7, is_slow=True),
    # Its steps depend on how the lake is said too.
    "adaptive": Solver(("box", "layers", "network"), ("auto", "compiled"), 1e-4, True, {"tolerance": 1e-5}),
    "implicit": Solver(("network",), ("auto", "compiled", "xsimlab"), ROUNDING),
}


@dataclass(frozen=True)
class Event:
    process: object
    source: object
    target: object
    unit: str
    sizes: tuple[float, float]
    is_even: bool  # whether layers that were alike before it are alike after it


EVENTS = {
    "harvest": Event(laws.Harvest, "poc", lp.Boundary("harvest"), "1", (0.1, 0.5), True),
    "clumping": Event(laws.Harvest, "doc", "poc", "1", (0.05, 0.2), True),
    "dredging": Event(laws.Dredging, "poc", lp.Boundary("landfill"), "1", (0.3, 0.9), True),
    "spill": Event(laws.Spill, lp.CATCHMENT, "doc", "g/m2", (1, 4), False),
}

MIXINGS = {"entrainment": p.Entrainment, "stirring": laws.Stirring}
MEMORIES = {"rows": laws.MeanOverRows, "time": laws.MeanOverTime}


@dataclass(frozen=True)
class Rows:
    lengths: tuple[float, ...]  # in days, to draw from
    step: float
    span: int = 1  # how many rows that step joins


ROWS = {
    "daily": Rows((1,), 1),
    "cut": Rows((2,), 0.75),
    "uneven": Rows((0.75, 1, 1.75), 1),
    "joined": Rows((1,), 3, 3),
    "joined unevenly": Rows((1, 1.25), 2.5, 2),
}


def quantity(values, unit, **coords):
    return xr.DataArray(np.asarray(values, float), coords, list(coords), attrs={"units": unit})


def _series(lake, rng, low, high, unit):
    values = rng.uniform(low, high, lake.count if lake.varying else 1)
    return quantity(np.resize(values, lake.count), unit, time=lake.times)


def _flows(lake, rng):
    flows = {name: _series(lake, rng, 2e3, 5e3, "m3/day") for name in ("discharge", "outflow_discharge")}
    if lake.rain:
        flows["precipitation"] = _series(lake, rng, 0.02, 0.04, "m/day")
        flows["evaporation"] = _series(lake, rng, 0, 0.03, "m/day")
    # An outflow that made up for the drawn changes of area would empty a layer in a step.
    if not (lake.given_outflow or lake.varying_area or lake.ensemble == "outflow_discharge"):
        del flows["outflow_discharge"]
    return flows


def _box(lake, rng):
    area = (
        _series(lake, rng, 8e3, 12e3, "m2") if lake.varying_area else quantity(rng.uniform(8e3, 12e3), "m2")
    )
    return {"lake__area": area, "lake__mean_depth": quantity(rng.uniform(6, 8), "m"), **_flows(lake, rng)}


def _thermocline(lake, rng):
    depth = _series(lake, rng, 2, 4, "m")
    if lake.absent is not None:
        # Forcing that varies has both an onset and a turnover. Constant forcing is mixed throughout.
        mixed = rng.random(lake.count) < 0.4
        first = rng.integers(lake.count - 2)
        mixed[first : first + 3] = False, True, False
        depth.values[mixed | (not lake.varying)] = float(lake.absent)
    return {"thermocline_depth": depth}


def _cylinder(lake, rng):
    return _box(lake, rng) | _thermocline(lake, rng)


def _hypsography(rng):
    areas = rng.uniform(1e4, 1.4e4) * np.array([1, rng.uniform(0.6, 0.9), rng.choice([0, 0.2])])
    return {"lake__hypsography": quantity(areas, "m2", depth=[0, 3, rng.uniform(7, 10)])}


def _basin(lake, rng):
    return _hypsography(rng) | _flows(lake, rng) | _thermocline(lake, rng)


def _reservoir(lake, rng):
    """It releases a little less than it gets, at other times, so it falls, rises and spills but never dries."""
    values = _hypsography(rng) | _flows(lake, rng)
    if "outflow_discharge" in values:
        values["outflow_discharge"].values = 0.9 * values["discharge"].values[::-1]
    return values | {"lake__initial_fill": quantity(rng.choice([0.7, 0.95, 1]), "1")}


def _network(lake, rng):
    count = 4
    names = [*"abcd", "sea"]
    below = [rng.integers(i + 1, count) for i in range(count - 1)] + [count]
    flow = rng.uniform(2e3, 5e3, count)
    if lake.losing:
        flow[-1] = -1e3
    for i in range(count - 1):
        flow[below[i]] += flow[i]
    reach = names[:count]
    flow = _series(lake, rng, 0.8, 1.2, "1") * quantity(flow, "1", reach=reach)
    if lake.dry:
        flow.values[rng.integers(lake.count - 2) + np.arange(2) if lake.varying else slice(None), 0] = 0
    is_lake = rng.permutation([0, 1, *rng.integers(2, size=count - 2)])
    values = {
        "downstream": xr.DataArray([names[i] for i in below], {"reach": reach}),
        "outflow_discharge": flow.assign_attrs(units="m3/day"),
        "is_lake": quantity(is_lake, "1", reach=reach),
        "lake_volume": quantity(is_lake * rng.uniform(2e4, 4e4, count), "m3", reach=reach),
        "lake_area": quantity(is_lake * rng.uniform(5e3, 1e4, count), "m2", reach=reach),
        "length": quantity(rng.uniform(4e3, 8e3, count), "m", reach=reach),
        "velocity": quantity(rng.uniform(2e3, 3e3, count), "m/day", reach=reach),
        "width": quantity(rng.uniform(1, 2, count), "m", reach=reach),
    }
    order = rng.permutation(count)  # so that the table does not run from the headwaters down
    return {name: value.isel(reach=order) for name, value in values.items()}


@dataclass(frozen=True)
class Geometry:
    process: object
    topology: str
    values: Callable
    features: tuple[str, ...]  # those of PARTICULAR that it can have


_FLOWS = ("given_outflow", "rain")
_LAYERED = ("mixing", "absent", "warm_surface", *_FLOWS)
GEOMETRIES = {
    "box": Geometry(p.MixedLake, "box", _box, ("varying_area", *_FLOWS)),
    "reservoir": Geometry(p.Reservoir, "box", _reservoir, _FLOWS),
    "cylinder": Geometry(p.TwoLayerCylinder, "layers", _cylinder, ("varying_area", *_LAYERED)),
    "basin": Geometry(p.TwoLayerLake, "layers", _basin, _LAYERED),
    "network": Geometry(p.RiverNetwork, "network", _network, ("losing", "dry")),
}
PARTICULAR = {feature for geometry in GEOMETRIES.values() for feature in geometry.features}

# What each feature is drawn from. An option that is listed twice is twice as likely.
OPTIONS = {
    "geometry": list(GEOMETRIES),
    "method": list(SOLVERS),
    "engine": ["auto"] * 7 + ["xsimlab"],  # Compiling takes seconds, so a relation has to ask for it.
    "rows": list(ROWS),
    "count": [12],
    "varying": [True] * 4 + [False],
    "varying_area": [False, True],
    "given_outflow": [True, True, False],
    "rain": [False, True],  # and evaporation
    "mixing": list(MIXINGS),
    "absent": [None, "nan", "0"],  # how the thermocline's depth says that the lake is mixed, if it ever is
    "warm_surface": [False, True],
    "losing": [False, True],
    "dry": [False, True],
    "memory": [None, *MEMORIES],
    "event": [None, *EVENTS],
    "labile": [None, "lasts", "runs out"],  # a pool that leaves the lake in one total with `doc`
    "oxygen": [None, "lasts", "runs out"],
    "bed": [False, True],
    "flux_total": [False, True],
    "ensemble": [None] * 3 + ["respiration__rate", "doc__initial", "temperature", "outflow_discharge"],
    "spin_up": [0, 0, 1, 2],
}
MEMBERS = 3


@dataclass(frozen=True)
class Lake:
    """Plain data: a choice for each of OPTIONS, the days that each row lasts, and every value with its unit."""

    choices: dict
    lengths: np.ndarray = field(repr=False)
    values: dict = field(repr=False)

    def __getattr__(self, name):
        if name not in OPTIONS:
            raise AttributeError(name)
        return self.choices[name]

    def but(self, values=(), **choices):
        return replace(self, choices=self.choices | choices, values=self.values | dict(values))

    def without(self, *names, **choices):
        values = {name: value for name, value in self.values.items() if name not in names}
        return replace(self, values=values).but(**choices)

    def member(self, index):
        values = {k: v.isel(member=index, drop=True, missing_dims="ignore") for k, v in self.values.items()}
        return self.but(values, ensemble=None)

    @property
    def times(self):
        return pd.Timestamp("2001-01-01") + pd.to_timedelta(np.cumsum(self.lengths) - self.lengths, "D")

    @property
    def middle(self):
        """The first row of the second half. It does not fall among rows that are joined."""
        return self.count // 2 - self.count // 2 % ROWS[self.rows].span

    @property
    def topology(self):
        return GEOMETRIES[self.geometry].topology

    @property
    def tolerance(self):
        return SOLVERS[self.method].tolerance

    @property
    def pools(self):
        return ["doc", "poc", *(pool for pool in ("labile", "oxygen", "bed") if self.choices[pool])]

    @property
    def substances(self):
        return ["carbon", "oxygen"] if self.oxygen else ["carbon"]


def geometries(*topologies):
    return [name for name, geometry in GEOMETRIES.items() if geometry.topology in topologies]


def draw(seed, **only):
    """A random lake. A keyword fixes one of OPTIONS, or with a list replaces what it is drawn from."""
    assert only.keys() <= OPTIONS.keys()
    rng = np.random.default_rng(seed)
    options = OPTIONS | {name: each if isinstance(each, list) else [each] for name, each in only.items()}
    while True:
        choices = {name: each[rng.integers(len(each))] for name, each in options.items()}
        geometry, solver = GEOMETRIES[choices["geometry"]], SOLVERS[choices["method"]]
        # A test that asks for constant forcing is after a steady state, which a reservoir refuses.
        if choices["geometry"] == "reservoir" and only.get("varying") is False:
            continue
        # A network on xsimlab takes seconds too.
        is_slow = (geometry.topology, choices["engine"]) == ("network", "xsimlab") and "engine" not in only
        if geometry.topology in solver.topologies and choices["engine"] in solver.engines and not is_slow:
            break
    choices |= dict.fromkeys(PARTICULAR.difference(geometry.features))
    if choices["engine"] == "xsimlab" or solver.is_slow:  # What is slow gets few rows and cycles.
        choices |= {"count": min(choices["count"], 6), "spin_up": choices["spin_up"] and 1}
    lake = Lake(choices, rng.choice(ROWS[choices["rows"]].lengths, choices["count"]).astype(float), {})
    # A run's last row lasts as long as the one before, and so does the last of its first half.
    for end in (lake.middle, lake.count):
        lake.lengths[end - 1] = lake.lengths[end - 2]
    lake = lake.but(geometry.values(lake, rng))
    lake = lake.but(_drivers(lake, rng) | _parameters(lake, rng))
    print(lake)  # pytest shows it if the test fails
    return lake.but(_members(lake, rng)) if lake.ensemble else lake


def _drivers(lake, rng):
    drivers = {
        "temperature": _series(lake, rng, 15, 25, "degC"),
        "supply": _series(lake, rng, 0.02, 0.3, "g/m3/day"),
    }
    if lake.warm_surface:
        for name, colder in (("temperature", 8), ("supply", 0)):
            top = drivers[name].values
            deep = np.where(lake.values["thermocline_depth"] > 0, top - colder, np.nan)
            drivers[name] = quantity(np.c_[top, deep], drivers[name].units, time=lake.times, layer=LAYERS)
    return drivers


def _parameters(lake, rng):
    """With daily steps these overdraw no pool, but for one that is meant to run out."""
    ranges = {
        "respiration__rate": (0.08, 0.15, "1/day"),
        "flocculation__rate": (0.002, 0.01, "m3/g/day"),
        "settling__velocity": (0.2, 0.4, "m/day"),
    }
    for pool, low, high in (("doc", 3, 8), ("poc", 0.5, 2), ("labile", 0.5, 1), ("oxygen", 8, 11)):
        if pool in lake.pools:
            ranges[f"{pool}__initial"] = ranges[f"load_{pool}__concentration"] = (low, high, "g/m3")
    if lake.labile:
        ranges["uptake__rate"] = (*{"lasts": (1e-3, 3e-3), "runs out": (0.6, 1)}[lake.labile], "g/m3/day")
    if lake.oxygen:
        ranges["respiration__oxygen_ratio"] = (
            *{"lasts": (0.05, 0.1), "runs out": (20, 30)}[lake.oxygen],
            "1",
        )
        ranges |= {"aeration__velocity": (0.2, 0.4, "m/day"), "aeration__saturation": (8, 10, "g/m3")}
    if lake.bed:
        ranges |= {"bed__initial": (1, 10, "g/m2"), "release__rate": (0.1, 0.2, "1/day")}
    if lake.event:
        ranges["event__size"] = (*EVENTS[lake.event].sizes, EVENTS[lake.event].unit)
    if lake.mixing == "stirring":
        ranges["stirring__strength"] = (0.1, 0.4, "1")
    return {name: quantity(rng.uniform(low, high), unit) for name, (low, high, unit) in ranges.items()}


def _members(lake, rng):
    """The first member is the lake as drawn. The others' forcing varies in time even if the first's does not."""
    value = lake.values[lake.ensemble]
    coords = {"member": np.arange(MEMBERS)} | ({"time": lake.times} if "time" in value.dims else {})
    factor = quantity(rng.uniform(0.8, 1.2, [len(each) for each in coords.values()]), "1", **coords)
    factor[0] = 1
    return {lake.ensemble: (value * factor).assign_attrs(value.attrs)}


def processes(lake, *, split=None, outflow_of_total=True):
    """`split` names a pool to hold as a total of two parts. What fills the pool then fills the first."""
    parts = {pool: [f"{pool}_1", f"{pool}_2"] if pool == split else [pool] for pool in lake.pools}

    def into(end):
        return parts.get(end, [end])[0]

    respiration = laws.AcclimatedRespiration if lake.memory else laws.Respiration
    model = {
        "lake": GEOMETRIES[lake.geometry].process,
        "production": laws.Production.between(lp.INORGANIC, into("poc")),
        "respiration": respiration.between("doc", lp.INORGANIC),
        "flocculation": laws.SecondOrder.between("doc", into("poc")),
        "settling": p.Settling.between("poc", lp.SEDIMENT),
    }
    for pool in lake.pools:
        if pool != "bed":
            model |= dict.fromkeys(parts[pool], lp.Pool.of("oxygen" if pool == "oxygen" else "carbon"))
            model[f"load_{pool}"] = p.StreamLoad.between(lp.CATCHMENT, parts[pool][-1])
            model[f"outflow_{pool}"] = p.Outflow.between(pool, lp.OUTFLOW)
    if split:
        model[split] = lp.Total.of(*parts[split])
    if lake.labile:
        model["uptake"] = laws.ZeroOrder.between("labile", lp.INORGANIC)
    if lake.labile and outflow_of_total:
        del model["outflow_doc"], model["outflow_labile"]
        model["dissolved"] = lp.Total.of(*parts["doc"], "labile")
        model["outflow_dissolved"] = p.Outflow.between("dissolved", lp.OUTFLOW)
    if lake.oxygen:
        model["respiration"] = model["respiration"].consuming("oxygen", 1)
        model["aeration"] = laws.Aeration.between(lp.ATMOSPHERE, "oxygen")
    if lake.bed:
        model["bed"] = lp.SedimentPool.of("carbon", instead_of=lp.SEDIMENT)
        model["release"] = laws.FirstOrder.between("bed", into("doc"))
    if lake.flux_total:
        model["losses"] = lp.Total.of("respiration", "flocculation", "settling")
    if lake.mixing:
        model[lake.mixing] = MIXINGS[lake.mixing]
    if lake.memory:
        model["mean_doc"] = MEMORIES[lake.memory]
    if lake.event:
        event = EVENTS[lake.event]
        model["event"] = event.process.between(event.source, into(event.target))
    return model


def forcing(lake):
    return xr.Dataset({name: v for name, v in lake.values.items() if {"time", "reach"} & set(v.dims)})


def build(lake, model=None):
    drivers = forcing(lake)
    parameters = {name: value for name, value in lake.values.items() if name not in drivers}
    return lp.Simulation(lp.Model(model or processes(lake)), drivers, parameters, spin_up=lake.spin_up)


def run(lake, sim=None, **options):
    """Runs the lake, or another simulation in the way that the lake is run."""
    chosen = {"method": lake.method, "engine": lake.engine, "step": f"{ROWS[lake.rows].step} day"}
    return (sim or build(lake)).run(**chosen | SOLVERS[lake.method].options | options)
