"""What differs between two models or simulations."""

from __future__ import annotations

import dataclasses
import html
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lakeproc.core.errors import InputError
from lakeproc.core.process import Wired
from lakeproc.engine.model import RunnableModel
from lakeproc.engine.setup.clock import label
from lakeproc.engine.setup.values import Value
from lakeproc.simulation import Simulation, inputs_of
from lakeproc.views.equations.listing import equations, shown_value
from lakeproc.views.equations.typeset import mathml

COLUMNS = ["change", "name", "old", "new", "old_equations", "new_equations"]


@dataclass(frozen=True, repr=False)
class Difference:
    """What `lp.diff` found. It prints as a list of changes, and is false if there are none.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each change, with the columns `change`, `name`, `old` and `new`. `old_equations` and
        `new_equations` hold a process's equations as lines of LaTeX.

    Examples
    --------
    >>> import lakeproc as lp
    >>> model = lp.presets.hanson2014.model
    >>> lp.diff(model, model.drop_processes("burial")).table[["change", "name"]]
        change    name
    0  removed  burial
    >>> bool(lp.diff(model, model))
    False
    """

    table: pd.DataFrame

    def __bool__(self) -> bool:
        return not self.table.empty

    def __repr__(self) -> str:
        lines = []
        for row in self.table.to_dict("records"):
            lines.append(f"{row['change']} {row['name']}")
            for side, mark in (("old", "-"), ("new", "+")):
                lines += [f"  {mark} {text}" for text in (row[side], *row[f"{side}_equations"]) if text]
        return "\n".join(lines) or "No difference."

    def _repr_html_(self) -> str:
        def cell(row: Any, side: str) -> str:
            return "<br>".join([html.escape(row[side]), *map(mathml, row[f"{side}_equations"])])

        rows = [
            (row["change"], html.escape(row["name"]), cell(row, "old"), cell(row, "new"))
            for row in self.table.to_dict("records")
        ]
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        return (
            f"<table><tr><th>{'</th><th>'.join(COLUMNS[:4])}</th></tr>{body}</table>" if rows else repr(self)
        )


def diff(old: Any, new: Any) -> Difference:
    """List what differs between two models or simulations.

    Parameters
    ----------
    old, new : Model or Simulation
        The two to compare. Values are compared only if both are simulations.

    Returns
    -------
    Difference
        The processes that were "added", "removed", "swapped" or "rewired", and the values that were
        "changed". Print it, or read its `table`.

    Examples
    --------
    >>> import lakeproc as lp
    >>> sim = lp.presets.hanson2014.example()
    >>> lp.diff(sim, sim.set(mineralization__rate=0.002))
    changed mineralization__rate
      - 0.001 [1/day]
      + 0.002 [1/day]
    """
    for each in (old, new):
        if not isinstance(each, RunnableModel | Simulation):
            raise InputError(f"lp.diff compares two models or simulations, not a {type(each).__name__}.")
    models = [each.model if isinstance(each, Simulation) else each for each in (old, new)]
    laws = [
        {
            block.key: tuple(line.text() for line in block.lines if block.subtitle != "balance")
            for block in equations(model).blocks
        }
        for model in models
    ]
    rows: list[tuple[Any, ...]] = []
    for key in dict.fromkeys([*models[0], *models[1]]):
        a, b = entries = [
            entry if isinstance(entry, Wired | None) else Wired(entry)
            for entry in (model.structure.entries.get(key) for model in models)
        ]
        if a is None or b is None:
            change = "added" if a is None else "removed"
        elif not _same_laws(key, a, b, models):
            change = "swapped"
        elif dataclasses.replace(_effective(models[0], key, a), cls=None) != dataclasses.replace(
            _effective(models[1], key, b), cls=None
        ):
            change = "rewired"
        else:
            continue
        shown = [
            "" if entry is None else repr(_effective(model, key, entry))
            for model, entry in zip(models, entries, strict=True)
        ]
        rows.append((change, key, *shown, laws[0].get(key, ()), laws[1].get(key, ())))
    if isinstance(old, Simulation) and isinstance(new, Simulation):
        before, after = _settings(old), _settings(new)
        for name in dict.fromkeys([*before, *after]):
            if not _same_value(before.get(name), after.get(name)):
                change = "added" if name not in before else "removed" if name not in after else "changed"
                rows.append((change, name, _shown(before.get(name)), _shown(after.get(name)), (), ()))
    return Difference(pd.DataFrame(rows, columns=COLUMNS))


def _effective(model: RunnableModel, key: str, entry: Wired) -> Wired:
    """As the process ends up wired, where a pool stands in for a boundary."""
    return model.structure.processes.get(key, entry)


def _same_laws(key: str, a: Wired, b: Wired, models: list[RunnableModel]) -> bool:
    """A class typed again in a notebook is another object, but may hold the same laws."""
    if (
        a.cls is b.cls
        or a.cls.__qualname__ != b.cls.__qualname__
        or any(key in model.check.untraceable for model in models)
    ):
        return a.cls is b.cls
    one, other = (
        {place: law for place, law in model.check.traced.items() if place[0][0] == key} for model in models
    )
    return one.keys() == other.keys() and all(
        law is other[place] or (isinstance(law, float) and law == other[place]) for place, law in one.items()
    )


def _settings(sim: Simulation) -> dict[str, Any]:
    inputs = inputs_of(sim)
    times, network = inputs.times, inputs.network
    settings = {
        "times": None if times is None else f"{len(times)} rows, {label(times[0])} to {label(times[-1])}",
        "network": network and Value(network.following, ("reach",)),
        "spin_up": str(sim.spin_up),
        "duration": sim.duration and f"{sim.duration:g} day",
    }
    return settings | inputs.with_defaults()


def _same_value(a: Any, b: Any) -> bool:
    if not (isinstance(a, Value) and isinstance(b, Value)):
        return type(a) is type(b) and a == b
    labels = all(a.coords[dim].equals(b.coords[dim]) for dim in a.coords.keys() & b.coords.keys())
    return (
        (a.dims, a.unit) == (b.dims, b.unit)
        and labels
        and np.array_equal(a.data, b.data, a.data.dtype.kind == b.data.dtype.kind == "f")
    )


def _shown(value: Any) -> str:
    if not isinstance(value, Value):
        return value or ""
    return shown_value(value) + ("" if value.unit in (None, "1") else f" [{value.unit}]")
