"""The origins and ages of random lakes are those of pools kept by hand, and change nothing else."""

import pandas as pd
import pytest
from crossing import laws, origins_reference
from crossing.building import build, forcing, processes, run
from crossing.checks import EXPECTED_WARNINGS, assert_close, assert_same, reported, seeded
from crossing.lakes import MEMBERS, OPTIONS, ROUNDING, ROWS, SOLVERS, draw
from crossing.shapes import geometries, quantity

import lakeproc as lp

pytestmark = EXPECTED_WARNINGS

LASTING = {"labile": [None, "lasts"], "oxygen": [None, "lasts"]}


def traced(sim):
    return sim.with_origins().with_age()


def assert_sound(result, plain, tolerance):
    """Shares are shares, nothing else has changed, and each origin's budget closes and adds up to the whole."""
    assert_same(result, plain, tolerance, reported(plain))
    shares = [name.removesuffix("__share") for name in reported(result) if name.endswith("__share")]
    assert {"doc", "poc", "settling"} <= set(shares)
    for name in shares:
        share, age = result[f"{name}__share"], result[f"{name}__age"]
        assert not ((share < -1e-12) | (share > 1 + 1e-12)).any(), name
        assert not (age < 0).any(), name
        assert (share.isnull() | result[name].notnull()).all(), name
        matters = abs(result[name]) > 1e-9
        assert (abs(share.sum("origin") - 1) < 1e-10).where(matters, True).all(), name
        assert age.notnull().where(matters, True).all(), name
    whole, parts = lp.budget(plain), lp.budget(result, by="origin")
    size = sum(abs(whole[term]) for term in ("load", "production", "mineralization", "export", "storage"))
    assert (abs(parts["residual"]) <= max(1e-10, tolerance / 100) * size).all(), parts["residual"].values
    for term in set(whole.data_vars) - {"by_process"}:
        assert (abs(parts[term].sum("origin") - whole[term]) <= max(1e-10, tolerance) * size).all(), term


def assert_kept_by_hand(lake, result, tolerance):
    right = origins_reference.run(lake.member(-1), result["origin"].values)
    result = result.isel(member=-1, missing_dims="ignore")
    place = next((dim for dim in ("layer", "depth", "reach") if dim in result.dims), None)
    for name in set(right) - {"oxygen"}:
        grams, aged = (right[name].sel(kind=kind, drop=True) for kind in ("grams", "gram-days"))
        share, age = result[f"{name}__share"], result[f"{name}__age"]
        if name not in lake.pools:  # A flux is compared as a whole, so each cell counts by its grams.
            weight = result[name] * result["lake__area"]
            share, age = ((each * weight).sum(place or ()) / weight.sum(place or ()) for each in (share, age))
        elif place in share.dims:
            grams, aged = grams.rename(cell=place), aged.rename(cell=place)
        else:
            grams, aged = grams.sum("cell"), aged.sum("cell")
        total = grams.sum("origin").where(grams.sum("origin") > 1e-3)
        if name in lake.pools:  # A dry reach shows no bed.
            total = total.where(result[name].notnull().variable)
        for got, each in ((share, grams), (age, aged.sum("origin"))):
            assert_close(got.where(total.notnull()), each / total, tolerance, name)


@seeded(7)
def test_tracing_is_sound_in_any_lake(seed):
    lake = draw(seed, count=6)
    sim = build(lake)
    tolerance = lake.tolerance if lake.method == "solve_ivp" else ROUNDING  # which starts afresh at each step
    assert_sound(run(lake, traced(sim)), run(lake, sim), tolerance)


@seeded(11)
def test_eulers_method_gives_the_pools_kept_by_hand(seed):
    lake = draw(seed, method="euler", geometry=geometries("box", "layers"))
    assert_kept_by_hand(lake, run(lake, traced(build(lake))), 1e-9)


@seeded(7)
def test_origins_and_ages_tend_to_the_exact_solution(seed):
    rows = [name for name, each in ROWS.items() if each.span == 1]  # A shorter step joins no rows.
    methods = {"box": "ssprk3", "layers": "ssprk3", "column": "euler", "network": "implicit"}
    topology = list(methods)[(seed[1] + 2) % 4]
    only = {"geometry": geometries(topology), "method": methods[topology], "engine": "auto", "rows": rows}
    lake = draw(seed, **only, count=4, spin_up=[0, 1], memory=None, **LASTING)
    sim = traced(build(lake))
    coarse, fine = (run(lake, sim, step=step) for step in ("3 h", "90 min"))
    # Richardson's extrapolation removes the leading error, which in a column is of first order.
    gain = 1 if topology == "column" else 1 / 3
    assert_kept_by_hand(lake.but(method="adaptive"), fine + gain * (fine - coarse), 3e-3)


@seeded(3)
def test_adaptive_steps_give_origins_and_ages_within_two_percent(seed):
    geometry = ["column", "network", geometries("box", "layers")][seed[1] % 3]
    lake = draw(seed, geometry=geometry, method="adaptive", engine="auto", count=6, memory=None, **LASTING)
    assert_kept_by_hand(lake, run(lake, traced(build(lake)), tolerance=None), 0.02)


@seeded(6)
def test_a_traced_run_is_its_two_halves(seed):
    lake = draw(seed, method=list(SOLVERS)[-1 - seed[1] % len(SOLVERS)], spin_up=0, count=6)
    sim = traced(build(lake))
    whole, first = run(lake, sim), run(lake, sim.with_forcing(forcing(lake).isel(time=slice(lake.middle))))
    second = run(
        lake, sim.with_forcing(forcing(lake).isel(time=slice(lake.middle, None))).continued_from(first)
    )
    assert_same(second, whole.isel(time=slice(first.sizes["time"], None)), lake.tolerance)


@seeded(3)
def test_a_traced_member_is_its_single_run_although_another_fails(seed):
    lake = draw(seed, count=6, ensemble=[name for name in OPTIONS["ensemble"] if name])
    lake = lake.but({"fragile__floor": quantity([0, 100, 0], "g/m3", member=range(MEMBERS))})
    model = processes(lake) | {"fragile": laws.Fragile.between("doc", lp.INORGANIC)}
    with pytest.warns(lp.LakeprocWarning):
        result = run(lake, traced(build(lake, model)))
    for name in reported(result):
        assert not name.endswith(("__share", "__age", "_origin")) or result[name].sel(member=1).isnull().all()
    assert_same(result.isel(member=2), run(lake, traced(build(lake.member(2), model))), lake.tolerance)


@seeded(7)
def test_steady_origins_and_ages_are_the_end_of_a_long_run(seed):
    only = {"method": ["euler", "implicit"], "engine": "auto", "rows": "daily", "count": 4, "spin_up": 0}
    only |= {"varying": False, "event": None, "ensemble": [None, "respiration__rate"]}
    lake = draw(seed, **only, labile=None, oxygen=None, diffusion=["constant", "profile"])
    sim = build(lake)
    steady, plain = traced(sim).steady_state(), sim.steady_state()
    assert_sound(steady, plain, ROUNDING)
    # The pools start at rest, and the slowest origins and ages come within 1e-5 of theirs in so many days.
    days = 300 if lake.topology == "network" else 1000
    rows = forcing(lake).isel(time=[0] * days).assign_coords(time=pd.date_range("2001", periods=days))
    end = run(lake, traced(sim.with_forcing(rows).continued_from(plain)), times=rows["time"].values[-1:])
    names = [*lake.pools, "respiration", "settling"]
    assert_same(
        steady, end.isel(time=0), 1e-4, [f"{name}__{kind}" for name in names for kind in ("share", "age")]
    )
