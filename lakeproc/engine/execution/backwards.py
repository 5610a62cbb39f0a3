"""Finds, in a finished result, a loss whose law has the minus sign of a textbook's dC/dt = -k C."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from lakeproc.core import laws, units
from lakeproc.core.errors import LakeprocError, warn
from lakeproc.core.shared import SHARED
from lakeproc.core.structure import Structure, input_name
from lakeproc.core.variables import Need, Parameter
from lakeproc.engine.setup.values import Value

_GLANCE = 64  # values of a flux, which for nearly all are enough to show that it runs forwards
_ORDINARY, _EXTREMES = 0.5, (1e-9, 1e9)


def warn_of_backward_losses(
    structure: Structure, values: Mapping[str, Value], arrays: Mapping[str, Any]
) -> None:
    """Warn of each flux from a pool that never ran forwards, and whose law does not let it."""
    for key in structure.transfers:
        wired = structure.processes[key]
        if (
            key not in arrays
            or not isinstance(wired.source, str)
            or not (flux := np.asarray(arrays[key])).size
        ):
            continue
        if (flux.flat[:: max(flux.size // _GLANCE, 1)] > 0).any() or np.fmax.reduce(flux, axis=None) > 0:
            continue
        if np.fmin.reduce(flux, axis=None) < 0 and not _can_run_forwards(structure, values, key):
            warn(
                f"{structure.label(key)} is wired from {wired.source} to {wired.target}, but runs backwards all "
                f"the time, and so adds to {wired.source}. A law returns what leaves its source: remove the minus "
                "sign from the law or its parameter. If the flux is meant to be a gain, exchange its two ends."
            )


def _can_run_forwards(structure: Structure, values: Mapping[str, Value], key: str) -> bool:
    """Tries the law with each term in turn very small and very large. An exchange then changes its direction."""
    declared, read = structure.declared[key], dict[str, None]()

    def trial(name: str, size: float | None) -> np.float64:
        each = declared.get(name)
        if isinstance(each, Parameter):
            given = values.get(input_name((key, name)))
            own = float(given.data.flat[0]) if given else _ORDINARY
            # Without the pool in the law, a negative parameter is a net flux that the user has prescribed.
            own = own if "source" in read else abs(own)
            is_plain = units.parse(each.unit).dimension == units.DIMENSIONLESS
            return np.clip(own if size is None or is_plain else np.copysign(size, own), *each.bounds)
        if isinstance(each, Need) and (shared := SHARED.get(each.name)):
            return np.clip(size or _ORDINARY, *shared.bounds)
        return np.float64(size or _ORDINARY)

    def rate(varied: str | None = None, size: float | None = None) -> float:
        def look_up(name: str) -> Any:
            read[name] = None
            return laws.stand_in_value(
                structure, key, name, lambda _: trial(name, size if name == varied else None)
            )

        return float(laws.call(structure, (key, "flux"), 0, look_up).value)

    try:
        rate()  # which finds out what the law reads
        rates = [rate(), *(rate(name, size) for name in list(read) for size in _EXTREMES)]
    except LakeprocError:  # a law that refuses such values cannot be judged
        return True
    return any(each > 0 for each in rates) or not any(each < 0 for each in rates)
