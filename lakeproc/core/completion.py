"""Lets IPython and Jupyter complete names that only a live object knows, such as a model's parameters."""

from __future__ import annotations

import functools
import inspect
import keyword
from collections.abc import Callable, Iterable
from types import MethodType
from typing import Any, TypeVar

Method = TypeVar("Method")
Value = TypeVar("Value")


class _Unchanged:
    """Stands in a signature for the default of a keyword that may be left out."""

    def __repr__(self) -> str:
        return "..."


@functools.lru_cache(maxsize=64)
def _signature(function: Callable[..., Any], names: tuple[str, ...]) -> inspect.Signature:
    written = inspect.signature(function)
    *fixed, rest = written.parameters.values()
    named = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_Unchanged())
        for name in names
        if name.isidentifier() and not (keyword.iskeyword(name) or name in written.parameters)
    ]
    return written.replace(parameters=[*fixed, *named, rest])


class _WithKeywords:
    """A method whose signature, once it is bound, also lists the names that its `**` argument takes."""

    def __init__(self, method: Any, names_of: Callable[[Any], Iterable[str]]) -> None:
        self.method, self.names_of = method, names_of
        self.__func__ = getattr(method, "__func__", method)
        functools.update_wrapper(self, self.__func__)  # type: ignore[arg-type]

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        bound = self.method.__get__(instance, owner)
        if not isinstance(bound, MethodType):
            return bound

        @functools.wraps(self.__func__)
        def method(*args: Any, **values: Any) -> Any:
            return self.__func__(*args, **values)

        vars(method)["__signature__"] = _signature(self.__func__, tuple(self.names_of(bound.__self__)))
        return MethodType(method, bound.__self__)


def completing(names_of: Callable[[Any], Iterable[str]]) -> Callable[[Method], Method]:
    """Decorate a method or class method that takes `**` keywords, which `names_of(self)` lists."""

    def decorate(method: Any) -> Any:
        return _WithKeywords(method, names_of)

    return decorate


class readable(functools.cached_property[Value]):
    """A read-only property that IPython may read to complete its keys. Nothing is cached.

    IPython never reads a `property` for that, in case it has side effects. Use this only where there are none.
    """

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else self.func(instance)

    def __set__(self, instance: Any, value: Value) -> None:
        raise AttributeError(f"{self.attrname!r} cannot be assigned.")
