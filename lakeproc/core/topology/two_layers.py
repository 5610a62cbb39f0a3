"""An epilimnion above a hypolimnion, which is absent while the lake is mixed."""

from collections.abc import Callable

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.core.topology.mixed import Crossing, Sizes, Topology

UPPER, LOWER = 0, 1


class TwoLayers(Topology):
    description = "a lake of two layers"
    dimension = "layer"
    mixing_gives = ("upward", "downward")

    def present(self, sizes: Sizes, box: int) -> Number:
        return 1.0 if box == UPPER else np.greater(sizes("volume", LOWER), 0)

    def can_vanish(self, box: int) -> bool:
        return box == LOWER

    def on_bed(self, sizes: Sizes, box: int) -> Number:
        layered = self.present(sizes, LOWER) * 1.0
        return layered if box == LOWER else 1.0 - layered

    def passed_down(self, sizes: Sizes, box: int) -> Number:
        return self.present(sizes, LOWER) * 1.0 if box == UPPER else 0.0

    def crossings(self, sizes: Sizes, previous: Sizes, mixing: Callable[[str], Number]) -> list[Crossing]:
        def share(direction: str, box: int) -> Number:
            water, volume = mixing(direction), previous("volume", box)
            return where(water <= 0, 0.0, where(water >= volume, 1.0, water / volume))

        # Whatever the mixing process says, a hypolimnion that vanishes joins the water above it.
        layered = self.present(sizes, LOWER)
        return [
            Crossing(UPPER, LOWER, where(layered, share("downward", UPPER), 0.0)),
            Crossing(LOWER, UPPER, where(layered, share("upward", LOWER), 1.0)),
        ]

    def remembered(self, sizes: Sizes, box: int, value_in: Callable[[int], Number], old: Number) -> Number:
        """A new hypolimnion is made of the mixed lake's water, so it starts with that water's past."""
        return where(self.present(sizes, box), value_in(box), value_in(UPPER))
