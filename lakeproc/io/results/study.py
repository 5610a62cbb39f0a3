"""A whole simulation as a Dataset that a file can hold, and back. The file names classes and holds no code."""

import dataclasses
import json
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from lakeproc._version import __version__
from lakeproc.core.boundaries import Boundary
from lakeproc.core.errors import InputError, warn
from lakeproc.core.process import Coupling, Wired
from lakeproc.core.provenance import described
from lakeproc.engine.execution.laws_digest import digests_by_key
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup.inputs import Inputs
from lakeproc.engine.setup.origins import Request
from lakeproc.engine.setup.reaches import Network
from lakeproc.io.results.records import Writer, restored
from lakeproc.simulation import OPTIONS, Simulation, from_inputs, inputs_of

SIMULATION = "lakeproc_simulation"
SIMULATION_FORMAT = 2  # Results are still written in version 1, so that earlier releases can open them.

FindClass = Callable[[str, str], type]  # from a model's key and the full name of its class


def as_dataset(sim: Simulation) -> xr.Dataset:
    if type(sim) is not Simulation:
        warn(f"This {type(sim).__name__} is saved as a plain lp.Simulation, without what its class adds.")
    write, inputs = Writer(), inputs_of(sim)
    inputs.model.refresh()
    record = {
        "inputs": write(_parts(inputs)),
        "published": inputs.published and write(_parts(inputs.published, inputs)),
        "options": write({name: getattr(sim, name) for name in sorted(OPTIONS)}),
    }
    attrs = {"title": "lakeproc simulation", "lakeproc_version": __version__, SIMULATION: json.dumps(record)}
    return xr.Dataset(write.arrays, attrs=attrs)


def _parts(inputs: Inputs, main: Inputs | None = None) -> dict[str, Any]:
    """The parts of a simulation that are saved.

    A part that is the same object as in `main` is left out, and is shared again after loading.
    """
    parts: dict[str, Any] = {
        "given": {
            name: None if main and main.given.get(name) is value else value
            for name, value in inputs.given.items()
        },
        "converted": list(inputs.values),  # Their order is that of an ensemble's dimensions.
        "named": sorted(inputs.named),
        "state": inputs.state,
        "zone": inputs.zone,
        "traced": inputs.traced and dataclasses.asdict(inputs.traced),
        "network": inputs.network and inputs.network.coords,
    }
    if not (main and main.times is inputs.times):
        parts["times"] = inputs.times
    if not (main and main.model is inputs.model):
        parts |= {
            "model": described(inputs.model.structure),
            "brought": inputs.model.brought,
            "has_stand_in": inputs.model.has_stand_in,
            "laws": digests_by_key(inputs.model, inputs.values),
        }
    return parts


def as_simulation(
    dataset: xr.Dataset, model_type: type[RunnableModel], find: FindClass, origin: object
) -> Simulation:
    """Raises KeyError, TypeError or ValueError if the record is damaged."""
    record = json.loads(dataset.attrs[SIMULATION])

    def inputs_from(parts: Mapping[str, Any], main: Any = None) -> Inputs:
        if "model" in parts:
            model = model_type({key: _entry(find(key, x["cls"]), x) for key, x in parts["model"].items()})
            model.brought, model.has_stand_in = parts["brought"], parts.get("has_stand_in", False)
        inputs = Inputs(model if "model" in parts else main.model)
        inputs.times = parts.get("times", main and main.times)
        if parts["network"]:
            inputs.network = Network.of(xr.Dataset(coords=parts["network"]))
        inputs.given = {name: value or main.given[name] for name, value in parts["given"].items()}
        inputs.named, inputs.state, inputs.zone = frozenset(parts["named"]), parts["state"], parts["zone"]
        inputs.traced = Request(**parts["traced"]) if parts.get("traced") else None
        inputs.convert_only(parts["converted"])
        if not main:  # A paper's own model never runs. It only decides whether a run warns about its water.
            _check_laws(inputs, parts, origin, dataset.attrs["lakeproc_version"])
        return inputs

    inputs = inputs_from(restored(record["inputs"], dataset))
    if record["published"]:
        inputs.published = inputs_from(restored(record["published"], dataset), inputs)
    options = restored(record["options"], dataset)
    return from_inputs(inputs, {name: options[name] for name in OPTIONS & options.keys()})


def _entry(cls: type, wiring: Mapping[str, Any]) -> Any:
    fields = {name: value for name, value in wiring.items() if name != "cls"}
    for end in fields.keys() & {"source", "target", "instead_of"}:
        if isinstance(fields[end], dict):
            fields[end] = Boundary(**fields[end])
    if "couplings" in fields:
        fields["couplings"] = tuple(Coupling(**each) for each in fields["couplings"])
    return Wired(cls, **fields) if fields else cls


def _check_laws(inputs: Inputs, parts: Mapping[str, Any], origin: object, version: str) -> None:
    for key, (laws, code) in digests_by_key(inputs.model, inputs.values).items():
        (saved_laws, saved_code), name = parts["laws"][key], parts["model"][key]["cls"]
        label = f"{name.rpartition('.')[2]} (at {key!r})"
        if name.startswith("lakeproc."):
            if laws != saved_laws:
                warn(
                    f"{label} has changed since lakeproc {version} saved {origin}, so results may differ. "
                    "Install that version to repeat the run exactly."
                )
        elif laws != saved_laws:
            raise InputError(
                f"{label} is not the class with which {origin} was saved: a law, a unit or a default differs. "
                f"Load it with the original class. To try the new one, then call .swap({key}=...)."
            )
        elif code != saved_code:
            warn(
                f"{label} may not be the class with which {origin} was saved. Its laws cannot be traced, so its "
                "code was compared, and that differs. Another version of Python or of a library can also cause "
                "this. Compare a run with the author's result."
            )
