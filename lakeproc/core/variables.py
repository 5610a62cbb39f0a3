"""What a process declares: its parameters, the quantities it needs, and the diagnostics it offers."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xsimlab as xs

from lakeproc.core import units
from lakeproc.core.errors import ModelError, nearest

LAYERS = ("epilimnion", "hypolimnion")
METADATA_KEY = "lakeproc"
TableCheck = Callable[[Any, Any], str | None]


@dataclass(frozen=True)
class Parameter:
    unit: str
    default: float | None
    bounds: tuple[float, float]
    description: str = ""
    symbol: str | None = None
    over: tuple[str, str] | None = None
    check: TableCheck | None = None


@dataclass(frozen=True)
class Need:
    name: str
    unit: str
    description: str = ""
    symbol: str | None = None
    layer: str | None = None
    previous: bool = False
    default: float | None = None
    upstream: bool = False
    above: str | None = None

    @property
    def is_carried(self) -> bool:
        """Whether the value comes from an earlier row or other reaches, and so cannot close a circle."""
        return self.previous or self.upstream


@dataclass(frozen=True)
class Diagnostic:
    unit: str
    law: Callable[[Any], Any]
    description: str = ""
    symbol: str | None = None
    per_layer: bool = True

    def __get__(self, process: Any, owner: type) -> Any:
        # Reached only through super(): a running process has a property under each declared name.
        return self if process is None else self.law(process)


Declaration = Parameter | Need | Diagnostic


def _as_xsimlab(declaration: Parameter | Need) -> Any:
    variable = xs.variable(description=declaration.description, attrs={"units": declaration.unit})
    variable.metadata[METADATA_KEY] = declaration
    return variable


def _number(value: Any, unit: str) -> float:
    number, given = units.split(value)
    if not isinstance(number, numbers.Real) or math.isnan(number):
        raise ModelError(f"A default or bound is one number, or text such as '1 {unit}', not {value!r}.")
    return float(units.convert(float(number), given or unit, unit))


def parameter(
    unit: str,
    default: Any = None,
    bounds: tuple[Any, Any] | None = None,
    description: str = "",
    *,
    symbol: str | None = None,
    over: tuple[str, str] | None = None,
    check: TableCheck | None = None,
) -> Any:
    """Declare a number that the user can set as `<key>__<name>`.

    Parameters
    ----------
    unit : str
        Such as "m/day", or "1" for a plain number.
    default : float or str, optional
        In `unit`, unless it carries its own, as "2 cm/day" does. Without a default, the user must give a value.
    bounds : pair of float or str, optional
        The least and the greatest value, written as `default` is; a bound of None is open. Values outside them are
        refused. Without bounds, a parameter that has a dimension cannot be negative, unless its default is.
    description : str, optional
        What it means, for `help` and for tables.
    symbol : str, optional
        The paper's symbol, in LaTeX, for the printed equations.
    over : pair of str, optional
        A dimension and its unit, such as `("depth", "m")`, declare a table. The user gives a DataArray over `depth`,
        and the rate law gets a `Table`, with `.points`, `.values`, `.at(x)` and more.
    check : callable, optional
        `check(points, values)` may refuse a table by returning what is wrong.

    Returns
    -------
    declaration
        Assign it to a name in the body of a process. The laws read it as `self.<name>`.

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc.presets import hanson2014
    >>> @lp.process
    ... class Decay(lp.Flux):
    ...     rate = lp.parameter("1/day", default="7 1/week", description="Share lost in a day", symbol="k")
    ...
    ...     def flux(self):
    ...         return self.rate * self.source
    >>> hanson2014.example().add(decay=Decay.between("doc", lp.INORGANIC)).parameters["decay__rate"]
    1.0
    """
    parsed = units.parse(unit)
    default = None if default is None else _number(default, unit)
    if bounds is None:
        signed = parsed.dimension == units.DIMENSIONLESS or (default is not None and default < 0)
        lowest = -parsed.offset / parsed.scale if parsed.is_temperature else None if signed else 0.0
        bounds = (lowest, None)
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise ModelError(f"A parameter's bounds are a pair such as (0, 1) or (0, None), not {bounds!r}.")
    low = -math.inf if bounds[0] is None else _number(bounds[0], unit) + 0.0
    high = math.inf if bounds[1] is None else _number(bounds[1], unit)
    if low > high or (default is not None and not low <= default <= high):
        raise ModelError(f"A parameter's bounds, {bounds}, must be in order and hold its default, {default}.")
    return _as_xsimlab(Parameter(unit, default, (low, high), description, symbol, over, check))


def needs(
    name: str,
    unit: str,
    description: str = "",
    *,
    symbol: str | None = None,
    layer: str | None = None,
    previous: bool = False,
    upstream: bool = False,
    above: str | None = None,
    default: Any = None,
) -> Any:
    """Ask for a shared quantity, which forcing, a constant, a pool or another process may supply.

    Parameters
    ----------
    name : str
        A shared name such as "temperature", the key of a pool, or a name of your own.
    unit : str
        The unit in which a bare number for it is read.
    description : str, optional
        What it means, for `help` and for tables.
    symbol : str, optional
        The paper's symbol, in LaTeX, for the printed equations.
    layer : str, optional
        Read it from "epilimnion" or "hypolimnion", wherever the process runs. In a column, "epilimnion" reads the
        top cell.
    previous : bool, default False
        Read its value in the previous row, which is 0 in the first. A diagnostic that reads itself this way is a
        memory.
    upstream : bool, default False
        Read its sum over the wet reaches directly upstream, which is 0 in a lake.
    above : str, optional
        "cell" reads it in the cell or layer just above, and "mean" reads its mean over the depth of all the water
        above. At the top, both give its value there.
    default : float or str, optional
        The value that holds if nothing supplies it, in `unit` unless it carries its own.

    Returns
    -------
    declaration
        Assign it to a name in the body of a process. The laws read it by that name.

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc.presets import hanson2014
    >>> @lp.process
    ... class Dust(lp.Flux):
    ...     dust = lp.parameter("g/m3", default=1e-6)
    ...     wind = lp.needs("wind_speed", "m/s", default=3)
    ...
    ...     def flux(self):
    ...         return self.dust * self.wind
    >>> hanson2014.example().add(dust=Dust.between(lp.CATCHMENT, "doc")).parameters["wind_speed"]
    3.0
    """
    if not (isinstance(name, str) and name.isidentifier()):
        raise ModelError(f"lp.needs takes a Python name, such as 'wind_speed', then a unit, not {name!r}.")
    units.parse(unit)
    if layer not in (None, *LAYERS):
        raise ModelError(f"There is no layer {layer!r}. {nearest(layer, LAYERS)}")
    if previous and upstream:
        raise ModelError(f"The need for {name!r} can be `previous` or `upstream`, but not both.")
    if above not in (None, "cell", "mean") or (above and (layer or previous or upstream)):
        raise ModelError(
            f"The need for {name!r} takes above='cell' or above='mean', and then no `layer`, `previous` or `upstream`."
        )
    default = None if default is None else _number(default, unit)
    return _as_xsimlab(Need(name, unit, description, symbol, layer, previous, default, upstream, above))


def diagnostic(
    unit: str, *, symbol: str | None = None, per_layer: bool = True
) -> Callable[[Callable[[Any], Any]], Any]:
    """Turn a method into a quantity that the process reports, and supplies under the method's name.

    The process's other methods read it as an attribute. Results hold a process's first diagnostic under
    its key, and any others (all those of a flux) as `<key>__<name>`. The first line of the method's docstring
    describes it.

    Parameters
    ----------
    unit : str
        The unit in which results give it, or "1" for a plain number.
    symbol : str, optional
        The paper's symbol, in LaTeX, for the printed equations.
    per_layer : bool, default True
        If False, it has one value for the lake, worked out in the top layer or cell.

    Returns
    -------
    decorator

    Examples
    --------
    >>> import lakeproc as lp
    >>> from lakeproc.presets import hanson2014
    >>> @lp.process
    ... class Stock(lp.Process):
    ...     doc = lp.needs("doc", "g/m3")
    ...     depth = lp.needs("mean_depth", "m")
    ...
    ...     @lp.diagnostic("kg/m2")
    ...     def stock(self):
    ...         return self.doc * self.depth
    >>> sim = hanson2014.example().add(stock=Stock).set(doc__initial="5 g/m3", lake__mean_depth="10 m")
    >>> round(sim.run()["stock"].values[0].item(), 6)
    0.05
    """
    if not isinstance(unit, str):
        raise ModelError("A diagnostic needs a unit: write @lp.diagnostic('m'), or '1' for a plain number.")
    units.parse(unit)
    return lambda law: Diagnostic(
        unit, law, (law.__doc__ or "").strip().partition("\n")[0], symbol, per_layer
    )
