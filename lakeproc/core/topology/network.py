"""Reaches of one box each. What leaves a reach with its outflow enters the next."""

from collections.abc import Callable

import numpy as np

from lakeproc.core.aliases import Number
from lakeproc.core.graph import where
from lakeproc.core.topology.mixed import Sizes, Topology


class Network(Topology):
    description = "a network"
    dimension = "reach"
    required = (*Topology.required, "is_lake", "retained")
    is_routed = True

    def present(self, sizes: Sizes, box: int) -> Number:
        return np.not_equal(sizes("volume", box), 0)  # a volume of NaN is a fault to report, not a dry reach

    def can_vanish(self, box: int) -> bool:
        return True

    def on_bed(self, sizes: Sizes, box: int) -> Number:
        return self.present(sizes, box) * 1.0  # nothing acts on a dry bed

    def retained(self, sizes: Sizes) -> Number:
        return where(self.present(sizes, 0), sizes("retained", 0), 0.0)

    def is_lake(self, sizes: Sizes) -> Number:
        return sizes("is_lake", 0)

    def remembered(self, sizes: Sizes, box: int, value_in: Callable[[int], Number], old: Number) -> Number:
        """A dry reach keeps what it remembered before, for each quantity that has no value without water."""
        value = value_in(box)
        return where(np.logical_or(self.present(sizes, box), np.equal(value, value)), value, old)
