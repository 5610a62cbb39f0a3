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

    `default` and `bounds` are in `unit` unless they carry their own; a bound of None is open. Values
    outside the bounds are refused. Without bounds, a parameter that has a dimension cannot be negative,
    unless its default is. `symbol` is the paper's symbol, in LaTeX.

    `over=("depth", "m")` declares a table: the user gives a DataArray over `depth`, and the rate law
    gets a `Table`, with `.points`, `.values`, `.at(x)` and more.
    `check(points, values)` may refuse a table by returning what is wrong.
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

    `default` holds if nothing does. `layer` reads it from that layer, wherever the process runs.
    `previous=True` reads its value in the previous row, 0 in the first; a diagnostic that reads itself
    this way is a memory. `upstream=True` reads its sum over the wet reaches directly upstream, 0 in a lake.

    `above="cell"` reads it in the cell or layer just above, and `above="mean"` reads its mean over the depth of all
    the water above. At the top, both give its value there. In a column, `layer="epilimnion"` reads the top cell.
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
    its key, and any others (all those of a flux) as `<key>__<name>`. With `per_layer=False` it
    has one value for the lake, worked out in the top layer or cell.
    """
    if not isinstance(unit, str):
        raise ModelError("A diagnostic needs a unit: write @lp.diagnostic('m'), or '1' for a plain number.")
    units.parse(unit)
    return lambda law: Diagnostic(
        unit, law, (law.__doc__ or "").strip().partition("\n")[0], symbol, per_layer
    )
