"""The water column: Mendota against the loop in `column_by_hand`, and what ten times the cells cost."""

import functools
import os
import statistics
import tempfile

import column_by_hand
import lakes
import numpy as np
import xarray as xr
from timing import allocated, in_fresh_process, paired, seconds, show

from lakeproc.presets import column

OUTPUTS = ["oxygen", "poc"]
RANGES = {
    "respiration__rate": (0.05, 0.15),
    "settling__velocity": (0.2, 0.8),
    "diffusivity__factor": (0.1, 0.3),
}


def against_by_hand():
    sim = column.simulation("mendota")
    arrays, rates = column_by_hand.arrays(sim), column_by_hand.rates(sim)
    ours = functools.partial(sim.run, engine="compiled", outputs=OUTPUTS)
    theirs = functools.partial(column_by_hand.column, *arrays, rates)
    np.testing.assert_allclose(ours()["oxygen"], theirs()[0], atol=1e-8)
    show(
        f"Mendota in {ours().sizes['depth']} cells, against a hand-written column", *paired(ours, theirs, 31)
    )

    samples = np.random.default_rng(0).uniform(*np.transpose(list(RANGES.values())), (256, len(RANGES)))
    members = sim.set(**{name: xr.DataArray(samples[:, i], dims="member") for i, name in enumerate(RANGES)})
    times = sim.observations["time"].values
    rows, places = (
        sim.forcing.get_index("time").get_indexer(times),
        list(map(column_by_hand.RATES.index, RANGES)),
    )

    def our_members():
        return members.run(engine="compiled", outputs="oxygen", times=times, scheduler=1)["oxygen"].values

    def their_members():
        every = np.tile(rates, (len(samples), 1))
        every[:, places] = samples
        return np.stack([column_by_hand.column(*arrays, own)[0][rows] for own in every], axis=1)

    np.testing.assert_allclose(our_members(), their_members(), atol=1e-7)
    show("256 of its members, one core, against the same", *paired(our_members, their_members, 3))


def with_cells(count):
    sim = column.simulation("mendota")
    sim = sim.set(lake__spacing=float(sim.parameters["lake__hypsography"]["depth"][-1]) / count)
    return functools.partial(sim.run, engine="compiled", outputs=OUTPUTS)


def compiling(count):
    """In a new process with an empty cache, once Numba itself has started."""
    with tempfile.TemporaryDirectory() as os.environ["LAKEPROC_CACHE"]:
        lakes.pond(10).sim.run(engine="compiled")
        run = with_cells(count)
        return seconds(run) - seconds(run)


def tenfold():
    small, large = with_cells(26), with_cells(260)
    show("Ten times 26 cells", *paired(large, small))
    print(f"  and {allocated(large) / allocated(small):.1f} times its memory")
    times = [[in_fresh_process(compiling, count) for count in (260, 26)] for _ in range(3)]
    medians = map(statistics.median, zip(*times, strict=True))
    show("Compiling for 260 cells, against 26", statistics.median(a / b for a, b in times), *medians)
