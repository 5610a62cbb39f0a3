"""The model. Production makes labile carbon, and the catchment brings recalcitrant carbon."""

from typing import Any

import lakeproc as lp
from lakeproc import processes as p

DOC = ("doc_labile", "doc_recalcitrant")
POC = ("poc_labile", "poc_recalcitrant")
_OXYGEN = ("oxygen", 32 / 12)


def _processes() -> dict[str, Any]:
    processes = {
        "lake": p.TwoLayerLake,
        "entrainment": p.Entrainment,
        **{pool: lp.Pool.of("carbon") for pool in DOC + POC},
        "oxygen": lp.Pool.of("oxygen").using(initial="oxygen_saturation__at_sea_level"),
        "doc": lp.Total.of(*DOC),
        "poc": lp.Total.of(*POC),
        "ice_cover": p.Ice,
        "light_extinction": p.LightExtinction,
        "secchi": p.SecchiDepth,
        "light": p.MeanLight,
        "production": p.LightPhosphorusProduction,
        "temperature_response": p.ThetaResponse,
        "oxygen_limitation": p.OxygenLimitation,
        "transfer_velocity": p.ColeCaraco,
        "oxygen_saturation": p.OxygenSaturation,
        "exudation": p.Exudation.between(lp.INORGANIC, "doc_labile").producing(*_OXYGEN),
        "algal_growth": p.AlgalGrowth.between(lp.INORGANIC, "poc_labile").producing(*_OXYGEN),
        "sediment_respiration": p.SedimentRespiration.between(lp.SEDIMENT, lp.INORGANIC).consuming(*_OXYGEN),
        "gas_exchange": p.OxygenExchange.between("oxygen", lp.ATMOSPHERE),
    }
    for pool in DOC + POC:
        processes |= {
            f"load_{pool}": p.StreamLoad.between(lp.CATCHMENT, pool),
            f"respiration_{pool}": p.OxicMineralization.between(pool, lp.INORGANIC).consuming(*_OXYGEN),
            f"outflow_{pool}": p.Outflow.between(pool, lp.OUTFLOW),
        }
    return processes | {f"settling_{pool}": p.Settling.between(pool, lp.SEDIMENT) for pool in POC}


model = lp.Model(_processes())
