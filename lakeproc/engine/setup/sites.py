"""The sites of a model that has many: the reaches of a network, or the cells of a column."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Sites:
    """`following` is in the user's order, as are the results; `order` and `following_in_order` are the sweep's."""

    dimension: str
    ids: pd.Index
    following: np.ndarray
    order: np.ndarray
    following_in_order: np.ndarray
    coords: dict[str, Any]

    def _as_slice(self) -> slice | None:
        direction = 1 if self.order[0] == 0 else -1
        return slice(None, None, direction) if (np.diff(self.order) == direction).all() else None

    def sorter(self) -> tuple[Any, Any]:
        """Indices into the sweep's order, and back: slices, which copy nothing, where those will do."""
        whole = self._as_slice()
        return (whole, whole) if whole else (self.order, np.argsort(self.order))
