"""What the CF conventions say of a variable besides its name: its period, its height and its kind of unit."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError, UnitError
from lakeproc.core.units import convert, parse
from lakeproc.io.formats.gleon import WIND_EXPONENT

# Rain is read as `precipitation`, unless the file also has the total of rain and snow.
RAIN = ("rainfall_flux", "rainfall_rate", "rainfall_amount", "thickness_of_rainfall_amount")


def zone_of(data: xr.Dataset, axis: xr.Variable) -> str | None:
    """Decoded times are in UTC if the file follows CF, or if their origin has a zone."""
    has_zone = re.search(r"(UTC|Z|:\d\d(\.\d+)? ?[+-]\d\d?(:?\d\d)?)$", str(axis.attrs["units"]).strip())
    return "UTC" if has_zone or "CF" in str(data.attrs.get("Conventions")) else None


def period_starts(path: Path, data: xr.Dataset, axis: xr.Variable) -> np.ndarray | None:
    """When the period of each time begins, if the axis has bounds."""
    if (name := axis.attrs.get("bounds")) not in data.variables:
        return None
    bounds = data.variables[name]
    if bounds.ndim != 2 or axis.dims[0] not in bounds.dims or bounds.isnull().any():
        raise InputError(
            f"{path}: {name!r} must hold the start and the end of each time. Correct or drop it."
        )
    first = bounds.transpose(axis.dims[0], ...).to_numpy().min(axis=1)
    attrs = {
        key: each[key] for each in (axis.attrs, bounds.attrs) for key in ("units", "calendar") if key in each
    }
    starts = xr.coders.CFDatetimeCoder(use_cftime=False).decode(xr.Variable("time", first, attrs))
    return starts.to_numpy().astype("datetime64[ns]")


def stamped_at(starts: np.ndarray, data: xr.Dataset) -> xr.Dataset:
    """Give a value that covers a period the time at which the period starts, as rows of forcing have.

    A value for a single moment keeps its time.
    """
    timed = [name for name, array in data.data_vars.items() if "time" in array.dims]
    periods = [
        name for name in timed if not re.search(r"time: *point", str(data[name].attrs.get("cell_methods")))
    ]
    if not periods:
        return data
    moved = data[periods].assign_coords(time=starts)
    for name in periods:
        moved[name].attrs["time_marks"] = "the start of each period"
    rest = data.drop_vars(periods) if len(periods) < len(timed) else data.drop_dims("time")
    return xr.merge([moved, rest], join="outer", compat="override", combine_attrs="override")


def as_depth_of_water(array: xr.DataArray) -> xr.DataArray:
    """A kilogram of water on a square metre is a millimetre deep, however the unit is spelled."""
    for mass, depth in (("kg m-2 s-1", "mm/s"), ("kg m-2", "mm")):
        try:
            unit = str(array.attrs.get("units", ""))
            if parse(unit).dimension == parse(mass).dimension:
                return array.copy(data=convert(array.to_numpy(), unit, mass)).assign_attrs(units=depth)
        except UnitError:
            break
    return array


def at_ten_metres(path: Path, wind: xr.DataArray) -> xr.DataArray:
    """The wind at 10 m, if a coordinate gives the height at which it was measured."""
    heights = [
        each
        for name, each in wind.coords.items()
        if not each.ndim and (each.attrs.get("standard_name") == "height" or name == "height")
    ]
    # xarray gives each variable all of a file's scalar coordinates, a thermometer's height too.
    if own := str(wind.encoding.get("coordinates") or "").split():
        heights = [each for each in heights if each.name in own]
    if not heights:
        return wind
    try:
        metres = {float(convert(float(each), each.attrs.get("units", "m"), "m")) for each in heights}
    except UnitError as error:
        raise UnitError(f"{path}, the height of {wind.name!r}: {error}") from None
    if len(metres) > 1 or not (height := metres.pop()) > 0:
        raise InputError(f"{path}: {wind.name!r} needs one height above 0. Name it in its `coordinates`.")
    scaled = wind.copy(data=wind.to_numpy() * (10 / height) ** WIND_EXPONENT)
    return scaled.assign_attrs(comment=f"scaled from {height:g} m to 10 m")
