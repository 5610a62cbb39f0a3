"""Paired timing: speed is only ever a ratio between two things run in turn."""

import statistics
import time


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
