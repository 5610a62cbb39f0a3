"""What the presets' tables count, read from a result's own wiring so that they hold for a changed model."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import xarray as xr

import lakeproc as lp
from lakeproc.analysis.origins import untraced
from lakeproc.core.transfers import DEPOSITION
from lakeproc.core.variables import LAYERS

INORGANIC, SEDIMENT = str(lp.INORGANIC), str(lp.SEDIMENT)
_INORGANIC_POOLS = ("dic", "co2")  # besides any pool that is there `instead_of=lp.INORGANIC`
_NOT_TERMS = ("storage", "residual", "by_process", "transfer", "withdrawn")


class Route(NamedTuple):
    """A flux of organic carbon. `variable` holds what reaches the target."""

    variable: str
    source: str
    target: str


def wiring(result: xr.Dataset) -> dict[str, dict[str, Any]]:
    """Each process of the model that made a result, by key."""
    if "model" not in result.attrs:
        raise lp.InputError("This table needs the Dataset that run() returned, with its attributes.")
    return json.loads(result.attrs["model"])


def organic(result: xr.Dataset) -> xr.Dataset:
    """The result as if inorganic carbon lay outside the model, so that `lp.budget` is that of organic carbon.

    What comes from an inorganic pool is then production, and what goes to it is mineralization.
    """
    result = untraced(result)
    pools = {
        key
        for key, entry in wiring(result).items()
        if entry.get("substance") == "carbon"
        and (key in _INORGANIC_POOLS or entry.get("instead_of", {}).get("name") == lp.INORGANIC.name)
    }
    if not pools:
        return result
    view, dropped = result.copy(), set()
    for name, array in view.filter_by_attrs(substance="carbon").items():
        ends = _ends(result, str(name))
        # What the sediment gives off was organic, whether or not a pool holds it.
        held = [end for end in ends if end in result.data_vars or end == ends[0] == SEDIMENT]
        owners = {array.attrs.get("pool"), str(name).partition("__")[0]}
        if pools & owners or (held and set(held) <= pools):
            dropped.add(name)
        elif pools & set(ends):
            attrs = view.variables[name].attrs  # the copy has attributes of its own
            is_source = ends[0] in pools
            if "process" in attrs:
                attrs["source" if is_source else "target"] = INORGANIC
            if f"{name}__{DEPOSITION}" not in result:
                attrs |= {"enters_as": "production"} if is_source else {"leaves_as": "mineralization"}
    for listing in {"budget_of_carbon", "layers_of_carbon"} & view.attrs.keys():
        view.attrs[listing] = " ".join(name for name in view.attrs[listing].split() if name not in dropped)
    return view.drop_vars(dropped)


def _ends(result: xr.Dataset, name: str) -> list[str]:
    """A flux's source and target, or none if the variable is no flux."""
    attrs = result[name.removesuffix(f"__{DEPOSITION}")].attrs if name in result else {}
    return [attrs["source"], attrs["target"]] if "process" in attrs else []


def routes(result: xr.Dataset) -> Iterator[Route]:
    """Every flux of carbon, once the result is known to hold them all."""
    model, listed = wiring(result), result.attrs.get("budget_of_carbon", "").split()
    fluxes = [name for name in listed if "source" in model.get(name.partition("__")[0], {})]
    if lacking := [name for name in fluxes if name not in result]:
        raise lp.InputError(
            f"This table needs {', '.join(lacking)}, which the result lacks. Run without `outputs`."
        )
    for name in fluxes:
        if "process" in result[name].attrs:
            arrives = f"{name}__{DEPOSITION}"
            yield Route(arrives if arrives in result else name, *_ends(result, name))


def whole(flux: xr.DataArray) -> xr.DataArray:
    """The sum over the layers or cells, if there are any."""
    dims = {"layer", "depth"} & set(flux.dims)
    return flux.sum(dims) if dims else flux


def at_surface(array: xr.DataArray) -> xr.DataArray:
    """The value in the top layer or cell, if there are any."""
    array = array.sel(layer=LAYERS[0], drop=True) if "layer" in array.dims else array
    return array.sortby("depth").isel(depth=0, drop=True) if "depth" in array.dims else array


def is_on_bed(result: xr.Dataset, end: str) -> bool:
    return end == SEDIMENT or wiring(result).get(end, {}).get("cls", "").endswith(".SedimentPool")


def terms(budget: xr.Dataset, usual: Iterable[str]) -> list[str]:
    """A table's usual terms, and then any other gain or loss that the model has, so that the table adds up."""
    usual = list(usual)
    others = (str(name) for name in budget if name not in (*usual, *_NOT_TERMS))
    size = max(float(abs(budget[name]).fillna(0).max()) for name in usual)
    return usual + [name for name in others if (abs(budget[name]) > 1e-9 * size).any()]
