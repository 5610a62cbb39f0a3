"""An invented river network, for examples and benchmarks."""

import math
from itertools import pairwise

import numpy as np
import xarray as xr

from lakeproc.analysis.arguments import generator, whole_number


def synthetic_network(reaches: int = 2000, seed: int = 0) -> xr.Dataset:
    """Make a random tree of rivers and lakes, for examples. It is not a real basin.

    Parameters
    ----------
    reaches : int, default 2000
        The number of reaches. About one in seven is a lake.
    seed : int, default 0
        The same seed gives the same network.

    Returns
    -------
    xarray.Dataset
        A network in the form that `lp.read_network` returns. Reaches are numbered from the outlet, which is
        1.

    Examples
    --------
    Reaches 2 and 3 flow into the outlet, which flows into no other reach.

    >>> from lakeproc.presets import maavara2023
    >>> maavara2023.synthetic_network(reaches=3)["downstream"].values
    array([0, 1, 1])
    """
    reaches, random = whole_number("reaches", reaches), generator(seed)
    # k reaches lie k steps from the sea, so the main stem grows with the root of the basin, as real ones do.
    edges = np.minimum(np.arange(math.isqrt(2 * reaches) + 2).cumsum(), reaches)
    levels = [slice(*ends) for ends in pairwise(np.unique(edges))]
    following = np.full(reaches, -1)
    for below, level in pairwise(levels):
        free_places = random.permutation(2 * (below.stop - below.start))
        following[level] = below.start + free_places[: level.stop - level.start] // 2

    drained, order = random.lognormal(np.log(0.25), 0.6, reaches), np.ones(reaches, int)
    highest = np.zeros(reaches, int)
    for level in levels[:0:-1]:
        into = following[level]
        np.add.at(drained, into, drained[level])
        np.maximum.at(highest, into, order[level])
        receivers, equals = np.unique(into[order[level] == highest[into]], return_counts=True)
        order[receivers] = highest[receivers] + (equals > 1)

    flow, is_lake = 0.018 * drained, random.random(reaches) < 0.14
    lake_area = is_lake * random.lognormal(np.log(1e4), 1.3, reaches)
    columns = {
        "length": (random.lognormal(np.log(400), 0.8, reaches), "m"),
        "mean_discharge": (flow, "m3/s"),
        "mean_velocity": (0.3 * flow**0.1, "m/s"),
        "is_lake": (is_lake.astype(float), "1"),
        "lake_volume": (2 * lake_area * (lake_area / 1e4) ** 0.2, "m3"),
        "lake_area": (lake_area, "m2"),
        "stream_order": (order, "1"),
        "drainage_area": (drained, "km2"),
    }
    return xr.Dataset(
        {"downstream": ("reach", following + 1)}
        | {name: ("reach", values, {"units": unit}) for name, (values, unit) in columns.items()},
        {"reach": np.arange(1, reaches + 1)},
        {"source": "synthetic", "stand_ins": "network: synthetic, no real basin"},
    )
