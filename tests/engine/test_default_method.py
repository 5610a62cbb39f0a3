"""A run without a method is right to 2 % of each pool's range, and Euler's method says when it is not."""

import numpy as np
import pytest
import xarray as xr
import xsimlab as xs
from scipy.integrate import solve_ivp
from small_models import LAKE, Constant, Decay, SecondOrder, days, one_box

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets import delany2023

TOO_LONG = "steps are too long .* 'doc' .* method='adaptive'"


def decaying(rate, count=60, **options):
    model = one_box(loss=Decay.between("doc", lp.INORGANIC)).model
    return lp.Simulation(model, days(count), LAKE | {"doc__initial": 4, "loss__rate": rate}, **options)


def test_steps_that_resolve_the_model_stay_eulers():
    result = decaying(0.05).run()
    assert result.attrs["method"] == "euler"
    np.testing.assert_allclose(result["doc"], 4 * 0.95 ** np.arange(60), rtol=1e-13)


@pytest.mark.parametrize("options", [{}, {"outputs": "doc", "times": "2001-01-02"}, {"engine": "xsimlab"}])
def test_other_runs_are_adaptive(options):
    result = decaying(0.5, 3).run(**options)
    assert result.attrs["method"] == "adaptive"
    assert result["doc"].sel(time="2001-01-02") == pytest.approx(4 * np.exp(-0.5), rel=1e-3)


def test_a_shorter_step_can_resolve_the_model():
    assert decaying(0.5).run(step="1 h").attrs["method"] == "euler"


def test_a_pool_that_each_step_empties_is_noticed_although_it_does_not_change():
    sim = decaying(3).add(load=Constant.between(lp.CATCHMENT, "doc")).set(load__rate=4)
    assert sim.run()["doc"][-1] == pytest.approx(4 / 3)


def test_rough_forcing_alone_is_no_error():
    forcing = days(60, load__rate=(np.random.default_rng(0).exponential(size=60), "g/m3/day"))
    assert (
        one_box(forcing=forcing, method=None, load=Constant.between(lp.CATCHMENT, "doc"))
        .run()
        .attrs["method"]
        == "euler"
    )


@pytest.mark.parametrize(("members", "stored"), [(3, False), (200, False), (3, True)])
def test_one_fast_member_makes_the_whole_ensemble_adaptive(members, stored, tmp_path):
    rates = np.full(members, 0.01)
    rates[members // 3] = 0.8
    result = decaying(xr.DataArray(rates, dims="member"), 3).run(store=tmp_path / "runs" if stored else None)
    assert result.attrs["method"] == "adaptive"
    np.testing.assert_allclose(result["doc"][1], 4 * np.exp(-rates), rtol=1e-3)


def test_euler_warns_whether_it_is_named_or_inherited():
    for run in (lambda: decaying(0.8).run("euler"), decaying(0.8, method="euler").set(doc__initial=2).run):
        with pytest.warns(lp.LakeprocWarning, match=TOO_LONG):
            assert run().attrs["method"] == "euler"


def test_a_preset_warns_once_a_change_makes_it_unstable():
    sim = delany2023.example()
    windy = sim.with_forcing(sim.forcing.isel(time=slice(100, 200))).set(wind_speed=25)
    with pytest.warns(lp.LakeprocWarning) as caught:
        windy.run()
    assert any("'oxygen' may be off" in str(each.message) for each in caught)


def test_hooks_see_one_run_and_hear_of_its_error():
    steps = []
    hook = xs.runtime_hook("run_step")(lambda model, context, state: steps.append(context["step"]))
    with pytest.warns(lp.LakeprocWarning, match=TOO_LONG):
        decaying(0.3, 3).run(hooks=[hook])
    assert steps == [0, 1, 2]


def test_a_simulations_method_must_suit_it():
    with pytest.raises(lp.InputError, match="no method 'implicit'"):
        decaying(1, method="implicit")


@lp.process
class Saturating(lp.Flux):
    rate = lp.parameter("1/day")
    half = lp.parameter("g/m3", default=1.0)

    def flux(self):
        return self.rate * self.half * self.source / (self.half + self.source)


LAWS = {Decay: lambda c: c, SecondOrder: lambda c: c * c, Saturating: lambda c: c / (1 + c)}


def error_of_a_random_model(seed):
    """Two to five pools under a daily load. The fastest rate is drawn too, so that some models are slow."""
    rng, rows = np.random.default_rng(seed), 15
    pools = [f"pool{i}" for i in range(rng.integers(2, 6))]
    start, load, fastest = 10 ** rng.uniform(-1, 1, len(pools)), rng.uniform(0, 1, rows), rng.uniform(-3, 4)
    links = [
        (
            list(LAWS)[rng.integers(3)],
            *rng.choice(len(pools) + 1, 2, replace=False),
            10 ** rng.uniform(-4, fastest),
        )
        for _ in range(2 * len(pools))
    ]
    links = [link for link in links if link[1] < len(pools)]
    ends = [*pools, lp.INORGANIC]
    fluxes = {f"flux{i}": law.between(ends[a], ends[b]) for i, (law, a, b, _) in enumerate(links)}
    fluxes["load"] = Constant.between(lp.CATCHMENT, "pool0")
    values = {f"flux{i}__rate": link[3] for i, link in enumerate(links)}
    values |= {f"{pool}__initial": value for pool, value in zip(pools, start, strict=True)}
    model = lp.Model({"lake": p.MixedLake, **dict.fromkeys(pools, lp.Pool.of("carbon")), **fluxes})
    result = lp.Simulation(model, days(rows, load__rate=(load, "g/m3/day")), LAKE | values).run()

    def slopes(_, y, supply):
        change = np.zeros(len(y) + 1)
        change[0] = supply
        for law, a, b, rate in links:
            change[[a, b]] += np.array([-1, 1]) * rate * LAWS[law](y[a])
        return change[:-1]

    right = [start]
    for supply in load[:-1]:
        right.append(
            solve_ivp(slopes, (0, 1), right[-1], "Radau", args=[supply], rtol=1e-8, atol=1e-11).y[:, -1]
        )
    gaps = abs(result[pools].to_dataarray().values.T - right).max(axis=0)
    return (gaps / (np.ptp(right, axis=0) + 1e-12)).max(), result.attrs["method"]


@pytest.mark.parametrize("count", [4, pytest.param(200, marks=pytest.mark.slow)])
def test_random_models_are_within_two_percent_of_radau(count):
    errors, methods = map(np.array, zip(*map(error_of_a_random_model, range(count)), strict=True))
    print({method: (sum(methods == method), errors[methods == method].max()) for method in set(methods)})
    assert errors.max() < 0.02, errors.argmax()


def test_a_long_run_on_numbers_says_that_it_goes_adaptive(monkeypatch):
    monkeypatch.setattr("lakeproc.engine.execution.accuracy.SLOW_WORK", 10)
    with pytest.warns(lp.LakeprocWarning, match="takes long on the xsimlab engine"):
        decaying(0.5, 3).run(engine="xsimlab")
