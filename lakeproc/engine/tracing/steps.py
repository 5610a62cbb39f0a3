"""Takes the mixtures of all the sites through one step.

A reach hears from those upstream, so one pass solves it. A column's cell also exchanges with the one below. So on the
way down, each mixture is found as a part that is known plus some shares of the mixtures below, and the way up fills
those in. For that, a mixture is followed by the share that is known, and then by one for each slot below.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lakeproc.core.aliases import Number
from lakeproc.core.scene import Slot
from lakeproc.engine.system.site import Site
from lakeproc.engine.tracing.links import Onward
from lakeproc.engine.tracing.mixtures import Mixture, Recipes, combined, solved

if TYPE_CHECKING:
    from lakeproc.engine.tracing.tracer import Tracer

NEW, ARRIVED, _BELOW, _RECEIVED = "new mixture", "arrived mixture", "shares of below", "received"
HELD, MIXED = "traced mass", "traced mixing"  # in grams: at the start of the step, and what mixing moves


@dataclass(frozen=True)
class Below:
    """A slot of the cell below."""

    slot: Slot


def downward(
    tracer: Tracer,
    site: Site,
    kind: str,
    recipes: Recipes,
    added: dict[Hashable, Mixture],
    kept: dict[Slot, Number],
) -> None:
    """Solve a site's recipes as far as the sites above allow. Of what arrives for a slot, it takes the share `kept`."""
    count, below = tracer.count, tracer.exchanged
    for slot in tracer.onward:
        sent = [site.upstream((kind, slot, i)) for i in range(count + 1 + len(below))]
        tracer.keep(site, (ARRIVED, kind), slot, sent[: count + 1])
        # What a column's cell does not take falls on, and what a reach does not take is lost with its water.
        for place, share in [(slot, kept[slot]), (Onward(slot), 1.0 - kept[slot])][
            : 1 + tracer.structure.is_column
        ]:
            added[place] = combined([(1.0, added.get(place, [])), (share, sent[: count + 1])])
            for source, weight in zip((_RECEIVED, *below), sent[count:], strict=True):
                recipes[place][source] += share * weight

    def known(source: Hashable) -> Mixture:
        if isinstance(source, Below):
            return [0.0] * (count + 1) + [1.0 * (slot == source.slot) for slot in below]
        return [] if source == _RECEIVED else [*tracer.known(site, kind, source), 1.0]

    for place, mixture in solved(recipes, known, added).items():
        mixture = combined([(1.0, mixture), (1.0, [0.0] * (count + 1 + len(below)))])
        if isinstance(place, Onward):
            grams = sum(recipes[place].values())
            for i, value in enumerate(mixture):
                site.send((kind, place.slot, i), grams * value)
        else:
            tracer.keep(site, (NEW, kind), place, mixture[:count])
            tracer.keep(site, (_BELOW, kind), place, mixture[count + 1 :])


def arriving(tracer: Tracer, site: Site, kind: str, slot: Slot) -> Number:
    """The grams that the sites above have sent for a slot, on the way down."""
    return sum(site.upstream((kind, slot, tracer.count + i)) for i in range(1 + len(tracer.exchanged)))


def upward(tracer: Tracer, site: Site, kind: str, places: list[Hashable]) -> None:
    """Fill in the mixtures of the cell below."""
    below = [[site.upstream((kind, slot, i)) for i in range(tracer.count)] for slot in tracer.exchanged]
    for place in places:
        shares = tracer.kept(site, (_BELOW, kind), place, len(below))
        mixture = combined([(1.0, tracer.kept(site, (NEW, kind), place)), *zip(shares, below, strict=True)])
        tracer.keep(site, (NEW, kind), place, mixture)
        for i, value in enumerate(mixture) if place in tracer.exchanged else ():
            site.send((kind, place, i), value)
