"""Checks of the arguments that several analyses take."""

import numbers
from typing import Any

import numpy as np

from lakeproc.core.errors import InputError


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"`{name}` is a whole number of at least {least}, not {value!r}.")
    return int(value)


def generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))
