"""A variant's budget, diagram and equations, with the places that a saved page fills after each run."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.budget import BOOKINGS, STANDARD_TERMS
from lakeproc.core.outputs import budget_attrs
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.engine.execution.plan import Plan
from lakeproc.engine.execution.results import Part
from lakeproc.views.diagram.arrows import arrows
from lakeproc.views.diagram.drawing import diagram
from lakeproc.views.equations import typeset
from lakeproc.views.equations.listing import equations
from lakeproc.views.pages.variant import Variant

_MARK = "\ue000"  # a character for private use, which stands for a slider's value until the table is set


def ledger(plan: Plan) -> dict[str, Any]:
    """Each term of each budget, as a sum of the terms that the package `diagram` describes."""
    structure, attrs = plan.model.structure, {name: each.attrs for name, each in plan.outputs.items()}
    area = next(name for name, own in attrs.items() if own.get("role") == "area")
    budgets = []
    for substance in dict.fromkeys(structure.substances[pool] for pool in structure.pools):
        terms: dict[str, list[Any]] = {name: [] for name in STANDARD_TERMS}
        net = []
        for name, own in attrs.items():
            for attribute, sign in BOOKINGS.items():
                if own.get("substance") == substance and (term := own.get(attribute)):
                    flux = {"variable": name, "layer": None, "size": area}
                    factor = -DAYS_PER_YEAR if term.startswith("-") else DAYS_PER_YEAR
                    terms.setdefault(term.removeprefix("-"), []).append(flux | {"factor": factor})
                    net.append(flux | {"factor": sign * DAYS_PER_YEAR})
        pools = [pool for pool in structure.pools if structure.substances[pool] == substance]
        budgets.append({"substance": substance, "terms": list(terms.items()), "net": net, "pools": pools})
    return {"area": area, "daysPerYear": DAYS_PER_YEAR, "budgets": budgets}


def blank_diagram(plan: Plan, drawn: dict[Hashable, str]) -> str:
    """SVG whose numbers the page has yet to fill. Variants with the same wiring share one of those `drawn`."""
    model = plan.model
    wiring = (*arrows(model), *(model.structure.processes[key].only for key in model.structure.transfers))
    if wiring not in drawn:
        drawn[wiring] = diagram(model, _result_of_ones(plan)).svg
    return drawn[wiring]


def _result_of_ones(plan: Plan) -> xr.Dataset:
    """A diagram has places for numbers only if it is given a result, but no run is needed for that."""
    ones = Part(dict.fromkeys(plan.outputs, 1.0), np.zeros((), bool), "")
    return plan.layout.dataset(ones, budget_attrs(plan.model.outputs, plan.solver.has_rows))


class Equations:
    """Sets each block once, since variants share most of them."""

    def __init__(self) -> None:
        self._set: dict[str, str] = {}

    def parts(self, variant: Variant) -> list[tuple[str, bool]]:
        """HTML for each process, with whether it was swapped in, and then for the table of symbols.

        That has an element with `data-slider` for each slider's value.
        """
        written = equations(variant.plan.model, (), variant.plan.problem.values)
        symbols = written.symbols.copy()
        for i, name in enumerate(variant.spans):
            symbols.loc[symbols["name"] == name, "value"] = f"{_MARK}{i}{_MARK}"
        for block in written.blocks:
            if (key := _text_of(block)) not in self._set:
                self._set[key] = typeset.as_html([block], symbols[:0])
        table = re.sub(rf"{_MARK}(\d+){_MARK}", r'<b data-slider="\1"></b>', typeset.as_html([], symbols))
        parts = [(self._set[_text_of(block)], block.key in variant.swapped) for block in written.blocks]
        return [*sorted(parts, key=lambda part: not part[1]), (table, False)]


def _text_of(block: typeset.Block) -> str:
    return repr([block.key, block.subtitle, block.aligned, block.remarks])
