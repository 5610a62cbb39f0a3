"""Draws the description of a lake from a seed.

A new solver, geometry or kind of event is one entry in a table here or in `shapes.py`, and one in `reference.py`.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from crossing import laws
from crossing.checks import SlowSeed
from crossing.shapes import GEOMETRIES, PARTICULAR, profile, quantity, series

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
    "euler": Solver(("box", "layers", "column"), ("auto", "compiled", "xsimlab"), ROUNDING),
    "ssprk3": Solver(("box", "layers"), ("auto", "compiled", "xsimlab"), ROUNDING),
    # Its steps depend on how the lake is said, and each of some hundred may be off by 1e-9.
    "solve_ivp": Solver(("box", "layers"), ("auto",), 1e-7, is_slow=True),
    # Its steps depend on how the lake is said too.
    "adaptive": Solver(
        ("box", "layers", "column", "network"), ("auto", "compiled"), 1e-4, True, {"tolerance": 1e-5}
    ),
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
# By where it looks for the particles that shade it: a column's production
SHADINGS = {
    "cell": laws.ShadedByCellAbove,
    "mean": laws.ShadedByAllAbove,
    "top": laws.ShadedByTopCell,
    "whole lake": laws.ShadedByTurbidity,
}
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
    "walls": ["sloping", "stepped", "stepped", "upright"],
    "diffusion": ["constant", "profile", "follows doc"],
    "profiles": [False, True, True],  # as drivers, as initial values and as one parameter
    "flow_depths": [None, "fixed", "moving"],
    "shading": [None, *SHADINGS],
    "sorption": [False, True],  # which takes `doc` to the bed without settling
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
        # On numbers, a column finds the slopes of its implicit fluxes by differences of a millionth.
        is_nudged = (self.topology, self.engine) == ("column", "xsimlab")
        return max(SOLVERS[self.method].tolerance, 1e-8 * is_nudged)

    @property
    def pools(self):
        return ["doc", "poc", *(pool for pool in ("labile", "oxygen", "bed") if self.choices[pool])]

    @property
    def substances(self):
        return ["carbon", "oxygen"] if self.oxygen else ["carbon"]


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
        # A network or a column on xsimlab takes seconds too.
        has_sites = geometry.topology in ("network", "column")
        is_slow = has_sites and choices["engine"] == "xsimlab" and "engine" not in only
        if (geometry.topology, choices["method"]) == ("column", "adaptive"):
            # Where a pool has run out, its steps shrink with the tolerance and not with its root.
            runs_out = "runs out" in (choices["labile"], choices["oxygen"])
            is_slow = runs_out or not (isinstance(seed, SlowSeed) or only.get("geometry") == "column")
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
        "temperature": series(lake, rng, 15, 25, "degC"),
        "supply": series(lake, rng, 0.02, 0.3, "g/m3/day"),
    }
    if lake.profiles:
        drivers["temperature"] = profile(lake, rng, 8, 25, "degC", over_time=True)
        drivers["supply"] = profile(lake, rng, 0.02, 0.3, "g/m3/day", over_time=True)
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
    if lake.sorption:
        ranges["sorption__rate"] = (0.01, 0.03, "1/day")
    values = {name: quantity(rng.uniform(low, high), unit) for name, (low, high, unit) in ranges.items()}
    names = ["settling__velocity", *(f"{pool}__initial" for pool in lake.pools)] if lake.profiles else []
    return values | {name: profile(lake, rng, *ranges[name]) for name in names}


def _members(lake, rng):
    """The first member is the lake as drawn. The others' forcing varies in time even if the first's does not."""
    value = lake.values[lake.ensemble]
    coords = {"member": np.arange(MEMBERS)} | ({"time": lake.times} if "time" in value.dims else {})
    factor = quantity(rng.uniform(0.8, 1.2, [len(each) for each in coords.values()]), "1", **coords)
    factor[0] = 1
    return {lake.ensemble: (value * factor).assign_attrs(value.attrs)}
