"""Adds up a result's grams over a period, and over its layers, cells or reaches."""

from __future__ import annotations

import numpy as np
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.core.outputs import BED
from lakeproc.core.transfers import SINKING
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.engine.setup.clock import label


class Ledger:
    """Turns a result's fluxes and pools into amounts per year.

    A lake's grams are summed first and then divided by its mean area, so that they balance even if the area
    changes.
    """

    def __init__(self, result: xr.Dataset, period: slice | None, by: str | None) -> None:
        if "time" in result.coords and "time" not in result.dims:  # one row, which may be the last
            step = result["time_step"].values[None]
            finals = result[
                [
                    name
                    for name in result
                    if "__final" in str(name) or "__end" in str(name) or name == "failed"
                ]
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
        self.per = self._summed(xr.DataArray(1.0) if self.is_network else self.area) / DAYS_PER_YEAR

    def _summed(self, rate: xr.DataArray) -> xr.DataArray:
        """The sum of a rate over the period, or over one day of a steady state."""
        if self.rows is None:
            return rate
        if "time" not in rate.dims:
            return rate * float(self.lengths.sum())
        return xr.dot(rate.isel(time=self.rows), self.lengths, dim="time")

    def _whole(self, array: xr.DataArray) -> xr.DataArray:
        """An absent layer or dry reach counts as nothing, but a member that failed stays missing."""
        if "layer" in array.dims:
            return array.sum("layer", min_count=1)
        if "depth" in array.dims and not self.by:
            return array.sum("depth", skipna=False)
        if not self.is_network:
            return array
        total = array.groupby(self.result[self.by]).sum() if self.by else array.sum("reach")
        return total.where(~self.result["failed"]) if "failed" in self.result else total

    def annual(self, flux: xr.DataArray, only: xr.DataArray | None = None) -> xr.DataArray:
        rate = flux if flux.attrs["units"] == "g d-1" else flux * self.area
        return self._summed(self._whole(rate if only is None else rate.where(only))) / self.per

    def at_ends(self, flux: xr.DataArray, amount: xr.DataArray) -> list[xr.DataArray]:
        """An annual amount, in the places from which it comes and in those to which it goes."""
        return [amount, amount]

    def gained_by_falling(self, amount: xr.DataArray) -> xr.DataArray:
        """What each cell gains if `amount` drops from each, and the beds at or below it share that by area."""
        beds = list(self.result.filter_by_attrs(role="bed_area").values())
        if not beds:
            raise InputError("A budget by depth needs each cell's bed_area. Run without `outputs`.")
        bed, upwards = self._at(beds[0], 0), {"depth": slice(None, None, -1)}
        below = bed.isel(upwards).cumsum("depth").isel(upwards)
        return (amount / below).cumsum("depth", skipna=False) * bed - amount

    def storage(self, pools: list[str]) -> xr.DataArray:
        zero = 0 * self._whole(self._at(self.volume, 0))
        if self.rows is None:
            return zero
        changes = (self._stock(pool, self.rows.stop) - self._stock(pool, self.rows.start) for pool in pools)
        return sum(changes, zero) / self.per

    def _at(self, array: xr.DataArray, row: int) -> xr.DataArray:
        return array.isel(time=row, drop=True, missing_dims="ignore")

    def _grams(self, pool: str, row: int) -> xr.DataArray:
        """A pool's mass at the start of a row, or after the last."""
        if row == self.result.sizes["time"]:
            held, row = self.result[f"{pool}__final"], -1
        else:
            held = self._at(self.result[f"{pool}__stock" if f"{pool}__stock" in self.result else pool], row)
        sizes = {"g m-3": self.volume, "g m-2": self.area, "g": xr.DataArray(1.0)}
        return held * self._at(sizes[held.attrs["units"]], row)

    def _stock(self, pool: str, row: int) -> xr.DataArray:
        return self._whole(self._grams(pool, row))


class LayerLedger(Ledger):
    """Keeps each layer's amounts apart, and those of the bed if it `has_bed`."""

    def __init__(self, result: xr.Dataset, period: slice | None, has_bed: bool) -> None:
        super().__init__(result, period, "layer")
        self.layers = result["layer"].values.tolist()
        self.places = xr.DataArray(names := self.layers + [BED] * has_bed, {"layer": names})

    def _whole(self, array: xr.DataArray) -> xr.DataArray:
        """Spread an amount over the places. One without layers, such as mixing, is booked to the top layer."""
        if "layer" not in array.dims:
            return self._in(self.layers[0], array)
        return array.reindex(layer=self.places["layer"]).fillna(0).where(array.notnull().any("layer"))

    def _in(self, place: str, amount: xr.DataArray) -> xr.DataArray:
        return amount * (self.places == place)

    def annual(self, flux: xr.DataArray, only: xr.DataArray | None = None) -> xr.DataArray:
        if key := flux.attrs.get("deposited_by"):
            return self.annual(self.result[key]) - self.annual(self.result[f"{key}__{SINKING}"])
        return super().annual(flux, only)

    def across(self, downwards: xr.DataArray) -> xr.DataArray:
        """The net gain of each layer, if each passes the amount `downwards` to the one below."""
        return downwards.shift(layer=1, fill_value=0) - downwards

    def at_ends(self, flux: xr.DataArray, amount: xr.DataArray) -> list[xr.DataArray]:
        on_bed, ends = self._in(BED, amount.sum("layer", skipna=False)), flux.attrs.get("bed_ends", "")
        return [on_bed if end in ends else amount for end in ("source", "target")]

    def _stock(self, pool: str, row: int) -> xr.DataArray:
        """A pool's mass in each place before the row's mixing, which counts as a transfer of that row."""
        result = self.result
        if place := result[pool].attrs.get("place"):
            return self._in(place, super()._whole(self._grams(pool, row)))
        if row == result.sizes["time"]:
            ends = [self._in(layer, result[f"{pool}__end__{layer}"]) for layer in self.layers]
            return sum(ends[1:], ends[0])
        held = self._whole(self._at(result[pool], row) * self._at(self.volume, row))
        for flux in result.filter_by_attrs(role="mixing", pool=pool).values():
            grams = self._at(flux, row) * self._at(self.area, row) * float(result["time_step"][row])
            held = held - self.across(self._whole(grams))
        return held


def gained_by_cells(amount: xr.DataArray, role: str) -> xr.DataArray:
    """Each cell's net gain from sinking or mixing.

    A result reports sinking at the base of a cell, and downward mixing at its top.
    """
    if role == SINKING:
        return amount.shift(depth=1, fill_value=0) - amount
    return amount - amount.shift(depth=-1, fill_value=0)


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
