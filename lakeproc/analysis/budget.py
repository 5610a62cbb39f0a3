"""Mass budgets, worked out from a result alone."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from lakeproc.core.boundaries import STANDARD
from lakeproc.core.errors import InputError, nearest
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.engine.setup.clock import label

STANDARD_TERMS = [term for boundary in STANDARD for term in (boundary.gain, boundary.loss) if term]


def budget(
    result: xr.Dataset, period: slice | None = None, substance: str = "carbon", *, by: str | None = None
) -> xr.Dataset:
    """Mean annual terms of one substance, in grams per m² of lake per 365-day year.

    The terms are those of the boundaries (`load`, `production`, `mineralization`, `burial`, `export`,
    `evasion` and any of the user's), `storage`, the change in the pools, and `residual`, the gains less
    the losses and the storage. `by_process` holds what each flux moved, along the dimension `process`.
    `period` is a slice of times, with both ends included, such as `slice("2005", "2012")`.

    A network's terms are totals for the basin, in grams per year, with `withdrawn` for what leaves losing
    reaches. `by` splits them by "waterbody" (lake or river), "stream_order" or another coordinate of the
    reaches; `transfer` is then the net gain from other reaches.
    """
    _check_complete(result, substance, by)
    ledger = Ledger(result, period, by)
    own = {str(name): array for name, array in ledger.result.filter_by_attrs(substance=substance).items()}
    storage = ledger.storage([name for name, array in own.items() if array.attrs.get("role") == "pool"])
    zero = xr.zeros_like(storage).where(storage.notnull())
    terms = dict.fromkeys(STANDARD_TERMS + ["withdrawn"] * ledger.is_network + ["transfer"] * bool(by), zero)
    net, shares = zero, dict[str, Any]()

    def book(term: str, amount: xr.DataArray, sign: int) -> None:
        nonlocal net
        name = term.removeprefix("-")
        terms[name] = terms.get(name, zero) + (amount if name == term else -amount)
        net = net + sign * amount

    for flux in own.values():
        attrs, role = flux.attrs, flux.attrs.get("role")
        if role == "withdrawn":
            book("withdrawn", ledger.annual(flux), -1)
        elif role == "inflow" and by:
            book("transfer", ledger.annual(flux), +1)
        elif attrs.keys() & {"process", "enters_as", "leaves_as"}:
            total = crossing = ledger.annual(flux)
            if "process" in attrs:
                shares[attrs["process"]] = shares.get(attrs["process"], zero) + total
            if role == "routed":
                crossing = ledger.annual(flux, only=result["outlet"])
                if by:
                    book("transfer", crossing - total, +1)
            for attribute, sign in (("enters_as", 1), ("leaves_as", -1)):
                if attribute in attrs:
                    book(attrs[attribute], crossing, sign)
    terms |= {"storage": storage, "residual": net - storage}
    if shares:
        terms["by_process"] = xr.concat(shares.values(), "process").assign_coords(process=list(shares))
    unit = "g yr-1" if ledger.is_network else "g m-2 yr-1"
    labelled = {name: term.drop_attrs(deep=False).assign_attrs(units=unit) for name, term in terms.items()}
    return xr.Dataset(labelled, attrs={"substance": substance})


class Ledger:
    """Sums a result's variables over a period, and over its layers or reaches."""

    def __init__(self, result: xr.Dataset, period: slice | None, by: str | None) -> None:
        if "time" in result.coords and "time" not in result.dims:  # one row, which may be the last
            step = result["time_step"].values[None]
            finals = result[
                [name for name in result if str(name).endswith("__final") or name == "failed"]
            ].reset_coords(drop=True)
            result = (
                result.drop_vars("time_step")
                .expand_dims("time")
                .assign(finals)
                .assign_coords(time_step=("time", step))
            )
        self.result, self.by, self.is_network = result, by, "outlet" in result.coords
        self.area, self.volume = (
            next(iter(result.filter_by_attrs(role=role).values())) for role in ("area", "volume")
        )
        self.rows = None
        if "time" in result.dims:
            self.rows = slice(*_rows(result, period))
            self.lengths = result["time_step"][self.rows].reset_coords(drop=True)
        elif period is not None:
            raise InputError("A steady state has no times. Leave out `period`.")

    def _whole(self, array: xr.DataArray) -> xr.DataArray:
        """An absent layer or dry reach counts as nothing, but a member that failed stays missing."""
        if "layer" in array.dims:
            return array.sum("layer", min_count=1)
        if not self.is_network:
            return array
        total = array.groupby(self.result[self.by]).sum() if self.by else array.sum("reach")
        return total.where(~self.result["failed"]) if "failed" in self.result else total

    def annual(self, flux: xr.DataArray, only: xr.DataArray | None = None) -> xr.DataArray:
        rate = flux * self.area if self.is_network and flux.attrs["units"] != "g d-1" else flux
        rate = self._whole(rate if only is None else rate.where(only))
        if self.rows is None:
            return rate * DAYS_PER_YEAR
        return (
            xr.dot(rate.isel(time=self.rows), self.lengths, dim="time")
            * DAYS_PER_YEAR
            / float(self.lengths.sum())
        )

    def storage(self, pools: list[str]) -> xr.DataArray:
        zero = 0 * self._whole(self.area.isel(time=0, drop=True, missing_dims="ignore"))
        if self.rows is None:
            return zero
        change = sum(
            (self._stock(pool, self.rows.stop) - self._stock(pool, self.rows.start) for pool in pools), zero
        )
        return change * DAYS_PER_YEAR / float(self.lengths.sum())

    def _stock(self, pool: str, row: int) -> xr.DataArray:
        """A pool's mass at the start of a row, or after the last; in a lake, per area."""
        if row == self.result.sizes["time"]:
            return self._whole(self.result[f"{pool}__final"])
        name = f"{pool}__stock" if f"{pool}__stock" in self.result else pool
        held, volume, area = (
            each.isel(time=row, drop=True) for each in (self.result[name], self.volume, self.area)
        )
        return self._whole(held * volume / area if held.attrs["units"] == "g m-3" else held)


def _check_complete(result: xr.Dataset, substance: str, by: str | None) -> None:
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
    if "outlet" in result.coords and result.sizes.get("reach") != result.attrs["reaches"]:
        raise InputError("A budget is of the whole network. Give it every reach, and split it with `by`.")
    groups = [name for name, labels in result.coords.items() if labels.dims == ("reach",)]
    if by is not None and by not in groups:
        raise InputError(
            f"`by` names a coordinate of a network's reaches, and {by!r} is none. {nearest(by, groups)}"
        )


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
