"""The model behind a saved result, for showing and never for running.

Classes come from a fixed table of lakeproc's own. Nothing that the file names is imported or run.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from typing import Any

import xarray as xr

import lakeproc as lp
from lakeproc.core.process import Coupling, Wired
from lakeproc.core.variables import LAYERS
from lakeproc.loading import library_classes
from lakeproc.views.plot.selection import is_column

_CLASSES = {f"{cls.__module__}.{cls.__qualname__}": cls for cls in library_classes().values()}


def rebuilt(result: xr.Dataset, origin: object) -> tuple[lp.Model, list[str]]:
    """The model, and the keys at which a placeholder stands for a user's own class."""
    if "model" not in result.attrs:
        raise lp.InputError(f"{origin} does not say which model made it. Save a result as run() returns it.")
    try:
        described = json.loads(result.attrs["model"])
        unknown = [key for key, entry in described.items() if entry["cls"] not in _CLASSES]
        classes = {key: _CLASSES[entry["cls"]] for key, entry in described.items() if key not in unknown}
        for key in unknown:
            roles = {cls.role for cls in classes.values()}
            classes[key] = _placeholder(key, described, result, roles, unknown)
        return lp.Model(
            {key: _wired(classes[key], each, key, unknown) for key, each in described.items()}
        ), unknown
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise lp.InputError(
            f"Cannot rebuild the model of {origin}: its record is damaged, or is of another version of "
            f"lakeproc ({error}). Run and save it again."
        ) from None


def _wired(cls: Any, entry: Mapping[str, Any], key: str, unknown: Collection[str]) -> Wired:
    def end(name: str) -> Any:
        return lp.Boundary(**entry[name]) if isinstance(entry.get(name), dict) else entry.get(name)

    def link(name: Any) -> Any:
        """A placeholder declares nothing, so what was read from it becomes a driver."""
        is_lost = isinstance(name, str) and name.partition("__")[0] in unknown
        return name.replace("__", "_") if is_lost else name

    couplings = [
        Coupling(each["pool"], each["sign"], link(each["ratio"])) for each in entry.get("couplings", ())
    ]
    wired = Wired(
        cls,
        end("source"),
        end("target"),
        entry.get("substance"),
        entry.get("place"),
        tuple(entry.get("members", ())),
        couplings=tuple(couplings),
        instead_of=end("instead_of"),
        only=entry.get("only"),
    )
    links = {} if key in unknown else entry.get("links", {})
    return wired.using(**{name: link(source) for name, source in links.items()})


def _placeholder(
    key: str, described: Mapping[str, Any], result: xr.Dataset, roles: Collection[str], unknown: list[str]
) -> Any:
    """The file does not give a process's role, but its wiring and its outputs do."""
    entry, base, body = described[key], lp.Process, dict[str, Any]()
    unwired = [each for each in unknown if not described[each].keys() & {"source", "substance", "members"}]
    sized = [each for each in unwired if f"{each}__area" in result and f"{each}__volume" in result]
    # A mixing process reports nothing but what it moves and what it remembers at the end.
    reporting = {
        str(name).partition("__")[0]
        for name, array in result.items()
        if array.attrs.get("role") != "mixing" and "end" not in str(name).split("__")[1:]
    }
    silent = [each for each in unwired if each not in reporting]
    is_layered = "layer" in result.coords or any(
        getattr(_CLASSES.get(each["cls"]), "layers", ()) for each in described.values()
    )
    has_cells = is_column(result)
    if "source" in entry:
        base, body = lp.Flux, {"unknown": lp.parameter("g/m2/day"), "flux": lambda self: self.unknown}
    elif "substance" in entry:
        base = lp.SedimentPool if key in result and result[key].attrs.get("units") == "g m-2" else lp.Pool
    elif "members" in entry:
        base = lp.Total
    elif "geometry" not in roles and key == (sized or unwired)[0] and has_cells:
        base = lp.processes.WaterColumn
    elif "geometry" not in roles and key == (sized or unwired)[0]:
        base = lp.Geometry
        sizes = {"area": "m2", "volume": "m3", "layer_area": "m2", "is_lake": "1", "retained": "1"}
        body = {name: lp.parameter(unit) for name, unit in sizes.items()}
        body |= {"layers": LAYERS if is_layered else (), "is_network": "reach" in result.coords}
    elif is_layered and "mixing" not in roles and key in silent:
        base = lp.Mixing
    elif has_cells and "mixing" not in roles and key in silent:
        base, body = lp.Process, {"role": "mixing", "exchange": lp.parameter("m3/day")}
    cls = lp.process(type("Placeholder", (base,), body))
    cls.__name__ = entry["cls"].rpartition(".")[
        2
    ]  # only now, since attrs generates code as it builds a class
    return cls
