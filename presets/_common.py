"""What the presets have in common."""

import json
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError, nearest
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.engine.execution.accuracy import KNOWN_ERRORS

Rows = Iterator[tuple[Any, ...]]  # for `comparison`
NOT_RUN = "not run: its input files are absent"


class Report(dict[str, pd.DataFrame]):
    """What a preset's `report` returns: a dictionary of pandas tables by title.

    Attributes
    ----------
    result : xarray.Dataset
        The result that the tables were made from.

    Examples
    --------
    >>> from lakeproc.presets import hanson2014
    >>> report = hanson2014.report(hanson2014.example())
    >>> list(report)
    ['Carbon budget at equilibrium (g m-2 yr-1) and DOC (g m-3; published is observed)']
    >>> round(report.result["doc"].item(), 2)
    2.53
    """

    def __init__(self, tables: Mapping[str, pd.DataFrame], result: xr.Dataset) -> None:
        super().__init__(tables)
        self.result = result


def lake_key(name: str) -> str:
    """A lake's name as the presets spell it: `Big Muskellunge` is big_muskellunge, `Vänern` is vanern."""
    plain = unicodedata.normalize("NFKD", str(name)).encode("ascii", "ignore").decode()
    return "_".join(plain.lower().replace("-", " ").split())


def one_of(what: str, name: str, valid: Iterable[str]) -> str:
    if lake_key(name) not in valid:
        raise InputError(f"There is no {what} {name!r}. {nearest(name, valid)}")
    return lake_key(name)


def as_parameters(given: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"Parameters are a dictionary of values by name, not {given!r}.")
    return dict(given or {})


def seasons(time: pd.DatetimeIndex, series: Mapping[str, tuple[float, float, int, str]]) -> xr.Dataset:
    """Synthetic forcing: a yearly cosine for each (least, greatest, day of the peak, unit)."""
    forcing = xr.Dataset(coords={"time": time})
    for name, (least, greatest, peak, unit) in series.items():
        wave = (1 + np.cos(2 * np.pi * (time.day_of_year.to_numpy() - peak) / DAYS_PER_YEAR)) / 2
        forcing[name] = ("time", least + (greatest - least) * wave, {"units": unit})
    return forcing


def daily_euler(attrs: Mapping[str, Any], errors: Mapping[str, float]) -> dict[str, Any]:
    """Arguments for a simulation in its paper's scheme, with the `errors` that this scheme is known to have.

    Each is the largest in the preset's lakes and analyses, as a share of a pool's range. Only a clearly larger one
    gives a warning.
    """
    return {"method": "euler", "attrs": {**attrs, KNOWN_ERRORS: json.dumps(errors)}}


def comparison(rows: Iterable[tuple[Any, ...]]) -> pd.DataFrame:
    """The table that each `reproduce` returns."""
    columns = ["case", "quantity", "published", "computed", "note"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])
