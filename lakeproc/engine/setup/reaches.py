"""Which reach flows into which."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lakeproc.core.errors import InputError
from lakeproc.engine.setup.sites import Sites


def positions(ids: pd.Index, downstream: Any, owner: str) -> np.ndarray:
    """Where in `ids` each reach's next one is. It is -1 at an outlet: one whose next id is missing or unknown."""
    if not len(ids) or ids.hasnans:
        raise InputError(f"{owner} needs at least one reach, and an id for each.")
    if not ids.is_unique:
        raise InputError(f"{owner} has the reach {ids[ids.duplicated()][0]} twice. Give each reach one row.")
    targets = pd.Index(downstream).infer_objects()
    if targets.notna().any() and (ids.dtype.kind in "iuf") != (targets.dtype.kind in "iuf"):
        raise InputError(
            f"{owner} mixes numbers and text in its ids and downstream ids. Use one kind for both."
        )
    return ids.get_indexer(targets)


def sweep_order(following: np.ndarray, ids: Any, owner: str) -> np.ndarray:
    """The positions of the reaches, with each before the one that it flows into."""
    count = len(following)
    own, inner = np.arange(count), following >= 0
    if (following > own)[inner].all():
        return own
    from scipy.sparse import csgraph, csr_array

    # Against the flow, from one imagined reach below all the outlets
    tree = csr_array((np.ones(count), (np.where(inner, following, count), own)), shape=(count + 1, count + 1))
    reached = csgraph.breadth_first_order(tree, count, return_predecessors=False)[1:]
    if len(reached) < count:
        path = dict.fromkeys([reach := int(np.setdiff1d(own, reached)[0])])
        while (reach := int(following[reach])) not in path:
            path[reach] = None
        circle = [*list(path)[list(path).index(reach) :], reach]
        shown = " -> ".join(str(ids[each]) for each in circle[:12]) + " -> ..." * (len(circle) > 12)
        raise InputError(f"{owner} flows in a cycle: {shown}. Correct the downstream id of one of these.")
    return own[::-1] if (following < own).all() else reached[::-1]


class Network(Sites):
    @classmethod
    def of(cls, table: xr.Dataset) -> Network:
        if "reach" not in table.indexes or table["downstream"].dims != ("reach",):
            raise InputError(
                "A network needs a `reach` coordinate of ids, and `downstream` over `reach` alone."
            )
        ids = table.get_index("reach")
        following = positions(ids, table["downstream"].to_numpy(), "The network")
        order = sweep_order(following, ids, "The network")
        rank = np.append(np.empty_like(order), -1)
        rank[order] = np.arange(len(order))
        labels = {*table.coords, "downstream", "stream_order"} & table.variables.keys()
        coords = {str(name): table[name].variable for name in labels if table[name].dims == ("reach",)}
        coords |= {"reach": ids, "outlet": xr.Variable("reach", following < 0)}
        return cls("reach", ids, following, order, rank[following[order]].astype(np.int64), coords)
