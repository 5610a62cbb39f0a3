"""Compiles generated loops with Numba, and keeps them on disk under a hash of their source."""

from __future__ import annotations

import collections
import hashlib
import inspect
import os
import sys
import tempfile
import threading
import time
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from lakeproc.engine.codegen.interpreter import interpreted

Kernel = Callable[..., Any]
_compiled: dict[str, Kernel] = {}
_lock = threading.Lock()

# Rough costs, in seconds
INTERPRETED_OPERATION, COMPILED_OPERATION, COMPILER_START, SMALL_RUN = 3.5e-8, 3e-3, 1.0, 0.3
interpreted_so_far: dict[str, float] = collections.defaultdict(float)


def is_worth_it(source: str, size: int, repeats: int) -> bool:
    """Whether to compile a loop of `size` operations.

    Never for a small run. For others, once interpreting them would have taken as long as compiling.
    """
    cost = repeats * size * INTERPRETED_OPERATION
    if source in _compiled or cost < SMALL_RUN:
        return source in _compiled
    interpreted_so_far[source] += cost
    return interpreted_so_far[source] > _compiling_time(size)


def _compiling_time(size: int) -> float:
    return COMPILER_START + size * COMPILED_OPERATION


def impatient(source: str, signature: str, size: int) -> Kernel:
    """Run a loop of unknown length as plain Python, and compile it once that has taken as long as compiling would."""

    def run(*arguments: Any) -> None:
        is_slow, start = interpreted_so_far[source] > _compiling_time(size), time.perf_counter()
        kernel(source, signature, is_slow)(*arguments)
        interpreted_so_far[source] += time.perf_counter() - start

    return run


def kernel(source: str, signature: str, is_compiled: bool) -> Kernel:
    return compiled(source, signature) if is_compiled else interpreted(source)


def compiled(source: str, signature: str) -> Kernel:
    with _lock:
        if source not in _compiled:
            _compiled[source] = _compile(source, signature)
        return _compiled[source]


def cache_folder() -> Path | None:
    """The user's own folder for compiled code, or None. What is in it gets run, so no one else may write there."""
    try:
        folder = (
            Path(os.environ.get("LAKEPROC_CACHE") or platformdirs.user_cache_path("lakeproc")) / "kernels"
        )
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder if os.access(folder, os.W_OK) else None


def _compile(source: str, signature: str) -> Kernel:
    import numba  # slow to import, and small runs do without it

    from lakeproc.engine.codegen import intrinsics, lane_math

    code = [inspect.getsource(module) for module in (intrinsics, lane_math, sys.modules[__name__])]
    content = "\n".join([source, signature, numba.__version__, *code])
    name = f"lakeproc_{hashlib.sha256(content.encode()).hexdigest()[:40]}"

    def build(filename: str, cache: bool) -> Kernel:
        # The source in memory is what runs; Numba needs the file and the module only to find its cache.
        module = sys.modules[name] = types.ModuleType(name)
        vars(module).update(intrinsics.OPERATIONS)
        exec(compile(source, filename, "exec"), vars(module))
        fastmath = {"contract"} if vars(module).get("FUSES", True) else False
        return numba.njit(signature, cache=cache, nogil=True, error_model="numpy", fastmath=fastmath)(
            module.kernel
        )

    if folder := cache_folder():
        for _ in range(2):
            try:
                return build(str(_written(folder / f"{name}.py", source)), cache=True)
            except Exception:  # a damaged entry can raise anything; a true fault shows again below
                _discard(folder, name)
    return build("<lakeproc>", cache=False)


def _written(path: Path, source: str) -> Path:
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False, encoding="utf-8") as file:
            file.write(source)
        os.utime(file.name, (1e9, 1e9))  # Numba keys on the date, which processes that race must agree on
        os.replace(file.name, path)
    return path


def _discard(folder: Path, name: str) -> None:
    for path in folder.rglob(f"{name}*"):
        try:
            path.unlink()
        except OSError:
            continue
