"""Checks that the processes of a model fit together: keys, roles, ends and substances."""

from __future__ import annotations

import dataclasses
import keyword
from collections.abc import Mapping
from typing import Any

from lakeproc.core.boundaries import OUTFLOW, SEDIMENT, STANDARD, Boundary
from lakeproc.core.errors import ModelError, nearest
from lakeproc.core.process import End, Process, Wired, declarations
from lakeproc.core.topology import topology_of
from lakeproc.core.variables import LAYERS

RESERVED = (
    "forcing",
    "solver",
    "time",
    "time_step",
    "layer",
    "reach",
    "failed",
    "downstream",
    "outlet",
    "waterbody",
)
_HOW_TO_WIRE = {
    "pool": "{}.of('carbon')",
    "total": "{}.of(key, other_key)",
    "flux": "{}.between(source, target)",
    "event": "{}.between(source, target)",
}


def as_wired(key: str, entry: Any) -> Wired | type:
    """A model's entry as a wired process, or unchanged if it is a plain xarray-simlab one."""
    if not (isinstance(key, str) and key.isidentifier()) or "__" in key or key != key.strip("_"):
        raise ModelError(
            f"The key {key!r} must be a Python name, with no double, leading or trailing underscore."
        )
    if key in RESERVED or keyword.iskeyword(key):
        raise ModelError(f"The key {key!r} is reserved. Use another name.")
    if isinstance(entry, type):
        entry = getattr(entry, "_wired", entry)  # the class of a process taken out of another model
    if isinstance(entry, type) and issubclass(entry, Process):
        entry = Wired(entry)
    if isinstance(entry, Wired):
        declarations(entry.cls)
    elif not (isinstance(entry, type) and hasattr(entry, "__xsimlab_cls__")):
        raise ModelError(
            f"{key!r} is {entry!r}, which is no process. Give a class decorated with @lp.process."
        )
    return entry


def role_of(entry: Wired | type) -> str | None:
    return entry.cls.role if isinstance(entry, Wired) else None


class Wiring:
    """The processes of a model, by role."""

    def __init__(self, entries: Mapping[str, Wired | type]) -> None:
        self.entries = dict(entries)
        self.processes = {key: entry for key, entry in entries.items() if isinstance(entry, Wired)}
        self.plain = {key: entry for key, entry in entries.items() if not isinstance(entry, Wired)}
        self.roles: dict[str, str] = {key: wired.cls.role for key, wired in self.processes.items()}
        for key, wired in self.processes.items():
            if self.roles[key] in _HOW_TO_WIRE and not (wired.source or wired.substance or wired.members):
                remedy = _HOW_TO_WIRE[self.roles[key]].format(wired.cls.__name__)
                raise ModelError(f"{key!r} is not wired. Write {remedy}.")
        self.pools = self._with_role("pool")
        self.transfers = self._with_role("flux", "event")
        self.geometry = self._only("geometry", "A model needs one geometry, such as processes.MixedLake")
        self.topology = topology_of(self.processes[self.geometry].cls, self.label(self.geometry))
        self.layers, self.boxes = self.topology.layers, self.topology.boxes
        self.is_network = self.topology.is_routed
        self.is_column = self.topology.is_column
        self.mixing = None
        if self.is_column:
            self.mixing = self._only(
                "mixing", "A column needs one mixing process, such as processes.EddyDiffusion"
            )
        if self.layers:
            self.mixing = self._only(
                "mixing", "Layers need one mixing process, such as processes.Entrainment"
            )
        self._check_shape()
        self.substances = {key: str(self.processes[key].substance) for key in self.pools}
        self.totals_of: dict[str, list[str]] = {}
        for key in self._with_role("total"):
            self._check_total(key)
        for key in self.transfers:
            self._check_transfer(key)
        for key in self._with_role("total"):
            self._check_substances(key)
        for pool in self.pools:
            self._replace_boundary(pool)
        for key in self.transfers:
            self._check_layers(key)

    def _with_role(self, *roles: str) -> list[str]:
        return [key for key, role in self.roles.items() if role in roles]

    def _only(self, role: str, rule: str) -> str:
        keys = self._with_role(role)
        if len(keys) != 1:
            raise ModelError(f"{rule}; this one has {' and '.join(map(repr, keys)) or 'none'}.")
        return keys[0]

    def label(self, key: str) -> str:
        return f"{key!r} ({self.processes[key].cls.__name__})"

    def parts(self, end: End | None) -> tuple[str, ...]:
        """The pools or fluxes that a key stands for: itself, or a total's parts. A boundary has none."""
        return (self.processes[end].members or (end,)) if isinstance(end, str) else ()

    def is_routed(self, key: str) -> bool:
        """Whether a flux goes from a pool to the same pool in the next reach."""
        wired = self.processes[key]
        return (
            self.topology.is_routed
            and self.roles[key] == "flux"
            and wired.target == OUTFLOW
            and isinstance(wired.source, str)
        )

    def in_water(self, end: End | None) -> bool:
        return isinstance(end, str) and self.processes[self.parts(end)[0]].cls.in_water

    def on_bed(self, end: End | None) -> bool:
        return end == SEDIMENT or (isinstance(end, str) and not self.in_water(end))

    def is_mixed(self, pool: str) -> bool:
        """Whether a pool lives in several boxes or cells, and so moves between them with the water."""
        return len(self.boxes_of(pool)) > 1 or (self.is_column and self.in_water(pool))

    def sinks(self, key: str) -> bool:
        """Whether a flux heads for the bed through the water below, which may then receive it."""
        wired = self.processes[key]
        return (
            self.on_bed(wired.target)
            and self.roles[key] == "flux"
            and self.in_water(wired.source)
            and all(self.is_mixed(part) for part in self.parts(wired.source))
        )

    def acts_on_bed(self, key: str) -> bool:
        """Whether a flux acts only in the box that lies on the bed, whichever that is at the time."""
        wired = self.processes[key]
        return wired.place == "bottom" or (self.on_bed(wired.source) and not wired.place)

    def boxes_of_flux(self, key: str, basis: str | None = "volume") -> list[int]:
        """The boxes in which a flux or event can act, if its rate is "absolute", per "area" or per "volume"."""
        wired = self.processes[key]
        ends = [wired.source, wired.target, *[coupling.pool for coupling in wired.couplings]]
        boxes = {LAYERS.index(wired.place)} if wired.place in LAYERS else set(self.boxes)
        for end in filter(self.in_water, ends):
            boxes &= {box for part in self.parts(end) for box in self.boxes_of(part)}
        at_surface = any(isinstance(end, Boundary) and end.surface for end in ends)
        if at_surface and basis != "volume" and not wired.place and not self.on_bed(wired.source):
            boxes &= {0}
        return sorted(boxes)

    def boxes_of(self, pool: str) -> list[int]:
        place = self.processes[pool].place
        if not self.in_water(pool):
            return [0]
        return [LAYERS.index(place)] if place else list(self.boxes)

    def _check_shape(self) -> None:
        declared = declarations(self.processes[self.geometry].cls)
        if lacking := [name for name in self.topology.required if name not in declared]:
            raise ModelError(
                f"The geometry {self.label(self.geometry)} must declare {' and '.join(lacking)}."
            )
        for key, wired in self.processes.items():
            layers = [
                wired.place,
                *[getattr(each, "layer", None) for each in declarations(wired.cls).values()],
            ]
            if LAYERS[1] in layers and not self.layers:
                raise ModelError(
                    f"{self.label(key)} needs a hypolimnion, but {self.label(self.geometry)} has no layers. "
                    "Drop the process, or use a geometry with layers."
                )
            if self.roles[key] == "mixing" and not self.topology.takes_mixing(declarations(wired.cls)):
                usual = self.processes[self.geometry].cls.usual_mixing
                raise ModelError(
                    f"{self.label(key)} cannot mix {self.label(self.geometry)}, which is {self.topology.description}. "
                    + (f"Use {usual.__name__}." if usual else "Drop it.")
                )

    def _check_total(self, key: str) -> None:
        members = self.processes[key].members
        for member in members:
            if self.roles.get(member) not in ("pool", "flux"):
                valid = self._with_role("pool", "flux")
                raise ModelError(
                    f"The total {key!r} adds {member!r}, which is no pool or flux. {nearest(member, valid)}"
                )
            self.totals_of.setdefault(member, []).append(key)
        kinds = {(self.substances.get(m), m in self.substances and self.in_water(m)) for m in members}
        if len(kinds) > 1:
            raise ModelError(
                f"The total {key!r} adds unlike things: {', '.join(members)}. Use pools of one kind."
            )
        if members[0] in self.pools:
            self.substances[key] = self.substances[members[0]]

    def _check_substances(self, total: str) -> None:
        """Check the substances. This comes after the check of the ends, which tell what each flux moves."""
        held = {member: self.substances[member] for member in self.parts(total)}
        if len(set(held.values())) > 1:
            terms = ", ".join(f"{member} ({substance})" for member, substance in held.items())
            raise ModelError(
                f"The total {total!r} adds unlike things: {terms}. Make a total for each substance."
            )

    def _check_pool(self, key: str, name: str, total_allowed: bool) -> None:
        parts = self.parts(name) if name in self.processes else ()
        if not parts or self.roles[parts[0]] != "pool":
            hint = nearest(name, self.pools)
            if name.lower() in [each.name for each in STANDARD]:
                hint = f"For the boundary write lp.{name.upper()}, without quotes."
            raise ModelError(
                f"{self.label(key)} is wired to {name!r}, which is no pool of this model. {hint}"
            )
        if parts != (name,) and not total_allowed:
            raise ModelError(
                f"{self.label(key)} cannot fill the total {name!r}. Name one of {', '.join(parts)}."
            )

    def _check_transfer(self, key: str) -> None:
        wired = self.processes[key]
        held = {}
        for end in (wired.source, wired.target):
            if isinstance(end, str):
                self._check_pool(key, end, total_allowed=end == wired.source)
                held[end] = self.substances[end]
        if len({*held.values(), wired.substance} - {None}) > 1:
            joined = " to ".join(f"{pool!r} ({substance})" for pool, substance in held.items())
            raise ModelError(
                f"{self.label(key)} would turn one substance into another: {joined}. A flux moves one "
                "substance; declare its effect on another with .consuming(pool, ratio) or .producing."
            )
        self.substances[key] = next(iter(held.values()), wired.substance or wired.cls.substance or "carbon")
        if wired.cls.substance not in (None, self.substances[key]):
            raise ModelError(
                f"{self.label(key)} moves {wired.cls.substance}, but is wired to {self.substances[key]}."
            )
        for coupling in wired.couplings:
            self._check_pool(key, coupling.pool, total_allowed=False)
            if self.substances[coupling.pool] == self.substances[key]:
                raise ModelError(
                    f"{self.label(key)} is coupled to {coupling.pool!r}, which holds "
                    f"{self.substances[key]} too. Move mass within one substance with a flux of its own."
                )

    def _replace_boundary(self, pool: str) -> None:
        boundary = self.processes[pool].instead_of
        for key in self.transfers if boundary else []:
            wired = self.processes[key]
            ends = (wired.source, wired.target)
            if self.substances[key] == self.substances[pool] and pool not in ends:
                source, target = (pool if end == boundary else end for end in ends)
                self.processes[key] = dataclasses.replace(wired, source=source, target=target)

    def _check_layers(self, key: str) -> None:
        if not self.boxes_of_flux(key):
            raise ModelError(
                f"{self.label(key)} has no layer in which it and all its pools live. Check their `layer`."
            )
