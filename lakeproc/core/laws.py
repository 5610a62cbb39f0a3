"""Calls a process's rate laws, and checks each one on its own when the model is built."""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from lakeproc.core import graph, matter, units
from lakeproc.core.errors import LakeprocError, ModelError, UnitError, nearest, warn
from lakeproc.core.graph import Untraceable
from lakeproc.core.measure import Measure, as_measure, expressed_as
from lakeproc.core.process import declarations
from lakeproc.core.structure import Ref, Structure
from lakeproc.core.substances import grams_of
from lakeproc.core.table import Table
from lakeproc.core.variables import Diagnostic, Need, Parameter

# What a law may return: the powers of metres that the geometry then applies.
_PER = {0: "absolute", -2: "area", -3: "volume"}
_COLDEST = 150.0  # K; no lake is colder, and no two of its temperatures differ by as much
_MATH_DOMAIN = ("math domain error", "expected a positive input", "expected a nonnegative input")


@functools.cache
def _stand_in(cls: type) -> type:
    """A subclass whose declared names are looked up when a law reads them."""

    def reader(name: str) -> property:
        return property(lambda self: self._look_up(name))

    names = [*declarations(cls), "source", "target"]
    return type(cls.__name__, (cls,), {name: reader(name) for name in names})


def call(structure: Structure, ref: Ref, box: int, look_up: Callable[[str], Any]) -> Measure:
    """Run one law (a diagnostic's, or "flux") in one box."""
    key, name = ref
    try:
        return _call(structure, ref, box, look_up)
    except (LakeprocError, Warning):
        raise
    except Exception as error:
        # `math` raises where NumPy gives NaN. As NaN, it is reported with its date.
        if not (isinstance(error, ArithmeticError) or str(error).startswith(_MATH_DOMAIN)):
            raise ModelError(f"In {structure.label(key)}: the law fails with {error!r}.") from error
    if isinstance(declared := structure.declared[key].get(name), Diagnostic):
        return Measure.of(np.float64("nan"), declared.unit, name)
    return Measure.of(np.float64("nan"), "g" if structure.roles[key] == "event" else "g/day", name)


def as_written(structure: Structure, ref: Ref, box: int, look_up: Callable[[str], Any]) -> Measure:
    """What a law returns, whose label spells out how it got there."""
    key, name = ref
    process: Any = object.__new__(_stand_in(structure.processes[key].cls))

    def with_substance(read: str) -> Any:
        value = look_up(read)
        return value.made_of(structure.matter_of(key, read)) if isinstance(value, Measure) else value

    process._look_up = with_substance
    if key == structure.geometry and structure.layers:
        process.layer = structure.layers[box]
    with np.errstate(all="ignore"):
        if isinstance(declared := structure.declared[key].get(name), Diagnostic):
            wanted = matter.of_unit(declared.unit)
            return expressed_as(_returned(declared.law(process)), wanted, f"the diagnostic {name!r} holds")
        value = _returned(process.amount() if structure.roles[key] == "event" else process.flux())
        return expressed_as(value, matter.of_unit(grams_of(structure.substances[key])), "it moves")


def _call(structure: Structure, ref: Ref, box: int, look_up: Callable[[str], Any]) -> Measure:
    key, name = ref
    try:
        value, declared = as_written(structure, ref, box, look_up), structure.declared[key].get(name)
        return _fitted(value, name, declared.unit) if isinstance(declared, Diagnostic) else value
    except (UnitError, ModelError) as error:
        if getattr(error, "located", False):
            raise
        located: Any = type(error)(f"In {structure.label(key)}: {error}")
        located.located = True
        raise located.with_traceback(error.__traceback__) from None


def _returned(value: Any) -> Measure:
    if isinstance(value, tuple | list | None) or (isinstance(value, np.ndarray) and value.ndim > 0):
        raise ModelError(f"the law gives {value!r}. End it with `return` and a single value.")
    return as_measure(value)


def _fitted(measure: Measure, name: str, unit: str) -> Measure:
    try:
        measure.to(unit)
    except UnitError as error:
        raise UnitError(f"the diagnostic {name!r} is declared in {unit!r}, but {error}") from None
    parsed, value = units.parse(unit), measure.value
    if parsed.offset and not measure.thermometer:
        if measure.has_kelvins:  # `t - x` is a difference if x is 277 K, and a temperature if x is 2 K
            value = graph.where(np.less(value, _COLDEST), value + parsed.offset, value)
        elif measure.is_zero:
            value = value + parsed.offset
        else:  # a difference stays one, and so is reported without the scale's zero
            return Measure(value, parsed.dimension, name).made_of(measure.matter)
    fitted = Measure(value, parsed.dimension, name, Measure.of(0.0, unit, name).thermometer)
    return fitted.made_of(measure.matter)


def basis(structure: Structure, key: str, rate: Measure) -> str:
    """Whether a flux or event is "absolute", per "area" or per "volume"."""
    is_flux = structure.roles[key] == "flux"
    for power, name in _PER.items():
        if rate.dimension == units.parse(f"g m^{power} d^{-is_flux}").dimension:
            return name
    if graph.is_number(rate.label, 0):
        return "volume"
    wanted = "a mass per time (g/day), per area and time (g/m2/day) or per volume and time (g/m3/day)"
    if not is_flux:
        wanted = "a mass (g), a mass per area (g/m2) or a concentration (g/m3)"
    declared = structure.declared[key]
    terms = [f"{name} [{each.unit}]" for name, each in declared.items()]
    wired = structure.processes[key]
    for name, end in (("source", wired.source), ("target", wired.target)):
        if isinstance(end, str):
            terms.append(f"{name} [{structure.unit_of((end, ''))}]")
    raise UnitError(
        f"In {structure.label(key)}: the law returns {rate!r}, but must return {wanted}. "
        f"Check the units of its terms: {', '.join(terms)}."
    )


def stand_in_value(
    structure: Structure, key: str, name: str, make: Callable[[Any], Any], rows: int = 2
) -> Any:
    """What a law reads under a name when it runs on its own: a value from `make`, in the declared unit."""
    if name in ("source", "target"):
        end = getattr(structure.processes[key], name)
        if not isinstance(end, str):
            raise ModelError(f"the law reads self.{name}, but that end is {end}, which has no concentration.")
        return Measure.of(make(name), structure.unit_of((end, "")), name)
    declared = structure.declared[key][name]
    if isinstance(declared, Parameter) and declared.over:
        points, values = [make((name, i)) + i for i in range(rows)], [make((i, name)) for i in range(rows)]
        return Table(name, points, declared.over[1], values, declared.unit)
    return Measure.of(make(name), declared.unit, name)


def _contents(cls: type) -> list[Any]:
    """The methods of a class and its bases."""
    return [
        each for base in cls.__mro__[:-1] for each in vars(base).values() if isinstance(each, FunctionType)
    ]


class Check:
    """Runs every law on symbols of the declared units.

    Raises for a unit error or a circular definition, and records what each law reads and which laws
    cannot be traced.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.reads: dict[Ref, set[str]] = {}
        self.traced: dict[tuple[Ref, int], Any] = {}  # each law's graph, over symbols named as it reads them
        self.bases: dict[
            str, str
        ] = {}  # whether each flux or event is "absolute", per "area" or per "volume"
        self.untraceable = dict.fromkeys(structure.plain, "it is a plain xarray-simlab process")
        self._doubts: dict[str, dict[str, None]] = {}
        for key in structure.declared:
            for ref, box in self._laws(key):
                self.reads.setdefault(ref, set())
                self._check(ref, box)
        self.used = self._used()
        # Whether the outflow can be worked out from the other flows, which it cannot if they depend on it
        self.outflow_can_follow = structure.water is not None and not any(
            structure.water.outlet in self.behind(ref, carried=False) for ref in self._water_terms()
        )
        if structure.stores_water:
            self._check_storage()
        self._classes = {key: _contents(wired.cls) for key, wired in structure.processes.items()}
        for key, doubts in self._doubts.items():
            warn(
                f"In {structure.label(key)}: {'; '.join(doubts)}. A gram of one is taken for a gram of the other. "
                "Multiply by a ratio whose unit names both substances, such as lp.quantity(1, 'mol C/mol O2')."
            )

    def _laws(self, key: str) -> list[tuple[Ref, int]]:
        structure = self.structure
        names = [name for name, each in structure.declared[key].items() if isinstance(each, Diagnostic)]
        boxes = structure.boxes if key == structure.geometry else [0]
        return [
            ((key, name), box) for name in names + ["flux"] * (key in structure.transfers) for box in boxes
        ]

    def is_outdated(self) -> bool:
        """Whether a law now computes something else, as when a notebook has changed a global that it reads.

        Only tracing it again can tell. The library's own laws read nothing that a user changes, so for those
        it is enough to see that their classes are as they were.
        """
        for key, wired in self.structure.processes.items():
            if self._classes[key] != _contents(wired.cls):
                return True
            if all(base.__module__.startswith("lakeproc.") for base in wired.cls.__mro__[:-1]):
                continue
            for ref, box in filter(self.traced.__contains__, self._laws(key)):
                try:
                    now = self._run(ref, box, graph.symbol).value
                except Exception:  # a new check will say what is wrong with it
                    return True
                if now is not (then := self.traced[ref, box]) and (
                    isinstance(now, graph.Node) or repr(now) != repr(then)
                ):
                    return True
        return False

    def _check(self, ref: Ref, box: int) -> None:
        key = ref[0]
        if ref[1] == "flux":
            self.bases[key] = "volume"  # unless the law can be run
        try:
            self.traced[ref, box] = self._run(ref, box, graph.symbol).value
        except LakeprocError:
            raise
        except (AttributeError, NameError) as error:
            self._retry(ref, box, error, certain=True)
        except Exception as error:
            self._retry(ref, box, error, certain=False)
        if key in self.untraceable:  # a branch not taken here may read anything
            self.reads[ref] |= {
                n for n, each in self.structure.declared[key].items() if not isinstance(each, Diagnostic)
            }

    def _retry(self, ref: Ref, box: int, error: Exception, certain: bool) -> None:
        """Check a law's units on numbers, after it has failed on symbols."""
        key = ref[0]
        try:
            self._run(ref, box, lambda name: np.float64(1.0))
        except LakeprocError:
            raise
        except Exception as again:
            if certain or not isinstance(again, ArithmeticError | ValueError):
                name = getattr(again, "name", None) if isinstance(again, AttributeError) else None
                hint = nearest(name, [*self.structure.declared[key], "source", "target"]) if name else ""
                hint = "Write `**` for a power." if "for ^:" in str(again) else hint
                raise ModelError(
                    f"In {self.structure.label(key)}: the law fails with {again!r}. {hint}"
                ) from again
        cause = error if isinstance(error, Untraceable) else error.__cause__ or error
        reason = str(cause) if isinstance(cause, Untraceable) else f"tracing it raised {error!r}"
        self.untraceable.setdefault(key, reason)

    def _run(self, ref: Ref, box: int, make: Callable[[Any], Any]) -> Measure:
        def look_up(name: str) -> Any:
            self.reads[ref].add(name)
            return stand_in_value(self.structure, ref[0], name, make)

        value = _call(self.structure, ref, box, look_up)
        if value.matter.doubts:
            self._doubts.setdefault(ref[0], {}).update(dict.fromkeys(value.matter.doubts))
        if ref[1] == "flux":
            self.bases[ref[0]] = basis(self.structure, ref[0], value)
        return value

    def _next(self, ref: Ref) -> list[Ref]:
        """The quantities of the same row that must be known before this one."""
        structure, (key, name) = self.structure, ref
        if ref in structure.sources:
            declared = structure.declared[key][name]
            return [] if isinstance(declared, Need) and declared.is_carried else [structure.sources[ref]]
        if name == "total" and key in structure.processes:
            return [(part, str(structure.own_value(part))) for part in structure.parts(key)]
        return [(key, read) for read in sorted(self.reads.get(ref, ()))]

    def behind(self, ref: Ref, carried: bool) -> set[Ref]:
        """All that a quantity depends on; with `carried`, also through earlier rows and other reaches."""
        found, waiting = set[Ref](), [ref]
        while waiting:
            if (each := waiting.pop()) not in found:
                found.add(each)
                is_link = carried and each in self.structure.sources
                waiting += [self.structure.sources[each]] if is_link else self._next(each)
        return found

    def _water_terms(self) -> list[Ref]:
        structure = self.structure
        sizes = [(structure.geometry, name) for name in ("area", "volume")]
        return [*structure.water.flows, *sizes] if structure.water else []

    def behind_water(self, carried: bool) -> set[Ref]:
        """All that the lake's size and flows depend on."""
        refs = self._water_terms() + ([self.structure.water.outlet] if self.structure.water else [])
        return {each for ref in refs for each in self.behind(ref, carried)}

    def _check_storage(self) -> None:
        structure = self.structure
        assert structure.water is not None
        outlet = structure.water.outlet
        if any(outlet in self.behind(ref, carried=False) for ref in structure.water.flows):
            raise ModelError(
                f"The outflow of {structure.label(structure.geometry)} includes its spill, which follows from the "
                "other flows, so those cannot depend on outflow_discharge. Give them on their own."
            )

    def _used(self) -> set[Ref]:
        """Every quantity that a result depends on."""
        structure, done = self.structure, set[Ref]()

        def visit(ref: Ref, path: tuple[Ref, ...]) -> None:
            if ref in path:
                circle = " -> ".join(".".join(each) for each in (*path[path.index(ref) :], ref))
                raise ModelError(
                    f"These depend on each other in a circle: {circle}. Read one with previous=True."
                )
            if ref not in done:
                for each in self._next(ref):
                    visit(each, (*path, ref))
                done.add(ref)

        roots = [ref for ref in self.reads if ref[0] != structure.geometry]
        roots += [(structure.geometry, name) for name in structure.topology.required]
        roots += [(structure.geometry, "capacity")] * structure.stores_water
        roots += [(structure.geometry, each.depth) for each in structure.streams.values()]
        roots += [(pool, "initial") for pool in structure.pools]
        roots += [
            (key, each.parameter) for key, wired in structure.processes.items() for each in wired.couplings
        ]
        for ref in roots:
            visit(ref, ())
        while remembered := {structure.sources[ref] for ref in done if ref in structure.sources} - done:
            for ref in remembered:
                visit(ref, ())
        return done
