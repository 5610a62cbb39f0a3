import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.special
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.shared import SHARED

MOLAR = 31.998 / 12.011
PAGE = Path(__file__).parents[2] / "docs" / "processes.md"


def flux_of(law, **more):
    declared = {
        "rate": lp.parameter("1/day", default=0.1),
        "half": lp.parameter("g/m3", default=2),
        "cold": lp.parameter("degC", default=4.1),
        "water": lp.needs("temperature", "degC"),
    }
    return lp.process(type("Law", (lp.Flux,), {**declared, **more, "flux": law}))


def lake(wired, temperature=(4.0, 4.1, 4.2), unit="degC", **more):
    """4 g/m3 of carbon in 1 m of water, so that fluxes per area and per volume are equal."""
    pools = {"doc": lp.Pool.of("carbon"), "oxygen": lp.Pool.of("O2")}
    forcing = xr.Dataset(
        {"temperature": ("time", list(temperature), {"units": unit})},
        {"time": pd.date_range("2020-01-01", periods=3)},
    )
    values = {"lake__area": 50, "lake__mean_depth": 1, "doc__initial": 4, "oxygen__initial": 10}
    return lp.Simulation(
        lp.Model({"lake": p.MixedLake, **pools, "loss": wired, **more}), forcing, values, method="euler"
    )


def losing(law, *forcing, **more):
    return lake(flux_of(law, **more).between("doc", lp.SEDIMENT), *forcing)


def celsius(process):
    return lp.magnitude(process.water, "degC")


DECAY = flux_of(lambda s: s.rate * s.source).between("doc", lp.INORGANIC)


@pytest.mark.parametrize(
    "forcing", [((4, 4.1, 4.2), "°C"), ((277.15, 277.25, 277.35), "K"), ((39.2, 39.38, 39.56), "°F")]
)
@pytest.mark.parametrize(
    ("factor", "expected"),
    [
        (lambda s: 1.05 ** (celsius(s) - 20), 1.05 ** np.array([-16, -15.9, -15.8])),
        (lambda s: s.water > s.cold, [0, 0, 1]),
        (lambda s: s.water >= s.cold, [0, 1, 1]),
        (lambda s: celsius(s) > 4.1, [0, 0, 1]),
        (lambda s: celsius(s) >= 4.2, [0, 0, 1]),
    ],
)
def test_every_temperature_scale_gives_the_same_rate(forcing, factor, expected):
    result = losing(lambda s: s.rate * s.half * factor(s), *forcing).run()
    np.testing.assert_allclose(result.loss, 0.2 * np.array(expected), rtol=1e-12)


@pytest.mark.parametrize(
    ("factor", "expected"),
    [
        (lambda s: np.interp(celsius(s), [4.05, 4.15], [1, 2], left=0, right=3), [0, 1.5, 3]),
        (lambda s: np.select([s.water > s.cold, celsius(s) > 4], [3, 2], 1), [1, 2, 3]),
        (lambda s: lp.quantity(celsius(s), "mg/L") / s.half, [2, 2.05, 2.1]),
    ],
)
def test_numpy_inside_a_law(factor, expected):
    np.testing.assert_allclose(losing(lambda s: s.rate * s.half * factor(s)).run().loss / 0.2, expected)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda s: np.where(s.water > s.cold, s.rate + s.half, 0), r"`rate` \[1/day\] and `half` \[g/m3\]"),
        (lambda s: np.where(s.water > s.cold, 0, s.rate + s.half), r"`rate` \[1/day\] and `half` \[g/m3\]"),
        (lambda s: np.where(s.water > s.cold, s.rate * s.half, s.half), r"\[g/m3/day\] and `half`"),
        (lambda s: s.source, r"returns `source` \[g/m3\].*rate \[1/day\]"),
        (lambda s: s.rate * np.exp(s.source), "`exp` needs a number without unit"),
        (lambda s: s.rate * s.source * s.water, "where the scale has its zero"),
        (lambda s: s.rate * s.source * (s.water > 0), r"`water` \[degC\] and `0`"),
        (lambda s: s.rate * s.source * (s.water - s.cold > s.cold), "delta_degC"),
        (lambda s: s.rate * math.exp(s.source), "`source`.*has a unit"),
        (lambda s: s.source * scipy.special.erf(s.source / s.half), "must return a mass per time"),
        (lambda s: s.source if s.source > 0 else 0, "must return a mass per time"),
    ],
)
def test_unit_errors_arise_when_the_model_is_built(law, message):
    with pytest.raises(lp.UnitError, match=rf"In 'loss' \(Law\).*{message}"):
        losing(law)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda s: s.rat * s.source, "Did you mean 'rate'"),
        (lambda s: None, "End it with `return`"),
        (lambda s: (s.rate * s.source,), "a single value"),
        (lambda s: s.rate * s.target, "SEDIMENT, which has no concentration"),
        (lambda s: s.rate * s.half * np.interp(celsius(s), [9, 0], [0, 1]), "ascending"),
    ],
)
def test_other_slips_in_a_law(law, message):
    with pytest.raises(lp.ModelError, match=f"In 'loss'.*{message}"):
        losing(law)


@pytest.mark.parametrize(
    ("factor", "reason", "expected"),
    [
        (lambda s: 2 if s.source > s.half else 1, "branches on a value", 2),
        (lambda s: math.exp(-s.source / s.half), "`math`", math.exp(-2)),
        (lambda s: scipy.special.erf(s.source / s.half), "calls erf", math.erf(2)),
    ],
)
def test_untraceable_laws_fall_back_and_say_why(factor, reason, expected):
    sim = losing(lambda s: s.rate * s.source * factor(s))
    with pytest.warns(lp.LakeprocWarning, match=f"'loss' cannot be traced.*{reason}"):
        assert sim.run().loss[0] == pytest.approx(0.4 * expected)
    with pytest.raises(lp.ModelError, match=reason):
        sim.run(engine="compiled")


def test_a_branch_of_if_is_checked_when_it_is_taken():
    sim = losing(lambda s: s.source if s.source > s.half else s.rate * s.source)
    with pytest.raises(lp.UnitError, match="In 'loss'"):
        sim.run(engine="xsimlab")


@pytest.mark.parametrize(("log", "engine"), [(np.log, "auto"), (np.log, "xsimlab"), (math.log, "xsimlab")])
def test_nan_names_the_process_and_date(log, engine):
    with pytest.raises(lp.SolverError, match=r"'loss' \(Law\) turned NaN on 2020-01-03"):
        losing(lambda s: -s.rate * s.half * log(4.15 - celsius(s))).run(engine=engine)


def test_a_law_that_fails_in_a_run_is_named():
    sim = losing(lambda s: s.rate * s.half * {1: 1}[round(celsius(s))])
    with pytest.raises(lp.ModelError, match="In 'loss'.*KeyError"):
        sim.run(engine="xsimlab")


def quotient(unit):
    return lp.process(type("Quotient", (lp.Process,), {"value": lp.diagnostic(unit)(law_of_two(unit))}))


def law_of_two(unit):
    return lambda self: lp.quantity(2, unit)


@pytest.mark.parametrize(
    ("ratio", "grams"), [(2, 2), ("1 mol/mol", MOLAR), ("3 mol O2/mol C", 3 * MOLAR), ("quotient", 2 * MOLAR)]
)
def test_coupling(ratio, grams):
    for coupled, sign in ((DECAY.consuming, -1), (DECAY.producing, 1)):
        result = lake(coupled("oxygen", ratio), quotient=quotient("mol O2/mol C")).run()
        assert result.oxygen[1] == pytest.approx(10 + sign * 0.4 * grams)


def test_a_computed_molar_ratio_is_not_taken_for_one_of_masses():
    with pytest.raises(lp.UnitError, match="'loss'.*Name the substance"):
        lake(DECAY.consuming("oxygen", "quotient"), quotient=quotient("mol/mol"))


def test_a_carbon_series_cannot_load_oxygen():
    with pytest.raises(lp.UnitError, match="carbon, but oxygen"):
        lake(p.StreamLoad.using(concentration="inflow_doc").between(lp.CATCHMENT, "oxygen"))


def test_a_boundary_of_ones_own_names_a_budget_term():
    fishery = lp.Boundary("fishery", loss="harvest")
    result = lake(flux_of(lambda s: s.rate * s.half).between("doc", fishery)).run()
    assert lp.budget(result).harvest == pytest.approx(0.2 * 365)


def test_a_flux_draws_on_a_total_in_proportion():
    sim = lake(DECAY.cls.between("toc", lp.SEDIMENT), poc=lp.Pool.of("C"), toc=lp.Total.of("doc", "poc"))
    second = sim.set(poc__initial=1).run().isel(time=1)
    np.testing.assert_allclose([second.doc, second.poc, second.toc], [3.6, 0.9, 4.5])


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: lp.parameter("g C/m3", default="3 mg O2/L"), "measures oxygen"),
        (lambda: lp.parameter("m", default=[1, 2]), "one number"),
        (lambda: lp.parameter("m", bounds=3), "a pair"),
        (lambda: lp.parameter("m", default=3, bounds=(0, 1)), "hold its default"),
        (lambda: lp.parameter(["m"]), "A unit is text"),
        (lambda: lp.needs("m/s", "wind_speed"), "Python name"),
        (lambda: lp.process(celsius), "class statement"),
        (lambda: flux_of(None, slip=(lp.parameter("m"),)), "Remove the comma"),
        (lambda: lp.Boundary(3), "named with text"),
        (lambda: lp.Pool.of("carbn"), "Did you mean 'carbon'"),
        (lambda: lp.Total.of(["doc", "poc"]), "keys of its parts"),
        (lambda: p.Settling.between("doc", lp.SEDIMENT, substance="oxygn"), "Did you mean 'oxygen'"),
        (lambda: DECAY.using(rte="other"), "Did you mean 'rate'"),
        (lambda: DECAY.consuming(lp.ATMOSPHERE, 1), "a pool's key"),
        (lambda: lake(DECAY.consuming("oxygen", -1)), "cannot be -1"),
        (lambda: lake(DECAY.cls.between("doc", "oxygen")), "one substance into another"),
        (lambda: lake(DECAY.cls), "not wired"),
    ],
)
def test_bad_declarations(declare, message):
    with pytest.raises(lp.LakeprocError, match=message):
        declare()


def test_the_manual_lists_every_shared_name():
    table = PAGE.read_text(encoding="utf-8").partition("## Shared names")[2]
    listed = dict(re.findall(r"^\| `(\w+)` \| `(.+?)` \|", table, re.MULTILINE))
    assert listed == {name: each.unit for name, each in SHARED.items()}
