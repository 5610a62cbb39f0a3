import pytest
from scipy import stats

import lakeproc as lp
from lakeproc.presets import mccullough2018

PRIORS = {"litter_load__rate": stats.uniform(0, 2)}


@pytest.mark.parametrize("seed", [-1, 0.5])
@pytest.mark.parametrize(
    "analysis",
    [
        lambda sim, seed: lp.calibrate(sim, list(PRIORS), seed=seed),
        lambda sim, seed: lp.monte_carlo(sim, PRIORS, seed=seed),
        lambda sim, seed: lp.sample_posterior(sim, PRIORS, error=1, seed=seed),
        lambda sim, seed: lp.sensitivity(sim, list(PRIORS), "doc", "morris", seed=seed),
    ],
)
def test_a_seed_is_a_whole_number(analysis, seed):
    with pytest.raises(lp.InputError, match="`seed` is a whole number"):
        analysis(mccullough2018.example(), seed)
