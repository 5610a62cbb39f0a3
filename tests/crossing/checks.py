"""What the relations share: their seeds, the warnings that they expect, and how results are compared."""

import os
import zlib

import numpy as np
import pytest

EXPECTED_WARNINGS = pytest.mark.filterwarnings(
    "ignore:To keep pools from going negative:lakeproc.LakeprocWarning",
    "ignore:The flows cannot keep:lakeproc.LakeprocWarning",
    "ignore:The steps are too long:lakeproc.LakeprocWarning",
    "ignore:The forcing has no rows between:lakeproc.LakeprocWarning",
)


class SlowSeed(tuple):
    """A seed of the slow run, from which lakes that take many seconds may be drawn too."""


def seeded(count):
    """Runs a test for so many seeds of its own, times LAKEPROC_SEEDS. More seeds keep the first ones.

    The first quarter of them are in the default run, and the rest in the slow one.
    """

    def decorate(test):
        numbers = range(count * int(os.environ.get("LAKEPROC_SEEDS", "1")))
        seeds = [
            pytest.param(
                (SlowSeed if number >= count // 4 else tuple)((zlib.crc32(test.__name__.encode()), number)),
                marks=[pytest.mark.slow] * (number >= count // 4),
            )
            for number in numbers
        ]
        return pytest.mark.parametrize("seed", seeds, ids=map(str, numbers))(test)

    return decorate


def reported(result):
    """The names of a result's variables, less the final state, which is tested by continuing from it."""
    return {name for name in result.data_vars if "__end" not in name and name != "failed"}


def assert_close(got, right, tolerance, name=""):
    """The two agree, relative to the greatest value, and are missing in the same places.

    The lakes' numbers are 0.01 or more, so anything smaller is a difference of such numbers and has their
    rounding.
    """
    assert set(got.dims) == set(right.dims), name
    assert got.size, name
    size = max(np.abs(np.nan_to_num(right.values)).max(), 0.01)
    np.testing.assert_allclose(
        got.transpose(*right.dims).values, right.values, rtol=0, atol=tolerance * size, err_msg=name
    )


def assert_same(got, right, tolerance, names=None):
    if names is None:
        names = reported(right)
        assert reported(got) == names
    assert names
    assert "failed" not in right or not right["failed"].any()
    for name in sorted(names):
        one, other = got[name], right[name]
        # Only an ensemble's own dimension may be left out of a variable that does not depend on it.
        if "member" in one.dims and "member" not in other.dims:
            other = other.expand_dims(member=one["member"])
        elif "member" in other.dims and "member" not in one.dims:
            one = one.expand_dims(member=other["member"])
        assert_close(one, other, tolerance, name)


def fluxes(lake):
    return ["production", "respiration", "flocculation", "settling", "load_doc", "outflow_poc"] + [
        name for name, has in (("aeration", lake.oxygen), ("release", lake.bed), ("event", lake.event)) if has
    ]


def grams(result, name):
    """What a flux moved in the whole run."""
    moved = result[name] * result["lake__area"] * result["time_step"]
    return moved.sum([dim for dim in moved.dims if dim != "member"])
