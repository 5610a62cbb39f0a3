"""The model, in the paper's structure and in that of the authors' program."""

from typing import Any

import lakeproc as lp
from lakeproc import processes as p

ORIGINS = ("allochthonous", "autochthonous")
# Particles pass through here on the day they arrive. Its budget term is 0 unless a route is dropped.
PARTICLES = lp.Boundary("particles", loss="unrouted")


def _shared(allochthonous_poc: Any, autochthonous_poc: Any) -> dict[str, Any]:
    oxygen = ("oxygen", "oxygen_per_carbon")
    processes = {
        "lake": p.SurveyedLake,
        "doc_allochthonous": lp.Pool.of("carbon"),
        "doc_autochthonous": lp.Pool.of("carbon"),
        "doc": lp.Total.of("doc_allochthonous", "doc_autochthonous"),
        "oxygen": lp.Pool.of("oxygen").using(initial="oxygen_saturation"),
        "groundwater": p.GroundwaterShare,
        "photic_depth": p.PhoticDepth,
        "production": p.ChlorophyllProduction,
        "temperature_response": p.ThetaResponse,
        "oxygen_saturation": p.OxygenSaturation,
        "oxygen_per_carbon": p.PhoticOxygenRatio,
        "transfer_velocity": p.ConstantTransferVelocity,
        "stream_load": p.StreamLoad.between(lp.CATCHMENT, "doc_allochthonous").using(
            concentration="inflow_doc"
        ),
        "groundwater_load": p.GroundwaterLoad.between(lp.CATCHMENT, "doc_allochthonous"),
        "rain_load": p.RainLoad.between(lp.CATCHMENT, "doc_allochthonous"),
        "wetland_load": p.WetlandLoad.between(lp.CATCHMENT, "doc_allochthonous"),
        "litter_load": p.LitterLoad.between(lp.CATCHMENT, allochthonous_poc),
        "stream_poc": p.Proportional.between(lp.CATCHMENT, allochthonous_poc).using(other="stream_load"),
        "wetland_poc": p.Proportional.between(lp.CATCHMENT, allochthonous_poc).using(other="wetland_load"),
        "exudation": p.Exudation.between(lp.INORGANIC, "doc_autochthonous").producing(*oxygen),
        "algal_growth": p.AlgalGrowth.between(lp.INORGANIC, autochthonous_poc).producing(*oxygen),
        "gas_exchange": p.MixedLayerOxygenExchange.between("oxygen", lp.ATMOSPHERE),
    }
    for origin in ORIGINS:
        doc = f"doc_{origin}"
        processes[f"respiration_{origin}"] = p.Mineralization.between(doc, lp.INORGANIC).consuming(*oxygen)
        processes[f"doc_outflow_{origin}"] = p.Outflow.between(doc, lp.OUTFLOW)
    return processes


def with_pools() -> lp.Model:
    processes = _shared("poc_allochthonous", "poc_autochthonous")
    for origin in ORIGINS:
        poc, buried = f"poc_{origin}", f"buried_{origin}"
        processes |= {
            poc: lp.Pool.of("carbon"),
            f"burial_{origin}": p.Burial.between(poc, lp.SEDIMENT).using(buried_fraction=buried),
            f"leaching_{origin}": p.Leaching.between(poc, f"doc_{origin}").using(buried_fraction=buried),
            f"poc_outflow_{origin}": p.Outflow.between(poc, lp.OUTFLOW),
        }
    return lp.Model(processes | {"poc": lp.Total.of("poc_allochthonous", "poc_autochthonous")})


def routed() -> lp.Model:
    processes = _shared(PARTICLES, PARTICLES) | {
        "poc_load": lp.Total.of("litter_load", "stream_poc", "wetland_poc")
    }
    for origin, supply in zip(ORIGINS, ("poc_load", "algal_growth"), strict=True):
        links = {"supply": supply, "buried_fraction": f"buried_{origin}"}
        processes |= {
            f"burial_{origin}": p.SameDayBurial.between(PARTICLES, lp.SEDIMENT).using(**links),
            f"leaching_{origin}": p.SameDayLeaching.between(PARTICLES, f"doc_{origin}").using(**links),
            f"poc_outflow_{origin}": p.SameDayExport.between(PARTICLES, lp.OUTFLOW).using(supply=supply),
        }
    return lp.Model(processes)
