"""Shares work among threads, or among the workers of a Dask cluster, and shows its progress."""

from __future__ import annotations

import functools
import itertools
import os
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any, TypeVar

import cloudpickle

from lakeproc.core.errors import InputError

Item = TypeVar("Item")
PATIENCE = 2.0  # seconds before work counts as long


def threads(scheduler: Any) -> int:
    """How many threads a `scheduler` argument allows in this process."""
    if scheduler is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if is_cluster(scheduler):
        return 1
    if type(scheduler) is not int or scheduler < 1:
        raise InputError(
            f"`scheduler` is a dask.distributed Client or a number of threads, not {scheduler!r}."
        )
    return scheduler


def is_cluster(scheduler: Any) -> bool:
    return hasattr(scheduler, "submit") and hasattr(scheduler, "scheduler_info")


def with_progress(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """The items, with a bar once they have taken a while."""
    start, bar = time.monotonic(), None
    try:
        for done, item in enumerate(items, 1):
            if bar is not None:
                bar.update()
            elif done < total and time.monotonic() - start > PATIENCE:
                from tqdm.auto import tqdm

                bar = tqdm(total=total, initial=done, desc=label, leave=False)
            yield item
    finally:
        if bar is not None:
            bar.close()


def each(work: Callable[[Item], Any], items: Iterable[Item], scheduler: Any) -> Iterator[tuple[Item, Any]]:
    """Each item with its result, as they finish. Only a few are under way at once, so stopping is prompt."""
    if is_cluster(scheduler):
        return _on_cluster(work, iter(items), scheduler)
    if threads(scheduler) == 1:
        return ((item, work(item)) for item in items)
    return _in_threads(work, iter(items), threads(scheduler))


def _in_threads(work: Callable[[Item], Any], items: Iterator[Item], count: int) -> Iterator[tuple[Item, Any]]:
    pool = futures.ThreadPoolExecutor(count, "lakeproc")
    try:
        running = {pool.submit(work, item): item for item in itertools.islice(items, 2 * count)}
        while running:
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                running |= {pool.submit(work, item): item for item in itertools.islice(items, 1)}
                yield running.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@functools.lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Callable[[Any], Any]:
    return pickle.loads(packed)


def _call(packed: bytes, item: Any) -> Any:
    return _unpacked(packed)(item)


def _on_cluster(
    work: Callable[[Item], Any], items: Iterator[Item], client: Any
) -> Iterator[tuple[Item, Any]]:
    from distributed import as_completed

    # The result of a task, unlike scattered data, is made again if the worker that holds it dies.
    packed = client.submit(bytes, cloudpickle.dumps(work), pure=False)
    running, finished = {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for item in itertools.islice(items, count):
            future = client.submit(_call, packed, item, pure=False)
            running[future] = item
            finished.add(future)

    try:
        submit(2 * max(sum(client.nthreads().values()), 2))
        for future in finished:
            result = future.result()
            submit(1)
            yield running.pop(future), result
    finally:
        client.cancel([*running, packed])
