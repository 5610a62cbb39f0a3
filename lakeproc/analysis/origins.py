"""What a budget needs of a traced result: each origin's part of it, and the ages of what leaves."""

from __future__ import annotations

import xarray as xr

from lakeproc.analysis.ledger import Ledger
from lakeproc.core.errors import InputError

ORIGIN = "origin"


def is_traced(data: xr.Dataset | xr.DataArray) -> bool:
    """Whether `origin` is that of a traced result. In any other, an ensemble's dimension may have that name."""
    return ORIGIN in data.coords and data[ORIGIN].attrs.get("role") == ORIGIN


def amounts(terms: xr.Dataset) -> xr.Dataset:
    """A budget without its ages."""
    return terms.drop_vars([name for name in terms if terms[name].attrs.get("units") == "day"])


def refuse_selection(result: xr.Dataset, what: str) -> None:
    """Refuse a result from which only some origins were selected.

    Its pools and fluxes still hold all the origins, so their budget could be mistaken for that of the selection.
    """
    if "origins" not in result.attrs or not any(str(name).endswith("__by_origin") for name in result):
        return
    count = result.attrs["origins"]
    if not (result.sizes.get(ORIGIN) == count and result.get_index(ORIGIN).is_unique):
        raise InputError(
            f"{what} is of all {count} origins, but some were selected from this result. Give the whole result, "
            "or select them afterwards: lp.budget(result, by='origin').sel(origin=...)."
        )


def untraced(result: xr.Dataset) -> xr.Dataset:
    """A result for tables of the whole lake: it has no origins, and its budget has no ages."""
    if "traced" not in result.attrs:
        return result
    refuse_selection(result, "This table")
    plain = result.drop_dims([ORIGIN] * is_traced(result), errors="ignore")
    plain.attrs = {
        key: each for key, each in result.attrs.items() if key not in ("traced", "origins", "has_age")
    }
    return plain


def _needed(result: xr.Dataset, name: str) -> xr.DataArray:
    if name not in result:
        raise InputError(f"The budget needs {name}, which the result lacks. Run without `outputs`.")
    return result[name]


def by_origin(result: xr.Dataset, substance: str) -> xr.Dataset:
    """The result with each pool and flux of the budget split over `origin`, as if that were an ensemble."""
    if "origins" not in result.attrs or result.attrs["traced"] != substance:
        raise InputError(
            f"The origins of {substance} were not traced. Run sim.with_origins(substance={substance!r})."
        )
    if ORIGIN not in result.dims:
        raise InputError("The result holds nothing by origin. Run without `outputs`.")
    if "quantile" in result.coords:
        raise InputError("Quantiles of fluxes do not add up to a budget. Give the result of a run.")
    split = {}
    for name in result.attrs[f"budget_of_{substance.replace(' ', '_')}"].split():
        if (role := result[name].attrs.get("role")) == "pool":
            split[name] = result[name] * _needed(result, f"{name}__share")
            if (stock := result.get(f"{name}__stock")) is not None:  # A sweep's variant may lack the pool.
                split[name] = split[name].where(split[name].notnull() | (stock != 0), 0)
        elif name.endswith("__stock") and f"{name}__by_origin" not in result:
            continue
        elif role == "volume":
            split[name] = result[name].expand_dims({ORIGIN: result[ORIGIN]})
        elif role != "area":
            split[name] = _needed(result, f"{name}__by_origin")
    # A stock that the budget can do without must not stand in for its pool.
    spare = [f"{name}__stock" for name in split if f"{name}__stock" not in split]
    return result.drop_vars(spare, errors="ignore").assign(
        {name: array.drop_attrs(deep=False).assign_attrs(result[name].attrs) for name, array in split.items()}
    )


def ages(ledger: Ledger, substance: str, is_by_origin: bool) -> dict[str, xr.DataArray]:
    """The mean age in days of what leaves under each term, if that was traced. What comes back is not counted."""
    result, sums = ledger.result, dict[str, list[xr.DataArray]]()
    if result.attrs.get("traced") != substance or not result.attrs.get("has_age"):
        return {}
    for name, flux in result.filter_by_attrs(substance=substance).items():
        role = flux.attrs.get("role")
        if term := "withdrawn" if role == "withdrawn" else flux.attrs.get("leaves_as"):
            if (age := result.get(f"{name}__age" + "_by_origin" * is_by_origin)) is None:
                return {}
            leaves = flux > 0 if role != "routed" else (flux > 0) & result["outlet"]
            both = [
                each.where(leaves, 0).assign_attrs(units=flux.attrs["units"]) for each in (flux * age, flux)
            ]
            amounts = [Ledger.annual(ledger, each) for each in both]
            known = sums.get(term := f"{term.removeprefix('-')}_age")
            sums[term] = [a + b for a, b in zip(known, amounts, strict=True)] if known else amounts
    return {
        term: (aged / grams.where(grams > 0)).drop_attrs(deep=False).assign_attrs(units="day")
        for term, (aged, grams) in sums.items()
    }
