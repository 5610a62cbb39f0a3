"""A digest of what a model computes, the same in every Python process."""

from __future__ import annotations

import contextlib
import dis
import hashlib
import re
import sys
from collections.abc import Iterable, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core import graph, laws
from lakeproc.core.structure import Ref, Structure, input_name
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup.values import Value

_OF_CLASSES = ("__name__", "role", "in_water", "layers", "is_network", "substance")
_OF_DECLARATIONS = ("unit", "default", "over", "name", "layer", "previous", "upstream", "per_layer")
_NO_PART_OF_RESULTS = ("bounds", "check", "law", "symbol")


class Digest:
    """Follows a value to all that it holds or reads. What is installed counts by name, except `own` packages."""

    def __init__(self, own: Iterable[str] = ()) -> None:
        self.own = {name.partition(".")[0] for name in own}
        self.known: dict[int, tuple[object, str]] = {}  # each value is kept, so that its id is not used again
        self.modules: dict[str, ModuleType] = {}
        self.names: set[str] = set()

    def __call__(self, value: object) -> str:
        if isinstance(value, str | bytes | int | float | np.generic | None):
            return repr(value)
        if id(value) not in self.known:
            self.known[id(value)] = value, "itself"
            text = repr([self(part) for part in self._parts(value)])
            self.known[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
        return self.known[id(value)][1]

    def with_modules(self, value: object) -> str:
        """Also counts each attribute of the user's modules that some of the code names."""
        digest, found = self(value), dict[tuple[str, str], str]()
        while new := {(k, n) for k, m in self.modules.items() for n in self.names & {*vars(m)}} - {*found}:
            found |= {(key, name): self(vars(self.modules[key])[name]) for key, name in sorted(new)}
        return self([digest, found])

    def _is_installed(self, module: str) -> bool:
        package, file = module.partition(".")[0], getattr(sys.modules.get(module), "__file__", None) or ""
        is_library = package in sys.stdlib_module_names or "site-packages" in file or "dist-packages" in file
        return package == "lakeproc" or (is_library and package not in self.own)

    def _parts(self, value: Any) -> Iterable[object]:
        if isinstance(value, np.ndarray):
            data = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
            return value.dtype.str, value.shape, data
        if isinstance(value, xr.Variable | xr.DataArray | xr.Dataset):
            return [value.to_dict(data="array")]
        if isinstance(value, set | frozenset):
            return sorted(map(self, value))
        if isinstance(value, Mapping | list | tuple):
            return type(value), *(value.items() if isinstance(value, Mapping) else value)
        if isinstance(value, ModuleType):
            self.modules |= {} if self._is_installed(value.__name__) else {value.__name__: value}
            return [value.__name__]
        if isinstance(value, CodeType):
            self.names |= {*value.co_names, *(each for each in value.co_consts if isinstance(each, str))}
            return value.co_code, value.co_names, value.co_varnames, value.co_consts
        if isinstance(value, FunctionType):
            if self._is_installed(home := value.__globals__.get("__name__", "")):
                return home, value.__qualname__, value.__closure__  # it may wrap a function of the user's
            outside = list(_read_by(value.__code__, value.__globals__))
            return (
                value.__code__,
                value.__defaults__,
                value.__kwdefaults__,
                value.__closure__,
                vars(value),
                outside,
            )
        if isinstance(value, type):
            if self._is_installed(value.__module__):
                return value.__module__, value.__qualname__
            return value.__bases__, *sorted(each for each in vars(value).items() if _is_written(*each))
        if self._is_installed(type(value).__module__):
            for inner in ("__wrapped__", "fget", "cell_contents"):  # of a decorator, a property, a closure
                with contextlib.suppress(Exception):
                    return [getattr(value, inner)]
        try:
            recipe = value.__reduce_ex__(4)  # how pickle would make the value again
        except Exception:
            return [re.sub(r"0x\w+", "", repr(value))]
        return [recipe] if isinstance(recipe, str) else [*recipe[:3], *(list(x or ()) for x in recipe[3:5])]


def _is_written(name: str, value: object) -> bool:
    """Whether a class has an attribute from its author. Python and attrs add others, which can vary."""
    is_method = isinstance(value, FunctionType) and name != "__hash__"
    return is_method or name == "__attrs_attrs__" or not name.startswith(("__", "_abc_"))


def _read_by(code: CodeType, scope: Mapping[str, object]) -> Iterable[object]:
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _read_by(step.argval, scope)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield scope.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            with contextlib.suppress(ImportError, ValueError):
                yield __import__(step.argval)


def _traced(structure: Structure, ref: Ref, box: int, values: Mapping[str, Value]) -> object:
    """A law's dimension and its graph, for tables of their true length."""

    def look_up(name: str) -> object:
        source = (ref[0], name)
        for _ in structure.sources:  # no chain of links is longer than this
            source = structure.sources.get(source, source)
        shape = values[input_name(source)].data.shape if input_name(source) in values else ()
        return laws.stand_in_value(structure, ref[0], name, graph.symbol, shape[-1] if shape else 2)

    law = laws.as_written(structure, ref, box, look_up)
    numbers = {node: i for i, node in enumerate(graph.ordered([law.value]))}
    steps = [(node.op, node.key, [numbers.get(arg, str(arg)) for arg in node.args]) for node in numbers]
    return law.dimension, repr(steps) if steps else float(law.value)


def digest_of_laws(model: RunnableModel, values: Mapping[str, Value] | None = None) -> str:
    """A traced law counts by its graph, which holds whatever it read from outside; any other by its code."""
    structure, untraced = model.structure, set(model.check.untraceable)
    parts: list[object] = [list(structure.entries), structure.sources, structure.substances, model.outputs]
    parts += [(name, each.unit, each.over) for name, each in structure.inputs.items()]
    for key, wired in structure.processes.items():
        parts.append(vars(wired) | {"cls": [getattr(wired.cls, name, None) for name in _OF_CLASSES]})
        for name, each in structure.declared[key].items():
            parts.append((name, vars(each) | dict.fromkeys(_NO_PART_OF_RESULTS)))
    for ref, box in model.check.traced:
        try:
            parts.append((ref, box, _traced(structure, ref, box, values or {})))
        except Exception:  # a law can treat a long table in a way that cannot be traced
            untraced.add(ref[0])
    classes: list[Any] = [
        getattr(each, "cls", each) for key, each in structure.entries.items() if key in untraced
    ]
    return Digest(cls.__module__ for cls in classes).with_modules([parts, classes])


def digests_by_key(model: RunnableModel, values: Mapping[str, Value]) -> dict[str, tuple[str, str | None]]:
    """For each process, a digest of its declarations and traced laws, and one of its code if it has other laws.

    The first is the same on any machine and in any version of Python. The second is not.
    """
    structure, untraced = model.structure, set(model.check.untraceable)
    parts: dict[str, list[object]] = {key: [] for key in structure.entries}
    for key, wired in structure.processes.items():
        parts[key] += [getattr(wired.cls, name, None) for name in _OF_CLASSES if name != "__name__"]
        for name, each in sorted(structure.declared[key].items()):
            parts[key].append((name, [getattr(each, field, None) for field in _OF_DECLARATIONS]))
    for ref, box in sorted(model.check.traced):
        try:
            parts[ref[0]].append((ref[1], box, _traced(structure, ref, box, values)))
        except Exception:  # as in `digest_of_laws`
            untraced.add(ref[0])
    digests = {}
    for key, entry in structure.entries.items():
        # The last digits of a converted constant can depend on the machine.
        text = re.sub(r"\d+\.\d+(e[-+]\d+)?", lambda number: f"{float(number[0]):.12g}", repr(parts[key]))
        cls: Any = getattr(entry, "cls", entry)
        code = Digest([cls.__module__]).with_modules(cls) if key in untraced else None
        digests[key] = hashlib.sha256(text.encode()).hexdigest(), code
    return digests
