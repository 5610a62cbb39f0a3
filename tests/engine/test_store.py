"""A store never serves the numbers of another model, or those of a damaged chunk."""

import functools
import os
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.interpolate
import xarray as xr
import xsimlab as xs
from small_models import Decay, one_box

import lakeproc as lp
from lakeproc.engine.execution import ensemble
from lakeproc.engine.execution.laws_digest import digest_of_laws

FACTOR = 1.0
SETTINGS = types.ModuleType("settings")
SETTINGS.factor = 1.0
ODDS = {
    "words": {"bog", "fen", "marsh", "swamp"},
    "curve": scipy.interpolate.interp1d([0, 1], [1, 2]),
    "frame": pd.DataFrame({"depth": [1.0, 2.0]}, index=["north", "south"]),
    "array": xr.DataArray([1.0, 2.0], {"depth": [0, 5]}),
    "function": np.vectorize(lambda x: x),
}


def source(law=lambda self: self.rate, start=lp.CATCHMENT, **declared):
    declared = {"rate": lp.parameter("g/m3/day", default=1), **declared, "flux": law}
    return one_box(load=lp.process(type("Source", (lp.Flux,), declared)).between(start, "doc"))


def branching(factor, **declared):
    return source(lambda self: self.rate * factor(self) if self.rate > 0 else 0, **declared)


def needing(**options):
    need = lp.needs("doc", "g/m3", **options)
    return source(lambda self: self.doc / lp.quantity(9, "day"), doc=need)


def tabulated(weight=1, unit="m"):
    table = lp.parameter("g/m3/day", over=("depth", unit))
    sim = source(lambda self: self.table.values[0] + weight * sum(self.table.values[1:-1]), table=table)
    return sim.set(load__table=xr.DataArray([1.0, 2, 3], {"depth": [0, 1, 2]}))


def plain(factor=1.0, default=1.0):
    @xs.process
    class Plain:
        size = xs.variable(default=default)
        made = xs.variable(intent="out", global_name="made")

        def initialize(self):
            self.made = factor * self.size

    return one_box(plain=Plain)


@functools.cache
def scaled(x):
    return FACTOR * x


PAIRS = {
    "unit": lambda other: source(rate=lp.parameter("g/m2/day" if other else "g/m3/day", default=1)),
    "basis": lambda other: source(lambda self: lp.quantity(1, "g/m2/day" if other else "g/m3/day")),
    "previous": lambda other: needing(previous=other),
    "upstream": lambda other: needing(upstream=other),
    "surface": lambda other: source(start=lp.Boundary("spring", surface=other)),
    "budget term": lambda other: source(start=lp.Boundary("spring", gain="seep" if other else "load")),
    "unit of points": lambda other: tabulated(unit="cm" if other else "m"),
    "middle of a table": lambda other: tabulated(weight=2 + other),
    "closure": lambda other: branching(lambda self: 1 + other),
    "default": lambda other: branching(lambda self, factor=1 + other: factor),
    "class attribute": lambda other: branching(lambda self: self.factors[0], factors=np.array([1 + other])),
    "plain closure": lambda other: plain(factor=1 + other),
    "plain default": lambda other: plain(default=1 + other),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PAIRS)
def test_only_the_same_model_resumes(name, tmp_path):
    make, options = PAIRS[name], {"store": tmp_path / "a.zarr", "engine": "xsimlab"}
    first = make(False).run(**options).load()
    xr.testing.assert_identical(make(False).run(**options).load(), first)
    with pytest.raises(lp.InputError, match=r"another model.*another version of lakeproc"):
        make(True).run(**options)


@pytest.mark.parametrize(
    "factor", [lambda self: FACTOR, lambda self: scaled(1), lambda self: SETTINGS.factor]
)
def test_what_a_law_reads_from_outside_counts(factor, monkeypatch):
    model = branching(factor).model
    before = digest_of_laws(model)
    monkeypatch.setitem(globals(), "FACTOR", 2.0)
    monkeypatch.setattr(SETTINGS, "factor", 2.0)
    assert digest_of_laws(model) != before


def test_bounds_do_not_count():
    narrow, wide = (source(rate=lp.parameter("g/m3/day", 1, (0, high))).model for high in (5, 50))
    assert digest_of_laws(narrow) == digest_of_laws(wide)


def run_all(folder):
    from lakeproc.presets import delany2023

    branching(lambda self: len(ODDS) * scaled(1)).run(store=f"{folder}/a.zarr", engine="xsimlab")
    plain().run(store=f"{folder}/b.zarr", engine="xsimlab")
    delany2023.example().run(
        store=f"{folder}/c.zarr", outputs=[next(iter(delany2023.example().model.outputs))]
    )


@pytest.mark.slow
def test_another_python_process_resumes(tmp_path):
    run_all(tmp_path)
    folders = [str(folder) for folder in Path(__file__).parents[:2]]
    code = f"import sys; sys.path[:0] = {folders}; import test_store; test_store.run_all({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"PYTHONHASHSEED": "7"})


@pytest.mark.slow
@pytest.mark.parametrize(
    "chunk", ["doc/0.0", "doc/0.1", "failed/1", "lakeproc_progress/blocks/1.0", "time/0"]
)
@pytest.mark.parametrize("damage", ["lost", "emptied", "changed"])
def test_a_damaged_block_is_computed_again(chunk, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(ensemble, "_block_shape", lambda *args: (2,))
    rates, path = np.array([0.1, 0.2, 0.3]), tmp_path / "a.zarr"
    sim = one_box(loss=Decay.between("doc", lp.INORGANIC)).set(loss__rate=rates)
    first = sim.run(store=path).load()
    content = (path / chunk).read_bytes()
    (path / chunk).unlink()
    if damage != "lost":
        (path / chunk).write_bytes(b"" if damage == "emptied" else content[:-1] + bytes([content[-1] ^ 1]))
    np.testing.assert_allclose(sim.run(store=path).doc, 4 * (1 - rates) ** np.arange(10)[:, None])
    xr.testing.assert_identical(lp.load(path).load(), first)
