"""One lake's outflow as another's inflow."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from lakeproc.core import units
from lakeproc.core.boundaries import CATCHMENT, OUTFLOW
from lakeproc.core.errors import InputError, ModelError
from lakeproc.core.structure import FORCING, Structure, input_name
from lakeproc.engine.setup.inputs import Inputs


def _stream_loads(structure: Structure) -> dict[str, list[str]]:
    """By pool, the fluxes that bring a `concentration` with the `discharge`."""
    loads: dict[str, list[str]] = {}
    for (key, _), source in structure.sources.items():
        wired = structure.processes[key]
        if (
            source == (FORCING, "discharge")
            and wired.source == CATCHMENT
            and "concentration" in structure.declared[key]
        ):
            loads.setdefault(str(wired.target), []).append(key)
    return loads


def _of_lake(flux: xr.DataArray) -> xr.DataArray:
    dims = {"layer", "depth"} & set(flux.dims)
    return flux.sum(dims, min_count=1) if dims else flux


def inflow(
    own: Inputs, upstream: Inputs, run: Callable[..., xr.Dataset], options: Mapping[str, Any]
) -> dict[str, Any]:
    """The discharge, and the concentrations at which it carries exactly what the upper lake exports."""
    above, loads = upstream.model.structure, _stream_loads(own.model.structure)
    exports = {
        key: str(above.processes[key].source)
        for key in above.transfers
        if above.processes[key].target == OUTFLOW
    }
    supplier = above.supplier_of("outflow_discharge")
    if above.stores_water or (above.water and "outflow_discharge" not in upstream.with_defaults()):
        supplier = (above.geometry, "outflow")
    if not exports or not (supplier or "outflow_discharge" in above.inputs):
        raise ModelError(
            "The upper lake has no outflow to pass on. Give it a flux to lp.OUTFLOW, such as Outflow."
        )
    for key, pool in exports.items():
        if len(loads.get(pool, [])) != 1:
            raise ModelError(
                f"The upper lake's {key!r} exports {pool!r}, so the lower lake needs exactly one "
                f"StreamLoad.between(lp.CATCHMENT, {pool!r}) that reads the driver 'discharge'."
            )
    flows = [name for name, output in upstream.model.outputs.items() if output.ref == supplier]
    area = input_name((above.geometry, "area"))
    result = run(outputs=[*exports, *flows, area], **options).reset_coords(drop=True)
    if upstream.times is None or result.sizes["time"] != len(upstream.times):
        raise InputError(
            "The upper lake must keep all its rows. Leave out `times`, and use no step longer than a row."
        )
    water = result[flows[0]] if flows else upstream.with_defaults()["outflow_discharge"].to_xarray()
    water = water.copy(data=units.convert(water.values, water.attrs["units"], "m3/day"))
    water = water.isel(layer=0, depth=0, drop=True, missing_dims="ignore").broadcast_like(result["time"])

    values = {"discharge": water.assign_attrs(units="m3/day")}
    for pool, (load, *_) in loads.items():
        leaving = [result[key] for key, source in exports.items() if source == pool]
        mass = sum(_of_lake(each) for each in leaving) * result[area]
        values[f"{load}__concentration"] = (mass / water).where(water > 0, 0).assign_attrs(units="g/m3")
    return values
