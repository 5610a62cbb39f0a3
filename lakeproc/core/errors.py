"""The errors and warnings that lakeproc raises on purpose."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class LakeprocError(Exception):
    """Base of every error that lakeproc raises on purpose.

    Examples
    --------
    >>> import lakeproc as lp
    >>> try:
    ...     lp.date("19 July")
    ... except lp.LakeprocError as error:
    ...     print(type(error).__name__)
    InputError
    """


class UnitError(LakeprocError, ValueError):
    """A unit is unknown, or does not fit where it is used.

    Examples
    --------
    >>> import lakeproc as lp
    >>> try:
    ...     lp.magnitude(lp.quantity(2, "m"), "day")
    ... except lp.UnitError:
    ...     print("A length is no time.")
    A length is no time.
    """


class ModelError(LakeprocError, ValueError):
    """A process is declared or wired in a way that cannot work.

    Examples
    --------
    >>> import lakeproc as lp
    >>> try:
    ...     lp.Model({"doc": lp.Pool.of("carbon")})
    ... except lp.ModelError as error:
    ...     print(error)
    A model needs one geometry, such as processes.MixedLake; this one has none.
    """


class InputError(LakeprocError, ValueError):
    """A parameter, driver, argument or file cannot be used.

    Examples
    --------
    >>> import lakeproc as lp
    >>> try:
    ...     lp.date("19 July")
    ... except lp.InputError as error:
    ...     print(error)
    lp.date takes a day such as '2021-07-19', with the year first, not '19 July'.
    """


class SolverError(LakeprocError, ArithmeticError):
    """A run or a steady state could not be computed.

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc.presets import hanson2014
    >>> without_losses = hanson2014.example().drop("mineralization", "burial", "outflow")
    >>> try:
    ...     without_losses.steady_state()
    ... except lp.SolverError:
    ...     print("The carbon piles up for ever.")
    The carbon piles up for ever.
    """


class LakeprocWarning(UserWarning):
    """The result stands, but may not be what was meant.

    Examples
    --------
    >>> import lakeproc as lp
    >>> import warnings
    >>> from lakeproc.presets import hanson2014
    >>> with warnings.catch_warnings(record=True, action="always", category=lp.LakeprocWarning) as caught:
    ...     sim = hanson2014.example().set(lake__mean_depth="14600 m")
    >>> print(str(caught[0].message).partition(".")[0])
    lake__mean_depth is 14600 m, which is far outside what is found in nature
    """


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
