"""Mass budgets, worked out from a result alone."""

from __future__ import annotations

from typing import Any

import xarray as xr

from lakeproc.analysis.cells import refuse_if_partial
from lakeproc.analysis.ledger import LayerLedger, Ledger, gained_by_cells
from lakeproc.analysis.origins import ORIGIN, ages, by_origin, refuse_selection
from lakeproc.core.boundaries import STANDARD
from lakeproc.core.errors import InputError, nearest, warn
from lakeproc.core.outputs import BED
from lakeproc.core.transfers import SINKING

STANDARD_TERMS = [term for boundary in STANDARD for term in (boundary.gain, boundary.loss) if term]
# The attributes of a flux that name its terms, and whether each adds to the pools or takes from them
BOOKINGS = {"enters_as": 1, "leaves_as": -1}


def budget(
    result: xr.Dataset, period: slice | None = None, substance: str = "carbon", *, by: str | None = None
) -> xr.Dataset:
    """Add up where a substance came from and where it went, as means per year.

    Parameters
    ----------
    result : xarray.Dataset
        The whole result of `sim.run()` or `sim.steady_state()`.
    period : slice, optional
        The times to take the mean over, with both ends included, such as `slice("2005", "2012")`. By default
        it is the whole run, with any part years at its ends. A part year lacks some seasons, so give whole
        years to get the budget of a typical year.
    substance : str, default "carbon"
        The substance to account for, such as "oxygen".
    by : str, optional
        How to split the budget.

        - "layer" splits it by layer, with "bed" for the sediment pools. The term `transfer` is then the net
          gain from the other layers and the bed.
        - "depth" splits a column's budget by cell, each with its own share of the bed.
        - "waterbody" (lake or river), "stream_order" or another coordinate of the reaches splits a network's
          budget. `transfer` is then the net gain from other reaches.
        - "origin" gives each origin's own budget, after `sim.with_origins()`.

    Returns
    -------
    xarray.Dataset
        The terms, in grams per m² of lake and 365-day year. The sums are kept in grams, and then divided by
        the lake's mean area over the period. A network's terms are totals for the basin, in grams per year.

        - `load`, `production`, `mineralization`, `burial`, `export`, `evasion` and the terms of your own
          boundaries are what entered and left. A network also has `withdrawn`, for what leaves reaches that
          lose water.
        - `storage` is the change in the pools.
        - `residual` is the gains less the losses and the storage, so it should be close to zero.
        - `by_process` holds what each flux moved, along the dimension `process`.
        - After `sim.with_age()`, each loss also has the mean age in days of what left, such as `burial_age`.

    Examples
    --------
    The carbon that enters Trout Lake is mineralized, buried or exported.

    >>> import lakeproc as lp
    >>> budget = lp.budget(lp.presets.hanson2014.example().steady_state())
    >>> {term: round(budget[term].item(), 1) for term in ["load", "mineralization", "burial", "export"]}
    {'load': 15.1, 'mineralization': 6.8, 'burial': 3.4, 'export': 5.0}
    """
    is_by_origin = by == ORIGIN and ("origins" in getattr(result, "attrs", {}) or ORIGIN not in result.coords)
    _check_complete(result, substance, by := None if is_by_origin else by)
    result = by_origin(result, substance) if is_by_origin else result
    if "quantile" in result.coords:
        warn(
            "This result holds quantiles. Each flux's quantile may come from another run, so the budget's terms "
            "need not balance. Take the budget of an ensemble's runs first, and then the quantiles of its terms."
        )
    pools = result.filter_by_attrs(substance=substance, role="pool")
    has_bed = bool(pools.filter_by_attrs(place=BED))
    is_by_layer = by == "layer" and "layer" in result.dims
    ledger = LayerLedger(result, period, has_bed) if is_by_layer else Ledger(result, period, by)
    storage = ledger.storage(list(map(str, pools)))
    zero = xr.zeros_like(storage).where(storage.notnull())
    terms = dict.fromkeys(STANDARD_TERMS + ["withdrawn"] * ledger.is_network + ["transfer"] * bool(by), zero)
    net, shares = zero, dict[str, Any]()

    def book(term: str, amount: xr.DataArray, sign: int) -> None:
        nonlocal net
        name = term.removeprefix("-")
        terms[name] = terms.get(name, zero) + (amount if name == term else -amount)
        net = net + sign * amount

    for flux in ledger.result.filter_by_attrs(substance=substance).values():
        attrs, role = flux.attrs, flux.attrs.get("role")
        if role == "withdrawn":
            book("withdrawn", ledger.annual(flux), -1)
        elif role == "inflow" and by:
            book("transfer", ledger.annual(flux), +1)
        elif role in ("mixing", SINKING) and isinstance(ledger, LayerLedger):
            book("transfer", ledger.across(ledger.annual(flux)), +1)
        elif role in ("mixing", SINKING) and by == "depth" and not ledger.is_network:
            book("transfer", gained_by_cells(ledger.annual(flux), role), +1)
        elif attrs.keys() & {"process", "enters_as", "leaves_as", "deposited_by"}:
            total = crossing = ledger.annual(flux)
            if "process" in attrs:
                shares[attrs["process"]] = shares.get(attrs["process"], zero) + total
            if "lands_on" in attrs and by == "depth":
                book("transfer", ledger.gained_by_falling(total), +1)
            if role == "routed":
                crossing = ledger.annual(flux, only=result["outlet"])
                if by:
                    book("transfer", crossing - total, +1)
            taken, given = ledger.at_ends(flux, crossing)
            for (attribute, sign), amount in zip(BOOKINGS.items(), (given, taken), strict=True):
                if attribute in attrs:
                    book(attrs[attribute], amount, sign)
            if is_by_layer and not attrs.keys() & {"enters_as", "leaves_as"}:
                book("transfer", given - taken, +1)
    terms |= {"storage": storage, "residual": net - storage}
    stacked = xr.concat([zero, *shares.values()], "process").isel(process=slice(1, None))  # there may be none
    terms["by_process"] = stacked.assign_coords(process=list(shares))
    unit = "g yr-1" if ledger.is_network else "g m-2 yr-1"
    labelled = {name: term.drop_attrs(deep=False).assign_attrs(units=unit) for name, term in terms.items()}
    labelled |= {} if is_by_layer else ages(ledger, substance, is_by_origin)
    found = xr.Dataset(labelled, attrs={"substance": substance})
    return found.assign_coords({ORIGIN: found[ORIGIN].assign_attrs(role=ORIGIN)}) if is_by_origin else found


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
    names = needed[substance.replace(" ", "_")]
    if by == "layer" and "layer" in result.dims:
        if not any(name.startswith("final_state") for name in result.attrs):
            raise InputError(
                "An earlier version of lakeproc made this result, which lacks the mixing between layers. "
                "Run it again."
            )
        names += result.attrs.get(f"layers_of_{substance.replace(' ', '_')}", "").split()
        ends = [name for name in result.attrs.get("final_state", "").split() if name.split("__")[0] in names]
        names += [name for name in ends if name.split("__")[1] == "end" and "time" in result.coords]
    if by == "depth" and "depth" in result.dims:
        names += result.attrs.get(f"layers_of_{substance.replace(' ', '_')}", "").split()
    if lacking := [name for name in names if name not in result]:
        raise InputError(
            f"The budget needs {', '.join(lacking)}, which the result lacks. Run without `outputs`."
        )
    if "layer" in result.coords and result["layer"].size < 2:
        raise InputError("A budget is of the whole lake. Give it the result with both layers.")
    refuse_if_partial(result, "A budget")
    refuse_selection(result, "A budget")
    if "outlet" in result.coords and result.sizes.get("reach") != result.attrs["reaches"]:
        raise InputError("A budget is of the whole network. Give it every reach, and split it with `by`.")
    groups = [name for name, labels in result.coords.items() if labels.dims == ("reach",)]
    groups += [dim for dim in ("layer", "depth") if dim in result.dims]
    if by is not None and by not in groups:
        raise InputError(
            f"This result cannot be split by {by!r}. A layered lake is split by 'layer', a column by 'depth', "
            f"and a network by a coordinate of its reaches. {nearest(by, groups)}"
        )
