"""The model, and simulations of a network over the scenarios of flow and month."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.presets._common import as_parameters, one_of
from lakeproc.presets.maavara2023 import stand_ins
from lakeproc.presets.maavara2023.coefficients import load_tables
from lakeproc.presets.maavara2023.synthetic import synthetic_network

model = lp.Model(
    {
        "river": p.ChannelNetwork,
        "hydrology": p.ScaledFlow,
        "velocity": p.FlowVelocity,
        "width": p.ChannelWidth,
        "water_age": p.WaterAge,
        "ice": p.Freezing,
        "temperature_response": p.Q10Response,
        "doc": lp.Pool.of("carbon"),
        "load": p.TerrestrialLoad.between(lp.CATCHMENT, "doc"),
        "river_production": p.RiverProduction.between(lp.INORGANIC, "doc", only="rivers"),
        "biomineralization": p.AgeingMineralization.between("doc", lp.INORGANIC),
        "photomineralization": p.Photomineralization.between("doc", lp.INORGANIC),
        "outflow": p.Outflow.between("doc", lp.OUTFLOW),
    }
)
_GEOMETRIES = {"channel": p.ChannelNetwork, "mapped": p.RiverNetwork}
_DURATIONS = {"steady": None, "day90": "90 day"}


def simulation(
    network: xr.Dataset | str | os.PathLike[str] | None = None,
    lake_area: str = "channel",
    lake_production: bool = False,
    protocol: str = "steady",
    *,
    flows: str | Iterable[str] | None = None,
    months: int | Iterable[int] | None = None,
    photo_scale: float | None = None,
    loads: Any = None,
    parameters: Mapping[str, Any] | None = None,
) -> lp.Simulation:
    """DOC in each `reach` of a network, for each `flow` and `month`. Solve it with `.steady_state()`.

    `network` is what `lp.read_network` reads or returns; without one, a synthetic network is used.
    `lake_area` is "channel", length times a river's width as in the paper, or "mapped". `lake_production`
    adds Eq. 8. `protocol="day90"` is the paper's: lake production, and 90 days from no DOC, by `.run()`.

    `flows` and `months` choose scenarios. `photo_scale=1` leaves photomineralization untuned. `loads` is a
    table of Eq. 6's coefficients, as `fit_loads` returns. `parameters` takes what `Simulation.set` takes.
    What these and the network give replaces a stand-in; `attrs["stand_ins"]` lists those that remain.
    """
    lake_area = one_of("lake area", lake_area, _GEOMETRIES)
    protocol = one_of("protocol", protocol, _DURATIONS)
    network = _as_network(network)
    own = as_parameters(parameters)
    if photo_scale is not None:
        own["photomineralization__scale"] = photo_scale
    elif own.keys() & set(stand_ins.PHOTO_FIT):  # the tuned scale belongs to the stand-in fit
        own.setdefault("photomineralization__scale", 1)
    if loads is not None:
        own |= load_tables(loads)
    given = {*map(str, network.data_vars), *own}

    changes: dict[str, Any] = {"river": _GEOMETRIES[lake_area]}
    if lake_production or protocol == "day90":
        changes["lake_production"] = p.LakeProduction.between(lp.INORGANIC, "doc", only="lakes")
    if loads is not None:
        changes["load"] = p.TabulatedTerrestrialLoad.between(lp.CATCHMENT, "doc")
        given |= {"load__slope", "load__intercept", "load__exponent"}
    if has_flows := "outflow_discharge" in given:
        changes["hydrology"] = p.GivenFlow
        given.add("flow_ratio")
    wired = model.update_processes(changes).drop_processes(sorted(given & {"velocity", "width", "ice"}))

    ratios = xr.DataArray(list(stand_ins.FLOW_RATIOS.values()), {"flow": list(stand_ins.FLOW_RATIOS)})
    defaults = {"flow_ratio": ratios, **stand_ins.MONTHLY, "wetland_share": stand_ins.WETLAND_SHARE}
    values = {name: value for name, value in defaults.items() if name not in given} | own
    values.setdefault("temperature_response__reference", "25 degC")
    # The network's own scenarios join the others, so that dimensions come as flow, month, reach.
    scenarios = [str(name) for name, array in network.items() if {"flow", "month"} & set(array.dims)]
    values = {name: _with_units(name, network[name]) for name in scenarios} | values
    values = _choose(_choose(values, "flow", flows), "month", months)
    if flows is not None and not any("flow" in getattr(value, "dims", ()) for value in values.values()):
        name = "outflow_discharge" if has_flows else "flow_ratio"
        raise lp.InputError(f"The given {name} has no dimension `flow` to choose from. Leave out `flows`.")
    ordered = dict(sorted(values.items(), key=lambda item: "flow" not in getattr(item[1], "dims", ())))

    in_use = [text for names, text in stand_ins.DESCRIPTIONS.items() if not given.issuperset(names)]
    attrs = {
        "preset": "maavara2023",
        "network": network.attrs.get("source", "given"),
        "protocol": protocol,
        "lake_area": lake_area,
        "stand_ins": "; ".join(filter(None, [network.attrs.get("stand_ins"), *in_use])),
    }
    return lp.Simulation(
        wired,
        network.drop_vars(scenarios),
        ordered,
        duration=_DURATIONS[protocol],
        attrs=attrs,
        method="implicit",
    )


def example() -> lp.Simulation:
    """The 84 scenarios on a synthetic network of 2,000 reaches."""
    return simulation()


def _as_network(network: Any) -> xr.Dataset:
    if network is None:
        return synthetic_network()
    if isinstance(network, str | os.PathLike):
        return lp.read_network(network)
    if not isinstance(network, xr.Dataset):
        raise lp.InputError(
            f"`network` is a path or what lp.read_network returns, not a {type(network).__name__}."
        )
    return network


def _with_units(name: str, array: xr.DataArray) -> xr.DataArray:
    """`set` would take bare numbers to be in the declared unit, which forcing must never be."""
    if "units" not in array.attrs and name not in ("flow_ratio", "wetland_share", "ice"):
        raise lp.UnitError(f"{name} has no units. Say what they are, in network[{name!r}].attrs['units'].")
    return array


def _choose(values: dict[str, Any], dim: str, wanted: Any) -> dict[str, Any]:
    """Cut all that runs over a dimension to the wanted labels: by default those of the shortest."""
    arrays = {name: value for name, value in values.items() if dim in getattr(value, "dims", ())}
    if not arrays:
        return values
    known = {name: array[dim].values.tolist() for name, array in arrays.items()}
    wanted = min(known.values(), key=len) if wanted is None else wanted
    labels = [wanted] if np.isscalar(wanted) else list(wanted)
    if not labels or len(set(labels)) < len(labels):
        raise lp.InputError(f"Choose at least one {dim}, and each only once, not {labels}.")
    for name, own in known.items():
        if lacking := [label for label in labels if label not in own]:
            raise lp.InputError(f"There is no {dim} {lacking[0]!r} in {name}. Choose `{dim}s` from {own}.")
    return values | {name: array.sel({dim: labels}) for name, array in arrays.items()}
