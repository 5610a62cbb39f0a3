"""A described column in plain NumPy and SciPy, written from the manual. It uses nothing of the library.

Masses are in grams, over (pool, cell). Where the library sweeps from cell to cell, this solves one dense system.
"""

from collections import defaultdict
from math import ceil
from types import SimpleNamespace

import numpy as np
import xarray as xr
from crossing.lakes import ROWS
from crossing.reference import EVENTS, WEIGHTS, event_days, net_inflow, rows, split, within_limits
from scipy.integrate import quad, solve_ivp


def _cells(lake):
    table, spacing = lake.values["lake__hypsography"], float(lake.values["lake__spacing"])
    depths, areas = table["depth"].values, table.values
    edges = np.append(np.arange(0, depths[-1] - spacing / 20, spacing), depths[-1])
    top = np.interp(edges[:-1], depths, areas)
    volume = [
        quad(np.interp, *ends, (depths, areas), points=depths)[0]
        for ends in zip(edges, edges[1:], strict=False)
    ]
    return SimpleNamespace(
        edges=edges,
        centres=(edges[:-1] + edges[1:]) / 2,
        volume=np.array(volume),
        top=top,
        bed=top - np.append(top[1:], 0),
        surface=np.eye(len(top))[0],
    )


def _on_cells(lake, cells):
    def interpolated(name, value):
        points = cells.edges[:-1] if name == "diffusivity" else cells.centres
        found = value.interp(depth=np.clip(points, *value["depth"].values[[0, -1]]))
        return found.assign_coords(depth=cells.centres)

    lake = lake.without("lake__hypsography")
    return lake.but({name: interpolated(name, v) for name, v in lake.values.items() if "depth" in v.dims})


def _above(values):
    return np.append(values[0], values[:-1])


def _sizes(lake, cells):
    return np.array([cells.bed if pool == "bed" else cells.volume for pool in lake.pools])


def _concentrations(lake, cells, mass, missing=0):
    sizes = _sizes(lake, cells)
    held = np.divide(
        mass.reshape(sizes.shape), sizes, out=np.full(sizes.shape, float(missing)), where=sizes > 0
    )
    return dict(zip(lake.pools, held, strict=True))


def _shade(lake, row, cells, poc):
    mean = np.append(poc[0], (np.cumsum(poc * np.diff(cells.edges)) / cells.edges[1:])[:-1])
    turbidity = (poc * row["temperature"] / 20)[0]
    return {None: 0, "cell": _above(poc), "mean": mean, "top": poc[0], "whole lake": turbidity}[lake.shading]


class Row:
    """The fluxes of one row. Each has a rate in every cell, and a matrix that says what that does to the masses.

    A reaction's rate is any function of the masses. The other fluxes are straight lines in them.
    """

    def __init__(self, lake, row, cells, memory, mass):
        self.lake, self.row, self.cells, self.memory = lake, row, cells, memory
        self.same = np.eye(len(cells.volume))
        self.lines, self.mixing = dict(self._lines()), dict(self._mixing(mass))
        self.reactions = {name: self._effects(changes) for name, _, changes in self._reactions(mass)}
        straight = {name: effects for name, (*_, effects) in (self.lines | self.mixing).items()}
        self.names = [*self.reactions, *straight]
        self.effects = np.hstack([*self.reactions.values(), *straight.values()])

    def _effects(self, changes):
        return np.vstack([changes.get(pool, 0 * self.same) for pool in self.lake.pools])

    def _line(self, pool, slopes, fixed, changes):
        """The rates are `slopes` times the concentrations of a pool, plus `fixed`."""
        slopes = self._effects({pool: (slopes / self.cells.volume).T}).T
        return slopes, fixed + np.zeros(len(self.same)), self._effects(changes)

    def _reactions(self, mass):
        lake, row, cells, same = self.lake, self.row, self.cells, self.same
        c, volume = _concentrations(lake, cells, mass), cells.volume
        respired = row["respiration__rate"] * 1.05 ** (row["temperature"] - 20) * c["doc"] * volume
        breathed = {"oxygen": -row["respiration__oxygen_ratio"] * same} if lake.oxygen else {}
        yield "production", row["supply"] * volume / (1 + _shade(lake, row, cells, c["poc"])), {"poc": same}
        yield "respiration", respired * (1 + self.memory / (self.memory + 4)), {"doc": -same} | breathed
        yield "flocculation", row["flocculation__rate"] * c["doc"] ** 2 * volume, {"doc": -same, "poc": same}
        if lake.labile:
            yield "uptake", row["uptake__rate"] * volume, {"labile": -same}
        if lake.bed:
            yield "release", row["release__rate"] * c["bed"] * cells.bed, {"bed": -same, "doc": same}
        if (
            lake.sorption
        ):  # It falls straight down, so each bed at or below a cell gets its share of the area.
            falling = np.tril(np.outer(cells.bed, 1 / cells.top))
            yield "sorption", row["sorption__rate"] * c["doc"] * volume, {"doc": -same, "bed": falling}

    def _flows(self):
        """The water that enters each cell, and that leaves it."""
        row, cells = self.row, self.cells
        flows = row["discharge"], row.get("outflow_discharge", net_inflow(row, cells.top[0]))
        for flow, name in zip(flows, ("inflow", "outlet"), strict=True):
            yield flow * self.same[np.sum(cells.edges[1:-1] <= row.get(f"lake__{name}_depth", 0))]

    def _lines(self):
        lake, row, cells, same = self.lake, self.row, self.cells, self.same
        lands, (inflow, outflow) = cells.bed / cells.top, self._flows()
        changes = {"poc": np.diag(1 - lands[:-1], -1) - same, "bed": np.diag(lands)}
        yield "settling", self._line("poc", np.diag(row["settling__velocity"] * cells.top), 0, changes)
        for pool in (pool for pool in lake.pools if pool != "bed"):
            load = row[f"load_{pool}__concentration"] * inflow
            yield f"load_{pool}", self._line(pool, 0 * same, load, {pool: same})
            yield f"outflow_{pool}", self._line(pool, np.diag(outflow), 0, {pool: -same})
        if lake.oxygen:
            flow = row["aeration__velocity"] * cells.top * cells.surface
            gain = flow * row["aeration__saturation"]
            yield "aeration", self._line("oxygen", -np.diag(flow), gain, {"oxygen": same})

    def _mixing(self, mass):
        """What goes down through the top of each cell. The top cell's volume makes up for all the others'."""
        lake, row, cells = self.lake, self.row, self.cells
        doc = _concentrations(lake, cells, mass)["doc"]
        stable = row.get("stability__greatest", np.nan) / (1 + (doc - _above(doc)) ** 2)
        exchange = (row.get("diffusivity", stable) * cells.top)[1:] / np.diff(cells.centres)
        rising = np.cumsum(np.subtract(*self._flows())[::-1])[::-1][1:]
        down, up = exchange + np.maximum(-rising, 0), exchange + np.maximum(rising, 0)
        slopes, changes = np.diag(down, -1) - np.diag(np.append(0, up)), self.same - np.eye(len(doc), k=1)
        for pool in (pool for pool in lake.pools if pool != "bed"):
            yield f"mixing__{pool}_flux", self._line(pool, slopes, 0, {pool: changes})

    def rates(self, y):
        straight = [slopes @ y + fixed for slopes, fixed, _ in (self.lines | self.mixing).values()]
        return np.concatenate([*(rate for _, rate, _ in self._reactions(y)), *straight])

    def parts(self, y, rates):
        """What the fluxes take from each slot, and what they bring in from outside. Mixing goes both ways."""
        carbon, effects = np.repeat(np.not_equal(self.lake.pools, "oxygen"), len(self.same)), self.effects
        count = len(self.reactions) * len(self.same)
        drawn, brought = split(effects[:, :count], rates[:count], carbon)
        slopes, fixed, _ = zip(*(self.lines | self.mixing).values(), strict=True)
        return np.vstack([drawn, np.vstack(slopes) * y * carbon]), np.concatenate([brought, *fixed])

    def exact(self, y, days):
        def rates(_, moved):
            return self.rates(y + self.effects @ moved)

        return solve_ivp(rates, (0, days), 0 * self.rates(y), "LSODA", rtol=1e-10, atol=1e-7).y[:, -1]

    def euler(self, y, days):
        effects = np.hstack(list(self.reactions.values()))
        reacted = within_limits(effects, days * self.rates(y)[: effects.shape[1]], y)
        after = y + effects @ reacted
        loss = -days * sum(np.diag(effects @ slopes) for slopes, _, effects in self.lines.values())
        # An empty cell loses nothing by the reactions, so all that it holds is spare.
        spare = np.minimum(np.divide(after, y, out=np.ones(y.size), where=y > 0), 1)
        explicit = np.minimum(1, spare / np.maximum(loss, 1e-300))
        shares = [explicit] * len(self.lines) + [0] * len(self.mixing)
        slopes, fixed = [], []
        for (slope, constant, _), share in zip((self.lines | self.mixing).values(), shares, strict=True):
            slopes.append(days * slope * (1 - share))
            fixed.append(days * (slope @ (share * y) + constant))
        slopes, fixed, effects = np.vstack(slopes), np.concatenate(fixed), self.effects[:, reacted.size :]
        end = np.linalg.solve(np.eye(y.size) - effects @ slopes, after + effects @ fixed)
        return np.append(reacted, slopes @ end + fixed)


def run(lake, tags=None):
    """The pools and fluxes of a single column, under the names, and in the units, of the library's results."""
    cells = _cells(lake)
    table = [(row, cells) for row in rows(_on_cells(lake, cells))]
    mass = _sizes(lake, cells) * [table[0][0][f"{pool}__initial"] + 0 * cells.top for pool in lake.pools]
    memory, series = 0 * cells.top, defaultdict(list)
    if tags:
        tags.start(mass)
    for row, _ in table * (1 + lake.spin_up):
        if tags:
            tags.record()
        fluxes, found = Row(lake, row, cells, memory, mass), _concentrations(lake, cells, mass, np.nan)
        moved = defaultdict(lambda: 0 * cells.top, {"event": 0 * cells.top} if lake.event else {})
        for _ in event_days(lake, table, row) if lake.event else ():
            grams, source, target = EVENTS[lake.event](dict(zip(lake.pools, mass, strict=True)), cells)
            grams = grams * row["event__size"]
            mass = mass + np.outer([(pool == target) - (pool == source) for pool in lake.pools], grams)
            moved["event"] += grams
            if tags:
                tags.happen(grams, source, target)
        steps = ceil(row["days"] / ROWS[lake.rows].step) if lake.method == "euler" else 1
        for _ in range(steps):
            grams = (fluxes.euler if lake.method == "euler" else fluxes.exact)(
                mass.ravel(), row["days"] / steps
            )
            if tags:
                tags.step(fluxes, mass.ravel(), grams, row["days"] / steps)
            mass = mass + (fluxes.effects @ grams).reshape(mass.shape)
            for name, each in zip(fluxes.names, grams.reshape(len(fluxes.names), -1), strict=True):
                moved[name] += each
        if lake.labile:
            moved["outflow_dissolved"] = moved.pop("outflow_doc") + moved.pop("outflow_labile")
        moved["settling__deposition"] = moved["settling"] * cells.bed / cells.top
        found |= {name: grams / cells.top[0] / row["days"] for name, grams in moved.items()}
        if lake.memory:
            found["mean_doc"] = memory = memory + WEIGHTS[lake.memory](row["days"]) * (found["doc"] - memory)
        for name, value in found.items():
            series[name].append(value)
    return xr.Dataset({name: (("time", "depth"), values[-len(table) :]) for name, values in series.items()})
