"""A described lake in plain NumPy and SciPy, written from the manual. It uses nothing of the library.

Masses are in grams, over (pool, cell). A cell is a layer or a reach. A lake's bed counts as in its first cell.
"""

from collections import defaultdict
from functools import partial
from math import ceil
from types import SimpleNamespace

import numpy as np
import xarray as xr
from crossing.lakes import ROWS
from scipy.integrate import quad, solve_ivp, trapezoid
from scipy.linalg import block_diag
from scipy.optimize import brentq


def net_inflow(row, area):
    return row["discharge"] + (row.get("precipitation", 0) - row.get("evaporation", 0)) * area


def _lake(row, volume, top):
    """Streams enter and leave at the surface. What settles from the surface layer lands in the next, if any."""
    surface = np.eye(len(volume))[0]
    return SimpleNamespace(
        volume=np.array(volume),
        top=np.array(top),
        area=np.full(len(volume), top[0]),
        surface=surface,
        inflow=row["discharge"] * surface,
        outflow=row.get("outflow_discharge", net_inflow(row, top[0])) * surface,
        below={0: 1} if any(volume[1:]) else {},
        bed=[0] * len(volume),
        downstream={},
    )


def _box(row):
    return _lake(row, [row["lake__area"] * row["lake__mean_depth"]], [row["lake__area"]])


def _two_layers(row, depths, areas):
    def area(depth):
        return np.interp(depth, depths, areas)

    cut = row["thermocline_depth"] if row["thermocline_depth"] > 0 else depths[-1]
    volume = [quad(area, *ends, points=depths)[0] for ends in ((0, cut), (cut, depths[-1]))]
    return _lake(row, volume, [area(0), area(cut)])


def _cylinder(row):
    return _two_layers(row, [0, row["lake__mean_depth"]], [row["lake__area"]] * 2)


def _basin(row):
    return _two_layers(row, row["depth"], row["lake__hypsography"])


def _reservoir(row, volume=None, days=0):
    """At its first volume or at another. Over a step of so many days, it spills what it has no room for."""
    depths, areas = row["depth"], row["lake__hypsography"]

    def below(level):
        points = np.maximum(depths, level)
        return trapezoid(np.interp(points, depths, areas), points)

    volume = row["lake__initial_fill"] * below(0) if volume is None else volume
    room = max(below(0) - volume, 0)
    area = np.interp(room and brentq(lambda z: below(z) - volume, 0, depths[-1], xtol=1e-15), depths, areas)
    shape, gain = _lake(row, [volume], [area]), net_inflow(row, area)
    shape.stored = min(gain - row.get("outflow_discharge", 0), room / days if days else np.inf if room else 0)
    shape.outflow = np.array([gain - shape.stored])
    return shape


def _network(row):
    flow, reaches = row["outflow_discharge"], list(row["reach"])
    arriving = np.array([flow[row["downstream"] == reach].sum() for reach in reaches])
    retained = np.minimum(1, flow / np.maximum(arriving, 1e-300))
    area = np.where(row["is_lake"], row["lake_area"], row["length"] * row["width"])
    links = {i: reaches.index(name) for i, name in enumerate(row["downstream"]) if name in reaches}
    return SimpleNamespace(
        volume=np.where(row["is_lake"], row["lake_volume"], flow * row["length"] / row["velocity"])
        * (flow > 0),
        top=area,
        area=area,
        surface=np.ones(len(flow)),
        inflow=np.maximum(flow - arriving, 0),
        outflow=flow,
        below={},
        bed=range(len(flow)),
        downstream={i: (j, retained[j]) for i, j in links.items()},
    )


SHAPES = {"box": _box, "cylinder": _cylinder, "basin": _basin, "reservoir": _reservoir, "network": _network}

# For each kind of event: the grams that it moves at a size of 1, its source and its target.
EVENTS = {
    "harvest": lambda mass, shape: (mass["poc"], "poc", None),
    "clumping": lambda mass, shape: (mass["doc"], "doc", "poc"),
    "dredging": lambda mass, shape: (mass["poc"], "poc", None),
    "spill": lambda mass, shape: (shape.top * shape.surface, None, "doc"),
}

# For each kind of memory: the weight of the present, in a row of so many days.
WEIGHTS = {"rows": lambda days: 0.3, "time": lambda days: 1 - np.exp(-days / 3)}


def rows(lake):
    """Each row's values by name, with its `days` and its `day` of the year."""
    values = {
        name: value.transpose("time", ..., missing_dims="ignore") for name, value in lake.values.items()
    }
    fixed = {dim: value[dim].values for value in values.values() for dim in value.dims}
    span = ROWS[lake.rows].span
    for first in range(0, lake.count, span):
        days = lake.lengths[first : first + span]
        row = fixed | {"days": days.sum(), "day": 1 + lake.lengths[:first].sum()}
        for name, value in values.items():
            data = value.values[first : first + span] if "time" in value.dims else value.values
            if "layer" in value.dims:
                data = np.where(np.isnan(data), data[:, :1], data)
            if name == "thermocline_depth":
                layered = data > 0
                is_layered = days[layered].sum() > days.sum() / 2
                data = np.average(data[layered], weights=days[layered]) if is_layered else 0
            elif "time" in value.dims:
                data = np.average(data, 0, days)
            row[name] = data
        yield row


def event_days(lake, table, row):
    """The days of the year that belong to a row, and on which the lake's event happens."""
    starts = [int(each["day"]) for each, _ in table]
    place = [each["day"] for each, _ in table].index(row["day"])
    own = {starts[place]} if starts.index(starts[place]) == place else set()
    own |= set(range(starts[place] + 1, int(row["day"] + row["days"])))
    return [day for day in own if (day == 5 if lake.event == "dredging" else day % 2 == 0)]


def _concentrations(lake, shape, mass):
    sizes = np.array([shape.area if pool == "bed" else shape.volume for pool in lake.pools])
    return dict(zip(lake.pools, mass / np.where(sizes > 0, sizes, np.inf), strict=True))


def _transfers(lake, row, shape, memory, mass):
    """Each flux in each cell: its name, the cell, its rate in g/day, and what a gram of it adds to each pool."""
    c, volume = _concentrations(lake, shape, mass), shape.volume
    respired = row["respiration__rate"] * 1.05 ** (row["temperature"] - 20) * c["doc"] * volume
    respired, produced = respired * (1 + memory / (memory + 4)), row["supply"] * volume
    for i in np.flatnonzero(volume):
        doc, poc, bed = ("doc", i), ("poc", i), ("bed", shape.bed[i])
        breathed = {("oxygen", i): -row["respiration__oxygen_ratio"]} if lake.oxygen else {}
        landing = {("poc", shape.below[i]): 1} if i in shape.below else {bed: 1} if lake.bed else {}
        yield "production", i, produced[i], {poc: 1}
        yield "respiration", i, respired[i], {doc: -1} | breathed
        yield "flocculation", i, row["flocculation__rate"] * c["doc"][i] ** 2 * volume[i], {doc: -1, poc: 1}
        yield "settling", i, row["settling__velocity"] * c["poc"][i] * shape.top[i], {poc: -1} | landing
        for pool in (pool for pool in lake.pools if pool != "bed"):
            passed = {(pool, shape.downstream[i][0]): shape.downstream[i][1]} if i in shape.downstream else {}
            name = "dissolved" if lake.labile and pool in ("doc", "labile") else pool
            yield f"load_{pool}", i, row[f"load_{pool}__concentration"] * shape.inflow[i], {(pool, i): 1}
            yield f"outflow_{name}", i, c[pool][i] * shape.outflow[i], {(pool, i): -1} | passed
        if lake.labile:
            yield "uptake", i, row["uptake__rate"] * volume[i], {("labile", i): -1}
        if lake.oxygen:
            gap = (row["aeration__saturation"] - c["oxygen"][i]) * shape.surface[i]
            yield "aeration", i, row["aeration__velocity"] * gap * shape.top[i], {("oxygen", i): 1}
        if lake.bed and i not in shape.below:
            yield "release", i, row["release__rate"] * c["bed"][bed[1]] * shape.area[i], {bed: -1, doc: 1}


class Row:
    """The fluxes of one row, as a matrix that says what each does to the flattened masses."""

    def __init__(self, lake, row, shape, memory, mass):
        self.transfers = lambda y: _transfers(lake, row, shape, memory, y.reshape(mass.shape))
        transfers = list(self.transfers(mass))
        self.labels = [each[:2] for each in transfers]
        effects = np.zeros((*mass.shape, len(transfers)))
        for k, (*_, changes) in enumerate(transfers):
            for (pool, cell), multiple in changes.items():
                effects[lake.pools.index(pool), cell, k] = multiple
        self.effects, self.names = effects.reshape(mass.size, -1), [name for name, _ in self.labels]
        self.carbon = np.repeat(np.not_equal(lake.pools, "oxygen"), mass.shape[1])

    def rates(self, y, days=0):
        return np.array([each[2] for each in self.transfers(y)])

    def parts(self, y, rates):
        """What the fluxes take from each slot, and what they bring in from outside."""
        return split(self.effects, rates, self.carbon)

    def granted(self, y, days):
        return within_limits(self.effects, self.rates(y, days) * days, y)


def split(effects, rates, carbon):
    """Each flux's rate per slot that it draws carbon from, and its rate if it draws on none."""
    drawn = (effects[: carbon.size].T < 0) * carbon
    return drawn * rates[:, None], rates * ~drawn.any(axis=1)


def within_limits(effects, asked, y):
    """The grams that each flux moves in a step of Euler's, cut by the scarcest pool that it draws on."""
    drawn = np.maximum(-effects * asked, 0)
    share = np.minimum(1, np.maximum(y, 0) / np.maximum(drawn.sum(axis=1), 1e-100))
    return asked * np.where(drawn > 0, share[:, None], 1).min(axis=0)


class StoringRow(Row):
    """A reservoir's volume comes after the masses, and the water that it stores after the fluxes."""

    def __init__(self, lake, row, shape, memory, mass):
        super().__init__(lake, row, shape, memory, mass)
        self.lake, self.row, self.memory = lake, row, memory
        self.labels.append(("stored", 0))
        self.names.append("stored")
        self.effects = block_diag(self.effects, 1)

    def rates(self, y, days=0):
        shape = _reservoir(self.row, y[-1], days)
        transfers = _transfers(self.lake, self.row, shape, self.memory, y[:-1, None])
        return np.array([*(each[2] for each in transfers), shape.stored])


def _ssprk3(row, y, days):
    first = row.granted(y, days)
    second = row.granted(y + row.effects @ first, days)
    third = row.granted(y + row.effects @ (first + second) / 4, days)
    return (first + second + 4 * third) / 6


def _exact(row, y, days):
    def rates(_, moved):
        return row.rates(y + row.effects @ moved)

    return solve_ivp(rates, (0, days), np.zeros(len(row.labels)), "DOP853", rtol=1e-11, atol=1e-9).y[:, -1]


# What each flux moves in one step. A method that is not listed is held to the exact solution.
SCHEMES = {"euler": Row.granted, "ssprk3": _ssprk3}


def _mixed_down(lake, row, before, after, mass):
    """The net grams of each pool that go from the upper layer to the lower one as a row starts."""
    strength, growth = row.get("stirring__strength", 0), after[1] - before[1]
    down = (1 - strength) * max(growth, 0) / before[0] + strength * after[1] / after.sum()
    up = (1 - strength) * max(-growth, 0) / (before[1] or 1) + strength * after[0] / after.sum()
    return (min(down, 1) * mass[:, 0] - up * mass[:, 1]) * [pool != "bed" for pool in lake.pools]


def run(lake, tags=None):
    """The pools and fluxes of a single lake, under the names, and in the units, of the library's results.

    Any `tags` of `origins_reference.py` are told of all that moves.
    """
    table = [(row, SHAPES[lake.geometry](row)) for row in rows(lake)]
    row, shape = table[0]
    cells, volume = np.arange(len(shape.volume)), shape.volume
    bed = shape.area * np.isin(cells, shape.bed) * (volume > 0)
    mass = np.array([row[f"{pool}__initial"] * (bed if pool == "bed" else volume) for pool in lake.pools])
    memory, series = np.zeros(len(cells)), defaultdict(list)
    water = volume if lake.geometry == "reservoir" else volume[:0]
    if tags:
        tags.start(mass)
    for row, shape in table * (1 + lake.spin_up):
        shape = _reservoir(row, water[0]) if water.size else shape
        per_area, found = 1 / shape.area / row["days"], defaultdict(lambda: np.zeros(len(cells)))
        if lake.mixing:
            sunk = _mixed_down(lake, row, volume, shape.volume, mass)
            mass = mass + np.outer(sunk, [-1, 1])
            if tags:
                tags.mix(partial(_mixed_down, lake, row, volume, shape.volume))
            for pool, grams in zip(lake.pools, sunk, strict=True):
                if pool != "bed":
                    series[f"{lake.mixing}__{pool}_flux"].append(grams * per_area[0])
        volume = shape.volume
        found |= _concentrations(lake, shape, mass)
        if tags:
            tags.record()
        if lake.event:
            found["event"] = np.zeros(len(cells))
        for _ in event_days(lake, table, row) if lake.event else ():
            pools = dict(zip(lake.pools, mass, strict=True))
            grams, source, target = EVENTS[lake.event](pools, shape)
            grams = grams * (volume > 0) * row["event__size"]
            mass = mass + np.outer([(pool == target) - (pool == source) for pool in lake.pools], grams)
            found["event"] += grams * per_area
            if tags:
                tags.happen(grams, source, target)
        fluxes = (StoringRow if water.size else Row)(lake, row, shape, memory, mass)
        steps = ceil(row["days"] / ROWS[lake.rows].step) if lake.method in SCHEMES else 1
        for _ in range(steps):
            moved = SCHEMES.get(lake.method, _exact)(fluxes, np.r_[mass.ravel(), water], row["days"] / steps)
            if tags:
                tags.step(fluxes, np.r_[mass.ravel(), water], moved, row["days"] / steps)
            change = fluxes.effects @ moved
            mass, water = mass + change[: mass.size].reshape(mass.shape), water + change[mass.size :]
            for (name, cell), grams in zip(fluxes.labels, moved, strict=True):
                found[name][cell] += grams * per_area[cell]
        if water.size:
            del found["stored"]
            found |= {"lake__volume": volume, "lake__area": shape.area}
        if lake.memory:
            memory = memory + WEIGHTS[lake.memory](row["days"]) * (found["doc"] - memory)
            found["mean_doc"] = memory = np.where(volume > 0, memory, memory[0])
        for name, value in found.items():
            value = np.where(volume > 0, value, np.nan)
            series[name].append(value[0] if len(cells) == 1 or (name == "bed" and lake.mixing) else value)
    dims = ("time", "reach" if lake.topology == "network" else "layer")
    kept = {name: np.array(values[-len(table) :]) for name, values in series.items()}
    return xr.Dataset({name: (dims[: values.ndim], values) for name, values in kept.items()})


def steady_state(lake):
    """The concentrations at which the fluxes of a lake of one layer, or a network, balance."""
    row = next(rows(lake))
    shape = SHAPES[lake.geometry](row)
    mass = np.zeros((len(lake.pools), len(shape.volume)))
    fluxes = Row(lake, row, shape, 0, mass)
    # An implicit method ends on the fixed point itself, however loosely it follows the way there.
    end = solve_ivp(lambda _, y: fluxes.effects @ fluxes.rates(y), (0, 1e5), mass.ravel(), "BDF", rtol=1e-4)
    found = _concentrations(lake, shape, end.y[:, -1].reshape(mass.shape))
    pools = xr.Dataset({pool: ("reach", np.where(shape.volume > 0, c, np.nan)) for pool, c in found.items()})
    return pools.squeeze()
