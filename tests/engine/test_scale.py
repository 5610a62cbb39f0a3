"""Threads, clusters and stores give the numbers of a plain serial run."""

import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from small_models import Decay, assert_same, one_box

import lakeproc as lp
from lakeproc.engine import parallel
from lakeproc.engine.execution import ensemble
from lakeproc.engine.execution.driver import Job
from lakeproc.engine.execution.evaluator import Evaluator
from lakeproc.simulation import plan_of


@pytest.fixture
def sweep(monkeypatch):
    monkeypatch.setattr(ensemble, "BLOCK_BYTES", 2e5)
    sim = one_box(50, loss=Decay.between("doc", lp.INORGANIC))
    return sim.set(
        loss__rate=np.linspace(0, 0.5, 100), doc__initial=xr.DataArray([1, 2, 3], {"start": list("abc")})
    )


def test_any_number_of_threads_gives_the_same_numbers(sweep):
    alone = sweep.run(engine="compiled", scheduler=1)
    xr.testing.assert_identical(alone, sweep.run(engine="compiled", scheduler=3))
    expected = (1 - alone["loss__rate"]) ** 49 * xr.DataArray([1, 2, 3], dims="start")
    np.testing.assert_allclose(alone["doc"][-1], expected.transpose(*alone["doc"].dims[1:]), rtol=1e-12)
    with pytest.raises(lp.InputError, match="Client or a number of threads"):
        sweep.run(scheduler="processes")


def test_a_store_holds_the_result_and_its_budget(sweep, tmp_path):
    stored, kept = sweep.run(store=tmp_path / "a.zarr"), sweep.run()
    assert stored["doc"].chunks
    assert not stored["failed"].any()
    xr.testing.assert_equal(stored.drop_vars("failed").load(), kept)
    xr.testing.assert_allclose(lp.budget(stored).drop_vars("residual"), lp.budget(kept).drop_vars("residual"))


def test_a_run_that_was_stopped_resumes(sweep, tmp_path, monkeypatch):
    blocks, compute = [], Job.__call__

    def counted(job, block):
        if job.plan.solver.is_checked:  # This is the test of the steps, which comes before the run.
            return compute(job, block)
        blocks.append(block)
        if len(blocks) == 3:
            raise KeyboardInterrupt
        return compute(job, block)

    monkeypatch.setattr(Job, "__call__", counted)
    with pytest.raises(KeyboardInterrupt):
        sweep.run(store=tmp_path / "a.zarr", scheduler=1)
    resumed = sweep.run(store=tmp_path / "a.zarr", scheduler=1).load()
    assert blocks[3] == blocks[2]
    assert blocks[0] not in blocks[1:]
    count = len(blocks)
    xr.testing.assert_identical(sweep.run(store=tmp_path / "a.zarr").load(), resumed)
    assert len(blocks) == count
    assert_same(sweep.run(), resumed.drop_vars("failed"), 0)


def test_a_store_from_other_inputs_is_refused(sweep, tmp_path):
    @lp.process
    class Decay(lp.Flux):
        rate = lp.parameter("1/day", default=0.1)

        def flux(self):
            return 0.5 * self.rate * self.source

    path = tmp_path / "a.zarr"
    before = sweep.run(store=path).load()
    others = [
        (sweep.set(lake__mean_depth=6), {}),
        (sweep.swap(loss=Decay), {}),
        (sweep, {"step": "12 h"}),
        (sweep, {"outputs": "doc"}),
    ]
    for other, options in others:
        with pytest.raises(lp.InputError, match="another model, or with other values"):
            other.run(store=path, **options)
    xr.testing.assert_identical(xr.open_zarr(path, decode_timedelta=False).load(), before)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(lp.InputError, match="is no store of a run"):
        sweep.run(store=tmp_path)


def test_too_large_a_request_is_refused_at_once(sweep):
    huge = sweep.set(lake__area=np.linspace(1, 2, 10**5), lake__mean_depth=np.linspace(1, 2, 10**5))
    with pytest.raises(lp.InputError, match="GB.*`outputs` and `times`.*`store`"):
        huge.run()


@pytest.mark.skipif("TQDM_DISABLE" in os.environ, reason="progress bars are turned off")
def test_long_work_shows_its_progress(sweep, monkeypatch, capsys):
    sweep.run()
    assert not capsys.readouterr().err
    monkeypatch.setattr(parallel, "PATIENCE", 0)
    sweep.run()
    assert "Running" in capsys.readouterr().err


def test_an_evaluator_equals_a_run(sweep):
    plan = plan_of(sweep, outputs=["loss"], times=["2001-01-03"])
    evaluate = Evaluator(plan, {"loss__rate": (), "lake__mean_depth": ("start",)})
    assert evaluate.dims["loss"] == ("time", "sample", "start")
    for rates in ([0.1, 0.2], [0.3, 0.4]):
        loss = evaluate({"loss__rate": rates, "lake__mean_depth": [[1, 1, 1], [2, 2, 5]]})["loss"]
        rate = np.array(rates)[:, None]
        np.testing.assert_allclose(loss[0], rate * (1 - rate) ** 2 * [[1, 2, 3], [2, 4, 15]])


def script(tmp_path, body):
    header = f"""
        import sys
        sys.path.insert(0, {str(Path(__file__).parents[1])!r})
        import numpy as np, xarray as xr, lakeproc as lp
        from small_models import one_box

        @lp.process
        class Mine(lp.Flux):
            rate = lp.parameter("L/mg/day")

            def flux(self):
                return self.rate * self.source**2

        sim = one_box(200, loss=Mine.between("doc", lp.INORGANIC))
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(header) + textwrap.dedent(body))
    return [sys.executable, str(tmp_path / "script.py")]


@pytest.mark.slow
def test_a_cluster_equals_the_serial_run_even_if_a_worker_is_killed(tmp_path):
    body = """
        if __name__ == "__main__":
            import os, signal
            from distributed import Client
            from lakeproc.engine import parallel
            from lakeproc.engine.execution import ensemble

            ensemble.BLOCK_BYTES = 2e5
            sweep = sim.set(loss__rate=np.linspace(0, 0.1, 600))
            serial = sweep.run(engine="compiled", scheduler=1)
            with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
                xr.testing.assert_identical(sweep.run(engine="compiled", scheduler=client), serial)
                victims = list(client.run(os.getpid).values())

                def killing(items, total, label):
                    for done, item in enumerate(items):
                        if done == total // 3:
                            os.kill(victims.pop(), signal.SIGKILL)
                        yield item

                parallel.with_progress = killing
                options = {"parameters": {"loss__rate": np.linspace(0, 0.1, 600)}, "engine": "compiled"}
                stored = lp.sweep(sim, **options, scheduler=client, store="runs.zarr")
                np.testing.assert_array_equal(stored["doc"].load(scheduler="synchronous"), serial["doc"])
            print("equal", len(victims))
    """
    done = subprocess.run(script(tmp_path, body), cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.stdout.strip() == "equal 1", done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_stops_a_run_of_hours(tmp_path):
    body = """
        import signal
        from lakeproc.engine import parallel

        signal.signal(signal.SIGINT, signal.default_int_handler)

        def announcing(items, total, label):
            for item in items:
                print("under way", flush=True)
                yield item

        parallel.with_progress = announcing
        sim.set(loss__rate=np.linspace(0, 0.1, 10**6)).run(step="1 min", outputs="doc__final")
    """
    with subprocess.Popen(
        script(tmp_path, body), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            assert child.stdout.readline().startswith("under way")  # Two threads may say it at once.
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
