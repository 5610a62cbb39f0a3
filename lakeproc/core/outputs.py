"""The variables of a result: their names, units and place in the budget."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from lakeproc.core import units, water
from lakeproc.core.boundaries import INORGANIC, Boundary
from lakeproc.core.process import End
from lakeproc.core.structure import Ref, Structure
from lakeproc.core.transfers import DEPOSITION, SINKING, coupled_name
from lakeproc.core.variables import Diagnostic

RATE, BED = "g m-2 d-1", "bed"


@dataclass(frozen=True)
class Output:
    """One variable of a result.

    `kind` is "value" (at the start of a row), "mean" (over a row), "stock" or "final" (per lake area). The engine
    adds outputs of the kind "state", from which another run can go on. A steady state also has two of the kind
    "stability". In a column, all run over depth but those that are `of_whole_lake`.
    """

    ref: Ref
    kind: str
    layered: bool
    attrs: dict[str, Any]
    default: bool = True
    of_whole_lake: bool = False
    origins: int = 0  # how many it runs over

    @property
    def refs(self) -> list[Ref]:
        """The references under which a solver reports it: one, or one for each origin."""
        return [(self.ref[0], f"{self.ref[1]} {i}") for i in range(self.origins)] or [self.ref]

    @property
    def is_over_time(self) -> bool:
        return self.kind not in ("final", "state", "stability")

    @property
    def is_flag(self) -> bool:
        """Whether it is true or false, and not a number."""
        return self.kind == "stability" and self.ref[1] == "stable"


def outputs(structure: Structure) -> dict[str, Output]:
    """Every variable that a result of the model can hold, by its name there."""
    by_role = {
        "pool": _of_pool,
        "total": _of_total,
        "mixing": _of_mixing,
        "flux": _of_flux,
        "event": _of_flux,
        "geometry": _of_water,
    }
    found: dict[str, Output] = {}
    for key in structure.processes:
        own = by_role[role](structure, key) if (role := structure.roles[key]) in by_role else ()
        for output in (*own, *_diagnostics(structure, key)):
            name = output.ref[1]
            is_own = name == structure.own_value(key) and key != structure.geometry
            found[key if is_own else f"{key}__{name}"] = replace(
                output, layered=output.layered and bool(structure.layers)
            )
    return found


def _output(ref: Ref, kind: str, layered: bool, unit: str, title: str, /, **attrs: Any) -> Output:
    default, of_whole_lake = attrs.pop("default", True), attrs.pop("of_whole_lake", False)
    attrs = {"units": unit, "long_name": title, **{name: each for name, each in attrs.items() if each}}
    return Output(ref, kind, layered, attrs, default, of_whole_lake)


def _place(structure: Structure, end: End | None) -> str | None:
    """The one place in a layered lake to which a pool or a total is confined, if it is."""
    if not (structure.mixing and structure.parts(end)):
        return None
    return structure.processes[str(end)].place if structure.in_water(end) else BED


def _of_pool(structure: Structure, key: str) -> Iterator[Output]:
    wet, own, title = structure.in_water(key), (key, "concentration"), key.replace("_", " ")
    substance, place = structure.substances[key], _place(structure, key)
    # Concentration and volume give the stock, unless the pool's layer or reach can vanish under it.
    hidden = all(map(structure.topology.can_vanish, structure.boxes_of(key)))
    hidden |= structure.is_column and not wet  # a cell may have no bed
    unit, held = ("g", title) if structure.is_network else ("g m-2", f"{title} per area of lake")
    yield _output(
        own, "value", wet, structure.unit_of(own), title, substance=substance, role="pool", place=place
    )
    yield _output((key, "scaling"), "mean", wet, "1", f"share granted of the withdrawals from {title}")
    yield _output((key, "stock"), "stock", False, unit, held, default=hidden)
    yield _output((key, "final"), "final", False, unit, f"{held} after the last row")
    routed = filter(structure.is_routed, structure.transfers)
    if any(key in structure.parts(structure.processes[flux].source) for flux in routed):
        for name, fate in (("inflow", "arrives from upstream"), ("withdrawn", "leaves with lost water")):
            yield _output(
                (key, name), "mean", False, "g d-1", f"{title} that {fate}", substance=substance, role=name
            )


def _of_water(structure: Structure, key: str) -> Iterator[Output]:
    if structure.stores_water:
        yield _output((key, water.OUTFLOW), "mean", False, "m3/day", "Outflow, with the spill")
        yield _output((key, water.SPILL), "mean", False, "m3/day", "Spill over the brim")
    elif structure.water and water.OUTFLOW not in structure.declared[key]:
        yield _output(
            (key, water.OUTFLOW), "value", False, "m3/day", "Outflow", default=False, of_whole_lake=True
        )


def _of_total(structure: Structure, key: str) -> Iterator[Output]:
    parts, ref = structure.parts(key), (key, "total")
    kind, layered = ("value", structure.in_water(key)) if parts[0] in structure.pools else ("mean", True)
    substance = structure.substances.get(key)
    yield _output(ref, kind, layered, structure.unit_of(ref), " + ".join(parts), substance=substance)


def _of_mixing(structure: Structure, key: str) -> Iterator[Output]:
    for pool in filter(structure.is_mixed, structure.pools):
        title = f"{pool} that {key.replace('_', ' ')} moves downwards"
        attrs = {"substance": structure.substances[pool], "role": "mixing", "pool": pool}
        yield _output((key, coupled_name(pool)), "mean", False, RATE, title, **attrs)


def _of_flux(structure: Structure, key: str) -> Iterator[Output]:
    wired, title, substance = structure.processes[key], key.replace("_", " "), structure.substances[key]
    booking = _terms(structure, wired.source, wired.target)
    booking |= {"role": "routed"} if structure.is_routed(key) else {}
    ends = {"source": str(wired.source), "target": str(wired.target), "substance": substance, "process": key}
    if (
        getattr(wired.cls, "gas", None) == "methane"
    ):  # for its warming, since the budget counts only its carbon
        booking |= {"gas": "methane"}
    through, is_deep = structure.sinks(key), bool(structure.mixing)
    yield _output((key, "flux"), "mean", True, RATE, title, **ends, **({} if through else booking))
    if through:
        booking |= {"substance": substance, "deposited_by": is_deep and key}
        yield _output((key, DEPOSITION), "mean", False, RATE, f"{title} that reaches the bed", **booking)
    if through and is_deep:
        sunk = f"{title} that enters the layer below"
        yield _output((key, SINKING), "mean", False, RATE, sunk, substance=substance, role=SINKING)
    for coupling in wired.couplings:
        source, target = (coupling.pool, INORGANIC)[:: -coupling.sign]
        ends |= {
            "source": str(source),
            "target": str(target),
            "substance": structure.substances[coupling.pool],
        }
        name = f"{coupling.pool} {'consumed' if coupling.sign < 0 else 'produced'} by {title}"
        booking = _terms(structure, source, target)
        yield _output((key, coupled_name(coupling.pool)), "mean", True, RATE, name, **ends, **booking)


def _diagnostics(structure: Structure, key: str) -> Iterator[Output]:
    placing = (
        ("top_depth", "thickness", "bed_area")
        if structure.is_column
        else ("top_depth",) * bool(structure.layers)
    )
    for name, declared in structure.declared[key].items():
        measures_lake = key == structure.geometry and name in ("area", "volume")
        # Observations by depth need this to find their layer.
        places_layers = key == structure.geometry and name in placing
        if isinstance(declared, Diagnostic) or measures_lake:
            per_layer = name == "volume" if measures_lake else getattr(declared, "per_layer", False)
            yield _output(
                (key, name),
                "value",
                per_layer,
                declared.unit,
                declared.description or name.replace("_", " "),
                default=measures_lake or places_layers or structure.roles[key] not in ("geometry", "mixing"),
                role=name if measures_lake or places_layers else None,
                substance=units.substance_in(declared.unit),
                of_whole_lake=not per_layer,
            )


def _terms(structure: Structure, source: End | None, target: End | None) -> dict[str, Any]:
    """The budget terms under which a flux enters and leaves the model; a minus counts it backwards.

    In a layered lake, `bed_ends` names those of its ends that are pools on the bed.
    """
    ends = {"source": source, "target": target}
    terms = {"bed_ends": " ".join(name for name, end in ends.items() if _place(structure, end) == BED)}
    for attribute, end, entering in (("enters_as", source, True), ("leaves_as", target, False)):
        if isinstance(end, Boundary):
            term, is_gain = end.term(entering)
            terms[attribute] = term if is_gain == entering else f"-{term}"
    return terms


def budget_attrs(known: dict[str, Output], has_time: bool) -> dict[str, str]:
    """Attributes that list the variables which each substance's budget needs, so that a missing one is noticed.

    The attributes `layers_of_...` list what a budget by layer needs besides.
    """
    sizes = [name for name, output in known.items() if output.attrs.get("role") in ("area", "volume")]
    needed: dict[str, list[str]] = {}
    for name, output in known.items():
        is_pool = output.attrs.get("role") == "pool"
        between_reaches = output.attrs.get("role") in ("inflow", "withdrawn")
        if is_pool or between_reaches or output.attrs.keys() & {"process", "enters_as", "leaves_as"}:
            names = needed.setdefault(f"budget_of_{output.attrs['substance'].replace(' ', '_')}", list(sizes))
            names += [name] + [f"{name}__final"] * (is_pool and has_time)
            names += [f"{name}__stock"] * (is_pool and has_time and known[f"{name}__stock"].default)
        if output.attrs.get("role") in ("mixing", SINKING) or output.attrs.get("deposited_by"):
            needed.setdefault(f"layers_of_{output.attrs['substance'].replace(' ', '_')}", []).append(name)
    return {attribute: " ".join(names) for attribute, names in needed.items()}
