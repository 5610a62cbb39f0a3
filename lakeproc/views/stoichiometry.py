"""The Petersen matrix: what each flux takes from, and gives to, each pool and boundary."""

from __future__ import annotations

from typing import Any

import pandas as pd

from lakeproc.core.boundaries import INORGANIC
from lakeproc.core.structure import input_name
from lakeproc.engine.model import RunnableModel


def stoichiometry(model: RunnableModel) -> pd.DataFrame:
    """Grams per gram that a flux moves. An entry that is computed is the name of its quantity."""
    structure, rows = model.structure, dict[str, dict[tuple[str, str], Any]]()

    def book(key: str, substance: str, source: Any, target: Any, ratio: Any) -> None:
        parts = structure.parts(source) or (source,)
        for part in parts:
            rows[key][substance, str(part)] = (
                f"-{part}/{source}" if len(parts) > 1 else f"-{ratio}" if isinstance(ratio, str) else -ratio
            )
        rows[key][substance, str(target)] = ratio

    for key in structure.transfers:
        wired, rows[key] = structure.processes[key], {}
        book(key, structure.substances[key], wired.source, wired.target, 1.0)
        for coupling in wired.couplings:
            name = input_name(structure.sources.get((key, coupling.parameter), (key, coupling.parameter)))
            spec = structure.inputs.get(name)
            ratio = name if spec is None or spec.default is None else spec.default
            source, target = (coupling.pool, INORGANIC)[:: -coupling.sign]
            book(key, structure.substances[coupling.pool], source, target, ratio)

    pools = [(structure.substances[pool], pool) for pool in structure.pools]
    columns = list(dict.fromkeys([*pools, *(column for row in rows.values() for column in row)]))
    substances = [substance for substance, _ in columns]
    columns.sort(key=lambda column: substances.index(column[0]))
    table = pd.DataFrame(
        [[row.get(column, 0.0) for column in columns] for row in rows.values()],
        pd.Index(rows, name="flux"),
        range(len(columns)),
    )
    return table.set_axis(pd.MultiIndex.from_tuples(columns, names=["substance", "pool or boundary"]), axis=1)
