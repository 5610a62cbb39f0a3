"""Randomly wired models with extreme rates keep the two guarantees."""

import numpy as np
import pytest
from small_models import LAKE, Constant, Decay, SecondOrder, assert_same, days

import lakeproc as lp
from lakeproc import processes as p

pytestmark = pytest.mark.filterwarnings("ignore:To keep pools")
BOUNDARIES = [lp.CATCHMENT, lp.INORGANIC, lp.SEDIMENT, lp.OUTFLOW, lp.ATMOSPHERE, lp.Boundary("fishery")]


@lp.process
class Swinging(lp.Flux):
    """Runs backwards in the cold."""

    rate = lp.parameter("g/m2/day")
    temperature = lp.needs("temperature", "degC")

    def flux(self):
        return self.rate * (lp.magnitude(self.temperature, "degC") - 10)


def random_simulation(seed):
    rng = np.random.default_rng(seed)
    pools = {"carbon": [f"c{i}" for i in range(rng.integers(2, 5))], "oxygen": ["o0", "o1"]}
    processes = {key: lp.Pool.of(substance) for substance, keys in pools.items() for key in keys}
    values = {f"{key}__initial": rng.choice([0, 10 ** rng.uniform(-6, 3)]) for key in processes}
    processes |= {
        "lake": p.MixedLake,
        "all": lp.Total.of(*pools["carbon"]),
        "bed": lp.SedimentPool.of("carbon"),
    }
    for i in range(rng.integers(3, 12)):
        own, other = ("carbon", "oxygen") if rng.random() < 0.7 else ("oxygen", "carbon")
        ends = pools[own] * 3 + BOUNDARIES + ["bed"] * (own == "carbon")
        source, target = (ends[j] for j in rng.choice(len(ends), 2))
        if own == "carbon" and rng.random() < 0.15:
            source = "all"
        if source == target:
            continue
        laws = [Constant, Swinging] + [Decay, SecondOrder] * isinstance(source, str)
        law = laws[rng.integers(3 if source == "bed" else len(laws))]
        flux = law.between(source, target, substance=own)
        if rng.random() < 0.4:
            flux = (flux.consuming if rng.random() < 0.6 else flux.producing)(
                str(rng.choice(pools[other])), 3 * rng.random()
            )
        processes[f"f{i}"], values[f"f{i}__rate"] = flux, 10 ** rng.uniform(-8, 6)
    forcing = days(25, temperature=(rng.uniform(0, 20, 25), "degC"))
    return lp.Simulation(lp.Model(processes), forcing, LAKE | values), [
        *pools["carbon"],
        *pools["oxygen"],
        "bed",
    ]


def assert_guarantees(result, pools):
    for pool in pools:
        assert (result[pool] >= 0).all()
        assert result[f"{pool}__final"] >= 0
    for substance in ("carbon", "oxygen"):
        budget = lp.budget(result, substance=substance)
        own = result.filter_by_attrs(substance=substance)
        scale = max(float(abs(values).max()) for values in own.values()) * 365
        assert abs(budget["residual"]) <= 1e-10 * scale


@pytest.mark.parametrize("seed", range(60))
def test_no_pool_turns_negative_and_the_budget_closes(seed):
    sim, pools = random_simulation(seed)
    method, step = [("euler", None), ("ssprk3", None), ("euler", "3 h"), ("ssprk3", "5 day")][seed % 4]
    assert_guarantees(sim.run(method, step), pools)


@pytest.mark.parametrize("seed", [100, 101, 102])
@pytest.mark.slow
def test_the_engines_keep_them_alike(seed):
    sim, pools = random_simulation(seed)
    method = ["euler", "ssprk3"][seed % 2]
    compiled, stepwise = (sim.run(method, engine=engine) for engine in ("compiled", "xsimlab"))
    assert_guarantees(compiled, pools)
    assert_guarantees(stepwise, pools)
    assert_same(compiled[pools], stepwise[pools], 1e-10)
