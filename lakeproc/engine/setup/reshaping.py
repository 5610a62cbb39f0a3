"""Carries a lake's size, and its values by layer, over to another geometry."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import xarray as xr

from lakeproc.core.errors import LakeprocError, LakeprocWarning
from lakeproc.core.structure import input_name
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup.inputs import Inputs


def reshaped(inputs: Inputs, model: RunnableModel, run: Callable[[list[str]], xr.Dataset]) -> Inputs:
    """The inputs for a changed model. `run` gives outputs of the old one, which knows the sizes of its layers."""
    old, new = inputs.model.structure, model.structure
    is_flattened = old.layers and not new.topology.dimension
    layered = {name: value for name, value in inputs.values.items() if is_flattened and "layer" in value.dims}
    lost = [
        name
        for name, spec in new.inputs.items()
        if spec.ref[0] == old.geometry and name not in old.inputs and name in inputs.model.outputs
    ]
    if not (layered or (lost and not old.is_network)):
        return inputs.with_model(model)
    volume = input_name((old.geometry, "volume"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", LakeprocWarning
            )  # they are about a run that the user did not ask for
            sizes = {name: _plain(array) for name, array in run([volume, *lost]).items()}
    except LakeprocError:  # the new model will ask for what it lacks
        return inputs.with_model(model)

    changes = {
        name: _plain(sizes[name].sum({"layer"} & set(sizes[name].dims))) for name in lost if name == volume
    }
    changes |= {name: sizes[name] for name in lost if name != volume and "layer" not in sizes[name].dims}
    changes = {name: size.assign_attrs(inputs.model.outputs[name].attrs) for name, size in changes.items()}
    for name, value in layered.items():
        array, weights, ref = value.to_xarray(), sizes[volume], old.inputs[name].ref
        if ref[1] == "initial":
            weights = weights.isel(time=0, drop=True, missing_dims="ignore")
        elif not old.inputs[name].is_driver or old.inputs[name].may_be_missing:
            weights = weights.copy(data=0 * weights.values) + (weights["layer"] == old.layers[0])
        changes[name] = _plain(array.weighted(weights).mean("layer")).assign_attrs(units=value.unit)
    return inputs.without(layered).with_model(model).with_given(changes)


def _plain(array: xr.DataArray) -> xr.DataArray:
    """Without the dimensions along which nothing changes, layers aside."""
    array = array.reset_coords(drop=True)
    for dim in set(array.dims) - {"layer"}:
        first = array.isel({dim: 0}, drop=True)
        array = first if ((array == first) | (array.isnull() & first.isnull())).all() else array
    return array
