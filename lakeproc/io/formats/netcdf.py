"""NetCDF files, by their CF names, units and fill values."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, UnitError, nearest
from lakeproc.core.shared import SHARED
from lakeproc.core.units import convert
from lakeproc.engine.setup import zones
from lakeproc.io.formats import cf_meanings, glm_output
from lakeproc.io.formats.arrays import chosen
from lakeproc.io.results.packing import MANIFEST
from lakeproc.io.tables.dates import parse_dates
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.series import MOST_VALUES, depth_axis

ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"CDF\x05": "netcdf4", b"\x89HDF": "h5netcdf"}

_STANDARD_NAMES = {
    "sea_water_temperature": "temperature",
    "air_temperature": "air_temperature",
    "relative_humidity": "relative_humidity",
    "wind_speed": "wind_speed",
    "surface_downwelling_shortwave_flux_in_air": "shortwave",
    "surface_downwelling_longwave_flux_in_air": "longwave",
    "precipitation_flux": "precipitation",
    "lwe_precipitation_rate": "precipitation",
    "precipitation_amount": "precipitation",
    "lwe_thickness_of_precipitation_amount": "precipitation",
    "water_volume_transport_in_river_channel": "discharge",
    "mass_concentration_of_oxygen_in_sea_water": "oxygen",
    "mole_concentration_of_dissolved_molecular_oxygen_in_sea_water": "oxygen",
    "mole_concentration_of_dissolved_organic_carbon_in_sea_water": "doc",
    "mole_concentration_of_dissolved_inorganic_carbon_in_sea_water": "dic",
    "mass_concentration_of_chlorophyll_a_in_sea_water": "chlorophyll",
    "secchi_depth_of_sea_water": "secchi_depth",
}
# NetCDF leaves about this in a cell that was never written, whether or not the file declares it.
_NEVER_WRITTEN = 9.9e36


def read_netcdf(path: Path, options: Options) -> xr.Dataset:
    with path.open("rb") as file:
        engine = ENGINES[file.read(4)]
    try:
        with xr.open_dataset(path, engine=engine, decode_times=False, decode_timedelta=False) as opened:
            data = glm_output.wanted(opened, options) if glm_output.is_glm(opened) else opened
            data = _selected(path, data, options)
            if sum(each.size for each in data.variables.values()) > MOST_VALUES:
                raise InputError(
                    f"{path} has more than {MOST_VALUES:,} values. Choose one place with "
                    "where={'lat': ..., 'lon': ...}, or cut the file down with xarray."
                )
            is_saved = MANIFEST in data.attrs
            data = _with_own_units(data.load())
    except InputError:
        raise
    except ImportError:
        raise InputError(
            f"Reading {path} takes another package. Install it with `pip install {engine}`."
        ) from None
    except (OSError, ValueError, TypeError, IndexError, KeyError) as error:
        raise InputError(
            f"Cannot read {path} as NetCDF: {error}. Replace it with a whole copy, in the classic or "
            "the NetCDF-4 format."
        ) from error
    data = _on_time(path, data, is_saved)
    codes = [float(code) for code in options.missing if _is_number(code)]
    for name, array in data.data_vars.items():
        if array.dtype.kind in "iuf":
            data[name] = array.copy(data=np.where(_is_valid(array, codes), array, np.nan).astype(float))
    if glm_output.is_glm(data):
        return glm_output.on_fixed_depths(path, data, options)

    zone = data["time"].attrs.get(zones.ZONE)
    if options.timezone is not None:  # CF's times are in UTC
        noon = pd.Series([f"{data.indexes['time'][-1]:%Y-%m-%d} 12:00"])
        local = parse_dates(noon, options, lambda *_: None, zone or "UTC")
        data = data.assign_coords(time=data.indexes["time"] + (local[0] - pd.Timestamp(noon[0])))
        zone = local.attrs.get(zones.ZONE)
    data = _on_depth(path, data, options)
    data = data.squeeze([dim for dim in data.dims if data.sizes[dim] == 1 and dim not in ("time", "depth")])
    arrays = {str(name): array for name, array in data.data_vars.items()}
    names, standards = {}, [str(array.attrs.get("standard_name")) for array in arrays.values()]
    for header, array in arrays.items():
        standard = str(array.attrs.get("standard_name"))
        if "units" in array.attrs:
            array.attrs["units"] = _spelled(str(array.attrs["units"]))
        names[header] = _STANDARD_NAMES.get(standard, header.lower() if header.lower() in SHARED else header)
        if standard in cf_meanings.RAIN and not any(
            each in _STANDARD_NAMES for each in standards if "precipitation" in each
        ):
            names[header] = "precipitation"
        if names[header] == "precipitation":
            arrays[header] = cf_meanings.as_depth_of_water(array)
        elif names[header] == "wind_speed":
            arrays[header] = cf_meanings.at_ten_metres(path, array)
    result = chosen(path, arrays, names, options).transpose("time", ...)
    return result.assign_attrs({**data.attrs, **result.attrs, **zones.noted(zone), "format": "NetCDF"})


def _with_own_units(data: xr.Dataset) -> xr.Dataset:
    """`lp.save` respells units for UDUNITS, in ways that only it reads, and notes what they were."""
    for name, entry in json.loads(data.attrs.pop(MANIFEST, "{}")).get("variables", {}).items():
        if name in data.data_vars and "units" in entry.get("original", {}):
            data[name].attrs["units"] = entry["original"]["units"]
    return data


def _selected(path: Path, data: xr.Dataset, options: Options) -> xr.Dataset:
    for name, value in options.where.items():
        if name not in data.coords or data[name].ndim != 1:
            raise InputError(f"{path} has no coordinate {name!r}. {nearest(name, map(str, data.coords))}")
        labels = data[name].to_numpy()
        if labels.dtype.kind == "f" and _is_number(value):
            found = np.isclose(labels, float(str(value)), rtol=1e-6, atol=0)
        else:
            found = labels.astype(str) == str(value)
        if found.sum() != 1:
            raise InputError(
                f"{path} has {found.sum()} places where {name} is {value!r}. Choose one of "
                f"{np.array2string(labels, threshold=12)}."
            )
        data = data.isel({data[name].dims[0]: found})
    return data


def _is_number(given: object) -> bool:
    return bool(pd.notna(pd.to_numeric(str(given), errors="coerce")))


def _is_valid(array: xr.DataArray, codes: list[float]) -> np.ndarray:
    values = array.to_numpy()
    valid = (np.abs(values) < _NEVER_WRITTEN) & ~np.isin(values, np.array(codes).astype(np.float32))
    valid &= ~np.isin(values, codes)
    attrs, packing = array.attrs, array.encoding
    least, most = attrs.get("valid_range", (attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)))
    if "scale_factor" in packing or "add_offset" in packing:
        # CF states the limits of packed data in packed numbers.
        values = (values - packing.get("add_offset", 0)) / packing.get("scale_factor", 1)
        if np.dtype(packing["dtype"]).kind in "iu":
            if any(np.asarray(limit).dtype.kind == "f" and np.isfinite(limit) for limit in (least, most)):
                values = array.to_numpy()
            else:
                values = values.round()
    return valid & (values >= least) & (values <= most)


def _on_time(path: Path, data: xr.Dataset, is_saved: bool) -> xr.Dataset:
    axes = [
        name
        for name, each in data.variables.items()
        if each.ndim == 1 and " since " in str(each.attrs.get("units", ""))
    ]
    bounds = {each.attrs.get("bounds") for each in data.variables.values()}
    axes = [name for name in axes if name not in bounds]
    axes = ["time"] if "time" in axes else axes
    if len(axes) != 1:
        raise InputError(
            f"{path} has {len(axes)} time axes. Give it one, with units such as 'days since 2020-01-01'."
        )
    axis = data.variables[axes[0]]
    try:
        times = xr.coders.CFDatetimeCoder(use_cftime=False).decode(axis).to_numpy()
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{path}: cannot read times in {axis.attrs['units']!r} on the calendar "
            f"{axis.attrs.get('calendar', 'standard')!r}. Convert them with xarray's convert_calendar."
        ) from error
    if not times.size or np.isnat(times).any():
        raise InputError(f"{path} has no times, or a missing one. Check that the file is complete.")
    starts = None if is_saved else cf_meanings.period_starts(path, data, axis)
    data = data.drop_vars([axes[0], axis.attrs.get("bounds", "")], errors="ignore")
    if axis.dims[0] != "time":
        data = data.rename({axis.dims[0]: "time"})
    data = data.assign_coords(time=times.astype("datetime64[ns]"))
    if starts is not None:
        data = cf_meanings.stamped_at(starts, data)
    zone = axis.attrs.get(zones.ZONE) or (None if is_saved else cf_meanings.zone_of(data, axis))
    data["time"].attrs.update(zones.noted(zone))
    return data.sortby("time")


def _on_depth(path: Path, data: xr.Dataset, options: Options) -> xr.Dataset:
    axes = [
        str(name)
        for name, each in data.variables.items()
        if each.ndim == 1
        and each.dims != ("time",)
        and (
            str(name).lower() == "depth"
            or each.attrs.get("standard_name") == "depth"
            or str(each.attrs.get("positive")).lower() == "down"
            or (str(name).lower() == "z" and each.dtype.kind in "iuf" and each.max() <= 0 > each.min())
        )
    ]
    if len(axes) != 1:
        return data
    name, axis = axes[0], data.variables[axes[0]]
    try:
        depths = convert(
            axis.to_numpy().astype(float), options.units.get(name, axis.attrs.get("units", "?")), "m"
        )
    except UnitError:
        raise InputError(f"{path}: {name!r} has no unit of length. Give units={{{name!r}: 'm'}}.") from None
    if str(axis.attrs.get("positive")).lower() == "up" or (depths <= 0).all():
        depths = 0.0 - depths
    if not (depths >= 0).all():
        raise InputError(f"{path}: some of {name!r} is missing or above the surface. Give depths below it.")
    data = data.drop_vars([name, axis.attrs.get("bounds", "")], errors="ignore")
    if axis.dims[0] != "depth":
        data = data.rename({axis.dims[0]: "depth"})
    return data.assign_coords(depth=depth_axis(depths)).sortby("depth")


def _spelled(unit: str) -> str:
    unit = re.sub(r"(?i)^deg(ree)?s?[_ ]?c(elsius)?$", "degC", unit.strip())
    return re.sub(r"(?i)^(deg(ree)?s?[_ ]?k(elvin)?|kelvin)$", "K", unit)
