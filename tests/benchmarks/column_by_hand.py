"""`presets.column` as a capable user would write it: one plain loop, compiled with `numba.njit`.

`arrays(sim)` prepares what such a user would prepare once, and `rates(sim)` the parameters, so a run is
`column(*arrays(sim), rates(sim))`. It gives oxygen and particles at the start of each day.
"""

import math

import numba
import numpy as np

GAMMA = 32 / 12
RATES = (
    "production__maximum",
    "production__slope",
    "ice_cover__light",
    "respiration__rate",
    "settling__velocity",
    "sediment_respiration__rate",
    "sediment_respiration__focusing",
    "diffusivity__factor",
    "diffusivity__stirred",
    "diffusivity__richardson",
    "diffusivity__under_ice",
    "secchi_depth",
    "total_phosphorus",
    "oxygen_saturation__altitude",
)


def rates(sim):
    return np.array([float(sim.parameters[name]) for name in RATES])


def arrays(sim):
    """The cells' edges, the areas there and the volumes between them, and then the daily forcing."""
    shape, forcing = sim.parameters["lake__hypsography"], sim.forcing
    depths, areas = shape["depth"].values, shape.values
    edges = np.append(np.arange(0, depths[-1] - 1e-9, sim.parameters["lake__spacing"]), depths[-1])
    knots = np.union1d(edges, depths)
    at_knots = np.interp(knots, depths, areas)
    above = np.append(0, np.cumsum(np.diff(knots) * (at_knots[1:] + at_knots[:-1]) / 2))
    centres, profiles = (edges[1:] + edges[:-1]) / 2, forcing["temperature"].transpose("time", "depth")
    celsius = np.array([np.interp(centres, profiles["depth"].values, row) for row in profiles.values])
    weather = (forcing[name].values.astype(float) for name in ("ice", "shortwave", "wind_speed"))
    return edges, np.interp(edges, depths, areas), np.diff(np.interp(edges, knots, above)), celsius, *weather


@numba.njit(inline="always")
def saturation(celsius, altitude):
    x = math.log((298.15 - celsius) / (273.15 + celsius))
    y = 2.00907 + x * (3.22014 + x * (4.05010 + x * (4.94457 + x * (-0.256847 + x * 3.88767))))
    vapour = 10 ** (8.10765 - 1750.286 / (235 + celsius))
    pressure = 759.91289 * math.exp(-1.1855831e-4 * altitude)
    return 1.42905 * math.exp(y) * (pressure - vapour) / (760 - vapour)


@numba.njit(inline="always")
def explicit_share(held, after, loss):
    """The share of a first-order loss that can be taken from the old state without overdrawing the cell."""
    spare = min(held, after)
    return spare / (held * loss) if held * loss > spare else 1.0


@numba.njit
def solve(lower, diagonal, upper, right, found):
    for i in range(1, len(found)):
        ratio = lower[i] / diagonal[i - 1]
        diagonal[i] -= ratio * upper[i - 1]
        right[i] -= ratio * right[i - 1]
    found[-1] = right[-1] / diagonal[-1]
    for i in range(len(found) - 2, -1, -1):
        found[i] = (right[i] - upper[i] * found[i + 1]) / diagonal[i]


@numba.njit
def column(edges, area, volume, celsius, ice, shortwave, wind, rates):
    most, slope, through_ice, decay, sinking, demand, focusing = rates[:7]
    factor, stirred, richardson, under_ice, secchi, phosphorus, altitude = rates[7:]
    days, n = celsius.shape
    thickness, centre = edges[1:] - edges[:-1], (edges[1:] + edges[:-1]) / 2

    # What never changes: each cell's share of the light, its bed's demand, and the lake's size
    x = 1.7 / secchi * thickness
    m0 = (1 - np.exp(-x)) / x
    m1 = (m0 - np.exp(-x)) / x
    lit = (area[:-1] * m0 + (area[1:] - area[:-1]) * m1) / ((area[:-1] + area[1:]) / 2)
    lit *= 0.9 * np.exp(-1.7 / secchi * edges[:-1])
    bed = demand * (centre / edges[-1]) ** focusing * (area[:-1] - area[1:]) / volume
    size = factor * 8.17e-4 * 8.64 * (area[0] / 1e6) ** 0.56

    oxygen, poc = np.full(n, saturation(celsius[0, 0], altitude)), np.full(n, 0.2)
    oxygens, pocs = np.empty((days, n)), np.empty((days, n))
    exchange, new_oxygen, new_poc = np.zeros(n + 1), np.empty(n), np.empty(n)
    lower, diagonal, upper, right = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for day in range(days):
        oxygens[day], pocs[day] = oxygen, poc
        sun = shortwave[day] * (1 - ice[day] * (1 - through_ice))
        stress = (1 - ice[day]) * 1.56e-3 * wind[day] ** 2
        stirring = stirred * (1 - ice[day] * (1 - under_ice))
        previous = weight = 0.0
        for i in range(n):
            t = celsius[day, i]
            density = 1000 * (1 - (t + 288.9414) * (t - 3.9863) ** 2 / (508929.2 * (t + 68.12963)))
            if i:
                distance = centre[i] - centre[i - 1]
                stability = max(9.81 * (1 - previous / density) / distance, 7.5e-5)
                excess = max(density - weight / edges[i], 0.0)
                liftable = 0.003 + richardson * stress / (9.81 * edges[i])
                diffusivity = size * stability**-0.43 + stirring / (1 + (excess / liftable) ** 2)
                exchange[i] = diffusivity * area[i] / distance
            previous, weight = density, weight + density * thickness[i]

            growth = most * (1 - math.exp(-slope * sun * lit[i] / most)) * phosphorus / 100 * 1.05 ** (t - 20)
            speed = 1.08 ** (t - 20) * oxygen[i] / (1.5 + oxygen[i])
            in_water, on_bed = decay * speed * poc[i], bed[i] * speed
            wanted = GAMMA * (in_water + on_bed)
            share = oxygen[i] / wanted if wanted > oxygen[i] else 1.0
            respired = min(share * in_water, poc[i])
            new_poc[i] = poc[i] + growth - respired
            new_oxygen[i] = max(oxygen[i] + GAMMA * (growth - respired - share * on_bed), 0.0)

        # Oxygen mixes, and crosses the surface.
        t = celsius[day, 0]
        schmidt = 1568 + t * (-86.04 + t * (2.142 - 0.0216 * t))
        piston = (
            (1 - ice[day]) * 0.24 * (2.07 + 0.215 * wind[day] ** 1.7) / math.sqrt(schmidt / 600) * area[0]
        )
        for i in range(n):
            lower[i], upper[i] = -exchange[i], -exchange[i + 1]
            diagonal[i] = volume[i] + exchange[i] + exchange[i + 1]
            right[i] = volume[i] * new_oxygen[i]
        share = explicit_share(oxygen[0], new_oxygen[0], piston / volume[0])
        diagonal[0] += (1 - share) * piston
        right[0] += piston * (saturation(t, altitude) - share * oxygen[0])
        solve(lower, diagonal, upper, right, oxygen)

        # Particles mix and sink. What leaves a cell lands on its bed, or enters the cell below.
        from_above = falling = 0.0
        for i in range(n):
            share = explicit_share(poc[i], new_poc[i], sinking * area[i] / volume[i])
            lower[i] = -exchange[i] - falling * area[i]
            diagonal[i] = volume[i] + exchange[i] + exchange[i + 1] + (1 - share) * sinking * area[i]
            right[i] = volume[i] * new_poc[i] + (from_above - share * sinking * poc[i]) * area[i]
            from_above, falling = share * sinking * poc[i], (1 - share) * sinking
        solve(lower, diagonal, upper, right, poc)
    return oxygens, pocs
