import io
import subprocess
import sys

import numcodecs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import xsimlab as xs
import zarr
from numpy import nan
from numpy.testing import assert_array_equal

import lakeproc as lp

pytestmark = pytest.mark.filterwarnings("error")


@xs.process
class Tank:
    inflow = xs.variable(default=1.0, attrs={"units": "g m-2 d-1"})
    gain = xs.variable(default=1.0)
    level = xs.variable(intent="out", description="filled so far", attrs={"units": "days"})
    count = xs.variable(intent="out", attrs={"units": "day"})
    odd = xs.variable(intent="out")
    label = xs.variable(intent="out")
    double = xs.on_demand()

    def initialize(self):
        self.level = 0  # An integer at first, which must not truncate what follows.

    @xs.runtime(args="step")
    def run_step(self, step):
        assert np.isscalar(self.inflow)
        self.count, self.odd, self.label = step, step % 2 == 1, "x" * (step + 1)

    @xs.runtime(args="step_delta")
    def finalize_step(self, delta):
        self.level += self.gain * self.inflow * delta

    @double.compute
    def _double(self):
        return 2 * self.level


@xs.process
class Column:
    depth = xs.index(dims="depth", attrs={"units": "m"})
    heating = xs.variable(dims="depth")
    heat = xs.variable(dims="depth", intent="out")
    cores = xs.variable(dims="core", intent="out")
    copies = xs.on_demand(dims="core")

    def initialize(self):
        self.depth, self.heat, self.cores = [0, 5], np.zeros(2), []

    def run_step(self):
        self.heat += self.heating
        self.cores.append(len(self.cores))

    @copies.compute
    def _copies(self):
        return self.cores


TANK = xs.Model({"tank": Tank})
LEVEL = [0, 0.5, 4.5, 13.5]  # Inflows of 0.5, 2 and 3 over steps of 1, 2 and 3.


def tank(outputs=None, out=(0, 3), **inputs):
    return xs.create_setup(
        model=TANK,
        clocks={"time": [0, 1, 3, 6], "out": list(out)},
        master_clock="time",
        input_vars={"tank": {"inflow": ("time", [0.5, 2, 3, 99]), **inputs}},
        output_vars={"tank": outputs or {"level": "time"}},
    )


def stop_at(step, signal=xs.RuntimeSignal.BREAK):
    @xs.runtime_hook("run_step", trigger="post")
    def hook(model, context, state):
        return signal if context["step"] == step else None

    return [hook]


@pytest.fixture(params=["memory", "disk"])
def store(request, tmp_path):
    return None if request.param == "memory" else tmp_path / "run.zarr"


def test_outputs_keep_their_values_types_and_units(store):
    setup = tank(dict.fromkeys(["level", "count", "odd", "label"], "time") | {"double": "out", "gain": None})
    before = setup.copy(deep=True)
    result = setup.xsimlab.run(model=TANK, store=store)
    assert_array_equal(result.tank__level, LEVEL, strict=True)
    assert_array_equal(result.tank__count, [0, 1, 2, 2], strict=True)
    assert_array_equal(result.tank__odd, [False, True, False, False], strict=True)
    assert_array_equal(result.tank__label, ["x", "xx", "xxx", "xxx"])
    assert_array_equal(result.tank__double, [0, 9])
    assert result.tank__gain.item() == 1
    assert result.tank__level.attrs == {"description": "filled so far", "units": "days"}
    assert result.tank__inflow.attrs == {"units": "g m-2 d-1"}
    xr.testing.assert_identical(setup, before)


def test_an_unsorted_output_clock_and_a_final_output():
    result = tank({"level": "out", "double": None}, out=[6, 1]).xsimlab.run(model=TANK)
    assert_array_equal(result.tank__level, [13.5, 0.5])
    assert result.tank__double.item() == 27


DATES = np.array(["2020-02-28", "2020-03-01", "2020-03-04"], "datetime64[ns]")


@pytest.mark.parametrize(
    ("times", "deltas"), [(np.array([1, 3, 6]), [2, 3]), (DATES, np.array([2, 3], "timedelta64[D]"))]
)
def test_each_step_knows_its_times(times, deltas, store):
    @xs.process
    class Watch:
        given = xs.variable()
        seen = xs.variable(dims="what", intent="out")
        delta = xs.variable(intent="out")
        age = xs.variable(default=4, attrs={"units": "days since ice-off"})

        @xs.runtime(args="sim_start, step_start, step_end, sim_end, step_delta")
        def run_step(self, first, start, end, last, delta):
            self.seen, self.delta = [first, start, end, last, self.given], delta

    model = xs.Model({"watch": Watch})
    result = xs.create_setup(
        model=model,
        clocks={"time": times, "out": times[:2]},
        master_clock="time",
        input_vars={"watch__given": ("time", times[::-1])},
        output_vars={"watch": {"seen": "out", "delta": "out"}},
    ).xsimlab.run(model=model, store=store)
    assert_array_equal(result.watch__seen, times[[[0, 0, 1, 2, 2], [0, 1, 2, 2, 1]]])
    assert_array_equal(result.watch__delta, deltas)
    assert_array_equal(result.time, times)
    assert result.watch__age.item() == 4


def test_a_clock_with_calendar_units_comes_back_as_dates(store):
    master = {"dim": "time", "units": "days since 2020-02-28"}
    setup = xs.create_setup(model=TANK, clocks={"time": [0, 2, 5]}, master_clock=master)
    assert_array_equal(setup.xsimlab.run(model=TANK, store=store).time, DATES)


def test_arrays_indexes_and_growing_arrays(store):
    model = xs.Model({"column": Column})
    result = xs.create_setup(
        model=model,
        clocks={"time": range(4), "out": [1]},
        master_clock="time",
        input_vars={"column__heating": (("depth", "time"), [[1, 2, 3, 9], [10, 20, 30, 9]])},
        output_vars={"column": {"heat": "time", "cores": "time", "copies": "out"}},
    ).xsimlab.run(model=model, store=store, check_dims="transpose")
    assert_array_equal(result.column__heat.sel(depth=5), [10, 30, 60, 60])
    assert_array_equal(result.column__cores, [[0, nan, nan], [0, 1, nan], [0, 1, 2], [0, 1, 2]])
    assert_array_equal(result.column__copies, [[0, 1, nan]])
    assert result.depth.attrs == {"units": "m"}


def test_an_output_with_undeclared_dimensions_is_refused():
    setup = tank({"gain": None}, gain=("x", [1, 2]))
    with pytest.raises(lp.ModelError, match="tank__gain.* has 1 dimension"):
        setup.xsimlab.run(model=TANK, check_dims=None)


@pytest.mark.parametrize("labels", [None, [30, 10, 20], ["c", "a", "b"], [1, 1, 0]])
@pytest.mark.parametrize("parallel", [False, True])
def test_a_batch_keeps_its_order(labels, parallel):
    setup = tank({"level": "time", "double": None}, gain=("lake", [3, 0, 2]))
    setup = setup.assign_coords({"lake": labels} if labels else {})
    result = setup.xsimlab.run(model=TANK, batch_dim="lake", parallel=parallel)
    assert result.tank__level.dims == ("lake", "time")
    assert_array_equal(result.tank__level, np.outer([3, 0, 2], LEVEL))
    assert_array_equal(result.tank__double, [81, 0, 54])
    assert_array_equal(result.lake, labels or [0, 1, 2])


def test_a_batch_over_a_multi_index_of_inputs(store):
    setup = tank({"level": None}, inflow=("tank__inflow", [2, 1]), gain=("tank__gain", [1, 10]))
    setup = setup.stack(member=["tank__inflow", "tank__gain"])
    result = setup.xsimlab.run(model=TANK, batch_dim="member", store=store, check_dims="transpose")
    assert_array_equal(result.tank__level, [12, 120, 6, 60])
    pd.testing.assert_index_equal(result.indexes["member"], setup.indexes["member"])


def test_members_know_their_place_and_unequal_indexes_are_announced():
    @xs.process
    class Place:
        x = xs.index(dims="x")

        @xs.runtime(args="batch, batch_size")
        def initialize(self, batch, size):
            self.x = [batch, size]

    model = xs.Model({"place": Place})
    setup = xs.create_setup(model=model, clocks={"time": [0, 1]}, output_vars={"place__x": None})
    with pytest.warns(lp.LakeprocWarning, match="place__x.* differs"):
        result = setup.assign_coords(lake=[7, 8]).xsimlab.run(model=model, batch_dim="lake")
    assert_array_equal(result.place__x, [[0, 2], [1, 2]])


def test_the_processes_of_one_run_in_parallel():
    assert_array_equal(tank().xsimlab.run(model=TANK, parallel=True).tank__level, LEVEL)


def test_an_early_stop_leaves_later_times_missing(store):
    setup = tank({"count": "time", "level": "out", "label": "time", "double": None}, out=[0, 6])
    result = setup.xsimlab.run(model=TANK, hooks=stop_at(1), store=store)
    assert_array_equal(result.tank__count, [0, 1, nan, nan])
    assert_array_equal(result.tank__label, ["x", "xx", "", ""])
    assert_array_equal(result.tank__level, [0, nan])
    assert result.tank__double.item() == 1


def test_a_stop_before_the_first_output_time():
    result = tank({"level": "out"}, out=[6]).xsimlab.run(model=TANK, hooks=stop_at(0))
    assert_array_equal(result.tank__level, [nan])


def test_continue_skips_the_end_of_a_step():
    result = tank().xsimlab.run(model=TANK, hooks=stop_at(1, xs.RuntimeSignal.CONTINUE))
    assert_array_equal(result.tank__level, [0, 0.5, 0.5, 9.5])


def test_the_progress_bar_reaches_the_end():
    pytest.importorskip("tqdm")
    screen = io.StringIO()
    tank().xsimlab.run(model=TANK, hooks=[xs.monitoring.ProgressBar("console", file=screen)])
    assert "100% | Simulation finished" in screen.getvalue()


@pytest.mark.parametrize("kind", ["str", "path", "dict", "store", "group", "subgroup"])
def test_a_store_reopens_and_is_never_overwritten(kind, tmp_path):
    place = {"str": str(tmp_path), "dict": {}, "store": zarr.storage.MemoryStore()}.get(kind, tmp_path)
    group = "a/b" if kind == "subgroup" else None
    store = zarr.open_group(place, path=group) if "group" in kind else place
    outputs = dict.fromkeys(["level", "count", "label"], "time")
    tank(outputs).xsimlab.run(model=TANK, store=store)
    with pytest.raises(lp.InputError, match="already contains .*tank__level"):
        tank(outputs, gain=2).xsimlab.run(model=TANK, store=store)
    stored = xr.open_zarr(place, group=group)
    assert_array_equal(stored.tank__level, LEVEL, strict=True)
    assert_array_equal(stored.tank__count, [0, 1, 2, 2], strict=True)
    assert_array_equal(stored.tank__label, ["x", "xx", "xxx", "xxx"])


def test_a_long_run_writes_no_more_often_than_a_short_one():
    class Counting(dict):
        writes = 0

        def __setitem__(self, key, value):
            self.writes += 1
            super().__setitem__(key, value)

    short, long = Counting(), Counting()
    for store, steps in [(short, 2), (long, 3500)]:
        setup = xs.create_setup(
            model=TANK, clocks={"time": range(steps)}, output_vars={"tank__level": "time"}
        )
        assert_array_equal(setup.xsimlab.run(model=TANK, store=store).tank__level, range(steps))
    assert 0 < long.writes == short.writes


def test_encoding_reaches_the_store_and_does_not_outlast_the_run(tmp_path):
    setup = tank({"level": "time", "count": "time"})
    encoding = {
        "tank__level": {"dtype": "float32", "chunks": (2,), "compressor": numcodecs.Zlib(3)},
        "tank__count": {"dtype": "int16", "fill_value": -9},
    }
    result = setup.xsimlab.run(model=TANK, store=tmp_path, encoding=encoding, hooks=stop_at(1))
    group = zarr.open_group(tmp_path, mode="r")
    level = group["tank__level"]
    assert (level.dtype, level.chunks, level.compressors) == ("float32", (2,), (numcodecs.Zlib(3),))
    assert_array_equal(group["tank__count"][:], np.int16([0, 1, -9, -9]), strict=True)
    assert_array_equal(result.tank__count, [0, 1, nan, nan])
    assert setup.xsimlab.run(model=TANK).tank__level.dtype == "float64"


@pytest.mark.parametrize(
    ("encoding", "decoding", "expected"),
    [
        ({"fill_value": -9}, None, [0, 1, nan, nan]),
        ({"fill_value": -9}, {"mask_and_scale": False}, [0, 1, -9, -9]),
        ({"dtype": "int16"}, None, [0, 1, nan, nan]),
    ],
)
def test_encoding_and_decoding_in_memory(encoding, decoding, expected):
    options = {"encoding": {"tank__count": encoding}, "decoding": decoding, "hooks": stop_at(1)}
    assert_array_equal(tank({"count": "time"}).xsimlab.run(model=TANK, **options).tank__count, expected)


def test_a_setup_can_be_edited():
    setup = tank({"level": None})
    with TANK:
        moved = setup.xsimlab.update_vars(input_vars={"tank__gain": 2}, output_vars={"tank__level": "out"})
        assert_array_equal(moved.xsimlab.run().tank__level, [0, 9])
        later = moved.xsimlab.update_clocks(clocks={"out": [1, 3, 6]})
        assert_array_equal(later.xsimlab.run().tank__level, [1, 9, 27])
        assert_array_equal(later.xsimlab.get_output_save_steps().out, [False, True, True, True])
        assert_array_equal(later.xsimlab.reset_vars().xsimlab.run().tank__level, [1, 3, 6])
        xr.testing.assert_identical(later.assign(other__rate=1, note=2).xsimlab.filter_vars(), later)
        assert setup.xsimlab.run().tank__level.item() == 13.5


@pytest.mark.slow
@pytest.mark.parametrize("imports", ["lakeproc, xsimlab as xs", "xsimlab as xs, lakeproc"])
def test_either_import_order_mends_the_driver(imports):
    script = f"""
import {imports}
import warnings
warnings.simplefilter("error")

@xs.process
class Clock:
    end = xs.variable(intent="out")

    @xs.runtime(args="step_end")
    def run_step(self, end):
        self.end = end

model = xs.Model(dict(clock=Clock))
setup = xs.create_setup(model=model, clocks=dict(time=[0, 2, 5]), output_vars=dict(clock__end="time"))
print(setup.xsimlab.run(model=model).clock__end.values)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[2 5 5]\n", done.stderr
