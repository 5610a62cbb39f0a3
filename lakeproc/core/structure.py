"""A model's structure: where each declared quantity comes from, and what the user must supply."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import xsimlab as xs

from lakeproc.core import matter, placement, units
from lakeproc.core.errors import ModelError, UnitError, nearest
from lakeproc.core.geometry import Storage
from lakeproc.core.matter import Matter
from lakeproc.core.process import Coupling, Wired, declarations
from lakeproc.core.shared import SHARED
from lakeproc.core.substances import grams_of
from lakeproc.core.variables import Declaration, Diagnostic, Need, Parameter, TableCheck
from lakeproc.core.water import OUTLET, SIGNS, Water
from lakeproc.core.wiring import Wiring

FORCING = "forcing"
Ref = tuple[str, str]  # a model key, or FORCING, and a name in it
OWN_VALUE = {"pool": "concentration", "flux": "flux", "event": "flux", "total": "total"}


@dataclass(frozen=True)
class Input:
    """A parameter, or a driver: something that a process needs and none supplies."""

    ref: Ref
    unit: str
    bounds: tuple[float, float]
    description: str = ""
    substance: str | None = None
    default: float | None = None
    over: tuple[str, str] | None = None
    check: TableCheck | None = None
    may_be_missing: bool = False
    is_optional: bool = False  # no process needs it, but the balance of water counts it if it is given
    needed_by: Mapping[str, str] = field(default_factory=dict)  # key -> the unit it declares

    @property
    def is_driver(self) -> bool:
        return self.ref[0] == FORCING


def input_name(ref: Ref) -> str:
    return ref[1] if ref[0] == FORCING else "__".join(ref)


class Structure(Wiring):
    def __init__(self, entries: Mapping[str, Wired | type]) -> None:
        super().__init__(entries)
        self.declared: dict[str, dict[str, Declaration]] = {}
        self.inputs: dict[str, Input] = {}
        self.sources: dict[Ref, Ref] = {}
        self._matter: dict[Ref, Matter] = {}
        self._links: dict[Ref, str] = {}
        self._suppliers: dict[str, list[Ref]] = {}
        # What plain xarray-simlab processes share, by global name
        self.external: dict[str, tuple[Ref, str | None]] = {
            variable.metadata["global_name"]: ((key, name), variable.metadata["attrs"].get("units"))
            for key, cls in self.plain.items()
            for name, variable in xs.filter_variables(cls, var_type="variable").items()
            if variable.metadata["global_name"]
        }
        for key in self.processes:
            self._declare(key)
        for ref, link in self._links.items():
            self.sources[ref] = self._resolve(ref, link)
        self._drive_plain_processes()
        self.stores_water = issubclass(self.processes[self.geometry].cls, Storage)
        self.water = self._water()
        self.streams = placement.streams(self) if self.is_column else {}
        if self.is_column:
            placement.check(self)
        for stream in self.streams.values():
            self.declared[self.geometry][stream.depth] = depth = placement.DEPTH
            ref = (self.geometry, stream.depth)
            self.inputs[input_name(ref)] = Input(
                ref, depth.unit, depth.bounds, depth.description, None, depth.default
            )
        # The date tells an event on a day of the year which years are leap years.
        if "day_of_year" in self.inputs and "event" in self.roles.values():
            self.inputs.setdefault(
                "calendar_date", Input((FORCING, "calendar_date"), "1", (-math.inf, math.inf))
            )
        # These describe the layers, so they are fixed for a row before anything moves.
        self.held = {self.geometry, self.mixing} | {
            source[0]
            for (key, _), source in self.sources.items()
            if key == self.geometry and self.roles.get(source[0]) == "diagnostic"
        }
        if self.stores_water:  # but a reservoir's size changes within the row
            self.held = set()

    def own_value(self, key: str) -> str | None:
        """The name of what a model key stands for."""
        diagnostics = (name for name, each in self.declared[key].items() if isinstance(each, Diagnostic))
        return OWN_VALUE.get(self.roles[key]) or next(diagnostics, None)

    def unit_of(self, ref: Ref) -> str:
        """The unit in which a quantity is supplied and reported."""
        key, name = ref
        if key == FORCING:
            return self.inputs[name].unit
        if name in self.declared[key]:
            return self.declared[key][name].unit
        part = self.parts(key)[0]
        if self.roles[part] != "pool":
            return "g m-2 d-1"
        return "g m-3" if self.in_water(part) else "g m-2"

    def matter_of(self, key: str, name: str) -> Matter:
        """What a law takes a name to be made of: what its unit says, or else what supplies it."""
        if (key, name) not in self._matter:
            self._matter[key, name] = self._find_matter(key, name)
        return self._matter[key, name]

    def _find_matter(self, key: str, name: str) -> Matter:
        if name in ("source", "target"):
            return matter.of_unit(grams_of(self.substances[getattr(self.processes[key], name)]))
        declared, source = self.declared[key][name], self.sources.get((key, name))
        shared = SHARED.get(declared.name if isinstance(declared, Need) else name)
        substance = None
        if source and source[0] == FORCING:
            substance = units.substance_in(SHARED[source[1]].unit) if source[1] in SHARED else None
        elif source and source[0] in self.processes:
            substance = units.substance_in(self.unit_of(source))
            if source[1] in OWN_VALUE.values() and (held := self.substances.get(self.parts(source[0])[0])):
                substance = units.substance_in(grams_of(held))
        made = matter.of_unit(declared.unit, substance)
        if made == matter.NONE and not shared and units.parse(declared.unit).dimension == units.DIMENSIONLESS:
            # A plain number of the user's may be a conversion. Its default is the only hint of its size.
            default = getattr(declared, "default", None)
            return Matter(numbers=(abs(default) * units.parse(declared.unit).scale if default else math.nan,))
        return made

    def _declare(self, key: str) -> None:
        wired = self.processes[key]
        declared, links = dict(declarations(wired.cls)), dict(wired.links)
        for coupling in wired.couplings:
            is_link = isinstance(coupling.ratio, str) and coupling.ratio.isidentifier()
            declared[coupling.parameter] = self._ratio(key, coupling, is_link)
            if is_link:
                links[coupling.parameter] = coupling.ratio
        self.declared[key] = declared
        for name, each in declared.items():
            ref = (key, name)
            if isinstance(each, Need) or name in links:
                self._links[ref] = links.get(name) or each.name  # type: ignore[union-attr]
                continue
            if isinstance(each, Parameter):
                self.inputs[input_name(ref)] = Input(
                    ref,
                    each.unit,
                    each.bounds,
                    each.description,
                    self.substances.get(key),
                    each.default,
                    each.over,
                    each.check,
                )
            if isinstance(each, Diagnostic) or key == self.geometry:
                self._suppliers.setdefault(name, []).append(ref)

    def _ratio(self, key: str, coupling: Coupling, is_link: bool) -> Parameter:
        unit = f"{grams_of(self.substances[coupling.pool])}/{grams_of(self.substances[key])}"
        description = f"Mass of {coupling.pool} per mass moved"
        if is_link:
            return Parameter(unit, None, (0.0, math.inf), description, r"\gamma")
        try:
            number, given = units.split(coupling.ratio)
            ratio = float(units.convert(number, given or unit, unit))
        except (UnitError, TypeError) as error:
            raise UnitError(
                f"{self.label(key)}: the ratio for {coupling.pool!r} is unusable. {error}"
            ) from None
        if not 0 <= ratio < math.inf:
            raise ModelError(
                f"{self.label(key)}: a ratio cannot be {ratio}. Choose .consuming or .producing for its sign."
            )
        return Parameter(unit, ratio, (0.0, math.inf), description, r"\gamma")

    def _resolve(self, ref: Ref, link: str) -> Ref:
        key, name = ref
        declared = self.declared[key][name]
        source = self._find(ref, link)
        if source is None:
            return self._drive(ref, link)
        if source[0] in self.plain:
            unit = self.external[link][1] or declared.unit
        else:
            unit = self.unit_of(source)
            if source[1] in OWN_VALUE.values() and (
                substance := self.substances.get(self.parts(source[0])[0])
            ):
                unit = unit.replace("g", grams_of(substance), 1)
        try:
            self._check_fit(unit, ref)
        except UnitError as error:
            raise UnitError(f"{self.label(key)} reads {name} from {source[0]!r}: {error}") from None
        return source

    def _check_fit(self, unit: str, ref: Ref) -> None:
        """Refuse a link whose ends differ in dimension, or by a molar mass.

        A link passes on base units as they are, so a gram or a mole must mean the same at both.
        """
        declared = self.declared[ref[0]][ref[1]]
        substance = self.substances.get(ref[0]) if isinstance(declared, Parameter) else None
        one = units.convert(1.0, unit, declared.unit, substance)
        given, wanted = units.parse(unit), units.parse(declared.unit)
        if given.dimension != wanted.dimension or not (
            given.is_temperature or math.isclose(one * wanted.scale, given.scale)
        ):
            raise UnitError(
                f"{unit!r} and {declared.unit!r} differ by a molar mass. "
                "Name the substance of each mole, as in 'mmol C/m3' or 'mol O2/mol C'."
            )

    def _find(self, ref: Ref, link: str) -> Ref | None:
        """What supplies a name. A bare name means a diagnostic first, then a model key."""
        owner, _, name = link.partition("__")
        if name:
            if name not in self.declared.get(owner, {}):
                valid = [f"{key}__{each}" for key, declared in self.declared.items() for each in declared]
                raise ModelError(
                    f"{self.label(ref[0])} reads {link!r}, which the model lacks. {nearest(link, valid)}"
                )
            return owner, name
        rewired = ref[1] in self.processes[ref[0]].links or not isinstance(
            self.declared[ref[0]][ref[1]], Need
        )
        by_key = link in self.processes and link != ref[0] and self.own_value(link)
        if by_key and rewired:
            return link, by_key
        suppliers = self._suppliers.get(link, []) + (
            [self.external[link][0]] if link in self.external else []
        )
        if len(suppliers) > 1:
            keys = [key for key, _ in suppliers]
            raise ModelError(
                f"{self.label(ref[0])} needs {link!r}, which {' and '.join(map(repr, keys))} each supply. "
                f"Drop one, or choose with .using({ref[1]}='{keys[0]}__{link}')."
            )
        if suppliers:
            return suppliers[0]
        # A flux called "precipitation" is not what a need for precipitation means.
        return (link, by_key) if by_key and not (link in SHARED and link in self.transfers) else None

    def _drive(self, ref: Ref, name: str) -> Ref:
        """Record that forcing or a constant has to supply a name."""
        key = ref[0]
        declared: Any = self.declared[key][ref[1]]
        driver = self.inputs.get(name) or self._new_driver(name, declared, key)
        try:
            self._check_fit(SHARED[name].unit if name in SHARED else driver.unit, ref)
        except UnitError as error:
            raise UnitError(
                f"{self.label(key)} needs {name!r} in a unit that does not fit it: {error}"
            ) from None
        low, high = driver.bounds
        if isinstance(declared, Parameter):
            own = [float(units.convert(bound, declared.unit, driver.unit)) for bound in declared.bounds]
            low, high = max(low, own[0]), min(high, own[1])
        # A default stands only while every reader agrees on it.
        default = declared.default if isinstance(declared, Need) else None
        if driver.needed_by and (default != driver.default or declared.unit != driver.unit):
            default = None
        self.inputs[name] = replace(
            driver, bounds=(low, high), default=default, needed_by={**driver.needed_by, key: declared.unit}
        )
        return FORCING, name

    def _new_driver(self, name: str, declared: Parameter | Need, key: str) -> Input:
        driver = Input((FORCING, name), declared.unit, (-math.inf, math.inf), declared.description)
        if name not in SHARED:
            if isinstance(declared, Parameter):
                return replace(
                    driver, substance=self.substances.get(key), over=declared.over, check=declared.check
                )
            return driver
        shared = SHARED[name]
        driver = replace(driver, description=shared.meaning, may_be_missing=shared.may_be_missing)
        try:
            low, high = (float(units.convert(bound, shared.unit, declared.unit)) for bound in shared.bounds)
        except UnitError:
            return driver  # reported by the caller, with the process
        return replace(driver, bounds=(low, high), substance=units.substance_in(shared.unit))

    def _drive_plain_processes(self) -> None:
        for key, cls in self.plain.items():
            for variable in xs.filter_variables(cls, var_type="global", intent="in").values():
                name = variable.metadata["global_name"]
                if name in SHARED and not any(
                    name in known for known in (self._suppliers, self.external, self.inputs, self.processes)
                ):
                    driver = self._new_driver(name, Need(name, SHARED[name].unit), key)
                    self.inputs[name] = replace(driver, needed_by={key: driver.unit})

    def _water(self) -> Water | None:
        """The flows of a reservoir, or of a lake whose outflow is a driver. A network keeps its own."""
        if self.stores_water and self.topology.dimension:
            raise ModelError(f"{self.label(self.geometry)} stores water, so it must be one mixed lake.")
        if not (self.stores_water or OUTLET in self.inputs) or self.is_network:
            return None
        outlet, flows = self._shared(OUTLET), dict[Ref, str]()
        for name in SIGNS:
            # Fluxes may have been wired to flows of other names, such as those of two streams.
            read = [
                source
                for (key, own), source in self.sources.items()
                if key in self.transfers and getattr(self.declared[key][own], "name", None) == name
            ]
            for source in read or [self._shared(name)]:
                if not (name == OUTLET and (source == outlet or source in flows)):
                    flows.setdefault(source, name)
        self._shared("time_step")
        return Water(outlet, flows)

    def _shared(self, name: str) -> Ref:
        """What supplies a shared name. If nothing does and nothing needs it, it becomes an optional driver."""
        if supplier := self._suppliers.get(name):
            return supplier[0]
        if name in self.external:
            return self.external[name][0]
        if self.roles.get(name) == "diagnostic" and (own := self.own_value(name)):
            return name, own
        if name not in self.inputs:
            driver = self._new_driver(name, Need(name, SHARED[name].unit), self.geometry)
            self.inputs[name] = replace(driver, is_optional=True)
        return FORCING, name

    def supplier_of(self, name: str) -> Ref | None:
        """The one process that supplies a shared name, if there is one."""
        suppliers = self._suppliers.get(name, [])
        return suppliers[0] if len(suppliers) == 1 else None

    def plain_dimensions(self, key: str, name: str) -> list[str]:
        """The dimensions that a variable of a plain process may have."""
        return [dim for dims in xs.filter_variables(self.plain[key])[name].metadata["dims"] for dim in dims]
