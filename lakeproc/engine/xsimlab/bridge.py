"""Mends xarray-simlab 0.5.0 for current NumPy, xarray and zarr. Importing this module applies it.

Only xarray-simlab's own names are replaced, and its time loop stays in charge. Outputs are gathered in
memory and a store is written once, after the last step, because each zarr write costs milliseconds.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
import zarr
from xsimlab import Model, SimlabAccessor, drivers, xr_accessor

_Key = tuple[str, str]


def _stack(pieces: Mapping[int, np.ndarray], length: int) -> np.ndarray:
    """Join arrays along a new first axis. Integers and booleans become floats only if there are gaps."""
    shapes = {piece.shape for piece in pieces.values()}
    dtype = np.result_type(*{piece.dtype for piece in pieces.values()})
    if len(pieces) == length and len(shapes) == 1:
        return np.array([pieces[row] for row in range(length)], dtype=dtype)
    gap = {"U": "", "S": b"", "M": "NaT", "m": "NaT"}.get(dtype.kind, np.nan)
    shape = (length, *map(max, zip(*shapes, strict=True)))
    joined = np.full(shape, gap, dtype=float if dtype.kind in "biu" else dtype)
    for row, piece in pieces.items():
        corner: tuple[Any, ...] = (row, *map(slice, piece.shape), ...)
        joined[corner] = piece
    return joined


def _dimensions(entry: Mapping[str, Any], ndim: int) -> tuple[str, ...]:
    from lakeproc.core.errors import ModelError

    for dims in entry["metadata"]["dims"]:
        if len(dims) == ndim:
            return dims
    raise ModelError(
        f"The output {entry['name']!r} has {ndim} dimension(s), but its accepted dimensions are "
        f"{entry['metadata']['dims']}. Change its value or its `dims`."
    )


class _Recorder:
    """Takes the place of the store in the time loop, and keeps the outputs of one simulation."""

    def __init__(self, dataset: xr.Dataset) -> None:
        setup = dataset.xsimlab
        master = dataset.indexes[setup.master_clock_dim]
        self.clocks = dict(setup.output_vars)
        self.lengths = dict(setup.clock_sizes)
        self.due: dict[int, list[tuple[int, list[_Key]]]] = defaultdict(list)
        for clock, keys in setup.output_vars_by_clock.items():
            if clock is not None:
                own = clock == setup.master_clock_dim
                steps = range(len(master)) if own else master.get_indexer(dataset.indexes[clock])
                for row, step in enumerate(steps):
                    self.due[step].append((row, keys))
        self.next_step = 0
        self.rows: dict[_Key, dict[int, np.ndarray]] = defaultdict(dict)
        self.outputs: dict[_Key, np.ndarray] = {}
        self.indexes: dict[_Key, np.ndarray] = {}

    @staticmethod
    def _read(model: Model, key: _Key) -> np.ndarray:
        value = np.array(getattr(model[key[0]], key[1]))  # A copy, as processes update arrays in place.
        _dimensions(model.cache[key], value.ndim)
        return value

    def write_output_vars(self, batch: int, step: int, model: Model) -> None:
        # Step -1 is the last state. After an early stop it belongs to the time reached, not the clock's end.
        for row, keys in self.due.get(self.next_step, ()):
            for key in keys:
                self.rows[key][row] = self._read(model, key)
        self.next_step += 1
        if step == -1:
            for key, clock in self.clocks.items():
                if clock is None:
                    self.outputs[key] = self._read(model, key)
                elif key in self.rows:
                    self.outputs[key] = _stack(self.rows.pop(key), self.lengths[clock])

    def write_index_vars(self, model: Model) -> None:
        self.indexes = {key: self._read(model, key) for key in model.index_vars}


class _Store:
    """Turns the recorded simulations into a Dataset, by way of zarr only if that was asked for."""

    def __init__(self, dataset: xr.Dataset, model: Model, zobject: Any, **options: Any) -> None:
        from lakeproc.core.errors import InputError

        self.dataset, self.model, self.batch_dim = dataset, model, options["batch_dim"]
        self.encoding, self.decoding = options["encoding"] or {}, options["decoding"] or {}
        self.members: list[_Recorder] = []
        self.lazy = zobject is not None
        self.group = zobject
        if not isinstance(zobject, zarr.Group) and (self.lazy or self.decoding):
            try:
                self.group = zarr.open_group(zobject, mode="r+")
            except FileNotFoundError:
                # xarray-simlab's `compressor` and `filters` take codecs that only format 2 accepts.
                self.group = zarr.open_group(zobject, mode="a", zarr_format=2)
        names = {*map(str, dataset.variables), *map("__".join, dataset.xsimlab.output_vars)}
        if self.group is not None and (taken := sorted(names & set(self.group))):
            raise InputError(
                f"The store {self.group.store_path} already contains {', '.join(taken)}. "
                "Choose another store, or delete this one first."
            )

    def _variable(self, key: _Key, leading: list[str], values: np.ndarray) -> xr.Variable:
        entry = self.model.cache[key]
        metadata = entry["metadata"]
        attrs = {"description": metadata["description"]} if metadata["description"] else {}
        attrs |= metadata["attrs"]
        asked = {**metadata["encoding"], **self.encoding.get(entry["name"], {})}
        if not pd.isna(asked.get("fill_value")):
            attrs["_FillValue"] = asked["fill_value"]
            values = np.where(pd.isna(values), asked["fill_value"], values)
        if "dtype" in asked and not (np.dtype(asked["dtype"]).kind in "biu" and pd.isna(values).any()):
            values = values.astype(asked["dtype"])
        encoding = {name: asked[name] for name in ("chunks", "filters") if name in asked}
        if asked.get("compressor", "default") != "default":
            encoding["compressors"] = asked["compressor"]
        dims = (*leading, *_dimensions(entry, values.ndim - len(leading)))
        return xr.Variable(dims, values, attrs, encoding)

    def _output(self, key: _Key, clock: str | None) -> xr.Variable:
        leading = [dim for dim in (self.batch_dim, clock) if dim is not None]
        pieces = {row: each.outputs[key] for row, each in enumerate(self.members) if key in each.outputs}
        if not pieces:  # The run stopped before this clock's first time.
            own = [0] * min(map(len, self.model.cache[key]["metadata"]["dims"]))
            values = np.full([self.dataset.sizes[dim] for dim in leading] + own, np.nan)
        else:
            values = pieces[0] if self.batch_dim is None else _stack(pieces, len(self.members))
        return self._variable(key, leading, values)

    def _index(self, key: _Key) -> xr.Variable:
        from lakeproc.core.errors import warn

        labels = [member.indexes[key] for member in self.members]
        longest = max(labels, key=len)
        if not all(np.array_equal(each, longest[: len(each)]) for each in labels):
            warn(
                f"The index {'__'.join(key)!r} differs within the batch, so the coordinate {key[1]!r} "
                "does not fit every member. Add the index to `output_vars` to get each member's labels."
            )
        return self._variable(key, [], longest)

    def _gather(self) -> xr.Dataset:
        outputs = {"__".join(key): self._output(key, clock) for key, clock in self.members[0].clocks.items()}
        indexes = {key[1]: self._index(key) for key in self.model.index_vars}
        inputs = self.dataset.drop_vars([*outputs, *indexes], errors="ignore").drop_encoding().copy(deep=True)
        inputs.xsimlab._reset_output_vars(self.model, {})
        # A growing dimension has reached different lengths on different clocks.
        sizes = dict(inputs.sizes)
        for variable in (*outputs.values(), *indexes.values()):
            sizes |= {dim: max(size, sizes.get(dim, 0)) for dim, size in variable.sizes.items()}
        for name, variable in outputs.items():
            if short := {dim: (0, sizes[dim] - n) for dim, n in variable.sizes.items() if n < sizes[dim]}:
                outputs[name] = variable.pad(short, keep_attrs=True)
        result = inputs.assign(indexes | outputs)
        for variable in result.variables.values():
            if variable.dtype.kind in "mM":  # xarray refuses to write times that have these as attributes.
                for name in {"units", "calendar"} & set(variable.attrs):
                    variable.encoding[name] = variable.attrs.pop(name)
        return result

    def results(self) -> xr.Dataset:
        result = self._gather()
        # A number in "days" or "days since ice-off" stays a number. Only a clock's units can mean dates.
        clocks = self.dataset.xsimlab.clock_coords
        numbers = [name for name, each in result.variables.items() if each.dtype.kind in "iuf"]
        decoding: dict[str, Any] = {
            "decode_times": {name: False for name in numbers if name not in clocks},
            "decode_timedelta": xr.coders.CFTimedeltaCoder(decode_via_units=False),
        } | self.decoding
        if self.group is None:
            return xr.decode_cf(result, **decoding).load()
        place = {"group": self.group.path or None, "zarr_format": self.group.metadata.zarr_format}
        with warnings.catch_warnings():
            # Format 3 has yet to standardize text and consolidated metadata, which xarray reads back well.
            warnings.filterwarnings("ignore", message=".*(Zarr V3|Zarr format 3) specification")
            result.compute().to_zarr(self.group.store, mode="a", consolidated=True, **place)
        decoding |= {"chunks": "auto" if self.lazy else None, "consolidated": False}
        stored = xr.open_zarr(self.group.store, **decoding, **place)
        for variable in stored.variables.values():
            if not (self.lazy and variable.ndim):
                variable.load()
        return stored


def _run_member(dataset: xr.Dataset, model: Model, *arguments: Any, **options: Any) -> _Recorder:
    recorder = _Recorder(dataset)
    drivers._run(dataset, model, recorder, *arguments, **options)
    return recorder


def _run_model(self: Any) -> None:
    dataset = drivers._maybe_transpose(self.dataset, self.model, self._check_dims_option, self.batch_dim)
    run = partial(_run_member, hooks=self.hooks, validate=self._validate_option)
    if self.batch_dim is None:
        self.store.members = [run(dataset, self.model, parallel=self.parallel, scheduler=self.scheduler)]
        return
    # Members go by position: grouping would sort their labels and merge repeated ones.
    jobs = (
        partial(
            run, dataset.isel({self.batch_dim: n}), self.model.clone(), batch=n, batch_size=self.batch_size
        )
        for n in range(self.batch_size)
    )
    if self.parallel:
        self.store.members = dask.compute(*(dask.delayed(job)() for job in jobs), scheduler=self.scheduler)
    else:
        self.store.members = [job() for job in jobs]


def _get_results(self: Any) -> xr.Dataset:
    result = drivers._maybe_transpose_back(self.store.results(), self.dataset, self._check_dims_option)
    return result.set_index(self.multi_indexes)


def _runtime_datasets(dataset: xr.Dataset) -> tuple[dict[Any, Any], Iterator[tuple[Any, dict[Any, Any]]]]:
    """What the time loop reads at the start and at each step. A Dataset per step would be far slower."""
    clock = dataset.xsimlab.master_clock_dim
    times = dataset[clock].values
    inputs = {name: each for name, each in dataset.variables.items() if "__" in str(name)}
    fixed = {name: each.values for name, each in inputs.items() if clock not in each.dims}
    varying = {name: each.transpose(clock, ...).values for name, each in inputs.items() if name not in fixed}

    def held(arrays: dict[Any, Any], **context: Any) -> dict[Any, Any]:
        return {name: SimpleNamespace(values=values) for name, values in (arrays | context).items()}

    def steps() -> Iterator[tuple[Any, dict[Any, Any]]]:
        for step, (start, end) in enumerate(zip(times[:-1], times[1:], strict=True)):
            now = {name: values[step, ...] for name, values in varying.items()}
            yield start, held(now, _clock_start=start, _clock_end=end, _clock_diff=end - start)

    return held(fixed, _sim_start=times[0], _sim_end=times[-1], _nsteps=len(times) - 1), steps()


def _input_values(dataset: Mapping[str, Any], model: Model) -> dict[_Key, Any]:
    found = {key: dataset[name].values for key in model.input_vars if (name := "__".join(key)) in dataset}
    # `item` would turn a time in nanoseconds into a bare integer.
    return {key: x[()] if x.ndim or x.dtype.kind in "mM" else x.item() for key, x in found.items()}


def _reset_multi_indexes(dataset: xr.Dataset) -> tuple[xr.Dataset, dict[Any, list[Any]]]:
    indexes = {dim: dataset.indexes.get(dim) for dim in dataset.dims}
    levels = {dim: list(index.names) for dim, index in indexes.items() if isinstance(index, pd.MultiIndex)}
    return dataset.reset_index(list(levels)), levels


def _batch_size(dataset: xr.Dataset, batch_dim: str | None) -> int:
    if batch_dim is not None and not dataset.sizes.get(batch_dim):
        raise KeyError(
            f"Batch dimension {batch_dim} is missing or empty; the setup has {dict(dataset.sizes)}"
        )
    return -1 if batch_dim is None else dataset.sizes[batch_dim]


def _output_save_steps(self: Any) -> xr.Dataset:
    master = self.master_clock_coord
    others = {name: clock for name, clock in self.clock_coords.items() if name != master.name}
    saved = {name: (master.name, np.isin(master, clock)) for name, clock in others.items()}
    return xr.Dataset(saved, coords={master.name: master})


def _filter_vars(self: Any, model: Model | None = None) -> xr.Dataset:
    """Return a Dataset with only the clocks, and the inputs and outputs that belong to `model`."""
    model = xr_accessor._maybe_get_model_from_context(model)
    kept = {*self.clock_coords, *map("__".join, model.input_vars)}
    dataset = self._ds.drop_vars(set(self._ds.variables) - kept).copy()
    outputs = {key: clock for key, clock in self.output_vars.items() if key in model.all_vars}
    dataset.xsimlab._reset_output_vars(model, outputs)
    return dataset


def _set_output_vars(
    self: Any, model: Model, output_vars: Any, clear: bool = False, add: Any = SimlabAccessor._set_output_vars
) -> None:
    """Start from no outputs, or a variable that moves to another clock stays listed on its old one."""
    outputs = {**({} if clear else self.output_vars), **output_vars}
    for clock in (None, *self.clock_coords):
        self._set_output_vars_attr(clock, None)
    self._clock_coords = None
    add(self, model, outputs, clear=True)


drivers.ZarrSimulationStore = _Store
drivers.XarraySimulationDriver.run_model = _run_model
drivers.XarraySimulationDriver.get_results = _get_results
drivers._generate_runtime_datasets = _runtime_datasets
drivers._get_input_vars = _input_values
drivers._reset_multi_indexes = _reset_multi_indexes
drivers.get_batch_size = _batch_size
xr_accessor.as_variable = partial(xr.as_variable, auto_convert=False)
SimlabAccessor.get_output_save_steps = _output_save_steps
SimlabAccessor.filter_vars = _filter_vars
SimlabAccessor._set_output_vars = _set_output_vars
