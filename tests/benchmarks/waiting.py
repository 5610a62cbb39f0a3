"""How long a user waits at the start: for the process to launch, and for the compiler."""

import os
import statistics
import subprocess
import sys
import tempfile

import by_hand
import lakes
import numba
import numpy as np
from timing import in_fresh_process, paired, seconds, show

from lakeproc import processes as p

DEPENDENCIES = "import attr, cloudpickle, numpy, pandas, pint, platformdirs, typer, xarray, xsimlab"


def launch():
    """The baseline imports only what this command does, which leaves out Numba."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def python(*arguments):
        return lambda: subprocess.run(
            [sys.executable, "-c", *arguments], check=True, capture_output=True, env=environment
        )

    ours = python("from lakeproc.cli import main; main()", "run", "hanson2014")
    show(
        "lakeproc run hanson2014, against importing its dependencies", *paired(ours, python(DEPENDENCIES), 7)
    )


def first_runs():
    """In a new process with an empty cache, once Numba itself has started."""
    with tempfile.TemporaryDirectory() as os.environ["LAKEPROC_CACHE"]:
        case = lakes.mendota()
        lakes.pond(10).sim.run(engine="compiled")
        ours = seconds(lambda: case.sim.swap(entrainment=p.OnsetAndTurnover).run(engine="compiled"))
        out = np.empty((case.rows, len(case.times)))
        return ours, seconds(
            lambda: numba.njit(by_hand.mendota)(*case.arrays, case.keep, 0.045, 0.4, 0.025, out)
        )


def compiling():
    times = [in_fresh_process(first_runs) for _ in range(3)]
    medians = map(statistics.median, zip(*times, strict=True))
    ratio = statistics.median(ours / theirs for ours, theirs in times)
    show(
        "First compiled run after a swap in Mendota, against compiling the hand-written loop", ratio, *medians
    )
