"""The model. Algae make oxygen and particles, which sink and are respired. The bed respires too."""

import lakeproc as lp
from lakeproc import processes as p

_OXYGEN = ("oxygen", 32 / 12)

model = lp.Model(
    {
        "lake": p.WaterColumn,
        "mixing": p.EddyDiffusion,
        "diffusivity": p.SurfaceMixing,
        "poc": lp.Pool.of("carbon"),
        "oxygen": lp.Pool.of("oxygen").using(initial="oxygen_saturation"),
        "ice_cover": p.Ice,
        "light_extinction": p.SecchiExtinction,
        "light": p.MeanLight,
        "production": p.LightPhosphorusProduction,
        "temperature_response": p.ThetaResponse,
        "oxygen_limitation": p.OxygenLimitation,
        "transfer_velocity": p.ColeCaraco,
        "oxygen_saturation": p.OxygenSaturation,
        "algal_growth": p.AlgalGrowth.between(lp.INORGANIC, "poc").producing(*_OXYGEN),
        "respiration": p.OxicMineralization.between("poc", lp.INORGANIC).consuming(*_OXYGEN),
        "settling": p.Settling.between("poc", lp.SEDIMENT),
        "sediment_respiration": p.FocusedSedimentRespiration.between(lp.SEDIMENT, lp.INORGANIC).consuming(
            *_OXYGEN
        ),
        "gas_exchange": p.OxygenExchange.between("oxygen", lp.ATMOSPHERE),
    }
)
