"""What a user asks to have traced, and the origins that this gives for one model and its values."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core import graph
from lakeproc.core.aliases import Number
from lakeproc.core.boundaries import Boundary
from lakeproc.core.calculus import ANY, Ranges
from lakeproc.core.errors import InputError, nearest, warn
from lakeproc.core.laws import Check
from lakeproc.core.scene import Scene
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import Ref, Structure, input_name
from lakeproc.core.substances import substance_named
from lakeproc.core.variables import Diagnostic
from lakeproc.engine.setup.values import Value, as_value, on_reaches
from lakeproc.engine.system.state import carried_needs
from lakeproc.engine.tracing import results
from lakeproc.engine.tracing.links import INITIAL, Outside, Tracing, links
from lakeproc.engine.tracing.tracer import REACH_ORIGIN

if TYPE_CHECKING:
    from lakeproc.engine.setup.inputs import Inputs

MOST_ORIGINS = 100  # Each adds to the generated code.
Groups = Mapping[str, str | Boundary | Iterable[str | Boundary]] | str | None


@dataclass(frozen=True)
class Request:
    """What the user asked to have traced.

    `groups` holds the fluxes' keys by the name of their group, or is the name of a coordinate of the reaches.
    """

    substance: str
    has_origins: bool = False
    groups: dict[str, list[str]] | str = field(default_factory=dict)
    has_age: bool = False


def with_origins(inputs: Inputs, groups: Groups, substance: str | None) -> Inputs:
    other, request = _requested(inputs, substance)
    other.traced = replace(
        request, has_origins=True, groups=_checked_groups(inputs, groups, request.substance)
    )
    return other


def with_age(inputs: Inputs, substance: str | None) -> Inputs:
    other, request = _requested(inputs, substance)
    other.traced = replace(request, has_age=True)
    return other


def _requested(inputs: Inputs, substance: str | None) -> tuple[Inputs, Request]:
    substance = _substance(inputs.model.structure, substance, inputs.traced)
    return copy.copy(inputs), inputs.traced or Request(substance)


def _substance(structure: Structure, named: str | None, earlier: Request | None) -> str:
    held = list(dict.fromkeys(structure.substances[pool] for pool in structure.pools))
    usual = earlier.substance if earlier else held[0] if len(held) == 1 else "carbon"
    if (substance := substance_named(named) if named else usual) not in held:
        raise InputError(f"The model has no pool of {substance} to trace. {nearest(substance, held)}")
    if earlier and substance != earlier.substance:
        raise InputError(f"This simulation traces {earlier.substance}. Make another for {substance}.")
    return substance


def _ends(check: Check, substance: str) -> tuple[dict[str, Boundary | None], dict[str, Boundary | None]]:
    """By key, the fluxes that come from a boundary and those that go to one. A coupling has no boundary to name."""
    found: tuple[dict, dict] = ({}, {})
    for link in links(check, substance):
        wired, is_own = check.structure.processes[link.key], check.structure.substances[link.key] == substance
        for ends, end, boundary in zip(
            found, (link.source, link.target), (wired.source, wired.target), strict=True
        ):
            if isinstance(end, Outside):
                ends[link.key] = boundary if is_own else None
    return found


def _checked_groups(inputs: Inputs, groups: Groups, substance: str) -> dict[str, list[str]] | str:
    """Check the user's groups, and replace each boundary in them by the fluxes that come from it."""
    if isinstance(groups, str):
        _reach_labels(inputs, groups)
        return groups
    if not isinstance(groups, Mapping | None):
        raise InputError(f"`groups` is a dictionary such as {{'land': ['stream_load']}}, not {groups!r}.")
    entering, leaving = _ends(inputs.model.check, substance)
    found: dict[str, list[str]] = {}
    for name, members in (groups or {}).items():
        keys = found[str(name)] = []
        for member in [members] if isinstance(members, str | Boundary) else members:
            own = [key for key, boundary in entering.items() if boundary == member]
            own = own or [key for key, end in leaving.items() if end == member]
            if not (own or member in (*entering, *leaving, INITIAL)):
                raise InputError(
                    f"The group {name!r} names {member}, which brings no {substance} into the model. "
                    f"{nearest(str(member), [*entering, INITIAL])}"
                )
            keys += own or [str(member)]
    listed = [key for keys in found.values() for key in dict.fromkeys(keys)]
    if twice := [key for key in listed if listed.count(key) > 1]:
        raise InputError(f"{twice[0]!r} is in two groups, but each gram has one origin. Name it once.")
    if taken := (found.keys() & {*entering, INITIAL}) - set(listed):
        raise InputError(
            f"The group {(name := taken.pop())!r} lacks the origin of that name. Add {name!r}, or rename it."
        )
    return found


def _reach_labels(inputs: Inputs, name: str) -> np.ndarray:
    if not (inputs.network and inputs.model.structure.is_network):
        raise InputError(
            f"Only a network's origins can be grouped by a coordinate. Write {{'a name': [{name!r}]}}."
        )
    ids = inputs.network.ids
    known = {key: on_reaches(key, v, ids).data for key, v in inputs.given.items() if v.dims == ("reach",)}
    known |= {key: np.asarray(labels) for key, labels in inputs.network.coords.items()}
    if name not in known:
        raise InputError(f"The reaches have no coordinate {name!r}. {nearest(name, known)}")
    if (missing := pd.isna(known[name])).any():
        raise InputError(f"The reach {ids[missing][0]} has no {name}. Give each reach one.")
    if (count := len(np.unique(known[name]))) > MOST_ORIGINS:
        raise InputError(
            f"{name} makes {count} origins. Join the reaches into at most {MOST_ORIGINS} groups."
        )
    return known[name]


def traced(inputs: Inputs, values: Mapping[str, Value]) -> tuple[Tracing | None, dict[str, Value]]:
    """What a run traces, and the state from which it starts."""
    request, model = inputs.traced, inputs.model
    state = {name: value for name, value in inputs.state.items() if not is_traced(name)}
    if request is None:
        return None, state
    _substance(model.structure, request.substance, None)
    entering, leaving = _ends(model.check, request.substance)
    if INITIAL in model.structure.transfers:
        raise InputError(
            f"The origin {INITIAL!r} is the initial stock, so no flux can have that key. Rename it."
        )
    positive = frozenset(
        name for name, v in values.items() if name in model.structure.inputs and not (v.data < 0).any()
    )
    can_reverse, does_reverse = (
        model.derived(("reversible", names), functools.partial(_reversible, model.check, names))
        for names in (frozenset(), positive)
    )
    groups = {} if isinstance(request.groups, str) else request.groups
    names = {key: name for name, keys in groups.items() for key in keys}
    keys = [*entering, *(key for key in leaving if key in does_reverse or key in names), INITIAL]
    origins = list(dict.fromkeys([*groups, *(names.get(key, key) for key in keys)]))
    entries = {key: origins.index(names.get(key, key)) for key in keys}
    if isinstance(request.groups, str):
        labels, numbers = np.unique(_reach_labels(inputs, request.groups), return_inverse=True)
        origins = [
            *(f"{each:.15g}" if isinstance(each, float) else str(each) for each in labels.tolist()),
            INITIAL,
        ]
        if INITIAL in origins[:-1]:
            raise InputError(
                f"A reach's {request.groups} is {INITIAL!r}, which names the initial stock. Rename it."
            )
        entries[INITIAL], state[REACH_ORIGIN] = len(labels), Value(numbers.astype(float), ("reach",))
    tracing = Tracing(
        request.substance,
        tuple(origins) if request.has_origins else (),
        tuple(entries.items()),
        can_reverse | (leaving.keys() & names.keys()),
        request.has_age,
        isinstance(request.groups, str),
    )
    return tracing, state | _earlier(inputs, tracing)


def is_traced(name: str) -> bool:
    """Whether a part of an earlier run's state is a mixture."""
    return results.given_name("", "") in name


def state_in(result: xr.Dataset) -> dict[str, Value]:
    """The mixtures with which a run ended, one origin at a time."""
    found = {}
    for name, array in result.filter_by_attrs(role="traced state").items():
        for origin in array["origin"].values.tolist() if "origin" in array.dims else [""]:
            own = array.sel(origin=origin, drop=True) if "origin" in array.dims else array
            found[results.given_name(str(name), origin)] = as_value(str(name), own.compute(), str(name))
    return found


def _earlier(inputs: Inputs, tracing: Tracing) -> dict[str, Value]:
    given = {name: value for name, value in inputs.state.items() if is_traced(name)}
    found = {(name.split("__")[2].partition(":")[0], name.partition(":")[2]) for name in given}
    wanted = {(kind, origin) for kind in results.kinds(tracing) for origin in tracing.origins or [""]}
    if found and not (found >= wanted and {each[1] for each in found} == {each[1] for each in wanted}):
        warn(
            "The run that this one goes on from was traced in another way. So all that it left counts as "
            f"{INITIAL!r}, with an age of 0. Trace both runs alike to keep its origins and ages."
        )
        return {}
    return given


class _Bounded:
    """Reads each input as a symbol within its bounds. Those that are `positive` are also at least 0."""

    def __init__(self, structure: Structure, positive: frozenset[str]) -> None:
        self.structure, self.positive, self.ranges = structure, positive, Ranges()

    def number(self, ref: Ref, box: int) -> Number:
        name = input_name(ref)
        low, high = self.structure.inputs[name].bounds if name in self.structure.inputs else ANY
        return self.ranges.declare(
            graph.symbol((ref, box)), (max(low, 0) if name in self.positive else low, high)
        )

    def table(self, ref: Ref) -> tuple[list[Number], list[Number]]:
        return [graph.symbol((ref, "point", i)) for i in (0, 1)], [self.number(ref, i) for i in (0, 1)]


def _reversible(check: Check, positive: frozenset[str]) -> frozenset[str]:
    """The fluxes and events whose laws do not rule out a negative rate."""
    structure, reader = check.structure, _Bounded(check.structure, positive)
    memory = {place: graph.symbol(("memory", place)) for places in carried_needs(check) for place in places}
    scene = Scene(structure, reader, None, memory)

    def is_traceable(ref: Ref) -> bool:
        return not any(
            key in check.untraceable and key in structure.processes for key, _ in check.behind(ref, False)
        )

    # The scene reads each pool as its initial value. That may come from a law, such as that of oxygen's
    # saturation, whose sign is unknown. But a pool is never negative.
    for pool in structure.pools:
        if (pool, "initial") in structure.sources and is_traceable((pool, "initial")):
            for box in structure.boxes_of(pool):
                if isinstance(value := scene.measure((pool, "initial"), box).value, graph.Node):
                    reader.ranges.declare(value, (0.0, math.inf))
    # Nor is a size, or a shared name whose bounds say so, even where its law does not show that.
    for key, name in sorted(check.used):
        is_positive = key == structure.geometry or (name in SHARED and SHARED[name].bounds[0] >= 0)
        if (
            is_positive
            and isinstance(structure.declared.get(key, {}).get(name), Diagnostic)
            and is_traceable((key, name))
        ):
            is_share = name in SHARED and SHARED[name].bounds[1] == 1
            for box in structure.boxes if name != "net_production" else ():
                if isinstance(value := scene.measure((key, name), box).value, graph.Node):
                    reader.ranges.declare(value, (0.0, 1.0 if is_share else math.inf))
    return frozenset(
        key
        for key in structure.transfers
        if not is_traceable((key, "flux"))
        or not all(reader.ranges(scene.rate(key, box))[0] >= 0 for box in structure.boxes)
    )
