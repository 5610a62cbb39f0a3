"""The General Lake Model's output.nc, whose layers move and change in number at every step."""

from pathlib import Path

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.io.formats.arrays import chosen
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.series import depth_axis

# Several of the file's own `units` are wrong or "unknown", so these are stated here.
_PROFILES = {
    "temp": ("temperature", "degC"),
    "extc": ("light_extinction", "1/m"),
    "OXY_oxy": ("oxygen", "mmol O2/m3"),
    "CAR_dic": ("dic", "mmol C/m3"),
    "OGM_doc": ("doc", "mmol C/m3"),
    "OGM_poc": ("poc", "mmol C/m3"),
    "TOT_tp": ("total_phosphorus", "mmol P/m3"),
    "PHY_tchla": ("chlorophyll", "ug/L"),
}
# The second of each pair is the name in older versions.
_ICE = ("blue_ice_thickness", "hice", "white_ice_thickness", "hwice")
_FLOWS = ("tot_inflow_vol", "tot_outflow_vol", "overflow_vol")
_DAY = np.timedelta64(1, "D")


def is_glm(data: xr.Dataset) -> bool:
    return "NS" in data and "temp" in data and "z" in data["temp"].dims


def wanted(data: xr.Dataset, options: Options) -> xr.Dataset:
    """A run with water quality has hundreds of variables, so only those that will be used are loaded."""
    asked = {*options.only, *options.units, *options.columns.values()}
    used = {"time", "NS", "H", "z", "OGM_docr", *_PROFILES, *_ICE, *_FLOWS, *asked}
    others = [str(name) for name in data.variables if name not in used]
    data = data.drop_vars(others).isel(lat=0, lon=0, missing_dims="ignore")
    # The heights bear the name of their own dimension.
    heights = data.variables["H" if "H" in data else "z"]
    data = data.drop_vars(["H", "z"], errors="ignore").assign(H=heights)
    left_out = ", ".join(name for name in others if name not in ("lat", "lon"))
    return data.isel(z=slice(int(data["NS"].max()))).assign_attrs(left_out=left_out)


def on_fixed_depths(path: Path, data: xr.Dataset, options: Options) -> xr.Dataset:
    # A run that ends part of the way through a day writes its last state twice.
    data = data.drop_duplicates("time")
    counts = data["NS"].fillna(0).to_numpy().astype(int)
    tops = [row[: max(count, 0)] for row, count in zip(data["H"].to_numpy(), counts, strict=True)]
    for time, top in zip(data.indexes["time"], tops, strict=True):
        if not top.size or not (np.diff(top, prepend=0) >= 0).all():
            raise InputError(
                f"{path} has no whole profile at {time}. Check that GLM finished, or run it again."
            )
    levels = np.array([top[-1] for top in tops])
    per_metre = 2 if levels.max() >= 5 else 10
    depths = np.arange(int(levels.max() * per_metre) + 1) / per_metre

    def regridded(array: xr.DataArray) -> xr.DataArray:
        grid = np.empty((len(tops), len(depths)))
        for row, values, top in zip(grid, array.to_numpy(), tops, strict=True):
            middles = top - np.diff(top, prepend=0) / 2
            row[:] = np.interp(top[-1] - depths, middles, values[: len(top)])
        grid[depths > levels[:, None]] = np.nan
        return xr.DataArray(grid, {"time": data["time"], "depth": depth_axis(depths)}, ("time", "depth"))

    def total(headers: tuple[str, ...], unit: str) -> xr.DataArray:
        found = [header for header in headers if header in data]
        summed = data[found].to_dataarray().sum("variable", skipna=False)
        summed = regridded(summed) if "z" in summed.dims else summed
        return summed.drop_attrs(deep=False).assign_attrs(units=unit, source_column=" + ".join(found))

    arrays, names = {}, {}
    for header in map(str, data.data_vars):
        if header in _PROFILES:
            names[header], unit = _PROFILES[header]
            arrays[header] = total((header, "OGM_docr") if header == "OGM_doc" else (header,), unit)
        elif header in (*options.only, *options.units, *options.columns.values()):
            arrays[header] = total((header,), str(data[header].attrs.get("units", "")))
    arrays["water_level"] = xr.DataArray(levels, [data["time"]], attrs={"units": "m", "source_column": "z"})
    if any(header in data for header in _ICE):
        thickness = arrays["ice_thickness"] = total(_ICE, "m")
        arrays["ice"] = thickness.copy(data=np.sign(thickness.to_numpy())).assign_attrs(units="1")

    left_out = [data.attrs["left_out"]]
    times = data["time"].to_numpy()
    # GLM writes each day's totals into the row that is open, so they fit only a row for each whole day.
    whole_days = (np.diff(times) == _DAY).all() and times[0] == times[0].astype("datetime64[D]")
    if whole_days and all(header in data for header in _FLOWS):
        arrays["discharge"] = total(_FLOWS[:1], "m3/day")
        arrays["outflow_discharge"] = total(_FLOWS[1:], "m3/day")
    else:
        left_out += [header for header in _FLOWS if header in data and header not in arrays]
    result = chosen(path, arrays, names, options)
    left_out.append(result.attrs.get("left_out", ""))
    return result.assign_attrs(format="GLM output", left_out=", ".join(filter(None, left_out)))
