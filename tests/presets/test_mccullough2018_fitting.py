import numpy as np
import pytest

import lakeproc as lp
from lakeproc.presets import mccullough2018 as preset
from lakeproc.presets.mccullough2018.lakes import FITTED

# Φ, pooled RMSE and DOC NSE of an independent refit of the authors' equations
REFITS = {"trout": (37.71, 0.793, -0.03), "monona": (119.74, 1.464, 0.28), "vanern": (76.91, 0.725, 0.22)}
POOR = dict(zip(FITTED, (0.03, 0.3, 0, 0.5), strict=True))


def lake(name, data):
    return preset.simulation(name, data / "mccullough2018")


@pytest.mark.parametrize("name", REFITS)
@pytest.mark.parametrize(("start", "seed"), [({}, 0), (POOR, 1)])
@pytest.mark.slow
def test_refits(name, start, seed, data):
    sim, (objective, rmse, nse) = lake(name, data), REFITS[name]
    fit = preset.calibrate(sim.set(**start), seed=seed)
    assert fit.objective == pytest.approx(objective, rel=0.005)
    assert fit.scores.loc[("calibration", "pooled"), "rmse"] == pytest.approx(rmse, abs=0.005)
    assert fit.scores.loc[("calibration", "doc"), "nse"] == pytest.approx(nse, abs=0.02)
    assert fit.collinearity < 20  # Table 4's caption

    n, error = lp.score(fit.simulation.run(outputs=["doc", "oxygen"]), sim.observations)[
        ["n", "rmse"]
    ].T.values
    squares = n * error**2
    assert fit.objective == pytest.approx(squares[0] + (n[0] / n[1]) ** 2 * squares[1])


@pytest.mark.slow
def test_refits_surround_trouts_best_fit(data):
    row = preset.bootstrap(lake("trout", data), n=20).loc["respiration_allochthonous__rate"]
    assert row["low"] < 0.0073 < row["high"]  # as the independent refit found it
    assert (row["published mean"], row["published sem"]) == (0.0014, 4.7e-5)


@pytest.mark.parametrize("name", REFITS)
@pytest.mark.slow
def test_sensitivity_is_as_the_paper_describes(name, data):
    bands = preset.sensitivity(lake(name, data))
    widths = (bands["high"] - bands["low"]).max("time").to_series()
    assert widths["buried_allochthonous"] < 1
    assert (widths["buried_autochthonous"] > 1) == (name == "monona")
    if name != "trout":
        assert widths.idxmax() == FITTED[3 if name == "monona" else 0]
    np.testing.assert_array_equal(bands["low"][:, 0], bands["high"][:, 0])
