"""A model's structure as plain data, which results carry and from which no code is ever run."""

from __future__ import annotations

import dataclasses
from typing import Any

from lakeproc.core.boundaries import Boundary
from lakeproc.core.process import Wired
from lakeproc.core.structure import Structure


def _plain(value: Any) -> Any:
    return dataclasses.asdict(value) if isinstance(value, Boundary) else value


def described(structure: Structure) -> dict[str, Any]:
    """By key: the process's class and its wiring, without what is left at its default."""
    description = {}
    for key, entry in structure.entries.items():
        wired = entry if isinstance(entry, Wired) else Wired(entry)
        fields = {field.name: _plain(getattr(wired, field.name)) for field in dataclasses.fields(wired)}
        fields["cls"] = f"{wired.cls.__module__}.{wired.cls.__qualname__}"
        fields["links"] = dict(wired.links)
        fields["couplings"] = [
            {
                "pool": each.pool,
                "sign": each.sign,
                "ratio": each.ratio
                if (key, each.parameter) in structure.sources
                else structure.inputs[f"{key}__{each.parameter}"].default,
            }
            for each in wired.couplings
        ]
        description[key] = {name: value for name, value in fields.items() if value}
    return description
