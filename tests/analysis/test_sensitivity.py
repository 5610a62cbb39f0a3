"""Sensitivity against hand arithmetic and the Ishigami function."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import LAKE, Constant, Decay, one_box

import lakeproc as lp
from lakeproc.analysis.experiments import responses
from lakeproc.presets import delany2023


@lp.process
class Ishigami(lp.Process):
    x = lp.parameter("1", default=0, bounds=(-np.pi, np.pi))
    y = lp.parameter("1", default=0, bounds=(-np.pi, np.pi))
    z = lp.parameter("1", default=0, bounds=(-np.pi, np.pi))

    @lp.diagnostic("1")
    def value(self):
        return np.sin(self.x) + 7 * np.sin(self.y) ** 2 + 0.1 * self.z**4 * np.sin(self.x)


@lp.process
class Root(lp.Flux):
    rate = lp.parameter("g/m3/day", default=0.1)
    level = lp.parameter("1", default=1, bounds=(-5, 5))

    def flux(self):
        return self.rate * np.sqrt(self.level)


RANGES = {"load__rate": (0.1, 0.5), "doc__initial": ("1000 ug/L", "7 mg/L")}


def filling():
    """doc = initial + rate * t over t = 0..9, so its mean is initial + 4.5 rate."""
    return one_box(load=Constant.between(lp.CATCHMENT, "doc")).set(load__rate=0.2)


def test_one_at_a_time_moves_each_parameter_to_its_ends():
    found = lp.sensitivity(filling(), RANGES, "doc")
    assert_allclose(found["baseline"], 4.9)
    assert_allclose(found["at_low"], [4.45, 1.9])
    assert_allclose(found["at_high"], [6.25, 7.9])
    assert_allclose(found[found.attrs["ranking"]], [1.8, 6])
    assert found["effect"].attrs["units"] == "g m-3"
    assert list(found["parameter"].values) == list(RANGES)


@pytest.mark.parametrize(
    ("output", "options", "effects"),
    [
        ("carbon load", {}, [0.4 * 5 * 365, 0]),
        ("storage", {}, [0.4 * 5 * 365, 0]),
        ("load", {}, [0.4 * 5, 0]),
        ("doc", {"period": slice("2001-01-09", None)}, [0.4 * 8.5, 6]),
        (lambda result: result["doc"].max(), {}, [0.4 * 9, 6]),
    ],
)
def test_kinds_of_output(output, options, effects):
    assert_allclose(lp.sensitivity(filling(), RANGES, output, **options)["effect"], effects, atol=1e-9)


def test_morris_gives_each_slope_times_its_range():
    found = lp.sensitivity(
        filling(), RANGES, lambda result: -result["doc"].mean(), "morris", samples=5, seed=0
    )
    assert_allclose(found["mu"], [-1.8, -6])
    assert_allclose(found["mu_star"], [1.8, 6])
    assert_allclose(found[["sigma", "mu_star_confidence"]].to_array(), 0, atol=1e-12)


def test_sobol_indices_of_the_ishigami_function():
    of_x, of_y, of_xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    variance = of_x + of_y + of_xz
    found = lp.sensitivity(
        one_box(2, f=Ishigami), ["f__x", "f__y", "f__z"], "f", "sobol", samples=4096, seed=0
    )
    for index, parts in (("first_order", [of_x, of_y, 0]), ("total_order", [of_x + of_xz, of_y, of_xz])):
        assert_allclose(found[index], np.array(parts) / variance, atol=0.02)
        assert ((found[f"{index}_confidence"] > 0) & (found[f"{index}_confidence"] < 0.06)).all()


def test_pieces_and_threads_leave_a_seed_its_numbers(monkeypatch):
    whole = lp.sensitivity(filling(), RANGES, "doc", "sobol", samples=16, seed=0)
    monkeypatch.setattr(responses, "PIECE_BYTES", 80 * 20)
    sizes, run = [], lp.Simulation.run
    monkeypatch.setattr(
        lp.Simulation, "run", lambda sim, **k: sizes.append((r := run(sim, **k)).doc.nbytes) or r
    )
    pieces = lp.sensitivity(filling(), RANGES, "doc", "sobol", samples=16, seed=0, scheduler=1)
    assert sizes == [1600, 1600, 1600, 320]
    assert_allclose(pieces.to_array(), whole.to_array(), atol=1e-12)


def test_a_simulation_without_times_is_solved_for_its_steady_state():
    model = one_box(
        load=Constant.between(lp.CATCHMENT, "doc"), decay=Decay.between("doc", lp.INORGANIC)
    ).model
    sim = lp.Simulation(model, parameters={**LAKE, "doc__initial": 1})
    found = lp.sensitivity(sim, {"decay__rate": (0.05, 0.2)}, "doc")
    assert_allclose(found["effect"], [0.1 / 0.2 - 0.1 / 0.05])


def test_layers_are_kept_apart():
    sim = delany2023.example()
    found = lp.sensitivity(sim, {"sediment_respiration__rate": (0.1, 0.4)}, "oxygen")["effect"][0]
    low, high = (sim.set(sediment_respiration__rate=rate).run()["oxygen"].mean("time") for rate in (0.1, 0.4))
    assert_allclose(found.sel(layer=low["layer"]), high - low)


def test_a_failed_sample_is_named():
    with pytest.raises(lp.SolverError, match="load__level=-5"):
        lp.sensitivity(one_box(load=Root.between(lp.CATCHMENT, "doc")), "load__level", "doc")


def test_an_output_without_variance_has_no_sobol_indices():
    with pytest.warns(lp.LakeprocWarning, match="does not change"):
        found = lp.sensitivity(filling(), "doc__initial", "load", "sobol", samples=4)
    assert found["total_order"].isnull().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"output": "burrial"}, "Did you mean 'burial'"),
        ({"method": "sobel"}, "Did you mean 'sobol'"),
        ({"method": "sobol", "samples": 1000}, "1024"),
        ({"samples": 10}, "takes no `samples`"),
        ({"period": slice("1990", "1991")}, "no row"),
        ({"output": lambda result: np.nan}, "missing or infinite"),
        ({"output": lambda result: result}, "not a Dataset"),
        ({"store": "x"}, "no option 'store'"),
        ({"sim": filling().set(load__rate=[1, 2])}, "one number"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(lp.InputError, match=message):
        lp.sensitivity(**{"sim": filling(), "parameters": RANGES, "output": "doc"} | arguments)
