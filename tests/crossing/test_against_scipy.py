"""The engines share too much to check each other alone, so random lakes are held to `reference.py` too."""

from crossing import column_reference, reference
from crossing.building import build, run
from crossing.checks import EXPECTED_WARNINGS, assert_same, seeded
from crossing.lakes import ROUNDING, ROWS, SOLVERS, draw
from crossing.shapes import geometries

pytestmark = EXPECTED_WARNINGS

# The reference has no rule for a pool that runs out in continuous time.
LASTING = {"labile": [None, "lasts"], "oxygen": [None, "lasts"]}


def expected(lake):
    return (column_reference if lake.topology == "column" else reference).run(lake.member(-1))


def compare(lake, result, tolerance, *, mixing=False):
    """Compares the last member, whose values differ from those drawn: in what mixing moved, or in the rest."""
    right = expected(lake)
    names = [name for name in right if name.startswith(f"{lake.mixing}__") == mixing]
    assert_same(result.isel(member=-1, missing_dims="ignore"), right, tolerance, names)


@seeded(20)
def test_fixed_steps_are_those_of_the_manual(seed):
    lake = draw(seed, method=list(reference.SCHEMES))
    compare(lake, run(lake), ROUNDING)


@seeded(12)
def test_a_column_takes_the_steps_of_the_manual(seed):
    lake = draw(seed, geometry="column", method="euler")
    compare(lake, run(lake), ROUNDING)


@seeded(3)
def test_a_column_reaches_the_exact_solution(seed):
    lake = draw(seed, geometry="column", method="adaptive", count=4, **LASTING)
    compare(lake, run(lake), lake.tolerance)


@seeded(3)
def test_a_reservoir_follows_its_flows(seed):
    methods = [name for name, solver in SOLVERS.items() if "box" in solver.topologies]
    lake = draw(seed, geometry="reservoir", method=methods[seed[1] % len(methods)], count=6, **LASTING)
    compare(lake, run(lake), lake.tolerance)


@seeded(4)
def test_mixing_reports_what_it_moved(seed):
    lake = draw(seed, geometry=geometries("layers"), method=list(reference.SCHEMES), varying=True)
    compare(lake, run(lake), ROUNDING, mixing=True)


@seeded(8)
def test_adaptive_steps_reach_the_exact_solution(seed):
    methods = [method for method in SOLVERS if method not in (*reference.SCHEMES, "implicit")]
    lake = draw(seed, method=methods, count=6, **LASTING)
    if lake.dry and lake.memory:  # The reference has no rule for what a dry reach remembers.
        lake = lake.but(memory=None)
    compare(lake, run(lake), lake.tolerance)


@seeded(6)
def test_the_default_is_fixed_steps_if_they_are_right_and_else_adaptive(seed):
    lake = draw(seed, method="adaptive", rows=["daily", "cut", "joined"], count=6, memory=None, **LASTING)
    result, right = build(lake).run(step=f"{ROWS[lake.rows].step} day"), expected(lake)
    for pool in lake.pools:
        got = result[pool].isel(member=-1, missing_dims="ignore")
        # The range of a run includes its end, for which the results have no row.
        extent = right[pool].max("time") - right[pool].min("time") + abs(right[pool].diff("time")).max("time")
        if lake.topology == "column":  # whose pools have one range for all their cells
            extent = right[pool].max() - right[pool].min() + abs(right[pool].diff("time")).max()
        assert not (abs(got - right[pool]) > 0.02 * extent + 1e-6).any()


@seeded(3)
def test_a_network_tends_to_the_exact_solution(seed):
    # A step shorter than the rows joins none of them.
    rows = [name for name, each in ROWS.items() if each.span == 1]
    lake = draw(seed, method="implicit", engine="auto", rows=rows, count=4, spin_up=[0, 1], **LASTING)
    if lake.dry and lake.memory:  # The reference has no rule for what a dry reach remembers.
        lake = lake.but(memory=None)
    sim = build(lake)
    coarse, fine = (run(lake, sim, step=step) for step in ("3 h", "90 min"))
    # Richardson's extrapolation removes the error of second order. The quickest reach turns over in about a
    # day, which leaves (1/8)³ = 2e-3 of a change that is itself some tenths of the value.
    compare(lake, (4 * fine - coarse) / 3, 1e-3)


@seeded(4)
def test_a_steady_state_balances_the_fluxes(seed):
    # Mixing and memory act once a row, so they are no part of a differential equation.
    plain = {"geometry": geometries("box", "network"), "memory": None, "event": None}
    lake = draw(seed, engine="auto", varying=False, ensemble=None, spin_up=0, **plain, **LASTING)
    assert_same(build(lake).steady_state(), reference.steady_state(lake), 1e-9, lake.pools)
