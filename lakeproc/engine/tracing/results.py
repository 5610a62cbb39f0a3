"""The results that tracing adds, and the sums from which they are worked out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.errors import ModelError
from lakeproc.core.graph import is_number, where
from lakeproc.core.outputs import Output, budget_attrs
from lakeproc.core.scene import Slot
from lakeproc.core.structure import Structure
from lakeproc.core.transfers import DEPOSITION, Cell
from lakeproc.engine.system.site import Key, Site
from lakeproc.engine.tracing.links import Tracing
from lakeproc.engine.tracing.mixtures import Mixture

# A slot has two mixtures: each origin's share of its mass, and that share times the origin's mean age in days.
SHARE, AGE = "share", "age"
BY_ORIGIN, AGE_BY_ORIGIN = "by_origin", "age_by_origin"
ENDLESS = 1e30  # days. Only a pool that nothing ever leaves is so old, in a steady state.


def kinds(tracing: Tracing) -> list[str]:
    """The mixtures that have to be worked out."""
    return [SHARE] * bool(tracing.origins) + [AGE] * tracing.has_age


def state_name(structure: Structure, kind: str, slot: Slot) -> str:
    has_layers = structure.layers and structure.in_water(slot[0])
    return f"{slot[0]}__end__{kind}" + (f"__{structure.layers[slot[1]]}" if has_layers else "")


def given_name(name: str, origin: object) -> str:
    """The name under which one origin's part of a run's final state is passed to the next run."""
    return f"{name}:{origin}"


class Results:
    """`outputs` are the new variables. `derived` lists, for each of the model's results, which of them it has."""

    def __init__(
        self, structure: Structure, known: Mapping[str, Output], tracing: Tracing, slots: list[Slot]
    ) -> None:
        self.count, self.outputs = len(tracing.origins), dict[str, Output]()
        self.derived: dict[Cell, dict[str, Output]] = {}
        self.finals: dict[
            str, list[Key]
        ] = {}  # the outputs that are read from the state when the run has ended
        in_budget = (
            budget_attrs(dict(known), True)
            .get(f"budget_of_{tracing.substance.replace(' ', '_')}", "")
            .split()
        )
        for name, output in known.items():
            key, own = output.ref
            substance = output.attrs.get("substance") or structure.substances.get(structure.parts(key)[0])
            is_own = own in ("concentration", "total") or "process" in output.attrs
            is_booked = name in in_budget and output.attrs.get("role") not in ("pool", "area", "volume")
            if substance != tracing.substance or not (is_own or is_booked):
                continue
            leaves = "leaves_as" in output.attrs or output.attrs.get("role") == "withdrawn"
            for suffix, is_wanted in (
                (SHARE, self.count and is_own),
                (BY_ORIGIN, self.count and is_booked),
                (AGE, tracing.has_age and (is_own or leaves or own == DEPOSITION)),
                (AGE_BY_ORIGIN, tracing.has_age and self.count and leaves),
            ):
                if is_wanted:
                    self._add(structure, name, output, suffix)
        for kind in kinds(tracing):
            for slot in slots:
                name = state_name(structure, kind, slot)
                attrs = {"units": "1" if kind == SHARE else "d", "role": "traced state"}
                attrs["long_name"] = f"{kind} of {slot[0]}, at the end of the run"
                self.outputs[name] = Output(("solver", name), "state", False, attrs, origins=self.count)
                self.finals[name] = [(kind, (slot, i)) for i in range(self.count or 1)]
        if taken := sorted(self.outputs.keys() & known.keys()):
            raise ModelError(
                f"Tracing adds the result {taken[0]}, which the model has already. Rename that diagnostic."
            )

    def _add(self, structure: Structure, name: str, base: Output, suffix: str) -> None:
        title = base.attrs["long_name"]
        unit, title = {
            SHARE: ("1", f"share of each origin in {title}"),
            BY_ORIGIN: (base.attrs["units"], f"{title}, by origin"),
            AGE: ("day", f"mean age of {title}"),
            AGE_BY_ORIGIN: ("day", f"mean age of {title}, by origin"),
        }[suffix]
        self.outputs[f"{name}__{suffix}"] = output = replace(
            base,
            ref=(base.ref[0], f"{base.ref[1]} {suffix}"),
            attrs={"units": unit, "long_name": title},
            default=True,
            origins=0 if suffix == AGE else self.count,
        )
        if base.kind == "final":
            self.finals[f"{name}__{suffix}"] = [(BY_ORIGIN, (base.ref[0], i)) for i in range(self.count)]
        for box in structure.boxes if base.layered else [0]:
            self.derived.setdefault((base.ref, box), {})[suffix] = output

    @np.errstate(divide="ignore", invalid="ignore")  # A flux may move nothing.
    def report(
        self, site: Site, cell: Cell, grams: Number, weighed: Callable[[str], Mixture], scale: Number
    ) -> None:
        """`weighed` gives the mixtures times so many `grams`, and under BY_ORIGIN the shares times the net grams.

        `scale` turns grams into the unit of the result. It is NaN where the box is absent.
        """
        for suffix, output in self.derived[cell].items():
            if suffix == BY_ORIGIN:
                values = [each * scale for each in weighed(BY_ORIGIN)]
            elif suffix == AGE_BY_ORIGIN:
                values = [
                    np.divide(age, share) for age, share in zip(weighed(AGE), weighed(SHARE), strict=True)
                ]
            else:
                per_gram = np.nan if is_number(grams, 0) else np.divide(1, grams)
                values = [
                    each * per_gram for each in (weighed(SHARE) if suffix == SHARE else [sum(weighed(AGE))])
                ]
            for ref, value in zip(output.refs, values, strict=True):
                is_age = suffix in (AGE, AGE_BY_ORIGIN)
                shown = where(value > ENDLESS, np.inf, value) if is_age else value
                # A product would not do, since generated code takes 0 times anything to be 0.
                site.report((ref, cell[1]), where(np.equal(scale, scale), shown, np.nan))
