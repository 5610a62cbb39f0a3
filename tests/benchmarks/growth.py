"""What ten times the size costs, and what streams to disk."""

import tempfile
from pathlib import Path

import lakes
import networks
import numpy as np
import xarray as xr
from timing import allocated, in_fresh_process, paired, peak_memory, seconds, show

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import maavara2023, mccullough2018


def days(count):
    sim = lakes.pond(count).sim
    return lambda: sim.run(engine="compiled")


def members(count):
    return lakes.trout().ensemble(count)[0]


def reaches(count):
    sim = maavara2023.simulation(maavara2023.synthetic_network(count))
    return lambda: sim.steady_state(networks.OUTPUTS, "compiled", scheduler=1)


def chain_of_pools(count):
    """Each pool leaches into the next."""
    keys = [f"pool{i}" for i in range(count // 2)]
    fluxes = {
        f"from_{a}": p.Leaching.between(a, b) for a, b in zip(keys, [*keys[1:], lp.OUTFLOW], strict=True)
    }
    model = lp.Model({"lake": p.MixedLake, **dict.fromkeys(keys, lp.Pool.of("carbon")), **fluxes})
    values = {"lake__area": 1, "lake__mean_depth": 1} | {f"{key}__initial": 1 for key in keys}
    return lp.Simulation(
        model, lakes.pond().sim.forcing[["time"]], values | {f"{key}__rate": 0.01 for key in fluxes}
    )


def processes(count):
    sim = chain_of_pools(count)
    return lambda: sim.run(engine="compiled")


def processes_from_scratch(count):
    return lambda: chain_of_pools(count).run(times=["2001-01-01"])


def tenfold():
    for make, base in (
        (days, 3650),
        (members, 512),
        (reaches, 9825),
        (processes, 20),
        (processes_from_scratch, 20),
    ):
        small, large = make(base), make(10 * base)
        show(f"Ten times {base:,} {make.__name__.replace('_', ' ')}", *paired(large, small))
        print(f"  and {allocated(large) / allocated(small):.1f} times its memory")


def stream(count):
    case, random = lakes.trout(), np.random.default_rng(0)
    sim = case.sim.set(
        **{
            name: xr.DataArray(random.uniform(*ends, count), dims="member")
            for name, ends in case.ranges.items()
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        took = seconds(lambda: sim.run(outputs=case.outputs, store=f"{folder}/runs.zarr"))
        last = xr.open_zarr(f"{folder}/runs.zarr")["doc"].isel(member=-1)
        alone = case.sim.set(**{name: sim.parameters[name][-1] for name in case.ranges}).run()["doc"]
        np.testing.assert_allclose(last, alone, rtol=1e-10)
        return took, sum(path.stat().st_size for path in Path(folder).rglob("*")), peak_memory()


def streaming():
    took, size, memory = in_fresh_process(stream, 100_000)
    print(
        f"100,000 Trout members, daily DOC and oxygen, to Zarr: {took:.0f} s, "
        f"{size / 1e9:.1f} GB on disk, peak memory {memory / 1e9:.2f} GB"
    )


def bootstrap():
    fit = mccullough2018.calibrate(lakes.trout().sim, seed=0)
    lp.bootstrap(fit, 2, seed=0)
    print(f"100 bootstrap refits of Trout: {seconds(lambda: lp.bootstrap(fit, 100, seed=0)):.1f} s")
