"""The errors and warnings that lakeproc raises on purpose."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class LakeprocError(Exception):
    """Base of every error that lakeproc raises on purpose."""


class UnitError(LakeprocError, ValueError):
    """A unit is unknown, or does not fit where it is used."""


class ModelError(LakeprocError, ValueError):
    """A process is declared or wired in a way that cannot work."""


class InputError(LakeprocError, ValueError):
    """A parameter, driver, argument or file cannot be used."""


class SolverError(LakeprocError, ArithmeticError):
    """A run or a steady state could not be computed."""


class LakeprocWarning(UserWarning):
    """The result stands, but may not be what was meant."""


def nearest(name: object, valid: Iterable[object]) -> str:
    """A sentence that points from a wrong name to the nearest valid one."""
    names = {str(each).lower(): str(each) for each in valid}
    if close := difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.6):
        return f"Did you mean {names[close[0]]!r}?"
    listed = ", ".join(list(names.values())[:20]) + (", ..." if len(names) > 20 else "")
    return f"Choose from: {listed}." if names else "There is none to choose from."


def warn(message: str) -> None:
    """Issue a `LakeprocWarning` that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "lakeproc":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LakeprocWarning, stacklevel=level)
