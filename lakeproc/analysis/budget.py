"""Mass budgets, worked out from a result alone."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core.boundaries import STANDARD
from lakeproc.core.errors import InputError, nearest
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.engine.clock import label

UNITS = "g m-2 yr-1"


def budget(result: xr.Dataset, period: slice | None = None, substance: str = "carbon") -> xr.Dataset:
    """Mean annual terms of one substance, in grams per m² of lake per 365-day year.

    The terms are those of the boundaries (`load`, `production`, `mineralization`, `burial`, `export`,
    `evasion` and any of the user's), `storage`, the change in the pools, and `residual`, the gains less
    the losses and the storage. `by_process` holds what each flux moved, along the dimension `process`.
    `period` is a slice of times, with both ends included, such as `slice("2005", "2012")`.
    """
    _check_complete(result, substance)
    own = {
        str(name): array
        for name, array in result.data_vars.items()
        if array.attrs.get("substance") == substance
    }
    if "time" in result.dims:
        first, end = _rows(result, period)
        lengths = result["time_step"][first:end].reset_coords(drop=True)
        per_year = DAYS_PER_YEAR / float(lengths.sum())
        storage = (_stock(result, own, end) - _stock(result, own, first)) * per_year
    elif period is not None or "time" in result.coords:
        raise InputError("This result has no time dimension. Leave out `period`, or keep the run's rows.")
    else:
        storage = 0 * _stock(result, own, None)

    def annual(flux: xr.DataArray) -> xr.DataArray:
        flux = _over_layers(flux)
        return (
            xr.dot(flux.isel(time=slice(first, end)), lengths, dim="time") * per_year
            if "time" in flux.dims
            else flux * DAYS_PER_YEAR
        )

    zero = xr.zeros_like(storage).where(storage.notnull())
    terms = {term: zero for boundary in STANDARD for term in (boundary.gain, boundary.loss) if term}
    net, shares = zero, dict[str, Any]()
    for flux in own.values():
        if flux.attrs.keys() & {"process", "enters_as", "leaves_as"}:
            total = annual(flux)
            if "process" in flux.attrs:
                shares[flux.attrs["process"]] = shares.get(flux.attrs["process"], zero) + total
            for attribute, sign in (("enters_as", 1), ("leaves_as", -1)):
                if term := flux.attrs.get(attribute):
                    name = term.removeprefix("-")
                    terms[name] = terms.get(name, zero) + (total if name == term else -total)
                    net = net + sign * total
    terms |= {"storage": storage, "residual": net - storage}
    if shares:
        terms["by_process"] = xr.concat(shares.values(), "process").assign_coords(process=list(shares))
    labelled = {name: term.drop_attrs(deep=False).assign_attrs(units=UNITS) for name, term in terms.items()}
    return xr.Dataset(labelled, attrs={"substance": substance})


def _check_complete(result: xr.Dataset, substance: str) -> None:
    needed = {
        name.removeprefix("budget_of_"): names.split()
        for name, names in getattr(result, "attrs", {}).items()
        if name.startswith("budget_of_")
    }
    if not needed:
        raise InputError(
            "A budget needs the whole Dataset that run() or steady_state() returned, with its attributes."
        )
    if substance.replace(" ", "_") not in needed:
        raise InputError(f"The model holds no {substance!r}. {nearest(substance, needed)}")
    if lacking := [name for name in needed[substance.replace(" ", "_")] if name not in result]:
        raise InputError(
            f"The budget needs {', '.join(lacking)}, which the result lacks. Run without `outputs`."
        )
    if "layer" in result.coords and result["layer"].size < 2:
        raise InputError("A budget is of the whole lake. Give it the result with both layers.")


def _rows(result: xr.Dataset, period: slice | None) -> tuple[int, int]:
    """The first row of the period, and the one after its last."""
    times = result.get_index("time")
    if period is not None and not (isinstance(period, slice) and period.step is None):
        raise InputError(f"`period` is a slice of times such as slice('2005', '2012'), not {period!r}.")
    try:
        first, end, _ = times.slice_indexer(
            getattr(period, "start", None), getattr(period, "stop", None)
        ).indices(len(times))
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(f"The period {period} does not fit the result's times: {error}.") from None
    if end == len(times) > 0 and label(times[-1]) != result.attrs["last_row"]:
        raise InputError(
            "The result was cut short, so the state after its last row is unknown. "
            "Give the whole result, and choose the times with `period`."
        )
    if end <= first:
        span = f", {label(times[0])} to {label(times[-1])}" if len(times) else ""
        raise InputError(f"The period {period} holds no row of the result{span}.")
    gaps = np.diff(times.to_numpy()[first : end + 1])
    days = gaps / np.timedelta64(1, "D") if gaps.dtype.kind == "m" else gaps
    if not np.allclose(days, result["time_step"].values[first : first + len(days)]):
        raise InputError("A budget needs every row of its period. Run without `times`.")
    return first, end


def _over_layers(array: xr.DataArray) -> xr.DataArray:
    """An absent layer counts as nothing, but a missing lake stays missing."""
    return array.sum("layer", min_count=1) if "layer" in array.dims else array


def _stock(result: xr.Dataset, own: dict[str, xr.DataArray], row: int | None) -> Any:
    """The mass per area of lake at the start of a row, or after the last."""

    def at(array: xr.DataArray) -> xr.DataArray:
        return array if row is None else array.isel(time=row, drop=True)

    area, volume = (next(iter(result.filter_by_attrs(role=role).values())) for role in ("area", "volume"))
    total = xr.zeros_like(area.isel(time=0, drop=True, missing_dims="ignore"))
    for name, pool in own.items():
        if pool.attrs.get("role") != "pool":
            continue
        if row is not None and row == result.sizes["time"]:
            total = total + result[f"{name}__final"]
        elif f"{name}__stock" in result:
            total = total + at(result[f"{name}__stock"])
        else:
            total = total + (
                at(pool) if pool.attrs["units"] == "g m-2" else _over_layers(at(pool) * at(volume)) / at(area)
            )
    return total
