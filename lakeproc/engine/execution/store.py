"""Streams an ensemble to Zarr a block at a time, so that a run that was killed can go on where it stopped."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from lakeproc._version import __version__
from lakeproc.core.errors import InputError
from lakeproc.engine.execution.driver import Job
from lakeproc.engine.execution.laws_digest import Digest, digest_of_laws
from lakeproc.engine.execution.results import FAILED, Layout, Part
from lakeproc.engine.setup.problem import Block, shape_of

PROGRESS = "lakeproc_progress"
FORMAT, FORMAT_VERSION = "lakeproc_format", 1  # of stores and saved files alike


def fingerprint(job: Job) -> str:
    """A digest of everything that decides a run's numbers and their labels."""
    problem, plan, clock, network = job.problem, job.plan, job.problem.clock, job.problem.network
    parts: list[Any] = [__version__, digest_of_laws(job.model, problem.values), problem.sizes]
    parts += [plan.method, plan.names, plan.rows, plan.spin_up]
    if tracing := job.model.tracing:
        parts += [tracing.substance, tracing.origins, tracing.entries]
    parts += (
        [clock.times.astype(str).to_numpy(), clock.lengths, clock.substeps, clock.tolerance] if clock else []
    )
    parts += [network.ids.to_numpy(), network.following, network.coords] if network else []
    for name, value in sorted(problem.values.items()):
        parts += [name, value.dims, value.data, {k: v for k, v in value.coords.items() if k != "time"}]
    return Digest()(parts)


class Store:
    """A Zarr store with one chunk of every variable for each block.

    A block is complete if its row of `progress` holds the checksum of those chunks.
    """

    def __init__(self, path: Any, job: Job, layout: Layout, block_shape: tuple[int, ...]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"`store` is the path of a folder, such as 'runs.zarr', not {path!r}.")
        self.path, self.layout = Path(path).expanduser(), layout
        self.keys = job.model.structure.transfers + job.model.structure.pools
        identity = fingerprint(job)
        try:
            if not self.path.exists() or (self.path.is_dir() and not any(self.path.iterdir())):
                self._create(identity, block_shape)
        except OSError as error:
            raise InputError(
                f"Cannot make the store {self.path}: {error.strerror}. Choose another folder."
            ) from None
        if not (self.path / PROGRESS / "blocks").is_dir():
            raise InputError(f"{self.path} exists, and is no store of a run. Choose another path.")
        group = zarr.open_group(self.path, mode="r+", use_consolidated=False)
        progress: Any = group[f"{PROGRESS}/blocks"]
        self.progress = progress
        if self.progress.attrs["fingerprint"] != identity:
            raise InputError(
                f"{self.path} holds a run of another model, or with other values, outputs or times, or "
                "another version of lakeproc made it. Choose another path, or delete it to start afresh."
            )
        self.block_shape = tuple(self.progress.attrs["block_shape"])
        with zarr.config.set({"array.write_empty_chunks": True}):  # so that an absent chunk means damage
            self.arrays: dict[str, Any] = {name: group[name] for name in [*layout.sizes, "failed"]}

    def _create(self, identity: str, block_shape: tuple[int, ...]) -> None:
        """Make the store under another name and then rename it, so that it is never found half made."""
        layout, members = self.layout, self.layout.problem.sizes
        self.path.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=f".{self.path.name}-", dir=self.path.parent))
        try:
            group = zarr.open_group(scratch / "store", mode="w", zarr_format=2)
            chunks = dict(zip(members, block_shape, strict=True))
            for name, sizes in (layout.sizes | {"failed": members}).items():
                group.create_array(
                    name,
                    shape=tuple(sizes.values()),
                    chunks=tuple(chunks.get(dim, size) for dim, size in sizes.items()),
                    dtype=layout.dtype(name),
                    fill_value=None if layout.dtype(name) is bool else np.nan,
                    attributes={"_ARRAY_DIMENSIONS": list(sizes)},
                )
            count = int(np.prod([-(-size // chunks[dim]) for dim, size in members.items()]))
            group.create_group(PROGRESS).create_array(
                "blocks",
                shape=(count, 1 + len(self.keys)),
                chunks=(1, 1 + len(self.keys)),
                dtype=float,
                fill_value=0.0,
                attributes={"fingerprint": identity, "block_shape": list(block_shape)},
            )
            if self.path.exists():
                self.path.rmdir()
            (scratch / "store").rename(self.path)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def _files(self, block: Block) -> Iterator[Path]:
        chunk = {dim: block[dim].start // size for dim, size in zip(block, self.block_shape, strict=True)}
        for name, dims in (self.layout.sizes | {"failed": self.layout.problem.sizes}).items():
            yield self.path / name / (".".join(str(chunk.get(dim, 0)) for dim in dims) or "0")

    def _checksum(self, block: Block, shares: np.ndarray) -> float:
        """The checksum of a block. It is never 0, because 0 marks a block that has not been written."""
        return (
            1.0
            + zlib.crc32(shares.tobytes())
            + sum(zlib.crc32(file.read_bytes()) for file in self._files(block))
        )

    def unfinished(self) -> Iterator[tuple[int, Block]]:
        self.progress.attrs["finished"] = False
        for number, block in enumerate(self.layout.problem.blocks(self.block_shape)):
            with contextlib.suppress(OSError, RuntimeError, ValueError):  # a chunk is lost or damaged
                row = self.progress[number]
                if row[0] == self._checksum(block, row[1:]):
                    continue
            for file in self._files(block):
                file.unlink(missing_ok=True)  # Zarr would read a chunk before it overwrites a part of it
            yield number, block

    def write(self, number: int, block: Block, part: Part) -> None:
        for name, sizes in self.layout.sizes.items():
            shape = sizes | dict(zip(block, shape_of(block), strict=True))
            self.arrays[name][self.layout.index(name, block)] = np.broadcast_to(
                part.arrays[name], tuple(shape.values())
            )
        self.arrays["failed"][tuple(block.values())] = part.failed
        if part.is_lake is not None and "is_lake" not in self.progress.attrs:
            self.progress.attrs["is_lake"] = np.flatnonzero(part.is_lake).tolist()
        if self.progress.attrs.get("engine") != part.engine:
            self.progress.attrs["engine"] = part.engine
        shares = np.array([part.withheld.get(key, 0.0) for key in self.keys], float)
        self.progress[number] = [self._checksum(block, shares), *shares]

    def finish(self, whole: Part, attrs: dict[str, Any]) -> xr.Dataset:
        """Add what earlier attempts found to `whole`, label the arrays, and open them lazily."""
        layout, network = self.layout, self.layout.problem.network
        shares = zip(self.keys, self.progress[:, 1:].max(axis=0), strict=True)
        whole.withheld = {key: float(share) for key, share in shares if share}
        whole.failed = np.asarray(self.arrays["failed"][...])
        is_lake = (
            np.isin(np.arange(len(network.ids)), self.progress.attrs.get("is_lake", [])) if network else None
        )
        for name, array in self.arrays.items():
            array.attrs.update(FAILED if name == "failed" else layout.variable_attrs(name, whole))
        labels = xr.Dataset(
            coords=layout.coords(is_lake),
            attrs={
                **{
                    name: each.tolist() if isinstance(each, np.ndarray) else each
                    for name, each in attrs.items()
                },
                "engine": self.progress.attrs["engine"],
                **layout.attrs(),
                FORMAT: FORMAT_VERSION,
            },
        )
        (self.path / ".zmetadata").unlink(missing_ok=True)
        for folder in [each for each in self.path.iterdir() if each.name in labels.coords]:
            shutil.rmtree(folder)  # xarray would read the old labels, which may be damaged
        labels.to_zarr(self.path, mode="a", zarr_format=2, consolidated=True, write_empty_chunks=True)
        self.progress.attrs["finished"] = True
        return xr.open_zarr(self.path, decode_timedelta=False)
