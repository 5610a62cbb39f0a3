"""Finds everything that users call: the exported names, what those return, and the methods of both."""

import functools
import inspect
import re
import sys

import lakeproc as lp
from lakeproc.presets.column import falling_creek

# Sphinx leaves a member out of the API reference if its docstring holds this.
INTERNAL = ":meta private:"


def is_ours(value):
    return getattr(value, "__module__", "").partition(".")[0] == "lakeproc"


def exported():
    """The functions and classes in each public module's `__all__`."""
    presets = [getattr(lp.presets, name) for name in lp.presets.__all__]
    modules = [lp, lp.plot, lp.datasets, lp.processes, *presets, falling_creek]
    values = [getattr(module, name) for module in modules for name in module.__all__]
    return [value for value in values if inspect.isclass(value) or inspect.isroutine(value)]


def members(cls):
    """The methods and properties that a class has from lakeproc, and does not keep to itself."""
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        member = getattr(member, "method", member)  # the one whose keywords complete with Tab
        if issubclass(cls, lp.Process) and not isinstance(member, classmethod):
            continue  # Users never hold an instance of a process. Only the engine calls its rate laws.
        if isinstance(member, property | functools.cached_property):
            function = member.fget if isinstance(member, property) else member.func
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            member = function = getattr(member, "__func__", member)
        else:
            continue
        if not name.startswith("_") and is_ours(function) and INTERNAL not in (function.__doc__ or ""):
            yield member


def returned(function):
    """Our classes that a function is annotated to return. Some are imported only for the type checker."""
    annotation = function.__annotations__.get("return", "")
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    homes = [sys.modules[function.__module__]]
    homes += [module for name, module in sys.modules.items() if name.startswith("lakeproc.")]
    for name in re.findall(r"(?<![\w.])(?:lakeproc[\w.]*\.)?(\w+)", text):
        value = next((vars(home)[name] for home in homes if name in vars(home)), None)
        if inspect.isclass(value) and is_ours(value):
            yield value


def public(roots):
    """All that can be reached from these functions and classes, by the name under which it is defined."""
    found, waiting = {}, list(roots)
    while waiting:
        value = waiting.pop()
        defined = getattr(value, "fget", None) or getattr(value, "func", value)
        name = f"{defined.__module__}.{defined.__qualname__}"
        if name not in found:
            found[name] = value
            waiting += members(value) if inspect.isclass(value) else returned(defined)
    return dict(sorted(found.items()))
