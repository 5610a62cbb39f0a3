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
    """Set up DOC in each `reach` of a network, for each `flow` and `month`. Solve it with `.steady_state()`.

    What the network and these arguments give takes the place of a stand-in. The simulation's
    `attrs["stand_ins"]` lists those that remain.

    Parameters
    ----------
    network : xarray.Dataset, str or path, optional
        What `lp.read_network` returns, or a file that it reads. By default it is `synthetic_network()`.
    lake_area : {"channel", "mapped"}, default "channel"
        "channel" takes a lake's area as its length times a river's width, as in the paper. "mapped" takes the
        network's own areas.
    lake_production : bool, default False
        Whether lakes produce DOC, by the paper's Eq. 8.
    protocol : {"steady", "day90"}, default "steady"
        "day90" is the paper's protocol: lake production, and 90 days from no DOC. Solve that one with
        `.run()`.
    flows : str or list of str, optional
        The scenarios of flow, by default all. Unless the network has its own, they are "Q98" (the lowest),
        "Q90", "Q75", "Q50", "Q25", "Q10" and "Q2".
    months : int or list of int, optional
        The months, from 1 to 12, by default all.
    photo_scale : float, optional
        A factor on photomineralization, in place of the tuned one. With 1 it is untuned.
    loads : xarray.Dataset or pandas.DataFrame, optional
        A table of the coefficients of Eq. 6, as `fit_loads` returns it.
    parameters : dict, optional
        Values by name, as for `sim.set`.

    Returns
    -------
    Simulation

    Examples
    --------
    The DOC (g/m³) at the outlet in August, at a low and a high flow:

    >>> from lakeproc.presets import maavara2023
    >>> result = maavara2023.simulation(flows=["Q98", "Q2"], months=8).steady_state()
    >>> result["doc"].sel(reach=1, month=8).values.round(1)
    array([3.1, 3.9])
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
    """Set up the 84 scenarios of flow and month on a synthetic network, which needs no data files.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> from lakeproc.presets import maavara2023
    >>> dict(maavara2023.example().steady_state(outputs="doc")["doc"].sizes)
    {'flow': 7, 'month': 12, 'reach': 2000}
    """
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
