"""Depths, and the area of a basin at each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError, UnitError
from lakeproc.core.units import convert
from lakeproc.engine.setup.values import Value, as_value


def numbers_over(name: str, given: Any, *dims: str) -> Value:
    """The floats of a DataArray that has exactly these dimensions, in their order."""
    wanted = f"{name} must be an xr.DataArray over {' and '.join(f'`{dim}`' for dim in dims)}"
    if not isinstance(given, xr.DataArray):
        raise InputError(f"{wanted}, not a {type(given).__name__}.")
    if set(given.dims) != set(dims):
        raise InputError(f"{wanted}, not over {list(given.dims)}. Rename, select or expand its dimensions.")
    if dim := next((each for each in dims if each not in given.coords), None):
        raise InputError(f"The `{dim}` of {name} has no values. Add them with .assign_coords({dim}=...).")
    value = as_value(name, given.transpose(*dims), dims[0])
    if value.data.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold numbers, with NaN for gaps, not {value.data.dtype} values.")
    if not value.data.size:
        raise InputError(f"{name} is empty. Give at least one value.")
    if np.isinf(value.data).any():
        raise InputError(f"{name} has an infinite value. Use NaN for a missing one.")
    return Value(value.data.astype(float), value.dims, value.coords, value.unit)


def in_unit(name: str, value: Value, unit: str) -> np.ndarray:
    """Bare numbers count as being in `unit`."""
    try:
        return np.asarray(convert(value.data, value.unit or unit, unit))
    except UnitError as error:
        raise UnitError(f"{name}: {error}") from None


def by_depth(name: str, value: Value) -> tuple[np.ndarray, Value]:
    """The depths in metres from the surface down, and the value in that order."""
    label = f"The `depth` of {name}"
    given = as_value(label, xr.DataArray(value.coords["depth"]), "depth")
    if given.data.dtype.kind not in "iuf" or not np.isfinite(given.data).all():
        raise InputError(f"{label} must be numbers, with none missing. Set them with .assign_coords.")
    order = np.argsort(given.data)
    depths, unit = given.data[order].astype(float), given.unit or "m"
    if depths[0] < 0:
        raise InputError(f"{name} has a negative depth, {depths[0]:g} {unit}. Give depths below the surface.")
    if (repeated := depths[1:][np.diff(depths) == 0]).size:
        raise InputError(
            f"The depth {repeated[0]:g} {unit} is repeated in {name}. "
            "Give each once, or average with .groupby('depth').mean()."
        )
    return in_unit(label, Value(depths, unit=unit), "m"), value.take("depth", order)


@dataclass(frozen=True)
class Basin:
    """Areas (m2) at depths (m) from the surface to the bottom, linear in between."""

    depths: np.ndarray
    areas: np.ndarray

    @classmethod
    def of(cls, hypsography: xr.DataArray) -> "Basin":
        name = "hypsography"
        depths, value = by_depth(name, numbers_over(name, hypsography, "depth"))
        areas = in_unit(name, value, "m2")
        if depths[0] != 0 or len(depths) < 2:
            raise InputError(
                f"{name} needs the area at the surface, depth 0, and at one depth or more below."
            )
        if (wrong := depths[~(areas >= 0)]).size:
            raise InputError(f"{name} has a missing or negative area at {wrong[0]:g} m. Mend or drop it.")
        if (wrong := depths[1:][np.diff(areas) > 0]).size:
            raise InputError(
                f"{name} widens with depth, at {wrong[0]:g} m. Give depths, not heights above the bottom."
            )
        if areas[0] == 0:
            raise InputError(f"{name} has no area at the surface. Give the lake's area at depth 0.")
        # The first depth without area is the bottom, however far the table goes on.
        count = np.count_nonzero(areas) + 1
        return cls(depths[:count], areas[:count])

    @property
    def bottom(self) -> float:
        return float(self.depths[-1])

    def area_at(self, depth: np.ndarray) -> np.ndarray:
        return np.interp(depth, self.depths, self.areas)

    def interface(self, thermocline_depth: np.ndarray) -> np.ndarray:
        """The base of the epilimnion, which is the bottom in a mixed lake."""
        return np.where(thermocline_depth > 0, np.minimum(thermocline_depth, self.bottom), self.bottom)

    def layer_volumes(self, interface: np.ndarray) -> np.ndarray:
        """The volumes above and below each depth, as two columns."""
        tops, bases = self.depths[:-1], self.depths[1:]
        slices = (bases - tops) * (self.areas[:-1] + self.areas[1:]) / 2
        cut, area = np.searchsorted(tops, interface, side="right") - 1, self.area_at(interface)
        # Each is summed from its own end, so that a thin layer is not the difference of two large numbers.
        over, under = np.cumsum(slices) - slices, np.cumsum(slices[::-1])[::-1] - slices
        above = over[cut] + (interface - tops[cut]) * (self.areas[cut] + area) / 2
        below = under[cut] + (bases[cut] - interface) * (area + self.areas[cut + 1]) / 2
        return np.column_stack([above, below])

    def mean(self, depths: np.ndarray, values: np.ndarray, top: float, base: float) -> float:
        """The area-weighted mean between two depths of a profile that is linear, and held beyond its ends."""
        knots = np.unique(np.clip(np.concatenate([self.depths, depths]), top, base))
        # Area times value is quadratic between knots, where Simpson's rule is exact.
        points = np.stack([knots[:-1], (knots[:-1] + knots[1:]) / 2, knots[1:]])
        weights = np.outer([1, 4, 1], np.diff(knots)) * self.area_at(points)
        return float(np.average(np.interp(points, depths, values), weights=weights))
