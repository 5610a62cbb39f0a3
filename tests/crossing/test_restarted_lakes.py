"""A random lake gives the same results if its run is cut in two, or goes through a file."""

import xarray as xr
from crossing.building import build, forcing, run
from crossing.checks import EXPECTED_WARNINGS, assert_same, reported, seeded
from crossing.lakes import ROUNDING, draw

import lakeproc as lp

pytestmark = EXPECTED_WARNINGS


def halves(lake):
    drivers, cut = forcing(lake), lake.middle
    return drivers.isel(time=slice(cut)), drivers.isel(time=slice(cut, None))


@seeded(10)
def test_a_run_is_its_two_halves(seed):
    # A spin-up would repeat half of the forcing in one run and all of it in the other, so only the
    # simulation that is continued has one, which it must drop.
    lake = draw(seed)
    sim, (early, late) = build(lake.but(spin_up=0)), halves(lake)
    whole, first = run(lake, sim), run(lake, sim.with_forcing(early))
    cut = first.sizes["time"]
    series = [name for name in reported(whole) if "time" in whole[name].dims]
    assert_same(first, whole.isel(time=slice(cut)), lake.tolerance, series)
    second = run(lake, build(lake).with_forcing(late).continued_from(first))
    assert_same(second, whole.isel(time=slice(cut, None)), lake.tolerance)


@seeded(2)
def test_a_saved_result_has_the_same_budget(seed, tmp_path):
    lake, path = draw(seed), tmp_path / f"result{['.nc', '.zarr'][seed[1] % 2]}"
    result = run(lake)
    lp.save(result, path)
    for substance in lake.substances:
        assert_same(lp.budget(lp.load(path), None, substance), lp.budget(result, None, substance), ROUNDING)


@seeded(4)
def test_a_saved_result_gives_the_same_restart(seed, tmp_path):
    lake, path = draw(seed), tmp_path / f"result{['.nc', '.zarr'][seed[1] % 2]}"
    sim, (early, late) = build(lake), halves(lake)
    first = run(lake, sim.with_forcing(early))
    lp.save(first, path)
    one, other = (run(lake, sim.with_forcing(late).continued_from(each)) for each in (lp.load(path), first))
    assert_same(one, other, 0)


@seeded(2)
def test_a_saved_simulation_runs_bit_for_bit(seed, tmp_path):
    lake, path = draw(seed), tmp_path / f"study{['.nc', '.zarr'][seed[1] % 2]}"
    sim = build(lake)
    if seed[1] % 3 == 0:
        early, late = halves(lake)
        sim = sim.with_forcing(late).continued_from(run(lake, sim.with_forcing(early)))
    lp.save(sim, path)
    own = {key: getattr(entry, "cls", entry) for key, entry in sim.model.structure.entries.items()}
    engine = "compiled" if lake.engine == "auto" else lake.engine  # "auto" may change between the two runs
    xr.testing.assert_identical(*(run(lake, each, engine=engine) for each in (lp.load(path, own), sim)))
