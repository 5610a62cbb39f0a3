"""Measurements of real lakes, under lakeproc's names and with their units."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.io.folders import lake_folder
from lakeproc.io.read import read
from lakeproc.io.tables.options import Options
from lakeproc.io.tables.table import read_table
from lakeproc.io.tables.text import find_file, read_text
from lakeproc.presets._common import one_of
from lakeproc.presets._downloads import CREDITS

__all__ = ["ntl"]

# The latitude (degrees north) and altitude (m) of the two districts
_SOUTH, _NORTH = (43.1, 259.0), (46.0, 495.0)
_LAKES = {
    "mendota": ("ME", _SOUTH),
    "monona": ("MO", _SOUTH),
    "trout": ("TR", _NORTH),
    "sparkling": ("SP", _NORTH),
    "allequash": ("AL", _NORTH),
    "big_muskellunge": ("BM", _NORTH),
    "crystal": ("CR", _NORTH),
}
_CHARACTERISTICS = {
    "temperature": ("Temperature, water", "degC"),
    "oxygen": ("Dissolved oxygen (DO)", "mg/L"),
}
_MISSING = -99
_DOC_FACTOR = 3  # DOC that is this far from the lake's median, either way, is an outlier


@dataclass(frozen=True, eq=False, repr=False)
class Lake:
    """One lake's measurements, as `lp.datasets.ntl` returns them. Replicates are averaged.

    Attributes
    ----------
    name : str
        The lake's name, such as "mendota".
    latitude, altitude : float
        Those of the lake's district, in degrees north and metres.
    hypsography : xarray.DataArray
        The lake's area (m²) over `depth`.
    weather : xarray.Dataset
        The weather of each day.
    ice : xarray.DataArray
        1 on each day with ice, and 0 on the others.
    profiles : xarray.Dataset
        `temperature` and `oxygen` over `time` and `depth`.
    chemistry : xarray.Dataset
        `ph`, `alkalinity`, `dic`, `doc` and `total_phosphorus` over `time` and `depth`.
    secchi_depth : xarray.DataArray
        The Secchi depth over `time`.
    credit : str
        Whom to cite for the data.

    Examples
    --------
    >>> import lakeproc as lp
    >>> trout = lp.datasets.ntl("trout")  # needs the authors' data
    >>> int(trout.ice.sel(time="2010").sum())  # days with ice
    114
    """

    name: str
    latitude: float
    altitude: float
    hypsography: xr.DataArray
    weather: xr.Dataset
    ice: xr.DataArray
    profiles: xr.Dataset
    chemistry: xr.Dataset
    secchi_depth: xr.DataArray
    credit: str

    def __repr__(self) -> str:
        return f"<Lake {self.name!r} with {', '.join(list(vars(self))[1:])}>"


def ntl(lake: str, data: str | os.PathLike[str] | None = None) -> Lake:
    """Read a lake of the North Temperate Lakes LTER, from the files that `lakeproc fetch ntl` downloads.

    Parameters
    ----------
    lake : str
        "mendota", "monona", "trout", "sparkling", "allequash", "big_muskellunge" or "crystal".
        Crystal's profiles and weather have not been tested.
    data : str or path, optional
        The folder that holds the lakes' folders. By default it is `$LAKEPROC_DATA/ntl`, and then the place to
        which `lakeproc fetch ntl` downloads.

    Returns
    -------
    Lake
        Its `hypsography`, daily `weather` and `ice`, and its sampled `profiles`, `chemistry` and
        `secchi_depth`. `credit` says whom to cite.

    Examples
    --------
    >>> import lakeproc as lp
    >>> mendota = lp.datasets.ntl("mendota")  # needs the authors' data
    >>> list(mendota.profiles)
    ['temperature', 'oxygen']
    >>> round(mendota.secchi_depth.sel(time="2010").mean().item(), 1)
    2.6
    """
    name = one_of("lake", lake, _LAKES)
    code, (latitude, altitude) = _LAKES[name]
    folder = lake_folder("ntl", name, data)
    profiles = _profiles(folder / "profiles.csv")
    chemistry = _chemistry(folder.parent / "chemistry.csv", code)
    deepest = max(float(each["depth"].max()) for each in (profiles, chemistry))
    secchi = read(folder.parent / "secchi.csv", where={"lakeid": code})
    return Lake(
        name=name,
        latitude=latitude,
        altitude=altitude,
        hypsography=_hypsography(folder.parent / "bathymetry.csv", code, deepest),
        weather=read(folder / "weather.csv"),
        ice=_ice(folder.parent / "ice.csv", code),
        profiles=profiles,
        chemistry=chemistry,
        secchi_depth=_averaged(secchi["secchi_depth"]),
        credit=" ".join(CREDITS["ntl"]),
    )


def _averaged(samples: xr.DataArray) -> xr.DataArray:
    """One value for each date and depth that was sampled. `read` gives replicates a row each."""
    means = samples.to_series().dropna().groupby(level=list(samples.dims)).mean().to_xarray()
    means = means.sortby(list(samples.dims)).assign_attrs(units=samples.attrs["units"])
    for dim in samples.dims:
        means[dim].attrs = dict(samples[dim].attrs)
    return means


def _together(variables: dict[str, xr.DataArray]) -> xr.Dataset:
    means = xr.align(*map(_averaged, variables.values()), join="outer")
    return xr.Dataset(dict(zip(variables, means, strict=True)))


def _profiles(path: Path) -> xr.Dataset:
    header = read_text(find_file(str(path)), None).partition("\n")[0]
    if "CharacteristicName" not in header:  # Trout's is NTL's own wide table
        wide = read(path, columns=list(_CHARACTERISTICS))
        return _together({name: wide[name] for name in _CHARACTERISTICS})
    # Allequash's file misspells the header of the depths.
    depth = f"ActivityDepth{'Heigh' if 'HeighMeasure' in header else 'Height'}Measure.MeasureValue"
    return _together(
        {
            name: read(
                path,
                where={"CharacteristicName": characteristic},
                columns={"depth": depth, name: "ResultMeasureValue"},
                units={depth: "m", "ResultMeasureValue": unit},
                missing=_MISSING,
            )[name]
            for name, (characteristic, unit) in _CHARACTERISTICS.items()
        }
    )


def _chemistry(path: Path, code: str) -> xr.Dataset:
    samples = read(path, where={"lakeid": code})
    alkalinity, doc = samples["alkalinity"], samples["doc"]
    usual = (doc <= doc.median() * _DOC_FACTOR) & (doc >= doc.median() / _DOC_FACTOR)
    # The state laboratory, which has most of the southern lakes' record, reports mg/L.
    phosphorus = (1000 * samples["total_phosphorus_state_lab"]).fillna(samples["total_phosphorus"])
    return _together(
        {
            "ph": samples["ph"],
            # Alkalinity can be a little below zero, but the file also has -100 and -533.
            "alkalinity": alkalinity.where(alkalinity > _MISSING),
            "dic": samples["dic"],
            "doc": doc.where(usual),
            "total_phosphorus": phosphorus.assign_attrs(units="ug/L"),
        }
    )


def _hypsography(path: Path, code: str, deepest_sample: float) -> xr.DataArray:
    area = read(path, where={"LakeID": code}, columns={"depth": "Depth_m"}, units={"area": "m2"})["area"]
    if deepest_sample > area["depth"][-1]:  # the contours stop short of the deepest point
        depths = np.append(area["depth"], deepest_sample)
        area = area.reindex(depth=xr.Variable("depth", depths, area["depth"].attrs), fill_value=0.0)
    return area.rename("hypsography")


def _ice(path: Path, code: str) -> xr.DataArray:
    """Each day from the first recorded freezing or thaw to the last. The day of the thaw is open water."""
    table = read_table(path, Options(where={"lakeid": code}))
    table = table.rows(table.text("metric").isin(["iceon", "iceoff"]))
    frozen = (table.text("metric") == "iceon").to_numpy(float)
    changes = pd.Series(frozen, pd.DatetimeIndex(table.dates("sampledate"), name="time")).sort_index()
    if (repeated := changes.diff() == 0).any():
        raise InputError(
            f"{path} lacks a date of freezing or thaw for {code} before {repeated.idxmax():%Y-%m-%d}. "
            "Restore the file with `lakeproc fetch ntl`."
        )
    return changes.resample("D").ffill().to_xarray().rename("ice").assign_attrs(units="1")
