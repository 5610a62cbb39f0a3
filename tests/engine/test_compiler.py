import builtins
import subprocess
import sys

import pytest
import xarray as xr
from small_models import Decay, days, one_box

import lakeproc as lp
from lakeproc.engine.codegen import compiler

SOURCE = "def kernel(x):\n    return where(x > 0.0, {factor} * x, 0.0)\n"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LAKEPROC_CACHE", str(tmp_path))
    monkeypatch.setattr(compiler, "_compiled", {})
    return tmp_path / "kernels"


def build(factor=2.0):
    compiler._compiled.clear()
    return compiler.compiled(SOURCE.format(factor=factor), "f8(f8)")


def test_code_comes_from_the_disk_the_second_time(cache):
    assert not build().stats.cache_hits
    assert build().stats.cache_hits
    assert build(3.0)(1.0) == 3
    assert cache.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("suffix", ["py", "nbi", "nbc"])
def test_a_damaged_entry_is_rebuilt(cache, suffix):
    build()
    (path,) = cache.rglob(f"*.{suffix}")
    path.write_bytes(b"raise SystemExit")
    assert build()(1.0) == 2


def test_a_folder_that_others_can_write_is_not_used(cache):
    cache.mkdir()
    cache.chmod(0o777)
    assert build()(1.0) == 2
    assert not list(cache.iterdir())


def test_no_folder_is_no_obstacle(cache, monkeypatch):
    (cache.parent / "file").touch()
    monkeypatch.setenv("LAKEPROC_CACHE", str(cache.parent / "file"))
    assert build()(1.0) == 2


def test_an_edited_law_never_runs_its_old_code():
    def first_loss(factor):
        @lp.process
        class Edited(Decay):
            def flux(self):
                return factor * self.rate * self.source

        return one_box(2, loss=Edited.between("doc", lp.SEDIMENT)).run(engine="compiled")["loss"][0]

    assert (first_loss(2), first_loss(3)) == pytest.approx((4, 6))


@pytest.mark.slow
def test_a_small_run_does_not_even_import_the_compiler():
    code = (
        "import sys; from lakeproc.presets import mccullough2018 as m; sim = m.example()\n"
        "print({sim.run().attrs['engine'] for _ in range(40)}, 'numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "{'interpreted'} False"


def test_a_large_run_compiles():
    sim = one_box(365, loss=Decay.between("doc", lp.OUTFLOW))
    assert sim.run(step="10 s").attrs["engine"] == "compiled"


def test_a_home_that_cannot_be_written_is_no_obstacle(cache, monkeypatch):
    (cache.parent / "file").touch()  # not even root can make a folder inside a file
    monkeypatch.delenv("LAKEPROC_CACHE")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(cache.parent / "file"))
    assert build()(1.0) == 2


def test_processes_that_race_for_one_entry_all_get_it(cache):
    source = SOURCE.format(factor=2.0)
    code = (
        f"from lakeproc.engine.codegen import compiler; print(compiler.compiled({source!r}, 'f8(f8)')(4.0))"
    )
    racers = [
        subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) for _ in range(3)
    ]
    assert [racer.communicate()[0].strip() for racer in racers] == ["8.0"] * 3
    assert build().stats.cache_hits


def test_no_name_of_the_users_reaches_the_generated_source(monkeypatch):
    @lp.process
    class Zebra(lp.Flux):
        zebra = lp.parameter("1/day", default=0.1, description="zebra", symbol="zebra")
        driver = lp.needs("zebra_driver", "1")

        def flux(self):
            return self.zebra * self.driver * self.source

    sources, to_code = [], builtins.compile
    sim = one_box(
        zebra_pool=lp.Pool.of("zebra"), zebra=Zebra.between("zebra_pool", lp.Boundary("zebra'); print('"))
    )
    sim = sim.set(zebra_driver=xr.DataArray([1, 2], {"zebra; import os": ["zebra", "x"]}))

    def spy(code, *args, **options):
        sources.append(code)
        return to_code(code, *args, **options)

    monkeypatch.setattr(builtins, "compile", spy)
    sim.run(), sim.run("ssprk3"), sim.run("solve_ivp"), sim.steady_state()
    texts = [
        code for code in sources if isinstance(code, str) and code.startswith(("def kernel", "def evaluate"))
    ]
    assert len(texts) > 8
    assert "zebra" not in "".join(texts).lower()


def test_a_lake_without_pools_runs():
    sim = lp.Simulation(
        lp.Model({"lake": lp.processes.MixedLake}), days(3), {"lake__area": "2 ha", "lake__mean_depth": "5 m"}
    )
    assert float(sim.run(engine="compiled", outputs=["lake__volume"]).lake__volume.max()) == 1e5
