"""The smallest model that holds each process's example. The catalogue shows its equations, and a test runs it."""

import doctest
from typing import Any

import lakeproc as lp
from lakeproc import processes as p

POOLS = {
    **dict.fromkeys(["doc", "poc", "living_poc", "dead_poc", "dic", "methane"], lp.Pool.of("carbon")),
    "oxygen": lp.Pool.of("oxygen"),
    "sediment": lp.SedimentPool.of("carbon"),
}
SUPPLIERS = {
    "stream_load": p.StreamLoad.between(lp.CATCHMENT, "doc"),
    "litter_load": p.LitterLoad.between(lp.CATCHMENT, lp.Boundary("particles")),
}
_LAYERS = {"lake": p.TwoLayerCylinder, "mixing": p.Entrainment}
_COLUMN = {"lake": p.WaterColumn, "mixing": p.EddyDiffusion}
_NETWORK = {"river": p.RiverNetwork, "outflow": p.Outflow.between("doc", lp.OUTFLOW)}
# A process that is not named here, and is no variant of one that is, goes into a mixed lake.
SURROUNDINGS: dict[type, dict[str, Any]] = {
    **dict.fromkeys(
        [p.TwoLayerCylinder, p.TwoLayerLake, p.Entrainment, p.OnsetAndTurnover, p.MeanLight], _LAYERS
    ),
    **dict.fromkeys(
        [
            p.WaterColumn,
            p.EddyDiffusion,
            p.ConstantDiffusivity,
            p.StabilityDiffusivity,
            p.FocusedSedimentRespiration,
        ],
        _COLUMN,
    ),
    **dict.fromkeys(
        [p.RiverNetwork, p.RiverProduction, p.LakeProduction, p.WaterAge, p.UptakeMetrics], _NETWORK
    ),
}


def example_of(cls: type) -> tuple[str, lp.Model]:
    """The key of the process, and a model around the entry that its docstring's example makes."""
    names: dict[str, Any] = {}
    for example in doctest.DocTestParser().get_examples(cls.__doc__ or ""):
        if "entry" not in names:
            exec(example.source, names)
    (key,) = names["entry"]
    around = next((SURROUNDINGS[base] for base in cls.__mro__ if base in SURROUNDINGS), {"lake": p.MixedLake})
    entries = around | names["entry"]
    entries |= {name: each for name, each in SUPPLIERS.items() if name in _named_by(entries)}
    pools = {name: pool for name, pool in POOLS.items() if name in _named_by(entries)}
    return key, lp.Model(entries | (pools or {"doc": POOLS["doc"]}))


def _named_by(entries: dict[str, Any]) -> set[Any]:
    return {
        name
        for wired in entries.values()
        if not isinstance(wired, type)
        for name in (
            wired.source,
            wired.target,
            *wired.links.values(),
            *(each.pool for each in wired.couplings),
        )
    }
