"""A budget as a table in a notebook.

A budget is a plain `xarray.Dataset`. A subclass could show itself, but would not compare equal to the same budget
read from a file. So IPython is told how to show those Datasets that are budgets.
"""

from __future__ import annotations

import math
import sys

import xarray as xr

from lakeproc.core.html_tables import panel, table

MOST_COLUMNS = 12
_UNITS = {"g m-2 yr-1": "g/m2/year", "g yr-1": "g/year"}
_PERIOD = (
    "For a run through time, these are means over the <code>period</code> that was asked for, "
    "or else over the whole run, including any part years."
)


def budget_html(budget: xr.Dataset) -> str | None:
    """A table with a row for each term and flux, and a column for each layer, origin or member.

    Returns None if the Dataset is not a budget, or is too large to show.
    """
    is_budget = "substance" in budget.attrs and {"storage", "residual"} <= budget.data_vars.keys()
    if not is_budget or any(each.chunks or each.dtype.kind != "f" for each in budget.data_vars.values()):
        return None
    sizes = {dim: size for dim, size in budget.sizes.items() if dim != "process"}
    if not 0 < math.prod(sizes.values()) <= MOST_COLUMNS:
        return None
    labels = [""]
    for dim in sizes:
        names = [
            f"{dim} {each:g}" if isinstance(each, int | float) else str(each) for each in _labels(budget, dim)
        ]
        labels = [f"{before}, {name}" if before else name for before in labels for name in names]

    def row(name: object, term: xr.DataArray) -> list[str]:
        unit = str(term.attrs.get("units", ""))
        return [str(name), *map(_number, term.variable.set_dims(sizes).values.flat), _UNITS.get(unit, unit)]

    terms, fluxes = [], []
    for name, term in budget.data_vars.items():
        if "process" not in term.dims:
            terms.append(row(name, term))
        elif name == "by_process":
            fluxes = [row(key, term.isel(process=i)) for i, key in enumerate(_labels(budget, "process"))]
        else:
            return None
    header, numbers = [*(label or "Value" for label in labels), "Unit"], range(1, len(labels) + 1)
    return panel(
        f"Budget of {budget.attrs['substance']}",
        f"<p>{_PERIOD}</p>",
        table("Terms", ["Term", *header], terms, numbers),
        table("What each flux moved", ["Flux", *header], fluxes, numbers),
    )


def _labels(budget: xr.Dataset, dim: object) -> list[object]:
    return budget[dim].to_index().tolist()


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value + 0.0:.4g}"


def show_budgets_as_tables() -> None:
    """Tell a running IPython about budgets. Every other Dataset displays as it did."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is not None:
        formatter = shell.display_formatter.formatters["text/html"]
        other = formatter.for_type(xr.Dataset) or (lambda data: data._repr_html_())
        formatter.for_type(xr.Dataset, lambda data: budget_html(data) or other(data))
