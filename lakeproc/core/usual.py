"""Values far outside what lakes show, and the unit that would explain them."""

import numpy as np
import xarray as xr

from lakeproc.core import units
from lakeproc.core.errors import UnitError, warn
from lakeproc.core.shared import SHARED

_PERCENT_SATURATION = 300


def _unusual(name: str, values: np.ndarray, unit: str) -> np.ndarray:
    """Which values are outside the usual range.

    One sample may well be below a positive lower limit, so that limit counts only if all of them are.
    """
    low, high = SHARED[name].usual or (-np.inf, np.inf)
    values = units.convert(values, unit, SHARED[name].unit)
    if low > 0 and 0 < values.max(initial=0) < low:
        return values != 0
    return (values < min(low, 0)) | (values > high)


def likely_cause(name: str, values: np.ndarray, unit: str) -> str:
    """A sentence on the unit in which unusual values would be usual, or nothing if there is none."""
    if name not in SHARED:
        return ""
    values = values[np.isfinite(values) & (values != 0)]
    try:
        # A wrong unit shifts most of a series. A few strays have another cause.
        if 4 * _unusual(name, values, unit).sum() < max(values.size, 1):
            return ""
    except UnitError:
        return ""
    if name == "oxygen" and 0 < values.min() <= values.max() <= _PERCENT_SATURATION:
        return "Is it in percent saturation? If so, convert it to mg/L."
    for other in SHARED[name].mistaken:
        if not _unusual(name, values, other).any():
            return f"Is it in {other}? If so, give that as its unit."
    return ""


def warn_of_unusual(dataset: xr.Dataset, source: object) -> None:
    """Warn of each variable with a shared name whose values are far outside its usual range."""
    for name, array in dataset.data_vars.items():
        shared, unit = SHARED.get(str(name)), array.attrs.get("units")
        if not (shared and shared.usual and unit and array.dtype.kind in "iuf"):
            continue
        values = array.to_numpy().astype(float)
        values = values[np.isfinite(values)]
        try:
            odd = values[_unusual(str(name), values, unit)]
        except UnitError:  # such as rain as a depth; whatever uses it says if that will not do
            continue
        if odd.size:
            cause = likely_cause(str(name), values, unit)
            warn(
                f"In {source}, {name} is {odd[np.abs(odd).argmax()]:g} {unit}, far outside the usual "
                f"{shared.usual[0]:g} to {shared.usual[1]:g} {shared.unit} ({odd.size} of {values.size} values). "
                + (cause or "Check its unit, and look for slips and missing-value codes.")
            )
