"""Builds the xarray-simlab processes behind a model.

Each wired process becomes a subclass whose `run_step` evaluates its laws and publishes the values. What
it reads from another process is a foreign variable, so xarray-simlab's own graph shows who needs whom. Two
more are added: `forcing` holds the drivers, and `solver` runs last, scales the fluxes and moves the mass.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attr
import numpy as np
import xsimlab as xs

from lakeproc.core.laws import Check
from lakeproc.core.outputs import Output
from lakeproc.core.structure import FORCING, Input, Ref, Structure, input_name
from lakeproc.engine.solvers.adaptive import TOLERANCE
from lakeproc.engine.xsimlab.live import SOLVER, Live, points_name, table_dimension

_DONE = "lakeproc_outputs"


def _live(process: Any) -> Live:
    return process.__xsimlab_state__[SOLVER, "live"]


def _dims(structure: Structure) -> Any:
    return [(), (dimension,)] if (dimension := structure.topology.dimension) else ()


def _input(structure: Structure, spec: Input, used: bool, shared_as: str | None) -> dict[str, Any]:
    name = spec.ref[1]
    default = spec.default if spec.default is not None else attr.NOTHING if used else np.nan
    dims = table_dimension(structure, spec) if spec.over else _dims(structure)
    attrs = {"units": spec.unit}
    fields = {
        name: xs.variable(
            dims, default=default, global_name=shared_as, description=spec.description, attrs=attrs
        )
    }
    if spec.over:
        fields[points_name(name)] = xs.variable(dims, attrs={"units": spec.over[1]})
    return fields


def _plain_suppliers(structure: Structure, key: str) -> list[str]:
    """The global names from plain processes that a process depends on, however indirectly."""
    reached, waiting = set[str](), [key, structure.geometry, structure.mixing or key]
    while waiting:
        if (each := waiting.pop()) not in reached:
            reached.add(each)
            waiting += [source[0] for (owner, _), source in structure.sources.items() if owner == each]
            waiting += structure.parts(each) if each in structure.processes else []
    used = {source for (owner, _), source in structure.sources.items() if owner in reached}
    if structure.water and structure.water.outlet in used:  # which may follow from the other flows
        flows = {each[0] for each in structure.water.flows}
        used |= {
            *structure.water.flows,
            *(ref for (owner, _), ref in structure.sources.items() if owner in flows),
        }
    return [name for name, (ref, _) in structure.external.items() if ref in used]


def _reads(check: Check, outputs: Mapping[str, Output]) -> dict[str, dict[str, Ref]]:
    """For each process, what it reads from others, by its own name for it. Suppliers come before their readers.

    xarray-simlab allows no circle among processes, although there may be one that goes through different
    diagnostics, or through an earlier row. The link that would close such a circle is left out.
    """
    structure, published = check.structure, {each.ref for each in outputs.values()}
    links = [(ref, source) for ref, source in structure.sources.items() if source[0] in structure.processes]
    links.sort(key=lambda link: getattr(structure.declared[link[0][0]][link[0][1]], "is_carried", False))
    for key, wired in structure.processes.items():
        read = {name for ref, names in check.reads.items() if ref[0] == key for name in names}
        others: dict[str, str] = {end: getattr(wired, end) for end in ("source", "target") if end in read}
        others |= {f"part_{part}": part for part in wired.members}
        if key in structure.pools:
            others |= {"geometry": structure.geometry} | (
                {"mixing": structure.mixing} if structure.mixing else {}
            )
        links += [((key, name), (other, str(structure.own_value(other)))) for name, other in others.items()]
    reads: dict[str, dict[str, Ref]] = {key: {} for key in structure.processes}
    behind = {key: {key} for key in reads}
    for (key, name), (supplier, variable) in links:
        if (supplier, variable) not in published or input_name((supplier, variable)) in structure.inputs:
            variable = str(structure.own_value(supplier))  # a parameter would make no edge in the graph
        if key not in behind[supplier] and (supplier, variable) in published:
            own = (
                name if structure.sources.get((key, name)) in (None, (supplier, variable)) else f"{name}_from"
            )
            reads[key][own] = supplier, variable
            for each in behind.values():
                each |= behind[supplier] if key in each else set()
    return {key: reads[key] for key in sorted(reads, key=lambda key: len(behind[key]))}


def _process(check: Check, outputs: Mapping[str, Output], key: str, foreign: dict[str, Any]) -> type:
    structure, used = check.structure, check.used
    wired = structure.processes[key]
    taken = {*structure.external, *structure.inputs}

    def global_name(ref: Ref) -> str | None:
        if structure.supplier_of(ref[1]) == ref and ref[1] not in taken:
            return ref[1]
        is_free = key not in taken and structure.supplier_of(key) is None
        return key if is_free and ref[1] == structure.own_value(key) else None

    # Linked inputs are inherited as variables, so they need overriding.
    fields: dict[str, Any] = {field.name: xs.any_object() for field in attr.fields(wired.cls)} | foreign
    for spec in structure.inputs.values():
        if spec.ref[0] == key:
            fields |= _input(structure, spec, spec.ref in used, global_name(spec.ref))
    for output in outputs.values():
        if output.ref[0] == key and input_name(output.ref) not in structure.inputs:
            fields[output.ref[1]] = xs.variable(
                _dims(structure),
                intent="out",
                global_name=global_name(output.ref),
                groups=_DONE,
                description=output.attrs["long_name"],
                attrs={"units": output.attrs["units"]},
            )
    if structure.plain:
        fields |= {f"from_{name}": xs.global_ref(name) for name in _plain_suppliers(structure, key)}

    @xs.runtime(args="step")
    def run_step(self: Any, step: int) -> None:
        _live(self).evaluate(key, step)

    body = {**fields, "run_step": run_step, "_wired": wired, "__doc__": vars(wired.cls)["__doc__"]}
    return xs.process(type(wired.cls.__name__, (wired.cls,), body), autodoc=False)


@xs.process(autodoc=False)
class Solver:
    """Scales the fluxes where they would overdraw a pool, and moves the mass."""

    method = xs.variable(default="euler", static=True, description="'euler', 'ssprk3' or 'adaptive'")
    tolerance = xs.variable(default=TOLERANCE, static=True, description="Of the adaptive method")
    substeps = xs.variable(default=1, description="Steps per interval of the master clock")
    live = xs.any_object()
    evaluated = xs.group(_DONE)

    def initialize(self) -> None:
        self.live = Live(self.__xsimlab_model__, self.__xsimlab_state__)  # type: ignore[attr-defined]

    @xs.runtime(args=("step_start", "step_delta"))
    def run_step(self, start: Any, delta: Any) -> None:
        self.live.advance(start, delta, int(self.substeps))

    def finalize_step(self) -> None:
        self.live.close()


@xs.process(autodoc=False)
class LayeredSolver(Solver):
    layer = xs.index("layer")

    def initialize(self) -> None:
        super().initialize()
        self.layer = np.array(self.live.structure.layers)


@xs.process(autodoc=False)
class RoutingSolver(Solver):
    method = xs.variable(default="implicit", static=True, description="'implicit' or 'adaptive'")
    following = xs.variable("reach", static=True, description="Position of the next reach; -1 at an outlet")


@xs.process(autodoc=False)
class ColumnSolver(Solver):
    following = xs.variable("depth", static=True, description="Position of the next cell; -1 at the bottom")


_SOLVERS = {None: Solver, "layer": LayeredSolver, "reach": RoutingSolver, "depth": ColumnSolver}


def xsimlab_classes(check: Check, outputs: Mapping[str, Output]) -> dict[str, type]:
    structure, used = check.structure, check.used
    drivers: dict[str, Any] = {}
    for name, spec in structure.inputs.items():
        if spec.is_driver:
            drivers |= _input(
                structure, spec, spec.ref in used or bool(spec.needed_by.keys() & structure.plain), name
            )
    built = {FORCING: xs.process(type("Forcing", (), drivers), autodoc=False)}
    own: dict[str, type] = {}
    for key, reads in _reads(check, outputs).items():
        foreign = {name: xs.foreign(own[supplier], variable) for name, (supplier, variable) in reads.items()}
        own[key] = _process(check, outputs, key, foreign)
    built |= {key: structure.plain.get(key) or own[key] for key in structure.entries}
    return built | {SOLVER: _SOLVERS[structure.topology.dimension]}
