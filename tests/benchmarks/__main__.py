"""Runs the benchmarks that are named, or all: `python tests/benchmarks [NAME ...]`. Needs LAKEPROC_DATA."""

import os
import sys

import columns
import files
import growth
import lakes
import networks
import origins
import page
import stiff
import survey
import temperature
import waiting

BENCHMARKS = {
    "xsimlab": lakes.against_xarray_simlab,  # first, while nothing is compiled
    "scipy": lakes.against_scipy,
    "adaptive": stiff.against_scipy,
    "objectives": lakes.objectives,
    "ensembles": lakes.ensembles,
    "column": columns.against_by_hand,
    "cells": columns.tenfold,
    "networks": networks.steady_states,
    "origins": origins.against_plain_runs,
    "page": page.redraw,
    "launch": waiting.launch,
    "compiling": waiting.compiling,
    "tenfold": growth.tenfold,
    "streaming": growth.streaming,
    "bootstrap": growth.bootstrap,
    "survey": survey.loads,
    "per_lake": survey.shared_and_own,
    "reading": files.reading,
    "temperature": temperature.skill,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(BENCHMARKS)}.")
    os.environ["TQDM_DISABLE"] = "1"
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
