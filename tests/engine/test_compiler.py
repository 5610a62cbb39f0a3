import subprocess
import sys

import pytest
from small_models import Decay, one_box

import lakeproc as lp
from lakeproc.engine import compiler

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
