"""Independent ensembles of emcee's walkers, advanced together so that one run of the model serves them all."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lakeproc.core.errors import SolverError
from lakeproc.engine.parallel import with_progress
from lakeproc.io.extras import require

MOST_RESTARTS = 50


def _move(chains: int) -> Any:
    """Differential evolution, in which a walker takes its direction only from its own ensemble."""

    def get_proposal(self: Any, walkers: np.ndarray, others: list[np.ndarray], random: Any) -> Any:
        count, size = walkers.shape
        partners = others[0].reshape(chains, -1, size)
        each = partners.shape[1]
        chain, first = np.arange(count) // each, random.randint(each, size=count)
        second = (first + random.randint(1, each, size=count)) % each
        # Steps of many lengths reach both the neck and the mouth of a funnel.
        length = 2.38 / np.sqrt(2 * size) * np.exp(random.uniform(-1.6, 0.4, (count, 1)))
        return walkers + length * (partners[chain, first] - partners[chain, second]), np.zeros(count)

    base = require("emcee", "bayes").moves.RedBlueMove
    return type("DifferentialEvolution", (base,), {"get_proposal": get_proposal})(randomize_split=False)


def walk(
    log_density: Callable[[np.ndarray], np.ndarray],
    start: Callable[[], np.ndarray],
    steps: int,
    warmup: int,
    thin: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Positions over (chain, walker, step, unknown) and their log density. `start` draws first positions."""
    emcee = require("emcee", "bayes")
    first = start()
    chains, walkers, size = first.shape
    positions = first.reshape(-1, size)
    for _ in range(MOST_RESTARTS):
        density = log_density(positions)
        if not (lost := ~np.isfinite(density)).any():
            break
        positions[lost] = start().reshape(-1, size)[lost]
    else:
        raise SolverError(
            "The walkers found nowhere to start: the model fails, or the errors are not positive."
        )
    sampler = emcee.EnsembleSampler(len(positions), size, log_density, moves=_move(chains), vectorize=True)
    state = emcee.State(
        positions, log_prob=density, random_state=np.random.RandomState(random.integers(2**32)).get_state()
    )
    kept = []
    for step, state in enumerate(  # noqa: B020
        with_progress(
            sampler.sample(state, iterations=warmup + steps, store=False), warmup + steps, "Sampling"
        )
    ):
        if step >= warmup and (step - warmup) % thin == 0:
            kept.append(np.column_stack([state.coords, state.log_prob]))
    trace = np.stack(kept, axis=1).reshape(chains, walkers, len(kept), size + 1)
    return trace[..., :-1], trace[..., -1]
