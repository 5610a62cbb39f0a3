"""Paired timing: speed is only ever a ratio between two things run in turn."""

import multiprocessing
import statistics
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def paired(ours, theirs, pairs=9):
    """The median of our time over theirs, and the median time of each, after one warm-up of both."""
    ours(), theirs()
    times = [(seconds(ours), seconds(theirs)) for _ in range(pairs)]
    return statistics.median(a / b for a, b in times), *map(statistics.median, zip(*times, strict=True))


def show(name, ratio, ours, theirs):
    verdict = f"{1 / ratio:,.1f} times faster" if ratio < 1 else f"{ratio:.2f} times its time"
    print(f"{name}: {verdict} ({ours * 1e3:,.2f} ms against {theirs * 1e3:,.2f} ms)", flush=True)


def allocated(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def peak_memory():
    """The most bytes that this process has held."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def in_fresh_process(work, *args):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *args).result()
