"""The geometries of the random lakes, and the values that are drawn for each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lakeproc import processes as p


def quantity(values, unit, **coords):
    return xr.DataArray(np.asarray(values, float), coords, list(coords), attrs={"units": unit})


def series(lake, rng, low, high, unit):
    values = rng.uniform(low, high, lake.count if lake.varying else 1)
    return quantity(np.resize(values, lake.count), unit, time=lake.times)


def _flows(lake, rng):
    flows = {name: series(lake, rng, 2e3, 5e3, "m3/day") for name in ("discharge", "outflow_discharge")}
    if lake.rain:
        flows["precipitation"] = series(lake, rng, 0.02, 0.04, "m/day")
        flows["evaporation"] = series(lake, rng, 0, 0.03, "m/day")
    # An outflow that made up for the drawn changes of area would empty a layer in a step.
    if not (lake.given_outflow or lake.varying_area or lake.ensemble == "outflow_discharge"):
        del flows["outflow_discharge"]
    return flows


def _box(lake, rng):
    area = series(lake, rng, 8e3, 12e3, "m2") if lake.varying_area else quantity(rng.uniform(8e3, 12e3), "m2")
    return {"lake__area": area, "lake__mean_depth": quantity(rng.uniform(6, 8), "m"), **_flows(lake, rng)}


def _thermocline(lake, rng):
    depth = series(lake, rng, 2, 4, "m")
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


def profile(lake, rng, low, high, unit, *, over_time=False):
    """At depths of its own, which begin below the surface and may end above the bottom or below it."""
    bottom = float(lake.values["lake__hypsography"]["depth"][-1])
    depths = bottom * rng.uniform([0, 0.3, 0.8], [0.2, 0.7, 1.1])
    if not over_time:
        return quantity(rng.uniform(low, high, 3), unit, depth=depths)
    values = np.transpose([series(lake, rng, low, high, unit) for _ in depths])
    return quantity(values, unit, time=lake.times, depth=depths)


def _column(lake, rng):
    """It has 3 to 6 cells. The last is what is left: part of a cell, or a whole one with a sliver."""
    bottom, cells = round(rng.uniform(7, 10), 2), rng.integers(3, 6) + rng.choice([0.02, 0.3, 0.8])
    shares = np.array([1, rng.uniform(0.7, 0.9), rng.uniform(0.3, 0.6), rng.choice([0, 0.2])])
    shares = shares[{"sloping": [0, 1, 2, 3], "stepped": [0, 1, 1, 3], "upright": [0, 0, 0, 0]}[lake.walls]]
    depths = bottom * np.array([0, rng.uniform(0.1, 0.2), rng.uniform(0.7, 0.8), 1])
    values = {
        "lake__hypsography": quantity(rng.uniform(1e4, 1.4e4) * shares, "m2", depth=depths),
        "lake__spacing": quantity(round(bottom / cells, 3), "m"),
    }
    if lake.diffusion == "profile":
        exponent = profile(lake.but(values), rng, -1, 1.5, "1", over_time=True)
        values["diffusivity"] = (10**exponent).assign_attrs(units="m2/day")
    else:
        name = "diffusivity" if lake.diffusion == "constant" else "stability__greatest"
        values[name] = quantity(10 ** rng.uniform(-0.5, 1), "m2/day")
    for name in ("lake__inflow_depth", "lake__outlet_depth") if lake.flow_depths else ():
        depth = series(lake, rng, 0, bottom, "m")
        values[name] = depth if lake.flow_depths == "moving" else depth.isel(time=0, drop=True)
    return values | _flows(lake, rng)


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
    flow = series(lake, rng, 0.8, 1.2, "1") * quantity(flow, "1", reach=reach)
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
_CELLS = ("walls", "diffusion", "profiles", "flow_depths", "shading", "sorption", *_FLOWS)
GEOMETRIES = {
    "box": Geometry(p.MixedLake, "box", _box, ("varying_area", *_FLOWS)),
    "reservoir": Geometry(p.Reservoir, "box", _reservoir, _FLOWS),
    "cylinder": Geometry(p.TwoLayerCylinder, "layers", _cylinder, ("varying_area", *_LAYERED)),
    "basin": Geometry(p.TwoLayerLake, "layers", _basin, _LAYERED),
    "column": Geometry(p.WaterColumn, "column", _column, _CELLS),
    "network": Geometry(p.RiverNetwork, "network", _network, ("losing", "dry")),
}
PARTICULAR = {feature for geometry in GEOMETRIES.values() for feature in geometry.features}


def geometries(*topologies):
    return [name for name, geometry in GEOMETRIES.items() if geometry.topology in topologies]
