"""The numbers of a diagram: what each arrow carries in a result, and what each box holds and gains."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from lakeproc.analysis.budget import budget
from lakeproc.analysis.ledger import LayerLedger, Ledger
from lakeproc.core.errors import InputError
from lakeproc.core.units import DAYS_PER_YEAR
from lakeproc.core.variables import LAYERS
from lakeproc.engine.model import RunnableModel
from lakeproc.views.diagram.arrows import DOWNSTREAM, Arrow
from lakeproc.views.plot.selection import is_column

Term = dict[str, Any]  # as the package's docstring describes it
NOISE = 1e-6  # of a box's stock and arrows together. A smaller change is shown as 0.


@dataclass(frozen=True)
class Stock:
    """A box's mean mass, and its change per year. That is None if the result lacks one of the box's arrows."""

    mean: float
    change: float | None
    mean_terms: list[Term]
    change_terms: list[Term]


class Amounts:
    """The `arrows` with their annual amounts, the `stocks` of the boxes, and the `members` that were averaged."""

    def __init__(
        self, model: RunnableModel, drawn: list[Arrow], pools: list[str], result: xr.Dataset
    ) -> None:
        if not isinstance(result, xr.Dataset):
            raise InputError(f"A diagram takes the result of a run, not a {type(result).__name__}.")
        self.structure = structure = model.structure
        for substance in {
            *(structure.substances[pool] for pool in pools),
            *(arrow.substance for arrow in drawn),
        }:
            storage = budget(result, substance=substance)["storage"]
        _check_belongs(model, result)
        self.members, self._succeeded = list(map(str, storage.dims)), storage.notnull()
        self._ledger = Ledger(result, None, None)
        self._result = self._ledger.result
        self.area = None if structure.is_network else str(self._ledger.area.name)
        # What passes from one reach to the next stays in the network, so it has no place among its numbers.
        self.arrows = [self._weighed(arrow) for arrow in drawn if arrow.carries]
        self.stocks = {
            (pool, box): self._stock(pool, box) for pool in pools for box in structure.boxes_of(pool)
        }
        self._close_shares()

    def terms(self, arrow: Arrow, sign: int = 1) -> list[Term]:
        extra: Term = {"share": [arrow.source, arrow.total]} if arrow.total else {}
        extra |= {"only": "outlet"} if arrow.target == DOWNSTREAM else {}
        return [self._term(name, box, sign * DAYS_PER_YEAR) | extra for name, box in arrow.carries]

    def _term(self, name: str, box: int | None, factor: float) -> Term:
        unit = self._result[name].attrs["units"] if name in self._result else ""
        size = self._ledger.volume if unit == "g m-3" else self._ledger.area
        return {
            "variable": name,
            "layer": box if self.structure.layers else None,
            "size": None if unit in ("g", "g d-1") else size.name,
            "factor": factor,
        }

    def _value(self, terms: list[Term]) -> float:
        return sum(map(self._of_term, terms))

    def _of_term(self, term: Term) -> float:
        result = self._result
        grams = result[term["variable"]] * (result[term["size"]] if term["size"] else 1)
        if "share" in term:
            pool, total = (result[name] for name in term["share"])
            share = (pool / total.where(total > 0)).fillna(1 / len(self.structure.parts(term["share"][1])))
            grams = grams * (share.mean("layer") if "layer" in set(share.dims) - set(grams.dims) else share)
        if term["layer"] is not None and "layer" in grams.dims:
            grams = grams.sel(layer=LAYERS[term["layer"]], drop=True)
        only = result[term["only"]] if "only" in term else None
        annual = self._ledger.annual(grams.fillna(0).assign_attrs(units="g d-1"), only)
        return term["factor"] / DAYS_PER_YEAR * self._mean(annual)

    def _mean(self, of_members: xr.DataArray) -> float:
        return float(of_members.where(self._succeeded).mean())

    def _weighed(self, arrow: Arrow) -> Arrow:
        needed = [name for name, _ in arrow.carries] + [arrow.total] * bool(arrow.total)
        if any(name not in self._result for name in needed):  # an older result does not hold the mixing
            return arrow
        return replace(arrow, amount=self._value(self.terms(arrow)))

    def _stock(self, pool: str, box: int) -> Stock:
        structure, result = self.structure, self._result
        is_split = len(structure.boxes_of(pool)) > 1
        name = f"{pool}__stock" if f"{pool}__stock" in result and not is_split else pool
        held = [self._term(name, box if is_split else None, 1)]
        own = [arrow for arrow in self.arrows if arrow.sign(structure, (pool, box))]
        moved = [term for arrow in own for term in self.terms(arrow, arrow.sign(structure, (pool, box)))]
        mean, has_end = (
            self._value(held),
            "time" not in result.dims or f"{pool}__end__{LAYERS[box]}" in result,
        )
        if any(arrow.amount is None for arrow in own) or (is_split and not has_end):
            return Stock(mean, None, held, moved)
        if is_split:
            change = self._mean(LayerLedger(result, None, False).storage([pool]).sel(layer=LAYERS[box]))
        else:
            change = self._mean(self._ledger.storage([pool]))
        size = mean + sum(abs(arrow.amount or 0) for arrow in own)
        return Stock(mean, 0.0 if abs(change) < NOISE * size else change, held, moved)

    def _close_shares(self) -> None:
        """Correct each pool's share of a flux that leaves a total, since results do not record those shares.

        The shares are first estimated from the masses at the start of each row. They are then changed as little as
        possible so that the boxes balance and the shares add up to their flux. That is exact where a pool has only
        one such flux.
        """
        structure, drawn = self.structure, self.arrows
        shared = [i for i, arrow in enumerate(drawn) if arrow.total and arrow.amount is not None]
        amounts = np.array([arrow.amount or 0.0 for arrow in drawn])
        if not shared or not np.isfinite(amounts).all():
            return
        rows = [
            ([arrow.sign(structure, cell) for arrow in drawn], stock.change)
            for cell, stock in self.stocks.items()
            if stock.change is not None
        ]
        siblings = defaultdict(list)
        for i in shared:
            siblings[drawn[i].carries, drawn[i].total].append(i)
        for (carries, total), own in siblings.items():
            if (
                drawn[own[0]].target not in structure.parts(total)
                or drawn[own[0]].source == drawn[own[0]].target
            ):
                whole = self._value(self.terms(replace(drawn[own[0]], carries=carries, total=None)))
                rows.append(([int(i in own) for i in range(len(drawn))], whole))
        if rows:
            signs, wanted = (np.array(each) for each in zip(*rows, strict=True))
            weights = np.sqrt(np.abs(amounts[shared]) + 1e-9 * np.abs(amounts).max())
            missing = wanted - signs @ amounts
            amounts[shared] += weights * np.linalg.lstsq(signs[:, shared] * weights, missing, rcond=None)[0]
        for i in shared:
            drawn[i] = replace(drawn[i], amount=float(amounts[i]))


def _check_belongs(model: RunnableModel, result: xr.Dataset) -> None:
    ours, theirs = (
        {name: (attrs.get("source"), attrs.get("target")) for name, attrs in each if "process" in attrs}
        for each in (
            [(name, output.attrs) for name, output in model.outputs.items()],
            [(str(name), array.attrs) for name, array in result.items()],
        )
    )
    differing = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    if ("layer" in result.dims) != bool(model.structure.layers):
        differing.append("their layers")
    if is_column(result) != model.structure.is_column:
        differing.append("their cells")
    if ("outlet" in result.coords) != model.structure.is_network:
        differing.append("their reaches")
    if differing:
        raise InputError(
            f"The result is of another model: the two differ in {', '.join(differing)}. "
            "Use the model that made it, as in sim.model.diagram(sim.run())."
        )
