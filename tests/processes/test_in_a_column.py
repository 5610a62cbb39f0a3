"""Every process of the library runs unchanged in a column, and one that is stirred hard is the mixed lake."""

import contextlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from library import LIBRARY, invented

import lakeproc as lp
from lakeproc import processes as p
from lakeproc.core.process import declarations
from lakeproc.engine.setup.clock import SUPPLIED

# Invented inputs may drain a pool, which does not matter here.
pytestmark = pytest.mark.filterwarnings("ignore:To keep pools from going negative")

HOURS = pd.date_range("2001-01-01", periods=3, freq="h")
SHAPES = {
    "upright": xr.DataArray([1e4, 1e4], {"depth": [0, 10]}, attrs={"units": "m2"}),
    "sloping": xr.DataArray([1e4, 7e3, 7e3, 900], {"depth": [0, 2, 7, 10]}, attrs={"units": "m2"}),
}
# Where a flux acts depends on its ends, so each is tried between all of these.
ENDS = [
    ("donor", "receiver"),
    (lp.CATCHMENT, "receiver"),
    ("donor", lp.ATMOSPHERE),
    ("donor", lp.OUTFLOW),
    ("donor", "bed"),
    ("bed", "receiver"),
]

# A column warns of these, each for the reason that the second entry quotes from its warning.
WARNED = {
    p.LakeProduction: "grows as the cells get thinner",
    p.SameDayExport: "depends on the spacing",
    p.SameDayBurial: "depends on the spacing",
    p.SameDayLeaching: "depends on the spacing",
    p.MixedLayerOxygenExchange: "every cell exchange with the air",
    p.PhosphorusProduction: "into the top cell",
    p.UptakeMetrics: "top cell's uptake alone",
}
NEVER_EQUAL = {
    p.LakeProduction: "It is a power of the mass in its cell.",
    p.SameDayExport: "It divides the whole outflow by the volume of its cell.",
    p.SameDayBurial: "It takes what SameDayExport leaves.",
    p.SameDayLeaching: "It takes what SameDayExport leaves.",
    p.TwiceShadedLight: "It shades all but the top cell twice, as its paper does.",
}
# Light falls on a mixed lake as if it had upright walls and its mean depth.
EQUAL_IF_UPRIGHT = (p.MeanLight, p.Photomineralization, p.SpectralPhotomineralization)
# An invented spectrum would be absorbed in the top cell, and empty it within the hour.
GENTLER = {"subject__quantum_yield": 1e-3, "subject__absorption": 1e-4}

# The others describe a lake, or need the cells of a column.
IN_LAKES = [
    cls
    for cls in LIBRARY
    if cls.role not in ("geometry", "mixing") and not {"diffusivity", "focusing"} & declarations(cls).keys()
]
QUICK = (p.MeanLight, p.PhosphorusProduction)


def mixed_models(cls):
    """A mixed lake for each way in which the class can be wired."""
    substance = getattr(cls, "substance", None) or "carbon"
    pools = dict.fromkeys(["donor", "receiver"], lp.Pool.of(substance))
    host = {"lake": p.MixedLake, "bed": lp.SedimentPool.of(substance), **pools}
    if cls.role == "diagnostic":
        yield lp.Model(host | {"subject": cls})
    for ends in ENDS if cls.role != "diagnostic" else ():
        # A column refuses an event that fills the bed from the open water, and light does not act on the bed.
        if (cls.role, ends[1]) == ("event", "bed") or (cls in EQUAL_IF_UPRIGHT and ends[0] == "bed"):
            continue
        with contextlib.suppress(lp.ModelError, lp.UnitError):  # The law reads a concentration at that end.
            yield lp.Model(host | {"subject": cls.between(*ends)})


def both_lakes(model, shape):
    """The mixed lake and the column, with the same values."""
    values = {
        name: invented(name, spec, ())
        for name, spec in model.structure.inputs.items()
        if (spec.is_driver or spec.default in (None, 0, *spec.bounds))
        and not spec.is_optional
        and name not in SUPPLIED
    }
    values = {
        k: v.isel(time=100, drop=True) if "time" in getattr(v, "dims", ()) else v for k, v in values.items()
    }
    values = {name: value for name, value in values.items() if name not in ("lake__area", "lake__mean_depth")}
    values |= {name: value for name, value in GENTLER.items() if name in model.structure.inputs}
    mixed = lp.Simulation(model, HOURS, values)
    column = model.update_processes({"lake": p.WaterColumn})
    return (
        mixed.set(lake__area=1e4, lake__mean_depth=float(SHAPES[shape].integrate("depth")) / 1e4),
        lp.Simulation(column, HOURS, values).set(
            lake__hypsography=SHAPES[shape], lake__spacing=3, diffusivity=1e12
        ),
    )


def of_whole_lake(result, name, role):
    value = result[name]
    if "depth" not in value.dims:
        return value
    if role == "diagnostic":
        return value.weighted(result["lake__volume"]).mean("depth")
    return value.sum("depth")


def differences(model, shape):
    """The results in which the two lakes differ."""
    sims = both_lakes(model, shape)
    outputs = sims[0].model.outputs
    own = [name for name, output in outputs.items() if output.ref[0] == "subject" and output.is_over_time]
    expected = sims[0].run("euler", outputs=[*own, "donor", "receiver", "bed"])
    found = sims[1].run("euler", outputs=[*own, "donor", "receiver", "bed__stock", "lake__volume"])
    found["bed"] = found["bed__stock"].sum("depth")
    if "subject__deposition" in sims[1].model.outputs:
        own.remove("subject")  # A column counts what settles once for each cell that it leaves.
    for name in own:
        is_flux = outputs[name].kind == "mean"
        found[name] = of_whole_lake(found, name, "flux" if is_flux else "diagnostic")
    return [
        name
        for name in [*own, "donor", "receiver", "bed"]
        if not np.allclose(*xr.broadcast(found[name], expected[name]), rtol=1e-8, atol=0)
    ]


@pytest.mark.parametrize(
    "cls",
    [pytest.param(cls, marks=[pytest.mark.slow] * (cls not in QUICK), id=cls.__name__) for cls in IN_LAKES],
)
def test_a_column_that_is_stirred_hard_is_the_mixed_lake(cls):
    models = list(mixed_models(cls))
    assert models
    for model in models:
        with (
            pytest.warns(lp.LakeprocWarning, match=WARNED[cls]) if cls in WARNED else contextlib.nullcontext()
        ):
            found = differences(model, "sloping")
            if cls in EQUAL_IF_UPRIGHT:
                assert found
                found = differences(model, "upright")
        assert bool(found) == (cls in NEVER_EQUAL), (model.structure.entries["subject"], found)
