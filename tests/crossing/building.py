"""Builds the simulation of a described lake, and runs it."""

import xarray as xr
from crossing import laws
from crossing.lakes import EVENTS, MEMORIES, MIXINGS, ROWS, SHADINGS, SOLVERS
from crossing.shapes import GEOMETRIES

import lakeproc as lp
from lakeproc import processes as p


def processes(lake, *, split=None, outflow_of_total=True):
    """`split` names a pool to hold as a total of two parts. What fills the pool then fills the first."""
    parts = {pool: [f"{pool}_1", f"{pool}_2"] if pool == split else [pool] for pool in lake.pools}

    def into(end):
        return parts.get(end, [end])[0]

    respiration = laws.AcclimatedRespiration if lake.memory else laws.Respiration
    model = {
        "lake": GEOMETRIES[lake.geometry].process,
        "production": SHADINGS.get(lake.shading, laws.Production).between(lp.INORGANIC, into("poc")),
        "respiration": respiration.between("doc", lp.INORGANIC),
        "flocculation": laws.SecondOrder.between("doc", into("poc")),
        "settling": p.Settling.between("poc", lp.SEDIMENT),
    }
    for pool in lake.pools:
        if pool != "bed":
            model |= dict.fromkeys(parts[pool], lp.Pool.of("oxygen" if pool == "oxygen" else "carbon"))
            model[f"load_{pool}"] = p.StreamLoad.between(lp.CATCHMENT, parts[pool][-1])
            model[f"outflow_{pool}"] = p.Outflow.between(pool, lp.OUTFLOW)
    if split:
        model[split] = lp.Total.of(*parts[split])
    if lake.labile:
        model["uptake"] = laws.ZeroOrder.between("labile", lp.INORGANIC)
    if lake.labile and outflow_of_total:
        del model["outflow_doc"], model["outflow_labile"]
        model["dissolved"] = lp.Total.of(*parts["doc"], "labile")
        model["outflow_dissolved"] = p.Outflow.between("dissolved", lp.OUTFLOW)
    if lake.oxygen:
        model["respiration"] = model["respiration"].consuming("oxygen", 1)
        model["aeration"] = laws.Aeration.between(lp.ATMOSPHERE, "oxygen")
    if lake.bed:
        model["bed"] = lp.SedimentPool.of("carbon", instead_of=lp.SEDIMENT)
        model["release"] = laws.FirstOrder.between("bed", into("doc"))
    if lake.flux_total:
        model["losses"] = lp.Total.of("respiration", "flocculation", "settling")
    if lake.mixing:
        model[lake.mixing] = MIXINGS[lake.mixing]
    if lake.diffusion:
        model["mixing"] = p.EddyDiffusion
    if lake.diffusion == "follows doc":
        model["stability"] = laws.Stability
    if lake.shading == "whole lake":
        model["turbidity"] = laws.Turbidity
    if lake.sorption:
        model["sorption"] = laws.FirstOrder.between("doc", lp.SEDIMENT)
    if lake.memory:
        model["mean_doc"] = MEMORIES[lake.memory]
    if lake.event:
        event = EVENTS[lake.event]
        model["event"] = event.process.between(event.source, into(event.target))
    return model


def forcing(lake):
    """Profiles at different depths leave gaps in each other, as they do in a user's Dataset."""
    drivers = [v.rename(name) for name, v in lake.values.items() if {"time", "reach"} & set(v.dims)]
    return xr.merge(drivers, join="outer").drop_attrs(deep=False)


def build(lake, model=None):
    drivers = forcing(lake)
    parameters = {name: value for name, value in lake.values.items() if name not in drivers}
    return lp.Simulation(lp.Model(model or processes(lake)), drivers, parameters, spin_up=lake.spin_up)


def run(lake, sim=None, **options):
    """Runs the lake, or another simulation in the way that the lake is run."""
    chosen = {"method": lake.method, "engine": lake.engine, "step": f"{ROWS[lake.rows].step} day"}
    return (sim or build(lake)).run(**chosen | SOLVERS[lake.method].options | options)
