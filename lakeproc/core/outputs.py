"""The variables of a result: their names, units and place in the budget."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from lakeproc.core import units
from lakeproc.core.boundaries import INORGANIC, Boundary
from lakeproc.core.structure import Ref, Structure
from lakeproc.core.transfers import DEPOSITION, coupled_name, sinks
from lakeproc.core.variables import Diagnostic


@dataclass(frozen=True)
class Output:
    """`kind` is "value" (at the start of a row), "mean" (over a row), "stock" or "final" (per lake area).

    The engine adds outputs of the kind "state", from which another run can go on.
    """

    ref: Ref
    kind: str
    layered: bool
    attrs: dict[str, Any]
    default: bool = True

    @property
    def is_over_time(self) -> bool:
        return self.kind not in ("final", "state")


def outputs(structure: Structure) -> dict[str, Output]:
    found: dict[str, Output] = {}

    def add(ref: Ref, kind: str, layered: bool, unit: str, title: str, /, **attrs: Any) -> None:
        key, name = ref
        default = attrs.pop("default", True)
        is_own = name == structure.own_value(key) and key != structure.geometry
        attrs = {"units": unit, "long_name": title, **{k: v for k, v in attrs.items() if v}}
        found[key if is_own else f"{key}__{name}"] = Output(
            ref, kind, layered and bool(structure.layers), attrs, default
        )

    for key, wired in structure.processes.items():
        role, substance, title = structure.roles[key], structure.substances.get(key), key.replace("_", " ")
        if role == "pool":
            wet, own = structure.in_water(key), (key, "concentration")
            # Concentration and volume give the stock, unless the pool's layer or reach can vanish under it.
            hidden = all(map(structure.topology.can_vanish, structure.boxes_of(key)))
            held = ("g", title) if structure.is_network else ("g m-2", f"{title} per area of lake")
            add(own, "value", wet, structure.unit_of(own), title, substance=substance, role="pool")
            add((key, "scaling"), "mean", wet, "1", f"share granted of the withdrawals from {title}")
            add((key, "stock"), "stock", False, *held, default=hidden)
            add((key, "final"), "final", False, held[0], f"{held[1]} after the last row")
            if any(
                structure.is_routed(f) and key in structure.parts(structure.processes[f].source)
                for f in structure.transfers
            ):
                for name, fate in (
                    ("inflow", "arrives from upstream"),
                    ("withdrawn", "leaves with lost water"),
                ):
                    add(
                        (key, name),
                        "mean",
                        False,
                        "g d-1",
                        f"{title} that {fate}",
                        substance=substance,
                        role=name,
                    )
        elif role == "total":
            parts = structure.parts(key)
            layered = parts[0] not in structure.pools or structure.in_water(key)
            add(
                (key, "total"),
                "value" if parts[0] in structure.pools else "mean",
                layered,
                structure.unit_of((key, "total")),
                " + ".join(parts),
                substance=substance,
            )
        elif role == "mixing":
            for pool in filter(structure.is_mixed, structure.pools):
                name, substance = f"{pool} that {title} moves downwards", structure.substances[pool]
                add(
                    (key, coupled_name(pool)),
                    "mean",
                    False,
                    "g m-2 d-1",
                    name,
                    substance=substance,
                    role=role,
                )
        elif key in structure.transfers:
            rate, crossing = "g m-2 d-1", _terms(wired.source, wired.target)
            crossing |= {"role": "routed"} if structure.is_routed(key) else {}
            through = sinks(structure, key)
            ends = {
                "source": str(wired.source),
                "target": str(wired.target),
                "substance": substance,
                "process": key,
            }
            add((key, "flux"), "mean", True, rate, title, **ends, **({} if through else crossing))
            if through:
                add(
                    (key, DEPOSITION),
                    "mean",
                    False,
                    rate,
                    f"{title} that reaches the bed",
                    substance=substance,
                    **crossing,
                )
            for coupling in wired.couplings:
                source, target = (coupling.pool, INORGANIC)[:: -coupling.sign]
                ends = {
                    "source": str(source),
                    "target": str(target),
                    "substance": structure.substances[coupling.pool],
                }
                name = f"{coupling.pool} {'consumed' if coupling.sign < 0 else 'produced'} by {title}"
                add(
                    (key, coupled_name(coupling.pool)),
                    "mean",
                    True,
                    rate,
                    name,
                    **ends,
                    process=key,
                    **_terms(source, target),
                )
        for name, declared in structure.declared[key].items():
            measures_lake = key == structure.geometry and name in ("area", "volume")
            if isinstance(declared, Diagnostic) or measures_lake:
                layered = name == "volume" if measures_lake else getattr(declared, "per_layer", False)
                add(
                    (key, name),
                    "value",
                    layered,
                    declared.unit,
                    declared.description or name.replace("_", " "),
                    default=measures_lake or role not in ("geometry", "mixing"),
                    role=name if measures_lake else None,
                    substance=units.substance_in(declared.unit),
                )
    return found


def _terms(source: Any, target: Any) -> dict[str, str]:
    """The budget terms under which a flux enters and leaves the model; a minus counts it backwards."""
    terms = {}
    for attribute, end, entering in (("enters_as", source, True), ("leaves_as", target, False)):
        if isinstance(end, Boundary):
            term, is_gain = end.term(entering)
            terms[attribute] = term if is_gain == entering else f"-{term}"
    return terms


def budget_attrs(known: dict[str, Output], has_time: bool) -> dict[str, str]:
    """For each substance, the variables that its budget needs: a result that lacks one must not pass for whole."""
    sizes = [name for name, output in known.items() if output.attrs.get("role") in ("area", "volume")]
    needed: dict[str, list[str]] = {}
    for name, output in known.items():
        is_pool = output.attrs.get("role") == "pool"
        between_reaches = output.attrs.get("role") in ("inflow", "withdrawn")
        if is_pool or between_reaches or output.attrs.keys() & {"process", "enters_as", "leaves_as"}:
            names = needed.setdefault(f"budget_of_{output.attrs['substance'].replace(' ', '_')}", list(sizes))
            names += [name] + [f"{name}__final"] * (is_pool and has_time)
            names += [f"{name}__stock"] * (is_pool and has_time and known[f"{name}__stock"].default)
    return {attribute: " ".join(names) for attribute, names in needed.items()}
