"""Carries a lake's size, and its values by layer or by depth, over to another geometry."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError, LakeprocError, LakeprocWarning
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import Structure, input_name
from lakeproc.core.variables import LAYERS
from lakeproc.engine.model import DIFFUSIVITY, RunnableModel, without_stand_in
from lakeproc.engine.setup import cells
from lakeproc.engine.setup.inputs import Inputs

Run = Callable[[Inputs, list[str]], xr.Dataset]  # gives some outputs of a run with these inputs
Arrays = dict[str, xr.DataArray]
STEP_WIDTH = 1e-6  # m
FINE = 0.25  # m: how closely a step in a profile follows a thermocline that moves


def reshaped(inputs: Inputs, model: RunnableModel, run: Run) -> Inputs:
    """The inputs for a changed model. A run of the old one tells the sizes of its layers or cells."""
    if DIFFUSIVITY in inputs.given:
        model = without_stand_in(model)
    old, new = inputs.model.structure, model.structure
    dim = None if old.is_network or new.is_network else old.topology.dimension
    split = [
        name
        for name, value in inputs.values.items()
        if dim in value.dims
        and dim != new.topology.dimension
        and name in old.inputs
        and not old.inputs[name].over
    ]
    if old.is_column or new.is_column:  # What the new model does not read stays as it is.
        split = [name for name in split if name in new.inputs]
    lost = [
        name
        for name, spec in new.inputs.items()
        if spec.ref[0] == old.geometry and name not in old.inputs and name in inputs.model.outputs
    ]
    changes = _cylinder(inputs) if new.is_column and _own(old, "hypsography") not in old.inputs else {}
    if split or (lost and not old.is_network):
        placing = [_own(old, name) for name in ("volume", "top_depth", "thickness", "bed_area")]
        placing = placing[:1] if not (old.is_column or new.is_column) else placing
        try:
            sizes = _sizes(run, inputs, [*lost, *(name for name in placing if name in inputs.model.outputs)])
        except LakeprocError as error:
            if split and (old.is_column or new.is_column):
                raise InputError(
                    f"{split[0]} varies over {dim!r}, and only a run of the present lake can tell how to carry "
                    f"that over. Complete the simulation before the swap. {error}"
                ) from None
            return inputs.with_model(model)  # the new model will ask for what it lacks
        for name in lost:
            if name == _own(old, "volume") or dim not in sizes[name].dims:
                size = _plain(sizes[name].sum({dim} & set(sizes[name].dims)))
                changes[name] = size.assign_attrs(inputs.model.outputs[name].attrs)
        carried = _as_profile if new.is_column else _lake_mean
        changes |= {name: _in_unit(inputs, name, carried(inputs, name, sizes)) for name in split}
    if not changes:
        return inputs.with_model(model)
    found = inputs.without(split).with_model(model).with_given(changes)
    if old.is_column and new.layers and split:
        return found.with_given(_layer_means(inputs, split, sizes, _interface(run, found, split[0])))
    return found


def _own(structure: Structure, name: str) -> str:
    return input_name((structure.geometry, name))


def _sizes(run: Run, inputs: Inputs, names: list[str]) -> Arrays:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LakeprocWarning)  # they are about a run that the user did not ask for
        found = {str(name): _plain(array) for name, array in run(inputs, names).items()}
    # A step that is longer than a row leaves fewer rows in the result.
    return {
        name: array.reindex(time=inputs.times, method="ffill") if "time" in array.dims else array
        for name, array in found.items()
    }


def _in_unit(inputs: Inputs, name: str, array: xr.DataArray) -> xr.DataArray:
    return _plain(array).assign_attrs(units=inputs.values[name].unit)


def _at_start(inputs: Inputs, name: str, array: xr.DataArray) -> xr.DataArray:
    """The sizes with which to carry a value over: those of the first row for an initial value, or else of every row."""
    is_initial = inputs.model.structure.inputs[name].ref[1] == "initial"
    return array.isel(time=0, drop=True, missing_dims="ignore") if is_initial else array


def _cylinder(inputs: Inputs) -> Arrays:
    """The hypsography of a lake with upright walls, if it has one depth. Otherwise a run will ask for one."""
    old, values = inputs.model.structure, inputs.with_defaults()
    area, depth = (values.get(_own(old, name)) for name in ("area", "mean_depth"))
    if area is None or depth is None or np.ptp(depth.data) or {"time", "reach"} & set(area.dims):
        return {}
    bottom = xr.Variable("depth", [0, depth.data.flat[0]], {"units": depth.unit})
    return {_own(old, "hypsography"): area.to_xarray().expand_dims(depth=2).assign_coords(depth=bottom)}


def _as_profile(inputs: Inputs, name: str, sizes: Arrays) -> xr.DataArray:
    """A value by layer as a profile with a step at the interface."""
    old, array = inputs.model.structure, inputs.values[name].to_xarray()
    upper, lower = (array.isel(layer=position, drop=True) for position in (0, 1))
    interface = _at_start(inputs, name, sizes[_own(old, "top_depth")].isel(layer=1, drop=True))
    steps = np.unique(interface.values[interface.notnull().values])
    if not len(steps) or old.inputs[name].may_be_missing or (name in SHARED and SHARED[name].is_flow):
        return upper
    bottom = float(sizes[_own(old, "thickness")].sum("layer").max()) if _own(old, "thickness") in sizes else 0
    depths = np.union1d(steps, steps + STEP_WIDTH)
    if len(depths) > max(steps[-1] / FINE, 40):
        depths = np.arange(0, steps[-1] + FINE, min(FINE, steps[-1] / 40))
    depths = np.union1d(depths, [0, max(bottom, steps[-1] + STEP_WIDTH)])
    depth = xr.DataArray(depths, {"depth": depths})
    return xr.where(depth > interface, lower.fillna(upper), upper)


def _lake_mean(inputs: Inputs, name: str, sizes: Arrays) -> xr.DataArray:
    old, spec = inputs.model.structure, inputs.model.structure.inputs[name]
    if old.is_column:
        weights = sizes[_own(old, "bed_area" if _is_on_bed(old, name) else "volume")]
        return _on_cells(inputs, name, weights).weighted(weights).mean("depth")
    weights = _at_start(inputs, name, sizes[_own(old, "volume")])
    if spec.ref[1] != "initial" and (not spec.is_driver or spec.may_be_missing):
        weights = weights.copy(data=0 * weights.values) + (weights["layer"] == old.layers[0])
    return inputs.values[name].to_xarray().weighted(weights).mean("layer")


def _is_on_bed(structure: Structure, name: str) -> bool:
    key = structure.inputs[name].ref[0]
    return key in structure.pools and not structure.in_water(key)


def _on_cells(inputs: Inputs, name: str, like: xr.DataArray) -> xr.DataArray:
    value, centres = inputs.values[name], like["depth"]
    data = cells.interpolated(value, centres.values)
    return xr.DataArray(data, {**value.coords, "depth": centres}, value.dims)


def _interface(run: Run, layered: Inputs, name: str) -> xr.DataArray:
    """Where the hypolimnion of the new lake begins. It is NaN while there is none."""
    top = _own(layered.model.structure, "top_depth")
    try:
        return _sizes(run, layered, [top])[top].isel(layer=1, drop=True)
    except LakeprocError as error:
        raise InputError(
            f"{name} is a profile, and its means by layer need the depth between the layers. Give that before "
            f"the swap, as in .with_forcing(thermocline_depth=...). {error}"
        ) from None


def _layer_means(inputs: Inputs, names: list[str], sizes: Arrays, interface: xr.DataArray) -> Arrays:
    """A cell that the interface cuts is shared out by thickness."""
    old, found = inputs.model.structure, {}
    volume, top, thickness = (sizes[_own(old, name)] for name in ("volume", "top_depth", "thickness"))
    for name in names:
        if not (_is_on_bed(old, name) or old.inputs[name].may_be_missing):
            above = ((_at_start(inputs, name, interface) - top) / thickness).clip(0, 1).fillna(1)
            array = _on_cells(inputs, name, volume)
            upper, lower = (array.weighted(volume * share).mean("depth") for share in (above, 1 - above))
            means = xr.concat([upper, lower.fillna(upper)], "layer")
            found[name] = _in_unit(inputs, name, means.assign_coords(layer=list(LAYERS)))
    return found


def _plain(array: xr.DataArray) -> xr.DataArray:
    """Without the dimensions along which nothing changes, layers and depths aside."""
    array = array.reset_coords(drop=True)
    for dim in set(array.dims) - {"layer", "depth"}:
        first = array.isel({dim: 0}, drop=True)
        array = first if ((array == first) | (array.isnull() & first.isnull())).all() else array
    return array
