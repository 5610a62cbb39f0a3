"""Concentrations that a flow carries. A row's mean is weighted by that flow, so that the row keeps the mass."""

from __future__ import annotations

import numpy as np

from lakeproc.core import units
from lakeproc.core.errors import UnitError
from lakeproc.io.prepare.resampling import Rows, periods

# How the name of a concentration begins, and the flow that then carries it
CARRIERS = {
    "inflow_": "discharge",
    "groundwater_": "groundwater_discharge",
    "rain_": "precipitation",
    "precipitation_": "precipitation",
    "outflow_": "outflow_discharge",
}


def carrier(name: str, unit: str | None) -> str | None:
    """The name of the flow that carries a variable, if that is something per volume of water."""
    flow = next((flow for start, flow in CARRIERS.items() if name.startswith(start)), None)
    try:
        return flow if flow and unit and tuple(units.parse(unit).dimension[1:3]) == (-3, 0) else None
    except UnitError:
        return None


def weighted(
    days: np.ndarray, values: np.ndarray, rows: Rows, knots: np.ndarray, rates: np.ndarray
) -> np.ndarray:
    """Each row's mean, weighted by a flow with `rates` between `knots`. It is NaN without a sample or a flow.

    A sample holds until the next. The first in a row also stands for the time before it, unless the record is
    regular and finer than the rows.
    """
    lengths, is_regular = periods(days, rows.step, is_amount=False)
    marks = np.unique(np.clip(np.concatenate([days, knots, rows.edges]), 0, rows.edges[-1]))
    middles, spans = (marks[1:] + marks[:-1]) / 2, np.diff(marks)
    row = np.minimum((middles / rows.step).astype(int), rows.count - 1)
    water = np.concatenate([[0], np.maximum(rates, 0), [0]])[np.searchsorted(knots, middles)] * spans
    water[spans < 1e-9] = 0  # between marks that differ only by rounding
    last = np.searchsorted(days, middles) - 1
    holds = rows.containing(days)[last] == row
    if is_regular and np.median(lengths) < 0.9 * rows.step:
        holds |= middles < (days + lengths)[last]
    carried = values[np.where(holds & (last >= 0), last, np.minimum(last + 1, len(days) - 1))]
    total = np.bincount(row, water, rows.count)
    is_known = (total > 0) & np.isin(np.arange(rows.count), rows.containing(days))
    return np.bincount(row, water * carried, rows.count) / np.where(is_known, total, np.nan)
